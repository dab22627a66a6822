"""The labelling algorithm, which builds routes backwards from the depot, with their speeds.

A label is the end of a route, from the arrival at its first stop. Labels grow backwards because the load on
an arc before a delivery is then known: it is the sum of the deliveries in the label. A pickup instead adds
load to the arcs that the label already has, which `tonne_cost` prices.

Among labels with the same stops and the same first stop, a label is dropped if another dominates it: the
other is no worse in `cost`, in `due`, in `tonne_cost`, in cost after waiting, and in its `Resources`.

For a bound, the labels may be ng-routes, which forget a stop once they are far from it, and so may visit it
again. A label can then dominate any label that remembers at least the same stops and has at least the same
load, so far fewer labels are kept. That is valid only if more load never costs less.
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

SAME = 1e-12  # sums of the same terms in a different order differ by less than this
ROUNDING = 1e-5  # the error of the single-precision bounds, as a share of the sum of the duals
# After extending this many labels, the kernel returns so that Python can check the time.
LABELS_PER_CALL = 10_000
BEAM_SPEEDS = 3  # a beam keeps three labels of a set of stops: the cheapest, the median and the costliest
DOMINANCE_CHECKS = 500  # a label is compared with this many others; a missed dominance only costs time
NO_ROOM = -1  # returned in the place of a count when an array of labels is full


class Label:
    """The end of a route, from the arrival at `stop`.

    If the vehicle arrives at a time `t`, no later than `due`, the label costs
    `cost + per_hour × (max(t, waits_until) - start)`, where `start` is the start of the shift.
    """

    visited: int  # a bit for each stop that the label has visited and remembers
    cost: float  # the reduced cost, with the pay for driving, service and breaks
    due: float  # the latest arrival that keeps all the label's windows
    waits_until: float  # an earlier arrival than this only adds waiting
    tonne_cost: float  # the cost of one more tonne on all the label's arcs
    load: float  # the tonnes of its deliveries or, while it has none, of its pickups
    bound: np.float32  # a lower bound on the reduced cost of any route that ends with this label
    parent: np.int32  # the index of the label that this one extends, among those with one stop fewer
    stop: np.int8  # 0 once the label is a whole route


class Resources(NamedTuple):
    """A label's sums for the rules of a driver's day. Hours and km that have no limit stay at zero."""

    hours: float  # the hours of driving, service and breaks
    stint: float  # the hours of driving before the label's first break
    driving: float  # the hours of driving
    km: float
    peak: float  # the most tonnes on any of the label's arcs, if deliveries collect goods
    pallets: float  # the pallets of the stops that `Label.load` counts
    volume: float  # the cubic metres of those stops


class DayLabel(Resources, Label):
    """A label in a problem with the rules of a driver's day."""


LABEL = dtype_of(Label)
DAY_LABEL = dtype_of(DayLabel)


@inlined
def resources_of(day: Day | None, label: Any) -> Resources:
    if day is None:
        return Resources(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return Resources(
        label.hours, label.stint, label.driving, label.km, label.peak, label.pallets, label.volume
    )


@inlined
def store_resources(day: Day | None, label: Any, used: Resources) -> None:
    if day is None:
        return
    label.hours, label.stint, label.driving, label.km, label.peak, label.pallets, label.volume = used


@inlined
def extended(
    day: Day | None,
    vehicle: Any,
    used: Resources,
    stop: Any,
    shares_room: bool,
    carried: float,
    km: float,
    driving: float,
    hours: float,
    stint: float,
) -> Resources:
    """Return the resources with `stop` put in front of the label.

    The new arc is `km` long, has `carried` tonnes on board, and takes `driving` hours. `hours` also includes
    the breaks and the service.
    """
    if day is None:
        return used
    return Resources(
        used.hours + hours if vehicle.max_duration < np.inf else 0.0,
        stint,
        used.driving + driving if vehicle.max_driving < np.inf else 0.0,
        used.km + km if vehicle.range < np.inf else 0.0,
        max(used.peak + taken(stop), carried) if day.collects else 0.0,
        stop.pallets + (used.pallets if shares_room else 0.0),
        stop.volume + (used.volume if shares_room else 0.0),
    )


@inlined
def resources_fit(day: Day | None, vehicle: Any, used: Resources, forced_wait: float) -> bool:
    """Return whether the resources, with the hours of unavoidable waiting, are within the limits."""
    if day is None:
        return True
    return (
        within_hours(vehicle, used.hours + forced_wait, used.driving)
        and used.km <= vehicle.range
        and fits(vehicle, used.peak)
        and bulk_fits(vehicle, used.pallets, used.volume)
    )


@inlined
def resources_dominate(day: Day | None, vehicle: Any, old: Any, new: Any) -> bool:
    """Return whether the label `old` uses no more of any resource than the label `new`."""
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
        and (
            vehicle.max_duration == np.inf
            or old.hours + old.waits_until <= new.hours + new.waits_until + SAME
        )
    )


