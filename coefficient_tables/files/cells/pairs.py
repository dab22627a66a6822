"""The reader of cells with two values: a time window (`08:00-12:00`) or coordinates (`50.85, 4.35`).

This module only cuts a cell in two. The readers of times and numbers then read each half.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from ...arrays import Floats
from ...errors import Note
from ..columns import Column, Layout
from ..faults import Faults
from .dates import date_order, looks_like_moment
from .numbers import Marks
from .times import Clocks, clocks_shown, read_span
from .typed import Formats, read_in_range

Halves = tuple[str, str]  # an empty half is an open end of a window

LONGEST_CELL = 120
_NOT_A_WINDOW = Note(
    "{} is not a time window; write one such as 08:00-12:00, before 12:00 or after 14:00", "not_a_window"
)
_SEVERAL_WINDOWS = Note(
    "{} holds several windows, and a stop can have only one; keep the window in which to serve the stop",
    "several_windows",
)
_NOT_COORDINATES = Note(
    "{} is not a latitude and a longitude; write them in degrees, as in 50.85, 4.35", "not_coordinates"
)

_ANY_TIME = ("any", "anytime", "any time", "all day", "24/7")
_FROM = r"from|von|ab|van|vanaf|de|desde|das|dalle|od"
_UNTIL = r"to|until|till|bis|tot|à|a|hasta|até|às|alle|do"
_OPENING = re.compile(rf"(?:between|zwischen|tussen|entre|{_FROM}) ")
_ONLY_START = re.compile(rf"(?:(?:after|not before|nach|na|après|{_FROM}) |>=? ?|≥ ?)(.+)")
_ONLY_END = re.compile(r"(?:(?:before|by|not after|vor|voor|avant|until|till|bis|tot|hasta) |<=? ?|≤ ?)(.+)")
_DASH = re.compile(rf" ?(?:--?|~|\.\.+) ?| (?:{_UNTIL}) ")
_COMMA_OR_AND = re.compile(r" ?[,;/] ?| (?:and|und|en|et|y) ")
_BETWEEN_WINDOWS = re.compile(r" ?[,;/|&+] ?| [^\W\d]+ | ")
_PLAIN_TIME = re.compile(r"(\d\d?(?:[.,]\d\d?)?) ?(?:h|hrs?|u)?|([0-4]?\d[0-5]\d) ?(?:h|hrs?)?", re.ASCII)
_DOTTED_CLOCK = re.compile(r"\d\d?\.[0-5]\d")
_DATED = re.compile(r"(.{6,}?[ t])\d\d?:\d\d.*")
_WITH_OFFSET = re.compile(r"[\d-]{10}t[\d:.]+-\d\d:?\d\d")

_DEGREES = r"[-+]?\d{1,3}(?:[.,]\d+)?"
_WKT = re.compile(rf"(?:srid=4326;)?point ?z? ?\( ?({_DEGREES}) ({_DEGREES})(?: [-\d.]+)? ?\)")
_POINT = re.compile(
    rf"(?:geo:|lat(?:itude)? ?[:=]? ?)?({_DEGREES}) ?°? ?([ns]?)(?: ?[,;/|] ?| )"
    rf"(?:(?:lon|lng|long|longitude) ?[:=]? ?)?({_DEGREES}) ?°? ?([ew]?)"
)


def _tidied(cell: str) -> str:
    """Return a cell in lower case, with plain dashes and spaces, and without brackets around it."""
    text = " ".join(re.sub(r"[\u2010-\u2015\u2212]", "-", cell).lower().split())
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def _time(text: str) -> str | None:
    """Return one end of a window in a form that the reader of times accepts, or None if it is not a time."""
    if plain := _PLAIN_TIME.fullmatch(text):
        return plain[2] or plain[1].replace(",", ".")
    text = {"noon": "12:00"}.get(text, text)
    if span := read_span(text):
        return None if span.form == "words" else text
    return text.upper() if _DATED.fullmatch(text) and looks_like_moment(text.upper()) else None


def _completed(start: str, end: str) -> Halves:
    """Return both ends of a window, each completed with a date or an `am` or `pm` that only the other has."""
    dated = _DATED.fullmatch(start.lower())
    if dated and not _DATED.fullmatch(end.lower()):
        return start, dated[1].upper() + end
    half_day = re.search(r"([ap])\.? ?m\.?$", end)
    same_half = read_span(f"{start} {half_day[1]}m") if half_day else None
    closes = read_span(end)
    if half_day and same_half and closes:
        other_half = "p" if half_day[1] == "a" else "a"
        is_24_hour = int(re.split(r"\D", start)[0]) > 12
        if not is_24_hour:
            return f"{start} {half_day[1] if same_half.hours < closes.hours else other_half}m", end
    return start, end


@lru_cache(maxsize=10_000)
def window_halves(cell: str) -> Halves | None:
    """Return the start and the end of a window, or None if the cell does not hold exactly one window."""
    text = _tidied(cell)
    if text in _ANY_TIME:
        return "", ""
    if len(text) > LONGEST_CELL or _WITH_OFFSET.fullmatch(text):
        return None
    if (found := _ONLY_END.fullmatch(text)) and (end := _time(found[1])):
        return "", end
    if (found := _ONLY_START.fullmatch(text)) and (start := _time(found[1])):
        return start, ""
    opening = _OPENING.match(text)
    text = text[opening.end() :] if opening else text
    cuts = list(_DASH.finditer(text))
    if opening or ":" in text:  # 8,12 could be a number, and 8/12 a date
        cuts += _COMMA_OR_AND.finditer(text)
    for cut in cuts:
        start, end = _time(text[: cut.start()]), _time(text[cut.end() :])
        if start and end:
            return _completed(start, end)
    return None


@lru_cache(maxsize=10_000)
def _has_several_windows(cell: str) -> bool:
    text = _tidied(cell)[:LONGEST_CELL]
    cuts = _BETWEEN_WINDOWS.finditer(text)
    rests = [text[cut.end() :] for cut in cuts if window_halves(text[: cut.start()])]
    return any(window_halves(rest) or _has_several_windows(rest) for rest in rests)


def point_halves(cell: str) -> Halves | None:
    """Return the latitude and the longitude that a cell holds, or None. WKT has the longitude first."""
    text = _tidied(cell)
    if found := _WKT.fullmatch(text):
        return found[2].replace(",", "."), found[1].replace(",", ".")
    found = _POINT.fullmatch(text)
    if not found or re.fullmatch(r"[-+\d]+,[\d.]+,\d+|[-+\d]+,\d+", text):  # a comma may be a decimal mark
        return None
    lat, north_or_south, lon, east_or_west = found.groups()
    lat = f"-{lat}" if north_or_south == "s" else lat
    lon = f"-{lon}" if east_or_west == "w" else lon
    return lat.replace(",", "."), lon.replace(",", ".")


def is_window(cell: str) -> bool:
    """Tell whether a cell holds one time window or several."""
    return bool(window_halves(cell)) or _has_several_windows(cell)


def is_point(cell: str) -> bool:
    """Tell whether a cell holds two numbers that could be degrees. Two whole numbers are too coarse."""
    halves = point_halves(cell)
    return halves is not None and "." in "".join(halves)


def _is_of_times(column: Column) -> bool:
    return column.halves[0].kind == "time"


def pairs_fit(column: Column, samples: Sequence[str]) -> bool:
    """Tell whether at least half of the sample cells hold the two values that this column expects."""
    fits = is_window if _is_of_times(column) else is_point
    return 2 * sum(map(fits, samples)) >= len(samples)


def _with_colons(cells: pd.Series, halves: list[pd.Series], faults: Faults) -> list[pd.Series]:
    """Rewrite halves such as 12.30 as 12:30, unless another half, such as 8.5, shows decimal hours."""
    has_decimals = any(
        re.fullmatch(r"\d+\.\d+", text) and not _DOTTED_CLOCK.fullmatch(text)
        for half in halves
        for text in half
    )
    dotted = [half.str.fullmatch(_DOTTED_CLOCK.pattern).astype(bool) for half in halves]
    start, end = (rows & ~half.str.endswith(".00") for rows, half in zip(dotted, halves, strict=True))
    reading = "hours with decimals, as 12.30 is 12:18" if has_decimals else "clock times, as 12.30 is 12:30"
    cause = f"{{}} is read as {reading}; write the times with a colon to be sure"
    faults.add_warning(cells, start | end, cause, "dotted_time")
    if has_decimals:
        return halves
    return [half.mask(rows, half.str.replace(".", ":")) for rows, half in zip(dotted, halves, strict=True)]


def read_pairs(column: Column, cells: pd.Series, layout: Layout, faults: Faults) -> tuple[list[Floats], bool]:
    """Return the values of each half of a column of text, and whether they were written as clock times."""
    cut = window_halves if _is_of_times(column) else point_halves
    pairs = [cut(cell) if cell else ("", "") for cell in cells]
    unread = pd.Series([pair is None for pair in pairs], cells.index, bool)
    halves = [
        pd.Series([pair[n] if pair else "" for pair in pairs], cells.index, object, cells.name)
        for n in (0, 1)
    ]
    clocks = Clocks()
    if _is_of_times(column):
        several = cells[unread].map(_has_several_windows).astype(bool)
        faults.add(cells[unread], several, _SEVERAL_WINDOWS)
        faults.add(cells[unread], ~several, _NOT_A_WINDOW)
        halves = _with_colons(cells, halves, faults)
        clocks = clocks_shown(pd.concat(halves, ignore_index=True), "time")._replace(without_colon=True)
    else:
        faults.add(cells, unread, _NOT_COORDINATES)
    formats = Formats(Marks({}, stated="."), date_order(set(clocks.days), layout.date_order), clocks)
    values = [
        read_in_range(part, half, 1.0, formats, faults)
        for part, half in zip(column.halves, halves, strict=True)
    ]
    return values, _is_of_times(column) and any(any(half) for half in halves)
