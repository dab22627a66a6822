"""Particles from tyres, brakes and the road (EMEP/EEA guidebook, 1.A.3.b.vi-vii, Tier 2).

TSP is total suspended particles, in g/km. The constants are in `data/constants.toml`.
"""

import numpy as np

from coefficient_tables.arrays import Floats

from .constants import CONSTANTS

PARTS = ("tyre", "brake", "road")
SIZES = ("pm10", "pm25")
WEAR_SOURCE: str = CONSTANTS["wear"]["source"]


def van_tsp(part: str) -> float:
    """A van's TSP, whatever its load."""
    return CONSTANTS["wear"][part]["van"]


def truck_tsp(part: str, axles: Floats, load_share: Floats) -> Floats:
    """A truck's TSP: a base figure, corrected for load and, for tyres, for the number of axles."""
    constants = CONSTANTS["wear"][part]
    load_correction = constants["empty"] + constants["laden"] * load_share
    if part == "tyre":
        return axles / 2 * load_correction * constants["truck"]
    return load_correction * constants["truck"]


def speed_correction(part: str, speed_kmh: Floats) -> Floats:
    """Level at low and at high speeds, and a falling line between them."""
    rule = CONSTANTS["wear"][part]["speed"]
    correction = rule["intercept"] + rule["gradient"] * speed_kmh
    correction = np.where(speed_kmh < rule["from_kmh"], rule["slow"], correction)
    return np.where(speed_kmh > rule["to_kmh"], rule["fast"], correction)


def size_share(part: str, size: str) -> float:
    """The share of a part's TSP that is PM10, or PM2.5."""
    return CONSTANTS["wear"][part][size]


def wear_particles(tsp: Floats, share: Floats, correction: Floats) -> Floats:
    """The Tier 2 equation: the g/km of one size of particle from one part."""
    return tsp * share * correction
