"""What a label also follows under the rules of a driver's day. A sum that has no limit stays at zero."""

from typing import Any, NamedTuple

import numpy as np

from ..arcs import bulk_fits, fits, taken
from ..clock import within_hours
from ..network import Day
from ..runtime.compiling import inlined

SAME = 1e-12  # sums of the same terms in another order differ by less


class Tail(NamedTuple):
    """Of the end of a route, from the arrival at a label's stop."""

    hours: float  # of driving, service and breaks
    stint: float  # the driving before its first break
    driving: float
    km: float
    peak: float  # the most tonnes on any of its arcs so far
    pallets: float  # of its deliveries or, while it has none, of its pickups
    volume: float


TAIL_FIELDS = [(name, "f8") for name in Tail._fields]


@inlined
def tail_of(day: Day | None, label: Any) -> Tail:
    if day is None:
        return Tail(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return Tail(label.hours, label.stint, label.driving, label.km, label.peak, label.pallets, label.volume)


@inlined
def store_tail(day: Day | None, label: Any, tail: Tail) -> None:
    if day is None:
        return
    label.hours, label.stint, label.driving, label.km, label.peak, label.pallets, label.volume = tail


@inlined
def lengthened(
    day: Day | None,
    vehicle: Any,
    tail: Tail,
    stop: Any,
    shares_room: bool,
    carried: float,
    km: float,
    driving: float,
    hours: float,
    stint: float,
) -> Tail:
    """With a stop put before it. Its arc has `carried` on board, and takes `hours` with the service."""
    if day is None:
        return tail
    return Tail(
        tail.hours + hours if vehicle.longest < np.inf else 0.0,
        stint,
        tail.driving + driving if vehicle.most_driving < np.inf else 0.0,
        tail.km + km if vehicle.range < np.inf else 0.0,
        max(tail.peak + taken(stop), carried) if day.collects else 0.0,
        stop.pallets + (tail.pallets if shares_room else 0.0),
        stop.volume + (tail.volume if shares_room else 0.0),
    )


@inlined
def tail_fits(day: Day | None, vehicle: Any, tail: Tail, forced_wait: float) -> bool:
    if day is None:
        return True
    return (
        within_hours(vehicle, tail.hours + forced_wait, tail.driving)
        and tail.km <= vehicle.range
        and fits(vehicle, tail.peak)
        and bulk_fits(vehicle, tail.pallets, tail.volume)
    )


@inlined
def tail_no_worse(day: Day | None, vehicle: Any, old: Any, new: Any) -> bool:
    if day is None:
        return True
    return (
        old.stint <= new.stint
        and old.hours <= new.hours
        and old.driving <= new.driving
        and old.km <= new.km
        and old.peak <= new.peak
        and old.pallets <= new.pallets + SAME
        and old.volume <= new.volume + SAME
        and (vehicle.longest == np.inf or old.hours + old.waits_until <= new.hours + new.waits_until + SAME)
    )
