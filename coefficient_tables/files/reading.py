"""The reader of a table with named columns, which returns the table whole or block by block.

A table is settled before any of its rows is used. To settle a table is to pass over all its cells and decide
what its columns are, how it writes numbers and dates, and which rows are records. So no value depends on
where a block ends.
"""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .. import limits
from ..errors import InputError, Note, listing, unwarned
from .cells.text import as_texts, clean_text, has_no_value, without_empty_rows
from .cells.typed import DATE_KINDS, Formats, settled
from .columns import (
    Column,
    Layout,
    has_later_unit,
    header_score,
    plain,
    same_header,
    spellings,
    stem_and_unit,
)
from .faults import Faults
from .formats.blocks import blocks, normalised, rows_repeating, stacked
from .formats.sources import CellBlock, Source, cell_text, place_of, serials_from_1900
from .headers.file_columns import SAMPLE_CELLS, FileColumn, file_columns
from .headers.guessing import MOST_HEADERS, is_other_name
from .headers.matching import Heading, match_header
from .headers.paste import quoted
from .headers.units import with_units_in_header
from .rows import Selection, TotalsFinder
from .table import BlockConverter, ReadingLog, Table

MOST_ROWS = 5_000_000  # the limit for a table that is read whole
HELD_BYTES = 250 * limits.MEGABYTE  # a larger table is not held in memory, but read again for each pass

Accepted = Sequence[Column] | Callable[[Sequence[str]], Sequence[Column]]


def _layout_score(columns: Sequence[Column], layout: Layout, row: Sequence[str]) -> float:
    """Score how much a row looks like the table's header. A name that can only be guessed counts half."""
    cells = [cell for cell in row[:MOST_HEADERS] if cell]
    mapped = sum(any(same_header(cell, header) for cell in cells) for header in layout.columns.values())
    known = header_score(columns, cells)
    if not layout.name or 2 * sum(cell[0].isdigit() for cell in cells) >= len(cells):
        return mapped + known
    others = [cell for cell in cells[:40] if not header_score(columns, [cell])]
    return mapped + known + sum(is_other_name(layout.name, columns, cell) for cell in others) / 2


def _blocks(
    source: Source,
    columns: Sequence[Column],
    layout: Layout,
    faults: Faults,
    *,
    streamed: bool = False,
    size: int | None = None,
) -> Iterator[CellBlock]:
    """Yield the blocks that have rows, or one empty block. Empty rows and rows of units are left out."""
    parts = blocks(
        source,
        lambda row: _layout_score(columns, layout, row),
        faults,
        streamed=streamed,
        size=size,
        sheets=layout.sheets,
        encoding=layout.encoding,
        mapped=layout.columns,
    )
    written = next(parts)
    filled = filter(len, (without_empty_rows(block.cells) for block in chain([written], parts)))
    top = next(filled, written.cells.iloc[:0])
    first = with_units_in_header(written._replace(cells=top))
    units = [cell_text(cell) for cell in top.iloc[0]] if len(first.cells) < len(top) else []
    has_rows = False
    for cells in chain([first.cells], filled):
        repeats = rows_repeating(cells, units)
        if len(repeats) < len(cells):
            has_rows = True
            yield first._replace(cells=cells.drop(repeats) if len(repeats) else cells)
    if not has_rows:
        yield first._replace(cells=top.iloc[:0])


def _one_block(parts: Iterable[CellBlock], most_rows: int) -> CellBlock:
    """Join blocks into one, and stop reading as soon as they have more than `most_rows` rows."""
    taken = []
    for block in parts:
        taken.append(block)
        if sum(len(part.cells) for part in taken) > most_rows:
            break
    return taken[0]._replace(cells=stacked([part.cells for part in taken]))


def read_cells(
    source: Source, columns: Sequence[Column], layout: Layout, most_rows: int = MOST_ROWS
) -> CellBlock:
    """Return a table's cells as they were written, with the rows numbered as `read_table` numbers them.

    Of a table with more than `most_rows` rows, only the first blocks are returned.
    """
    return _one_block(_blocks(source, columns, layout, Faults(place_of(source)), streamed=True), most_rows)


