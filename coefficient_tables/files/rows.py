"""The rows of a table that are not read: totals, closing remarks, and those that `[keep]` leaves out."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from ..errors import InputError, Note, counted, listing, suggestion, warn
from .cells.dates import DateOrder, read_day, read_stamps
from .cells.numbers import Marks, read_numbers
from .cells.text import FEW_CELLS, as_texts, clean_text, folded, is_blank, texts
from .cells.typed import DATE_KINDS
from .columns import Cell, Layout, same_header
from .faults import WARNED_RANGES_SHOWN, Faults
from .formats.blocks import stacked
from .formats.sources import cell_text
from .headers.matching import Match
from .text_columns import TEXT, joined_bytes

# These are the labels of totals in English, German, French, Dutch, Spanish, Italian, Portuguese, Polish,
# Czech and Swedish. Every label contains one of the stems, which are quicker to search for.
_STEMS = "tota|sum|somm|gesamt|ergebnis|razem|celkem"
_TOTAL = (
    r"(?:(?:grand|sub|sous|eind|zwischen|gesamt|end|teil|del)[ -]?)?"
    r"(?:total[set]?|totaal|totaux|sum|summ?a|summe|somm[ae]|gesamt|insgesamt|ergebnis|razem|celkem)"
    r"(?: (?:général|general|generale|geral|complessivo|końcowa|częściowa))?"
)
_LABELS = (
    re.compile(rf"{_TOTAL}()"),
    re.compile(rf"(.+?)(?: -|:)? {_TOTAL}"),
    re.compile(rf"{_TOTAL}(?: for| für| pour| voor| de| -|:)? (.+)"),
)
_REMARK = re.compile(
    r"[*#©=]|(page|seite|pagina|página|strona) \d|\d+ (rows|records|lines|zeilen|lignes)\b|end of |copyright"
    r"|(note|source|remark|disclaimer|hinweis|quelle|stand|remarque|bron|nota|fuente|fonte|uwaga)s? ?:"
    r"|(report )?(generated|printed|exported|created|erstellt|gedruckt|généré|imprimé|generado)\b"
)
LAST_ROWS = 30  # closing remarks are looked for in this many rows at the end of each sheet
MOST_SUSPECTS = 100_000  # if more rows than this look like totals, they are taken to be records


def _group_named(text: str) -> str | None:
    """Return the group in a total's label: `a` for `A Total`, "" for `Grand Total`, or None for no label."""
    text = folded(text).strip(":* ")
    return next((found[1] for label in _LABELS if (found := label.fullmatch(text))), None)


def _labelled(cells: pd.Series) -> Mask:
    """Mark the cells that read as the label of a total."""
    if cells.dtype == TEXT and len(cells) > FEW_CELLS:
        data = joined_bytes(cells)
        has_letters = np.frombuffer(data, np.uint8).max(initial=0) >= ord("A")
        whole = pa.scalar(data if has_letters else b"", pa.large_binary())
        if not pc.match_substring_regex(whole, _STEMS, ignore_case=True).as_py():
            return np.zeros(len(cells), bool)
    if cells.dtype.kind != "O":
        return np.zeros(len(cells), bool)
    words = (cell for cell in cells.unique().tolist() if isinstance(cell, str))
    labels = [w for w in words if re.search(_STEMS, w.lower()) and _group_named(w) is not None]
    return cells.isin(labels).to_numpy(bool) if labels else np.zeros(len(cells), bool)


def _is_remark(row: Sequence[str], follows_gap: bool) -> bool:
    """Tell whether a row holds a sentence or a report's closing words, and not the figures of a record."""
    filled = [cell for cell in row if cell]
    if _REMARK.match(filled[0].lower()) and not re.match(r"#\w+$", filled[0]):
        return len(filled) <= 2 and len(filled) < len(row)
    text = ", ".join(filled)
    is_prose = all(" " in cell for cell in filled) and len(filled) < len(row)
    least = 2 if follows_gap or text.endswith((".", "!")) else 4
    return is_prose and sum(word.islower() for word in text.split()) >= least


class _Suspect(NamedTuple):
    """A row that may be a total."""

    label: str  # empty if the row has no label such as `Total`
    position: int  # the position of the label's column
    group: str  # the name in a label such as `A Total`
    has_name: bool  # whether another column of text that is read has a name in this row


