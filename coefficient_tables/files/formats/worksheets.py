"""One sheet of a workbook: its cells, and the formulas, merges and hidden rows behind them."""

import datetime
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ... import limits
from ...errors import InputError, Note
from .sources import ErrorCell, Percentage, Uncalculated, foreign_format
from .text import open_bytes

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
RETURN = "_x000D_"  # how a workbook stores the first half of a Windows line end
_TAG = rb"<(?:\w+:)?"
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
_ERROR = re.compile(rb"""t=["']e["']""")
_MERGE = re.compile(_TAG + rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ROW = re.compile(_TAG + rb"row\b([^>]*)>")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_PERCENT_STYLE = re.compile(rb"""<(?:\w+:)?xf [^>]*numFmtId=["'](?:9|10)["']|formatCode=[^>]*%""")
_LITERAL = re.compile(r'"[^"]*"|\\.')  # the parts of a number format that are shown as they stand
_ZEROS = (0, datetime.time(0), datetime.timedelta(0))  # a stored 0, in each format that a cell can have


class CellRange(NamedTuple):
    """A range of cells: rows as the sheet numbers them, columns from 0."""

    rows: range
    columns: range


class Formula(NamedTuple):
    """A formula and the value that the file stores for it."""

    text: str
    value: Any

    @property
    def is_zero(self) -> bool:
        return self.value in _ZEROS


@dataclass(frozen=True)
class Markup:
    """What a sheet's XML says and openpyxl, reading row by row, does not."""

    merges: list[CellRange]
    hidden_rows: list[int]
    has_formulas: bool
    has_special_cells: bool  # errors, percentages or escaped line ends, which bare values do not show
    awaits_calculation: bool  # the program that wrote the workbook left its formulas to Excel


@contextmanager
def open_workbook(path: Path, *, values: bool = True) -> Iterator[Any]:
    from .bare_workbook import bare_workbook  # only a workbook needs openpyxl

    with open_bytes(path) as file, foreign_format(path, ".xlsx workbook"):
        if file.read(len(OLE_SIGNATURE)) == OLE_SIGNATURE:
            cause = (
                f"{path}: the workbook has a password, or is an old .xls; save it as .xlsx with no password"
            )
            raise InputError(Note(cause, "unknown_format"))
        size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        limits.check(path, size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", "save its sheets as CSV")
        yield bare_workbook(file, values=values)


def _span(reference: str) -> CellRange:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return CellRange(range(top, bottom + 1), range(left - 1, right))


def _links(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[dict[str, str], str]]:
    """The attributes of each link from a part of the archive, and the part that it leads to."""
    folder, name = posixpath.split(part)
    for link in ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", name + ".rels"))):
        yield link.attrib, posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")


def _hidden_rows(xml: bytes) -> list[int]:
    if not _HIDDEN.search(xml):
        return []
    hidden = []
    number = 0
    for row in _ROW.finditer(xml):
        stated = _ROW_NUMBER.search(row[1])
        number = int(stated[1]) if stated else number + 1
        if _HIDDEN.search(row[1]):
            hidden.append(number)
    return hidden


def read_markup(path: Path, title: str) -> Markup:
    with zipfile.ZipFile(path) as archive:
        main = next(part for link, part in _links(archive, "") if link["Type"].endswith("/officeDocument"))
        contents = archive.read(main)
        entries = ElementTree.fromstring(contents).iterfind("{*}sheets/{*}sheet")
        entry = next(entry for entry in entries if entry.get("name") == title)
        link_id = next(value for key, value in entry.items() if key.endswith("}id"))
        xml = archive.read(next(part for link, part in _links(archive, main) if link["Id"] == link_id))
        shared = {link["Type"].rpartition("/")[2]: part for link, part in _links(archive, main)}
        styles = archive.read(shared["styles"]) if "styles" in shared else b""
        strings = archive.read(shared["sharedStrings"]) if "sharedStrings" in shared else xml
    references = _MERGE.findall(xml) if b"mergeCell" in xml else []
    return Markup(
        merges=[_span(reference.decode()) for reference in references],
        hidden_rows=_hidden_rows(xml),
        has_formulas=bool(_FORMULA.search(xml)),
        has_special_cells=bool(
            _ERROR.search(xml) or _PERCENT_STYLE.search(styles) or RETURN.encode() in strings
        ),
        awaits_calculation=bool(_RECALCULATE.search(contents)),
    )


def stored_rows(page: Any, *, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the table
    return page.iter_rows(values_only=values_only)


def _value(cell: Any) -> Any:
    if isinstance(cell.value, str):
        return cell.value.replace(RETURN, "")
    is_percentage = cell.data_type == "n" and cell.value and "%" in cell.number_format
    if is_percentage and "%" in _LITERAL.sub("", cell.number_format):
        return Percentage(cell.value)
    return cell.value


def _content(cell: Any, formula: str) -> Any:
    if cell.data_type == "e":
        return ErrorCell(cell.value or "#VALUE!")
    if not formula:
        return _value(cell)
    if cell.value is None and cell.data_type == "n":
        return Uncalculated(formula)
    return Formula(formula, _value(cell))


def _formula_rows(page: Any) -> Iterator[dict[int, str]]:
    """Each row's formulas by column. An array formula is stored in its first cell, and holds for all."""
    arrays: list[tuple[CellRange, str]] = []
    for number, cells in enumerate(stored_rows(page, values_only=False), 1):
        formulas = {}
        for at, cell in enumerate(cells):
            if cell.data_type == "f" and isinstance(cell.value, str):
                formulas[at] = cell.value
            elif cell.data_type == "f":
                arrays.append((_span(cell.value.ref), getattr(cell.value, "text", "=TABLE()")))
        arrays = [(span, text) for span, text in arrays if number in span.rows]
        yield formulas | {at: text for span, text in arrays for at in span.columns}


def sheet_rows(path: Path, page: Any, markup: Markup) -> Iterator[tuple[Any, ...]]:
    """A sheet's rows from the first, with a `Formula`, `Uncalculated` or `ErrorCell` where one applies."""
    if markup.has_formulas:
        with open_workbook(path, values=False) as book:
            rows = zip(stored_rows(page, values_only=False), _formula_rows(book[page.title]), strict=True)
            for cells, formulas in rows:
                yield tuple(_content(cell, formulas.get(at, "")) for at, cell in enumerate(cells))
    elif markup.has_special_cells:
        for cells in stored_rows(page, values_only=False):
            yield tuple(_content(cell, "") for cell in cells)
    else:
        yield from stored_rows(page)
