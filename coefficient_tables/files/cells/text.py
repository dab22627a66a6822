"""The reading of cells as text, and the tests for cells that hold nothing."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays import Mask
from ..columns import plain
from ..formats.sources import Uncalculated, cell_text
from ..text_columns import TEXT

FEW_CELLS = 200  # for up to this many cells, a Python loop is quicker than pandas' string methods
_UNCLEAN = r"^[ ']| $|[^ -~]"

# Programs write these texts, here in lower case, where a number or a date has no value.
# Errors such as #DIV/0! are not listed, because they show a calculation that went wrong.
NO_VALUE = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "nat", "<na>", "null", "(null)", "none", r"\n", "(blank)"}
    | {"#n/a", "#nv", "#n/b", "#n/d", "k.a.", "n.v.t.", "n/d", "n.d."}
    | {"-", "--", "–", "—"}
)


def has_no_value(cell: Any) -> bool:
    return cell_text(cell).lower() in NO_VALUE


def is_missing(cells: pd.Series) -> Mask:
    """Mark the cells that hold no number or date: blank, NA, n/a, NaN and the like."""
    if cells.dtype == TEXT:
        return (cells.isna() | cells.str.strip().str.lower().isin(NO_VALUE)).to_numpy(bool)
    if cells.dtype.kind in "biufmM":
        return cells.isna().to_numpy()
    return np.array([has_no_value(cell) for cell in cells], dtype=bool)


def is_blank(cells: pd.Series) -> Mask:
    if cells.dtype == TEXT and len(cells) <= FEW_CELLS:
        return np.array([not cell_text(cell) for cell in cells.tolist()], dtype=bool)
    if cells.dtype == TEXT:
        return (cells.isna() | (cells == "") | cells.str.isspace()).to_numpy(bool)
    if cells.dtype == object or isinstance(cells.dtype, pd.CategoricalDtype | pd.StringDtype):
        return np.array([not cell_text(cell) for cell in cells], dtype=bool)
    return cells.isna().to_numpy()


def without_empty_rows(cells: pd.DataFrame) -> pd.DataFrame:
    rows = np.arange(len(cells))
    dtypes = dict(cells.dtypes)
    numbers_first = sorted(cells, key=lambda name: dtypes[name].kind == "O")  # numbers are quicker to test
    for name in numbers_first:
        column = cells[name] if len(rows) == len(cells) else cells[name].iloc[rows]
        rows = rows[is_blank(column)]
        if not len(rows):
            return cells
    return cells.drop(cells.index[rows])


def uncalculated(cells: pd.Series) -> Mask:
    """Mark the formulas that have no value, and the cells that show an error."""
    if cells.dtype != object:
        return np.zeros(len(cells), bool)
    return np.array([isinstance(cell, Uncalculated) for cell in cells], dtype=bool)


def distinct_cells(cells: pd.Series) -> tuple[NDArray[np.intp], list[Any]]:
    """Factorise the cells as `pd.factorize` does, but keep apart equal values such as 1 and True."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if cells.dtype != object:
        return codes, distinct.tolist()
    type_codes, types = pd.factorize(cells.map(type))
    _, firsts, codes = np.unique(codes * len(types) + type_codes, return_index=True, return_inverse=True)
    return codes, cells.iloc[firsts].tolist()


def as_texts(cells: pd.Series) -> pd.Series:
    """Convert cells of any type to text. A missing cell becomes the empty text."""
    if cells.dtype == TEXT:
        return cells.fillna("") if cells.hasnans else cells
    codes, distinct = distinct_cells(cells)
    return pd.Series(pd.array([cell_text(cell) for cell in distinct], dtype=TEXT).take(codes), cells.index)


def matching(cells: pd.Series, pattern: str) -> Mask:
    """Mark the cells that match `pattern` as a whole. pandas would run some patterns slowly, in Python."""
    found = pc.match_substring_regex(pa.array(as_texts(cells)), f"^(?:{pattern})$")
    return np.array(found.to_numpy(zero_copy_only=False), bool)


def folded(text: str) -> str:
    """Return a text in lower case, with each run of white space as one plain space."""
    return " ".join(text.casefold().split())


def clean_text(cell: Any) -> str:
    """Return a cell as text, without the apostrophe that a writer added to keep it from being a formula."""
    text = unicodedata.normalize("NFC", cell_text(cell))
    return text[1:] if re.match(r"'+[=+\-@]", text) else text


def _is_clean(distinct: pd.Index) -> bool:
    """Tell whether `clean_text` would leave every cell as it is."""
    if distinct.dtype != TEXT or distinct.hasnans:
        return False
    if len(distinct) <= FEW_CELLS:
        return not any(re.search(_UNCLEAN, cell) for cell in distinct.tolist())

    cells = pa.array(distinct)
    edges = (pc.starts_with(cells, " "), pc.starts_with(cells, "'"), pc.ends_with(cells, " "))
    is_plain = pc.all(pc.ascii_is_printable(cells)).as_py()
    return is_plain and not any(pc.any(edge).as_py() for edge in edges)


def texts(
    cells: pd.Series, choices: tuple[str, ...] = (), translations: Mapping[str, str] | None = None
) -> pd.Categorical:
    """Return the cells as clean text, in which `translations` have replaced the user's words with ours.

    A cell that differs from one of the `choices` only in letter case, spaces and hyphens is spelt as that
    choice.
    """
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if choices or translations or not _is_clean(distinct):
        words = [clean_text(cell) for cell in distinct]
        if translations:
            ours = {_squeezed(theirs): word for theirs, word in translations.items()}
            words = [translations.get(word, ours.get(_squeezed(word), word)) for word in words]
        if choices:
            spelt = {_letters(choice): choice for choice in choices}
            words = [word if word in choices else spelt.get(_letters(word), word) for word in words]
        merged, distinct = pd.factorize(pd.Index(words, dtype=TEXT))
        codes = merged[codes]
    return pd.Categorical.from_codes(codes, distinct, validate=False)


def _squeezed(word: str) -> str:
    return folded(clean_text(word)).replace(" ", "")


def _letters(word: str) -> str:
    return plain(word).replace("_", "")
