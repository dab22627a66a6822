"""Columns of text: their pandas type, the conversion of any value to text, and operations in Arrow.

Whole columns go through pyarrow where possible, because a Python loop over the cells is ten times slower.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# pandas 3 calls this type "str". In pandas 2 that name means Python objects, and turns a blank into `None`.
if pd.__version__.startswith("2.2."):
    TEXT = pd.StringDtype("pyarrow_numpy")
else:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)

NESTED = (list, tuple, set, frozenset, Mapping, np.ndarray)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def from_arrow(data: Any) -> Any:
    """Convert an Arrow array to a Series, or an Arrow table to a DataFrame. Strings get the type `TEXT`."""
    return data.to_pandas(types_mapper={pa.string(): TEXT, pa.large_string(): TEXT}.get)


def bytes_text(data: bytes) -> str:
    """Decode bytes as UTF-8, or return their hexadecimal digits if they are not text."""
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return "0x" + data.hex()
    return "0x" + data.hex() if _CONTROL.search(text) else text


def _for_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _for_json(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _for_json(value.item())
    if isinstance(value, NESTED):
        return [_for_json(inner) for inner in value]
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value


def value_text(value: Any) -> str:
    """Convert any value to text. Lists and records become JSON."""
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes_text(bytes(value))
    if isinstance(value, NESTED):
        return json.dumps(_for_json(value), ensure_ascii=False, default=value_text)
    return str(value)


def _encodable_text(value: Any) -> str:
    return _SURROGATE.sub("\ufffd", value_text(value))


def column_names(frame: pd.DataFrame) -> list[str]:
    return [_encodable_text(name) for name in frame.columns]


def is_written_as_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufmM"


def column_texts(column: pd.Series) -> pd.Series:
    """Convert a column of any type to `TEXT`. Blank cells stay blank."""
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    if pd.api.types.infer_dtype(values) in ("string", "empty"):
        with suppress(UnicodeEncodeError):  # a lone surrogate raises this, and the loop below replaces it
            return column.astype(TEXT)
    texts = [None if pd.isna(value) is True else _encodable_text(value) for value in column]
    return pd.Series(texts, column.index, dtype=TEXT)


def arrow_texts(values: Any) -> Any:
    """Convert texts or numbers to one Arrow array of text, in which a blank or NaN is null.

    A number is written in the fewest digits that read back exactly.
    """
    array = pa.array(values, from_pandas=True).cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def joined(*parts: Any, separator: str = "") -> Any:
    """Join Arrow arrays of text, and single strings, row by row. A row with a null part is null."""
    typed = [
        pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, separator)
    ]
    return pc.binary_join_element_wise(*typed)


def joined_bytes(texts: Any) -> bytes:
    """Return all the texts of a column run together, which is how Arrow stores them in UTF-8."""
    array = texts if isinstance(texts, pa.LargeStringArray) else arrow_texts(texts)
    _, offsets, data = array.buffers()
    if not len(array) or data is None:
        return b""
    first, last = np.frombuffer(offsets, np.int64)[[array.offset, array.offset + len(array)]]
    return bytes(memoryview(data)[first:last])
