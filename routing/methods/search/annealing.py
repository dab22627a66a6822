"""The search's main kernel: simulated annealing over ruin and recreate.

A plan that serves more stops is accepted whatever it costs. Each stop has an absence counter, which counts
the iterations that left the stop unserved (Christiaens and Vanden Berghe, 2020). With `use_absences`, the
search prefers to leave out stops with low counters. The stops that are hard to serve then get their turn
first, which in the end packs a fleet that barely suffices.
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
    LEFT_OUT,
    REMOVED,
    SAVED,
    TOUCHED,
    UNSERVED,
    Snapshot,
    State,
    free_reload,
    least_increase,
    link,
    take_snapshot,
    unlink,
)
from .sums import update_route
from .tails import exchange_tails
from .vehicle_types import change_types

MOST_RETRIED = 8  # the most unserved stops that an iteration tries to insert
UNSERVED_CENTRE_CHANCE = 0.5  # the chance that the ruin is around an unserved stop, if there is one
EARLY_CHANGE_CHANCE = 0.5  # the chance that vehicle types also change before the stops are put back
SWAP_CHANCE = 0.5  # the chance that such an early change may be a swap between two routes
TAILS_CHANCE = 0.5  # the chance that long routes with windows exchange their tails


class CostCache(NamedTuple):
    """A hash table of the costs of recent routes at their best speeds."""

    hashes: Any  # of each route's vehicle type and stops
    costs: Floats


@kernel
def _at_best_speeds(network: Network, state: State, slot: int) -> float:
    """Compute a route's cost at its best speeds."""
    route = state.routes[slot]
    at = len(network.stops) + slot
    path = np.empty(route.size + 2, np.int64)
    for position in range(len(path)):
        path[position] = state.visits[at].stop
        at = state.visits[at].next
    return best_speeds(network, route.vehicle_type, path, state.tally[0].labels, np.empty(0))[0]


@allocation_free
def _route_cost(network: Network, state: State, cache: CostCache, slot: int) -> float:
    """Return a route's cost at its best speeds, from the cache if possible, plus its overload's price."""
    route = state.routes[slot]
    at = len(network.stops) + slot
    if route.size == 0 or state.tally[0].one_level:
        return route.lower_bound + route.time_cost
    key = np.uint64(route.vehicle_type + 1)
    for _ in range(route.size + 1):
        at = state.visits[at].next
        mixed = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing
        key = mixed + np.uint64(state.visits[at].stop)
    bucket = (key >> np.uint64(20)) % np.uint64(len(cache.hashes))
    if cache.hashes[bucket] != key:
        cache.hashes[bucket] = key
        cache.costs[bucket] = _at_best_speeds(network, state, slot)
    return cache.costs[bucket] + overload_cost(state, route.excess)


@inlined
def _retry_some(state: State, count: int) -> float:
    """Add `count` random unserved stops to the removed stops, and return the sum of their absences.

    Those stops are moved to the end of the row LEFT_OUT, where `_accept` drops them.
    """
    tally = state.tally[0]
    unserved = state.work[LEFT_OUT]
    absences = 0.0
    for last in range(tally.unserved - 1, tally.unserved - 1 - count, -1):
        other = int(random.random() * (last + 1))
        unserved[last], unserved[other] = unserved[other], unserved[last]
        state.work[REMOVED, tally.removed] = unserved[last]
        tally.removed += 1
        absences += state.visits[unserved[last]].absences
    return absences


@inlined
def _allowance(state: State, retried: int, absences: float, annealing_allowance: float) -> float:
    """Return the most by which the cost may rise for the iteration to be accepted.

    The result is infinite if the plan leaves out fewer stops than before, or stops with fewer absences, and
    minus infinity if it leaves out more. `retried` and `absences` describe the stops that were retried.
    """
    left = 0
    for n in range(state.tally[0].removed):
        visit = state.visits[state.work[REMOVED, n]]
        if visit.route == UNSERVED:
            left += 1
            absences -= visit.absences
    if left < retried or (state.tally[0].use_absences and absences > 0):
        return np.inf
    if left > retried or (state.tally[0].use_absences and absences < 0):
        return -np.inf
    return annealing_allowance


