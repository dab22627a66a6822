"""The first rows of an unknown file, taken as each of our tables, and the table that fits them best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..errors import unwarned
from ..files import Column, Faults, Layout, Source
from ..files.cells.numbers import Marks
from ..files.columns import plain, spellings
from ..files.formats.blocks import CellBlock, place_of
from ..files.headers.evidence import Evidence
from ..files.headers.file_columns import FileColumn, file_columns
from ..files.headers.guessing import MOST_HEADERS, Guess, guesses
from ..files.headers.layout import same_header
from ..files.headers.matching import Match
from ..files.reading import first_cells
from ..files.rows import Summaries

MOST_ROWS = 20_000  # a longer file is judged by these first rows, and the rest is not read
CANDIDATE_POINTS = 0.4  # beside 1 for a certain column, when the table is chosen
MISSING_POINTS = -0.6  # for a required column with no candidate


class FirstRows(NamedTuple):
    """The start of a file, before we know which table it is."""

    place: str
    columns: list[FileColumn]
    is_whole: bool
    summary_rows: int  # the totals and closing remarks that were left out
    other_sheets: tuple[str, ...]
    like_sheets: tuple[str, ...]

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0


@dataclass(frozen=True)
class InspectedTable:
    """A file taken as one of our tables."""

    file: FirstRows
    layout: Layout
    columns: Sequence[Column]
    guesses: list[Guess]
    mapped: dict[Column, tuple[FileColumn, float]]  # by settings that exist already, with the unit's scale
    evidence: Evidence

    @property
    def name(self) -> str:
        return self.layout.name

    def certain(self, name: str) -> FileColumn | None:
        """The file's column that surely is this one of ours."""
        sources = [source for column, (source, _) in self.mapped.items() if column.name == name]
        sources += [guess.source for guess in self.guesses if guess.column.name == name and not guess.doubt]
        return sources[0] if sources else None

    def largest(self, name: str) -> float:
        """The largest number in a column that is certain, in our unit; NaN if there is none."""
        scales = [*self.mapped.values(), *((g.source, min(g.keys.values(), default=1)) for g in self.guesses)]
        source = self.certain(name)
        if source is None or source.kind != "number":
            return math.nan
        return float(source.values.max()) / next(scale for each, scale in scales if each is source)

    def candidates(self, name: str) -> list[Guess]:
        return [guess for guess in self.guesses if guess.column.name == name]

    def may_have(self, *names: str) -> bool:
        return any(self.certain(name) or self.candidates(name) for name in names)

    def unsettled(self) -> list[Column]:
        """The required columns that are not certain, and that neither a default nor another column spares."""
        defaults = set(map(plain, self.layout.defaults))
        return [
            column
            for column in self.columns
            if column.required
            and not any(map(self.certain, (column.name, *column.spared_by)))
            and defaults.isdisjoint(spellings(column))
        ]

    def missing(self) -> list[Column]:
        """The required columns for which the file has no candidate."""
        return [column for column in self.unsettled() if not self.may_have(column.name, *column.spared_by)]

    def unused(self) -> list[FileColumn]:
        """The file's columns that could be none of ours."""
        used = [*(guess.source for guess in self.guesses), *(source for source, _ in self.mapped.values())]
        return [source for source in self.file.columns if source.header and source not in used]

    def fit(self) -> float:
        """How well this table explains the file."""
        certain = {guess.source for guess in self.guesses if not guess.doubt}
        candidates = {guess.source for guess in self.guesses if guess.naming.whole} - certain
        points = len(self.mapped) + len(certain) + CANDIDATE_POINTS * len(candidates)
        return points + MISSING_POINTS * len(self.missing())


def _summary_rows(block: CellBlock, columns: Sequence[FileColumn], layout: Layout) -> list[int]:
    """The rows of totals and the closing remarks, as a run finds them."""
    kinds: dict[str, Any] = {"text": "text", "date": "date", "moment": "date", "number": "number"}
    matches = [
        Match(Column(source.header, kinds[source.kind]), position, 1.0)
        for position, source in enumerate(columns[:MOST_HEADERS])
        if source.kind in kinds
    ]
    if not (matches and len(block.cells)):
        return []
    summaries = Summaries(matches, Faults(""))
    summaries.see(block.cells)
    has_commas = any(
        source.kind == "number" and source.texts.str.contains(r",\d\d?$").any() for source in columns
    )
    return summaries.left_out([block.cells], Marks({}, block.delimiter, "," if has_commas else "."))


def first_rows(source: Source, tables: Mapping[str, Sequence[Column]], layout: Layout) -> FirstRows:
    """The columns of a file that may be any of these tables, without its totals and closing remarks."""
    known = list(dict.fromkeys(column for columns in tables.values() for column in columns))
    block = first_cells(source, known, layout, MOST_ROWS)
    is_whole = len(block.cells) <= MOST_ROWS
    block = block._replace(cells=block.cells.iloc[:MOST_ROWS])
    columns = file_columns(block, layout, MOST_ROWS)
    with unwarned():
        summaries = _summary_rows(block, columns, layout)
    if summaries:
        columns = file_columns(block._replace(cells=block.cells.drop(summaries)), layout, MOST_ROWS)
    return FirstRows(
        place_of(source), columns, is_whole, len(summaries), block.other_sheets, block.like_sheets
    )


def _as_table(file: FirstRows, columns: Sequence[Column], layout: Layout) -> InspectedTable:
    mapped = {
        column: (source, spellings(column)[plain(key)])
        for key, header in layout.columns.items()
        for column in columns
        for source in file.columns
        if plain(key) in spellings(column) and same_header(source.header, header)
    }
    taken = [source for source, _ in mapped.values()]
    free = [source for source in file.columns if source.header and source not in taken]
    evidence = Evidence(layout.name, file.columns[:MOST_HEADERS])
    found = guesses(evidence, [column for column in columns if column not in mapped], free, mapped)
    headers = [source.header for source in file.columns]
    found = [
        replace(guess, doubt="two columns have this header; rename one")
        if headers.count(guess.source.header) > 1
        else guess
        for guess in found
    ]
    return InspectedTable(file, layout, columns, found, mapped, evidence)


def likeliest_table(
    file: FirstRows, tables: Mapping[str, Sequence[Column]], layouts: Sequence[Layout]
) -> InspectedTable:
    """The file as the table that fits it best. Of tables that fit equally well, the first is taken."""
    return max((_as_table(file, tables[layout.name], layout) for layout in layouts), key=InspectedTable.fit)
