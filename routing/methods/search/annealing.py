"""Simulated annealing over ruin and recreate.

A plan that serves more stops always wins. Between plans that leave as many out, the search may
`insist`: it then prefers to leave out stops that have seldom been left out before, which in the end
packs a fleet that barely suffices (the absence counters of Christiaens and Vanden Berghe, 2020).
"""

import random
from math import log
from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..network import Network
from ..runtime.compiling import allocation_free, entry, inlined, kernel
from ..speeds import best_speeds
from .estimates import overload_cost
from .recreate import recreate, ruin
from .state import (
    REMOVED,
    SAVED,
    TOUCHED,
    UNSERVED,
    WAITING,
    Snapshot,
    State,
    free_reload,
    link,
    rise,
    take_snapshot,
    unlink,
)
from .sums import refresh
from .tails import exchange_tails
from .vehicle_types import change_types

MOST_RETRIED = 8  # unserved stops in an iteration
UNSERVED_CENTRE_CHANCE = 0.5  # that the ruin is round an unserved stop, if there is one
EARLY_CHANGE_CHANCE = 0.5  # that vehicle types also change before the stops are put back
SWAP_CHANCE = 0.5  # that such a change may be a swap
TAILS_CHANCE = 0.5  # that long routes with windows exchange their tails


class Memo(NamedTuple):
    """The costs of recent routes at their best speeds, by a hash of vehicle type and stops."""

    hashes: Any
    costs: Floats


@kernel
def _at_best_speeds(network: Network, state: State, number: int) -> float:
    route = state.routes[number]
    at = len(network.stops) + number
    path = np.empty(route.size + 2, np.int64)
    for place in range(len(path)):
        path[place] = state.visits[at].stop
        at = state.visits[at].next
    return best_speeds(network, route.vehicle_type, path, state.tally[0].labels, np.empty(0))[0]


@allocation_free
def _true_cost(network: Network, state: State, memo: Memo, number: int) -> float:
    route = state.routes[number]
    at = len(network.stops) + number
    if route.size == 0 or state.tally[0].one_level:
        return route.linear + route.time_cost
    key = np.uint64(route.vehicle_type + 1)
    for _ in range(route.size + 1):
        at = state.visits[at].next
        mixed = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing
        key = mixed + np.uint64(state.visits[at].stop)
    slot = (key >> np.uint64(20)) % np.uint64(len(memo.hashes))
    if memo.hashes[slot] != key:
        memo.hashes[slot] = key
        memo.costs[slot] = _at_best_speeds(network, state, number)
    return memo.costs[slot] + overload_cost(state, route.excess)


@inlined
def _retry_some(state: State, count: int) -> float:
    """Add some unserved stops to the removed ones, leaving them last in their list; return their absences."""
    tally = state.tally[0]
    waiting = state.work[WAITING]
    absences = 0.0
    for last in range(tally.waiting - 1, tally.waiting - 1 - count, -1):
        other = int(random.random() * (last + 1))
        waiting[last], waiting[other] = waiting[other], waiting[last]
        state.work[REMOVED, tally.removed] = waiting[last]
        tally.removed += 1
        absences += state.visits[waiting[last]].absences
    return absences


@inlined
def _allowance(state: State, retried: int, absences: float, usual: float) -> float:
    """By how much the cost may rise, given the stops that are left out."""
    left = 0
    for n in range(state.tally[0].removed):
        visit = state.visits[state.work[REMOVED, n]]
        if visit.route == UNSERVED:
            left += 1
            absences -= visit.absences
    if left < retried or (state.tally[0].insist and absences > 0):
        return np.inf
    if left > retried or (state.tally[0].insist and absences < 0):
        return -np.inf
    return usual


