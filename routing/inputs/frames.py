"""Build a routing problem from DataFrames and arrays.

Each argument is converted to the table that a problem folder would hold. Pint quantities become plain
numbers; they are recognised by their methods, so pint is never imported.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Layout, Source
from coefficient_tables.files.columns import plain, same_header, spellings, stem_and_unit
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.formats.sources import cell_text
from coefficient_tables.files.matrix import Ids
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..problem import Problem
from .assembly import MATRICES, assemble
from .fleet import FLEET_COLUMNS
from .tables import STOP_COLUMNS

if TYPE_CHECKING:
    import xarray as xr

_INFINITE_IS_BLANK = ("distances", "durations", "speed_limits")  # infinity means no road, time or limit


def _is_array(given: Any) -> bool:
    """Return whether `given` has no labels, so that only its order says which stop a number belongs to."""
    if isinstance(given, list | tuple):
        return not any(isinstance(row, Mapping) for row in given)
    return isinstance(given, np.ndarray) or hasattr(given, "m_as")


def _cells(name: str, given: Any, column: Column, shapes: Sequence[tuple[int, ...]]) -> NDArray[Any]:
    """Convert an array to the column's unit, and check its shape. The table reader checks the values."""
    values = _magnitudes(given, _pint_unit(column), name, column.name)
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        cells = np.asarray(values)
    except ValueError:  # its rows differ in length
        cells = np.asarray(values, object)
    if cells.shape not in shapes:
        text = (
            f"{name}: the array has the shape {cells.shape}, and needs {' or '.join(map(str, shapes))}; "
            "give a row for each of the stops, the depot too, in their order"
        )
        raise InputError(Note(text, "wrong_shape"))
    return cells


def _data_array_frame(
    name: str, array: "xr.DataArray", column: Column, stop_ids: Sequence[str]
) -> pd.DataFrame:
    """Convert a DataArray to a DataFrame. A dimension with no coordinates is in the order of the stops."""
    labels = [array.indexes.get(dimension, stop_ids) for dimension in array.dims[:2]]
    shape = tuple(map(len, labels)) if len(labels) == 2 else (len(stop_ids), len(stop_ids))
    frame = pd.DataFrame(_cells(name, array, column, [shape]), *map(list, labels))
    if not _has_quantity(array):
        frame.attrs = dict(array.attrs)
    return frame


def _names_a_stop(labels: pd.Index, stop_ids: Sequence[str]) -> NDArray[np.bool_]:
    return Ids(stop_ids).find(map(cell_text, labels)) >= 0


def _has_ids_in_index(frame: pd.DataFrame, stop_ids: Sequence[str]) -> bool:
    """Return whether the frame is a square with no id column: each header is a stop's id or a row label."""
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        return False
    return bool((_names_a_stop(frame.columns, stop_ids) | frame.columns.isin(frame.index)).all())


def _labelled(name: str, given: Any, column: Column, stop_ids: Sequence[str]) -> Any:
    """Label an array with the stops' ids, as a DataFrame. Any other kind of table is returned unchanged."""
    if _is_array(given):
        cells = _cells(name, given, column, [(len(stop_ids), len(stop_ids))])
        return pd.DataFrame(cells, list(stop_ids), list(stop_ids))
    if hasattr(given, "dims") and hasattr(given, "to_pandas") and not hasattr(given, "data_vars"):
        return _data_array_frame(name, given, column, stop_ids)
    if isinstance(given, Mapping) and any(isinstance(inner, Mapping) for inner in given.values()):
        text = (
            f"{name}: a dict of dicts does not say which key is the origin; "
            "give a DataFrame with a row for each origin"
        )
        raise InputError(Note(text, "not_a_table"))
    return given


