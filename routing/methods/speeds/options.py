"""The speeds that are worth driving on each arc of a path, and the cost of a choice among them."""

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
from ..clock import Clock, after_drive, after_service, first_clock
from ..network import Network
from ..runtime.compiling import allocation_free, inlined, kernel

# A choice has a row for each arc, with the index of its option, and 1 if a break ends the arc.
OPTION, REST = range(2)


class Options(NamedTuple):
    """The speeds worth driving on each arc. Each option is slower than the one before, and costs less."""

    number: Any  # by arc, the number of options
    unhurried: Any  # by arc, the cheapest option including pay, which is best if no deadline binds
    level: Any  # by arc and option, as are the last two fields
    hours: Floats
    cost: Floats  # the cost of the driving, without pay


@inlined
def _delivered(network: Network, path: Any, first: int) -> float:
    """Return the tonnes that leave the depot on the trip whose first stop is `path[first]`."""
    load = 0.0
    for position in range(first, len(path)):
        if network.stops[path[position]].depot:
            break
        load += dropped(network.stops[path[position]])
    return load


@kernel
def options_of(network: Network, vehicle_type: int, path: Any, given_hours: Floats) -> Options:
    """Return the options of a path. With `given_hours`, each arc has one option, which costs nothing."""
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
    for position in range(arcs):
        load += load_change(network.stops[path[position]])
        if network.stops[path[position]].depot:
            load = _delivered(network, path, position + 1)
        arc = arc_between(network, path[position], path[position + 1])
        hours = options.hours[position]
        cost = options.cost[position]
        least = np.inf
        count = 0
        unhurried = 0
        for level in range(fastest_level(arc), -1, -1):
            drive = at_level(network, vehicle_type, arc, level)
            rate = rate_per_km(drive, load)
            if rate < least and arc.km < np.inf and (arc.km > 0 or count == 0):
                least = rate
                options.level[position, count] = level
                hours[count] = drive.hours
                cost[count] = driving_cost(arc, rate)
                if cost[unhurried] - cost[count] > per_hour * (drive.hours - hours[unhurried]):
                    unhurried = count
                count += 1
        if len(given_hours):
            count = 1
            unhurried = 0
            hours[0] = given_hours[position]
            cost[0] = 0.0
        options.number[position] = count
        options.unhurried[position] = unhurried
    return options


@allocation_free
def drive_choice(
    network: Network, vehicle_type: int, path: Any, options: Options, choice: Any
) -> tuple[float, float, Clock]:
    """Return a choice's cost, its hours of waits and breaks, and its clock at the end of the route.

    The cost is infinite if the choice breaks a rule of time.
    """
    vehicle = network.fleet[vehicle_type]
    clock = first_clock(vehicle)
    cost = vehicle.per_route
    working = 0.0
    for arc in range(len(choice)):
        end = path[arc + 1]
        driving = options.hours[arc, choice[arc, OPTION]]
        service = network.service[vehicle_type, end]
        clock = after_drive(network.day, vehicle, clock, driving, choice[arc, REST])
        clock = after_service(
            vehicle, clock, network.stops[end], service, closing_time(network, vehicle_type, end)
        )
        if clock.ready == np.inf:
            return np.inf, np.inf, clock
        cost += options.cost[arc, choice[arc, OPTION]]
        working += driving + service
    return cost + vehicle.per_hour * clock.hours, clock.hours - working, clock
