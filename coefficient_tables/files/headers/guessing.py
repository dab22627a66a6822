"""Guess which of a file's columns holds which of our columns. A guess is shown, and never applied.

A guess is certain only if every word of the header is known and fits, the unit is known, the values agree,
and no other column is as likely. Any other guess is a candidate for the user to choose.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from ..cells.dates import looks_like_moment
from ..cells.pairs import pairs_fit
from ..cells.times import read_span
from ..columns import Column, has_later_unit, plain, resembles, spellings, stem_and_unit, units_like
from .evidence import Evidence, Verdict
from .file_columns import FileColumn
from .vocabulary import Naming, meaning, naming, usual_range

MOST_HEADERS = 500
SERIAL_DATES = (36_526, 54_789)  # a spreadsheet's day numbers for the years from 2000 to 2049
_OWN_NAME = Naming(-1, "own name", needs_evidence=False, all_words_known=True)
_MISSPELT = Naming(0, "misspelt", needs_evidence=False, all_words_known=False)

# The units to offer if the file shows none. They are found by the first word of our name, or by our unit.
_USUAL_UNITS = {
    "odometer": ("km", "mi"),
    "km": ("km", "mi", "m"),
    "t": ("t", "kg", "lb"),
    "h": ("h", "min", "s", "ms"),
    "kmh": ("kmh", "mph", "m_per_s"),
    "l": ("l", "us_gal", "uk_gal", "ml"),
    "m3": ("m3", "ft3", "l"),
    "kwh": ("kwh", "wh"),
    "kwh_per_km": ("kwh_per_km", "kwh_per_100km"),
}
# For each word that could mean several units: our unit for that quantity, and the units to offer.
_UNCLEAR = {"gal": ("l", ("us_gal", "uk_gal")), "ton": ("t", ("t", "kg")), "tons": ("t", ("t", "kg"))}
# For each kind of column other than plain numbers: the kinds of cell that it may hold.
_KINDS_OF_CELLS = {
    "text": ("text", "number"),
    "date": ("date", "moment"),
    "moment": ("moment", "clock", "date"),
    "hours": ("number", "clock"),
    "time": ("number", "clock", "moment"),
}
# Either column of these pairs is useless or misleading without the other.
_PAIRS = (
    ("earliest_h", "latest_h"),
    ("odometer_start_km", "odometer_end_km"),
    ("lat", "lon"),
    ("from_lat", "from_lon"),
    ("to_lat", "to_lon"),
)
_NUMBER = re.compile(r"[€$£]? ?[-+]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?[^\d:]{0,12}", re.IGNORECASE)


@dataclass(frozen=True)
class Guess:
    """A guess that the file's column `source` is our `column`."""

    column: Column
    source: FileColumn
    keys: Mapping[str, float]  # our name in each unit that the file may have, with that unit's scale
    naming: Naming
    reasons: tuple[str, ...]
    uncertainty: str  # why the guess is not certain; empty if it is
    proven: bool  # whether other columns confirm the guess
    implied: Mapping[str, str] = field(default_factory=dict)  # for each key, the figure that it would give

    def made_uncertain(self, reason: str) -> "Guess":
        """Return the guess as uncertain for this reason, unless it is uncertain already."""
        return replace(self, uncertainty=self.uncertainty or reason)


class _Units(NamedTuple):
    """The units that a file's column may be in."""

    keys: dict[str, float]
    shown: bool  # whether the file shows which unit it is
    reason: str = ""
    mixed: bool = False  # whether other columns show a unit that the column cannot have, or several


def cells_fit(kind: str, samples: Sequence[str], *, dated: bool = True) -> bool:
    """Whether at least half of the sample cells could be of this kind. An empty sample fits any kind."""

    def fits(cell: str) -> bool:
        if kind in ("date", "moment"):
            return looks_like_moment(cell, dated and kind == "moment")
        if kind in ("hours", "time") and read_span(cell):
            return True
        if kind == "time" and looks_like_moment(cell):
            return True
        return bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell)

    return kind == "text" or 2 * sum(map(fits, samples)) >= len(samples)


def is_other_name(table: str, columns: Sequence[Column], cell: str) -> bool:
    """Whether a cell could be a header for one of the columns."""
    if not cell or len(cell) > 60 or cell[0].isdigit():
        return False
    header = meaning(cell)
    for column in columns:
        found = naming(table, column.name, header)
        if found and found.pattern not in ("", "unit") and (found.all_words_known or column.kind != "text"):
            return True
    return False


