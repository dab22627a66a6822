"""The description of a table: the columns that it should have, their units, and its layout in a file.

A unit in a header must be in the short list below. A user's headers and cells never reach pint's parser,
which reads `ton` as 907 kg and `8:30` as 240. If a table in memory states its units, they must agree with its
headers.
"""

import difflib
import math
import re
import threading
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, Literal

import pandas as pd

from ..errors import InputError, Note, warn
from ..measures import MILE_KM

# These three are exact, by the international yard and pound agreement.
POUND_KG = 0.45359237
CUBIC_FOOT_M3 = 0.3048**3
# Both are exact: the US gallon is 231 cubic inches, and the imperial gallon is defined in litres.
US_GALLON_L = 3.785411784
UK_GALLON_L = 4.54609

_GALLONS = {
    f"{country}_{word}": 1 / litres
    for country, litres in (("us", US_GALLON_L), ("uk", UK_GALLON_L), ("imp", UK_GALLON_L))
    for word in ("gal", "gallon", "gallons")
}

# Each key is a unit that ends one of our column names. It maps to the other units that a header may have,
# each with how many of that unit make one of ours.
UNITS: dict[str, dict[str, float]] = {
    "eur_per_km": {"eur_per_mi": MILE_KM, "eur_per_mile": MILE_KM, "eur_per_100_km": 100, "eur_km": 1},
    "eur_per_day": {"eur_per_d": 1, "eur_day": 1},
    "eur_per_h": {"eur_per_hour": 1, "eur_per_min": 1 / 60, "eur_h": 1},
    "kwh_per_km": {"kwh_per_100_km": 100, "kwh_per_100km": 100, "kwh_per_mi": MILE_KM},
    "kg_per_100km": {"kg_per_100_km": 1, "kg_100km": 1, "kg_per_km": 0.01},
    "l_per_100km": dict.fromkeys(("l_per_100_km", "l_100km", "l_100_km"), 1.0)
    | dict.fromkeys(("litres_per_100km", "litres_per_100_km", "liters_per_100km", "liters_per_100_km"), 1.0)
    | {"l_per_km": 0.01},
    "l_per_h": {"l_per_hour": 1.0, "litres_per_hour": 1, "l_h": 1}
    | {f"{gallon}_per_{hour}": scale for gallon, scale in _GALLONS.items() for hour in ("h", "hour")},
    "kmh": {"km_per_h": 1, "km_h": 1, "kph": 1, "mph": 1 / MILE_KM, "m_per_s": 1 / 3.6, "ms": 1 / 3.6},
    "km": {"kilometres": 1.0, "kilometers": 1, "m": 1000, "metres": 1000, "meters": 1000}
    | dict.fromkeys(("mi", "mile", "miles"), 1 / MILE_KM),
    "t": {"tonne": 1, "tonnes": 1, "kg": 1000, "lb": 1000 / POUND_KG, "lbs": 1000 / POUND_KG},
    "h": dict.fromkeys(("hr", "hrs", "hour", "hours"), 1.0)
    | dict.fromkeys(("min", "mins", "minutes"), 60.0)
    | dict.fromkeys(("s", "sec", "seconds"), 3600.0)
    | dict.fromkeys(("ms", "milliseconds"), 3_600_000.0),
    "l": {"litre": 1, "litres": 1, "liter": 1, "liters": 1, "ml": 1000.0} | _GALLONS,
    "m3": {"cbm": 1.0}
    | dict.fromkeys(("ft3", "cu_ft", "cuft", "cubic_feet"), 1 / CUBIC_FOOT_M3)
    | dict.fromkeys(("l", "litre", "litres", "liter", "liters"), 1000.0),
    "kwh": {"wh": 1000, "mwh": 0.001},
    "eur": {"euro": 1, "euros": 1},
}
# These units were added after the first releases, and older files that have such a header must still run.
# So a column in one of these units is read only if its values fit and no other column gives the figure.
# A header that merely resembles such a name is not refused as a misspelling.
_LATER_UNITS = re.compile(r".*_?(us|uk|imp)_?gal\w*|(volume|capacity)_?(in_?)?(cbm|ft3|cu\w+|l|lit\w+)")
UNCLEAR_UNITS = r"(tons?|gal|gallons?|days?|d|g|ft|yd|m3|kg|km|h|usd|gbp|chf|pln|cents?)(_per_\w+)?"


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Its name ends in its unit."""

    name: str
    kind: Literal["text", "number", "count", "fraction", "hours", "time", "date", "moment"] = "number"
    required: bool = False  # the column must exist, and every cell must be filled
    blank: bool = False  # a required column may have blank cells
    least: float = 0.0
    most: float = math.inf
    positive: bool = False
    unique: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    tentative: bool = False  # a header with this name is read only if its cells are of the column's kind
    lenient: bool = False  # a header that only resembles the name is reported as unread, and not refused
    rivals: tuple[str, ...] = ()  # a default fills only the rows in which these columns are blank too
    spared_by: tuple[str, ...] = ()  # a required column may be absent if one of these columns is given
    yields_to: tuple[str, ...] = ()  # the column is not read by its name if the table has one of these
    halves: tuple["Column", ...] = ()  # for a cell with two values, the column that each value belongs to
    advice: str = ""  # a further repair, which the message for a missing column offers


@lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """Return a header in lower case with underscores: `Distance (mi)` becomes `distance_mi`."""
    text = unicodedata.normalize("NFKC", header).casefold()
    text = text.replace("€", " eur ").replace("/", " per ").replace("%", " pct ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def stem_and_unit(name: str) -> tuple[str, str]:
    """Split a column's name into its stem and its unit: `distance_km` gives `distance` and `km`."""
    if name in UNITS and "_per_" in name:
        return "", name
    unit = max((unit for unit in UNITS if name.endswith("_" + unit)), key=len, default="")
    return name.removesuffix("_" + unit), unit


