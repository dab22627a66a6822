"""Numbers as people write them: decimal commas, thousands separators, per cent and units."""

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import limits
from ...errors import Note
from ..columns import plain
from ..faults import Faults
from ..formats.blocks import cell_text
from ..formats.sources import Percentage
from ..text_type import TEXT
from .blanks import NO_VALUE, is_missing
from .dates import DateReader
from .times import TimeReader

__all__ = ["NumberReader", "is_missing"]

Floats = NDArray[np.float64]

_TIME_KINDS = ("hours", "time")
_WITH_UNIT = re.compile(
    r"(?P<sign>[+-]?)(?P<before>[€$£]|[A-Za-z]{3}(?= ?[-\d]))? ?(?P<number>[+-]?[.,]?\d(?:[\d.,'’ ]*\d)?)"
    r"(?:[.,]-)? ?(?P<after>(?:[€$£]|[^\W\d_]).{0,20})?"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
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
_TWO_WAYS = Note(
    "{} could have a decimal mark or a thousands separator; leave out thousands separators, "
    "or add a zero after the decimals",
    "ambiguous_number",
)
_NOT_FINITE = Note(
    "{} is not a finite number; write a number, or leave the cell blank where none applies", "not_a_number"
)


class _Reading(NamedTuple):
    value: float = math.nan
    shows: str = ""  # the decimal mark that the cell proves; "%" for per cent
    doubt: str = ""  # the mark of a cell such as 1.234, which reads two ways
    fault: str = ""
    digits: str = ""  # the text of a number in doubt
    unit: str = ""  # what the cell has beside its number


def _with_mark(text: str, mark: str) -> float:
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def _number_alone(text: str) -> _Reading | None:
    if either := _EITHER.fullmatch(text):
        return _Reading(doubt=either[1], digits=text)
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


def _read(cell: Any, kind: str) -> _Reading:
    if isinstance(cell, Percentage) and kind == "fraction":
        return _Reading(float(cell), "%")
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool | np.timedelta64):
        return _Reading(float(cell))
    if isinstance(cell, Decimal):
        return _Reading(float(cell))
    text = re.sub(r"\s", " ", cell_text(cell)).replace("−", "-")
    if text.lower() in NO_VALUE:
        return _Reading()
    if kind == "fraction" and text.endswith("%"):
        inner = _number_alone(text[:-1].strip())
        if inner is None or inner.doubt:
            return _Reading(fault=_NOT_A_NUMBER)
        return _Reading(inner.value / 100, "%")
    if reading := _number_alone(text) or _number_with_unit(text):
        return reading
    if re.fullmatch(r"[+-]?(nan|inf|infinity|∞)", text, re.IGNORECASE):
        return _Reading(fault=_NOT_FINITE)
    return _Reading(fault=_NOT_A_TIME if kind in _TIME_KINDS else _NOT_A_NUMBER)


def _agrees(unit: str, units: frozenset[str]) -> bool:
    """Whether a cell's unit is the header's. A price per km may be written as €0.50."""
    if re.search(r"[$£]", unit):
        return False
    name = plain(unit)
    return name in units or (name == "eur" and any(known.startswith("eur_per_") for known in units))


def _read_plain(cells: pd.Series) -> Floats | None:
    """The quick way, where every cell is blank or a finite number with a decimal point."""
    import pyarrow as pa
    from pyarrow import compute

    texts = pa.array(cells)
    try:
        values = compute.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        missing = compute.is_in(compute.ascii_lower(texts), pa.array(sorted(NO_VALUE), texts.type))
        try:
            values = compute.cast(compute.if_else(missing, None, texts), pa.float64())
        except pa.ArrowInvalid:
            return None
    numbers = np.asarray(values.to_numpy(zero_copy_only=False))
    return numbers if len(numbers) - np.isfinite(numbers).sum() == values.null_count else None


