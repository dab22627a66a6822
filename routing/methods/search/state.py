"""A plan as the search holds it: linked visits, with running sums that price an insertion at once.

Visit `n` is stop `n`. Tour `t` starts and ends at a visit of its own to the depot, `size + t`.
Feasibility is judged at top speed. Cost is first estimated at each arc's cruising level, the one
that would be best if time did not bind, plus `strain`: the pay for waiting, and a surcharge for
the hours by which cruising would be late (the time warp of Vidal et al., 2013).
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..arcs import (
    arc_of_length,
    arrival_for,
    closing_time,
    cost_per_tonne,
    departure,
    driving_cost,
    driving_hours,
    excess_load,
    in_order,
    latest_arrival,
    load_change,
    top_levels,
    waiting_hours,
)
from ..network import Network
from ..runtime.compiling import entry, inlined, lean


def _record(integers: str, floats: str, indices: str = "") -> np.dtype:
    """`indices` are unsigned, which spares numba the test for a negative index in the hottest loops."""
    fields = [(name, "u4") for name in indices.split()]
    fields += [(name, "i8") for name in integers.split()]
    fields += [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


# Of a visit: `load` and `arc_cost` are those of the arc that leaves it; `carry` is the cost of a
# further tonne up to it, or from it on. `ready` is the earliest departure and `due` the latest
# arrival at top speed. At cruising speed it leaves at `cruised`, and an arrival before `opens` or
# after `closes` adds strain.
VISIT = _record(
    "tour",
    "load arc_cost ready due carry_before carry_after cruised strain_before opens closes "
    "strain_after absences",
    indices="stop previous next",
)
# Of a tour: `linear` is its cost at cruising levels, and `cost` that at its best speeds. The fields
# named `old` are what `undo` puts back.
TOUR = _record(
    "kind size deliveries touched scanned old_kind old_first old_size",
    "delivered picked km tkm excess linear strain cost old_cost",
)
# By kind and the number of levels allowed. The line in the load lies under the cost at every level.
CRUISING = _record("", "per_km per_tkm cruise_pace top_pace per_late_hour")
# Of a chain: `top` is one past the last tour ever used; `touched`, `saved`, `removed` and `waiting` are
# the lengths of the rows of `work`; `sound` counts the iterations that ended with no overload.
TALLY = _record(
    "top tours most_tours touched saved removed waiting best_waiting scan timed one_level loads_cost "
    "only_adds insist labels overloaded sound",
    "cost best_cost no_road per_excess",
)
UNSERVED = -1  # the tour of a stop that is in none
NONE = -1  # no kind, visit or tour was found
NO_LIMIT = -1  # the column of `cruising` in which all levels are allowed
HURRY_SHARE = 0.7  # of the mean price of an hour gained between cruising and top speed


class Snapshot(NamedTuple):
    order: Any  # the stops of all tours in turn
    tours: Any  # of TOUR


class State(NamedTuple):
    visits: Any
    tours: Any
    tally: Any  # one TALLY
    cruising: Any  # of CRUISING
    spare: Any  # vehicles by kind
    km_into: Floats  # the transpose of the distances, so that both arcs of an insertion are read along a row
    near: Any  # for each stop, itself and then the nearest
    work: Any  # rows named below
    keys: Floats


WORK_ROWS = 6
TOUCHED, SAVED, REMOVED, WAITING, ORDER, SORTED = range(WORK_ROWS)


def cruising_of(network: Network) -> Any:
    """The table of CRUISING."""
    cruising = np.zeros((len(network.kinds), len(network.pace) + 1), CRUISING)
    cruising["per_km"] = np.inf
    for kind, vehicle in enumerate(network.kinds):
        full = max(min(vehicle["capacity"], network.stops["load"].sum()), 1e-6)
        empty = network.per_km[kind] + vehicle["per_hour"] * network.pace
        laden = empty + network.per_tkm[kind] * full
        for allowed, top in enumerate(top_levels(network, kind)):
            if top < 0:
                continue
            mean = (empty + laden)[: top + 1] / 2
            cruise = top - int(mean[::-1].argmin())
            row = cruising[kind, allowed]
            row["per_km"] = empty[: top + 1].min()
            row["per_tkm"] = (laden[: top + 1].min() - row["per_km"]) / full
            row["cruise_pace"] = network.pace[cruise]
            row["top_pace"] = network.pace[top]
            gained = network.pace[cruise] - network.pace[top]
            if gained:
                row["per_late_hour"] = vehicle["per_hour"] + HURRY_SHARE * (mean[top] - mean[cruise]) / gained
    return cruising


class Estimate(NamedTuple):
    """An arc as the search first prices it."""

    empty: float  # its cost with no load
    per_tonne: float
    cruise_hours: float
    top_hours: float


@inlined
def estimate(network: Network, state: State, kind: int, origin: int, end: int, km: float) -> Estimate:
    """An arc that cannot be used costs `no_road`: it may stand in a tour until a later insertion mends it."""
    arc = arc_of_length(network, origin, end, km)
    cruising = state.cruising[kind, arc.levels]
    if km == np.inf or cruising.per_km == np.inf:
        return Estimate(state.tally[0].no_road, 0.0, 0.0, 0.0)
    return Estimate(
        driving_cost(arc, cruising.per_km),
        cost_per_tonne(arc, cruising.per_tkm),
        driving_hours(arc, cruising.cruise_pace),
        driving_hours(arc, cruising.top_pace),
    )


@inlined
def warped_departure(stop: Any, service: float, arrival: float) -> float:
    """A late vehicle goes on as if it had come just in time."""
    return departure(stop, service, min(arrival, stop.latest))


@inlined
def overload_cost(state: State, excess: float) -> float:
    """Infinite until a complete plan is known. After that the search may pass through overloaded ones."""
    return state.tally[0].per_excess * excess if excess > 0 else 0.0


@inlined
def _sum_forwards(network: Network, state: State, number: int) -> float:
    """The tour's totals and each visit's sums up to it. Returns the cost of a tonne carried all the way."""
    tally = state.tally[0]
    visits = state.visits
    tour = state.tours[number]
    kind = tour.kind
    vehicle = network.kinds[kind]
    per_late_hour = state.cruising[kind, NO_LIMIT].per_late_hour
    at = len(network.stops) + number

    sound = in_order(network, 0, visits[visits[at].next].stop)  # `places_in_order` keeps the rest so
    linear = vehicle.per_route + overload_cost(state, tour.excess)
    load = tour.delivered
    ready = cruised = vehicle.start
    carry = strain = km = tkm = 0.0
    for _ in range(tour.size + 1):
        visit = visits[at]
        end = visits[visit.next].stop
        stop = network.stops[end]
        service = network.service[kind, end]
        latest = closing_time(network, kind, end)
        length = network.km[visit.stop, end]
        arc = estimate(network, state, kind, visit.stop, end, length)
        visit.load = load
        visit.arc_cost = arc.empty + arc.per_tonne * load
        visit.carry_before = carry
        visit.ready = ready
        visit.cruised = cruised
        visit.strain_before = strain

        linear = linear + visit.arc_cost + vehicle.per_hour * service
        carry += arc.per_tonne
        sound &= arc.empty != tally.no_road and ready + arc.top_hours <= latest
        if arc.empty != tally.no_road:
            km += length
            tkm += length * load
        if tally.timed:
            ready = departure(stop, service, ready + arc.top_hours)
            arrival = cruised + arc.cruise_hours
            strain += vehicle.per_hour * waiting_hours(stop, arrival) + per_late_hour * max(
                arrival - latest, 0.0
            )
            cruised = warped_departure(stop, service, arrival)
        load += load_change(stop)
        at = visit.next
    tour.linear = linear if sound else np.inf
    tour.strain = strain
    tour.km = km
    tour.tkm = tkm
    return carry


@inlined
def _sum_backwards(network: Network, state: State, number: int, carry: float) -> None:
    """Each visit's sums from it on."""
    tally = state.tally[0]
    tour = state.tours[number]
    kind = tour.kind
    vehicle = network.kinds[kind]
    per_late_hour = state.cruising[kind, NO_LIMIT].per_late_hour
    following = state.visits[len(network.stops) + number]
    following.due = vehicle.end
    following.opens = 0.0
    following.closes = vehicle.end
    following.strain_after = 0.0
    following.carry_after = 0.0
    for _ in range(tour.size):
        visit = state.visits[following.previous]
        visit.carry_after = carry - visit.carry_before
        if tally.timed:
            stop = network.stops[visit.stop]
            service = network.service[kind, visit.stop]
            length = network.km[visit.stop, following.stop]
            arc = estimate(network, state, kind, visit.stop, following.stop, length)
            visit.due = latest_arrival(stop, service, arc.top_hours, following.due)
            opens = arrival_for(service, arc.cruise_hours, following.opens)
            closes = arrival_for(service, arc.cruise_hours, following.closes)
            waiting = max(opens - stop.latest, 0.0)
            warp = max(stop.earliest - closes, 0.0)
            visit.strain_after = following.strain_after + vehicle.per_hour * waiting + per_late_hour * warp
            visit.opens = max(opens, stop.earliest) - waiting
            visit.closes = min(closes, stop.latest) + warp
        following = visit


