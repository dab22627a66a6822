"""The litres and the kWh that the trips give for each leg."""

import numpy as np

from coefficient_tables.errors import Note
from coefficient_tables.files import Table

from ...curves.equations import Floats
from .columns import written_by_audit
from .timing import Mask


def kwh_column(table: Table) -> str:
    """In the legs that an audit wrote, `electricity_kwh` is our result and no measurement."""
    return "given_electricity_kwh" if written_by_audit(list(table.frame)) else "electricity_kwh"


def measured_kwh(table: Table) -> Floats:
    return table.numbers(kwh_column(table))


def has_measurement(table: Table) -> Mask:
    """The legs that give litres or kWh, whichever vehicle drove them."""
    return ~(np.isnan(table.numbers("fuel_l")) & np.isnan(measured_kwh(table)))


def measurements_of(table: Table, battery: Mask, known: Mask) -> tuple[Floats, Floats]:
    """Each leg's litres and kWh; NaN where it has none of the kind that its vehicle uses."""
    litres = table.numbers("fuel_l")
    kwh = measured_kwh(table)
    if table.has("fuel_l"):
        cause = "a battery vehicle burns no fuel; leave the cell blank"
        table.faults.add(table.frame["fuel_l"], battery & (litres > 0), Note(cause, "fuel_for_battery"))
        litres = np.where(battery, np.nan, litres)
    if table.has(kwh_column(table)):
        cells = table.frame[kwh_column(table)]
        charged = known & ~battery & (kwh > 0)
        cause = (
            "{} kWh is measured, but the vehicle has an engine; give it the fuel electric in the fleet, "
            "or leave the cell blank"
        )
        table.faults.add(cells, charged & ~(litres > 0), Note(cause, "electricity_for_engine"))
        cause = "the vehicle has an engine, so its fuel is counted and its {} kWh are not"
        table.faults.doubt(cells, charged & (litres > 0), cause, "electricity_not_counted")
        kwh = np.where(battery, kwh, np.nan)
    return litres, kwh
