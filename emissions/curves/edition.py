"""One edition of the guidebook's curves, laid out so that a million rows can be looked up at once.

The stored form, a netCDF file, is described in `docs/formats.md`.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.netcdf import read_arrays
from coefficient_tables.files.on_disk import version_of
from coefficient_tables.files.writing import PathLike

from .equations import APPENDIX_4, reduced

FORMAT = 1
CONTENT = "greenhaul factor table"
PUBLISHED = Path(__file__).parent.parent / "data"
SHIPPED = ("2019", "2009", "2007")
KEY = ("category", "fuel", "segment", "euro", "technology")
MODES = ("urban peak", "urban off peak", "rural", "highway")
ANY_MODE = -1

# Positions among the coefficients of Appendix 4.
_NUMERATOR = slice(0, 4)
_TERMS_OF_SPEED = [0, 1, 3, 4, 5]


def _padded(values: NDArray, fill: float) -> NDArray:
    """Append an extra curve, which evaluates to NaN and stands in wherever no curve is published."""
    return np.concatenate([values, np.full((*values.shape[:-1], 1), fill, values.dtype)], axis=-1)


def _nodes(values: Floats) -> Floats:
    """Return the slopes, or the loads, at which curves are published."""
    nodes = np.unique(values[~np.isnan(values)])
    return nodes if len(nodes) else np.zeros(1)


class Edition:
    """An edition's curves. `index[pollutant][vehicle, slope, load, mode]` is the number of a curve."""

    def __init__(self, data: dict[str, Any]) -> None:
        for values in data.values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False  # every call and every thread shares an edition
        self.data = data
        self.name: str = data["edition"]
        self.sources: list[str] = data["citation"].tolist()
        self.vehicles: list[tuple[str, ...]] = list(zip(*(data[name].tolist() for name in KEY), strict=True))
        self.units: dict[str, str] = dict(zip(data["pollutant"].tolist(), data["unit"].tolist(), strict=True))
        self.no_curve = len(data["form"])  # the number of the extra curve that `_padded` appends
        self.slopes = _nodes(data["slope"])
        self.loads = _nodes(data["load_share"])
        self.knows_slope = self._depends_on("slope")
        self.knows_load = self._depends_on("load_share")

        self.form = _padded(data["form"], APPENDIX_4)
        self.terms = np.ascontiguousarray(_padded(data["terms"], np.nan))
        self.reduction = _padded(data["reduction"], np.nan)
        self.reduced_terms = self.terms.copy()
        self.reduced_terms[_NUMERATOR] = reduced(self.terms[_NUMERATOR], self.reduction)
        self.low_kmh = _padded(data["low_kmh"], 0)
        self.high_kmh = _padded(data["high_kmh"], np.inf)
        self.bridged_to_kmh = np.full(self.no_curve + 1, -np.inf)
        np.maximum.at(self.bridged_to_kmh, data["bridge_curve"], data["bridge_kmh"][:, 1])

        self.index: dict[str, NDArray[np.int32]] = {}
        self.varies: dict[str, list[bool]] = {}  # whether a pollutant varies with slope, and with load
        self.knows_mode: dict[str, Mask] = {}  # by pollutant, whether each vehicle has curves by mode
        self.of_appendix_4: set[str] = set()  # the pollutants whose curves all use Appendix 4's equation
        self.constant: set[str] = set()  # the pollutants whose curves do not depend on speed
        for number, name in enumerate(self.units):
            curves = np.flatnonzero(data["curve_pollutant"] == number)
            self.index[name] = self._index(curves)
            self.varies[name] = [not np.isnan(data[axis][curves]).all() for axis in ("slope", "load_share")]
            by_mode = data["curve_vehicle"][curves[data["mode"][curves] != ANY_MODE]]
            self.knows_mode[name] = np.bincount(by_mode, minlength=len(self.vehicles) + 1) > 0
            if (data["form"][curves] == APPENDIX_4).all():
                self.of_appendix_4.add(name)
                if not data["terms"][_TERMS_OF_SPEED][:, curves].any():
                    self.constant.add(name)

    def __repr__(self) -> str:
        return f"Edition({self.name!r})"

    def is_same_as(self, other: "Edition") -> bool:
        """Tell whether two editions have the same name and curves, even if their files differ."""
        names = self.data.keys() - {"citation"}
        if names != other.data.keys() - {"citation"}:
            return False
        pairs = ((np.asarray(self.data[name]), np.asarray(other.data[name])) for name in names)
        return all(np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f") for ours, theirs in pairs)

    def _depends_on(self, axis: str) -> Mask:
        """Tell for each vehicle whether any of its curves depends on `axis`, the slope or the load."""
        owners = self.data["curve_vehicle"][~np.isnan(self.data[axis])]
        return np.bincount(owners, minlength=len(self.vehicles) + 1) > 0

    def _index(self, curves: Indices) -> NDArray[np.int32]:
        """Return one pollutant's curve numbers, indexed by vehicle, slope, load and mode.

        A curve that states no slope, load or mode applies at every slope, load or mode. One extra vehicle
        at the end has no curves.
        """
        shape = (len(self.vehicles) + 1, len(self.slopes), len(self.loads), len(MODES))
        index = np.full(shape, self.no_curve, np.int32)
        vehicle = self.data["curve_vehicle"][curves]
        slope = self.data["slope"][curves]
        load = self.data["load_share"][curves]
        mode = self.data["mode"][curves]
        places = {1: np.searchsorted(self.slopes, slope), 2: np.searchsorted(self.loads, load), 3: mode}
        stated = {1: ~np.isnan(slope), 2: ~np.isnan(load), 3: mode != ANY_MODE}
        # Group the curves by the axes that they state. A curve for all modes overwrites a curve for one mode.
        for axes in ((3,), (1, 3), (2, 3), (1, 2, 3), (), (1,), (2,), (1, 2)):
            chosen = np.all([stated[axis] == (axis in axes) for axis in stated], axis=0)
            stated_first = np.moveaxis(index, axes, range(1, len(axes) + 1))
            cells = (vehicle[chosen], *(places[axis][chosen] for axis in axes))
            other_axes = (1,) * (len(stated) - len(axes))
            stated_first[cells] = curves[chosen].reshape(-1, *other_axes)
        return index


@lru_cache(maxsize=8)
def _read(path: Path, _version: tuple[int, ...]) -> Edition:
    arrays = read_arrays(path, CONTENT, FORMAT)
    try:
        return Edition(arrays)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        text = f"{path}: the factor table is damaged ({error}); import it again"
        raise InputError(Note(text, "damaged_file")) from None


def load_edition(edition: PathLike | int | Edition, folder: Path = Path()) -> Edition:
    """Load a shipped edition by its name, or an imported edition from its file."""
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
