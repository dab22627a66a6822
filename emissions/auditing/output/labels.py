"""The keys of an audit's figures, as the words and the units that people read."""

import re
from collections.abc import Iterable

from coefficient_tables.display.console import name_and_unit
from coefficient_tables.display.words import words

_WITHOUT_RULE = {
    "rows": ("legs", ""),
    "tonne_km": ("transport work", "tonne-km"),
    "direct_tonne_km": ("direct work", "tonne-km"),
    "empty_km": ("driven empty", "km"),
    "empty_share": ("driven empty", "share"),
    "liquid_fuel_km": ("on liquid fuel", "km"),
    "idle_h": ("idling", "h"),
    "measured_fuel_kg": ("measured", "kg"),
    "modelled_fuel_kg": ("modelled", "kg"),
    "unverified_share": ("on unverified prices", "share"),
}
_PER = {"km": "km", "tkm": "tonne-km", "direct_tkm": "direct tonne-km", "100km": "100 km"}
_WITH_UNIT = re.compile(r".+_(kg|g|l|mj|kwh|eur|km)")


def label(key: str) -> tuple[str, str]:
    """`co2_g_per_tkm` as ("CO₂", "g/tonne-km")."""
    if key in _WITHOUT_RULE:
        return _WITHOUT_RULE[key]
    amount, covered, work = key.rpartition("_covered_")
    if covered and work in _PER:
        return f"{label(amount)[0]}, known for", _PER[work]
    amount, per, work = key.rpartition("_per_")
    if per and work in _PER:
        name, unit = label(amount)
        return name, f"{unit}/{_PER[work]}"
    if not _WITH_UNIT.fullmatch(key):
        return key.replace("_", " "), ""
    name, unit = name_and_unit(key)
    return words(name), unit


def headings(keys: Iterable[str]) -> list[tuple[str, ...]]:
    """The lines over some columns of figures: each name, broken at its comma, and under it the unit."""
    columns = [[*name.split(", "), unit] for name, unit in map(label, keys)]
    height = max(map(len, columns))
    return list(zip(*([""] * (height - len(column)) + column for column in columns), strict=True))
