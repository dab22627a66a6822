"""Ruin and recreate: slack induction by string removals (Christiaens and Vanden Berghe, 2020).

A string is a run of consecutive stops of a route. `ruin` removes strings from the routes that pass near one
stop. `recreate` puts the removed stops back one by one, each where it costs least.
"""

from random import random

import numpy as np

from ..network import Network
from ..runtime.compiling import allocation_free, inlined, sort_by
from .insertion import ANYWHERE, NEW_ROUTE, NEW_TRIP, insert
from .state import ORDER, REMOVED, SORTED, TOUCHED, UNSERVED, State, least_increase, touch, unlink
from .sums import update_route

MEAN_REMOVED = 10  # the mean number of stops that a ruin removes
LONGEST_STRING = 10  # the most stops in a string of an ordinary ruin
SPLIT_CHANCE = 0.5  # the chance of a split string, which spares some stops in its middle
KEEP_MORE_CHANCE = 0.9  # the chance that a split string spares one more stop
LARGE_CHANCE = 0.1  # the chance of a ruin with longer strings
LARGE = 2.5  # the factor by which those strings may be longer

NEW_ROUTE_CHANCE = 0.05  # the chance that the first stop opens a new route, which the others may then join
NEW_TRIP_CHANCE = 0.1  # the chance that the first stop opens a new trip
ATTEMPTS = 3  # the most passes over the removed stops

# The orders in which the removed stops may be inserted, as cumulative weights. A random number selects the
# first order that it is under. The last three are used only if time matters.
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
    """Remove `length` stops around `stop`, as a string or a split string. Reloads stay in the route."""
    visits = state.visits
    slot = visits[stop].route
    size = state.routes[slot].size
    touch(network, state, slot)
    spared = 0
    if 1 < length < size and random() < SPLIT_CHANCE:
        spared = 1
        while length + spared < size and random() < KEEP_MORE_CHANCE:
            spared += 1
    span = length + spared

    position = 0
    at = visits[len(network.stops) + slot].next
    while at != stop:
        position += 1
        at = visits[at].next
    first_start = max(0, position - span + 1)
    last_start = min(position, size - span)
    start = first_start + int(random() * (last_start - first_start + 1))
    for _ in range(position - start):
        at = visits[at].previous

    state.routes[slot].cut = visits[at].previous
    spare_from = 1 + int(random() * (length - 1))
    for n in range(span):
        following = visits[at].next
        if at < len(network.stops) and not spare_from <= n < spare_from + spared:
            _remove(state, at)
        at = following
    update_route(network, state, slot)


@allocation_free
def ruin(network: Network, state: State, centre: int) -> None:
    """Remove one string from each of the few routes that pass nearest to the stop `centre`."""
    tally = state.tally[0]
    mean_size = (network.customers - tally.unserved) / max(tally.routes, 1)
    longest = min(LONGEST_STRING, mean_size + 1)
    strings = int(1 + random() * (4 * MEAN_REMOVED / (1 + longest) - 1))
    if random() < LARGE_CHANCE:
        longest *= LARGE
    for n in range(state.neighbours.shape[1]):
        stop = state.neighbours[centre, n]
        slot = state.visits[stop].route
        if slot != UNSERVED and not state.routes[slot].touched:
            size = state.routes[slot].size
            _remove_string(network, state, stop, int(1 + random() * min(size, longest)))
            if tally.touched >= strings:
                return


@inlined
def _sort_key(network: Network, stop: int, draw: float) -> float:
    """Return a stop's key in the order of insertion that `draw` selects."""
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
    """Fill the row SORTED with the removed stops, in a randomly chosen order of insertion."""
    tally = state.tally[0]
    draw = random() * (LAST_TO_CLOSE_FIRST if tally.time_matters else NEAREST_FIRST)
    for n in range(tally.removed):
        state.keys[n] = _sort_key(network, state.work[REMOVED, n], draw)
    sort_by(state.keys, state.work[ORDER], tally.removed)
    for n in range(tally.removed):
        state.work[SORTED, n] = state.work[REMOVED, state.work[ORDER, n]]


@inlined
def _note_removed(state: State, stop: int) -> None:
    """Add a stop to the rows REMOVED and SORTED, unless it is already there."""
    count = state.tally[0].removed
    for n in range(count):
        if state.work[SORTED, n] == stop:
            return
    state.work[SORTED, count] = stop
    state.work[REMOVED, count] = stop
    state.tally[0].removed = count + 1


@inlined
def _shorten_broken_routes(network: Network, state: State) -> None:
    """Remove stops from the end of each touched route until the route keeps the rules."""
    for n in range(state.tally[0].touched):
        slot = state.work[TOUCHED, n]
        while state.routes[slot].lower_bound == np.inf:
            stop = state.visits[len(network.stops) + slot].previous
            unlink(state, stop)
            update_route(network, state, slot)
            _note_removed(state, stop)


@inlined
def _any_left_out(state: State) -> bool:
    """Return whether any removed stop is still unserved."""
    left_out = False
    for n in range(state.tally[0].removed):
        left_out |= state.visits[state.work[SORTED, n]].route == UNSERVED
    return left_out


@allocation_free
def recreate(network: Network, state: State, allowance: float) -> None:
    """Insert the removed stops. If a route then breaks a rule, shorten it and insert its stops again.

    `allowance` is the most by which the cost may rise. If it is finite, the function gives up as soon as a
    delivery finds no position or the cost has risen by more.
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
                if stranded or (tally.insertions_add_cost and allowance < least_increase(state) < np.inf):
                    return
        _shorten_broken_routes(network, state)
        if attempt == 0 and not _any_left_out(state):
            return