def _keys_in(column: Column, stated: tuple[str, ...]) -> _Units | None:
    """Return the column's name in the `stated` unit or, if none is stated, in each usual unit.

    Return None if the column cannot have the stated unit.
    """
    stem, unit = stem_and_unit(column.name)
    if column.kind == "fraction":
        keys = {column.name: 1.0, f"{column.name}_pct": 100.0}
        if stated == ("pct",):
            del keys[column.name]
        return _Units(keys, bool(stated)) if stated in ((), ("pct",)) else None
    if column.kind in ("date", "moment") or column.name == "window":
        # In many languages the word for a time of day is also the word for an hour.
        return _Units({column.name: 1.0}, True) if set(stated) <= {"h", "per"} else None
    if column.name.endswith("_kg"):
        return _Units({column.name: 1.0}, bool(stated)) if stated in ((), ("kg",)) else None
    if not unit or column.kind == "text":
        return None if stated and column.name != "segment" else _Units({column.name: 1.0}, True)

    scales = units_like(unit)
    if unit.startswith("eur_per") and set(stated) == set(unit.split("_")):
        stated = (unit,)
    if not stated:
        names = _USUAL_UNITS.get(stem.partition("_")[0]) or _USUAL_UNITS.get(unit, (unit,))
    elif len(stated) == 1 and stated[0] in scales:
        names = (next(name for name, scale in scales.items() if scale == scales[stated[0]]),)
    elif len(stated) == 1 and _UNCLEAR.get(stated[0], ("",))[0] == unit:
        names = _UNCLEAR[stated[0]][1]
    else:
        return None
    keys = {f"{stem}_{name}".lstrip("_"): scales[name] for name in names}
    return _Units(keys, bool(stated) and len(keys) == 1)


def _units(column: Column, source: FileColumn, evidence: Evidence) -> _Units | None:
    """Return the units that the header, the cells and the other columns allow, or None if none suits."""
    units = _keys_in(column, source.units)
    if units is None:
        return None
    if column.kind in ("hours", "time") and source.kind in ("clock", "moment"):
        return _Units({column.name: 1.0}, True)
    if column.kind == "time" and source.is_clock_digits:
        return _Units({column.name: 1.0}, True)
    if units.shown or source.kind != "number":
        return units
    stated, reason = source.units, ""
    if not stated:
        stated, reason = evidence.unit_from_others(column.name, source)
    if stated == ("gal",) and evidence.is_in_us_gallons(source):
        stated, reason = ("us_gal",), "it is in gallons, and the file is from the US"
    inferred = _keys_in(column, stated)
    return inferred._replace(reason=reason) if inferred else units._replace(mixed=True)


def _by_implied_figures(
    column: Column, source: FileColumn, units: _Units, evidence: Evidence
) -> tuple[_Units, dict[str, str]]:
    """Narrow the units to one, if only that one gives a likely speed or consumption.

    Also return the figure that each unit would give.
    """
    figures = {key: evidence.implied_figure(column.name, source.values / n) for key, n in units.keys.items()}
    implied = {key: figure[0] for key, figure in figures.items() if figure}
    plausible = [key for key, figure in figures.items() if figure and figure[1]]
    likely = evidence.likely_units(column.name, source, plausible)
    if len(likely) != 1:
        return units, implied
    (key,) = likely
    return _Units({key: units.keys[key]}, True, f"in this unit it gives {implied[key]}"), implied


def _is_of_kind(column: Column, source: FileColumn) -> bool:
    """Whether the file's column holds the kind of value that our column needs."""
    if source.kind == "empty":
        return True
    if column.halves:
        return pairs_fit(column, source.samples)
    if source.holds_points and plain(source.header) not in spellings(column):
        return False
    if column.choices:
        known = set(map(plain, column.choices))
        return any(plain(cell) in known for cell in source.samples)
    if column.name in ("fuel", "country", "name"):
        return source.kind == "text"
    if column.kind == "text" and source.kind == "number":
        return column.name == "segment" or bool((source.values.dropna() % 1 == 0).all())
    if column.kind == "date" and source.kind == "number":
        return source.meaning.has("date") and bool(source.values.dropna().between(*SERIAL_DATES).all())
    if source.kind == "text" and column.kind != "text":  # a few cells may be faulty
        return cells_fit(column.kind, source.samples)
    return source.kind in _KINDS_OF_CELLS.get(column.kind, ("number",))


