"""Completion bounds: the least that the start of a route can add to a label's reduced cost.

They come from a relaxed problem, solved backwards like the labels. Load and time are rounded in the
route's favour, and a stop may come twice unless it stayed among the nearest of every stop between
(the ng-routes of Baldacci, Mingozzi and Roberti, 2011).
"""

from math import gcd
from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..arcs import heaviest_load
from ..network import Network
from ..runtime.compiling import entry, inlined, lean, levels_allowed, toll_of


class Grain(NamedTuple):
    """How fine a table of bounds is."""

    remembered: int  # neighbours of each stop
    cells: int  # steps of load times steps of time


class Bounds(NamedTuple):
    """`table[hourly, stop, memory, load, time]`: with pay by the hour and, if that is apart, without."""

    table: Any
    near: Any  # the stops that each stop remembers
    weight: Any  # each stop's load, in steps
    tonnes: float  # a step of load
    hours: float  # a step of time; the last step stands for no limit
    least_carry: float  # the least, zero or negative, that a tonne can cost over a route


def _load_step(loads: Floats, capacity: float, steps: int) -> float:
    """The loads' common divisor, if that needs no more steps."""
    common = gcd(*np.round(loads * 1000).astype(int).tolist()) / 1000
    return common if common and common * (steps - 1) >= capacity else max(capacity / (steps - 1), 1e-6)


def empty_bounds(network: Network, kind: int, grain: Grain) -> Bounds:
    stops, vehicle, size = network.stops, network.kinds[kind], len(network.stops)
    heaviest = heaviest_load(stops)
    times = np.r_[stops["latest"], vehicle["end"]] - vehicle["start"]
    span = times.max(initial=0, where=np.isfinite(times))
    capacity = min(vehicle["capacity"], heaviest)
    tonnes = _load_step(
        stops["load"], capacity, int(grain.cells**0.5 * 0.7) if span else min(grain.cells, 256)
    )
    loads = int(capacity / tonnes + 1e-6) + 1
    steps = int(np.clip(grain.cells // loads, 8, 512)) if span else 2
    apart = np.minimum(network.km, network.km.T)
    apart[:, 0] = np.nan  # sorts last
    np.fill_diagonal(apart, np.nan)
    near = np.ascontiguousarray(
        np.argsort(apart, axis=1, kind="stable")[:, : min(grain.remembered, size - 2)]
    )
    hourly = 2 if vehicle["per_hour"] > 0 and (stops["earliest"] > vehicle["start"]).any() else 1
    longest = np.where(np.isfinite(network.km), network.km, 0).max(axis=1).sum()
    return Bounds(
        np.empty((hourly, size, 1 << near.shape[1], loads, steps), np.float32),
        near,
        (stops["load"] / tonnes + 1e-9).astype(np.int64),
        float(tonnes),
        float(span / (steps - 2) * (1 + 1e-9)) if span else 1.0,
        float(min(network.per_tkm[kind].min(), 0) * longest),
    )


@inlined
def step_of(bounds: Bounds, hours: float) -> int:
    """Rounded up."""
    return int(min(max(np.ceil(hours / bounds.hours), 0), bounds.table.shape[4] - 1))


@inlined
def memory_of(bounds: Bounds, stop: int, visited: int) -> int:
    memory = 0
    for n in range(bounds.near.shape[1]):
        memory |= (visited >> bounds.near[stop, n] & 1) << n
    return memory


@inlined
def may_precede(network: Network, origin: int, end: int) -> bool:
    if origin == end or network.km[origin, end] == np.inf:
        return False
    if network.stops[end].pickup:
        return origin > 0 or network.pickup_only
    return end == 0 or not network.stops[origin].pickup


@lean
def _relax(
    network: Network, kind: int, bounds: Bounds, duals: Floats, hourly: int, stop: int, load: int, again: bool
) -> None:
    """Work out a stop's bounds at one load, from those of the stops that can come before it."""
    vehicle, own, table = network.kinds[kind], network.stops[stop], bounds.table[hourly]
    per_hour, steps = vehicle.per_hour * (hourly == 0), table.shape[3]
    first, last = step_of(bounds, own.earliest - vehicle.start), step_of(bounds, own.latest - vehicle.start)
    for origin in range(len(network.stops)):
        before, km = network.stops[origin], network.km[origin, stop]
        then = bounds.weight[origin] + (load if before.pickup == own.pickup else 0)
        if then >= table.shape[2] or (again and then != load) or not may_precede(network, origin, stop):
            continue
        least_load = (
            (before.load if before.pickup else 0.0) if own.pickup else load * bounds.tonnes * (1 - 1e-8)
        )
        most_load = 0.0 if own.pickup and not before.pickup else vehicle.capacity
        fixed = toll_of(network, origin, stop) + per_hour * network.service[kind, origin] - duals[origin]
        fixed += bounds.least_carry * before.load * before.pickup
        cheapest = np.inf
        for level in range(levels_allowed(network, origin, stop) - 1, -1, -1):
            per_tkm = network.per_tkm[kind, level]
            rate = (
                network.per_km[kind, level]
                + per_tkm * (least_load if per_tkm > 0 else most_load)
                + per_hour * network.pace[level]
            )
            if rate >= cheapest:
                continue
            cheapest, cost = rate, np.float32(km * rate + fixed)
            hours = km * network.pace[level] + network.service[kind, origin]
            shift = int(min(hours / bounds.hours, steps))
            for memory in range(table.shape[1]):
                visited = 1 << stop
                for n in range(bounds.near.shape[1]):
                    visited |= (memory >> n & 1) << bounds.near[stop, n]
                if visited >> origin & 1:
                    continue
                row, source = (
                    table[stop, memory, load],
                    table[origin, memory_of(bounds, origin, visited), then],
                )
                low = max(first, shift)
                into, out_of = row[low : min(last + 1, steps - 1)], source[low - shift :]
                for n in range(len(into)):
                    into[n] = min(into[n], out_of[n] + cost)
                if last == steps - 1:
                    row[last] = min(row[last], source[last] + cost)
    for memory in range(table.shape[1]):
        for step in range(last + 1, steps):
            table[stop, memory, load, step] = table[stop, memory, load, last]


@entry
def fill_layer(
    network: Network, kind: int, bounds: Bounds, duals: Floats, hourly: int, pickups: bool, load: int
) -> None:
    """Stops whose load rounds to nothing lead to the same layer, which is then relaxed again for each."""
    light = 0
    for stop in range(1, len(network.stops)):
        light += network.stops[stop].pickup == pickups and bounds.weight[stop] == 0
    for sweep in range(light + 1):
        for stop in range(1, len(network.stops)):
            if network.stops[stop].pickup == pickups and bounds.weight[stop] <= (
                0 if 0 < sweep < light else load
            ):
                _relax(network, kind, bounds, duals, hourly, stop, load, sweep > 0)
