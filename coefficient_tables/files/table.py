"""The typed `Table`, its conversion from blocks of cells, the log of its reading, and checks of its units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from ..errors import InputError, Note, counted, listing, suggestion, warn
from .cells.dates import LocalTimes, read_dates, read_moments
from .cells.pairs import read_pairs
from .cells.text import is_missing, texts, uncalculated
from .cells.typed import Formats, read_in_range, read_words, settled, without_uncalculated
from .columns import Column, Layout, plain, same_header, spellings
from .faults import WARNED_RANGES_SHOWN, Faults
from .formats.sources import ErrorCell
from .formats.workbooks import WITHIN_COLUMN
from .headers.matching import Default, Heading
from .headers.paste import quoted
from .text_columns import TEXT

NAMES_SHOWN = 200


@dataclass
class ReadingLog:
    """What the reading of one table found: its faults, its columns, and what was left out or filled in."""

    layout: Layout
    faults: Faults
    heading: Heading = field(default_factory=Heading)
    unused: set[str] = field(default_factory=set)  # the headers that are ignored or not read
    other_sheets: tuple[str, ...] = ()
    like_sheets: tuple[str, ...] = ()
    defaulted_rows: Counter[str] = field(default_factory=Counter)  # counted for each line of [defaults]
    totals_and_remarks: list[Note] = field(default_factory=list)  # notes on these rows, which are left out
    left_out: list[Note] = field(default_factory=list)  # a note that counts the rows that [keep] drops

    def _mapped_names(self) -> dict[str, str]:
        """Return our name for each header that `[columns]` maps but that this run does not read."""
        return {
            header: key
            for header in self.heading.unread
            for key, named in self.layout.columns.items()
            if same_header(header, named)
        }

    def headers_to_ignore(self) -> list[str]:
        """Return the unread headers to offer for `[ignore]`: columns of labels that could be none of ours."""
        if not self.heading.unread:
            return []
        wanted = {guess.source.header for guess in self.heading.guesses} | set(self._mapped_names())
        labels = [source.header for source in self.heading.unread_columns if source.may_be_ignored]
        return [header for header in labels if header in self.heading.unread and header not in wanted]

    def has_unread_amounts(self) -> bool:
        return not set(self.heading.unread) <= set(self.headers_to_ignore())

    def unread_columns(self) -> str:
        """Name the unread columns for a message, as in `columns 'Driver', 'Remarks' of trips.csv`."""
        names = []
        for header in self.heading.unread:
            if key := self._mapped_names().get(header):
                names.append(f"{header!r} (the settings call it {key}, which this run does not read)")
            elif twin := self.heading.lookalikes.get(header):
                names.append(f"{header!r} (it looks like {twin}, but is not read as it)")
            else:
                names.append(repr(header))
        noun = "column" if len(names) == 1 else "columns"
        return f"{noun} {listing(names, NAMES_SHOWN)} of {self.faults.place}"

    def warnings(self) -> list[Note]:
        of_cells = [
            d for d in self.faults.warnings() if d.code not in WITHIN_COLUMN or d.column not in self.unused
        ]
        return [*self.totals_and_remarks, *self.heading.warnings, *of_cells]

    def defaults(self) -> list[Note]:
        return [
            Note(
                f"Default: {default} in {counted(rows, 'row')} of {self.faults.place}, "
                f"from [defaults.{self.layout.name}].",
                "default_used",
            )
            for default, rows in self.defaulted_rows.items()
            if rows
        ]

    def warn(self) -> None:
        """Issue the warnings of a table that was not read through an `InputTables`."""
        unread = []
        if self.heading.unread:
            unread.append(self.unread_columns())
        if self.other_sheets:
            unread.append(
                f"the sheets other than {self.faults.place}: {listing(map(repr, self.other_sheets))}"
            )
        if unread:
            warn(Note(f"Not read: {'; '.join(unread)}.", "unread"))
        warn(*self.warnings())


_SKIPPABLE = ("trips", "shipments", "links", "lookups")  # the tables whose commands have --skip-bad-rows


@dataclass(frozen=True)
class Table:
    """A table's rows, indexed by row number. Known columns are typed, and others are kept as they came."""

    frame: pd.DataFrame
    faults: Faults
    clock: bool  # whether any time was written as 8:30
    kept: frozenset[str] = frozenset()  # the columns that are kept as they came
    default_rows: Mapping[str, pd.Index] = field(default_factory=dict)
    as_written: Mapping[str, pd.Series] = field(default_factory=dict)  # the cells before `[values]` applied

    def has(self, name: str) -> bool:
        """Tell whether the column was read from the file or filled by a default."""
        return name in self.frame and name not in self.kept

    def defaulted(self, name: str) -> Mask:
        """Mark the rows in which the column holds the default from the settings."""
        if name not in self.default_rows:
            return np.zeros(len(self.frame), bool)
        return self.frame.index.isin(self.default_rows[name])

    def numbers(self, name: str, default: float = np.nan) -> NDArray[np.float64]:
        """Return a column's numbers, with `default` where a cell is blank or the whole column is absent."""
        if not self.has(name):
            return np.full(len(self.frame), default, float)
        values = self.frame[name].to_numpy(float)
        return values if np.isnan(default) else np.where(np.isnan(values), default, values)

    def texts(self, name: str) -> list[str]:
        return self.frame[name].tolist() if self.has(name) else [""] * len(self.frame)

    def sound(self) -> Mask:
        """Mark the rows in which no fault has been found so far."""
        faulty = self.faults.rows()
        return ~np.isin(self.frame.index, faulty) if len(faulty) else np.ones(len(self.frame), bool)


