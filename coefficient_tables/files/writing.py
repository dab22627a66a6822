"""Outputs are written whole or not at all, never over an input, and users' text stays text."""

import json
import os
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, Note
from .storable import column_names, distinct_names, excel_value, with_texts
from .text_type import TEXT

PathLike = str | os.PathLike[str]
TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")
EXCEL_ROWS = 1_048_576
EXCEL_CHARACTERS = 32_767


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    cause = f"{path}: cannot be written ({error.strerror or error}); choose another place"
    return InputError(Note(cause, "unwritable_file"))


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Find out before the work whether each output can be written. `-` is stdout."""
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
                _try_writing(path)
        except OSError as error:
            raise _cannot_write(output, error) from None


def _try_writing(path: Path) -> None:
    trial = _beside(path)
    trial.touch(exist_ok=False)
    trial.unlink()


@contextmanager
def whole_file(output: PathLike) -> Iterator[Path]:
    """A path to write to, which takes the place of `output` only if the block succeeds."""
    if os.path.exists(output) and not os.path.isfile(output) and not os.path.isdir(output):
        yield Path(output)  # a device or a pipe cannot be replaced
        return
    path = Path(os.path.realpath(output))
    part = _beside(path)
    try:
        yield part
        if path.is_file():
            part.chmod(path.stat().st_mode)
        part.replace(path)
    except OSError as error:
        raise _cannot_write(output, error) from None
    finally:
        if os.path.exists(part):
            part.unlink()


def _write_stdout(text: str) -> None:
    """In UTF-8, like a file, whatever encoding stdout has for messages."""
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
    with whole_file(output) as part:
        part.write_text(text, encoding="utf-8", newline="\n")


def write_json(output: PathLike, data: Any) -> None:
    write_text(output, json.dumps(data, indent=2, allow_nan=False) + "\n")


def _guarded(texts: pd.Series) -> pd.Series:
    """An apostrophe keeps a spreadsheet from running a cell as a formula. Our reader removes it."""
    risky = texts.str.contains(r"^'*\s*[=+\-@]", na=False)
    if not risky.any() or texts.str.fullmatch(r"(-?\d+[.,]\d+|\d*)", na=True).all():
        return texts
    return texts.where(~risky, "'" + texts)


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    safe = with_texts(frame, _guarded)
    names = _guarded(pd.Series(column_names(frame), dtype=TEXT)).tolist()
    return str(safe.to_csv(index=False, header=names if header else False, lineterminator="\n"))


def _append_rows(output: PathLike, page: Any, frame: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell

    names = column_names(frame)
    for number, row in enumerate(chain([names], frame.itertuples(index=False, name=None)), 1):
        cells = [excel_value(value) for value in row]
        for at, value in enumerate(cells):
            if not isinstance(value, str):
                continue
            if len(value) > EXCEL_CHARACTERS:
                page.close()
                cause = (
                    f"{output}, row {number}, column {names[at]}: a cell holds {EXCEL_CHARACTERS:,} "
                    "characters, and this text is longer; write .csv or .parquet"
                )
                raise InputError(Note(cause, "over_limit", names[at]))
            cells[at] = WriteOnlyCell(page, value)
            cells[at].data_type = "s"
        page.append(cells)


def write_workbook(output: PathLike, sheets: Mapping[str, pd.DataFrame]) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, frame in sheets.items():
        _append_rows(output, book.create_sheet(name), frame)
    with whole_file(output) as part:
        book.save(part)


def check_suffix(output: PathLike | None, suffixes: Sequence[str]) -> None:
    if output and output != "-" and Path(output).suffix.lower() not in suffixes:
        cause = f"{output}: the name does not say which format; end it in {' or '.join(suffixes)}"
        raise InputError(Note(cause, "unknown_format"))


@contextmanager
def table_writer(output: PathLike) -> Iterator[Callable[[pd.DataFrame], None]]:
    """A function that appends rows to a CSV, Excel or Parquet file, chosen by its name."""
    suffix = Path(output).suffix.lower()
    if suffix == ".xlsx":
        frames: list[pd.DataFrame] = []

        def keep(frame: pd.DataFrame) -> None:
            frames.append(frame)
            if sum(map(len, frames)) >= EXCEL_ROWS:
                cause = f"{output}: a sheet holds {EXCEL_ROWS:,} rows; write .csv or .parquet"
                raise InputError(Note(cause, "over_limit"))

        yield keep
        write_workbook(output, {"table": pd.concat(frames)})
    elif output == "-":
        yield _csv_appender(_write_stdout)
    elif suffix == ".parquet":
        with whole_file(output) as part, _parquet_appender(output, part) as append:
            yield append
    else:
        with whole_file(output) as part, part.open("w", encoding="utf-8", newline="") as file:
            yield _csv_appender(file.write)


def _csv_appender(write: Callable[[str], object]) -> Callable[[pd.DataFrame], None]:
    is_first = True

    def append(frame: pd.DataFrame) -> None:
        nonlocal is_first
        write(csv_text(frame, header=is_first))
        is_first = False

    return append


@contextmanager
def _parquet_appender(output: PathLike, path: Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    import pyarrow as pa
    from pyarrow import parquet

    writers: list[Any] = []

    def append(frame: pd.DataFrame) -> None:
        named = with_texts(frame).set_axis(distinct_names(frame), axis=1)
        table = pa.Table.from_pandas(named, preserve_index=False)
        if not writers:
            writers.append(parquet.ParquetWriter(path, table.schema))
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

    try:
        yield append
    finally:
        for writer in writers:
            writer.close()


def write_table(output: PathLike, frame: pd.DataFrame) -> None:
    with table_writer(output) as append:
        append(frame)


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows with their labels, for JSON: None in place of NaN."""
    rows = with_labels(frame).astype(object)
    return list(rows.where(rows.notna(), None).to_dict("records"))


def with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as columns. A label that shares a column's name becomes `by_...`."""
    return frame.rename_axis(
        [f"by_{name}" if name in frame else name for name in frame.index.names]
    ).reset_index()
