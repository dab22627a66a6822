"""The litres, kg and kWh that the trips give for each leg."""

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note
from coefficient_tables.files import Table

from ...curves.equations import Floats
from .columns import AUDITED_LITRES, written_by_audit
from .timing import Mask


def measured_column(table: Table, name: str) -> str:
    """The column with the measurements of `name`. In the legs that an audit wrote, `name` is our result.

    Their `fuel_l` is the user's if our litres stand beside it, or if they have no `fuel_basis`, as
    the first release wrote them.
    """
    header = list(table.frame)
    keeps_own_litres = AUDITED_LITRES in header or "fuel_basis" not in header
    if not written_by_audit(header) or (name == "fuel_l" and keeps_own_litres):
        return name
    return f"given_{name}"


def _measured(table: Table, name: str) -> Floats:
    return table.numbers(measured_column(table, name))


def _measured_before(table: Table, name: str) -> Floats:
    """Our own result, on the legs where an earlier audit took it from a measurement or a fuel card."""
    frame = table.frame
    if "fuel_basis" not in frame or not written_by_audit(list(frame)):
        return np.full(len(frame), np.nan)
    return np.where(frame["fuel_basis"].isin(["measured"]), table.numbers(name), np.nan)


def measured_litres(table: Table) -> Floats:
    return _measured(table, "fuel_l")


def measured_kg(table: Table) -> Floats:
    kg = _measured(table, "fuel_kg")
    return np.where(np.isnan(kg) & np.isnan(measured_litres(table)), _measured_before(table, "fuel_kg"), kg)


def measured_kwh(table: Table) -> Floats:
    kwh = _measured(table, "electricity_kwh")
    return np.where(np.isnan(kwh), _measured_before(table, "electricity_kwh"), kwh)


def has_measurement(table: Table) -> Mask:
    """The legs that give litres, kg or kWh, whichever vehicle drove them."""
    return ~(np.isnan(measured_litres(table)) & np.isnan(measured_kg(table)) & np.isnan(measured_kwh(table)))


def _refuse(table: Table, name: str, wrong: Mask, fault: Note) -> None:
    if wrong.any():
        table.faults.add(measured_cells(table, name), wrong, fault)


def measured_cells(table: Table, name: str) -> pd.Series:
    """The cells that a message about a measurement names."""
    column = measured_column(table, name)
    return table.frame[column if table.has(column) else name]


def measurements_of(table: Table, battery: Mask, gas: Mask, known: Mask) -> tuple[Floats, Floats, Floats]:
    """Each leg's litres, kg and kWh; NaN where it has none of a kind that its vehicle uses."""
    litres = measured_litres(table)
    kg = measured_kg(table)
    kwh = measured_kwh(table)
    fault = Note("a battery vehicle burns no fuel; leave the cell blank", "fuel_for_battery")
    _refuse(table, "fuel_l", battery & (litres > 0), fault)
    _refuse(table, "fuel_kg", battery & (kg > 0), fault)
    fault = Note("gas is counted by mass; give fuel_kg, or leave the cell blank", "litres_of_gas")
    _refuse(table, "fuel_l", gas & (litres > 0) & np.isnan(kg), fault)

    charged = known & ~battery & (kwh > 0)
    if charged.any():
        burnt = (litres > 0) | (kg > 0)
        cause = (
            "{} kWh is measured, but the vehicle has an engine; give it the fuel electric in the fleet, "
            "or leave the cell blank"
        )
        _refuse(table, "electricity_kwh", charged & ~burnt, Note(cause, "electricity_for_engine"))
        cause = "the vehicle has an engine, so its fuel is counted and its {} kWh are not"
        cells = measured_cells(table, "electricity_kwh")
        table.faults.doubt(cells, charged & burnt, cause, "electricity_not_counted")
    litres = np.where(battery | gas, np.nan, litres)
    return litres, np.where(battery, np.nan, kg), np.where(battery, kwh, np.nan)
