"""The conversions and the tolerance that all three packages use, and distances on the earth."""

import numpy as np

from .arrays import Floats

DAY_H = 24
KG_PER_T = 1000
MILE_KM = 1.609344
ROUNDING = 1e-9  # two figures that differ by less than this share are taken as equal
EARTH_RADIUS_KM = 6371.0088


def great_circle_km(lat: Floats, lon: Floats, to_lat: Floats | float, to_lon: Floats | float) -> Floats:
    """Return the km between points that are given in degrees, by the haversine formula on a sphere."""
    lat, lon, to_lat, to_lon = (np.radians(degrees) for degrees in (lat, lon, to_lat, to_lon))
    haversine = (
        np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
