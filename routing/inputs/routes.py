"""Read the routes of a plan that someone else made.

The plan may be a `Plan`, a JSON file, a dict, a list, or a dispatcher's route list: a table with a row for
each visit, in driving order.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, counted, gathered, listing, suggestion
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.columns import TABLES, same_header
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import Ids, loose_id
from coefficient_tables.files.netcdf import check_version
from coefficient_tables.files.writing import PathLike

from ..plans import FORMAT, Plan, Route
from ..problem import Problem, VehicleType, depot_number

PlanSource: TypeAlias = (
    Plan | Mapping[str, Any] | Sequence[Route | Mapping[str, Any]] | PathLike | pd.DataFrame
)
SLOWEST_KMH = 1e-6
_SHAPE = 'write {"routes": [{"vehicle": "truck1", "stops": ["15", "8"]}]}'


def _repair(problem: Problem, name: str, what: str) -> str:
    """Advise what to write for an unknown vehicle or stop. An order that was split goes by its parts."""
    parts = [stop.id for stop in problem.stops if loose_id(name) in map(loose_id, stop.orders)]
    if parts and what == "stop":
        return f"that order is served as the stops {listing(parts)}, so list each of them in its place"
    return suggestion(name, _ids(problem, what))


def _ids(problem: Problem, what: str) -> Mapping[str, int]:
    return problem.vehicle_numbers if what == "vehicle" else problem.order_numbers


def _known_id(problem: Problem, value: object, what: str) -> str:
    """Return the id as the problem spells it. Letter case matters only where it tells two ids apart."""
    known = _ids(problem, what)
    text = str(value)
    if isinstance(value, str | int) and not isinstance(value, bool):
        if text in known:
            return text
        alike = [name for name in known if name.casefold() == text.strip().casefold()]
        if len(alike) == 1:
            return alike[0]
        if alike:
            cause = f"{what} {value!r} could be any of {listing(map(repr, alike))}; write one exactly"
            raise InputError(Note(cause, "ambiguous_id", what))
    cause = f"{what} {value!r} is not in the problem; {_repair(problem, text, what)}"
    raise InputError(Note(cause, "unknown_id", what))


def _is_speed(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return SLOWEST_KMH < value < limits.NUMBER


def _speeds_kmh(speeds: object, stops: int, returns: bool) -> tuple[float, ...] | None:
    if not speeds or not stops:
        return None
    legs = stops + 1 if returns else stops
    if not isinstance(speeds, list | tuple) or len(speeds) != legs:
        why = "one more than it has stops" if returns else "one for each stop, as its vehicle does not return"
        cause = f"the route needs {counted(legs, 'speed')}, {why}; give them all, or none"
        raise InputError(Note(cause, "speed_count", "speeds_kmh"))
    if not all(map(_is_speed, speeds)):
        raise InputError(Note("a speed is not a number above zero; correct it", "bad_speed", "speeds_kmh"))
    return tuple(map(float, speeds))


def _check_depots(problem: Problem, vehicle: VehicleType, stops: Sequence[str]) -> None:
    """Refuse a route that lists a depot anywhere but between two trips.

    Too many trips, or the wrong depot, are left for the evaluator to report.
    """
    is_depot = [problem.stops[problem.stop_numbers[name]].kind == "depot" for name in stops]
    if not any(is_depot):
        return
    if is_depot[0] or is_depot[-1]:
        cause = (
            "the route starts or ends with the depot; leave it out, as it is listed only between two trips"
        )
    elif vehicle.max_trips == 1:
        cause = (
            f"the route's stops include the depot; leave it out or, to reload there, give {vehicle.id} a "
            "max_trips over 1"
        )
    elif any(map(all, pairwise(is_depot))):
        cause = "the route lists a depot twice in a row, which is a trip with no stop; leave one out"
    else:
        return
    raise InputError(Note(cause, "depot_in_route", "stop"))


def _route(problem: Problem, given: object) -> Route:
    fields = vars(given) if isinstance(given, Route) else given
    if (
        not isinstance(fields, Mapping)
        or not isinstance(fields.get("stops"), list | tuple)
        or "vehicle" not in fields
    ):
        raise InputError(Note(f"the route needs a vehicle and a list of stops; {_SHAPE}", "not_a_route"))
    if misspelt := [key for key in fields if "speed" in str(key).lower() and key != "speeds_kmh"]:
        raise InputError(Note(f"{misspelt[0]!r} is not known; write speeds_kmh", "unknown_key", "speeds_kmh"))
    faults: list[str] = []
    numbers = []
    vehicle = None
    with gathered(faults):
        name = _known_id(problem, fields["vehicle"], "vehicle")
        vehicle = problem.fleet[problem.vehicle_numbers[name]]
    for stop in fields["stops"]:
        with gathered(faults):
            numbers.append(problem.order_numbers[_known_id(problem, stop, "stop")])
    if vehicle is None:
        raise InputError(*faults)
    stops = _stop_ids(problem, numbers)
    unknown = len(fields["stops"]) - len(numbers)
    with gathered(faults):
        _check_depots(problem, vehicle, stops)
    with gathered(faults):
        speeds_kmh = _speeds_kmh(fields.get("speeds_kmh"), len(stops) + unknown, vehicle.returns)
    if faults:
        raise InputError(*faults)
    return Route(vehicle.id, stops, speeds_kmh)


def _json_in(path: PathLike) -> object:
    text = read_text(Path(path), limits.FILE_BYTES)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = f"{path}: not valid JSON, or cut short ({error}); {_SHAPE}"
        raise InputError(Note(cause, "not_json")) from None


def read_routes(problem: Problem, source: PlanSource) -> list[Route]:
    """Read a plan's routes, with ids as the problem spells them. Routes with no stops are left out."""
    if _is_route_list(problem, source):
        return _read_route_list(problem, cast(Source, source))
    place = "the plan"
    content: object = source
    if isinstance(source, Plan):
        content = source.routes
    elif isinstance(source, str | os.PathLike):
        place = str(source)
        content = _json_in(source)
    if isinstance(content, Mapping):
        check_version(place, content.get("format", FORMAT), FORMAT)
        content = content.get("routes")
    if not isinstance(content, list | tuple):
        raise InputError(Note(f"{place}: there is no list of routes; {_SHAPE}", "no_routes"))
    faults: list[str] = []
    routes = []
    for number, given in enumerate(content, 1):
        with gathered(faults, f"{place}, route {number}"):
            routes.append(_route(problem, given))
    if faults:
        raise InputError(*faults)
    return [route for route in routes if route.stops]


