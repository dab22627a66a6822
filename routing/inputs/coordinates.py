"""The stops' coordinates: distances as the crow flies, and places that look wrong."""

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import Note, warn
from coefficient_tables.files import Table
from coefficient_tables.files.plausibility import FARTHEST_KM, warn_of_rows
from coefficient_tables.geography import great_circle_km

Floats = NDArray[np.float64]
EUROPE = {"lat": (27, 72), "lon": (-32, 45)}
# A stop looks swapped if it is this far from the others, and swapping brings it this many times nearer.
SWAPPED_FROM_KM = 100
SWAPPED_TIMES_NEARER = 5


def _in_europe(lat: float, lon: float) -> bool:
    return all(low <= value <= high for value, (low, high) in zip((lat, lon), EUROPE.values(), strict=True))


def warn_of_coordinates(table: Table) -> None:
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
    warn_of_rows(table, swapped, Note("lat and lon look swapped; check them.", "swapped_coordinates", "lat"))
    stray = ((away_km > FARTHEST_KM / 2) | ((lat == 0) & (lon == 0))) & ~swapped
    text = "lat and lon are both zero, or far from the other stops; check them."
    warn_of_rows(table, stray, Note(text, "stray_coordinates", "lat"))
    if not _in_europe(middle_lat, middle_lon) and _in_europe(middle_lon, middle_lat):
        text = "the stops would be in Europe if lat and lon were swapped; check the columns."
        warn(Note(text, "swapped_coordinates", "lat").at(table.faults.place))
