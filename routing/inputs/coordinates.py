"""The stops' coordinates: distances as the crow flies, and places that look wrong."""

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note, listing, warn
from coefficient_tables.files import Table
from coefficient_tables.files.plausibility import FARTHEST_KM, warn_of_rows
from coefficient_tables.geography import EARTH_RADIUS_KM, great_circle_km

EUROPE = {"lat": (27, 72), "lon": (-32, 45)}
# A stop looks swapped if it is this far from the others, and swapping brings it this many times nearer.
SWAPPED_FROM_KM = 100
SWAPPED_TIMES_NEARER = 5
# A stop looks stray if it is this far from the middle, and this many times as far as the bulk of the stops.
STRAY_FROM_KM = 200
STRAY_DEPOT_FROM_KM = 500  # a depot may well serve a distant town
STRAY_TIMES_FARTHER = 10
ROAD_LATITUDES = (-56, 72)  # from Cape Horn to the North Cape


def straight_lines_km(lat: Floats, lon: Floats) -> Floats:
    """Between all places, and NaN for one with no coordinates. One matrix product keeps this quick."""
    lat = np.radians(lat)
    lon = np.radians(lon)
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    lines = points @ points.T
    np.clip(lines, -1, 1, out=lines)
    np.arccos(lines, out=lines)
    lines *= EARTH_RADIUS_KM
    return np.asarray(lines)


def _in_europe(lat: float, lon: float) -> bool:
    return all(low <= value <= high for value, (low, high) in zip((lat, lon), EUROPE.values(), strict=True))


def _is_stray(away_km: Floats, is_depot: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The bulk is all places but the farthest two or the farthest tenth, and at least half of them."""
    places_km = np.unique(away_km[np.isfinite(away_km)])
    outside = min(max(2, len(places_km) // 10), (len(places_km) - 1) // 2)
    bulk_km = places_km[-1 - outside]
    far = away_km > np.where(is_depot, STRAY_DEPOT_FROM_KM, STRAY_FROM_KM)
    return np.asarray((far & (away_km > STRAY_TIMES_FARTHER * bulk_km)) | (away_km > FARTHEST_KM / 2))


def warn_of_coordinates(table: Table) -> None:
    ids = np.array(table.texts("id"), object)
    lat = table.numbers("lat")
    lon = table.numbers("lon")
    known = np.isfinite(lat + lon)
    if not known.any():
        return
    middle_lat = float(np.median(lat[known]))
    middle_lon = float(np.median(lon[known]))
    away_km = great_circle_km(lat, lon, middle_lat, middle_lon)
    if_swapped_km = great_circle_km(lon, lat, middle_lat, middle_lon)
    swapped = (away_km > SWAPPED_FROM_KM) & (if_swapped_km < away_km / SWAPPED_TIMES_NEARER)
    text = f"lat and lon look swapped for {listing(ids[swapped])}; check them."
    warn_of_rows(table, swapped, Note(text, "swapped_coordinates", "lat"))
    is_depot = np.array(table.texts("kind"), object) == "depot"
    stray = (_is_stray(away_km, is_depot) | ((lat == 0) & (lon == 0))) & ~swapped
    named = listing(
        f"{name} ({km:,.0f} km away)" for name, km in zip(ids[stray], away_km[stray], strict=True)
    )
    text = f"lat and lon are both zero, or far from the other stops, for {named}; check them."
    warn_of_rows(table, stray, Note(text, "stray_coordinates", "lat"))
    if not _in_europe(middle_lat, middle_lon) and _in_europe(middle_lon, middle_lat):
        text = "the stops would be in Europe if lat and lon were swapped; check the columns."
        warn(Note(text, "swapped_coordinates", "lat").at(table.faults.place))
    elif not ROAD_LATITUDES[0] <= middle_lat <= ROAD_LATITUDES[1]:
        region = "Antarctica or its seas" if middle_lat < 0 else "the high Arctic"
        text = (
            f"at latitude {middle_lat:.1f} the stops lie in {region}; check whether lat and lon are swapped."
        )
        warn(Note(text, "swapped_coordinates", "lat").at(table.faults.place))
