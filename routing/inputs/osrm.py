"""A client for the user's own OSRM server (HTTP API, version 1).

`Server` sends requests, retries them, and explains refusals. `ask_roads` uses it to fetch the road distances
and times between all points.
"""

import http.client
import ipaddress
import json
import re
import socket
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import product
from math import ceil, inf
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.display.console import say
from coefficient_tables.errors import InputError, Note
from coefficient_tables.measures import great_circle_km

MOST_REPLY_BYTES = 200_000_000
WAITS_S = (0.5, 1.0, 2.0)  # the wait before each retry, unless the server asks for a longer one
LONGEST_WAIT_S = 60
QUIET_SECONDS = 2.0  # between two reports of progress
SLIGHTLY_NEGATIVE_KM = -1.0
_TEMPORARY_STATUSES = (429, 502, 503, 504)
_TOO_LONG = ("request_too_long", "the request is too long; lower --table-limit to shorten it")
_NOT_READY = ("server_unavailable", "OSRM is down or busy; check the server, or try again later")
_NO_ACCESS = ("access_refused", "access is refused; use a server of your own, or ask whoever runs this one")
_HTTP_REFUSALS = {
    401: _NO_ACCESS,
    403: _NO_ACCESS,
    413: _TOO_LONG,
    414: _TOO_LONG,
    429: ("too_many_requests", "there were too many requests; try again later, or use a server of your own"),
    431: _TOO_LONG,
    502: _NOT_READY,
    503: _NOT_READY,
    504: _NOT_READY,
}
_REPAIRS = {
    "TooBig": "lower --table-limit to the server's --max-table-size",
    "NoSegment": "check the stops' lat and lon, and that the server's map covers them",
    "NoTable": "check that the server's map covers the stops",
}
Pair = tuple[int, int]


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """A handler that refuses redirects, so that the stops' coordinates go only to the user's address."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class _HttpReply(NamedTuple):
    status: int
    body: bytes
    retry_after_s: int


def is_this_machine(host: str) -> bool:
    host = host.lower().rstrip(".")
    if host == "localhost" or host.endswith(".localhost"):
        return True
    with suppress(OSError, ValueError):
        host = socket.inet_ntoa(socket.inet_aton(host))  # short forms, such as 127.1
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _host(address: str) -> str:
    if re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", address):
        with suppress(ValueError):
            return urlsplit(address).hostname or ""
    text = f"{address!r} is not a server's address; write one such as http://localhost:5000"
    raise InputError(Note(text, "bad_address"))


class Server:
    """A connection to an OSRM server.

    `address` is the URL of the server, or of its table service with a profile. `tell` is called with a
    message before each retry.

    Every request asks to avoid the classes of road in `exclude`.
    """

    def __init__(
        self, address: str, timeout: float, tell: Callable[[str], None], exclude: Sequence[str] = ()
    ) -> None:
        self.address = address
        self._timeout = timeout
        self._tell = tell
        self._exclude = ",".join(exclude)
        self._has_answered = False
        proxies: dict[str, str] | None = {} if is_this_machine(_host(address)) else None
        self._opener = urllib.request.build_opener(_NoRedirect, urllib.request.ProxyHandler(proxies))

    def ask(self, service: str, request: str) -> dict[str, Any]:
        """Call the `table` or `route` service and return its reply. Raise InputError unless it is Ok."""
        root, found, profile = self.address.rpartition("/table/")
        if not found:
            root = self.address.rstrip("/")
            profile = "v1/driving"
        if self._exclude:
            request += f"&exclude={self._exclude}"
        try:
            answer = self._get_with_retries(f"{root}/{service}/{profile.rstrip('/')}/{request}")
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise self._no_answer(getattr(error, "reason", error)) from None
        return self._reply(answer)

    def _get(self, url: str) -> _HttpReply:
        try:
            response = self._opener.open(url, timeout=self._timeout)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            body = response.read(MOST_REPLY_BYTES)
            if getattr(response, "length", None):
                raise http.client.IncompleteRead(body)
        self._has_answered = True
        seconds = response.headers.get("Retry-After", "").strip()
        return _HttpReply(response.status, body, int(seconds) if seconds.isdecimal() else 0)

    def _is_temporary(self, cause: object) -> bool:
        """Return whether a failure may pass. If the server has never answered, the address is wrong."""
        if isinstance(cause, ConnectionRefusedError):
            return self._has_answered
        return isinstance(cause, ConnectionError | http.client.IncompleteRead)

    def _get_with_retries(self, url: str) -> _HttpReply:
        for wait_s in WAITS_S:
            try:
                answer = self._get(url)
            except (OSError, http.client.HTTPException) as error:
                if not self._is_temporary(getattr(error, "reason", error)):
                    raise
                trouble = "The connection broke"
            else:
                if answer.status not in _TEMPORARY_STATUSES or answer.retry_after_s > LONGEST_WAIT_S:
                    return answer
                trouble = f"The server answered HTTP {answer.status}"
                wait_s = max(wait_s, answer.retry_after_s)
            self._tell(f"{trouble}; trying again in {wait_s:g} s.")
            time.sleep(wait_s)
        return self._get(url)

    def _no_answer(self, cause: object) -> InputError:
        repair = "check the address and the server"
        if isinstance(cause, TimeoutError):
            repair += ", raise --timeout, or lower --table-limit"
        elif self._is_temporary(cause):
            repair = "check the server, or lower --table-limit: some servers hang up on a long request"
        return InputError(Note(f"{self.address}: no answer ({cause}); {repair}", "no_answer"))

    def _reply(self, answer: _HttpReply) -> dict[str, Any]:
        if answer.status in _HTTP_REFUSALS:
            code, advice = _HTTP_REFUSALS[answer.status]
            text = f"{self.address}: the server answered HTTP {answer.status}: {advice}"
            raise InputError(Note(text, code))
        try:
            reply = json.loads(answer.body)
            code = str(reply["code"])
        except (ValueError, KeyError, TypeError):
            text = f"{self.address}: the answer (HTTP {answer.status}) is not OSRM's; check the address"
            raise InputError(Note(text, "bad_answer")) from None
        if code != "Ok":
            repair = _REPAIRS.get(code, "check the address, and that the server is OSRM 5.18 or later")
            if self._exclude and code == "InvalidValue":
                repair = (
                    f"the server's profile must list {self._exclude} as excludable; "
                    "OSRM's own car profile takes one of ferry, motorway and toll"
                )
            text = f"{self.address}: OSRM answered {code} ({reply.get('message', 'no message')}); {repair}"
            raise InputError(Note(text, "request_refused"))
        return dict(reply)


class Roads(NamedTuple):
    km: Floats  # NaN where there is no route
    hours: Floats  # NaN where the server gives none
    off_road_km: Floats  # from each point to the nearest road
    rerouted: list[Pair]  # the pairs that were negative in the table, and came from the route service
    estimated: list[Pair]  # the negative pairs for which the route service gave no distance either


class _Progress:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._said = time.monotonic()

    def show(self, done: int, total: int, what: str) -> None:
        if time.monotonic() - self._said >= QUIET_SECONDS:
            self._said = time.monotonic()
            self._tell(f"{done:,} of {total:,} {what}")


def _blocks(count: int, table_limit: int) -> list[tuple[Indices, Indices]]:
    """Split the matrix into blocks of sources and destinations, one for each request.

    OSRM allows sources × destinations up to the square of its limit. Nearly square blocks keep the URL short.
    """
    points = np.arange(count)
    columns = np.array_split(points, ceil(count / table_limit))
    most_rows = table_limit**2 // len(columns[0])
    rows = np.array_split(points, ceil(count / most_rows))
    return list(product(rows, columns))


def _joined(parts: Iterable[object]) -> str:
    return ";".join(map(str, parts))


def _table(
    server: Server, places: list[str], starts: Indices, ends: Indices
) -> tuple[Floats, Floats, Floats]:
    """Fetch the km and the hours from each start to each end, and each start's km from the nearest road."""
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
        text = f"{server.address}: the answer has no valid table of distances; use OSRM 5.18 or later"
        raise InputError(Note(text, "bad_answer")) from None
    return metres / 1000, seconds / 3600, off_road_m / 1000


def _route(server: Server, start: str, end: str) -> tuple[float, float] | None:
    """Ask the route service for one road's km and hours. Return None if it gives no usable answer."""
    try:
        route = server.ask("route", f"{start};{end}?overview=false")["routes"][0]
        metres = float(route["distance"])
        seconds = float(route.get("duration", "nan"))
    except (InputError, LookupError, ValueError, TypeError):
        return None
    return (metres / 1000, seconds / 3600) if 0 <= metres < inf else None


def _reroute(server: Server, places: list[str], km: Floats, hours: Floats, progress: _Progress) -> list[Pair]:
    """Replace negative distances with those of the route service, until it fails. Return the pairs.

    A negative cell is not a rounded zero: in OSRM's issue 5106 the table gives -87 m for a route of 52 m,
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
    """Estimate the distances that are still negative from straight lines. Return the pairs."""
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
    """Fetch the road distances and times between all points."""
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
    hours[~(km >= 0) | (hours < 0)] = np.nan  # There is no road, or the cell cannot be trusted.
    estimated = _estimate(server, lat, lon, km, detour_factor)
    return Roads(km, hours, off_road_km, rerouted, estimated)
