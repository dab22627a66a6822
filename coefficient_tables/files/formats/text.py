"""Text files: their encoding, their delimiter, and their cells block by block."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ... import limits
from ...errors import InputError, Note
from ..faults import Faults
from ..text_type import TEXT, from_arrow
from .text_encodings import encoding_of, repair
from .text_repairs import END_OF_FILE, repaired, unwrapped

HeaderScore = Callable[[Sequence[str]], float]
ROWS_ABOVE_HEADER = 20_000
HEADER_CANDIDATES = 30  # the filled rows at the top, among which the header is looked for
BLOCK_CHARACTERS = 8_000_000  # each block costs some milliseconds, whatever its size
ARROW_FROM_CHARACTERS = 100_000


@contextmanager
def open_bytes(path: Path) -> Iterator[Any]:
    """A file, unpacked if its name ends in .gz. A failure to read it is an input error."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(
            Note(f"{path}: no such file; check the name and the folder", "missing_file")
        ) from None
    except (EOFError, zlib.error):
        cause = f"{path}: the file is cut short or damaged; copy or save it again"
        raise InputError(Note(cause, "damaged_file")) from None
    except OSError as error:
        cause = f"{path}: cannot be read ({error.strerror or error}); name a readable file"
        raise InputError(Note(cause, "unreadable_file")) from None


@contextmanager
def open_text(path: Path, legacy: str | None = None, place: str = "") -> Iterator[IO[str]]:
    """`legacy` is the setting `encoding`, and None for a file to which it does not apply."""
    with open_bytes(path) as file:
        encoding = encoding_of(place or str(path), file, legacy)
        file.seek(0)
        try:
            yield io.TextIOWrapper(file, encoding)
        except UnicodeError:
            cause = f"{path}: not readable as text in {encoding}, or cut short; {repair(legacy)}"
            raise InputError(Note(cause, "bad_encoding")) from None


def read_text(path: Path, most_bytes: int) -> str:
    check_size(path, most_bytes)
    with open_text(path) as file:
        return file.read(most_bytes)


def check_size(path: Path, most_bytes: int) -> None:
    if path.is_file():
        limits.check(path, path.stat().st_size, most_bytes, "bytes", "check that it is the right file")


def _block(path: Path, file: IO[str], size: int) -> str:
    """About `size` characters, ending where a row does."""
    parts = [file.read(size)]
    quotes = parts[0].count('"') if '"' in parts[0] else 0  # looking is quicker than counting
    extra = 0
    while line := file.readline(limits.LINE_CHARACTERS + 1):
        limits.check(path, len(line), limits.LINE_CHARACTERS, "characters in a line", "save it as CSV")
        parts.append(line)
        quotes += line.count('"')
        extra += len(line)
        if quotes % 2 == 0 or extra > limits.LINE_CHARACTERS:
            break
    return "".join(parts).removesuffix(END_OF_FILE)


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[float, int]:
    """The best score and the first row that has it, among the rows near the top."""
    filled = (n for n, row in enumerate(rows) if any(row) and not re.match(r"#\s*\w", row[0]))
    return max(
        ((score(rows[n]), n) for n in islice(filled, HEADER_CANDIDATES)), key=lambda x: x[0], default=(-1, 0)
    )


