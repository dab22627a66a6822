"""Assemble a routing problem from its tables, and read one from a folder or a workbook.

A folder and a set of DataFrames (see `frames.py`) both pass through `assemble`, and so get the same checks.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from coefficient_tables import limits, read_cost_table
from coefficient_tables.arrays import Floats
from coefficient_tables.cost_table import checked_cost_table
from coefficient_tables.errors import InputError, Note, gathered, warn
from coefficient_tables.files import Column, Folder, Source, Table
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.formats.sources import Sheet, place_of
from coefficient_tables.files.headers.paste import quoted
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import Ids, matrix_labels
from coefficient_tables.files.writing import PathLike
from coefficient_tables.measures import great_circle_km
from coefficient_tables.settings import Settings, SettingsSource, fleet_source, open_folder

from ..problem import Problem
from .fleet import (
    FLEET_COLUMNS,
    allowed_vehicles,
    fleet_notes,
    read_fleet,
    vehicle_records,
    warn_of_unused_limits,
    with_own_depots,
)
from .orders import (
    StopOfOrders,
    matrix_ids,
    merge,
    order_notes,
    place_column_advice,
    place_names,
    split,
    warn_of_shared_places,
    with_own_ids,
)
from .roads import DURATION, road_warnings, unused_times
from .tables import STOP_COLUMNS, coordinates, ids_as_given, read_service, read_stops, stop_records
from .windows import on_one_clock

if TYPE_CHECKING:
    import xarray as xr

CostTableSource: TypeAlias = "xr.Dataset | Source | Callable[[], xr.Dataset] | None"
MATRICES = {
    "distances": Column("distance_km", required=True, blank=True, aliases=("km",)),
    "durations": DURATION,
    "speed_limits": Column(
        "limit_kmh", required=True, blank=True, aliases=("kmh", "speed_limit_kmh", "speed_kmh")
    ),
    "tolls": Column("toll_eur", required=True, blank=True, aliases=("eur",)),
}


class Tables(Protocol):
    """The source of a problem's tables: a folder, or the arguments of `make_problem`.

    The methods are given the ids in the order of the user's rows, so that they can label an array.
    """

    def stops(self) -> Source: ...
    def fleet(self) -> Source: ...
    def matrix(self, name: str, stop_ids: Sequence[str], place_ids: Sequence[str]) -> Source | None: ...
    def service_times(self, stop_ids: Sequence[str], vehicle_ids: Sequence[str]) -> Source | None: ...
    def has_one_list_of_roads(self) -> bool:
        """Return whether one table is given as both the distances and the durations."""


def _estimated_distances(stops: Table, detour_factor: float) -> Floats:
    lat, lon = coordinates(stops, "and there is no table of distances; give one or the other")
    straight_km = [great_circle_km(lat, lon, *end) for end in zip(lat, lon, strict=True)]
    return detour_factor * np.array(straight_km)


@dataclass
class _Matrices:
    """A reader that returns each matrix in the order of the stops.

    For each stop, `rows` has the position of its first row in `orders`.
    """

    tables: Tables
    input_tables: InputTables
    settings: Settings
    orders: Table
    rows: list[int]
    sources: dict[str, Source] = field(default_factory=dict)  # the tables that were found, by name

    def source(self, name: str) -> Source | None:
        source = self.tables.matrix(name, ids_as_given(self.orders), self.orders.texts("place_id"))
        if source is not None:
            self.sources[name] = normalised(source)
        return self.sources.get(name)

    def _labels(self, name: str, source: Source) -> list[str]:
        likely_ids = [*self.orders.texts("id"), *place_names(self.orders)]
        return matrix_labels(source, likely_ids, self.settings.layout(name))

    def read(self, name: str, source: Source, **options: bool) -> Floats:
        """Read one matrix. A blank cell is NaN, and two stops at the same place are 0 apart.

        `options` are passed to `read_matrix`.
        """
        ids = self.orders.texts("id")
        others: Iterable[str] = ()
        if self.orders.has("place_id"):
            ids, is_there = matrix_ids(self.orders, self._labels(name, source), name)
            others = compress(ids, is_there)
        wanted = list(dict.fromkeys([*(ids[row] for row in self.rows), *others]))
        limits.check(
            place_of(source), len(wanted) - 1, limits.STOPS, "places", "give a row for each place_id"
        )
        try:
            matrix = self.input_tables.matrix(name, source, wanted, MATRICES[name], **options)
        except InputError as error:
            if all(fault.code != "missing_id" for fault in error.faults):
                raise
            raise InputError(
                *error.faults, *place_column_advice(self.orders, self._labels(name, source))
            ) from None
        places = Ids(wanted).find(ids[row] for row in self.rows)
        if np.array_equal(places, np.arange(len(wanted))):
            return matrix
        matrix = matrix[np.ix_(places, places)]
        matrix[places[:, None] == places] = np.nan if name == "speed_limits" else 0
        return matrix

    def optional(self, name: str) -> Floats | None:
        """Read a matrix if there is one. A table by place may have places that have no order today."""
        source = self.source(name)
        return None if source is None else self.read(name, source, wider=self.orders.has("place_id"))


def _given_distances(source: Source, matrices: _Matrices) -> Floats:
    """Read the distances in km, with infinity where there is no road."""
    km = matrices.read("distances", source, roads=True)
    km[np.isnan(km)] = inf
    return np.ascontiguousarray(km)


def _road_times(source: Source, matrices: _Matrices) -> Floats:
    """Read the least hours that each road takes, with 0 where no time is given."""
    try:
        hours = matrices.read("durations", source, wider=True)
    except InputError as error:
        is_named = "durations" in {*matrices.settings.table_files, *matrices.settings.sheets}
        if isinstance(source, Path | Sheet) and not is_named:  # The file may have our name by chance.
            key = "sheets" if isinstance(source, Sheet) else "files"
            raise InputError(*error.faults, _way_to_ignore(str(source), key, source.name)) from None
        raise
    np.fill_diagonal(hours, 0)
    return np.nan_to_num(hours)


def _way_to_ignore(what: str, key: str, name: str) -> Note:
    text = f"if {what} holds something else, leave it unread with {key} = [{quoted(name)}] under [ignore]"
    return Note(f"{text} in the settings", "may_be_ignored")


def _refusal(faults: list[str]) -> InputError:
    """Build one error from all the faults, with advice on how to go on.

    A user's column may share its name with one of our optional columns by chance, so the advice says how to
    ignore it.
    """
    error = InputError(*dict.fromkeys(faults))
    at_fault = {fault.column for fault in error.faults if fault.code != "place_column"}
    ways = [
        _way_to_ignore(f"column {column.name}", table, column.name)
        for table, columns in (("stops", STOP_COLUMNS), ("fleet", FLEET_COLUMNS))
        for column in columns
        if column.lenient and column.name in at_fault
    ]
    if any((fault.code, fault.column) == ("missing_column", "load_t") for fault in error.faults):
        text = (
            "if the stops have pallets or volume_m3 and no weight, set tonnes_per_pallet or tonnes_per_m3 "
            "in the settings, with your own figure"
        )
        ways.append(Note(text, "no_weight", "load_t"))
    return InputError(*error.faults, *ways)


def _cost_table(table: Any) -> "xr.Dataset":
    if table is None:
        text = "the problem needs a cost table; pass a file, or emissions.cost_table(folder)"
        raise InputError(Note(text, "no_cost_table"))
    if callable(table):  # the command builds the table late, so that one message has all the faults
        return table()
    return checked_cost_table(table) if hasattr(table, "data_vars") else read_cost_table(table)


def _with_fleet_ids(costs: "xr.Dataset", vehicles: list[str]) -> "xr.Dataset":
    """Respell the cost table's vehicle ids that differ from the fleet's only in letter case."""
    names = costs["vehicle"].to_numpy().tolist()
    for vehicle, row in zip(vehicles, Ids(names).find(vehicles), strict=True):
        if row >= 0 and names[row] not in vehicles:
            names[row] = vehicle
    return costs.assign_coords(vehicle=names)


def _assumptions(settings: Settings, stops: Table, fleet: Table, distances_given: bool) -> list[Note]:
    notes = []
    if settings.description:
        notes.append(Note(settings.description, "description"))
    if "pickup" in stops.texts("kind") and settings.defaults("pickup_only_routes"):
        text = "A trip with a pickup must also have a delivery, unless you set pickup_only_routes = true."
        notes.append(Note(text, "default_settings"))
    if not distances_given:
        text = (
            f"Distances are estimated from lat and lon: the straight line times {settings.detour_factor:g}."
        )
        notes.append(Note(text, "estimated_distances"))
    return [*notes, *fleet_notes(fleet, settings.driver_rules)]


def _visits(
    orders: Table, fleet: Table, allowed: list[tuple[str, ...]], settings: Settings
) -> list[StopOfOrders]:
    """Turn the orders into stops, which are merged and split as the settings ask."""
    records = stop_records(orders, allowed)
    visits = [StopOfOrders(stop, [row]) for row, stop in enumerate(records)]
    warn_of_shared_places(orders, settings.merge_orders)
    if settings.merge_orders:
        visits = merge(records, orders)
        limits.check(
            orders.faults.place, len(visits) - 1, limits.STOPS, "stops", "plan a day or a depot at a time"
        )
    if settings.split_orders:
        visits = split(visits, vehicle_records(fleet, records, settings.driver_rules), orders.faults.place)
    return with_own_ids(visits, orders)


def _as_stops(orders: Table, visits: list[StopOfOrders]) -> Table:
    """Return a table with the first order row of each stop, under the stop's own id and coordinates."""
    frame = orders.frame.iloc[[visit.rows[0] for visit in visits]]
    own = {name: [getattr(visit.stop, name) for visit in visits] for name in ("id", "lat", "lon")}
    return replace(orders, frame=frame.assign(**{name: own[name] for name in filter(orders.has, own)}))


