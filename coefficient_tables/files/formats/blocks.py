"""The entrance to all formats: it picks the reader for a source, and yields a header and blocks of cells."""

import os
import shutil
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError, Note
from ..columns import check_units
from ..faults import Faults
from .delimited import delimited_blocks
from .frames import frame_blocks, frame_of, parquet_blocks
from .records import is_json, record_block
from .sources import (
    CellBlock,
    CopiedFile,
    HeaderScore,
    Rereadable,
    Sheet,
    Source,
    cell_text,
    check_size,
    place_of,
)
from .text import open_text
from .workbooks import workbook_blocks
from .worksheets import OLE_SIGNATURE, ZIP_SIGNATURE

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
PARQUET_SUFFIXES = (".parquet", ".pq")
BLOCK_ROWS = 200_000
COPIED_BYTES = 1 << 20
_SIGNATURES = {ZIP_SIGNATURE: ".xlsx", OLE_SIGNATURE: ".xls", b"PAR1": ".parquet", b"\x1f\x8b": ".csv.gz"}


def _suffix(head: str | bytes) -> str:
    """Choose a suffix by a file's first bytes, because an upload or a buffer may have no name."""
    for signature, suffix in _SIGNATURES.items():
        if isinstance(head, bytes) and head.startswith(signature):
            return suffix
    return ".csv"


def _copied(file: Any) -> CopiedFile:
    """Copy the rest of an open file to a temporary file.

    A file that can seek is put back where it was, so that the caller can pass it again.
    """
    name = place_of(file)
    folder = mkdtemp(prefix="greenhaul-")
    try:
        start = _position(file)
        chunk = file.read(COPIED_BYTES)
        path = Path(folder, "table" + _suffix(chunk))
        with path.open("wb") as copy:
            while chunk:
                copy.write(chunk.encode() if isinstance(chunk, str) else chunk)
                chunk = file.read(COPIED_BYTES)
        if start is not None:
            file.seek(start)
    except UnicodeError:
        shutil.rmtree(folder)
        cause = f'{name}: not text in the encoding that it was opened with; open it as "rb"'
        raise InputError(Note(cause, "bad_encoding")) from None
    except (OSError, ValueError) as error:
        shutil.rmtree(folder)
        cause = f"{name}: cannot be read ({error}); give a file that is open for reading"
        raise InputError(Note(cause, "unreadable_file")) from None
    source = CopiedFile(name, path)
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    return source


def _position(file: Any) -> int | None:
    try:
        return int(file.tell()) if file.seekable() else None
    except (AttributeError, OSError):
        return None


def normalised(source: Source) -> Rereadable:
    """Return the source in a form that can be read more than once: a path, a sheet or a DataFrame."""
    if isinstance(source, str | os.PathLike | Sheet | pd.DataFrame):
        return source
    if isinstance(source, Mapping | list | tuple):
        return frame_of(source)
    if callable(getattr(source, "read", None)):
        return _copied(source)
    cause = (
        f"a value of type {type(source).__name__} is not a table; give a file's name, an open file, "
        "a pandas DataFrame, a dict of columns or a list of dicts"
    )
    raise InputError(Note(cause, "not_a_table"))


def _text_blocks(
    path: Path, score: HeaderScore, faults: Faults, size: int | None, encoding: str
) -> Iterator[CellBlock]:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with open_text(path, encoding, faults.place) as file:
        if is_json(file, suffix):
            yield record_block(file, suffix, faults.place)
        else:
            yield from delimited_blocks(file, score, faults, size)


def rows_repeating(cells: pd.DataFrame, row: Sequence[str]) -> pd.Index:
    """Return the numbers of the rows that are copies of `row`, which is a header or a row of units."""
    filled = [n for n, text in enumerate(row) if text]
    if len(row) < 2 or not filled or cells[filled[0]].dtype.kind != "O":
        return cells.index[:0]
    alike = cells[cells[filled[0]] == row[filled[0]]]
    wanted = [text.strip('" ') for text in row]
    texts = ([cell_text(cell).strip('" ') for cell in other] for other in alike.to_numpy(object))
    return alike.index[[other == wanted for other in texts]]


def _without_repeated_headers(block: CellBlock, faults: Faults) -> CellBlock:
    repeats = rows_repeating(block.cells, block.header)
    if not len(repeats):
        return block
    cause = "the row repeats the header, as happens when tables are joined, and was left out"
    faults.add_warning(pd.Series("", repeats), np.ones(len(repeats), bool), cause, "repeated_header")
    return block._replace(cells=block.cells.drop(repeats))


def blocks(
    source: Source,
    score: HeaderScore,
    faults: Faults,
    *,
    streamed: bool = False,
    size: int | None = None,
    sheets: tuple[str, ...] = (),
    encoding: str = "",
    mapped: Mapping[str, str] | None = None,
) -> Iterator[CellBlock]:
    """Yield a table's cells in blocks. Rows that repeat the header are left out, with a warning.

    `score` says how much a row looks like the table's header. `size` is the length of a block, in rows of a
    DataFrame or a Parquet file, or in characters of a CSV. A sheet or a JSON file always comes as one block.
    Unless the table is `streamed`, its file must be within the size limit.

    `sheets` names the sheets of a workbook that are read as one table; by default the likeliest sheet is
    read. `mapped` gives the table's own header for each of our names that the settings map.
    """
    source = normalised(source)
    try:
        if isinstance(source, pd.DataFrame):
            check_units(source, score, faults.place, mapped or {})
            parts = frame_blocks(source, score, faults, size or (BLOCK_ROWS if streamed else len(source) + 1))
        else:
            path = source.path if isinstance(source, Sheet) else Path(source)
            suffix = path.suffix.lower()
            if not streamed:
                check_size(path, limits.FILE_BYTES)
            if suffix == ".numbers":
                cause = f"{path}: {suffix} files are not read; save it as .xlsx or CSV"
                raise InputError(Note(cause, "unknown_format"))
            if isinstance(source, Sheet):
                whole = workbook_blocks(path, str(path), (source.name,), score, faults)
                parts = (block._replace(other_sheets=(), like_sheets=()) for block in whole)
            elif suffix in WORKBOOK_SUFFIXES:
                parts = workbook_blocks(path, str(source), sheets, score, faults)
            elif suffix in PARQUET_SUFFIXES or path.is_dir():
                parts = parquet_blocks(path, faults.place, score, size or BLOCK_ROWS, mapped or {})
            else:
                parts = _text_blocks(path, score, faults, size, encoding)
        for block in parts:
            yield _without_repeated_headers(block, faults)
    except InputError as error:
        if not isinstance(source, CopiedFile):
            raise
        renamed = (Note(f.replace(str(source.path), source.name), f.code, f.column) for f in error.faults)
        raise InputError(*renamed) from None


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames. `pd.concat` in pandas 2 would warn of an all-blank column of another type."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    first = filled[0]
    has_same_columns = all(frame.columns.equals(first.columns) for frame in filled)
    if not has_same_columns or all(frame.dtypes.equals(first.dtypes) for frame in filled):
        return pd.concat(filled)
    columns = [pd.concat([frame.iloc[:, at] for frame in filled]) for at in range(first.shape[1])]
    return pd.concat(columns, axis=1).set_axis(first.columns, axis=1)
