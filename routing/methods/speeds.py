"""The cheapest speeds for a fixed order of stops.

Usually each arc's own best level keeps every time, and that is the answer. Otherwise speeds are
first let vary continuously, which makes the cost still to come a convex function of the time, for
each stop. Those functions guide a greedy choice of levels, and then prune a sweep of labels that
keeps, at each stop, every schedule that is not beaten on both time and cost.
"""

from typing import Any, NamedTuple

import numpy as np

from ..problem import Floats
from .arcs import (
    arc_between,
    closing_time,
    departure,
    driving_cost,
    driving_hours,
    load_change,
    rate_per_km,
    waiting_hours,
)
from .cost_curves import PRECISION, before_arc, before_stop, cost_at
from .network import Network, Tour
from .runtime.compiling import entry, inlined, kernel, lean, sort_by

MOST_LABELS = 20_000  # at a stop; past it, the most promising are kept
WIDENING = 50  # each sweep keeps so many times the labels of the one before
DEPARTURE, COST, PARENT, OPTION, BOUND = range(5)  # what a label holds


class LevelOptions(NamedTuple):
    """By arc, the levels worth driving: from the fastest, each slower and cheaper than the last."""

    number: Any
    level: Any
    hours: Floats
    cost: Floats


@kernel
def _options(network: Network, kind: int, path: Any) -> LevelOptions:
    shape = (len(path) - 1, len(network.pace))
    options = LevelOptions(
        np.zeros(shape[0], np.int64), np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    )
    load = 0.0
    for stop in path:
        if not network.stops[stop].pickup:
            load += network.stops[stop].load
    for place in range(shape[0]):
        load += load_change(network.stops[path[place]])
        arc = arc_between(network, path[place], path[place + 1])
        least = np.inf
        count = 0
        for level in range(arc.levels - 1, -1, -1):
            rate = rate_per_km(network, kind, level, load)
            if rate < least and arc.km < np.inf and (arc.km > 0 or count == 0):
                least = rate
                options.level[place, count] = level
                options.hours[place, count] = driving_hours(arc, network.pace[level])
                options.cost[place, count] = driving_cost(arc, rate)
                count += 1
        options.number[place] = count
    return options


@lean
def _drive(
    network: Network, kind: int, path: Any, options: LevelOptions, choice: Any
) -> tuple[float, float, bool]:
    """The cost, infinite if late; the time of return; and whether it waits."""
    vehicle = network.kinds[kind]
    time = vehicle.start
    cost = vehicle.per_route
    waits = False
    for arc in range(len(choice)):
        end = path[arc + 1]
        arrival = time + options.hours[arc, choice[arc]]
        cost += options.cost[arc, choice[arc]] if arrival <= closing_time(network, kind, end) else np.inf
        waits |= waiting_hours(network.stops[end], arrival) > 0
        time = departure(network.stops[end], network.service[kind, end], arrival)
    return cost + vehicle.per_hour * (time - vehicle.start), time, waits


@kernel
def _to_come(network: Network, kind: int, path: Any, options: LevelOptions, horizon: float) -> list[Floats]:
    """From the last arc back: a lower bound on the cost after it, by the time of arrival."""
    vehicle = network.kinds[kind]
    last_return = min(vehicle.end, horizon)
    at_depot = np.empty((2, 2))
    at_depot[0, 0] = vehicle.start
    at_depot[0, 1] = vehicle.per_route
    at_depot[1, 0] = last_return
    at_depot[1, 1] = vehicle.per_route + vehicle.per_hour * (last_return - vehicle.start)
    curves = [at_depot]
    for arc in range(len(path) - 2, 0, -1):
        leaving = before_arc(curves[-1], options.hours[arc], options.cost[arc], options.number[arc])
        stop = network.stops[path[arc]]
        curves.append(before_stop(leaving, stop, network.service[kind, path[arc]], vehicle.start))
    return curves


