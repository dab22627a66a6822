"""The cheapest speeds, departure and breaks for a fixed order of stops.

Usually each arc's own best speed keeps every time, and that is the answer. Otherwise speeds are
first let vary continuously, which makes the cost still to come a convex function of the time, for
each stop. Those functions guide a greedy choice of levels, and then prune wider sweeps of labels.
"""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats

from ...plans import Timing
from ..arcs import path_of
from ..clock import arrived, best_departure, first_clock, may_need_break, served, takes_breaks
from ..network import Network, NumberedRoute
from ..runtime.compiling import entry
from .bounds import outlook_of
from .cost_curves import PRECISION
from .options import OPTION, REST, drive_choice, options_of
from .sweep import sweep

MOST_LABELS = 20_000  # at a stop; past it, the most promising are kept
WIDENING = 50  # each sweep keeps so many times the labels of the one before
BREAK_LABELS = 6  # the fewest where breaks are to be placed, which no greedy choice does well
TOP_SPEED_LABELS = 200  # for finding any breaks at all that keep the times


@entry
def best_speeds(
    network: Network, vehicle_type: int, path: Any, most_labels: int, given_hours: Floats
) -> tuple[float, Any, float]:
    """The cost of a path from depot to depot, infinite if nothing keeps its times; the choice; the departure.

    The choice has each arc's level, and whether a break ends it. `given_hours` may fix the speeds.
    """
    vehicle = network.fleet[vehicle_type]
    options = options_of(network, vehicle_type, path, given_hours)
    choice = np.empty((len(path) - 1, 2), np.int64)
    for arc in range(len(choice)):
        if options.number[arc] == 0:
            return np.inf, choice, vehicle.start
        choice[arc, OPTION] = options.unhurried[arc]
        choice[arc, REST] = 0
    cost, idle, clock = drive_choice(network, vehicle_type, path, options, choice)
    if cost == np.inf or vehicle.per_hour * idle > PRECISION:
        if cost == np.inf:
            for arc in range(len(choice)):
                choice[arc, OPTION] = 0
            cost, idle, clock = drive_choice(network, vehicle_type, path, options, choice)
        has_breaks = takes_breaks(network.day, vehicle)
        if cost == np.inf and not has_breaks:
            return cost, choice, vehicle.start
        outlook = outlook_of(network, vehicle_type, path, options)
        width = BREAK_LABELS if has_breaks else 1
        while True:  # each narrow sweep lowers the ceiling for the next
            at_top_speed = cost == np.inf
            ceiling = np.inf if at_top_speed else cost - PRECISION * abs(cost)
            labels = TOP_SPEED_LABELS if at_top_speed else width
            speeds = 1 if at_top_speed else options.hours.shape[1]
            complete = sweep(network, vehicle_type, path, options, outlook, ceiling, labels, speeds, choice)
            cost, idle, clock = drive_choice(network, vehicle_type, path, options, choice)
            if cost == np.inf:
                return cost, choice, vehicle.start
            if not at_top_speed:
                if complete or width >= most_labels:
                    break
                width = min(WIDENING * width, most_labels)
    for arc in range(len(choice)):
        choice[arc, OPTION] = options.level[arc, choice[arc, OPTION]]
    return cost, choice, best_departure(vehicle, clock)


def speeds_of(network: Network, route: NumberedRoute, most_labels: int = MOST_LABELS) -> tuple[float, Any]:
    """A route's cost at its best speeds, and the level of each arc. Only its times are checked."""
    cost, choice, _ = best_speeds(
        network, route.vehicle_type, path_of(network, route), most_labels, np.empty(0)
    )
    return float(cost), choice[:, OPTION]


def _lenient(network: Network, route: NumberedRoute, hours: Floats) -> Network:
    """With no limit on hours, and each window open until the route gets there."""
    fleet = network.fleet.copy()
    for name in ("end", "longest", "most_driving"):
        fleet[name] = np.inf
    stops = network.stops.copy()
    vehicle = fleet[route.vehicle_type]
    clock = first_clock(vehicle)
    for stop, driving in zip(route.stops, hours, strict=False):
        service = network.service[route.vehicle_type, stop]
        if service > vehicle["work_after"]:  # no break can mend that
            break
        rest = arrived(network.day, vehicle, clock, driving, 0).work + service > vehicle["work_after"]
        clock = arrived(network.day, vehicle, clock, driving, int(rest))
        stops["latest"][stop] = max(stops["latest"][stop], clock.ready + PRECISION)
        clock = served(vehicle, clock, stops[stop], service, np.inf)
    return network._replace(fleet=fleet, stops=stops)


def _needed_breaks(
    network: Network, route: NumberedRoute, hours: Floats, places: list[int]
) -> tuple[int, ...]:
    """Of the places with a break, those that the work calls for. A long wait is not called a break."""
    vehicle = network.fleet[route.vehicle_type]
    service = network.service[route.vehicle_type, path_of(network, route)[1:]]
    needed = []
    clock = first_clock(vehicle)
    for place, driving in enumerate(hours):
        clock = arrived(network.day, vehicle, clock, driving, 0)
        if place in places:
            following = next((later for later in places if later > place), len(hours))
            if may_need_break(
                vehicle, clock, hours[place + 1 : following + 1].sum(), service[place:following].sum()
            ):
                needed.append(place)
                clock = first_clock(vehicle)
        clock = clock._replace(work=clock.work + service[place])
    return tuple(needed)


def timing_of(network: Network, route: NumberedRoute, hours: Floats) -> Timing:
    """The departure and the breaks that make a route shortest, given the driving hours of each arc.

    If none keep its times, these break few rules: the evaluator then names those that are to blame.
    """
    fleet = network.fleet.copy()
    fleet["per_hour"] = 1.0
    network = network._replace(fleet=fleet)
    cost, choice, departure = best_speeds(
        network, route.vehicle_type, path_of(network, route), MOST_LABELS, hours
    )
    if cost == np.inf:
        lenient = _lenient(network, route, hours)
        cost, choice, departure = best_speeds(
            lenient, route.vehicle_type, path_of(network, route), MOST_LABELS, hours
        )
    places = np.flatnonzero(choice[:, REST]).tolist() if cost < np.inf else []
    return Timing(round(float(departure), 12), _needed_breaks(network, route, hours, places))
