"""Our best guess at which unread header is which column. A guess is shown, and never applied."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from ..cells.dates import looks_like_moment
from ..cells.durations import read_span
from ..columns import Column, plain, resembles, stem_and_unit, units_like
from .vocabulary import FILLERS, UNLIKE, WORDS
from .words import wording

MOST_HEADERS = 500
REQUIRED_BONUS = 0.01  # of two columns that a header is equally like, the required one gets it
COMPOUND_LETTERS = 6  # a word this long is also looked for inside others, as in Durchschnittsgeschwindigkeit

# The units that are offered where a header states none.
_OFFERED = {
    "km": ("km", "m", "mi"),
    "t": ("t", "kg", "lb"),
    "h": ("h", "min", "s", "ms"),
    "kmh": ("kmh", "mph", "m_per_s"),
    "l": ("l", "ml"),
    "kwh": ("kwh", "wh"),
    "kwh_per_km": ("kwh_per_km", "kwh_per_100km"),
}
# A header that is nothing but a unit, such as `Litres`, can only be this column.
_BY_UNIT_ALONE = ("distance_km", "load_t", "speed_kmh", "fuel_l", "electricity_kwh", "direct_km")
_NUMBER = re.compile(r"[€$£]? ?[-+]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?(?P<unit>[^\d:]{1,12})?", re.IGNORECASE)
_CLOCK_DIGITS = re.compile(r"[012]\d[0-5]\d")


class Stray(NamedTuple):
    """A column that was not read, with its first filled cells."""

    header: str
    samples: tuple[str, ...]


class Guess(NamedTuple):
    column: Column
    stray: Stray
    keys: tuple[str, ...]  # our name with the header's unit, or with each unit that it might have
    certain_unit: bool


def cells_fit(kind: str, samples: Sequence[str], *, dated: bool = True) -> bool:
    """Whether most of the cells could be of this kind. No cells at all fit any kind."""

    def fits(cell: str) -> bool:
        if kind in ("date", "moment"):
            return looks_like_moment(cell, dated and kind == "moment")
        if kind in ("hours", "time") and read_span(cell):
            return True
        if kind == "time" and looks_like_moment(cell):
            return True
        return bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell)

    return kind == "text" or 2 * sum(map(fits, samples)) >= len(samples)


@cache
def _phrases(table: str, name: str) -> list[tuple[str, ...]]:
    listed = WORDS.get(f"{table}.{name}") or WORDS.get(name, "")
    phrases = [wording(phrase).words for phrase in (*listed.split(", "), stem_and_unit(name)[0])]
    return [phrase for phrase in phrases if phrase]


def _is_unlike(table: str, column: Column, header: str) -> bool:
    unlike = UNLIKE.get(f"{table}.{column.name}") or UNLIKE.get(column.name, "")
    return not set(wording(header).words).isdisjoint(unlike.split(", "))


@lru_cache(maxsize=4096)
def _likeness(table: str, column: Column, header: str) -> float:
    """From 0, for no likeness, to about 3, for a header that is one of the column's other names."""
    words, units = wording(header)
    if _is_unlike(table, column, header):
        return 0
    telling = tuple(word for word in words if word not in FILLERS)
    if not telling:
        if column.name.endswith("_m3"):
            return 1 if units in (("m3",), ("cbm",)) else 0
        return 1 if units and column.name in _BY_UNIT_ALONE else 0
    text = f" {' '.join(words)} "
    best = 0.0
    for rank, phrase in enumerate(_phrases(table, column.name)):
        joined = " ".join(phrase)
        if phrase in (words, telling) or "".join(phrase) == "".join(telling):
            points = 3.0
        elif len(joined) > 2 and f" {joined} " in text and (column.kind != "text" or len(phrase) > 1):
            points = 2 + len(phrase) / 10
        elif len(joined) >= COMPOUND_LETTERS and joined in text and not _only_qualifies(joined, words):
            points = 1.0
        else:
            continue
        best = max(best, points - rank / 1000)
    return best


