"""Costs that are paid by the day, and how they are spread over a day's legs.

A vehicle is paid for once for each date on which it drove or, with no date, for each trip. A fleet
row that stands for several vehicles is paid for once for each trip of a date, up to its `count`.
The sum is spread over the day's legs by distance, or equally if they have none.
A row with `paid_days` is paid for just those. A row that sums many days and lacks it is not paid.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.errors import Note, counted

from ..curves.edition import Indices
from ..curves.equations import Floats
from ..fleet.trucks import Truck
from ..physics.model import Values
from .legs import Legs
from .timing import LONGEST_SHIFT_H

Keys = NDArray[np.uint64]
MERGE_ROWS = 1_000_000
_DAILY = {"driver_eur": "driver_eur_per_day", "fixed_eur": "fixed_eur_per_day"}


def _mixed(first: NDArray, second: NDArray) -> Keys:
    """Two columns as one 64-bit key. Keys are not kept as text, which ten million legs could not afford."""
    return pd.util.hash_array(first.astype(np.uint64, copy=False), categorize=False) + second.astype(
        np.uint64, copy=False
    )


def _trip_keys(trips: pd.Series, needed: NDArray[np.bool_]) -> Keys:
    """0 for a blank. A key that is not `needed` may be 0 too."""
    names = trips.cat.categories
    codes = trips.cat.codes.to_numpy()
    hashed = np.zeros(len(names), bool)
    hashed[codes[needed]] = True
    hashed &= names != ""
    keys = np.zeros(len(names), np.uint64)
    keys[hashed] = pd.util.hash_array(names[hashed].to_numpy(object), categorize=False)
    return keys.take(codes)


def _stated_days(legs: Legs) -> Floats:
    """NaN where a row does not say for how many days it is paid."""
    return legs.table.numbers("paid_days")


class _Pairs:
    """The km and the legs of each distinct pair of a day and something else, merged as they come."""

    def __init__(self) -> None:
        self._parts: list[list[NDArray]] = []

    @staticmethod
    def _merged(day: Keys, other: NDArray, truck: NDArray, km: Floats, legs: NDArray) -> list[NDArray]:
        codes, distinct = pd.factorize(_mixed(day, other))
        example = np.empty(len(distinct), np.intp)
        example[codes] = np.arange(len(codes))
        sums = np.bincount(codes, km).astype(float), np.bincount(codes, legs).astype(np.int32)
        return [day[example], other[example], truck[example].astype(np.int16), *sums]

    def add(self, day: Keys, other: NDArray, truck: NDArray, km: Floats) -> None:
        self._parts.append(self._merged(day, other, truck, km, np.ones(len(km))))
        if sum(len(part[0]) for part in self._parts) > 2 * len(self._parts[0][0]) + MERGE_ROWS:
            self.whole()

    def whole(self) -> list[NDArray]:
        """The day, the other, the truck, the km and the legs."""
        columns = list(map(np.concatenate, zip(*self._parts, strict=True)))
        self._parts.clear()
        self._parts.append(self._merged(*columns))
        return self._parts[0]


class DailyPay:
    """`add` every block, then `settle`; then `of_legs` gives any block's share."""

    def __init__(self, fleet: Sequence[Truck]) -> None:
        rates = {item: np.array([t.own_costs.get(name, 0.0) for t in fleet]) for item, name in _DAILY.items()}
        self.rates = {item: rate for item, rate in rates.items() if rate.any()}
        self._paid = np.any([*self.rates.values(), np.zeros(len(fleet))], axis=0)
        self._count = np.array([max(truck.number, 1) for truck in fleet])
        self._by_group, self._by_trip = _Pairs(), _Pairs()
        self._stated = np.zeros((len(self.rates), 0))  # the cost of `paid_days`, by item and group
        self.stated_days = 0.0
        self.unplaced = 0
        self.days = 0

    def _keys(self, legs: Legs) -> tuple[NDArray[np.bool_], Keys, Keys]:
        """Which legs belong to a paid day, that day, and the trip where trips are counted."""
        frame, truck = legs.table.frame, legs.rows.vehicle
        dates = legs.timing.dates
        dated, trip = ~np.isnat(dates), np.zeros(len(truck), np.uint64)
        several = self._count.take(truck) > 1
        if "trip" in frame and (several.any() or not dated.all()):
            trip = _trip_keys(frame["trip"], several | ~dated)
        day = _mixed(np.where(dated, dates.view(np.uint64), trip), truck)
        return (dated | (trip > 0)) & self._by_the_day(legs), day, trip * (dated & several)

    def _by_the_day(self, legs: Legs) -> NDArray[np.bool_]:
        """The legs whose pay follows from their date or their trip."""
        return self._paid.take(legs.rows.vehicle) & ~legs.timing.period & np.isnan(_stated_days(legs))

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
        known = self._stated.shape[1]
        costs = [np.bincount(group, days * rate[legs.rows.vehicle], known) for rate in self.rates.values()]
        stated = np.array(costs, float)
        stated[:, :known] += self._stated
        self._stated = stated

    def add(self, legs: Legs, group: Indices) -> None:
        if not self.rates:
            return
        placed, day, trip = self._keys(legs)
        self.unplaced += int(np.count_nonzero(self._by_the_day(legs) & ~placed))
        self._doubt_long_rows(legs)
        if legs.table.has("paid_days"):
            self._add_stated(legs, group)
        for pairs, other, rows in (
            (self._by_group, group, placed),
            (self._by_trip, trip, placed & (trip > 0)),
        ):
            pairs.add(day[rows], other[rows], legs.rows.vehicle[rows], legs.km[rows])

    def settle(self, groups: int) -> Values:
        """Each item's sum by group."""
        if not self.rates:
            return {}
        keys, group, truck, km, legs = self._by_group.whole()
        self._days, day = np.unique(keys, return_inverse=True)
        trips = np.bincount(np.searchsorted(self._days, self._by_trip.whole()[0]), minlength=len(self._days))
        most = np.ones(len(self._days), int)
        most[day] = self._count[truck]
        times = np.clip(trips, 1, most)
        self.days, day_km = int(times.sum()), np.bincount(day, km)
        self._per_km = np.divide(times, day_km, out=np.zeros(len(times)), where=day_km > 0)
        self._per_leg = (day_km == 0) * times / np.bincount(day, legs)
        shares = self._shares(day, km, legs)
        sums = {}
        for (item, rate), stated in zip(self.rates.items(), self._stated, strict=True):
            sums[item] = np.bincount(group, shares * rate[truck], groups).astype(float)
            sums[item][: len(stated)] += stated
        return sums

    def _shares(self, day: Indices, km: Floats, legs: NDArray | int) -> Floats:
        return self._per_km[day] * km + self._per_leg[day] * legs

    def days_of(self, legs: Legs) -> Floats:
        """Each leg's share of a paid day."""
        shares = np.nan_to_num(_stated_days(legs))
        if self.days:
            placed, day, _ = self._keys(legs)
            shares[placed] = self._shares(np.searchsorted(self._days, day[placed]), legs.km[placed], 1)
        return shares

    def of_legs(self, legs: Legs) -> Values:
        shares = self.days_of(legs)
        return {item: shares * rate[legs.rows.vehicle] for item, rate in self.rates.items()}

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
