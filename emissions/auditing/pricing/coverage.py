"""Sums of figures that some legs lack, such as a gas truck's NOx or the cost of a fuel with no price.

Such a sum is over the legs that have the figure, and says how many km those are. With none it is NaN.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from coefficient_tables.display.console import name_and_unit
from coefficient_tables.display.words import words
from coefficient_tables.errors import Note, listing

from ...physics.model import Values
from ..figures import COVERED_KM, COVERED_TKM
from ..trips.legs import Legs

_WORK = {"distance_km": COVERED_KM, "tonne_km": COVERED_TKM}
_LACKING = " lacking"  # joins a figure's name to `rows` or to a name in _WORK


def summable(columns: Values) -> Values:
    """The columns with zeros for NaN, and beside each such column the rows, km and tonne-km that lack it."""
    result = dict(columns)
    for name, values in columns.items():
        if not np.isnan(values.sum()):
            continue
        unknown = np.isnan(values)
        result[name] = np.where(unknown, 0, values)
        result[f"{name}{_LACKING} rows"] = unknown.astype(float)
        for work in _WORK:
            result[f"{name}{_LACKING} {work}"] = columns[work] * unknown
    return result


def with_every_item(columns: Values, items: Sequence[str]) -> Values:
    """The columns, with NaN for each of the cost `items` that has none, in its place among the others."""
    costs = [f"{item}_eur" for item in items]
    result: Values = {}
    for name, values in columns.items():
        if name == costs[0]:
            result |= {cost: columns.get(cost, np.full(len(values), np.nan)) for cost in costs}
        result[name] = values
    return result


def sums_with_every_item(sums: pd.DataFrame, items: Sequence[str]) -> Values:
    """Sums of `summable` columns, in which every leg lacks the cost `items` that have no column."""
    columns = with_every_item({name: sums[name].to_numpy() for name in sums}, items)
    for name in [name for name in columns if name not in sums]:
        columns[name] = np.zeros(len(sums))
        columns |= {f"{name}{_LACKING} {work}": columns[work] for work in ("rows", *_WORK)}
    return columns


def with_coverage(sums: Values) -> Values:
    """Sums of `summable` columns, with NaN where nothing is known, and the work that the others cover."""
    columns = {name: sums[name] for name in sums if _LACKING not in name}
    for name in list(columns):
        if f"{name}{_LACKING} rows" not in sums:
            continue
        for work, suffix in _WORK.items():
            columns[name + suffix] = sums[work] - sums[f"{name}{_LACKING} {work}"]
        no_row = sums[f"{name}{_LACKING} rows"] == sums["rows"]
        no_km = (columns[name + COVERED_KM] == 0) & (sums["distance_km"] > 0) & (sums[name] == 0)
        columns[name] = np.where(no_row | no_km, np.nan, sums[name])
    return columns


def _in_words(keys: Sequence[str]) -> str:
    """Some quantities, or some costs. A comma stands only between two of them."""
    names = dict.fromkeys(words(name_and_unit(key)[0]).replace(",", "") for key in keys)
    return ("the cost of " if keys[0].endswith("_eur") else "") + listing(names, 40)


class Gaps:
    """On which fuels each figure is lacking. `add` every block, then ask for the notes."""

    def __init__(self) -> None:
        self._tanks: dict[str, dict[str, None]] = {}

    def add(self, legs: Legs, summable_columns: Values) -> None:
        for column, lacking in summable_columns.items():
            if column.endswith(f"{_LACKING} rows"):
                tanks = self._tanks.setdefault(column.removesuffix(f"{_LACKING} rows"), {})
                tanks |= dict.fromkeys(legs.vehicles[n].tank for n in np.unique(legs.burner[lacking > 0]))

    def _grouped(self, totals: Mapping[str, float], names: Sequence[str]) -> Iterator[tuple[list[str], str]]:
        """The names that lack the same legs, and the start of a note on them."""
        groups: dict[tuple[float, str], list[str]] = {}
        for name in names:
            if name in self._tanks:
                groups.setdefault((totals[name + COVERED_KM], listing(self._tanks[name])), []).append(name)
        for (km, tanks), some in groups.items():
            text = f"Only {km:,.1f} of {totals['distance_km']:,.1f} km count in {_in_words(some)}"
            yield some, f"{text}: the other legs, on {tanks},"

    def of_quantities(self, totals: Mapping[str, float], keys: Sequence[str]) -> list[Note]:
        notes = []
        for some, start in self._grouped(totals, keys):
            text = f"{start} have no known figure, which is not zero."
            if "fuel_kg" in some:
                text += " Give fuel_kg in the trips, or fuel_kg_per_100km in the fleet."
            elif "co2e_wtw_kg" in some:
                text += " Name a file with a row for each fuel as ghg_factors."
            notes.append(Note(text, "so2_not_known" if some == ["so2_kg"] else "not_known"))
        return notes

    def of_costs(
        self, totals: Mapping[str, float], items: Sequence[str], repairs: Mapping[str, Iterable[str]]
    ) -> list[Note]:
        """`repairs` say for each item how to give the prices that are lacking."""
        notes = []
        for some, start in self._grouped(totals, [f"{item}_eur" for item in items]):
            text = f"{start} are not priced there, and no sum of costs holds that part."
            for name in some:
                for repair in repairs.get(name.removesuffix("_eur"), ()):
                    text += f" {repair[0].upper()}{repair[1:]}."
            notes.append(Note(text, "not_priced"))
        return notes