def is_usual(table: str, column: Column, source: FileColumn, scale: float) -> bool:
    """Whether the numbers, divided by `scale`, are of a usual size for the column."""
    if source.kind not in ("number", "clock") or column.kind in ("text", "date", "moment"):
        return True
    if column.kind == "time" and source.is_clock_digits:
        return True
    low, high = usual_range(table, column.name) or (0, column.most)
    values = source.values.dropna() / scale
    is_allowed = not len(values) or values.between(column.least, column.most).mean() >= 0.75
    return bool(is_allowed) and not (source.median / scale < low or source.median / scale > high)


def _naming(table: str, column: Column, source: FileColumn) -> Naming | None:
    """Return how the header names the column: by our own name, by the vocabulary, or misspelt."""
    name = plain(source.header)
    if name in spellings(column):
        return _OWN_NAME
    found = naming(table, column.name, source.meaning)
    if found is None or not found.pattern:
        has_unknown_word = not all(source.meaning.ideas)
        if has_unknown_word and resembles(name, column, next(iter(source.samples), "")):
            return _MISSPELT
    return found


def _uncertainty(guess: Guess, evidence: Evidence, verdict: Verdict, unit_shown: bool) -> str:
    """Return why a guess is not certain, or "" if it is. Rival candidates are not considered here."""
    column, source, named = guess.column, guess.source, guess.naming
    if source.kind == "empty" and named is not _OWN_NAME:
        return "the column is empty"
    has_our_spelling = "_" in source.header and source.header == plain(source.header)
    if named is _OWN_NAME and has_our_spelling and not has_later_unit(source.header):
        return ""  # a run reads such a column in any case, and checks its values
    if source.kind == "text" and column.kind != "text":
        return "" if named is _OWN_NAME else "some of its cells cannot be read"
    if verdict.says == "unsure":
        return verdict.reason
    if not named.all_words_known and verdict.says != "proof":
        return "we do not know every word of its header"
    if named.needs_evidence and verdict.says not in ("yes", "proof"):
        return "its header could mean something else"
    if not unit_shown:
        return "its unit is not clear"
    if not is_usual(evidence.table, column, source, *guess.keys.values()):
        return f"its values are unusual for {column.name}"
    if column.choices and not set(map(plain, source.texts.unique())) <= set(map(plain, column.choices)):
        return f"some of its words are not among {', '.join(column.choices)}"
    if column.kind == "moment" and source.kind == "date" and named is not _OWN_NAME:
        return "it has no time of day"
    if column.kind == "moment" and source.kind == "clock" and "date" not in evidence.known:
        return "it has no date"
    return ""


def _guess(column: Column, source: FileColumn, evidence: Evidence) -> Guess | None:
    """Return the guess that the file's column `source` is our `column`, or None if it cannot be."""
    named = _naming(evidence.table, column, source)
    if named is None or not _is_of_kind(column, source):
        return None
    if named is _OWN_NAME:
        scale = spellings(column)[plain(source.header)]
        key = next(name for name, other in spellings(column).items() if other == scale)
        units: _Units | None = _Units({key: scale}, True)
    else:
        units = _units(column, source, evidence)
    if units is None:
        return None
    verdict = evidence.verdict(column.name, source, named.pattern)
    if verdict.says == "no":
        return None
    is_vague = (
        named.needs_evidence and not named.all_words_known and (column.kind == "text" or not named.pattern)
    )
    if is_vague and verdict.says not in ("yes", "proof"):
        return None
    if column.kind == "text" and not named.all_words_known and verdict.says == "unsure":
        return None

    if not named.all_words_known and named is not _MISSPELT and units.shown and source.kind == "number":
        scale = next(iter(units.keys.values()))
        alone = evidence.only_candidate_reason(column.name, source, source.values / scale)
        if alone and verdict.says in ("nothing", "yes"):
            verdict = Verdict("proof", alone)

    implied: dict[str, str] = {}
    if units.mixed:
        verdict = Verdict("unsure", "other columns suggest that it has another unit, or mixed units")
    elif not units.shown and source.kind == "number":
        units, implied = _by_implied_figures(column, source, units, evidence)
    by_header = "its header is the standard name" if named is _OWN_NAME else "by its header"
    reasons = tuple(filter(None, (by_header, verdict.reason, units.reason)))
    guess = Guess(column, source, units.keys, named, reasons, "", verdict.says == "proof", implied)
    return replace(guess, uncertainty=_uncertainty(guess, evidence, verdict, units.shown))


def _our_values(source: FileColumn, column: Column, scale: float) -> pd.Series:
    """Return the values of a file's column in our unit."""
    if column.kind == "text":
        return source.texts.reindex(source.cells.index)
    return source.values / scale if source.kind == "number" else source.values


