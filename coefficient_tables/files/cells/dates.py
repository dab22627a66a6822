"""The reader of dates, with or without a time. A date that could be read in two ways is refused.

For speed, a timestamp is cut at its first colon. A million distinct timestamps have only some thousands of
distinct first halves (the date and the hour) and second halves (the rest), and each distinct half is parsed
once.
"""

import datetime
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays import Floats, Mask, Moments
from ...errors import Note
from ..faults import Faults
from ..formats.sources import cell_text
from ..text_columns import TEXT, from_arrow
from .text import as_texts, is_missing, matching

DAY_S = 86_400
SERIAL_ZERO = np.datetime64("1899-12-30", "s")  # day 0 of Excel's count, for dates since March 1900
FIRST_SERIAL = 29_221  # 1 January 1980
LAST_SERIAL = 73_050  # 31 December 2099
_NO_MOMENT = np.datetime64("NaT", "s")
_NO_CLOCK = "no clock"  # stands for the minutes of a date that has no time

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.] ?)?(\d\d|(?<=\D)\d(?=\D))(?:[-/.] ?)?(\d\d?)\.?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?:\.| r\.)?", re.ASCII)

# The months in English, German, French, Dutch, Spanish, Italian, Portuguese, Polish and Swedish, unaccented.
_MONTHS = (
    "january januar janner janvier januari enero gennaio janeiro stycznia",
    "february februar fevrier februari febrero febbraio fevereiro lutego",
    "march marz maerz mrz mars maart mrt marzo marco marca",
    "april avril abril aprile kwietnia",
    "may mai mei mayo maggio maio maja",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout augustus agosto sierpnia augusti",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
)
_JOINING_WORDS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b")

_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_ZONES_H |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_DAY_AND_HOUR = re.compile(r"(?:(.+?)(?:,? (?:at|um|om|à|-) |[ ,_]+|(?<=\d)T))?(\d\d?)", re.ASCII)
_AFTER_HOUR = re.compile(
    r"(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))? ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr|uur)? ?"
    rf"(?P<zone>{'|'.join(_ZONES_H)})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    r"(?: [a-z]{3,4}| ?\[[\w/+-]+\]| \([\w ]+\))?)?",  # after an offset, a zone's name adds nothing
    re.ASCII,
)
# Clock times without a colon: 20250331T060500, 31/03/2025 06h05, 31.3.2025 6.05.
_OTHER_CLOCKS = (
    re.compile(r"(\d{8}[T _]?|\S{8,10}[T ])(\d\d)(\d\d)(\d\d)?((?:Z|[+-][\d:]+)?)"),
    re.compile(r"(.{6,} )(\d\d?)[h.](\d\d)(?:\.(\d\d))?((?: ?[A-Za-z]+)?)"),
    re.compile(r"()(\d\d?)h(\d\d)()()"),
)
_BEFORE_OFFSET = r"[^:]*\d{4}[+-]\d\d"  # 20250331T060500+02:00 has its first colon in its offset from UTC


class WrittenDate(NamedTuple):
    """A date as it was written, with the day that it means in each order of day, month and year."""

    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    year_first: datetime.date | None = None  # only a short date can be read in this order
    short_mark: str = ""  # the separator of a short date, which is three pairs of digits such as 25-03-17

    @property
    def is_date(self) -> bool:
        return bool(self.day_first or self.month_first or self.year_first)


class DateOrder(NamedTuple):
    """The order of day, month and year that holds for a whole table."""

    stated: str | None = None  # the setting date_order
    shown: str | None = None  # "dmy" or "mdy", if the dates allow only that
    year_may_lead: bool = False  # whether the short dates could as well begin with their year

    def date(self, day: WrittenDate) -> datetime.date | None:
        """Return the day that a written date means, or None if that depends on an order that is not known."""
        if day.short_mark and self.stated == "ymd":
            return day.year_first
        if day.short_mark and self.year_may_lead and not self.stated:
            return None
        order = self.stated if self.stated in ("dmy", "mdy") else self.shown
        if order is None and day.day_first != day.month_first:
            return None
        return day.month_first if order == "mdy" else day.day_first


