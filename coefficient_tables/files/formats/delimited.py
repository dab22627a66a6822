"""The reader of delimited text, such as CSV. It finds the delimiter and header; pyarrow parses the rows.

One rule of quoting holds everywhere. A quotation mark opens a quoted cell only at the cell's start, which
spaces may precede. So the mark in `12" pipes` is plain text.
"""

import csv
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import IO, Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ... import limits
from ...errors import InputError, Note
from ..faults import Faults
from ..text_columns import from_arrow
from .sources import HEADER_CANDIDATES, CellBlock, HeaderScore, find_header

ROWS_ABOVE_HEADER = 20_000
BLOCK_CHARACTERS = 8_000_000  # each block costs some milliseconds, whatever its size
STAND_IN = "\x1f"  # replaces a delimiter such as §, because pyarrow accepts only ASCII delimiters
END_OF_FILE = "\x1a"  # written by DOS programs and by Windows' `copy a.csv+b.csv`
_KEPT_AS_TEXT = r'^="([^"]*)"$'  # exports write ="007" so that a spreadsheet keeps the zeros


class _HeaderTrial(NamedTuple):
    """The header that is found at the top of a file when one delimiter is tried."""

    fit: tuple[float, ...]  # the delimiter with the largest fit is chosen
    delimiter: str
    header: list[str]  # empty if there is no table
    row: int  # the header's row number, counted from 1
    lines: range  # the lines that the header takes up, counted from 0


class _ParsedBlock(NamedTuple):
    """One block's text, and the cells that were parsed from that text."""

    text: str
    cells: pd.DataFrame
    uneven: dict[int, list[str]]  # the rows with too few or too many cells, by their position in the block


def _lines(file: IO[str]) -> Iterator[str]:
    return iter(lambda: file.readline(limits.LINE_CHARACTERS + 1), "")


def _unwrapped(row: list[str], delimiter: str) -> list[str]:
    """Split a row that is one quoted cell, as a spreadsheet saves it after opening a CSV as one column."""
    if len(row) != 1 or delimiter not in row[0] or "\n" in row[0]:
        return row
    return next(csv.reader(row, delimiter=delimiter, skipinitialspace=True))


def _try_delimiter(file: IO[str], skipped: int, delimiter: str, score: HeaderScore) -> _HeaderTrial:
    """Split the top of the file at one delimiter, and find the header and how well that delimiter fits."""
    file.seek(0)
    reader = csv.reader(islice(_lines(file), skipped, None), delimiter=delimiter, skipinitialspace=True)
    rows = []
    starts = [skipped]
    filled = 0
    try:
        for row in islice(reader, ROWS_ABOVE_HEADER):
            rows.append([cell.strip().strip('"') for cell in _unwrapped(row, delimiter)])
            starts.append(skipped + reader.line_num)
            if any(row) and not row[0].startswith("#"):
                filled += 1
            if filled > HEADER_CANDIDATES:
                break
    except csv.Error:
        pass  # If this is the right delimiter, the pass that reads the cells reports the row.
    points, at = find_header(rows, score)
    if points < 0:
        return _HeaderTrial((), delimiter, [], 0, range(0))
    width = len(rows[at])
    as_wide = sum(len(row) == width for row in rows[at:]) if width > 1 else 0
    fit = (int(points), as_wide, points, width)
    return _HeaderTrial(fit, delimiter, rows[at], at + 1, range(starts[at], starts[at + 1]))


def _quoted_cells(delimiter: str) -> re.Pattern[str]:
    """Return a pattern for a quoted cell. Its groups are the quoted part, any closing mark, and the rest."""
    within = rf"[^{re.escape(delimiter)}\n]"
    return re.compile(rf'(?<!{within}) *+("[^"]*+(?:""[^"]*+)*+)("?)({within}*+)')


def _ends_in_quotes(text: str, delimiter: str) -> bool:
    """Tell whether the text ends inside a quoted cell. pyarrow matches the pattern much faster than `re`."""
    if '"' not in text:
        return False
    ends = rf"\x{{{ord(delimiter):x}}}\n"
    cell = rf' *(?:"(?:[^"]|"")*"(?:[^"{ends}][^{ends}]*)?|[^" {ends}][^{ends}]*)?'
    cells = pa.array([text], pa.large_string())
    return not pc.match_substring_regex(cells, rf"\A(?:{cell}[{ends}])*{cell}\z")[0].as_py()


