"""Labelling: routes are built backwards from the depot, a stop at a time, with their speeds.

Backwards, the load on a delivery arc is known: it is that of the deliveries already in the label.
A pickup instead loads the arcs that the label already has, so `carry` is their cost per tonne.

A label that is reached at time `t`, no later than `due`, costs `cost + per_hour × max(t, waits_until)`.
Among labels with the same stops and the same first stop, one is dropped if another is as good in
cost, in `due`, in `carry`, in cost after waiting, and in its `Tail`, which holds the sums
for the rules of a driver's day. A sum that has no limit stays at zero.

For a bound, labels may instead forget each stop once they are far from it, and so come to it again
(ng-routes). One then beats any other that remembers at least its stops and has at least its load,
so far fewer are kept. That holds only where more load never costs less.
"""

from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import (
    arc_between,
    arrival_for,
    at_level,
    bulk_fits,
    cost_per_tonne,
    driving_cost,
    fastest_level,
    fits,
    has_collections,
    latest_arrival,
    may_follow,
    rate_per_km,
    serves,
    shares_room,
    taken,
)
from ..clock import is_flexible, takes_breaks, with_breaks, within_hours
from ..network import SLACK, Day, Network, dtype_of
from ..runtime.compiling import entry, inlined, sort_by
from .bounds import WITH_PAY, WITHOUT_PAY, Bounds, memory_of, step_of

SAME = 1e-12  # sums of the same terms in another order differ by less
ROUNDING = 1e-5  # of the bounds' single precision, relative to the sum of the duals
LABELS_A_CALL = 10_000  # after which Python looks at the clock
BEAM_SPEEDS = 3  # labels that a beam keeps of one set of stops: the cheapest, the middle one and the last
RIVALS = 500  # a label is compared with so many of those kept; keeping a beaten one only costs time
NO_ROOM = -1


class Label:
    visited: int
    cost: float
    due: float
    waits_until: float
    carry: float
    load: float
    promise: np.float32
    parent: np.int32
    stop: np.int8


class Tail(NamedTuple):
    """Of the end of a route, from the arrival at a label's stop."""

    hours: float  # of driving, service and breaks
    stint: float  # the driving before its first break
    driving: float
    km: float
    peak: float  # the most tonnes on any of its arcs so far
    pallets: float  # of its deliveries or, while it has none, of its pickups
    volume: float


class DayLabel(Tail, Label):
    """A label in a problem with the rules of a driver's day."""


LABEL = dtype_of(Label)
DAY_LABEL = dtype_of(DayLabel)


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


class Pricing(NamedTuple):
    vehicle_type: int
    duals: Floats  # the depot's is that of the vehicle type, less the cost per route
    ceiling: float  # on the reduced cost
    slack: float  # for rounding in the bounds
    beam: int  # 0 for all labels; else about how many are wanted
    beam_ceiling: float  # on the promise of those that go on
    forgets: bool
    recalled: Any  # by stop, the bits of the stops that a label goes on remembering there


class Scratch(NamedTuple):
    labels: Any
    costs: Floats
    order: Any


