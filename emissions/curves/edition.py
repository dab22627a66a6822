"""An edition's curves, laid out so that a million of them can be looked up at once.

The stored form, a netCDF file, is described in `docs/formats.md`.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, listing
from coefficient_tables.files.netcdf import read_arrays
from coefficient_tables.files.writing import PathLike

from .equations import APPENDIX_4, FORMS, TERMS, Floats, evaluate

FORMAT = 1
CONTENT = "greenhaul factor table"
PUBLISHED = Path(__file__).parent.parent / "data"
SHIPPED = ("2019", "2009", "2007")
KEY = ("category", "fuel", "segment", "euro", "technology")
MODES = ("urban peak", "urban off peak", "rural", "highway")
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def _padded(values: NDArray, fill: float) -> NDArray:
    """With one more curve at the end, which stands for "none published" and evaluates to NaN."""
    return np.concatenate([values, np.full((*values.shape[:-1], 1), fill, values.dtype)], axis=-1)


class Edition:
    """`index[pollutant][vehicle, slope, load, mode]` is the number of the curve that applies."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.name: str = data["edition"]
        self.sources: list[str] = data["citation"].tolist()
        self.vehicles: list[tuple[str, ...]] = list(zip(*(data[name].tolist() for name in KEY), strict=True))
        self.units: dict[str, str] = dict(zip(data["pollutant"].tolist(), data["unit"].tolist(), strict=True))
        self.none = len(data["form"])
        self.slopes, self.loads = (self._nodes(data[name]) for name in ("slope", "load_share"))
        self._form = _padded(data["form"], APPENDIX_4)
        self._terms = np.ascontiguousarray(_padded(data["terms"], np.nan))
        self._scale = _padded(1 - data["reduction"], np.nan)
        self._scaled = self._terms.copy()
        self._scaled[:4] *= self._scale
        self._low, self._high = _padded(data["low_kmh"], 0), _padded(data["high_kmh"], np.inf)
        self._bridged_to = np.full(self.none + 1, -np.inf)
        np.maximum.at(self._bridged_to, data["bridge_curve"], data["bridge_kmh"][:, 1])
        self.index, self.varies, self._rational, self._constant = {}, {}, {}, {}
        for number, name in enumerate(self.units):
            own = np.flatnonzero(data["curve_pollutant"] == number)
            self.index[name] = self._index(own)
            self.varies[name] = [not np.isnan(data[axis][own]).all() for axis in ("slope", "load_share")]
            self._rational[name] = bool((data["form"][own] == APPENDIX_4).all())
            self._constant[name] = self._rational[name] and not data["terms"][[0, 1, 3, 4, 5]][:, own].any()
        self.knows_slope, self.knows_load = (self._knows(name) for name in ("slope", "load_share"))

    def _knows(self, axis: str) -> Flags:
        """For each vehicle, whether any of its curves depends on the slope, or on the load."""
        owners = self.data["curve_vehicle"][~np.isnan(self.data[axis])]
        return np.bincount(owners, minlength=len(self.vehicles) + 1) > 0

    def __repr__(self) -> str:
        return f"Edition({self.name!r})"

    @staticmethod
    def _nodes(values: Floats) -> Floats:
        nodes = np.unique(values[~np.isnan(values)])
        return nodes if len(nodes) else np.zeros(1)

    def _index(self, curves: Indices) -> NDArray[np.int32]:
        """A curve with no slope, load or mode applies at all. The extra vehicle has no curves."""
        shape = (len(self.vehicles) + 1, len(self.slopes), len(self.loads), len(MODES))
        index = np.full(shape, self.none, np.int32)
        slope, load, mode = (self.data[name][curves] for name in ("slope", "load_share", "mode"))
        axes = [np.searchsorted(self.slopes, slope), np.searchsorted(self.loads, load), mode]
        given = np.array([~np.isnan(slope), ~np.isnan(load), mode >= 0])
        pattern = np.dot([1, 2, 4], given)
        for each in sorted(set(pattern.tolist()), key=lambda p: (p < 4, p)):  # a curve of speed beats a mode
            own = pattern == each
            named = [axis for axis in range(3) if each >> axis & 1]
            view = np.moveaxis(index, [axis + 1 for axis in named], range(1, len(named) + 1))
            where = (self.data["curve_vehicle"][curves[own]], *(axes[axis][own] for axis in named))
            view[where] = curves[own].reshape(-1, *[1] * (3 - len(named)))
        return index

    def evaluate(self, pollutant: str, curves: Indices, speed: Floats) -> tuple[Floats, Flags, Indices]:
        """The values, where the speed was outside its curve's range, and the positions bridged."""
        inside = np.maximum(speed, self._low.take(curves))
        np.minimum(inside, self._high.take(curves), out=inside)
        with np.errstate(all="ignore"):
            if self._constant[pollutant]:
                values = self._scaled[2].take(curves) / self._terms[6].take(curves)
            elif self._rational[pollutant]:
                values = FORMS[APPENDIX_4][1](inside, *(term.take(curves) for term in self._scaled))
            else:
                values = evaluate(self._form[curves], self._terms[:, curves], inside) * self._scale[curves]
        near = np.flatnonzero(inside <= self._bridged_to.take(curves))
        return values, inside != speed, self._bridge(values, curves, inside, near) if len(near) else near

    def _bridge(self, values: Floats, curves: Indices, speed: Floats, near: Indices) -> Indices:
        owners, spans, ends = (self.data[f"bridge_{name}"] for name in ("curve", "kmh", "value"))
        ordered = 1000.0 * owners + spans[:, 0]  # by curve, then by speed
        at = np.searchsorted(ordered, 1000.0 * curves[near] + speed[near], side="right") - 1
        on = (owners[at] == curves[near]) & (speed[near] <= spans[at, 1]) & (at >= 0)
        near, at = near[on], at[on]
        share = (speed[near] - spans[at, 0]) / np.maximum(spans[at, 1] - spans[at, 0], 1e-12)
        values[near] = (ends[at, 0] * (1 - share) + ends[at, 1] * share) * self._scale[curves[near]]
        return near

    def formula(self, curve: int) -> str:
        """A curve's equation with its coefficients, for a reader to check."""
        text = FORMS[self._form[curve]][0]
        used = [(letter, term) for letter, term in zip("abcdefg", self._terms[:TERMS, curve], strict=True)]
        words = text.replace("exp", "")
        terms = ", ".join(f"{letter} = {term:.10g}" for letter, term in used if letter in words)
        reduction = self.data["reduction"][curve]
        return f"{text}{f' × (1 - {reduction:.10g})' if reduction else ''}, with {terms}"


@lru_cache(maxsize=8)
def _read(path: Path, _changed: int) -> Edition:
    arrays = read_arrays(path, CONTENT, FORMAT)
    try:
        return Edition(arrays)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"{path}: the factor table is damaged ({error}); import it again") from None


def load_edition(edition: "PathLike | int | Edition", folder: Path = Path()) -> Edition:
    """A shipped edition by name, or the file that `emissions import` wrote."""
    if isinstance(edition, Edition):
        return edition
    name = str(edition).replace("2019-update2020", "2019")
    path = PUBLISHED / f"emep-{name}.nc" if name in SHIPPED else folder / str(edition)
    if not path.is_file():
        raise InputError(
            f"edition {str(edition)!r} is not known; use one of {listing(SHIPPED)}, or the path of a file "
            "written by `emissions import`"
        )
    return _read(path.resolve(), path.stat().st_mtime_ns)
