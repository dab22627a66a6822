"""The reader of numbers as people write them: with decimal commas, thousands separators, % and units."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats
from ...errors import Note
from ..columns import plain
from ..faults import Faults
from ..formats.sources import Percentage, cell_text
from ..text_columns import TEXT, joined_bytes
from .text import FEW_CELLS, NO_VALUE, distinct_cells, matching

TIME_KINDS = ("hours", "time")
_WITH_UNIT = re.compile(
    r"(?P<sign>[+-]?)(?P<before>[€$£]|[A-Za-z]{3}(?= ?[-\d]))? ?(?P<number>[+-]?[.,]?\d(?:[\d.,'’ ]*\d)?)"
    r"(?:[.,]-)? ?(?P<after>(?:[€$£]|[^\W\d_]).{0,20}|%)?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 may be just over one, or over a thousand
_BY_MARK = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_NOT_A_NUMBER = Note("{} is not a number; write one such as 1.5, with its unit in the header", "not_a_number")
_NOT_A_TIME = Note("{} is not a time; write one such as 8:30, or a number in the header's unit", "not_a_time")
_OTHER_UNIT = Note(
    "{} is not a number in the header's unit; convert it, or name its unit in the header", "other_unit"
)
_AMBIGUOUS_NUMBER = Note(
    '{} could have a decimal mark or a thousands separator; set decimal_mark = "." or "," in the settings, '
    "or leave out thousands separators, or add a zero after the decimals",
    "ambiguous_number",
)
NOT_FINITE = Note(
    "{} is not a finite number; write a number, or leave the cell blank where none applies", "not_a_number"
)


class Marks(NamedTuple):
    """A table's evidence on its decimal mark, which decides how a cell such as `1.234` is read."""

    shown: Mapping[str, set[str]]  # for each column, the decimal marks that its unambiguous cells prove
    delimiter: str = ","
    stated: str | None = None  # the setting decimal_mark

    def in_table(self) -> set[str]:
        return set().union(*self.shown.values())

    def decimal_mark(self, column: str, written: str) -> str | None:
        """Return the decimal mark of a cell that has `written` before its last three digits, or None.

        The column's other cells decide first, and then the setting. If neither decides, `written` is taken as
        the decimal mark only if the whole table agrees.
        """
        in_column = self.shown.get(column, set())
        if len(in_column) == 1:
            return next(iter(in_column))
        if self.stated or in_column:
            return self.stated
        if written == "." and self.delimiter == "," and "," not in self.in_table():
            return "."
        return written if self.in_table() == {written} and (written, self.delimiter) != (".", ";") else None

    def is_disputed(self, column: str) -> bool:
        """Tell whether the setting contradicts the mark that the column, or else the table, shows."""
        shown = self.shown.get(column) or self.in_table()
        return bool(self.stated and shown and self.stated not in shown)


class _Reading(NamedTuple):
    """What one cell says when it is read as a number."""

    value: float = math.nan
    proven_mark: str = ""  # the decimal mark that the cell proves
    ambiguous_mark: str = ""  # the mark in a cell such as 1.234, which can be read in two ways
    fault: str = ""
    digits: str = ""  # the text of an ambiguous number
    unit: str = ""  # the unit or currency that is written beside the number


def _with_mark(text: str, mark: str) -> float:
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def _number_alone(text: str) -> _Reading | None:
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        return _Reading(ambiguous_mark=ambiguous[1], digits=text)
    marks = [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(text)]
    if not marks:
        return None
    return _Reading(_with_mark(text, marks[0]), marks[0] if len(marks) == 1 else "")


def _number_with_unit(text: str) -> _Reading | None:
    found = _WITH_UNIT.fullmatch(text)
    if not found or not (found["before"] or found["after"]):
        return None
    reading = _number_alone(found["sign"] + found["number"])
    unit = " ".join(filter(None, (found["before"], found["after"])))
    return reading._replace(unit=unit) if reading else None


@lru_cache(maxsize=100_000)
def _read_text(text: str) -> _Reading:
    text = re.sub(r"\s", " ", text).replace("−", "-")
    if text.lower() in NO_VALUE:
        return _Reading()
    if reading := _number_alone(text) or _number_with_unit(text):
        return reading
    is_endless = re.fullmatch(r"[+-]?(nan|inf|infinity|∞)", text, re.IGNORECASE)
    return _Reading(fault=NOT_FINITE if is_endless else _NOT_A_NUMBER)


def _read(cell: Any) -> _Reading:
    if isinstance(cell, int | float | np.number | Decimal) and not isinstance(cell, bool | np.timedelta64):
        return _Reading(float(cell))
    return _read_text(cell_text(cell))


def _agrees(unit: str, units: frozenset[str]) -> bool:
    """Tell whether a cell's unit is the unit of its header. A price per km may be written as €0.50."""
    if re.search(r"[$£]", unit):
        return False
    name = plain(unit)
    return name in units or (name == "eur" and any(known.startswith("eur_per_") for known in units))


