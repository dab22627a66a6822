"""Completion bounds: the least that the start of a route can add to a label's reduced cost.

The bounds come from dynamic programming on a relaxed problem. Load and time are rounded to steps, in the
route's favour. A route may visit a stop twice, unless that stop is among the neighbours of every stop in
between (the ng-routes of Baldacci, Mingozzi and Roberti, 2011). Breaks, range, pallets, volume and limits on
hours are left out.

A memory is a set of a stop's neighbours, held as bits: those that the label has visited, and that the start
of the route must therefore avoid.
"""

from math import gcd
from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import (
    arc_between,
    at_level,
    driving_cost,
    fastest_level,
    has_collections,
    heaviest_load,
    may_follow,
    rate_per_km,
    serves,
    shares_room,
)
from ..clock import is_flexible
from ..network import Network
from ..runtime.compiling import allocation_free, entry, inlined

WITH_PAY = 0  # the first table of bounds counts the pay by the hour, and the second does not
WITHOUT_PAY = 1


class Resolution(NamedTuple):
    """The size of a table of bounds."""

    remembered: int  # the number of neighbours of each stop
    cells: int  # the number of steps of load times the number of steps of time


class Bounds(NamedTuple):
    """The completion bounds of one vehicle type.

    `table[hourly, stop, memory, load, time]` is the bound for a label at `stop` that has `load` steps of
    load, and is due `time` steps after the shift starts. `hourly` is WITH_PAY or WITHOUT_PAY. The second
    table exists only if waiting can cost pay.
    """

    table: Any
    neighbours: Any  # by stop, the stops that its memory refers to
    weight: Any  # each stop's load in steps, rounded down
    tonnes: float  # the size of a step of load
    hours: float  # the size of a step of time; the last step stands for no deadline
    least_tonne_cost: float  # the least that a tonne can cost over a route, which is zero or negative


def _load_step(loads: Floats, capacity: float, steps: int) -> float:
    """Return the tonnes in a step: the loads' common divisor if `steps` suffice for it, or else more."""
    common = gcd(*np.round(loads * 1000).astype(int).tolist()) / 1000
    return common if common and common * (steps - 1) >= capacity else max(capacity / (steps - 1), 1e-6)


def nearest(network: Network, count: int) -> Any:
    """Return the `count` nearest other customers of each stop."""
    apart = np.minimum(network.km, network.km.T)
    apart[:, 0] = np.nan  # NaN sorts last
    np.fill_diagonal(apart, np.nan)
    return np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :count])


