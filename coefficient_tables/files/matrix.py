"""The reader of a matrix, which has a number for each pair of ids, such as the distances between stops.

A matrix is written as a square (or a triangle) with ids along both edges, or as a long list, which has a row
for each pair in any order.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..arrays import Floats
from ..errors import InputError, Note, counted, listing, suggestion, warn
from .cells.text import clean_text, folded, without_empty_rows
from .cells.typed import Formats, read_amounts, settled
from .columns import Column, Layout, plain, same_header, spellings
from .faults import Faults
from .formats.blocks import blocks, normalised
from .formats.sources import CellBlock, Source, place_of
from .headers.guessing import is_other_name
from .headers.units import Unit, square_unit
from .reading import stream_table
from .table import ReadingLog

LIST_SAMPLE_ROWS = 200
LIST_SAMPLE_COLUMNS = 10
_CELLS = "of numbers"  # messages call all the cells of a square "column of numbers"
_ENDS = (
    Column("from", "text", required=True, aliases=("from_id", "origin")),
    Column("to", "text", required=True, aliases=("to_id", "destination")),
)


def loose_id(name: str) -> str:
    """Return an id in the form in which ids are compared: in lower case, and with single plain spaces."""
    return folded(name)


class Ids:
    """An index of ids, which finds an id by its exact text or, if that is unambiguous, by its `loose_id`."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.names = ids
        self._exact = {name: n for n, name in enumerate(ids)}
        self._folded: dict[str, int] = {}
        for n, name in enumerate(ids):
            self._folded[loose_id(name)] = -1 if loose_id(name) in self._folded else n

    def find(self, names: Iterable[str]) -> NDArray[np.intp]:
        """Return the position of each name among the ids, or -1 for a name that is not known."""
        return np.array([self._exact.get(n, self._folded.get(loose_id(n), -1)) for n in names], np.intp)


def _report_mismatch(
    faults: Faults, ids: Ids, seen: NDArray[np.intp], unknown_ids: list[str], part: str
) -> None:
    """Record a fault if the matrix lacks some of the ids, or else warn if it has ids that are not stops."""
    if lacking := [ids.names[n] for n in np.setdiff1d(np.arange(len(ids.names)), seen)]:
        hint = (
            f" (the table has {listing(map(repr, unknown_ids), 5)}, which the stops do not)"
            if unknown_ids
            else ""
        )
        cause = (
            f"there is no {part} for the id {listing(map(repr, lacking))}{hint}; add it, "
            "or make the ids match"
        )
        faults.add_whole(Note(cause, "missing_id"))
    elif unknown_ids:
        cause = f"ids that are not among the stops were not read: {listing(map(repr, unknown_ids), 5)}."
        warn(Note(cause, "unread_ids").at(faults.place))


def _from_list(
    source: Source, ids: Ids, column: Column, complete: bool, wider: bool, log: ReadingLog
) -> Floats:
    """Read a long list. If it should be `complete`, a missing id is a fault and a missing pair a warning."""
    size = len(ids.names)
    matrix = np.full(size * size, np.nan)
    listed = np.zeros(size * size, bool)
    unknown_ids: dict[str, None] = {}
    for table in stream_table(source, [*_ENDS, column], log=log):
        ends = []
        for name in ("from", "to"):
            cells = table.frame[name].cat
            found = ids.find(cells.categories)
            unknown_ids |= dict.fromkeys(filter(None, cells.categories[found < 0]))
            ends.append(found[cells.codes])
        known = (ends[0] >= 0) & (ends[1] >= 0)
        pairs = (ends[0] * size + ends[1])[known]
        again = listed[pairs] | pd.Series(pairs).duplicated().to_numpy()
        table.faults.add(
            table.frame["to"][known],
            again,
            Note("the pair that ends in {} is in an earlier row too; keep one", "duplicate"),
        )
        matrix[pairs] = table.numbers(column.name)[known]
        listed[pairs] = True
    square = listed.reshape(size, size)
    if complete:
        _report_mismatch(
            table.faults,
            ids,
            np.flatnonzero(square.any(axis=0) | square.any(axis=1)),
            list(unknown_ids),
            "row",
        )
    elif wider:
        _report_mismatch(table.faults, ids, np.arange(size), list(unknown_ids), "row")
    elif unknown_ids:
        cause = (
            f"{listing(map(repr, unknown_ids))} is not among the stops; "
            f"{suggestion(next(iter(unknown_ids)), ids.names)}"
        )
        table.faults.add_whole(Note(cause, "unknown_id"))
    table.faults.check()
    absent = int((~square).sum() - (~square.diagonal()).sum())
    if complete and absent and not _is_one_direction(square):
        cause = (
            f"{table.faults.place} does not list {counted(absent, 'pair')} of stops, "
            "which are taken to have no road."
        )
        warn(Note(cause, "unlisted_pairs"))
    return matrix.reshape(size, size)


