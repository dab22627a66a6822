"""A problem folder: a directory of CSV files, or one workbook with a sheet per table."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Protocol

from ..errors import InputError, Note, suggestion
from .columns import TABLES, plain
from .formats.blocks import PARQUET_SUFFIXES, WORKBOOK_SUFFIXES
from .formats.records import JSON_SUFFIXES
from .formats.sources import Sheet
from .formats.worksheets import read_worksheets
from .headers.paste import quoted

_TABLE_SUFFIXES = (".csv", ".tsv", ".toml", ".parquet", ".xlsx", ".xlsm")
_INPUTS = ("stops", "fleet", "distances", "durations", "speed_limits", "tolls", "service_times", "settings")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")


class TableLocations(Protocol):
    """The sections of the settings that say which files and sheets hold the tables, and which to ignore."""

    @property
    def table_files(self) -> Mapping[str, str]: ...
    @property
    def sheets(self) -> Mapping[str, tuple[str, ...]]: ...
    @property
    def ignore(self) -> Mapping[str, tuple[str, ...]]: ...


def is_listed(name: str, patterns: Sequence[str]) -> bool:
    """Tell whether the name of a file or sheet fits any of the patterns, in which `*` stands for any text."""
    name = name.casefold().rstrip("/")
    folded = (pattern.casefold().rstrip("/") for pattern in patterns)
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in folded)


def _table_files(files: Sequence[Path]) -> list[Path]:
    """Return the files that may be tables.

    An .xls, .xlsb or .ods file beside a CSV of the same name is taken to be the CSV's origin, so it counts
    only if it stands alone. The same holds for a JSON file, which counts only for stops and fleets, because
    `distances.json` is often the raw answer of a routing server.
    """
    tables = [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES]
    lacking = {*TABLES, "settings"} - {plain(file.stem) for file in tables}
    for file in files:
        is_records = file.suffix.lower() in JSON_SUFFIXES and plain(file.stem) in ("stops", "fleet")
        if plain(file.stem) in lacking and (is_records or file.suffix.lower() in WORKBOOK_SUFFIXES):
            tables.append(file)
    return tables


class Folder:
    """The tables of a directory or a workbook, found by name. It remembers which tables were asked for."""

    def __init__(self, path: str | os.PathLike[str], settings: TableLocations | None = None) -> None:
        self.path = Path(path)
        self._files = settings.table_files if settings else {}
        self._sheets = settings.sheets if settings else {}
        self._ignore = settings.ignore if settings else {}
        self._entries: list[Path] = []
        self._parts: list[tuple[str, Path | Sheet]]
        self._found: set[Path | Sheet] = set()
        if self.path.is_dir():
            self._entries = self._listed()
            self._parts = [(plain(file.stem), file) for file in _table_files(self._entries)]
        elif self.path.suffix.lower() in WORKBOOK_SUFFIXES:
            titles = read_worksheets(self.path)
            self._parts = [(plain(title).removesuffix("_csv"), Sheet(self.path, title)) for title in titles]
        else:
            cause = (
                f"{path}: no such folder or .xlsx workbook; check the name, or write an example "
                "with `routing example FOLDER`"
            )
            raise InputError(Note(cause, "missing_file"))

    def _listed(self) -> list[Path]:
        """List the directory, without hidden files, spreadsheets' lock files and the system's own files."""
        try:
            entries = sorted(self.path.iterdir())
        except OSError as error:
            cause = Note(
                f"{self.path}: cannot be read ({error.strerror}); check its permissions", "unreadable_file"
            )
            raise InputError(cause) from None
        return [
            e for e in entries if not e.name.startswith((".", "~")) and e.name.lower() not in _SYSTEM_FILES
        ]

    @classmethod
    def holding(cls, source: object, name: str) -> "Folder | None":
        """Return `source` as a problem folder, or None if `source` is the table `name` itself."""
        if not isinstance(source, str | os.PathLike):
            return None
        path = Path(source)
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            folder = cls(path)
            return folder if folder.find(name) or folder.find("settings") else None
        if path.suffix.lower() in PARQUET_SUFFIXES:
            return None
        return cls(path) if path.is_dir() or not path.suffix else None

    def _is_assigned(self, part: Path | Sheet, except_for: str = "") -> bool:
        """Tell whether the settings ignore a file or sheet, or assign it to any table but `except_for`."""
        if isinstance(part, Sheet):
            named = [
                sheet for table, sheets in self._sheets.items() if table != except_for for sheet in sheets
            ]
            return is_listed(part.name, [*self._ignore.get("sheets", ()), *named])
        named = [file for table, file in self._files.items() if table != except_for]
        return is_listed(part.name, [*self._ignore.get("files", ()), *named])

    def _named_file(self, name: str) -> Path:
        file = (self.path if self.path.is_dir() else self.path.parent) / self._files[name]
        if not file.exists():
            repair = suggestion(file.name, (e.name for e in self._entries)) if self._entries else "check it"
            raise InputError(Note(f"{file}: no such file, though [files] names it; {repair}", "missing_file"))
        return file

    def _by_name(self, name: str) -> Path | Sheet | None:
        sharer = "durations" if name == "distances" else ""  # one list may hold distances and durations
        parts = [
            (known, p) for known, p in self._parts if name == "settings" or not self._is_assigned(p, sharer)
        ]
        found = [part for known, part in parts if known == name]
        if len(found) > 1:
            raise InputError(Note(f"{found[0]} and {found[1]} are the same table; keep one", "two_tables"))
        near = [part for known, part in parts if difflib.get_close_matches(known, [name], cutoff=0.85)]
        # A table called `duration` may be about anything, so it is reported as unread and not refused.
        if near and not found and name != "durations":
            cause = f"{near[0]}: the name is not known; rename it to {name!r}, or move it away"
            raise InputError(Note(cause, "misspelt_table"))
        return found[0] if found else None

    def has(self, name: str) -> bool:
        """Tell whether the folder has this table. Asking neither counts as reading it nor raises an error."""
        if name in self._files or (name in self._sheets and not self.path.is_dir()):
            return True
        return any(known == name and not self._is_assigned(part) for known, part in self._parts)

    def find(self, name: str) -> Path | Sheet | None:
        """Return an optional table, or None. A misspelt name is an error, or its table would go unread."""
        found: Path | Sheet | None
        if name in self._files:
            found = self._named_file(name)
        elif name in self._sheets and not self.path.is_dir():
            found = self.path  # the table's layout names its sheets
        else:
            found = self._by_name(name)
        if found:
            self._found.add(found)
        return found

    def require(self, name: str) -> Path | Sheet:
        if found := self.find(name):
            return found
        in_directory = self.path.is_dir()
        what = f"{name}.csv" if in_directory else f"the sheet {name!r}"
        text = f"{self.path}: {what} is missing; add it (`routing example FOLDER` shows one)"
        others = [
            part.name
            for known, part in self._parts
            if known not in (*TABLES, "settings") and not self._is_assigned(part)
        ]
        if others:
            section = "files" if in_directory else "sheets"
            lines = [f"# {name} = {quoted(other)}" for other in others[:10]]
            if len(lines) == 1:
                lines = [lines[0].removeprefix("# ")]
            text += (
                f". If it has another name, say so in the settings:\n\n[{section}]\n"
                + "\n".join(lines)
                + "\n"
            )
        raise InputError(Note(text, "missing_table"))

    def other_files(self, read: Iterable[Path] = ()) -> list[str]:
        """Name the files and directories that no table came from and that are not in `read`."""
        if not self._entries:
            return []
        paths = [*read, *(part for part in self._found if isinstance(part, Path))]
        resolved = [path.resolve() for path in set(paths)]
        known = {place for path in resolved for place in (path, *path.parents)}
        others = [entry for entry in self._entries if entry.resolve() not in known]
        return [f"{entry.name}/" if entry.is_dir() else entry.name for entry in others]

    def other_sheets(self) -> list[str]:
        """Return the names of the workbook's sheets that were not asked for."""
        return [part.name for _, part in self._parts if isinstance(part, Sheet) and part not in self._found]

    def inputs(self) -> list[Path]:
        """Return the folder's input files, which no output may replace."""
        if not self.path.is_dir():
            return [self.path, *(self.path.parent / file for file in self._files.values())]
        tables = [Path(str(part)) for name, part in self._parts if name in _INPUTS]
        return [*tables, *(self.path / file for file in self._files.values())]
