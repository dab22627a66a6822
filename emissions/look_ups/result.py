"""The result of a look-up, which holds factors with their units, flags, notes and sources."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.display.console import aligned, figure, paragraphs, section
from coefficient_tables.display.words import for_console, words
from coefficient_tables.errors import Note

from ..curves.flags import LABELS, FlagCounts, Flags
from ..curves.interpolation import Rows
from ..physics.fuels import fuel_volume
from ..physics.model import Model, Values, by_load_model, column_name, load_model_notes, published_rows
from .arguments import check_missing, is_data_array

if TYPE_CHECKING:
    import xarray as xr
    from pint import Quantity

NO_FACTOR_REPAIR = 'ask for other pollutants, or for NaN with missing="nan" (--missing nan)'


@dataclass(frozen=True)
class ResultShape:
    """The shape, labels and mask of the inputs, which the results keep."""

    shape: tuple[int, ...] = ()
    labels: Any = None  # a Series or a DataArray
    mask: Mask | None = None
    given: Mask | None = None  # the positions that have all their inputs; None if all do


def labels_alone(labels: Any) -> Any:
    """Return a Series or DataArray that has a copy of the labels of `labels`, but none of its values."""
    if labels is None:
        return None
    nothing = np.broadcast_to(False, labels.shape)
    if isinstance(labels, pd.Series):
        return pd.Series(nothing, labels.index.copy(deep=True), copy=False)
    return labels.copy(deep=True, data=nothing)


def _shown(values: Floats) -> str:
    if len(values) == 1:
        return figure(values[0])
    return np.array2string(values, precision=4, threshold=8)


@dataclass(frozen=True, eq=False, repr=False)
class Factors(Mapping[str, "Quantity"]):
    """Factors per km by name, as pint quantities: `result["nox"]`, or `result.nox`.

    The function `factors` returns this mapping. Each quantity has the shape of the inputs. Energy is in
    MJ/km, electricity in kWh/km, fuel_volume in l/km, and masses are in g/km. Each quantity, frame or
    Dataset that you get is a copy.

    Attributes
    ----------
    edition : str
        The edition of the curves.
    sources : tuple of str
        The publications that the numbers come from.
    notes : tuple of str
        The defaults that were used, and each adjustment that was made to a speed, a slope or a curve.

    Examples
    --------
    >>> from emissions import factors, find_vehicle, ureg
    >>> result = factors(find_vehicle("18 t", "VI"), 60 * ureg("km/h"))
    >>> list(result)
    ['energy', 'fuel', 'co2', 'nox', 'voc', 'nmvoc', 'pm']
    >>> round(float(result.co2.m_as("kg/km")), 2)
    0.52
    """

    edition: str
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    _model: Model
    _rows: Rows
    _values: Values
    _flags: Flags
    _inputs: ResultShape

    def __getitem__(self, name: str) -> "Quantity":
        from ..units import ureg

        values = self._values[name].reshape(self._inputs.shape).copy()
        if self._inputs.mask is not None:
            values = np.ma.masked_array(values, self._inputs.mask.copy())
        return ureg.Quantity(values[()], self._model.units[name])

    def __getattr__(self, name: str) -> "Quantity":
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"{name!r} is not among these factors; ask for it with pollutants=[...]")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    @property
    def flags(self) -> str | NDArray[np.object_]:
        """Each result's flags, as words such as `speed_clamped` or `bridged`. Most results have none."""
        return np.array(LABELS, object)[self._flags].reshape(self._inputs.shape)[()]

    @property
    def rows(self) -> list[int]:
        """The rows of the published table that were used, numbered as a spreadsheet shows them."""
        return published_rows(self._model, self._rows)

    def to_frame(self) -> pd.DataFrame:
        """Return the factors as a frame with one row per result. The index of an input Series is kept.

        Returns
        -------
        DataFrame
            A column per factor, with the unit in its name, and `flags`. `attrs` has `edition`,
            `sources` and `notes`.

        Examples
        --------
        >>> from emissions import factors, find_vehicle, ureg
        >>> result = factors(find_vehicle("18 t", "VI"), [40, 60] * ureg("km/h"), pollutants="nox")
        >>> list(result.to_frame())
        ['nox_g_per_km', 'flags']
        """
        labels = self._inputs.labels
        columns = {column_name(name, unit): self._values[name] for name, unit in self._model.units.items()}
        index = labels.index.copy(deep=True) if isinstance(labels, pd.Series) else None
        if is_data_array(labels) and self._inputs.shape:
            index = self.to_dataset().coords.to_index(labels.dims)
        frame = pd.DataFrame(columns | {"flags": pd.Categorical.from_codes(self._flags, LABELS)}, index)
        frame.attrs = {"edition": self.edition, "sources": self.sources, "notes": self.notes}
        return frame

    def to_dataset(self) -> "xr.Dataset":
        """Return the factors as a Dataset. The dimensions and coordinates of input DataArrays are kept.

        Returns
        -------
        xarray.Dataset
            The factors, each with `units`, and `flags`. `attrs` has `edition`, `sources` and `notes`.

        Examples
        --------
        >>> from emissions import factors, find_vehicle, ureg
        >>> result = factors(find_vehicle("18 t", "VI"), [40, 60] * ureg("km/h"))
        >>> result.to_dataset()["energy"].attrs
        {'units': 'MJ/km'}
        """
        import xarray as xr

        inputs = self._inputs
        like = xr.DataArray(np.empty(inputs.shape) if inputs.labels is None else inputs.labels)
        data: dict[str, Any] = {
            name: (like.dims, self._values[name].reshape(inputs.shape), {"units": unit})
            for name, unit in self._model.units.items()
        }
        data["flags"] = (like.dims, self.flags)
        attrs = {"edition": self.edition, "sources": "\n".join(self.sources), "notes": "\n".join(self.notes)}
        return xr.Dataset(data, like.coords, attrs).copy(deep=True)

    def _litres_per_100km(self) -> Floats:
        vehicles = self._model.properties
        kg_per_l = np.full(len(self._flags), np.nan)
        given = slice(None) if self._inputs.given is None else self._inputs.given.ravel()
        kg_per_l[given] = np.where(vehicles.gas, np.nan, vehicles.fuel["kg_per_l"]).take(self._rows.vehicle)
        return 100 * fuel_volume(self._values["fuel"], kg_per_l)

    def __repr__(self) -> str:
        model = self._model
        on_liquid = not (model.properties.gas | model.properties.electric).all()
        cells = []
        for name, unit in model.units.items():
            if name == "fuel_volume" and name in model.extras:
                continue  # the litres are shown on the line below the fuel
            cells.append((words(name), _shown(self._values[name]), unit))
            if name == "fuel" and on_liquid:
                cells.append(("", _shown(self._litres_per_100km()), "l/100 km"))
        notes = section("Notes", self.notes)
        return for_console(paragraphs(aligned(cells, "<><"), notes, section("Sources", self.sources)))


