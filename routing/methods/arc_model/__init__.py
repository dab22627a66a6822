"""The arc model of Molina, Eguia and Racero, corrected and tightened, in python-mip.

For each vehicle type, a binary variable says whether it drives an arc at a level, and flows carry the load
and the time. HiGHS solves the model. `docs/method.md` lists the departures from the paper.

The flows rule out subtours, but their linear relaxation allows fractions of subtours, which gives a weak
bound. So subtour cuts are added where the relaxation violates them. A cut says that a vehicle type enters a
set of stops at least as often as it visits any one stop of the set.
"""

import heapq
import time
from collections.abc import Iterator
from itertools import pairwise
from math import inf

import mip
import numpy as np
from mip import xsum

from coefficient_tables import limits
from coefficient_tables.arrays import Floats
from coefficient_tables.errors import InputError, Note

from ..arcs import fits, heaviest_load, may_drive
from ..network import Network, NumberedRoute
from ..partition import Counts, most_routes
from ..runtime.budget import Budget, Outcome
from ..runtime.helpers import in_helper
from ..runtime.solvers import HIGHS, new_model, seconds_until, solve_integer
from .layer import ArcVariables, Layer

LEAST_SHORTFALL = 0.02  # a cut is added only if the relaxation violates it by more than this
MOST_BINARIES = 300_000
CUT_ROUNDS = 20


def _violated_sets(driven: Floats) -> Iterator[frozenset[int]]:
    """Yield sets of stops whose subtour cut is violated, given how much each arc is driven.

    A set is grown greedily from each stop, by adding the stop with the most flow to and from the set. The
    most violated set of each such growth is yielded.
    """
    visits = driven.sum(axis=0)
    for seed in range(1, len(driven)):
        inside = np.arange(len(driven)) == seed
        worst = LEAST_SHORTFALL
        violated = None
        for _ in range(len(driven) - 2):
            ties = driven[inside].sum(axis=0) + driven[:, inside].sum(axis=1) - visits
            ties[inside | (visits < LEAST_SHORTFALL)] = -np.inf
            inside[1 + ties[1:].argmax()] = True
            shortfall = visits[inside].max() - driven[~inside][:, inside].sum()
            if shortfall > worst:
                worst = shortfall
                violated = frozenset(np.flatnonzero(inside).tolist())
        if violated:
            yield violated


def subtour_cuts(layer: Layer) -> list[object]:
    """Return subtour cuts that the relaxation's solution violates."""
    driven = np.zeros(layer.network.km.shape)
    for leg in layer.legs:
        driven[leg.origin, leg.end] = leg.used.x
    visits = driven.sum(axis=0)
    cuts = []
    for stops in sorted(map(sorted, set(_violated_sets(driven)))):
        busiest = max(stops, key=visits.__getitem__)
        entries = xsum(leg.used for stop in stops for leg in layer.into[stop] if leg.origin not in stops)
        cuts.append(entries >= xsum(leg.used for leg in layer.into[busiest]))
    return cuts


def _forbid(layer: Layer, route: NumberedRoute) -> None:
    """Forbid a route to a vehicle type. If the route is overloaded, forbid its stops in any order."""
    stops = layer.network.stops
    for pickup in (False, True):
        group = [stop for stop in route.stops if stops["pickup"][stop] == pickup]
        if not fits(layer.vehicle, heaviest_load(stops[group])):
            within = [leg.used for leg in layer.legs if leg.origin in group and leg.end in group]
            layer.model.add_constr(xsum(within) <= len(group) - 2)
            return
    arcs = set(pairwise([0, *route.stops, 0]))
    driven = [leg.used for leg in layer.legs if (leg.origin, leg.end) in arcs]
    layer.model.add_constr(xsum(driven) <= len(arcs) - 1)


def _tighten(model: mip.Model, layers: list[Layer], deadline: float) -> tuple[float, Floats]:
    """Solve the relaxation and add its violated cuts, for some rounds.

    Return the relaxation's value, and its number of routes of each vehicle type and in all.
    """
    bound = -inf
    used = np.zeros(len(layers))
    for _ in range(CUT_ROUNDS):
        status = model.optimize(max_seconds=seconds_until(deadline), relax=True)
        if status != mip.OptimizationStatus.OPTIMAL:
            bound = inf if status == mip.OptimizationStatus.INFEASIBLE else bound
            break
        bound = model.objective_value
        used = np.array([layer.routes.x for layer in layers])
        cuts = [cut for layer in layers for cut in subtour_cuts(layer)]
        for cut in cuts:
            model.add_constr(cut)
        if not cuts:
            break
    return bound, np.r_[used, used.sum()]


