"""The rows under a sheet's header, with their formulas and merged cells settled."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..faults import Faults
from .sheet_headers import SheetHeading
from .sources import Uncalculated, cell_text
from .worksheets import CellRange, Formula, Markup

Grid = NDArray[np.object_]

WITHIN_COLUMN = ("merged_cells", "merged_numbers", "zero_formulas")  # no matter in a column that is not read
_DOUBTS = {
    "merged_cells": "merged cells, such as {}, were read in each of their rows",
    "merged_numbers": "merged numbers, such as {}, were read in full in each of their rows; if one is "
    "the total of its rows, unmerge it and give each row its share",
    "merged_across": "cells merged across columns, such as {}, were read in this column only; unmerge "
    "them if they hold for the others too",
    "hidden_rows": "rows that are hidden or filtered out were read like the others; delete them if they "
    "should not count",
    "beyond_header": "cells to the right of the table, such as {}, were not read; give their column a header",
    "zero_formulas": "formulas such as {} have the stored value 0, and may never have been calculated; if "
    "0 is wrong, recalculate the workbook (Ctrl+Shift+F9 in LibreOffice) and save it",
}


class SheetCells:
    """Turns one sheet's rows into blocks of cells. A row's key is its number plus `offset`."""

    def __init__(self, heading: SheetHeading, markup: Markup, faults: Faults, offset: int) -> None:
        self.names = heading.names
        self.markup = markup
        self.faults = faults
        self.offset = offset
        self.merges = [
            merge
            for merge in markup.merges
            if merge.rows[0] > heading.last_row and merge.columns[0] < len(self.names)
        ]
        self.merged_values: dict[CellRange, Any] = {}
        self.calculated_columns: set[int] = set()

    def block(self, rows: Sequence[tuple[Any, ...]], first: int) -> pd.DataFrame:
        """The cells of `rows`, of which the first has the number `first`."""
        width = len(self.names)
        grid = np.full((len(rows), width), None, dtype=object)
        beyond = {}
        for n, row in enumerate(rows):
            grid[n, : min(len(row), width)] = np.fromiter(row[:width], object)
            for cell in filter(cell_text, row[width:]):
                beyond[first + n] = cell.text if isinstance(cell, Formula) else cell
        self._doubt("beyond_header", None, beyond)
        if self.markup.has_formulas:
            self._settle_formulas(grid, first)
        if self.merges or self.markup.hidden_rows:
            filled = {first + n for n, row in enumerate(grid) if any(map(cell_text, row))}
            self._doubt("hidden_rows", None, {row: "" for row in self.markup.hidden_rows if row in filled})
            self._settle_merges(grid, first, filled)
        start = self.offset + first
        return pd.DataFrame(grid, range(start, start + len(rows)), range(width), dtype=object)

    def _doubt(self, code: str, at: int | None, cells: dict[int, Any]) -> None:
        if cells:
            name = None if at is None else self.names[at] or str(at + 1)
            keys = [self.offset + row for row in cells]
            doubted = pd.Series(list(cells.values()), keys, dtype=object, name=name)
            self.faults.doubt(doubted, np.ones(len(cells), bool), _DOUBTS[code], code)

    def _settle_formulas(self, grid: Grid, first: int) -> None:
        """Put each formula's value in its place.

        XlsxWriter stores 0 for a formula unless it is given the value, and asks Excel to calculate.
        LibreOffice can save such a workbook with the zeros and without the request.
        """
        zeros: dict[int, dict[int, str]] = {}
        for (n, at), cell in np.ndenumerate(grid):
            if isinstance(cell, Formula):
                grid[n, at] = cell.value
                if cell.is_zero:
                    zeros.setdefault(at, {})[first + n] = cell.text
                elif cell.value is not None:
                    self.calculated_columns.add(at)
        for at, formulas in zeros.items():
            if self.markup.awaits_calculation and at not in self.calculated_columns:
                for row, text in formulas.items():
                    grid[row - first, at] = Uncalculated(text)
            elif self.markup.awaits_calculation or not self.calculated_columns:
                self._doubt("zero_formulas", at, formulas)

    def _settle_merges(self, grid: Grid, first: int, filled: set[int]) -> None:
        """Give a merged cell's value to each of its rows. A row with nothing of its own stays empty."""
        end = first + len(grid)
        doubted: dict[tuple[str, int], dict[int, Any]] = {}
        for merge in self.merges:
            top = merge.rows[0]
            at = merge.columns[0]
            if first <= top < end:
                self.merged_values[merge] = grid[top - first, at]
            value = self.merged_values.get(merge)
            if not cell_text(value):
                continue
            rows = [row for row in range(max(top, first), min(merge.rows.stop, end)) if row in filled]
            for row in rows:
                grid[row - first, at] = value
            if rows and rows != [top]:
                code = "merged_numbers" if isinstance(value, int | float) else "merged_cells"
                doubted.setdefault((code, at), {}).update(dict.fromkeys(rows, value))
            if any(self.names[at + 1 : merge.columns.stop]):
                doubted.setdefault(("merged_across", at), {}).update(dict.fromkeys(rows, value))
        for (code, at), cells in doubted.items():
            self._doubt(code, at, cells)
