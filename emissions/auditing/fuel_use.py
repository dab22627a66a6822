"""The fuel in a row of trips: which fuel was burnt, and how much of it was measured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.files import Faults, Table
from coefficient_tables.files.cells.text import clean_text

from ..fleet.fuel_names import ELECTRIC, is_no_fuel, tank_meant
from ..fleet.trucks import distinct_rows
from ..fleet.vehicle import is_gas_truck
from ..physics.fuels import fuel_of
from .columns import MEASURED, measured_column, written_by_audit
from .legs import first_column, words_of
from .vehicles import KILOGRAMS, KILOWATT_HOURS, LITRES, UNKNOWN, AuditedFleet, is_battery, unit_of

LITRES_AND_KG_AGREE_WITHIN = 0.05
ROUNDED_WITHIN = 0.005
WILD_FILL = 8  # times the vehicle's usual fill; a lost decimal mark makes it ten times or more
UNKNOWN_PRODUCT = (
    "{} is not a fuel that we know; say what it is under [values.trips.fuel] in the settings, "
    'as in "Premium" = "diesel", or as "other" if it is not a fuel'
)
_NUMBER = r"[-\d.,\s]*\d\s*[a-zA-Z]{0,2}"
_NUMBERS_AS_FUEL = Note(
    'column fuel holds numbers, with no unit; if they are litres, write fuel_l = "fuel" under '
    "[columns.trips] in the settings, or else list it under [ignore]",
    "fuel_without_unit",
    "fuel",
)


def without_other_goods(table: Table) -> tuple[Table, pd.Series]:
    """Return the table without its rows of AdBlue and other goods, and the user's words for those goods."""
    if not table.has("fuel"):
        return table, pd.Series(dtype=object)
    cells = table.frame["fuel"]
    is_other = np.array([is_no_fuel(name) for name in cells.array.categories], bool).take(cells.array.codes)
    goods = cells[is_other].astype(object)
    if goods.empty:
        return table, goods
    if "fuel" in table.as_written:
        written = table.as_written["fuel"][is_other].map(clean_text).astype(object)
        goods = goods.mask(written != "", written)  # a blank cell has taken the settings' default
    return replace(table, frame=table.frame[~is_other]), goods


def warn_of_other_goods(faults: Faults, blocks: Sequence[pd.Series]) -> None:
    """Record one warning that counts the rows that `without_other_goods` left out of all the blocks."""
    cells = pd.concat(blocks)
    goods = listing(sorted(set(cells)))
    cause = f"{counted(len(cells), 'row')} of goods other than fuel ({goods}) left out"
    faults.add_warning(cells, np.ones(len(cells), bool), cause, "no_fuel")


def warn_of_wild_fills(table: Table, amounts: Floats, usual: Floats) -> None:
    """Warn of fills that are many times the `usual` size of their vehicle's other fills."""
    cells = pd.Series(amounts, table.frame.index, name=next(filter(table.has, MEASURED), None))
    cause = (
        f"{{}} is over {WILD_FILL} times the vehicle's usual fill, and is counted in full; "
        "check its decimal mark and its unit"
    )
    table.faults.add_warning(
        cells, np.abs(amounts) > WILD_FILL * usual, cause, "wild_fill", weights=np.abs(amounts)
    )


class Amounts(NamedTuple):
    """The amounts that each row measures, whichever vehicle drove it. NaN means not measured."""

    litres: Floats
    kg: Floats
    kwh: Floats
    is_on_row: Mask  # False where the amount is the result of an earlier audit

    @property
    def first(self) -> Floats:
        """Each row's litres or, if those are blank, its kg or its kWh."""
        first = self.litres
        for other in (self.kg, self.kwh):
            first = np.where(np.isnan(first), other, first)
        return first


def measures_fuel(table: Table) -> bool:
    names = (*MEASURED, *(f"given_{name}" for name in MEASURED), "fuel_l_per_100km")
    return any(map(table.has, names))


def amounts_of(table: Table, km: Floats) -> Amounts:
    """Return the litres, kg and kWh that each row measures.

    A zero beside an amount in another unit is no measurement, since exports write 0 in unused columns.
    In a file of legs that an audit wrote, a result counts only if it came from a measurement or a fuel card.
    """
    header = list(table.frame)
    litres, kg, kwh = (table.numbers(measured_column(header, name)) for name in MEASURED)
    if table.has("fuel_l_per_100km") and not written_by_audit(header):
        litres = np.where(np.isnan(litres), table.numbers("fuel_l_per_100km") * km / 100, litres)
    is_on_row = ~(np.isnan(litres) & np.isnan(kg) & np.isnan(kwh))
    if written_by_audit(header) and "fuel_basis" in header:
        was_measured = table.frame["fuel_basis"].isin(["measured"]).to_numpy()
        kg = np.where(was_measured & np.isnan(kg) & ~(np.abs(litres) > 0), table.numbers("fuel_kg"), kg)
        kwh = np.where(was_measured & np.isnan(kwh), table.numbers("electricity_kwh"), kwh)
    has_amount = (np.abs(litres) > 0) | (np.abs(kg) > 0) | (np.abs(kwh) > 0)
    litres, kg, kwh = (np.where(has_amount & (each == 0), np.nan, each) for each in (litres, kg, kwh))
    return Amounts(litres, kg, kwh, is_on_row)