def _values(column: Column, cells: pd.Series, per_unit: float, formats: Formats, faults: Faults) -> Any:
    """Read a column's values without regard to the other columns of the table."""
    if column.kind == "text":
        return read_words(column, cells, None, faults)
    if column.kind == "date":
        return read_dates(cells, formats.order, faults)
    if column.kind == "moment":
        return read_moments(cells, formats.order, faults).moments
    return read_in_range(column, cells, per_unit, formats, faults)


def _blanks(cells: pd.Series, values: Any) -> Mask:
    """Mark the blank cells. A cell with a fault has no value either, but does not count as blank."""
    if isinstance(values, pd.Categorical):
        empty = np.asarray(values.categories == "")  # `values == ""` would first index every distinct word
        return empty.take(values.codes) & ~uncalculated(cells) if empty.any() else np.zeros(len(cells), bool)
    blank: Mask = np.isnan(values)
    if blank.any():
        blank[blank] = is_missing(cells[blank])
    return blank


def _default_value(default: Default, layout: Layout) -> Any:
    """Read a default from the settings as if it were a cell of its column."""
    faults = Faults("")
    cell = pd.Series([default.value], [1], dtype=object, name=default.column.name)
    formats = settled([(default.column.kind, cell)], ",", layout)
    values = _values(default.column, cell, default.per_unit, formats, faults)
    causes = faults.causes()
    if _blanks(cell, values)[0]:
        causes.append("the default is blank; give a value, or remove the line")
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
    """Prepare a column that is not read. A formula with no value becomes blank, and an error becomes text."""
    broken = uncalculated(cells)
    if not broken.any():
        return cells
    shown = [str(cell) if isinstance(cell, ErrorCell) else None for cell in cells[broken]]
    cells = cells.copy()
    cells[broken] = shown
    return cells


def _translations(
    layout: Layout, columns: Sequence[Column], kept: Sequence[str]
) -> dict[str, Mapping[str, str]]:
    """Return the section `[values]` of the settings, keyed by the name that each column has in the table."""
    known = {plain(name): name for name in kept}
    known |= {
        spelt: column.name for column in columns if column.kind == "text" for spelt in spellings(column)
    }
    for key in layout.values:
        if plain(key) not in known:
            cause = f"{key} is not a column of text in this table; {suggestion(key, known.values())}"
            raise InputError(Note(f"{layout.section('values')}: {cause}", "unknown_column", key))
    return {known[plain(key)]: words for key, words in layout.values.items()}


