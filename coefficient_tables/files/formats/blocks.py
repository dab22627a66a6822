"""Any source of a table (CSV, Excel, Parquet or a DataFrame) as a header and blocks of cells."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ... import limits
from ...errors import InputError, Note
from ..faults import Faults
from .frames import frame_blocks, frame_of
from .open_files import copied
from .parquet import parquet_blocks
from .sources import (
    CellBlock,
    CopiedFile,
    ErrorCell,
    Rereadable,
    Sheet,
    Source,
    Uncalculated,
    cell_text,
    place_of,
)
from .text import HeaderScore, check_size, text_blocks
from .workbooks import workbook_blocks
from .worksheets import open_workbook

__all__ = [
    "PARQUET_SUFFIXES",
    "WORKBOOK_SUFFIXES",
    "CellBlock",
    "ErrorCell",
    "Rereadable",
    "Sheet",
    "Source",
    "Uncalculated",
    "blocks",
    "cell_text",
    "normalised",
    "open_workbook",
    "place_of",
]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
PARQUET_SUFFIXES = (".parquet", ".pq")
BLOCK_ROWS = 200_000


def normalised(source: Source) -> Rereadable:
    """The source in a form that can be read more than once."""
    if isinstance(source, str | os.PathLike | Sheet | pd.DataFrame):
        return source
    if isinstance(source, Mapping | list | tuple):
        return frame_of(source)
    if callable(getattr(source, "read", None)):
        return copied(source)
    cause = (
        f"a value of type {type(source).__name__} is not a table; give a file's name, an open file, "
        "a pandas DataFrame, a dict of columns or a list of dicts"
    )
    raise InputError(Note(cause, "not_a_table"))


def blocks(
    source: Source,
    score: HeaderScore,
    faults: Faults,
    *,
    streamed: bool = False,
    size: int | None = None,
    sheets: tuple[str, ...] = (),
    encoding: str = "",
) -> Iterator[CellBlock]:
    """A table's cells. `score` says how much a row looks like its header.

    `size` is a block's length: rows of a DataFrame or a Parquet file, characters of a CSV.
    `sheets` names those of a workbook that are read as one table; by default the likeliest is read.
    """
    source = normalised(source)
    if isinstance(source, pd.DataFrame):
        whole = max(len(source), 1)
        yield from frame_blocks(source, score, faults, size or (BLOCK_ROWS if streamed else whole))
        return
    path = source.path if isinstance(source, Sheet) else Path(source)
    suffix = path.suffix.lower()
    try:
        if not streamed:
            check_size(path, limits.FILE_BYTES)
        if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
            cause = f"{path}: {suffix} files are not read; save it as .xlsx or CSV"
            raise InputError(Note(cause, "unknown_format"))
        if isinstance(source, Sheet):
            for block in workbook_blocks(path, str(path), (source.name,), score, faults):
                yield block._replace(other_sheets=(), like_sheets=())
        elif suffix in WORKBOOK_SUFFIXES:
            yield from workbook_blocks(path, str(source), sheets, score, faults)
        elif suffix in PARQUET_SUFFIXES or path.is_dir():
            yield from parquet_blocks(path, faults.place, score, size or BLOCK_ROWS)
        else:
            yield from (CellBlock(*parts) for parts in text_blocks(path, score, faults, size, encoding))
    except InputError as error:
        if not isinstance(source, CopiedFile):
            raise
        renamed = (Note(f.replace(str(path), source.name), f.code, f.column) for f in error.faults)
        raise InputError(*renamed) from None