@inlined
def _accept(network: Network, state: State, memo: Memo, allowance: float, retried: int) -> bool:
    """Most changes fail on their lower bound, and so are never given their best speeds."""
    tally = state.tally[0]
    change = rise(state)
    for n in range(tally.touched):
        if change < allowance:
            route = state.routes[state.work[TOUCHED, n]]
            route.cost = _true_cost(network, state, memo, state.work[TOUCHED, n])
            change += route.cost - route.linear
    if not change < allowance:
        return False
    tally.cost += change
    tally.waiting -= retried
    for n in range(tally.removed):
        if state.visits[state.work[REMOVED, n]].route == UNSERVED:
            state.work[WAITING, tally.waiting] = state.work[REMOVED, n]
            tally.waiting += 1
    return True


@allocation_free
def _undo(network: Network, state: State) -> None:
    """Put the touched routes back as they were saved."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        while state.routes[number].size:
            unlink(state, state.visits[len(network.stops) + number].next)
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        depot = len(network.stops) + number
        route = state.routes[number]
        route.vehicle_type = route.old_type
        route.cost = route.old_cost
        for place in range(route.old_first, route.old_first + route.old_size):
            link(state, state.work[SAVED, place], state.visits[depot].previous)
        refresh(network, state, number)


@inlined
def _is_best(state: State) -> bool:
    tally = state.tally[0]
    if tally.overloaded:
        return False
    return (tally.waiting, tally.cost) < (tally.best_waiting, tally.best_cost - 1e-9)


@inlined
def _end_iteration(state: State) -> None:
    tally = state.tally[0]
    for n in range(tally.touched):
        state.routes[state.work[TOUCHED, n]].touched = 0
    if tally.insist:
        for n in range(tally.waiting):
            state.visits[state.work[WAITING, n]].absences += 1
    if not tally.overloaded:
        tally.sound += 1
    tally.touched = 0
    tally.saved = 0
    tally.removed = 0


@inlined
def _fill(network: Network, state: State, memo: Memo, start: Snapshot) -> None:
    """Put routes into a state that has none."""
    place = 0
    for number in range(len(start.routes)):
        route = state.routes[number]
        route.vehicle_type = start.routes[number].vehicle_type
        for _ in range(start.routes[number].size):
            at = start.order[place]
            if network.stops[at].depot:
                at = free_reload(network, state)
            link(state, at, state.visits[len(network.stops) + number].previous)
            place += 1
        refresh(network, state, number)
        route.cost = _true_cost(network, state, memo, number)
        state.tally[0].cost += route.cost


@entry
def anneal(
    network: Network,
    state: State,
    memo: Memo,
    start: Snapshot,
    best: Snapshot,
    iterations: int,
    temperature: float,
    seed: int,
) -> None:
    """Run some iterations, or else put the routes of `start` into an empty state.

    An entry for each would compile most kernels twice.
    """
    random.seed(seed)
    tally = state.tally[0]
    mixed = len(network.fleet) > 1
    for _ in range(iterations):
        centre = 1 + int(random.random() * network.customers)
        if tally.waiting and random.random() < UNSERVED_CENTRE_CHANCE:
            centre = state.work[WAITING, int(random.random() * tally.waiting)]
        ruin(network, state, centre)
        if tally.long_routes and random.random() < TAILS_CHANCE:
            exchange_tails(network, state)
        retried = min(tally.waiting, MOST_RETRIED) if tally.routes else tally.waiting
        absences = _retry_some(state, retried)
        if mixed and random.random() < EARLY_CHANGE_CHANCE:
            change_types(network, state, random.random() < SWAP_CHANCE)
        usual = -temperature * log(1 - random.random())
        recreate(network, state, np.inf if retried else usual)
        allowance = _allowance(state, retried, absences, usual)
        if mixed and allowance > -np.inf:
            change_types(network, state, True)
        if not _accept(network, state, memo, allowance, retried):
            _undo(network, state)
        elif _is_best(state):
            tally.best_waiting = tally.waiting
            tally.best_cost = tally.cost
            take_snapshot(network, state, best)
        _end_iteration(state)
    _fill(network, state, memo, start)  # last, so that `warm_up` has compiled `best_speeds` by then