def assemble(
    tables: Tables, cost_table: CostTableSource, settings: Settings, input_tables: InputTables
) -> Problem:
    """Read and check every table, and report all their faults at once."""
    faults: list[str] = []
    orders = None
    fleet = None
    with gathered(faults):
        orders = read_stops(tables.stops(), input_tables, settings)
    with gathered(faults):
        fleet = read_fleet(tables.fleet(), input_tables, settings.driver_rules)
    with gathered(faults):
        costs = _cost_table(cost_table)
    if orders is None or fleet is None:
        raise _refusal(faults)
    orders, fleet = on_one_clock(orders, fleet)

    vehicle_ids = fleet.texts("id")
    allowed: list[tuple[str, ...]] = [()] * len(orders.frame)
    with gathered(faults):
        fleet = with_own_depots(fleet, orders, input_tables)
    with gathered(faults):
        allowed = allowed_vehicles(orders, fleet)
    visits = _visits(orders, fleet, allowed, settings)
    records = tuple(visit.stop for visit in visits)
    stops = _as_stops(orders, visits)
    matrices = _Matrices(tables, input_tables, settings, orders, [visit.rows[0] for visit in visits])
    with gathered(faults):
        distances = matrices.source("distances")
        if distances is None:
            km = _estimated_distances(stops, settings.detour_factor)
        else:
            km = _given_distances(distances, matrices)
    with gathered(faults):
        service_times = tables.service_times(ids_as_given(orders), vehicle_ids)
        by_order = read_service(service_times, input_tables, orders, vehicle_ids)
        service_h = np.column_stack([by_order[:, visit.rows].max(axis=1) for visit in visits])
    with gathered(faults):
        limit_kmh = matrices.optional("speed_limits")
    with gathered(faults):
        toll_eur = matrices.optional("tolls")
    with gathered(faults):
        durations = matrices.source("durations")
        duration_h = None if durations is None else _road_times(durations, matrices)
        if tables.has_one_list_of_roads():
            input_tables.share_columns("distances", "durations")
    warn_of_unused_limits(fleet, orders)
    input_notes = input_tables.report()  # this comes first, since an unread column may explain a fault
    if faults:
        raise _refusal(faults)

    lowest_kmh = float(costs["speed_kmh"].min())
    warnings = road_warnings(records, km, duration_h, toll_eur, limit_kmh, lowest_kmh, matrices.sources)
    if duration_h is None and distances is not None:
        warnings += unused_times(distances, input_tables.unread()["unread_columns"]["distances"])
    warn(*warnings)
    return Problem(
        stops=records,
        fleet=vehicle_records(fleet, records, settings.driver_rules),
        table=_with_fleet_ids(costs, vehicle_ids),
        km=km,
        service_h=service_h,
        limit_kmh=None if limit_kmh is None else np.nan_to_num(limit_kmh, nan=inf),
        toll_eur=None if toll_eur is None else np.nan_to_num(toll_eur),
        pickup_only_routes=settings.pickup_only_routes,
        clock_times=stops.clock or fleet.clock,
        notes=(
            *_assumptions(settings, stops, fleet, distances is not None),
            *order_notes(visits, orders),
            *input_notes,
            *warnings,
        ),
        area=settings.area,
        unread=input_tables.unread(),
        duration_h=duration_h,
        flexible_start=settings.flexible_start,
        settings=settings,
    )


