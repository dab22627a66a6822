"""The stops, the fleet and the service times of a problem, each read and checked."""

import dataclasses

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import Note, listing, suggestion, warn
from coefficient_tables.files import Column, Source, Table, plausibility
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids
from coefficient_tables.fleet_columns import COST_COLUMNS, IDLING_COLUMNS, PLANNING_COLUMNS, VEHICLE_COLUMNS

from ..problem import Floats, Stop, VehicleType
from .coordinates import warn_of_coordinates

_NAME_THE_DEPOT = 'or name the depot by its id in the first line of the settings: depot = "ID"'
_ID = Column("id", "text", required=True, unique=True)
_KINDS = ("depot", "delivery", "pickup")
_KIND = Column(
    "kind", "text", required=True, choices=_KINDS, advice=f"{_NAME_THE_DEPOT}, and the others are deliveries"
)
STOP_COLUMNS = (
    Column("load_t", required=True, blank=True),
    Column("earliest_h", "time"),
    Column("latest_h", "time"),
    Column("service_h", "hours"),
    Column("name", "text"),
    Column("lat", least=-90, most=90, aliases=("latitude",)),
    Column("lon", least=-180, most=180, aliases=("longitude", "lng", "long")),
)
FLEET_COLUMNS = (
    _ID,
    Column("count", "count", required=True, blank=True, most=limits.VEHICLES),
    Column("capacity_t", required=True),
    *PLANNING_COLUMNS,
)


def _kinds_around_depot(table: Table, depot: str) -> list[str]:
    """Each row's kind, where the settings name the depot. A kind that the row gives must agree."""
    ids = table.texts("id")
    named = np.arange(len(ids)) == Ids(ids).find([depot])[0]
    kinds = np.array(table.texts("kind"), object)
    if len(ids) and not named.any():
        cause = (
            f"the settings name the depot {depot!r}, but no row has that id; add a row for the depot, "
            f"or correct the setting: {suggestion(depot, ids)}"
        )
        table.faults.add_whole(Note(cause, "no_depot", "id"))
    elif "kind" in table.frame:
        given = (kinds != "") & ~table.defaulted("kind")
        cause = f"{{}} contradicts the setting depot = {depot!r}; correct one of them"
        table.faults.add(
            table.frame["kind"], given & (named != (kinds == "depot")), Note(cause, "contradicting_depot")
        )
    kinds[(kinds == "") | (kinds == "depot")] = "delivery"
    kinds[named] = "depot"
    return list(kinds)


def _check_one_depot(table: Table) -> None:
    depot = (table.frame["kind"] == "depot").to_numpy()
    cause = Note("an earlier row is the depot too; keep one", "second_depot")
    table.faults.add(table.frame["kind"], depot & (depot.cumsum() > 1), cause)
    if len(depot) and not depot.any():
        table.faults.add_whole(
            Note(f"no row has the kind depot; add one, {_NAME_THE_DEPOT}", "no_depot", "kind")
        )


def read_stops(source: Source, intake: Intake, depot_id: str | None) -> Table:
    """With the depot first. `depot_id` is the setting `depot`."""
    kind = Column("kind", "text", choices=_KINDS) if depot_id else _KIND
    table = intake.read("stops", source, (_ID, kind, *STOP_COLUMNS), most_rows=limits.STOPS + 1)
    frame = table.frame
    add = table.faults.add
    sound = table.sound()
    if depot_id:
        frame["kind"] = pd.Categorical(_kinds_around_depot(table, depot_id))
    else:
        _check_one_depot(table)
    depot = (frame["kind"] == "depot").to_numpy()
    for name in ("load_t", "service_h"):  # a default for these is meant for the customers
        if name in frame:
            frame[name] = np.where(depot & table.defaulted(name), 0.0, frame[name])
    loads = frame["load_t"]
    add(
        loads,
        loads.isna() & ~depot & sound,
        Note("the cell is blank; write 0 if there is no load", "blank_cell"),
    )
    add(loads, depot & (loads > 0), Note("the depot has no load of its own; write 0", "depot_load"))
    closed = table.numbers("latest_h") < table.numbers("earliest_h")
    if closed.any():
        cause = "{} h is before earliest_h; correct it, counting past 24 after midnight"
        add(frame["latest_h"], closed, Note(cause, "window_reversed"))
    table.faults.check()
    plausibility.warn_of_kilograms(table, "load_t")
    warn_of_coordinates(table)
    return dataclasses.replace(table, frame=frame.iloc[np.argsort(~depot, kind="stable")])


