"""Any source of a table (CSV, Excel, Parquet or a DataFrame) as a header and blocks of cells."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ... import limits
from ...errors import InputError, Note
from ..faults import Faults
from ..stated_units import check_units
from .frames import frame_blocks, frame_of
from .open_files import copied
from .parquet import parquet_blocks
from .sheet_cells import WITHIN_COLUMN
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
    "WITHIN_COLUMN",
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
    "stacked",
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
    mapped: Mapping[str, str] | None = None,
) -> Iterator[CellBlock]:
    """A table's cells. `score` says how much a row looks like its header.

    `size` is a block's length: rows of a DataFrame or a Parquet file, characters of a CSV.
    `sheets` names those of a workbook that are read as one table; by default the likeliest is read.
    `mapped` gives the table's own header for each of our names that the settings map.
    """
    source = normalised(source)
    if isinstance(source, pd.DataFrame):
        whole = max(len(source), 1)
        check_units(source, score, faults.place, mapped or {})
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
            yield from parquet_blocks(path, faults.place, score, size or BLOCK_ROWS, mapped or {})
        else:
            yield from (CellBlock(*parts) for parts in text_blocks(path, score, faults, size, encoding))
    except InputError as error:
        if not isinstance(source, CopiedFile):
            raise
        renamed = (Note(f.replace(str(path), source.name), f.code, f.column) for f in error.faults)
        raise InputError(*renamed) from None


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """As `pd.concat`, which in pandas 2 warns where a block's column is all blank and of another type."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    first = filled[0]
    has_same_columns = all(frame.columns.equals(first.columns) for frame in filled)
    if not has_same_columns or all(frame.dtypes.equals(first.dtypes) for frame in filled):
        return pd.concat(filled)
    columns = [pd.concat([frame.iloc[:, at] for frame in filled]) for at in range(first.shape[1])]
    return pd.concat(columns, axis=1).set_axis(first.columns, axis=1)
