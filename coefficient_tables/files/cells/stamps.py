"""A column of dates and clock times, taken apart into days, seconds and offsets from UTC.

A million distinct timestamps have only some thousands of distinct texts before their first colon
(the date and the hour) and after it (the rest). So each half is parsed once.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..formats.blocks import cell_text
from ..text_type import TEXT, from_arrow
from .blanks import NO_VALUE
from .calendar_days import Day, read_day

DAY_S = 86_400
SERIAL_ZERO = np.datetime64("1899-12-30", "D")  # day 0 of Excel's count, for dates since March 1900
FIRST_SERIAL, LAST_SERIAL = 29_221, 73_050  # the years 1980 to 2099
_ORDINAL_OF_1970 = 719_163
_NOT_A_TIME = np.iinfo(np.int64).min  # as numpy stores NaT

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
_PLAIN_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}")


class Stamps(NamedTuple):
    """An array for each part of the cells; NaT or NaN where a cell lacks that part."""

    day_first: NDArray[np.datetime64]
    month_first: NDArray[np.datetime64]
    seconds: NDArray[np.float64]  # since midnight, on the clock as written
    offset_s: NDArray[np.float64]  # ahead of UTC
    bad_clock: NDArray[np.bool_]  # what follows the date is no time of day

    @property
    def dated(self) -> NDArray[np.bool_]:
        return ~(np.isnat(self.day_first) & np.isnat(self.month_first))


def _days(days: list[Day]) -> NDArray[np.datetime64]:
    since_1970 = [day.toordinal() - _ORDINAL_OF_1970 if day else _NOT_A_TIME for day in days]
    return np.array(since_1970, np.int64).view("datetime64[D]")


@lru_cache(maxsize=50_000)
def _day_and_hour(text: str) -> tuple[Day, Day, float]:
    found = _DAY_AND_HOUR.fullmatch(" ".join(text.split()))
    if not found:
        return None, None, np.nan
    if not found[1]:
        return None, None, int(found[2])
    day_first, month_first = read_day(found[1])
    return day_first, month_first, int(found[2]) if day_first or month_first else np.nan


@lru_cache(maxsize=50_000)
def _after_hour(text: str) -> tuple[float, float, float]:
    """Seconds past the hour, the hours that AM or PM adds, and the offset from UTC in seconds."""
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


def _with_colon(texts: pd.Series) -> Stamps:
    """Texts that each hold a colon."""
    import pyarrow as pa
    from pyarrow import compute

    halves = compute.split_pattern(pa.array(texts), ":", max_splits=1)
    head_codes, heads = pd.factorize(from_arrow(compute.list_element(halves, 0)))
    tail_codes, tails = pd.factorize(from_arrow(compute.list_element(halves, 1)))
    rounds_up = np.asarray(tails.str.contains(r"^\d\d:\d\d[.,][5-9]"))[tail_codes]
    whole_codes, tails = pd.factorize(tails.str.replace(r"^(\d\d:\d\d)[.,]\d+", r"\1", regex=True))
    after = np.array([_after_hour(tail) for tail in tails.tolist()], float).reshape(-1, 3)
    past_hour, half, offset = after[whole_codes[tail_codes]].T
    before = [_day_and_hour(head) for head in heads.tolist()]
    hour = np.array([parts[2] for parts in before], float)[head_codes]
    hour = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half)
    seconds = hour * 3600 + past_hour + rounds_up
    bad_clock = ~(seconds < 2 * DAY_S)  # 25:30 is half past one on the next day
    return Stamps(
        _days([parts[0] for parts in before])[head_codes],
        _days([parts[1] for parts in before])[head_codes],
        np.where(bad_clock, np.nan, seconds),
        offset,
        bad_clock,
    )


def no_stamps(size: int) -> Stamps:
    no_days = np.full(size, "NaT", "datetime64[D]")
    return Stamps(no_days, no_days.copy(), np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, bool))


def _fill(stamps: Stamps, rows: NDArray[Any], found: Stamps) -> None:
    for whole, part in zip(stamps, found, strict=True):
        whole[rows] = part


def _from_serials(numbers: NDArray[np.float64]) -> Stamps:
    stamps = no_stamps(len(numbers))
    rows = (numbers >= FIRST_SERIAL) & (numbers <= LAST_SERIAL)
    days, seconds = np.divmod(np.rint(numbers[rows] * DAY_S).astype(np.int64), DAY_S)
    stamps.day_first[rows] = stamps.month_first[rows] = SERIAL_ZERO + days.astype("timedelta64[D]")
    stamps.seconds[rows] = seconds
    return stamps


def _from_datetimes(cells: pd.Series) -> Stamps:
    moments = pd.DatetimeIndex(cells)
    local = moments.tz_localize(None).to_numpy()
    second = np.timedelta64(1, "s")
    offset = np.full(len(cells), np.nan)
    if moments.tz is not None:
        offset = (local - moments.tz_convert(None).to_numpy()) / second
    days = local.astype("datetime64[D]")
    return Stamps(days, days, np.rint((local - days) / second), offset, np.zeros(len(cells), bool))


def _colon_form(text: str) -> str:
    for pattern in _OTHER_CLOCKS:
        if found := pattern.fullmatch(text):
            day, hour, minute, second, zone = found.groups()
            return f"{day.rstrip('T _')} {hour}:{minute}:{second or '00'}{zone}".strip()
    return ""


def _from_other_texts(texts: pd.Series) -> Stamps:
    """Dates alone, serial dates, and clock times without a colon."""
    codes, distinct = pd.factorize(texts)
    distinct = pd.Series(distinct).str.strip()
    serial = distinct.str.fullmatch(r"[0-9]{5}([.,][0-9]+)?")
    stamps = _from_serials(distinct.where(serial).str.replace(",", ".").astype(float).to_numpy())
    rows = np.flatnonzero(~serial & ~distinct.str.lower().isin(NO_VALUE))
    pairs = [read_day(text) for text in distinct.iloc[rows].tolist()]
    stamps.day_first[rows] = _days([pair[0] for pair in pairs])
    stamps.month_first[rows] = _days([pair[1] for pair in pairs])
    rows = rows[~stamps.dated[rows]]
    rewritten = pd.Series([_colon_form(text) for text in distinct.iloc[rows].tolist()], rows, dtype=TEXT)
    rewritten = rewritten[rewritten != ""]
    if len(rewritten):
        _fill(stamps, rewritten.index.to_numpy(), _with_colon(rewritten))
    return Stamps._make(part[codes] for part in stamps)


def as_texts(cells: pd.Series) -> pd.Series:
    """Cells of any type as text, empty where they are missing."""
    if cells.dtype == TEXT:
        return cells.fillna("")
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return pd.Series(pd.array([cell_text(cell) for cell in distinct], dtype=TEXT).take(codes), cells.index)


def read_stamps(cells: pd.Series) -> Stamps:
    """The parts of each cell, whether it is text, a serial number or a datetime."""
    if cells.dtype.kind == "M":
        return _from_datetimes(cells if cells.dtype.name.startswith("datetime") else pd.to_datetime(cells))
    if cells.dtype.kind == "f" and cells.max() <= LAST_SERIAL:
        return _from_serials(cells.to_numpy(float, na_value=np.nan))
    codes, distinct = pd.factorize(as_texts(cells))  # a long file repeats few dates
    stamps = _from_plain_dates(distinct) or _from_texts(pd.Series(distinct))
    return Stamps._make(part.take(codes) for part in stamps)


def _from_plain_dates(texts: pd.Index) -> Stamps | None:
    """A quick way for the usual column, of dates in figures alone. None if any text is something else."""
    if not len(texts) or not _PLAIN_DATE.fullmatch(texts[0]):
        return None
    words = texts.tolist()
    if not all(map(_PLAIN_DATE.fullmatch, words)):
        return None
    day_first, month_first = zip(*map(read_day, words), strict=True)
    stamps = no_stamps(len(words))
    stamps.day_first[:] = _days(list(day_first))
    stamps.month_first[:] = _days(list(month_first))
    return stamps


def _from_texts(texts: pd.Series) -> Stamps:
    stamps = no_stamps(len(texts))
    colon = texts.str.contains(":", regex=False).to_numpy(bool)
    if colon.any():
        _fill(stamps, colon, _with_colon(texts[colon]))
    others = ~stamps.dated & np.isnan(stamps.seconds)
    if others.any():
        _fill(stamps, others, _from_other_texts(texts[others]))
    return stamps
