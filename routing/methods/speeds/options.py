"""The speeds worth driving on each arc of a path, and what a choice among them costs."""

from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import (
    arc_between,
    at_level,
    closing_time,
    driving_cost,
    dropped,
    fastest_level,
    load_change,
    rate_per_km,
)
from ..clock import Clock, arrived, first_clock, served
from ..network import Network
from ..runtime.compiling import allocation_free, inlined, kernel

OPTION, REST = range(2)  # the columns of a choice: for each arc, its speed, and 1 for a break at its end


class Options(NamedTuple):
    """By arc: from the fastest, each slower and cheaper than the last."""

    number: Any
    unhurried: Any  # the best of them if no time binds
    level: Any
    hours: Floats
    cost: Floats


@inlined
def _delivered(network: Network, path: Any, first: int) -> float:
    """The tonnes that leave the depot for the trip whose first stop is at this place."""
    load = 0.0
    for place in range(first, len(path)):
        if network.stops[path[place]].depot:
            break
        load += dropped(network.stops[path[place]])
    return load


@kernel
def options_of(network: Network, vehicle_type: int, path: Any, given_hours: Floats) -> Options:
    """With `given_hours`, each arc has that one option, at no cost."""
    arcs = len(path) - 1
    shape = (arcs, len(network.pace) + 1)
    options = Options(
        np.empty(arcs, np.int64),
        np.empty(arcs, np.int64),
        np.empty(shape, np.int64),
        np.empty(shape),
        np.empty(shape),
    )
    per_hour = network.fleet[vehicle_type].per_hour
    load = 0.0
    for place in range(arcs):
        load += load_change(network.stops[path[place]])
        if network.stops[path[place]].depot:
            load = _delivered(network, path, place + 1)
        arc = arc_between(network, path[place], path[place + 1])
        hours = options.hours[place]
        cost = options.cost[place]
        least = np.inf
        count = 0
        unhurried = 0
        for level in range(fastest_level(arc), -1, -1):
            drive = at_level(network, vehicle_type, arc, level)
            rate = rate_per_km(drive, load)
            if rate < least and arc.km < np.inf and (arc.km > 0 or count == 0):
                least = rate
                options.level[place, count] = level
                hours[count] = drive.hours
                cost[count] = driving_cost(arc, rate)
                if cost[unhurried] - cost[count] > per_hour * (drive.hours - hours[unhurried]):
                    unhurried = count
                count += 1
        if len(given_hours):
            count = 1
            unhurried = 0
            hours[0] = given_hours[place]
            cost[0] = 0.0
        options.number[place] = count
        options.unhurried[place] = unhurried
    return options


@allocation_free
def drive_choice(
    network: Network, vehicle_type: int, path: Any, options: Options, choice: Any
) -> tuple[float, float, Clock]:
    """The cost, infinite if a time is not kept; the hours of waits and breaks; and the clock at the end."""
    vehicle = network.fleet[vehicle_type]
    clock = first_clock(vehicle)
    cost = vehicle.per_route
    working = 0.0
    for arc in range(len(choice)):
        end = path[arc + 1]
        driving = options.hours[arc, choice[arc, OPTION]]
        service = network.service[vehicle_type, end]
        clock = arrived(network.day, vehicle, clock, driving, choice[arc, REST])
        clock = served(vehicle, clock, network.stops[end], service, closing_time(network, vehicle_type, end))
        if clock.ready == np.inf:
            return np.inf, np.inf, clock
        cost += options.cost[arc, choice[arc, OPTION]]
        working += driving + service
    return cost + vehicle.per_hour * clock.hours, clock.hours - working, clock
