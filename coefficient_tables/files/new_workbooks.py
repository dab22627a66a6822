"""The writer of Excel workbooks, with one sheet for each table.

The sheets' XML is written here, because openpyxl and XlsxWriter both round a figure to 16 digits,
and a float needs up to 17 to be read back exactly.
"""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError, Note
from .formats.worksheets import column_letters
from .on_disk import PathLike
from .text_columns import arrow_texts, column_names, joined, joined_bytes, value_text

Advance = Callable[[int], object]  # a callback that is told how many more rows have been written
EXCEL_ROWS = 1_048_576
EXCEL_CHARACTERS = 32_767
EXCEL_DIGITS = 15
EXCEL_FIRST_YEAR = 1900
ROWS_AT_ONCE = 10_000
BYTES_PER_CELL = 64  # the most XML that a figure takes
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as the letter A
# A datetime is also a date, so it comes first. A format's position, from 1, is the number of its style.
_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd h:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "h:mm:ss",
    datetime.timedelta: "[hh]:mm:ss",
}
_FIRST_OWN_FORMAT = 164  # lower numbers belong to Excel's built-in formats
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"


class _TextTooLong(Exception):
    """A text has more characters than a cell can hold."""


def _fits_excel(value: Any) -> bool:
    """Tell whether Excel can hold the value as a number or a time.

    Excel has no time zones, no infinity and no dates before 1900. It rounds long whole numbers, such as ids.
    """
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    if isinstance(value, int | np.integer):
        return abs(int(value)) < 10**EXCEL_DIGITS
    if isinstance(value, Decimal):
        return value.is_finite() and abs(value) < 10**EXCEL_DIGITS
    if getattr(value, "tzinfo", None) is not None:
        return False
    if isinstance(value, datetime.date):
        return value.year >= EXCEL_FIRST_YEAR
    return isinstance(value, datetime.time | datetime.timedelta)