class Pricing(NamedTuple):
    """One pricing problem: the search for a vehicle type's routes with a low reduced cost."""

    vehicle_type: int
    duals: Floats  # by stop; the depot has the vehicle type's dual, less the cost per route
    ceiling: float  # the reduced cost that a route must be under
    slack: float  # the allowance for rounding errors in the completion bounds
    beam: int  # about how many labels of each length are kept; 0 to keep all
    beam_ceiling: float  # the `bound` that a label must be under to be kept
    ng_routes: bool  # whether labels forget distant stops
    ng_sets: Any  # by stop, the bits of the stops that a label still remembers there


class Scratch(NamedTuple):
    """Working space for the candidate labels of one group and one new stop."""

    labels: Any
    costs: Floats  # the labels' costs, as keys for sorting
    order: Any  # the labels' indexes, from the cheapest


@inlined
def _candidates(
    network: Network, pricing: Pricing, bounds: Bounds, group: Any, offset: int, stop: int, scratch: Scratch
) -> int:
    """Put `stop` in front of each label of a group, at each speed, and write the new labels to `scratch`.

    Only feasible labels whose bound is under the ceiling are written. Return their number, or NO_ROOM.
    `offset` is the index of the group's first label among all the labels of its length.
    """
    day = network.day
    vehicle_type = pricing.vehicle_type
    vehicle = network.fleet[vehicle_type]
    here = network.stops[stop]
    service = network.service[vehicle_type, stop]
    opens = max(here.earliest, vehicle.start)
    visited = memory = 0
    # A stop that is put in front later may load the label's arcs, so their cost per tonne matters.
    gains_load = here.pickup or has_collections(day)
    count = 0
    for parent in range(len(group) if serves(day, vehicle_type, stop) else 0):
        label = group[parent]
        if label.visited >> stop & 1:
            continue
        shares = shares_room(here, network.stops[label.stop])
        load = here.load + (label.load if shares else 0.0)
        if not fits(vehicle, load) or not may_follow(network, stop, label.stop):
            continue
        if visited != label.visited & pricing.ng_sets[stop] | 1 << stop:
            visited = label.visited & pricing.ng_sets[stop] | 1 << stop
            memory = memory_of(bounds, stop, visited)
        arc = arc_between(network, stop, label.stop)
        carried = here.load if here.pickup else load - here.load + here.collects
        fixed = label.cost + vehicle.per_hour * service - pricing.duals[stop] + taken(here) * label.tonne_cost
        load_step = min(int(load / bounds.tonnes + 1e-6), bounds.table.shape[3] - 1)
        rows = bounds.table[:, stop, memory, load_step]
        used = resources_of(day, label)
        cheapest = np.inf
        for level in range(fastest_level(arc), -1, -1):
            drive = at_level(network, vehicle_type, arc, level)
            rate = rate_per_km(drive, carried)
            if rate == np.inf or (rate >= cheapest and not gains_load):
                continue
            if latest_arrival(here, service, drive.hours, label.due) < opens:
                break
            cheapest = rate
            tonne_cost = label.tonne_cost + cost_per_tonne(arc, drive.per_tkm) if gains_load else 0.0
            for rest in range(2 if takes_breaks(day, vehicle) and stop else 1):
                hours, stint, _ = with_breaks(day, vehicle, used.stint, 0.0, drive.hours, rest)
                due = latest_arrival(here, service, hours, label.due)
                waits_until = max(arrival_for(service, hours, label.waits_until), opens)
                forced_wait = max(waits_until - max(due - SLACK, opens), 0.0)
                longer = extended(
                    day, vehicle, used, here, shares, carried, arc.km, drive.hours, hours + service, stint
                )
                if due < opens or not resources_fit(day, vehicle, longer, forced_wait):
                    break
                cost = fixed + driving_cost(arc, rate) + vehicle.per_hour * hours
                paid = vehicle.per_hour * (forced_wait if is_flexible(day) else waits_until - vehicle.start)
                if stop == 0:
                    cost += paid
                    bound = cost
                else:
                    step = step_of(bounds, due - vehicle.start)
                    before = rows[WITH_PAY, step] + vehicle.per_hour * forced_wait
                    if len(rows) > WITHOUT_PAY:
                        before = max(before, rows[WITHOUT_PAY, step] + paid)
                    room = vehicle.capacity - (longer.peak if has_collections(day) else load)
                    bound = cost + before + min(tonne_cost, 0.0) * room - pricing.slack
                if bound < (pricing.beam_ceiling if stop else pricing.ceiling):
                    if count == len(scratch.labels):
                        return NO_ROOM
                    new = scratch.labels[count]
                    new.visited = visited
                    new.cost = cost
                    new.due = due
                    new.waits_until = waits_until
                    new.tonne_cost = tonne_cost
                    new.load = load
                    new.bound = bound
                    new.parent = offset + parent
                    new.stop = stop
                    store_resources(day, new, longer)
                    scratch.costs[count] = cost
                    count += 1
    return count


