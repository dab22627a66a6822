"""A table's durations and times of day, in hours, with the doubts that their forms raise."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import Note
from ..faults import Faults
from .dates import DateReader
from .durations import read_span
from .stamps import DAY_S, FIRST_SERIAL, LAST_SERIAL, Stamps, as_texts, no_stamps, read_stamps

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# From here up to 59:59, a pair such as 45:00 may well be minutes and seconds.
LONG_DURATION_H = 15  # the longest working day that a reduced daily rest of 9 hours leaves
LATE_TIME_H = 36  # noon of the next day

_PADDED = r"\s*0[0-9]{3}\s*"
_DIGITS = r"\s*[0-9]{3,4}\s*"
_AS_MINUTES = Note(
    "{} could be hours and minutes, or minutes and seconds; write it as 0:45:00, or as a number",
    "ambiguous_time",
)


def _matching(cells: pd.Series, pattern: str) -> Mask:
    return as_texts(cells).str.fullmatch(pattern).to_numpy(bool)


def _windows(cells: pd.Series) -> tuple[Mask, Stamps]:
    """The cells that hold a date with a time, and their parts. Plain numbers are hours, never dates."""
    rows = _matching(cells, r".*[0-9].*[:Th ].*") & ~_matching(cells, r"(1899|1900|1904)-.*")
    if cells.dtype.kind in "biufm":
        rows[:] = False
    if not rows.any():
        return rows, no_stamps(0)
    stamps = read_stamps(cells[rows])
    timed = stamps.dated & ~np.isnan(stamps.seconds)
    rows[rows] = timed
    return rows, Stamps._make(part[timed] for part in stamps)


@dataclass
class TimeReader:
    """Reads the cells that are not plain numbers, in columns of the kinds `hours` and `time`."""

    faults: Faults
    dates: DateReader
    clock: bool = False  # whether any cell was written as a clock time
    _without_colon: bool = False  # whether a time of day was written as 0600
    _observed: list[Stamps] = field(default_factory=list)
    _first_day: np.datetime64 | None = None
    _offsets_s: set[float] = field(default_factory=set)
    _pairs_in_minutes: dict[str, bool] = field(default_factory=dict)

    def observe(self, cells: pd.Series) -> None:
        """Note the dates and the form of a column of times of day, before any column is read."""
        if cells.dtype.kind in "biufm":
            return
        self._without_colon |= bool(_matching(cells, _PADDED).any())
        _, stamps = _windows(cells)
        self.dates.note_order(stamps)
        self._observed.append(stamps)
        self._offsets_s.update(stamps.offset_s[~np.isnan(stamps.offset_s)].tolist())

    def read(self, cells: pd.Series, kind: str, per_unit: float) -> tuple[Floats, Mask]:
        """Hours, and which cells were dealt with. The others are left to the reader of numbers."""
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        spans = [read_span(cell) for cell in distinct.tolist()]
        hours = np.array([span.hours if span else np.nan for span in spans], float)[codes]
        forms = np.array([span.form if span else "" for span in spans], "U8")
        self.clock |= bool(np.isin(forms, ("clock", "pair", "day_zero")).any())
        taken = (forms != "")[codes]
        self.faults.doubt(
            cells,
            (forms == "day_zero")[codes] & (hours >= 24),
            "{} is read as a spreadsheet's time past 24:00, in which 1 January 1900 is the second day; "
            "write it as 8:30 if it is on the first",
            "day_zero",
        )
        pairs = (forms == "pair")[codes]
        if kind == "hours" and per_unit > 1:
            hours[pairs] = self._pairs_under_minutes(cells[pairs], hours[pairs])
        else:
            self._check_pairs(cells[pairs], hours[pairs], kind, per_unit)
        if kind == "time":
            self._read_times_of_day(cells, hours, taken, per_unit)
        return hours, taken

    def _check_pairs(self, cells: pd.Series, hours: Floats, kind: str, per_unit: float) -> None:
        least = LATE_TIME_H if kind == "time" else LONG_DURATION_H
        long = (hours >= least) & (hours < 60) & (hours != 24)
        if per_unit > 1:
            self.faults.add(cells, long, _AS_MINUTES)
            return
        cause = "{} is read as hours and minutes; if it is minutes and seconds, write it as 0:45:00"
        self.faults.doubt(cells, long, cause, "hours_or_minutes")

    def _pairs_under_minutes(self, cells: pd.Series, hours: Floats) -> Floats:
        """Under a header in minutes or seconds, one pair too long for hours decides for its column."""
        if not len(cells):
            return hours
        long = hours >= LONG_DURATION_H
        if self._pairs_in_minutes.setdefault(str(cells.name), bool(long.any())):
            cause = "{} is read as minutes and seconds, as the header suggests; write hours as 1h 30m"
            self.faults.doubt(cells, hours > 0, cause, "read_as_minutes")
            return hours / 60
        self.faults.add(cells, long, _AS_MINUTES)
        cause = "{} is read as hours and minutes, though the header is not in hours; write minutes as 0:05:00"
        self.faults.doubt(cells, (hours >= 1) & ~long, cause, "hours_or_minutes")
        return np.where(long, np.nan, hours)

    def _read_times_of_day(self, cells: pd.Series, hours: Floats, taken: Mask, per_unit: float) -> None:
        """Fill in `hours` and `taken` for dates with times, and for times without a colon."""
        dated, stamps = _windows(cells)
        if dated.any():
            hours[dated] = self._since_first_day(cells[dated], stamps)
            taken |= dated
            self.clock = True
        digits = _matching(cells, _DIGITS)
        if per_unit == 1 and digits.any() and (self._without_colon or _matching(cells, _PADDED).any()):
            hours[digits] = self._from_digits(cells[digits])
            taken |= digits
            self.clock = True

    def _from_digits(self, cells: pd.Series) -> Floats:
        hour, minute = np.divmod([int(text) for text in as_texts(cells)], 100)
        sound = (minute < 60) & (hour < 48)
        cause = Note(
            "{} is not a clock time, though the table writes those as 0600; write it as 6:00", "not_a_time"
        )
        self.faults.add(cells, ~sound, cause)
        doubt = "{} is read as a clock time without its colon, as 0600 is 6:00; write 6:00 to confirm it"
        self.faults.doubt(cells, sound, doubt, "clock_without_colon")
        return np.where(sound, (hour * 60 + minute) / 60, np.nan)

    def _since_first_day(self, cells: pd.Series, stamps: Stamps) -> Floats:
        days = self.dates.checked_days(cells, stamps)
        if self._first_day is None:
            seen = np.concatenate([days, *map(self.dates.days, self._observed)])
            if np.isnat(seen).all():
                return np.full(len(cells), np.nan)
            self._first_day = seen[~np.isnat(seen)].min()
        cause = (
            f"{{}} has a date, so hours are counted from midnight at the start of {self._first_day}, "
            "the table's first day, and later days count on past 24:00"
        )
        self.faults.doubt(cells, ~np.isnat(days), cause, "dated_time")
        if len(self._offsets_s) > 1:
            cause = (
                "the table's times have several offsets from UTC, and each, such as {}, is read as its "
                "clock shows it; write them all in one offset"
            )
            self.faults.doubt(cells, ~np.isnan(stamps.offset_s), cause, "offset_changes")
        whole_days = (days - self._first_day) / np.timedelta64(1, "D")
        return np.asarray((whole_days * DAY_S + stamps.seconds) / 3600)

    def check_numbers(self, cells: pd.Series, numbers: Floats, kind: str, per_unit: float) -> None:
        """Doubt the plain `numbers`, in hours, that look like a clock time or a date."""
        if per_unit != 1:
            return
        if cells.dtype.kind not in "biuf":
            padded = r"\s*(0[0-9]{3}|0[0-9][.,][0-5][0-9])\s*" if kind == "time" else _PADDED
            cause = "{} looks like a clock time, but is read as a number of hours; write a time as 1:30"
            filled = cells[numbers >= 1]
            self.faults.doubt(filled, _matching(filled, padded), cause, "padded_hours")
        if kind != "time":
            return
        numbers = np.where(np.isinf(numbers), np.nan, numbers)  # the reader of numbers refuses these
        whole_clock = (numbers % 1 == 0) & (numbers % 100 < 60)
        like_clock = whole_clock & (numbers >= 100) & (numbers < 3000)
        like_clock |= whole_clock & (numbers >= 10_000) & (numbers <= 240_000) & (numbers % 10_000 < 6000)
        cause = "{} is read as that many hours; if it is a clock time, write it with a colon, as 6:00 for 600"
        self.faults.doubt(cells, like_clock, cause, "hours_like_clock")
        like_serial = (numbers >= FIRST_SERIAL) & (numbers <= LAST_SERIAL) & ~like_clock
        cause = "{} is read as that many hours; if it is a spreadsheet's date, write it as 2025-03-31 08:30"
        self.faults.doubt(cells, like_serial, cause, "hours_like_date")
