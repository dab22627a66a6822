"""Factors with units and labels: the entrance for numbers, arrays, Series and DataArrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.display.console import aligned, figure, paragraphs, section
from coefficient_tables.errors import InputError, Note, suggestion
from coefficient_tables.files.columns import plain
from coefficient_tables.settings import Settings

from ..curves import MODES
from ..curves.equations import Floats
from ..curves.flags import LABELS, Tally
from ..curves.interpolation import Rows
from ..fleet.vehicle import Vehicle
from ..physics.model import Flags, Model, Values, column_name
from .arguments import is_data_array, mask_of, numbers_in
from .explaining import source_rows

if TYPE_CHECKING:
    import xarray as xr

Missing = Literal["error", "nan"]


def _check_range(
    name: str, values: Floats, bounds: tuple[float, float], repair: str, index: pd.Index | None
) -> None:
    least, most = bounds
    if not values.size or least <= values.min() <= values.max() <= most:
        return
    wrong = np.flatnonzero(~((values >= least) & (values <= most)))
    first = values.flat[wrong[0]]
    where = f" in {len(wrong):,} of {values.size:,} places" if values.size > 1 else ""
    if index is not None:
        [label] = index[wrong[:1]].tolist()
        where += f", first at index {label!r}"
    if np.isnan(first):
        repair += ', or ask `factors` for NaN there with missing="nan"'
    raise InputError(f"{name} is {first:g}{where}; {repair}")


def checked_rows(
    vehicle: NDArray,
    speed: Floats,
    load_share: Floats,
    slope: Floats,
    mode: str | None,
    index: pd.Index | None = None,
) -> Rows:
    """Flat rows for the model. An error names the first wrong place by its label in `index`."""
    _check_range("the speed in km/h", speed, (1e-6, 1e6), "give a finite speed above zero", index)
    _check_range(
        "load_share", load_share, (-1e-9, 1 + 1e-9), "give a share of the capacity from 0 to 1", index
    )
    _check_range("slope", slope, (-1, 1), "give a fraction, such as 0.02 for 2%", index)
    word = plain(mode or "").replace("_", " ")
    if mode and word not in MODES:
        raise InputError(f"mode {mode!r} is not known; {suggestion(mode, MODES)}")
    modes = np.full(vehicle.size, MODES.index(word), np.int8) if mode else None
    return Rows(vehicle.ravel(), speed.ravel(), np.clip(load_share, 0, 1).ravel(), slope.ravel(), modes)


def _coded(vehicle: Any) -> tuple[NDArray[np.intp], list[Vehicle]]:
    if isinstance(getattr(vehicle, "dtype", None), pd.CategoricalDtype):
        codes, distinct = pd.factorize(vehicle, use_na_sentinel=False)
    else:
        cells = np.asarray(vehicle, object)
        codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
        codes = codes.reshape(cells.shape)
    if not len(distinct) or not all(isinstance(one, Vehicle) for one in distinct):
        raise InputError(
            'vehicle is not a Vehicle or an array of them; make one with find_vehicle("18 t", "Euro VI")'
        )
    return codes, list(distinct)


def _aligned(inputs: list[Any]) -> tuple[list[Any], Any]:
    """DataArrays broadcast by name, and the Series or DataArray whose labels the result takes."""
    labelled = [n for n, value in enumerate(inputs) if is_data_array(value)]
    series = [value for value in inputs if isinstance(value, pd.Series)]
    if (labelled and series) or any(not one.index.equals(series[0].index) for one in series):
        raise InputError("the inputs have different labels; give Series with one index, or DataArrays only")
    if not labelled:
        return inputs, series[0] if series else None
    import xarray as xr

    try:
        spread = xr.broadcast(*xr.align(*(inputs[n] for n in labelled), join="exact"))
    except ValueError as error:
        raise InputError(f"the DataArrays' coordinates differ ({error}); align them first") from None
    return [spread[labelled.index(n)] if n in labelled else value for n, value in enumerate(inputs)], spread[
        0
    ]


@dataclass(frozen=True, eq=False, repr=False)
class Factors(Mapping[str, Any]):
    """Factors per km by name, as pint quantities: `result["nox"]`, or `result.nox`."""

    edition: str
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    """Defaults, clamps and bridges that the numbers rest on."""
    _model: Model
    _rows: Rows
    _values: Values
    _flags: Flags
    _shape: tuple[int, ...]
    _labels: Any
    _mask: NDArray[np.bool_] | None = None

    def __getitem__(self, name: str) -> Any:
        from ..units import quantity

        values = self._values[name].reshape(self._shape)
        if self._mask is not None:
            values = np.ma.masked_array(values, self._mask.copy())
        return quantity(values[()], self._model.units[name])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"{name!r} is not among these factors; ask for it with pollutants=[...]")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def flags(self) -> Any:
        """For each result, words such as `speed_clamped` or `bridged`; empty for most."""
        return np.array(LABELS, object)[self._flags].reshape(self._shape)[()]

    @property
    def rows(self) -> list[int]:
        """The rows of the published table that were used, numbered as a spreadsheet shows them."""
        return source_rows(self._model, self._rows)

    def to_frame(self) -> pd.DataFrame:
        """One row per result, with the unit in each column's name. A Series's index is kept."""
        columns = {column_name(name, unit): self._values[name] for name, unit in self._model.units.items()}
        index = self._labels.index if isinstance(self._labels, pd.Series) else None
        if is_data_array(self._labels) and self._shape:
            index = self.to_dataset().coords.to_index(self._labels.dims)
        frame = pd.DataFrame(columns | {"flags": pd.Categorical.from_codes(self._flags, LABELS)}, index)
        frame.attrs = {"edition": self.edition, "sources": self.sources, "notes": self.notes}
        return frame

    def to_dataset(self) -> "xr.Dataset":
        """One variable per factor, with `units`. A DataArray's dimensions and coordinates are kept."""
        import xarray as xr

        like = xr.DataArray(np.empty(self._shape) if self._labels is None else self._labels)
        data: dict[str, Any] = {
            name: (like.dims, self._values[name].reshape(self._shape), {"units": unit})
            for name, unit in self._model.units.items()
        }
        told = {"sources": "\n".join(self.sources), "notes": "\n".join(self.notes)}
        return xr.Dataset(
            data | {"flags": (like.dims, self.flags)}, like.coords, {"edition": self.edition, **told}
        )

    def __repr__(self) -> str:
        def shown(values: Floats) -> str:
            return (
                figure(values[0]) if len(values) == 1 else np.array2string(values, precision=4, threshold=8)
            )

        table = aligned(((n, shown(self._values[n]), unit) for n, unit in self._model.units.items()), "<><")
        return paragraphs(table, section("Notes", self.notes), section("Sources", self.sources))


