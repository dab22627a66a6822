"""Completion bounds: the least that the start of a route can add to a label's reduced cost.

They come from a relaxed problem, solved backwards like the labels. Load and time are rounded in the
route's favour, and a stop may come twice unless it stayed among the nearest of every stop between
(the ng-routes of Baldacci, Mingozzi and Roberti, 2011). Breaks, range, pallets, volume and limits on
hours are left out.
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


def nearest(network: Network, count: int) -> Any:
    """For each stop, so many others, the depot apart."""
    apart = np.minimum(network.km, network.km.T)
    apart[:, 0] = np.nan  # sorts last
    np.fill_diagonal(apart, np.nan)
    return np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :count])


def empty_bounds(network: Network, vehicle_type: int, resolution: Resolution) -> Bounds:
    """The steps of load and time, and a table for `fill_layer` to fill."""
    stops = network.stops
    vehicle = network.fleet[vehicle_type]
    times = np.r_[stops["latest"], vehicle["end"]] - vehicle["start"]
    span = times.max(initial=0, where=np.isfinite(times))
    capacity = min(vehicle["capacity"], heaviest_load(stops))
    most_load_steps = int(resolution.cells**0.5 * 0.7) if span else min(resolution.cells, 256)
    tonnes = _load_step(stops["load"], capacity, most_load_steps)
    load_steps = int(capacity / tonnes + 1e-6) + 1
    time_steps = int(np.clip(resolution.cells // load_steps, 8, 512)) if span else 2
    near = nearest(network, min(resolution.remembered, len(stops) - 2))
    paid_to_wait = vehicle["per_hour"] > 0 and (stops["earliest"] > vehicle["start"]).any()
    if is_flexible(network.day):  # a later departure may save the wait
        paid_to_wait = False
    shape = (2 if paid_to_wait else 1, len(stops), 1 << near.shape[1], load_steps, time_steps)
    longest = np.where(np.isfinite(network.km), network.km, 0).max(axis=1).sum()
    return Bounds(
        table=np.empty(shape, np.float32),
        near=near,
        weight=(stops["load"] / tonnes + 1e-9).astype(np.int64),
        tonnes=float(tonnes),
        hours=float(span / (time_steps - 2) * (1 + 1e-9)) if span else 1.0,
        least_carry=float(min(network.per_tkm[vehicle_type].min(), 0) * longest),
    )


@inlined
def step_of(bounds: Bounds, hours: float) -> int:
    """Rounded up."""
    return int(min(max(np.ceil(hours / bounds.hours), 0), bounds.table.shape[4] - 1))


@inlined
def memory_of(bounds: Bounds, stop: int, visited: int) -> int:
    """Which of the stops that `stop` remembers are among the bits of `visited`."""
    memory = 0
    for n in range(bounds.near.shape[1]):
        memory |= (visited >> bounds.near[stop, n] & 1) << n
    return memory


@inlined
def _remembered(bounds: Bounds, stop: int, memory: int) -> int:
    """The reverse of `memory_of`, with the stop itself."""
    visited = 1 << stop
    for n in range(bounds.near.shape[1]):
        visited |= (memory >> n & 1) << bounds.near[stop, n]
    return visited


@inlined
def _lower(row: Any, source: Any, cost: Any) -> None:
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
    """Work out a stop's bounds at one load, from those of the stops that can come before it.

    A start that suits one memory suits each part of it. So an arc is tried only with the memories that
    hold all the stops which its origin forgets, and the other memories take their bounds from those.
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
            fixed += bounds.least_carry * before.load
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
        for n in range(bounds.near.shape[1]):
            if not memory >> n & 1:
                _lower(row, table[stop, memory | 1 << n, load], np.float32(0))


@entry
def fill_layer(
    network: Network, vehicle_type: int, bounds: Bounds, duals: Floats, hourly: int, pickups: bool, load: int
) -> None:
    """Stops whose load rounds to nothing lead to the same layer, which is then relaxed again for each."""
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
