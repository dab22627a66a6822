"""Lower bounds on the cost to go, which is the cost of a route from one of its stops to its end.

The bounds let the speeds vary continuously, which makes the cost to go a convex, piecewise linear function of
the time. Such a function is held as a curve: an array with a row (time, cost) for each corner. A curve is
constant before its first row, and infinite after its last.

`bound_by_windows` accounts for the time windows, and `bound_by_hours` for the breaks and the limits on hours.
"""

from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import departure
from ..clock import Clock, between_breaks, breaks_needed, has_hour_limits, is_flexible, takes_breaks
from ..network import SLACK, Day, Network
from ..runtime.compiling import allocation_free, inlined, kernel
from .options import Options

PRECISION = 1e-9  # smaller differences of time or cost are taken for rounding errors
TIME, COST = range(2)  # the columns of a curve

SLOWEST, SERVICE, BEST_TIME = range(3)  # the columns of `CostToGo.figures`


@allocation_free
def cost_at(curve: Floats, time: float) -> float:
    """Return the value of a curve at a time."""
    low = 0
    high = len(curve) - 1
    if time >= curve[high, TIME]:
        return curve[high, COST] if time <= curve[high, TIME] + PRECISION else np.inf
    if time <= curve[0, TIME]:
        return curve[0, COST]
    while high - low > 1:
        middle = (low + high) // 2
        if curve[middle, TIME] <= time:
            low = middle
        else:
            high = middle
    rise = curve[high, COST] - curve[low, COST]
    run = curve[high, TIME] - curve[low, TIME]
    return curve[low, COST] + rise * (time - curve[low, TIME]) / run


@kernel
def before_arc(curve: Floats, hours: Floats, cost: Floats, per_hour: float, options: int) -> Floats:
    """Return the curve by the departure onto an arc, given the curve by the arrival at the arc's end.

    `hours` and `cost` describe the arc's speeds, of which the first `options` are used. The result merges the
    slopes of the curve with those of the lower convex hull of these speeds. Each hour of driving also costs
    `per_hour`, which does not change the hull's corners.
    """
    hull = np.empty(options, np.int64)
    hull[0] = 0
    top = 0
    for new in range(1, len(hull)):
        while top > 0:
            a, b = hull[top - 1], hull[top]
            if (cost[b] - cost[a]) * (hours[new] - hours[b]) < (cost[new] - cost[b]) * (hours[b] - hours[a]):
                break
            top -= 1
        top += 1
        hull[top] = new

    merged = np.empty((len(curve) + top, 2))
    point = 0
    for n in range(len(merged)):
        now = hull[top]
        faster = hull[max(top - 1, 0)]
        later = min(point + 1, len(curve) - 1)
        merged[n, TIME] = curve[point, TIME] - hours[now]
        merged[n, COST] = curve[point, COST] + cost[now] + per_hour * hours[now]
        # The two slopes are compared by cross-multiplying, which avoids a division.
        hurry = cost[faster] - cost[now] + per_hour * (hours[faster] - hours[now])
        by_speed = hurry * (curve[later, TIME] - curve[point, TIME])
        by_delay = (curve[later, COST] - curve[point, COST]) * (hours[now] - hours[faster])
        if top > 0 and (later == point or by_speed < by_delay):
            top -= 1
        else:
            point = later
    return merged


@kernel
def before_stop(curve: Floats, stop: Any, service: float, shift_start: float) -> Floats:
    """Return the curve by the arrival at a stop, given the curve by the departure from it."""
    last = min(departure(stop, service, stop.latest), curve[-1, TIME])
    first = min(max(departure(stop, service, shift_start), curve[0, TIME]), last)
    clipped = np.empty((len(curve) + 2, 2))
    clipped[0, TIME] = first - service
    clipped[0, COST] = cost_at(curve, first)
    count = 1
    for n in range(len(curve)):
        if first < curve[n, TIME] < last:
            clipped[count, TIME] = curve[n, TIME] - service
            clipped[count, COST] = curve[n, COST]
            count += 1
    clipped[count, TIME] = last - service
    clipped[count, COST] = cost_at(curve, last)
    return clipped[: count + 1]


class CostToGo(NamedTuple):
    """What remains of a route after each arc and the service at its end, by the number of arcs left."""

    by_time: Any  # curves of the cost to go, by the time at which the vehicle goes on
    by_driving: Any  # curves of the cost to go, by the negative of the hours that the driving may take
    # The remaining hours of driving at the slowest speeds, the remaining hours of service, and the best time
    # to go on if the departure is chosen.
    figures: Floats


