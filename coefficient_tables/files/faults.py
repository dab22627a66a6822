"""The faults and warnings of one table, gathered so that one message reports them all."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, Note, as_note

ROWS_LISTED = 20  # this many rows with the same fault get a line each, and further rows share one line
KINDS_SHOWN = 200
RANGES_SHOWN = 2_000
WARNED_RANGES_SHOWN = 8
WARNED_ROWS_KEPT = 10_000
HEAVIEST_SHOWN = 3
SHEET_STEP = 10_000_000  # the step between two sheets' row keys, which is more than a sheet's rows

RowKeys = Iterable[int] | NDArray[np.int64]


@dataclass
class _Fault:
    """The rows of one column that are wrong for the same reason."""

    first_cause: str  # the cause, with the first wrong cell in place of {}
    lines: list[Note] = field(default_factory=list)
    rows: list[NDArray[np.int64]] = field(default_factory=list)


class _WeightedCell(NamedTuple):
    """A suspect cell, with a weight that says how much its row moves the result."""

    weight: float
    row: int
    shown: str
    cause: str


@dataclass
class _CellWarning:
    """One kind of warning about one column. `cause` quotes the first suspect cell, or the heaviest."""

    cause: str
    rows: list[int] = field(default_factory=list)
    count: int = 0
    heaviest: list[_WeightedCell] = field(default_factory=list)


def _shown(cell: object) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else repr(str(cell)[:60])


class Faults:
    """The faults and warnings of a table, by column and cause. Rows are numbered as in a spreadsheet.

    Where several `sheets` are read as one table, a row's key is its number plus `SHEET_STEP` times the
    position of its sheet. `labels` is a DataFrame's index. `headers` gives the user's own header for each
    column that the settings map. Rows that the settings add have negative keys, and `outside` gives their
    names.
    """

    def __init__(self, place: str) -> None:
        self.place = place
        self.sheets: list[str] = []
        self.labels: pd.Index | None = None
        self.headers: dict[str, str] = {}
        self.outside: dict[int, str] = {}
        self._faults: dict[tuple[str, str], _Fault] = {}
        self._whole: list[Note] = []
        self._warnings: dict[tuple[str, str], _CellWarning] = {}

    def row_names(self, rows: RowKeys, most: int = RANGES_SHOWN) -> str:
        """Name rows for a message, as in `row 5` or `sheet March, rows 2-5, 9`."""
        keys = np.unique(rows if isinstance(rows, np.ndarray) else list(rows))
        if added := [self.outside[key] for key in keys[keys < 0]]:
            own = [self.row_names(keys[keys >= 0], most)] if len(keys) > len(added) else []
            return " and ".join([f"{', '.join(added)} of the settings", *own])
        if not self.sheets:
            return _numbered(keys, most) + self._label(keys)
        parts = []
        for place in np.unique(keys // SHEET_STEP):
            numbers = keys[keys // SHEET_STEP == place] % SHEET_STEP
            parts.append(f"sheet {self.sheets[place]}, {_numbered(numbers, most)}")
        return "; ".join(parts)

    def sheet_of(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the position of each row's sheet in `sheets`."""
        return rows // SHEET_STEP if self.sheets else np.zeros(len(rows), np.int64)

    def _label(self, keys: NDArray[np.int64]) -> str:
        if self.labels is None or len(keys) != 1 or not 0 < keys[0] <= len(self.labels):
            return ""
        [label] = self.labels[keys - 1].tolist()
        if label == keys[0] - 1:  # the default index only repeats the row's number
            return ""
        return f" (index {label!r})"

    def where(self, rows: RowKeys, most: int = RANGES_SHOWN) -> str:
        """Name the table and some of its rows for a message, as in `trips.csv, row 5`."""
        return f"{self.place}, {self.row_names(rows, most)}"

    def _column(self, name: str) -> str:
        if name in self.headers:
            return f"column {self.headers[name]!r} ({name})"
        return f"column {name}"

    def _line(self, row: int, column: str, cause: str, cell: str) -> Note:
        text = f"{self.where([row])}, {self._column(column)}: {cause.replace('{}', cell)}"
        return Note(text, as_note(cause, "bad_cell").code, column)

    def add(self, cells: pd.Series, wrong: ArrayLike, cause: str) -> None:
        """Record a fault for each of the `cells` where `wrong` is true.

        `cells` is indexed by row and named after its column. `{}` in `cause` stands for the cell. If `cause`
        is a `Note`, the fault takes its code.
        """
        if not np.any(wrong):
            return
        cells = cells[np.asarray(wrong)]
        column = str(cells.name)
        first = _Fault(cause.replace("{}", _shown(cells.iloc[0])))
        fault = self._faults.setdefault((column, cause), first)
        fault.rows.append(cells.index.to_numpy())
        for row, cell in cells.iloc[: ROWS_LISTED - len(fault.lines)].items():
            fault.lines.append(self._line(row, column, cause, _shown(cell)))

    def add_row(self, row: int, column: str, cause: str) -> None:
        self.add(pd.Series([""], index=[row], name=column), [True], cause)

    def add_whole(self, cause: str) -> None:
        """Record a fault of the whole table, which skipping bad rows cannot mend."""
        self._whole.append(as_note(cause, "bad_table").at(self.place))

    def add_warning(
        self, cells: pd.Series, suspect: ArrayLike, cause: str, code: str, weights: ArrayLike | None = None
    ) -> None:
        """Record cells that can be read but may be wrong. `{}` in `cause` stands for the first such cell.

        `weights` says how much each of the `cells` moves the result, up or down. With weights, the warning
        lists the heaviest rows first, with their values, and `{}` stands for the heaviest cell.
        """
        if not np.any(suspect):
            return
        cells = cells[np.asarray(suspect)]
        first = _CellWarning(cause.replace("{}", _shown(cells.iloc[0])))
        warning = self._warnings.setdefault(("" if cells.name is None else str(cells.name), code), first)
        warning.rows += cells.index[: WARNED_ROWS_KEPT - len(warning.rows)].tolist()
        warning.count += len(cells)
        if weights is None:
            return
        sizes = np.nan_to_num(np.abs(np.asarray(weights, float)[np.asarray(suspect)]))
        for n in np.argsort(-sizes, kind="stable")[:HEAVIEST_SHOWN]:
            warning.heaviest.append(
                _WeightedCell(sizes[n], int(cells.index[n]), _shown(cells.iloc[n]), cause)
            )
        warning.heaviest.sort(key=lambda cell: (-cell.weight, cell.row))
        del warning.heaviest[HEAVIEST_SHOWN:]
        warning.cause = warning.heaviest[0].cause.replace("{}", warning.heaviest[0].shown)

    def _suspect_rows(self, warning: _CellWarning) -> str:
        """Name a warning's rows, as in `rows 2-5, 9` or, with weights, `row 9 (800), row 2 (75)`."""
        unlisted = warning.count - len(warning.rows)
        if not warning.heaviest or warning.count == 1:
            names = self.row_names(warning.rows, WARNED_RANGES_SHOWN)
            return f"{names} and {unlisted:,} more" if unlisted else names
        names = ", ".join(f"{self.row_names([cell.row])} ({cell.shown})" for cell in warning.heaviest)
        others = warning.count - len(warning.heaviest)
        if others > WARNED_RANGES_SHOWN:
            return f"{names} and {others:,} more rows"
        rest = set(warning.rows) - {cell.row for cell in warning.heaviest}
        return f"{names} and {self.row_names(rest)}" if rest else names

    def warnings(self) -> list[Note]:
        """Return one message for each kind of warning, which names the rows concerned."""
        lines = []
        for (column, code), warning in self._warnings.items():
            place = f"{self.place}, {self._suspect_rows(warning)}"
            if column:
                place += f", {self._column(column)}"
            lines.append(Note(f"{place}: {warning.cause.removesuffix('.')}.", code, column))
        return lines

    def rows(self, code: str = "") -> NDArray[np.int64]:
        """Return the rows that have any fault or, if a `code` is given, a fault with that code."""
        faults = [fault for fault in self._faults.values() if code in ("", fault.lines[0].code)]
        parts = [rows for fault in faults for rows in fault.rows]
        return np.unique(np.concatenate(parts)) if parts else np.empty(0, np.int64)

    def causes(self) -> list[str]:
        """Return the cause of each kind of fault in the cells, without the file, row and column."""
        return [fault.first_cause for fault in self._faults.values()]

    def by_row(self) -> dict[int, list[Note]]:
        """Return the messages of each row that has a fault."""
        found: dict[int, list[Note]] = {}
        for (column, cause), fault in self._faults.items():
            for n, row in enumerate(np.concatenate(fault.rows).tolist()):
                line = fault.lines[n] if n < len(fault.lines) else self._line(row, column, cause, "the cell")
                found.setdefault(row, []).append(line)
        return found

    def lines(self) -> list[Note]:
        """Return the messages of all the faults. The faults of the whole table come first."""
        lines = list(dict.fromkeys(self._whole))
        faults = list(self._faults.items())
        for (column, _), fault in faults[:KINDS_SHOWN]:
            lines += fault.lines
            rest = np.concatenate(fault.rows)[len(fault.lines) :]
            if len(rest):
                text = f"{self.place}, {self._column(column)}: the same fault is in {self.row_names(rest)}"
                lines.append(Note(text, fault.lines[0].code, column))
        others = [rows for _, fault in faults[KINDS_SHOWN:] for rows in fault.rows]
        if others:
            text = f"{self.place}: there are further faults in {self.row_names(np.concatenate(others))}"
            lines.append(Note(text, "bad_cell"))
        return lines

    def check(self, *, rows_too: bool = True) -> None:
        """Raise an `InputError` if there are faults. Without `rows_too`, faults in rows alone raise none."""
        if self._whole or (rows_too and self._faults):
            raise InputError(*self.lines())


def _numbered(rows: NDArray[np.int64], most: int) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {row_ranges(rows, most)}"


def row_ranges(rows: RowKeys, most: int = RANGES_SHOWN) -> str:
    """Write row numbers as ranges, as in `2-5, 9`. At most `most` ranges are written out."""
    ordered = np.unique(rows if isinstance(rows, np.ndarray) else list(rows))
    firsts = ordered[np.r_[True, np.diff(ordered) != 1]]
    lasts = ordered[np.r_[np.diff(ordered) != 1, True]]
    words = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts[:most], lasts[:most], strict=True)]
    return ", ".join(words) + (f", ... ({len(ordered):,} rows in all)" if len(firsts) > most else "")
