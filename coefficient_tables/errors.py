"""The one error and the one warning that users meet, and the wording that messages share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Note(str):
    """A message for people, with a `code` and a `column` by which a program can recognise it."""

    code: str
    column: str

    def __new__(cls, text: str, code: str = "", column: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        note.column = column
        return note

    def at(self, place: object) -> "Note":
        """The same message, after the place that it is about."""
        return Note(f"{place}: {self}", self.code, self.column)


def as_note(text: str, code: str) -> Note:
    """`text` as it is if it has a code, and else with this one."""
    return text if isinstance(text, Note) else Note(text, code)


class InputError(ValueError):
    """Input that cannot be used. Each of `faults` names a place, a cause and a repair."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = tuple(as_note(fault, "bad_input") for fault in faults)

    def has(self, code: str, column: str | None = None) -> bool:
        """Whether a fault has this code and, if one is given, this column."""
        return any(fault.code == code and column in (None, fault.column) for fault in self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class ResultWarning(UserWarning):
    """A result rests on something that its reader should know, such as a clamped speed."""


def warn(*messages: str) -> None:
    for message in messages:
        warnings.warn(ResultWarning(message), stacklevel=3)


@contextmanager
def gathered(faults: list[str], place: str = "") -> Iterator[None]:
    """Add a block's input error to `faults` and go on, so that one run reports them all."""
    try:
        yield
    except InputError as error:
        faults.extend(fault.at(place) if place else fault for fault in error.faults)


def listing(names: Iterable[object], most: int = 12) -> str:
    words = [str(name) for name in names]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    """The repair for a name that is not known: the nearest name, or else all of them."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.7)
    return f"did you mean {names[near[0]]!r}?" if near else f"use one of: {listing(names.values(), 40)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
