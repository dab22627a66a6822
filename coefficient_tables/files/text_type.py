"""Text in tables: one type for its columns, and a text for each value that a format cannot hold."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

# pandas 3 calls this type "str". In pandas 2 that name means Python objects, and turns a blank into `None`.
if pd.__version__.startswith("2.2."):
    TEXT = pd.StringDtype("pyarrow_numpy")
else:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)

NESTED = (list, tuple, set, frozenset, Mapping, np.ndarray)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def from_arrow(data: Any) -> Any:
    """An Arrow array as a Series, or an Arrow table as a DataFrame, with its strings as `TEXT`."""
    import pyarrow as pa

    return data.to_pandas(types_mapper={pa.string(): TEXT, pa.large_string(): TEXT}.get)


def bytes_text(data: bytes) -> str:
    """The text that the bytes spell in UTF-8, or else their hexadecimal digits."""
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
    """Any value as text. Lists and records become JSON."""
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes_text(bytes(value))
    if isinstance(value, NESTED):
        return json.dumps(_for_json(value), ensure_ascii=False, default=value_text)
    return str(value)