@inlined
def _dominates(day: Day | None, vehicle: Any, old: Any, new: Any) -> bool:
    """Return whether the label `old` dominates the label `new`, given that `old` costs no more."""
    per_hour = vehicle.per_hour
    return (
        old.due >= new.due
        and old.load <= new.load + SAME
        and old.visited & ~new.visited == 0
        and old.tonne_cost <= new.tonne_cost
        and old.cost + per_hour * old.waits_until <= new.cost + per_hour * new.waits_until
        and resources_dominate(day, vehicle, old, new)
    )


@inlined
def _keep_undominated(
    day: Day | None, vehicle: Any, scratch: Scratch, count: int, out: Any, first: int
) -> int:
    """Copy the undominated candidates to `out`, from the index `first`, and return the index after them.

    They are copied from the cheapest, and whole routes are all kept.
    """
    sort_by(scratch.costs, scratch.order, count)
    end = first
    latest = -np.inf
    for n in range(count):
        new = scratch.labels[scratch.order[n]]
        dominated = False
        if new.stop and new.due <= latest:
            for position in range(end - 1, max(first, end - DOMINANCE_CHECKS) - 1, -1):
                if _dominates(day, vehicle, out[position], new):
                    dominated = True
                    break
        if not dominated:
            out[end] = new
            end += 1
            latest = max(latest, new.due)
    return end


@entry
def extend(
    network: Network, pricing: Pricing, bounds: Bounds, labels: Any, first: int, scratch: Scratch, out: Any
) -> tuple[int, int]:
    """Extend some of the `labels` by one stop, from the index `first`, and write the new labels to `out`.

    The labels are sorted by `visited`, and are extended in groups with the same stops. For ng-routes, all the
    labels of one call form one group. Return the index at which the next call should go on, and the number of
    labels in `out`, which is NO_ROOM if a group is too large.
    """
    vehicle = network.fleet[pricing.vehicle_type]
    made = 0
    began = first
    while first < len(labels) and first - began < LABELS_PER_CALL and made < (pricing.beam or len(out) // 2):
        end = min(first + LABELS_PER_CALL, len(labels)) if pricing.ng_routes else first + 1
        while not pricing.ng_routes and end < len(labels) and labels[end].visited == labels[first].visited:
            end += 1
        for stop in range(len(network.stops)):
            if pricing.ng_routes or not labels[first].visited >> stop & 1:
                count = _candidates(network, pricing, bounds, labels[first:end], first, stop, scratch)
                if count == NO_ROOM or made + count > len(out):
                    return first, NO_ROOM
                kept = _keep_undominated(network.day, vehicle, scratch, count, out, made) - made
                # Only the cheapest whole route to these stops is needed.
                if stop == 0 and not pricing.ng_routes:
                    kept = min(kept, 1)
                # The rest of the beam is better spent on other sets of stops.
                if pricing.beam and not pricing.ng_routes and kept > BEAM_SPEEDS:
                    out[made + 1] = out[made + kept // 2]
                    out[made + 2] = out[made + kept - 1]
                    kept = BEAM_SPEEDS
                made += kept
        first = end
    return first, made