def _serial_number(value: Any) -> float:
    """Return a date, a time of day or a duration as the number of days that Excel stores for it."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 86_400
    days: float = 0
    if isinstance(value, datetime.date):
        days = value.toordinal() - datetime.date(1899, 12, 31).toordinal()
        if days >= 60:  # Excel counts a 29 February 1900, which never was
            days += 1
    if isinstance(value, datetime.datetime | datetime.time):
        days += (value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6) / 86_400
    return days


def _cell_ending(value: Any) -> str | None:
    """Return the XML that follows a cell's address, or None for a blank.

    A value that Excel cannot hold as a number or a time is written as text.
    """
    if pd.isna(value) is True:
        return None
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v></c>'
    if not _fits_excel(value):
        text = _NOT_IN_XML.sub("\ufffd", value_text(value))
        if len(text) > EXCEL_CHARACTERS:
            raise _TextTooLong
        text = escape(_LIKE_AN_ESCAPE.sub("_x005F_", text), quote=False).replace("\r", "&#13;")
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' if text else None
    for style, kind in enumerate(_TIME_FORMATS, 1):
        if isinstance(value, kind):
            return f' s="{style}"><v>{_serial_number(value)}</v></c>'
    number = int(value) if isinstance(value, int | np.integer) else float(value)
    return f"><v>{number}</v></c>"


def _cell_endings(column: pd.Series) -> Any:
    """Return the `_cell_ending` of each value in a column, as an Arrow array."""
    if column.dtype == np.float64 and not np.isinf(column).any():
        return joined("><v>", arrow_texts(column.to_numpy()), "</v></c>")
    if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
        # Such a column cannot be factorised: it may hold lists, or both 1 and True, which are equal.
        return arrow_texts([_cell_ending(value) for value in column])
    codes, distinct = pd.factorize(column)
    return arrow_texts([_cell_ending(value) for value in distinct]).take(pa.array(codes, mask=codes < 0))


def _rows_xml(output: PathLike, block: pd.DataFrame, first_row: int) -> bytes:
    row_numbers = arrow_texts(np.arange(first_row, first_row + len(block)))
    cells = []
    for at, name in enumerate(column_names(block)):
        column = block.iloc[:, at]
        try:
            endings = _cell_endings(column)
        except _TextTooLong:
            row = first_row + [len(value_text(value)) > EXCEL_CHARACTERS for value in column].index(True)
            cause = (
                f"{output}, row {row}, column {name}: a cell holds {EXCEL_CHARACTERS:,} "
                "characters, and this text is longer; write .csv or .parquet"
            )
            raise InputError(Note(cause, "over_limit", name)) from None
        cells.append(joined(f'<c r="{column_letters(at)}', row_numbers, '"', endings).fill_null(""))
    return joined_bytes(joined('<row r="', row_numbers, '">', *cells, "</row>"))


def _sheet_xml(output: PathLike, frame: pd.DataFrame, advance: Advance) -> Iterator[bytes]:
    names = column_names(frame)
    yield f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><sheetData>'.encode()
    yield _rows_xml(output, pd.DataFrame([names], columns=names), first_row=1)
    for start in range(0, len(frame), ROWS_AT_ONCE):
        block = frame.iloc[start : start + ROWS_AT_ONCE]
        yield _rows_xml(output, block, first_row=start + 2)
        advance(len(block))
    yield b"</sheetData></worksheet>"


def _styles_xml() -> str:
    """Return the XML of the styles: Excel's default look, and a style for each of the `_TIME_FORMATS`."""
    codes = dict(enumerate(_TIME_FORMATS.values(), _FIRST_OWN_FORMAT))
    formats = "".join(f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for number, code in codes.items())
    plain = 'fontId="0" fillId="0" borderId="0"'
    styles = "".join(
        f'<xf numFmtId="{number}" {plain} xfId="0" applyNumberFormat="1"/>' for number in [0, *codes]
    )
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts count="{len(codes)}">{formats}</numFmts>'
        '<fonts count="1"><font><sz val="11"/><name val="Calibri"/><family val="2"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        f'<cellStyleXfs count="1"><xf numFmtId="0" {plain}/></cellStyleXfs>'
        f'<cellXfs count="{len(codes) + 1}">{styles}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )


def _relations_xml(kinds: Mapping[str, str]) -> str:
    """Return the XML that links to other parts of the archive. `kinds` gives each part's kind by its path."""
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _fixed_parts(sheet_paths: Mapping[str, str]) -> dict[str, str]:
    """Return the XML of every part of the archive except the sheets, by the part's path."""
    kinds = dict.fromkeys(sheet_paths.values(), "worksheet") | {"styles.xml": "styles"}
    content_types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for path, kind in {"workbook.xml": "sheet.main", **kinds}.items()
    )
    sheets = "".join(
        f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(sheet_paths, 1)
    )
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            '<Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{content_types}</Types>'
        ),
        "_rels/.rels": _relations_xml({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
            f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": _relations_xml(kinds),
        "xl/styles.xml": _styles_xml(),
    }


def workbook_bytes(output: PathLike, sheets: Mapping[str, pd.DataFrame], advance: Advance) -> bytes:
    """Return a workbook with a sheet for each table. `output` is the name that messages give the file."""
    paths = {name: f"worksheets/sheet{number}.xml" for number, name in enumerate(sheets, 1)}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for path, xml in _fixed_parts(paths).items():
            archive.writestr(path, _DECLARATION + xml)
        for name, frame in sheets.items():
            # A part of over 2 GiB needs the Zip64 format, which older spreadsheets cannot open.
            is_huge = frame.size * BYTES_PER_CELL + int(frame.memory_usage(deep=True).sum()) >= 2**31
            with archive.open(f"xl/{paths[name]}", "w", force_zip64=is_huge) as part:
                part.writelines(_sheet_xml(output, frame, advance))
    return packed.getvalue()
