"""A sweep of labels along a route. At each stop it keeps the schedules that no other beats."""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import closing_time
from ..clock import (
    arrived,
    first_clock,
    has_hour_limits,
    may_need_break,
    no_worse,
    served,
    store_clock,
    stored_clock,
    takes_breaks,
)
from ..network import Network
from ..records import Index, dtype_of
from ..runtime.compiling import inlined, kernel, sort_by
from .bounds import BEST_TIME, SERVICE, SLOWEST, Outlook, by_hours, by_windows
from .options import OPTION, REST, Options


class Label:
    """A schedule up to one stop: the fields of a `Clock`, and how it came about."""

    ready: float
    hours: float
    last_start: float
    stint: float
    work: float
    driving: float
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
