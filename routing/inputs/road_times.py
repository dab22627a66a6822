"""The hours that each road takes, and whether the speeds that follow can be believed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.files import Column, Source
from coefficient_tables.files.formats.blocks import Sheet, place_of
from coefficient_tables.files.headers.guessing import is_other_name
from coefficient_tables.files.headers.paste import quoted

from ..problem import Floats

DURATION = Column("duration_h", "hours", required=True, blank=True, aliases=("time_h", "travel_time_h"))
# Our own bounds. Minutes that are read as hours make less than 3 km/h of any lawful speed.
SLOWEST_KMH = 3
FASTEST_KMH = 150
SHORTEST_JUDGED_KM = 1  # on a shorter road, rounding or one traffic light decides the speed
ROADS_SHOWN = 5


def _named(roads: NDArray[np.bool_], ids: Sequence[str]) -> str:
    count = int(roads.sum())
    firsts = (divmod(cell, len(ids)) for cell in np.flatnonzero(roads)[:ROADS_SHOWN].tolist())
    names = listing(f"{ids[start]} to {ids[end]}" for start, end in firsts)
    return f"{counted(count, 'road')} ({names}{', ...' if count > ROADS_SHOWN else ''})"


def _unit_doubt(typical_kmh: float) -> Note | None:
    if SLOWEST_KMH <= typical_kmh <= FASTEST_KMH:
        return None
    text = f"with these times a typical road is driven at {typical_kmh:,.5g} km/h."
    where = "in the corner cell or the list's header"
    if typical_kmh > FASTEST_KMH:
        text += f" Check that the unit {where} is theirs (duration_h for hours), and that of the distances."
        return Note(text, "too_fast", DURATION.name)
    word, unit = ("minutes", "min") if 60 * typical_kmh >= SLOWEST_KMH else ("seconds", "s")
    return Note(f"{text} If they are {word}, write duration_{unit} {where}.", f"like_{word}", DURATION.name)


def road_time_doubts(hours: Floats, km: Floats, ids: Sequence[str]) -> list[Note]:
    """Roads that have no time, and speeds that no truck drives. `hours` is 0 where it is blank."""
    roads = np.isfinite(km) & (km > 0)
    np.fill_diagonal(roads, False)
    timed = roads & (hours > 0)
    doubts = []
    if (roads & ~timed).any():
        text = f"there is no time for {_named(roads & ~timed, ids)}, where any allowed speed may be driven."
        doubts.append(Note(text, "blank_durations", DURATION.name))
    if not timed.any():
        return doubts
    kmh = km[timed] / hours[timed]
    if of_unit := _unit_doubt(float(np.median(kmh))):
        return [*doubts, of_unit]
    absurd = timed & (km >= SHORTEST_JUDGED_KM)
    absurd[timed] &= (kmh < SLOWEST_KMH) | (kmh > FASTEST_KMH)
    if absurd.any():
        text = (
            f"the speed is under {SLOWEST_KMH} or over {FASTEST_KMH} km/h on {_named(absurd, ids)}; check it."
        )
        doubts.append(Note(text, "odd_road_speed", DURATION.name))
    return doubts


def unused_times(distances: Source, unread_headers: Sequence[str]) -> list[Note]:
    """How to ask for the road times that a list of distances also has."""
    headers = [header for header in unread_headers if is_other_name("durations", [DURATION], header)]
    if not headers:
        return []
    repair = "name the same table as the durations too"
    if isinstance(distances, Path | Sheet):
        section = "sheets" if isinstance(distances, Sheet) else "files"
        repair = f"write durations = {quoted(distances.name)} under [{section}] in the settings"
    text = f"{place_of(distances)}: to plan with the road times in column {headers[0]!r}, {repair}."
    return [Note(text, "unused_durations", DURATION.name)]
