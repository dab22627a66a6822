"""The rules of a driver's hours, stated once for all the methods: departure, breaks and limits.

As in `arcs`, these are plain functions that kernels may call too.
"""

from typing import Any, NamedTuple

import numpy as np

from .arcs import departure
from .network import SLACK, Day


class Clock(NamedTuple):
    """The times of a route up to some point, for every possible departure from the depot.

    A vehicle that leaves the depot at `t`, no later than `last_start`, is ready to go on at `max(t + hours,
    ready)`. The last three fields are set to 0 where no limit can bind them, so that more clocks dominate
    each other.
    """

    ready: float  # the earliest time at which the vehicle can go on; infinite once a rule is broken
    hours: float  # the fewest hours since the departure, including waits and breaks
    last_start: float  # the latest departure from the depot that keeps every window so far
    stint: float  # the hours of driving since the last break
    work: float  # the hours of driving, service and reloading since the last break
    driving: float  # the hours of driving since the departure


def is_flexible(day: Day | None) -> bool:
    """Return whether the time of departure is chosen."""
    if day is None:
        return False
    return day.flexible


def between_breaks(vehicle: Any) -> float:
    """Return the most hours that a driver who does no other work may drive between two breaks."""
    return min(vehicle["break_after"], vehicle["break_after_work"])


def takes_breaks(day: Day | None, vehicle: Any) -> bool:
    if day is None:
        return False
    return between_breaks(vehicle) < np.inf


def has_hour_limits(day: Day | None, vehicle: Any) -> bool:
    """Return whether a vehicle has breaks, or a limit on its duration or its driving."""
    if day is None:
        return False
    return min(between_breaks(vehicle), vehicle["max_duration"], vehicle["max_driving"]) < np.inf


def breaks_needed(vehicle: Any, driving: float, service: float) -> float:
    """Return the fewest breaks that the given hours of driving and of service require."""
    stretches = max(
        (driving - SLACK) / vehicle["break_after"], (driving + service - SLACK) / vehicle["break_after_work"]
    )
    return max(np.ceil(stretches) - 1, 0.0)


def with_breaks(
    day: Day | None, vehicle: Any, stint: float, work: float, driving: float, rest: int
) -> tuple[float, float, float]:
    """Return an arc's hours with its breaks, and the `stint` and the `work` at the end of the arc.

    A break is taken on the road whenever the limit on driving or on work is reached. `rest` is 1 for a
    further break at the end of the arc, and otherwise 0. If work has no limit, the result also holds for a
    route that is built backwards.
    """
    if not takes_breaks(day, vehicle):
        return driving, 0.0, 0.0
    beyond = driving - min(vehicle["break_after"] - stint, vehicle["break_after_work"] - work)
    breaks = max(np.ceil((beyond - SLACK) / between_breaks(vehicle)), 0.0)
    hours = driving + (breaks + rest) * vehicle["break_hours"]
    if rest:
        return hours, 0.0, 0.0
    if breaks == 0:
        return hours, stint + driving, work + driving
    since_break = beyond - (breaks - 1) * between_breaks(vehicle)
    return hours, since_break, since_break


def may_need_break(vehicle: Any, clock: Clock, driving_left: float, service_left: float) -> bool:
    """Return whether the remaining hours of driving and of service would require another break."""
    drives_too_long = clock.stint + driving_left > vehicle["break_after"]
    return drives_too_long or clock.work + driving_left + service_left > vehicle["break_after_work"]


def first_clock(vehicle: Any) -> Clock:
    """Return the clock at the depot, before the route starts."""
    return Clock(vehicle["start"], 0.0, vehicle["last_start"], 0.0, 0.0, 0.0)


def after_drive(day: Day | None, vehicle: Any, clock: Clock, driving: float, rest: int) -> Clock:
    """Return the clock after `driving` hours on an arc, with its breaks. See `with_breaks` for `rest`."""
    hours, stint, work = with_breaks(day, vehicle, clock.stint, clock.work, driving, rest)
    in_all = clock.driving + driving if vehicle["max_driving"] < np.inf else 0.0
    return Clock(clock.ready + hours, clock.hours + hours, clock.last_start, stint, work, in_all)


def within_hours(vehicle: Any, hours: float, driving: float) -> bool:
    """Return whether a route's duration and its hours of driving are within the vehicle's limits."""
    return hours <= vehicle["max_duration"] and driving <= vehicle["max_driving"]


def after_service(vehicle: Any, clock: Clock, stop: Any, service: float, closing: float) -> Clock:
    """Return the clock after any wait at a stop and the service, which must start by `closing`."""
    work = clock.work + service
    is_in_time = clock.ready <= closing and work <= vehicle["break_after_work"] + SLACK
    if not (is_in_time and within_hours(vehicle, clock.hours, clock.driving)):
        return Clock(np.inf, clock.hours, clock.last_start, clock.stint, work, clock.driving)
    ready = departure(stop, service, clock.ready)
    last_start = min(clock.last_start, max(closing - SLACK, clock.ready) - clock.hours)
    hours = max(clock.hours + service, ready - last_start)
    return Clock(ready, hours, last_start, clock.stint, work, clock.driving)


def best_departure(vehicle: Any, clock: Clock) -> float:
    """Return the earliest departure that gives a route its shortest duration, from its last clock."""
    return max(clock.ready - clock.hours, vehicle["start"])


def dominates(first: Any, second: Any) -> bool:
    """Return whether every continuation of the second clock is open to the first, no later and no longer."""
    return (
        first.ready <= second.ready
        and first.stint <= second.stint
        and first.work <= second.work
        and first.hours <= second.hours + 1e-12
        and first.last_start >= second.last_start - 1e-12
        and first.driving <= second.driving
    )


def stored_clock(row: Any) -> Clock:
    """Return the clock that `store_clock` wrote into a record."""
    return Clock(row["ready"], row["hours"], row["last_start"], row["stint"], row["work"], row["driving"])


def store_clock(row: Any, vehicle: Any, clock: Clock, driving_left: float, service_left: float) -> None:
    """Write a clock into a record, with 0 for a `stint` or `work` that cannot lead to another break."""
    row["ready"] = clock.ready
    row["hours"] = clock.hours
    row["last_start"] = clock.last_start
    row["stint"] = clock.stint if clock.stint + driving_left > vehicle["break_after"] else 0.0
    row["work"] = (
        clock.work if clock.work + driving_left + service_left > vehicle["break_after_work"] else 0.0
    )
    row["driving"] = clock.driving