def _top_rows(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows near the top, and the offset in `text` at which each ends."""
    stream = io.StringIO(text)
    rows = []
    ends = []
    filled = 0
    try:
        for row in islice(csv.reader(iter(stream.readline, ""), delimiter=delimiter), ROWS_ABOVE_HEADER):
            rows.append([cell.strip().strip('"') for cell in unwrapped(row, delimiter)])
            ends.append(stream.tell())
            if any(row) and not row[0].startswith("#"):
                filled += 1
            if filled > HEADER_CANDIDATES:
                break
    except csv.Error:
        pass  # If this is the right delimiter, the pass that reads the cells reports the row.
    return rows, ends


def _rows_by_arrow(text: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """The quick way, for a large block whose rows all have the header's width."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    data = text.encode()
    quoted = b'"' in data
    if quoted and (data.count(b'"') % 2 or f'{delimiter} "' in text):
        return None
    names = [str(n) for n in range(width)]
    try:
        table = arrow.read_csv(
            pa.py_buffer(data),
            arrow.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return from_arrow(table).set_axis(range(width), axis=1)


def _rows_by_python(text: str, delimiter: str, width: int, first: int, faults: Faults) -> pd.DataFrame:
    rows: list[list[str]] = []
    strict = text.count('"') % 2 == 1
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict):
            if len(row) == 1 < width:
                inner = unwrapped(row, delimiter)
                if len(inner) == width:
                    row = inner
            if any(cell.strip() for cell in row[width:]):
                cause = Note(
                    f"the row has more cells than the header's {width}; "
                    f"put a cell with {delimiter!r} in quotes",
                    "extra_cells",
                )
                faults.add_row(first + len(rows), str(width + 1), cause)
            rows.append(row)
    except csv.Error:
        message = (
            f"{faults.place}, row {first + len(rows)}: a quotation mark is not closed, or the file is cut "
            "short; close it or save the file again"
        )
        raise InputError(Note(message, "open_quote")) from None
    if rows and not text.endswith("\n") and any(rows[-1]) and len(rows[-1]) < width:
        message = (
            f"the file looks cut short: its last row, {first + len(rows) - 1}, has {len(rows[-1])} of "
            f"{width} cells and no line end; save it again, or complete the row"
        )
        faults.add_whole(Note(message, "cut_short"))
    return pd.DataFrame([(row + [""] * width)[:width] for row in rows], columns=range(width), dtype=TEXT)


def _parsed_ahead(
    texts: Iterator[str], delimiter: str, width: int
) -> Iterator[tuple[str, pd.DataFrame | None]]:
    """Each block with its cells, if the quick way can read it. The next is parsed while the caller works."""

    def parsed() -> tuple[str, pd.DataFrame | None] | None:
        text = next(texts, None)
        if text is None:
            return None
        return text, _rows_by_arrow(text, delimiter, width) if len(text) > ARROW_FROM_CHARACTERS else None

    with ThreadPoolExecutor(1) as thread:
        block = parsed()
        while block:
            coming = thread.submit(parsed)
            yield block
            block = coming.result()


def text_blocks(
    path: Path, score: HeaderScore, faults: Faults, block_size: int | None, encoding: str = ""
) -> Iterator[tuple[list[str], list[str], str, pd.DataFrame]]:
    """The lines over the header, the header, the delimiter, and each block of cells by row number."""
    size = block_size or BLOCK_CHARACTERS
    with open_text(path, encoding, faults.place) as file:
        text = _block(path, file, max(size, 4096))
        declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
        text = text[declared.end() :] if declared else text
        top = text[: 4 * limits.LINE_CHARACTERS]
        trials = {mark: _top_rows(top, mark) for mark in (declared[1] if declared else ",;\t|")}
        headers = {mark: find_header(rows, score) for mark, (rows, _) in trials.items()}
        delimiter = max(headers, key=lambda mark: headers[mark][0])
        rows, ends = trials[delimiter]
        points, at = headers[delimiter]
        if points < 0:
            raise InputError(Note(f"{path}: the file holds no table; it needs a header and rows", "no_table"))
        above = [line.rstrip(delimiter).strip('"') for line in text[: ends[at - 1] if at else 0].splitlines()]
        text = text[ends[at] :]
        first = at + 2  # rows count from 1, and the first follows the header
        width = len(rows[at])
        for part, cells in _parsed_ahead(
            chain([text], iter(lambda: _block(path, file, size), "")), delimiter, width
        ):
            if cells is None:
                cells = _rows_by_python(part, delimiter, width, first, faults)
            cells = cells.set_axis(range(first, first + len(cells)))
            yield above, rows[at], delimiter, repaired(cells, part, rows[at], delimiter, faults)
            first += len(cells)
