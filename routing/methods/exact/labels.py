"""Labelling: routes are built backwards from the depot, a stop at a time, with their speeds.

Backwards, the load on a delivery arc is known: it is that of the deliveries already in the label.
A pickup instead loads the arcs that the label already has, so `carry` is their cost per tonne.

A label that is reached at time `t`, no later than `due`, costs `cost + per_hour × max(t, waits_until)`.
Among labels with the same stops and the same first stop, one is dropped if another is as good in
cost, in `due`, in `carry`, and in cost after waiting.
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..network import Network
from ..runtime.compiling import entry, inlined, levels_allowed, sort_by, toll_of
from .bounds import Bounds, may_precede, memory_of, step_of

LABEL = np.dtype(
    [("visited", "i8")]
    + [(name, "f8") for name in ("cost", "due", "waits_until", "carry", "load")]
    + [("promise", "f4"), ("parent", "i4"), ("stop", "i1")],  # `promise` bounds the route's reduced cost
    align=True,
)
ROUNDING = 1e-5  # of the bounds' single precision, relative to the sum of the duals


class Pricing(NamedTuple):
    kind: int
    duals: Floats  # the depot's is that of the kind, less the cost per route
    ceiling: float  # on the reduced cost
    slack: float  # for rounding in the bounds
    beam: int  # 0 for all labels; else about how many are wanted
    beam_ceiling: float  # on the promise of those that go on


class Scratch(NamedTuple):
    labels: Any
    costs: Floats
    order: Any


@inlined
def _candidates(
    network: Network, pricing: Pricing, bounds: Bounds, group: Any, offset: int, stop: int, scratch: Scratch
) -> int:
    """Put `stop` before each label of a group, at each speed. Returns how many may lead to a route."""
    kind, vehicle, own = pricing.kind, network.kinds[pricing.kind], network.stops[stop]
    service, visited, count = network.service[kind, stop], group[0].visited | 1 << stop, 0
    memory, opens = memory_of(bounds, stop, visited), max(own.earliest, vehicle.start)
    for parent in range(len(group)):
        label = group[parent]
        after, km = network.stops[label.stop], network.km[stop, label.stop]
        load = own.load + (label.load if own.pickup == after.pickup else 0.0)
        if load > vehicle.capacity or not may_precede(network, stop, label.stop):
            continue
        carried = own.load if own.pickup else load - own.load
        fixed = (
            label.cost + toll_of(network, stop, label.stop) + vehicle.per_hour * service - pricing.duals[stop]
        )
        fixed += own.load * label.carry * own.pickup
        rows, cheapest = (
            bounds.table[:, stop, memory, min(int(load / bounds.tonnes + 1e-6), bounds.table.shape[3] - 1)],
            np.inf,
        )
        for level in range(levels_allowed(network, stop, label.stop) - 1, -1, -1):
            hours, rate = (
                km * network.pace[level] + service,
                network.per_km[kind, level] + network.per_tkm[kind, level] * carried,
            )
            due = min(label.due - hours, own.latest)
            if due < opens:
                break
            if rate == np.inf or (rate >= cheapest and not own.pickup):
                continue
            cheapest, cost = rate, fixed + km * rate + vehicle.per_hour * (hours - service)
            carry = label.carry + km * network.per_tkm[kind, level] if own.pickup else 0.0
            waits_until = max(label.waits_until - hours, opens)
            paid = vehicle.per_hour * (waits_until - vehicle.start)
            if stop == 0:
                promise = cost = cost + paid
            else:
                step = step_of(bounds, due - vehicle.start)
                rest = max(rows[0, step], rows[1, step] + paid) if len(rows) > 1 else rows[0, step]
                promise = cost + rest + min(carry, 0.0) * (vehicle.capacity - load) - pricing.slack
            if promise < (pricing.beam_ceiling if stop else pricing.ceiling):
                if count == len(scratch.labels):
                    return -1
                new = scratch.labels[count]
                new.visited, new.cost, new.due, new.carry, new.load = visited, cost, due, carry, load
                new.waits_until, new.promise, new.parent, new.stop = (
                    waits_until,
                    promise,
                    offset + parent,
                    stop,
                )
                scratch.costs[count] = cost
                count += 1
    return count


@inlined
def _keep_unbeaten(scratch: Scratch, count: int, per_hour: float, out: Any, first: int) -> int:
    """Append to `out` from `first`, and return the end. Of whole routes, only the cheapest is kept."""
    sort_by(scratch.costs, scratch.order, count)
    end, latest = first, -np.inf
    for n in range(count if scratch.labels[0].stop else min(count, 1)):
        new, beaten = scratch.labels[scratch.order[n]], False
        if new.due <= latest:
            for place in range(end - 1, first - 1, -1):
                old = out[place]
                if (
                    old.due >= new.due
                    and old.carry <= new.carry
                    and old.cost + per_hour * old.waits_until <= new.cost + per_hour * new.waits_until
                ):
                    beaten = True
                    break
        if not beaten:
            out[end], end, latest = new, end + 1, max(latest, new.due)
    return end


@entry
def extend(
    network: Network, pricing: Pricing, bounds: Bounds, labels: Any, first: int, scratch: Scratch, out: Any
) -> tuple[int, int]:
    """Extend whole groups of `labels`, which are sorted by their stops, from `first` for a short while.

    Returns where to go on, and how many labels are in `out`; -1 if one group is too large for the room.
    """
    made, began = 0, first
    while first < len(labels) and first - began < 50_000 and made < (pricing.beam or len(out) // 2):
        end = first + 1
        while end < len(labels) and labels[end].visited == labels[first].visited:
            end += 1
        for stop in range(len(network.stops)):
            if not labels[first].visited >> stop & 1:
                count = _candidates(network, pricing, bounds, labels[first:end], first, stop, scratch)
                if count < 0 or made + count > len(out):
                    return first, -1
                kept = _keep_unbeaten(scratch, count, network.kinds[pricing.kind].per_hour, out, made) - made
                if pricing.beam and kept > 3:  # a beam is better spent on other stops than on other speeds
                    out[made + 1] = out[made + kept // 2]
                    out[made + 2] = out[made + kept - 1]
                    kept = 3
                made += kept
        first = end
    return first, made
