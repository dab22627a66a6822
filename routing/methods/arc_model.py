"""The arc model of Molina, Eguia and Racero, corrected and tightened, in python-mip.

For each vehicle, a binary says that it drives an arc at a level, and a flow carries the load on it.
HiGHS solves it, several times faster than CBC. `docs/method.md` lists the departures from the paper.
"""

from collections import defaultdict
from itertools import permutations
from math import inf
from typing import Any, NamedTuple

import mip
import numpy as np
from mip import xsum

from coefficient_tables import limits

from .arcs import arc_between, least_hours
from .network import Network, Tour
from .runtime.budget import Budget, Outcome
from .runtime.solvers import new_model, solve_integer
from .runtime.worker import in_worker

MOST_BINARIES = 300_000


class Arc(NamedTuple):
    vehicle: int
    origin: int
    end: int
    driven: Any
    load: Any


def _levels(network: Network, kind: int, origin: int, end: int, loads: tuple[float, float]) -> list[int]:
    """Those under the limit, less any for which a faster one is as cheap at every load."""
    rates = network.per_km[kind, :, None] + network.per_tkm[kind, :, None] * np.array(loads)
    kept: list[int] = []
    for level in reversed(range(arc_between(network, origin, end).levels)):
        if rates[level, 0] < inf and not any((rates[faster] <= rates[level]).all() for faster in kept):
            kept.append(level)
    return kept if network.km[origin, end] > 0 else kept[:1]


def _load_range(network: Network, kind: int, origin: int, end: int) -> tuple[float, float] | None:
    """The least and the most that an arc can carry; None if no route can use it."""
    first, second, capacity = network.stops[origin], network.stops[end], network.kinds[kind]["capacity"]
    if (first["pickup"] and end and not second["pickup"]) or (
        not origin and second["pickup"] and not network.pickup_only
    ):
        return None
    together = (
        first["load"] + second["load"]
        if first["pickup"] == second["pickup"]
        else max(first["load"], second["load"])
    )
    if together > capacity:
        return None
    capacity = min(capacity, network.stops["load"][network.stops["pickup"] == first["pickup"]].sum())
    if first["pickup"]:
        return first["load"], max(first["load"], capacity - second["load"])
    return (
        (second["load"], max(second["load"], capacity - first["load"]))
        if end and not second["pickup"]
        else (0.0, 0.0)
    )


def _add_vehicle(model: mip.Model, network: Network, vehicle: int, kind: int) -> tuple[list[Arc], list[Any]]:
    """A vehicle's arcs, and for each stop whether it visits; for the depot, whether it drives at all."""
    stops, own, service, size = network.stops, network.kinds[kind], network.service[kind], len(network.stops)
    slowest = network.km.max(initial=0, where=np.isfinite(network.km)) * network.pace.max()
    end_h = min(own["end"], max(own["start"], stops["earliest"].max()) + service.sum() + size * slowest)
    opens, closes = np.maximum(stops["earliest"], own["start"]), np.minimum(stops["latest"], end_h - service)
    visits = [model.add_var(var_type=mip.BINARY, obj=own["per_route"] * (stop == 0)) for stop in range(size)]
    arcs, into, out_of, slack = list[Arc](), defaultdict(list), defaultdict(list), defaultdict(list)
    for i, j in permutations(range(size), 2):
        loads, ready, km = _load_range(network, kind, i, j), opens[i] + service[i], network.km[i, j]
        last = min(closes[j] - least_hours(network, kind, i, j), closes[i] + service[i] if i else ready)
        if loads is None or opens[j] > closes[j] or ready > last:
            continue
        used, ways = (
            model.add_var(var_type=mip.BINARY, obj=np.broadcast_to(network.toll, network.km.shape)[i, j]),
            [],
        )
        for level in _levels(network, kind, i, j, loads):
            driven = model.add_var(var_type=mip.BINARY, obj=km * network.per_km[kind, level])
            load = loads[0] * driven
            if loads[1] > loads[0]:
                load += (more := model.add_var(obj=km * network.per_tkm[kind, level]))
                model.add_constr(more <= (loads[1] - loads[0]) * driven)
            driven.obj += km * network.per_tkm[kind, level] * loads[0]
            ways.append(Arc(vehicle, i, j, driven, load))
            slack[j].append(-km * network.pace[level] * driven)
        model.add_constr(xsum(way.driven for way in ways) == used)
        delay = model.add_var()  # of the departure, past the earliest; its bound is this arc's big-M
        model.add_constr(delay <= (last - ready) * used)
        slack[j].append(-ready * used - delay)
        slack[i].append((ready - service[i]) * used + delay)
        into[j].append(used)
        out_of[i].append(used)
        arcs += ways
    duration = model.add_var(obj=own["per_hour"])
    model.add_constr(duration <= max(end_h - own["start"], 0) * visits[0])
    slack[0].append(1 * duration)
    for stop in range(size):
        model.add_constr(xsum(into[stop]) == visits[stop])
        model.add_constr(xsum(out_of[stop]) == visits[stop])
        if slack[stop]:  # its terms add up to the wait before service
            model.add_constr(xsum(slack[stop]) >= 0)
    return arcs, visits


