"""All the input tables of one run, with one report of the columns, sheets and files that were not read."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import Note, listing, warn
from .columns import Column, Layout, same_header
from .faults import Faults
from .folder import Folder, is_listed
from .formats.blocks import WORKBOOK_SUFFIXES
from .formats.sources import Sheet, Source, place_of
from .headers import paste
from .matrix import read_matrix
from .reading import Accepted, read_table, stream_table
from .table import NAMES_SHOWN, ReadingLog, Table

_MONTHLY_TABLES = ("trips", "shipments", "lookups", "fuel_card")  # often kept in one sheet for each month


def _named(noun: str, names: Sequence[str], place: object) -> str:
    plural = "" if len(names) == 1 else "s"
    return f"{noun}{plural} {listing(map(repr, names), NAMES_SHOWN)} of {place}"


class InputTables:
    """The tables of a run, each read in its layout. `ignore` is the section `[ignore]` of the settings."""

    def __init__(self, layouts: Mapping[str, Layout], ignore: Mapping[str, Sequence[str]]) -> None:
        self._layouts = layouts
        self._ignore = ignore
        self._logs: dict[str, ReadingLog] = {}
        self._sources: dict[str, Source] = {}
        self._folder: Folder | None = None
        self._also_read: list[Path] = []

    def _open(self, name: str, source: Source) -> ReadingLog:
        self._sources[name] = source
        self._logs[name] = ReadingLog(self._layouts[name], Faults(place_of(source)))
        return self._logs[name]

    def read(
        self, name: str, source: Source, columns: Sequence[Column], accepted: Accepted = (), **options: Any
    ) -> Table:
        """Read a whole table. Columns that are `accepted` count as read. `options` go to `read_table`."""
        return read_table(source, columns, accepted=accepted, log=self._open(name, source), **options)

    def stream(
        self,
        name: str,
        source: Source,
        columns: Sequence[Column],
        accepted: Accepted = (),
        size: int | None = None,
    ) -> Iterator[Table]:
        return stream_table(source, columns, accepted=accepted, log=self._open(name, source), size=size)

    def matrix(
        self, name: str, source: Source, ids: Sequence[str], column: Column, **options: bool
    ) -> NDArray[np.float64]:
        """Read a number for each pair of ids. `options` go to `read_matrix`."""
        return read_matrix(source, ids, column, log=self._open(name, source), **options)

    def share_columns(self, first: str, second: str) -> None:
        """Record that two tables came from one file, so a column is unread only if neither table read it."""
        one, other = self._logs[first].heading, self._logs[second].heading
        one.unread = [header for header in one.unread if header in other.unread]
        other.unread = []

    def leave_unread(self, name: str, column: str) -> None:
        """Mark a column as not read after all, because its cells turned out to mean something else."""
        log = self._logs[name]
        header = log.heading.headers[column]
        if not any(same_header(header, kept) for kept in log.layout.keep):
            log.heading.unread.append(header)

    def folder(self, folder: Folder, also_read: Iterable[str | os.PathLike[str]] = ()) -> None:
        """Include a folder's files or sheets in the report. A table that the folder found counts as read."""
        self._folder = folder
        self._also_read += map(Path, also_read)

    def _unread_files(self) -> list[str]:
        if self._folder is None:
            return []
        read = [*self._also_read]
        read += [Path(source) for source in self._sources.values() if isinstance(source, str | os.PathLike)]
        names = self._folder.other_files(read)
        return [name for name in names if not is_listed(name, self._ignore.get("files", ()))]

    def _unread_sheets(self) -> dict[str, list[str]]:
        """Return the unread sheets of each workbook. A sheet counts as read if any of the tables reads it."""
        left: dict[object, list[str]] = {}
        places: dict[object, str] = {}
        if self._folder and self._folder.other_sheets():
            book = self._folder.path.resolve()
            left[book] = self._folder.other_sheets()
            places[book] = str(self._folder.path)
        for name, source in self._sources.items():
            others = self._logs[name].other_sheets
            is_file = (
                isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in WORKBOOK_SUFFIXES
            )
            if is_file or others:
                key = Path(source).resolve() if isinstance(source, str | os.PathLike) else name
                left[key] = [sheet for sheet in left.get(key, others) if sheet in others]
                places.setdefault(key, place_of(source))
        for source in self._sources.values():
            if isinstance(source, Sheet) and source.name in left.get(source.path.resolve(), ()):
                left[source.path.resolve()].remove(source.name)
        ignored = self._ignore.get("sheets", ())
        unread = {
            places[key]: [s for s in sheets if not is_listed(s, ignored)] for key, sheets in left.items()
        }
        return {place: sheets for place, sheets in unread.items() if sheets}

    def unread(self) -> dict[str, Any]:
        """Return the columns, sheets and files that were not read, under their keys in a result's JSON."""
        return {
            "unread_columns": {name: list(log.heading.unread) for name, log in self._logs.items()},
            "unread_sheets": [sheet for sheets in self._unread_sheets().values() for sheet in sheets],
            "unread_files": self._unread_files(),
        }

    def _unread_note(self) -> Note | None:
        parts = [log.unread_columns() for log in self._logs.values() if log.heading.unread]
        parts += [_named("sheet", sheets, place) for place, sheets in self._unread_sheets().items()]
        files = self._unread_files()
        if self._folder and files:
            parts.append(_named("file", files, self._folder.path.resolve().name))
        return Note(f"Not read: {'; '.join(parts)}.", "unread") if parts else None

    def _sheets_to_join(self, unread: Sequence[str]) -> dict[str, list[str]]:
        """Find the tables that seem to continue in `unread` sheets, and return all the sheets of each."""
        return {
            name: [sheet for sheet in log.like_sheets if sheet in unread or sheet not in log.other_sheets]
            for name, log in self._logs.items()
            if name in _MONTHLY_TABLES and set(log.like_sheets) & set(log.other_sheets) & set(unread)
        }

    def _block_to_paste(self) -> str:
        """Draft the sections of the settings that would read or ignore whatever was not read."""
        sections = []
        replaces = False
        unread = self.unread()
        to_ignore = {"sheets": unread["unread_sheets"], "files": unread["unread_files"]}
        if to_join := self._sheets_to_join(unread["unread_sheets"]):
            named = {name: layout.sheets for name, layout in self._layouts.items() if layout.sheets}
            sections.append(paste.sheets_section({**named, **to_join}))
            replaces = bool(named)
            joined = {sheet for sheets in to_join.values() for sheet in sheets}
            to_ignore["sheets"] = [sheet for sheet in to_ignore["sheets"] if sheet not in joined]
        for name, log in self._logs.items():
            to_ignore[name] = log.headers_to_ignore()
            if log.heading.unread and log.heading.guesses:
                sections.append(paste.columns_section(log.layout, log.heading.guesses))
                replaces |= bool(log.layout.columns)
        if any(to_ignore.values()):
            keys = dict.fromkeys([*self._ignore, *to_ignore])
            merged = {key: [*self._ignore.get(key, ()), *to_ignore.get(key, ())] for key in keys}
            sections.append(paste.ignore_section(merged))
            replaces |= bool(self._ignore)
        return paste.block(sections, self._layouts["trips"].place, replaces) if sections else ""

    def _advice(self) -> str:
        """Word the advice that follows the list of what was not read."""
        sentences = ["The result takes no account of what was not read."]
        with_amounts = [name for name, log in self._logs.items() if log.has_unread_amounts()]
        if "links" in self._logs and self._logs["links"].heading.unread:
            sentences.append("If a column of the links counts vehicles, the mix needs a class of its name.")
        elif with_amounts:
            sentences.append(paste.see_inspect(with_amounts[0]))
        return " ".join(filter(None, [*sentences, self._block_to_paste()]))

    def report(self, unread: bool = True) -> list[Note]:
        """Warn once of all that was not read, issue each table's warnings, and return the result's notes.

        If `unread` is false, the columns, sheets and files that were not read are left out of the report.
        """
        named = self._unread_note() if unread else None
        if named:
            warn(Note(f"{named} {self._advice()}", "unread"))
        warnings = [warning for log in self._logs.values() for warning in log.warnings()]
        warn(*warnings)
        left_out = [note for log in self._logs.values() for note in log.left_out]
        defaults = [note for log in self._logs.values() for note in log.defaults()]
        return [*filter(None, [named]), *warnings, *left_out, *defaults]
