"""Match each header of a file to one of our columns, by the settings or else by the header's name."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ...errors import InputError, Note, listing, suggestion
from ..cells.dates import looks_like_moment
from ..cells.pairs import pairs_fit
from ..columns import (
    Cell,
    Column,
    Layout,
    both_gallons,
    has_later_unit,
    plain,
    resembles,
    same_header,
    spellings,
    stem_and_unit,
    units_like,
)
from . import paste
from .evidence import Evidence
from .file_columns import FileColumn
from .guessing import MOST_HEADERS, Guess, cells_fit, guesses, is_usual
from .vocabulary import CURRENCIES, wording


class Match(NamedTuple):
    """One of our columns, and its position in the file."""

    column: Column
    position: int
    per_unit: float  # how many of the header's unit make one of the column's
    day_position: int | None = None  # the date's position, if this column has only the clock time


class Default(NamedTuple):
    """A value from `[defaults]`, which fills a column's blank cells. `key` is its name in the settings."""

    column: Column
    key: str
    value: Cell
    per_unit: float


@dataclass
class Heading:
    """The outcome of matching a file's headers: which columns are read, defaulted or left unread."""

    matches: list[Match] = field(default_factory=list)
    defaults: list[Default] = field(default_factory=list)
    mapped: dict[str, str] = field(default_factory=dict)  # by our name, the headers that the settings give
    headers: dict[str, str] = field(default_factory=dict)  # by our name, the headers of all that is read
    renamed: dict[int, str] = field(default_factory=dict)  # by position, names that this run does not read
    unread: list[str] = field(default_factory=list)
    lookalikes: dict[str, str] = field(default_factory=dict)  # by unread header, the column it resembles
    warnings: list[Note] = field(default_factory=list)
    unread_columns: list[FileColumn] = field(default_factory=list)
    guess: Callable[[], list[Guess]] = list  # guessing looks at the values, so it waits until it is needed

    @cached_property
    def guesses(self) -> list[Guess]:
        """The guesses at the unread columns. A certain guess hides its rivals, which `inspect` shows."""
        found = self.guess()
        certain = {guess.column for guess in found if not guess.uncertainty}
        return [guess for guess in found if not guess.uncertainty or guess.column not in certain]


def positions_of(header: str, sources: Sequence[FileColumn]) -> list[int]:
    """Return the positions of the columns that the settings mean by `header`.

    An exact match comes first, then one that differs in case or punctuation, and then one to which a row of
    units has added its unit.
    """
    headers = [source.header for source in sources]
    without_units = [re.sub(r" \([^()]*\)$", "", written) for written in headers]
    exact = [n for n, written in enumerate(headers) if written == header]
    alike = [n for n, written in enumerate(headers) if same_header(written, header)]
    return exact or alike or [n for n, written in enumerate(without_units) if same_header(written, header)]


def _column_named(key: str, columns: Sequence[Column]) -> Column | None:
    return next((column for column in columns if plain(key) in spellings(column)), None)


def _gallon_advice(name: str, columns: Sequence[Column]) -> str:
    """Return the advice for a name that does not say which gallon it means, or "" for any other name."""
    gallons = both_gallons(plain(name))
    if not (gallons and _column_named(gallons[0], columns)):
        return ""
    return f"write {gallons[0]} for US gallons (3.785 l), or {gallons[1]} for imperial gallons (4.546 l)"


def _has_other_unit(key: str, column: Column) -> bool:
    """Whether a key of the settings names this column in a unit that we cannot convert."""
    stem, unit = stem_and_unit(column.name)
    name = plain(key)
    if not (stem and unit and name.startswith(f"{stem}_")):
        return False
    words, units = wording(name.removeprefix(stem))
    is_its_cost = not CURRENCIES.isdisjoint(units) and not unit.startswith("eur")
    return bool(units) and set(words) <= {"in", "us", "uk", "short", "long", "metric"} and not is_its_cost


def _is_top_speed(header: str, column: Column) -> bool:
    """Whether a header that looks like a leg's speed names the top speed, as telematics exports do."""
    is_of_a_leg = column.name == "speed_kmh" and bool(column.rivals)
    return is_of_a_leg and not {"max", "maximum", "top", "peak", "limit"}.isdisjoint(plain(header).split("_"))