@kernel
def _line(start: float, end: float, cost: float, per_hour: float) -> Floats:
    """Return the curve that has `cost` at `start`, and rises by `per_hour` until `end`."""
    curve = np.empty((2, 2))
    curve[0, TIME] = start
    curve[0, COST] = cost
    curve[1, TIME] = end
    curve[1, COST] = cost + per_hour * (end - start)
    return curve


@inlined
def _last_return(network: Network, vehicle_type: int, path: Any, options: Options) -> float:
    """Return the end of the shift or, if that is sooner, a time by which the slowest schedule is over."""
    vehicle = network.fleet[vehicle_type]
    time = vehicle.start
    for arc in range(len(path) - 1):
        end = path[arc + 1]
        driving = options.hours[arc, options.number[arc] - 1]
        time += driving + vehicle.break_hours * (driving / between_breaks(vehicle) + 2)
        time = max(time, network.stops[end].earliest) + network.service[vehicle_type, end]
    return min(time, vehicle.end)


@kernel
def cost_to_go(network: Network, vehicle_type: int, path: Any, options: Options) -> CostToGo:
    """Build the curves for a path, backwards from its end."""
    vehicle = network.fleet[vehicle_type]
    per_hour = vehicle.per_hour
    arcs = len(path) - 1
    by_time = [
        _line(vehicle.start, _last_return(network, vehicle_type, path, options), vehicle.per_route, per_hour)
    ]
    by_driving = [by_time[0]]
    if has_hour_limits(network.day, vehicle):
        by_driving[0] = _line(0.0, 0.0, vehicle.per_route, 0.0)[:1]
    figures = np.empty((arcs, 3))
    figures[0, SLOWEST] = 0.0
    figures[0, SERVICE] = 0.0
    figures[0, BEST_TIME] = vehicle.start
    for left in range(1, arcs):
        arc = arcs - left
        hours = options.hours[arc]
        end = path[arc + 1]
        service = network.service[vehicle_type, end]
        arriving = by_time[-1]
        if left > 1:
            arriving = before_stop(arriving, network.stops[end], service, vehicle.start)
        curve = before_arc(arriving, hours, options.cost[arc], 0.0, options.number[arc])
        by_time.append(curve)
        if has_hour_limits(network.day, vehicle):
            by_driving.append(
                before_arc(by_driving[-1], hours, options.cost[arc], per_hour, options.unhurried[arc] + 1)
            )
        best = 0
        for point in range(len(curve) if is_flexible(network.day) else 0):
            if curve[point, COST] - curve[best, COST] < per_hour * (curve[point, TIME] - curve[best, TIME]):
                best = point
        figures[left, SLOWEST] = figures[left - 1, SLOWEST] + hours[options.number[arc] - 1]
        figures[left, SERVICE] = figures[left - 1, SERVICE] + service
        figures[left, BEST_TIME] = curve[best, TIME]
    return CostToGo(by_time, by_driving, figures)


@inlined
def bound_by_windows(day: Day | None, vehicle: Any, clock: Clock, curve: Floats, best_time: float) -> float:
    """Return a lower bound on the cost to go from a clock, including the pay for the whole route."""
    if not is_flexible(day):
        return cost_at(curve, clock.ready)
    time = max(min(best_time, clock.last_start + clock.hours), clock.ready)
    return cost_at(curve, time) - vehicle.per_hour * (time - clock.hours - vehicle.start)


@inlined
def _further_breaks(vehicle: Any, clock: Clock, driving: float, service: float) -> float:
    """Return the fewest breaks that are still needed for the remaining hours of driving and of service."""
    return breaks_needed(vehicle, clock.stint + driving, clock.work - clock.stint + service)


@inlined
def bound_by_hours(day: Day | None, vehicle: Any, clock: Clock, curve: Floats, service: float) -> float:
    """Return a lower bound on the same cost as `bound_by_windows`, over all numbers of further breaks."""
    if day is None:
        return -np.inf
    room = min(vehicle.max_duration - clock.hours, vehicle.end - clock.ready) - service
    fewest = _further_breaks(vehicle, clock, -curve[-1, TIME], service)
    most = _further_breaks(vehicle, clock, -curve[0, TIME], service)
    least = np.inf
    for breaks in range(int(fewest), int(most) + 1):
        break_hours = breaks * vehicle.break_hours
        driving = min(room - break_hours, vehicle.max_driving - clock.driving)
        if takes_breaks(day, vehicle) and breaks < most:
            driving = min(driving, (breaks + 1) * vehicle.break_after - clock.stint + SLACK)
            driving = min(driving, (breaks + 1) * vehicle.break_after_work - clock.work - service + SLACK)
        least = min(least, cost_at(curve, -driving) + vehicle.per_hour * break_hours)
    return least + vehicle.per_hour * (clock.hours + service)
