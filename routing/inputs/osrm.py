"""Road distances from the table service of the user's own OSRM server (HTTP API, version 1)."""

import http.client
import json
import re
import urllib.error
import urllib.request
from itertools import product
from math import ceil
from typing import Any

import numpy as np

from coefficient_tables.errors import InputError, Note

from ..problem import Floats

MOST_REPLY_BYTES = 200_000_000
_REPAIRS = {
    "TooBig": "lower --table-limit to the server's --max-table-size",
    "NoSegment": "check the stops' lat and lon, and that the server's map covers them",
    "NoTable": "check that the server's map covers the stops",
}


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """The stops' coordinates go only to the address that the user gave."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _reply(server: str, url: str, timeout: float) -> dict[str, Any]:
    try:
        try:
            response = urllib.request.build_opener(_NoRedirect).open(url, timeout=timeout)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            body = response.read(MOST_REPLY_BYTES)
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        text = f"{server}: no answer ({cause}); check the address and the server, or raise --timeout"
        raise InputError(Note(text, "no_answer")) from None
    try:
        reply = json.loads(body)
        code = str(reply["code"])
    except (ValueError, KeyError, TypeError):
        text = f"{server}: the answer (HTTP {response.status}) is not OSRM's; check the address"
        raise InputError(Note(text, "bad_answer")) from None
    if code != "Ok":
        repair = _REPAIRS.get(code, "check the address, and that the server is OSRM 5.18 or later")
        text = f"{server}: OSRM answered {code} ({reply.get('message', 'no message')}); {repair}"
        raise InputError(Note(text, "request_refused"))
    return dict(reply)


def road_km(server: str, lat: Floats, lon: Floats, table_limit: int, timeout: float) -> tuple[Floats, Floats]:
    """The km between all points, NaN where there is no route; and each point's km from a road.

    No request holds more than `table_limit` coordinates.
    """
    if not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", server):
        text = f"{server!r} is not a server's address; write one such as http://localhost:5000"
        raise InputError(Note(text, "bad_address"))
    if table_limit < 2 or not timeout > 0:
        text = "the table limit must be 2 or more, and the timeout above zero; correct them"
        raise InputError(Note(text, "bad_option"))
    service = server.rstrip("/")
    if "/table/" not in server:
        service += "/table/v1/driving"
    parts = np.array_split(np.arange(len(lat)), ceil(len(lat) / (table_limit // 2)))
    km = np.empty((len(lat), len(lat)))
    off_road = np.zeros(len(lat))
    for starts, ends in product(parts, parts):
        places = ";".join(f"{lon[n]:.6f},{lat[n]:.6f}" for n in (*starts, *ends))
        numbers = [str(n) for n in range(len(starts) + len(ends))]
        query = f"sources={';'.join(numbers[: len(starts)])}&destinations={';'.join(numbers[len(starts) :])}"
        reply = _reply(server, f"{service}/{places}?{query}&annotations=distance", timeout)
        try:
            metres = np.array(reply["distances"], float)
            if metres.shape != (len(starts), len(ends)) or np.isinf(metres).any() or (metres < -1).any():
                raise ValueError
            off_road[starts] = [point.get("distance", 0) / 1000 for point in reply.get("sources") or [{}]]
        except (KeyError, ValueError, TypeError, AttributeError):
            text = f"{server}: the answer has no sound table of distances; use OSRM 5.18 or later"
            raise InputError(Note(text, "bad_answer")) from None
        km[np.ix_(starts, ends)] = np.maximum(metres, 0) / 1000  # rounding can leave -0.1 m at one address
    return km, off_road
