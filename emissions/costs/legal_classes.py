"""The classes by which laws charge a truck: gross weight, axles, Euro class and CO2 class.

A row of a price set or of a toll scheme names a class by conditions, such as `>=12 <=18`.
"""

import operator
import re
from collections.abc import Callable, Mapping
from functools import cache
from math import inf, isnan, nan
from typing import Any, NamedTuple

import pandas as pd

from coefficient_tables.errors import Note, listing
from coefficient_tables.files import Faults

from ..fleet.search import euro_class
from ..fleet.trucks import ZERO_EMISSION_CLASS, Truck
from ..fleet.vehicle import VAN_UP_TO_T, axles_of, is_electric, kind_of, typical_weight_t, weight_band

CLEANER_THAN_EURO_VI = 7
_NUMERALS = ("0", "I", "II", "III", "IV", "V", "VI", "VII")
_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt, "": operator.eq}
_TERM = r"(>=|<=|>|<|)\s*(\d+(?:\.\d+)?|VII|VI|IV|V|I{1,3})(?:\s+|$)"


class LegalClass(NamedTuple):
    """A truck's class in law. A field that is not known is NaN, and meets no condition."""

    gross_weight: float  # the technically permissible mass in tonnes, with that of any trailer
    axles: float
    euro: float
    co2_class: float


CONDITIONS = LegalClass._fields  # the columns that hold a row's conditions
_WORDS = {
    "gross_weight": "a gross weight of {} t",
    "axles": "{} axles",
    "euro": "Euro {}",
    "co2_class": "CO2 class {}",
}
_REPAIRS = {
    "gross_weight": "the technically permissible mass as the segment",
    "axles": "axles",
    "co2_class": "co2_class",
}


@cache
def _terms(condition: str) -> list[tuple[Callable[[float, float], bool], float]]:
    return [
        (_COMPARISONS[sign], _NUMERALS.index(number) if number in _NUMERALS else float(number))
        for sign, number in re.findall(_TERM, condition.upper())
    ]


def check_conditions(rows: pd.DataFrame, faults: Faults) -> None:
    for name in CONDITIONS:
        unreadable = [not re.fullmatch(f"(?:{_TERM})*", cell.upper()) for cell in rows[name]]
        cause = "{} is not a condition; write one such as 5, <=3 or >=12 <18, or leave it blank"
        faults.add(rows[name], unreadable, Note(cause, "not_a_condition"))


def conditions_of(row: Any) -> dict[str, str]:
    """Return the conditions that a row of prices or toll rates states, without the blank ones."""
    return {name: getattr(row, name) for name in CONDITIONS if getattr(row, name)}


def meets(legal: LegalClass, row: Any) -> bool:
    return all(
        compare(getattr(legal, name), limit)
        for name, condition in conditions_of(row).items()
        for compare, limit in _terms(condition)
    )


def in_words(values: Mapping[str, Any]) -> list[str]:
    """Describe each of a row's conditions, or each known field of a class, for a message."""
    known = {name: value for name, value in values.items() if isinstance(value, str) or not isnan(value)}
    texts = {name: value if isinstance(value, str) else f"{value:g}" for name, value in known.items()}
    return [_WORDS[name].format(text) for name, text in texts.items()]


def _euro_number(truck: Truck) -> float:
    if is_electric(truck.vehicle):
        return CLEANER_THAN_EURO_VI
    number = euro_class(truck.vehicle.euro).number
    if number.isdecimal():
        return int(number)
    return {"conventional": 0, "eev": 5}.get(number, nan)


def legal_class(truck: Truck) -> LegalClass:
    """Return a truck's class in law, as the fleet states it.

    The defaults are the middle weight of the segment, the usual axles for that weight, and CO2 class 1.
    """
    vehicle = truck.vehicle
    usual_t = VAN_UP_TO_T if kind_of(vehicle) == "van" else typical_weight_t(vehicle)
    return LegalClass(
        gross_weight=truck.gross_t or usual_t,
        axles=axles_of(vehicle),
        euro=_euro_number(truck),
        co2_class=ZERO_EMISSION_CLASS if is_electric(vehicle) else truck.co2_class or 1,
    )


def _unstated_values(truck: Truck) -> dict[str, list[float]]:
    """Return the other possible values of each field of a truck's class that the fleet does not state."""
    others: dict[str, list[float]] = {}
    band = weight_band(truck.vehicle.segment)
    if band and not truck.gross_t:
        others["gross_weight"] = [band[0] + 1e-6, band[1] if band[1] < inf else 1e3]
    if not truck.vehicle.axles:
        others["axles"] = [2, 3, 4, 5, 6]
    if not truck.co2_class and not is_electric(truck.vehicle):
        others["co2_class"] = [2, 3, 4]
    return others


class AssumedClasses:
    """The assumed parts of each truck's class for which another value would change the truck's rate."""

    def __init__(self) -> None:
        self._ids: dict[tuple[str, float], dict[str, None]] = {}

    def add(self, truck: Truck, rows_for: Callable[[LegalClass], object]) -> None:
        legal = legal_class(truck)
        taken = rows_for(legal)
        for name, others in _unstated_values(truck).items():
            if any(rows_for(legal._replace(**{name: other})) != taken for other in others):
                self._ids.setdefault((name, getattr(legal, name)), {})[truck.id] = None

    def notes(self, subject: str) -> list[Note]:
        if not self._ids:
            return []
        cases = [
            f"{in_words({name: value})[0]} for {listing(ids)}" for (name, value), ids in self._ids.items()
        ]
        repairs = dict.fromkeys(_REPAIRS[name] for name, _ in self._ids)
        text = (
            f"{subject} depends on facts that the fleet does not state, and takes {'; '.join(cases)}. "
            f"In the fleet, give {listing(repairs)}."
        )
        return [Note(text, "class_assumed")]
