"""Costs that are paid by the day, and how they are spread over a day's legs.

A vehicle is paid for once for each date on which it drove or, with no date, for each trip. A fleet
row that stands for several vehicles is paid for once for each trip of a date, up to its `count`.
The sum is spread over the day's legs by distance, or equally if they have none.
A row with `paid_days` is paid for just those. A row that sums many days and lacks it is not paid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.errors import Note, counted

from ...costs.charges import Charge, cost_of
from ...costs.tariff import FROM_THE_FLEET
from ...curves.edition import Indices
from ...curves.equations import Floats
from ...fleet.trucks import Truck
from ...physics.model import Values
from ..trips.legs import Legs
from ..trips.timing import LONGEST_SHIFT_H, Mask

Keys = NDArray[np.uint64]
MERGE_ROWS = 1_000_000
_DAILY = {"driver_eur": "driver_eur_per_day", "fixed_eur": "fixed_eur_per_day"}


def _mixed(first: NDArray, second: NDArray) -> Keys:
    """Two columns as one 64-bit key. Keys are not kept as text, which ten million legs could not afford."""
    hashed = pd.util.hash_array(first.astype(np.uint64, copy=False), categorize=False)
    return hashed + second.astype(np.uint64, copy=False)


def _trip_keys(trips: pd.Series, needed: Mask) -> Keys:
    """0 for a blank. A key that is not `needed` may be 0 too."""
    names = trips.cat.categories
    codes = trips.cat.codes.to_numpy()
    hashed = np.zeros(len(names), bool)
    hashed[codes.compress(needed)] = True
    hashed &= names != ""
    keys = np.zeros(len(names), np.uint64)
    keys[hashed] = pd.util.hash_array(names[hashed].to_numpy(object), categorize=False)
    return keys.take(codes)


def _stated_days(legs: Legs) -> Floats:
    """NaN where a row does not say for how many days it is paid."""
    return legs.table.numbers("paid_days")


class _Pairs(NamedTuple):
    """The km and the number of legs of pairs of a day and something else."""

    day: Keys
    other: NDArray  # a group, or a trip's key
    truck: NDArray
    km: Floats
    legs: NDArray

    def merged(self) -> "_Pairs":
        """With one entry for each distinct pair."""
        codes, distinct = pd.factorize(_mixed(self.day, self.other))
        example = np.empty(len(distinct), np.intp)
        example[codes] = np.arange(len(codes))
        return _Pairs(
            day=self.day[example],
            other=self.other[example],
            truck=self.truck[example].astype(np.int16),
            km=np.bincount(codes, self.km).astype(float),
            legs=np.bincount(codes, self.legs).astype(np.int32),
        )


class _PairSums:
    """Pairs from many blocks, merged often enough to stay small."""

    def __init__(self) -> None:
        self._parts: list[_Pairs] = []

    def add(self, day: Keys, other: NDArray, legs: Legs, chosen: Mask) -> None:
        pairs = _Pairs(day, other, legs.rows.vehicle, legs.km, np.ones(len(day)))
        if not chosen.all():
            rows = np.flatnonzero(chosen)
            pairs = _Pairs._make(column.take(rows) for column in pairs)
        self._parts.append(pairs.merged())
        if sum(len(part.day) for part in self._parts) > 2 * len(self._parts[0].day) + MERGE_ROWS:
            self._parts = [self.joined().merged()]

    def joined(self) -> _Pairs:
        """All that was added. A pair may come more than once."""
        self._parts = [_Pairs._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]


class DailyPay:
    """`add` every block, then `settle`; then `of_legs` gives any block's share."""

    def __init__(self, fleet: Sequence[Truck]) -> None:
        self._rates: Values = {}  # by the result's column: each truck's EUR a day
        self._paid = np.zeros(len(fleet), bool)
        for column, name in _DAILY.items():
            rate = np.array([truck.own_costs.get(name, 0.0) for truck in fleet])
            if rate.any():
                self._rates[column] = rate
                self._paid |= rate != 0
        self._count = np.array([max(truck.number, 1) for truck in fleet])
        self._by_group = _PairSums()
        self._by_trip = _PairSums()
        self._stated = {column: np.zeros(0) for column in self._rates}  # the cost of `paid_days`, by group
        self.stated_days = 0.0
        self.unplaced = 0
        self.days = 0

    def _costs(self, days: Floats, truck: NDArray) -> Values:
        """What these trucks cost for so many days each."""
        return {
            column: cost_of(Charge(column, "route", rate[truck], FROM_THE_FLEET), {"route": days})
            for column, rate in self._rates.items()
        }

    def _keys(self, legs: Legs) -> tuple[Mask, Keys, Keys]:
        """Which legs have a date or a trip, their day, and their trip where a date's trips are counted."""
        frame = legs.table.frame
        truck = legs.rows.vehicle
        dates = legs.timing.dates
        dated = ~np.isnat(dates)
        several = self._count.take(truck) > 1
        trip = np.zeros(len(truck), np.uint64)
        if "trip" in frame and (several.any() or not dated.all()):
            trip = _trip_keys(frame["trip"], several | ~dated)
        day = _mixed(np.where(dated, dates.view(np.uint64), trip), truck)
        return dated | (trip > 0), day, trip * (dated & several)

    def _by_the_day(self, legs: Legs) -> Mask:
        """The legs whose pay follows from their date or their trip."""
        by_the_day = self._paid.take(legs.rows.vehicle) & ~legs.timing.period
        if legs.table.has("paid_days"):
            by_the_day &= np.isnan(_stated_days(legs))
        return by_the_day

    def _doubt_long_rows(self, legs: Legs) -> None:
        too_long = legs.timing.span_h > LONGEST_SHIFT_H
        if not too_long.any():
            return
        faults = legs.table.faults
        rows = pd.Series(legs.timing.span_h.round(1), legs.table.frame.index)
        unstated = self._paid.take(legs.rows.vehicle) & np.isnan(_stated_days(legs))
        repair = "give the number of days in a column paid_days"
        cause = f"the row sums many days, so its daily pay and fixed costs are left out; {repair}"
        faults.doubt(rows, unstated & legs.timing.period, cause, "period_not_paid")
        cause = f"{{}} h span several paid days, and one at most is counted; split the leg, or {repair}"
        faults.doubt(rows, self._by_the_day(legs) & too_long, cause, "several_paid_days")

    def _add_stated(self, legs: Legs, group: Indices) -> None:
        days = np.nan_to_num(_stated_days(legs)) * self._paid.take(legs.rows.vehicle)
        self.stated_days += float(days.sum())
        for column, costs in self._costs(days, legs.rows.vehicle).items():
            before = self._stated[column]
            sums = np.bincount(group, costs, len(before)).astype(float)
            sums[: len(before)] += before
            self._stated[column] = sums

    def add(self, legs: Legs, group: Indices) -> None:
        if not self._rates:
            return
        has_day, day, trip = self._keys(legs)
        by_the_day = self._by_the_day(legs)
        placed = has_day & by_the_day
        self.unplaced += int(np.count_nonzero(by_the_day & ~has_day))
        self._doubt_long_rows(legs)
        if legs.table.has("paid_days"):
            self._add_stated(legs, group)
        self._by_group.add(day, group, legs, placed)
        self._by_trip.add(day, trip, legs, placed & (trip > 0))

    def settle(self, groups: int) -> Values:
        """Each item's sum by group."""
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
        sums = {}
        for column, costs in self._costs(self._shares(day, pairs.km, pairs.legs), pairs.truck).items():
            stated = self._stated[column]
            sums[column] = np.bincount(pairs.other, costs, groups).astype(float)
            sums[column][: len(stated)] += stated
        return sums

    def _shares(self, day: Indices, km: Floats, legs: NDArray | int) -> Floats:
        return self._per_km[day] * km + self._per_leg[day] * legs

    def days_of(self, legs: Legs) -> Floats:
        """Each leg's share of a paid day."""
        shares = np.nan_to_num(_stated_days(legs))
        if self.days:
            has_day, day, _ = self._keys(legs)
            placed = has_day & self._by_the_day(legs)
            shares[placed] = self._shares(np.searchsorted(self._days, day[placed]), legs.km[placed], 1)
        return shares

    def of_legs(self, legs: Legs) -> Values:
        return self._costs(self.days_of(legs), legs.rows.vehicle)

    def warnings(self) -> list[Note]:
        """They are among the notes too."""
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
        return [*notes, *self.warnings()]
