"""The reader of durations and times of day, such as `8:30`, `1 day, 3:27:41`, `1h 27m` and `PT1H27M`.

Every result is in hours.
"""

import datetime
import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Mask
from ...errors import Note
from ..faults import Faults
from ..formats.sources import cell_text
from ..text_columns import TEXT, joined_bytes
from .dates import DAY_S, FIRST_SERIAL, LAST_SERIAL, DateOrder, WrittenDate, checked_midnights, read_stamps
from .text import as_texts, distinct_cells, matching

# From these limits up to 59:59, a duration or a time such as 45:00 may well be minutes and seconds.
LONG_DURATION_H = 15  # the longest working day that a reduced daily rest of 9 hours leaves
LATE_TIME_H = 36  # noon of the next day

_PADDED = r"\s*0[0-9]{3}\s*"
_DIGITS = r"\s*[0-9]{3,4}\s*"
_AS_MINUTES = Note(
    "{} could be hours and minutes, or minutes and seconds; write it as 0:45:00, or as a number",
    "ambiguous_time",
)
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,4})(?: ?(?:days?|d),? ?|\.(?=\d\d:\d\d:)))?"
    r"(?P<hour>\d{1,4})(?P<mark>:| ?h ?|u)(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs?|uhr|uur|(?P<minutes>min))?",
    re.ASCII,
)
_SPOKEN_CLOCK = re.compile(r"(\d\d?)(?:\.([0-5]\d))? ?([ap]\.? ?m\.?|uhr|uur)", re.ASCII)
_AMOUNT = r"\d{1,12}(?:[.,]\d+)?"
_ISO = re.compile(rf"p(?:({_AMOUNT})d)?(?:t(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?", re.ASCII)
_PART = re.compile(rf"({_AMOUNT}) ?([a-z]+)\.?(?:,? (?:and )?)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3} ?[a-z]+")
_SECONDS: dict[str, float] = (
    dict.fromkeys(("d", "day", "days", "tag", "tage", "j", "jour", "jours"), 86_400.0)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunde", "stunden", "u", "uur"), 3600.0)
    | dict.fromkeys(("heure", "heures", "hora", "horas", "ora", "ore", "godz"), 3600.0)
    | dict.fromkeys(("m", "mn", "min", "mins", "minute", "minutes", "minuten", "minutos", "minuti"), 60.0)
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0)
    | {"ms": 0.001}
)
_DAY_ZERO_TEXT = re.compile(r"(?:1899|1900|1904)-\d\d-\d\d[ t]\d\d:\d\d:\d\d(?:\.\d+)?")


class Span(NamedTuple):
    """A length of time, and the form in which it was written.

    A `pair` is two numbers with a colon, which could also be minutes and seconds. A `day_zero` is a time that
    is written as a date at the start of a spreadsheet's calendar. Programs disagree on which day that
    calendar starts.
    """

    hours: float
    form: Literal["clock", "pair", "words", "day_zero"]


