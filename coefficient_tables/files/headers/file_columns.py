"""The columns of a user's file, each with its header, its first cells, and the kind of its values."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.pairs import is_point, is_window
from ..cells.text import clean_text, has_no_value, is_blank
from ..cells.typed import Contents, describe
from ..columns import Layout
from ..formats.sources import CellBlock, cell_text
from .vocabulary import Meaning, meaning, wording

SAMPLE_CELLS = 8
SAMPLE_ROWS = 200
ROWS_FOR_A_MESSAGE = 500
ROWS_COMPARED = 500
_WITH_UNIT = re.compile(
    r"(?P<before>[€$£]?) ?(?P<number>[-+]?\d[\d.,'’ ]*?) ?(?P<after>[^\d:.,][^\d:]{0,11})?"
)
_SIGN_OF_TIME = re.compile(r"\d[:.]\d\d|\d ?([hu]|[ap]\.?m)|\b0\d[03]0\b", re.IGNORECASE)
_CLOCK_DIGITS = re.compile(r"[012]\d[0-5]\d")


@dataclass(frozen=True, eq=False)
class FileColumn:
    """A column of a user's file. `cells` holds its first rows, and `samples` a few cells that are filled."""

    header: str
    samples: tuple[str, ...]
    cells: pd.Series
    delimiter: str
    layout: Layout

    @cached_property
    def meaning(self) -> Meaning:
        return meaning(self.header)

    @cached_property
    def texts(self) -> pd.Series:
        """The filled cells, as text."""
        return self.cells[~self.cells.map(has_no_value).astype(bool)].map(cell_text).astype(object)

    @cached_property
    def cell_units(self) -> tuple[str, ...]:
        """The unit that the cells repeat, as in `266 mi`."""
        written = [_WITH_UNIT.fullmatch(cell) for cell in self.samples]
        suffixes = {found["before"] + (found["after"] or "") if found else "" for found in written}
        if len(suffixes) != 1:
            return ()
        words, units = wording(suffixes.pop())
        return () if words else units

    @cached_property
    def contents(self) -> Contents:
        contents = describe(self.cells, self.delimiter, self.layout)
        if contents.kind == "text" and self.cell_units:
            numbers = self.texts.str.extract(f"^{_WITH_UNIT.pattern}$")["number"]
            bare = describe(numbers.reindex(self.cells.index).fillna(""), self.delimiter, self.layout)
            return bare if bare.kind == "number" else contents
        return contents

    @property
    def kind(self) -> str:
        return self.contents.kind

    @property
    def values(self) -> pd.Series:
        return self.contents.values

    @property
    def units(self) -> tuple[str, ...]:
        return self.meaning.units or (self.cell_units if self.kind == "number" else ())

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """The first values of a column of numbers, for comparison with other columns."""
        return self.values.to_numpy(float)[:ROWS_COMPARED]

    @cached_property
    def median(self) -> float:
        """The median of the absolute values that are not zero, or NaN if there are none."""
        sizes = self.values[self.values != 0].abs().dropna()
        return float(sizes.median()) if len(sizes) else np.nan

    @property
    def is_clock_digits(self) -> bool:
        """Whether the cells are times such as `0830`."""
        is_padded = any(cell.startswith("0") for cell in self.samples)
        on_the_quarter = all(cell[2:] in ("00", "15", "30", "45") for cell in self.samples)
        all_digits = bool(self.samples) and all(map(_CLOCK_DIGITS.fullmatch, self.samples))
        return all_digits and (is_padded or (on_the_quarter and max(self.samples) > "1440"))

    @cached_property
    def holds_points(self) -> bool:
        """Whether the cells are coordinates such as `50.85, 4.35`."""
        return self.kind == "text" and 2 * sum(map(is_point, self.samples)) > len(self.samples)

    @cached_property
    def holds_windows(self) -> bool:
        """Whether the cells are clearly time windows. `8:00-12:00` is one, but `8-12` could be any range."""
        windows = [cell for cell in self.samples if is_window(cell) and _SIGN_OF_TIME.search(cell)]
        return 2 * len(windows) > len(self.samples)

    @property
    def may_be_ignored(self) -> bool:
        """Whether the column surely holds no amount, no time, and no status that could exclude some rows."""
        if self.meaning.has("status") and self.texts.nunique() > 1:
            return False
        if self.kind == "empty":
            amounts = ("time", "date", "window", "weight", "load", "volume", "fuel", "distance", "quantity")
            return not self.units and not self.meaning.has(*amounts)
        if self.kind == "number":
            is_whole = bool((self.values.dropna() % 1 == 0).all())
            counts = self.meaning.has("pallets", "count", "quantity", "filler")
            return is_whole and self.meaning.has("id") and not counts and not self.units
        if self.kind != "text" or self.units or self.holds_points or self.holds_windows:
            return False
        figures = self.texts.str.match(
            r"[-+<>~€$£ ]*\d[\d.,]*( ?[^\W\d]{1,8}\.?)?$|.*\d:\d\d|\d+h? ?- ?\d+h?$"
        )
        return bool(figures.mean() < 0.25)


def file_columns(block: CellBlock, layout: Layout, rows: int = ROWS_FOR_A_MESSAGE) -> list[FileColumn]:
    """Return a block's columns with their first `rows`.

    A column that has cells but no header is named after its position, as in `column_3`.
    """
    columns = []
    for position, header in enumerate(block.header):
        cells = block.cells[position]
        filled = (cell_text(cell) for cell in cells.iloc[:SAMPLE_ROWS] if not has_no_value(cell))
        samples = tuple(islice(filled, SAMPLE_CELLS))
        name = clean_text(header)
        if not name and not is_blank(cells).all():
            name = f"column_{position + 1}"
        columns.append(FileColumn(name, samples, cells.iloc[:rows].copy(), block.delimiter, layout))
    return columns
