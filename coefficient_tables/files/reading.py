"""Read a table of named columns, whole or block by block."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from ..errors import InputError, Note
from .account import Account
from .block_reader import Accepted, BlockReader
from .cells.typed import without_empty_rows
from .columns import Column, header_score
from .faults import Faults
from .formats.blocks import CellBlock, Source, blocks, place_of, stacked
from .headers.guessing import MOST_HEADERS, is_other_name
from .headers.layout import Layout, same_header
from .headers.unit_row import with_units_in_header, without_repeated_units
from .table import Table


def layout_score(columns: Sequence[Column], layout: Layout, row: Sequence[str]) -> float:
    """How much a row looks like the header. A name that we could only guess at counts half."""
    cells = [cell for cell in row[:MOST_HEADERS] if cell]
    mapped = sum(any(same_header(cell, header) for cell in cells) for header in layout.columns.values())
    known = header_score(columns, cells)
    if not layout.name or 2 * sum(cell[0].isdigit() for cell in cells) >= len(cells):
        return mapped + known
    others = [cell for cell in cells[:40] if not header_score(columns, [cell])]
    return mapped + known + sum(is_other_name(layout.name, columns, cell) for cell in others) / 2


def _blocks(
    source: Source, columns: Sequence[Column], account: Account, *, streamed: bool, size: int | None = None
) -> Iterator[CellBlock]:
    """The first block, and those others that have rows."""
    layout = account.layout
    parts = blocks(
        source,
        lambda row: layout_score(columns, layout, row),
        account.faults,
        streamed=streamed,
        size=size,
        sheets=layout.sheets,
        encoding=layout.encoding,
        mapped=layout.columns,
    )
    first = next(parts)
    top = without_empty_rows(first.cells)
    first = with_units_in_header(first._replace(cells=top))
    filled = (without_empty_rows(block.cells) for block in parts)
    if len(first.cells) < len(top):
        filled = (without_repeated_units(cells, top.iloc[0]) for cells in filled)
    later = (first._replace(cells=cells) for cells in filled if len(cells))
    if not len(first.cells):
        first = next(later, first)
    return chain([first], later)


def read_cells(source: Source, columns: Sequence[Column], layout: Layout) -> CellBlock:
    """A small table as it was written, with its rows numbered as `read_table` numbers them."""
    parts = list(_blocks(source, columns, Account(layout, Faults(place_of(source))), streamed=False))
    return parts[0]._replace(cells=stacked([part.cells for part in parts]))


def first_cells(source: Source, columns: Sequence[Column], layout: Layout, rows: int) -> CellBlock:
    """The blocks of a table of any length, as they were written, until they have more than `rows` rows."""
    parts: list[CellBlock] = []
    for block in _blocks(source, columns, Account(layout, Faults(place_of(source))), streamed=True):
        parts.append(block)
        if sum(len(part.cells) for part in parts) > rows:
            break
    return parts[0]._replace(cells=stacked([part.cells for part in parts]))


def stream_table(
    source: Source,
    columns: Sequence[Column],
    *,
    layout: Layout | None = None,
    accepted: Accepted = (),
    account: Account | None = None,
    size: int | None = None,
    quiet: bool = False,
) -> Iterator[Table]:
    """A table of any length, block by block. The caller checks the faults, which all blocks share.

    Unread columns and doubts go into `account`. Without one they are warned of, unless `quiet`.
    """
    warns = account is None and not quiet
    account = account or Account(layout or Layout(), Faults(place_of(source)))
    parts = _blocks(source, columns, account, streamed=True, size=size)
    block = next(parts)
    reader = BlockReader(block, columns, accepted, account)
    for following in parts:
        sheets = account.faults.sheet_of(np.array([block.cells.index[-1], following.cells.index[0]]))
        yield reader.table(block.cells if sheets[0] == sheets[1] else reader.without_totals(block.cells))
        block = following
    yield reader.table(reader.without_totals(block.cells))
    if warns:
        account.warn()


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    layout: Layout | None = None,
    accepted: Accepted = (),
    account: Account | None = None,
    most_rows: int = 5_000_000,
    on_comments: Callable[[str, list[str]], None] | None = None,
    empty_ok: bool = False,
    quiet: bool = False,
) -> Table:
    """A whole table. The caller adds the faults that only it can see, and then checks them.

    `on_comments` gets the table's place and the lines over its header, before any column is read.
    Unread columns and doubts go into `account`. Without one they are warned of, unless `quiet`.
    """
    warns = account is None and not quiet
    account = account or Account(layout or Layout(), Faults(place_of(source)))
    faults = account.faults
    parts: list[CellBlock] = []
    for block in _blocks(source, columns, account, streamed=False):
        parts.append(block)
        if sum(len(part.cells) for part in parts) > most_rows + len(faults.sheets) + 1:  # totals may follow
            break
    block = parts[0]._replace(cells=stacked([part.cells for part in parts]))
    if on_comments:
        on_comments(faults.place, block.above)
    reader = BlockReader(block, columns, accepted, account)
    cells = reader.without_totals(block.cells)
    if len(cells) > most_rows:
        cause = f"{faults.place}: the table is over the limit of {most_rows:,} rows; split it"
        raise InputError(Note(cause, "over_limit"))
    if not len(cells) and not empty_ok:
        faults.add_whole(Note("the table has a header and no rows; add some", "no_rows"))
    table = reader.table(cells)
    if warns:
        account.warn()
    return table
