"""The marks that joining CSV files, or passing them through a spreadsheet, leaves in their rows."""

import csv
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..faults import Faults

END_OF_FILE = "\x1a"  # written by DOS programs and by Windows' `copy a.csv+b.csv`


def unwrapped(row: list[str], delimiter: str) -> list[str]:
    """The cells of a row that is all in quotes, as a spreadsheet saves a CSV that it opened as one column."""
    if len(row) != 1 or delimiter not in row[0] or "\n" in row[0]:
        return row
    return next(csv.reader(row, delimiter=delimiter, skipinitialspace=True))


def _without_repeated_headers(cells: pd.DataFrame, header: Sequence[str], faults: Faults) -> pd.DataFrame:
    at = next(n for n, name in enumerate(header) if name)
    name = header[at].strip('\ufeff"')
    starts_alike = cells[at].isin([name, f"\ufeff{name}", f'\ufeff"{name}"'])
    if not starts_alike.any():
        return cells
    like = cells[starts_alike]
    for n, name in enumerate(header):
        if len(like):
            like = like[like[n].str.strip('\ufeff" ') == name.strip('\ufeff"')]
    if not len(like) or len(header) == 1:
        return cells
    cause = "the header stands here again, as in files that were joined, and was left out"
    faults.doubt(like[at].rename(None), np.ones(len(like), bool), cause, "repeated_header")
    return cells.drop(like.index)


def _doubt_swallowed_rows(cells: pd.DataFrame, delimiter: str, faults: Faults) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    least = max(cells.shape[1] - 1, 2)
    cause = (
        "the cell {} runs over several lines that look like rows, and was read as one cell; "
        "if they are rows, remove the quotation mark at its start"
    )
    for _, column in cells.items():
        broken = column[column.str.contains("\n", regex=False)].rename(None)
        faults.doubt(broken, [cell.count(delimiter) >= least for cell in broken], cause, "rows_in_cell")


def repaired(
    cells: pd.DataFrame, text: str, header: Sequence[str], delimiter: str, faults: Faults
) -> pd.DataFrame:
    """The `cells` that were parsed from `text`, less repeated headers, and with `="007"` as `007`."""
    if '"' in text:
        if text.removesuffix("\n").count("\n") >= len(cells):
            _doubt_swallowed_rows(cells, delimiter, faults)
        if '="' in text:
            cells = cells.apply(lambda column: column.str.replace(r'^="([^"]*)"$', r"\1", regex=True))
    return _without_repeated_headers(cells, header, faults)
