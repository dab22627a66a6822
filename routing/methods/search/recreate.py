"""Recreate: the removed stops are put back one by one where they cost least.

With `ruin`, this is slack induction by string removals (Christiaens and Vanden Berghe, 2020).
"""

from random import random

import numpy as np

from ..network import Network
from ..runtime.compiling import inlined, lean, sort_by
from .insertion import ANYWHERE, NEW_ROUTE, NEW_TRIP, insert
from .links import rise, unlink
from .state import ORDER, REMOVED, SORTED, TOUCHED, UNSERVED, State
from .sums import refresh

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


@lean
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
