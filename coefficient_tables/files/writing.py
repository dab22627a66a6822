"""The writers of output files: text, JSON, CSV, Excel and Parquet.

An output is written whole or not at all, and never over an input. Figures keep every digit, and a user's text
never becomes a formula.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, Note
from .formats.blocks import stacked
from .new_workbooks import EXCEL_ROWS, Advance, workbook_bytes
from .on_disk import PathLike, cannot_write, check_replaceable, whole_file
from .text_columns import (
    TEXT,
    arrow_texts,
    column_names,
    column_texts,
    is_written_as_text,
    joined,
    joined_bytes,
)

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")
_FORMULA = r"^'*[\s\x0b\x1c-\x1f\x85\pZ]*[=+\-@]"  # Arrow's \s lacks the rarer kinds of white space
_PLAIN_NUMBER = r"^(-?\d+[.,]\d+|\d*)$"  # a column of such texts, like longitudes, needs no guard


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Check, before the work starts, that each output can be written. The output `-` is stdout."""
    sources = [Path(path) for path in inputs if path and os.path.isfile(path)]
    seen = set()
    for output in filter(None, outputs):
        path = Path(os.path.realpath(output))
        if path in seen:
            raise InputError(Note(f"{output}: named for two outputs; give each its own file", "output_twice"))
        seen.add(path)
        if output == "-":
            continue
        try:
            if path.is_dir():
                raise InputError(Note(f"{output}: is a folder; name a file", "unwritable_file"))
            if path.exists() and any(path.samefile(source) for source in sources):
                cause = f"{output}: is also an input, and would be lost; choose another name"
                raise InputError(Note(cause, "output_is_input"))
            if path.is_file() or not os.path.exists(output):
                check_replaceable(output)
        except OSError as error:
            raise cannot_write(output, error) from None


def _write_stdout(text: str) -> None:
    """Write the text in UTF-8, as in a file, whatever encoding stdout has for messages."""
    if not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
        return
    sys.stdout.flush()
    rest = memoryview(text.encode("utf-8", "replace"))
    while rest:  # an unbuffered stream may take only a part
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def write_text(output: PathLike, text: str) -> None:
    if output == "-":
        _write_stdout(text)
        return
    write_bytes(output, text.encode())


def write_bytes(output: PathLike, data: bytes | memoryview) -> None:
    with whole_file(output) as file:
        file.write(data)


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """Write all these files into a new or empty folder. If one fails, leave the folder as it was."""
    is_new = not os.path.exists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        for name, text in texts.items():
            write_text(folder / name, text)
    except BaseException:
        with suppress(OSError):
            for name in texts:
                (folder / name).unlink(missing_ok=True)
            if is_new:
                folder.rmdir()
        raise


def write_json(output: PathLike, data: Any) -> None:
    write_text(output, json.dumps(data, indent=2, allow_nan=False) + "\n")


def _float_texts(numbers: np.ndarray) -> Any:
    """Write floats as Python spells them. pyarrow writes 2.0 as 2, which would be read back as an integer."""
    texts = arrow_texts(numbers)
    is_whole = numbers == np.trunc(numbers)
    if is_whole.any():
        texts = pc.if_else(is_whole, joined(texts, ".0"), texts)
    size = np.abs(numbers)
    differs_in_exponent = (size >= 1e10) | ((size < 1e-4) & (size > 0))
    if differs_in_exponent.any():
        respelt = [repr(number) for number in numbers[differs_in_exponent].tolist()]
        texts = pc.replace_with_mask(texts, differs_in_exponent, arrow_texts(respelt))
    return texts


def _guarded(texts: Any) -> Any:
    """Put an apostrophe before each text that a spreadsheet would run as a formula. Our reader removes it."""
    is_risky = pc.match_substring_regex(texts, _FORMULA)
    if not pc.any(is_risky).as_py() or pc.all(pc.match_substring_regex(texts, _PLAIN_NUMBER)).as_py():
        return texts
    return pc.if_else(is_risky, joined("'", texts), texts)


def _csv_cells(column: pd.Series) -> Any:
    """Return a column's cells as an Arrow array of text, in quotes where CSV needs them."""
    if column.dtype == np.float64:
        return _float_texts(column.to_numpy())
    if column.dtype == np.int64:
        return arrow_texts(column.to_numpy())
    if not is_written_as_text(column):
        return arrow_texts(column.astype(str).mask(column.isna()))
    texts = _guarded(arrow_texts(column_texts(column)))
    needs_quotes = pc.match_substring_regex(texts, r'[",\r\n]')
    if not pc.any(needs_quotes).as_py():
        return texts
    return pc.if_else(needs_quotes, joined('"', pc.replace_substring(texts, '"', '""'), '"'), texts)


