"""An open file, copied so that it can be read more than once."""

import shutil
import weakref
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from ...errors import InputError, Note
from .sources import CopiedFile, place_of
from .worksheets import OLE_SIGNATURE

CHUNK = 1 << 20
_SIGNATURES = {
    b"PK\x03\x04": ".xlsx",
    b"PAR1": ".parquet",
    b"\x1f\x8b": ".csv.gz",
    OLE_SIGNATURE: ".xls",
}


def _suffix(head: str | bytes) -> str:
    """The format, by the first bytes: an upload or a buffer has no name to tell it by."""
    for signature, suffix in _SIGNATURES.items():
        if isinstance(head, bytes) and head.startswith(signature):
            return suffix
    return ".csv"


def copied(file: Any) -> CopiedFile:
    """The rest of the file. One that can seek is left where it was, so that it can be given again."""
    name = place_of(file)
    folder = mkdtemp(prefix="greenhaul-")
    try:
        start = _position(file)
        chunk = file.read(CHUNK)
        path = Path(folder, "table" + _suffix(chunk))
        with path.open("wb") as copy:
            while chunk:
                copy.write(chunk.encode() if isinstance(chunk, str) else chunk)
                chunk = file.read(CHUNK)
        if start is not None:
            file.seek(start)
    except UnicodeError:
        shutil.rmtree(folder)
        cause = f'{name}: not text in the encoding that it was opened with; open it as "rb"'
        raise InputError(Note(cause, "bad_encoding")) from None
    except (OSError, ValueError) as error:
        shutil.rmtree(folder)
        cause = f"{name}: cannot be read ({error}); give a file that is open for reading"
        raise InputError(Note(cause, "unreadable_file")) from None
    source = CopiedFile(name, path)
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    return source


def _position(file: Any) -> int | None:
    try:
        return int(file.tell()) if file.seekable() else None
    except (AttributeError, OSError):
        return None