@inlined
def _candidates(
    network: Network, pricing: Pricing, bounds: Bounds, group: Any, offset: int, stop: int, scratch: Scratch
) -> int:
    """Put `stop` before each label of a group, at each speed. Returns how many may lead to a route."""
    day = network.day
    vehicle_type = pricing.vehicle_type
    vehicle = network.fleet[vehicle_type]
    here = network.stops[stop]
    service = network.service[vehicle_type, stop]
    opens = max(here.earliest, vehicle.start)
    visited = memory = 0
    gains_load = here.pickup or has_collections(day)  # whether earlier stops may still load these arcs
    count = 0
    for parent in range(len(group) if serves(day, vehicle_type, stop) else 0):
        label = group[parent]
        if label.visited >> stop & 1:
            continue
        shares = shares_room(here, network.stops[label.stop])
        load = here.load + (label.load if shares else 0.0)
        if not fits(vehicle, load) or not may_follow(network, stop, label.stop):
            continue
        if visited != label.visited & pricing.recalled[stop] | 1 << stop:
            visited = label.visited & pricing.recalled[stop] | 1 << stop
            memory = memory_of(bounds, stop, visited)
        arc = arc_between(network, stop, label.stop)
        carried = here.load if here.pickup else load - here.load + here.collects
        fixed = label.cost + vehicle.per_hour * service - pricing.duals[stop] + taken(here) * label.carry
        load_step = min(int(load / bounds.tonnes + 1e-6), bounds.table.shape[3] - 1)
        rows = bounds.table[:, stop, memory, load_step]
        tail = tail_of(day, label)
        cheapest = np.inf
        for level in range(fastest_level(arc), -1, -1):
            drive = at_level(network, vehicle_type, arc, level)
            rate = rate_per_km(drive, carried)
            if rate == np.inf or (rate >= cheapest and not gains_load):
                continue
            if latest_arrival(here, service, drive.hours, label.due) < opens:
                break
            cheapest = rate
            carry = label.carry + cost_per_tonne(arc, drive.per_tkm) if gains_load else 0.0
            for rest in range(2 if takes_breaks(day, vehicle) and stop else 1):
                hours, stint, _ = with_breaks(day, vehicle, tail.stint, 0.0, drive.hours, rest)
                due = latest_arrival(here, service, hours, label.due)
                waits_until = max(arrival_for(service, hours, label.waits_until), opens)
                forced_wait = max(waits_until - max(due - SLACK, opens), 0.0)
                longer = lengthened(
                    day, vehicle, tail, here, shares, carried, arc.km, drive.hours, hours + service, stint
                )
                if due < opens or not tail_fits(day, vehicle, longer, forced_wait):
                    break
                cost = fixed + driving_cost(arc, rate) + vehicle.per_hour * hours
                paid = vehicle.per_hour * (forced_wait if is_flexible(day) else waits_until - vehicle.start)
                if stop == 0:
                    cost += paid
                    promise = cost
                else:
                    step = step_of(bounds, due - vehicle.start)
                    before = rows[WITH_PAY, step] + vehicle.per_hour * forced_wait
                    if len(rows) > WITHOUT_PAY:
                        before = max(before, rows[WITHOUT_PAY, step] + paid)
                    room = vehicle.capacity - (longer.peak if has_collections(day) else load)
                    promise = cost + before + min(carry, 0.0) * room - pricing.slack
                if promise < (pricing.beam_ceiling if stop else pricing.ceiling):
                    if count == len(scratch.labels):
                        return NO_ROOM
                    new = scratch.labels[count]
                    new.visited = visited
                    new.cost = cost
                    new.due = due
                    new.waits_until = waits_until
                    new.carry = carry
                    new.load = load
                    new.promise = promise
                    new.parent = offset + parent
                    new.stop = stop
                    store_tail(day, new, longer)
                    scratch.costs[count] = cost
                    count += 1
    return count


@inlined
def _beats(day: Day | None, vehicle: Any, old: Any, new: Any) -> bool:
    """Given that `old` costs no more."""
    per_hour = vehicle.per_hour
    return (
        old.due >= new.due
        and old.load <= new.load + SAME
        and old.visited & ~new.visited == 0
        and old.carry <= new.carry
        and old.cost + per_hour * old.waits_until <= new.cost + per_hour * new.waits_until
        and tail_no_worse(day, vehicle, old, new)
    )


@inlined
def _keep_unbeaten(day: Day | None, vehicle: Any, scratch: Scratch, count: int, out: Any, first: int) -> int:
    """Append to `out` from `first`, and return the end. Whole routes are all kept, the cheapest first."""
    sort_by(scratch.costs, scratch.order, count)
    end = first
    latest = -np.inf
    for n in range(count):
        new = scratch.labels[scratch.order[n]]
        beaten = False
        if new.stop and new.due <= latest:
            for place in range(end - 1, max(first, end - RIVALS) - 1, -1):
                if _beats(day, vehicle, out[place], new):
                    beaten = True
                    break
        if not beaten:
            out[end] = new
            end += 1
            latest = max(latest, new.due)
    return end


@entry
def extend(
    network: Network, pricing: Pricing, bounds: Bounds, labels: Any, first: int, scratch: Scratch, out: Any
) -> tuple[int, int]:
    """Extend whole groups of `labels`, which are sorted by their stops, from `first` for a short while.

    A group has the same stops. Labels that forget are all one group, as far as a call goes.
    Returns where to go on, and how many labels are in `out`; `NO_ROOM` if one group is too large.
    """
    vehicle = network.fleet[pricing.vehicle_type]
    made = 0
    began = first
    while first < len(labels) and first - began < LABELS_A_CALL and made < (pricing.beam or len(out) // 2):
        end = min(first + LABELS_A_CALL, len(labels)) if pricing.forgets else first + 1
        while not pricing.forgets and end < len(labels) and labels[end].visited == labels[first].visited:
            end += 1
        for stop in range(len(network.stops)):
            if pricing.forgets or not labels[first].visited >> stop & 1:
                count = _candidates(network, pricing, bounds, labels[first:end], first, stop, scratch)
                if count == NO_ROOM or made + count > len(out):
                    return first, NO_ROOM
                kept = _keep_unbeaten(network.day, vehicle, scratch, count, out, made) - made
                if stop == 0 and not pricing.forgets:  # of whole routes to the same stops, the cheapest
                    kept = min(kept, 1)
                if pricing.beam and not pricing.forgets and kept > BEAM_SPEEDS:  # better spent on other stops
                    out[made + 1] = out[made + kept // 2]
                    out[made + 2] = out[made + kept - 1]
                    kept = BEAM_SPEEDS
                made += kept
        first = end
    return first, made