class _Passes:
    """A table's blocks of cells, which can be iterated many times. Only the first pass reports faults."""

    def __init__(self, source: Source, columns: Sequence[Column], log: ReadingLog, size: int | None) -> None:
        source = normalised(source)
        self._open = lambda faults: _blocks(source, columns, log.layout, faults, streamed=True, size=size)
        self._unread = self._open(log.faults)
        self.first = next(self._unread)
        self._held: list[pd.DataFrame] | None = None
        self._is_read = False

    def __iter__(self) -> Iterator[pd.DataFrame]:
        if not self._is_read:
            return self._first_pass()
        return self._later_pass() if self._held is None else iter(self._held)

    def _first_pass(self) -> Iterator[pd.DataFrame]:
        held = []
        size = 0
        for block in chain([self.first], self._unread):
            size += sum(column.nbytes for _, column in block.cells.items())
            held.append(block.cells)
            if size > HELD_BYTES:
                held.clear()
            yield block.cells
        self._held = held or None
        self._is_read = True

    def _later_pass(self) -> Iterator[pd.DataFrame]:
        parts = self._open(Faults(""))
        while True:
            with unwarned():
                block = next(parts, None)
            if block is None:
                return
            yield block.cells


def _shapes(cells: pd.Series) -> Iterator[tuple[tuple[int, str], str, int]]:
    """Yield each shape among the cells, with the smallest cell of that shape and the number of such cells.

    The shape of a text is its length and its first character. The shape of a number is its binary exponent.
    """
    if cells.dtype.kind != "O":
        cells = cells.dropna()
        sizes = np.frexp(cells.to_numpy(float))[1] if cells.dtype.kind in "iuf" else np.zeros(len(cells), int)
        for size, alike in cells.groupby(sizes):
            yield (int(str(size)), ""), cell_text(alike.min()), len(alike)
        return
    texts = pa.array(as_texts(cells))
    counts = pa.array(np.ones(len(texts), int))
    if 2 * len(texts[:1000].unique()) < 1000:  # it is quicker to count repeated cells first
        texts, counts = texts.value_counts().flatten()
    shapes = {"length": pc.binary_length(texts), "start": pc.utf8_slice_codeunits(texts, 0, 1)}
    groups = pa.table({"text": texts, "cells": counts, **shapes}).group_by(list(shapes), use_threads=False)
    for group in groups.aggregate([("text", "min"), ("cells", "sum")]).to_pylist():
        yield (group["length"], group["start"]), group["text_min"], group["cells_sum"]


def _typical_cells(parts: Iterable[pd.DataFrame], positions: Sequence[int]) -> dict[int, tuple[str, ...]]:
    """Pick a few filled cells of each column, with each shape about as frequent as in the whole column."""
    least: dict[int, dict[tuple[int, str], str]] = {n: {} for n in positions}
    counts: dict[int, Counter[tuple[int, str]]] = {n: Counter() for n in positions}
    for cells in parts if positions else ():
        for n in positions:
            for shape, text, count in _shapes(cells[n]):
                if count:
                    least[n][shape] = min(text, least[n].get(shape, text))
                    counts[n][shape] += count
    typical = {}
    for n in positions:
        shapes = [shape for shape in sorted(counts[n]) if not has_no_value(least[n][shape])]
        shapes.sort(key=counts[n].__getitem__, reverse=True)
        ends = np.cumsum([counts[n][shape] for shape in shapes])
        picks = (
            np.searchsorted(ends, (np.arange(SAMPLE_CELLS) + 0.5) / SAMPLE_CELLS * ends[-1]) if shapes else []
        )
        typical[n] = tuple(least[n][shapes[pick]].strip() for pick in picks)
    return typical


def _depends_on_cells(header: str, columns: Sequence[Column]) -> bool:
    """Tell whether the cells under a header decide how the table is read, and not only what we advise."""
    name = plain(header)
    named = [column for column in columns if name in spellings(column)]
    if named:
        return has_later_unit(name) or any(
            column.halves or (column.tentative and column.kind != "text") for column in named
        )
    stems = (stem for stem, unit in (stem_and_unit(column.name) for column in columns) if stem and unit)
    return not header or any(f"{name}_".startswith(f"{stem}_") for stem in stems)


