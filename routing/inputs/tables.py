"""Read and check a problem's stops and service times.

A depot is either a row of the stops, or a section under `[depots]` in the settings.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note, suggestion, warn
from coefficient_tables.files import Column, Source, Table, read_table
from coefficient_tables.files.columns import Layout
from coefficient_tables.files.headers.paste import key
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import Ids
from coefficient_tables.files.table import warn_of_kilograms
from coefficient_tables.settings import Settings

from ..problem import Stop
from .orders import find_orders, place_names
from .roads import warn_of_coordinates
from .windows import check_windows

MOST_SERVICE_H = 8  # a longer service was probably meant as minutes
NAME_THE_DEPOT = 'name the depot by its id in the first line of the settings: depot = "ID"'


def _depot_section_advice(name: str, settings: Settings) -> str:
    """Word the advice for an order list that has no row for its depot."""
    text = (
        f"if the list has no row for the depot, add a section [depots.{key(name)}] to the settings, with "
        "its lat and lon (unless the distances have its id), and any earliest_h and latest_h"
    )
    if settings.layout("stops").keep:
        text += "; if [keep.stops] leaves out the depot's row, add that row's value there (\"\" for a blank)"
    return text


def _kinds_around_depot(table: Table, settings: Settings) -> list[str]:
    """Return each row's kind when the settings name a depot. A row that contradicts them is a fault."""
    ids = table.texts("id")
    kinds = np.array(table.texts("kind"), object)
    given = (kinds != "") & ~table.defaulted("kind")
    kinds[~given & np.isin(kinds, ["", "depot"])] = "delivery"
    depot = settings.depot
    if not depot or Ids(list(settings.depots)).find([depot])[0] >= 0:
        return list(kinds)
    named = np.arange(len(ids)) == Ids(ids).find([depot])[0]
    if len(ids) and not named.any():
        cause = (
            f"the settings name the depot {depot!r}, but no row has that id; correct the setting: "
            f"{suggestion(depot, ids)}; {_depot_section_advice(depot, settings)}"
        )
        table.faults.add_whole(Note(cause, "no_depot", "id"))
    elif "kind" in table.frame:
        cause = f"{{}} contradicts the setting depot = {depot!r}; correct one of them"
        contradicts = given & named & (kinds != "depot")
        table.faults.add(table.frame["kind"], contradicts, Note(cause, "contradicting_depot"))
    kinds[named] = "depot"
    return list(kinds)


def _depot_section(name: str, settings: Settings, columns: list[Column]) -> Table:
    """Read one section of `[depots]` as if it were a row of the stops."""
    row = pd.DataFrame([{**settings.depots[name], "id": name}], dtype=object)
    row.attrs["place"] = f"{settings.place}, [depots.{key(name)}]"
    table = read_table(row, columns, layout=Layout(date_order=settings.date_order or None))
    table.faults.check()
    return table


def _with_depot_sections(table: Table, settings: Settings, columns: list[Column]) -> Table:
    """Put the depots that the settings describe before the table's rows, under negative row numbers."""
    names = list(settings.depots)
    cause = Note("{} is under [depots] in the settings too; keep the row or the section", "duplicate")
    table.faults.add(table.frame["id"], Ids(names).find(table.texts("id")) >= 0, cause)
    depots = [_depot_section(name, settings, columns) for name in names]
    numbers = range(-len(names), 0)
    table.faults.outside = {n: f"[depots.{key(name)}]" for n, name in zip(numbers, names, strict=True)}
    index = pd.Index([*numbers, *table.frame.index])
    frame = table.frame.reindex(index)
    parts = [*depots, table]
    for column in columns:
        if not any(part.has(column.name) for part in parts):
            continue
        if column.kind == "text":
            frame[column.name] = pd.Categorical([cell for part in parts for cell in part.texts(column.name)])
        else:
            frame[column.name] = np.concatenate([part.numbers(column.name) for part in parts])
    frame["kind"] = pd.Categorical(["depot"] * len(names) + table.texts("kind"))
    kept = table.kept - {name for depot in depots for name in depot.frame}
    return replace(table, frame=frame, clock=any(part.clock for part in parts), kept=kept)


def with_depots(table: Table, settings: Settings, columns: list[Column]) -> Table:
    """Give every row of the stops a `kind`, and add the depots that the settings describe."""
    if settings.depot or settings.depots:
        table.frame["kind"] = pd.Categorical(_kinds_around_depot(table, settings))
    if settings.depots:
        table = _with_depot_sections(table, settings, [replace(column, required=False) for column in columns])
    is_depot = (table.frame["kind"] == "depot").to_numpy()
    if len(is_depot) and not is_depot.any() and not settings.depot:
        text = (
            f"no row has the kind depot; add one, or {NAME_THE_DEPOT}; "
            f"{_depot_section_advice('HUB', settings)}"
        )
        table.faults.add_whole(Note(text, "no_depot", "kind"))
    return table


