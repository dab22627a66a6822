"""A plan as the search holds it: linked visits, with running sums that price an insertion at once.

Visit `n` is stop `n`. Tour `t` starts and ends at a visit of its own to the depot, `size + t`.
Feasibility is judged at top speed. Cost is first estimated at each arc's cruising level, the one
that would be best if time did not bind, plus `strain`: the pay for waiting, and a surcharge for
the hours by which cruising would be late (the time warp of Vidal et al., 2013).
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..arcs import top_levels
from ..network import Network
from ..runtime.compiling import entry, inlined, lean, levels_allowed, toll_of


def _record(integers: str, floats: str) -> np.dtype:
    return np.dtype(
        [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()], align=True
    )


# Of a visit: `load` and `arc_cost` are those of the arc that leaves it; `carry` is the cost of a
# further tonne up to it, or from it on. `ready` is the earliest departure and `due` the latest
# arrival at top speed. At cruising speed it leaves at `cruised`, and an arrival before `opens` or
# after `closes` adds strain.
VISIT = _record(
    "stop previous next tour",
    "load arc_cost ready due carry_before carry_after cruised strain_before opens closes "
    "strain_after absences",
)
TOUR = _record(
    "kind size deliveries touched scanned old_kind old_first old_size",
    "delivered picked km tkm excess linear strain cost old_cost",
)
# By kind and the number of levels allowed. The line in the load lies under the cost at every level.
GEAR = _record("", "per_km per_tkm cruise_pace top_pace per_late_hour")
TALLY = _record(
    "top tours most_tours touched saved removed waiting best_waiting scan timed one_level loads_cost "
    "only_adds insist labels overloaded sound",
    "cost best_cost no_road per_excess",
)
UNSERVED = -1


class Snapshot(NamedTuple):
    order: Any  # the stops of all tours in turn
    tours: Any  # of TOUR


class State(NamedTuple):
    visits: Any
    tours: Any
    tally: Any  # one TALLY
    gears: Any
    spare: Any  # vehicles by kind
    km_into: Floats  # the transpose of the distances, so that both arcs of an insertion are read along a row
    near: Any  # for each stop, itself and then the nearest
    work: Any  # rows named below
    keys: Floats


TOUCHED, SAVED, REMOVED, WAITING, ORDER, SORTED = range(6)


def gears_of(network: Network) -> Any:
    gears = np.zeros((len(network.kinds), len(network.pace) + 1), GEAR)
    gears["per_km"] = np.inf
    for kind, vehicle in enumerate(network.kinds):
        full = max(min(vehicle["capacity"], network.stops["load"].sum()), 1e-6)
        empty = network.per_km[kind] + vehicle["per_hour"] * network.pace
        laden = empty + network.per_tkm[kind] * full
        for allowed, top in enumerate(top_levels(network, kind)):
            if top >= 0:
                mean, least = (empty + laden)[: top + 1] / 2, empty[: top + 1].min()
                cruise = top - int(mean[::-1].argmin())
                gained = network.pace[cruise] - network.pace[top]
                hurry = vehicle["per_hour"] + 0.7 * (mean[top] - mean[cruise]) / gained if gained else 0.0
                gears[kind, allowed] = (
                    least,
                    (laden[: top + 1].min() - least) / full,
                    *network.pace[[cruise, top]],
                    hurry,
                )
    return gears


@inlined
def arc_of(
    network: Network, state: State, kind: int, origin: int, end: int, km: float
) -> tuple[float, float, float, float]:
    """An arc's cost when empty and per tonne, and its hours cruising and at top speed.

    One that cannot be used costs `no_road`: it may stand in a tour until a later insertion mends it.
    """
    gear = state.gears[kind, levels_allowed(network, origin, end)]
    if km == np.inf or gear.per_km == np.inf:
        return state.tally[0].no_road, 0.0, 0.0, 0.0
    return (
        km * gear.per_km + toll_of(network, origin, end),
        km * gear.per_tkm,
        km * gear.cruise_pace,
        km * gear.top_pace,
    )


@inlined
def excess_of(network: Network, kind: int, delivered: float, picked: float) -> float:
    capacity = network.kinds[kind].capacity
    return max(delivered - capacity, 0.0) + max(picked - capacity, 0.0)


@inlined
def overload_cost(state: State, excess: float) -> float:
    """Infinite until a complete plan is known. After that the search may pass through overloaded ones."""
    return state.tally[0].per_excess * excess if excess > 0 else 0.0


@lean
def refresh(network: Network, state: State, number: int) -> None:
    """Work out a tour's running sums. Its `linear` cost, a lower bound, is infinite if it breaks a rule."""
    tour, visits, depot = state.tours[number], state.visits, len(network.stops) + number
    kind, vehicle, tally = tour.kind, network.kinds[tour.kind], state.tally[0]
    per_late_hour = state.gears[kind, -1].per_late_hour
    load, ready, cruised = tour.delivered, vehicle.start, vehicle.start
    linear, carry, strain, km, tkm, at = vehicle.per_route, 0.0, 0.0, 0.0, 0.0, depot
    excess = excess_of(network, kind, tour.delivered, tour.picked)
    tally.overloaded += int(excess > 0) - int(tour.excess > 0)
    tour.excess, linear = excess, linear + overload_cost(state, excess)
    sound = tour.deliveries > 0 or network.pickup_only
    for _ in range(tour.size + 1):
        visit, following = visits[at], visits[visits[at].next]
        stop, length = network.stops[following.stop], network.km[visit.stop, following.stop]
        empty, per_tonne, cruise_hours, top_hours = arc_of(
            network, state, kind, visit.stop, following.stop, length
        )
        visit.load, visit.arc_cost, visit.carry_before = load, empty + per_tonne * load, carry
        visit.ready, visit.cruised, visit.strain_before = ready, cruised, strain
        service, latest = (
            network.service[kind, following.stop],
            stop.latest if following.stop else vehicle.end,
        )
        linear, carry = linear + visit.arc_cost + vehicle.per_hour * service, carry + per_tonne
        sound &= empty != tally.no_road and ready + top_hours <= latest
        if empty != tally.no_road:
            km, tkm = km + length, tkm + length * load
        if tally.timed:
            ready, cruised = max(ready + top_hours, stop.earliest) + service, cruised + cruise_hours
            strain += vehicle.per_hour * max(stop.earliest - cruised, 0.0) + per_late_hour * max(
                cruised - latest, 0.0
            )
            cruised = min(max(cruised, stop.earliest), latest) + service
        load, at = load + (stop.load if stop.pickup else -stop.load), visit.next
    tour.linear, tour.strain, tour.km, tour.tkm = linear if sound else np.inf, strain, km, tkm
    if tour.size == 0:
        tour.linear, tour.strain = 0.0, 0.0
    last = visits[depot]
    last.due, last.opens, last.closes, last.strain_after, last.carry_after = (
        vehicle.end,
        0.0,
        vehicle.end,
        0.0,
        0.0,
    )
    for _ in range(tour.size):
        visit = visits[last.previous]
        visit.carry_after = carry - visit.carry_before
        if tally.timed:
            stop, service = network.stops[visit.stop], network.service[kind, visit.stop]
            _, _, cruise_hours, top_hours = arc_of(
                network, state, kind, visit.stop, last.stop, network.km[visit.stop, last.stop]
            )
            visit.due = min(last.due - top_hours - service, stop.latest)
            opens, closes = last.opens - cruise_hours - service, last.closes - cruise_hours - service
            waiting, warp = max(opens - stop.latest, 0.0), max(stop.earliest - closes, 0.0)
            visit.strain_after = last.strain_after + vehicle.per_hour * waiting + per_late_hour * warp
            visit.opens, visit.closes = max(opens, stop.earliest) - waiting, min(closes, stop.latest) + warp
        last = visit


