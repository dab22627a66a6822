"""Pricing a given plan, with speeds chosen for the routes that have none."""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import warn

from .evaluator import evaluate
from .inputs.routes import PlanSource, read_routes
from .methods.arcs import top_speeds
from .methods.network import Tour, network_of
from .plans import Plan, Route
from .problem import Problem


def tours_of(problem: Problem, members: list[list[int]], routes: Sequence[Route]) -> list[Tour]:
    """Routes as the methods see them. `members` are the rows of the fleet that each kind stands for."""
    kinds = {problem.fleet[row].id: kind for kind, rows in enumerate(members) for row in rows}
    tours = []
    for route in routes:
        stops = tuple(problem.stop_numbers[name] for name in route.stops)
        tours.append(Tour(kinds[route.vehicle], stops))
    return tours


def route_of(problem: Problem, vehicle: str, tour: Tour, levels: NDArray[np.intp]) -> Route:
    """A method's tour, and its speed levels, as the user sees them."""
    stops = tuple(problem.stops[number].id for number in tour.stops)
    return Route(vehicle, stops, tuple(problem.rates.speeds_kmh[levels].tolist()))


def _with_speeds(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    from .methods.speeds import speeds_of

    network, members = network_of(problem)
    completed = []
    for route, tour in zip(routes, tours_of(problem, members, routes), strict=True):
        if route.speeds_kmh:
            completed.append(route)
            continue
        cost, levels = speeds_of(network, tour)
        if cost == inf:
            levels = top_speeds(network, tour)
        completed.append(route_of(problem, route.vehicle, tour, levels))
    return completed


def at_top_speed(problem: Problem, routes: Sequence[Route]) -> Plan:
    """The plan of the same routes, with each leg as fast as is allowed."""
    network, members = network_of(problem)
    hurried = [
        route_of(problem, route.vehicle, tour, top_speeds(network, tour))
        for route, tour in zip(routes, tours_of(problem, members, routes), strict=True)
    ]
    return evaluate(problem, hurried)


def priced(problem: Problem, plan: PlanSource) -> Plan:
    """As `check`, with no warnings: for a plan that is not the result itself."""
    routes = read_routes(problem, plan)
    if not all(route.speeds_kmh for route in routes):
        routes = _with_speeds(problem, routes)
    return evaluate(problem, routes)


def check(problem: Problem, plan: PlanSource) -> Plan:
    """Price a given plan, and name each rule that it breaks.

    Parameters
    ----------
    problem
        From `read_problem`, `make_problem` or `read_instance`.
    plan
        A `Plan`, a JSON file, a dict or a list of routes. A route with no speeds (km/h) gets the
        cheapest that keep its times or, if none do, the fastest allowed.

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
    """
    result = priced(problem, plan)
    warn(*result.cautions)
    return result