def _is_one_direction(given: NDArray[np.bool_]) -> bool:
    """Tell whether each pair is given in exactly one direction."""
    return bool(((given != given.T) | np.eye(len(given), dtype=bool)).all())


def _as_one_column(cells: pd.DataFrame) -> pd.Series:
    return pd.concat([cells[n] for n in cells]).rename(_CELLS)


def _numbers(
    cells: pd.Series, header: Sequence[str], kind: str, unit: Unit, formats: Formats, faults: Faults
) -> Floats:
    """Read some rows of a square, whose `cells` are stacked as one column.

    If any cell is wrong, the cells are read again column by column, so that each fault names its column.
    """
    trial = Faults(faults.place)
    values = read_amounts(cells, kind, unit.per_unit, unit.spellings, formats, trial)
    height = len(cells) // len(header)
    if not len(trial.rows()) and not (values < 0).any():
        warn(*trial.warnings())  # these say how times such as 45:00 were read
        return values.reshape(-1, height).T
    marks = formats.marks._replace(shown=dict.fromkeys(header, formats.marks.in_table()))
    for n, name in enumerate(header):
        named = cells.iloc[n * height : (n + 1) * height].rename(name)
        numbers = read_amounts(
            named, kind, unit.per_unit, unit.spellings, formats._replace(marks=marks), faults
        )
        faults.add(named, numbers < 0, Note("{} is negative; write zero or more", "out_of_range"))
    return values.reshape(-1, height).T


def _from_square(
    parts: Iterator[CellBlock], ids: Ids, column: Column, layout: Layout, faults: Faults
) -> tuple[Floats, bool]:
    """Read a square. Return the matrix, and whether one side of the file's diagonal is blank."""
    first = next(parts)
    header = [clean_text(cell) for cell in first.header]
    size = len(ids.names)
    limits.check(faults.place, len(header), 4 * limits.STOPS, "columns", "leave out ids that are not stops")
    top = without_empty_rows(first.cells).iloc[:5]
    at = next((n for n, name in enumerate(header) if name or any(map(clean_text, top[n]))), 0)
    targets = ids.find(header)
    labelled = [n for n, name in enumerate(header) if plain(name) == "id" and targets[n] < 0]
    if labelled and targets[at] >= 0:
        at = labelled[0]  # the column of ids is not the first
    others = [n for n in range(len(header)) if n != at]
    used = [n for n in others if targets[n] >= 0]
    repeats = pd.Index(targets[used]).duplicated()
    twice = [header[n] for n, again in zip(used, repeats, strict=True) if again]
    if twice:
        cause = f"the header has {listing(map(repr, twice))} twice; keep one column"
        faults.add_whole(Note(cause, "two_columns"))
    _report_mismatch(
        faults,
        ids,
        targets[used],
        [header[n] for n in others if header[n] and targets[n] < 0],
        "column",
    )
    faults.check(rows_too=False)
    unit = square_unit(header[at], first.above, column, layout.unit, faults)
    faults.check(rows_too=False)
    matrix = np.full((size, size), np.nan)
    order = np.empty(0, np.intp)
    unknown_ids = []
    held = []
    for block in chain([first], parts):
        cells = without_empty_rows(block.cells)
        names = cells[at].map(clean_text).rename(header[at] or "id")
        rows = ids.find(names)
        unknown_ids += names[rows < 0].tolist()
        again = pd.Index(np.r_[order, rows]).duplicated()[len(order) :] & (rows >= 0)
        faults.add(names, again, Note("{} has an earlier row too; keep one", "duplicate"))
        known = rows[rows >= 0]
        if len(known):
            held.append((known, _as_one_column(cells.loc[rows >= 0, used])))
        order = np.r_[order, known]
    formats = settled(((column.kind, cells) for _, cells in held), first.delimiter, layout)
    for known, part in held:
        numbers = _numbers(part, [header[n] for n in used], column.kind, unit, formats, faults)
        matrix[np.ix_(known, targets[used])] = numbers
    _report_mismatch(faults, ids, order, unknown_ids, "row")
    faults.check()
    given = ~np.isnan(matrix)[np.ix_(order, order)]
    return matrix, np.triu(given, 1).any() != np.tril(given, -1).any()


def _names_an_end(name: str) -> bool:
    return any(plain(name) in spellings(end) for end in _ENDS)


def _names_ends(row: Sequence[str], layout: Layout) -> bool:
    """Tell whether a row is the header of a long list: it names `from` and `to`, or their mapped headers."""
    names = {plain(cell) for cell in row}
    for ours, theirs in layout.columns.items():
        if any(same_header(cell, theirs) for cell in row):
            names.add(plain(ours))
    return all(not names.isdisjoint(spellings(end)) for end in _ENDS)


def _may_name_ends(row: Sequence[str], layout: Layout) -> bool:
    return all(any(is_other_name(layout.name, [end], cell) for cell in row[:10]) for end in _ENDS)


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.,: ]+", cell))


