"""Blocks of cells as typed rows: the header is matched, cells are read, and defaults are filled in."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, Note, listing, warn
from .account import Account
from .cells.typed import CellReader, Mask, uncalculated
from .columns import Column
from .faults import Faults
from .formats.blocks import CellBlock, ErrorCell, cell_text, serials_from_1900
from .headers.evidence import FileColumn, file_columns
from .headers.layout import Layout
from .headers.matching import Default, Match, match_header
from .headers.paste import quoted
from .table import Table
from .text_type import TEXT

TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|suma|summe|somme|gesamt|razem|celkem)\s*:?", re.IGNORECASE
)

Accepted = Sequence[Column] | Callable[[Sequence[str]], Sequence[Column]]


def _is_total(row: pd.Series, matches: Sequence[Match]) -> bool:
    """Whether a row is labelled as a total, and has no other name in it."""
    cells = [cell_text(cell) for cell in row]
    label = next((n for n, text in enumerate(cells) if text), None)
    if label is None or not TOTAL.fullmatch(cells[label]):
        return False
    others = (cells[m.position] for m in matches if m.column.kind == "text" and m.position != label)
    return not any(re.search(r"[^\W\d]", text) for text in others)


def _default_value(default: Default, layout: Layout) -> Any:
    """A default is read as a cell of its column would be."""
    faults = Faults("")
    cell = pd.Series([default.value], [1], dtype=object)
    reader = CellReader(",", faults, layout.date_order)
    values, blank = reader.read(default.column, cell, default.per_unit)
    causes = faults.causes()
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


def _of_other_sheets(block: CellBlock, layout: Layout) -> list[Note]:
    """For a header that does not fit, where the sheet was our choice and may be the wrong one."""
    others = [sheet for sheet in block.other_sheets if sheet not in block.like_sheets]
    if layout.sheets or not others:
        return []
    repair = "move it to a file of its own"
    if layout.name:
        repair = f"name its sheet under [sheets], as in {layout.name} = [{quoted(others[0])}]"
    text = f"the workbook also has {listing(map(repr, others))}; if the table is there, {repair}"
    return [Note(text, "other_sheets")]


class BlockReader:
    """Turns one table's blocks into typed rows."""

    def __init__(
        self, block: CellBlock, columns: Sequence[Column], accepted: Accepted, account: Account
    ) -> None:
        self.account = account
        self.faults = account.faults
        self.days_behind = block.days_behind
        layout = account.layout
        strays = file_columns(block, layout)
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

    def _kept_names(self, strays: Sequence[FileColumn], columns: Sequence[Column]) -> dict[int, str]:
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
                nothing = pd.Series("", index, dtype=TEXT)
                values[column.name], blanks[column.name] = self.cells.read(column, nothing, 1.0)
            rows = blanks[column.name].copy()
            for rival in given.keys() & column.rivals:
                rows &= ~given[rival]
            values[column.name] = _with_default(values[column.name], rows, value)
            blanks[column.name] = blanks[column.name] & ~rows
            filled[column.name] = index[rows]
            if column.unique and rows.sum() > 1:
                cause = f"{column.name} must differ from row to row, so it can have no default"
                self.faults.add_whole(Note(cause, "bad_default", column.name))
            shown = quoted(default.value) if isinstance(default.value, str) else default.value
            self.account.defaulted_rows[f"{default.key} = {shown}"] += int(rows.sum())
        return filled

    def table(self, cells: pd.DataFrame) -> Table:
        if self.days_behind:
            dates = {m.position for m in self.heading.matches if m.column.kind in ("date", "moment")}
            dates |= {match.day_position for match in self.heading.matches if match.day_position is not None}
            cells = cells.copy()
            for at in dates:
                cells[at] = serials_from_1900(cells[at], self.days_behind)
        values, blanks = self._read_columns(cells)
        default_rows = self._fill_defaults(cells.index, values, blanks)
        for column, position, _, _ in self.heading.matches:
            if column.required and not column.blank:
                named = cells[position].rename(column.name)
                self.faults.add(
                    named, blanks[column.name], Note("the cell is blank; fill it in", "blank_cell")
                )
        places = [(match.position, match.column.name) for match in self.heading.matches]
        values |= {name: _kept(cells[n]) for n, name in self.kept.items()}
        order = [name for _, name in sorted([*places, *self.kept.items()])]
        data = {name: values[name] for name in (*order, *default_rows)}
        frame = pd.DataFrame(data, cells.index, copy=False)
        kept = frozenset(self.kept.values())
        return Table(frame, self.faults, self.cells.numbers.clock, kept, default_rows)
