"""A table's dates, with or without a time. A column that could be read two ways is refused."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import Note
from ..faults import Faults
from ..formats.blocks import cell_text
from ..text_type import TEXT
from .blanks import is_missing
from .stamps import Stamps, read_stamps

Moments = NDArray[np.datetime64]
_NO_DAY = np.datetime64("NaT", "D")
_START, _END = "start", "end"


class _Start(NamedTuple):
    rows: pd.Index
    moments: Moments
    offset_s: NDArray[np.float64]


def looks_like_moment(cell: Any, dated: bool = False) -> bool:
    """Whether a cell is a date or, in a table that is `dated` by another column, a clock time.

    A serial date does not count: an odometer's reading looks the same.
    """
    text = cell_text(cell)
    if len(text.replace(",", ".").partition(".")[0]) == 5 and text[:5].isdigit():
        return False
    stamps = read_stamps(pd.Series([text], dtype=TEXT))
    return bool(stamps.dated[0] or (dated and stamps.seconds[0] >= 0))


def _seconds(seconds: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    return np.nan_to_num(seconds).astype("timedelta64[s]")


@dataclass
class DateReader:
    """Reads a table's dates. The order of day and month that one column shows holds for them all."""

    faults: Faults
    order: str | None = None
    shown: set[str] = field(default_factory=set)
    _start: _Start | None = None

    def observe(self, cells: pd.Series) -> None:
        """Note the order that a column shows, before any column is read."""
        if self.order is None:
            self.note_order(read_stamps(cells))

    def note_order(self, stamps: Stamps) -> None:
        day_first = ~np.isnat(stamps.day_first)
        month_first = ~np.isnat(stamps.month_first)
        if (day_first & ~month_first).any():
            self.shown.add("dmy")
        if (month_first & ~day_first).any():
            self.shown.add("mdy")

    def days(self, stamps: Stamps) -> Moments:
        """Each cell's day; NaT where it has none, or where the order decides and is not known."""
        order = self.order or (next(iter(self.shown)) if len(self.shown) == 1 else None)
        if order is None:
            return np.where(stamps.day_first == stamps.month_first, stamps.day_first, _NO_DAY)
        return stamps.month_first if order == "mdy" else stamps.day_first

    def checked_days(self, cells: pd.Series, stamps: Stamps) -> Moments:
        """As `days`, with a fault for each date that the order leaves unread."""
        self.note_order(stamps)
        days = self.days(stamps)
        if self.order:
            cause = Note(
                f'{{}} is not a date under date_order = "{self.order}"; write it as 2025-03-31', "not_a_date"
            )
        else:
            cause = Note(
                "the column does not show whether {} has the day or the month first; write dates as "
                '2025-03-31, or set date_order = "dmy" or "mdy" in the settings',
                "ambiguous_date",
            )
        self.faults.add(cells, stamps.dated & np.isnat(days), cause)
        return days

    def _refuse_filled(self, cells: pd.Series, unread: NDArray[np.bool_], cause: str) -> None:
        if unread.any():
            self.faults.add(cells[unread], ~is_missing(cells[unread]), cause)

    def read(self, cells: pd.Series) -> Moments:
        """Midnight of each cell's day, as it is written; NaT where blank or at fault."""
        stamps = read_stamps(cells)
        days = self.checked_days(cells, stamps)
        self._refuse_filled(
            cells, ~stamps.dated, Note("{} is not a date; write it as 2025-03-31", "not_a_date")
        )
        return days.astype("datetime64[s]")

    def read_moments(self, cells: pd.Series, days: Moments | None = None) -> Moments:
        """Dates with their times on the local clock; NaT where blank or at fault.

        A clock time alone takes its row's day from `days`. A column `end` that is read after `start`
        is put on the same clock, so that their difference is the time that passed.
        """
        stamps = read_stamps(cells)
        midnights = self.checked_days(cells, stamps)
        clock_only = ~stamps.dated & ~np.isnan(stamps.seconds)
        if days is not None:
            midnights = np.where(clock_only, days.astype("datetime64[D]"), midnights)
        cause = "{} has no date; write it as 2025-03-31 08:30, or give the row a date"
        self.faults.add(
            cells,
            clock_only & np.isnat(midnights),
            Note(cause, "no_date"),
        )
        unread = stamps.bad_clock | ~(stamps.dated | clock_only)
        self._refuse_filled(
            cells, unread, Note("{} is not a date with a time; write it as 2025-03-31 08:30", "not_a_date")
        )
        midnights = np.where(unread, _NO_DAY, midnights)
        moments: Moments = np.add(midnights, _seconds(stamps.seconds))
        if cells.name == _START:
            self._start = _Start(cells.index, moments, stamps.offset_s)
        elif cells.name == _END and self._start and self._start.rows.equals(cells.index):
            moments = self._on_clock_of(self._start, cells, moments, stamps)
        return moments

    def _on_clock_of(self, start: _Start, cells: pd.Series, ends: Moments, stamps: Stamps) -> Moments:
        shift_s = np.nan_to_num(start.offset_s - stamps.offset_s)
        ends = ends + _seconds(shift_s)
        self.faults.doubt(
            cells,
            shift_s != 0,
            "{} has another offset from UTC than the start, so it is moved to the start's clock",
            "offset_changes",
        )
        one_offset = np.isnan(start.offset_s) != np.isnan(stamps.offset_s)
        self.faults.doubt(
            cells,
            one_offset & ~np.isnat(ends) & ~np.isnat(start.moments),
            "only one of {} and its start has a time zone; both are taken to be on the same clock",
            "offset_missing",
        )
        overnight = ~stamps.dated & (ends < start.moments)
        self.faults.doubt(
            cells, overnight, "{} is before the start, so it is put on the next day", "overnight"
        )
        return np.where(overnight, ends + np.timedelta64(1, "D"), ends)
