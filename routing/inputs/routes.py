"""The routes of a plan that someone else made: a `Plan`, a JSON file, a dict, a list or a table."""

import json
import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias, cast

import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, counted, gathered, listing, suggestion
from coefficient_tables.files import Source
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.netcdf import check_version
from coefficient_tables.files.writing import PathLike

from ..plans import FORMAT, Plan, Route
from ..problem import Problem, VehicleType
from .route_lists import is_route_list, read_route_list, stop_ids

PlanSource: TypeAlias = (
    Plan | Mapping[str, Any] | Sequence[Route | Mapping[str, Any]] | PathLike | pd.DataFrame
)
SLOWEST_KMH = 1e-6
_SHAPE = 'write {"routes": [{"vehicle": "truck1", "stops": ["15", "8"]}]}'


def _known_id(value: object, known: Mapping[str, int], what: str) -> str:
    """The id as the problem spells it. Letter case counts only where it tells two ids apart."""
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
    cause = f"{what} {value!r} is not in the problem; {suggestion(text, known)}"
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
        why = "one more than stops" if returns else "one for each stop, as its vehicle does not return"
        cause = f"it needs {counted(legs, 'speed')}, {why}; give them all, or none"
        raise InputError(Note(cause, "speed_count", "speeds_kmh"))
    if not all(map(_is_speed, speeds)):
        raise InputError(Note("a speed is not a number above zero; correct it", "bad_speed", "speeds_kmh"))
    return tuple(map(float, speeds))


def _check_depots(problem: Problem, vehicle: VehicleType, stops: Sequence[str]) -> None:
    """A depot may stand only between two trips. The evaluator names one trip too many, or a wrong depot."""
    is_depot = [problem.stops[problem.stop_numbers[name]].kind == "depot" for name in stops]
    if not any(is_depot):
        return
    if is_depot[0] or is_depot[-1]:
        cause = "its stops hold the depot; leave it out at either end, as it stands only between two trips"
    elif vehicle.max_trips == 1:
        cause = (
            f"its stops hold the depot; leave it out or, to reload there, give {vehicle.id} a max_trips "
            "over 1"
        )
    elif any(map(all, pairwise(is_depot))):
        cause = "its stops hold a depot twice in a row, which is a trip with no stop; leave one out"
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
        raise InputError(Note(f"it needs a vehicle and a list of stops; {_SHAPE}", "not_a_route"))
    if strays := [key for key in fields if "speed" in str(key).lower() and key != "speeds_kmh"]:
        raise InputError(Note(f"{strays[0]!r} is not known; write speeds_kmh", "unknown_key", "speeds_kmh"))
    faults: list[str] = []
    numbers = []
    vehicle = None
    with gathered(faults):
        name = _known_id(fields["vehicle"], problem.vehicle_numbers, "vehicle")
        vehicle = problem.fleet[problem.vehicle_numbers[name]]
    for stop in fields["stops"]:
        with gathered(faults):
            numbers.append(problem.order_numbers[_known_id(stop, problem.order_numbers, "stop")])
    if vehicle is None:
        raise InputError(*faults)
    stops = stop_ids(problem, numbers)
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
    """The routes that have stops, with ids as the problem spells them."""
    if is_route_list(problem, source):
        return read_route_list(problem, cast(Source, source))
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
