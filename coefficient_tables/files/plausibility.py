"""Numbers that can be read, but are probably in the wrong unit or the wrong column."""

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from . import Table
from .faults import row_ranges

Floats = NDArray[np.float64]
EARTH_RADIUS_KM = 6371.0088
HEAVIEST_T = 100
FARTHEST_KM = 3_000
EUROPE = {"lat": (27, 72), "lon": (-32, 45)}


def great_circle_km(lat: Floats, lon: Floats, to_lat: Floats | float, to_lon: Floats | float) -> Floats:
    """By the haversine formula, on a sphere."""
    lat, lon, to_lat, to_lon = (np.radians(degrees) for degrees in (lat, lon, to_lat, to_lon))
    haversine = (
        np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _warn_of_rows(table: Table, doubtful: NDArray[np.bool_], doubt: str) -> None:
    if doubtful.any():
        warn(f"{table.faults.place}, row {row_ranges(table.frame.index[doubtful], 8)}: {doubt}")


def warn_of_kilograms(table: Table, column: str) -> None:
    repair = f"If these are kilograms, name the column {column.removesuffix('_t')}_kg."
    _warn_of_rows(table, table.numbers(column) > HEAVIEST_T, f"{column} is over {HEAVIEST_T} t. {repair}")


def warn_of_metres(place: str, km: Floats, straight_km: Floats | None = None) -> bool:
    """`straight_km`, where it is known, has the same distances as the crow flies."""
    known = np.isfinite(km)
    longest = km.max(initial=0, where=known)
    doubtful = longest > FARTHEST_KM
    if straight_km is not None and (straight := straight_km.sum(where=known & np.isfinite(straight_km))) > 0:
        doubtful |= km.sum(where=known) > 100 * straight
    if doubtful:
        warn(
            f"{place}: distances reach {longest:,.0f} km. If they are metres, say so in the header: "
            "distance_m."
        )
    return bool(doubtful)


def _in_europe(lat: float, lon: float) -> bool:
    return all(low <= value <= high for value, (low, high) in zip((lat, lon), EUROPE.values(), strict=True))


def warn_of_coordinates(table: Table) -> None:
    lat, lon = table.numbers("lat"), table.numbers("lon")
    if not (known := np.isfinite(lat + lon)).any():
        return
    middle = float(np.median(lat[known])), float(np.median(lon[known]))
    away, if_swapped = great_circle_km(lat, lon, *middle), great_circle_km(lon, lat, *middle)
    swapped = (away > 100) & (if_swapped < away / 5)
    _warn_of_rows(table, swapped, "lat and lon look swapped; check them.")
    stray = ((away > FARTHEST_KM / 2) | ((lat == 0) & (lon == 0))) & ~swapped
    _warn_of_rows(table, stray, "lat and lon are both zero, or far from the other stops; check them.")
    if not _in_europe(*middle) and _in_europe(*middle[::-1]):
        warn(
            f"{table.faults.place}: the stops would be in Europe if lat and lon were swapped; "
            "check the columns."
        )
