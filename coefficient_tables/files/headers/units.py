"""Read units from a row under the header, or from the corner cell of a square matrix."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import Note, suggestion, warn
from ...measures import MILE_KM
from ..columns import Column, plain, spellings
from ..faults import Faults
from ..formats.sources import CellBlock, cell_text
from .vocabulary import wording

# The words that a row of units uses for a column that has no unit to convert.
_NO_UNIT = re.compile(
    r"|text|string|id|name|no|nr|number|count|pcs|units?|date|time|deg|degrees|n_a|share|fraction"
    r"|[ymdhsjt]{2,4}(_[ymdhsjt]{1,4})+|h_mm(_ss)?"
)
_DASHES = re.compile(r"[\[(]?[-–—]*[\])]?")  # dashes also say that a column has no unit


def _unit_of(cell: str) -> tuple[str, ...] | None:
    """Return the units that a cell names, or None if the cell could not stand in a row of units."""
    if _NO_UNIT.fullmatch(plain(cell)):
        return ()
    words, units = wording(cell)
    is_unit = units and set(words) <= {"100"} and not cell.lstrip("([")[:1].isdigit()
    return units if is_unit else None


def with_units_in_header(block: CellBlock) -> CellBlock:
    """Return the block with any row of units removed, and with those units added to the headers."""
    cells = [cell_text(cell) for cell in block.cells.iloc[0]] if len(block.cells) else []
    units = [_unit_of(cell) for cell in cells]
    has_only_dashes = any(cells) and all(_DASHES.fullmatch(cell) for cell in cells)
    if None in units or not (any(units) or has_only_dashes):
        return block
    header = list(block.header)
    for at, (name, cell, unit) in enumerate(zip(block.header, cells, units, strict=False)):
        if unit and name and not _states(name, unit):
            header[at] = f"{name} ({cell.strip('()[] ')})"
    return block._replace(header=header, cells=block.cells.iloc[1:])


def _states(header: str, unit: tuple[str, ...]) -> bool:
    """Whether a header already names this unit."""

    def spelt(units: tuple[str, ...]) -> list[str]:
        return ["kmh" if name in ("km_per_h", "km_h", "kph") else name for name in units]

    return spelt(wording(header).units) == spelt(unit)


# Both are exact, by definition.
NAUTICAL_MILE_KM = 1.852
FOOT_KM = 0.0003048

# A corner cell sets the unit of a whole matrix, so it is read by these strict lists, and not by the
# vocabulary, which only leads to guesses. For each of our units, `_MORE_UNITS` has the spellings beyond those
# of a header, and how many of each make one of our unit.
_MORE_UNITS: dict[str, dict[str, float]] = {
    "km": dict.fromkeys(("kms", "kilometre", "kilometer", "kilometros", "chilometri"), 1.0)
    | dict.fromkeys(("metre", "meter", "metern", "metros", "metri", "mtr"), 1000.0)
    | dict.fromkeys(("meile", "meilen", "mijl", "millas", "miglia"), 1 / MILE_KM)
    | dict.fromkeys(("nmi", "nautical_mile", "nautical_miles"), 1 / NAUTICAL_MILE_KM)
    | dict.fromkeys(("ft", "feet"), 1 / FOOT_KM)
    | dict.fromkeys(("yd", "yds", "yards"), 1 / (3 * FOOT_KM)),
    "kmh": dict.fromkeys(("km_h_1", "kmph", "km_per_hr", "km_per_hour", "km_per_u"), 1.0)
    | dict.fromkeys(("kilometres_per_hour", "kilometers_per_hour"), 1.0)
    | dict.fromkeys(("m_s", "m_s_1", "mps", "m_per_sec", "metres_per_second", "meters_per_second"), 1 / 3.6)
    | dict.fromkeys(("mi_per_h", "mi_h", "miles_per_hour"), 1 / MILE_KM)
    | dict.fromkeys(("kn", "knots"), 1 / NAUTICAL_MILE_KM),
    "h": dict.fromkeys(
        ("std", "stunde", "stunden", "heure", "heures", "uur", "uren", "horas", "ore", "godz"), 1.0
    )
    | dict.fromkeys(("minute", "minuten", "minutos", "minuti", "minuty", "minut"), 60.0)
    | dict.fromkeys(
        ("secs", "second", "sek", "sekunden", "secondes", "seconden", "segundos", "secondi"), 3600.0
    ),
    "eur": dict.fromkeys(("ct", "cent", "cents", "eur_cent", "eur_cents", "euro_cents", "eurocent"), 100.0),
}
_OTHER_UNITS = re.compile(
    r"(milli)?sec(ond)?s?|sekunden|ms|mins?|minut\w+|hrs?|hours?|stunden|heures|days?"
    r"|km|kmh|kph|mph|mi|miles?|(kilo)?met(re|er)s?|nm|nmi|cm|mm|ft|feet|yards?|kg|tonnes?|litres?|liters?|kwh"
    r"|eur|euros?|usd|gbp|chf|pln|czk|huf|sek|nok|dkk|ron|dollars?|pounds?|pct"
)
_TIME_WORDS = re.compile(
    r"(travel|driving|drive)?(times?|durations?)|(fahr|reise)?zeit|dauer|duree|temps|reistijd"
)
_NOT_TIMES = re.compile(
    r"dist(ances?|anz|ancia|anza)?|entfernung(en)?|afstand(en)?|length|limits?|speeds?|tolls?|maut|costs?"
)
_QUANTITIES = re.compile(rf"{_NOT_TIMES.pattern}|units?")
# Words of a corner cell that are known not to be units.
_LABELS = re.compile(
    r"\d+|from|to|per|in|by|of|and|between|ids?|names?|stops?|nodes?|matrix|table|od|origins?|destinations?"
    r"|rows?|cols?|columns?|i|j|von|nach|van|naar|de|a|vers|roads?|driving|trucks?|hgv|car|max|shortest|fastest"
    r"|osrm|google|here|ptv|euclidean|haversine|actual|estimated|rounded|symmetric|locations?|customers?"
)


class Unit(NamedTuple):
    """The unit of a square matrix, with the spellings in which its cells may repeat it."""

    per_unit: float  # how many make one of the column's unit
    spellings: frozenset[str]


def _words(text: str) -> list[str]:
    """Split a corner cell or a title into plain words."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=\d)(?=[A-Za-z])", " ", text)  # distanceMeters, 100km
    return plain(text.replace("$", " usd ").replace("£", " gbp ")).split("_")


