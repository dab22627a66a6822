"""Sums by group over any number of blocks, and the figures that follow from sums."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.files.text_type import TEXT

from ...curves.edition import Indices
from ...fleet.vehicle_columns import distinct_rows
from ...physics.model import Values
from ..figures import covered
from ..trips.columns import INTENSITIES
from ..trips.grouping import natural_key


class Sums:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.groups: dict[tuple[str, ...], int] = {} if names else {(): 0}
        self.columns: Values = {}

    def group_of(self, labels: Sequence[pd.Categorical], length: int) -> Indices:
        """Each row's group, numbered in the order in which groups were first seen."""
        if not labels:
            return np.zeros(length, np.intp)
        codes, examples = distinct_rows(labels, length)
        texts = [label.categories.to_numpy(object).take(label.codes[examples]).tolist() for label in labels]
        keys = zip(*texts, strict=True)
        return np.array([self.groups.setdefault(key, len(self.groups)) for key in keys], np.intp)[codes]

    def add(self, group: Indices, columns: Values) -> None:
        size = len(self.groups)
        for name, values in {"rows": np.ones(len(group)), **columns}.items():
            if size == 1:
                sums = np.array([values.sum()])
            else:
                sums = np.bincount(group, values, size).astype(float, copy=False)
            before = self.columns.get(name, np.zeros(0))
            sums[: len(before)] += before
            self.columns[name] = sums

    def frame(self) -> pd.DataFrame:
        """A row for each group, in the order in which people would list them."""
        size = len(self.groups)  # a column that the last blocks lacked may be shorter
        columns = {name: np.pad(sums, (0, size - len(sums))) for name, sums in self.columns.items()}
        frame = pd.DataFrame(columns | {"rows": columns["rows"].astype(int)})
        if not self.names:
            return frame
        index = pd.MultiIndex.from_tuples(self.groups, names=self.names)
        levels = [pd.Index(sorted(level, key=natural_key), dtype=TEXT) for level in index.levels]
        codes = [level.get_indexer(index.get_level_values(n)) for n, level in enumerate(levels)]
        order = np.lexsort(codes[::-1])
        index = pd.MultiIndex(levels, [code[order] for code in codes], names=self.names)
        return frame.iloc[order].set_axis(index.get_level_values(0) if len(self.names) == 1 else index)


def _per(amount: Any, work: Any) -> Any:
    return amount / np.where(work > 0, work, np.nan)


def with_totals(columns: Any, internal: Sequence[str], external: Sequence[str]) -> dict[str, Any]:
    """Additive columns, with the sums of the costs and the usual intensities; NaN per zero km.

    The sums of the costs are of what is priced, and society's is NaN where none of its items is.
    An intensity is over the work that its amount covers.
    """
    sums = {name: np.asarray(columns[name]) for name in columns}
    zero = np.zeros(len(sums["distance_km"]))
    for side, items in (("internal", internal), ("external", external)):
        sums[f"{side}_eur"] = sum((np.nan_to_num(sums[f"{item}_eur"]) for item in items), zero)
    sums["total_eur"] = sums["internal_eur"] + sums["external_eur"]
    if external:
        none_priced = np.logical_and.reduce([np.isnan(sums[f"{item}_eur"]) for item in external])
        sums["external_eur"] = np.where(none_priced, np.nan, sums["external_eur"])
    sums["empty_share"] = _per(sums["empty_km"], sums["distance_km"])
    for name, (key, scale) in INTENSITIES.items():
        km, tkm = covered(sums, key)
        sums[f"{name}_per_km"] = _per(sums[key] * scale, km)
        sums[f"{name}_per_tkm"] = _per(sums[key] * scale, tkm)
    sums["fuel_l_per_100km"] = _per(100 * sums["fuel_l"], sums["liquid_fuel_km"])
    return sums
