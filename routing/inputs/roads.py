"""Plausibility checks of the stops' coordinates and of the road matrices.

The matrices are compared with the coordinates and with each other. Every threshold here is our own, and is
wide enough for rounded cells, one-way streets and a detour round a bay.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.formats.sources import Sheet, place_of
from coefficient_tables.files.headers.guessing import is_other_name
from coefficient_tables.files.headers.paste import quoted
from coefficient_tables.files.table import FARTHEST_KM, warn_of_metres, warn_of_rows
from coefficient_tables.measures import EARTH_RADIUS_KM, MILE_KM, great_circle_km

from ..problem import TOLERANCE, Stop

EUROPE = {"lat": (27, 72), "lon": (-32, 45)}
# A stop looks swapped if it is this far from the others, and swapping brings it this many times nearer.
SWAPPED_FROM_KM = 100
SWAPPED_TIMES_NEARER = 5
# A stop is an outlier if it is this far from the middle, and this many times as far as the bulk of the stops.
OUTLIER_FROM_KM = 200
OUTLIER_DEPOT_FROM_KM = 500  # a depot may well serve a distant town
OUTLIER_TIMES_FARTHER = 10
ROAD_LATITUDES = (-56, 72)  # from Cape Horn to the North Cape


def straight_lines_km(lat: Floats, lon: Floats) -> Floats:
    """Return the great-circle distances between all places, with NaN for a place with no coordinates.

    One matrix product keeps this quick.
    """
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


def _is_outlier(away_km: Floats, is_depot: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the stops that lie far outside the bulk of the stops.

    The bulk is all places except the farthest two or the farthest tenth, and is at least half of them.
    """
    places_km = np.unique(away_km[np.isfinite(away_km)])
    outside = min(max(2, len(places_km) // 10), (len(places_km) - 1) // 2)
    bulk_km = places_km[-1 - outside]
    far = away_km > np.where(is_depot, OUTLIER_DEPOT_FROM_KM, OUTLIER_FROM_KM)
    return np.asarray((far & (away_km > OUTLIER_TIMES_FARTHER * bulk_km)) | (away_km > FARTHEST_KM / 2))


def warn_of_coordinates(table: Table) -> None:
    """Warn of stops whose lat and lon look swapped, or that lie far from all the others."""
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
    outliers = (_is_outlier(away_km, is_depot) | ((lat == 0) & (lon == 0))) & ~swapped
    named = listing(
        f"{name} ({km:,.0f} km away)" for name, km in zip(ids[outliers], away_km[outliers], strict=True)
    )
    text = f"lat and lon are both zero, or far from the other stops, for {named}; check them."
    warn_of_rows(table, outliers, Note(text, "stray_coordinates", "lat"))
    if not _in_europe(middle_lat, middle_lon) and _in_europe(middle_lon, middle_lat):
        text = "the stops would be in Europe if lat and lon were swapped; check the columns."
        warn(Note(text, "swapped_coordinates", "lat").at(table.faults.place))
    elif not ROAD_LATITUDES[0] <= middle_lat <= ROAD_LATITUDES[1]:
        region = "Antarctica or its seas" if middle_lat < 0 else "the high Arctic"
        text = (
            f"at latitude {middle_lat:.1f} the stops lie in {region}; check whether lat and lon are swapped."
        )
        warn(Note(text, "swapped_coordinates", "lat").at(table.faults.place))


DURATION = Column("duration_h", "hours", required=True, blank=True, aliases=("time_h", "travel_time_h"))
SLOWEST_KMH = 3  # if minutes are read as hours, any lawful speed comes out below this
FASTEST_KMH = 150
SHORTEST_JUDGED_KM = 1  # on a shorter road, rounding or one traffic light decides the speed
SAME_PLACE_KM = 1  # how far rounding and the way to the nearest road may move a stop
SAME_PLACE_H = 0.5  # a longer drive shows that two stops are different places
# A plausible road is between these multiples of the straight line, plus a long way round.
LEAST_DETOUR = 0.9
MOST_DETOUR = 10
LONGEST_WAY_ROUND_KM = 100
# A road may be this many times as long as the way back, plus the slack, since some streets are one-way.
MOST_ONE_WAY_RATIO = {"km": 1.5, "h": 2}
ONE_WAY_SLACK = {"km": 5, "h": 0.5}
ROADS_SHOWN = 5
SAMPLED_STOPS = 200  # this many stops are enough to find a typical value
LANDMARKS = 8  # the stops from which two others are compared, to tell whether they are one place

# Programs fill the cell of a missing road with a placeholder: nines, a power of ten, or the largest
# integer of 16 or 32 bits.
_PLACEHOLDER = re.compile(r"9{3,}|10{4,}|32767|65535|2147483647|4294967295")
# A matrix has been converted by now, so its placeholder may have been written in any of these units.
_WRITTEN_UNITS: dict[str, dict[str, float]] = {
    "km": {"km": 1, "m": 1000, "miles": 1 / MILE_KM},
    "h": {"h": 1, "min": 60, "s": 3600},
    "EUR": {"EUR": 1},
}
_LEAVE_BLANK = "leave the cell of the distances blank where there is no road"


def _named(roads: Mask, ids: Sequence[str]) -> str:
    """Describe some roads for a message, and name the stop that most of them have in common."""
    count = int(np.count_nonzero(roads))
    starts = np.flatnonzero(roads.any(axis=1))[:ROADS_SHOWN]
    pairs = [(start, end) for start in starts for end in np.flatnonzero(roads[start])[:ROADS_SHOWN]]
    names = listing(f"{ids[start]} to {ids[end]}" for start, end in pairs[:ROADS_SHOWN])
    text = f"{counted(count, 'road')} ({names}{', ...' if count > ROADS_SHOWN else ''})"
    of_stop = roads.sum(axis=0) + roads.sum(axis=1)
    second, first = np.argsort(of_stop)[-2:]
    if of_stop[first] > of_stop[second] and 3 * of_stop[first] > count:
        share = "all" if of_stop[first] == count else f"{of_stop[first]:,} of them"
        text += f", {share} to or from stop {ids[first]}"
    return text


def _typical_ratio(above: Floats, below: Floats, judged: Mask) -> float:
    """Return the median of `above / below` over a sample of the `judged` roads, or NaN if there are none."""
    rows = np.flatnonzero(judged.any(axis=1))
    if not len(rows):
        return np.nan
    rows = rows[:: len(rows) // SAMPLED_STOPS + 1]
    return float(np.median(above[rows][judged[rows]] / below[rows][judged[rows]]))


def _as_placeholder(value: float, unit: str) -> str:
    """Return the value as it was written if it is a usual placeholder for "no road", such as 9999."""
    for written_unit, factor in _WRITTEN_UNITS[unit].items():
        written = value * factor
        whole = round(written)
        if abs(written - whole) < 1e-6 * written and _PLACEHOLDER.fullmatch(str(whole)):
            return f"{whole} {written_unit}"
    return ""


def _find_placeholders(cells: Floats, roads: Mask, unit: str, ids: Sequence[str]) -> tuple[Mask, list[Note]]:
    """Find placeholders for "no road", which stand far above all real values.

    Returns the roads that have real values, and a warning about the others.
    """
    real = roads
    marks = []
    largest = cells.max(initial=0, where=real)
    while largest > 0:
        lower = real & (cells < largest)
        next_largest = cells.max(initial=0, where=lower)
        mark = _as_placeholder(float(largest), unit)
        repeats = np.count_nonzero(real) - np.count_nonzero(lower)
        # A remote stop has long roads too, but not three of one length in both directions.
        stands_out = 0 < 20 * next_largest < largest and repeats >= 6 and unit != "EUR"
        least_gap = 10 if mark.startswith("10") else 1.5  # a round number may well be real
        if not (stands_out or (mark and (largest > least_gap * next_largest or repeats >= 6))):
            break
        marks.append(mark or f"{largest:,.10g} {unit}")
        real = lower
        largest = next_largest
    if not marks:
        return roads, []
    text = (
        f"{' or '.join(marks)} looks like a mark for 'no road', but is taken as it stands on "
        f"{_named(roads & ~real, ids)}; {_LEAVE_BLANK}."
    )
    if any(mark.endswith("000 km") for mark in marks):
        text += " If they are metres, write these cells in km, as the others are."
    return real, [Note(text, "like_no_road")]


def _false_zeros(km: Floats, roads: Mask, straight_km: Floats, hours: Floats | None) -> Mask:
    """Mark the roads of 0 km whose two ends cannot be the same place."""
    zeros = roads & (km == 0)
    starts, ends = np.nonzero(zeros)
    apart = straight_km[starts, ends] > SAME_PLACE_KM
    apart |= roads[ends, starts] & (km[ends, starts] > ONE_WAY_SLACK["km"])
    if hours is not None:
        apart |= hours[starts, ends] > SAME_PLACE_H
    # Without coordinates there is still a test: two stops at one place are equally far from any third stop.
    unplaced = np.isnan(straight_km[starts, ends])
    for landmark in np.linspace(0, len(km) - 1, min(LANDMARKS, len(km)), dtype=int):
        away_km = np.where(roads[landmark], km[landmark], np.nan)
        nearer_km = np.minimum(away_km[starts], away_km[ends])
        farther_km = np.maximum(away_km[starts], away_km[ends])
        apart |= unplaced & (farther_km > 2 * nearer_km + ONE_WAY_SLACK["km"])
    zeros[starts, ends] = apart
    return zeros


def _against_straight_lines(km: Floats, roads: Mask, straight_km: Floats, ids: Sequence[str]) -> list[Note]:
    """Warn of roads that are shorter than the straight line between their ends, or very much longer."""
    detour = _typical_ratio(km, straight_km, roads & (straight_km > 2 * SAME_PLACE_KM))
    if detour > MOST_DETOUR**2:  # these are metres, which have their own warning
        return []
    warnings = []
    repair = "check lat and lon, and that each row and column stands under its own id"
    short = roads & (km < LEAST_DETOUR * straight_km - SAME_PLACE_KM)
    if short.any():
        text = f"the distance is shorter than the straight line on {_named(short, ids)}; {repair}."
        if 1 / MILE_KM <= detour < 1 and not (short & (km * MILE_KM < LEAST_DETOUR * straight_km)).any():
            text += " If the distances are miles, say so in the header: distance_mi."
        warnings.append(Note(text, "shorter_than_straight", "distance_km"))
    long = roads & (km > MOST_DETOUR * straight_km + LONGEST_WAY_ROUND_KM)
    if long.any():
        text = (
            f"the distance is over {MOST_DETOUR} times the straight line on {_named(long, ids)}; "
            f"{repair}, and {_LEAVE_BLANK}."
        )
        warnings.append(Note(text, "long_detour", "distance_km"))
    return warnings


def _lopsided_stops(cells: Floats, roads: Mask, unit: str, ids: Sequence[str]) -> list[Note]:
    """Warn of stops whose row and column disagree, which suggests that one is shifted or misplaced."""
    longer = roads & roads.T & (cells > MOST_ONE_WAY_RATIO[unit] * cells.T + ONE_WAY_SLACK[unit])
    unlike = longer.sum(axis=0) + longer.sum(axis=1)
    lopsided = np.flatnonzero((unlike >= 3) & (3 * unlike >= roads.sum(axis=1)))
    if not len(lopsided):
        return []
    names = listing((ids[stop] for stop in lopsided[np.argsort(-unlike[lopsided])]), ROADS_SHOWN)
    text = (
        f"many roads to {names} differ greatly from the way back; check that the row and "
        "the column are not shifted, and are not those of another stop."
    )
    return [Note(text, "row_unlike_column")]


def _distance_warnings(
    km: Floats, roads: Mask, hours: Floats | None, stops: Sequence[Stop], place: str
) -> tuple[Mask, list[Note]]:
    """Check the distances. Returns the roads that have a usable length, and the warnings."""
    ids = [stop.id for stop in stops]
    straight_km = straight_lines_km(
        np.array([stop.lat for stop in stops]), np.array([stop.lon for stop in stops])
    )
    roads, warnings = _find_placeholders(km, roads, "km", ids)
    warn_of_metres(place, np.where(roads[0], km[0], np.nan), straight_km[0])
    zeros = _false_zeros(km, roads, straight_km, hours)
    if zeros.any():
        text = (
            f"the distance between different places is 0 on {_named(zeros, ids)}. A plan drives such a road "
            f"for nothing; fill in its length, or {_LEAVE_BLANK}."
        )
        warnings.append(Note(text, "zero_distance", "distance_km"))
    roads = roads & (km > 0)
    warnings += _against_straight_lines(km, roads, straight_km, ids)
    warnings += _lopsided_stops(km, roads, "km", ids)
    return roads, warnings


def _unit_warning(typical_kmh: float) -> Note | None:
    """Return a warning if the typical speed suggests that the times are in another unit."""
    if SLOWEST_KMH <= typical_kmh <= FASTEST_KMH:
        return None
    text = f"with these times a typical road is driven at {typical_kmh:,.5g} km/h."
    where = "in the corner cell or the list's header"
    if typical_kmh > FASTEST_KMH:
        text += f" Check the unit of the times {where} (duration_h for hours), and the unit of the distances."
        return Note(text, "too_fast", DURATION.name)
    word, unit = ("minutes", "min") if 60 * typical_kmh >= SLOWEST_KMH else ("seconds", "s")
    text += f" If the times are {word}, write duration_{unit} {where}."
    text += f' For a square, you may instead write durations = "{unit}" under [units] in the settings.'
    return Note(text, f"like_{word}", DURATION.name)


def _time_warnings(hours: Floats, km: Floats, roads: Mask, ids: Sequence[str]) -> list[Note]:
    """Warn of roads with no time, and of speeds that no truck drives. `hours` is 0 for a blank cell."""
    timed, warnings = _find_placeholders(hours, roads & (hours > 0), "h", ids)
    untimed = roads & (hours == 0)
    if untimed.any():
        text = f"the time is blank or 0 on {_named(untimed, ids)}, where any allowed speed may be driven."
        warnings.append(Note(text, "blank_durations", DURATION.name))
    if not timed.any():
        return warnings
    if of_unit := _unit_warning(_typical_ratio(km, hours, timed)):
        return [*warnings, of_unit]
    absurd = timed & (km >= SHORTEST_JUDGED_KM) & ((km < SLOWEST_KMH * hours) | (km > FASTEST_KMH * hours))
    if absurd.any():
        text = (
            f"the speed is under {SLOWEST_KMH} or over {FASTEST_KMH} km/h on {_named(absurd, ids)}; check it."
        )
        warnings.append(Note(text, "odd_road_speed", DURATION.name))
    return [*warnings, *_lopsided_stops(hours, timed, "h", ids)]


def _one_way_only(cells: Floats, roads: Mask, what: str, ids: Sequence[str]) -> list[Note]:
    """Warn if no toll or speed limit is given for both directions, since each may be meant for both."""
    given = roads & roads.T & ~np.isnan(cells)
    if not given.any() or (given & given.T).any():
        return []
    text = (
        f"a {what} is given in one direction only on {_named(given, ids)}, so the way back has none; "
        f"give the way back its own {what}."
    )
    return [Note(text, "one_way_only")]


def _closed_roads(limit_kmh: Floats, roads: Mask, lowest_kmh: float, ids: Sequence[str]) -> list[Note]:
    """Warn of the `roads` that no vehicle can drive, because their limit is under every speed level."""
    closed = roads & (limit_kmh < lowest_kmh - TOLERANCE)
    if not closed.any():
        return []
    text = (
        f"the limit is under the lowest speed level of {lowest_kmh:g} km/h on {_named(closed, ids)}, so no "
        "vehicle drives there. Add a lower level to speeds_kmh, or leave the cell blank if there is no limit."
    )
    return [Note(text, "limit_too_low", "limit_kmh")]


def road_warnings(
    stops: Sequence[Stop],
    km: Floats,
    hours: Floats | None,
    toll_eur: Floats | None,
    limit_kmh: Floats | None,
    lowest_kmh: float,
    sources: Mapping[str, Source],
) -> list[Note]:
    """Check all the matrices, whose tables are in `sources`. A blank toll or speed limit is NaN."""
    ids = [stop.id for stop in stops]
    places = {name: place_of(source) for name, source in sources.items()}
    roads = np.isfinite(km)
    np.fill_diagonal(roads, False)
    warnings = {}
    if "distances" in places:
        roads, warnings["distances"] = _distance_warnings(km, roads, hours, stops, places["distances"])
    roads &= km > 0
    if hours is not None:
        warnings["durations"] = _time_warnings(hours, km, roads, ids)
    if toll_eur is not None:
        _, warnings["tolls"] = _find_placeholders(np.nan_to_num(toll_eur), roads, "EUR", ids)
        warnings["tolls"] += _one_way_only(toll_eur, roads, "toll", ids)
    if limit_kmh is not None:
        warnings["speed_limits"] = _one_way_only(limit_kmh, roads, "speed limit", ids)
        if hours is not None:  # A road whose own speed keeps the limit needs no speed level.
            roads &= km > (limit_kmh + TOLERANCE) * hours
        warnings["speed_limits"] += _closed_roads(limit_kmh, roads, lowest_kmh, ids)
    return [note.at(places[name]) for name, notes in warnings.items() for note in notes]


def unused_times(distances: Source, unread_headers: Sequence[str]) -> list[Note]:
    """If a list of distances has an unread column of road times, say how to plan with it."""
    headers = [header for header in unread_headers if is_other_name("durations", [DURATION], header)]
    if not headers:
        return []
    repair = "name the same table as the durations too"
    if isinstance(distances, Path | Sheet):
        section = "sheets" if isinstance(distances, Sheet) else "files"
        repair = f"write durations = {quoted(distances.name)} under [{section}] in the settings"
    text = f"{place_of(distances)}: to plan with the road times in column {headers[0]!r}, {repair}."
    return [Note(text, "unused_durations", DURATION.name)]
