"""A file takes the place of the old one only when it is whole."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, Note

PathLike = str | os.PathLike[str]
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cannot_write(path: PathLike, error: OSError) -> InputError:
    repair = "make room, or choose another place" if error.errno in _NO_ROOM else "choose another place"
    cause = f"{path}: cannot be written ({error.strerror or error}); {repair}"
    return InputError(Note(cause, "unwritable_file"))


def _refuse_read_only(output: PathLike) -> None:
    """A rename asks only the folder's permission, and the superuser needs none."""
    if os.path.isfile(output) and not (os.stat(output).st_mode & _WRITE_BITS and os.access(output, os.W_OK)):
        cause = f"{output}: is read-only; choose another name, or make it writable"
        raise InputError(Note(cause, "read_only_file"))


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


def _open_nameless(folder: Path) -> BinaryIO | None:
    """A file that is gone when the process ends, however it ends. Linux has them, on most file systems."""
    if not hasattr(os, "O_TMPFILE"):
        return None
    try:
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    except OSError:
        return None


def _give_name(file: BinaryIO, name: Path) -> None:
    try:
        # The source is absolute: `src_dir_fd` only makes Python call linkat(), which follows the link.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with name.open("xb") as copy:
            shutil.copyfileobj(file, copy)


@contextmanager
def _closing(file: BinaryIO) -> Iterator[BinaryIO]:
    """Closes the file. After a failure, that of writing its last bytes does not hide the first one."""
    try:
        yield file
    except BaseException:
        with suppress(OSError):
            file.close()
        raise
    file.close()


@contextmanager
def _replacement(path: Path) -> Iterator[BinaryIO]:
    part = _beside(path)
    nameless = _open_nameless(path.parent)
    try:
        with _closing(nameless or part.open("xb")) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # some file systems tell only now that they are full
            if nameless:
                _give_name(nameless, part)
        if path.is_file():
            part.chmod(path.stat().st_mode)
        part.replace(path)
    finally:
        if os.path.exists(part):
            part.unlink()


def check_replaceable(output: PathLike) -> None:
    """Raises what `whole_file` would raise at its start."""
    _refuse_read_only(output)
    trial = _beside(Path(os.path.realpath(output)))
    try:
        trial.touch(exist_ok=False)
    finally:
        if os.path.exists(trial):
            trial.unlink()


@contextmanager
def whole_file(output: PathLike) -> Iterator[BinaryIO]:
    """An open file, which takes the place of `output` only if the block succeeds."""
    try:
        if os.path.exists(output) and not os.path.isfile(output) and not os.path.isdir(output):
            with _closing(open(output, "wb")) as file:  # a device or a pipe cannot be replaced
                yield file
        else:
            _refuse_read_only(output)
            with _replacement(Path(os.path.realpath(output))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(output, error) from None