def named_fuels(table: Table, amounts: Amounts | None = None) -> pd.Categorical:
    """Return the fuel that each row names, or a blank. A row that measures only kWh is electric."""
    cells = words_of(table, "fuel")
    if table.has("fuel"):
        is_number = np.asarray(cells.categories.str.fullmatch(_NUMBER)).take(cells.codes)
        if table.has("fuel_l") or table.has("fuel_kg"):
            cause = "{} is a number and not the name of a fuel, so it is not read; fuel_l or fuel_kg is used"
            table.faults.add_warning(table.frame["fuel"], is_number, cause, "fuel_not_read")
        elif is_number.any():
            table.faults.add_whole(_NUMBERS_AS_FUEL)
        cells = _with_word(cells, is_number, "")
    if amounts is None:
        return cells
    is_charge = (np.abs(amounts.kwh) > 0) & ~(np.abs(np.fmax(amounts.litres, amounts.kg)) > 0)
    return _with_word(cells, is_charge & np.asarray(cells == ""), ELECTRIC)


def _with_word(cells: pd.Categorical, rows: Mask, word: str) -> pd.Categorical:
    if not rows.any():
        return cells
    cells = cells.copy() if word in cells.categories else cells.add_categories([word])
    cells[rows] = word
    return cells


def trucks_on_fuels(
    table: Table, fleet: AuditedFleet, listed: Indices, fuels: pd.Categorical, needs_no_vehicle: Mask
) -> Indices:
    """Return the index of each row's truck on the fuel that the row names.

    A fuel that the truck cannot burn is a fault, unless the row `needs_no_vehicle`. Such a row then gets a
    truck with no class.
    """
    case, examples = distinct_rows([fuels, listed, needs_no_vehicle], len(listed))
    trucks = listed[examples]
    has_battery = any(map(is_battery, fleet.listed))
    cells = pd.Series(fuels, table.frame.index, name="fuel" if table.has("fuel") else None)
    for code, n in enumerate(examples):
        name = fuels[n]
        if not name or (listed[n] == UNKNOWN and not needs_no_vehicle[n]):
            continue
        on_fuel = None if listed[n] == UNKNOWN else fleet.on_fuel(int(listed[n]), name)
        tank = tank_meant(name)
        if on_fuel is not None:
            trucks[code] = on_fuel
        elif needs_no_vehicle[n] and tank is None:
            table.faults.add(cells, case == code, Note(UNKNOWN_PRODUCT, "unknown_fuel"))
        elif needs_no_vehicle[n] and tank and (tank != ELECTRIC or has_battery):
            trucks[code] = fleet.without_class(tank)
            if listed[n] != UNKNOWN:
                cause = "{} is not this vehicle's fuel in the fleet, so it is counted as another vehicle's"
                table.faults.add_warning(cells, case == code, cause, "other_fuel")
        elif listed[n] == UNKNOWN:
            cause = "electricity needs a battery vehicle in the fleet; add one, or audit with no fleet"
            table.faults.add(cells, case == code, Note(cause, "other_fuel"))
        elif table.has("fuel") and table.frame["fuel"].array[n]:
            cause = (
                "{} is not a known fuel for this vehicle, which runs on "
                f"{fleet.listed[listed[n]].vehicle.tank}; correct it, say what it is under "
                "[values.trips.fuel] in the settings, or give such legs a vehicle of that fuel in the fleet"
            )
            table.faults.add(cells, case == code, Note(cause, "other_fuel"))
    return trucks.take(case)


def _cells(table: Table, name: str) -> pd.Series:
    """Return the column that a message about the measurement `name` points to."""
    return first_column(table, measured_column(list(table.frame), name), name, "fuel_l_per_100km")


def _refuse(table: Table, name: str, wrong: Mask, cause: str, code: str) -> None:
    if wrong.any():
        table.faults.add(_cells(table, name), wrong, Note(cause, code))