def empty_bounds(network: Network, vehicle_type: int, resolution: Resolution) -> Bounds:
    """Choose the steps of load and time, and return bounds with a table for `fill_layer` to fill."""
    stops = network.stops
    vehicle = network.fleet[vehicle_type]
    times = np.r_[stops["latest"], vehicle["end"]] - vehicle["start"]
    span = times.max(initial=0, where=np.isfinite(times))
    capacity = min(vehicle["capacity"], heaviest_load(stops))
    most_load_steps = int(resolution.cells**0.5 * 0.7) if span else min(resolution.cells, 256)
    tonnes = _load_step(stops["load"], capacity, most_load_steps)
    load_steps = int(capacity / tonnes + 1e-6) + 1
    time_steps = int(np.clip(resolution.cells // load_steps, 8, 512)) if span else 2
    neighbours = nearest(network, min(resolution.remembered, len(stops) - 2))
    paid_to_wait = vehicle["per_hour"] > 0 and (stops["earliest"] > vehicle["start"]).any()
    if is_flexible(network.day):  # a later departure may save the wait
        paid_to_wait = False
    shape = (2 if paid_to_wait else 1, len(stops), 1 << neighbours.shape[1], load_steps, time_steps)
    longest = np.where(np.isfinite(network.km), network.km, 0).max(axis=1).sum()
    return Bounds(
        table=np.empty(shape, np.float32),
        neighbours=neighbours,
        weight=(stops["load"] / tonnes + 1e-9).astype(np.int64),
        tonnes=float(tonnes),
        hours=float(span / (time_steps - 2) * (1 + 1e-9)) if span else 1.0,
        least_tonne_cost=float(min(network.per_tkm[vehicle_type].min(), 0) * longest),
    )


@inlined
def step_of(bounds: Bounds, hours: float) -> int:
    """Return the step of a time that is `hours` after the start of the shift, rounded up."""
    return int(min(max(np.ceil(hours / bounds.hours), 0), bounds.table.shape[4] - 1))


@inlined
def memory_of(bounds: Bounds, stop: int, visited: int) -> int:
    """Return the memory at `stop` of a label whose stops are the bits of `visited`."""
    memory = 0
    for n in range(bounds.neighbours.shape[1]):
        memory |= (visited >> bounds.neighbours[stop, n] & 1) << n
    return memory


@inlined
def _remembered(bounds: Bounds, stop: int, memory: int) -> int:
    """Return the bits of the stops in a memory, and of `stop` itself. This reverses `memory_of`."""
    visited = 1 << stop
    for n in range(bounds.neighbours.shape[1]):
        visited |= (memory >> n & 1) << bounds.neighbours[stop, n]
    return visited


@inlined
def _lower(row: Any, source: Any, cost: Any) -> None:
    """Lower each item of `row` to the item of `source` plus `cost`, where that is less."""
    for n in range(len(row)):
        row[n] = min(row[n], source[n] + cost)


@allocation_free
def _relax(
    network: Network,
    vehicle_type: int,
    bounds: Bounds,
    duals: Floats,
    hourly: int,
    stop: int,
    load: int,
    again: bool,
) -> None:
    """Compute a stop's bounds at one step of load, from the bounds of the stops that can come before it.

    A start of a route that avoids the stops of one memory also avoids those of any subset. So an arc is tried
    only with the memories that hold all the stops which its origin forgets, and the smaller memories take
    their bounds from those. With `again`, only origins at the same step of load are tried.
    """
    vehicle = network.fleet[vehicle_type]
    here = network.stops[stop]
    table = bounds.table[hourly]
    steps = table.shape[3]
    per_hour = vehicle.per_hour if hourly == WITH_PAY else 0.0
    first = step_of(bounds, here.earliest - vehicle.start)
    last = step_of(bounds, here.latest - vehicle.start)
    for origin in range(len(network.stops)):
        before = network.stops[origin]
        load_before = bounds.weight[origin] + (load if shares_room(before, here) else 0)
        if load_before >= table.shape[2] or (again and load_before != load):
            continue
        if not may_follow(network, origin, stop):
            continue
        if not here.pickup:
            least_load, most_load = load * bounds.tonnes * (1 - 1e-8), vehicle.capacity
        elif before.pickup:
            least_load, most_load = before.load, vehicle.capacity
        else:
            least_load, most_load = 0.0, vehicle.capacity if has_collections(network.day) else 0.0
        arc = arc_between(network, origin, stop)
        service = network.service[vehicle_type, origin]
        fixed = per_hour * service - duals[origin]
        if before.pickup:
            fixed += bounds.least_tonne_cost * before.load
        forgotten = memory_of(bounds, stop, ~_remembered(bounds, origin, -1))
        cheapest = np.inf
        for level in range(fastest_level(arc), -1, -1):
            drive = at_level(network, vehicle_type, arc, level)
            rate = rate_per_km(drive, least_load if drive.per_tkm > 0 else most_load)
            driving = driving_cost(arc, rate) + per_hour * drive.hours
            if rate == np.inf or driving >= cheapest:
                continue
            cheapest = driving
            cost = np.float32(driving + fixed)
            hours = drive.hours + service
            shift = int(min(hours / bounds.hours, steps))
            low = max(first, shift)
            for memory in range(forgotten, table.shape[1]):
                if memory & forgotten != forgotten:
                    continue
                visited = _remembered(bounds, stop, memory)
                if visited >> origin & 1:
                    continue
                row = table[stop, memory, load]
                source = table[origin, memory_of(bounds, origin, visited), load_before]
                _lower(row[low : min(last + 1, steps - 1)], source[low - shift :], cost)
                if last == steps - 1:
                    row[last] = min(row[last], source[last] + cost)
    for memory in range(table.shape[1] - 1, -1, -1):
        row = table[stop, memory, load]
        for step in range(last + 1, steps):
            row[step] = row[last]
        for n in range(bounds.neighbours.shape[1]):
            if not memory >> n & 1:
                _lower(row, table[stop, memory | 1 << n, load], np.float32(0))


@entry
def fill_layer(
    network: Network, vehicle_type: int, bounds: Bounds, duals: Floats, hourly: int, pickups: bool, load: int
) -> None:
    """Compute the bounds of all pickups, or of all deliveries, at one step of load.

    The layers with more load must already be filled. A stop whose load rounds to zero steps depends on its
    own layer, so the layer is computed once more for each such stop.
    """
    light = 0
    for stop in range(1, len(network.stops)):
        if network.stops[stop].pickup == pickups and bounds.weight[stop] == 0:
            light += 1
    for sweep in range(light + 1):
        heaviest = 0 if 0 < sweep < light else load
        for stop in range(1, len(network.stops)):
            in_layer = network.stops[stop].pickup == pickups and bounds.weight[stop] <= heaviest
            if in_layer and serves(network.day, vehicle_type, stop):
                _relax(network, vehicle_type, bounds, duals, hourly, stop, load, sweep > 0)
