"""Where a sheet's table starts and what its columns are called, under titles and merged headings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .sources import cell_text
from .text import HeaderScore, find_header
from .worksheets import RETURN, CellRange

MOST_HEADER_ROWS = 3


class SheetHeading(NamedTuple):
    points: float  # how much it looks like the table's header; under 0 where the sheet is empty
    above: list[str]
    names: list[str]
    last_row: int


def _stacked_name(words: list[str], score: HeaderScore) -> str:
    """`Distance` over `km` is one name; `Planned` over `distance_km` is a group and a name."""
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


def _bands(top: Sequence[Sequence[Any]], row: int, merges: list[CellRange]) -> list[range]:
    """The rows that a header in `row` may take up, going by the cells that are merged down through it."""
    spans = dict.fromkeys(merge.rows for merge in merges if row in merge.rows)
    return [
        rows
        for rows in spans
        if 1 < len(rows) <= MOST_HEADER_ROWS
        and rows[-1] <= len(top)
        and all(isinstance(cell, str | None) for cells in top[row : rows[-1]] for cell in cells)
    ]


def find_heading(top: Sequence[Sequence[Any]], merges: list[CellRange], score: HeaderScore) -> SheetHeading:
    """The header among a sheet's `top` rows. Columns that have cells but no name get a blank one."""
    width = max(map(len, top), default=0)
    texts = [
        [cell_text(cell).replace(RETURN, "").strip() for cell in row] + [""] * (width - len(row))
        for row in top
    ]
    points, at = find_header(texts, score)
    if points < 0:
        return SheetHeading(points, [], [], 0)
    rows = range(at + 1, at + 2)
    names = texts[at]
    for band in _bands(top, at + 1, merges):
        stacked = _stacked_names(texts, band, merges, score)
        if score(stacked) >= points:
            points = score(stacked)
            rows = band
            names = stacked
    filled = (n for row in texts[rows[0] - 1 :] for n, text in enumerate(row, 1) if text)
    above = [", ".join(filter(None, row)) for row in texts[: rows[0] - 1]]
    return SheetHeading(points, above, names[: max(filled)], rows[-1])
