"""A problem from its tables, wherever they are. A folder and DataFrames pass these same checks."""

from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from coefficient_tables import read_cost_table
from coefficient_tables.cost_table import checked_cost_table
from coefficient_tables.errors import InputError, Note, gathered, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.formats.sources import Sheet
from coefficient_tables.files.headers.paste import quoted
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids
from coefficient_tables.geography import great_circle_km
from coefficient_tables.settings import Settings

from ..problem import Floats, Problem
from .access import allowed_vehicles
from .fleet import FLEET_COLUMNS, doubt_idle_limits, fleet_notes, read_fleet, vehicle_records
from .roads import DURATION, road_doubts, unused_times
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
    """Where a problem's tables come from. Ids are in the order of the user's rows."""

    def stops(self) -> Source: ...
    def fleet(self) -> Source: ...
    def matrix(self, name: str, stop_ids: Sequence[str]) -> Source | None: ...
    def service_times(self, stop_ids: Sequence[str], vehicle_ids: Sequence[str]) -> Source | None: ...
    def has_one_list_of_roads(self) -> bool:
        """Whether one table is given as both the distances and the durations."""


def _estimated_distances(stops: Table, detour_factor: float) -> Floats:
    lat, lon = coordinates(stops, "and there is no table of distances; give one or the other")
    straight_km = [great_circle_km(lat, lon, *end) for end in zip(lat, lon, strict=True)]
    return detour_factor * np.array(straight_km)


def _given_distances(source: Source, intake: Intake, stops: Table) -> Floats:
    km = intake.matrix("distances", source, stops.texts("id"), MATRICES["distances"], roads=True)
    km[np.isnan(km)] = inf
    return np.ascontiguousarray(km)


def _optional_matrix(tables: Tables, name: str, intake: Intake, stops: Table, blank: float) -> Floats | None:
    source = tables.matrix(name, ids_as_given(stops))
    if source is None:
        return None
    return np.nan_to_num(intake.matrix(name, source, stops.texts("id"), MATRICES[name]), nan=blank)


def _road_times(source: Source, intake: Intake, stops: Table) -> Floats:
    try:
        hours = intake.matrix("durations", source, stops.texts("id"), DURATION, wider=True)
    except InputError as error:
        if isinstance(source, Path | Sheet):
            key = "sheets" if isinstance(source, Sheet) else "files"
            raise InputError(*error.faults, _way_to_ignore(str(source), key, source.name)) from None
        raise
    np.fill_diagonal(hours, 0)
    return np.nan_to_num(hours)


def _way_to_ignore(what: str, key: str, name: str) -> Note:
    text = f"if {what} holds something else, leave it unread with {key} = [{quoted(name)}] under [ignore]"
    return Note(f"{text} in the settings", "may_be_ignored")


def _refusal(faults: list[str]) -> InputError:
    """With a way on for those whose own column only happens to have one of our optional names."""
    error = InputError(*dict.fromkeys(faults))
    at_fault = {fault.column for fault in error.faults}
    ways = [
        _way_to_ignore(f"column {column.name}", table, column.name)
        for table, columns in (("stops", STOP_COLUMNS), ("fleet", FLEET_COLUMNS))
        for column in columns
        if column.lenient and column.name in at_fault
    ]
    return InputError(*error.faults, *ways)


def _cost_table(table: Any) -> "xr.Dataset":
    if table is None:
        text = "the problem needs a cost table; pass a file, or emissions.cost_table(folder)"
        raise InputError(Note(text, "no_cost_table"))
    if callable(table):  # the command builds it here, so that its faults join the folder's
        return table()
    return checked_cost_table(table) if hasattr(table, "data_vars") else read_cost_table(table)


def _with_fleet_ids(costs: "xr.Dataset", vehicles: list[str]) -> "xr.Dataset":
    """A vehicle that the cost table has only in another letter case takes the fleet's spelling."""
    names = costs["vehicle"].to_numpy().tolist()
    for vehicle, row in zip(vehicles, Ids(names).find(vehicles), strict=True):
        if row >= 0 and names[row] not in vehicles:
            names[row] = vehicle
    return costs.assign_coords(vehicle=names)


def _assumptions(settings: Settings, stops: Table, fleet: Table, distances_given: bool) -> list[Note]:
    notes = []
    if settings.description:
        notes.append(Note(settings.description, "description"))
    if "pickup" in stops.texts("kind"):
        for default in settings.defaults("pickup_only_routes"):
            notes.append(Note(f"Default: {default}.", "default_settings"))
    if not distances_given:
        text = (
            f"Distances are estimated from lat and lon: the straight line times {settings.detour_factor:g}."
        )
        notes.append(Note(text, "estimated_distances"))
    return [*notes, *fleet_notes(fleet, settings.driver_rules)]


def assemble(tables: Tables, cost_table: CostTableSource, settings: Settings, intake: Intake) -> Problem:
    """Read and check every table, and report all their faults at once."""
    faults: list[str] = []
    stops = None
    fleet = None
    with gathered(faults):
        stops = read_stops(tables.stops(), intake, settings.depot)
    with gathered(faults):
        fleet = read_fleet(tables.fleet(), intake, settings.driver_rules)
    with gathered(faults):
        costs = _cost_table(cost_table)
    if stops is None or fleet is None:
        raise _refusal(faults)
    stops, fleet = on_one_clock(stops, fleet)

    vehicle_ids = fleet.texts("id")
    with gathered(faults):
        distances = tables.matrix("distances", ids_as_given(stops))
        if distances is None:
            km = _estimated_distances(stops, settings.detour_factor)
        else:
            km = _given_distances(distances, intake, stops)
    with gathered(faults):
        service_times = tables.service_times(ids_as_given(stops), vehicle_ids)
        service_h = read_service(service_times, intake, stops, vehicle_ids)
    with gathered(faults):
        limit_kmh = _optional_matrix(tables, "speed_limits", intake, stops, blank=inf)
    with gathered(faults):
        toll_eur = _optional_matrix(tables, "tolls", intake, stops, blank=0.0)
    with gathered(faults):
        durations = tables.matrix("durations", ids_as_given(stops))
        duration_h = None if durations is None else _road_times(durations, intake, stops)
        if tables.has_one_list_of_roads():
            intake.share_columns("distances", "durations")
    with gathered(faults):
        records = stop_records(stops, allowed_vehicles(stops, fleet))
    doubt_idle_limits(fleet, stops)
    account = intake.report()  # before any fault, which something unread may explain
    if faults:
        raise _refusal(faults)

    doubts = road_doubts(records, km, duration_h, toll_eur, {"distances": distances, "durations": durations})
    if duration_h is None and distances is not None:
        doubts += unused_times(distances, intake.unread()["unread_columns"]["distances"])
    warn(*doubts)
    return Problem(
        stops=records,
        fleet=vehicle_records(fleet, records, settings.driver_rules),
        table=_with_fleet_ids(costs, vehicle_ids),
        km=km,
        service_h=service_h,
        limit_kmh=limit_kmh,
        toll_eur=toll_eur,
        pickup_only_routes=settings.pickup_only_routes,
        clock_times=stops.clock or fleet.clock,
        notes=(*_assumptions(settings, stops, fleet, distances is not None), *account, *doubts),
        area=settings.area,
        unread=intake.unread(),
        duration_h=duration_h,
        flexible_start=settings.flexible_start,
        settings=settings,
    )
