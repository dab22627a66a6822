"""The arc model of Molina, Eguia and Racero, corrected and tightened, in python-mip.

For each vehicle, a binary says that it drives an arc at a level, and a flow carries the load on it.
HiGHS solves it, several times faster than CBC. `docs/method.md` lists the departures from the paper.
"""

from collections import defaultdict
from itertools import pairwise, permutations
from math import inf
from typing import Any, NamedTuple

import mip
import numpy as np
from mip import xsum

from coefficient_tables import limits

from .arcs import (
    arc_between,
    at_level,
    cost_per_tonne,
    departure,
    driving_cost,
    driving_hours,
    fits,
    least_hours,
    load_change,
    longest_hours,
    may_follow,
    rate_per_km,
    shares_room,
)
from .network import Network, Tour
from .runtime.budget import Budget, Outcome
from .runtime.helpers import in_helper
from .runtime.solvers import HIGHS, new_model, solve_integer

MOST_BINARIES = 300_000


class Way(NamedTuple):
    """One vehicle on one arc at one level: the binary, and the load on board."""

    vehicle: int
    origin: int
    end: int
    driven: Any
    load: Any


def _levels(network: Network, kind: int, origin: int, end: int, loads: tuple[float, float]) -> list[int]:
    """Those under the limit, less any for which a faster one is as cheap at every load."""
    arc = arc_between(network, origin, end)
    rates = np.array(
        [rate_per_km(at_level(network, kind, arc, n), np.array(loads)) for n in range(arc.levels)]
    )
    kept: list[int] = []
    for level in reversed(range(arc.levels)):
        if rates[level, 0] < inf and not any((rates[faster] <= rates[level]).all() for faster in kept):
            kept.append(level)
    return kept if arc.km > 0 else kept[:1]


def _load_range(network: Network, kind: int, origin: int, end: int) -> tuple[float, float] | None:
    """The least and the most that an arc can carry; None if no route can use it."""
    if not may_follow(network, origin, end):
        return None
    vehicle = network.kinds[kind]
    first, second = network.stops[origin], network.stops[end]
    loads = (first["load"], second["load"])
    if not fits(vehicle, sum(loads) if shares_room(first, second) else max(loads)):
        return None
    room = min(vehicle["capacity"], network.stops["load"][shares_room(network.stops, first)].sum())
    if first["pickup"]:
        return first["load"], max(first["load"], room - second["load"])
    if end and not second["pickup"]:
        return second["load"], max(second["load"], room - first["load"])
    return 0.0, 0.0


def _add_levels(
    model: mip.Model, network: Network, kind: int, origin: int, end: int, loads: tuple[float, float]
) -> list[tuple[Any, Any, float]]:
    """For each level worth driving on an arc: its binary, its load, and its hours."""
    arc = arc_between(network, origin, end)
    least, most = loads
    added = []
    for level in _levels(network, kind, origin, end, loads):
        cost = driving_cost(arc, rate_per_km(at_level(network, kind, arc, level), least))
        driven = model.add_var(var_type=mip.BINARY, obj=cost)
        load = least * driven
        if most > least:
            more = model.add_var(obj=cost_per_tonne(arc, network.per_tkm[kind, level]))
            model.add_constr(more <= (most - least) * driven)
            load += more
        added.append((driven, load, driving_hours(arc, network.pace[level])))
    return added


def _last_return(network: Network, kind: int) -> float:
    """The end of the shift or, if that is sooner, a time by which any route is over."""
    vehicle = network.kinds[kind]
    all_open = max(vehicle["start"], network.stops["earliest"].max())
    longest_route = all_open + network.service[kind].sum() + len(network.stops) * longest_hours(network)
    return float(min(vehicle["end"], longest_route))