def _block_text(file: IO[str], size: int, delimiter: str, place: str) -> str:
    """Read about `size` characters, up to the end of a row. A quoted cell that is too long is cut off."""
    parts = [file.read(size) + next(_lines(file), "")]
    is_open = _ends_in_quotes(parts[0], delimiter)
    added = 0
    while is_open and added <= limits.LINE_CHARACTERS and (line := next(_lines(file), "")):
        parts.append(line)
        added += len(line)
        is_open = '"' not in line or _ends_in_quotes('"' + line, delimiter)
    text = "".join(parts).removesuffix(END_OF_FILE)
    start = 0
    while len(text) - start > limits.LINE_CHARACTERS:
        end = text.rfind("\n", start, start + limits.LINE_CHARACTERS + 1)
        if end < 0:
            cause = (
                f"{place}: a line is over the limit of {limits.LINE_CHARACTERS:,} characters; "
                "save the table as CSV"
            )
            raise InputError(Note(cause, "over_limit"))
        start = end + 1
    if "\ufeff" in text:  # each of several files that were joined may start with a byte-order mark
        text = re.sub("(?m)^\ufeff+", "", text)
    return text


def _parsed(text: str, delimiter: str, width: int) -> _ParsedBlock:
    """Parse a block's text. Every row gets the header's width, and cells lose their leading spaces."""
    from pyarrow import csv as arrow

    texts: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        texts[row.number - 1] = row.text.replace(mark, delimiter)
        return "skip"

    has_spaces = " " in text
    bare = text
    if has_spaces and '"' in text and re.search(rf' "(?<![^ \n{re.escape(delimiter)}] ")', text):
        bare = _quoted_cells(delimiter).sub(r"\1\2\3", text)
    mark = delimiter if delimiter.isascii() else STAND_IN
    data = bare.replace(delimiter, mark).encode()
    names = [str(at) for at in range(width)]
    schema = pa.schema(dict.fromkeys(names, pa.large_string()))
    table = schema.empty_table()
    if data:
        table = arrow.read_csv(
            pa.py_buffer(data),
            arrow.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            arrow.ParseOptions(
                delimiter=mark,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow.ConvertOptions(column_types=schema, check_utf8=False),
        )
    uneven = {n: _cells_of(row, delimiter, width) for n, row in texts.items()}
    if uneven:
        columns = zip(*((row + [""] * width)[:width] for row in uneven.values()), strict=True)
        is_uneven = np.isin(np.arange(len(table) + len(uneven)), list(uneven))
        places = np.argsort(is_uneven, kind="stable")
        table = pa.concat_tables([table, pa.table(list(columns), schema=schema)]).take(np.argsort(places))
    if mark != delimiter:
        table = pa.table([pc.replace_substring(c, mark, delimiter) for c in table.columns], names)
    if has_spaces:
        for at, column in enumerate(table.columns):
            if pc.any(pc.starts_with(column, " ")).as_py():
                table = table.set_column(at, names[at], pc.ascii_ltrim(column, " "))
    return _ParsedBlock(text, from_arrow(table).set_axis(range(width), axis=1), uneven)


def _cells_of(text: str, delimiter: str, width: int) -> list[str]:
    """Split a row that pyarrow set aside because the row has too few or too many cells."""
    try:
        row = next(csv.reader([text], delimiter=delimiter))
        inner = _unwrapped(row, delimiter)
    except csv.Error:  # a cell is longer than the csv module allows
        return text.split(delimiter)
    return inner if len(inner) == width else row


def _parsed_ahead(file: IO[str], size: int, top: _HeaderTrial, place: str) -> Iterator[_ParsedBlock]:
    """Yield at least one parsed block. A thread parses the next block while the caller works."""

    def following() -> _ParsedBlock:
        return _parsed(_block_text(file, size, top.delimiter, place), top.delimiter, len(top.header))

    rows = following()
    with ThreadPoolExecutor(1) as thread:
        while True:
            coming = thread.submit(following)
            yield rows
            rows = coming.result()
            if not rows.text:
                return


def _refuse_open_quote(before: str, top: _HeaderTrial, first: int, place: str) -> NoReturn:
    row = first + len(_parsed(before + "x", top.delimiter, len(top.header)).cells) - 1
    cause = "a quotation mark is not closed, or the file is cut short; close it or save the file again"
    raise InputError(Note(f"{place}, row {row}: {cause}", "open_quote"))


def _check_quotes(text: str, cells: pd.DataFrame, top: _HeaderTrial, first: int, faults: Faults) -> None:
    """Look for a stray quotation mark, which makes one cell of all the rows up to the next mark."""
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    has_broken_cells = text.count("\n", 0, -1) >= len(cells)
    if not has_broken_cells and not _ends_in_quotes(last_line, top.delimiter):
        return
    for cell in _quoted_cells(top.delimiter).finditer(text):
        quoted, closing, rest = cell.groups()
        ran_into_another = "\n" in quoted and rest.count('"') % 2
        if not closing or ran_into_another or len(quoted) > limits.LINE_CHARACTERS:
            _refuse_open_quote(text[: cell.start()], top, first, faults.place)
    least = max(len(top.header) - 1, 2)
    cause = (
        "the cell {} runs over several lines that look like rows, and was read as one cell; "
        "if they are rows, remove the quotation mark at its start"
    )
    broken = pd.concat(column[column.str.contains("\n", regex=False)] for _, column in cells.items())
    broken = broken.sort_index(kind="stable").rename(None)
    faults.add_warning(broken, [cell.count(top.delimiter) >= least for cell in broken], cause, "rows_in_cell")


def _check_widths(rows: _ParsedBlock, top: _HeaderTrial, first: int, faults: Faults) -> None:
    """Record a fault for each row with too many cells, and for a last row that looks cut short."""
    width = len(top.header)
    too_long = [first + n for n, row in rows.uneven.items() if any(cell.strip() for cell in row[width:])]
    if too_long:
        cause = (
            f"the row has more cells than the header's {width}; put a cell with {top.delimiter!r} in quotes"
        )
        named = pd.Series("", too_long, name=str(width + 1))
        faults.add(named, np.ones(len(named), bool), Note(cause, "extra_cells"))
    last = rows.uneven.get(len(rows.cells) - 1, [])
    if any(cell.strip() for cell in last) and len(last) < width and not rows.text.endswith("\n"):
        cause = (
            f"the file looks cut short: its last row, {first + len(rows.cells) - 1}, has {len(last)} of "
            f"{width} cells and no line end; save it again, or complete the row"
        )
        faults.add_whole(Note(cause, "cut_short"))


def delimited_blocks(
    file: IO[str], score: HeaderScore, faults: Faults, size: int | None
) -> Iterator[CellBlock]:
    """Yield the rows in blocks of about `size` characters. The size changes no cell and no fault."""
    declared = re.fullmatch(r'"?sep=([^"\n])"?[,;\t]*\n', next(_lines(file), ""), re.IGNORECASE)
    skipped = 1 if declared else 0
    tops = [_try_delimiter(file, skipped, mark, score) for mark in (declared[1] if declared else ",;\t|")]
    top = max(tops, key=lambda trial: trial.fit)
    if not top.header:
        cause = f"{faults.place}: the file holds no table; it needs a header and rows"
        raise InputError(Note(cause, "no_table"))
    file.seek(0)
    lines = list(islice(_lines(file), top.lines.stop))
    above = [line.rstrip("\n" + top.delimiter).strip('"') for line in lines[skipped : top.lines.start]]
    first = top.row + 1
    for rows in _parsed_ahead(file, size or BLOCK_CHARACTERS, top, faults.place):
        cells = rows.cells.set_axis(range(first, first + len(rows.cells)))
        if '"' in rows.text:
            _check_quotes(rows.text, cells, top, first, faults)
            if "=" in rows.text and '="' in rows.text:  # searching for one character is quicker
                cells = cells.apply(lambda column: column.str.replace(_KEPT_AS_TEXT, r"\1", regex=True))
        _check_widths(rows, top, first, faults)
        yield CellBlock(above, top.header, top.delimiter, cells)
        first += len(cells)