def in_stop_order(table: Table, settings: Settings) -> Table:
    """Sort the rows: the first depot (the setting `depot`), the customers, and then the other depots."""
    is_depot = (table.frame["kind"] == "depot").to_numpy()
    depots = np.flatnonzero(is_depot)
    named = Ids(table.frame["id"].iloc[depots].tolist()).find([settings.depot])[0]
    ranks = np.where(is_depot, 2, 1)
    ranks[depots[max(named, 0)]] = 0
    return replace(table, frame=table.frame.iloc[np.argsort(ranks, kind="stable")])


_ID = Column("id", "text", required=True, unique=True)
_KIND = Column(
    "kind",
    "text",
    required=True,
    choices=("depot", "delivery", "pickup"),
    advice=f"or {NAME_THE_DEPOT}, or describe it under [depots.HUB]; the other rows are then deliveries",
)
_WEIGHT_FROM = {"pallets": "tonnes_per_pallet", "volume_m3": "tonnes_per_m3"}  # in order of preference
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
    Column("place_id", "text", lenient=True),
)


def _columns(settings: Settings) -> list[Column]:
    """Return the columns of the stops. Some settings make a column optional, or let ids repeat."""
    weighed = tuple(column for column, setting in _WEIGHT_FROM.items() if getattr(settings, setting))
    load, *others = STOP_COLUMNS
    return [
        replace(_ID, unique=False),
        replace(_KIND, required=not (settings.depot or settings.depots)),
        replace(load, spared_by=weighed, rivals=weighed),
        *others,
    ]


def _check_ids(table: Table, merge_orders: bool) -> None:
    """Record a fault for each repeated id, unless the rows are order lines that will be merged."""
    ids = table.frame["id"]
    again = ids.duplicated() & (ids != "")
    of_depot = ids.isin(ids[table.frame["kind"] == "depot"])
    table.faults.add(ids, again & of_depot, Note("{} is the depot's id too; rename one", "duplicate"))
    cause = (
        "{} is there twice; if the rows are lines of one order or address, set merge_orders = true to add "
        "them up; otherwise rename one"
    )
    table.faults.add(ids, again & ~of_depot & (not merge_orders), Note(cause, "duplicate"))


def _fill_weights(table: Table, settings: Settings) -> None:
    """Estimate each missing `load_t` from the row's pallets or volume, at the rate in the settings."""
    load_t = table.numbers("load_t")
    is_customer = (table.frame["kind"] != "depot").to_numpy()
    for column, setting in _WEIGHT_FROM.items():
        rate = getattr(settings, setting)
        if rate and table.has(column):
            rows = np.isnan(load_t) & (table.numbers(column) >= 0) & is_customer
            load_t = np.where(rows, rate * table.numbers(column), load_t)
            remark = f"there is no weight, so load_t is taken as {column} times {setting} = {rate:g}"
            table.faults.add_warning(table.frame[column], rows, remark, "estimated_weight")
    table.frame["load_t"] = load_t


def _check_amounts(table: Table) -> None:
    """Record a fault for each amount that a depot or a pickup cannot have. Defaults skip those rows."""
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
        cause = Note(
            "a depot takes no list of vehicles; leave its cell blank, and give each vehicle its depot in "
            "the fleet",
            "depot_vehicles",
        )
        table.faults.add(frame["vehicles"], depot & (frame["vehicles"] != ""), cause)


def _warn_of_minutes(table: Table, column: str, repair: str) -> None:
    warning = f"{{}} is a service of over {MOST_SERVICE_H} hours. If these are minutes, {repair}"
    is_long = table.numbers(column) > MOST_SERVICE_H
    table.faults.add_warning(table.frame[column], is_long, warning, "like_minutes")