def _csv_lines(columns: list[Any]) -> bytes:
    if not columns:
        return b"\n"
    cells = [column.fill_null("") for column in columns]
    if len(cells) == 1:  # a reader would skip an empty line
        cells = [pc.replace_substring_regex(cells[0], "^$", '""')]
    cells[-1] = joined(cells[-1], "\n")
    return joined_bytes(joined(*cells, separator=","))


def _csv_bytes(frame: pd.DataFrame, *, header: bool = True) -> bytes:
    """Return the rows as CSV in UTF-8, spelt as `DataFrame.to_csv` spells them, with formulas guarded."""
    rows = _csv_lines([_csv_cells(column) for _, column in frame.items()])
    if not header:
        return rows
    names = _csv_cells(pd.Series(column_names(frame), dtype=TEXT))
    return _csv_lines([names.slice(at, 1) for at in range(len(names))]) + rows


def csv_text(frame: pd.DataFrame) -> str:
    return _csv_bytes(frame).decode()


def _uncounted(rows: int) -> None:
    """Do nothing. This is the `Advance` of a caller that shows no progress."""


def write_workbook(
    output: PathLike, sheets: Mapping[str, pd.DataFrame], advance: Advance = _uncounted
) -> None:
    write_bytes(output, workbook_bytes(output, sheets, advance))


def check_suffix(output: PathLike | None, suffixes: Sequence[str]) -> None:
    if output and output != "-" and Path(output).suffix.lower() not in suffixes:
        cause = f"{output}: the name does not say which format; end it in {' or '.join(suffixes)}"
        raise InputError(Note(cause, "unknown_format"))


@contextmanager
def table_writer(output: PathLike, advance: Advance = _uncounted) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends rows to a CSV, Excel or Parquet file. The suffix chooses the format."""
    suffix = Path(output).suffix.lower()
    if suffix == ".xlsx":
        frames: list[pd.DataFrame] = []

        def keep(frame: pd.DataFrame) -> None:
            frames.append(frame)
            if sum(map(len, frames)) >= EXCEL_ROWS:
                cause = f"{output}: a sheet holds {EXCEL_ROWS:,} rows; write .csv or .parquet"
                raise InputError(Note(cause, "over_limit"))

        yield keep
        write_workbook(output, {"table": stacked(frames)}, advance)
    elif output == "-":
        yield _csv_appender(lambda data: _write_stdout(data.decode()), advance)
    elif suffix == ".parquet":
        with whole_file(output) as file, _parquet_appender(output, file, advance) as append:
            yield append
    else:
        with whole_file(output) as file:
            yield _csv_appender(file.write, advance)


def _csv_appender(write: Callable[[bytes], object], advance: Advance) -> Callable[[pd.DataFrame], None]:
    is_first = True

    def append(frame: pd.DataFrame) -> None:
        nonlocal is_first
        write(_csv_bytes(frame, header=is_first))
        is_first = False
        advance(len(frame))

    return append


def _arrow_table(frame: pd.DataFrame) -> Any:
    """Return the frame as an Arrow table. A column that repeats a name gets its position appended to it."""
    names = column_names(frame)
    columns = {}
    for at, (_, column) in enumerate(frame.reset_index(drop=True).items()):
        name = names[at]
        if name in columns:
            while name in names or name in columns:
                name = f"{name}_{at + 1}"
        columns[name] = column_texts(column) if is_written_as_text(column) else column
    return pa.Table.from_pandas(pd.DataFrame(columns, copy=False), preserve_index=False)


@contextmanager
def _parquet_appender(
    output: PathLike, file: BinaryIO, advance: Advance
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends rows to a Parquet file. The first rows fix each column's type."""
    from pyarrow import parquet

    writers: list[Any] = []

    def append(frame: pd.DataFrame) -> None:
        table = _arrow_table(frame)
        if not writers:
            writers.append(parquet.ParquetWriter(file, table.schema))
        columns = []
        for field, column in zip(writers[0].schema, table.columns, strict=True):
            try:
                columns.append(column.cast(field.type))
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                cause = (
                    f"{output}, column {field.name}: it holds {field.type} in the first rows and "
                    f"{column.type} later; give it one type in the input, or write .csv"
                )
                raise InputError(Note(cause, "mixed_types", field.name)) from None
        writers[0].write_table(pa.table(columns, schema=writers[0].schema))
        advance(len(frame))

    try:
        yield append
        for writer in writers:
            writer.close()
    finally:
        for writer in writers:
            with suppress(OSError):  # a writer that is left open would try to write when it is collected
                writer.close()


def write_table(output: PathLike, frame: pd.DataFrame) -> None:
    with table_writer(output) as append:
        append(frame)


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows as dicts for JSON, with the index included and with None in place of NaN."""
    rows = with_labels(frame).astype(object)
    return list(rows.where(rows.notna(), None).to_dict("records"))


def with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn the index into columns. A level that has the name of a column is renamed `by_<name>`."""
    return frame.rename_axis(
        [f"by_{name}" if name in frame else name for name in frame.index.names]
    ).reset_index()