def _as_in_a_file(name: str, frame: pd.DataFrame, stop_ids: Sequence[str]) -> pd.DataFrame:
    """Lay out a square matrix as in a file: ids in the first column, and any unit in the corner cell.

    A long list of roads keeps its layout.
    """
    stated_unit = frame.attrs.get("units")
    if _has_ids_in_index(frame, stop_ids):
        frame = frame.reset_index(names=frame.index.name or "id", allow_duplicates=True)
    if isinstance(stated_unit, str) and _names_a_stop(frame.columns[1:], stop_ids).any():
        frame = frame.set_axis([f"{frame.columns[0]} ({stated_unit})", *frame.columns[1:]], axis=1)
        frame.attrs = {}
    if name in _INFINITE_IS_BLANK:
        frame = frame.replace(np.inf, np.nan)
    return frame


def _joined(cell: Any) -> Any:
    """Join a list of names with semicolons, as in a file's cell."""
    return ";".join(map(cell_text, cell)) if isinstance(cell, list | tuple | set | np.ndarray) else cell


@dataclass(frozen=True)
class _TablesInMemory:
    given: Mapping[str, Any]  # by the table's name
    settings: Settings

    def _table(self, name: str, given: Any, columns: Sequence[Column]) -> Source:
        """Return the table with plain numbers for quantities. The user's own object is not changed.

        Messages will call the table by `name`, which is its keyword in `make_problem`.
        """
        plain = _without_quantities(given, columns, self.settings.layout(name))
        try:
            source = normalised(plain)
        except InputError as error:
            raise InputError(*(fault.at(name) for fault in error.faults)) from None
        if isinstance(source, pd.DataFrame):
            source = source.copy(deep=False)
            source.attrs = {**source.attrs, "place": name}
            for header in filter(source.columns.__contains__, ("vehicles", "tags")):
                source[header] = source[header].map(_joined)
        return source

    def stops(self) -> Source:
        return self._table("stops", self.given["stops"], STOP_COLUMNS)

    def fleet(self) -> Source:
        return self._table("fleet", self.given["fleet"], FLEET_COLUMNS)

    def matrix(self, name: str, stop_ids: Sequence[str], place_ids: Sequence[str]) -> Source | None:
        if self.given[name] is None:
            return None
        column = MATRICES[name]
        source = self._table(name, _labelled(name, self.given[name], column, stop_ids), [column])
        if not isinstance(source, pd.DataFrame):
            return source
        labels = [*stop_ids, *filter(None, place_ids)]
        frame = _as_in_a_file(name, _square_without_quantities(name, source, column, labels), labels)
        frame.attrs["place"] = name
        return frame

    def service_times(self, stop_ids: Sequence[str], vehicle_ids: Sequence[str]) -> Source | None:
        given = self.given["service_times"]
        if given is None:
            return None
        if _is_array(given):
            shape = (len(stop_ids), len(vehicle_ids))
            cells = _cells("service_times", given, Column("service_h", "hours"), [shape, shape[:1]])
            by_vehicle = np.broadcast_to(cells.reshape(len(stop_ids), -1), shape)
            given = pd.DataFrame(by_vehicle, pd.Index(stop_ids, name="id"), list(vehicle_ids))
        return self._table("service_times", given, [Column(name, "hours") for name in vehicle_ids])

    def has_one_list_of_roads(self) -> bool:
        distances, durations = self.given["distances"], self.given["durations"]
        if isinstance(distances, str | os.PathLike) and isinstance(durations, str | os.PathLike):
            return os.fspath(distances) == os.fspath(durations)
        return distances is not None and distances is durations


def _square_without_quantities(
    name: str, frame: pd.DataFrame, column: Column, stop_ids: Sequence[str]
) -> pd.DataFrame:
    """Convert a square matrix's quantities to our unit, and record that unit for the corner cell's check."""
    places = [
        n for n in np.flatnonzero(_names_a_stop(frame.columns, stop_ids)) if _has_quantity(frame.iloc[:, n])
    ]
    if not places:
        return frame
    frame = frame.copy()
    for place in places:
        frame.isetitem(
            place, _magnitudes(frame.iloc[:, place], _pint_unit(column), name, str(frame.columns[place]))
        )
    frame.attrs = {"units": column.name}
    return frame


