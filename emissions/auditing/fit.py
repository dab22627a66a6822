"""One vehicle's factor: measured over modelled energy, summed over the readings that are not wild.

A ratio of sums is what makes an audit of the same legs come to the measured total. The thresholds
are our assumptions.
"""

from typing import NamedTuple

import numpy as np

from ..curves.edition import Mask
from ..curves.equations import Floats

FEWEST_READINGS = 5
LEAST_KM = 500
LEAST_KM_OF_FEW_FILLS = 2_000  # a card may hold one sum for a month
SIGMA_PER_MAD = 1.4826  # of a normal distribution
WILD_SIGMAS = 4.0
NEVER_WILD_WITHIN = 1.25  # times the median ratio, either way
WILD_FILL = 2.5  # times the median
FOLDS = 5


class Readings(NamedTuple):
    """Legs with a measurement, or fills with the legs before them, in the order of time."""

    measured: Floats  # without what idling took
    modelled: Floats  # at a factor of 1, and over 0
    km: Floats
    are_fills: bool

    def part(self, kept: Mask) -> "Readings":
        return Readings(self.measured[kept], self.modelled[kept], self.km[kept], self.are_fills)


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
