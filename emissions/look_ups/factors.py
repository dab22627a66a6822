"""`factors` and `factor_table`: look-ups for numbers, arrays, Series and DataArrays, with units."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import Settings

from ..fleet.vehicle import Vehicle
from ..physics.model import Model
from .arguments import (
    Fractions,
    Missing,
    Speeds,
    checked_rows,
    is_data_array,
    look_up_settings,
    mask_of,
    numbers_in,
)
from .result import Factors, ResultShape, evaluate_rows, labels_alone

if TYPE_CHECKING:
    import xarray as xr
    from pint import Quantity

Vehicles: TypeAlias = "Vehicle | Sequence[Vehicle] | NDArray[np.object_] | pd.Series | xr.DataArray"


class FactorOptions(TypedDict, total=False):
    """The keywords of `factors`."""

    pollutants: str | Iterable[str] | None
    mode: str | None
    biofuel_share: float
    grid_kg_co2e_per_kwh: "float | Quantity | None"
    ghg_factors: PathLike | None
    strict: bool
    missing: Missing


def _vehicle_codes(vehicle: Any) -> tuple[Indices, list[Vehicle]]:
    """Return each entry's position in a list of the distinct vehicles, and that list."""
    if isinstance(getattr(vehicle, "dtype", None), pd.CategoricalDtype):
        codes, distinct = pd.factorize(vehicle, use_na_sentinel=False)
    else:
        cells = np.asarray(vehicle, object)
        codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
        codes = codes.reshape(cells.shape)
    if not len(distinct) or not all(isinstance(one, Vehicle) for one in distinct):
        text = 'vehicle is not a Vehicle or an array of them; make one with find_vehicle("18 t", "Euro VI")'
        raise InputError(Note(text, "not_a_vehicle", "vehicle"))
    return codes, list(distinct)


def _aligned(inputs: list[Any]) -> tuple[list[Any], Any]:
    """Return the inputs with DataArrays broadcast by name, and the input whose labels the result takes."""
    arrays = [value for value in inputs if is_data_array(value)]
    series = [value for value in inputs if isinstance(value, pd.Series)]
    if (arrays and series) or any(not one.index.equals(series[0].index) for one in series):
        text = "the inputs have different labels; give Series with one index, or DataArrays only"
        raise InputError(Note(text, "labels_differ"))
    if not arrays:
        return inputs, series[0] if series else None
    import xarray as xr

    try:
        spread = xr.broadcast(*xr.align(*arrays, join="exact"))
    except ValueError as error:
        text = f"the DataArrays' coordinates differ ({error}); align them first"
        raise InputError(Note(text, "labels_differ")) from None
    in_turn = iter(spread)
    return [next(in_turn) if is_data_array(value) else value for value in inputs], spread[0]


def _broadcast(arrays: list[NDArray], labels: Any) -> Sequence[NDArray]:
    try:
        spread = np.broadcast_arrays(*arrays)
    except ValueError:
        spread = ()
    if not spread or (labels is not None and labels.shape != spread[0].shape):
        shapes = ", ".join(str(array.shape) for array in arrays)
        text = (
            f"vehicle, speed, load_share and slope have the shapes {shapes}; give them shapes that "
            "broadcast together"
        )
        raise InputError(Note(text, "shapes_differ"))
    return spread


