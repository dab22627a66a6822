"""Units that a table in memory states beside its columns' names, which must not contradict them."""

import math
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..errors import InputError, Note, warn
from .columns import plain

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
    One unit does not say which column it is about, so it only raises a doubt.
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