class BlockConverter:
    """The converter of a settled table's blocks to typed rows. `kept` names the columns that are not read."""

    def __init__(
        self, log: ReadingLog, formats: Formats, columns: Sequence[Column], kept: Mapping[int, str]
    ) -> None:
        self._log = log
        self._faults = log.faults
        self._matches = log.heading.matches
        self._formats = formats
        self._kept = kept
        layout = log.layout
        self._defaults = [(default, _default_value(default, layout)) for default in log.heading.defaults]
        given = [match.column for match in self._matches] + [default.column for default, _ in self._defaults]
        self._pairs = [column for column in dict.fromkeys(given) if column.halves]
        self._translations = _translations(layout, columns, list(kept.values()))
        self._name = layout.name
        self._taken: dict[str, set[str]] = {}  # the words seen so far in each unique column

    def _words(self, column: Column, cells: pd.Series) -> pd.Categorical:
        words = read_words(column, cells, self._translations.get(column.name), self._faults, self._name)
        if column.unique:
            taken = self._taken.setdefault(column.name, set())
            again = np.asarray(pd.Series(words).duplicated() | words.isin(taken)) & np.asarray(words != "")
            self._faults.add(cells, again, Note("{} is there twice; keep one, or rename it", "duplicate"))
            taken.update(words.categories.tolist())
        return words

    def _read_columns(self, block: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Mask]]:
        """Return each column's values and blank cells. Moments come last, since they may need the date."""
        values: dict[str, Any] = {}
        blanks: dict[str, Mask] = {}
        times: dict[str, LocalTimes] = {}
        order = self._formats.order
        for match in sorted(self._matches, key=lambda match: match.column.kind == "moment"):
            column = match.column
            name = column.name
            written = block[match.position].rename(name)
            cells = without_uncalculated(written, self._faults)
            if column.kind == "text":
                values[name] = self._words(column, cells)
            elif column.kind == "moment":
                days = values.get("date")
                if match.day_position is not None:
                    days = read_dates(block[match.day_position].rename(name), order, self._faults)
                start = times.get("start") if name == "end" else None
                times[name] = read_moments(cells, order, self._faults, days, start)
                values[name] = times[name].moments
            else:
                values[name] = _values(column, cells, match.per_unit, self._formats, self._faults)
            blanks[name] = _blanks(written, values[name])
        return values, blanks

    def _fill_defaults(
        self, index: pd.Index, values: dict[str, Any], blanks: dict[str, Mask]
    ) -> dict[str, pd.Index]:
        """Put the defaults into `values`, update `blanks`, and return the rows that each default filled."""
        given = {name: ~blank for name, blank in blanks.items()}
        filled = {}
        for default, value in self._defaults:
            column = default.column
            if column.name not in values:
                nothing = pd.Series("", index, dtype=TEXT)
                values[column.name] = _values(column, nothing, 1.0, self._formats, self._faults)
                blanks[column.name] = np.ones(len(index), bool)
            rows = blanks[column.name].copy()
            for rival in given.keys() & column.rivals:
                rows &= ~given[rival]
            values[column.name] = _with_default(values[column.name], rows, value)
            blanks[column.name] = blanks[column.name] & ~rows
            filled[column.name] = index[rows]
            shown = quoted(default.value) if isinstance(default.value, str) else default.value
            line = f"{default.key} = {shown}"
            self._log.defaulted_rows[line] += int(rows.sum())
            if column.unique and self._log.defaulted_rows[line] > 1:
                cause = f"{column.name} must differ from row to row, so it can have no default"
                self._faults.add_whole(Note(cause, "bad_default", column.name))
        return filled

    def _fill_halves(
        self, column: Column, index: pd.Index, values: dict[str, Any], default_rows: dict[str, pd.Index]
    ) -> bool:
        """Fill the two columns whose values share one cell, and return whether any cell held a clock time.

        A value in its own column takes precedence over the shared cell, and the shared cell over a default.
        """
        cells = pd.Series(np.asarray(values[column.name], object), index, object, column.name)
        halves, clock = read_pairs(column, cells, self._log.layout, self._faults)
        is_written = ~index.isin(default_rows.get(column.name, []))
        for part, half in zip(column.halves, halves, strict=True):
            own = values.get(part.name, np.full(len(index), np.nan))
            is_default = index.isin(default_rows.get(part.name, []))
            taken = ~np.isnan(half) & (np.isnan(own) | (is_default & is_written))
            values[part.name] = np.where(taken, half, own)
            cause = f"{{}} differs from the row's {part.name}, which is used; correct one of them"
            differs = is_written & (np.abs(half - values[part.name]) > 1e-6)
            self._faults.add_warning(cells, differs, cause, "given_twice")
        return clock

    def _refuse_blanks(self, cells: pd.DataFrame, blanks: Mapping[str, Mask]) -> None:
        """Record a fault for each blank in a required column. For a mostly blank row, suggest deleting it."""
        repair = "delete it, or pass --skip-bad-rows" if self._log.layout.name in _SKIPPABLE else "delete it"
        cause = "the cell is blank; fill it in"
        for match in self._matches:
            blank = blanks[match.column.name]
            if match.column.required and not match.column.blank and blank.any():
                named = cells[match.position].rename(match.column.name)
                sparse = np.mean([blanks[other.column.name] for other in self._matches], axis=0) > 0.5
                self._faults.add(named, blank & ~sparse, Note(cause, "blank_cell"))
                advice = f"{cause}, or if the row is not a record, {repair}"
                self._faults.add(named, blank & sparse, Note(advice, "blank_cell"))

    def table(self, cells: pd.DataFrame) -> Table:
        values, blanks = self._read_columns(cells)
        default_rows = self._fill_defaults(cells.index, values, blanks)
        self._refuse_blanks(cells, blanks)
        clock = self._formats.clocks.written
        for column in self._pairs:
            clock |= self._fill_halves(column, cells.index, values, default_rows)
        for n, name in self._kept.items():
            values[name] = _kept(cells[n])
            if name in self._translations:
                values[name] = pd.array(texts(values[name], (), self._translations[name]), TEXT)
        places = [(match.position, match.column.name) for match in self._matches]
        order = [name for _, name in sorted([*places, *self._kept.items()])]
        frame = pd.DataFrame({name: values[name] for name in (*order, *values)}, cells.index, copy=False)
        kept = frozenset(self._kept.values())
        as_written = {name: cells[position] for position, name in places if name in self._translations}
        return Table(frame, self._faults, clock, kept, default_rows, as_written)


