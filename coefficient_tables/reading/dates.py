"""Dates in the usual orders. A column that could be read two ways is refused."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .faults import Faults
from .sheets import cell_text

_TIME = r"(?:[ T,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.]?(\d\d|(?<=\D)\d(?=\D))[-/.]?(\d\d?){_TIME}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}", re.ASCII)
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        return datetime.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None


def _readings(cell: Any) -> tuple[datetime.date | None, datetime.date | None]:
    """The cell as a date with the day first, and with the month first."""
    text = cell_text(cell)
    if found := _YEAR_FIRST.fullmatch(text):
        return (_date(*found.groups()),) * 2
    if found := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = found.groups()
        if mark == ".":  # no country that writes dots puts the month first
            return (_date(year, second, first),) * 2
        return _date(year, second, first), _date(year, first, second)
    for pattern in _NAMED_MONTH:
        try:
            return (datetime.datetime.strptime(re.sub(r"[-,. ]+", " ", text), pattern).date(),) * 2
        except ValueError:
            continue
    return None, None


def looks_like_moment(cell: Any) -> bool:
    return any(_readings(cell))


@dataclass
class DateReader:
    """Reads a table's dates, and remembers which order they have shown."""

    faults: Faults
    order: str | None = None
    shown: set[str] = field(default_factory=set)

    def read(self, cells: pd.Series) -> NDArray[np.datetime64]:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        pairs = [_readings(cell) for cell in distinct]
        self.shown |= {"dmy" if day else "mdy" for day, month in pairs if bool(day) != bool(month)}
        order = self.order or (next(iter(self.shown)) if len(self.shown) == 1 else None)
        unclear = np.array([order is None and day != month for day, month in pairs], dtype=bool)
        dates = np.array([pair[order == "mdy"] for pair in pairs], dtype="datetime64[D]")
        filled = np.array([bool(cell_text(cell)) for cell in distinct], dtype=bool)
        self.faults.add(
            cells,
            unclear[codes],
            "the column does not show whether {} has the day or the month first; write dates as "
            '2025-03-31, or set date_order = "dmy" or "mdy" in the settings',
        )
        wrong = np.isnat(dates) & filled & ~unclear
        self.faults.add(cells, wrong[codes], "{} is not a date; write it as 2025-03-31")
        return dates.astype("datetime64[s]")[codes]

    def read_moments(
        self, cells: pd.Series, days: NDArray[np.datetime64] | None = None
    ) -> NDArray[np.datetime64]:
        return self.read(cells)
