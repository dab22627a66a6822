"""Describe a table: the columns that it should have, their units, and its layout in the user's file.

Units in headers come from the short list below. Users' text never reaches pint's parser, which reads `ton` as
907 kg and `8:30` as 240. Units that a table in memory states must agree with its headers.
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

# Both are exact, by the international yard and pound agreement.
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

# For each unit that ends a column's name: other spellings, and how many of each make one.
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
# A file may have had a column under a name that ends in one of these before we read it. So such a
# column is taken only where its values fit, gives way to any other, and makes no header a misspelling.
_LATER_UNITS = re.compile(r".*_?(us|uk|imp)_?gal\w*|(volume|capacity)_?(in_?)?(cbm|ft3|cu\w+|l|lit\w+)")
UNCLEAR_UNITS = r"(tons?|gal|gallons?|days?|d|g|ft|yd|m3|kg|km|h|usd|gbp|chf|pln|cents?)(_per_\w+)?"


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Its name ends in its unit."""

    name: str
    kind: Literal["text", "number", "count", "fraction", "hours", "time", "date", "moment"] = "number"
    required: bool = False  # the column must exist, and each cell be filled unless `blank`
    blank: bool = False
    least: float = 0.0
    most: float = math.inf
    positive: bool = False
    unique: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    tentative: bool = False  # taken by its name only where the cells are of its kind
    lenient: bool = False  # a header that only resembles it is named as unread, and not refused
    rivals: tuple[str, ...] = ()  # a default applies only where these columns are blank too
    spared_by: tuple[str, ...] = ()  # a required column may be absent where one of these is given
    yields_to: tuple[str, ...] = ()  # not taken by its name where the table has one of these earlier columns
    halves: tuple["Column", ...] = ()  # the two columns whose values each cell of this text holds
    advice: str = ""  # another repair for when the column is missing


@lru_cache(maxsize=4096)
def plain(header: str) -> str:
    """`Distance (mi)` as `distance_mi`."""
    text = unicodedata.normalize("NFKC", header).casefold()
    text = text.replace("€", " eur ").replace("/", " per ").replace("%", " pct ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def stem_and_unit(name: str) -> tuple[str, str]:
    """`distance_km` as `distance` and `km`."""
    if name in UNITS and "_per_" in name:
        return "", name
    unit = max((unit for unit in UNITS if name.endswith("_" + unit)), key=len, default="")
    return name.removesuffix("_" + unit), unit


def units_like(unit: str) -> dict[str, float]:
    """A unit of ours and its other spellings, with how many of each make one."""
    return {unit: 1.0} | UNITS[unit] if unit else {}


@cache
def spellings(column: Column) -> dict[str, float]:
    """Each header that means this column, with its scale."""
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
    """The ways in which a cell may repeat the unit of its header."""
    _, unit = stem_and_unit(column.name)
    return frozenset(name for name, scale in units_like(unit).items() if scale == per_unit)


def header_score(columns: Sequence[Column], row: Sequence[str]) -> int:
    names = {plain(cell) for cell in row[:500]}
    return sum(not names.isdisjoint(spellings(column)) for column in columns)


def has_later_unit(name: str) -> bool:
    return bool(_LATER_UNITS.fullmatch(name))


def both_gallons(name: str) -> tuple[str, ...]:
    """`fuel_gal` as `fuel_us_gal` and `fuel_uk_gal`. A name with no unclear gallon gives none."""
    found = re.fullmatch(r"(.+?)(?<!_us)(?<!_uk)(?<!_imp)_gal(?:s|lons?)?(_per_\w+)?", name)
    if not found:
        return ()
    return tuple(f"{found[1]}_{country}_gal{found[2] or ''}" for country in ("us", "uk"))


@lru_cache(maxsize=16384)
def resembles(name: str, column: Column, sample: str) -> bool:
    """Whether a plain header looks like the column, misspelt or with a unit that is not clear."""
    stem, unit = stem_and_unit(column.name)
    if stem and unit and re.fullmatch(rf"{stem}(_{UNCLEAR_UNITS})?", name):
        return sample[:1].isdigit() or not sample  # a `fuel` column of names is not `fuel_l`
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
    """A table with no `name` is one that the settings cannot describe, such as a price set."""

    name: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)  # our name, with its unit: their header
    defaults: Mapping[str, Cell] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    encoding: str = ""
    date_order: str | None = None
    decimal_mark: str | None = None
    keep: Mapping[str, tuple[Cell, ...]] = field(default_factory=dict)  # their header: the cells to keep
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # our column: {their word: ours}
    unit: str = ""  # of the numbers in a square matrix
    place: str = "the settings"

    def ignores(self, header: str) -> bool:
        return any(same_header(header, name) for name in self.ignore)

    def section(self, name: str) -> str:
        """Such as `settings.toml, [columns.trips]`."""
        return f"{self.place}, [{name}.{self.name}]"


def same_header(one: str, other: str) -> bool:
    """Whether two headers are alike but for letter case, spaces and punctuation."""
    return (plain(one) or one.strip()) == (plain(other) or other.strip())


# The endings of a column's name, by the unit that they stand for. A longer ending goes before a shorter.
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
    """pint loads its units on first use, and a second thread would meanwhile find half of them."""
    with _LOADING:
        import pint

        registry = pint.get_application_registry()
        registry.Unit("km")
    return registry


def _unit_in_name(name: str) -> str | None:
    """None where the name ends in no unit, or in a rate that is not listed."""
    words = "_" + plain(name)
    for unit, endings in _ENDINGS.items():
        for ending in endings.split():
            if words.endswith("_" + ending):
                return None if "per" in words.removesuffix(ending).split("_") else unit
    return None


def in_pint_spelling(unit: str) -> str:
    """A unit from `attrs`, where the CF conventions write `m s-1` for m/s, as pint reads it."""
    return re.sub(r"(?<=[A-Za-z])(-\d)\b", r"**\1", unit.replace("kmh", "km/h"))


def _ratio(name: str, stated: str) -> float | None:
    """How many of the unit in the name make one of the stated unit.

    The ratio is NaN where the two measure different things, and None where either is not known.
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
    """Whether the stated unit is the one in the name. `T` and `H` are not meant as tesla and henry."""
    ratios = (_ratio(name, spelling) for spelling in (stated, stated.lower()))
    return any(ratio is not None and math.isclose(ratio, 1, rel_tol=1e-6) for ratio in ratios)


def stated_unit(cells: Any) -> object | None:
    """The unit of a pint array, or the one in the `attrs` of a Series or a DataArray."""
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
    """Refuse a column whose stated unit is not the one in which it is read.

    A column is read in the unit of its name, or of the name that is `mapped` to it in the settings.
    `attrs["units"]` is a dict by column, or one unit left by the Series that the frame was made from.
    One unit does not say which column it is about, so it only gives a warning.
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
                f'{place}, column {header}: read in the unit of its name, though attrs["units"] is '
                f"{one_unit!r}; correct the one that is wrong."
            )
            warn(Note(warning, "contradicting_unit", name))
