"""What became of one table: the columns and sheets that were not read, and the rows that took a default."""

from collections import Counter
from dataclasses import dataclass, field

from ..errors import Note, counted, listing, warn
from .faults import Faults
from .formats.blocks import WITHIN_COLUMN
from .headers.layout import Layout, same_header
from .headers.matching import Heading

NAMES_SHOWN = 200


@dataclass
class Account:
    layout: Layout
    faults: Faults
    heading: Heading = field(default_factory=Heading)
    unused: set[str] = field(default_factory=set)  # the headers that are ignored or not read
    other_sheets: tuple[str, ...] = ()
    like_sheets: tuple[str, ...] = ()
    defaulted_rows: Counter[str] = field(default_factory=Counter)  # by the default, as the settings write it
    no_records: list[Note] = field(default_factory=list)  # on the totals and remarks that are left out
    left_out: list[Note] = field(default_factory=list)  # the count of the rows that [keep] leaves out

    def _keys(self) -> dict[str, str]:
        """For each unread header that `[columns]` names, the key that it has there."""
        return {
            header: key
            for header in self.heading.unread
            for key, named in self.layout.columns.items()
            if same_header(header, named)
        }

    def headers_to_ignore(self) -> list[str]:
        """The unread columns that we may offer for `[ignore]`: labels that could be no column of ours."""
        if not self.heading.unread:
            return []
        wanted = {guess.source.header for guess in self.heading.guesses} | set(self._keys())
        labels = [source.header for source in self.heading.unread_columns if source.may_be_ignored]
        return [header for header in labels if header in self.heading.unread and header not in wanted]

    def has_unread_amounts(self) -> bool:
        return not set(self.heading.unread) <= set(self.headers_to_ignore())

    def unread_columns(self) -> str:
        """Such as `columns 'Driver', 'Remarks' of trips.csv`."""
        names = []
        for header in self.heading.unread:
            if key := self._keys().get(header):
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
        return [*self.no_records, *self.heading.warnings, *of_cells]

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
        """For a table that no `InputTables` accounts for."""
        unread = []
        if self.heading.unread:
            unread.append(self.unread_columns())
        if self.other_sheets:
            unread.append(f"the sheets beside {self.faults.place}: {listing(map(repr, self.other_sheets))}")
        if unread:
            warn(Note(f"Not read: {'; '.join(unread)}.", "unread"))
        warn(*self.warnings())
