"""Users' own columns, whatever they hold, in a form that CSV, Excel and Parquet can store."""

import datetime
import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .text_type import TEXT, value_text

EXCEL_DIGITS = 15
EXCEL_FIRST_YEAR = 1900
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _text(value: Any) -> str:
    return _HALF_CHARACTER.sub("\ufffd", value_text(value))


def column_names(frame: pd.DataFrame) -> list[str]:
    return [_text(name) for name in frame.columns]


def distinct_names(frame: pd.DataFrame) -> list[str]:
    """The columns' names, with its position after one that an earlier column has too."""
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
        with suppress(UnicodeEncodeError):  # half a character, which the slow way replaces
            return column.astype(TEXT)
    texts = [None if pd.isna(value) is True else _text(value) for value in column]
    return pd.Series(texts, column.index, dtype=TEXT)


def with_texts(frame: pd.DataFrame, change: Callable[[pd.Series], pd.Series] | None = None) -> pd.DataFrame:
    """The columns by position. Those that are not numbers or times become text, and get the `change`."""
    columns = {}
    for at, (_, column) in enumerate(frame.reset_index(drop=True).items()):
        if _is_written_as_text(column):
            column = change(_texts(column)) if change else _texts(column)
        columns[at] = column
    return pd.DataFrame(columns, copy=False)


def _fits_excel(value: Any) -> bool:
    """Excel has no time zones, no infinity, no early dates, and rounds long whole numbers such as ids."""
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    if isinstance(value, int | np.integer):
        return abs(int(value)) < 10**EXCEL_DIGITS
    if isinstance(value, Decimal):
        return value.is_finite() and abs(value) < 10**EXCEL_DIGITS
    if getattr(value, "tzinfo", None) is not None:
        return False
    if isinstance(value, datetime.date):
        return value.year >= EXCEL_FIRST_YEAR
    return isinstance(value, datetime.time | datetime.timedelta)


def excel_value(value: Any) -> Any:
    """The value itself if a cell can hold it, and else its text."""
    if pd.isna(value) is True:
        return None
    if isinstance(value, np.bool_):
        return bool(value)
    return value if _fits_excel(value) else _NOT_IN_XML.sub("\ufffd", value_text(value))