COLUMNS = (
    Column("vehicle", "text", required=True, blank=True, aliases=("vehicle_id",)),
    Column("stop", "text", required=True, blank=True, aliases=("stop_id",)),
    Column("route", "text", aliases=("route_id",)),
)
_BEFORE_JSON = b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"  # white space, and the byte-order marks of UTF-8 and UTF-16

_WARNINGS = {
    "another_route": (
        "after the depot, {} starts another route, which takes another vehicle; if the same vehicle reloads, "
        "raise its max_trips in the fleet"
    ),
    "one_route": (
        "{} is taken to continue the route of its vehicle's earlier rows; to tell routes apart, add a column "
        "named route"
    ),
    "other_depot": "{} is not the vehicle's own depot; the route is taken to start and end at its own depot",
    "no_return": "the vehicle has returns = no, so its last drive, to {}, is left out",
}


class _ListedVisit(NamedTuple):
    row: int
    vehicle: int  # the vehicle's position in the fleet
    label: str  # the cell in the column `route`
    stop: int  # the stop's position among the problem's stops


def _is_route_list(problem: Problem, source: Any) -> bool:
    """Return whether a plan is given as a table, and not as JSON or as a list of routes."""
    if isinstance(source, str | os.PathLike):
        is_readable = os.path.isfile(source) and os.access(source, os.R_OK)
        if Path(source).suffix.lower() == ".json" or not is_readable:
            return False
        with open(source, "rb") as file:
            return not file.read(1000).lstrip(_BEFORE_JSON).startswith((b"{", b"["))
    if isinstance(source, list | tuple) and source:
        source = source[0]
    if isinstance(source, Mapping):
        header = problem.settings.layout("routes").columns.get("stop", "stop")
        return "stops" not in source and any(same_header(str(key), header) for key in source)
    return isinstance(source, pd.DataFrame) or hasattr(source, "read")


def _places(problem: Problem, table: Table, column: str) -> list[int]:
    """Return each cell's position among the problem's ids, or -1 for a blank. An unknown id is a fault."""
    cells = np.array(table.texts(column), object)
    places = Ids(list(_ids(problem, column))).find(cells)
    for name in dict.fromkeys(cells[(places < 0) & (cells != "")]):
        cause = Note(f"{{}} is not a {column} of the problem; {_repair(problem, name, column)}", "unknown_id")
        table.faults.add(table.frame[column], cells == name, cause)
    return list(places.tolist())


def _warn_of_alike_labels(table: Table) -> None:
    """Warn of labels such as "north" and "North", which make two routes but were probably meant as one."""
    labels = table.texts("route")
    first_spelling: dict[str, str] = {}
    respelt = [first_spelling.setdefault(loose_id(label).rstrip("."), label) != label for label in labels]
    if any(respelt):
        warning = (
            "{} is spelt almost like an earlier label, but is read as another route; if the two are one "
            "route, spell them alike"
        )
        table.faults.add_warning(table.frame["route"], np.array(respelt), warning, "alike_routes")


