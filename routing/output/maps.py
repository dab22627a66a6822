"""The layout of a plan's map. `templates/routes.html` draws the map, and `routes.js` zooms and pans it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import counted
from coefficient_tables.measures import EARTH_RADIUS_KM

from ..plans import Leg, Plan
from ..problem import Problem, Stop
from .wording import (
    clock_text,
    place_text,
    reload_text,
    route_name,
    route_summary,
    speed_text,
    stop_lines,
    times_text,
)

# Lengths are in the units of the drawing, each about a pixel on a desktop's screen.
WIDTH = 960
HEIGHTS = (360, 680)  # the least and the most
MARGIN = 55
LONGEST_SCALE_BAR = 160
NUMBER_WIDTH = 20
ARROW_NEEDS = 44  # the length of a leg that has room for an arrow between two numbers

NAMED_UP_TO = 40  # With more stops than this, their names would hide the map.
DENSE_FROM = 150  # With this many stops or more, numbers and arrows keep further apart.
LARGEST_SKETCH = 1_500  # the most stops that are placed from their distances alone
SPEEDS_IN_THE_LEGEND = 8
RELOADS_LISTED = 5  # in a depot's tooltip
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Marker(NamedTuple):
    """A depot, an unserved stop, or one visit of a route to a stop."""

    stop: Stop
    kind: str  # the stop's kind, or "unserved"
    lines: list[str]  # the lines of its tooltip
    route: int = 0  # the route's number, from 1; 0 for a depot or an unserved stop
    number: int = 0  # the stop's number on the driver's sheet


class Pin(NamedTuple):
    """A marker at its place."""

    marker: Marker
    xy: Floats
    shift: Floats  # an offset on the screen, which parts it from other markers at the same place
    from_zoom: float  # the least zoom at which there is room for its number
    name: str  # empty if a marker above it, at the same place, has that name


class Line(NamedTuple):
    """A leg, with an arrow on it."""

    start: Floats
    end: Floats
    arrow_xy: Floats
    degrees: float
    from_zoom: float  # the least zoom at which there is room for the arrow
    speed_colour: str


class DrawnRoute(NamedTuple):
    name: str
    summary: str
    lines: list[Line]
    farthest_xy: Floats  # the stop farthest from the route's start, where the route's number is written


class RouteMap(NamedTuple):
    width: float
    height: float
    geographic: bool  # False if the map is a sketch from the distances
    named: bool  # whether the stops' names are written beside them
    dense: bool
    km_per_unit: float
    scale_km: float
    routes: list[DrawnRoute]
    pins: list[Pin]
    speed_colours: dict[str, str]  # by line of the legend


def _sketch(distances_km: Floats) -> Floats:
    """Place the stops in a plane so as to keep their distances, by classical scaling (Torgerson, 1952)."""
    km = np.minimum(distances_km, distances_km.T)
    longest = km.max(initial=1, where=np.isfinite(km))
    squares = np.where(np.isfinite(km), km, longest) ** 2
    np.fill_diagonal(squares, 0)
    centred = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()) / 2
    values, vectors = np.linalg.eigh(centred)
    largest_two = [-1, -2]
    return vectors[:, largest_two] * np.sqrt(np.maximum(values[largest_two], 0))


def _projected(lon: Floats, lat: Floats) -> Floats:
    """Return each point's km east and north of the middle of all points, from coordinates in radians.

    The projection is the azimuthal equidistant one.
    """
    middle_lat = lat.mean()
    lon = lon - np.arctan2(np.sin(lon).mean(), np.cos(lon).mean())
    east = np.cos(lat) * np.sin(lon)
    north = np.cos(middle_lat) * np.sin(lat) - np.sin(middle_lat) * np.cos(lat) * np.cos(lon)
    up = np.sin(middle_lat) * np.sin(lat) + np.cos(middle_lat) * np.cos(lat) * np.cos(lon)
    km = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return np.column_stack([km * np.sin(bearing), km * np.cos(bearing)])


def _fitted(places_km: Floats) -> tuple[Floats, float, float]:
    """Fit the places into the drawing. Return their positions, the drawing's height, and its km per unit."""
    extent_km = np.maximum(np.ptp(places_km, axis=0), 0.1)
    km_per_unit = float((extent_km / (np.array([WIDTH, HEIGHTS[1]]) - 2 * MARGIN)).max())
    height = max(round(extent_km[1] / km_per_unit) + 2 * MARGIN, HEIGHTS[0])
    middle_km = (places_km.min(axis=0) + places_km.max(axis=0)) / 2
    xy = (places_km - middle_km) / km_per_unit * [1, -1] + [WIDTH / 2, height / 2]
    return xy.round(3), height, km_per_unit


