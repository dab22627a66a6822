"""The cheapest speeds for a fixed order of stops.

Usually each arc's own best level keeps every time, and that is the answer. Otherwise speeds are
first let vary continuously, which makes the cost still to come a convex function of the time, for
each stop. Those functions guide a greedy choice of levels, and then prune a sweep of labels that
keeps, at each stop, every schedule that is not beaten on both time and cost.
"""

from typing import Any, NamedTuple

import numpy as np

from ..problem import Floats
from .network import Network, Tour
from .runtime.compiling import entry, inlined, kernel, lean, levels_allowed, sort_by, toll_of

MOST_LABELS = 20_000  # at a stop; past it, the most promising are kept
PRECISION = 1e-9


class Options(NamedTuple):
    """By arc, the levels worth driving: from the fastest, each slower and cheaper than the last."""

    number: Any
    level: Any
    hours: Floats
    cost: Floats


@kernel
def _options(network: Network, kind: int, path: Any) -> Options:
    shape = (len(path) - 1, len(network.pace))
    options = Options(
        np.zeros(shape[0], np.int64), np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    )
    load = 0.0
    for stop in path:
        load += 0.0 if network.stops[stop].pickup else network.stops[stop].load
    for arc in range(shape[0]):
        origin, end = path[arc], path[arc + 1]
        load += network.stops[origin].load * (1 if network.stops[origin].pickup else -1)
        km, least, count = network.km[origin, end], np.inf, 0
        for level in range(levels_allowed(network, origin, end) - 1, -1, -1):
            rate = network.per_km[kind, level] + network.per_tkm[kind, level] * load
            if rate < least and km < np.inf and (km > 0 or count == 0):
                least, options.level[arc, count] = rate, level
                options.hours[arc, count] = km * network.pace[level]
                options.cost[arc, count] = km * rate + toll_of(network, origin, end)
                count += 1
        options.number[arc] = count
    return options


@inlined
def _latest(network: Network, kind: int, stop: int) -> float:
    return network.stops[stop].latest if stop else network.kinds[kind].end


@inlined
def _departure(network: Network, kind: int, stop: int, arrival: float) -> float:
    return max(arrival, network.stops[stop].earliest) + network.service[kind, stop]


@lean
def _drive(
    network: Network, kind: int, path: Any, options: Options, choice: Any
) -> tuple[float, float, bool]:
    """The cost, infinite if late; the time of return; and whether it waits."""
    vehicle = network.kinds[kind]
    time, cost, waits = vehicle.start, vehicle.per_route, False
    for arc in range(len(choice)):
        stop = path[arc + 1]
        time += options.hours[arc, choice[arc]]
        cost += options.cost[arc, choice[arc]] if time <= _latest(network, kind, stop) else np.inf
        waits |= time < network.stops[stop].earliest
        time = _departure(network, kind, stop, time)
    return cost + vehicle.per_hour * (time - vehicle.start), time, waits


@lean
def _value(curve: Floats, time: float) -> float:
    """A curve is rows of (time, cost): level before the first, and infinite after the last."""
    low, high = 0, len(curve) - 1
    if time >= curve[high, 0]:
        return curve[high, 1] if time <= curve[high, 0] + PRECISION else np.inf
    if time <= curve[0, 0]:
        return curve[0, 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle, 0] <= time else (low, middle)
    return curve[low, 1] + (curve[high, 1] - curve[low, 1]) * (time - curve[low, 0]) / (
        curve[high, 0] - curve[low, 0]
    )


@kernel
def _before_arc(curve: Floats, options: Options, arc: int) -> Floats:
    """From a curve of arrival to one of departure: its slopes merged with those of the options' hull."""
    hours, cost = options.hours[arc], options.cost[arc]
    hull, top = np.zeros(options.number[arc], np.int64), 0
    for new in range(1, len(hull)):
        while top > 0:
            a, b = hull[top - 1], hull[top]
            if (cost[b] - cost[a]) * (hours[new] - hours[b]) < (cost[new] - cost[b]) * (hours[b] - hours[a]):
                break
            top -= 1
        top += 1
        hull[top] = new
    merged, point = np.empty((len(curve) + top, 2)), 0
    for n in range(len(merged)):
        now, faster, later = hull[top], hull[max(top - 1, 0)], min(point + 1, len(curve) - 1)
        merged[n, 0], merged[n, 1] = curve[point, 0] - hours[now], curve[point, 1] + cost[now]
        by_speed = (cost[faster] - cost[now]) * (curve[later, 0] - curve[point, 0])
        if top > 0 and (
            later == point or by_speed < (curve[later, 1] - curve[point, 1]) * (hours[now] - hours[faster])
        ):
            top -= 1
        else:
            point = later
    return merged