def make_problem(
    stops: Source,
    fleet: Source,
    table: "xr.Dataset | Source",
    *,
    distances: Source | ArrayLike | None = None,
    durations: Source | ArrayLike | None = None,
    speed_limits: Source | ArrayLike | None = None,
    tolls: Source | ArrayLike | None = None,
    service_times: Source | ArrayLike | None = None,
    settings: SettingsSource = None,
) -> Problem:
    """Build a problem from DataFrames and arrays, with the columns and the checks of a problem folder.

    A table may also be a dict of columns, a list of dicts, or a file. Pint quantities are converted.
    Every column that is not read is named in one warning, and in a plan's notes.

    Parameters
    ----------
    stops
        A row for each stop and each depot, with `id`, `kind` and `load_t` (tonnes, 0 or more), and
        optionally `earliest_h`, `latest_h`, `service_h`, `name`, `lat`, `lon`, `pickup_t`, `pallets`,
        `volume_m3`, `vehicles` and `place_id`. The settings may add depots, and merge or split rows.
    fleet
        A row for each type of vehicle, with `id`, `count` and `capacity_t`, and optionally
        `max_duration_h`, `start_h`, `end_h`, `range_km`, `capacity_pallets`, `capacity_m3`, `tags`,
        `break_after_h`, `break_h`, `max_driving_h`, `break_after_work_h`, `max_trips`, `reload_h`,
        `depot` and `returns`.
    table
        The cost table: a Dataset, a DataFrame of rows, or a file. `emissions.cost_table(fleet)` builds one.
    distances
        In km, 0 or more, from row to column: a square array in the order of `stops` (after any `[depots]`),
        a DataFrame labelled with their ids or places, or a long list with `from`, `to` and `distance_km`.
        NaN or infinity is no road. By default they are estimated from `lat` and `lon`.
    durations
        The hours that each road takes at least, in the same forms; a list has `duration_h`. NaN or
        infinity is no time. Give the cost table speed levels that reach down to the slowest roads.
    speed_limits
        In km/h, in the same forms; a list has `limit_kmh`. NaN or infinity is no limit.
    tolls
        In EUR, 0 or more, in the same forms; a list has `toll_eur`. NaN is no toll.
    service_times
        In hours, 0 or more, in place of the stops' `service_h`: a table with `id` and a column for each
        vehicle, or an array with a row for each stop and either one value or a column for each vehicle.
    settings
        A dict or a file, such as `{"depot": "HUB", "pickup_only_routes": True}`.

    Returns
    -------
    Problem
        The problem in tonnes, km and hours. The first depot is moved to stop 0, and other depots to the
        end. The problem shares no data with the arguments.

    Raises
    ------
    InputError
        If a table has faults. The message gives the table, row and column of each.

    Examples
    --------
    >>> import emissions, pandas as pd, routing
    >>> stops = pd.DataFrame({"id": ["hub", "shop"], "kind": ["depot", "delivery"], "load_t": [0, 2]})
    >>> fleet = pd.DataFrame([{"id": "truck", "count": 1, "capacity_t": 9, "segment": "18 t", "euro": "VI"}])
    >>> metres = [[0, 12_000], [12_500, 0]] * emissions.ureg.m
    >>> problem = routing.make_problem(stops, fleet, emissions.cost_table(fleet), distances=metres)
    >>> problem.km.tolist()
    [[0.0, 12.0], [12.5, 0.0]]
    """
    chosen = read_settings(settings)
    given = {
        "stops": stops,
        "fleet": fleet,
        "distances": distances,
        "durations": durations,
        "speed_limits": speed_limits,
        "tolls": tolls,
        "service_times": service_times,
    }
    for name in (*chosen.table_files, *chosen.sheets):
        if name in given and given[name] is None:
            text = f"{chosen.place}: there is no folder in which to find {name}; pass it as {name}="
            raise InputError(Note(text, "missing_table"))
    return assemble(_TablesInMemory(given, chosen), table, chosen, chosen.input_tables())


