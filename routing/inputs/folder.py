"""A problem from a folder of tables, or from one workbook with a sheet per table."""

import os
from collections.abc import Sequence
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables import read_cost_table
from coefficient_tables.cost_table import checked_cost_table
from coefficient_tables.errors import InputError, gathered, listing, warn
from coefficient_tables.files import Column, Folder, Source, Table, plausibility
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids
from coefficient_tables.files.writing import PathLike, check_outputs, write_table
from coefficient_tables.problem_folder import fleet_source, open_folder
from coefficient_tables.settings import Settings, SettingsSource

from ..problem import Floats, Problem
from .coordinates import great_circle_km
from .folder_tables import (
    read_fleet,
    read_service,
    read_stops,
    stop_records,
    unlimited_notes,
    vehicle_records,
)

if TYPE_CHECKING:
    import xarray as xr

_MATRICES = {
    "distances": Column("distance_km", required=True, blank=True, aliases=("km",)),
    "speed_limits": Column(
        "limit_kmh", required=True, blank=True, aliases=("kmh", "speed_limit_kmh", "speed_kmh")
    ),
    "tolls": Column("toll_eur", required=True, blank=True, aliases=("eur",)),
}
OFF_ROAD_KM = 1


def _coordinates(stops: Table, purpose: str) -> tuple[Floats, Floats]:
    lat, lon = stops.numbers("lat"), stops.numbers("lon")
    for name, values in (("lat", lat), ("lon", lon)):
        if name not in stops.frame:
            stops.faults.add_whole(f"column {name} is missing, {purpose}")
        else:
            stops.faults.add(stops.frame[name], np.isnan(values), f"the cell is blank, {purpose}")
    stops.faults.check()
    return lat, lon


def _distances(source: Source | None, intake: Intake, stops: Table, detour: float) -> Floats:
    if source is None:
        lat, lon = _coordinates(stops, "and there is no table of distances; give one or the other")
        return np.array([detour * great_circle_km(lat, lon, *to) for to in zip(lat, lon, strict=True)])
    km = intake.matrix("distances", source, stops.texts("id"), _MATRICES["distances"], roads=True)
    lat, lon = stops.numbers("lat"), stops.numbers("lon")
    plausibility.warn_of_metres(str(source), km[0], great_circle_km(lat, lon, lat[0], lon[0]))
    km[np.isnan(km)] = inf
    return np.ascontiguousarray(km)


def _cost_table(table: Any) -> "xr.Dataset":
    if table is None:
        raise InputError("the problem needs a cost table; pass a file, or emissions.cost_table(folder)")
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


def _optional_matrix(files: Folder, name: str, intake: Intake, stops: Table, blank: float) -> Floats | None:
    source = files.find(name)
    if source is None:
        return None
    return np.nan_to_num(intake.matrix(name, source, stops.texts("id"), _MATRICES[name]), nan=blank)


def _assumptions(files: Folder, settings: Settings, stops: Table, fleet: Table) -> list[str]:
    notes = [settings.description] if settings.description else []
    if "pickup" in stops.texts("kind"):
        notes += [f"Default: {text}." for text in settings.defaults("pickup_only_routes")]
    if not files.find("distances"):
        notes.append(
            f"Distances are estimated from lat and lon: the straight line times {settings.detour_factor:g}."
        )
    return [*notes, *unlimited_notes(fleet)]


def problem_in(files: Folder, settings: Settings, table: Any, also_read: Sequence[object] = ()) -> Problem:
    """The problem in an open folder. Paths in `also_read` are in use, and so not named as unread."""
    intake = settings.intake()
    faults: list[str] = []
    stops = fleet = None
    with gathered(faults):
        stops = read_stops(files.require("stops"), intake, settings.depot)
    with gathered(faults):
        fleet = read_fleet(fleet_source(files, settings), intake)
    with gathered(faults):
        costs = _cost_table(table)
    if stops is None or fleet is None:
        raise InputError(*dict.fromkeys(faults))
    with gathered(faults):
        km = _distances(files.find("distances"), intake, stops, settings.detour_factor)
    with gathered(faults):
        service_h = read_service(files.find("service_times"), intake, stops, fleet.texts("id"))
    with gathered(faults):
        limit_kmh = _optional_matrix(files, "speed_limits", intake, stops, inf)
    with gathered(faults):
        toll_eur = _optional_matrix(files, "tolls", intake, stops, 0.0)
    in_use = [path for path in (table, *settings.files(), *also_read) if isinstance(path, str | os.PathLike)]
    intake.folder(files, in_use)
    account = intake.report()  # before any fault, which something unread may explain
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return Problem(
        stop_records(stops),
        vehicle_records(fleet, len(stops.frame) - 1),
        _with_fleet_ids(costs, fleet.texts("id")),
        km,
        service_h,
        limit_kmh,
        toll_eur,
        pickup_only_routes=settings.pickup_only_routes,
        clock_times=stops.clock or fleet.clock,
        notes=(*_assumptions(files, settings, stops, fleet), *account),
        area=settings.area,
        unread=intake.unread(),
    )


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
        A dict or a file, in place of the folder's own.

    Returns
    -------
    Problem
        In tonnes, km and hours, with the depot as stop 0.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> routing.read_problem(folder, emissions.cost_table(folder))
    Problem(8 stops, 3 vehicles)
    """
    files, chosen = open_folder(folder, settings)
    return problem_in(files, chosen, table, [settings])


def write_road_distances(
    folder: PathLike,
    osrm: str,
    *,
    out: PathLike | None = None,
    table_limit: int = 100,
    timeout: float = 60.0,
    settings: SettingsSource = None,
) -> Path:
    """Ask an OSRM server for the distances between a folder's stops, and save them as `distances.csv`.

    `table_limit` is the server's `--max-table-size`; `timeout` is in seconds for each request.
    `settings` takes the place of the folder's own.
    """
    from .osrm import road_km

    files, chosen = open_folder(folder, settings)
    if out is None and (not files.path.is_dir() or files.find("distances")):
        raise InputError(f"{folder} is a workbook, or has its distances already; name a new file with --out")
    path = Path(out or files.path / "distances.csv")
    named = [settings] if isinstance(settings, str | os.PathLike) else []
    check_outputs([path], [*files.inputs(), *chosen.files(), *named])
    intake = chosen.intake()
    stops = read_stops(files.require("stops"), intake, chosen.depot)
    intake.report()
    km, off_road = road_km(osrm, *_coordinates(stops, "and OSRM needs it; fill it in"), table_limit, timeout)
    ids = np.array(stops.texts("id"), object)
    if far := ids[off_road > OFF_ROAD_KM].tolist():
        warn(
            f"OSRM found no road within {OFF_ROAD_KM} km of {listing(far)}; check lat and lon, "
            "and the server's map."
        )
    if unjoined := int(np.isnan(km).sum()):
        warn(f"OSRM found no route for {unjoined:,} pairs of stops; they are left blank, as having no road.")
    write_table(
        path, pd.DataFrame(km.round(4), pd.Index(ids), ids).reset_index(names="id", allow_duplicates=True)
    )
    return path
