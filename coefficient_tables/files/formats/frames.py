"""The readers of tables in memory, and of Parquet files or folders as Spark, Dask and DuckDB write them."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from ...errors import InputError, Note, listing, warn
from ..columns import check_units, plain, stated_unit
from ..faults import Faults
from ..text_columns import NESTED, from_arrow, value_text
from .sources import CellBlock, HeaderScore, cell_text, files_under, open_bytes, refused_if_damaged


def frame_of(table: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """Make a DataFrame of a list of records or a dict of columns. A single value holds for every row."""
    if not isinstance(table, Mapping):
        if not all(isinstance(row, Mapping) for row in table):
            cause = "the list is not a table; give a dict for each row, or join the tables into one"
            raise InputError(Note(cause, "not_a_table"))
        return _named(pd.DataFrame(list(table), dtype=object))
    lengths = {name: len(cells) for name, cells in table.items() if _is_column(cells)}
    if len(set(lengths.values())) > 1:
        counts = listing(f"{name} has {length:,}" for name, length in lengths.items())
        cause = f"the table's columns differ in length ({counts}); give each a value for every row"
        raise InputError(Note(cause, "not_a_table"))
    try:
        columns = {name: _without_unit(cells) for name, cells in table.items()}
        frame = pd.DataFrame(columns, index=None if lengths or not table else [0])
    except (TypeError, ValueError) as error:
        cause = f"the dict is not a table ({error}); give a list of values for each column"
        raise InputError(Note(cause, "not_a_table")) from None
    units = {name: unit for name, cells in table.items() if (unit := stated_unit(cells)) is not None}
    frame.attrs = {"units": units} if units else {}
    return _named(frame)


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs["place"] = "the table"
    return frame


def _is_column(cells: Any) -> bool:
    return pd.api.types.is_list_like(_without_unit(cells)) and hasattr(cells, "__len__")


def _without_unit(cells: Any) -> Any:
    """Return a column without its pint unit.

    A list with a None becomes objects. pandas would turn its whole numbers into floats, and so merge long
    ids.
    """
    if isinstance(cells, list | tuple) and any(cell is None for cell in cells):
        return pd.array(cells, object)
    return cells.magnitude if hasattr(cells, "m_as") else cells


def _readable(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return int(cell) if cell.is_finite() and cell == cell.to_integral_value() else float(cell)
    return value_text(cell) if isinstance(cell, (bytes, bytearray, *NESTED)) else cell


def _readable_column(cells: pd.Series) -> pd.Series:
    """Convert a column's decimals to numbers, and its bytes, lists and records to text."""
    if hasattr(cells.dtype, "units"):  # a pint-pandas column, whose unit `check_units` has checked
        return pd.Series(cells.array.quantity.magnitude, cells.index)
    is_boxed = cells.dtype == object or (isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind in "OS")
    if not is_boxed:
        return cells
    boxed = cells.astype(object)
    if pd.api.types.infer_dtype(boxed) not in ("decimal", "bytes", "mixed", "mixed-integer"):
        return cells
    return pd.Series([_readable(cell) for cell in boxed], cells.index, dtype=object)


def _frame_block(frame: pd.DataFrame, first: int) -> CellBlock:
    """Return the frame's rows as a block, numbered from `first`."""
    rows = pd.RangeIndex(first, first + len(frame))
    numbered = frame.set_axis(rows)
    numbered.attrs = {}  # pandas would otherwise copy the attributes for each column
    columns = {at: _readable_column(numbered.iloc[:, at]) for at in range(frame.shape[1])}
    return CellBlock(
        [], [cell_text(name) for name in frame.columns], "", pd.DataFrame(columns, rows, copy=False)
    )


def _index_levels(frame: pd.DataFrame, score: HeaderScore) -> list[int]:
    """Return the levels of the index that count as columns: the named levels that no column duplicates."""
    header = [cell_text(name) for name in frame.columns]
    if frame.index.names == [None] and len(frame) == len(header) > 0:
        is_square = set(map(cell_text, frame.index)) == set(header)
        return [0] if is_square else []
    levels = []
    for level, name in enumerate(map(cell_text, frame.index.names)):
        is_meant = score([name]) > 0 and score([name, *header]) == score(header)
        if name and not is_meant and plain(name) not in map(plain, header):
            levels.append(level)
    return levels


def frame_blocks(frame: pd.DataFrame, score: HeaderScore, faults: Faults, size: int) -> Iterator[CellBlock]:
    faults.labels = frame.index
    levels = _index_levels(frame, score)
    for start in range(0, max(len(frame), 1), size):
        part = frame.iloc[start : start + size]
        if levels:
            labels = [
                pd.Series(part.index.get_level_values(level), name=cell_text(part.index.names[level]))
                for level in levels
            ]
            part = pd.concat([*labels, part.reset_index(drop=True)], axis=1)
        yield _frame_block(part, start + 1)


NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_VERSIONED = {"a Delta": "_delta_log", "a Hudi": ".hoodie", "an Iceberg": "metadata/*.metadata.json*"}
_ROW_COUNTER = re.compile(r"__index_level_\d+__|__null_dask_index__")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from pyarrow import parquet

    with open_bytes(path) as file, refused_if_damaged(path, "Parquet file"):
        yield parquet.ParquetFile(file)


