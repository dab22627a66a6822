"""A table of named columns, read whole or block by block."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, Note, listing, warn
from .account import Account
from .cells.blanks import has_no_value
from .cells.typed import CellReader, Mask, clean_text, is_blank, uncalculated
from .columns import Column, header_score
from .faults import Faults
from .formats.blocks import Block, ErrorCell, Source, blocks, cell_text, place_of
from .headers.guessing import MOST_HEADERS, Stray, is_other_name
from .headers.layout import Layout, same_header
from .headers.matching import Default, Match, match_header
from .headers.paste import quoted
from .headers.unit_row import with_units_in_header, without_repeated_units

TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|suma|summe|somme|gesamt|razem|celkem)\s*:?", re.IGNORECASE
)
SAMPLE_CELLS = 8
SAMPLE_ROWS = 200

Accepted = Sequence[Column] | Callable[[Sequence[str]], Sequence[Column]]


@dataclass(frozen=True)
class Table:
    """Rows indexed by their number in the source. Known columns are typed; others are kept."""

    frame: pd.DataFrame
    faults: Faults
    clock: bool  # whether any time was written as 8:30
    kept: frozenset[str] = frozenset()  # the columns that are kept as they came
    default_rows: Mapping[str, pd.Index] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        """Whether the column was read from the file, or filled by a default."""
        return name in self.frame and name not in self.kept

    def defaulted(self, name: str) -> Mask:
        """The rows in which the column holds the settings' default."""
        if name not in self.default_rows:
            return np.zeros(len(self.frame), bool)
        return self.frame.index.isin(self.default_rows[name])

    def numbers(self, name: str, default: float = np.nan) -> NDArray[np.float64]:
        """A column's numbers, with `default` where a cell or the whole column is absent."""
        if not self.has(name):
            return np.full(len(self.frame), default, float)
        values = self.frame[name].to_numpy(float)
        return values if np.isnan(default) else np.where(np.isnan(values), default, values)

    def texts(self, name: str) -> list[str]:
        return self.frame[name].tolist() if self.has(name) else [""] * len(self.frame)

    def sound(self) -> Mask:
        """The rows in which no fault has been found so far."""
        faulty = self.faults.rows()
        return ~np.isin(self.frame.index, faulty) if len(faulty) else np.ones(len(self.frame), bool)


def without_empty_rows(cells: pd.DataFrame) -> pd.DataFrame:
    rows = np.arange(len(cells))
    for name in cells:
        column = cells[name] if len(rows) == len(cells) else cells[name].iloc[rows]
        rows = rows[is_blank(column)]
        if not len(rows):
            return cells
    return cells.drop(cells.index[rows])


def _is_total(row: pd.Series, matches: Sequence[Match]) -> bool:
    """Whether a row is labelled as a total, and has no other name in it."""
    cells = [cell_text(cell) for cell in row]
    label = next((n for n, text in enumerate(cells) if text), None)
    if label is None or not TOTAL.fullmatch(cells[label]):
        return False
    others = (cells[m.position] for m in matches if m.column.kind == "text" and m.position != label)
    return not any(re.search(r"[^\W\d]", text) for text in others)


def _stray(position: int, header: str, cells: pd.Series) -> Stray:
    """A column with cells and no header is named after its position."""
    filled = (cell_text(cell) for cell in cells.iloc[:SAMPLE_ROWS] if not has_no_value(cell))
    samples = tuple(islice(filled, SAMPLE_CELLS))
    name = clean_text(header)
    if not name and not is_blank(cells).all():
        name = f"column_{position + 1}"
    return Stray(name, samples)


def _default_value(default: Default, layout: Layout) -> Any:
    """A default is read as a cell of its column would be."""
    faults = Faults("")
    cell = pd.Series([default.value], [1], dtype=object)
    reader = CellReader(",", faults, layout.date_order)
    values, blank = reader.read(default.column, cell, default.per_unit)
    causes = [line.partition(": ")[2] for line in faults.lines()]
    if blank[0]:
        causes.append("it is blank; give a value, or remove the line")
    if causes:
        text = f"{layout.section('defaults')}, {default.key}: {causes[0]}"
        raise InputError(Note(text, "bad_default", default.column.name))
    return values[0]