def _file_columns(
    first: CellBlock, parts: Iterable[pd.DataFrame], columns: Sequence[Column], layout: Layout
) -> list[FileColumn]:
    """Return each header with samples of its cells. Samples that decide the reading come from all rows."""
    found = file_columns(first, layout)
    decisive = [n for n, header in enumerate(first.header) if _depends_on_cells(clean_text(header), columns)]
    for n, samples in _typical_cells(parts, decisive).items():
        header = found[n].header or (f"column_{n + 1}" if samples else "")
        found[n] = dataclasses.replace(found[n], header=header, samples=samples)
    return found


def _other_sheets_hint(block: CellBlock, layout: Layout) -> list[Note]:
    """Point to a workbook's other sheets, for when the header does not fit and we chose the sheet."""
    others = [sheet for sheet in block.other_sheets if sheet not in block.like_sheets]
    if layout.sheets or not others:
        return []
    repair = "move it to a file of its own"
    if layout.name:
        repair = f"name its sheet under [sheets], as in {layout.name} = [{quoted(others[0])}]"
    text = f"the workbook also has {listing(map(repr, others))}; if the table is there, {repair}"
    return [Note(text, "other_sheets")]


def _heading(
    block: CellBlock,
    sources: Sequence[FileColumn],
    columns: Sequence[Column],
    known: Sequence[Column],
    log: ReadingLog,
) -> Heading:
    """Match the headers to our columns. A column that only `[keep]` uses is treated as ignored."""
    layout = log.layout
    for_keep = [header for header in layout.keep if not header_score(columns, [header])]
    ignoring = dataclasses.replace(layout, ignore=(*layout.ignore, *for_keep))
    try:
        return match_header(log.faults.place, sources, columns, known, ignoring)
    except InputError as error:
        first, *rest = error.faults
        raise InputError(first, *_other_sheets_hint(block, layout), *rest) from None


def _kept_names(heading: Heading, sources: Sequence[FileColumn], columns: Sequence[Column]) -> dict[int, str]:
    """Name each column that is not read, so that it cannot be mistaken for a column that is read."""
    read = {match.position for match in heading.matches}
    taken = {column.name for column in columns if not column.tentative}
    taken |= {match.column.name for match in heading.matches}
    taken |= {default.column.name for default in heading.defaults}
    names = {}
    for n, source in enumerate(sources):
        name = heading.renamed.get(n, source.header)
        if name and n not in read:
            names[n] = f"{name}_{n + 1}" if name in taken else name
            taken.add(names[n])
    return names