@dataclass
class NumberReader:
    """Reads the number columns of one table, and remembers which decimal marks they have shown.

    A cell such as `1.234` follows the other cells of its column. Failing those, its mark is a
    decimal mark only if the whole file agrees. Otherwise it is refused.
    """

    delimiter: str
    faults: Faults
    shown: dict[str, set[str]] = field(default_factory=dict)
    date_order: str | None = None

    def __post_init__(self) -> None:
        self._times = TimeReader(self.faults, DateReader(self.faults, self.date_order))

    @property
    def clock(self) -> bool:
        return self._times.clock

    def observe(self, cells: pd.Series, group: str, kind: str = "number") -> None:
        """Note the marks in a column's first cells, and the forms of its times, before any column is read."""
        if kind == "time":
            self._times.observe(cells)
        if not pd.api.types.is_numeric_dtype(cells):
            self.shown.setdefault(group, set()).update(_read(c, "number").shows for c in cells.iloc[:50])

    def _decimal_mark(self, group: str, doubt: str) -> str | None:
        in_column = self.shown.get(group, set()) & {".", ","}
        if in_column:
            return in_column.pop() if len(in_column) == 1 else None
        in_file = set().union(*self.shown.values()) & {".", ","}
        if doubt == "." and self.delimiter == "," and "," not in in_file:
            return "."
        return doubt if in_file == {doubt} and (doubt, self.delimiter) != (".", ";") else None

    def read(
        self,
        cells: pd.Series,
        kind: str,
        per_unit: float = 1.0,
        group: str = "",
        units: frozenset[str] = frozenset(),
    ) -> Floats:
        """The numbers of `cells` in the column's own unit; NaN where blank or at fault.

        `per_unit` of the header's unit make one of the column's. A cell may repeat the header's unit
        in any of the spellings `units`.
        """
        group = group or str(cells.name)
        if kind in _TIME_KINDS and cells.dtype.kind == "m":
            self._times.clock = True
            values = (cells / pd.Timedelta(hours=1)).to_numpy(float, na_value=np.nan)
        elif kind in _TIME_KINDS:
            values = self._read_hours(cells, kind, per_unit, group, units)
        else:
            values = self._read_numbers(cells, kind, per_unit, group, units)
        large = np.abs(values) > limits.NUMBER
        if not large.any():
            return values
        endless = np.isinf(values)
        self.faults.add(cells, endless, _NOT_FINITE)
        huge = large & ~endless & (kind != "coefficient")
        self.faults.add(
            cells, huge, Note(f"{{}} is over the limit of {limits.NUMBER:g}; check the cell", "over_limit")
        )
        return np.where(endless | huge, np.nan, values)

    def _read_quickly(self, cells: pd.Series, per_unit: float, group: str) -> Floats | None:
        values = None
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan)
        elif cells.dtype == TEXT and self._decimal_mark(group, ".") == ".":
            values = _read_plain(cells)
        return values if values is None or per_unit == 1 else values / per_unit

    def _read_hours(
        self, cells: pd.Series, kind: str, per_unit: float, group: str, units: frozenset[str]
    ) -> Floats:
        hours = self._read_quickly(cells, per_unit, group) if kind == "hours" else None
        if hours is not None:
            self._times.check_numbers(cells, hours, kind, per_unit)
            return hours
        hours, taken = self._times.read(cells, kind, per_unit)
        if not taken.all():
            hours[~taken] = self._read_numbers(cells[~taken], kind, per_unit, group, units)
            self._times.check_numbers(cells[~taken], hours[~taken], kind, per_unit)
        return hours

    def _read_numbers(
        self, cells: pd.Series, kind: str, per_unit: float, group: str, units: frozenset[str]
    ) -> Floats:
        values = self._read_quickly(cells, per_unit, group)
        if values is not None:
            return values
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        readings = [_read(cell, kind) for cell in distinct.tolist()]
        self.shown.setdefault(group, set()).update(reading.shows for reading in readings)
        marks = {doubt: self._decimal_mark(group, doubt) for doubt in ".,"}
        other_units = {unit for unit in {r.unit for r in readings} if unit and not _agrees(unit, units)}
        for n, reading in enumerate(readings):
            if reading.unit in other_units:
                readings[n] = _Reading(fault=_NOT_A_TIME if kind in _TIME_KINDS else _OTHER_UNIT)
            elif reading.doubt:
                mark = marks[reading.doubt]
                readings[n] = (
                    _Reading(_with_mark(reading.digits, mark)) if mark else _Reading(fault=_TWO_WAYS)
                )
        for cause in dict.fromkeys(reading.fault for reading in readings if reading.fault):
            self.faults.add(cells, np.array([r.fault == cause for r in readings])[codes], cause)
        scaled = [r.value if r.shows == "%" else r.value / per_unit for r in readings]
        return np.array(scaled, dtype=float)[codes]