def _round_length(most: float) -> float:
    """Return the largest length up to `most` that is 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(most))
    return float(power * max((step for step in (2, 5) if step * power <= most), default=1))


def _speed_classes(problem: Problem, speeds_kmh: Floats) -> dict[str, Mask]:
    """Group the legs for the legend: by speed or, if there are too many speeds, by bands of speed."""
    levels = np.unique(speeds_kmh)
    names = [speed_text(problem, float(level)) for level in levels]
    if len(levels) <= SPEEDS_IN_THE_LEGEND and len(set(names)) == len(names):
        return {name: speeds_kmh == level for name, level in zip(names, levels, strict=True)}
    bands = MaxNLocator(SPEEDS_IN_THE_LEGEND, steps=[1, 2, 5, 10], integer=True)
    edges = np.asarray(bands.tick_values(levels[0], levels[-1]))
    band = np.searchsorted(edges[1:-1], speeds_kmh, side="right")
    return {f"{low:g} to {high:g}": band == n for n, (low, high) in enumerate(pairwise(edges))}


def _speed_colours(problem: Problem, legs: list[Leg]) -> tuple[dict[str, str], dict[float, str]]:
    """Return the colour of each line of the legend, and the colour of each speed that is driven."""
    speeds_kmh = np.array([leg.speed_kmh for leg in legs if leg.km != 0])
    classes = _speed_classes(problem, speeds_kmh)
    colours = map(to_hex, mpl.colormaps["plasma"](np.linspace(0.05, 0.8, len(classes))))
    legend = {}
    by_speed: dict[float, str] = {}
    for (name, members), colour in zip(classes.items(), colours, strict=True):
        if members.any():
            legend[f"{name} km/h"] = colour
            by_speed |= dict.fromkeys(speeds_kmh[members], colour)
    return legend, by_speed


def _markers(plan: Plan) -> Iterator[Marker]:
    """Yield the markers in drawing order, so that no visit hides a depot or an unserved stop."""
    problem = plan.problem
    reloads: defaultdict[str, list[str]] = defaultdict(list)  # by depot
    for route, itinerary in enumerate(plan.itineraries, 1):
        name = route_name(route, itinerary)
        has_reloads = len(itinerary.trips) > 1
        for arrival in itinerary.arrivals:
            stop = arrival.leg.stop
            if arrival.reloaded:
                begin = clock_text(problem, arrival.leg.begin_h)
                reloads[stop.id].append(f"{name}, {begin}. {reload_text(arrival)}")
            elif arrival.number:
                trip = f", trip {arrival.trip}" if has_reloads else ""
                visit = f"{name}{trip}, stop {arrival.number}"
                lines = [place_text(stop), visit, times_text(problem, arrival), *stop_lines(problem, stop)]
                yield Marker(stop, stop.kind, lines, route, arrival.number)
    for stop in problem.stops:
        if stop.id in plan.unserved:
            yield Marker(stop, "unserved", [place_text(stop), "Unserved", *stop_lines(problem, stop)])
    for stop in problem.stops:
        if stop.kind == "depot":
            listed = reloads[stop.id][:RELOADS_LISTED]
            lines = [place_text(stop), "Depot", *stop_lines(problem, stop), *listed]
            if unlisted := reloads[stop.id][RELOADS_LISTED:]:
                lines.append(f"The drivers' sheets have {counted(len(unlisted), 'more reload')}.")
            yield Marker(stop, "depot", lines)


def _pins(markers: list[Marker], places: dict[str, Floats], room: float) -> list[Pin]:
    """Place the markers. Markers at the same place are spread out on a spiral.

    A marker's number is shown from the zoom at which no later marker lies within `room` of it.
    """
    xy = np.array([places[marker.stop.id] for marker in markers])
    taken: Counter[tuple[float, ...]] = Counter()
    written = set()
    pins = []
    for n in reversed(range(len(markers))):
        turn = taken[tuple(xy[n])]
        taken[tuple(xy[n])] += 1
        angle = turn * GOLDEN_ANGLE
        shift = NUMBER_WIDTH * np.sqrt(turn) * np.array([np.cos(angle), np.sin(angle)])
        gaps = np.hypot(*(xy[n:] - xy[n]).T)
        from_zoom = room / gaps.min(initial=np.inf, where=gaps > 0)
        name = markers[n].stop.name or markers[n].stop.id
        pins.append(Pin(markers[n], xy[n], shift, from_zoom, "" if (name, *xy[n]) in written else name))
        written.add((name, *xy[n]))
    return pins[::-1]


def _line(start: Floats, end: Floats, speed_colour: str, room: float) -> Line:
    across, down = end - start
    # The arrow stands past the middle, so that it does not cover the arrow of a leg in the other direction.
    arrow_xy = start + 0.56 * (end - start)
    degrees = np.degrees(np.arctan2(down, across))
    return Line(start, end, arrow_xy, degrees, room / np.hypot(across, down), speed_colour)


def route_map(plan: Plan) -> RouteMap | None:
    """Lay out a plan's map. Return None if the stops lack coordinates, and are too few or many to sketch."""
    problem = plan.problem
    stops = problem.stops
    lon_lat = np.radians([(stop.lon, stop.lat) for stop in stops])
    geographic = bool(np.isfinite(lon_lat).all())
    if not geographic and not 2 <= len(stops) <= LARGEST_SKETCH:
        return None
    xy, height, km_per_unit = _fitted(_projected(*lon_lat.T) if geographic else _sketch(problem.km))
    places = {stop.id: place for stop, place in zip(stops, xy, strict=True)}
    dense = len(stops) >= DENSE_FROM
    spacing = 2.5 if dense else 1

    legend, by_speed = _speed_colours(problem, [leg for route in plan.itineraries for leg in route.legs])
    routes = []
    for number, itinerary in enumerate(plan.itineraries, 1):
        lines = []
        for leg in itinerary.legs:
            start = places[leg.origin.id]
            end = places[leg.stop.id]
            if (start != end).any():
                lines.append(_line(start, end, by_speed.get(leg.speed_kmh, "grey"), spacing * ARROW_NEEDS))
        visited = np.array([places[leg.stop.id] for leg in itinerary.legs])
        farthest = np.hypot(*(visited - places[itinerary.legs[0].origin.id]).T).argmax()
        routes.append(
            DrawnRoute(route_name(number, itinerary), route_summary(itinerary), lines, visited[farthest])
        )

    return RouteMap(
        width=WIDTH,
        height=height,
        geographic=geographic,
        named=len(stops) <= NAMED_UP_TO,
        dense=dense,
        km_per_unit=km_per_unit,
        scale_km=_round_length(LONGEST_SCALE_BAR * km_per_unit),
        routes=routes,
        pins=_pins(list(_markers(plan)), places, spacing * NUMBER_WIDTH * 0.8),
        speed_colours=legend,
    )
