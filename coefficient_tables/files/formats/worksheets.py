"""The sheets of a workbook. python-calamine reads their values.

Hidden rows, formulas, errors and number formats are read here from the XML of an .xlsx file.
"""

import datetime
import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...errors import InputError, Note
from .sources import ErrorCell, Percentage, Uncalculated, check_size, open_bytes, refused_if_damaged

CellGrid = NDArray[np.object_]
Position = tuple[int, int]  # a row and a column, both counted from 0

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
ZIP_SIGNATURE = b"PK\x03\x04"
DAYS_TO_1904 = 1462
_CELL = rb'<c r="([A-Z]+\d+)"'
_FORMULA = re.compile(_CELL + rb"([^>]*+)>\s*<f\b([^>]*?)(?:/>|>([^<]*))")
_ERROR = re.compile(
    _CELL + rb"""[^>]* t=["']e["'][^>]*(?<!/)>(?:\s*<f[^>]*>(?:[^<]*</f>)?)?\s*(?:<v>([^<]+))?"""
)
_NEGATIVE = re.compile(_CELL + rb"[^>]*+>(?:\s*<f[^>]*>(?:[^<]*</f>)?)?\s*<v>(-[\d.Ee+-]+)<")
_FAR_RIGHT = re.compile(rb'<c r="([A-Z]{2,}\d+)"[^>]*+(?<!/)>')
_HIDDEN_ROW = re.compile(rb"""<row r="(\d+)"[^>]* hidden=["'](?:1|true)""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # the parts of a number format that are shown as they stand
_TRUE = ("1", "true")


class CellRange(NamedTuple):
    """A range of cells. Its rows are numbered as in the sheet, and its columns are counted from 0."""

    rows: range
    columns: range


@dataclass
class Markup:
    """What a sheet's XML says about its cells, beyond their values."""

    hidden_rows: list[int] = field(default_factory=list)
    formulas: dict[Position, str] = field(default_factory=dict)
    text_formulas: set[Position] = field(default_factory=set)  # these formulas may give an empty text
    errors: dict[Position, str] = field(default_factory=dict)
    percentages: list[Position] = field(default_factory=list)
    negatives: dict[Position, float] = field(default_factory=dict)
    awaits_calculation: bool = False  # the program that wrote the workbook left its formulas to Excel
    days_behind: int = 0


class Worksheet(NamedTuple):
    title: str
    is_hidden: bool
    values: Any  # calamine's sheet
    merges: list[CellRange]
    markup: Markup | None  # None in .xls, .xlsb and .ods

    def grid(self) -> CellGrid:
        """Return all the cells from A1, with None for a blank.

        Errors, percentages and formulas with no value become `ErrorCell`, `Percentage` and `Uncalculated`.
        """
        markup = self.markup or Markup()
        rows = self.values.to_python(skip_empty_area=False)
        last = (len(rows) - 1, len(rows[0]) - 1)
        height, width = np.max([last, *markup.formulas, *markup.errors], axis=0) + 1
        grid = np.full((height, width), None, object)
        grid[: last[0] + 1, : last[1] + 1] = rows
        grid[grid == ""] = None
        for at in markup.percentages:
            if at[0] < height and at[1] < width and isinstance(grid[at], int | float) and grid[at]:
                grid[at] = Percentage(grid[at])
        for at, number in markup.negatives.items():
            if isinstance(grid[at], datetime.time):  # calamine drops the sign of a clock time
                grid[at] = datetime.timedelta(days=number)
        for at, text in markup.formulas.items():
            if grid[at] is None and at not in markup.text_formulas:
                grid[at] = Uncalculated(text)
        for at, text in markup.errors.items():
            grid[at] = ErrorCell(text)
        return grid


def column_letters(column: int) -> str:
    """Return the letters of a column that is counted from 0: `A`, ..., `Z`, `AA` and so on."""
    rounds, letter = divmod(column, 26)
    return (column_letters(rounds - 1) if rounds else "") + chr(ord("A") + letter)


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _position(reference: bytes) -> Position:
    """Return the row and the column of an address, both counted from 0: `B3` gives (2, 1)."""
    letters = reference.rstrip(b"0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters)


def _attribute(name: bytes, tag: bytes) -> bytes:
    found = re.search(rb"""\s%b\s*=\s*["']([^"']*)""" % name, tag)
    return found[1] if found else b""


def _as_excel_writes(xml: bytes) -> bytes:
    """Rewrite XML as Excel writes it: tags have no prefix, and each row and cell starts with its address."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:4096]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if not re.search(rb'<(?:c|row)(?! r=")[\s>/]', xml):
        return xml

    row = column = -1

    def numbered(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = _attribute(b"r", tag[0])
        if tag[1] == b"row":
            row = int(stated) - 1 if stated else row + 1
            column = -1
            return b'<row r="%d"%b' % (row + 1, tag[2])
        column = _position(stated)[1] if stated else column + 1
        return b'<c r="%b%d"%b' % (column_letters(column).encode(), row + 1, tag[2])

    return re.sub(rb"<(row|c)\b([^>]*)", numbered, xml)


def _check_area(xml: bytes, place: str) -> None:
    """Refuse a sheet whose area is too large.

    calamine makes room for every cell up to the furthest, so one stray cell could fill the memory.
    """
    last_cell = re.compile(_CELL).match(xml, max(xml.rfind(b"<c r=", 0, xml.rfind(b"</c>")), 0))
    if last_cell:
        furthest = [last_cell[1], *_FAR_RIGHT.findall(xml)]
        rightmost = max(furthest, key=lambda reference: _position(reference)[1])
        area = (_position(last_cell[1])[0] + 1) * (_position(rightmost)[1] + 1)
        repair = f"delete stray cells, such as {rightmost.decode()} or {last_cell[1].decode()}"
        limits.check(place, area, limits.SHEET_CELLS, "cells", repair)


def _note_formulas(xml: bytes, markup: Markup, place: str) -> None:
    """Record each cell's formula. Only the first cell of an array or a shared formula stores the text."""
    shared: dict[bytes, str] = {}
    for reference, cell, options, formula in _FORMULA.findall(xml):
        text = "=" + html.unescape(formula.decode())
        if b"shared" in options:
            text = shared.setdefault(_attribute(b"si", options), text)
        top, left = bottom, right = _position(reference)
        if b"array" in options or b"dataTable" in options:
            bottom, right = _position(_attribute(b"ref", options).rpartition(b":")[2] or reference)
            limits.check(place, (bottom + 1) * (right + 1), limits.SHEET_CELLS, "cells", f"shorten {text}")
        covered = [(row, at) for row in range(top, bottom + 1) for at in range(left, right + 1)]
        markup.formulas.update(dict.fromkeys(covered, text))
        if b"str" in cell.lower():
            markup.text_formulas.update(covered)


def _markup(xml: bytes, percent_styles: list[bytes], place: str) -> Markup:
    """Read a sheet's markup. Each pattern is tried only if a quicker search shows that it may be found."""
    xml = _as_excel_writes(xml)
    _check_area(xml, place)
    markup = Markup()
    if b"hidden=" in xml:
        markup.hidden_rows = [int(number) for number in _HIDDEN_ROW.findall(xml)]
    if b"</f>" in xml or b"<f " in xml:
        _note_formulas(xml, markup, place)
    if b'"e"' in xml or b"'e'" in xml:
        markup.errors = {_position(at): text.decode() or "#VALUE!" for at, text in _ERROR.findall(xml)}
    if b"<v>-" in xml:
        markup.negatives = {_position(at): float(number) for at, number in _NEGATIVE.findall(xml)}
    if percent_styles:
        styled = _CELL + rb"""[^>]* s=["'](?:%b)["']""" % b"|".join(percent_styles)
        markup.percentages = [_position(reference) for reference in re.findall(styled, xml)]
    return markup


def _percent_styles(xml: bytes) -> list[bytes]:
    """Return the numbers of the styles that show a cell as a percentage."""
    styles = ElementTree.fromstring(xml)
    codes = {"9": "0%", "10": "0.00%"}
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[entry.get("numFmtId", "")] = _LITERAL.sub("", entry.get("formatCode", ""))
    used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return [b"%d" % n for n, number in enumerate(used) if "%" in codes.get(number, "")]


def _markups(archive: zipfile.ZipFile, place: str) -> dict[str, Markup]:
    """Return the markup of each sheet of an .xlsx file by title, or an empty dict for another format."""
    parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}

    def links(source: str) -> Iterator[tuple[str, str, str]]:
        """Yield the id, the kind and the target of each link from a part of the archive."""
        folder, name = posixpath.split(source)
        listed = parts.get(posixpath.join(folder, "_rels", name + ".rels"))
        for link in ElementTree.fromstring(archive.read(listed)) if listed else ():
            target = posixpath.join(folder, link.attrib["Target"].replace("\\", "/").lower())
            kind = link.attrib["Type"].rpartition("/")[2]
            yield link.attrib["Id"], kind, posixpath.normpath(target).lstrip("/")

    main = next((part for _, kind, part in links("") if kind == "officeDocument"), "xl/workbook.xml")
    if main not in parts or main.endswith(".bin"):
        return {}
    book = ElementTree.fromstring(archive.read(parts[main]))
    options = {key: value for element in book for key, value in element.items()}
    by_id = {link_id: part for link_id, _, part in links(main)}
    by_kind = {kind: parts[part] for _, kind, part in links(main) if part in parts}
    if "sharedStrings" in by_kind:
        archive.read(by_kind["sharedStrings"])  # this tests its checksum
    percent_styles = _percent_styles(archive.read(by_kind["styles"])) if "styles" in by_kind else []
    markups = {}
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        title = entry.attrib["name"]
        part = by_id.get(next((value for key, value in entry.items() if key.endswith("}id")), ""))
        if part:
            markup = _markup(archive.read(parts[part]), percent_styles, f"{place}, sheet {title}")
            markup.awaits_calculation = options.get("fullCalcOnLoad") in _TRUE
            markup.days_behind = DAYS_TO_1904 if options.get("date1904") in _TRUE else 0
            markups[title] = markup
    return markups


@lru_cache(maxsize=1)
def _worksheets(data: bytes, place: str) -> dict[str, Worksheet]:
    """Parse a workbook. The last workbook is cached, because each of its tables is read separately."""
    import python_calamine as calamine

    markups = {}
    if not data.startswith(OLE_SIGNATURE):
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(part.file_size for part in archive.infolist())
        limits.check(place, size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", "save its sheets as CSV")
        markups = _markups(archive, place)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for entry in book.sheets_metadata:
        if entry.typ == calamine.SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_name(entry.name)
            merges = [
                CellRange(range(top + 1, bottom + 2), range(left, right + 1))
                for (top, left), (bottom, right) in values.merged_cell_ranges or ()
            ]
            is_hidden = entry.visible != calamine.SheetVisibleEnum.Visible
            sheets[entry.name] = Worksheet(entry.name, is_hidden, values, merges, markups.get(entry.name))
    if not sheets:
        raise InputError(Note(f"{place}: the workbook has no sheet of cells; add one", "no_table"))
    return sheets


def read_worksheets(path: Path) -> dict[str, Worksheet]:
    """Return a workbook's sheets by title. The file's contents decide its format, whatever its suffix."""
    check_size(path, limits.FILE_BYTES)
    with open_bytes(path) as file:
        data = file.read()
    try:
        with refused_if_damaged(path, "workbook"):
            return _worksheets(data, str(path))
    except InputError as error:
        if not (data.startswith(OLE_SIGNATURE) and error.has("damaged_file")):
            raise
    cause = f"{path}: the workbook has a password, or is damaged; save it again with no password"
    raise InputError(Note(cause, "unknown_format"))
