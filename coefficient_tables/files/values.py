"""Text for the values that a table can pass through but not every format can hold."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

NESTED = (list, tuple, set, frozenset, Mapping, np.ndarray)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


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