def factors(
    vehicle: Vehicles,
    speed: Speeds,
    load_share: Fractions = 0.5,
    slope: Fractions = 0.0,
    *,
    pollutants: str | Iterable[str] | None = None,
    mode: str | None = None,
    biofuel_share: float = 0.0,
    grid_kg_co2e_per_kwh: "float | Quantity | None" = None,
    ghg_factors: PathLike | None = None,
    strict: bool = False,
    missing: Missing = "error",
) -> Factors:
    """Look up hot-engine factors per km. The first four arguments broadcast against each other.

    Parameters
    ----------
    vehicle : Vehicle, or an array, Series or DataArray of them
        The vehicles, from `find_vehicle`. All must be of one edition.
    speed : quantity, Series or DataArray
        The mean speed, above zero, in any unit of speed. A Series or a DataArray states its unit
        in `attrs["units"]`, or in a name such as `speed_kmh`.
    load_share : float or array
        The load as a share of the capacity, from 0 to 1.
    slope : float or array
        Rise over distance, from -1 to 1: 0.02 is 2% uphill, and -0.02 downhill. The published
        curves reach from -0.06 to 0.06.
    pollutants : str or list of str, optional
        The factors to return. The default is energy, fuel, co2, nox, voc, nmvoc and pm, and `"all"` adds
        the rest of the edition's table. You can also ask for fuel_volume, co2e_ttw, co2e_wtt, co2e_wtw,
        co2_biogenic, so2, wtt_co2e, electricity and grid_co2e, and for tyre, brake, road or wear (their
        sum) with the ending _pm10 or _pm25.
    mode : str, optional
        The driving mode: "urban peak", "urban off peak", "rural" or "highway". The mode affects only the
        factors that are published by mode. By default it follows from the speed.
    biofuel_share : float
        The share of biodiesel in diesel, by mass, from 0 to 1.
    grid_kg_co2e_per_kwh : float or quantity, optional
        The grid's factor in kg/kWh, from 0, which a battery vehicle's grid_co2e needs.
    ghg_factors : str or path, optional
        The CO2e factors of fuels: `"desnz-2026"`, which is the default, or the path of your own file.
    strict : bool
        Whether to refuse a speed or slope outside a curve's range. By default the nearest value is used.
    missing : {"error", "nan"}
        Whether a missing factor, or a speed, load or slope of NaN, raises an error or gives NaN.

    Returns
    -------
    Factors
        A quantity for each pollutant, in the shape of the inputs. A masked array gives masked results.

    Raises
    ------
    InputError
        If the speed has no unit, an argument is out of range, the shapes do not fit, or a factor
        is missing.

    Warns
    -----
    ResultWarning
        If a speed or slope is outside a curve's range, a faulty stretch of a curve is bridged, a slope is
        ignored, or NMVOC is taken as zero. Each case gives one warning, which counts the results.

    References
    ----------
    EMEP/EEA air pollutant emission inventory guidebook 2019, chapter 1.A.3.b.i-iv and its
    Appendix 4; for wear, chapter 1.A.3.b.vi-vii.

    Examples
    --------
    >>> from emissions import factors, find_vehicle, ureg
    >>> truck = find_vehicle("18 t", "Euro VI")
    >>> result = factors(truck, 60 * ureg("km/h"), load_share=0.5, slope=[0, 0.02])
    >>> result.co2.m_as("kg/km").round(1).tolist()
    [0.5, 0.9]
    """
    (vehicle, speed, load_share, slope), labels = _aligned([vehicle, speed, load_share, slope])
    codes, distinct = _vehicle_codes(vehicle)
    masks = [mask for mask in map(mask_of, (speed, load_share, slope)) if mask is not None]
    arrays: list[NDArray] = [
        codes,
        numbers_in(speed, "km/h", "speed"),
        numbers_in(load_share, "", "load_share"),
        numbers_in(slope, "", "slope"),
    ]
    codes, speed_kmh, loads, slopes = _broadcast(arrays, labels)
    settings = look_up_settings(
        Settings(),
        strict=strict,
        biofuel_share=biofuel_share,
        grid_kg_co2e_per_kwh=grid_kg_co2e_per_kwh,
        ghg_factors=ghg_factors,
    )
    model = Model(distinct, pollutants, settings)

    labels = labels_alone(labels)
    mask = None
    given = np.ones(codes.shape, bool)
    if masks:
        mask = np.any([np.broadcast_to(one, codes.shape) for one in masks], axis=0)
        given &= ~mask
    if missing == "nan":
        given &= ~(np.isnan(speed_kmh) | np.isnan(loads) | np.isnan(slopes))
    index = labels.index if isinstance(labels, pd.Series) else None
    if given.all():
        rows = checked_rows(codes, speed_kmh, loads, slopes, mode, index)
        return evaluate_rows(model, rows, missing, ResultShape(codes.shape, labels, mask))
    index = None if index is None else index[given]
    rows = checked_rows(codes[given], speed_kmh[given], loads[given], slopes[given], mode, index)
    return evaluate_rows(model, rows, missing, ResultShape(codes.shape, labels, mask, given))


def factor_table(
    vehicles: Vehicle | Sequence[Vehicle],
    speeds: Speeds,
    load_shares: Fractions = (0.0, 0.5, 1.0),
    slopes: Fractions = (0.0,),
    **options: Unpack[FactorOptions],
) -> "xr.Dataset":
    """Look up the factors for every combination of some vehicles, speeds, loads and slopes.

    Parameters
    ----------
    vehicles : Vehicle or list of Vehicle
        The vehicles, from `find_vehicle`. All must be of one edition.
    speeds : quantity
        Mean speeds, above zero, in any unit of speed.
    load_shares : list of float
        Shares of the capacity, from 0 to 1.
    slopes : list of float
        Rise over distance, from -1 to 1: 0.02 is 2% uphill.
    **options
        The keywords of `factors`.

    Returns
    -------
    xarray.Dataset
        A variable with `units` for each factor, by `vehicle`, `speed_kmh`, `load_share` and `slope`.

    Raises
    ------
    InputError
        In the same cases as `factors`.

    Examples
    --------
    >>> from emissions import factor_table, find_vehicle, ureg
    >>> table = factor_table(find_vehicle("18 t", "VI"), [40, 60] * ureg("km/h"))
    >>> dict(table["co2"].sizes)
    {'vehicle': 1, 'speed_kmh': 2, 'load_share': 3, 'slope': 1}
    """
    import xarray as xr

    def axis(name: str, values: Floats, unit: str) -> "xr.DataArray":
        values = np.ravel(values)
        return xr.DataArray(values, {name: (name, values, {"units": unit})}, name, attrs={"units": unit})

    cells = np.ravel(np.asarray(vehicles, object))
    return factors(
        xr.DataArray(cells, {"vehicle": [str(vehicle) for vehicle in cells]}, "vehicle"),
        axis("speed_kmh", numbers_in(speeds, "km/h", "speeds"), "km/h"),
        axis("load_share", numbers_in(load_shares, "", "load_shares"), "1"),
        axis("slope", numbers_in(slopes, "", "slopes"), "1"),
        **options,
    ).to_dataset()
