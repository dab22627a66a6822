"""Particles from tyres, brakes and the road (EMEP/EEA guidebook, 1.A.3.b.vi-vii, Tier 2)."""

import numpy as np
from numpy.typing import NDArray

from ..curves.equations import Floats
from .constants import CONSTANTS

PARTS = ("tyre", "brake", "road")
SIZES = ("pm10", "pm25")


def speed_correction(part: str, speed_kmh: Floats) -> Floats:
    rule = CONSTANTS["wear"][part]["speed"]
    between = rule["intercept"] + rule["gradient"] * speed_kmh
    return np.select(
        [speed_kmh < rule["from_kmh"], speed_kmh > rule["to_kmh"]], [rule["slow"], rule["fast"]], between
    )


def wear(
    part: str, size: str, van: NDArray[np.bool_], axles: Floats, speed_kmh: Floats, load_share: Floats
) -> Floats:
    """g/km: total suspended particles × size fraction × speed correction.

    `axles` is NaN for a vehicle that is no truck; if it is no van either, so is the result.
    """
    rule = CONSTANTS["wear"][part]
    pairs = axles / 2 if part == "tyre" else axles / axles
    truck = pairs * (rule["empty"] + rule["laden"] * load_share) * rule["truck"]
    return np.where(van, rule["van"], truck) * rule[size] * speed_correction(part, speed_kmh)