class TotalsFinder:
    """The finder of a table's totals and closing remarks. It must `see` all blocks before it can judge."""

    def __init__(self, matches: Sequence[Match], faults: Faults) -> None:
        self._faults = faults
        self._names = [match.position for match in matches if match.column.kind == "text"]
        self._dates = [match.position for match in matches if match.column.kind in DATE_KINDS]
        self._amounts = [
            match.position for match in matches if match.position not in self._names + self._dates
        ]
        self._suspects: list[pd.DataFrame] = []
        self._count = 0
        self._last_rows: dict[int, pd.DataFrame] = {}
        self.notes: list[Note] = []  # the notes on the rows that `left_out` has found

    def see(self, cells: pd.DataFrame) -> None:
        """Remember each sheet's last rows, and the rows with a total's label or with no name or date."""
        if not len(cells):
            return
        labelled = np.any([_labelled(cells[n]) for n in cells], axis=0)
        nameless = np.full(len(cells), bool(self._names or self._dates))
        for n in self._names + self._dates:
            if nameless.any():
                nameless &= is_blank(cells[n])
        if labelled.any():
            for n in self._dates:
                labelled &= is_blank(cells[n]) | _labelled(cells[n])
        self._count += int((labelled | nameless).sum())
        if self._count <= MOST_SUSPECTS and (labelled | nameless).any():
            self._suspects.append(cells[labelled | nameless])
        sheets = self._faults.sheet_of(cells.index.to_numpy())
        for sheet in range(sheets[0], sheets[-1] + 1):
            end = int(np.searchsorted(sheets, sheet, "right"))
            start = max(int(np.searchsorted(sheets, sheet)), end - LAST_ROWS)
            last = cells.iloc[np.arange(start, end)]
            earlier = self._last_rows.get(sheet)
            if earlier is not None and len(last) < LAST_ROWS:
                last = stacked([earlier, last]).iloc[-LAST_ROWS:]
            self._last_rows[sheet] = last

    def _remarks(self) -> Iterator[int]:
        """Yield the rows of prose that come after a sheet's last record."""
        suspects = {row for part in self._suspects for row in part.index}
        for cells in self._last_rows.values():
            for n in range(len(cells) - 1, 0, -1):
                row = [cell_text(cell) for cell in cells.iloc[n]]
                if _is_remark(row, cells.index[n] - cells.index[n - 1] > 1):
                    yield cells.index[n]
                elif cells.index[n] not in suspects:
                    break

    def _suspect(self, row: Sequence[str]) -> _Suspect:
        groups = ((n, _group_named(cell)) for n, cell in enumerate(row))
        position, group = next(((n, group) for n, group in groups if group is not None), (-1, ""))
        has_name = any(re.search(r"[^\W\d]", row[n]) for n in self._names if n != position)
        return _Suspect(folded(row[position]) if position >= 0 else "", position, group, has_name)

    def _closing_totals(self, remarks: list[int]) -> Iterator[pd.DataFrame]:
        """Yield each sheet's last row, if it begins with a label such as `Total` and has no other name."""
        for last_rows in self._last_rows.values():
            cells = last_rows.drop(remarks, errors="ignore")
            row = [cell_text(cell) for cell in cells.iloc[-1]]
            suspect = self._suspect(row)
            if len(cells) < 2 or not suspect.label or suspect.group or suspect.has_name:
                continue
            is_dated = any(row[n] for n in self._dates if n != suspect.position)
            labels_above = map(cell_text, cells.iloc[:-1, suspect.position])
            is_record = is_dated and row[suspect.position] in labels_above  # Total is also a fuel brand
            if not is_record and not any(row[: suspect.position]):
                yield cells.iloc[-1:]

    def left_out(self, blocks: Iterable[pd.DataFrame], marks: Marks) -> list[int]:
        """Return the rows of totals and remarks, and describe them in `notes`.

        `blocks` is read only if some row may be a total, whose figures must then be compared with sums.
        """
        remarks = list(self._remarks())
        suspects = self._suspects if self._count <= MOST_SUSPECTS else []
        if not (self._names or self._dates):  # then only its position can mark a row of totals
            lasts = (cells.iloc[1:].iloc[-1:] for cells in self._last_rows.values())
            suspects = [*suspects, *(last for last in lasts if any(is_blank(last[n]).any() for n in last))]
        closing = list(self._closing_totals(remarks))
        totals: list[int] = []
        unequal: list[int] = []
        if suspects or closing:
            cells = stacked([*suspects, *closing]).drop(remarks, errors="ignore").sort_index()
            cells = cells[~cells.index.duplicated()]
            records = (block.drop(remarks, errors="ignore") for block in blocks)
            if len(cells):
                totals, unequal = self._totals(cells, [last.index[0] for last in closing], records, marks)
        warning = ""
        if unequal:
            warning = (
                f" The figures of {self._faults.row_names(unequal, WARNED_RANGES_SHOWN)} are not the sums "
                "of the other rows; check that no row is missing, and if a record was left out, rename it."
            )
        self._note(totals, "a row of totals", "totals_row", warning)
        self._note(remarks, "a closing remark", "remark_row")
        return [*totals, *remarks]

    def _note(self, rows: list[int], noun: str, code: str, warning: str = "") -> None:
        if rows:
            what = f"is {noun}, and was" if len(rows) == 1 else f"are each {noun}, and were"
            names = self._faults.row_names(rows, WARNED_RANGES_SHOWN)
            self.notes.append(Note(f"{self._faults.place}: {names} {what} left out.{warning}", code))

    def _totals(
        self, cells: pd.DataFrame, closing: list[int], blocks: Iterable[pd.DataFrame], marks: Marks
    ) -> tuple[list[int], list[int]]:
        """Return the suspected rows that are totals, and those totals whose figures do not add up.

        A row is a total if it holds the sums of other rows, and so do most rows with the same label. A row
        with a total's label and no other name is also a total if it is blank in a column that every record
        fills. The `closing` rows are totals whatever figures they hold, because a report's last line may be
        rounded, filtered or a mean. The exception is a closing row whose label is also the name of a record.
        """
        suspects = [self._suspect([cell_text(cell) for cell in row]) for row in cells.to_numpy(object)]
        others = [n for n in cells if n not in self._names + self._dates + self._amounts]
        sums = _RunningTotals(cells, suspects, self._amounts + others, marks, self._faults)
        for block in blocks:
            sums.add(block[~block.index.isin(cells.index)])
        blank = np.column_stack([is_blank(cells[n]) for n in cells])
        has_gap = (blank & sums.always_filled()).any(axis=1)
        labels = pd.Series([suspect.label for suspect in suspects])
        labelled = (labels != "").to_numpy()
        has_name = np.array([suspect.has_name for suspect in suspects])
        has_group = sums.has_group()
        is_bare = labelled & np.array([not suspect.group for suspect in suspects])
        may_be_total = np.where(labelled, ~has_name | (has_group & has_gap), has_gap)
        is_plain = is_bare | has_group  # the label is not a name such as Total Energies
        adds_up = may_be_total & sums.of_a_part(strict=~labelled)
        may_be_total &= is_plain | has_gap | (sums.figures_in_row() > 1)
        incomplete = has_gap & ~has_name & is_plain & ((sums.figures_in_row() > 0) | sums.ends_sheet())
        votes = pd.Series((may_be_total & adds_up) | incomplete)
        is_total = (votes & (votes.groupby(labels).transform("mean") > 0.5)).to_numpy()
        sums_all = may_be_total & sums.of_all_but(is_total, strict=~labelled)
        is_total = is_total | sums_all
        is_closing = cells.index.isin(closing)
        is_name = labels.isin(labels[~is_total & ~is_closing & ~has_name]).to_numpy()
        is_total |= is_closing & ~is_name
        unequal = (
            is_total & ~adds_up & ~sums.of_all_but(is_total, strict=~labelled) & (sums.figures_in_row() > 0)
        )
        cause = "the row has a total's label, but may be a record, so it is read; delete it if it is a total"
        is_odd = ~is_total & ~has_name & (is_plain | adds_up)
        self._faults.add_warning(labels.set_axis(cells.index), is_odd, cause, "like_totals_row")
        return cells.index[is_total].tolist(), cells.index[unequal].tolist()


