"""Each leg's measured and modelled energy, in the unit in which its vehicle is filled."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.files.faults import Faults
from coefficient_tables.files.intake import Intake

from ...fleet.tanks import is_gas
from ...fleet.vehicle import Vehicle, is_electric
from ..pricing.pricer import LegPricer
from ..trips.legs import Legs
from ..trips.reading import Trips, unread_as_a_cause
from ..trips.timing import moments
from .periods import day_numbers, month_end


class LegEnergy(NamedTuple):
    """`legs` is indexed by row, and has the columns that `_of_block` gives."""

    legs: pd.DataFrame
    faults: Faults  # of the trips
    pricer: LegPricer


def unit_of(vehicle: Vehicle) -> str:
    if is_electric(vehicle):
        return "kWh"
    return "kg" if is_gas(vehicle.tank) else "l"


def _of_block(legs: Legs, pricer: LegPricer) -> pd.DataFrame:
    unit = np.array([unit_of(truck.vehicle) for truck in pricer.trips.fleet]).take(legs.rows.vehicle)
    is_battery = unit == "kWh"
    kg_per_unit = np.where(unit == "l", pricer.fuel_of(legs)["kg_per_l"], 1.0)
    modelled, _ = pricer.modelled(legs)
    fuel = np.where(np.isnan(legs.litres), legs.kg / kg_per_unit, legs.litres)
    first_day = day_numbers(legs.timing.dates)
    end_day = day_numbers(moments(legs.table, "end"))
    end_day = np.where(legs.timing.period & np.isnan(end_day), month_end(first_day), end_day)
    columns = {
        "truck": legs.rows.vehicle,
        "first_day": first_day,
        "last_day": np.fmax(first_day, end_day),
        "km": legs.km,
        "kg_per_unit": kg_per_unit,
        "measured": np.where(is_battery, legs.kwh, fuel),
        "driving": np.where(is_battery, modelled.get("electricity", np.nan), modelled["fuel"] / kg_per_unit),
        "idling": np.nan_to_num(pricer.idling_kg(legs) / kg_per_unit),  # with no rate, none is modelled
        "on_defaults": legs.default_load | legs.timing.default_speed,
    }
    return pd.DataFrame(columns, legs.table.frame.index)


def leg_energy(trips: Trips, intake: Intake, skip_bad_rows: bool) -> LegEnergy:
    """One pass over the trips. Their account is left in `intake`."""
    pricer = LegPricer(trips)
    blocks = []
    with unread_as_a_cause(intake):
        for legs in pricer.blocks(skip_bad_rows, intake):
            blocks.append(_of_block(legs, pricer))
    return LegEnergy(pd.concat(blocks), legs.table.faults, pricer)
