"""The rows of a cost table: their columns, their units, and the faults that show between them."""

import math
from collections import defaultdict
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import limits
from .errors import Note, listing
from .files import Column, Faults, Table
from .files.text_type import TEXT

PERS = ("km", "tkm", "hour", "route")
PERS_BY_SPEED = ("km", "tkm")
COLUMNS = (
    Column("vehicle", "text", required=True),
    Column("speed_kmh", required=True, blank=True, positive=True),
    Column("item", "text", required=True),
    Column("per", "text", required=True, choices=PERS),
    Column("value", required=True, least=-limits.NUMBER),
    Column("unit", "text", required=True),
)
_SAME_UNIT = {
    "eur": ("EUR", 1),
    "€": ("EUR", 1),
    "euro": ("EUR", 1),
    "kg": ("kg", 1),
    "g": ("kg", 1e-3),
    "t": ("kg", 1e3),
}
_OTHER_MONEY = r"(?i)eur|[€$£]|cent|\b(?:usd|gbp|chf|pln|sek|dkk|nok|czk|huf|ron|ct)\b"


def _first_alike(*keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each row, the position of the first row with the same keys, which are codes from 0."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = group * (key.max(initial=0) + 1) + key
        _, firsts, group = np.unique(combined, return_index=True, return_inverse=True)
    return firsts[group]


def in_standard_units(table: Table) -> pd.DataFrame:
    """The rows that have no fault so far, with money in EUR and masses in kg."""
    sound = table.sound()
    rows: dict[str, Any] = {column.name: np.asarray(table.frame[column.name])[sound] for column in COLUMNS}
    codes, written = pd.factorize(rows["unit"])
    standard = [_SAME_UNIT.get(normalize("NFKC", unit).casefold(), (unit, 1)) for unit in written]
    rows["unit"] = np.array([unit for unit, _ in standard], object)[codes]
    rows["value"] = rows["value"] * np.array([scale for _, scale in standard])[codes]
    for name in ("vehicle", "item", "per", "unit"):
        rows[name] = pd.array(rows[name], dtype=TEXT)
    return pd.DataFrame(rows, table.frame.index[sound], copy=False)


def check_rates(rows: pd.DataFrame, faults: Faults) -> None:
    """Each item has one unit, and each vehicle one rate for it at each speed."""
    vehicle, _ = pd.factorize(rows["vehicle"])
    item, _ = pd.factorize(rows["item"])
    per, pers = pd.factorize(rows["per"])
    unit, units = pd.factorize(rows["unit"])
    speed, _ = pd.factorize(rows["speed_kmh"], use_na_sentinel=False)

    other_money = (units.str.contains(_OTHER_MONEY) & (units != "EUR"))[unit]
    cause = "{} would not count as a cost; convert the value and write EUR"
    faults.add(rows["unit"], other_money, Note(cause, "other_currency"))
    differs = unit != unit[_first_alike(item)]
    cause = "{} is not this item's unit in an earlier row; use one unit, or two items"
    faults.add(rows["unit"], differs & ~other_money, Note(cause, "mixed_units"))

    rate = _first_alike(vehicle, item, per)
    names_speed = ~np.isnan(rows["speed_kmh"].to_numpy())
    holds_at_every_speed = np.isin(rate, rate[~names_speed])
    repeated = _first_alike(rate, speed) != np.arange(len(rows))
    again = repeated | (holds_at_every_speed & names_speed)
    cause = "{} has a rate for this vehicle and speed in another row; keep one"
    faults.add(rows["item"], again, Note(cause, "duplicate"))

    value = rows["value"].to_numpy()
    varies = ~pers.isin(PERS_BY_SPEED)[per] & (value != value[rate])
    cause = "a rate per hour or route cannot vary with speed; leave it blank"
    faults.add(rows["speed_kmh"], varies & ~again, Note(cause, "varies_with_speed"))


def check_vehicles(rows: pd.DataFrame, faults: Faults) -> None:
    """Each vehicle has a speed, every rate at all of its speeds, and no gain from wasting time."""
    # By vehicle, then by item and per. None stands for a rate that holds at every speed.
    speeds_of: dict[str, dict[tuple[str, str], set[float | None]]] = defaultdict(lambda: defaultdict(set))
    eur_per_hour: dict[str, list[float]] = defaultdict(list)
    columns = [rows[column.name].tolist() for column in COLUMNS]
    for vehicle, speed, item, per, value, unit in zip(*columns, strict=True):
        speeds_of[vehicle][item, per].add(None if math.isnan(speed) else speed)
        if per == "hour" and unit == "EUR":
            eur_per_hour[vehicle].append(value)

    for vehicle, rates in speeds_of.items():
        levels = {speed for speeds in rates.values() for speed in speeds if speed is not None}
        if not levels:
            cause = f"no row of {vehicle!r} names a speed; fill in speed_kmh in at least one"
            faults.add_whole(Note(cause, "no_speed_level", "speed_kmh"))
        for (item, per), speeds in rates.items():
            lacking = sorted(levels - speeds)
            if lacking and None not in speeds:
                cause = (
                    f"{vehicle!r} has no row for {item} per {per} at {listing(f'{s:g}' for s in lacking)} "
                    "km/h; add it, with the value 0 if that is what you mean"
                )
                faults.add_whole(Note(cause, "missing_rate", "speed_kmh"))
        if np.sum(eur_per_hour[vehicle]) < 0:
            cause = f"the costs per hour of {vehicle!r} add up to less than zero; check them"
            faults.add_whole(Note(cause, "negative_hourly_cost", "value"))