def _with_default(values: Any, rows: Mask, value: Any) -> Any:
    if isinstance(values, pd.Categorical):
        filled = values.copy() if value in values.categories else values.add_categories([value])
        filled[rows] = value
        return filled.remove_unused_categories()
    return np.where(rows, value, values)


def _kept(cells: pd.Series) -> pd.Series:
    """A column that is not read. A formula with no value is blank in it, and an error is its text."""
    broken = uncalculated(cells)
    if not broken.any():
        return cells
    shown = [str(cell) if isinstance(cell, ErrorCell) else None for cell in cells[broken]]
    cells = cells.copy()
    cells[broken] = shown
    return cells


def _of_other_sheets(block: Block, layout: Layout) -> list[Note]:
    """For a header that does not fit, where the sheet was our choice and may be the wrong one."""
    others = [sheet for sheet in block.other_sheets if sheet not in block.like_sheets]
    if layout.sheets or not others:
        return []
    repair = "move it to a file of its own"
    if layout.name:
        repair = f"name its sheet under [sheets], as in {layout.name} = [{quoted(others[0])}]"
    text = f"the workbook also has {listing(map(repr, others))}; if the table is there, {repair}"
    return [Note(text, "other_sheets")]


class _Reader:
    """Turns one table's blocks into typed rows."""

    def __init__(self, block: Block, columns: Sequence[Column], accepted: Accepted, account: Account) -> None:
        self.account = account
        self.faults = account.faults
        layout = account.layout
        strays = [_stray(n, header, block.cells[n]) for n, header in enumerate(block.header)]
        if callable(accepted):
            accepted = accepted([stray.header for stray in strays])
        try:
            self.heading = match_header(self.faults.place, strays, columns, accepted, layout)
        except InputError as error:
            first, *rest = error.faults
            raise InputError(first, *_of_other_sheets(block, layout), *rest) from None
        self.defaults = [(default, _default_value(default, layout)) for default in self.heading.defaults]
        self.kept = self._kept_names(strays, columns)
        account.heading = self.heading
        unused = (
            n
            for n in self.kept
            if layout.ignores(strays[n].header) or strays[n].header in self.heading.unread
        )
        account.unused = {block.header[n] for n in unused}
        account.other_sheets = block.other_sheets
        account.like_sheets = block.like_sheets
        self.faults.headers = self.heading.mapped
        self.cells = CellReader(block.delimiter, self.faults, layout.date_order)
        for match in self.heading.matches:
            self.cells.observe(match.column, block.cells[match.position])

    def _kept_names(self, strays: Sequence[Stray], columns: Sequence[Column]) -> dict[int, str]:
        """A name for each column that is not read, and none that could be mistaken for one that is."""
        read = {match.position for match in self.heading.matches}
        taken = {column.name for column in columns if not column.tentative}
        taken |= {match.column.name for match in self.heading.matches}
        taken |= {default.column.name for default in self.heading.defaults}
        names = {}
        for n, stray in enumerate(strays):
            name = self.heading.renamed.get(n, stray.header)
            if name and n not in read:
                names[n] = f"{name}_{n + 1}" if name in taken else name
                taken.add(names[n])
        return names

    def without_totals(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Leave out a row of totals that ends the table, or one of its sheets."""
        if len(cells) < 2:
            return cells
        sheet = self.faults.sheet_of(cells.index.to_numpy())
        lasts = np.flatnonzero(np.r_[sheet[1:] != sheet[:-1], True])
        totals = [cells.index[n] for n in lasts if _is_total(cells.iloc[n], self.heading.matches)]
        for row in totals:
            text = (
                f"{self.faults.place}: {self.faults.row_names([row])} is a row of totals, and was left out."
            )
            warn(Note(text, "totals_row"))
        return cells.drop(totals) if totals else cells

    def _read_columns(self, cells: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Mask]]:
        values: dict[str, Any] = {}
        blanks: dict[str, Mask] = {}
        for match in sorted(self.heading.matches, key=lambda match: match.column.kind == "moment"):
            name = match.column.name
            days = values.get("date")
            if match.day_position is not None:
                days = self.cells.dates.read(cells[match.day_position].rename(name))
            values[name], blanks[name] = self.cells.read(
                match.column, cells[match.position], match.per_unit, days
            )
        return values, blanks

    def _fill_defaults(
        self, index: pd.Index, values: dict[str, Any], blanks: dict[str, Mask]
    ) -> dict[str, pd.Index]:
        given = {name: ~blank for name, blank in blanks.items()}
        filled = {}
        for default, value in self.defaults:
            column = default.column
            if column.name not in values:
                nothing = pd.Series("", index, dtype="str")
                values[column.name], blanks[column.name] = self.cells.read(column, nothing, 1.0)
            rows = blanks[column.name].copy()
            for rival in given.keys() & column.rivals:
                rows &= ~given[rival]
            values[column.name] = _with_default(values[column.name], rows, value)
            blanks[column.name] = blanks[column.name] & ~rows
            filled[column.name] = index[rows]
            if column.unique and rows.sum() > 1:
                self.faults.add_whole(f"{column.name} must differ from row to row, so it can have no default")
            shown = quoted(default.value) if isinstance(default.value, str) else default.value
            self.account.defaulted_rows[f"{default.key} = {shown}"] += int(rows.sum())
        return filled

    def table(self, cells: pd.DataFrame) -> Table:
        values, blanks = self._read_columns(cells)
        default_rows = self._fill_defaults(cells.index, values, blanks)
        for column, position, _, _ in self.heading.matches:
            if column.required and not column.blank:
                own = cells[position].rename(column.name)
                self.faults.add(own, blanks[column.name], "the cell is blank; fill it in")
        places = [(match.position, match.column.name) for match in self.heading.matches]
        values |= {name: _kept(cells[n]) for n, name in self.kept.items()}
        order = [name for _, name in sorted([*places, *self.kept.items()])]
        data = {name: values[name] for name in (*order, *default_rows)}
        frame = pd.DataFrame(data, cells.index, copy=False)
        kept = frozenset(self.kept.values())
        return Table(frame, self.faults, self.cells.numbers.clock, kept, default_rows)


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
    source: Source, columns: Sequence[Column], account: Account, streamed: bool, size: int | None = None
) -> Iterator[Block]:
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
    own = account or Account(layout or Layout(), Faults(place_of(source)))
    parts = _blocks(source, columns, own, True, size)
    block = next(parts)
    reader = _Reader(block, columns, accepted, own)
    for following in parts:
        sheets = own.faults.sheet_of(np.array([block.cells.index[-1], following.cells.index[0]]))
        yield reader.table(block.cells if sheets[0] == sheets[1] else reader.without_totals(block.cells))
        block = following
    yield reader.table(reader.without_totals(block.cells))
    if not (account or quiet):
        own.warn()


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
    own = account or Account(layout or Layout(), Faults(place_of(source)))
    faults = own.faults
    parts: list[Block] = []
    for block in _blocks(source, columns, own, False):
        parts.append(block)
        if sum(len(part.cells) for part in parts) > most_rows + len(faults.sheets) + 1:  # totals may follow
            break
    block = parts[0]._replace(cells=pd.concat([part.cells for part in parts]))
    if on_comments:
        on_comments(faults.place, block.above)
    reader = _Reader(block, columns, accepted, own)
    cells = reader.without_totals(block.cells)
    if len(cells) > most_rows:
        raise InputError(f"{faults.place}: the table is over the limit of {most_rows:,} rows; split it")
    if not len(cells) and not empty_ok:
        faults.add_whole(Note("the table has a header and no rows; add some", "no_rows"))
    table = reader.table(cells)
    if not (account or quiet):
        own.warn()
    return table
