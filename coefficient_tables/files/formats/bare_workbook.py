"""openpyxl's reader, shown only cells and their number formats.

It warns of much that we do not read, such as drop-down lists, print areas and named styles. A filter
would silence that for every thread of the process, so those parts are kept from it.
"""

import re
import zipfile
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.xml.constants import ARC_STYLE
from openpyxl.xml.functions import fromstring

_ROOT = re.compile(rb"<((?:\w+:)?worksheet)[\s>]")
_END_OF_CELLS = re.compile(rb"</(?:\w+:)?sheetData\s*>|<(?:\w+:)?sheetData\s*/>")
_LONGEST_TAG = 100


class _UpToLastRow:
    """A sheet's XML, which ends where its cells do. Any other part of the archive is read whole."""

    def __init__(self, part: IO[bytes]) -> None:
        self._part = part
        self._root: re.Match[bytes] | None = None
        self._tail = b""  # of the last reading, in which a tag may have begun
        self._ended = False

    def __enter__(self) -> "_UpToLastRow":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._part.close()

    def read(self, size: int = -1) -> bytes:
        if self._ended:
            return b""
        chunk = self._part.read(size)
        if not self._tail:
            self._root = _ROOT.search(chunk)
        seen = self._tail + chunk
        end = _END_OF_CELLS.search(seen) if b"sheetData" in seen else None
        if end and self._root:
            self._ended = True
            return seen[len(self._tail) : end.end()] + b"</" + self._root[1] + b">"
        self._tail = seen[-_LONGEST_TAG:]
        return chunk


class _Archive(zipfile.ZipFile):
    def open(self, *args: Any, **keywords: Any) -> Any:
        return _UpToLastRow(super().open(*args, **keywords))


def _read_number_formats(archive: zipfile.ZipFile, book: Any) -> None:
    if ARC_STYLE not in archive.namelist():
        return
    styles = Stylesheet.from_tree(fromstring(archive.read(ARC_STYLE)))
    if styles.cell_styles:
        book._cell_styles = styles.cell_styles
        book._number_formats = styles.number_formats
        book._date_formats = styles.date_formats
        book._timedelta_formats = styles.timedelta_formats


def bare_workbook(file: IO[bytes], *, values: bool) -> Any:
    """A read-only workbook, with the stored `values` of its formulas or else their text."""
    reader = ExcelReader(file, read_only=True, data_only=values, keep_links=False)
    reader.archive = _Archive(file)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    _read_number_formats(reader.archive, reader.wb)
    reader.read_worksheets()
    return reader.wb
