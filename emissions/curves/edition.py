"""An edition's curves, laid out so that a million of them can be looked up at once.

The stored form, a netCDF file, is described in `docs/formats.md`.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.netcdf import read_arrays
from coefficient_tables.files.on_disk import version_of
from coefficient_tables.files.writing import PathLike

from .equations import APPENDIX_4, Floats, appendix_4, evaluate, reduced

FORMAT = 1
CONTENT = "greenhaul factor table"
PUBLISHED = Path(__file__).parent.parent / "data"
SHIPPED = ("2019", "2009", "2007")
KEY = ("category", "fuel", "segment", "euro", "technology")
MODES = ("urban peak", "urban off peak", "rural", "highway")
ANY_MODE = -1
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Places among the coefficients of Appendix 4.
_NUMERATOR = slice(0, 4)
_TERMS_OF_SPEED = [0, 1, 3, 4, 5]
_GAMMA = 2
_HTA = 6
_ABOVE_ANY_KMH = 1000.0


def _padded(values: NDArray, fill: float) -> NDArray:
    """With one more curve at the end, which stands for "none published" and evaluates to NaN."""
    return np.concatenate([values, np.full((*values.shape[:-1], 1), fill, values.dtype)], axis=-1)


def _nodes(values: Floats) -> Floats:
    """The slopes, or the loads, at which curves are published."""
    nodes = np.unique(values[~np.isnan(values)])
    return nodes if len(nodes) else np.zeros(1)


class Edition:
    """`index[pollutant][vehicle, slope, load, mode]` is the number of the curve that applies."""

    def __init__(self, data: dict[str, Any]) -> None:
        for values in data.values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False  # every call and every thread shares an edition
        self.data = data
        self.name: str = data["edition"]
        self.sources: list[str] = data["citation"].tolist()
        self.vehicles: list[tuple[str, ...]] = list(zip(*(data[name].tolist() for name in KEY), strict=True))
        self.units: dict[str, str] = dict(zip(data["pollutant"].tolist(), data["unit"].tolist(), strict=True))
        self.none = len(data["form"])
        self.slopes = _nodes(data["slope"])
        self.loads = _nodes(data["load_share"])
        self.knows_slope = self._knows("slope")
        self.knows_load = self._knows("load_share")

        self._form = _padded(data["form"], APPENDIX_4)
        self._terms = np.ascontiguousarray(_padded(data["terms"], np.nan))
        self._reduction = _padded(data["reduction"], np.nan)
        self._reduced_terms = self._terms.copy()
        self._reduced_terms[_NUMERATOR] = reduced(self._terms[_NUMERATOR], self._reduction)
        self._low = _padded(data["low_kmh"], 0)
        self._high = _padded(data["high_kmh"], np.inf)
        self._bridged_to = np.full(self.none + 1, -np.inf)
        np.maximum.at(self._bridged_to, data["bridge_curve"], data["bridge_kmh"][:, 1])

        self.index: dict[str, NDArray[np.int32]] = {}
        self.varies: dict[str, list[bool]] = {}  # with slope, and with load
        self._of_appendix_4: set[str] = set()
        self._constant: set[str] = set()
        for number, name in enumerate(self.units):
            curves = np.flatnonzero(data["curve_pollutant"] == number)
            self.index[name] = self._index(curves)
            self.varies[name] = [not np.isnan(data[axis][curves]).all() for axis in ("slope", "load_share")]
            if (data["form"][curves] == APPENDIX_4).all():
                self._of_appendix_4.add(name)
                if not data["terms"][_TERMS_OF_SPEED][:, curves].any():
                    self._constant.add(name)

    def __repr__(self) -> str:
        return f"Edition({self.name!r})"

    def is_same_as(self, other: "Edition") -> bool:
        """Whether the name and all the curves are the same, whichever file they were read from."""
        names = self.data.keys() - {"citation"}
        if names != other.data.keys() - {"citation"}:
            return False
        pairs = ((np.asarray(self.data[name]), np.asarray(other.data[name])) for name in names)
        return all(np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f") for ours, theirs in pairs)

    def _knows(self, axis: str) -> Mask:
        """For each vehicle, whether any of its curves depends on the slope, or on the load."""
        owners = self.data["curve_vehicle"][~np.isnan(self.data[axis])]
        return np.bincount(owners, minlength=len(self.vehicles) + 1) > 0

    def _index(self, curves: Indices) -> NDArray[np.int32]:
        """A curve with no slope, load or mode applies at all. The extra vehicle has no curves."""
        shape = (len(self.vehicles) + 1, len(self.slopes), len(self.loads), len(MODES))
        index = np.full(shape, self.none, np.int32)
        vehicle = self.data["curve_vehicle"][curves]
        slope = self.data["slope"][curves]
        load = self.data["load_share"][curves]
        mode = self.data["mode"][curves]
        places = {1: np.searchsorted(self.slopes, slope), 2: np.searchsorted(self.loads, load), 3: mode}
        stated = {1: ~np.isnan(slope), 2: ~np.isnan(load), 3: mode != ANY_MODE}
        # The axes that a curve states. Later ones overwrite: a curve of speed beats one of a mode.
        for axes in ((3,), (1, 3), (2, 3), (1, 2, 3), (), (1,), (2,), (1, 2)):
            chosen = np.all([stated[axis] == (axis in axes) for axis in stated], axis=0)
            stated_first = np.moveaxis(index, axes, range(1, len(axes) + 1))
            cells = (vehicle[chosen], *(places[axis][chosen] for axis in axes))
            other_axes = (1,) * (len(stated) - len(axes))
            stated_first[cells] = curves[chosen].reshape(-1, *other_axes)
        return index

    def evaluate(self, pollutant: str, curves: Indices, speed: Floats) -> tuple[Floats, Mask, Indices]:
        """The values, where the speed was outside its curve's range, and the positions bridged."""
        inside = np.maximum(speed, self._low.take(curves))
        np.minimum(inside, self._high.take(curves), out=inside)
        with np.errstate(all="ignore"):
            if pollutant in self._constant:
                values = self._reduced_terms[_GAMMA].take(curves) / self._terms[_HTA].take(curves)
            elif pollutant in self._of_appendix_4:
                values = appendix_4(inside, *(term.take(curves) for term in self._reduced_terms))
            else:
                values = evaluate(self._form[curves], self._terms[:, curves], inside)
                values = reduced(values, self._reduction[curves])
        bridged = self._bridge(values, curves, inside)
        return values, inside != speed, bridged

    def _bridge(self, values: Floats, curves: Indices, speed: Floats) -> Indices:
        """Replace the values that lie on a bridge, and return their positions."""
        near = np.flatnonzero(speed <= self._bridged_to.take(curves))
        if not len(near):
            return near
        owners = self.data["bridge_curve"]
        first_kmh, last_kmh = self.data["bridge_kmh"].T
        first_value, last_value = self.data["bridge_value"].T
        ordered = _ABOVE_ANY_KMH * owners + first_kmh  # by curve, then by speed
        bridge = np.searchsorted(ordered, _ABOVE_ANY_KMH * curves[near] + speed[near], side="right") - 1
        on_it = (owners[bridge] == curves[near]) & (speed[near] <= last_kmh[bridge]) & (bridge >= 0)
        bridged = near[on_it]
        bridge = bridge[on_it]
        share = (speed[bridged] - first_kmh[bridge]) / np.maximum(last_kmh[bridge] - first_kmh[bridge], 1e-12)
        on_line = first_value[bridge] * (1 - share) + last_value[bridge] * share
        values[bridged] = reduced(on_line, self._reduction[curves[bridged]])
        return bridged


@lru_cache(maxsize=8)
def _read(path: Path, _version: tuple[int, ...]) -> Edition:
    arrays = read_arrays(path, CONTENT, FORMAT)
    try:
        return Edition(arrays)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        text = f"{path}: the factor table is damaged ({error}); import it again"
        raise InputError(Note(text, "damaged_file")) from None


def load_edition(edition: PathLike | int | Edition, folder: Path = Path()) -> Edition:
    """A shipped edition by name, or the file that `emissions import` wrote."""
    if isinstance(edition, Edition):
        return edition
    name = str(edition).replace("2019-update2020", "2019")
    path = PUBLISHED / f"emep-{name}.nc" if name in SHIPPED else folder / str(edition)
    if not path.is_file():
        text = (
            f"edition {str(edition)!r} is not known; use one of {listing(SHIPPED)}, or the path of a file "
            "written by `emissions import`"
        )
        raise InputError(Note(text, "unknown_edition", "edition"))
    return _read(path.resolve(), version_of(path))