class _RunningTotals:
    """The sums of a table's records: between one suspect row and the next, by sheet, and by group.

    A group is the records that a label such as `A Total` names. Each sum is an array with a figure for each
    column in `positions`, followed by the number of rows summed.
    """

    def __init__(
        self,
        cells: pd.DataFrame,
        suspects: list[_Suspect],
        positions: list[int],
        marks: Marks,
        faults: Faults,
    ) -> None:
        self._suspects = suspects
        self._positions = positions
        self._marks = marks
        self._sheet_of = faults.sheet_of
        self._rows = cells.index.to_numpy()
        self._figures = self._numbers(cells)
        width = len(positions) + 1
        self._between = np.zeros((len(cells) + 1, width))
        self._by_sheet = np.zeros((max(len(faults.sheets), 1), width))
        self._last_of_sheet = np.zeros(len(self._by_sheet), np.int64)
        self._by_group = {(s.position, s.group): np.zeros(width) for s in suspects if s.group}
        self._blanks = np.zeros(cells.shape[1], int)

    def _numbers(self, cells: pd.DataFrame) -> Floats:
        """Read the cells as numbers, ignoring any unit beside a number. Any other cell is NaN."""
        columns = []
        for n in self._positions:
            column = cells[n]
            if column.dtype == TEXT:
                column = column.str.replace(r"^[€$£] ?| ?[^\d\s.,:-]{1,3}$", "", regex=True)
            marks = Marks({}, stated=max(self._marks.in_table(), default=self._marks.stated or "."))
            columns.append(read_numbers(column, "number", 1.0, frozenset(), marks, Faults("")))
        return np.column_stack([*columns, np.ones(len(cells))])

    def add(self, cells: pd.DataFrame) -> None:
        numbers = np.nan_to_num(self._numbers(cells), posinf=0, neginf=0)
        rows = cells.index.to_numpy()
        np.add.at(self._between, np.searchsorted(self._rows, rows), numbers)
        np.add.at(self._by_sheet, self._sheet_of(rows), numbers)
        np.maximum.at(self._last_of_sheet, self._sheet_of(rows), rows)
        self._blanks += [is_blank(cells[n]).sum() for n in cells]
        for position in {position for position, _ in self._by_group}:
            names = as_texts(cells[position]).to_numpy(object)
            by_name = pd.DataFrame(numbers).groupby(names).sum()
            for name, total in zip(by_name.index, by_name.to_numpy(), strict=True):
                if (position, folded(name)) in self._by_group:
                    self._by_group[position, folded(name)] += total

    def always_filled(self) -> Mask:
        """Mark the columns in which no record is blank. If there are no records, no column is marked."""
        return np.asarray((self._blanks == 0) & (self._by_sheet[:, -1].sum() > 0))

    def _of_groups(self) -> Floats:
        nothing = np.zeros(len(self._positions) + 1)
        return np.array([self._by_group.get((s.position, s.group), nothing) for s in self._suspects])

    def has_group(self) -> Mask:
        return self._of_groups()[:, -1] > 0

    def figures_in_row(self) -> NDArray[np.intp]:
        return np.asarray(np.isfinite(self._figures[:, :-1]).sum(axis=1))

    def ends_sheet(self) -> Mask:
        """Mark the suspect rows that come after the last record of their sheet."""
        return np.asarray(self._rows > self._last_of_sheet[self._sheet_of(self._rows)])

    def _equal(self, sums: Floats, strict: Mask, one_row_will_do: Mask | bool = False) -> Mask:
        """Mark the suspect rows that hold these sums.

        In a row that is not `strict`, some figures may be means, provided that the first figure or most of
        the figures are sums.
        """
        figures, count = self._figures[:, :-1], sums[:, -1]
        filled = np.nan_to_num(figures) != 0
        equal = filled & np.isclose(figures, sums[:, :-1], rtol=1e-3, atol=0.011)
        every = equal.any(axis=1) & (equal == filled).all(axis=1)
        first = (equal & (filled.cumsum(axis=1) == 1)).any(axis=1)
        enough = every | (~strict & (first | (2 * equal.sum(axis=1) > filled.sum(axis=1))))
        return np.asarray((enough & (count > 1)) | (every & (count == 1) & one_row_will_do))

    def of_a_part(self, strict: Mask) -> Mask:
        """Mark the suspect rows that sum their group, their sheet, or the rows just above or below them."""
        sheets = self._sheet_of(self._rows)
        above = self._between[:-1]
        running = pd.DataFrame(above.cumsum(axis=0))
        labels = [suspect.label for suspect in self._suspects]
        since_same_label = (running - running.groupby(labels).shift(fill_value=0.0)).to_numpy()
        # Matching a single record proves little, unless the same label elsewhere sums several records.
        is_proven = pd.Series(self._equal(above, strict)).groupby(labels).transform("any").to_numpy(bool)
        has_group = self.has_group()
        found = self._equal(self._of_groups(), strict, has_group)
        found |= self._equal(above, strict, has_group | (is_proven & ~strict))
        found |= self._equal(self._by_sheet[sheets], strict, self.ends_sheet() & ~strict)
        found |= self._equal(since_same_label, strict)
        return found | (~strict & self._equal(self._between[1:], strict, has_group))

    def of_all_but(self, totals: Mask, strict: Mask) -> Mask:
        """Mark the suspect rows that sum all the other rows of the table, apart from the known `totals`."""
        figures = np.nan_to_num(self._figures, posinf=0, neginf=0) * ~totals[:, None]
        return self._equal(self._by_sheet.sum(axis=0) + figures.sum(axis=0) - figures, strict)


