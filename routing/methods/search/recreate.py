"""Ruin and recreate: slack induction by string removals (Christiaens and Vanden Berghe, 2020).

`ruin` removes strings of adjacent stops from the routes that pass near one stop. `recreate` puts the
removed stops back one by one, each where it costs least.
"""

from random import random

import numpy as np

from ..network import Network
from ..runtime.compiling import allocation_free, inlined, sort_by
from .insertion import ANYWHERE, NEW_ROUTE, NEW_TRIP, insert
from .state import ORDER, REMOVED, SORTED, TOUCHED, UNSERVED, State, rise, touch, unlink
from .sums import refresh

MEAN_REMOVED = 10
LONGEST_STRING = 10
SPLIT_CHANCE = 0.5
KEEP_MORE_CHANCE = 0.9  # that a split string spares one more stop
LARGE_CHANCE = 0.1  # of a ruin with longer strings
LARGE = 2.5  # how many times as long those may be

NEW_ROUTE_CHANCE = 0.05  # that the first stop opens a route whatever it costs, for the others to join
NEW_TRIP_CHANCE = 0.1  # the same for a further trip
ATTEMPTS = 3

# The orders of insertion. A draw picks the first that it is under, so each one's chance is its step.
# The last three are drawn only where time matters.
AT_RANDOM = 4
HEAVIEST_FIRST = 8
FARTHEST_FIRST = 10
NEAREST_FIRST = 11
NARROWEST_WINDOW_FIRST = 12
FIRST_TO_OPEN_FIRST = 13
LAST_TO_CLOSE_FIRST = 14


@inlined
def _remove(state: State, stop: int) -> None:
    unlink(state, stop)
    state.work[REMOVED, state.tally[0].removed] = stop
    state.tally[0].removed += 1


@allocation_free
def _remove_string(network: Network, state: State, stop: int, length: int) -> None:
    """`length` stops round `stop`: in one piece, or on both sides of some that are spared. Reloads stay."""
    visits = state.visits
    number = visits[stop].route
    size = state.routes[number].size
    touch(network, state, number)
    spared = 0
    if 1 < length < size and random() < SPLIT_CHANCE:
        spared = 1
        while length + spared < size and random() < KEEP_MORE_CHANCE:
            spared += 1
    span = length + spared

    place = 0
    at = visits[len(network.stops) + number].next
    while at != stop:
        place += 1
        at = visits[at].next
    first_start = max(0, place - span + 1)
    last_start = min(place, size - span)
    start = first_start + int(random() * (last_start - first_start + 1))
    for _ in range(place - start):
        at = visits[at].previous

    state.routes[number].gap = visits[at].previous
    spare_from = 1 + int(random() * (length - 1))
    for n in range(span):
        following = visits[at].next
        if at < len(network.stops) and not spare_from <= n < spare_from + spared:
            _remove(state, at)
        at = following
    refresh(network, state, number)


@allocation_free
def ruin(network: Network, state: State, centre: int) -> None:
    """Remove a string from each of a few routes, those nearest to `centre`."""
    tally = state.tally[0]
    mean_size = (network.customers - tally.waiting) / max(tally.routes, 1)
    longest = min(LONGEST_STRING, mean_size + 1)
    strings = int(1 + random() * (4 * MEAN_REMOVED / (1 + longest) - 1))
    if random() < LARGE_CHANCE:
        longest *= LARGE
    for n in range(state.near.shape[1]):
        stop = state.near[centre, n]
        number = state.visits[stop].route
        if number != UNSERVED and not state.routes[number].touched:
            size = state.routes[number].size
            _remove_string(network, state, stop, int(1 + random() * min(size, longest)))
            if tally.touched >= strings:
                return


@inlined
def _sort_key(network: Network, stop: int, draw: float) -> float:
    record = network.stops[stop]
    if draw < AT_RANDOM:
        return random()
    if draw < HEAVIEST_FIRST:
        return -record.load
    if draw < FARTHEST_FIRST:
        return -record.depot_km
    if draw < NEAREST_FIRST:
        return record.depot_km
    if draw < NARROWEST_WINDOW_FIRST:
        return record.latest - record.earliest
    if draw < FIRST_TO_OPEN_FIRST:
        return record.earliest
    return -record.latest


@inlined
def _sort_removed(network: Network, state: State) -> None:
    """Fill the row `SORTED` with the removed stops, in an order that is drawn."""
    tally = state.tally[0]
    draw = random() * (LAST_TO_CLOSE_FIRST if tally.timed else NEAREST_FIRST)
    for n in range(tally.removed):
        state.keys[n] = _sort_key(network, state.work[REMOVED, n], draw)
    sort_by(state.keys, state.work[ORDER], tally.removed)
    for n in range(tally.removed):
        state.work[SORTED, n] = state.work[REMOVED, state.work[ORDER, n]]


@inlined
def _note_removed(state: State, stop: int) -> None:
    count = state.tally[0].removed
    for n in range(count):
        if state.work[SORTED, n] == stop:
            return
    state.work[SORTED, count] = stop
    state.work[REMOVED, count] = stop
    state.tally[0].removed = count + 1


@inlined
def _shorten_broken_routes(network: Network, state: State) -> None:
    """Take stops off the end of each touched route until it keeps the rules."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        while state.routes[number].linear == np.inf:
            stop = state.visits[len(network.stops) + number].previous
            unlink(state, stop)
            refresh(network, state, number)
            _note_removed(state, stop)


@inlined
def _any_left_out(state: State) -> bool:
    left_out = False
    for n in range(state.tally[0].removed):
        left_out |= state.visits[state.work[SORTED, n]].route == UNSERVED
    return left_out


@allocation_free
def recreate(network: Network, state: State, allowance: float) -> None:
    """Insert the removed stops, in one of several orders. Routes that then break a rule are tried again.

    With a finite `allowance`, it gives up once a delivery finds no place or the cost has risen by more.
    """
    tally = state.tally[0]
    _sort_removed(network, state)
    draw = random()
    favoured = NEW_ROUTE if draw < NEW_ROUTE_CHANCE else NEW_TRIP if draw > 1 - NEW_TRIP_CHANCE else ANYWHERE
    for attempt in range(ATTEMPTS):
        for n in range(tally.removed):
            stop = state.work[SORTED, n]
            if state.visits[stop].route != UNSERVED:
                continue
            insert(network, state, stop, attempt > 0, favoured if n == 0 else ANYWHERE)
            if allowance < np.inf:
                stranded = state.visits[stop].route == UNSERVED and not network.stops[stop].pickup
                if stranded or (tally.only_adds and allowance < rise(state) < np.inf):
                    return
        _shorten_broken_routes(network, state)
        if attempt == 0 and not _any_left_out(state):
            return