def _link(model: mip.Model, network: Network, arcs: list[Arc]) -> bool:
    """Each stop is served once, loads flow, and no cycle avoids the depot. False if a stop has no arc."""
    size, into, out_of, between = len(network.stops), defaultdict(list), defaultdict(list), defaultdict(list)
    for arc in arcs:
        into[arc.end].append(arc)
        out_of[arc.origin].append(arc)
        between[arc.origin, arc.end].append(arc.driven)
    if not all(into[stop] and out_of[stop] for stop in range(size)):
        return False
    # A unit for each stop flows out of the depot. Unlike time and load, it cannot be zero round a cycle.
    visits = {pair: model.add_var() for pair in between if pair[1]}
    for pair, flow in visits.items():
        model.add_constr(flow <= (size - 1 - (pair[0] > 0)) * xsum(between[pair]))
        if pair[0] > pair[1] and pair[::-1] in between:
            model.add_constr(xsum(between[pair] + between[pair[::-1]]) <= 1)
    for stop in range(1, size):
        model.add_constr(xsum(arc.driven for arc in into[stop]) == 1)
        change = network.stops[stop]["load"] * (1 if network.stops[stop]["pickup"] else -1)
        model.add_constr(xsum(a.load for a in out_of[stop]) - xsum(a.load for a in into[stop]) == change)
        model.add_constr(
            xsum(flow * (1 if j == stop else -1) for (i, j), flow in visits.items() if stop in (i, j)) == 1
        )
    return True


def _break_symmetry(model: mip.Model, kinds: list[int], visits: list[list[Any]]) -> None:
    """Of two equal vehicles, the second serves a stop only if the first serves a lower one."""
    for second in (v for v in range(1, len(kinds)) if kinds[v] == kinds[v - 1]):
        model.add_constr(visits[second][0] <= visits[second - 1][0])
        for stop in range(1, len(visits[second])):
            model.add_constr(visits[second][stop] <= xsum(visits[second - 1][1:stop]))


def _tours(network: Network, kinds: list[int], deadline: float) -> tuple[list[Tour], float]:
    """The best plan found, if any, and the bound."""
    model, arcs, visits = new_model(mip.HIGHS), list[Arc](), []
    for vehicle, kind in enumerate(kinds):
        own, visited = _add_vehicle(model, network, vehicle, kind)
        arcs += own
        visits.append(visited)
    if not _link(model, network, arcs):
        return [], inf
    _break_symmetry(model, kinds, visits)
    model.add_constr(
        xsum(own[0] for own in visits) == model.add_var(var_type=mip.INTEGER, lb=1)
    )  # to branch on
    chosen, bound = solve_integer(model, [arc.driven for arc in arcs], deadline)
    following, tours = {arcs[n].origin: arcs[n].end for n in chosen or ()}, []
    for first in (arcs[n] for n in chosen or () if arcs[n].origin == 0):
        stops = [first.end]
        while following[stops[-1]]:
            stops.append(following[stops[-1]])
        tours.append(Tour(kinds[first.vehicle], tuple(stops)))
    return tours, bound


def solve(network: Network, budget: Budget) -> Outcome:
    from .speeds import speeds_of  # the worker needs this module, but not numba

    size, kinds = (
        len(network.stops),
        np.repeat(np.arange(len(network.kinds)), network.kinds["count"]).tolist(),
    )
    repair = "use --method exact or search"
    limits.check("--method milp", len(kinds) * size**2 * len(network.pace), MOST_BINARIES, "binaries", repair)
    tours, bound = in_worker(budget, _tours, network, kinds) or ([], -inf)
    cost = sum(speeds_of(network, tour)[0] for tour in tours) if tours else inf
    return Outcome(tours, 0, cost, bound) if cost < inf else Outcome([], size - 1, inf, bound)
