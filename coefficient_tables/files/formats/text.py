"""The decoding of a text file.

Guessing an encoding from statistics garbles short files, so the encoding is chosen by fixed rules.
"""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError, Note, warn
from .sources import check_size, open_bytes

WESTERN = "windows-1252"
CENTRAL = "windows-1250"
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")


def _repair(legacy: str | None) -> str:
    if legacy is None:
        return "save it as UTF-8"
    if legacy:
        return "save it as UTF-8, or correct the setting encoding"
    return f'save it as UTF-8, or name its encoding in the settings, as in encoding = "{CENTRAL}"'


def _wide_encoding(place: str, head: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 encoding that a file's first bytes show, or None. Refuse a binary file."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in head:
        return None
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) / 4 < high_bytes.count(0) and head.count(0) < 0.6 * len(head):
            return name
    cause = f"{place}: this is not a text file; save it as CSV, or name it .xlsx if it is one"
    raise InputError(Note(cause, "not_text"))


def _utf8_error(file: IO[bytes]) -> UnicodeDecodeError | None:
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := file.read(1 << 20):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return error
    return None


def _utf8_share(file: IO[bytes]) -> float:
    """Return the share of the file's non-ASCII characters that are valid UTF-8.

    The share can be above zero in a legacy encoding too, where two letters can pass for one UTF-8 character.
    """
    file.seek(0)
    beyond_ascii = 0
    unsound = 0
    for text in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), "utf-8", "replace"):
        beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
        unsound += text.count("\ufffd")
    return 1 - unsound / beyond_ascii


def _guess_warning(place: str, data: bytes, legacy: str | None) -> Note:
    """Return the warning that the encoding was guessed. It quotes a word that lets the user check."""
    words = _ACCENTED_WORD.findall(data)
    telling = (word for word in words if word.decode(WESTERN, "replace") != word.decode(CENTRAL, "replace"))
    word = next(telling, words[0])
    western = word.decode(WESTERN, "replace")
    central = word.decode(CENTRAL, "replace")
    text = (
        f"{place} is not UTF-8, and was read as Windows-1252, as in {western!r}. "
        f"If its accented letters are wrong, {_repair(legacy)}"
    )
    if legacy is None:
        return Note(f"{text}.", "guessed_encoding")
    if central != western:
        text += f", which gives {central!r}"
    return Note(f'{text}. If they are right, encoding = "{WESTERN}" confirms it.', "guessed_encoding")


def _encoding_of(place: str, file: IO[bytes], legacy: str | None) -> str:
    """Choose a file's encoding by its byte-order mark, or else try UTF-8, `legacy` and Windows-1252 in turn.

    UTF-8 comes before the `legacy` encoding of the settings, because one settings file may serve both a
    legacy export and a fleet in UTF-8.
    """
    head = file.read(4096)
    if wide := _wide_encoding(place, head):
        return wide
    error = _utf8_error(file)
    if error is None:
        return "utf-8-sig"
    near = error.object[max(error.start - 25, 0) : error.end].decode("utf-8", "replace")
    share = _utf8_share(file)
    if head.startswith(codecs.BOM_UTF8) or (share >= 0.2 and not legacy):
        advice = _repair(None if head.startswith(codecs.BOM_UTF8) else legacy)
        raise InputError(
            Note(f"{place}: the encoding is mixed or damaged, at {near!r}; {advice}", "bad_encoding")
        )
    if not legacy:
        warn(_guess_warning(place, error.object, legacy))
        return WESTERN
    if share > 0.5:
        warning = (
            f"{place} was read as {legacy}, but looks like UTF-8 that is damaged at {near!r}; "
            "if its accented letters are wrong, mend that place."
        )
        warn(Note(warning, "mixed_encoding"))
    return legacy


@contextmanager
def open_text(path: Path, legacy: str | None = None, place: str = "") -> Iterator[IO[str]]:
    """Open a text file. `legacy` is the setting `encoding`, or None if that setting does not apply to it."""
    with open_bytes(path) as file:
        encoding = _encoding_of(place or str(path), file, legacy)
        file.seek(0)
        try:
            yield io.TextIOWrapper(file, encoding)
        except UnicodeError:
            cause = f"{path}: not readable as text in {encoding}, or cut short; {_repair(legacy)}"
            raise InputError(Note(cause, "bad_encoding")) from None


def read_text(path: Path, most_bytes: int) -> str:
    check_size(path, most_bytes)
    with open_text(path) as file:
        return file.read(most_bytes)
