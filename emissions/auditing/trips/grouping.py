"""What legs are grouped by: a column of the trips or of the fleet, or a span of the calendar."""

import re
from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.text_type import TEXT
from coefficient_tables.settings import Settings

from .columns import TRIP_COLUMNS
from .legs import Legs
from .roster import Roster
from .timing import is_dated

CALENDAR: dict[str, Callable[[date], str]] = {
    "date": lambda day: day.isoformat(),
    "week": lambda day: f"{day:%G-W%V}",  # of ISO 8601, from Monday
    "month": lambda day: f"{day.year}-{day.month:02}",
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
    "year": lambda day: str(day.year),
}


def group_name(by: str, settings: Settings) -> str:
    """A column to group by, as the reader will call it. `by` may be the header that the settings map."""
    for table in ("trips", "fleet"):
        for ours, theirs in settings.layout(table).columns.items():
            if plain(theirs) == plain(by):
                known = (column.name for column in TRIP_COLUMNS if plain(ours) in spellings(column))
                return next(known, ours) if table == "trips" else ours
    if plain(by) in CALENDAR:
        return plain(by)
    settled = (column for column in TRIP_COLUMNS if not column.tentative)
    return next((column.name for column in settled if spellings(column).get(plain(by)) == 1), by)


def header_of(frame: pd.DataFrame, name: str) -> str | None:
    """The frame's column of this name, however it is spelt."""
    if name in frame:
        return name
    headers = [str(header) for header in frame if plain(header) == plain(name)]
    for column in TRIP_COLUMNS:
        if column.name in frame and spellings(column).get(plain(name)) == 1:
            headers.append(column.name)
    return headers[0] if headers else None


def _labelled(codes: np.ndarray, distinct: pd.Index) -> pd.Categorical:
    merged, texts = pd.factorize(distinct.astype(TEXT).fillna(""))
    return pd.Categorical.from_codes(merged[codes], texts, validate=False)


def _by_cells(cells: pd.Series) -> pd.Categorical:
    if isinstance(cells.array, pd.Categorical) and cells.array.categories.dtype == TEXT and not cells.hasnans:
        return cells.array
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return _labelled(codes, pd.Index(np.asarray(distinct)))


def _by_calendar(legs: Legs, name: str) -> pd.Categorical:
    codes, distinct = pd.factorize(legs.timing.dates.view(np.int64))
    days = distinct.view(legs.timing.dates.dtype).astype("datetime64[D]").tolist()  # NaT becomes None
    return _labelled(codes, pd.Index([CALENDAR[name](day) if day else "" for day in days]))


def labels_of(legs: Legs, name: str, roster: Roster, undated_ok: bool) -> pd.Categorical:
    """Each leg's group, as text. A column of the trips comes first, then the calendar, then the fleet."""
    table = legs.table
    if name == "vehicle":
        return _labelled(legs.rows.vehicle, pd.Index([truck.id for truck in roster.trucks]))
    header = header_of(table.frame, name)
    if header and name != "date":
        return _by_cells(table.frame[header])
    if name in CALENDAR and (is_dated(table) or undated_ok):
        return _by_calendar(legs, name)
    header = header_of(roster.table, name)
    if header:
        return _by_cells(roster.table[header]).take(legs.rows.vehicle)
    missing = "date" if name in CALENDAR else name
    cause = f"column {missing} is missing; add it to group by {name}"
    raise InputError(Note(cause, "missing_column", missing).at(table.faults.place))


def natural_key(label: str) -> tuple[float, list[str | int], str]:
    """Sorts 2 before 10, 2.25 before 2.5, and T2 before T10. A blank comes first."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label):
        return float(label), [], label
    pieces = re.split(r"([0-9]{1,30})", label)
    words = [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)]
    return np.inf if label else -np.inf, words, label
