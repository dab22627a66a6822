"""Numbers as people write them: decimal commas, thousands separators, per cent and clock times."""

import datetime
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from .faults import Faults
from .sheets import cell_text

_CLOCK = re.compile(r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?|h|uhr)?", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_BY_MARK = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_NOT_A_NUMBER = "{} is not a number; write one such as 1.5, with its unit in the header"
_NOT_FINITE = "{} is not a finite number; write a number, or leave the cell blank where none applies"


class _Reading(NamedTuple):
    value: float = math.nan
    shows: str = ""  # the decimal mark that the cell proves; ":" for a clock; "%" for per cent
    doubt: str = ""  # the mark of a cell such as 1.234, which reads two ways
    fault: str = ""


def _with_mark(text: str, mark: str) -> float:
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def _clock(cell: Any, text: str) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour = int(found[1])
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    return (hour * 3600 + int(found[2]) * 60 + int(found[3] or 0)) / 3600


def _read(cell: Any, kind: str) -> _Reading:
    if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        return _Reading(float(cell))
    text = re.sub(r"\s", " ", cell_text(cell)).replace("−", "-")
    if not text:
        return _Reading()
    if kind in ("hours", "time") and (hours := _clock(cell, text)) is not None:
        return _Reading(hours, ":")
    if kind == "fraction" and text.endswith("%") and "%" not in text[:-1]:
        inner = _read(text[:-1], "number")
        return _Reading(fault=_NOT_A_NUMBER) if math.isnan(inner.value) else _Reading(inner.value / 100, "%")
    if either := _EITHER.fullmatch(text):
        return _Reading(doubt=either[1])
    marks = [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(text)]
    if marks:
        return _Reading(_with_mark(text, marks[0]), marks[0] if len(marks) == 1 else "")
    endless = re.fullmatch(r"[+-]?(nan|inf|infinity|∞)", text, re.IGNORECASE)
    return _Reading(fault=_NOT_FINITE if endless else _NOT_A_NUMBER)


def is_missing(cells: pd.Series) -> NDArray[np.bool_]:
    """The cells of a column of numbers or dates that hold no value."""
    return np.array([not cell_text(cell) for cell in cells], dtype=bool)


def _read_plain(cells: pd.Series) -> NDArray[np.float64] | None:
    """The quick way, where every cell is blank or a finite number with a decimal point."""
    import pyarrow as pa
    from pyarrow import compute

    texts = pa.array(cells)
    try:
        values = compute.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        try:
            values = compute.cast(compute.if_else(compute.equal(texts, ""), None, texts), pa.float64())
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

    @property
    def clock(self) -> bool:
        return any(":" in marks for marks in self.shown.values())

    def observe(self, cells: pd.Series, group: str) -> None:
        """Note the marks in a column's first cells, before any column is read."""
        if not pd.api.types.is_numeric_dtype(cells):
            self.shown.setdefault(group, set()).update(_read(c, "number").shows for c in cells.iloc[:50])

    def _decimal_mark(self, group: str, doubt: str) -> str | None:
        own = self.shown.get(group, set()) & {".", ","}
        if own:
            return own.pop() if len(own) == 1 else None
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
    ) -> NDArray[np.float64]:
        """The numbers of `cells` in the column's own unit; NaN where blank or at fault."""
        group = group or str(cells.name)
        values = None
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan)
        elif cells.dtype == "str" and self._decimal_mark(group, ".") == ".":
            values = _read_plain(cells)
        if values is None:
            values = self._read_each(cells, kind, per_unit, group)
        elif per_unit != 1:
            values = values / per_unit
        endless = np.isinf(values)
        self.faults.add(cells, endless, _NOT_FINITE)
        huge = (np.abs(values) > limits.NUMBER) & ~endless & (kind != "coefficient")
        self.faults.add(cells, huge, f"{{}} is over the limit of {limits.NUMBER:g}; check the cell")
        return np.where(endless | huge, np.nan, values) if endless.any() or huge.any() else values

    def _read_each(self, cells: pd.Series, kind: str, per_unit: float, group: str) -> NDArray[np.float64]:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        readings = [_read(cell, kind) for cell in distinct]
        self.shown.setdefault(group, set()).update(reading.shows for reading in readings)
        marks = {doubt: self._decimal_mark(group, doubt) for doubt in ".,"}
        for n in (n for n, reading in enumerate(readings) if reading.doubt):
            if mark := marks[readings[n].doubt]:
                readings[n] = _Reading(_with_mark(cell_text(distinct[n]).replace("−", "-"), mark))
            else:
                readings[n] = _Reading(
                    fault="{} could have a decimal mark or a thousands separator; leave out "
                    "thousands separators, or add a zero after the decimals"
                )
        for cause in dict.fromkeys(reading.fault for reading in readings if reading.fault):
            self.faults.add(cells, np.array([r.fault == cause for r in readings])[codes], cause)
        values = [r.value if r.shows in (":", "%") else r.value / per_unit for r in readings]
        return np.array(values, dtype=float)[codes]