def check_missing(missing: str) -> None:
    if missing not in ("error", "nan"):
        raise InputError(f'missing is {missing!r}; write "error" or "nan"')


def evaluated(
    model: Model, rows: Rows, missing: str, shape: tuple[int, ...] = (), labels: Any = None
) -> Factors:
    check_missing(missing)
    values, flags = model.on_curves(rows)
    if missing == "error":
        model.check_complete(
            values, rows, 'ask for other pollutants, or for NaN with missing="nan" (--missing nan)'
        )
    tally = Tally("results")
    tally.add(flags, lambda n: f"{model.vehicles[rows.vehicle[n]]} at {rows.speed_kmh[n]:g} km/h")
    notes = (*tally.report(model.settings.strict), *model.notes())
    return Factors(
        model.edition.name, tuple(model.sources()), notes, model, rows, values, flags, shape, labels
    )


def with_gaps(values: Values, flags: Flags, given: NDArray[np.bool_]) -> tuple[Values, Flags]:
    """The results of the places that are `given`, spread over all places with NaN between."""
    spread = {name: np.full(given.size, np.nan) for name in values}
    for name, column in spread.items():
        column[given] = values[name]
    all_flags = np.zeros(given.size, np.uint8)
    all_flags[given] = flags
    return spread, all_flags