def units_like(unit: str) -> dict[str, float]:
    """Return one of our units and its alternatives, each with how many of that unit make one of ours."""
    return {unit: 1.0} | UNITS[unit] if unit else {}


@cache
def spellings(column: Column) -> dict[str, float]:
    """Return each header that means this column, with how many of the header's unit make one of ours."""
    found: dict[str, float] = {}
    for name in map(plain, (column.name, *column.aliases)):
        stem, unit = stem_and_unit(name)
        found[name] = 1.0
        if column.kind == "fraction":
            found |= {f"{name}_pct": 100.0, f"{name}_percent": 100.0}
        elif unit and column.kind != "text":
            for other, scale in units_like(unit).items():
                found[f"{stem}_{other}".lstrip("_")] = scale
                found[f"{stem}_in_{other}"] = scale
    return found | {name.replace("_", ""): scale for name, scale in found.items() if len(name) > 6}


def unit_spellings(column: Column, per_unit: float) -> frozenset[str]:
    """Return the spellings in which a cell may repeat the unit of its header."""
    _, unit = stem_and_unit(column.name)
    return frozenset(name for name, scale in units_like(unit).items() if scale == per_unit)


def header_score(columns: Sequence[Column], row: Sequence[str]) -> int:
    """Count the `columns` that a row of cells names."""
    names = {plain(cell) for cell in row[:500]}
    return sum(not names.isdisjoint(spellings(column)) for column in columns)


def has_later_unit(name: str) -> bool:
    return bool(_LATER_UNITS.fullmatch(name))


def both_gallons(name: str) -> tuple[str, ...]:
    """Return the US and UK forms of a name such as `fuel_gal`, or nothing if the name has no bare gallon."""
    found = re.fullmatch(r"(.+?)(?<!_us)(?<!_uk)(?<!_imp)_gal(?:s|lons?)?(_per_\w+)?", name)
    if not found:
        return ()
    return tuple(f"{found[1]}_{country}_gal{found[2] or ''}" for country in ("us", "uk"))