@inlined
def _rank(made: Floats, count: int, width: int, order: Any) -> int:
    """Put the unbeaten labels first in `order`, by their bounds, and return how many they are."""
    if width == 1:
        order[0] = 0
        for n in range(count):
            if made[BOUND, n] < made[BOUND, order[0]]:
                order[0] = n
        return 1
    sort_by(made[DEPARTURE], order, count)
    least = np.inf
    kept = 0
    for label in order:
        if made[COST, label] < least:
            least = made[COST, label]
            kept += 1
        else:
            made[BOUND, label] = np.inf
    sort_by(made[BOUND], order, count)
    return kept


@kernel
def _sweep(
    network: Network,
    kind: int,
    path: Any,
    options: LevelOptions,
    curves: Any,
    ceiling: float,
    width: int,
    choice: Any,
) -> None:
    """Put the cheapest choice under `ceiling`, if there is one, into `choice`."""
    labels = [np.zeros((1, BOUND))]  # by stop, a row for each label, which needs its bound no longer
    labels[0][0, DEPARTURE] = network.kinds[kind].start
    for arc in range(len(choice)):
        end = path[arc + 1]
        before = labels[-1]
        made = np.empty((BOUND + 1, len(before) * options.number[arc]))  # a column for each label
        count = 0
        for parent in range(len(before)):
            for option in range(options.number[arc]):
                arrival = before[parent, DEPARTURE] + options.hours[arc, option]
                cost = before[parent, COST] + options.cost[arc, option]
                bound = cost + cost_at(curves[-1 - arc], arrival)
                if bound < ceiling and arrival <= closing_time(network, kind, end):
                    made[DEPARTURE, count] = departure(
                        network.stops[end], network.service[kind, end], arrival
                    )
                    made[COST, count] = cost
                    made[PARENT, count] = parent
                    made[OPTION, count] = option
                    made[BOUND, count] = bound
                    count += 1
        if count == 0:
            return
        order = np.empty(count, np.int64)
        kept = _rank(made, count, width, order)
        after = np.empty((min(kept, width), BOUND))
        for n in range(len(after)):
            for column in range(BOUND):
                after[n, column] = made[column, order[n]]
        labels.append(after)
    label = 0
    for arc in range(len(choice) - 1, -1, -1):
        choice[arc] = int(labels[arc + 1][label, OPTION])
        label = int(labels[arc + 1][label, PARENT])


@entry
def best_speeds(network: Network, kind: int, path: Any, most_labels: int) -> tuple[float, Any]:
    """The cost of a path from depot to depot, infinite if no speeds keep its times, and its levels."""
    options = _options(network, kind, path)
    per_hour = network.kinds[kind].per_hour
    choice = np.zeros(len(path) - 1, np.int64)  # at first the fastest
    unhurried = np.zeros(len(choice), np.int64)  # the best on each arc if no time binds
    for arc in range(len(choice)):
        if options.number[arc] == 0:
            return np.inf, choice
        for option in range(options.number[arc]):
            gain = options.cost[arc, unhurried[arc]] - options.cost[arc, option]
            if gain > per_hour * (options.hours[arc, option] - options.hours[arc, unhurried[arc]]):
                unhurried[arc] = option
    cost, _, waits = _drive(network, kind, path, options, unhurried)
    if cost < np.inf and not (waits and per_hour > 0):
        choice = unhurried
    else:
        cost, horizon, _ = _drive(network, kind, path, options, choice)
        if cost == np.inf:
            return cost, choice
        for arc in range(len(choice)):
            horizon += options.hours[arc, options.number[arc] - 1]
        curves = _to_come(network, kind, path, options, horizon)
        width = 1
        while width <= most_labels:  # each narrow sweep lowers the ceiling for the next
            _sweep(network, kind, path, options, curves, cost - PRECISION * abs(cost), width, choice)
            cost = _drive(network, kind, path, options, choice)[0]
            width = most_labels if width < most_labels < WIDENING * width else WIDENING * width
    for arc in range(len(choice)):
        choice[arc] = options.level[arc, choice[arc]]
    return cost, choice


def speeds_of(network: Network, tour: Tour, most_labels: int = MOST_LABELS) -> tuple[float, Any]:
    """A tour's cost at its best speeds, and the level of each arc."""
    cost, levels = best_speeds(network, tour.kind, np.array([0, *tour.stops, 0], np.int64), most_labels)
    return float(cost), levels
