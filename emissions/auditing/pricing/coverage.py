"""Sums of figures that some legs lack, such as a gas truck's NOx or the cost of a fuel with no price.

Such a sum is over the legs that have the figure, and says how many km those are. With none it is NaN.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note, listing

from ...physics.model import Values
from ..figures import COVERED_KM, COVERED_TKM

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


def with_coverage(sums: pd.DataFrame) -> pd.DataFrame:
    """Sums of `summable` columns, with NaN where nothing is known, and the work that the others cover."""
    columns = {name: sums[name] for name in sums if _LACKING not in name}
    for name in list(columns):
        if f"{name}{_LACKING} rows" not in sums:
            continue
        for work, suffix in _WORK.items():
            columns[name + suffix] = sums[work] - sums[f"{name}{_LACKING} {work}"]
        no_row = sums[f"{name}{_LACKING} rows"] == sums["rows"]
        no_km = (columns[name + COVERED_KM] == 0) & (sums["distance_km"] > 0) & (sums[name] == 0)
        columns[name] = sums[name].mask(no_row | no_km)
    return pd.DataFrame(columns)


def coverage_notes(totals: Mapping[str, float], names: Sequence[str], why: str, code: str) -> list[Note]:
    """A note for each set of the `names` that cover the same part of the distance."""
    by_km: dict[float, list[str]] = {}
    for name in names:
        if name + COVERED_KM in totals:
            by_km.setdefault(totals[name + COVERED_KM], []).append(name)
    return [
        Note(f"Only {km:,.1f} of {totals['distance_km']:,.1f} km count in {listing(some, 40)}. {why}", code)
        for km, some in by_km.items()
    ]