HEAVIEST_T = 100
FARTHEST_KM = 3_000
LONGEST_DETOUR = 100  # times the distance as the crow flies


def warn_of_rows(table: Table, suspect: NDArray[np.bool_], warning: Note) -> None:
    if suspect.any():
        warn(warning.at(table.faults.where(table.frame.index[suspect], WARNED_RANGES_SHOWN)))


def warn_of_kilograms(table: Table, column: str) -> None:
    repair = f"If these are kilograms, name the column {column.removesuffix('_t')}_kg."
    warning = Note(f"{column} is over {HEAVIEST_T} t. {repair}", "like_kilograms", column)
    warn_of_rows(table, table.numbers(column) > HEAVIEST_T, warning)


def warn_of_metres(place: str, km: Floats, straight_km: Floats | None = None) -> None:
    """Warn if distances look like metres. `straight_km` holds the same distances as the crow flies."""
    known = np.isfinite(km)
    longest = km.max(initial=0, where=known)
    suspect = longest > FARTHEST_KM
    if straight_km is not None:
        straight = straight_km.sum(where=known & np.isfinite(straight_km))
        suspect |= straight > 0 and km.sum(where=known) > LONGEST_DETOUR * straight
    if suspect:
        text = (
            f"distances reach {longest:,.0f} km. If they are metres, say so in the header: distance_m. "
            "For a square matrix, you may instead paste this at the end of the settings:"
            '\n\n[units]\ndistances = "m"\n'
        )
        warn(Note(text, "like_metres", "distance_km").at(place))
