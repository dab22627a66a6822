"""How measured fuel and electricity replace the model, and when they are too far from it."""

import numpy as np

from ...curves.equations import Floats
from ...physics.constants import MJ_PER_KWH
from ...physics.model import Values
from ...physics.pollutants import PER_KG_OF_FUEL
from ..trips.legs import Legs
from ..trips.measurements import measured_cells, measured_column
from ..trips.timing import Mask

MEASURED_FUEL = "measured_fuel_kg"
MODELLED_FUEL = "modelled_fuel_kg"
FUEL_GAP = (MEASURED_FUEL, MODELLED_FUEL)  # both over the legs with a measurement
FROM_THE_GRID = ("grid_co2e", "co2e_wtt", "co2e_wtw")

# Where a measurement is doubted. These are thresholds for a warning, and enter no result.
TIMES_THE_MODEL = 2.0
SHARE_OF_THE_MODEL = 0.4
SLACK = {"l": 4.0, "kg": 3.0, "kWh": 15.0}  # for rounding, and for a cold start
SLACK_PER_STOPPED_HOUR = {"l": 4.0, "kg": 3.0, "kWh": 10.0}
LITRES_AND_KG_AGREE_WITHIN = 0.05
ROUNDED_WITHIN = 0.005


def _doubt(legs: Legs, name: str, used: Mask, modelled: Floats, unit: str) -> None:
    """Of the trips' own cells, where they are `used`. A fuel card's fills are checked where it is read."""
    column = measured_column(legs.table, name)
    if not legs.table.has(column):
        return
    faults = legs.table.faults
    cells = legs.table.frame[column]
    measured = np.where(used, legs.table.numbers(column), np.nan)
    moves = legs.km > 0
    slack = SLACK[unit] + SLACK_PER_STOPPED_HOUR[unit] * legs.timing.stopped_h
    rounding = SLACK[unit] / 4
    high = measured > TIMES_THE_MODEL * modelled + slack
    low = (measured > 0) & (measured < SHARE_OF_THE_MODEL * modelled - rounding)
    zero = (measured == 0) & (modelled > rounding)
    refill = "if that is a refill, spread it over the legs that used it, or they are counted twice"
    cause = f"0 {unit} on a leg that was driven is counted as none; if it was not measured, leave it blank"
    faults.doubt(cells, zero, cause, "measured_zero")
    cause = f"{{}} {unit} on a row of 0 km is more than standing explains; {refill}"
    faults.doubt(cells, high & ~moves, cause, "measured_while_standing")
    for doubtful, repair, code in (
        (high & moves, refill, "measured_high"),
        (low, "check it, the distance and their units", "measured_low"),
    ):
        if doubtful.any():
            first = doubtful.argmax()
            rate, expected = (100 * values[first] / legs.km[first] for values in (measured, modelled))
            cause = (
                f"{{}} {unit} means {rate:,.4g} {unit}/100 km, where the model gives {expected:.3g}; {repair}"
            )
            faults.doubt(cells, doubtful, cause, code)


def doubt_edited_litres(legs: Legs, fuel: Values) -> None:
    """In the legs that an audit wrote, `fuel_l` is not read. One that no longer fits may be meant to be."""
    table = legs.table
    litres = np.where(fuel["liquid"], table.numbers("fuel_kg") / fuel["kg_per_l"], np.nan)
    edited = np.abs(table.numbers("fuel_l") - litres) > ROUNDED_WITHIN * (litres + 1)
    cause = (
        "{} l does not fit fuel_kg, but is not read, since an audit wrote both; "
        "if it was measured, put it in a column given_fuel_l"
    )
    table.faults.doubt(table.frame["fuel_l"], edited & np.isnan(legs.litres), cause, "result_edited")


def from_fuel(kg: Floats, fuel: Values, amounts: Values) -> Values:
    """Those of the `amounts` that follow from so many kg of each leg's `fuel`."""
    kg_per_l = fuel["kg_per_l"]
    per_kg = {name: fuel[name] for name in PER_KG_OF_FUEL}
    per_kg["energy"] = np.where(np.isinf(fuel["mj_per_kg"]), 0, fuel["mj_per_kg"])  # infinite for a battery
    per_kg["co2e_wtw"] = fuel["co2e_ttw"] + fuel["co2e_wtt"]
    per_kg["fuel_volume"] = np.where(fuel["liquid"], 1 / kg_per_l, 0)
    return {"fuel": kg} | {name: kg * rate for name, rate in per_kg.items() if name in amounts}


def from_electricity(kwh: Floats, grid_kg_per_kwh: Floats) -> Values:
    """All that follows from a battery vehicle's kWh."""
    co2e = kwh * grid_kg_per_kwh
    return {"electricity": kwh, "energy": kwh * MJ_PER_KWH} | dict.fromkeys(FROM_THE_GRID, co2e)


def replaced(amounts: Values, where: Mask, others: Values) -> Values:
    return amounts | {name: np.where(where, values, amounts[name]) for name, values in others.items()}


def with_measured_fuel(amounts: Values, legs: Legs, fuel: Values) -> Values:
    """The modelled `amounts`, with all that follows from fuel replaced where it was measured."""
    in_litres = ~np.isnan(legs.litres)
    kg = np.where(in_litres, legs.litres * fuel["kg_per_l"], legs.kg)
    given = ~np.isnan(kg)
    modelled = amounts["fuel"]
    _doubt(legs, "fuel_l", in_litres, modelled / fuel["kg_per_l"], "l")
    _doubt(legs, "fuel_kg", given & ~in_litres, modelled, "kg")
    apart = np.abs(legs.kg - kg) > LITRES_AND_KG_AGREE_WITHIN * kg
    if apart.any():
        cause = "{} kg does not fit the leg's litres and the fuel's density; the litres were used"
        legs.table.faults.doubt(measured_cells(legs.table, "fuel_kg"), apart, cause, "kg_contradicts_litres")
    gap = {MEASURED_FUEL: np.where(given, kg, 0), MODELLED_FUEL: np.where(given, modelled, 0)}
    return replaced(amounts, given, from_fuel(kg, fuel, amounts)) | gap


def with_measured_electricity(amounts: Values, legs: Legs, grid_kg_per_kwh: Floats) -> Values:
    given = ~np.isnan(legs.kwh)
    _doubt(legs, "electricity_kwh", given, amounts["electricity"], "kWh")
    return replaced(amounts, given, from_electricity(legs.kwh, grid_kg_per_kwh))
