"""The formats of a table, which are decided from all its cells, and the reading of a column by its kind."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ... import limits
from ...arrays import Floats
from ...errors import Note, suggestion
from ..columns import Column, Layout, unit_spellings
from ..faults import Faults
from .dates import DateOrder, WrittenDate, date_order, days_written, read_moments, read_stamps
from .numbers import NOT_FINITE, TIME_KINDS, Marks, marks_shown, plain_numbers, read_numbers
from .text import as_texts, is_missing, texts, uncalculated
from .times import Clocks, clocks_shown, read_span, read_times, warn_of_plain_hours

DATE_KINDS = ("date", "moment")
LEAST_SHARE = 0.9  # a column is described as a kind if this share of its filled cells is of that kind


class Formats(NamedTuple):
    """How one table writes its numbers, dates and times."""

    marks: Marks
    order: DateOrder
    clocks: Clocks


def settled(parts: Iterable[tuple[str, pd.Series]], delimiter: str, layout: Layout) -> Formats:
    """Decide the formats that a table's cells show.

    Each of the `parts` is a column's kind with some of its cells, in a Series named after the column. Each
    part only adds to sets, so neither the order nor the size of the parts can change the result.
    """
    marks: dict[str, set[str]] = {}
    days: set[WrittenDate] = set()
    clocks = Clocks()
    for kind, cells in parts:
        if kind in DATE_KINDS:
            days |= days_written(cells)
        elif kind != "text":
            marks.setdefault(str(cells.name), set()).update(marks_shown(cells))
        if kind in TIME_KINDS:
            clocks = clocks.joined(clocks_shown(cells, kind))
    order = date_order(days | clocks.days, layout.date_order)
    return Formats(Marks(marks, delimiter, layout.decimal_mark), order, clocks)


def without_uncalculated(cells: pd.Series, faults: Faults) -> pd.Series:
    """Record a fault for each error and each formula with no value, and return the cells with those blank."""
    broken = uncalculated(cells)
    if not broken.any():
        return cells
    for cause in dict.fromkeys(cell.cause for cell in cells[broken]):
        faults.add(cells[broken], [cell.cause == cause for cell in cells[broken]], cause)
    return cells.mask(broken, None)


def read_words(
    column: Column, cells: pd.Series, translations: Mapping[str, str] | None, faults: Faults, table: str = ""
) -> pd.Categorical:
    """Read a column of text, and record a fault for each word that is not among the column's choices."""
    words = texts(cells, column.choices, translations)
    if column.choices:
        for word in sorted(set(words.categories) - {"", *column.choices}):
            repair = suggestion(word, column.choices)
            if table:
                repair += f"; [values.{table}.{column.name}] in the settings can translate your own words"
            faults.add(cells, words == word, Note(f"{{}} is not known; {repair}", "unknown_choice"))
    return words


def read_amounts(
    cells: pd.Series, kind: str, per_unit: float, units: frozenset[str], formats: Formats, faults: Faults
) -> Floats:
    """Read finite numbers or hours, in the column's own unit. `read_numbers` describes the arguments."""
    if kind not in TIME_KINDS:
        values = read_numbers(cells, kind, per_unit, units, formats.marks, faults)
    elif cells.dtype.kind == "m":
        values = (cells / pd.Timedelta(hours=1)).to_numpy(float, na_value=np.nan)
    else:
        values = _read_hours(cells, kind, per_unit, units, formats, faults)
    large = np.abs(values) > limits.NUMBER
    if not large.any():
        return values
    endless = np.isinf(values)
    faults.add(cells, endless, NOT_FINITE)
    huge = large & ~endless & (kind != "coefficient")
    cause = Note(f"{{}} is over the limit of {limits.NUMBER:g}; check the cell", "over_limit")
    faults.add(cells, huge, cause)
    return np.where(endless | huge, np.nan, values)


def _read_hours(
    cells: pd.Series, kind: str, per_unit: float, units: frozenset[str], formats: Formats, faults: Faults
) -> Floats:
    hours = plain_numbers(cells, formats.marks) if kind == "hours" else None
    if hours is not None:
        hours = numbers = hours / per_unit
    else:
        hours, taken = read_times(cells, kind, per_unit, formats.clocks, formats.order, faults)
        cells = cells[~taken]
        hours[~taken] = numbers = read_numbers(cells, kind, per_unit, units, formats.marks, faults)
    if per_unit == 1:
        warn_of_plain_hours(cells, numbers, kind, faults)
    return hours


def read_in_range(
    column: Column, cells: pd.Series, per_unit: float, formats: Formats, faults: Faults
) -> Floats:
    """Read a column's amounts, and record a fault for each amount that the column does not allow."""
    unbounded = column.least == -np.inf and column.most == np.inf
    units = unit_spellings(column, per_unit) | ({"pct"} if column.name.endswith("_pct") else set())
    values = read_amounts(
        cells, "coefficient" if unbounded else column.kind, per_unit, units, formats, faults
    )

    def refuse(wrong: Any, cause: str) -> None:
        faults.add(cells, wrong, Note(cause, "out_of_range"))

    if column.kind == "fraction":
        cause = f"{{}} is not between {column.least:g} and {column.most:g}; write 2% as 0.02"
        refuse((values < column.least) | (values > column.most), cause)
        return values
    low = f"is under {column.least:g}; check it" if column.least else "is negative; write zero or more"
    refuse(values < column.least, "{} " + low)
    refuse(values > column.most, f"{{}} is over {column.most:,g}; check it and its unit")
    if column.positive:
        refuse(values == 0, "the value is zero; write a number above zero")
    if column.kind == "count":
        faults.add(cells, values % 1 > 0, Note("{} is not a whole number; write one", "not_whole"))
    return values


class Contents(NamedTuple):
    """A column's kind and values. The values are floats, hours (for a `clock`), datetimes or text.

    A cell that cannot be read as that kind is NaN.
    """

    kind: Literal["empty", "text", "number", "date", "moment", "clock"]
    values: pd.Series
    ambiguous: bool = False  # whether the settings must state the decimal mark or the order of dates


def describe(cells: pd.Series, delimiter: str, layout: Layout) -> Contents:
    """Find the kind of most of a column's filled cells, and read the column as that kind."""
    filled = ~is_missing(cells)
    least = LEAST_SHARE * filled.sum()
    if not filled.any():
        return Contents("empty", pd.Series(np.nan, cells.index))
    faults = Faults("")
    marks = settled([("number", cells)], delimiter, layout).marks
    numbers = read_numbers(cells, "number", 1.0, frozenset(), marks, faults)
    unsettled = len(faults.rows("ambiguous_number"))
    if np.isfinite(numbers).sum() + unsettled >= least:
        return Contents("number", pd.Series(numbers, cells.index), bool(unsettled))
    stamps = read_stamps(cells)
    if stamps.dated.sum() >= least:
        order = date_order(stamps.days, layout.date_order)
        moments = pd.Series(read_moments(cells, order, faults).moments, cells.index)
        ambiguous = bool(len(faults.rows("ambiguous_date")))
        return Contents("moment" if (stamps.seconds > 0).any() else "date", moments, ambiguous)
    hours = pd.Series([span.hours if span else np.nan for span in map(read_span, cells)], cells.index)
    if hours.count() >= least:
        return Contents("clock", hours)
    return Contents("text", as_texts(cells).str.strip().where(filled))