def _on_another_fuel(table: Table, fleet: AuditedFleet, truck: Indices) -> Mask:
    """Return the legs on which an earlier audit counted another fuel than this audit does, and warn of them.

    The legs that an audit writes do not name a fuel card's products. Their biogenic CO2 shows the difference.
    """
    if not {"fuel_basis", "co2_biogenic_kg"} <= set(table.frame):
        return np.zeros(len(truck), bool)
    per_kg = fleet.by_truck(lambda each: fuel_of(each.vehicle.tank, fleet.settings).co2_biogenic).take(truck)
    kg = table.numbers("fuel_kg")
    cells = table.frame["co2_biogenic_kg"]
    written = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").to_numpy(float)
    differs = np.abs(written - kg * per_kg) > ROUNDED_WITHIN * (np.abs(kg) + 1)
    differs &= table.frame["fuel_basis"].isin(["measured"]).to_numpy()
    cause = (
        "the audit that wrote this leg counted another fuel than is counted now, such as HVO from a fuel "
        "card, so the CO2e differs; to count the card's products, audit the original trips with the card"
    )
    table.faults.add_warning(cells, differs, cause, "audited_on_other_fuel")
    return differs


def _warn_of_litres(table: Table, amounts: Amounts, kg_per_l: Floats) -> None:
    """Warn where a row's litres and kg disagree. A row whose `kg_per_l` is NaN is not checked."""
    kg_of_litres = amounts.litres * kg_per_l
    apart = np.abs(amounts.kg - kg_of_litres) > LITRES_AND_KG_AGREE_WITHIN * np.abs(kg_of_litres)
    if apart.any():
        cause = "{} kg does not fit the leg's litres and the fuel's density; the litres were used"
        table.faults.add_warning(_cells(table, "fuel_kg"), apart, cause, "kg_contradicts_litres")
    if table.has("fuel_l") and measured_column(list(table.frame), "fuel_l") != "fuel_l":
        written = table.numbers("fuel_kg") / kg_per_l
        is_edited = np.abs(table.numbers("fuel_l") - written) > ROUNDED_WITHIN * (np.abs(written) + 1)
        cause = (
            "{} l does not fit fuel_kg, but is not read, since an audit wrote both columns; "
            "if the litres were measured, put them in a column given_fuel_l"
        )
        table.faults.add_warning(
            table.frame["fuel_l"], is_edited & np.isnan(amounts.litres), cause, "result_edited"
        )


def measured_use(
    table: Table, amounts: Amounts, fleet: AuditedFleet, truck: Indices
) -> tuple[Floats, Indices]:
    """Return the measurement that applies to each leg's truck, and the index of its unit in `UNITS`."""
    litres, kg, kwh, _ = amounts
    own_unit = fleet.by_truck(unit_of, UNKNOWN).take(truck)
    battery = own_unit == KILOWATT_HOURS
    gas = fleet.by_truck(lambda each: is_gas_truck(each.vehicle), False).take(truck)
    has_litres, has_kg, has_kwh = np.abs(litres) > 0, np.abs(kg) > 0, np.abs(kwh) > 0

    cause = "a battery vehicle burns no fuel; give its kWh as electricity_kwh, and leave this cell blank"
    _refuse(table, "fuel_l", battery & has_litres, cause, "fuel_for_battery")
    _refuse(table, "fuel_kg", battery & has_kg, cause, "fuel_for_battery")
    cause = "gas is counted by mass; give its kg as fuel_kg, and leave this cell blank"
    _refuse(table, "fuel_l", gas & has_litres & np.isnan(kg), cause, "litres_of_gas")
    charged = has_kwh & ~battery & (truck != UNKNOWN)
    if charged.any():
        cause = (
            "{} kWh is measured, but the vehicle has an engine; give it the fuel electric in the fleet, "
            "or leave the cell blank"
        )
        _refuse(table, "electricity_kwh", charged & ~has_litres & ~has_kg, cause, "electricity_for_engine")
        cause = "the vehicle has an engine, so its fuel is counted and its {} kWh are not"
        cells = _cells(table, "electricity_kwh")
        table.faults.add_warning(
            cells, charged & (has_litres | has_kg), cause, "electricity_not_counted", weights=kwh
        )
    if table.has("fuel_kg") or table.has("given_fuel_kg"):
        has_density = (own_unit == LITRES) & ~_on_another_fuel(table, fleet, truck)
        _warn_of_litres(table, amounts, np.where(has_density, fleet.kg_per_unit().take(truck), np.nan))

    in_litres = ~np.isnan(litres) & ~gas
    unit = np.where(battery, KILOWATT_HOURS, np.where(in_litres, LITRES, KILOGRAMS))
    return np.choose(unit, (litres, kg, kwh)), unit


def refuse_credits(table: Table, amounts: Amounts, rows: Mask) -> None:
    cause = "{} is negative on a leg that was driven; correct it, or put a credit in a row with no distance"
    for name, values in zip(MEASURED, amounts[: len(MEASURED)], strict=True):
        _refuse(table, name, rows & (values < 0), cause, "out_of_range")
