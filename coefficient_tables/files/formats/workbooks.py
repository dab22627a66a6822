"""A table in a workbook: which sheets hold it, and their rows under one header."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError, Note, listing, warn
from ..columns import plain
from ..faults import SHEET_STEP, Faults
from .sheet_cells import SheetCells
from .sheet_headers import SheetHeading, find_heading
from .sources import CellBlock, cell_text
from .text import HeaderScore
from .worksheets import open_workbook, read_markup, sheet_rows, stored_rows

TOP_ROWS = 200
FIRST_BLOCK_ROWS = 6_000
BLOCK_ROWS = 50_000
COVER_COLUMNS = 2  # a cover sheet has labels and their values, and no more


@dataclass(frozen=True)
class _Candidate:
    """A sheet, judged by its top rows."""

    page: Any
    top: list[tuple[Any, ...]]
    heading: SheetHeading

    @property
    def title(self) -> str:
        return str(self.page.title)

    @property
    def is_hidden(self) -> bool:
        return bool(self.page.sheet_state != "visible")

    @property
    def is_table(self) -> bool:
        widths = (sum(bool(cell_text(cell)) for cell in row) for row in self.top)
        return self.heading.points > 1 or sum(width > COVER_COLUMNS for width in widths) > 1

    def is_like(self, other: "_Candidate") -> bool:
        """Whether the sheet could hold more rows of the other's table."""
        same_names = set(map(plain, self.heading.names)) == set(map(plain, other.heading.names))
        return not self.is_hidden and (same_names or self.heading.points >= other.heading.points > 1)


def _candidate(page: Any, score: HeaderScore) -> _Candidate:
    top = list(islice(stored_rows(page), TOP_ROWS))
    return _Candidate(page, top, find_heading(top, [], score))


def _likeliest(place: str, candidates: list[_Candidate]) -> _Candidate:
    """The sheet whose header fits best. A hidden one counts only if no table is to be seen."""
    visible = [sheet for sheet in candidates if not sheet.is_hidden]
    if any(sheet.is_table for sheet in visible):
        candidates = visible
    best = max(candidates, key=lambda sheet: (sheet.heading.points, sheet.is_table, not sheet.is_hidden))
    if best.is_hidden:
        cause = f"{place}: the hidden sheet {best.title!r} was read, since no visible sheet holds a table."
        warn(Note(cause, "hidden_sheet"))
    return best


def _title(place: str, name: str, titles: list[str]) -> str:
    for title in titles:
        if title.strip().casefold() == name.strip().casefold():
            return name if name in titles else title
    cause = f"{place}: there is no sheet {name!r}; name one of {listing(map(repr, titles), 40)}"
    raise InputError(Note(cause, "missing_sheet"))


def _column_keys(names: Sequence[str]) -> list[tuple[str, int]]:
    """What makes two sheets' columns the same: the header, and which of its repeats this is."""
    seen: Counter[str] = Counter()
    keys = []
    for name in map(plain, names):
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _joint_header(place: str, headings: dict[str, SheetHeading]) -> dict[tuple[str, int], str]:
    """The columns of all the sheets, in the order in which they first come."""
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


def _sheet_blocks(rows: Iterator[tuple[Any, ...]], cells: SheetCells, first: int) -> Iterator[pd.DataFrame]:
    """At least one block, so that a sheet with no rows still gives its header."""
    size = FIRST_BLOCK_ROWS
    while True:
        block = list(islice(rows, size))
        yield cells.block(block, first)
        if len(block) < size:
            return
        first += size
        size = BLOCK_ROWS


def workbook_blocks(
    path: Path, place: str, names: Sequence[str], score: HeaderScore, faults: Faults
) -> Iterator[CellBlock]:
    """The sheets with these `names` as one table, or else the likeliest sheet."""
    with open_workbook(path) as book:
        candidates = {page.title: _candidate(page, score) for page in book.worksheets}
        titles = list(dict.fromkeys(_title(place, name, list(candidates)) for name in names))
        if not titles:
            titles = [_likeliest(place, list(candidates.values())).title]
        others = tuple(t for t, sheet in candidates.items() if t not in titles and sheet.heading.points >= 0)
        alike = tuple(
            t for t, sheet in candidates.items() if t in titles or sheet.is_like(candidates[titles[0]])
        )
        if len(titles) > 1:
            faults.sheets = titles
        else:
            faults.place = f"{place}, sheet {titles[0]}"

        markups = {title: read_markup(path, title) for title in titles}
        headings = {t: find_heading(candidates[t].top, markups[t].merges, score) for t in titles}
        for title, heading in headings.items():
            if heading.points < 0:
                cause = f"{place}, sheet {title}: the sheet holds no table; it needs a header and rows"
                raise InputError(Note(cause, "no_table"))
        header = _joint_header(place, headings)
        positions = {key: at for at, key in enumerate(header)}

        for number, (title, heading) in enumerate(headings.items()):
            rows = islice(sheet_rows(path, book[title], markups[title]), heading.last_row, None)
            reader = SheetCells(heading, markups[title], faults, number * SHEET_STEP)
            for cells in _sheet_blocks(rows, reader, heading.last_row + 1):
                cells.columns = [positions[key] for key in _column_keys(heading.names)]
                aligned = cells.reindex(columns=range(len(header))).astype(object)
                yield CellBlock(headings[titles[0]].above, list(header.values()), "", aligned, others, alike)