def with_gaps(values: Values, flags: Flags, given: Mask) -> tuple[Values, Flags]:
    """Spread the results of the `given` positions over all positions, with NaN in the others."""
    spread = {name: np.full(given.size, np.nan) for name in values}
    for name, column in spread.items():
        column[given] = values[name]
    all_flags = np.zeros(given.size, np.uint8)
    all_flags[given] = flags
    return spread, all_flags


def evaluate_rows(model: Model, rows: Rows, missing: str, inputs: ResultShape) -> Factors:
    """Return the factors of some checked rows, and warn once of each flag that they have."""
    check_missing(missing)
    values, flags = by_load_model(model, rows)
    if missing == "error":
        model.check_complete(values, rows, NO_FACTOR_REPAIR)
    flag_counts = FlagCounts("results")
    flag_counts.add(flags, lambda n: f"{model.vehicles[rows.vehicle[n]]} at {rows.speed_kmh[n]:g} km/h")
    notes = [*flag_counts.report(model.settings.strict), *model.notes(), *load_model_notes(model)]
    notes += model.notes_on_extras(values, rows)
    given = inputs.given
    if given is not None:
        values, flags = with_gaps(values, flags, given.ravel())
        gaps = np.count_nonzero(~given)
        text = f"In {gaps:,} of {given.size:,} places an input is missing, and so is the result."
        notes.insert(0, Note(text, "missing_input"))
    return Factors(
        model.edition.name, tuple(model.sources()), tuple(notes), model, rows, values, flags, inputs
    )
