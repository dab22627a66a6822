"""Two routes exchange their tails (the 2-opt* move of Potvin and Rousseau, 1995).

Removing and inserting a few stops cannot do that, and long routes with windows need it. The routes are
cut where the ruin has just left gaps, which have time to spare, and the removed stops then fill them.
"""

from random import random

import numpy as np

from ..arcs import in_order
from ..network import Network
from ..runtime.compiling import inlined, lean
from .estimates import estimate, overload_cost
from .links import empty_route, link, set_type, touch, unlink
from .state import NONE, TOUCHED, State
from .sums import refresh

SPLIT_CHANCE = 0.05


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
    if too_late or not in_order(network, before.stop, after.stop):
        return np.inf
    load = route.delivered - before.load + state.visits[tail].load
    excess = max(load - network.fleet[route.vehicle_type].capacity, 0.0) - route.excess
    return arc.empty + arc.per_tonne * before.load - before.arc_cost + overload_cost(state, excess)


@lean
def _exchange(network: Network, state: State, first: int, second: int) -> None:
    """The stops after the visit `first` change places with those after the visit `second`."""
    visits = state.visits
    stops = len(network.stops)
    first_tail = visits[first].next
    end = first
    while visits[second].next < stops:
        moved = visits[second].next
        unlink(network, state, moved)
        link(network, state, moved, end)
        end = int(moved)
    end = second
    while first_tail < stops:
        moved = first_tail
        first_tail = visits[moved].next
        unlink(network, state, moved)
        link(network, state, moved, end)
        end = int(moved)
    for cut in (first, second):
        refresh(network, state, visits[cut].route)


@lean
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
        if may_split and in_order(network, 0, state.visits[state.visits[route.gap].next].stop):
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