def date_order(days: Collection[WrittenDate], stated: str | None) -> DateOrder:
    """Find the order that a table's distinct dates show.

    No short date can prove that its year comes first. The year may come first if every short date allows
    that, and their last pair of digits varies more than their first pair. With hyphens, as in ISO 8601, it is
    enough that the last pair varies as much.
    """
    telling = [day for day in days if not (day.short_mark and stated == "ymd")]
    shown = {"dmy" for day in telling if day.day_first and not day.month_first}
    shown |= {"mdy" for day in telling if day.month_first and not day.day_first}
    short = [day for day in days if day.short_mark and day.is_date]
    dates = [day.year_first for day in short if day.year_first]
    lead = len({date.day for date in dates}) - len({date.year for date in dates})
    has_hyphens = any(day.short_mark == "-" for day in short)
    year_may_lead = len(dates) == len(short) and (lead > 0 or (lead == 0 and has_hyphens))
    return DateOrder(stated, shown.pop() if len(shown) == 1 else None, year_may_lead)


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    try:
        return datetime.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _month(word: str) -> int | None:
    """Return the month that a name, or at least its first three letters, stands for."""
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _with_named_month(text: str) -> datetime.date | None:
    parts = re.findall(r"[a-z]+|[0-9]+", _JOINING_WORDS.sub(" ", text))
    words = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if part.isdigit()]
    if len(words) != 1 or len(numbers) != 2:
        return None
    month = _month(words[0])
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, month, day) if month and len(year) in (2, 4) else None


def _without_weekday(text: str) -> WrittenDate:
    if found := _YEAR_LAST.fullmatch(text):
        first, mark, second, last = found.groups()
        day_first = _date(last, second, first)
        # No country that writes dots puts the month first.
        month_first = day_first if mark == "." else _date(last, first, second)
        if len(first) == len(second) == len(last):
            return WrittenDate(day_first, month_first, _date(first, second, last), mark)
        return WrittenDate(day_first, month_first)
    found = _YEAR_FIRST.fullmatch(text)
    date = _date(*found.groups()) if found else _with_named_month(text)
    return WrittenDate(date, date)


@lru_cache(maxsize=20_000)
def read_day(text: str) -> WrittenDate:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()
    day = _without_weekday(text)
    found = re.fullmatch(r"([a-z]{2,})[., ]+(.+)", text)
    if not day.is_date and found and any(f" {found[1]}" in f" {names}" for names in _WEEKDAYS):
        return _without_weekday(found[2])
    return day


@lru_cache(maxsize=50_000)
def _day_and_hour(text: str) -> tuple[WrittenDate, float]:
    found = _DAY_AND_HOUR.fullmatch(" ".join(text.split()))
    day = read_day(found[1]) if found and found[1] else WrittenDate()
    return day, int(found[2]) if found and (day.is_date or not found[1]) else np.nan


@lru_cache(maxsize=50_000)
def _after_hour(text: str) -> tuple[float, float, float]:
    """Parse the text after an hour into seconds, the hours that AM or PM adds, and seconds ahead of UTC."""
    found = _AFTER_HOUR.fullmatch(" ".join(text.lower().split()))
    if not found:
        return np.nan, np.nan, np.nan
    offset = _ZONES_H[found["zone"]] * 3600 if found["zone"] else np.nan
    if found["sign"]:
        offset = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
        if found["sign"] == "-":
            offset = -offset
    half = {"a": 0, "p": 12}.get(found["half"], np.nan)
    return int(found["minute"]) * 60 + int(found["second"] or 0), half, offset


def _from_serials(days: Any) -> Moments:
    known = np.where((days >= FIRST_SERIAL) & (days <= LAST_SERIAL), days, np.nan)
    return np.asarray(SERIAL_ZERO + np.rint(known * DAY_S).astype("timedelta64[s]"))


@lru_cache(maxsize=50_000)
def _with_colon(text: str) -> str:
    """Rewrite a date alone, a serial date or a time without a colon, so that it can be cut at a colon."""
    text = text.strip()
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        return f"{_from_serials(float(text.replace(',', '.')))}".replace("NaT", ":")
    if read_day(text).is_date:
        return f"{text} 0:{_NO_CLOCK}"
    for pattern in _OTHER_CLOCKS:
        if found := pattern.fullmatch(text):
            day, hour, minute, second, zone = found.groups()
            return f"{day.rstrip('T _')} {hour}:{minute}:{second or '00'}{zone}".strip()
    return text if ":" in text else ":"


def _split(texts: pd.Series) -> tuple[NDArray[np.intp], pd.Index, pd.Series]:
    """Cut texts at their first colon. Return the first halves as codes and distinct values, and the rests."""
    halves = pc.split_pattern(pa.array(texts), ":", max_splits=1)
    head_codes, heads = pd.factorize(from_arrow(pc.list_element(halves, 0)))
    return head_codes, heads, from_arrow(pc.list_element(halves, 1))