def _add_to_evidence(evidence: Evidence, column: Column, source: FileColumn, scale: float) -> None:
    """Add a settled column to the evidence about the other columns, if its values could be read."""
    is_read = source.kind != "empty" and (source.kind != "text" or column.kind == "text")
    if is_read and _is_of_kind(column, source):
        evidence.known[column.name] = _our_values(source, column, scale)


def _are_equivalent(one: Guess, other: Guess) -> bool:
    """Whether it makes no difference which of two columns is read."""
    if other.uncertainty or (one.column.kind != "text" and "text" in (one.source.kind, other.source.kind)):
        return False
    first, second = (_our_values(g.source, g.column, *g.keys.values()) for g in (one, other))
    if one.column.kind == "text":
        pairs = pd.DataFrame({"first": first, "second": second}).drop_duplicates()
        return len(pairs) == first.nunique(dropna=False) == second.nunique(dropna=False)
    if first.dtype.kind == "M" and second.dtype.kind == "M":
        return bool((first.dt.normalize() == second.dt.normalize()).all()) and one.column.kind == "date"
    return first.dtype.kind == second.dtype.kind and bool(((first - second).abs() <= 0.01 * first).all())


def _ranked(candidates: list[Guess]) -> list[Guess]:
    """Sort the candidates for one column, the likeliest first. Only the first can stay certain."""
    ranked = sorted(
        candidates,
        key=lambda g: (bool(g.uncertainty), not g.proven, g.naming.rank, len(g.source.meaning.ideas)),
    )
    if not ranked or ranked[0].uncertainty:
        return ranked
    best = ranked[0]

    def is_as_likely(other: Guess) -> bool:
        if other.source.kind == "empty" or _are_equivalent(best, other):
            return False
        if other.uncertainty and (best.proven or best.column.kind == "text"):
            return False
        if other.naming.all_words_known:
            return other.naming.rank <= best.naming.rank
        return other.naming.rank < best.naming.rank and best.naming.pattern == "unit"

    if any(map(is_as_likely, ranked[1:])):
        return [guess.made_uncertain("another column is as likely") for guess in ranked]
    return [best, *(guess.made_uncertain("another column is likelier") for guess in ranked[1:])]


def _require_whole_pairs(found: dict[str, list[Guess]], evidence: Evidence) -> None:
    """Make the guess at one column of a pair uncertain where the other column is not certain."""
    for pair in _PAIRS:
        for one, other in (pair, pair[::-1]):
            is_alone = other not in evidence.known and (bool(found.get(other)) or not one.endswith("_h"))
            if is_alone and found.get(one) and found[one][0].naming is not _OWN_NAME:
                found[one][0] = found[one][0].made_uncertain(
                    f"it needs {other} too, and that column is not certain"
                )


def _guessing_order(column: Column) -> tuple[bool, ...]:
    """Return a sort key that puts labels and dates first, since an odometer is judged by vehicle and date."""
    return (
        column.kind != "text",
        column.kind != "moment",
        column.kind != "date",
        column.name == "odometer_km",
    )


def guesses(
    evidence: Evidence,
    absent: Sequence[Column],
    free: Sequence[FileColumn],
    read: Mapping[Column, tuple[FileColumn, float]],
) -> list[Guess]:
    """Return the guesses at our `absent` columns among the file's `free` columns.

    `read` has the columns that are matched already, each with its scale. They serve as evidence.
    """
    for column, (source, scale) in read.items():
        _add_to_evidence(evidence, column, source, scale)
    left = list(free[:MOST_HEADERS])
    found: dict[str, list[Guess]] = {}
    # A certain column can show the unit of another, so we try the rest again until nothing new is found.
    waiting = sorted(absent, key=_guessing_order)
    while True:
        count = len(waiting)
        for column in list(waiting):
            candidates = _ranked([guess for source in left if (guess := _guess(column, source, evidence))])
            found[column.name] = candidates
            if candidates and not (best := candidates[0]).uncertainty:
                waiting.remove(column)
                left.remove(best.source)
                _add_to_evidence(evidence, column, best.source, *best.keys.values())
        if len(waiting) == count:
            break
    for name, candidates in found.items():
        found[name] = [guess for guess in candidates if guess.source in left or not guess.uncertainty]
    for column in absent:
        if any(half.name in evidence.known for half in column.halves):
            found[column.name] = []
    _require_whole_pairs(found, evidence)
    return [guess for column in absent for guess in found[column.name]]