def _header_score(row: Sequence[str], ids: Ids, layout: Layout) -> float:
    """Score how much a row looks like the header of a long list or of a square.

    Where ids are numbers, a row of distances can seem to name stops too. Such a row scores less, because it
    begins with a number and is likely to repeat a number.
    """
    if _names_ends(row, layout):
        return 10 * limits.STOPS
    found = ids.find(map(clean_text, row[1:]))
    stops = len(set(found[found >= 0]))
    if not stops:
        words = [cell for cell in row if cell]
        is_wordy = len(words) > len(_ENDS) and not any(map(_is_figure, words))
        return len(_ENDS) if is_wordy or _may_name_ends(row, layout) else 0
    if _is_figure(row[0]) or ids.find([clean_text(row[0])])[0] >= 0:
        return stops / 2
    return stops + 0.5 if len(row) == stops + 1 else stops


def _is_list(block: CellBlock, ids: Ids, layout: Layout) -> bool:
    """Tell whether a matrix is a long list: it names `from` and `to`, or has stops only in its cells."""
    if _names_ends(block.header, layout):
        return True
    if (ids.find(map(clean_text, block.header[1:])) >= 0).any():
        return False
    top = block.cells.iloc[:LIST_SAMPLE_ROWS, :LIST_SAMPLE_COLUMNS]
    with_stops = sum(bool((ids.find(map(clean_text, top[n])) >= 0).any()) for n in top)
    has_words = not any(map(_is_figure, block.header))
    return _may_name_ends(block.header, layout) or (has_words and with_stops >= len(_ENDS))


def _blocks(source: Source, ids: Ids, layout: Layout, faults: Faults) -> Iterator[CellBlock]:
    return blocks(
        source,
        lambda row: _header_score(row, ids, layout),
        faults,
        sheets=layout.sheets,
        encoding=layout.encoding,
    )


def matrix_labels(source: Source, likely_ids: Sequence[str], layout: Layout) -> list[str]:
    """Return the ids that a matrix has. `likely_ids` help to find its header."""
    source = normalised(source)
    known = Ids(likely_ids)
    first = next(_blocks(source, known, layout, Faults(place_of(source))))
    if not _is_list(first, known, layout):
        return list(dict.fromkeys(filter(None, map(clean_text, first.header))))
    columns = {ours: theirs for ours, theirs in layout.columns.items() if _names_an_end(ours)}
    unreported = ReadingLog(replace(layout, columns=columns, defaults={}), Faults(place_of(source)))
    labels: dict[str, None] = {}
    for table in stream_table(source, _ENDS, log=unreported):
        labels |= dict.fromkeys(filter(None, [*table.frame["from"].unique(), *table.frame["to"].unique()]))
    return list(labels)


def read_matrix(
    source: Source,
    ids: Sequence[str],
    column: Column,
    *,
    roads: bool = False,
    wider: bool = False,
    log: ReadingLog | None = None,
) -> Floats:
    """Read a matrix. Its element [i, j] is the value from `ids[i]` to `ids[j]`, or NaN where that is blank.

    `column` names the value and its unit. If the table gives each pair in one direction only, the values hold
    for both directions. With `roads`, the same goes for a triangle that has gaps, because one-way roads in a
    triangle would allow no round trip. A long list may have ids that are not in `ids` only if `roads` or
    `wider` is true.
    """
    source = normalised(source)
    warns = log is None
    log = log or ReadingLog(Layout(), Faults(place_of(source)))
    faults = log.faults
    layout = log.layout
    known = Ids(ids)

    parts = _blocks(source, known, layout, faults)
    first = next(parts)
    if _is_list(first, known, layout):
        if layout.unit:
            cause = (
                "[units] is for a square matrix, not a long list; "
                f"name the unit under [columns.{layout.name}]"
            )
            raise InputError(Note(f"{faults.place}: {cause}", "long_list"))
        log.faults = Faults(place_of(source))  # the list is read from its start again
        matrix = _from_list(source, known, column, roads, wider, log)
        triangle = False
    else:
        if layout.columns or layout.defaults:
            cause = (
                f"[columns.{layout.name}] and [defaults.{layout.name}] are for a long list, not a square "
                "matrix; remove them, and give the unit in the corner cell"
            )
            faults.add_whole(Note(cause, "square"))
        if layout.keep or layout.values:
            cause = (
                f"[keep.{layout.name}] and [values.{layout.name}] are for a long list, not a square matrix"
            )
            faults.add_whole(Note(f"{cause}; remove them", "square"))
        log.other_sheets = first.other_sheets
        matrix, triangle = _from_square(chain([first], parts), known, column, layout, faults)
    if warns:
        log.warn()
    if (roads and triangle) or ((roads or len(ids) > 2) and _is_one_direction(~np.isnan(matrix))):
        cause = (
            f"{faults.place} gives each pair in one direction only; both directions are taken to be alike."
        )
        warn(Note(cause, "one_direction"))
        matrix = np.fmax(matrix, matrix.T)
    return matrix
