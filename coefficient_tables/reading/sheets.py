"""Any source of a table (CSV, Excel, Parquet or a DataFrame) as a header and blocks of cells."""

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from .. import limits
from ..errors import InputError, warn
from .faults import Faults
from .text import HeaderScore, check_size, find_header, open_bytes, text_blocks

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
BLOCK_ROWS = 200_000


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name}"


Source: TypeAlias = str | os.PathLike[str] | Sheet | pd.DataFrame


class Block(NamedTuple):
    above: list[str]  # titles and comments over the header
    header: list[str]
    delimiter: str  # empty where cells carry their own types
    cells: pd.DataFrame  # columns by position, indexed by row number
    other_sheets: tuple[str, ...] = ()  # those of a workbook that hold something, and are not read


@dataclass(frozen=True)
class Uncalculated:
    """A cell whose formula has no stored value."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def place_of(source: Source) -> str:
    return "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@contextmanager
def _foreign_format(path: Path, kind: str) -> Iterator[None]:
    """The parsers of binary formats raise errors of any type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable {kind}, or cut short ({error}); save it again") from None


@contextmanager
def open_workbook(path: Path, *, values: bool = True) -> Iterator[Any]:
    import openpyxl

    with open_bytes(path) as file, _foreign_format(path, ".xlsx workbook"):
        size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        limits.check(path, size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", "save its sheets as CSV")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=values)
        yield book


def _sheet_rows(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the table
    return page.iter_rows(values_only=True)


def _has_formulas(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        pages = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(b"<f>" in page or b"<f " in page for page in pages)


def _checked_rows(path: Path, page: Any, faults: Faults) -> Iterator[tuple[Any, ...]]:
    """A sheet's rows. A formula that was never calculated would pass for a blank, so it is a fault."""
    if not _has_formulas(path):
        yield from _sheet_rows(page)
        return
    with open_workbook(path, values=False) as book:
        page.reset_dimensions()
        pairs = zip(page.iter_rows(), _sheet_rows(book[page.title]), strict=True)
        for number, (cells, formulas) in enumerate(pairs, 1):
            for at, (cell, formula) in enumerate(zip(cells, formulas, strict=True), 1):
                if cell.value is None and formula is not None and cell.data_type == "n":
                    faults.add_row(number, str(at), "a formula has no value; open the workbook and save it")
            yield tuple(cell.value for cell in cells)


def _workbook_blocks(path: Path, name: str | None, score: HeaderScore, faults: Faults) -> Iterator[Block]:
    with open_workbook(path) as book:
        pages = [book[name]] if name else book.worksheets
        tops = [[[cell_text(c) for c in row] for row in islice(_sheet_rows(p), 200)] for p in pages]
        headers = [find_header(top, score) for top in tops]
        best = max(range(len(pages)), key=lambda n: headers[n][0])
        (points, at), top = headers[best], tops[best]
        faults.place = str(Sheet(path, pages[best].title))
        if points < 0:
            raise InputError(f"{faults.place}: the sheet holds no table; it needs a header and rows")
        if points and sum(other == points for other, _ in headers) > 1:
            warn(f"{path} has several sheets with these columns; only {pages[best].title!r} was read.")
        width, first = len(top[at]), at + 2
        rows = islice(_checked_rows(path, pages[best], faults), at + 1, None)
        for block in chain([list(islice(rows, 6_000))], iter(lambda: list(islice(rows, 50_000)), [])):
            padded = [(tuple(row) + (None,) * width)[:width] for row in block]
            cells = pd.DataFrame(padded, range(first, first + len(block)), range(width), dtype=object)
            yield Block([", ".join(filter(None, row)) for row in top[:at]], top[at], "", cells)
            first += len(block)


def _frame_block(frame: pd.DataFrame, first: int) -> Block:
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(first, first + len(frame)))
    return Block([], [cell_text(name) for name in frame.columns], "", cells)


def _parquet_blocks(path: Path, size: int) -> Iterator[Block]:
    from pyarrow import parquet

    with open_bytes(path) as file, _foreign_format(path, "Parquet file"):
        table, first = parquet.ParquetFile(file), 1
        for batch in table.iter_batches(size):
            yield _frame_block(batch.to_pandas(ignore_metadata=True), first)
            first += len(batch)
        if first == 1:
            yield _frame_block(table.schema_arrow.empty_table().to_pandas(), first)


def blocks(
    source: Source,
    score: HeaderScore,
    faults: Faults,
    *,
    streamed: bool = False,
    size: int | None = None,
    sheets: tuple[str, ...] = (),
    encoding: str = "",
) -> Iterator[Block]:
    """A table's cells. `score` says how much a row looks like its header.

    `size` is a block's length: rows of a DataFrame or a Parquet file, characters of a CSV.
    """
    if isinstance(source, pd.DataFrame):
        step = size or BLOCK_ROWS
        for start in range(0, max(len(source), 1), step):
            yield _frame_block(source.iloc[start : start + step], start + 1)
        return
    path, name = (source.path, source.name) if isinstance(source, Sheet) else (Path(source), None)
    suffix = path.suffix.lower()
    if not streamed:
        check_size(path, limits.FILE_BYTES)
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: {suffix} files are not read; save it as .xlsx or CSV")
    if suffix in WORKBOOK_SUFFIXES:
        yield from _workbook_blocks(path, name, score, faults)
    elif suffix == ".parquet":
        yield from _parquet_blocks(path, size or BLOCK_ROWS)
    else:
        yield from (Block(*parts) for parts in text_blocks(path, score, faults, size, encoding))
