"""A table's cells as text, and its rows as CSV. Figures keep every digit, and text stays text.

Cells are formatted a whole column at a time by pyarrow, because a loop over the cells is ten times slower.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .text_type import TEXT, value_text

_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
_FORMULA = r"^'*[\s\x0b\x1c-\x1f\x85\pZ]*[=+\-@]"  # Arrow's \s lacks the rarer kinds of white space


def _text(value: Any) -> str:
    return _HALF_CHARACTER.sub("\ufffd", value_text(value))


def column_names(frame: pd.DataFrame) -> list[str]:
    return [_text(name) for name in frame.columns]


def distinct_names(frame: pd.DataFrame) -> list[str]:
    """The columns' names. A name that an earlier column has too gets its column's position appended."""
    names = column_names(frame)
    for at, name in enumerate(names):
        if name in names[:at]:
            while name in names:
                name = f"{name}_{at + 1}"
            names[at] = name
    return names


def _is_written_as_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufmM"


def _texts(column: pd.Series) -> pd.Series:
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if pd.api.types.infer_dtype(values) in ("string", "empty"):
        with suppress(UnicodeEncodeError):  # half of a surrogate pair, which the loop below replaces
            return column.astype(TEXT)
    texts = [None if pd.isna(value) is True else _text(value) for value in column]
    return pd.Series(texts, column.index, dtype=TEXT)


def with_texts(frame: pd.DataFrame, change: Callable[[pd.Series], pd.Series] | None = None) -> pd.DataFrame:
    """The columns, named by position. All but numbers and times become text, and pass through `change`."""
    columns = {}
    for at, (_, column) in enumerate(frame.reset_index(drop=True).items()):
        if _is_written_as_text(column):
            column = change(_texts(column)) if change else _texts(column)
        columns[at] = column
    return pd.DataFrame(columns, copy=False)


def arrow_texts(texts: Any) -> Any:
    """A column of texts as one Arrow array, in which a blank is null."""
    import pyarrow as pa

    array = pa.array(texts, from_pandas=True).cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def joined(*parts: Any, separator: str = "") -> Any:
    """Join Arrow arrays of text, and single texts, row by row. A row with a null part is null."""
    import pyarrow as pa
    import pyarrow.compute as pc

    typed = [
        pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, separator)
    ]
    return pc.binary_join_element_wise(*typed)


def as_bytes(texts: Any) -> bytes:
    """All the texts of a result of `joined`, which Arrow keeps one after the other in UTF-8."""
    if not len(texts):
        return b""
    _, offsets, data = texts.buffers()
    end = np.frombuffer(offsets, np.int64)[len(texts)]
    return bytes(memoryview(data)[:end])


def number_texts(numbers: np.ndarray) -> Any:
    """Each number in the fewest digits that read back exactly, as an Arrow array. NaN is null."""
    import pyarrow as pa

    return pa.array(numbers, from_pandas=True).cast(pa.large_string())


def _float_texts(numbers: np.ndarray) -> Any:
    """Floats as Python spells them. pyarrow writes 2.0 as 2, which would be read back as an integer."""
    import pyarrow.compute as pc

    texts = number_texts(numbers)
    is_whole = numbers == np.trunc(numbers)
    if is_whole.any():
        texts = pc.if_else(is_whole, joined(texts, ".0"), texts)
    size = np.abs(numbers)
    differs_in_exponent = (size >= 1e10) | ((size < 1e-4) & (size > 0))
    if differs_in_exponent.any():
        respelt = [repr(number) for number in numbers[differs_in_exponent].tolist()]
        texts = pc.replace_with_mask(texts, differs_in_exponent, arrow_texts(respelt))
    return texts


def _guarded(texts: pd.Series) -> pd.Series:
    """Put an apostrophe before each text that a spreadsheet would run as a formula. Our reader removes it."""
    import pyarrow.compute as pc

    risky = np.asarray(pc.match_substring_regex(arrow_texts(texts), _FORMULA).fill_null(False))
    if not risky.any() or texts.str.fullmatch(r"(-?\d+[.,]\d+|\d*)", na=True).all():
        return texts
    return texts.where(~risky, "'" + texts)


def _csv_cells(column: pd.Series) -> Any:
    """The cells of a column of `with_texts`, in quotes where CSV needs them."""
    import pyarrow.compute as pc

    if column.dtype == np.float64:
        return _float_texts(column.to_numpy())
    if column.dtype == np.int64:
        return number_texts(column.to_numpy())
    if not _is_written_as_text(column):
        return arrow_texts(column.astype(str).mask(column.isna()))
    texts = arrow_texts(column)
    needs_quotes = pc.match_substring_regex(texts, r'[",\r\n]')
    if not pc.any(needs_quotes).as_py():
        return texts
    return pc.if_else(needs_quotes, joined('"', pc.replace_substring(texts, '"', '""'), '"'), texts)


def _csv_lines(columns: list[Any]) -> bytes:
    import pyarrow.compute as pc

    if not columns:
        return b"\n"
    cells = [column.fill_null("") for column in columns]
    if len(cells) == 1:  # a reader would skip an empty line
        cells = [pc.replace_substring_regex(cells[0], "^$", '""')]
    cells[-1] = joined(cells[-1], "\n")
    return as_bytes(joined(*cells, separator=","))


def csv_bytes(frame: pd.DataFrame, *, header: bool = True) -> bytes:
    """The rows as CSV in UTF-8, spelt as `DataFrame.to_csv` spells them, with formulas guarded."""
    rows = _csv_lines([_csv_cells(column) for _, column in with_texts(frame, _guarded).items()])
    if not header:
        return rows
    names = _csv_cells(_guarded(pd.Series(column_names(frame), dtype=TEXT)))
    return _csv_lines([names.slice(at, 1) for at in range(len(names))]) + rows