@lean
def refresh(network: Network, state: State, number: int) -> None:
    """Work out a tour's running sums. Its `linear` cost, a lower bound, is infinite if it breaks a rule."""
    tour = state.tours[number]
    excess = excess_load(network.kinds[tour.kind], tour.delivered, tour.picked)
    state.tally[0].overloaded += int(excess > 0) - int(tour.excess > 0)
    tour.excess = excess
    carry = _sum_forwards(network, state, number)
    _sum_backwards(network, state, number, carry)
    if tour.size == 0:
        tour.linear = 0.0
        tour.strain = 0.0


@inlined
def rise(state: State) -> float:
    """A lower bound on what this iteration has added to the cost."""
    added = 0.0
    for n in range(state.tally[0].touched):
        tour = state.tours[state.work[TOUCHED, n]]
        added += tour.linear - tour.old_cost
    return added


@inlined
def touch(network: Network, state: State, number: int) -> None:
    """Before a tour's first change in an iteration, save it for `undo`."""
    tour = state.tours[number]
    tally = state.tally[0]
    if tour.touched:
        return
    tour.touched = 1
    tour.old_kind = tour.kind
    tour.old_cost = tour.cost
    tour.old_first = tally.saved
    tour.old_size = tour.size
    state.work[TOUCHED, tally.touched] = number
    tally.touched += 1
    at = len(network.stops) + number
    for _ in range(tour.size):
        at = state.visits[at].next
        state.work[SAVED, tally.saved] = at
        tally.saved += 1


