"""The costs that are paid by the day, and how they are spread over a day's legs.

A vehicle is paid for once for each date on which it drove or, with no date, once for each trip. A fleet row
that stands for several vehicles is paid for once for each trip of a date, up to its `count`. A day's cost is
spread over its legs by distance, or equally if they have no distance.

A row with `paid_days` is paid for exactly those days. A row that sums many days and has no `paid_days` gets
no daily pay.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import Note, counted

from ..fleet.trucks import Truck
from ..physics.model import Values
from .legs import Legs
from .timing import LONGEST_SHIFT_H

Keys = NDArray[np.uint64]
MERGE_ROWS = 1_000_000
_DAILY = {"driver_eur": "driver_eur_per_day", "fixed_eur": "fixed_eur_per_day"}


def _combined_key(first: NDArray, second: NDArray) -> Keys:
    """Combine two columns into one 64-bit key. Keys of text would be too large for ten million legs."""
    hashed = pd.util.hash_array(first.astype(np.uint64, copy=False), categorize=False)
    return hashed + second.astype(np.uint64, copy=False)


def _trip_keys(trips: pd.Categorical, needed: Mask) -> Keys:
    """Return a hash of each leg's trip name. It is 0 for a blank name, and may be 0 if not `needed`."""
    names = trips.categories
    codes = trips.codes
    hashed = np.zeros(len(names), bool)
    hashed[codes.compress(needed)] = True
    hashed &= names != ""
    keys = np.zeros(len(names), np.uint64)
    keys[hashed] = pd.util.hash_array(names[hashed].to_numpy(object), categorize=False)
    return keys.take(codes)


class _Pairs(NamedTuple):
    """The km and the number of legs for each pair of a vehicle's day and a group or a trip."""

    day: Keys
    other: NDArray  # the number of a group, or the key of a trip
    truck: NDArray
    km: Floats
    legs: NDArray

    def merged(self, expected: int | None = None) -> "_Pairs":
        """Sum the entries of each distinct pair. Knowing how many pairs are `expected` saves time."""
        codes, distinct = pd.factorize(_combined_key(self.day, self.other), size_hint=expected)
        example = np.empty(len(distinct), np.intp)
        example[codes] = np.arange(len(codes))
        return _Pairs(
            day=self.day[example],
            other=self.other[example],
            truck=self.truck[example].astype(np.int16),
            km=np.bincount(codes, self.km).astype(float),
            legs=np.bincount(codes, self.legs).astype(np.float32),
        )


class _PairSums:
    """The pairs of many blocks, which are merged often enough to keep the memory small."""

    def __init__(self) -> None:
        self._parts: list[_Pairs] = []

    def add(self, day: Keys, other: NDArray, legs: Legs, chosen: Mask) -> None:
        pairs = _Pairs(day, other, legs.listed, legs.weighted(legs.km), legs.weighted(np.ones(len(day))))
        if not chosen.all():
            rows = np.flatnonzero(chosen)
            pairs = _Pairs._make(column.take(rows) for column in pairs)
        self._parts.append(pairs.merged(len(self._parts[-1].day) if self._parts else None))
        if sum(len(part.day) for part in self._parts) > 2 * len(self._parts[0].day) + MERGE_ROWS:
            self._parts = [self.joined().merged()]

    def joined(self) -> _Pairs:
        """Return all the pairs that were added. A pair may appear more than once."""
        self._parts = [_Pairs._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]