@lru_cache(maxsize=16384)
def resembles(name: str, column: Column, sample: str) -> bool:
    """Tell whether a plain header looks like the column's name, misspelt or with an unclear unit."""
    stem, unit = stem_and_unit(column.name)
    if stem and unit and re.fullmatch(rf"{stem}(_{UNCLEAR_UNITS})?", name):
        return sample[:1].isdigit() or not sample  # a `fuel` column that holds words is not `fuel_l`
    if len(name) > 2 and sorted(name) == sorted(column.name):
        return True
    known = [spelling for spelling in spellings(column) if not has_later_unit(spelling)]
    return bool(difflib.get_close_matches(name, known, n=1, cutoff=0.84))


TABLES = (
    *("trips", "fleet", "stops", "shipments", "lookups", "fuel_card", "links", "mix"),
    *("distances", "durations", "speed_limits", "tolls", "service_times", "routes"),
)
Cell = str | int | float


@dataclass(frozen=True)
class Layout:
    """What the settings say about one table: its headers, defaults, sheets and formats.

    A layout with no `name` belongs to a table that the settings cannot describe, such as a price set.
    """

    name: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)  # the user's header for each of our names
    defaults: Mapping[str, Cell] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    encoding: str = ""
    date_order: str | None = None
    decimal_mark: str | None = None
    keep: Mapping[str, tuple[Cell, ...]] = field(default_factory=dict)  # by header, the cells to keep
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # {column: {user's word: our word}}
    unit: str = ""  # the unit of the numbers in a square matrix
    place: str = "the settings"

    def ignores(self, header: str) -> bool:
        return any(same_header(header, name) for name in self.ignore)

    def section(self, name: str) -> str:
        """Name a section of the settings for a message, as in `settings.toml, [columns.trips]`."""
        return f"{self.place}, [{name}.{self.name}]"


def same_header(one: str, other: str) -> bool:
    """Tell whether two headers differ only in letter case, spaces and punctuation."""
    return (plain(one) or one.strip()) == (plain(other) or other.strip())


# Each key is a unit as pint spells it, with the endings of a column's name that stand for that unit.
# The first match counts, so an ending such as km_per_h must come before the ending h.
_ENDINGS = {
    "kWh/km": "kwh_per_km",
    "l/h": "l_per_h l_per_hour litres_per_hour l_h",
    "cl/km": "l_per_100km l_per_100_km",
    "dag/km": "kg_per_100km kg_per_100_km kg_100km",
    "km/h": "kmh km_per_h km_h kph",
    "mph": "mph",
    "m/s": "m_per_s speed_ms",
    "km": "km kilometres kilometers",
    "m": "m metres meters",
    "mile": "mi mile miles",
    "metric_ton": "t tonne tonnes",
    "kg": "kg",
    "lb": "lb lbs",
    "hour": "h hr hrs hour hours",
    "minute": "min mins minutes",
    "second": "s sec seconds",
    "ms": "ms milliseconds",
    "l": "l litre litres liter liters",
    "ml": "ml",
    "gallon": "us_gal",
    "imperial_gallon": "uk_gal",
    "m**3": "m3",
    "ft**3": "ft3",
    "kWh": "kwh",
    "Wh": "wh",
    "MWh": "mwh",
    "percent": "pct percent",
    "1": "share slope",
}
_LOADING = threading.Lock()


def unit_registry() -> Any:
    """Return pint's application registry, with its units loaded.

    pint loads its units on first use. Without the lock, a second thread could find only half of the units.
    """
    with _LOADING:
        import pint

        registry = pint.get_application_registry()
        registry.Unit("km")
    return registry


def _unit_in_name(name: str) -> str | None:
    """Return the unit that ends a column's name, or None if the name ends in no unit that is listed."""
    words = "_" + plain(name)
    for unit, endings in _ENDINGS.items():
        for ending in endings.split():
            if words.endswith("_" + ending):
                return None if "per" in words.removesuffix(ending).split("_") else unit
    return None