@inlined
def _count(network: Network, state: State, number: int, stop: int, sign: int) -> None:
    """Add a stop to a tour's totals, or with a `sign` of -1 take it off."""
    tour = state.tours[number]
    counted = network.stops[stop]
    was_empty = tour.size == 0
    tour.size += sign
    if was_empty or tour.size == 0:
        state.spare[tour.kind] -= sign
        state.tally[0].tours += sign
    if counted.pickup:
        tour.picked += sign * counted.load
    else:
        tour.delivered += sign * counted.load
        tour.deliveries += sign
    if tour.size == 0:  # so that no rounding is left over
        tour.delivered = 0.0
        tour.picked = 0.0


@inlined
def link(network: Network, state: State, stop: int, after: int) -> None:
    visit = state.visits[stop]
    before = state.visits[after]
    visit.previous = after
    visit.next = before.next
    visit.tour = before.tour
    state.visits[before.next].previous = stop
    before.next = stop
    _count(network, state, visit.tour, stop, 1)


@inlined
def unlink(network: Network, state: State, stop: int) -> None:
    visit = state.visits[stop]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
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
        depot = len(network.stops) + number
        tour = state.tours[number]
        tour.kind = tour.old_kind
        tour.cost = tour.old_cost
        for place in range(tour.old_first, tour.old_first + tour.old_size):
            link(network, state, state.work[SAVED, place], state.visits[depot].previous)
        refresh(network, state, number)


@entry
def take_snapshot(network: Network, state: State, snapshot: Snapshot) -> None:
    place = 0
    for number in range(state.tally[0].top):
        tour = state.tours[number]
        copy = snapshot.tours[number]
        copy.kind = tour.kind
        copy.size = tour.size
        copy.cost = tour.cost
        at = len(network.stops) + number
        for _ in range(tour.size):
            at = state.visits[at].next
            snapshot.order[place] = at
            place += 1
