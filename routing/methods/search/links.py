"""Stops are linked into tours and out of them. What an iteration changes can be undone."""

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
    tour.picked += sign * taken(counted)
    tour.delivered += sign * dropped(counted)
    if not counted.pickup:
        tour.deliveries += sign
    count_bulk(network.day, tour, counted, sign)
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
def empty_tour(network: Network, state: State) -> int:
    """The depot's visit of the first tour that has no stops."""
    number = 0
    while state.tours[number].size:
        number += 1
    state.tally[0].top = max(state.tally[0].top, number + 1)
    return len(network.stops) + number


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
