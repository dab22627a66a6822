"""Reading a plan that someone else made, and checking it."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coefficient_tables import limits
from coefficient_tables.errors import InputError, gathered, listing, suggestion, warn
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.netcdf import check_version
from coefficient_tables.files.writing import PathLike

from .evaluator import evaluate
from .methods.arcs import top_speeds
from .methods.network import Tour, network_of
from .plans import FORMAT, Plan, Route
from .problem import Problem

PlanSource = Plan | Mapping[str, Any] | Sequence[Route | Mapping[str, Any]] | PathLike
_SHAPE = 'write {"routes": [{"vehicle": "truck1", "stops": ["15", "8"]}]}'


def _name(value: Any, known: Mapping[str, int], what: str) -> str:
    """The id as the problem spells it. Letter case counts only where it tells two ids apart."""
    text = str(value)
    if isinstance(value, str | int) and not isinstance(value, bool):
        if text in known:
            return text
        alike = [name for name in known if name.casefold() == text.strip().casefold()]
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise InputError(
                f"{what} {value!r} could be any of {listing(map(repr, alike))}; write one exactly"
            )
    raise InputError(f"{what} {value!r} is not in the problem; {suggestion(text, known)}")


def _route(problem: Problem, given: Any) -> Route:
    given = vars(given) if isinstance(given, Route) else given
    if (
        not isinstance(given, Mapping)
        or not isinstance(given.get("stops"), list | tuple)
        or "vehicle" not in given
    ):
        raise InputError(f"it needs a vehicle and a list of stops; {_SHAPE}")
    if strays := [key for key in given if "speed" in str(key).lower() and key != "speeds_kmh"]:
        raise InputError(f"{strays[0]!r} is not known; write speeds_kmh")
    faults, stops = list[str](), []
    with gathered(faults):
        vehicle = _name(given["vehicle"], problem.vehicle_numbers, "vehicle")
    for stop in given["stops"]:
        with gathered(faults):
            stops.append(_name(stop, problem.stop_numbers, "stop"))
    if problem.stops[0].id in stops:
        faults.append("its stops hold the depot; leave it out")
    speeds = given.get("speeds_kmh") or None
    if speeds is not None and given["stops"]:
        if not isinstance(speeds, list | tuple) or len(speeds) != len(given["stops"]) + 1:
            faults.append(
                f"it needs {len(given['stops']) + 1} speeds, one more than stops; give them all, or none"
            )
        elif not all(
            isinstance(v, int | float) and not isinstance(v, bool) and 1e-6 < v < limits.NUMBER
            for v in speeds
        ):
            faults.append("a speed is not a number above zero; correct it")
    if faults:
        raise InputError(*faults)
    return Route(vehicle, tuple(stops), tuple(map(float, speeds)) if speeds and stops else None)


def read_routes(problem: Problem, source: PlanSource) -> list[Route]:
    place, data = "the plan", source.routes if isinstance(source, Plan) else source
    if isinstance(source, str | os.PathLike):
        place = str(source)
        try:
            data = json.loads(read_text(Path(source), limits.FILE_BYTES))
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{place}: not valid JSON, or cut short ({error}); {_SHAPE}") from None
    if isinstance(data, Mapping):
        check_version(place, data.get("format", FORMAT), FORMAT)
        data = data.get("routes")  # type: ignore[assignment]
    if not isinstance(data, list | tuple):
        raise InputError(f"{place}: there is no list of routes; {_SHAPE}")
    faults, routes = list[str](), []
    for number, given in enumerate(data, 1):
        with gathered(faults, f"{place}, route {number}"):
            routes.append(_route(problem, given))
    if faults:
        raise InputError(*faults)
    return [route for route in routes if route.stops]


def tours_of(problem: Problem, members: list[list[int]], routes: Sequence[Route]) -> list[Tour]:
    kinds = {problem.fleet[n].id: kind for kind, own in enumerate(members) for n in own}
    return [Tour(kinds[r.vehicle], tuple(problem.stop_numbers[name] for name in r.stops)) for r in routes]


def route_of(problem: Problem, vehicle: str, tour: Tour, levels: Any) -> Route:
    stops = tuple(problem.stops[n].id for n in tour.stops)
    return Route(vehicle, stops, tuple(problem.rates.speeds_kmh[levels].tolist()))


def check(problem: Problem, plan: PlanSource) -> Plan:
    """Price a plan, given as a `Plan`, a JSON file, a dict or a list of routes, and name each broken rule.

    A route with no speeds gets the cheapest that keep its times or, if none do, the fastest allowed.
    """
    result = priced(problem, plan)
    warn(*result.cautions)
    return result


def priced(problem: Problem, plan: PlanSource) -> Plan:
    """As `check`, with no warnings: for a plan that is not the result itself."""
    routes = read_routes(problem, plan)
    if all(route.speeds_kmh for route in routes):
        return evaluate(problem, routes)
    from .methods.speeds import speeds_of

    network, members = network_of(problem)
    for n, tour in enumerate(tours_of(problem, members, routes)):
        if not routes[n].speeds_kmh:
            cost, levels = speeds_of(network, tour)
            routes[n] = route_of(
                problem, routes[n].vehicle, tour, levels if cost < np.inf else top_speeds(network, tour)
            )
    return evaluate(problem, routes)
