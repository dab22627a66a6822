"""An edition's rows, narrowed one name at a time."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache
from operator import itemgetter

from coefficient_tables.errors import InputError, Note, listing

from ...curves import KEY, Edition

FEW_NAMES = 10  # up to so many, a miss lists them all
_AVERAGES = (
    "average",
    "avg",
    "mean",
    "mix",
    "mixed",
    "all",
    "fleet",
    "fleetaverage",
    "averagefleet",
    "fleetmix",
)


class NotFound(InputError):
    """A miss, with the argument or column that caused it."""

    def __init__(self, column: str, cause: str, code: str = "unknown_vehicle") -> None:
        super().__init__(Note(cause, code, column))
        self.column = column


@cache
def squeezed(name: str) -> str:
    """A name without its case, its spacing and its kind of decimal mark."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("≤", "<=").replace(",", ".")
    text = re.sub(r"(?<=\d)\s*(?:[-–—−]|to)\s*(?=\d)", "~", text)
    text = re.sub(r"\bartic\b", "articulated", re.sub(r"tonnes?$", "t", text))
    return re.sub(r"[\s_\-–—/]|^gasoline(?=.*\d)", "", text).replace("<=", "<")


def _nearest(asked: str, names: Iterable[str]) -> str:
    spelt = {squeezed(name): name or "(blank)" for name in names}
    near = difflib.get_close_matches(squeezed(asked), spelt, n=5, cutoff=0.3)
    shown = near if near and len(spelt) > FEW_NAMES else spelt
    return listing((repr(spelt[name]) for name in shown), FEW_NAMES)


def is_average(name: str) -> bool:
    """Whether a name asks for the mean of many classes."""
    return squeezed(name) in _AVERAGES


def needs_a_mix(column: str, asked: str, repair: str) -> NotFound:
    cause = f"{asked!r} needs a fleet mix, since the guidebook has curves only for single classes"
    return NotFound(column, f"{cause}; {repair}, or take each class of your mix and weight it by its km")


class Search:
    """The rows that still fit, and notes on each default and reading that led to them."""

    def __init__(self, edition: Edition) -> None:
        self.edition = edition
        self.rows = dict(enumerate(edition.vehicles))
        self.notes: list[Note] = []

    def note_reading(self, column: str, text: str) -> None:
        """Record that a name was read as another."""
        self.notes.append(Note(text, "name_read_as", column))

    def names(self, column: str) -> list[str]:
        return list(dict.fromkeys(map(itemgetter(KEY.index(column)), self.rows.values())))

    def keep(self, column: str, names: Iterable[str]) -> None:
        kept = set(names)
        position = KEY.index(column)
        self.rows = {n: row for n, row in self.rows.items() if row[position] in kept}

    def matching(self, column: str, asked: str, alike: Callable[[str, str], bool] | None = None) -> list[str]:
        """The names that are spelt as `asked`, or else those that are `alike`."""
        names = self.names(column)
        found = [name for name in names if squeezed(name) == squeezed(asked)]
        if found or alike is None:
            return found
        return [name for name in names if alike(asked, name)]

    def lacks(self, column: str, asked: str) -> str:
        """The first half of the message about a miss."""
        cause = f"edition {self.edition.name} has no {column} {asked!r}"
        if column in ("category", "segment"):
            return cause
        return f"{cause} for {self.names('segment')[0]}"

    def miss(self, column: str, asked: str) -> NotFound:
        if column != "segment" and is_average(asked):
            return needs_a_mix(column, asked, f"write one of {listing(filter(None, self.names(column)))}")
        repair = f"the nearest are {_nearest(asked, self.names(column))} (`emissions vehicles` lists all)"
        return NotFound(column, f"{self.lacks(column, asked)}; {repair}")

    def narrow(self, column: str, asked: str, alike: Callable[[str, str], bool] | None = None) -> None:
        found = self.matching(column, asked, alike)
        if not found:
            raise self.miss(column, asked)
        self.keep(column, found)

    def settle(self, column: str, usual: Iterable[str]) -> None:
        """Where several remain, take the first of the `usual` ones, and say so."""
        names = self.names(column)
        if len(names) == 1:
            return
        choice = next((name for name in usual if name in names), None)
        if choice is None:
            segment = self.names("segment")[0]
            cause = f"{segment} needs a {column}; give one of {listing(names, 20)}"
            raise NotFound(column, cause, "ambiguous_vehicle")
        others = listing(name or "(blank)" for name in names if name != choice)
        chosen = choice if column == "euro" else f"{column} {choice}"
        self.notes.append(Note(f"{chosen} is the default (there is also {others})", "default_class", column))
        self.keep(column, [choice])
