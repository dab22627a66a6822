"""The kinds of source that a table can come from, and the blocks of cells that every format yields."""

import datetime
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import limits
from ...errors import InputError, Note
from ..text_columns import TEXT, bytes_text

HeaderScore = Callable[[Sequence[str]], float]
HEADER_CANDIDATES = 30  # the header is looked for among this many filled rows at the top


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name}"


@dataclass(frozen=True)
class CopiedFile:
    """A temporary copy of an open file. The copy is removed when nothing refers to it any more."""

    name: str
    path: Path

    def __str__(self) -> str:
        return self.name

    def __fspath__(self) -> str:
        return str(self.path)


Source: TypeAlias = (
    str
    | os.PathLike[str]
    | Sheet
    | pd.DataFrame
    | Mapping[str, Any]
    | Sequence[Mapping[str, Any]]
    | IO[str]
    | IO[bytes]
)
Rereadable: TypeAlias = str | os.PathLike[str] | Sheet | pd.DataFrame


class CellBlock(NamedTuple):
    """Some rows of a table as they were written, with the table's header."""

    above: list[str]  # the titles and comments above the header
    header: list[str]
    delimiter: str  # empty where cells carry their own types
    cells: pd.DataFrame  # the columns are named by position, and the index is the row number
    other_sheets: tuple[str, ...] = ()  # the workbook's sheets that have cells but are not read
    like_sheets: tuple[str, ...] = ()  # the sheets that are read, and visible sheets with the same columns
    days_behind: int = 0  # the days to add to a serial date, if the workbook counts its dates from 1904


@dataclass(frozen=True)
class Uncalculated:
    """A cell whose formula has no stored value. It is a fault only in a column that is read."""

    formula: str
    cause: ClassVar[Note] = Note(
        "the formula {} has no value; open the workbook, recalculate it (Ctrl+Shift+F9 in LibreOffice) "
        "and save it",
        "uncalculated",
    )

    def __str__(self) -> str:
        return self.formula


class ErrorCell(Uncalculated):
    """A cell that shows an error, such as `#DIV/0!`."""

    cause = Note("{} is a spreadsheet's error; mend the formula, or clear the cell", "error_cell")


class Percentage(float):
    """A number that its cell shows in per cent. The value of 2% is 0.02, whatever the header says."""


def place_of(source: Source) -> str:
    """Return the name that messages give a table. A DataFrame can state its name in `attrs["place"]`."""
    if isinstance(source, str | os.PathLike | Sheet):
        return str(source)
    if isinstance(source, pd.DataFrame):
        return str(source.attrs.get("place") or "the DataFrame")
    if hasattr(source, "read"):
        name = getattr(source, "name", None)
        return name if isinstance(name, str) and name else "the open file"
    return "the table"


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, bytes):
        return bytes_text(cell).strip()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _typed_column(cells: NDArray[np.object_]) -> Any:
    """Give a column its own type if it is all numbers, all text or all dates. Any other stays as objects.

    A blank cell is None. Whole numbers become integers, because a workbook stores the id 7 as 7.0.
    """
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {str}:
        return pd.array(cells, TEXT)
    if kinds and kinds <= {int, float}:
        numbers = cells.astype(float)
        blank = np.isnan(numbers)
        if not np.all(blank | ((np.abs(numbers) < 2**53) & (numbers == numbers.round()))):
            return numbers
        return pd.array(numbers, "Int64") if blank.any() else numbers.astype(np.int64)
    if kinds and kinds <= {datetime.date, datetime.datetime}:
        codes, distinct = pd.factorize(cells)
        if min(moment.year for moment in distinct) > 1904:  # an earlier date is really a time such as 25:30
            return np.array([*distinct, None], "datetime64[us]")[codes]
    if kinds == {bool}:
        return cells
    return np.fromiter(map(_as_written, cells), object, len(cells))


def _as_written(cell: Any) -> Any:
    if type(cell) is bool:  # among numbers, True would pass for 1
        return str(cell)
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 2**53 else cell


def typed_frame(columns: Sequence[NDArray[np.object_]], rows: range) -> pd.DataFrame:
    """Build the cells of a block from columns of objects."""
    typed = (_typed_column(cells) for cells in columns)
    return pd.DataFrame({at: pd.Series(cells, rows, cells.dtype) for at, cells in enumerate(typed)}, rows)


def serials_from_1900(cells: pd.Series, days_behind: int) -> pd.Series:
    """Add a block's `days_behind` to each date in the column that is written as a serial number."""
    if cells.dtype.kind == "M":
        return cells
    boxed = cells.astype(object)
    is_serial = [isinstance(cell, int | float) and 10_000 <= cell < 100_000 for cell in boxed]
    return boxed.mask(is_serial, boxed[is_serial] + days_behind)


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[float, int]:
    """Return the best score among the rows near the top, and the position of the first row with that score.

    A score under 1 rests on a guess, and does not count in a row that has numbers. If no row scores, the
    header is the first row that fills more than half of the table's width, since a title fills less. The
    score is -1 if there is no filled row.
    """
    filled = (n for n, row in enumerate(rows) if any(row) and not re.match(r"#\s*\w", row[0]))
    widths = {n: sum(map(bool, rows[n])) for n in islice(filled, HEADER_CANDIDATES)}
    if not widths:
        return -1, 0
    points = {n: score(rows[n]) for n in widths}
    for n in widths:
        if points[n] < 1 and any(re.fullmatch(r"-?\d[\d.,]*", cell) for cell in rows[n]):
            points[n] = 0
    best = max(points, key=lambda n: points[n])
    if not points[best]:
        usual_width = np.median(list(widths.values()))
        best = next(n for n, width in widths.items() if 2 * width > usual_width)
    return points[best], best


@contextmanager
def open_bytes(path: Path) -> Iterator[Any]:
    """Open a file, and unpack it if its name ends in .gz. A failure to read it becomes an `InputError`."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(
            Note(f"{path}: no such file; check the name and the folder", "missing_file")
        ) from None
    except (EOFError, zlib.error):
        cause = f"{path}: the file is cut short or damaged; copy or save it again"
        raise InputError(Note(cause, "damaged_file")) from None
    except OSError as error:
        cause = f"{path}: cannot be read ({error.strerror or error}); name a readable file"
        raise InputError(Note(cause, "unreadable_file")) from None


def files_under(folder: Path) -> list[Path]:
    """Return the files in a folder, at any depth. Names that start with `.` or `_` are skipped."""
    return [
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(name.startswith((".", "_")) for name in path.relative_to(folder).parts)
    ]


def check_size(path: Path, most_bytes: int) -> None:
    if path.is_file():
        limits.check(path, path.stat().st_size, most_bytes, "bytes", "check that it is the right file")


@contextmanager
def refused_if_damaged(path: Path, kind: str) -> Iterator[None]:
    """Report any error in the block as a damaged file. Parsers of binary formats raise errors of any type."""
    try:
        yield
    except (InputError, Warning, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except ImportError as error:  # the file may well be sound
        cause = (
            f"{path}: the library that reads a {kind} cannot be loaded ({error}); install greenhaul again, "
            "or save the table as CSV"
        )
        raise InputError(Note(cause, "unreadable_file")) from None
    except BaseException as error:  # a panic in a parser written in Rust is not an Exception
        cause = f"{path}: not a readable {kind}, or cut short ({error}); save it again"
        raise InputError(Note(cause, "damaged_file")) from None