class DailyPay:
    """The daily costs of a fleet. Call `add` for every block, then `settle`, and only then `of_legs`."""

    def __init__(self, fleet: Sequence[Truck]) -> None:
        self._rates: Values = {}  # by the result's column: each truck's EUR a day
        self._paid = np.zeros(len(fleet) + 1, bool)  # the last entry of each array is for `UNKNOWN`
        for column, name in _DAILY.items():
            rate = np.array([*(truck.own_costs.get(name, 0.0) for truck in fleet), 0])
            if rate.any():
                self._rates[column] = rate
                self._paid |= rate != 0
        self._count = np.array([*(max(truck.number, 1) for truck in fleet), 1])
        self._by_group = _PairSums()
        self._by_trip = _PairSums()
        self.stated_days = 0.0
        self.unplaced = 0
        self.days = 0

    def _costs(self, days: Floats, truck: NDArray) -> Values:
        """Return each daily cost of each `truck` for its number of `days`, in EUR."""
        return {column: rate[truck] * days for column, rate in self._rates.items()}

    def _keys(self, legs: Legs) -> tuple[Mask, Keys, Keys]:
        """Return which legs have a date or a trip, the key of each leg's day, and the key of its trip.

        The trip's key is 0 unless the leg has a date and its fleet row stands for several vehicles.
        """
        truck = legs.listed
        dates = legs.date
        dated = ~np.isnat(dates)
        several = self._count.take(truck) > 1
        trip = np.zeros(len(truck), np.uint64)
        if legs.trip is not None and (several.any() or not dated.all()):
            trip = _trip_keys(legs.trip, several | ~dated)
        day = _combined_key(np.where(dated, dates.view(np.uint64), trip), truck)
        return dated | (trip > 0), day, trip * (dated & several)

    def _has_daily_costs(self, legs: Legs) -> Mask:
        return self._paid.take(legs.listed) & ~legs.lacks_distance

    def _is_paid_by_default(self, legs: Legs) -> Mask:
        """Return the legs that have a vehicle with daily costs, and give no `paid_days`."""
        is_paid = self._has_daily_costs(legs)
        return is_paid if legs.paid_days is None else is_paid & np.isnan(legs.paid_days)

    def _by_the_day(self, legs: Legs) -> Mask:
        """Return the legs whose pay follows from their date or their trip."""
        return self._is_paid_by_default(legs) & ~legs.where(legs.sums_days)

    def _warn_of_long_rows(self, legs: Legs) -> None:
        if legs.span_h is None or not (too_long := legs.span_h > LONGEST_SHIFT_H).any():
            return
        repair = "give the number of days in a column paid_days"
        cause = f"the row sums many days, so its daily pay and fixed costs are left out; {repair}"
        is_period = self._is_paid_by_default(legs) & legs.where(legs.sums_days)
        legs.add_warning(legs.span_h, is_period, cause, "period_not_paid")
        cause = f"{{}} h span several paid days, but at most one day is counted; split the leg, or {repair}"
        legs.add_warning(legs.span_h, self._by_the_day(legs) & too_long, cause, "several_paid_days")

    def _stated_days(self, legs: Legs) -> Floats:
        if legs.paid_days is None:
            return np.zeros(len(legs))
        return legs.weighted(np.nan_to_num(legs.paid_days) * self._has_daily_costs(legs))

    def add(self, legs: Legs, group: Indices) -> Values:
        """Add a block, and return the costs of its `paid_days`. Other legs' costs wait for `settle`."""
        if not self._rates:
            return {}
        has_day, day, trip = self._keys(legs)
        by_the_day = self._by_the_day(legs)
        placed = has_day & by_the_day
        self.unplaced += int(np.count_nonzero(by_the_day & ~has_day & legs.is_first_of_row))
        self._warn_of_long_rows(legs)
        self._by_group.add(day, group, legs, placed)
        self._by_trip.add(day, trip, legs, placed & (trip > 0))
        if legs.paid_days is None:
            return {}
        self.stated_days += float(self._stated_days(legs).sum())
        return self._costs(self._stated_days(legs), legs.listed)

    def settle(self, groups: int) -> Values:
        """Count the paid days of all the blocks, and return each daily cost by group, in EUR."""
        if not self._rates:
            return {}
        pairs = self._by_group.joined()
        day, self._days = pd.factorize(pairs.day, sort=True)
        day_of_trips = np.searchsorted(self._days, self._by_trip.joined().merged().day)
        trips = np.bincount(day_of_trips, minlength=len(self._days))
        vehicles = np.ones(len(self._days), int)
        vehicles[day] = self._count[pairs.truck]
        times_paid = np.clip(trips, 1, vehicles)
        self.days = int(times_paid.sum())
        day_km = np.bincount(day, pairs.km)
        self._per_km = np.divide(times_paid, day_km, out=np.zeros(len(times_paid)), where=day_km > 0)
        self._per_leg = np.where(day_km == 0, times_paid / np.bincount(day, pairs.legs), 0)
        costs = self._costs(self._shares(day, pairs.km, pairs.legs), pairs.truck)
        return {column: np.bincount(pairs.other, eur, groups).astype(float) for column, eur in costs.items()}

    def _shares(self, day: Indices, km: Floats, legs: NDArray | int) -> Floats:
        return self._per_km[day] * km + self._per_leg[day] * legs

    def days_of(self, legs: Legs) -> Floats:
        """Return the number of paid days that each leg bears, which is usually a fraction of one."""
        shares = np.zeros(len(legs))
        if self.days:
            has_day, day, _ = self._keys(legs)
            placed = has_day & self._by_the_day(legs)
            shares[placed] = self._shares(np.searchsorted(self._days, day[placed]), legs.km[placed], 1)
        return legs.weighted(shares) + self._stated_days(legs)

    def of_legs(self, legs: Legs) -> Values:
        return self._costs(self.days_of(legs), legs.listed)

    def warnings(self) -> list[Note]:
        if not self.unplaced:
            return []
        text = (
            f"Daily pay and fixed costs are left out for {counted(self.unplaced, 'leg')} with no date, "
            "no start and no trip."
        )
        return [Note(text, "daily_pay_left_out")]

    def notes(self) -> list[Note]:
        notes = []
        if self.days:
            days = counted(self.days, "vehicle day")
            text = f"Daily pay and fixed costs are counted for {days}, and spread by distance."
            notes.append(Note(text, "vehicle_days"))
        if self.stated_days:
            text = f"Daily pay and fixed costs are counted for {self.stated_days:,g} days given as paid_days."
            notes.append(Note(text, "paid_days"))
        return notes