def _add_vehicle(model: mip.Model, network: Network, vehicle: int, kind: int) -> tuple[list[Way], list[Any]]:
    """A vehicle's ways, and for each stop whether it visits; for the depot, whether it drives at all."""
    stops = network.stops
    size = len(stops)
    start = network.kinds[kind]["start"]
    service = network.service[kind]
    last_return = _last_return(network, kind)
    opens = np.maximum(stops["earliest"], start)
    closes = np.minimum(stops["latest"], last_return - service)
    first_departure = departure(stops, service, start)
    last_departure = closes + service
    last_departure[0] = first_departure[0]

    visits = [model.add_var(var_type=mip.BINARY, obj=network.kinds[kind]["per_route"])]
    visits += [model.add_var(var_type=mip.BINARY) for _ in range(1, size)]
    ways = []
    into = defaultdict(list)
    out_of = defaultdict(list)
    wait = defaultdict(list)  # by stop, terms that add up to the wait before service
    for origin, end in permutations(range(size), 2):
        loads = _load_range(network, kind, origin, end)
        ready = first_departure[origin]
        last = min(closes[end] - least_hours(network, kind, origin, end), last_departure[origin])
        if loads is None or opens[end] > closes[end] or ready > last:
            continue
        used = model.add_var(var_type=mip.BINARY)
        levels = _add_levels(model, network, kind, origin, end, loads)
        for driven, load, hours in levels:
            ways.append(Way(vehicle, origin, end, driven, load))
            wait[end].append(-hours * driven)
        model.add_constr(xsum(driven for driven, _, _ in levels) == used)
        delay = model.add_var()  # of the departure, past the earliest; its bound is this arc's big-M
        model.add_constr(delay <= (last - ready) * used)
        wait[end].append(-ready * used - delay)
        wait[origin].append((ready - service[origin]) * used + delay)
        into[end].append(used)
        out_of[origin].append(used)

    duration = model.add_var(obj=network.kinds[kind]["per_hour"])
    model.add_constr(duration <= max(last_return - start, 0) * visits[0])
    wait[0].append(1 * duration)
    for stop in range(size):
        model.add_constr(xsum(into[stop]) == visits[stop])
        model.add_constr(xsum(out_of[stop]) == visits[stop])
        if wait[stop]:
            model.add_constr(xsum(wait[stop]) >= 0)
    return ways, visits


def _link(model: mip.Model, network: Network, ways: list[Way]) -> bool:
    """Each stop is served once, loads flow, and no cycle avoids the depot. False if a stop has no arc."""
    size = len(network.stops)
    into = defaultdict(list)
    out_of = defaultdict(list)
    between = defaultdict(list)
    for way in ways:
        into[way.end].append(way)
        out_of[way.origin].append(way)
        between[way.origin, way.end].append(way.driven)
    if not all(into[stop] and out_of[stop] for stop in range(size)):
        return False
    # A unit for each stop flows out of the depot. Unlike time and load, it cannot be zero round a cycle.
    flows = {(origin, end): model.add_var() for origin, end in between if end}
    for (origin, end), flow in flows.items():
        stops_to_come = size - 2 if origin else size - 1
        model.add_constr(flow <= stops_to_come * xsum(between[origin, end]))
        if origin > end and (end, origin) in between:
            model.add_constr(xsum(between[origin, end] + between[end, origin]) <= 1)
    for stop in range(1, size):
        model.add_constr(xsum(way.driven for way in into[stop]) == 1)
        load_in = xsum(way.load for way in into[stop])
        load_out = xsum(way.load for way in out_of[stop])
        model.add_constr(load_out - load_in == load_change(network.stops[stop]))
        flow_in = xsum(flow for (_, end), flow in flows.items() if end == stop)
        flow_out = xsum(flow for (origin, _), flow in flows.items() if origin == stop)
        model.add_constr(flow_in - flow_out == 1)
    return True


