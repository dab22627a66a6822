"""A problem from a folder of tables, or from one workbook with a sheet per table."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables import limits, plausibility, read_cost_table
from coefficient_tables.cost_table import checked_cost_table
from coefficient_tables.errors import InputError, gathered, listing, suggestion, warn
from coefficient_tables.reading import Column, Folder, Source, Table, read_matrix, read_table
from coefficient_tables.reading.matrix import Ids
from coefficient_tables.settings import SettingsSource, read_settings
from coefficient_tables.writing import PathLike, check_outputs, write_table

from .problem import Floats, Problem, Stop, VehicleType

if TYPE_CHECKING:
    import xarray as xr

_ID = Column("id", "text", required=True, unique=True)
_STOPS = (
    _ID,
    Column("kind", "text", required=True, choices=("depot", "delivery", "pickup")),
    Column("load_t", required=True, blank=True),
    *(Column(name, "hours") for name in ("earliest_h", "latest_h", "service_h")),
    Column("name", "text"),
    Column("lat", least=-90, most=90, aliases=("latitude",)),
    Column("lon", least=-180, most=180, aliases=("longitude", "lng", "long")),
)
_FLEET = (
    _ID,
    Column("count", "count", required=True, most=limits.VEHICLES),
    Column("capacity_t", required=True),
    Column("max_duration_h", "hours"),
    Column("start_h", "hours"),
)
_MATRICES = {
    "distances": Column("distance_km", required=True, blank=True, aliases=("km",)),
    "speed_limits": Column(
        "limit_kmh", required=True, blank=True, aliases=("kmh", "speed_limit_kmh", "speed_kmh")
    ),
    "tolls": Column("toll_eur", required=True, blank=True, aliases=("eur",)),
}
OFF_ROAD_KM = 1


def _read_stops(source: Source) -> Table:
    """With the depot first."""
    table = read_table(source, _STOPS, most_rows=limits.STOPS + 1)
    frame, add, sound = table.frame, table.faults.add, table.sound()
    depot = (frame["kind"] == "depot").to_numpy()
    add(
        frame["load_t"],
        frame["load_t"].isna() & ~depot & sound,
        "the cell is blank; write 0 if there is no load",
    )
    add(frame["load_t"], depot & (frame["load_t"] > 0), "the depot has no load of its own; write 0")
    add(frame["kind"], depot & (depot.cumsum() > 1), "an earlier row is the depot too; keep one")
    if (closed := table.numbers("latest_h") < table.numbers("earliest_h")).any():
        add(
            frame["latest_h"],
            closed,
            "{} h is before earliest_h; correct it, counting past 24 after midnight",
        )
    if len(frame) and not depot.any():
        table.faults.add_whole("no row has the kind depot; add one")
    table.faults.check()
    plausibility.warn_of_kilograms(table, "load_t")
    plausibility.warn_of_coordinates(table)
    return Table(frame.iloc[np.argsort(~depot, kind="stable")], table.faults, table.clock)


def _read_fleet(source: Source) -> Table:
    table = read_table(source, _FLEET, most_rows=limits.FLEET_ROWS)
    table.faults.check()
    limits.check(
        table.faults.place, int(table.numbers("count").sum()), limits.VEHICLES, "vehicles", "lower the counts"
    )
    plausibility.warn_of_kilograms(table, "capacity_t")
    return table


def _read_service(source: Source | None, stops: Table, vehicles: list[str]) -> Floats:
    service = np.tile(stops.numbers("service_h", 0), (len(vehicles), 1))
    if source is not None:
        table = read_table(source, [_ID, *(Column(name, "hours") for name in vehicles)])
        rows = Ids(stops.texts("id")).find(table.texts("id"))
        table.faults.add(
            table.frame["id"], (rows < 0) & table.sound(), "{} is not among the stops; make the ids match"
        )
        for name in table.frame.columns.difference(["id", *vehicles]):
            table.faults.add_whole(
                f"column {name!r} is not a vehicle of the fleet; {suggestion(name, vehicles)}"
            )
        table.faults.check()
        for own, name in zip(service, vehicles, strict=True):
            own[rows] = np.where(np.isnan(hours := table.numbers(name)), own[rows], hours)
    if service[:, 0].any():
        warn(
            "The depot's service time is not used: a vehicle leaves when the depot opens, or at its start_h."
        )
    service[:, 0] = 0
    return service


def _coordinates(stops: Table, purpose: str) -> tuple[Floats, Floats]:
    lat, lon = stops.numbers("lat"), stops.numbers("lon")
    for name, values in (("lat", lat), ("lon", lon)):
        if name not in stops.frame:
            stops.faults.add_whole(f"column {name} is missing, {purpose}")
        else:
            stops.faults.add(stops.frame[name], np.isnan(values), f"the cell is blank, {purpose}")
    stops.faults.check()
    return lat, lon


def _distances(source: Source | None, stops: Table, detour: float) -> Floats:
    if source is None:
        lat, lon = _coordinates(stops, "and there is no table of distances; give one or the other")
        return np.array(
            [detour * plausibility.great_circle_km(lat, lon, *to) for to in zip(lat, lon, strict=True)]
        )
    km = read_matrix(source, stops.texts("id"), _MATRICES["distances"], roads=True)
    lat, lon = stops.numbers("lat"), stops.numbers("lon")
    plausibility.warn_of_metres(str(source), km[0], plausibility.great_circle_km(lat, lon, lat[0], lon[0]))
    km[np.isnan(km)] = inf
    return np.ascontiguousarray(km)


def _cost_table(table: Any) -> "xr.Dataset":
    if table is None:
        raise InputError("the problem needs a cost table; pass a file, or emissions.cost_table(folder)")
    if callable(table):  # the command builds it here, so that its faults join the folder's
        return table()
    return checked_cost_table(table) if hasattr(table, "data_vars") else read_cost_table(table)


def read_problem(
    folder: PathLike, table: "xr.Dataset | Source | None" = None, settings: SettingsSource = None
) -> Problem:
    """Read a problem folder or workbook, with its cost table: a Dataset, a DataFrame of rows, or a file.

    `emissions.cost_table(folder)` builds one. `settings` takes the place of the folder's own.
    """
    files, faults = Folder(folder), list[str]()
    parts: dict[str, Any] = {}
    for name, read in {
        "settings": lambda: read_settings(files.find("settings") if settings is None else settings),
        "stops": lambda: _read_stops(files.require("stops")),
        "fleet": lambda: _read_fleet(files.require("fleet")),
        "table": lambda: _cost_table(table),
    }.items():
        with gathered(faults):
            parts[name] = read()
    if not {"settings", "stops", "fleet"} <= set(parts):
        raise InputError(*dict.fromkeys(faults))
    chosen, stops, fleet = parts["settings"], parts["stops"], parts["fleet"]
    with gathered(faults):
        parts["km"] = _distances(files.find("distances"), stops, chosen.detour_factor)
    with gathered(faults):
        parts["service_h"] = _read_service(files.find("service_times"), stops, fleet.texts("id"))
    for name, key, blank in (("speed_limits", "limit_kmh", inf), ("tolls", "toll_eur", 0.0)):
        with gathered(faults):
            if source := files.find(name):
                parts[key] = np.nan_to_num(read_matrix(source, stops.texts("id"), _MATRICES[name]), nan=blank)
    if faults:
        raise InputError(*faults)
    pickups = "pickup" in stops.texts("kind")
    notes = [f"Default: {text}." for text in chosen.defaults(*["pickup_only_routes"] * pickups)]
    if not files.find("distances"):
        notes.append(
            f"Distances are estimated from lat and lon: the straight line times {chosen.detour_factor:g}."
        )
    if chosen.description:
        notes.insert(0, chosen.description)
    return Problem(
        _records(stops, Stop),
        _records(fleet, VehicleType),
        **{key: parts.get(key) for key in ("table", "km", "service_h", "limit_kmh", "toll_eur")},  # type: ignore[arg-type]
        pickup_only_routes=chosen.pickup_only_routes,
        clock_times=stops.clock or fleet.clock,
        notes=tuple(notes),
        area=chosen.area,
    )


def _records(table: Table, record: Any) -> tuple[Any, ...]:
    def column(name: str) -> list[Any]:
        if record.__annotations__[name] is str:
            return table.texts(name)
        if name == "number":
            return table.numbers("count").astype(int).tolist()
        return table.numbers(name, record._field_defaults.get(name, np.nan)).tolist()

    return tuple(map(record._make, zip(*map(column, record._fields), strict=True)))


def write_road_distances(
    folder: PathLike, osrm: str, *, out: PathLike | None = None, table_limit: int = 100, timeout: float = 60.0
) -> Path:
    """Ask an OSRM server for the distances between a folder's stops, and save them as `distances.csv`.

    `table_limit` is the server's `--max-table-size`; `timeout` is in seconds for each request.
    """
    from coefficient_tables.osrm import road_km

    files = Folder(folder)
    if out is None and (not files.path.is_dir() or files.find("distances")):
        raise InputError(f"{folder} is a workbook, or has its distances already; name a new file with --out")
    path = Path(out or files.path / "distances.csv")
    check_outputs([path], files.inputs())
    stops = _read_stops(files.require("stops"))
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
