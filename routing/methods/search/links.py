"""Visits are linked into routes and out of them. A route is saved before an iteration first changes it."""

from ..network import Network
from ..runtime.compiling import entry, inlined
from .state import SAVED, TOUCHED, UNSERVED, Snapshot, State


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
def _count(state: State, number: int, change: int) -> None:
    """A route with any visit takes a vehicle."""
    route = state.routes[number]
    was_empty = route.size == 0
    route.size += change
    if was_empty or route.size == 0:
        state.spare[route.vehicle_type] -= change
        state.tally[0].routes += change


@inlined
def link(state: State, stop: int, after: int) -> None:
    visit = state.visits[stop]
    before = state.visits[after]
    visit.previous = after
    visit.next = before.next
    visit.route = before.route
    state.visits[before.next].previous = stop
    before.next = stop
    _count(state, visit.route, 1)


@inlined
def unlink(state: State, stop: int) -> None:
    visit = state.visits[stop]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    _count(state, visit.route, -1)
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
def free_reload(network: Network, state: State) -> int:
    """A visit for a reload that no route has."""
    at = len(network.stops) + len(state.routes)
    while state.visits[at].route != UNSERVED:
        at += 1
    return at


@inlined
def set_type(state: State, number: int, vehicle_type: int) -> None:
    route = state.routes[number]
    if route.size:
        state.spare[route.vehicle_type] += 1
        state.spare[vehicle_type] -= 1
    route.vehicle_type = vehicle_type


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
            snapshot.order[place] = state.visits[at].stop
            place += 1
