"""The files behind a table, and whether they are still as they were."""

import os
import zlib
from dataclasses import replace
from pathlib import Path

from .formats.sources import CopiedFile, Rereadable, Sheet

COMPARED_BYTES = 8_000_000  # beyond this, reading a file once more would be felt


def files_of(source: object) -> list[Path]:
    """The absolute path of a table's file, or those of a folder's parts. A table in memory has none."""
    if isinstance(source, Sheet):
        source = source.path
    elif hasattr(source, "read"):
        source = getattr(source, "name", None)
    if not isinstance(source, str | os.PathLike):
        return []
    path = Path(source).absolute()
    if not os.path.isdir(path):
        return [path]
    shown = (
        part
        for part in path.rglob("*")
        if not any(name.startswith((".", "_")) for name in part.relative_to(path).parts)
    )
    return sorted(part for part in shown if part.is_file())


def anchored(source: Rereadable) -> Rereadable:
    """The same table, whatever the working folder becomes."""
    if isinstance(source, Sheet):
        return replace(source, path=source.path.absolute())
    if isinstance(source, str | os.PathLike) and not isinstance(source, CopiedFile):
        return Path(source).absolute()
    return source


def version_of(path: Path) -> tuple[int, ...]:
    """A cache's key: it differs between two files, and after one is written or replaced."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def fingerprint(source: Rereadable) -> dict[Path, tuple[int, int]]:
    """Each readable file's size, with its checksum or, in a large table, the time of its last change."""
    marks = {}
    total = 0
    for path in files_of(source):
        try:
            status = path.stat()
            total += status.st_size
            is_compared = total <= COMPARED_BYTES and path.is_file()  # a pipe can be read only once
            mark = zlib.crc32(path.read_bytes()) if is_compared else status.st_mtime_ns
        except (OSError, ValueError):
            continue  # the table's reader says what is wrong
        marks[path] = (status.st_size, mark)
    return marks