@kernel
def _before_stop(curve: Floats, service: float, earliest: float, latest: float) -> Floats:
    """From a curve of departure to one of arrival."""
    last = min(latest + service, curve[-1, 0])
    first = min(max(earliest + service, curve[0, 0]), last)
    clipped, count = np.empty((len(curve) + 2, 2)), 1
    clipped[0, 0], clipped[0, 1] = first - service, _value(curve, first)
    for n in range(len(curve)):
        if first < curve[n, 0] < last:
            clipped[count, 0], clipped[count, 1] = curve[n, 0] - service, curve[n, 1]
            count += 1
    clipped[count, 0], clipped[count, 1] = last - service, _value(curve, last)
    return clipped[: count + 1]


@kernel
def _to_come(network: Network, kind: int, path: Any, options: Options, horizon: float) -> list[Floats]:
    """From the last arc back: a lower bound on the cost after it, by the time of arrival."""
    vehicle, end = network.kinds[kind], np.empty((2, 2))
    end[0, 0], end[0, 1] = vehicle.start, vehicle.per_route
    end[1, 0] = min(vehicle.end, horizon)
    end[1, 1] = vehicle.per_route + vehicle.per_hour * (end[1, 0] - vehicle.start)
    curves = [end]
    for arc in range(len(path) - 2, 0, -1):
        stop, leaving = network.stops[path[arc]], _before_arc(curves[-1], options, arc)
        curves.append(
            _before_stop(
                leaving, network.service[kind, path[arc]], max(stop.earliest, vehicle.start), stop.latest
            )
        )
    return curves


@kernel
def _sweep(
    network: Network,
    kind: int,
    path: Any,
    options: Options,
    curves: Any,
    ceiling: float,
    width: int,
    choice: Any,
) -> None:
    """Put the cheapest choice under `ceiling`, if there is one, into `choice`."""
    labels = [np.zeros((1, 4))]  # rows of departure, cost, parent and option
    labels[0][0, 0] = network.kinds[kind].start
    for arc in range(len(choice)):
        stop, before, count = path[arc + 1], labels[-1], 0
        made = np.empty((5, len(before) * options.number[arc]))  # the same, and the bound
        for parent in range(len(before)):
            for option in range(options.number[arc]):
                time, cost = (
                    before[parent, 0] + options.hours[arc, option],
                    before[parent, 1] + options.cost[arc, option],
                )
                bound = cost + _value(curves[-1 - arc], time)
                if bound < ceiling and time <= _latest(network, kind, stop):
                    made[0, count], made[1, count] = _departure(network, kind, stop, time), cost
                    made[2, count], made[3, count], made[4, count] = parent, option, bound
                    count += 1
        if count == 0:
            return
        order, least, kept = np.empty(count, np.int64), np.inf, 0
        if width > 1:
            sort_by(made[0], order, count)
            for place in order:
                if made[1, place] < least:
                    least, kept = made[1, place], kept + 1
                else:
                    made[4, place] = np.inf
            sort_by(made[4], order, count)
        else:
            order[0], kept = 0, 1
            for n in range(count):
                order[0] = n if made[4, n] < made[4, order[0]] else order[0]
        after = np.empty((min(kept, width), 4))
        for n in range(len(after)):
            for column in range(4):
                after[n, column] = made[column, order[n]]
        labels.append(after)
    label = 0
    for arc in range(len(choice) - 1, -1, -1):
        choice[arc], label = int(labels[arc + 1][label, 3]), int(labels[arc + 1][label, 2])


@entry
def best_speeds(network: Network, kind: int, path: Any, most_labels: int) -> tuple[float, Any]:
    """The cost of a path from depot to depot, infinite if no speeds keep its times, and its levels."""
    options, choice = _options(network, kind, path), np.zeros(len(path) - 1, np.int64)
    per_hour, own_best = network.kinds[kind].per_hour, np.zeros(len(choice), np.int64)
    for arc in range(len(choice)):
        if options.number[arc] == 0:
            return np.inf, choice
        for option in range(options.number[arc]):
            gain = options.cost[arc, own_best[arc]] - options.cost[arc, option]
            if gain > per_hour * (options.hours[arc, option] - options.hours[arc, own_best[arc]]):
                own_best[arc] = option
    cost, _, waits = _drive(network, kind, path, options, own_best)
    if cost < np.inf and not (waits and per_hour > 0):
        choice = own_best
    else:
        cost, horizon, _ = _drive(network, kind, path, options, choice)
        if cost == np.inf:
            return cost, choice
        for arc in range(len(choice)):
            horizon += options.hours[arc, options.number[arc] - 1]
        curves, width = _to_come(network, kind, path, options, horizon), 1
        while width <= most_labels:  # each narrow sweep lowers the ceiling for the next
            _sweep(network, kind, path, options, curves, cost - PRECISION * abs(cost), width, choice)
            cost = _drive(network, kind, path, options, choice)[0]
            width = most_labels if width < most_labels < 50 * width else 50 * width
    for arc in range(len(choice)):
        choice[arc] = options.level[arc, choice[arc]]
    return cost, choice


def speeds_of(network: Network, tour: Tour, most_labels: int = MOST_LABELS) -> tuple[float, Any]:
    cost, levels = best_speeds(network, tour.kind, np.array([0, *tour.stops, 0], np.int64), most_labels)
    return float(cost), levels