class _Matcher:
    """The state of matching one table's headers, with the faults that have been found so far."""

    def __init__(
        self,
        place: str,
        sources: Sequence[FileColumn],
        columns: Sequence[Column],
        accepted: Sequence[Column],
        layout: Layout,
    ) -> None:
        self.place = place
        self.sources = sources
        self.names = [plain(source.header) for source in sources]
        self.columns = columns
        self.accepted = accepted
        self.layout = layout
        self.heading = Heading()
        self.faults: list[Note] = []
        self.by_settings: set[int] = set()
        self.present: set[str] = set()
        self.header_shown = False

    def _fault(self, place: str, text: str, code: str, column: str = "") -> None:
        self.faults.append(Note(f"{place}: {text}", code, column))

    def _headers_in_words(self) -> str:
        headers = (repr(source.header[:30]) for source in self.sources if source.header)
        return f"the header has {listing(headers, 30)}"

    def _unit_advice(self, key: str) -> str:
        """Return the advice for a key whose unit we cannot convert, or "" for any other key.

        Suggesting the nearest name would be wrong here, because the numbers would then be read unconverted.
        """
        names: dict[tuple[Column, float], str] = {}
        for column in (column for column in self.columns if _has_other_unit(key, column)):
            for name, scale in spellings(column).items():
                names.setdefault((column, scale), name)
        if not names:
            return ""
        return f"we do not read that unit; convert the numbers, and use one of {listing(names.values())}"

    def _unknown_key(self, section: str, key: str) -> None:
        known = [column.name for column in (*self.columns, *self.accepted)]
        repair = _gallon_advice(key, self.columns) or self._unit_advice(key) or suggestion(key, known)
        text = f"{key} is not a column of this table; {repair}"
        self._fault(self.layout.section(section), text, "unknown_column", key)

    def _check_unit(self, key: str, match: Match) -> None:
        """Warn if the settings read a column in another unit than its header names."""
        header = self.sources[match.position].header
        stated = wording(header).units
        _, unit = stem_and_unit(match.column.name)
        scales = units_like(unit) if match.column.kind != "fraction" else {"pct": 100.0}
        agrees = match.per_unit in map(scales.get, stated) and "per" not in stated
        if unit.startswith("eur_per") and set(stated) == set(unit.split("_")):
            agrees = match.per_unit == 1
        if stated == ("gal",):
            agrees = has_later_unit(plain(key))
        if scales and stated and not agrees:
            text = (
                f"{self.place}: column {header!r} is read as {key}, as the settings say, though its header "
                "names another unit; check the unit in the name on the left of the = sign"
            )
            self.heading.warnings.append(Note(text + ".", "unit_contradicted", match.column.name))

    def take_mapped(self, key: str, header: str) -> None:
        """Apply one line of `[columns]`, which says that the file's `header` is our column `key`."""
        section = self.layout.section("columns")
        column = _column_named(key, [*self.columns, *self.accepted])
        found = positions_of(header, self.sources)
        resembles_known = (resembles(plain(key), c, "") or _has_other_unit(key, c) for c in self.columns)
        if column is None and any(resembles_known):
            self._unknown_key("columns", key)
        elif len(found) > 1:
            self._fault(self.place, f"{len(found)} columns are called {header!r}; rename one", "two_columns")
        elif not found:
            if column in self.columns and column and set(self.names).isdisjoint(spellings(column)):
                text = (
                    f"{key} = {paste.quoted(header)}, but {self.place} has no such column "
                    f"({self._headers_in_words()})"
                )
                self._fault(section, f"{text}; correct the line, or remove it", "mapped_absent", column.name)
                self.present.add(column.name)
            elif column is None:
                text = f"{section}: {key} is not a known column, and {self.place} has no column {header!r}"
                self.heading.warnings.append(Note(f"{text}; the line has no effect.", "unknown_column", key))
        elif column is None:
            self.heading.renamed[found[0]] = key
        elif column.name in self.heading.mapped:
            self._fault(section, f"{column.name} is given twice; keep one line", "two_columns", column.name)
        else:
            self.by_settings.add(found[0])
            self.heading.mapped[column.name] = self.sources[found[0]].header
            if column in self.columns:
                match = Match(column, found[0], spellings(column)[plain(key)])
                self._check_unit(key, match)
                self._take(match)
            elif column.kind == "text":  # a label that this run does not read may still be grouped by
                self.heading.renamed[found[0]] = column.name

    def _take(self, match: Match) -> None:
        self.heading.matches.append(match)
        self.heading.headers[match.column.name] = self.sources[match.position].header
        self.present.add(match.column.name)

    def _is_free(self, position: int, column: Column) -> bool:
        """Whether the settings allow the header at this position to be read by its name."""
        is_label = column.kind == "text" and (column.required or column.tentative) and not column.halves
        if position in self.by_settings or position in self.heading.renamed:
            return is_label
        return is_label or column.required or not self.layout.ignores(self.sources[position].header)

    def _match_by_name(self, column: Column, position: int) -> Match:
        return Match(column, position, spellings(column)[self.names[position]])

    def _tentative_match(self, column: Column, found: list[int]) -> Match | None:
        """Return the match with the first of the `found` positions whose cells suit the column, or None."""
        dated = "date" in self.present
        fitting = [n for n in found if cells_fit(column.kind, self.sources[n].samples, dated=dated)]
        if column.halves:
            has_words = column.name in map(plain, self.layout.values)
            fitting = [n for n in found if has_words or pairs_fit(column, self.sources[n].samples)]
        if column.kind == "moment":
            firsts = {n: self.sources[n].samples[0] for n in found if self.sources[n].samples}
            days = [n for n, cell in firsts.items() if looks_like_moment(cell)]
            clocks = [n for n, cell in firsts.items() if n not in days and looks_like_moment(cell, True)]
            if days and clocks:
                return Match(column, clocks[0], 1.0, days[0])
        return self._match_by_name(column, fitting[0]) if fitting else None

    def _fits(self, column: Column, position: int) -> bool:
        """Whether the cells at this position are of the column's kind, and of a usual size for it."""
        source = self.sources[position]
        scale = spellings(column)[self.names[position]]
        typical = replace(source, cells=pd.Series(source.samples, dtype=object))  # stand for all the rows
        return cells_fit(column.kind, source.samples) and is_usual(self.layout.name, column, typical, scale)

    def take_by_name(self, column: Column) -> None:
        """Match a column to the header that has its name, in any unit that we can convert."""
        found = [
            n for n, name in enumerate(self.names) if name in spellings(column) and self._is_free(n, column)
        ]
        if later := [n for n in found if has_later_unit(self.names[n])]:
            found = [n for n in found if n not in later] or [n for n in later if self._fits(column, n)][:1]
        if column.tentative:
            if match := self._tentative_match(column, found):
                self._take(match)
        elif len(found) > 1:
            headers = listing(self.sources[n].header for n in found)
            self._fault(self.place, f"columns {headers} all mean {column.name}; keep one", "two_columns")
            self.present.add(column.name)
        elif found:
            self._take(self._match_by_name(column, found[0]))

    def take_default(self, key: str, value: Cell) -> None:
        """Apply one line of `[defaults]`."""
        column = _column_named(key, self.columns)
        if column and self._has_default(column.name):
            text = f"{column.name} is given twice; keep one line"
            self._fault(self.layout.section("defaults"), text, "two_columns", column.name)
        elif column:
            self.heading.defaults.append(Default(column, key, value, spellings(column)[plain(key)]))
        elif not _column_named(key, self.accepted):
            self._unknown_key("defaults", key)

    def unread(self) -> list[FileColumn]:
        """Return the file's columns that are not read, and that the settings do not ignore."""
        matches = self.heading.matches
        taken = self.by_settings | {m.position for m in matches} | {m.day_position for m in matches}
        return [
            source
            for n, source in enumerate(self.sources)
            if n not in taken
            and source.header
            and not self.layout.ignores(source.header)
            and not _column_named(source.header, self.accepted)
        ]

    def _has_default(self, name: str) -> bool:
        return any(default.column.name == name for default in self.heading.defaults)

    def _is_needed(self, column: Column) -> bool:
        """Whether a column is required, has no default, and has no other column in its place."""
        has_default = any(map(self._has_default, (column.name, *column.spared_by)))
        return column.required and not has_default and self.present.isdisjoint(column.spared_by)

    def check_absent(self, column: Column, unread: Sequence[FileColumn]) -> None:
        """Record a fault if a required column is missing, or if an unread header seems to be meant for it."""
        near = [
            source.header
            for source in unread[:MOST_HEADERS]
            if resembles(plain(source.header), column, next(iter(source.samples), ""))
            and not _is_top_speed(source.header, column)
        ]
        if column.name in self.present:
            self.heading.lookalikes |= dict.fromkeys(near, column.name)
        elif near and not column.tentative and not column.lenient:
            repair = (
                f"rename it to {column.name} if that is its meaning and unit, or else give it a clearly "
                "different name"
            )
            if self.layout.name:
                repair = (
                    f"name it with its unit under [columns.{self.layout.name}], or rename it to "
                    f"{column.name}; if it is something else, list it under [ignore]"
                )
            text = f"column {near[0]!r} is not known, and {column.name} is missing; {repair}"
            if gallon := _gallon_advice(near[0], self.columns):
                text = f"column {near[0]!r} does not say which gallon it holds; {gallon}"
                text += f", under [columns.{self.layout.name}]" if self.layout.name else ", as its header"
            self._fault(self.place, text, "missing_column", column.name)
        elif self._is_needed(column):
            repair = "add it"
            if self.layout.name:
                name = self.layout.name
                repair += f", or name its header under [columns.{name}]"
                if not column.unique:
                    repair += f", or give a value under [defaults.{name}]"
            if column.advice:
                repair += f"; {column.advice}"
            text = f"column {column.name} is missing; {repair}"
            if not self.header_shown:
                text += f" ({self._headers_in_words()})"
                self.header_shown = True
            self._fault(self.place, text, "missing_column", column.name)

    def guesses(self) -> list[Guess]:
        known = {column.name: column for column in (*self.accepted, *self.columns)}
        found = self.present | set(self.heading.mapped)
        found |= {c.name for c in self.accepted if not set(self.names).isdisjoint(spellings(c))}
        names = dict.fromkeys(column.name for column in (*self.columns, *self.accepted))
        absent = [known[name] for name in names if name not in found]
        read = {
            match.column: (self.sources[match.position], match.per_unit) for match in self.heading.matches
        }
        evidence = Evidence(self.layout.name, self.sources[:MOST_HEADERS])
        return guesses(evidence, absent, self.heading.unread_columns, read)

    def advice(self) -> list[Note]:
        """Return the settings that the user can paste if columns are missing."""
        missing = {fault.column for fault in self.faults if fault.code == "missing_column"}
        if not (missing and self.layout.name):
            return []
        guessed = self.heading.guesses
        pointer = paste.see_inspect(self.layout.name)
        if not guessed:
            return [Note(pointer, "paste")] if pointer else []
        missing -= {guess.column.name for guess in guessed}
        unguessed = [column for column in self.columns if column.name in missing and not column.advice]
        section = paste.columns_section(self.layout, guessed, unguessed)
        text = paste.block([section], self.layout.place, bool(self.layout.columns))
        sentences = (f"{self.place}: these are our guesses at its columns.", pointer, text)
        return [Note(" ".join(filter(None, sentences)), "paste")]


def match_header(
    place: str,
    sources: Sequence[FileColumn],
    columns: Sequence[Column],
    accepted: Sequence[Column],
    layout: Layout,
) -> Heading:
    """Find each of our `columns` among the file's, or raise an InputError with all the faults.

    The `accepted` columns are not read by this run, but they are not reported as unread either.
    """
    matcher = _Matcher(place, sources, columns, accepted, layout)
    for key, header in layout.columns.items():
        matcher.take_mapped(key, header)
    for column in sorted(columns, key=lambda column: column.tentative):
        halves = [half.name for half in column.halves]
        if matcher.present.isdisjoint((column.name, *column.yields_to, *halves)):
            matcher.take_by_name(column)
    for key, value in layout.defaults.items():
        matcher.take_default(key, value)
    unread = matcher.unread()
    for column in columns:
        matcher.check_absent(column, unread)

    heading = matcher.heading
    heading.matches.sort(key=lambda match: columns.index(match.column))
    heading.unread = list(dict.fromkeys(source.header for source in unread))
    heading.unread_columns = unread
    if layout.name and unread:
        heading.guess = matcher.guesses
    if matcher.faults:
        raise InputError(*matcher.faults, *matcher.advice())
    return heading
