"""The checks that every kind of look-up makes of what it is asked."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note, suggestion
from coefficient_tables.files.columns import plain
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import DESNZ, Settings

from ..curves.edition import MODES
from ..curves.interpolation import Rows
from .arguments import numbers_in

if TYPE_CHECKING:
    from pint import Quantity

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
    """Flat copies for the model. An error names the first wrong place by its label in `index`."""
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


def ghg_factors_of_call(name: PathLike | None) -> PathLike | None:
    """A path in a call starts at the working folder, and not at that of the settings."""
    if not isinstance(name, str | Path) or str(name).casefold() == DESNZ:
        return name
    return Path(name).absolute()


def look_up_settings(
    strict: bool | None,
    biofuel_share: float | None,
    grid_kg_co2e_per_kwh: "float | Quantity | None",
    ghg_factors: PathLike | None = None,
    under: Settings | None = None,
) -> Settings:
    """The options of a call that are not None, laid over the settings `under` them."""
    if hasattr(grid_kg_co2e_per_kwh, "m_as"):
        grid_kg_co2e_per_kwh = float(numbers_in(grid_kg_co2e_per_kwh, "kg/kWh", "grid_kg_co2e_per_kwh"))
    options = {
        "strict": None if strict is None else bool(strict),
        "biofuel_share": biofuel_share,
        "grid_kg_co2e_per_kwh": grid_kg_co2e_per_kwh,
        "ghg_factors": ghg_factors_of_call(ghg_factors),
    }
    given = {name: value for name, value in options.items() if value is not None}
    under = under or Settings()
    return replace(replace(under, place="the call").changed(**given), place=under.place)