@inlined
def _accept(network: Network, state: State, cache: CostCache, allowance: float, retried: int) -> bool:
    """Accept the iteration if the cost has risen by less than `allowance`, and return whether it has.

    Most iterations already fail on their lower bound, so their routes never need their best speeds.
    """
    tally = state.tally[0]
    change = least_increase(state)
    for n in range(tally.touched):
        if change < allowance:
            route = state.routes[state.work[TOUCHED, n]]
            route.cost = _route_cost(network, state, cache, state.work[TOUCHED, n])
            change += route.cost - route.lower_bound
    if not change < allowance:
        return False
    tally.cost += change
    tally.unserved -= retried
    for n in range(tally.removed):
        if state.visits[state.work[REMOVED, n]].route == UNSERVED:
            state.work[LEFT_OUT, tally.unserved] = state.work[REMOVED, n]
            tally.unserved += 1
    return True


@allocation_free
def _undo(network: Network, state: State) -> None:
    """Put the touched routes back as they were saved."""
    for n in range(state.tally[0].touched):
        slot = state.work[TOUCHED, n]
        while state.routes[slot].size:
            unlink(state, state.visits[len(network.stops) + slot].next)
    for n in range(state.tally[0].touched):
        slot = state.work[TOUCHED, n]
        depot = len(network.stops) + slot
        route = state.routes[slot]
        route.vehicle_type = route.old_type
        route.cost = route.old_cost
        for position in range(route.old_first, route.old_first + route.old_size):
            link(state, state.work[SAVED, position], state.visits[depot].previous)
        update_route(network, state, slot)


@inlined
def _is_best(state: State) -> bool:
    """Return whether the current plan has no overload and is better than the best so far."""
    tally = state.tally[0]
    if tally.overloaded:
        return False
    return (tally.unserved, tally.cost) < (tally.best_unserved, tally.best_cost - 1e-9)


@inlined
def _end_iteration(state: State) -> None:
    """Update the absence counters and the count of feasible iterations, and clear the iteration's lists."""
    tally = state.tally[0]
    for n in range(tally.touched):
        state.routes[state.work[TOUCHED, n]].touched = 0
    if tally.use_absences:
        for n in range(tally.unserved):
            state.visits[state.work[LEFT_OUT, n]].absences += 1
    if not tally.overloaded:
        tally.feasible_iterations += 1
    tally.touched = 0
    tally.saved = 0
    tally.removed = 0


@inlined
def _load_routes(network: Network, state: State, cache: CostCache, start: Snapshot) -> None:
    """Put the routes of a snapshot into a state that has no routes."""
    position = 0
    for slot in range(len(start.routes)):
        route = state.routes[slot]
        route.vehicle_type = start.routes[slot].vehicle_type
        for _ in range(start.routes[slot].size):
            at = start.order[position]
            if network.stops[at].depot:
                at = free_reload(network, state)
            link(state, at, state.visits[len(network.stops) + slot].previous)
            position += 1
        update_route(network, state, slot)
        route.cost = _route_cost(network, state, cache, slot)
        state.tally[0].cost += route.cost


@entry
def anneal(
    network: Network,
    state: State,
    cache: CostCache,
    start: Snapshot,
    best: Snapshot,
    iterations: int,
    temperature: float,
    seed: int,
) -> None:
    """Run some iterations, and copy each new best plan into `best`.

    With no iterations, the kernel instead loads the routes of `start` into an empty state. One entry does
    both jobs because two entries would compile most kernels twice.
    """
    random.seed(seed)
    tally = state.tally[0]
    mixed = len(network.fleet) > 1
    for _ in range(iterations):
        centre = 1 + int(random.random() * network.customers)
        if tally.unserved and random.random() < UNSERVED_CENTRE_CHANCE:
            centre = state.work[LEFT_OUT, int(random.random() * tally.unserved)]
        ruin(network, state, centre)
        if tally.long_routes and random.random() < TAILS_CHANCE:
            exchange_tails(network, state)
        retried = min(tally.unserved, MOST_RETRIED) if tally.routes else tally.unserved
        absences = _retry_some(state, retried)
        if mixed and random.random() < EARLY_CHANGE_CHANCE:
            change_types(network, state, random.random() < SWAP_CHANCE)
        annealing_allowance = -temperature * log(1 - random.random())
        recreate(network, state, np.inf if retried else annealing_allowance)
        allowance = _allowance(state, retried, absences, annealing_allowance)
        if mixed and allowance > -np.inf:
            change_types(network, state, True)
        if not _accept(network, state, cache, allowance, retried):
            _undo(network, state)
        elif _is_best(state):
            tally.best_unserved = tally.unserved
            tally.best_cost = tally.cost
            take_snapshot(network, state, best)
        _end_iteration(state)
    # This call comes last, so that the second process of `warm_up` has cached `best_speeds` by the time that
    # numba compiles it.
    _load_routes(network, state, cache, start)
