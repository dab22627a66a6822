"""The rules of a driver's clock, once for all the methods: the departure, breaks, and limits on hours.

As in `arcs`, these are plain functions that kernels may call too.
"""

from typing import Any, NamedTuple

import numpy as np

from .arcs import departure
from .network import SLACK, Day


class Clock(NamedTuple):
    """The start of a route, for every time at which the vehicle might leave the depot.

    One that leaves at `t`, no later than `last_start`, is ready to go on at `max(t + hours, ready)`.
    """

    ready: float  # infinite once a rule is broken
    hours: float  # the least since the departure, waits and breaks included
    last_start: float
    stint: float  # the driving since the last break; 0 where it no longer matters
    work: float  # all work since the last break; 0 where it no longer matters
    driving: float  # in all; 0 where it has no limit


def is_flexible(day: Day | None) -> bool:
    if day is None:
        return False
    return day.flexible


def between_breaks(vehicle: Any) -> float:
    """The most hours of driving from one break to the next, with no other work between."""
    return min(vehicle["break_after"], vehicle["work_after"])


def takes_breaks(day: Day | None, vehicle: Any) -> bool:
    if day is None:
        return False
    return between_breaks(vehicle) < np.inf


def has_hour_limits(day: Day | None, vehicle: Any) -> bool:
    """Whether any rule limits hours, and not only the time of day."""
    if day is None:
        return False
    return min(between_breaks(vehicle), vehicle["longest"], vehicle["most_driving"]) < np.inf


def breaks_needed(vehicle: Any, driving: float, service: float) -> float:
    """The fewest in so many hours of driving, and so many of other work."""
    stretches = max(
        (driving - SLACK) / vehicle["break_after"], (driving + service - SLACK) / vehicle["work_after"]
    )
    return max(np.ceil(stretches) - 1, 0.0)


def with_breaks(
    day: Day | None, vehicle: Any, stint: float, work: float, driving: float, rest: int
) -> tuple[float, float, float]:
    """The hours that an arc takes, and the driving and the work since the last break at its far end.

    Breaks fall on the road whenever either count runs out. A `rest` of 1 adds one at the far end.
    With no limit on work, this holds backwards too.
    """
    if not takes_breaks(day, vehicle):
        return driving, 0.0, 0.0
    beyond = driving - min(vehicle["break_after"] - stint, vehicle["work_after"] - work)
    breaks = max(np.ceil((beyond - SLACK) / between_breaks(vehicle)), 0.0)
    hours = driving + (breaks + rest) * vehicle["break_hours"]
    if rest:
        return hours, 0.0, 0.0
    if breaks == 0:
        return hours, stint + driving, work + driving
    since_break = beyond - (breaks - 1) * between_breaks(vehicle)
    return hours, since_break, since_break


def may_need_break(vehicle: Any, clock: Clock, driving_left: float, service_left: float) -> bool:
    drives_too_long = clock.stint + driving_left > vehicle["break_after"]
    return drives_too_long or clock.work + driving_left + service_left > vehicle["work_after"]


def first_clock(vehicle: Any) -> Clock:
    return Clock(vehicle["start"], 0.0, vehicle["last_start"], 0.0, 0.0, 0.0)


def arrived(day: Day | None, vehicle: Any, clock: Clock, driving: float, rest: int) -> Clock:
    """After an arc and its breaks."""
    hours, stint, work = with_breaks(day, vehicle, clock.stint, clock.work, driving, rest)
    in_all = clock.driving + driving if vehicle["most_driving"] < np.inf else 0.0
    return Clock(clock.ready + hours, clock.hours + hours, clock.last_start, stint, work, in_all)


def within_hours(vehicle: Any, hours: float, driving: float) -> bool:
    return hours <= vehicle["longest"] and driving <= vehicle["most_driving"]


def served(vehicle: Any, clock: Clock, stop: Any, service: float, closing: float) -> Clock:
    """After any wait at a stop, and its service, which may start no later than `closing`."""
    work = clock.work + service
    is_in_time = clock.ready <= closing and work <= vehicle["work_after"] + SLACK
    if not (is_in_time and within_hours(vehicle, clock.hours, clock.driving)):
        return Clock(np.inf, clock.hours, clock.last_start, clock.stint, work, clock.driving)
    ready = departure(stop, service, clock.ready)
    last_start = min(clock.last_start, max(closing - SLACK, clock.ready) - clock.hours)
    hours = max(clock.hours + service, ready - last_start)
    return Clock(ready, hours, last_start, clock.stint, work, clock.driving)


def best_departure(vehicle: Any, clock: Clock) -> float:
    """Of a whole route: the earliest with which it takes its least hours."""
    return max(clock.ready - clock.hours, vehicle["start"])


def no_worse(first: Any, second: Any) -> bool:
    """Whether whatever can follow the second clock can follow the first, and be no later or longer."""
    return (
        first.ready <= second.ready
        and first.stint <= second.stint
        and first.work <= second.work
        and first.hours <= second.hours + 1e-12
        and first.last_start >= second.last_start - 1e-12
        and first.driving <= second.driving
    )


def stored_clock(row: Any) -> Clock:
    """From a record that has its fields."""
    return Clock(row["ready"], row["hours"], row["last_start"], row["stint"], row["work"], row["driving"])


def store_clock(row: Any, vehicle: Any, clock: Clock, driving_left: float, service_left: float) -> None:
    """A count that cannot lead to another break is forgotten, so that more clocks can be compared."""
    row["ready"] = clock.ready
    row["hours"] = clock.hours
    row["last_start"] = clock.last_start
    row["stint"] = clock.stint if clock.stint + driving_left > vehicle["break_after"] else 0.0
    row["work"] = clock.work if clock.work + driving_left + service_left > vehicle["work_after"] else 0.0
    row["driving"] = clock.driving
