"""Numbers that can be read, but are probably in the wrong unit."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import Note, warn
from .faults import WARNED_RANGES_SHOWN
from .table import Table

HEAVIEST_T = 100
FARTHEST_KM = 3_000
LONGEST_DETOUR = 100  # times the distance as the crow flies


def warn_of_rows(table: Table, suspect: NDArray[np.bool_], warning: Note) -> None:
    if suspect.any():
        warn(warning.at(table.faults.where(table.frame.index[suspect], WARNED_RANGES_SHOWN)))


def warn_of_kilograms(table: Table, column: str) -> None:
    repair = f"If these are kilograms, name the column {column.removesuffix('_t')}_kg."
    warning = Note(f"{column} is over {HEAVIEST_T} t. {repair}", "like_kilograms", column)
    warn_of_rows(table, table.numbers(column) > HEAVIEST_T, warning)


def warn_of_metres(place: str, km: Floats, straight_km: Floats | None = None) -> None:
    """`straight_km`, where it is known, has the same distances as the crow flies."""
    known = np.isfinite(km)
    longest = km.max(initial=0, where=known)
    suspect = longest > FARTHEST_KM
    if straight_km is not None:
        straight = straight_km.sum(where=known & np.isfinite(straight_km))
        suspect |= straight > 0 and km.sum(where=known) > LONGEST_DETOUR * straight
    if suspect:
        text = (
            f"distances reach {longest:,.0f} km. If they are metres, say so in the header: distance_m. "
            "For a square, you may instead paste this into the end of the settings:"
            '\n\n[units]\ndistances = "m"\n'
        )
        warn(Note(text, "like_metres", "distance_km").at(place))
