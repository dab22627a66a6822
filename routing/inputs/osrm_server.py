"""Requests to the user's own OSRM server: where they go, when they are repeated, and what a refusal means."""

import http.client
import ipaddress
import json
import re
import socket
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from coefficient_tables.errors import InputError, Note

MOST_REPLY_BYTES = 200_000_000
WAITS_S = (0.5, 1.0, 2.0)  # before each new try, unless the server asks for longer
LONGEST_WAIT_S = 60
_PASSING_STATUSES = (429, 502, 503, 504)
_TOO_LONG = ("request_too_long", "the request is too long for it; lower --table-limit, which shortens it")
_NOT_READY = ("server_unavailable", "OSRM is down or busy behind this address; check it, or try again later")
_NO_ACCESS = ("access_refused", "it does not let us in; use a server of your own, or ask who runs this one")
_HTTP_REFUSALS = {
    401: _NO_ACCESS,
    403: _NO_ACCESS,
    413: _TOO_LONG,
    414: _TOO_LONG,
    429: ("too_many_requests", "it has had too many requests; try again later, or use a server of your own"),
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


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """The stops' coordinates go only to the address that the user gave."""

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
    """`address` is that of the server, or of its table service with a profile. `tell` hears of each wait.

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
        """The reply of the `table` or the `route` service, if its code is Ok."""
        root, found, profile = self.address.rpartition("/table/")
        if not found:
            root = self.address.rstrip("/")
            profile = "v1/driving"
        if self._exclude:
            request += f"&exclude={self._exclude}"
        try:
            answer = self._get_patiently(f"{root}/{service}/{profile.rstrip('/')}/{request}")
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

    def _may_pass(self, cause: object) -> bool:
        """A connection that breaks may hold the next time. One that was never made has a wrong address."""
        if isinstance(cause, ConnectionRefusedError):
            return self._has_answered
        return isinstance(cause, ConnectionError | http.client.IncompleteRead)

    def _get_patiently(self, url: str) -> _HttpReply:
        for wait_s in WAITS_S:
            try:
                answer = self._get(url)
            except (OSError, http.client.HTTPException) as error:
                if not self._may_pass(getattr(error, "reason", error)):
                    raise
                trouble = "The connection broke"
            else:
                if answer.status not in _PASSING_STATUSES or answer.retry_after_s > LONGEST_WAIT_S:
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
        elif self._may_pass(cause):
            repair = "check the server, or lower --table-limit: some hang up on a long request"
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
                    "OSRM's own for cars takes one of ferry, motorway and toll"
                )
            text = f"{self.address}: OSRM answered {code} ({reply.get('message', 'no message')}); {repair}"
            raise InputError(Note(text, "request_refused"))
        return dict(reply)