def _amount(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _from_clock(found: re.Match[str]) -> Span:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    second = _amount(found["second"])
    hours = (_amount(found["days"]) * 86_400 + hour * 3600 + int(found["minute"]) * 60 + second) / 3600
    if found["minutes"] and found["mark"] == ":" and not (found["second"] or found["days"]):
        return Span(hours / 60, "clock")
    figures_only = found["mark"] == ":" and not found["days"] and found[0][-1].isdigit()
    padded_by_excel = hour > 24 and second == 0  # Excel saves a typed 45:00 as 45:00:00
    return Span(hours, "pair" if figures_only and (not found["second"] or padded_by_excel) else "clock")


def _from_words(text: str) -> Span | None:
    iso = _ISO.fullmatch(text)
    if iso and any(iso.groups()):
        days, hours, minutes, seconds = map(_amount, iso.groups())
        return Span((days * 86_400 + hours * 3600 + minutes * 60 + seconds) / 3600, "words")
    if _PART.sub("", text) or _THOUSANDS.fullmatch(text):  # 1,500 min is left to the reader of numbers
        return None
    parts = _PART.findall(text)
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        return None
    return Span(sum(_amount(amount) * _SECONDS[unit] for amount, unit in parts) / 3600, "words")


def _hours_since_day_zero(moment: datetime.datetime) -> float | None:
    """Return the hours of a spreadsheet's time past 24:00, which arrives as a date early in 1900 or 1904."""
    moment = moment.replace(tzinfo=None)
    for zero in ((1899, 12, 31), (1899, 12, 30), (1904, 1, 1)):
        hours = (moment - datetime.datetime(*zero)).total_seconds() / 3600
        if 0 <= hours < 60 * 24:
            return hours
    return None


@lru_cache(maxsize=100_000)
def _from_text(text: str) -> Span | None:
    text = " ".join(text.lower().split())
    if spoken := _SPOKEN_CLOCK.fullmatch(text):
        text = f"{spoken[1]}:{spoken[2] or '00'} {spoken[3]}"
    if found := _CLOCK.fullmatch(text):
        return _from_clock(found)
    if _DAY_ZERO_TEXT.fullmatch(text):
        moment = pd.to_datetime(text.upper(), errors="coerce")
        hours = None if pd.isna(moment) else _hours_since_day_zero(moment)
        return None if hours is None else Span(hours, "day_zero")
    return _from_words(text) if len(text) < 80 else None


def read_span(cell: Any) -> Span | None:
    """Read a cell as a clock time or a duration. Return None for anything else, including a plain number."""
    if isinstance(cell, str):
        return _from_text(cell)
    if isinstance(cell, pd.Timedelta | np.timedelta64):
        return Span(pd.Timedelta(cell) / pd.Timedelta(hours=1), "clock")
    if isinstance(cell, datetime.timedelta):
        hours = cell.total_seconds() / 3600
    elif isinstance(cell, datetime.time):
        hours = (cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6) / 3600
    elif type(cell) is datetime.datetime:
        since_zero = _hours_since_day_zero(cell)
        if since_zero is None:
            return None
        hours = since_zero
    else:
        return _from_text(cell_text(cell))
    # A workbook does not show whether 20:00 or 20:00:00 was typed.
    whole_minutes = round(hours * 3600) % 60 == 0
    return Span(hours, "pair" if hours >= 1 and whole_minutes else "clock")


class Clocks(NamedTuple):
    """What a table's durations and times of day show about the form in which they are written."""

    written: bool = False  # whether any cell was written as a clock time
    without_colon: bool = False  # whether a time of day was written as 0600
    long_pairs: frozenset[str] = frozenset()  # the columns with a pair that is too long for hours
    days: frozenset[WrittenDate] = frozenset()  # the dates that are written with times of day
    offsets_s: frozenset[float] = frozenset()  # the offsets from UTC of those dated times

    def joined(self, other: "Clocks") -> "Clocks":
        """Combine this evidence with the evidence from more cells."""
        return Clocks._make(mine | theirs for mine, theirs in zip(self, other, strict=True))  # type: ignore[operator]


def _dated_times(cells: pd.Series) -> Mask:
    """Mark the cells that hold a date with a time. Plain numbers are hours, and never dates."""
    if cells.dtype.kind in "biufm":
        return np.zeros(len(cells), bool)
    rows = matching(cells, r".*[0-9].*[:Th ].*") & ~matching(cells, r"(1899|1900|1904)-.*")
    if rows.any():
        stamps = read_stamps(cells[rows])
        rows[rows] = stamps.dated & ~np.isnan(stamps.seconds)
    return rows


def clocks_shown(cells: pd.Series, kind: str) -> Clocks:
    """Return what a column of durations or times of day shows about the form in which they are written."""
    if cells.dtype.kind in "biufm":
        return Clocks(written=cells.dtype.kind == "m")
    if kind == "hours" and cells.dtype == TEXT and not joined_bytes(cells).translate(None, b"0123456789.,"):
        return Clocks()
    spans = [span for span in map(read_span, distinct_cells(cells)[1]) if span]
    is_long = any(span.form == "pair" and span.hours >= LONG_DURATION_H for span in spans)
    written = any(span.form != "words" for span in spans)
    clocks = Clocks(written, long_pairs=frozenset([str(cells.name)] if is_long else []))
    if kind != "time":
        return clocks
    padded = bool(matching(cells, _PADDED).any())
    stamps = read_stamps(cells[_dated_times(cells)])
    offsets_s = frozenset(stamps.offset_s[~np.isnan(stamps.offset_s)].tolist())
    written = padded or bool(stamps.days)
    return clocks.joined(Clocks(written, padded, days=frozenset(stamps.days), offsets_s=offsets_s))


def read_times(
    cells: pd.Series, kind: str, per_unit: float, clocks: Clocks, order: DateOrder, faults: Faults
) -> tuple[Floats, Mask]:
    """Return the cells' hours, and a mask of the cells that were read. The others may be plain numbers."""
    codes, distinct = distinct_cells(cells)
    spans = [read_span(cell) for cell in distinct]
    hours = np.array([span.hours if span else np.nan for span in spans], float)[codes]
    forms = np.array([span.form if span else "" for span in spans], "U8")
    taken = (forms != "")[codes]
    cause = (
        "{} is read as a spreadsheet's time past 24:00, in which 1 January 1900 is the second day; "
        "write it as 8:30 if it is on the first day"
    )
    faults.add_warning(cells, (forms == "day_zero")[codes] & (hours >= 24), cause, "day_zero")
    pairs = (forms == "pair")[codes]
    hours[pairs] = _from_pairs(cells[pairs], hours[pairs], kind, per_unit, clocks, faults)
    if kind != "time":
        return hours, taken
    dated = _dated_times(cells)
    if dated.any():
        hours[dated] = _since_first_day(cells[dated], clocks, order, faults)
    digits = matching(cells, _DIGITS) & (per_unit == 1 and clocks.without_colon)
    if digits.any():
        hours[digits] = _from_digits(cells[digits], faults)
    return hours, taken | dated | digits


def _from_pairs(
    cells: pd.Series, hours: Floats, kind: str, per_unit: float, clocks: Clocks, faults: Faults
) -> Floats:
    """Return the hours of cells such as 45:00, which may be hours and minutes or minutes and seconds.

    Under a header in minutes or seconds, one duration that is too long for hours makes its whole column
    minutes and seconds.
    """
    long = (hours >= (LATE_TIME_H if kind == "time" else LONG_DURATION_H)) & (hours < 60) & (hours != 24)
    if per_unit <= 1:
        cause = "{} is read as hours and minutes; if it is minutes and seconds, write it as 0:45:00"
        faults.add_warning(cells, long, cause, "hours_or_minutes")
    elif kind == "time":
        faults.add(cells, long, _AS_MINUTES)
    elif cells.name in clocks.long_pairs:
        cause = "{} is read as minutes and seconds, as the header suggests; write hours as 1h 30m"
        faults.add_warning(cells, hours > 0, cause, "read_as_minutes")
        return hours / 60
    else:
        cause = "{} is read as hours and minutes, though the header is not in hours; write minutes as 0:05:00"
        faults.add_warning(cells, hours >= 1, cause, "hours_or_minutes")
    return hours


def _from_digits(cells: pd.Series, faults: Faults) -> Floats:
    hour, minute = np.divmod([int(text) for text in as_texts(cells)], 100)
    sound = (minute < 60) & (hour < 48)
    cause = Note(
        "{} is not a clock time, though the table has clock times such as 0600; write it as 6:00",
        "not_a_time",
    )
    faults.add(cells, ~sound, cause)
    warning = "{} is read as a clock time without its colon, as 0600 is 6:00; write 6:00 to confirm it"
    faults.add_warning(cells, sound, warning, "clock_without_colon")
    return np.where(sound, (hour * 60 + minute) / 60, np.nan)


def _since_first_day(cells: pd.Series, clocks: Clocks, order: DateOrder, faults: Faults) -> Floats:
    """Convert dated times to hours since midnight at the start of the table's first day."""
    stamps = read_stamps(cells)
    midnights = checked_midnights(cells, stamps, order, faults)
    first_day = min(filter(None, map(order.date, clocks.days)), default=None)
    cause = (
        f"{{}} has a date, so hours are counted from midnight at the start of {first_day}, "
        "the table's first day, and later days count on past 24:00"
    )
    faults.add_warning(cells, ~np.isnat(midnights), cause, "dated_time")
    if len(clocks.offsets_s) > 1:
        cause = (
            "the table's times have several offsets from UTC, and each, such as {}, is read as its "
            "clock shows it; write them all in one offset"
        )
        faults.add_warning(cells, ~np.isnan(stamps.offset_s), cause, "offset_changes")
    whole_days = (midnights - np.datetime64(first_day, "s")) / np.timedelta64(1, "D")
    return np.asarray((whole_days * DAY_S + stamps.seconds) / 3600)


def warn_of_plain_hours(cells: pd.Series, numbers: Floats, kind: str, faults: Faults) -> None:
    """Warn of the plain `numbers`, in hours, that look like a clock time or a date."""
    numbers = np.where(np.isinf(numbers), np.nan, numbers)  # `read_amounts` refuses infinite numbers
    if cells.dtype.kind not in "biuf":
        padded = r"\s*(0[0-9]{3}|0[0-9][.,][0-5][0-9])\s*" if kind == "time" else _PADDED
        cause = "{} looks like a clock time, but is read as a number of hours; write a time as 1:30"
        filled = cells[(numbers >= 1) & ((numbers % 1 == 0) | (kind == "time"))]
        faults.add_warning(filled, matching(filled, padded), cause, "padded_hours")
    if kind != "time":
        return
    whole_clock = (numbers % 1 == 0) & (numbers % 100 < 60)
    like_clock = whole_clock & (numbers >= 100) & (numbers < 3000)
    like_clock |= whole_clock & (numbers >= 10_000) & (numbers <= 240_000) & (numbers % 10_000 < 6000)
    cause = "{} is read as that many hours; if it is a clock time, write it with a colon, as 6:00 for 600"
    faults.add_warning(cells, like_clock, cause, "hours_like_clock")
    like_serial = (numbers >= FIRST_SERIAL) & (numbers <= LAST_SERIAL) & ~like_clock
    cause = "{} is read as that many hours; if it is a spreadsheet's date, write it as 2025-03-31 08:30"
    faults.add_warning(cells, like_serial, cause, "hours_like_date")
