"""One vehicle's factor: measured over modelled energy, summed over the readings that are not wild.

A ratio of sums is what makes an audit of the same legs come to the measured total. Days are counted
from 1970, and are NaN where a reading has no date. The thresholds are our assumptions.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Mask

FEWEST_READINGS = 5
LEAST_KM = 500
LEAST_KM_OF_FEW_FILLS = 2_000  # a card may hold one sum for a month
SIGMA_PER_MAD = 1.4826  # of a normal distribution
WILD_SIGMAS = 4.0
NEVER_WILD_WITHIN = 1.25  # times the median ratio, either way
WILD_FILL = 2.5  # times the median
FOLDS = 5
FEWEST_DAYS = 5  # with a reading, on each side of a drift
DRIFT_SIGMAS = 4.5  # more than a single test needs, because the day is picked as the most telling of many
LEAST_DRIFT = 0.03  # as a share of the earlier factor


class Readings(NamedTuple):
    """Legs with a measurement, or fills with the legs before them, in the order of time."""

    measured: Floats  # without what idling took
    modelled: Floats  # at a factor of 1, and over 0
    km: Floats
    day: Floats  # on which the leg began, or the fill was bought
    are_fills: bool

    def part(self, kept: Mask) -> "Readings":
        return Readings(
            self.measured[kept], self.modelled[kept], self.km[kept], self.day[kept], self.are_fills
        )

    def dated(self) -> "Readings":
        return self.part(~np.isnan(self.day))


class Forecast(NamedTuple):
    """How well the latest readings are predicted from the readings before them."""

    readings: int = 0
    error: float = np.nan
    error_no_factor: float = np.nan


class Drift(NamedTuple):
    """A change in a vehicle's factor."""

    day: float  # of the first recent reading
    earlier_factor: float
    recent_factor: float


