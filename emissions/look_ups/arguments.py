"""A speed, a load share or a slope as plain numbers, whichever way it states its unit."""

import math
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import InputError, Note, warn
from coefficient_tables.files.columns import Column, plain, spellings

if TYPE_CHECKING:
    import xarray as xr
    from pint import Quantity

Speeds: TypeAlias = "Quantity | Sequence[Quantity] | pd.Series | xr.DataArray"
Fractions: TypeAlias = "ArrayLike | Quantity | pd.Series | xr.DataArray"

_PERCENT = re.compile(r"(^|_)(pct|percent)(_|$)")
_NO_FRACTION = re.compile(r"_(t|tonnes?|tons?|kg|lbs?|deg|degrees?|permille|promille)$")


def is_data_array(value: Any) -> bool:
    """Without importing xarray, which another thread may be halfway through."""
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def mask_of(value: Any) -> Any:
    """The mask of a masked array, with or without a unit. None for anything else."""
    numbers = value.magnitude if hasattr(value, "m_as") else value
    return np.ma.getmaskarray(numbers) if isinstance(numbers, np.ma.MaskedArray) else None


def _scale_in_name(label: str, unit: str) -> float | None:
    """How many of the unit that ends `label` make one `unit`. None where it names no unit."""
    if not unit:
        return 100.0 if _PERCENT.search(plain(label)) else None
    speeds = spellings(Column("speed_kmh"))
    words = plain(label).split("_")
    if plain(label) in speeds:
        return speeds[plain(label)]
    for first in range(len(words)):
        ending = "_".join(words[first:])
        if ending != "ms" and f"speed_{ending}" in speeds:  # `time_ms` is no speed
            return speeds[f"speed_{ending}"]
    return None


def _stated_unit(value: Any, numbers: Any, unit: str, name: str) -> Any:
    """One of the unit that the numbers or their `attrs` state. None where neither does."""
    from ..units import one_of

    if hasattr(numbers, "m_as"):
        return 1.0 * numbers.units
    if "units" not in value.attrs:
        return None
    try:
        return one_of(str(value.attrs["units"]))
    except Exception:  # pint's parser raises errors of many types
        text = f"{name} has the unit {value.attrs['units']!r}, which is not known; write {unit or '1'!r}"
        raise InputError(Note(text, "unknown_unit", name)) from None


def _warn_of_name(label: str, numbers: Floats, name: str) -> None:
    """Doubt the name of a fraction. pandas keeps a name through arithmetic, as in `load_pct / 100`."""
    largest = np.abs(numbers).max(initial=0, where=np.isfinite(numbers))
    if not largest:
        return
    usual_fraction = 0.1 if name in ("slope", "slopes") else 1
    if _NO_FRACTION.search(plain(label)):
        warning = "but is read as a fraction; convert it if it is not one, and rename it"
    elif _PERCENT.search(plain(label)) and largest <= usual_fraction:
        warning = f"so its largest value is read as {largest:g}%; if it holds fractions, rename it"
    else:
        return
    warn(Note(f"{name} is named {label!r}, {warning}.", "doubtful_name", name))


def numbers_in(value: Any, unit: str, name: str) -> Floats:
    """The numbers of the argument `name` in `unit`, which is blank for a fraction.

    A Series or a DataArray states its unit in `attrs["units"]`, or in a name such as `speed_kmh`
    or `slope_pct`. The two must agree, since pandas keeps `attrs` through arithmetic.
    """
    from ..units import magnitude

    if not isinstance(value, pd.Series) and not is_data_array(value):
        return magnitude(value, unit, name)
    numbers = value.to_numpy() if isinstance(value, pd.Series) else value.data
    numbers = getattr(getattr(value, "array", None), "quantity", numbers)  # pint-pandas
    label = str(value.name)
    scale = _scale_in_name(label, unit)
    stated = _stated_unit(value, numbers, unit, name)
    if stated is None:
        if unit and not scale:
            text = f'{name} has no unit; name it "speed_kmh", or set {name}.attrs["units"] = "{unit}"'
            raise InputError(Note(text, "no_unit", name))
        numbers = magnitude(numbers, "", name)
        if not unit:
            _warn_of_name(label, numbers, name)
        return numbers / (scale or 1)
    size = float(magnitude(stated, unit, name))
    if hasattr(numbers, "m_as"):
        return magnitude(numbers, unit, name)
    if scale and not math.isclose(size * scale, 1, rel_tol=1e-6):
        text = (
            f'{name} is named {label!r}, but its attrs["units"] is {value.attrs["units"]!r}; '
            "correct the one that is wrong"
        )
        raise InputError(Note(text, "contradicting_unit", name))
    return magnitude(numbers, "", name) * size
