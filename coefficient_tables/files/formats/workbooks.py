"""The reader of a table in a workbook. It finds the table's sheets, its header, and the cells below."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, Note, listing, warn
from ..columns import plain
from ..faults import SHEET_STEP, Faults
from .sources import CellBlock, HeaderScore, Uncalculated, cell_text, find_header, typed_frame
from .worksheets import CellGrid, CellRange, Markup, Worksheet, read_worksheets

TOP_ROWS = 200
MOST_HEADER_ROWS = 3
COVER_COLUMNS = 2  # a cover sheet has labels and their values, and no more
# These warnings do not matter in a column that is not read.
WITHIN_COLUMN = ("merged_cells", "merged_numbers", "zero_formulas", "unseen_blanks", "unseen_percent")
_ZEROS = (0, datetime.time(0), datetime.timedelta(0))  # a stored 0, in each format that a cell can have
_WARNINGS = {
    "merged_cells": "merged cells, such as {}, were read in each of their rows",
    "merged_numbers": "merged numbers, such as {}, were read in full in each of their rows; if such a "
    "number is the total of its rows, unmerge it and give each row its share",
    "merged_across": "cells merged across columns, such as {}, were read in this column only; unmerge "
    "them if their value holds for the other columns too",
    "hidden_rows": "rows that are hidden or filtered out were read like the other rows; delete them if "
    "they should not count",
    "beyond_header": "cells to the right of the table, such as {}, were not read; give their column a header",
    "zero_formulas": "formulas such as {} have the stored value 0, and may never have been calculated; if "
    "0 is wrong, recalculate the workbook (Ctrl+Shift+F9 in LibreOffice) and save it",
    "unseen_blanks": "these cells were read as blank, but in .xls, .xlsb and .ods an error such as #DIV/0!, "
    "a formula with no value or a merged cell can look the same; save the workbook as .xlsx to be sure",
    "unseen_percent": "numbers such as {} were read as per cent, which is a hundred times too little if "
    "their cells show a % sign; that cannot be seen in .xls, .xlsb and .ods, so save the workbook as .xlsx",
}


class _SheetTop(NamedTuple):
    """A sheet's header, and the lines above it."""

    points: float  # how much the row looks like the table's header; negative if the sheet is empty
    above: list[str]
    names: list[str]
    last_row: int


def _stacked_name(words: list[str], score: HeaderScore) -> str:
    """Name a column whose header has several rows.

    `Distance` over `km` is joined into one name. `Planned` over `distance_km` is a group and a name, so only
    the name is kept.
    """
    joined = " ".join(dict.fromkeys(words))
    return words[-1] if words and score([words[-1]]) > score([joined]) else joined


def _stacked_names(
    texts: list[list[str]], rows: range, merges: list[CellRange], score: HeaderScore
) -> list[str]:
    band = {number: list(texts[number - 1]) for number in rows}
    for merge in merges:
        row = band.get(merge.rows[0], [])
        for at in merge.columns[1:]:
            if at < len(row) and any(band[number][at] for number in rows):
                row[at] = row[merge.columns[0]]
    columns = zip(*band.values(), strict=True)
    return [_stacked_name(list(filter(None, column)), score) for column in columns]


def _header_spans(top: Sequence[Sequence[Any]], row: int, merges: list[CellRange]) -> list[range]:
    """Return the ranges of rows that a header in `row` may take up, judging by cells merged across rows."""
    spans = dict.fromkeys(merge.rows for merge in merges if row in merge.rows)
    return [
        rows
        for rows in spans
        if 1 < len(rows) <= MOST_HEADER_ROWS
        and rows[-1] <= len(top)
        and all(isinstance(cell, str) for cells in top[row : rows[-1]] for cell in cells)
    ]


def _find_heading(top: Sequence[Sequence[Any]], merges: list[CellRange], score: HeaderScore) -> _SheetTop:
    """Find the header among a sheet's `top` rows. A column that has cells but no name gets a blank name."""
    width = max(map(len, top), default=0)
    texts = [
        [cell_text(cell).replace("\r", "").strip() for cell in row] + [""] * (width - len(row)) for row in top
    ]
    points, at = find_header(texts, score)
    if points < 0:
        return _SheetTop(points, [], [], 0)
    rows = range(at + 1, at + 2)
    names = texts[at]
    for band in _header_spans(top, at + 1, merges):
        stacked = _stacked_names(texts, band, merges, score)
        if score(stacked) >= points:
            points = score(stacked)
            rows = band
            names = stacked
    filled = (n for row in texts[rows[0] - 1 :] for n, text in enumerate(row, 1) if text)
    above = [", ".join(filter(None, row)) for row in texts[: rows[0] - 1]]
    return _SheetTop(points, above, names[: max(filled)], rows[-1])


