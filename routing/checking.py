"""Checking and pricing a given plan, with the best speeds for the routes that have none."""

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
    """Return routes in the form that the methods use. `members` comes from `network_of`."""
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
    """Return a method's route with the user's ids, and with its speed levels as km/h."""
    stops = tuple(problem.stops[number].id for number in numbered.stops)
    speeds_kmh = []
    for (origin, end), level in zip(pairwise(path_of(network, numbered)), levels, strict=True):
        arc = arc_between(network, origin, end)
        at_own_speed = has_own_speed(arc) and level == arc.levels
        speeds_kmh.append(float(arc.km / arc.road_hours if at_own_speed else problem.rates.speeds_kmh[level]))
    if not network.fleet[numbered.vehicle_type]["returns"]:
        speeds_kmh.pop()
    return Route(vehicle, stops, tuple(speeds_kmh))


def with_best_timing(problem: Problem, routes: Sequence[Route]) -> Plan:
    """Evaluate routes that have speeds, and give each route its best departure and breaks."""
    takes_breaks = any(min(each.break_after_h, each.break_after_work_h) < inf for each in problem.fleet)
    if not (problem.flexible_start or takes_breaks):
        return evaluate(problem, routes)
    from .methods.speeds import timing_of

    network, members = network_of(problem)
    timings = []
    for route, numbered in zip(routes, numbered_routes(problem, members, routes), strict=True):
        path = path_of(network, numbered)
        km, _, _, road_hours = arc_between(network, path[:-1], path[1:])
        # An open route has no speed for its last arc, which has no length, so any speed will do.
        speeds_kmh = np.resize(np.array(route.speeds_kmh), len(km))
        hours = np.where(km == 0, road_hours, km / speeds_kmh)
        hours[km == inf] = 0.0  # the evaluator names the missing road
        timings.append(timing_of(network, numbered, hours))
    return evaluate(problem, routes, timings)


def _with_speeds(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """Give each route without speeds its cheapest ones or, if none keep its times, its top speeds."""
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
    """Return the plan of the same routes with each leg driven as fast as is allowed."""
    network, members = network_of(problem)
    hurried = [
        route_of(problem, network, route.vehicle, numbered, top_speeds(network, numbered))
        for route, numbered in zip(routes, numbered_routes(problem, members, routes), strict=True)
    ]
    return with_best_timing(problem, hurried)


def priced(problem: Problem, plan: PlanSource) -> Plan:
    """Return the plan that `check` returns, but issue no warnings."""
    routes = read_routes(problem, plan)
    if not all(route.speeds_kmh for route in routes):
        routes = _with_speeds(problem, routes)
    return with_best_timing(problem, routes)


def check(problem: Problem, plan: PlanSource) -> Plan:
    """Price a given plan, and name each rule that it breaks.

    Parameters
    ----------
    problem
        A problem from `read_problem`, `make_problem` or `read_instance`.
    plan
        A `Plan`, a JSON file, a dict, a list of routes, or a route list. A route list is a table (a file,
        a DataFrame or a list of dicts) with the columns `vehicle`, `stop` and optionally `route`, and a
        row for each visit in driving order. A route with no speeds (km/h) gets the cheapest speeds that
        keep its times or, if none do, the fastest allowed. Each route gets the departure and the breaks
        that make it shortest, so a plan's own `departure_h` and `breaks_h` are not read.

    Returns
    -------
    Plan
        The priced plan. Its status is `feasible` if it serves every stop and keeps every rule. Otherwise
        the status is `infeasible`, and `broken_rules` and `unserved` say why.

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