def _halves(cells: pd.Series) -> tuple[NDArray[np.intp], NDArray[np.intp], pd.Index, pd.Series]:
    """Rewrite the cells as texts with a colon. Return each cell's position among them, and their `_split`."""
    texts = as_texts(cells)
    if len(texts) and ":" in texts.iloc[0] and texts.str.contains(":", regex=False).all():
        head_codes, heads, rests = _split(texts)
        if not matching(pd.Series(heads), _BEFORE_OFFSET).any():
            return np.arange(len(texts)), head_codes, heads, rests
    codes, distinct = pd.factorize(texts)
    bare = matching(pd.Series(distinct), rf"[^:]*|{_BEFORE_OFFSET}:.*")
    pairs = zip(distinct.tolist(), bare.tolist(), strict=True)
    rewritten = [_with_colon(text) if is_bare else text for text, is_bare in pairs]
    return codes, *_split(pd.Series(rewritten, dtype=TEXT))


def days_written(cells: pd.Series) -> set[WrittenDate]:
    """Return the distinct dates among the cells, or none if the cells cannot bear on the order of dates."""
    if cells.dtype.kind != "O":
        return set()
    beginnings = pd.Series(as_texts(cells).unique()).str.slice(0, 5).unique()
    if matching(pd.Series(beginnings), r"\d{4}-|").all():
        return set()
    return {_day_and_hour(head)[0] for head in _halves(cells)[2].tolist()}


class Stamps(NamedTuple):
    """A column of dates and clock times, split into their parts. A part that a cell lacks is NaN."""

    days: list[WrittenDate]
    codes: NDArray[np.intp]  # each cell's position in `days`
    seconds: Floats  # the seconds since midnight, on the clock as written
    offset_s: Floats  # the seconds by which that clock is ahead of UTC
    bad_clock: Mask  # the cells in which the text after the date is not a time of day

    @property
    def dated(self) -> Mask:
        return np.array([day.is_date for day in self.days], bool)[self.codes]

    def midnights(self, order: DateOrder) -> Moments:
        """Return the start of each cell's day, or NaT if the cell has no date or its order is not known."""
        midnights = {day: np.datetime64(order.date(day), "s") for day in set(self.days)}
        return np.array([midnights[day] for day in self.days], "datetime64[s]")[self.codes]


def _from_datetimes(moments: pd.DatetimeIndex) -> Stamps:
    local = moments.tz_localize(None).to_numpy()
    second = np.timedelta64(1, "s")
    offset = np.full(len(moments), np.nan)
    if moments.tz is not None:
        offset = (local - moments.tz_convert(None).to_numpy()) / second
    midnights = local.astype("datetime64[D]")
    codes, distinct = pd.factorize(midnights.view(np.int64))
    dates = distinct.view("datetime64[D]").tolist()
    days = [WrittenDate(date, date) if isinstance(date, datetime.date) else WrittenDate() for date in dates]
    return Stamps(days, codes, np.rint((local - midnights) / second), offset, np.zeros(len(moments), bool))


def read_stamps(cells: pd.Series) -> Stamps:
    """Split each cell into its date and time, whether the cell is text, a serial number or a datetime."""
    if cells.dtype.kind == "M":
        is_numpy = cells.dtype.name.startswith("datetime")
        return _from_datetimes(pd.DatetimeIndex(cells if is_numpy else pd.to_datetime(cells)))
    if cells.dtype.kind == "f" and cells.max() <= LAST_SERIAL:
        return _from_datetimes(pd.DatetimeIndex(_from_serials(cells.to_numpy(float, na_value=np.nan))))
    codes, head_codes, heads, after = _halves(cells)
    tail_codes, tails = pd.factorize(after)
    rounds_up = np.asarray(tails.str.contains(r"^\d\d:\d\d[.,][5-9]"))[tail_codes]
    has_clock = np.asarray(tails != _NO_CLOCK)[tail_codes]
    whole_codes, tails = pd.factorize(tails.str.replace(r"^(\d\d:\d\d)[.,]\d+", r"\1", regex=True))
    parts = np.array([_after_hour(tail) for tail in tails.tolist()], float).reshape(-1, 3)
    past_hour, half, offset = parts[whole_codes[tail_codes]].T
    starts = [_day_and_hour(head) for head in heads.tolist()]
    hour = np.array([hour for _, hour in starts], float)[head_codes]
    hour = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half)
    seconds = hour * 3600 + past_hour + rounds_up
    bad_clock = has_clock & ~(seconds < 2 * DAY_S)  # 25:30 is half past one on the next day
    seconds[bad_clock] = np.nan
    days = [day for day, _ in starts]
    return Stamps(days, head_codes[codes], seconds[codes], offset[codes], bad_clock[codes])