def _traced(driven: list[tuple[int, ArcVariables]]) -> list[NumberedRoute]:
    """Return the routes that the driven arcs form. Each arc comes with its vehicle type."""
    following = {leg.origin: leg.end for _, leg in driven}
    routes = []
    for vehicle_type, first in driven:
        if first.origin == 0:
            stops = [first.end]
            while following[stops[-1]]:
                stops.append(following[stops[-1]])
            routes.append(NumberedRoute(vehicle_type, tuple(stops)))
    return routes


def _routes(
    network: Network, forbidden: list[NumberedRoute], cutoff: float, deadline: float
) -> tuple[list[NumberedRoute], float]:
    """Return the best plan found that costs under `cutoff`, if any, and a lower bound. This runs in a helper.

    A fraction of a vehicle would leave a wide gap, so the function first branches on the numbers of vehicles.
    """
    model = new_model(HIGHS)
    layers = [Layer(model, network, vehicle_type) for vehicle_type in range(len(network.fleet))]
    for stop in range(1, len(network.stops)):
        arrivals = [leg.used for layer in layers for leg in layer.into[stop]]
        if not arrivals:
            return [], inf
        model.add_constr(xsum(arrivals) == 1)
    for route in forbidden:
        _forbid(layers[route.vehicle_type], route)
    counted = [*(layer.routes for layer in layers), model.add_var(var_type=mip.INTEGER)]
    model.add_constr(xsum(counted[:-1]) == counted[-1])
    model.objective += xsum(layer.cost for layer in layers)
    legs = [(layer.vehicle_type, leg) for layer in layers for leg in layer.legs]
    routes: list[NumberedRoute] = []
    settled = inf
    parts = [(-inf, False, Counts.of(network).at_most(most_routes(network, cutoff)))]
    while parts and parts[0][0] < cutoff and time.time() < deadline:
        bound, is_relaxed, counts = heapq.heappop(parts)
        for number, least, most in zip(counted, *counts, strict=True):
            number.lb = least
            number.ub = most
        if not is_relaxed:
            relaxed, used = _tighten(model, layers, deadline)
            halves = counts.split(used)
            for part in halves or [counts]:
                heapq.heappush(parts, (max(bound, relaxed), not halves, part))
            continue
        model.cutoff = cutoff
        chosen, found = solve_integer(model, [leg.used for _, leg in legs], deadline)
        settled = min(settled, max(bound, found))
        if chosen is not None and model.objective_value < cutoff:
            routes = _traced([legs[n] for n in chosen])
            cutoff = model.objective_value
    return routes, min(settled, cutoff, *(bound for bound, *_ in parts))


def check_supported(network: Network) -> None:
    """Refuse a problem that has breaks, or that is too large for the arc model."""
    if (network.fleet["break_after"] < inf).any():
        text = (
            "the method milp does not support breaks (break_after_h, or driver_rules); "
            "use the method auto, exact or search"
        )
        raise InputError(Note(text, "rule_not_in_method"))
    binaries = len(network.fleet) * len(network.stops) ** 2 * len(network.pace)
    limits.check("--method milp", binaries, MOST_BINARIES, "binary variables", "use --method exact or search")


def solve(network: Network, budget: Budget, best: Outcome) -> Outcome:
    """Return the optimum or, if time runs out, the best plan with a valid bound. `best` is the plan to beat.

    The solver's tolerance is wider than the evaluator's. If a route breaks a rule by less than the solver
    notices, the route is forbidden and the model is solved again.
    """
    from ..speeds import speeds_of  # imported here, so that the helper need not load numba

    forbidden: list[NumberedRoute] = []
    while True:
        routes, bound = in_helper(budget, _routes, network, forbidden, best.cutoff) or ([], -inf)
        costs = [speeds_of(network, route)[0] if may_drive(network, route) else inf for route in routes]
        if routes and inf not in costs:
            return best.better(Outcome(routes, 0, sum(costs), bound))
        best = best._replace(bound=max(best.bound, bound))
        if not routes:
            return best
        forbidden += [route for route, cost in zip(routes, costs, strict=True) if cost == inf]
