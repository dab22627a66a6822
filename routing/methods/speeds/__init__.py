"""The cheapest speeds, departure and breaks for a fixed order of stops.

Usually the cheapest speed on each arc keeps every window, and is the answer. Otherwise the answer comes from
dynamic programming. A label is a schedule up to one stop. A sweep extends labels along the route, and keeps
at each stop those that no other label dominates.

`bounds` gives each label a lower bound on the cost of the whole route. The first sweep keeps only the labels
with the best bounds, and each wider sweep prunes by the cost that the last one found.
"""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats

from ...plans import Timing
from ..arcs import closing_time, path_of
from ..clock import (
    Clock,
    after_drive,
    after_service,
    best_departure,
    dominates,
    first_clock,
    has_hour_limits,
    may_need_break,
    store_clock,
    stored_clock,
    takes_breaks,
)
from ..network import Index, Network, NumberedRoute, dtype_of
from ..runtime.compiling import entry, inlined, kernel, run_kernel, sort_by
from .bounds import (
    BEST_TIME,
    PRECISION,
    SERVICE,
    SLOWEST,
    CostToGo,
    bound_by_hours,
    bound_by_windows,
    cost_to_go,
)
from .options import OPTION, REST, Options, drive_choice, options_of

MOST_LABELS = 20_000  # the most labels at a stop; beyond this, those with the best bounds are kept
WIDENING = 50  # each sweep keeps this many times as many labels as the sweep before
BREAK_LABELS = 6  # the width of the first sweep if there are breaks, which a greedy choice places badly
TOP_SPEED_LABELS = 200  # the width of the sweep that looks for any feasible breaks at top speed


class SpeedLabel(Clock):
    """A schedule up to one stop: its clock, its cost, and the choice that led to it."""

    cost: float  # the cost of the driving so far, without pay
    bound: float  # a lower bound on the cost of the whole route
    parent: int  # the index of the label at the previous stop
    option: Index  # the speed on the last arc, as an index into `Options`
    rest: Index  # 1 if a break ends the last arc


LABEL = dtype_of(SpeedLabel)
DOMINANCE_CHECKS = 100  # a label is compared with this many others; a missed dominance only costs time


@inlined
def _rank(made: Any, count: int, width: int, keys: Floats, order: Any) -> int:
    """Fill `order` with the indexes of the undominated labels, by rising bound, and return their number.

    If `width` is 1, only the best label is found, and the number includes the dominated labels.
    """
    if width == 1:
        order[0] = 0
        for n in range(count):
            if made[n].bound < made[order[0]].bound:
                order[0] = n
        return count
    for n in range(count):
        label = made[n]
        # The tie-break sorts a label before the labels that it dominates.
        tie_break = label.cost + label.hours + label.stint + label.work
        keys[n] = label.ready + 1e-9 * tie_break
    sort_by(keys, order, count)
    least = np.inf
    kept = 0
    for n in range(count):
        position = order[n]
        label = made[position]
        dominated = False
        if label.cost >= least:
            for other in range(kept - 1, max(kept - DOMINANCE_CHECKS, 0) - 1, -1):
                if made[order[other]].cost <= label.cost and dominates(made[order[other]], label):
                    dominated = True
                    break
        keys[position] = np.inf if dominated else label.bound
        if not dominated:
            least = min(least, label.cost)
            order[kept] = position
            kept += 1
    sort_by(keys, order, count)
    return kept