def _only_qualifies(word: str, words: Sequence[str]) -> bool:
    """`Customer notes` is not a customer, though `Amtliches Kennzeichen` is a vehicle."""
    return word in words[:-1] and words[-1] in ("note", "notes", "type", "name", "group", "ref", "address")


def _stated_units(stray: Stray) -> tuple[str, ...]:
    """The units in the header or, failing that, the one that every cell repeats."""
    in_header = wording(stray.header).units
    numbers = [_NUMBER.fullmatch(cell) for cell in stray.samples]
    in_cells = {wording(found["unit"] or "").units if found else () for found in numbers}
    return in_header or (in_cells.pop() if len(in_cells) == 1 else ())


def _shows_times(column: Column, samples: Sequence[str]) -> bool:
    """Whether the cells are written as times, which need no unit."""

    def is_time(cell: str) -> bool:
        of_day = column.kind == "time" and (_CLOCK_DIGITS.fullmatch(cell) or looks_like_moment(cell))
        return bool(of_day or read_span(cell))

    return bool(samples) and all(map(is_time, samples))


def _with_unit(column: Column, stray: Stray) -> Guess | None:
    """None where the header states a unit that the column cannot have."""
    stem, unit = stem_and_unit(column.name)
    stated = _stated_units(stray)
    if column.kind == "fraction":
        if stated == ("pct",):
            return Guess(column, stray, (f"{column.name}_pct",), True)
        return None if stated else Guess(column, stray, (column.name, f"{column.name}_pct"), False)
    if column.name.endswith("_m3"):
        return Guess(column, stray, (column.name,), True) if stated in ((), ("m3",), ("cbm",)) else None
    if not unit or column.kind == "text":
        return None if stated and column.name != "segment" else Guess(column, stray, (column.name,), True)
    if len(stated) == 1 and stated[0] in units_like(unit):
        spelt = unit if units_like(unit)[stated[0]] == 1 else stated[0]
        return Guess(column, stray, (f"{stem}_{spelt}".lstrip("_"),), True)
    if stated and not (unit == "t" and stated in (("ton",), ("tons",))):
        return None
    if unit == "h" and _shows_times(column, stray.samples):
        return Guess(column, stray, (column.name,), True)
    offered = _OFFERED.get(unit, (unit,))
    return Guess(column, stray, tuple(f"{stem}_{each}".lstrip("_") for each in offered), False)


def _fits(column: Column, stray: Stray) -> bool:
    if column.choices:
        known = set(map(plain, column.choices))
        return any(plain(cell) in known for cell in stray.samples)
    if column.name == "fuel":
        return not (stray.samples and cells_fit("number", stray.samples))
    return cells_fit(column.kind, stray.samples)


def guesses(table: str, absent: Sequence[Column], strays: Sequence[Stray]) -> list[Guess]:
    """At most one header for each absent column, and one column for each header."""
    ranked = []
    for column in absent:
        for stray in strays[:MOST_HEADERS]:
            points = _likeness(table, column, stray.header)
            misspelt = resembles(plain(stray.header), column, next(iter(stray.samples), ""))
            if misspelt and not _is_unlike(table, column, stray.header):
                points = max(points, 2.5)
            guess = _with_unit(column, stray) if points > 0 and _fits(column, stray) else None
            if guess:
                if column.required:
                    points += REQUIRED_BONUS
                ranked.append((points, guess))
    chosen: dict[str, Guess] = {}
    for _, guess in sorted(ranked, key=lambda pair: -pair[0]):
        if guess.column.name not in chosen and all(guess.stray != g.stray for g in chosen.values()):
            chosen[guess.column.name] = guess
    return [chosen[column.name] for column in absent if column.name in chosen]


def is_other_name(table: str, columns: Sequence[Column], cell: str) -> bool:
    """Whether a cell could be a header for one of the columns."""
    if not cell or len(cell) > 60 or cell[0].isdigit():
        return False
    return any(_likeness(table, column, cell) >= 2 for column in columns)