_PINT_UNITS = {"t": "metric_ton", "h": "hour", "km": "km", "kmh": "km/hour", "eur": "EUR"}


def _pint_unit(column: Column) -> str:
    """Return the unit in which we hold a column, as pint spells it."""
    if column.kind in ("hours", "time"):
        return "hour"
    if column.name in ("lat", "lon"):
        return "degree"
    if column.name.endswith("_m3"):
        return "m**3"
    _, unit = stem_and_unit(column.name)
    return _PINT_UNITS.get(unit, "dimensionless")


def _unwrapped(values: Any) -> Any:
    """Return the quantity inside a pint-pandas Series or an xarray DataArray, or else `values` unchanged."""
    if isinstance(values, pd.Series):
        return getattr(values.array, "quantity", values)
    if hasattr(values, "dims") and hasattr(values.data, "m_as"):
        return values.data
    return values


def _can_hold_objects(values: Any) -> bool:
    if isinstance(values, pd.Series | np.ndarray):
        return values.dtype == object and values.ndim > 0
    return isinstance(values, list | tuple)


def _has_quantity(values: Any) -> bool:
    """Return whether `values` is a quantity, or holds one at any depth."""
    if hasattr(_unwrapped(values), "m_as"):
        return True
    return _can_hold_objects(values) and any(map(_has_quantity, values))


def _magnitudes(values: Any, unit: str, place: str, column: str, scale: float = 1.0) -> Any:
    """Replace each quantity in `values` with `scale` times its magnitude in `unit`."""
    if not _has_quantity(values):
        return values
    inner = _unwrapped(values)
    if not hasattr(inner, "m_as"):
        converted = [_magnitudes(value, unit, place, column, scale) for value in values]
    else:
        try:
            converted = inner.m_as(unit) * scale
        except (TypeError, AttributeError):  # pint's errors for another dimension, and for an unknown unit
            text = (
                f"{place}, column {column}: a quantity in {inner.units} cannot be converted to {unit}; "
                "correct its unit, or give plain numbers"
            )
            raise InputError(Note(text, "wrong_unit", column)) from None
    return pd.Series(converted, values.index) if isinstance(values, pd.Series) else converted


class _Target(NamedTuple):
    """The header and the unit to which a column of pint quantities is converted."""

    header: Any
    unit: str
    scale: float  # how many of the header's unit make one of `unit`


def _target(header: Any, columns: Sequence[Column], layout: Layout) -> _Target | None:
    """Find the header and unit to convert a column to. Returns None for a column that is not read.

    A header with no unit, such as `load`, is replaced by our own, such as `load_t`.
    """
    mapped = [ours for ours, theirs in layout.columns.items() if same_header(str(header), theirs)]
    name = plain(mapped[0] if mapped else str(header))
    for column in columns:
        if name in spellings(column):
            return _Target(header, _pint_unit(column), spellings(column)[name])
    for column in columns:
        stem, _ = stem_and_unit(column.name)
        if stem and name == stem:
            return _Target(column.name, _pint_unit(column), 1.0)
    return None


def _without_quantities(table: Any, columns: Sequence[Column], layout: Layout) -> Any:
    """Replace a table's pint quantities with plain numbers, in the units that their headers state.

    The table may be a DataFrame, a dict of columns or a list of records.
    """
    if isinstance(table, list | tuple):
        return [
            _without_quantities(row, columns, layout) if isinstance(row, Mapping) else row for row in table
        ]
    if not isinstance(table, pd.DataFrame | Mapping):
        return table
    converted = table.copy() if isinstance(table, pd.DataFrame) else dict(table)
    for header, cells in table.items():
        target = _target(header, columns, layout) if _has_quantity(cells) else None
        if target is None or (target.header != header and target.header in table):
            continue  # the reader will report the column, as unread or as a duplicate
        if target.header != header:
            del converted[header]
        converted[target.header] = _magnitudes(cells, target.unit, layout.name, str(header), target.scale)
    return converted
