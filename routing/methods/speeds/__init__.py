"""The cheapest speeds, departure and breaks for a fixed order of stops.

Usually each arc's own best speed keeps every time, and that is the answer. Otherwise speeds are
first let vary continuously, which makes the cost still to come a convex function of the time, for
each stop. Those functions guide a greedy choice of levels, and then prune wider sweeps of labels.
A sweep goes along the route, and keeps at each stop the schedules that no other schedule beats.
"""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats

from ...plans import Timing
from ..arcs import closing_time, path_of
from ..clock import (
    Clock,
    arrived,
    best_departure,
    first_clock,
    has_hour_limits,
    may_need_break,
    no_worse,
    served,
    store_clock,
    stored_clock,
    takes_breaks,
)
from ..network import Index, Network, NumberedRoute, dtype_of
from ..runtime.compiling import entry, inlined, kernel, run_kernel, sort_by
from .bounds import BEST_TIME, PRECISION, SERVICE, SLOWEST, Outlook, by_hours, by_windows, outlook_of
from .options import OPTION, REST, Options, drive_choice, options_of

MOST_LABELS = 20_000  # at a stop; past it, the most promising are kept
WIDENING = 50  # each sweep keeps so many times the labels of the one before
BREAK_LABELS = 6  # the fewest where breaks are to be placed, which no greedy choice does well
TOP_SPEED_LABELS = 200  # for finding any breaks at all that keep the times


class Label(Clock):
    """A schedule up to one stop."""

    cost: float  # of the driving so far
    bound: float  # on the cost of the whole route
    parent: int
    option: Index
    rest: Index


LABEL = dtype_of(Label)
RIVALS = 100  # a label is compared with so many of those kept; keeping a beaten one only costs time


@inlined
def _rank(made: Any, count: int, width: int, keys: Floats, order: Any) -> int:
    """Put the unbeaten labels first in `order`, by their bounds, and return at least how many they are."""
    if width == 1:
        order[0] = 0
        for n in range(count):
            if made[n].bound < made[order[0]].bound:
                order[0] = n
        return count
    for n in range(count):
        label = made[n]
        tie_break = label.cost + label.hours + label.stint + label.work  # so that none beats an earlier one
        keys[n] = label.ready + 1e-9 * tie_break
    sort_by(keys, order, count)
    least = np.inf
    kept = 0
    for n in range(count):
        place = order[n]
        label = made[place]
        beaten = False
        if label.cost >= least:
            for other in range(kept - 1, max(kept - RIVALS, 0) - 1, -1):
                if made[order[other]].cost <= label.cost and no_worse(made[order[other]], label):
                    beaten = True
                    break
        keys[place] = np.inf if beaten else label.bound
        if not beaten:
            least = min(least, label.cost)
            order[kept] = place
            kept += 1
    sort_by(keys, order, count)
    return kept


@kernel
def sweep(
    network: Network,
    vehicle_type: int,
    path: Any,
    options: Options,
    outlook: Outlook,
    ceiling: float,
    width: int,
    speeds: int,
    choice: Any,
) -> bool:
    """Put the cheapest choice under `ceiling`, if any, into `choice`. False if it may have missed it.

    So many labels as `width` go on from each stop, and each tries so many `speeds` from the fastest.
    """
    day = network.day
    vehicle = network.fleet[vehicle_type]
    limited = has_hour_limits(day, vehicle)
    labels = np.empty(1 + width * len(choice), LABEL)
    made = np.empty(2 * width * speeds, LABEL)
    keys = np.empty(len(made))
    order = np.empty(len(made), np.int64)
    store_clock(labels[0], vehicle, first_clock(vehicle), 0.0, 0.0)
    labels[0].cost = 0.0
    first = 0
    last = 1
    complete = True
    for arc in range(len(choice)):
        end = path[arc + 1]
        stop = network.stops[end]
        closing = closing_time(network, vehicle_type, end)
        left = len(choice) - 1 - arc
        figures = outlook.figures[left]
        by_time = outlook.by_time[left]
        by_driving = outlook.by_driving[left if limited else 0]
        count = 0
        for parent in range(first, last):
            for option in range(min(options.number[arc], speeds)):
                cost = labels[parent].cost + options.cost[arc, option]
                for rest in range(2 if takes_breaks(day, vehicle) and left else 1):
                    clock = arrived(
                        day, vehicle, stored_clock(labels[parent]), options.hours[arc, option], rest
                    )
                    clock = served(vehicle, clock, stop, network.service[vehicle_type, end], closing)
                    if clock.ready == np.inf:
                        continue
                    to_come = by_windows(day, vehicle, clock, by_time, figures[BEST_TIME])
                    if limited:
                        to_come = max(to_come, by_hours(day, vehicle, clock, by_driving, figures[SERVICE]))
                    if cost + to_come < ceiling:
                        new = made[count]
                        store_clock(new, vehicle, clock, figures[SLOWEST], figures[SERVICE])
                        new.cost = cost
                        new.bound = cost + to_come
                        new.parent = parent
                        new.option = option
                        new.rest = rest
                        count += 1
                    if not may_need_break(vehicle, clock, figures[SLOWEST], figures[SERVICE]):
                        break
        if count == 0:
            return complete
        first = last
        kept = _rank(made, count, width, keys, order)
        complete &= kept <= width
        for n in range(min(kept, width)):
            labels[last] = made[order[n]]
            last += 1
    for arc in range(len(choice) - 1, -1, -1):
        choice[arc, OPTION] = labels[first].option
        choice[arc, REST] = labels[first].rest
        first = labels[first].parent
    return complete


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
    path = path_of(network, route)
    cost, choice, _ = run_kernel(best_speeds, network, route.vehicle_type, path, most_labels, np.empty(0))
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
    arguments = (route.vehicle_type, path_of(network, route), MOST_LABELS, hours)
    cost, choice, departure = run_kernel(best_speeds, network, *arguments)
    if cost == np.inf:
        cost, choice, departure = run_kernel(best_speeds, _lenient(network, route, hours), *arguments)
    places = np.flatnonzero(choice[:, REST]).tolist() if cost < np.inf else []
    return Timing(round(float(departure), 12), _needed_breaks(network, route, hours, places))