def _day_of(value: Cell, order: DateOrder) -> datetime.date | None:
    """Read a value of `[keep]` as a date, which may be written in the table's own order of day and month."""
    return order.date(read_day(value.strip())) if isinstance(value, str) else None


def _spelling(value: Cell) -> str:
    text = folded(clean_text(value))
    return {"true": "yes", "false": "no"}.get(text, text)


class Selection:
    """The rows that the section `[keep]` of the settings asks for."""

    def __init__(self, headers: Sequence[str], layout: Layout, place: str) -> None:
        self._layout = layout
        self._place = place
        self.positions = {header: self._position(header, headers) for header in layout.keep}
        self._unmatched = {(header, value) for header, values in layout.keep.items() for value in values}
        self._seen: dict[str, set[str]] = {header: set() for header in layout.keep}

    def _position(self, header: str, headers: Sequence[str]) -> int:
        found = [n for n, written in enumerate(headers) if written == header]
        found = found or [n for n, written in enumerate(headers) if same_header(written, header)]
        if len(found) == 1:
            return found[0]
        cause = f"has no column {header!r}; {suggestion(header, filter(None, headers))}"
        if found:
            cause = f"has {len(found)} columns called {header!r}; rename one"
        raise InputError(Note(f"{self._layout.section('keep')}: {self._place} {cause}", "unknown_column"))

    def dated(self) -> list[int]:
        """Return the positions of the columns in which `[keep]` asks for a date."""
        keep = self._layout.keep
        return [n for name, n in self.positions.items() if any(read_day(str(v)).is_date for v in keep[name])]

    def _matches(self, header: str, cells: pd.Series, order: DateOrder, marks: Marks) -> Mask:
        """Mark the cells that equal a value that `[keep]` lists for this header, as text, date or number."""
        words = texts(cells)
        spellings = np.array([_spelling(word) for word in words.categories], object)
        self._seen[header] = set(sorted({*self._seen[header], *words.categories} - {""})[:FEW_CELLS])
        kept = np.zeros(len(cells), bool)
        for value in self._layout.keep[header]:
            found = (spellings == _spelling(value))[words.codes]
            if day := _day_of(value, order):
                found |= self._on_day(header, cells, day, order)
            elif not isinstance(value, str):
                found |= read_numbers(cells, "number", 1.0, frozenset(), marks, Faults("")) == value
            if found.any():
                self._unmatched.discard((header, value))
            kept |= found
        return kept

    def _on_day(self, header: str, cells: pd.Series, day: datetime.date, order: DateOrder) -> Mask:
        stamps = read_stamps(cells)
        if any(day in written and order.date(written) is None for written in stamps.days):
            cause = (
                f"{self._place}, column {header!r}: the dates do not show their order, so [keep] cannot tell "
                f'which are on {day}; set date_order = "dmy", "mdy" or "ymd" in the settings'
            )
            raise InputError(Note(cause, "ambiguous_date"))
        return np.asarray(stamps.midnights(order) == np.datetime64(day))

    def kept(self, cells: pd.DataFrame, order: DateOrder, marks: Marks) -> Mask:
        rows = [self._matches(header, cells[n], order, marks) for header, n in self.positions.items()]
        return np.asarray(np.all(rows, axis=0))

    def note(self, kept: int, rows: int) -> Note:
        """Return a note that counts the rows left out.

        A value that no row has gives a warning. If no row is kept at all, an error is raised.
        """
        section = self._layout.section("keep")
        unmatched = [
            f"no row of {self._place} has {value!r} under {header!r}, "
            f"which holds {listing(map(repr, sorted(self._seen[header])), 8) or 'nothing'}"
            for header, value in sorted(self._unmatched, key=str)
        ]
        if not kept:
            cause = "; ".join(unmatched) or f"no row of {self._place} fits every line"
            raise InputError(Note(f"{section}: {cause}; so no row is left; correct the section", "no_rows"))
        warn(*(Note(f"{section}: {cause}; check its spelling.", "keep_unmatched") for cause in unmatched))
        text = f"Left out: {counted(rows - kept, 'row')} of the {rows:,} in {self._place}"
        return Note(f"{text}, by [keep.{self._layout.name}].", "rows_not_kept")
