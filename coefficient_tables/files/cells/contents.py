"""What a column of raw cells holds, as the reader would parse it."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ..faults import Faults
from ..headers.layout import Layout
from .blanks import is_missing
from .dates import DateReader
from .durations import read_span
from .numbers import NumberReader
from .stamps import as_texts, read_stamps

MOST = 0.9  # the share of a column's filled cells that must be of a kind


class Contents(NamedTuple):
    """A column's kind and values: floats, hours for a `clock`, datetimes, or text. NaN where unread."""

    kind: Literal["empty", "text", "number", "date", "moment", "clock"]
    values: pd.Series
    ambiguous: bool = False  # whether the decimal mark or the order of dates must be set


def describe(cells: pd.Series, delimiter: str, layout: Layout) -> Contents:
    """What most of a column's filled cells are."""
    filled = ~is_missing(cells)
    least = MOST * filled.sum()
    if not filled.any():
        return Contents("empty", pd.Series(np.nan, cells.index))
    faults = Faults("")
    reader = NumberReader(delimiter, faults)
    if layout.decimal_mark:
        reader.shown["cells"] = {layout.decimal_mark}
    numbers = reader.read(cells, "coefficient", group="cells")
    doubted = [row for row, notes in faults.by_row().items() if notes[0].code == "ambiguous_number"]
    if np.isfinite(numbers).sum() + len(doubted) >= least:
        return Contents("number", pd.Series(numbers, cells.index), bool(doubted))
    stamps = read_stamps(cells)
    if stamps.dated.sum() >= least:
        dates = DateReader(faults, layout.date_order)
        moments = pd.Series(dates.read_moments(cells), cells.index)
        ambiguous = bool((stamps.dated & moments.isna()).any()) and not layout.date_order
        return Contents("moment" if (stamps.seconds > 0).any() else "date", moments, ambiguous)
    spans = [read_span(cell) for cell in cells]
    hours = pd.Series([span.hours if span else np.nan for span in spans], cells.index)
    if hours.count() >= least:
        return Contents("clock", hours)
    return Contents("text", as_texts(cells).str.strip().where(filled))