def _series(array: Any) -> pd.Series:
    """Convert an Arrow column with no digit lost. pandas would make floats of whole numbers beside a null."""
    if pa.types.is_dictionary(array.type) and not pa.types.is_string(array.type.value_type):
        array = array.dictionary_decode()
    if pa.types.is_decimal(array.type) and array.type.scale > 0:
        array = array.cast(pa.string()).cast(pa.float64())  # the direct cast is off in the last bit
    if pa.types.is_integer(array.type) and array.null_count:
        nullable = pd.UInt64Dtype() if pa.types.is_uint64(array.type) else pd.Int64Dtype()
        return array.to_pandas(types_mapper=lambda _: nullable)
    if pa.types.is_nested(array.type) or isinstance(array.type, pa.BaseExtensionType):
        return pd.Series(array.to_pylist(), dtype=object)
    return from_arrow(array)


def _counted_index(schema: Any) -> dict[str, range]:
    """Return each named index of evenly spaced numbers, which pandas stores as a range, not a column."""
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        str(level["name"]): range(level["start"], level["stop"], level["step"])
        for level in levels
        if isinstance(level, dict) and level["name"] is not None and level["name"] not in schema.names
    }


def _frame(batch: Any) -> pd.DataFrame:
    """Convert a batch to a frame, without the row numbers that pandas stores for an index with no name."""
    columns = [
        _series(array).rename(field.name)
        for field, array in zip(batch.schema, batch.columns, strict=True)
        if not (_ROW_COUNTER.fullmatch(field.name) and pa.types.is_integer(field.type))
    ]
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _file_frames(path: Path, size: int) -> Iterator[pd.DataFrame]:
    """Yield the rows of a Parquet file in frames, or one empty frame if the file has no rows."""
    with _opened(path) as file:
        row_count = file.metadata.num_rows
        indexes = _counted_index(file.schema_arrow)
        batches = (
            file.iter_batches(size) if row_count else [pa.RecordBatch.from_pylist([], file.schema_arrow)]
        )
        attrs = json.loads((file.schema_arrow.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
        start = 0
        for batch in batches:
            frame = _frame(batch)
            for name, labels in indexes.items():
                if len(labels) == row_count:
                    frame[name] = labels[start : start + len(frame)]
            frame.attrs = attrs
            yield frame
            start += len(frame)


def _is_parquet(path: Path) -> bool:
    with open_bytes(path) as file:
        return path.suffix.lower() == ".parquet" or file.read(4) == b"PAR1"


def _in_counting_order(path: Path) -> list[Any]:
    return [int(piece) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(path))]


def _refuse_versioned(folder: Path) -> None:
    """Refuse a folder that is, holds or lies in a versioned table, whose files include deleted rows."""
    root = folder.resolve()
    while "=" in root.name:
        root = root.parent
    for kind, mark in _VERSIONED.items():
        if (
            any(folder.rglob(mark))
            or any(root.glob(mark))
            or (root.name == "data" and any(root.parent.glob(mark)))
        ):
            cause = (
                f"{folder}: {kind} table keeps deleted and replaced rows in its parts; export it as Parquet"
            )
            raise InputError(Note(cause, "unknown_format"))


def _parts(folder: Path) -> list[Path]:
    """Return the folder's Parquet files in order, and warn of its other files."""
    _refuse_versioned(folder)
    files = sorted(files_under(folder), key=_in_counting_order)
    parts = [path for path in files if _is_parquet(path)]
    if not parts:
        cause = f"{folder}: is a folder with no Parquet files; name the table's own file"
        raise InputError(Note(cause, "no_table"))
    others = [path.relative_to(folder) for path in sorted(set(files) - set(parts))]
    if others:
        warn(Note(f"{folder}: only its Parquet files were read, and not {listing(others)}.", "unread_file"))
    return parts


def _partitions(part: Path) -> dict[str, str]:
    """Return the columns that folders such as `depot=North` stand for, as text, so `007` keeps its zeros."""
    pairs = (unquote(name).split("=", 1) for name in part.parent.parts if "=" in name)
    return {name: "" if value == NO_PARTITION else value for name, value in pairs}


def _part_frames(folder: Path, part: Path, size: int) -> Iterator[pd.DataFrame]:
    partitions = _partitions(part.relative_to(folder))
    for frame in _file_frames(part, size):
        yield frame.assign(**{name: value for name, value in partitions.items() if name not in frame})


def _folder_frames(folder: Path, size: int) -> Iterator[pd.DataFrame]:
    """Yield the rows of every file in the folder, with all the columns that any of the files has."""
    samples = {part: next(_part_frames(folder, part, 1)) for part in _parts(folder)}
    blanks = {name: sample[name].iloc[:0] for sample in samples.values() for name in sample}
    uneven = [name for name in blanks if any(name not in sample for sample in samples.values())]
    if uneven:
        cause = f"{folder}: some parts lack {listing(map(repr, uneven))}, which is blank in their rows."
        warn(Note(cause, "uneven_columns"))
    for part in samples:
        for frame in _part_frames(folder, part, size):
            for name in uneven:
                if name not in frame:
                    frame[name] = blanks[name].convert_dtypes().reindex(frame.index)
            yield frame[list(blanks)]


def parquet_blocks(
    path: Path, place: str, score: HeaderScore, size: int, mapped: Mapping[str, str]
) -> Iterator[CellBlock]:
    first = 1
    for frame in _folder_frames(path, size) if path.is_dir() else _file_frames(path, size):
        check_units(frame, score, place, mapped)
        if len(frame):
            yield _frame_block(frame, first)
        first += len(frame)
    if first == 1:
        yield _frame_block(frame, first)