class _CandidateSheet(NamedTuple):
    """A sheet that may hold the table, as judged by its top rows."""

    sheet: Worksheet
    heading: _SheetTop
    is_table: bool

    def is_like(self, other: "_CandidateSheet") -> bool:
        """Tell whether this sheet could hold more rows of the table in the `other` sheet."""
        same_names = set(map(plain, self.heading.names)) == set(map(plain, other.heading.names))
        return not self.sheet.is_hidden and (same_names or self.heading.points >= other.heading.points > 1)


def _candidate(sheet: Worksheet, score: HeaderScore) -> _CandidateSheet:
    top = sheet.values.to_python(skip_empty_area=False, nrows=TOP_ROWS)
    heading = _find_heading(top, sheet.merges, score)
    widths = (sum(bool(cell_text(cell)) for cell in row) for row in top)
    return _CandidateSheet(
        sheet, heading, heading.points > 1 or sum(width > COVER_COLUMNS for width in widths) > 1
    )


def _likeliest(place: str, candidates: list[_CandidateSheet]) -> str:
    """Return the title of the sheet whose header fits best.

    A hidden sheet is chosen only if no visible sheet holds a table.
    """
    visible = [candidate for candidate in candidates if not candidate.sheet.is_hidden]
    if any(candidate.is_table for candidate in visible):
        candidates = visible
    best = max(candidates, key=lambda one: (one.heading.points, one.is_table, not one.sheet.is_hidden)).sheet
    if best.is_hidden:
        cause = f"{place}: the hidden sheet {best.title!r} was read, since no visible sheet holds a table."
        warn(Note(cause, "hidden_sheet"))
    return best.title


def _title(place: str, name: str, titles: list[str]) -> str:
    for title in titles:
        if title.strip().casefold() == name.strip().casefold():
            return name if name in titles else title
    cause = f"{place}: there is no sheet {name!r}; name one of {listing(map(repr, titles), 40)}"
    raise InputError(Note(cause, "missing_sheet"))


def _column_keys(names: Sequence[str]) -> list[tuple[str, int]]:
    """Return the keys that match columns across sheets: each header, and how often it came before."""
    seen: Counter[str] = Counter()
    keys = []
    for name in map(plain, names):
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _joint_header(place: str, headings: dict[str, _SheetTop]) -> dict[tuple[str, int], str]:
    """Return the columns of all the sheets, in the order in which they first appear."""
    header: dict[tuple[str, int], str] = {}
    for heading in headings.values():
        for key, name in zip(_column_keys(heading.names), heading.names, strict=True):
            header.setdefault(key, name)
    for title, heading in headings.items():
        keys = set(_column_keys(heading.names))
        lacking = [repr(name) for key, name in header.items() if name and key not in keys]
        if lacking:
            cause = f"{place}: sheet {title} lacks {listing(lacking)}, which is blank in its rows."
            warn(Note(cause, "uneven_columns"))
    return header


