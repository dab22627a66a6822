"""Convert a look-up's speeds, loads and slopes to plain numbers, check them, and apply its options."""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note, suggestion, warn
from coefficient_tables.files.columns import Column, in_pint_spelling, plain, spellings
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import DESNZ, Settings

from ..curves.edition import MODES, Edition, load_edition
from ..curves.interpolation import Rows
from ..physics.electricity import GRID_SETTING

if TYPE_CHECKING:
    import xarray as xr
    from pint import Quantity

Speeds: TypeAlias = "Quantity | Sequence[Quantity] | pd.Series | xr.DataArray"
Fractions: TypeAlias = "ArrayLike | Quantity | pd.Series | xr.DataArray"

_PERCENT = re.compile(r"(^|_)(pct|percent)(_|$)")
_NO_FRACTION = re.compile(r"_(t|tonnes?|tons?|kg|lbs?|deg|degrees?|permille|promille)$")


def is_data_array(value: Any) -> bool:
    """Tell whether a value is a DataArray, without importing xarray.

    Another thread may be part-way through that import, so the module may still lack the class.
    """
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def mask_of(value: Any) -> Any:
    """Return the mask of a masked array, with or without a unit. Any other value gives None."""
    numbers = value.magnitude if hasattr(value, "m_as") else value
    return np.ma.getmaskarray(numbers) if isinstance(numbers, np.ma.MaskedArray) else None


def _scale_in_name(label: str, unit: str) -> float | None:
    """Return how many of the unit that `label` ends in make one `unit`, or None if it names no unit."""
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
    """Return 1 of the unit that the numbers or their `attrs` state, or None if neither states a unit."""
    from ..units import ureg

    if hasattr(numbers, "m_as"):
        return 1.0 * numbers.units
    if "units" not in value.attrs:
        return None
    try:
        return ureg.Quantity(1.0, in_pint_spelling(str(value.attrs["units"])))
    except Exception:  # pint's parser raises errors of many types
        text = f"{name} has the unit {value.attrs['units']!r}, which is not known; write {unit or '1'!r}"
        raise InputError(Note(text, "unknown_unit", name)) from None


def _warn_of_name(label: str, numbers: Floats, name: str) -> None:
    """Warn if a fraction's name suggests another unit.

    pandas keeps a name through arithmetic, so `load_pct / 100` is still called `load_pct`.
    """
    largest = np.abs(numbers).max(initial=0, where=np.isfinite(numbers))
    if not largest:
        return
    usual_fraction = 0.1 if name in ("slope", "slopes") else 1
    if _NO_FRACTION.search(plain(label)):
        warning = "but is read as a fraction; if it is not a fraction, convert it and rename it"
    elif _PERCENT.search(plain(label)) and largest <= usual_fraction:
        warning = f"so its largest value is read as {largest:g}%; if it holds fractions, rename it"
    else:
        return
    warn(Note(f"{name} is named {label!r}, {warning}.", "doubtful_name", name))


def numbers_in(value: Any, unit: str, name: str) -> Floats:
    """Return the numbers of the argument `name` in `unit`. A blank `unit` means a fraction.

    A Series or a DataArray states its unit in `attrs["units"]`, or in a name such as `speed_kmh`
    or `slope_pct`. The name and the `attrs` must agree, since pandas keeps `attrs` through arithmetic.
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


Missing = Literal["error", "nan"]


class _Range(NamedTuple):
    column: str
    subject: str
    least: float
    most: float
    repair: str


_SPEEDS = _Range("speed", "the speed in km/h", 1e-6, 1e6, "give a finite speed above zero")
_LOADS = _Range("load_share", "load_share", -1e-9, 1 + 1e-9, "give a share of the capacity from 0 to 1")
_SLOPES = _Range("slope", "slope", -1, 1, "give a fraction, such as 0.02 for 2%")


def _check_range(values: Floats, allowed: _Range, index: pd.Index | None) -> None:
    if not values.size or allowed.least <= values.min() <= values.max() <= allowed.most:
        return
    wrong = np.flatnonzero(~((values >= allowed.least) & (values <= allowed.most)))
    first = values.flat[wrong[0]]
    where = f" in {len(wrong):,} of {values.size:,} places" if values.size > 1 else ""
    if index is not None:
        [label] = index[wrong[:1]].tolist()
        where += f", first at index {label!r}"
    text = f"{allowed.subject} is {first:g}{where}; {allowed.repair}"
    if np.isnan(first):
        text += ', or ask `factors` for NaN there with missing="nan"'
        raise InputError(Note(text, "missing_input", allowed.column))
    raise InputError(Note(text, "out_of_range", allowed.column))


def checked_rows(
    vehicle: Indices,
    speed: Floats,
    load_share: Floats,
    slope: Floats,
    mode: str | None,
    index: pd.Index | None = None,
) -> Rows:
    """Check the inputs' ranges, and return flat copies of them for the model.

    An error names the first wrong value by its label in `index`.
    """
    _check_range(speed, _SPEEDS, index)
    _check_range(load_share, _LOADS, index)
    _check_range(slope, _SLOPES, index)
    modes = None
    if mode:
        word = plain(mode).replace("_", " ")
        if word not in MODES:
            raise InputError(
                Note(f"mode {mode!r} is not known; {suggestion(mode, MODES)}", "unknown_mode", "mode")
            )
        modes = np.full(vehicle.size, MODES.index(word), np.int8)
    return Rows(vehicle.ravel(), speed.flatten(), np.clip(load_share, 0, 1).ravel(), slope.flatten(), modes)


def check_missing(missing: str) -> None:
    if missing not in ("error", "nan"):
        raise InputError(Note(f'missing is {missing!r}; write "error" or "nan"', "bad_option", "missing"))


def look_up_edition(edition: PathLike | int | None, settings: Settings) -> Edition:
    """Load the edition that a call names, or else the edition of the settings."""
    return load_edition(settings.edition, settings.folder) if edition is None else load_edition(edition)


def look_up_settings(settings: Settings, place: str = "the call", **options: Any) -> Settings:
    """Return the settings, changed by each option that is not None. A bad option is reported at `place`."""
    given = {name: value for name, value in options.items() if value is not None}
    if "strict" in given:
        given["strict"] = bool(given["strict"])
    if hasattr(given.get(GRID_SETTING), "m_as"):
        given[GRID_SETTING] = float(numbers_in(given[GRID_SETTING], "kg/kWh", GRID_SETTING))
    ghg_factors = given.get("ghg_factors")
    if isinstance(ghg_factors, str | Path) and str(ghg_factors).casefold() != DESNZ:
        given["ghg_factors"] = Path(ghg_factors).absolute()  # a call's path starts at the working folder
    return replace(replace(settings, place=place).changed(**given), place=settings.place)