def _known_units(column: Column) -> dict[str, float]:
    """Return each unit that a corner cell may name for this column, with its scale."""
    stem, _, unit = column.name.rpartition("_")
    prefix = f"{stem}_"
    known = {name.removeprefix(prefix): scale for name, scale in spellings(column).items() if prefix in name}
    return _MORE_UNITS.get(unit, {}) | known


def _take_units(words: list[str], known: dict[str, float]) -> tuple[set[float], str]:
    """Return the scales of the known units among `words`, and the text with `@` in place of each unit."""
    text = f" {' '.join(words)} "
    scales = set()
    for name in sorted(known, key=len, reverse=True):
        phrase = f" {name.replace('_', ' ')} "
        if phrase in text:
            scales.add(known[name])
            text = text.replace(phrase, " @ ")
    return scales, text


def _may_be_unit(corner: str, words: list[str], of_time: bool) -> bool:
    """Whether a corner cell with no known unit names another unit, or has a word where a unit would stand."""
    other_quantities = _NOT_TIMES if of_time else _TIME_WORDS
    if any(_OTHER_UNITS.fullmatch(word) or other_quantities.fullmatch(word) for word in words):
        return True
    if words in (["s"], ["h"], ["m"]):
        return True
    places = [_words(inside)[-1] for inside in re.findall(r"[(\[]([^)\]]+)", corner)]
    if any(map(_is_quantity, words[:-1])):
        places.append(words[-1])
    return any(word and not (_LABELS.fullmatch(word) or _is_quantity(word)) for word in places)


def _is_quantity(word: str) -> bool:
    return bool(_QUANTITIES.fullmatch(word) or _TIME_WORDS.fullmatch(word))


def _scale(corner: str, known: dict[str, float], of_time: bool) -> float | None:
    """Return the scale of a corner cell's unit: 1 if it names none, and None if we cannot convert it."""
    words = _words(corner)
    scales, rest = _take_units(words, known)
    if not scales:
        return None if _may_be_unit(corner, words, of_time) else 1.0
    compound = re.search(r"@ (per (?!from|to|stop|trip|leg|pair)|h |s )|(per|10+|k|thousands?) @", rest)
    others = any(_OTHER_UNITS.fullmatch(word) for word in rest.split())
    return None if compound or others or len(scales) > 1 else scales.pop()


def square_unit(corner: str, titles: Sequence[str], column: Column, stated: str, faults: Faults) -> Unit:
    """Return the unit that the `corner` cell names or the settings have `stated`, or else the column's own.

    A unit that we cannot convert is a fault of the whole table, and so are two units that differ. The
    `titles` above the matrix never set the unit; they only cause a warning if they name another.
    """
    known = _known_units(column)
    scale = _scale(corner, known, column.kind == "hours")
    if scale is None:
        cause = (
            f"the corner cell {corner[:60]!r} names a unit or a quantity that is not {column.name}; "
            f"convert the numbers if need be, and write {column.name} in that cell"
        )
        faults.add_whole(Note(cause, "unknown_unit"))
        scale = 1.0
    if stated:
        in_corner, _ = _take_units(_words(corner), known)
        scale = known.get(plain(stated), 1.0)
        if plain(stated) not in known:
            cause = (
                f"[units] gives {stated!r}, which is not a unit of {column.name}; {suggestion(stated, known)}"
            )
            faults.add_whole(Note(cause, "unknown_unit"))
        elif in_corner - {scale}:
            cause = (
                f"the corner cell {corner[:60]!r} names another unit than the {stated!r} of [units]; keep one"
            )
            faults.add_whole(Note(cause, "unit_contradicted"))
    for title in titles:
        in_title, _ = _take_units(_words(title), {name: n for name, n in known.items() if len(name) > 2})
        if in_title and scale not in in_title:
            text = (
                f"{faults.place}: the title {title[:60]!r} names a unit that was not used; "
                "write the unit in the corner cell."
            )
            warn(Note(text, "unit_in_title"))
    return Unit(scale, frozenset(name for name in known if known[name] == scale))