@kernel
def sweep(
    network: Network,
    vehicle_type: int,
    path: Any,
    options: Options,
    to_go: CostToGo,
    ceiling: float,
    width: int,
    speeds: int,
    choice: Any,
) -> bool:
    """Write the cheapest schedule that costs under `ceiling`, if there is one, into `choice`.

    At most `width` labels go on from each stop, and each tries the fastest `speeds` options. The result is
    False if labels were dropped for lack of width, so that the cheapest schedule may have been missed.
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
        figures = to_go.figures[left]
        by_time = to_go.by_time[left]
        by_driving = to_go.by_driving[left if limited else 0]
        count = 0
        for parent in range(first, last):
            for option in range(min(options.number[arc], speeds)):
                cost = labels[parent].cost + options.cost[arc, option]
                for rest in range(2 if takes_breaks(day, vehicle) and left else 1):
                    clock = after_drive(
                        day, vehicle, stored_clock(labels[parent]), options.hours[arc, option], rest
                    )
                    clock = after_service(vehicle, clock, stop, network.service[vehicle_type, end], closing)
                    if clock.ready == np.inf:
                        continue
                    remaining = bound_by_windows(day, vehicle, clock, by_time, figures[BEST_TIME])
                    if limited:
                        remaining = max(
                            remaining, bound_by_hours(day, vehicle, clock, by_driving, figures[SERVICE])
                        )
                    if cost + remaining < ceiling:
                        new = made[count]
                        store_clock(new, vehicle, clock, figures[SLOWEST], figures[SERVICE])
                        new.cost = cost
                        new.bound = cost + remaining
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
    """Return the cost, the choice and the departure of the cheapest schedule for a path.

    The cost is infinite if no schedule is feasible. The choice has a row for each arc, with its level and
    with 1 if a break ends it. If `given_hours` is not empty, it fixes each arc's hours of driving.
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
        to_go = cost_to_go(network, vehicle_type, path, options)
        width = BREAK_LABELS if has_breaks else 1
        while True:  # each narrow sweep lowers the ceiling for the next
            at_top_speed = cost == np.inf
            ceiling = np.inf if at_top_speed else cost - PRECISION * abs(cost)
            labels = TOP_SPEED_LABELS if at_top_speed else width
            speeds = 1 if at_top_speed else options.hours.shape[1]
            complete = sweep(network, vehicle_type, path, options, to_go, ceiling, labels, speeds, choice)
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
    """Return a route's cost at its best speeds, and each arc's level. Only the rules of time are checked."""
    path = path_of(network, route)
    cost, choice, _ = run_kernel(best_speeds, network, route.vehicle_type, path, most_labels, np.empty(0))
    return float(cost), choice[:, OPTION]


def _without_time_limits(network: Network, route: NumberedRoute, hours: Floats) -> Network:
    """Return the network with no limit on hours, and with each window open until the route gets there."""
    fleet = network.fleet.copy()
    for name in ("end", "max_duration", "max_driving"):
        fleet[name] = np.inf
    stops = network.stops.copy()
    vehicle = fleet[route.vehicle_type]
    clock = first_clock(vehicle)
    for stop, driving in zip(route.stops, hours, strict=False):
        service = network.service[route.vehicle_type, stop]
        if service > vehicle["break_after_work"]:  # no break can make such a long service lawful
            break
        work = after_drive(network.day, vehicle, clock, driving, 0).work + service
        rest = work > vehicle["break_after_work"]
        clock = after_drive(network.day, vehicle, clock, driving, int(rest))
        stops["latest"][stop] = max(stops["latest"][stop], clock.ready + PRECISION)
        clock = after_service(vehicle, clock, stops[stop], service, np.inf)
    return network._replace(fleet=fleet, stops=stops)


def _needed_breaks(
    network: Network, route: NumberedRoute, hours: Floats, positions: list[int]
) -> tuple[int, ...]:
    """Return the `positions` at which the rules need a break, so that a mere wait is not called a break."""
    vehicle = network.fleet[route.vehicle_type]
    service = network.service[route.vehicle_type, path_of(network, route)[1:]]
    needed = []
    clock = first_clock(vehicle)
    for position, driving in enumerate(hours):
        clock = after_drive(network.day, vehicle, clock, driving, 0)
        if position in positions:
            following = next((later for later in positions if later > position), len(hours))
            if may_need_break(
                vehicle, clock, hours[position + 1 : following + 1].sum(), service[position:following].sum()
            ):
                needed.append(position)
                clock = first_clock(vehicle)
        clock = clock._replace(work=clock.work + service[position])
    return tuple(needed)


def timing_of(network: Network, route: NumberedRoute, hours: Floats) -> Timing:
    """Return the departure and the breaks that make a route shortest, given each arc's hours of driving.

    If no timing is feasible, the result breaks few rules, so that the evaluator names the real causes.
    """
    fleet = network.fleet.copy()
    # With given hours the driving costs nothing, so the cheapest schedule is the shortest.
    fleet["per_hour"] = 1.0
    network = network._replace(fleet=fleet)
    arguments = (route.vehicle_type, path_of(network, route), MOST_LABELS, hours)
    cost, choice, departure = run_kernel(best_speeds, network, *arguments)
    if cost == np.inf:
        cost, choice, departure = run_kernel(
            best_speeds, _without_time_limits(network, route, hours), *arguments
        )
    positions = np.flatnonzero(choice[:, REST]).tolist() if cost < np.inf else []
    return Timing(round(float(departure), 12), _needed_breaks(network, route, hours, positions))
