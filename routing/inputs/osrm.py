"""Road distances and times from the table service of the user's own OSRM server (HTTP API, version 1)."""

import time
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats
from coefficient_tables.display.console import say
from coefficient_tables.errors import InputError, Note
from coefficient_tables.geography import great_circle_km

from .osrm_server import Server

Points = NDArray[np.intp]
Pair = tuple[int, int]
QUIET_SECONDS = 2.0
SLIGHTLY_NEGATIVE_KM = -1.0


class Roads(NamedTuple):
    km: Floats  # NaN where there is no route
    hours: Floats  # NaN where the server gives none
    off_road_km: Floats  # from each point to the nearest road
    rerouted: list[Pair]  # negative in the table, and taken from the route service
    estimated: list[Pair]  # negative in the table, and not given by the route service either


class _Progress:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._said = time.monotonic()

    def show(self, done: int, total: int, what: str) -> None:
        if time.monotonic() - self._said >= QUIET_SECONDS:
            self._said = time.monotonic()
            self._tell(f"{done:,} of {total:,} {what}")


def _blocks(count: int, table_limit: int) -> list[tuple[Points, Points]]:
    """OSRM allows sources × destinations up to the limit's square. Nearly square blocks keep a URL short."""
    points = np.arange(count)
    columns = np.array_split(points, ceil(count / table_limit))
    most_rows = table_limit**2 // len(columns[0])
    rows = np.array_split(points, ceil(count / most_rows))
    return list(product(rows, columns))


def _joined(parts: Iterable[object]) -> str:
    return ";".join(map(str, parts))


def _table(server: Server, places: list[str], starts: Points, ends: Points) -> tuple[Floats, Floats, Floats]:
    """The km and the hours from each start to each end, and each start's km from a road."""
    sent = np.union1d(starts, ends)
    sources = _joined(np.searchsorted(sent, starts))
    destinations = _joined(np.searchsorted(sent, ends))
    if len(sent) == 1:  # OSRM refuses a request with a single coordinate
        sent = sent.repeat(2)
    query = f"sources={sources}&destinations={destinations}&annotations=distance,duration"
    reply = server.ask("table", f"{_joined(places[n] for n in sent)}?{query}")
    try:
        metres = np.array(reply["distances"], float)
        seconds = np.array(reply.get("durations") or np.full(metres.shape, np.nan), float)
        for cells in (metres, seconds):
            if cells.shape != (len(starts), len(ends)) or np.isinf(cells).any():
                raise ValueError
        off_road_m = np.zeros(len(starts))
        off_road_m[:] = [point.get("distance", 0) for point in reply.get("sources") or [{}]]
    except (KeyError, ValueError, TypeError, AttributeError):
        text = f"{server.address}: the answer has no sound table of distances; use OSRM 5.18 or later"
        raise InputError(Note(text, "bad_answer")) from None
    return metres / 1000, seconds / 3600, off_road_m / 1000


def _route(server: Server, start: str, end: str) -> tuple[float, float] | None:
    """Its km and its hours."""
    try:
        route = server.ask("route", f"{start};{end}?overview=false")["routes"][0]
        metres = float(route["distance"])
        seconds = float(route.get("duration", "nan"))
    except (InputError, LookupError, ValueError, TypeError):
        return None
    return (metres / 1000, seconds / 3600) if 0 <= metres < inf else None


def _reroute(server: Server, places: list[str], km: Floats, hours: Floats, progress: _Progress) -> list[Pair]:
    """Replaces negative cells until the route service fails, and returns those that it replaced.

    A negative cell is no rounded zero: in OSRM's issue 5106 the table gives -87 m for a route of 52 m,
    and in 7269 the points are 30 km apart. The route service does not have the fault.
    """
    negative = np.argwhere(km < 0).tolist()
    rerouted = []
    for start, end in negative:
        found = _route(server, places[start], places[end])
        if found is None:
            break
        km[start, end], hours[start, end] = found
        rerouted.append((start, end))
        progress.show(len(rerouted), len(negative), "negative distances asked again")
    return rerouted


def _estimate(server: Server, lat: Floats, lon: Floats, km: Floats, detour_factor: float) -> list[Pair]:
    """Replaces the cells that are still negative, and returns them."""
    if (km < SLIGHTLY_NEGATIVE_KM).any():
        text = (
            f"{server.address}: its table has distances as low as {np.nanmin(km):,.1f} km, and its route "
            "service gives none in their place; build the server's map again, or upgrade OSRM"
        )
        raise InputError(Note(text, "bad_answer"))
    starts, ends = np.nonzero(km < 0)
    km[starts, ends] = detour_factor * great_circle_km(lat[starts], lon[starts], lat[ends], lon[ends])
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def ask_roads(
    address: str,
    lat: Floats,
    lon: Floats,
    *,
    table_limit: int,
    timeout: float,
    detour_factor: float,
    exclude: Sequence[str],
    progress: bool,
) -> Roads:
    """The distances and times between all points."""
    tell = say if progress else lambda _: None
    server = Server(address, timeout, tell, exclude)
    if table_limit < 2 or not 0 < timeout < inf:
        text = "the table limit must be 2 or more, and the timeout finite and above zero; correct them"
        raise InputError(Note(text, "bad_option"))
    places = [f"{east:.6f},{north:.6f}" for east, north in zip(lon, lat, strict=True)]
    blocks = _blocks(len(places), table_limit)
    if len(blocks) > 1:
        tell(f"Asking for {len(places) ** 2:,} distances in {len(blocks):,} requests.")
    shown = _Progress(tell)
    km = np.empty((len(places), len(places)))
    hours = np.empty_like(km)
    off_road_km = np.zeros(len(places))
    for done, (starts, ends) in enumerate(blocks, 1):
        block = np.ix_(starts, ends)
        km[block], hours[block], off_road_km[starts] = _table(server, places, starts, ends)
        shown.show(done, len(blocks), "requests answered")
    same_place = np.equal.outer(np.array(places), np.array(places))
    km[same_place & (km <= 0)] = 0.0  # rounding can leave -0.1 m
    hours[same_place & (hours < 0)] = 0.0
    rerouted = _reroute(server, places, km, hours, shown)
    hours[~(km >= 0) | (hours < 0)] = np.nan  # no road, or a cell that is not to be believed
    estimated = _estimate(server, lat, lon, km, detour_factor)
    return Roads(km, hours, off_road_km, rerouted, estimated)