def looks_like_moment(cell: Any, dated: bool = False) -> bool:
    """Tell whether a cell is a date or, in a table that is `dated` by another column, a clock time.

    A serial date does not count, because an odometer reading looks the same.
    """
    text = cell_text(cell)
    if len(text.replace(",", ".").partition(".")[0]) == 5 and text[:5].isdigit():
        return False
    stamps = read_stamps(pd.Series([text], dtype=TEXT))
    return bool(stamps.dated[0] or (dated and stamps.seconds[0] >= 0))


def _seconds(seconds: Floats) -> NDArray[np.timedelta64]:
    return np.nan_to_num(seconds).astype("timedelta64[s]")


def checked_midnights(cells: pd.Series, stamps: Stamps, order: DateOrder, faults: Faults) -> Moments:
    """Return the start of each cell's day, and record a fault for each date that `order` cannot read."""
    midnights = stamps.midnights(order)
    lead = "the year, the day or the month" if order.year_may_lead else "the day or the month"
    orders = '"ymd", "dmy" or "mdy"' if order.year_may_lead else '"dmy" or "mdy"'
    cause = Note(
        f"the column does not show whether {{}} has {lead} first; write dates as 2025-03-31, "
        f"or set date_order = {orders} in the settings",
        "ambiguous_date",
    )
    if order.stated:
        cause = Note(
            f'{{}} is not a date under date_order = "{order.stated}"; write it as 2025-03-31', "not_a_date"
        )
    faults.add(cells, stamps.dated & np.isnat(midnights), cause)
    return midnights


def _refuse_filled(cells: pd.Series, unread: Mask, cause: str, faults: Faults) -> None:
    if unread.any():
        faults.add(cells[unread], ~is_missing(cells[unread]), Note(cause, "not_a_date"))


def read_dates(cells: pd.Series, order: DateOrder, faults: Faults) -> Moments:
    """Return midnight of each cell's day as it is written, with NaT where a cell is blank or wrong."""
    stamps = read_stamps(cells)
    midnights = checked_midnights(cells, stamps, order, faults)
    _refuse_filled(cells, ~stamps.dated, "{} is not a date; write it as 2025-03-31", faults)
    return midnights


class LocalTimes(NamedTuple):
    """A column of dates with times, each on its local clock."""

    moments: Moments  # NaT where a cell is blank or wrong
    offset_s: Floats  # the seconds by which each clock is ahead of UTC, or NaN if the cell does not say


def read_moments(
    cells: pd.Series,
    order: DateOrder,
    faults: Faults,
    days: Moments | None = None,
    start: LocalTimes | None = None,
) -> LocalTimes:
    """Read dates with their times on the local clock. A clock time alone takes its row's day from `days`.

    If the rows' `start` is given, each cell is moved to the clock of its start, so that the difference
    between the two is the time that passed.
    """
    stamps = read_stamps(cells)
    dated = stamps.dated
    midnights = checked_midnights(cells, stamps, order, faults)
    clock_only = ~dated & ~np.isnan(stamps.seconds)
    if days is not None:
        midnights = np.where(clock_only, days, midnights)
    cause = "{} has no date; write it as 2025-03-31 08:30, or give the row a date"
    faults.add(cells, clock_only & np.isnat(midnights), Note(cause, "no_date"))
    unread = stamps.bad_clock | ~(dated | clock_only)
    _refuse_filled(cells, unread, "{} is not a date with a time; write it as 2025-03-31 08:30", faults)
    moments = np.add(np.where(unread, _NO_MOMENT, midnights), _seconds(stamps.seconds))
    if start is None:
        return LocalTimes(moments, stamps.offset_s)
    shift_s = np.nan_to_num(start.offset_s - stamps.offset_s)
    moments = moments + _seconds(shift_s)
    cause = "{} has another offset from UTC than the start, so it is moved to the start's clock"
    faults.add_warning(cells, shift_s != 0, cause, "offset_changes")
    one_offset = np.isnan(start.offset_s) != np.isnan(stamps.offset_s)
    cause = "either {} or the row's start lacks a time zone; the two are taken to be on the same clock"
    faults.add_warning(
        cells, one_offset & ~np.isnat(moments) & ~np.isnat(start.moments), cause, "offset_missing"
    )
    overnight = ~dated & (moments < start.moments)
    faults.add_warning(cells, overnight, "{} is before the start, so it is put on the next day", "overnight")
    return LocalTimes(np.where(overnight, moments + np.timedelta64(1, "D"), moments), start.offset_s)