def read_stops(source: Source, input_tables: InputTables, settings: Settings) -> Table:
    """Read and check the stops. The table has a row for each order, in the order of `Problem.stops`."""
    columns = _columns(settings)
    most_rows = limits.ORDER_LINES if settings.merge_orders else limits.STOPS + 1
    table = with_depots(input_tables.read("stops", source, columns, most_rows=most_rows), settings, columns)
    frame = table.frame
    add = table.faults.add
    _check_ids(table, settings.merge_orders)
    sound = table.sound()
    depot = (frame["kind"] == "depot").to_numpy()
    _fill_weights(table, settings)
    _check_amounts(table)
    loads = frame["load_t"]
    weight_advice = "".join(
        f", or set {setting} to take it from {column}"
        for column, setting in _WEIGHT_FROM.items()
        if table.has(column) and not getattr(settings, setting)
    )
    add(
        loads,
        loads.isna() & ~depot & sound,
        Note(f"the cell is blank; write 0 if there is no load{weight_advice}", "blank_cell"),
    )
    check_windows(table)
    table.faults.check()
    warn_of_kilograms(table, "load_t")
    warn_of_kilograms(table, "pickup_t")
    if table.has("service_h"):
        _warn_of_minutes(table, "service_h", "name the column service_min")
    warn_of_coordinates(table)
    return in_stop_order(table, settings)


def ids_as_given(stops: Table) -> list[str]:
    """Return the distinct ids in the order of the user's rows, wherever the depot was among them."""
    return list(dict.fromkeys(stops.frame["id"].sort_index()))


def coordinates(stops: Table, purpose: str) -> tuple[Floats, Floats]:
    """Return every stop's latitude and longitude. `purpose` ends the error message if one is missing."""
    for name in ("lat", "lon"):
        if name not in stops.frame:
            stops.faults.add_whole(Note(f"column {name} is missing, {purpose}", "missing_column", name))
        else:
            blank = np.isnan(stops.numbers(name))
            stops.faults.add(stops.frame[name], blank, Note(f"the cell is blank, {purpose}", "blank_cell"))
    stops.faults.check()
    return stops.numbers("lat"), stops.numbers("lon")


def read_service(
    source: Source | None, input_tables: InputTables, stops: Table, vehicles: list[str]
) -> Floats:
    """Read the service times, as hours by vehicle type and stop."""
    service = np.tile(stops.numbers("service_h", 0), (len(vehicles), 1))
    if source is not None:
        table = input_tables.read(
            "service_times", source, [_ID, *(Column(name, "hours") for name in vehicles)]
        )
        rows = find_orders(stops, table.texts("id"), "service_times")
        is_unknown = Ids(list({*stops.texts("id"), *place_names(stops)})).find(table.texts("id")) < 0
        if stops.has("place_id"):  # A table by place may have places that have no order today.
            warning = "{} is not among the stops, so the row is not read"
            table.faults.add_warning(table.frame["id"], is_unknown, warning, "unread_ids")
        else:
            cause = Note("{} is not among the stops; make the ids match", "unknown_id")
            table.faults.add(table.frame["id"], is_unknown & table.sound(), cause)
        for name in filter(table.has, vehicles):
            _warn_of_minutes(table, name, "write 0:30 for 30 minutes")
        for name in input_tables.unread()["unread_columns"].get("service_times", []):
            text = f"column {name!r} is not a vehicle of the fleet; {suggestion(name, vehicles)}"
            table.faults.add_whole(Note(text, "unknown_vehicle", name))
        table.faults.check()
        for of_vehicle, name in zip(service, vehicles, strict=True):
            hours = np.append(table.numbers(name), np.nan)[rows]
            np.copyto(of_vehicle, hours, where=~np.isnan(hours))
    is_depot = (stops.frame["kind"] == "depot").to_numpy()
    if service[:, is_depot].any():
        text = (
            "The depot's service time is not used: a vehicle leaves when the depot opens, or at its start_h. "
            "The time between two trips is the fleet's reload_h."
        )
        warn(Note(text, "depot_service", "service_h"))
    service[:, is_depot] = 0
    return service


def stop_records(stops: Table, vehicles: list[tuple[str, ...]]) -> tuple[Stop, ...]:
    """Return a `Stop` for each row. `vehicles` has the vehicle types that may serve each of them."""
    columns = (
        stops.texts("id"),
        stops.texts("kind"),
        stops.numbers("load_t", 0).tolist(),
        stops.numbers("earliest_h", 0).tolist(),
        stops.numbers("latest_h", np.inf).tolist(),
        [name or place for name, place in zip(stops.texts("name"), stops.texts("place_id"), strict=True)],
        stops.numbers("lat").tolist(),
        stops.numbers("lon").tolist(),
        stops.numbers("pickup_t", 0).tolist(),
        stops.numbers("pallets", 0).tolist(),
        stops.numbers("volume_m3", 0).tolist(),
        vehicles,
    )
    return tuple(Stop(*fields) for fields in zip(*columns, strict=True))