def ids_as_given(stops: Table) -> list[str]:
    """In the order of the user's rows, wherever the depot was among them."""
    return stops.frame["id"].sort_index().tolist()


def coordinates(stops: Table, purpose: str) -> tuple[Floats, Floats]:
    """Every stop's latitude and longitude. `purpose` ends the fault of one that has none."""
    for name in ("lat", "lon"):
        if name not in stops.frame:
            stops.faults.add_whole(Note(f"column {name} is missing, {purpose}", "missing_column", name))
        else:
            blank = np.isnan(stops.numbers(name))
            stops.faults.add(stops.frame[name], blank, Note(f"the cell is blank, {purpose}", "blank_cell"))
    stops.faults.check()
    return stops.numbers("lat"), stops.numbers("lon")


def read_fleet(source: Source, intake: Intake) -> Table:
    """The columns from which a cost table is built count as read."""
    accepted = (*VEHICLE_COLUMNS, *IDLING_COLUMNS, *COST_COLUMNS)
    table = intake.read("fleet", source, FLEET_COLUMNS, accepted, most_rows=limits.FLEET_ROWS)
    table.faults.check()
    vehicles = int(table.numbers("count", 0).sum())
    limits.check(table.faults.place, vehicles, limits.VEHICLES, "vehicles", "lower the counts")
    plausibility.warn_of_kilograms(table, "capacity_t")
    return table


def read_service(source: Source | None, intake: Intake, stops: Table, vehicles: list[str]) -> Floats:
    """Hours by vehicle type and stop."""
    service = np.tile(stops.numbers("service_h", 0), (len(vehicles), 1))
    if source is not None:
        table = intake.read("service_times", source, [_ID, *(Column(name, "hours") for name in vehicles)])
        rows = Ids(stops.texts("id")).find(table.texts("id"))
        cause = Note("{} is not among the stops; make the ids match", "unknown_id")
        table.faults.add(table.frame["id"], (rows < 0) & table.sound(), cause)
        for name in intake.unread()["unread_columns"].get("service_times", []):
            text = f"column {name!r} is not a vehicle of the fleet; {suggestion(name, vehicles)}"
            table.faults.add_whole(Note(text, "unknown_vehicle", name))
        table.faults.check()
        for of_vehicle, name in zip(service, vehicles, strict=True):
            hours = table.numbers(name)
            of_vehicle[rows] = np.where(np.isnan(hours), of_vehicle[rows], hours)
    if service[:, 0].any():
        text = (
            "The depot's service time is not used: a vehicle leaves when the depot opens, or at its start_h."
        )
        warn(Note(text, "depot_service", "service_h"))
    service[:, 0] = 0
    return service


def stop_records(stops: Table) -> tuple[Stop, ...]:
    columns = (
        stops.texts("id"),
        stops.texts("kind"),
        stops.numbers("load_t", 0).tolist(),
        stops.numbers("earliest_h", 0).tolist(),
        stops.numbers("latest_h", np.inf).tolist(),
        stops.texts("name"),
        stops.numbers("lat").tolist(),
        stops.numbers("lon").tolist(),
    )
    return tuple(map(Stop._make, zip(*columns, strict=True)))


def vehicle_records(fleet: Table, customers: int) -> tuple[VehicleType, ...]:
    """A blank count is no limit, for which one vehicle to each customer is enough."""
    columns = (
        fleet.texts("id"),
        fleet.numbers("count", max(customers, 1)).astype(int).tolist(),
        fleet.numbers("capacity_t").tolist(),
        fleet.numbers("max_duration_h", np.inf).tolist(),
        fleet.numbers("start_h", 0).tolist(),
    )
    return tuple(map(VehicleType._make, zip(*columns, strict=True)))


def unlimited_notes(fleet: Table) -> list[Note]:
    names = np.array(fleet.texts("id"), object)[np.isnan(fleet.numbers("count"))]
    if not len(names):
        return []
    text = f"The fleet gives no count for {listing(names)}, so the plan may use any number."
    return [Note(text, "no_count", "count")]