class _SettledTable:
    """A table whose columns, formats and rows of totals are decided. Its `parts` are read several times."""

    def __init__(
        self,
        first: CellBlock,
        parts: Iterable[pd.DataFrame],
        columns: Sequence[Column],
        accepted: Accepted,
        log: ReadingLog,
    ) -> None:
        self._first = first
        self._parts = parts
        self._log = log
        layout = log.layout
        sources = _file_columns(first, parts, columns, layout)
        headers = [source.header for source in sources]
        known = accepted(headers) if callable(accepted) else accepted
        self._selection = Selection(headers, layout, log.faults.place)
        heading = _heading(first, sources, columns, known, log)
        heading.unread = [
            h for h in heading.unread if headers.index(h) not in self._selection.positions.values()
        ]
        kept = _kept_names(heading, sources, columns)
        log.heading = heading
        log.unused = {
            first.header[n] for n in kept if layout.ignores(headers[n]) or headers[n] in heading.unread
        }
        log.other_sheets = first.other_sheets
        log.like_sheets = first.like_sheets
        log.faults.headers = heading.mapped
        days = [match.day_position for match in heading.matches if match.day_position is not None]
        self._unmatched_dates = [*days, *self._selection.dated()]
        totals = TotalsFinder(heading.matches, log.faults)
        self._formats = self._settled(parts, totals.see)
        self._totals_and_remarks = totals.left_out(parts, self._formats.marks)
        log.totals_and_remarks = totals.notes
        if layout.keep and self._formats.clocks.days:  # hours count from the first day that is kept
            self._formats = self._formats._replace(clocks=self._settled(self.records()).clocks)
        self.converter = BlockConverter(log, self._formats, [*known, *columns], kept)

    def _settled(
        self, parts: Iterable[pd.DataFrame], see: Callable[[pd.DataFrame], None] = lambda cells: None
    ) -> Formats:
        matches = self._log.heading.matches

        def columns() -> Iterator[tuple[str, pd.Series]]:
            for cells in parts:
                see(cells)
                yield from ((m.column.kind, cells[m.position].rename(m.column.name)) for m in matches)
                yield from (("date", cells[n]) for n in self._unmatched_dates)

        return settled(columns(), self._first.delimiter, self._log.layout)

    def _counted_from_1900(self, cells: pd.DataFrame) -> pd.DataFrame:
        dates = {m.position for m in self._log.heading.matches if m.column.kind in DATE_KINDS}
        cells = cells.copy()
        for n in dates.union(self._unmatched_dates):
            cells[n] = serials_from_1900(cells[n], self._first.days_behind)
        return cells

    def records(self) -> Iterator[pd.DataFrame]:
        """Yield the blocks with only the rows that are to be read, or one empty block if none is left."""
        rows = kept = 0
        for block in self._parts:
            cells = block[~block.index.isin(self._totals_and_remarks)] if self._totals_and_remarks else block
            rows += len(cells)
            if self._first.days_behind:
                cells = self._counted_from_1900(cells)
            if self._selection.positions:
                cells = cells[self._selection.kept(cells, self._formats.order, self._formats.marks)]
            kept += len(cells)
            if len(cells):
                yield cells
        if self._selection.positions and rows and not self._log.left_out:
            self._log.left_out.append(self._selection.note(kept, rows))
        if not kept:
            yield self._first.cells.iloc[:0]


def stream_table(
    source: Source,
    columns: Sequence[Column],
    *,
    layout: Layout | None = None,
    accepted: Accepted = (),
    log: ReadingLog | None = None,
    size: int | None = None,
) -> Iterator[Table]:
    """Read a table of any length, block by block. The caller must check the faults, which all blocks share.

    Unread columns and warnings are recorded in `log`. If no log is given, they are issued as warnings.
    """
    warns = log is None
    log = log or ReadingLog(layout or Layout(), Faults(place_of(source)))
    parts = _Passes(source, columns, log, size)
    table = _SettledTable(parts.first, parts, columns, accepted, log)
    yield from map(table.converter.table, table.records())
    if warns:
        log.warn()


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    layout: Layout | None = None,
    accepted: Accepted = (),
    log: ReadingLog | None = None,
    most_rows: int = MOST_ROWS,
    on_comments: Callable[[str, list[str]], None] | None = None,
    empty_ok: bool = False,
) -> Table:
    """Read a whole table. The caller adds any faults of its own to `Table.faults`, and must then check them.

    `on_comments` is called with the table's name and the lines above its header, before any column is read.
    Unread columns and warnings are recorded in `log`. If no log is given, they are issued as warnings.
    """
    warns = log is None
    log = log or ReadingLog(layout or Layout(), Faults(place_of(source)))
    faults = log.faults
    too_long = Note(
        f"{faults.place}: the table is over the limit of {most_rows:,} rows; split it", "over_limit"
    )
    most_written = MOST_ROWS if log.layout.keep else 2 * most_rows + 100  # leaves room for totals
    block = _one_block(_blocks(source, columns, log.layout, faults), most_written)
    if len(block.cells) > most_written:
        raise InputError(too_long)
    if on_comments:
        on_comments(faults.place, block.above)
    whole = _SettledTable(block, [block.cells], columns, accepted, log)
    [cells] = whole.records()
    if len(cells) > most_rows:
        raise InputError(too_long)
    if not len(cells) and not empty_ok:
        faults.add_whole(Note("the table has a header and no rows; add some", "no_rows"))
    table = whole.converter.table(cells)
    if warns:
        log.warn()
    return table