def day_text(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def _wild_fills(readings: Readings) -> Mask:
    """A fill that is huge in itself and for its km, or km that are huge in themselves and for their fill.

    The second is a mistyped distance. A small fill alone is never wild, since the next makes up for it.
    """
    is_wild = np.zeros(len(readings.km), bool)
    for amount, other in ((readings.measured, readings.modelled), (readings.modelled, readings.measured)):
        ratio = amount / np.maximum(other, np.finfo(float).eps)
        is_wild |= (amount > WILD_FILL * np.median(amount)) & (ratio > WILD_FILL * np.median(ratio))
    return is_wild


def _wild_legs(readings: Readings) -> Mask:
    """Hampel's rule on the logarithm of the ratio. No fuel at all is always wild."""
    is_wild = readings.measured <= 0
    if is_wild.all():
        return is_wild
    logs = np.log(readings.measured[~is_wild] / readings.modelled[~is_wild])
    distance = np.abs(logs - np.median(logs))
    limit = max(WILD_SIGMAS * SIGMA_PER_MAD * float(np.median(distance)), np.log(NEVER_WILD_WITHIN))
    is_wild[~is_wild] = distance > limit
    return is_wild


def wild(readings: Readings) -> Mask:
    if not len(readings.km):
        return np.zeros(0, bool)
    return _wild_fills(readings) if readings.are_fills else _wild_legs(readings)


def is_enough(readings: Readings) -> bool:
    sound = readings.part(~wild(readings))
    if sound.are_fills and sound.km.sum() >= LEAST_KM_OF_FEW_FILLS:
        return True
    return bool(len(sound.km) >= FEWEST_READINGS and sound.km.sum() >= LEAST_KM)


def fitted_factor(readings: Readings) -> float:
    sound = readings.part(~wild(readings))
    return float(sound.measured.sum() / sound.modelled.sum()) if len(sound.km) else np.nan


def median_error(readings: Readings, factor: Floats | float) -> float:
    """The median miss as a share of the measurement, with the wild readings among them."""
    predicted = factor * readings.modelled
    used = readings.measured > 0
    if not used.any():
        return np.nan
    return float(np.median(np.abs(predicted[used] / readings.measured[used] - 1)))


def held_out_error(readings: Readings) -> float:
    """`median_error` when each fifth of the period is predicted from the other four."""
    count = len(readings.km)
    if count < FOLDS:
        return np.nan
    fold = np.arange(count) * FOLDS // count
    factors = np.array([fitted_factor(readings.part(fold != n)) for n in range(FOLDS)])
    return median_error(readings, factors[fold])


def forecast(readings: Readings) -> Forecast:
    """Predict the latest fifth of the dated readings. A day is never split, since its rows have no order."""
    dated = readings.dated()
    if not len(dated.day):
        return Forecast()
    is_latest = dated.day >= dated.day[len(dated.day) * (FOLDS - 1) // FOLDS]
    earlier = dated.part(~is_latest)
    latest = dated.part(is_latest)
    if not is_enough(earlier):
        return Forecast()
    return Forecast(len(latest.day), median_error(latest, fitted_factor(earlier)), median_error(latest, 1.0))


def _daily_sums(readings: Readings) -> Readings:
    """One reading for each day. The legs of a day share its weather and work, so they are not independent."""
    days, of_reading = np.unique(readings.day, return_inverse=True)
    measured = np.bincount(of_reading, readings.measured).astype(float)
    modelled = np.bincount(of_reading, readings.modelled).astype(float)
    km = np.bincount(of_reading, readings.km).astype(float)
    return Readings(measured, modelled, km, days, readings.are_fills)


def _likeliest_change(daily: Readings) -> float:
    """The day that parts high ratios from low ones best, by the standardised sum of their ranks.

    Ranks need no rule for wild readings, which would take a large and recent change for wild.
    """
    count = len(daily.day)
    ranks = pd.Series(daily.measured / daily.modelled).round(9).rank().to_numpy()
    days_before = np.arange(FEWEST_DAYS, count - FEWEST_DAYS + 1)
    excess = np.cumsum(ranks - ranks.mean())[days_before - 1]
    scores = np.abs(excess) / np.sqrt(days_before * (count - days_before))
    return float(daily.day[days_before[scores.argmax()]])


def _noise_of_difference(earlier: Readings, recent: Readings) -> float:
    """The standard error of the difference of two factors, from the scatter of the days about their own."""
    squared_misses = 0.0
    squared_sizes = 0.0
    squared_weights = 0.0
    days = 0
    for period in (earlier, recent):
        daily = _daily_sums(period.part(~wild(period)))
        squared_misses += np.square(daily.measured - fitted_factor(period) * daily.modelled).sum()
        squared_sizes += np.square(daily.modelled).sum()
        squared_weights += np.square(daily.modelled / daily.modelled.sum()).sum()
        days += len(daily.day)
    if days < 2 * FEWEST_DAYS:
        return np.inf
    variance_of_a_day = squared_misses / squared_sizes * days / (days - 2)
    return float(np.sqrt(variance_of_a_day * squared_weights))


def drift(readings: Readings) -> Drift | None:
    """The change from earlier to recent readings, if it is beyond their noise and large enough to matter."""
    dated = readings.dated()
    daily = _daily_sums(dated)
    if len(daily.day) < 2 * FEWEST_DAYS:
        return None
    day = _likeliest_change(daily)
    earlier = dated.part(dated.day < day)
    recent = dated.part(dated.day >= day)
    if not (is_enough(earlier) and is_enough(recent)):
        return None
    found = Drift(day, fitted_factor(earlier), fitted_factor(recent))
    change = abs(found.recent_factor - found.earlier_factor)
    matters = change >= LEAST_DRIFT * found.earlier_factor
    is_beyond_noise = change > DRIFT_SIGMAS * _noise_of_difference(earlier, recent)
    return found if matters and is_beyond_noise else None
