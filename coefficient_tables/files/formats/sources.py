"""Where a table can come from, and the blocks of cells that every format is turned into."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple, TypeAlias

import pandas as pd

from ...errors import InputError, Note
from ..text_type import bytes_text


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name}"


@dataclass(frozen=True)
class CopiedFile:
    """What an open file held. The copy is removed when nothing refers to it any more."""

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
    above: list[str]  # titles and comments over the header
    header: list[str]
    delimiter: str  # empty where cells carry their own types
    cells: pd.DataFrame  # columns by position, indexed by row number
    other_sheets: tuple[str, ...] = ()  # those of a workbook that hold something, and are not read
    like_sheets: tuple[str, ...] = ()  # those that are read, and the visible ones with their columns


@dataclass(frozen=True)
class Uncalculated:
    """A cell whose formula has no stored value. It is a fault, with this `cause`, only where it is read."""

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
    """What messages call a table. A DataFrame can say so itself, in `attrs["place"]`."""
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


@contextmanager
def foreign_format(path: Path, kind: str) -> Iterator[None]:
    """The parsers of binary formats raise errors of any type on a damaged file."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = f"{path}: not a readable {kind}, or cut short ({error}); save it again"
        raise InputError(Note(cause, "damaged_file")) from None
