"""How measured fuel and electricity replace the model, and when they are too far from it."""

import numpy as np

from ...curves.equations import Floats
from ...physics.constants import MJ_PER_KWH
from ...physics.model import Model, Values
from ...physics.pollutants import PER_KG_OF_FUEL
from ..trips.legs import Legs
from ..trips.measurements import kwh_column

MEASURED_FUEL = "measured_fuel_kg"
MODELLED_FUEL = "modelled_fuel_kg"
FUEL_GAP = (MEASURED_FUEL, MODELLED_FUEL)  # both over the legs with a measurement

# Where a measurement is doubted. These are thresholds for a warning, and enter no result.
TIMES_THE_MODEL = 2.0
SHARE_OF_THE_MODEL = 0.4
SLACK = {"l": 4.0, "kWh": 15.0}  # for rounding, and for a cold start
SLACK_PER_STOPPED_HOUR = {"l": 4.0, "kWh": 10.0}


def _doubt(legs: Legs, column: str, measured: Floats, modelled: Floats, unit: str) -> None:
    faults = legs.table.faults
    cells = legs.table.frame[column]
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


def _with_fuel(amounts: Values, legs: Legs, model: Model) -> Values:
    fuel = {name: values.take(legs.rows.vehicle) for name, values in model.fuel.items()}
    _doubt(legs, "fuel_l", legs.litres, amounts["fuel"] / fuel["kg_per_l"], "l")
    kg = legs.litres * fuel["kg_per_l"]
    given = ~np.isnan(kg)
    gap = {MEASURED_FUEL: np.where(given, kg, 0), MODELLED_FUEL: np.where(given, amounts["fuel"], 0)}
    per_kg: dict[str, float | Floats] = {"fuel": 1.0, "energy": fuel["mj_per_kg"]}
    per_kg |= {name: fuel[name] for name in PER_KG_OF_FUEL if name in amounts}
    replaced = {name: np.where(given, kg * factor, amounts[name]) for name, factor in per_kg.items()}
    return amounts | gap | replaced


def _with_electricity(amounts: Values, legs: Legs, model: Model) -> Values:
    _doubt(legs, kwh_column(legs.table), legs.kwh, amounts["electricity"], "kWh")
    given = ~np.isnan(legs.kwh)
    grid = model.settings.grid_kg_co2e_per_kwh
    per_kwh = {"electricity": 1.0, "energy": MJ_PER_KWH, "grid_co2e": np.nan if grid is None else grid}
    return amounts | {
        name: np.where(given, legs.kwh * factor, amounts[name]) for name, factor in per_kwh.items()
    }


def with_measurements(amounts: Values, legs: Legs, model: Model) -> Values:
    """The modelled `amounts`, with all that follows from energy replaced where it was measured."""
    if not np.isnan(legs.litres).all():
        amounts = _with_fuel(amounts, legs, model)
    if not np.isnan(legs.kwh).all():
        amounts = _with_electricity(amounts, legs, model)
    return amounts