def _break_symmetry(model: mip.Model, kinds: list[int], visits: list[list[Any]]) -> None:
    """Of two equal vehicles, the second serves a stop only if the first serves a lower one."""
    for second in (v for v in range(1, len(kinds)) if kinds[v] == kinds[v - 1]):
        model.add_constr(visits[second][0] <= visits[second - 1][0])
        for stop in range(1, len(visits[second])):
            model.add_constr(visits[second][stop] <= xsum(visits[second - 1][1:stop]))


def _overload(network: Network, tour: Tour) -> list[int]:
    """A tour's deliveries or its pickups, if they do not fit."""
    for pickup in (False, True):
        stops = [stop for stop in tour.stops if network.stops["pickup"][stop] == pickup]
        if not fits(network.kinds[tour.kind], network.stops["load"][stops].sum()):
            return stops
    return []


def _forbid(model: mip.Model, network: Network, tour: Tour, ways: list[Way], visits: list[Any]) -> None:
    """Keep one vehicle from a tour: from its stops in any order if they are too heavy."""
    if too_heavy := _overload(network, tour):
        model.add_constr(xsum(visits[stop] for stop in too_heavy) <= len(too_heavy) - 1)
    else:
        arcs = set(pairwise([0, *tour.stops, 0]))
        model.add_constr(xsum(way.driven for way in ways if (way.origin, way.end) in arcs) <= len(arcs) - 1)


def _traced(driven: list[Way], kinds: list[int]) -> list[Tour]:
    following = {way.origin: way.end for way in driven}
    tours = []
    for first in driven:
        if first.origin == 0:
            stops = [first.end]
            while following[stops[-1]]:
                stops.append(following[stops[-1]])
            tours.append(Tour(kinds[first.vehicle], tuple(stops)))
    return tours


def _tours(
    network: Network, kinds: list[int], forbidden: list[Tour], deadline: float
) -> tuple[list[Tour], float]:
    """The best plan found, if any, and the bound."""
    model = new_model(HIGHS)
    ways = []
    visits = []
    for vehicle, kind in enumerate(kinds):
        vehicle_ways, vehicle_visits = _add_vehicle(model, network, vehicle, kind)
        for tour in forbidden:
            if tour.kind == kind:
                _forbid(model, network, tour, vehicle_ways, vehicle_visits)
        ways += vehicle_ways
        visits.append(vehicle_visits)
    if not _link(model, network, ways):
        return [], inf
    _break_symmetry(model, kinds, visits)
    vehicles_used = model.add_var(var_type=mip.INTEGER, lb=1)  # to branch on
    model.add_constr(xsum(by_stop[0] for by_stop in visits) == vehicles_used)
    chosen, bound = solve_integer(model, [way.driven for way in ways], deadline)
    return _traced([ways[n] for n in chosen or ()], kinds), bound


def solve(network: Network, budget: Budget) -> Outcome:
    """The optimum or, if the time runs out, any plan found with a valid bound.

    The solver's tolerance is wider than ours. A tour that it lets pass by a hair is forbidden, and
    the model is solved again.
    """
    from .speeds import speeds_of  # the helper needs this module, but not numba

    size = len(network.stops)
    kinds = np.repeat(np.arange(len(network.kinds)), network.kinds["count"]).tolist()  # of each vehicle
    repair = "use --method exact or search"
    limits.check("--method milp", len(kinds) * size**2 * len(network.pace), MOST_BINARIES, "binaries", repair)
    forbidden: list[Tour] = []
    bound = -inf
    while True:
        tours, new_bound = in_helper(budget, _tours, network, kinds, forbidden) or ([], -inf)
        bound = max(bound, new_bound)
        if not tours:
            return Outcome([], size - 1, inf, bound)
        costs = [inf if _overload(network, tour) else speeds_of(network, tour)[0] for tour in tours]
        if inf not in costs:
            return Outcome(tours, 0, sum(costs), bound)
        forbidden += [tour for tour, cost in zip(tours, costs, strict=True) if cost == inf]
