"""Ruin: strings of adjacent stops are removed from the routes that pass near one stop.

With `recreate`, this is slack induction by string removals (Christiaens and Vanden Berghe, 2020).
"""

from random import random

from ..network import Network
from ..runtime.compiling import inlined, lean
from .links import touch, unlink
from .state import REMOVED, UNSERVED, State
from .sums import refresh

MEAN_REMOVED = 10
LONGEST_STRING = 10
SPLIT_CHANCE = 0.5
KEEP_MORE_CHANCE = 0.9  # that a split string spares one more stop
LARGE_CHANCE = 0.1  # of a ruin with longer strings
LARGE = 2.5  # how many times as long those may be


@inlined
def _remove(state: State, stop: int) -> None:
    unlink(state, stop)
    state.work[REMOVED, state.tally[0].removed] = stop
    state.tally[0].removed += 1


@lean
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


@lean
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
