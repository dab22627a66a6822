"""Sums by group over any number of blocks, and the figures that follow from sums.

Some legs may lack a figure, such as a gas truck's NOx or the cost of a fuel with no price. Its sum is then
over the legs that have it, and says how many km those are. With no such leg it is NaN.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.files.text_type import TEXT

from ..costs.tolls import TOLLED_KM
from ..fleet.vehicle_columns import distinct_rows
from ..physics.model import Values
from .columns import INTENSITIES
from .grouping import natural_key

WORK = {"km": "distance_km", "tkm": "tonne_km"}  # what an intensity is per, and the sum of that
COST_SUMS = ("internal_eur", "external_eur", "total_eur")
NO_WORK = 1e-100  # km or tonne-km; a ratio to less than this could overflow
_ACTIVITY = (*WORK.values(), "empty_km", "liquid_fuel_km", TOLLED_KM)  # none has a covered distance
_LEGS = " legs"  # a name with a space serves the arithmetic, and is in no result


def covered_key(name: str, per: str) -> str:
    """The key of the km or tonne-km of the legs that have the figure `name`, where some lack it."""
    return f"{name}_covered_{per}"


def covered(sums: Mapping[str, Any], name: str, per: str) -> Any:
    return sums.get(covered_key(name, per), sums[WORK[per]])


def _ratio(amount: Any, work: Any) -> Any:
    return amount / np.where(work > NO_WORK, work, np.nan)


def intensity(sums: Mapping[str, Any], name: str, per: str) -> Any:
    """A sum for each km or tonne-km, over the legs that have both. NaN where those have no such work."""
    return _ratio(sums[name] - sums.get(f"{name} without {per}", 0), covered(sums, name, per))


def public(sums: Mapping[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in sums.items() if " " not in name}


def with_totals(columns: Values, internal: Sequence[str], external: Sequence[str]) -> Values:
    """Additive columns, with the sums of the costs and the usual intensities.

    The sums of the costs are of what is priced, and society's is NaN where none of its items is.
    """
    sums = dict(columns)
    zero = np.zeros(len(sums["distance_km"]))
    for part in ("", *(f" without {per}" for per in WORK if f"distance_km without {per}" in sums)):
        for side, items in (("internal", internal), ("external", external)):
            costs = (np.nan_to_num(sums.get(f"{item}_eur{part}", zero)) for item in items)
            sums[f"{side}_eur{part}"] = sum(costs, zero)
        sums[f"total_eur{part}"] = sums[f"internal_eur{part}"] + sums[f"external_eur{part}"]
    if not internal:
        sums["internal_eur"] = zero + np.nan
    if external:
        none_priced = np.logical_and.reduce([np.isnan(sums[f"{item}_eur"]) for item in external])
        sums["external_eur"] = np.where(none_priced, np.nan, sums["external_eur"])
    sums["empty_share"] = _ratio(
        sums["empty_km"], sums["distance_km"] - sums.get("distance_km without tkm", 0)
    )
    for name, (key, scale) in INTENSITIES.items():
        sums |= {f"{name}_per_{per}": scale * intensity(sums, key, per) for per in WORK}
    litres = sums["fuel_l"] - sums.get("fuel_l without km", 0)
    sums["fuel_l_per_100km"] = _ratio(100 * litres, sums["liquid_fuel_km"])
    return sums


class Sums:
    """`add` every block, then ask for the sums `by_group` and `in_all`."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.groups: dict[tuple[str, ...], int] = {} if names else {(): 0}
        self._sums: Values = {}

    def group_of(self, labels: Sequence[pd.Categorical], length: int) -> Indices:
        """Each leg's group, numbered in the order in which groups were first seen."""
        if not labels:
            return np.zeros(length, np.intp)
        codes, examples = distinct_rows(labels, length)
        texts = [label.categories.to_numpy(object).take(label.codes[examples]).tolist() for label in labels]
        keys = zip(*texts, strict=True)
        return np.array([self.groups.setdefault(key, len(self.groups)) for key in keys], np.intp)[codes]

    def _summed(self, group: Indices, values: Floats | None) -> Floats:
        """With no `values`, the legs are counted."""
        if len(self.groups) == 1:
            return np.array([len(group) if values is None else values.sum()], float)
        return np.bincount(group, values, len(self.groups)).astype(float, copy=False)

    def add_sums(self, name: str, by_group: Floats) -> None:
        before = self._sums.get(name, np.zeros(0))
        self._sums[name] = by_group + np.pad(before, (0, len(by_group) - len(before)))

    def add(self, group: Indices, columns: Mapping[str, Any]) -> list[str]:
        """A column that is None is lacking in every leg. Returns the names of all that some leg lacks."""
        work = {per: columns[name] for per, name in WORK.items() if name in columns}
        sums = {
            name: None if values is None else self._summed(group, values) for name, values in columns.items()
        }
        whole = {_LEGS: self._summed(group, None)}
        whole |= {per: np.asarray(sums[WORK[per]]) for per in work}
        no_work = {per: np.isnan(work[per]) for per in work if np.isnan(whole[per]).any()}
        never_known = {per for per, has_none in no_work.items() if has_none.all()}
        for per, has_none in no_work.items():
            work[per] = np.where(has_none, 0, work[per])
            whole[per] = self._summed(group, work[per])
        self.add_sums(_LEGS, whole[_LEGS])

        lacking = []
        for name, values in columns.items():
            by_group = sums[name]
            gaps = {}
            if values is None or by_group is None:
                by_group, gaps = np.zeros(len(self.groups)), whole
            elif np.isnan(by_group).any():
                is_unknown = np.isnan(values)
                values = np.where(is_unknown, 0, values)
                by_group = self._summed(group, values)
                gaps = {
                    per: self._summed(group, is_unknown * done) for per, done in ({_LEGS: 1} | work).items()
                }
                lacking.append(name)
            self.add_sums(name, by_group)
            for per, gap in gaps.items():
                self.add_sums(f"{name} lacks {per}", gap)
            for per, has_none in no_work.items():
                if values is not None:
                    without = by_group if per in never_known else self._summed(group, values * has_none)
                    self.add_sums(f"{name} without {per}", without)
        return lacking

    def _with_coverage(self, sums: Values) -> Values:
        """The sums, with NaN where nothing is known, and the work that each of the others covers."""
        result = {name: values for name, values in sums.items() if " lacks " not in name}
        gappy = [name for name in result if f"{name} lacks {_LEGS}" in sums]
        for name in gappy:
            lacking_legs = sums[f"{name} lacks {_LEGS}"]
            is_unknown = lacking_legs == sums[_LEGS]
            if "distance_km" in sums:  # legs of 0 km say nothing of the others
                has_no_km = sums["distance_km"] == sums[f"{name} lacks km"]
                is_unknown |= has_no_km & (lacking_legs > 0) & (sums[name] == 0)
            result[name] = np.where(is_unknown, np.nan, sums[name])
        for name in gappy:
            if name not in _ACTIVITY and "distance_km" in sums:
                result |= {
                    covered_key(name, per): result[WORK[per]] - sums[f"{name} lacks {per}"] for per in WORK
                }
        return result

    def in_all(self) -> Values:
        """Each sum as an array of one."""
        return self._with_coverage({name: sums.sum(keepdims=True) for name, sums in self._sums.items()})

    def by_group(self) -> tuple[Values, pd.Index]:
        """The sums and their groups, in the order in which people would list them."""
        size = len(self.groups)  # a column that the last blocks lacked may be shorter
        sums = {name: np.pad(values, (0, size - len(values))) for name, values in self._sums.items()}
        if not self.names:
            return self._with_coverage(sums), pd.RangeIndex(1)
        index = pd.MultiIndex.from_tuples(self.groups, names=self.names)
        levels = [pd.Index(sorted(level, key=natural_key), dtype=TEXT) for level in index.levels]
        codes = [level.get_indexer(index.get_level_values(n)) for n, level in enumerate(levels)]
        order = np.lexsort(codes[::-1])
        index = pd.MultiIndex(levels, [code[order] for code in codes], names=self.names)
        ordered = self._with_coverage({name: values[order] for name, values in sums.items()})
        return ordered, index.get_level_values(0) if len(self.names) == 1 else index

    def frame(self) -> pd.DataFrame:
        sums, index = self.by_group()
        return pd.DataFrame(public(sums), index)
