"""Which of a vehicle's fills and legs belong together. Dates are days since 1970, or NaN."""

import numpy as np

from ...curves.equations import Floats
from ..trips.timing import Mask, Moments

GRACE_DAYS = 3  # a weekend and a day: our assumption of how far a fill may lie from its driving


def day_numbers(dates: Moments) -> Floats:
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[D]").astype(float))


def _month_start(days: Floats, months_on: int = 0) -> Floats:
    months = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    return np.where(np.isnan(days), np.nan, day_numbers(months + np.timedelta64(months_on, "M")))


def month_end(days: Floats) -> Floats:
    return _month_start(days, 1) - 1


def within_period(fill_days: Floats, first_days: Floats, last_days: Floats) -> Mask:
    """The fills in the period of all the trips.

    An end of the card that overhangs the trips by no more than `GRACE_DAYS` was drawn for them, and
    is taken whole. One that runs on belongs to other trips, and is cut at these trips' date.
    """
    inside = np.ones(len(fill_days), bool)
    if not len(first_days) or np.isnan(first_days).any():
        return inside
    if fill_days.min() < first_days.min() - GRACE_DAYS:
        inside &= fill_days >= first_days.min()
    if fill_days.max() > last_days.max() + GRACE_DAYS:
        inside &= fill_days <= last_days.max()
    return inside


def matched(fill_days: Floats, first_days: Floats, last_days: Floats) -> tuple[Mask, Mask]:
    """One vehicle's fills that have a leg, and its legs that have a fill.

    The two meet in the same calendar month, or within `GRACE_DAYS`. A leg with no date meets every fill.
    """
    undated = np.isnan(first_days)
    opens = np.where(undated, -np.inf, np.minimum(_month_start(first_days), first_days - GRACE_DAYS))
    closes = np.where(undated, np.inf, np.maximum(month_end(last_days), last_days + GRACE_DAYS))
    fills = np.sort(fill_days)
    has_fill = np.searchsorted(fills, closes, "right") > np.searchsorted(fills, opens, "left")
    opened = np.searchsorted(np.sort(opens), fill_days, "right")
    closed = np.searchsorted(np.sort(closes), fill_days, "left")
    return opened > closed, has_fill
