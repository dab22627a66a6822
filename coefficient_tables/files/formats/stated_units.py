"""Units that a table in memory states beside its columns' names, which must not contradict them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...errors import InputError, Note, warn
from ..columns import plain
from ..unit_registry import unit_registry
from .text import HeaderScore

# The endings of a column's name, by the unit that they stand for. A longer ending goes before a shorter.
_ENDINGS = {
    "kWh/km": "kwh_per_km",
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
    "ms": "ms",
    "l": "l litre litres liter liters",
    "ml": "ml",
    "kWh": "kwh",
    "percent": "pct percent",
    "1": "share slope",
}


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


def _agrees(name: str, stated: object) -> bool | None:
    """Whether the stated unit is the one in the name. None where the two cannot be compared."""
    named = _unit_in_name(name)
    if named is None:
        return None
    registry = unit_registry()
    try:
        ratio = float(registry.Quantity(1.0, in_pint_spelling(str(stated))).m_as(named))
    except Exception:  # pint's parser raises errors of many types
        return None
    return math.isclose(ratio, 1, rel_tol=1e-6)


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


def check_units(frame: pd.DataFrame, score: HeaderScore, place: str) -> None:
    """Compare the names of the columns that are read with `attrs["units"]`.

    That is a dict by column, or one unit left by the Series that the frame was made from. One unit
    does not say which column it is about, so it only raises a doubt.
    """
    units = _units_by_column(frame)
    one_unit = frame.attrs.get("units")
    if not units and not isinstance(one_unit, str):
        return
    names = [name for name in map(str, frame.columns) if score([name]) > 0]
    faults = [
        Note(
            f"{place}, column {name}: the name and the stated unit, {str(units[name])!r}, differ; "
            "convert the numbers, or correct the name or the unit",
            "contradicting_unit",
            name,
        )
        for name in names
        if name in units and _agrees(name, units[name]) is False
    ]
    if faults:
        raise InputError(*faults)
    if not isinstance(one_unit, str) or any(_agrees(str(name), one_unit) for name in frame.columns):
        return
    for name in names:
        if _agrees(name, one_unit) is False:
            doubt = (
                f'{place}, column {name}: read in the unit of its name, though attrs["units"] is '
                f"{one_unit!r}; correct the one that is wrong."
            )
            warn(Note(doubt, "contradicting_unit", name))