def _visits(problem: Problem, table: Table) -> list[_ListedVisit]:
    """Read the rows as visits. A row with a blank vehicle or route continues the row above."""
    vehicles = _places(problem, table, "vehicle")
    numbers = [*problem.order_numbers.values(), -1]
    stops = [numbers[place] for place in _places(problem, table, "stop")]
    table.faults.check()
    customers = range(1, len(problem.customers) + 1)
    visits = []
    above = _ListedVisit(0, -1, "", -1)
    for visit in map(_ListedVisit, table.frame.index, vehicles, table.texts("route"), stops):
        if visit.vehicle in (-1, above.vehicle) and visit.label in ("", above.label):
            visit = visit._replace(vehicle=above.vehicle, label=above.label)
        if visit.vehicle < 0 and visit.stop in customers:
            cause = Note("a route's first row needs its vehicle; fill it in", "blank_cell")
            table.faults.add_row(visit.row, "vehicle", cause)
        visits.append(visit)
        above = visit
    table.faults.check()
    carried = (np.array(vehicles) < 0) & np.isin(stops, customers)
    table.faults.add_warning(
        table.frame["vehicle"], carried, "a blank is taken as the vehicle above", "vehicle_above"
    )
    unnamed = (np.array(vehicles) >= 0) & (np.array(stops) < 0)
    table.faults.add_warning(
        table.frame["stop"], unnamed, "the cell is blank, so the row is not read as a visit", "no_stop"
    )
    _warn_of_alike_labels(table)
    return [visit for visit in visits if visit.stop >= 0]


def _stop_ids(problem: Problem, numbers: Iterable[int]) -> tuple[str, ...]:
    """Return the stops' ids. Consecutive orders of one merged stop count as one visit."""
    ids: list[str] = []
    for stop in (problem.stops[number] for number in numbers):
        if not (stop.orders and ids[-1:] == [stop.id]):
            ids.append(stop.id)
    return tuple(ids)


def _routes(problem: Problem, table: Table, visits: list[_ListedVisit]) -> list[Route]:
    """Group the visits into routes, by vehicle and route label.

    A route ends when its vehicle is back at a depot and may make no further trip.
    """
    customers = range(1, len(problem.customers) + 1)
    routes: list[list[_ListedVisit]] = []
    latest: dict[tuple[int, str], list[_ListedVisit]] = {}
    rows: dict[str, list[int]] = {code: [] for code in _WARNINGS}
    for visit in visits:
        if visit.vehicle < 0:  # a depot's row above the first route
            continue
        vehicle = problem.fleet[visit.vehicle]
        route = latest.get((visit.vehicle, visit.label), [])
        is_at_depot = not route or route[-1].stop not in customers
        if visit.stop not in customers:
            if visit.stop != depot_number(problem, vehicle):
                rows["other_depot"].append(visit.row)
            if not is_at_depot:
                route.append(visit)
            continue
        trips_made = sum(earlier.stop not in customers for earlier in route)
        if route and trips_made < vehicle.max_trips:
            could_be_another = not visit.label and vehicle.number > 1
            if could_be_another and (is_at_depot or visit.row > route[-1].row + 1):
                rows["one_route"].append(visit.row)
            route.append(visit)
            continue
        if route:
            rows["another_route"].append(visit.row)
        routes.append([visit])
        latest[visit.vehicle, visit.label] = routes[-1]
    for route in routes:
        if route[-1].stop not in customers:
            back = route.pop()
            if not problem.fleet[back.vehicle].returns:
                rows["no_return"].append(back.row)
    for code, warning in _WARNINGS.items():
        table.faults.add_warning(table.frame["stop"], table.frame.index.isin(rows[code]), warning, code)
    return [
        Route(problem.fleet[route[0].vehicle].id, _stop_ids(problem, [visit.stop for visit in route]))
        for route in routes
    ]


def _read_route_list(problem: Problem, source: Source) -> list[Route]:
    """Read a dispatcher's route list, and warn of its unread columns and suspect rows.

    If the list is in the problem's own workbook, the problem's sheets are not reported as unread.
    """
    settings = problem.settings
    sheets = (*settings.ignore.get("sheets", ()), *TABLES, "settings")
    layouts = {name: settings.layout(name) for name in TABLES}
    input_tables = InputTables(layouts, {**settings.ignore, "sheets": sheets})
    table = input_tables.read("routes", source, COLUMNS)
    try:
        return _routes(problem, table, _visits(problem, table))
    finally:
        input_tables.report()
