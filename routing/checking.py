"""Pricing a given plan, with speeds chosen for the routes that have none."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from coefficient_tables.arrays import Indices
from coefficient_tables.errors import warn

from .evaluator import evaluate
from .inputs.routes import PlanSource, read_routes
from .methods.arcs import arc_between, has_own_speed, path_of, top_speeds
from .methods.network import Network, NumberedRoute, network_of
from .plans import Plan, Route
from .problem import Problem


def numbered_routes(
    problem: Problem, members: list[list[int]], routes: Sequence[Route]
) -> list[NumberedRoute]:
    """Routes as the methods see them. `members` are the rows of the fleet of each vehicle type."""
    vehicle_types = {
        problem.fleet[row].id: vehicle_type for vehicle_type, rows in enumerate(members) for row in rows
    }
    numbers = problem.stop_numbers
    return [
        NumberedRoute(vehicle_types[route.vehicle], tuple(numbers[name] for name in route.stops))
        for route in routes
    ]


def route_of(
    problem: Problem, network: Network, vehicle: str, numbered: NumberedRoute, levels: Indices
) -> Route:
    """A method's route, and its speed levels, as the user sees them."""
    stops = tuple(problem.stops[number].id for number in numbered.stops)
    speeds_kmh = []
    for (origin, end), level in zip(pairwise(path_of(network, numbered)), levels, strict=True):
        arc = arc_between(network, origin, end)
        at_own_speed = has_own_speed(arc) and level == arc.levels
        speeds_kmh.append(float(arc.km / arc.road_hours if at_own_speed else problem.rates.speeds_kmh[level]))
    if not network.fleet[numbered.vehicle_type]["returns"]:
        speeds_kmh.pop()
    return Route(vehicle, stops, tuple(speeds_kmh))


def timed(problem: Problem, routes: Sequence[Route]) -> Plan:
    """The plan of routes with speeds, each with its best departure and breaks."""
    takes_breaks = any(min(each.break_after_h, each.break_after_work_h) < inf for each in problem.fleet)
    if not (problem.flexible_start or takes_breaks):
        return evaluate(problem, routes)
    from .methods.speeds import timing_of

    network, members = network_of(problem)
    timings = []
    for route, numbered in zip(routes, numbered_routes(problem, members, routes), strict=True):
        path = path_of(network, numbered)
        km, _, _, road_hours = arc_between(network, path[:-1], path[1:])
        speeds_kmh = np.resize(np.array(route.speeds_kmh), len(km))  # an open route's last arc has no length
        hours = np.where(km == 0, road_hours, km / speeds_kmh)
        hours[km == inf] = 0.0  # the evaluator names the missing road
        timings.append(timing_of(network, numbered, hours))
    return evaluate(problem, routes, timings)


def _with_speeds(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    from .methods.speeds import speeds_of

    network, members = network_of(problem)
    completed = []
    for route, numbered in zip(routes, numbered_routes(problem, members, routes), strict=True):
        if not route.speeds_kmh:
            cost, levels = speeds_of(network, numbered)
            if cost == inf:
                levels = top_speeds(network, numbered)
            route = route_of(problem, network, route.vehicle, numbered, levels)
        completed.append(route)
    return completed


def at_top_speed(problem: Problem, routes: Sequence[Route]) -> Plan:
    """The plan of the same routes, with each leg as fast as is allowed."""
    network, members = network_of(problem)
    hurried = [
        route_of(problem, network, route.vehicle, numbered, top_speeds(network, numbered))
        for route, numbered in zip(routes, numbered_routes(problem, members, routes), strict=True)
    ]
    return timed(problem, hurried)


def priced(problem: Problem, plan: PlanSource) -> Plan:
    """As `check`, with no warnings: for a plan that is not the result itself."""
    routes = read_routes(problem, plan)
    if not all(route.speeds_kmh for route in routes):
        routes = _with_speeds(problem, routes)
    return timed(problem, routes)


def check(problem: Problem, plan: PlanSource) -> Plan:
    """Price a given plan, and name each rule that it breaks.

    Parameters
    ----------
    problem
        From `read_problem`, `make_problem` or `read_instance`.
    plan
        A `Plan`, a JSON file, a dict or a list of routes; or a route list, which is a table (a file, a
        DataFrame or a list of dicts) with `vehicle`, `stop` and optionally `route`, a row for each visit
        in driving order. A route with no speeds (km/h) gets the cheapest that keep its times or, if none
        do, the fastest allowed. Each route gets the departure and the breaks that make it shortest: a
        plan's own `departure_h` and `breaks_h` are not read.

    Returns
    -------
    Plan
        `feasible` if it serves every stop and keeps every rule; else `infeasible`, with `broken_rules`
        and `unserved`.

    Raises
    ------
    InputError
        If the plan cannot be read, or names a stop or a vehicle that the problem lacks.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> there_and_back = routing.Route("truck1", ("1",), (60, 60))
    >>> routing.check(problem, [there_and_back, there_and_back]).broken_rules[0]
    'stop 1 is served 2 times, not once'
    >>> visits = [{"vehicle": "truck1", "stop": "1"}, {"vehicle": "truck1", "stop": "7"}]
    >>> routing.check(problem, visits).routes[0].stops
    ('1', '7')
    """
    result = priced(problem, plan)
    warn(*result.cautions)
    return result