def _only_mark(cells: pd.Series) -> str | None:
    """Return the point or the comma that a column of text has: "" if it has neither, and None if both."""
    data = joined_bytes(cells)
    marks = "".join(mark for mark in ".," if mark.encode() in data)
    return marks if len(marks) < 2 else None


def _by_arrow(cells: pd.Series, mark: str) -> Floats | None:
    """Convert a column at once with pyarrow, with `mark` as its decimal mark.

    Return None unless every cell is blank or a finite number.
    """
    texts = pa.array(cells)
    if mark == ",":
        texts = pc.replace_substring(texts, ",", ".")
    try:
        values = pc.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        missing = pc.is_in(pc.ascii_lower(texts), pa.array(sorted(NO_VALUE), texts.type))
        try:
            values = pc.cast(pc.if_else(missing, None, texts), pa.float64())
        except pa.ArrowInvalid:
            return None
    numbers = np.asarray(values.to_numpy(zero_copy_only=False))
    return numbers if len(numbers) - np.isfinite(numbers).sum() == values.null_count else None


def _may_group_thousands(cells: pd.Series, mark: str) -> bool:
    """Tell whether a cell may use the mark to group thousands, as 1.234.567 does."""
    texts = pa.array(cells)
    if pc.max(pc.binary_length(texts)).as_py() < len("1.234.567"):  # far quicker than counting
        return False
    return bool(pc.max(pc.count_substring(texts, mark)).as_py() > 1)


def marks_shown(cells: pd.Series) -> set[str]:
    """Return the decimal marks that the cells prove."""
    if cells.dtype.kind != "O":
        return set()
    mark = _only_mark(cells) if cells.dtype == TEXT else None
    if mark == "":
        return set()
    if mark and len(cells) > FEW_CELLS and not _may_group_thousands(cells, mark):
        # No cell such as 1.234.567 proves the other mark, so one cell that proves this mark is enough.
        if marks_shown(cells.iloc[:FEW_CELLS]):
            return {mark}
        has_mark = cells.str.contains(mark, regex=False, na=False)
        cells = cells[has_mark & ~matching(cells, _AMBIGUOUS.pattern)]
    readings = (_read_text(cell.strip()) for cell in cells.unique().tolist() if isinstance(cell, str))
    return {reading.proven_mark for reading in readings if reading.proven_mark}


def plain_numbers(cells: pd.Series, marks: Marks) -> Floats | None:
    """Return the cells' numbers by the fast path, or None if any cell has to be read by itself."""
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    mark = _only_mark(cells) if cells.dtype == TEXT else None
    name = str(cells.name)
    if mark is None or (mark and (marks.decimal_mark(name, mark) != mark or marks.is_disputed(name))):
        return None
    return _by_arrow(cells, mark)


def read_numbers(
    cells: pd.Series, kind: str, per_unit: float, units: frozenset[str], marks: Marks, faults: Faults
) -> Floats:
    """Return the numbers of `cells` in the column's own unit, with NaN where a cell is blank or wrong.

    `per_unit` is how many of the header's unit make one of the column's unit. A cell may repeat the header's
    unit in any of the spellings in `units`. In a column whose `kind` is "fraction", 2% is 0.02.
    """
    values = plain_numbers(cells, marks)
    if values is not None:
        return values if per_unit == 1 else values / per_unit
    name = str(cells.name)
    mark_for = {written: marks.decimal_mark(name, written) for written in ".,"}

    def resolved(cell: Any) -> _Reading:
        reading = _read(cell)
        scale = 1.0 if kind == "fraction" and isinstance(cell, Percentage) else per_unit
        if kind == "fraction" and reading.unit == "%":
            scale = 100.0
        elif reading.unit and not _agrees(reading.unit, units):
            reading = _Reading(fault=_NOT_A_NUMBER if reading.unit == "%" else _OTHER_UNIT)
        if reading.fault:
            is_time = kind in TIME_KINDS and reading.fault != NOT_FINITE
            return _Reading(fault=_NOT_A_TIME) if is_time else reading
        if not reading.ambiguous_mark:
            return _Reading(reading.value / scale)
        if mark := mark_for[reading.ambiguous_mark]:
            return _Reading(_with_mark(reading.digits, mark) / scale, ambiguous_mark=reading.ambiguous_mark)
        return _Reading(fault=_AMBIGUOUS_NUMBER)

    codes, distinct = distinct_cells(cells)
    readings = [resolved(cell) for cell in distinct]
    for cause in dict.fromkeys(reading.fault for reading in readings if reading.fault):
        faults.add(cells, np.array([reading.fault == cause for reading in readings])[codes], cause)
    if marks.is_disputed(name):
        cause = (
            f'{{}} is read with "{mark_for["."]}" as its decimal mark, but the setting decimal_mark and '
            "the table's other numbers disagree; check it"
        )
        is_disputed = np.array([bool(reading.ambiguous_mark) for reading in readings], bool)[codes]
        faults.add_warning(cells, is_disputed, cause, "decimal_mark_disputed")
    return np.array([reading.value for reading in readings], float)[codes]
