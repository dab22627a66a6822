"""One column's cells as text, numbers or dates, with a fault for each cell that does not fit."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import Note, suggestion
from ..columns import Column, plain, unit_spellings
from ..faults import Faults
from ..formats.blocks import Uncalculated, cell_text
from ..text_type import TEXT
from .blanks import is_missing
from .dates import DateReader, Moments
from .numbers import NumberReader

Mask = NDArray[np.bool_]
FEW_CELLS = 200  # up to here, a loop is done before pandas' string methods have started
_UNCLEAN = r"^[ ']| $|[^ -~]"


def clean_text(cell: Any) -> str:
    """A cell as text, less the apostrophe with which a writer kept it from being a formula."""
    text = unicodedata.normalize("NFC", cell_text(cell))
    return text[1:] if re.match(r"'+[=+\-@]", text) else text


def _is_clean(distinct: pd.Index) -> bool:
    """Whether `clean_text` would leave every cell as it is."""
    if distinct.dtype != TEXT or distinct.hasnans:
        return False
    if len(distinct) <= FEW_CELLS:
        return not any(re.search(_UNCLEAN, cell) for cell in distinct.tolist())
    import pyarrow as pa
    from pyarrow import compute

    cells = pa.array(distinct)
    edges = (compute.starts_with(cells, " "), compute.starts_with(cells, "'"), compute.ends_with(cells, " "))
    is_plain = compute.all(compute.ascii_is_printable(cells)).as_py()
    return is_plain and not any(compute.any(edge).as_py() for edge in edges)


def texts(cells: pd.Series, choices: tuple[str, ...] = ()) -> pd.Categorical:
    """A cell that is one of `choices`, but for letter case, spaces and hyphens, is spelt as that choice."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if choices or not _is_clean(distinct):
        words = [clean_text(cell) for cell in distinct]
        if choices:
            spelt = {_letters(choice): choice for choice in choices}
            words = [word if word in choices else spelt.get(_letters(word), word) for word in words]
        merged, distinct = pd.factorize(pd.Index(words, dtype=TEXT))
        codes = merged[codes]
    return pd.Categorical.from_codes(codes, distinct, validate=False)


def _is_empty(words: pd.Categorical) -> Mask:
    """As `words == ""`, which would first index every distinct word."""
    empty = np.asarray(words.categories == "")
    return empty.take(words.codes) if empty.any() else np.zeros(len(words), bool)


def _letters(word: str) -> str:
    return plain(word).replace("_", "")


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
    numbers_first = sorted(cells, key=lambda name: dtypes[name].kind == "O")  # they are the quickest
    for name in numbers_first:
        column = cells[name] if len(rows) == len(cells) else cells[name].iloc[rows]
        rows = rows[is_blank(column)]
        if not len(rows):
            return cells
    return cells.drop(cells.index[rows])


def uncalculated(cells: pd.Series) -> Mask:
    """The formulas that have no value, and the cells that show an error."""
    if cells.dtype != object:
        return np.zeros(len(cells), bool)
    return np.array([isinstance(cell, Uncalculated) for cell in cells], dtype=bool)


class CellReader:
    """Reads the columns of one table. What one shows of decimal marks and dates holds for the others."""

    def __init__(self, delimiter: str, faults: Faults, date_order: str | None) -> None:
        self.faults = faults
        self.numbers = NumberReader(delimiter, faults, date_order=date_order)
        self.dates = DateReader(faults, date_order)

    def observe(self, column: Column, cells: pd.Series) -> None:
        if column.kind in ("date", "moment"):
            self.dates.observe(cells)
        elif column.kind != "text":
            self.numbers.observe(cells, column.name, column.kind)

    def read(
        self, column: Column, cells: pd.Series, per_unit: float, days: Moments | None = None
    ) -> tuple[Any, Mask]:
        """The values, and the cells that are blank. A cell at fault has no value, but is not blank.

        `days` gives the date to a `moment` that has only a clock time.
        """
        cells = cells.rename(column.name)
        broken = uncalculated(cells)
        if broken.any():
            for cause in {cell.cause for cell in cells[broken]}:
                self.faults.add(cells[broken], [cell.cause == cause for cell in cells[broken]], cause)
            cells = cells.mask(broken, None)
        if column.kind == "text":
            words = self._words(column, cells)
            return words, _is_empty(words) & ~broken
        values: NDArray[Any]
        if column.kind == "date":
            values = self.dates.read(cells)
        elif column.kind == "moment":
            values = self.dates.read_moments(cells, days)
        else:
            values = self._numbers(column, cells, per_unit)
        blank = np.isnan(values) & ~broken
        if blank.any():
            blank[blank] = is_missing(cells[blank])
        return values, blank

    def _words(self, column: Column, cells: pd.Series) -> pd.Categorical:
        words = texts(cells, column.choices)
        if column.choices:
            for word in sorted(set(words.categories) - {"", *column.choices}):
                cause = Note(f"{{}} is not known; {suggestion(word, column.choices)}", "unknown_choice")
                self.faults.add(cells, words == word, cause)
        if column.unique:
            again = pd.Series(words).duplicated() & np.asarray(words != "")
            self.faults.add(cells, again, Note("{} is there twice; keep one, or rename it", "duplicate"))
        return words

    def _numbers(self, column: Column, cells: pd.Series, per_unit: float) -> NDArray[np.float64]:
        add = self.faults.add
        unbounded = column.least == -np.inf and column.most == np.inf
        kind = "coefficient" if unbounded else column.kind
        values = self.numbers.read(cells, kind, per_unit, units=unit_spellings(column, per_unit))
        if column.kind == "fraction":
            cause = Note(
                f"{{}} is not between {column.least:g} and {column.most:g}; write 2% as 0.02", "out_of_range"
            )
            add(cells, (values < column.least) | (values > column.most), cause)
            return values
        low = f"is under {column.least:g}; check it" if column.least else "is negative; write zero or more"
        add(cells, values < column.least, Note("{} " + low, "out_of_range"))
        add(
            cells,
            values > column.most,
            Note(f"{{}} is over {column.most:,g}; check it and its unit", "out_of_range"),
        )
        if column.positive:
            add(cells, values == 0, Note("it is zero; write a number above zero", "out_of_range"))
        if column.kind == "count":
            add(cells, values % 1 > 0, Note("{} is not a whole number; write one", "not_whole"))
        return values
