"""Stops are linked into routes and out of them. What an iteration changes can be undone."""

from ..arcs import dropped, taken
from ..network import Network
from ..runtime.compiling import entry, inlined, lean
from .day import count_bulk
from .state import SAVED, TOUCHED, UNSERVED, Snapshot, State
from .sums import refresh


@inlined
def rise(state: State) -> float:
    """A lower bound on what this iteration has added to the cost."""
    added = 0.0
    for n in range(state.tally[0].touched):
        route = state.routes[state.work[TOUCHED, n]]
        added += route.linear - route.old_cost
    return added


@inlined
def touch(network: Network, state: State, number: int) -> None:
    """Before a route's first change in an iteration, save it for `undo`."""
    route = state.routes[number]
    tally = state.tally[0]
    if route.touched:
        return
    route.touched = 1
    route.old_type = route.vehicle_type
    route.old_cost = route.cost
    route.old_first = tally.saved
    route.old_size = route.size
    state.work[TOUCHED, tally.touched] = number
    tally.touched += 1
    at = len(network.stops) + number
    for _ in range(route.size):
        at = state.visits[at].next
        state.work[SAVED, tally.saved] = at
        tally.saved += 1


@inlined
def _count(network: Network, state: State, number: int, stop: int, sign: int) -> None:
    """Add a stop to a route's totals, or with a `sign` of -1 take it off."""
    route = state.routes[number]
    counted = network.stops[stop]
    was_empty = route.size == 0
    route.size += sign
    if was_empty or route.size == 0:
        state.spare[route.vehicle_type] -= sign
        state.tally[0].routes += sign
    route.picked += sign * taken(counted)
    route.delivered += sign * dropped(counted)
    if not counted.pickup:
        route.deliveries += sign
    count_bulk(network.day, route, counted, sign)
    if route.size == 0:  # so that no rounding is left over
        route.delivered = 0.0
        route.picked = 0.0


@inlined
def link(network: Network, state: State, stop: int, after: int) -> None:
    visit = state.visits[stop]
    before = state.visits[after]
    visit.previous = after
    visit.next = before.next
    visit.route = before.route
    state.visits[before.next].previous = stop
    before.next = stop
    _count(network, state, visit.route, stop, 1)


@inlined
def unlink(network: Network, state: State, stop: int) -> None:
    visit = state.visits[stop]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    _count(network, state, visit.route, stop, -1)
    visit.route = UNSERVED


@inlined
def empty_route(network: Network, state: State) -> int:
    """The depot's visit of the first route that has no stops."""
    number = 0
    while state.routes[number].size:
        number += 1
    state.tally[0].top = max(state.tally[0].top, number + 1)
    return len(network.stops) + number


@inlined
def set_type(state: State, number: int, vehicle_type: int) -> None:
    route = state.routes[number]
    if route.size:
        state.spare[route.vehicle_type] += 1
        state.spare[vehicle_type] -= 1
    route.vehicle_type = vehicle_type


@lean
def undo(network: Network, state: State) -> None:
    """Put the touched routes back as they were saved."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        while state.routes[number].size:
            unlink(network, state, state.visits[len(network.stops) + number].next)
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        depot = len(network.stops) + number
        route = state.routes[number]
        route.vehicle_type = route.old_type
        route.cost = route.old_cost
        for place in range(route.old_first, route.old_first + route.old_size):
            link(network, state, state.work[SAVED, place], state.visits[depot].previous)
        refresh(network, state, number)


@entry
def take_snapshot(network: Network, state: State, snapshot: Snapshot) -> None:
    place = 0
    for number in range(state.tally[0].top):
        route = state.routes[number]
        copy = snapshot.routes[number]
        copy.vehicle_type = route.vehicle_type
        copy.size = route.size
        copy.cost = route.cost
        at = len(network.stops) + number
        for _ in range(route.size):
            at = state.visits[at].next
            snapshot.order[place] = at
            place += 1