class _SheetCells:
    """The cells under one sheet's header, with merged cells and formulas resolved.

    A row's key in the faults is its number plus `offset`.
    """

    def __init__(self, sheet: Worksheet, heading: _SheetTop, faults: Faults, offset: int) -> None:
        self.sheet = sheet
        self.names = heading.names
        self.first = heading.last_row + 1
        self.faults = faults
        self.offset = offset

    def settled(self) -> CellGrid:
        grid = self.sheet.grid()
        width = len(self.names)
        beyond = {}
        for n, at in np.argwhere(pd.notna(grid[:, width:])).tolist():
            if n + 1 >= self.first and cell_text(grid[n, width + at]):
                beyond[n + 1] = grid[n, width + at]
        self._warning("beyond_header", None, beyond)
        grid = grid[:, :width]
        if markup := self.sheet.markup:
            self._settle_zeros(grid, markup)
            self._warning("hidden_rows", None, dict.fromkeys(self._filled(grid, markup.hidden_rows), ""))
        self._settle_merges(grid)
        if not markup:
            self._warn_of_unseen(grid)
        return grid[self.first - 1 :]

    def _filled(self, grid: CellGrid, rows: Sequence[int]) -> list[int]:
        """Return those of the `rows` that are under the header and are not empty."""
        return [row for row in rows if self.first <= row <= len(grid) and any(map(cell_text, grid[row - 1]))]

    def _warning(self, code: str, at: int | None, cells: dict[int, Any]) -> None:
        if cells:
            name = None if at is None else self.names[at] or str(at + 1)
            keys = [self.offset + row for row in cells]
            suspect = pd.Series(list(cells.values()), keys, dtype=object, name=name)
            self.faults.add_warning(suspect, np.ones(len(cells), bool), _WARNINGS[code], code)

    def _settle_zeros(self, grid: CellGrid, markup: Markup) -> None:
        """Find the formulas whose stored 0 may stand for a value that was never calculated.

        XlsxWriter stores 0 for a formula unless it is given the value, and asks Excel to calculate.
        LibreOffice can save such a workbook with the zeros and without that request.
        """
        zeros: dict[int, dict[int, str]] = {}
        calculated_columns = set()
        for (n, at), text in markup.formulas.items():
            if n + 1 < self.first or at >= len(self.names):
                continue
            if grid[n, at] in _ZEROS:
                zeros.setdefault(at, {})[n + 1] = text
            elif not isinstance(grid[n, at], Uncalculated | None):
                calculated_columns.add(at)
        for at, formulas in zeros.items():
            if markup.awaits_calculation and at not in calculated_columns:
                for row, text in formulas.items():
                    grid[row - 1, at] = Uncalculated(text)
            elif markup.awaits_calculation or not calculated_columns:
                self._warning("zero_formulas", at, formulas)

    def _settle_merges(self, grid: CellGrid) -> None:
        """Give a merged cell's value to each of its rows. A row with no other cell stays empty."""
        suspect: dict[tuple[str, int], dict[int, Any]] = {}
        for merge in self.sheet.merges:
            top = merge.rows[0]
            at = merge.columns[0]
            if not (self.first <= top <= len(grid) and at < len(self.names) and cell_text(grid[top - 1, at])):
                continue
            value = grid[top - 1, at]
            rows = self._filled(grid, merge.rows)
            for row in rows:
                grid[row - 1, at] = value
            if rows != [top]:
                code = "merged_numbers" if isinstance(value, int | float) else "merged_cells"
                suspect.setdefault((code, at), {}).update(dict.fromkeys(rows, value))
            if any(self.names[at + 1 : merge.columns.stop]):
                suspect.setdefault(("merged_across", at), {}).update(dict.fromkeys(rows, value))
        for (code, at), cells in suspect.items():
            self._warning(code, at, cells)

    def _warn_of_unseen(self, grid: CellGrid) -> None:
        """Warn of the cells that may be misread in .xls, .xlsb and .ods, where we see only the values."""
        rows = np.flatnonzero(pd.notna(grid).any(axis=1)) + 1
        rows = rows[rows >= self.first]
        for at, name in enumerate(self.names):
            if not name:
                continue
            cells = dict(zip(rows.tolist(), grid[rows - 1, at], strict=True))
            self._warning("unseen_blanks", at, {row: "" for row, cell in cells.items() if cell is None})
            if re.search("(pct|percent)$", plain(name)):
                small = {row: c for row, c in cells.items() if isinstance(c, int | float) and 0 < abs(c) <= 1}
                self._warning("unseen_percent", at, small)


def workbook_blocks(
    path: Path, place: str, names: Sequence[str], score: HeaderScore, faults: Faults
) -> Iterator[CellBlock]:
    """Yield a block for each sheet in `names`, or for the likeliest sheet if `names` is empty."""
    candidates = {title: _candidate(sheet, score) for title, sheet in read_worksheets(path).items()}
    titles = list(dict.fromkeys(_title(place, name, list(candidates)) for name in names))
    titles = titles or [_likeliest(place, list(candidates.values()))]
    others = tuple(t for t, sheet in candidates.items() if t not in titles and sheet.heading.points >= 0)
    alike = tuple(t for t, sheet in candidates.items() if t in titles or sheet.is_like(candidates[titles[0]]))
    if len(titles) > 1:
        faults.sheets = titles
    else:
        faults.place = f"{place}, sheet {titles[0]}"

    headings = {title: candidates[title].heading for title in titles}
    for title, heading in headings.items():
        if heading.points < 0:
            cause = f"{place}, sheet {title}: the sheet holds no table; it needs a header and rows"
            raise InputError(Note(cause, "no_table"))
    header = _joint_header(place, headings)
    above = headings[titles[0]].above

    for number, (title, heading) in enumerate(headings.items()):
        sheet = candidates[title].sheet
        grid = _SheetCells(sheet, heading, faults, number * SHEET_STEP).settled()
        own = dict(zip(_column_keys(heading.names), grid.T, strict=True))
        columns = [own.get(key, np.full(len(grid), None)) for key in header]
        first = number * SHEET_STEP + heading.last_row + 1
        cells = typed_frame(columns, range(first, first + len(grid)))
        days_behind = sheet.markup.days_behind if sheet.markup else 0
        yield CellBlock(above, list(header.values()), "", cells, others, alike, days_behind)