@dataclass(frozen=True)
class _FolderTables:
    """The tables of a problem folder. Their rows carry ids, so the order of the ids does not matter."""

    files: Folder
    settings: Settings

    def stops(self) -> Source:
        return self.files.require("stops")

    def fleet(self) -> Source:
        return fleet_source(self.files, self.settings)

    def matrix(self, name: str, stop_ids: Sequence[str], place_ids: Sequence[str]) -> Source | None:
        return self.files.find(name)

    def service_times(self, stop_ids: Sequence[str], vehicle_ids: Sequence[str]) -> Source | None:
        return self.files.find("service_times")

    def has_one_list_of_roads(self) -> bool:
        places: list[tuple[Path, tuple[str, ...]]] = []
        for name in ("distances", "durations"):
            source = self.files.find(name)
            if isinstance(source, Sheet):
                places.append((source.path, (source.name,)))
            elif source:
                places.append((source, self.settings.layout(name).sheets))
        return len(places) == 2 and places[0] == places[1]


def problem_in(
    files: Folder, settings: Settings, table: CostTableSource, also_read: Sequence[object] = ()
) -> Problem:
    """Read the problem in an open folder. The paths in `also_read` are not reported as unread."""
    input_tables = settings.input_tables()
    in_use = [path for path in (table, *settings.files(), *also_read) if isinstance(path, str | os.PathLike)]
    input_tables.folder(files, in_use)
    return assemble(_FolderTables(files, settings), table, settings, input_tables)


def read_problem(
    folder: PathLike, table: "xr.Dataset | Source | None" = None, settings: SettingsSource = None
) -> Problem:
    """Read a problem folder or workbook.

    Every column, sheet and file that is not read is named in one warning, and in a plan's notes.

    Parameters
    ----------
    folder
        A folder of tables, or a workbook with a sheet for each.
    table
        The cost table: a Dataset, a DataFrame of rows, or a file. `emissions.cost_table(folder)` builds one.
    settings
        A dict or a file that replaces the folder's own settings.

    Returns
    -------
    Problem
        The problem in tonnes, km and hours. The first depot is stop 0, and other depots follow the customers.

    Raises
    ------
    InputError
        If a table has faults. The message gives the file, row and column of each.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> routing.read_problem(folder, emissions.cost_table(folder))
    Problem(8 stops, 3 vehicles)
    """
    files, chosen = open_folder(folder, settings)
    return problem_in(files, chosen, table, [settings])
