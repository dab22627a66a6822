"""The one error and the one warning that users meet, and the wording that messages share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WARNING = ContextVar("warning", default=True)


class Note(str):
    """A message for people, with a `code` and a `column` by which a program can recognise it."""

    code: str
    column: str

    def __new__(cls, text: str, code: str = "", column: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        note.column = column
        return note

    def __reduce__(self) -> tuple[type["Note"], tuple[str, str, str]]:
        """Keep the code and the column in a copy or a pickle."""
        return type(self), (str(self), self.code, self.column)

    def at(self, place: object) -> "Note":
        """Return the same message, prefixed with the place that it is about."""
        return Note(f"{place}: {self}", self.code, self.column)


def as_note(text: str, code: str) -> Note:
    """Return `text` as a Note. It keeps its own code if it has one, and otherwise gets `code`."""
    return text if isinstance(text, Note) else Note(text, code)


class InputError(ValueError):
    """Input that cannot be used, with all the faults that one reading found.

    Parameters
    ----------
    *faults : str
        One message for each fault, which names a place, a cause and a repair.

    Attributes
    ----------
    faults : tuple of str
        The messages. Each is a string with two attributes, by which a program can recognise it
        whatever its wording: `code` says the cause, and `column` names the column or the setting
        (empty where there is none). `str(error)` is the messages, one to a line.

    Notes
    -----
    The commonest codes:

    | code | cause |
    |---|---|
    | `missing_file`, `missing_sheet`, `missing_table` | the file, sheet or table does not exist |
    | `unreadable_file`, `damaged_file`, `bad_encoding` | the file exists, but cannot be read |
    | `missing_column`, `two_columns` | no header matches a column, or two headers match it |
    | `blank_cell` | a cell that must be filled is blank |
    | `not_a_number`, `not_a_time`, `not_a_date` | a cell is not of its column's kind |
    | `ambiguous_number`, `ambiguous_time`, `ambiguous_date` | a cell can be read in two ways |
    | `out_of_range`, `unknown_choice` | a value is not allowed |
    | `duplicate` | an id, a pair or a rate is given twice |
    | `unknown_setting`, `wrong_type` | a setting's name is not known, or its value has the wrong type |
    | `over_limit` | the input is larger than is accepted |
    | `unwritable_file`, `output_is_input` | an output cannot be written under that name |

    Examples
    --------
    >>> from coefficient_tables import InputError, read_cost_table
    >>> row = dict(vehicle="van", speed_kmh=60, item="energy", per="km", value="much", unit="EUR")
    >>> try:
    ...     read_cost_table([row])
    ... except InputError as error:
    ...     [(fault.code, fault.column) for fault in error.faults]
    [('not_a_number', 'value')]
    """

    faults: tuple[Note, ...]

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = tuple(as_note(fault, "bad_input") for fault in faults)

    def has(self, code: str, column: str | None = None) -> bool:
        """Whether any of the faults has this code.

        Parameters
        ----------
        code : str
            The cause, such as `"missing_column"`.
        column : str, optional
            Count only the faults of this column or setting.

        Returns
        -------
        bool
            True if at least one of `faults` has this code, and this column if one is given.

        Examples
        --------
        >>> from coefficient_tables import InputError, read_cost_table
        >>> try:
        ...     read_cost_table([dict(vehicle="van", speed_kmh=60, item="energy", per="km", value=0.2)])
        ... except InputError as error:
        ...     error.has("missing_column", "unit"), error.has("missing_column", "item")
        (True, False)
        """
        return any(fault.code == code and column in (None, fault.column) for fault in self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class ResultWarning(UserWarning):
    """A warning about something that affects a result, such as a speed outside a curve's range.

    `str(warning)` is the message for people.

    Attributes
    ----------
    code : str
        The cause, which stays the same when the wording changes. The codes for reading a table include
        `unread` (columns, sheets or files), `totals_row`, `guessed_encoding` and `like_kilograms`.
    column : str
        The column that the warning is about; empty where there is none.

    Examples
    --------
    >>> import warnings
    >>> from coefficient_tables import read_cost_table
    >>> row = dict(vehicle="van", speed_kmh=60, item="energy", per="km", value=0.2, unit="EUR")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     table = read_cost_table([row | {"remark": "a guess"}])
    >>> "unread" in [getattr(each.message, "code", None) for each in caught]
    True
    """

    code: str
    column: str

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        message = args[0] if args else None
        self.code = message.code if isinstance(message, Note) else "doubt"
        self.column = message.column if isinstance(message, Note) else ""


def warn(*messages: str) -> None:
    """Issue a ResultWarning for each message, unless this thread is inside `unwarned`."""
    if not _WARNING.get():
        return
    for message in messages:
        warnings.warn(ResultWarning(message), stacklevel=3)


@contextmanager
def unwarned() -> Iterator[None]:
    """Silence `warn` in this thread alone. A filter of `warnings` would silence all threads."""
    token = _WARNING.set(False)
    try:
        yield
    finally:
        _WARNING.reset(token)


@contextmanager
def gathered(faults: list[str], place: str = "", column: str = "") -> Iterator[None]:
    """Catch an InputError and add its faults to `faults`, so that one run can report every fault.

    Each message is prefixed with `place`, and a fault that names no column gets `column`.
    """
    try:
        yield
    except InputError as error:
        for fault in error.faults:
            named = Note(fault, fault.code, fault.column or column)
            faults.append(named.at(place) if place else named)


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join the first `most` names with commas, and say how many more there are."""
    words = [str(name) for name in names]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    """Word the advice for an unknown name: suggest the nearest known name, or else list them all."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.7)
    return f"did you mean {names[near[0]]!r}?" if near else f"use one of: {listing(names.values(), 40)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