def in_pint_spelling(unit: str) -> str:
    """Respell a unit from `attrs` for pint. The CF conventions write `m s-1` for m/s."""
    return re.sub(r"(?<=[A-Za-z])(-\d)\b", r"**\1", unit.replace("kmh", "km/h"))


def _ratio(name: str, stated: str) -> float | None:
    """Return how many of the unit in a column's name make one of the stated unit.

    The ratio is NaN if the two units measure different things, and None if either unit is not known.
    """
    named = _unit_in_name(name)
    if named is None:
        return None
    try:
        one = unit_registry().Quantity(1.0, in_pint_spelling(stated))
    except Exception:  # pint's parser raises errors of many types
        return None
    if one.is_compatible_with(named):
        return float(one.m_as(named))
    return None if one.unitless else math.nan


def _agrees(name: str, stated: str) -> bool:
    """Tell whether the stated unit is the unit in the name. `T` and `H` count as tonnes and hours too."""
    ratios = (_ratio(name, spelling) for spelling in (stated, stated.lower()))
    return any(ratio is not None and math.isclose(ratio, 1, rel_tol=1e-6) for ratio in ratios)


def stated_unit(cells: Any) -> object | None:
    """Return the unit of a pint array, or the unit in the `attrs` of a Series or a DataArray."""
    for holder in (cells, getattr(cells, "data", None), getattr(cells, "dtype", None)):
        if holder is not None and hasattr(holder, "units"):
            return str(holder.units)
    return getattr(cells, "attrs", {}).get("units")


def _units_by_column(frame: pd.DataFrame) -> dict[str, object]:
    stated = frame.attrs.get("units")
    units = {str(name): unit for name, unit in stated.items()} if isinstance(stated, Mapping) else {}
    return units | {str(name): dtype.units for name, dtype in frame.dtypes.items() if hasattr(dtype, "units")}


def check_units(
    frame: pd.DataFrame, score: Callable[[Sequence[str]], float], place: str, mapped: Mapping[str, str]
) -> None:
    """Refuse a column whose stated unit differs from the unit in which the column is read.

    A column is read in the unit of its name, or of the name that the settings have `mapped` to it.
    `attrs["units"]` is either a dict by column, or a single unit that the frame inherited from a Series. A
    single unit does not say which column it describes, so a mismatch with it is only a warning.
    """
    units = _units_by_column(frame)
    one_unit = frame.attrs.get("units")
    if not units and not isinstance(one_unit, str):
        return
    our_names = {plain(header): name for name, header in mapped.items()}
    names = {header: our_names.get(plain(header), header) for header in map(str, frame.columns)}
    read = {header: name for header, name in names.items() if name != header or score([header]) > 0}
    faults = []
    for header, name in read.items():
        stated = str(units.get(header))
        if header in units and _ratio(name, stated) is not None and not _agrees(name, stated):
            which = "the name" if name == header else f"its name in the settings, {name},"
            cause = (
                f"{place}, column {header}: {which} and the stated unit, {stated!r}, differ; "
                "convert the numbers, or correct the name or the unit"
            )
            faults.append(Note(cause, "contradicting_unit", name))
    if faults:
        raise InputError(*faults)
    if not isinstance(one_unit, str) or any(_agrees(name, one_unit) for name in names.values()):
        return
    for header, name in read.items():
        ratio = _ratio(name, one_unit)
        is_fuel = plain(name).startswith("fuel_") and any(_agrees(f, one_unit) for f in ("fuel_kg", "fuel_l"))
        if ratio is not None and (is_fuel or not math.isnan(ratio)):
            warning = (
                f"{place}, column {header}: the column is read in the unit of its name, though "
                f'attrs["units"] is {one_unit!r}; correct the name or the attribute.'
            )
            warn(Note(warning, "contradicting_unit", name))
