"""Files on disk: finding a table's files, noticing that they have changed, and replacing a file safely."""

import errno
import os
import shutil
import stat
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, Note
from .formats.sources import CopiedFile, Rereadable, Sheet, files_under

PathLike = str | os.PathLike[str]
COMPARED_BYTES = 8_000_000  # a checksum of a larger table would take too long
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def files_of(source: object) -> list[Path]:
    """Return the absolute path of a table's file, or of each file in its folder. A frame has no files."""
    if isinstance(source, Sheet):
        source = source.path
    elif hasattr(source, "read"):
        source = getattr(source, "name", None)
    if not isinstance(source, str | os.PathLike):
        return []
    path = Path(source).absolute()
    return sorted(files_under(path)) if os.path.isdir(path) else [path]


def anchored(source: Rereadable) -> Rereadable:
    """Give the source an absolute path, so that it is still found after the working folder changes."""
    if isinstance(source, Sheet):
        return replace(source, path=source.path.absolute())
    if isinstance(source, str | os.PathLike) and not isinstance(source, CopiedFile):
        return Path(source).absolute()
    return source


def version_of(path: Path) -> tuple[int, ...]:
    """Return a key for caches, which differs between files and changes when a file is written or replaced."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def fingerprint(source: Rereadable) -> dict[Path, tuple[int, int]]:
    """Return each readable file's size and checksum. A large table has the time of change instead."""
    marks = {}
    total = 0
    for path in files_of(source):
        try:
            status = path.stat()
            total += status.st_size
            is_compared = total <= COMPARED_BYTES and path.is_file()  # a pipe can be read only once
            mark = zlib.crc32(path.read_bytes()) if is_compared else status.st_mtime_ns
        except (OSError, ValueError):
            continue  # the table's reader reports the error
        marks[path] = (status.st_size, mark)
    return marks


def cannot_write(path: PathLike, error: OSError) -> InputError:
    repair = "make room, or choose another place" if error.errno in _NO_ROOM else "choose another place"
    cause = f"{path}: cannot be written ({error.strerror or error}); {repair}"
    return InputError(Note(cause, "unwritable_file"))


@contextmanager
def _refused_if_held_open(output: PathLike) -> Iterator[None]:
    """Explain a `PermissionError`, which Windows raises for a file that another program holds open."""
    try:
        yield
    except PermissionError as error:
        cause = (
            f"{output}: cannot be replaced ({error.strerror or error}), and is left as it was; if it is open "
            "in another program, such as Excel, close it there, or else choose another name"
        )
        raise InputError(Note(cause, "unwritable_file")) from None


def _refuse_read_only(output: PathLike) -> None:
    """Refuse a read-only file, which a rename would replace with only the folder's permission."""
    if os.path.isfile(output) and not (os.stat(output).st_mode & _WRITE_BITS and os.access(output, os.W_OK)):
        cause = f"{output}: is read-only; choose another name, or make it writable"
        raise InputError(Note(cause, "read_only_file"))


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


def _open_nameless(folder: Path) -> BinaryIO | None:
    """Open a file that vanishes however the process ends. Return None on a system without such files."""
    if not hasattr(os, "O_TMPFILE"):
        return None
    try:
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    except OSError:
        return None


def _give_name(file: BinaryIO, name: Path) -> None:
    try:
        # The path is absolute, so `src_dir_fd` serves only to make Python call linkat(), which follows links.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with name.open("xb") as copy:
            shutil.copyfileobj(file, copy)


@contextmanager
def _closing(file: BinaryIO) -> Iterator[BinaryIO]:
    """Close the file after the block. An error in closing the file does not hide an error from the block."""
    try:
        yield file
    except BaseException:
        with suppress(OSError):
            file.close()
        raise
    file.close()


@contextmanager
def _replacement(output: PathLike) -> Iterator[BinaryIO]:
    """Open a new file in the output's folder, and rename it to `output` once it is safely on the disk."""
    path = Path(os.path.realpath(output))
    part = _temporary_name(path)
    nameless = _open_nameless(path.parent)
    try:
        with _closing(nameless or part.open("xb")) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # some file systems report a full disk only here
            if nameless:
                _give_name(nameless, part)
        if path.is_file():
            part.chmod(path.stat().st_mode)
        with _refused_if_held_open(output):
            part.replace(path)
    finally:
        if os.path.exists(part):
            part.unlink()


def check_replaceable(output: PathLike) -> None:
    """Raise an error now if `whole_file` could not write this output later. The file is not changed."""
    _refuse_read_only(output)
    if os.path.isfile(output):
        with _refused_if_held_open(output):
            open(output, "r+b").close()
    trial = _temporary_name(Path(os.path.realpath(output)))
    try:
        trial.touch(exist_ok=False)
    finally:
        if os.path.exists(trial):
            trial.unlink()


@contextmanager
def whole_file(output: PathLike) -> Iterator[BinaryIO]:
    """Open a temporary file for writing, which replaces `output` only if the block succeeds."""
    try:
        if os.path.exists(output) and not os.path.isfile(output) and not os.path.isdir(output):
            with _closing(open(output, "wb")) as file:  # a device or a pipe cannot be replaced
                yield file
        else:
            _refuse_read_only(output)
            with _replacement(output) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(output, error) from None
