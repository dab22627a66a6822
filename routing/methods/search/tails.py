"""Two routes exchange their tails (the 2-opt* move of Potvin and Rousseau, 1995).

Removing and inserting a few stops cannot do that, and long routes with windows need it. The routes are
cut where the ruin has just left gaps, which have time to spare, and the removed stops then fill them.
"""

from random import random

import numpy as np

from ..arcs import in_order
from ..network import Network
from ..runtime.compiling import allocation_free, inlined
from .estimates import estimate, overload_cost
from .state import NONE, TOUCHED, State, empty_route, link, set_type, touch, unlink
from .sums import refresh

SPLIT_CHANCE = 0.05


@inlined
def _may_join(network: Network, state: State, first: int, second: int) -> bool:
    """Whether one visit may follow another. A reload that was left with no trip could not be put back."""
    reloads = len(network.stops) + len(state.routes)
    if min(first, second) >= len(network.stops) and max(first, second) >= reloads:
        return False
    return bool(in_order(network, state.visits[first].stop, state.visits[second].stop))


@inlined
def _joined_cost(network: Network, state: State, head: int, tail: int) -> float:
    """Roughly what is added if the stops after the visit `tail` replace those after the visit `head`."""
    before = state.visits[head]
    after = state.visits[state.visits[tail].next]
    route = state.routes[before.route]
    arc = estimate(
        network, state, route.vehicle_type, before.stop, after.stop, network.km[before.stop, after.stop]
    )
    too_late = state.tally[0].timed and before.ready + arc.top_hours > after.due
    if too_late or not _may_join(network, state, head, state.visits[tail].next):
        return np.inf
    trip = state.trips[before.trip]
    load = trip.delivered - before.load + state.visits[tail].load
    excess = max(load - network.fleet[route.vehicle_type].capacity, 0.0) - trip.excess
    return arc.empty + arc.per_tonne * before.load - before.arc_cost + overload_cost(state, excess)


@allocation_free
def _exchange(network: Network, state: State, first: int, second: int) -> None:
    """The stops after the visit `first` change places with those after the visit `second`."""
    visits = state.visits
    first_home = len(network.stops) + visits[first].route
    second_home = len(network.stops) + visits[second].route
    first_tail = visits[first].next
    end = first
    while visits[second].next != second_home:
        moved = visits[second].next
        unlink(state, moved)
        link(state, moved, end)
        end = int(moved)
    end = second
    while first_tail != first_home:
        moved = first_tail
        first_tail = visits[moved].next
        unlink(state, moved)
        link(state, moved, end)
        end = int(moved)
    for cut in (first, second):
        refresh(network, state, visits[cut].route)


@allocation_free
def exchange_tails(network: Network, state: State) -> None:
    """Of the ruined routes, the two for which that looks cheapest. If no two can, one may be cut in two."""
    tally = state.tally[0]
    first = second = NONE
    least = np.inf
    for n in range(tally.touched):
        gap = state.routes[state.work[TOUCHED, n]].gap
        for m in range(n):
            other = state.routes[state.work[TOUCHED, m]].gap
            added = _joined_cost(network, state, gap, other) + _joined_cost(network, state, other, gap)
            if added < least:
                least = added
                first = gap
                second = other
    route = state.routes[state.work[TOUCHED, 0]]
    if first == NONE and tally.touched and random() < SPLIT_CHANCE:
        may_split = state.spare[route.vehicle_type] > 0 and tally.routes < tally.most_routes
        home = len(network.stops) + state.work[TOUCHED, 0]
        may_split = may_split and _may_join(network, state, route.gap, home)
        if may_split and _may_join(network, state, home, state.visits[route.gap].next):
            first = route.gap
            second = empty_route(network, state)
            touch(network, state, state.visits[second].route)
            set_type(state, state.visits[second].route, route.vehicle_type)
    if first == NONE:
        return
    _exchange(network, state, first, second)
    one = state.routes[state.visits[first].route]
    another = state.routes[state.visits[second].route]
    if one.linear + another.linear == np.inf:
        _exchange(network, state, first, second)  # back again