def _spread(result: Factors, given: NDArray[np.bool_]) -> Factors:
    values, flags = with_gaps(result._values, result._flags, given.ravel())
    gaps = (
        f"In {np.count_nonzero(~given):,} of {given.size:,} places an input is missing, and so is the result."
    )
    return replace(result, notes=(Note(gaps, "missing_input"), *result.notes), _values=values, _flags=flags)


def look_up_settings(
    strict: bool | None, biofuel_share: float | None, grid_kg_co2e_per_kwh: Any, under: Settings | None = None
) -> Settings:
    """The options of a call that are not None, laid over the settings `under` them."""
    if hasattr(grid_kg_co2e_per_kwh, "m_as"):
        grid_kg_co2e_per_kwh = float(numbers_in(grid_kg_co2e_per_kwh, "kg/kWh", "grid_kg_co2e_per_kwh"))
    options = {
        "strict": None if strict is None else bool(strict),
        "biofuel_share": biofuel_share,
        "grid_kg_co2e_per_kwh": grid_kg_co2e_per_kwh,
    }
    given = {name: value for name, value in options.items() if value is not None}
    under = under or Settings()
    return replace(replace(under, place="the call").changed(**given), place=under.place)


def factors(
    vehicle: Any,
    speed: Any,
    load_share: Any = 0.5,
    slope: Any = 0.0,
    *,
    pollutants: str | Iterable[str] | None = None,
    mode: str | None = None,
    biofuel_share: float = 0.0,
    grid_kg_co2e_per_kwh: Any = None,
    strict: bool = False,
    missing: Missing = "error",
) -> Factors:
    """Hot-engine factors per km. The first four arguments broadcast against each other.

    `vehicle` is a `Vehicle`, or an array, Series or DataArray of them. `speed` is the mean speed,
    with a unit. `load_share` and `slope` are fractions. `pollutants` defaults to energy, fuel,
    co2, nox, voc, nmvoc and pm; `"all"` adds the rest of the edition's table. `mode` chooses among
    factors that are published by driving mode, which otherwise follows the speed.

    Outside a curve's range the curve is held at its end, with one `ResultWarning`; `strict`
    raises `InputError` instead. So does a missing factor, unless `missing="nan"`, under which a
    speed, load or slope of NaN gives NaN too. A masked array gives masked results.
    """
    (vehicle, speed, load_share, slope), labels = _aligned([vehicle, speed, load_share, slope])
    codes, distinct = _coded(vehicle)
    masks = [mask for mask in map(mask_of, (speed, load_share, slope)) if mask is not None]
    arrays = [
        codes,
        numbers_in(speed, "km/h", "speed"),
        numbers_in(load_share, "", "load_share"),
        numbers_in(slope, "", "slope"),
    ]
    try:
        codes, speed, load_share, slope = np.broadcast_arrays(*arrays)
        if labels is not None and labels.shape != codes.shape:
            raise ValueError
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(
            f"vehicle, speed, load_share and slope have the shapes {shapes}; make them fit"
        ) from None
    model = Model(distinct, pollutants, look_up_settings(strict, biofuel_share, grid_kg_co2e_per_kwh))
    mask = None
    given = np.ones(codes.shape, bool)
    if masks:
        mask = np.any([np.broadcast_to(one, codes.shape) for one in masks], axis=0)
        given &= ~mask
    if missing == "nan":
        given &= ~(np.isnan(speed) | np.isnan(load_share) | np.isnan(slope))
    index = labels.index if isinstance(labels, pd.Series) else None
    if given.all():
        rows = checked_rows(codes, speed, load_share, slope, mode, index)
        result = evaluated(model, rows, missing, codes.shape, labels)
    else:
        index = None if index is None else index[given]
        rows = checked_rows(codes[given], speed[given], load_share[given], slope[given], mode, index)
        result = _spread(evaluated(model, rows, missing, codes.shape, labels), given)
    return replace(result, _mask=mask)


def factor_table(
    vehicles: Vehicle | Sequence[Vehicle],
    speeds: Any,
    load_shares: Any = (0.0, 0.5, 1.0),
    slopes: Any = (0.0,),
    **options: Any,
) -> "xr.Dataset":
    """Factors for every combination, by `vehicle`, `speed_kmh`, `load_share` and `slope`.

    `options` are those of `factors`.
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
