"""The words that programs write where a number or a date has no value."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..formats.blocks import cell_text
from ..text_type import TEXT

# In lower case. Errors such as #DIV/0! are not here: they show a calculation that went wrong.
NO_VALUE = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "nat", "<na>", "null", "(null)", "none", r"\n", "(blank)"}
    | {"#n/a", "#nv", "#n/b", "#n/d", "k.a.", "n.v.t.", "n/d", "n.d."}
    | {"-", "--", "–", "—"}
)


def has_no_value(cell: Any) -> bool:
    return cell_text(cell).lower() in NO_VALUE


def is_missing(cells: pd.Series) -> NDArray[np.bool_]:
    """The cells of a column of numbers or dates that hold no value: blank, NA, n/a, NaN and the like."""
    if cells.dtype == TEXT:
        return (cells.isna() | cells.str.strip().str.lower().isin(NO_VALUE)).to_numpy(bool)
    if cells.dtype.kind in "biufmM":
        return cells.isna().to_numpy()
    return np.array([has_no_value(cell) for cell in cells], dtype=bool)
