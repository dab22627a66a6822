"""Sums by group over any number of blocks, and the figures that follow from sums."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.files.text_type import TEXT

from ...curves.edition import Indices
from ...fleet.vehicle_columns import distinct_rows
from ...physics.model import Values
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
        frame = pd.DataFrame(self.columns).astype({"rows": int})
        if not self.names:
            return frame
        index = pd.MultiIndex.from_tuples(self.groups, names=self.names)
        levels = [pd.Index(sorted(level, key=natural_key), dtype=TEXT) for level in index.levels]
        codes = [level.get_indexer(index.get_level_values(n)) for n, level in enumerate(levels)]
        order = np.lexsort(codes[::-1])
        index = pd.MultiIndex(levels, [code[order] for code in codes], names=self.names)
        return frame.iloc[order].set_axis(index.get_level_values(0) if len(self.names) == 1 else index)


def with_totals(columns: Any, internal: Sequence[str], external: Sequence[str]) -> dict[str, Any]:
    """Additive columns, with the sums of the costs and the usual intensities; NaN per zero km."""
    sums = {name: np.asarray(columns[name]) for name in columns}
    zero = np.zeros(len(sums["distance_km"]))
    for side, items in (("internal", internal), ("external", external)):
        sums[f"{side}_eur"] = sum((sums[f"{item}_eur"] for item in items), zero)
    sums["total_eur"] = sums["internal_eur"] + sums["external_eur"]
    km, tkm = (np.where(sums[name] > 0, sums[name], np.nan) for name in ("distance_km", "tonne_km"))
    sums["empty_share"] = sums["empty_km"] / km
    amounts = {
        "co2_g": sums["co2_kg"] * 1000,
        "external_eur": sums["external_eur"],
        "total_eur": sums["total_eur"],
    }
    for name, amount in amounts.items():
        sums[f"{name}_per_km"] = amount / km
        sums[f"{name}_per_tkm"] = amount / tkm
    return sums
