"""Tables in memory: a DataFrame, a dict of columns or a list of records."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from ...errors import InputError, Note, listing
from ..columns import plain
from ..faults import Faults
from ..stated_units import stated_unit
from ..text_type import NESTED, value_text
from .sources import CellBlock, HeaderScore, cell_text


def frame_of(table: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """A dict of columns, in which a single value holds for every row, or a list of records."""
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
    """A column without its unit. pandas would make floats of whole numbers beside a None, and merge ids."""
    if isinstance(cells, list | tuple) and any(cell is None for cell in cells):
        return pd.array(cells, object)
    return cells.magnitude if hasattr(cells, "m_as") else cells


def _readable(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return int(cell) if cell.is_finite() and cell == cell.to_integral_value() else float(cell)
    return value_text(cell) if isinstance(cell, (bytes, bytearray, *NESTED)) else cell


def readable(cells: pd.Series) -> pd.Series:
    """A column with its decimals as numbers, and its bytes, lists and records as text."""
    if hasattr(cells.dtype, "units"):  # pint-pandas; the unit has been held against the column's name
        return pd.Series(cells.array.quantity.magnitude, cells.index)
    is_boxed = cells.dtype == object or (isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind in "OS")
    if not is_boxed:
        return cells
    boxed = cells.astype(object)
    if pd.api.types.infer_dtype(boxed) not in ("decimal", "bytes", "mixed", "mixed-integer"):
        return cells
    return pd.Series([_readable(cell) for cell in boxed], cells.index, dtype=object)


def frame_block(frame: pd.DataFrame, first: int) -> CellBlock:
    """The frame's rows, numbered from `first`."""
    rows = pd.RangeIndex(first, first + len(frame))
    numbered = frame.set_axis(rows)
    numbered.attrs = {}  # or pandas copies them for each column
    columns = {at: readable(numbered.iloc[:, at]) for at in range(frame.shape[1])}
    return CellBlock(
        [], [cell_text(name) for name in frame.columns], "", pd.DataFrame(columns, rows, copy=False)
    )


def _index_levels(frame: pd.DataFrame, score: HeaderScore) -> list[int]:
    """The levels of the index that count as columns: those with a name that no column has or means."""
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
        yield frame_block(part, start + 1)
