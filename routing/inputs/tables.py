"""The stops and the service times of a problem, each read and checked."""

import dataclasses

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import Note, suggestion, warn
from coefficient_tables.files import Column, Source, Table, plausibility
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids

from ..problem import Floats, Stop
from .coordinates import warn_of_coordinates
from .windows import check_windows

_NAME_THE_DEPOT = 'or name the depot by its id in the first line of the settings: depot = "ID"'
_ID = Column("id", "text", required=True, unique=True)
_KINDS = ("depot", "delivery", "pickup")
_KIND = Column(
    "kind", "text", required=True, choices=_KINDS, advice=f"{_NAME_THE_DEPOT}, and the others are deliveries"
)
_WINDOW = (Column("earliest_h", "time"), Column("latest_h", "time"))
_POINT = (
    Column("lat", least=-90, most=90, aliases=("latitude",)),
    Column("lon", least=-180, most=180, aliases=("longitude", "lng", "long")),
)
STOP_COLUMNS = (
    Column("load_t", required=True, blank=True),
    *_WINDOW,
    Column("service_h", "hours"),
    Column("name", "text"),
    *_POINT,
    Column("window", "text", tentative=True, lenient=True, halves=_WINDOW),
    Column("coordinates", "text", tentative=True, lenient=True, halves=_POINT),
    Column("pickup_t", lenient=True),
    Column("pallets", lenient=True),
    Column("volume_m3", lenient=True),
    Column("vehicles", "text", lenient=True),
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


def _check_amounts(table: Table) -> None:
    """Refuse what the depot or a pickup cannot have. A default is not meant for them."""
    frame = table.frame
    depot = (frame["kind"] == "depot").to_numpy()
    pickup = (frame["kind"] == "pickup").to_numpy()
    for name in filter(table.has, ("load_t", "service_h", "pickup_t", "pallets", "volume_m3")):
        exempt = depot | pickup if name == "pickup_t" else depot
        frame[name] = np.where(exempt & table.defaulted(name), 0.0, frame[name])
        if name != "service_h":
            cause = Note("the depot has no load of its own; write 0", "depot_load")
            table.faults.add(frame[name], depot & (frame[name] > 0), cause)
    if table.has("pickup_t"):
        text = "only a delivery has a pickup_t; add it to this pickup's load_t, or make the stop a delivery"
        table.faults.add(frame["pickup_t"], pickup & (frame["pickup_t"] > 0), Note(text, "pickup_twice"))
    if table.has("vehicles"):
        frame["vehicles"] = np.where(depot & table.defaulted("vehicles"), "", table.texts("vehicles"))
        cause = Note("every vehicle uses the depot; leave its cell blank", "depot_vehicles")
        table.faults.add(frame["vehicles"], depot & (frame["vehicles"] != ""), cause)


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
    _check_amounts(table)
    loads = frame["load_t"]
    add(
        loads,
        loads.isna() & ~depot & sound,
        Note("the cell is blank; write 0 if there is no load", "blank_cell"),
    )
    check_windows(table)
    table.faults.check()
    plausibility.warn_of_kilograms(table, "load_t")
    plausibility.warn_of_kilograms(table, "pickup_t")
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


def stop_records(stops: Table, vehicles: list[tuple[str, ...]]) -> tuple[Stop, ...]:
    columns = (
        stops.texts("id"),
        stops.texts("kind"),
        stops.numbers("load_t", 0).tolist(),
        stops.numbers("earliest_h", 0).tolist(),
        stops.numbers("latest_h", np.inf).tolist(),
        stops.texts("name"),
        stops.numbers("lat").tolist(),
        stops.numbers("lon").tolist(),
        stops.numbers("pickup_t", 0).tolist(),
        stops.numbers("pallets", 0).tolist(),
        stops.numbers("volume_m3", 0).tolist(),
        vehicles,
    )
    return tuple(Stop(*fields) for fields in zip(*columns, strict=True))