@inlined
def touch(network: Network, state: State, number: int) -> None:
    """Before a tour's first change in an iteration, save it for `undo`."""
    tour, tally = state.tours[number], state.tally[0]
    if not tour.touched:
        tour.touched, tour.old_kind, tour.old_cost = 1, tour.kind, tour.cost
        tour.old_first, tour.old_size = tally.saved, tour.size
        state.work[TOUCHED, tally.touched] = number
        tally.touched += 1
        at = len(network.stops) + number
        for _ in range(tour.size):
            at = state.visits[at].next
            state.work[SAVED, tally.saved] = at
            tally.saved += 1


@inlined
def _count(network: Network, state: State, number: int, stop: int, sign: int) -> None:
    tour, own, tally = state.tours[number], network.stops[stop], state.tally[0]
    if tour.size == (sign < 0):  # its first stop comes, or its last goes
        state.spare[tour.kind] -= sign
        tally.tours += sign
    tour.size += sign
    if own.pickup:
        tour.picked += sign * own.load
    else:
        tour.delivered += sign * own.load
        tour.deliveries += sign
    if tour.size == 0:
        tour.delivered, tour.picked = 0.0, 0.0


@inlined
def link(network: Network, state: State, stop: int, after: int) -> None:
    visit, before = state.visits[stop], state.visits[after]
    visit.previous, visit.next, visit.tour = after, before.next, before.tour
    state.visits[before.next].previous = stop
    before.next = stop
    _count(network, state, visit.tour, stop, 1)


@inlined
def unlink(network: Network, state: State, stop: int) -> None:
    visit = state.visits[stop]
    state.visits[visit.previous].next, state.visits[visit.next].previous = visit.next, visit.previous
    _count(network, state, visit.tour, stop, -1)
    visit.tour = UNSERVED


@inlined
def set_kind(state: State, number: int, kind: int) -> None:
    tour = state.tours[number]
    if tour.size:
        state.spare[tour.kind] += 1
        state.spare[kind] -= 1
    tour.kind = kind


@lean
def undo(network: Network, state: State) -> None:
    """Put the touched tours back as they were saved."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        while state.tours[number].size:
            unlink(network, state, state.visits[len(network.stops) + number].next)
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        tour, depot = state.tours[number], len(network.stops) + number
        tour.kind, tour.cost = tour.old_kind, tour.old_cost
        for place in range(tour.old_first, tour.old_first + tour.old_size):
            link(network, state, state.work[SAVED, place], state.visits[depot].previous)
        refresh(network, state, number)


@entry
def take_snapshot(network: Network, state: State, snapshot: Snapshot) -> None:
    place = 0
    for number in range(state.tally[0].top):
        tour, copy, at = state.tours[number], snapshot.tours[number], len(network.stops) + number
        copy.kind, copy.size, copy.cost = tour.kind, tour.size, tour.cost
        for _ in range(tour.size):
            at = state.visits[at].next
            snapshot.order[place] = at
            place += 1
