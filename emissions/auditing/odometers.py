"""Distances from odometer readings. The order of the rows plays no part, and the limits are our own."""

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note
from coefficient_tables.files import Table

MOST_KM_A_DAY = 2_000  # two drivers, around the clock
TIMES_THE_USUAL_STEP = 20  # a step that is this much longer than a vehicle's median one is a typing error
ROUNDING_KM = 2
_WARNINGS = {
    "odometer_mistyped": "the reading {} does not fit between those before and after it, and is taken as a "
    "typing error; the distance between those two is shared evenly",
    "odometer_blank": "the row has no reading; the distance between the readings around it is shared evenly",
    "odometer_reset": "the reading {} is below the vehicle's last one, or too far above it, as after a reset "
    "or a typing error; the distance since that reading is not known, and is not counted",
    "odometer_unplaced": "the row has no reading or no date, so its distance is not known",
    "odometer_overlap": "the reading {} is below the end of the vehicle's leg before; check both, since "
    "those km are counted twice",
    "odometer_gap": "the reading {} is above the end of the vehicle's leg before; the km between are in no "
    "row, and are not counted",
}
_FAULTS = {
    "odometer_backwards": "{} is below the start, as after a reset or a typing error; correct the two",
    "odometer_jump": "{} is too far above the start for this vehicle's legs; correct the two, or their unit",
}


def has_odometer(table: Table) -> bool:
    has_pair = table.has("odometer_start_km") and table.has("odometer_end_km")
    return has_pair or table.has("odometer_km")


def _most_km(steps: Floats, days: Floats) -> Floats:
    """The longest credible step: by the days that it took or, with no dates, by the vehicle's other steps."""
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0
    by_others = max(MOST_KM_A_DAY, TIMES_THE_USUAL_STEP * usual)
    return np.where(np.isnan(days), by_others, MOST_KM_A_DAY * (np.abs(days) + 1))


def _from_single_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """One vehicle's `km` since its last reading, and the `code` of each row's doubt."""
    km = readings["end"].to_numpy(copy=True)
    days = readings["day"].to_numpy()
    code = np.full(len(km), "", object)
    is_unplaced = np.isnan(days) & ~np.isnan(days).all()
    is_blank = np.isnan(km) | ((km == 0) & (np.arange(len(km)) > 0))  # at a pump, people type 0 for none
    sound = np.flatnonzero(~is_blank & ~is_unplaced)
    before, own, after = km[sound[:-2]], km[sound[1:-1]], km[sound[2:]]
    neighbours_fit = (before <= after) & (
        after - before <= _most_km(after - before, days[sound[2:]] - days[sound[:-2]])
    )
    mistyped = sound[1:-1][neighbours_fit & ((own < before) | (own > after))]
    sound = np.setdiff1d(sound, mistyped)
    distance = np.full(len(km), np.nan)
    code[is_blank | is_unplaced] = "odometer_unplaced"
    if len(sound) > 1:
        steps = np.diff(km[sound])
        is_reset = (steps < 0) | (steps > _most_km(steps, np.diff(days[sound])))
        rows_in_step = np.diff(sound)
        inner = slice(sound[0] + 1, sound[-1] + 1)
        distance[inner] = np.repeat(np.where(is_reset, np.nan, steps / rows_in_step), rows_in_step)
        code[is_blank & ~np.isnan(distance)] = "odometer_blank"
        code[sound[1:][is_reset]] = "odometer_reset"
    code[mistyped] = "odometer_mistyped"
    return pd.DataFrame({"km": distance, "code": code, "weight": km}, readings.index)


def _from_pairs(readings: pd.DataFrame) -> pd.DataFrame:
    """One vehicle's `km` from start to end, and the `code` of each row's doubt or fault."""
    start = readings["start"].to_numpy()
    end = readings["end"].to_numpy()
    km = end - start
    gap = start - np.r_[np.nan, end[:-1]]
    cases = {
        "odometer_backwards": km < 0,
        "odometer_jump": km > _most_km(km, np.full(len(km), np.nan)),
        "odometer_overlap": gap < -ROUNDING_KM,
        "odometer_gap": gap > ROUNDING_KM,
    }
    code = np.select(list(cases.values()), list(cases), "")
    return pd.DataFrame({"km": km, "code": code, "weight": np.abs(gap)}, readings.index)


def distances_by_row(readings: pd.DataFrame) -> pd.DataFrame:
    """The `km` of each row of a whole table, and what is doubtful about it.

    `readings` has `vehicle`, `day`, `moment`, `end`, a `start` where there are pairs, and a `tie_break`.
    """
    has_pairs = "start" in readings
    order = ["moment", "start" if has_pairs else "end", "tie_break"]
    by_vehicle = readings.sort_values(order).groupby("vehicle", sort=False)
    parts = [(_from_pairs if has_pairs else _from_single_readings)(own) for _, own in by_vehicle]
    return pd.concat(parts) if parts else pd.DataFrame({"km": 0.0, "code": "", "weight": 0.0}, readings.index)


def odometer_km(table: Table, distances: pd.DataFrame) -> Floats:
    """A block's part of `distances_by_row`, whose doubts and faults are recorded."""
    found = distances.reindex(table.frame.index)
    code = found["code"].to_numpy()
    has_pairs = table.has("odometer_start_km") and table.has("odometer_end_km")
    cells = table.frame["odometer_start_km" if has_pairs else "odometer_km"]
    for name, cause in _WARNINGS.items():
        table.faults.add_warning(
            cells, code == name, cause, name, weights=found["weight"].fillna(0).to_numpy()
        )
    if has_pairs:
        for name, cause in _FAULTS.items():
            table.faults.add(table.frame["odometer_end_km"], code == name, Note(cause, name))
    return found["km"].to_numpy()
