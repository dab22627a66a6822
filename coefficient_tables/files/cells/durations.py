"""One cell as a clock time or a duration: `8:30`, `1 day, 3:27:41`, `1h 27m`, `PT1H27M41S`."""

import datetime
import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..formats.blocks import cell_text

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

    A `pair` is two numbers with a colon, which could also be minutes and seconds. `day_zero` is a
    date at the beginning of a spreadsheet's calendar, which programs count from different days.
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
    """A spreadsheet's 24:00 and later, which arrives as a date in January 1900 or 1904."""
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
    """None for a plain number, and for anything else that is no clock time or duration."""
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
