"""The cost still to come on a route as a convex function of the time, if speeds could vary continuously.

A curve is rows of (time, cost): level before the first, and infinite after the last.
"""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import departure
from ..runtime.compiling import kernel, lean

PRECISION = 1e-9
TIME, COST = range(2)


@lean
def cost_at(curve: Floats, time: float) -> float:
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
    """From a curve of arrival to one of departure: its slopes merged with those of the options' hull.

    The driving is paid `per_hour`, which leaves the hull as it is.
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
        # The two slopes, each multiplied by the other's run.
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
    """From a curve of departure to one of arrival."""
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
