"""The exchange of the tails of two routes (the 2-opt* move of Potvin and Rousseau, 1995).

Removing and inserting a few stops cannot make this move, and long routes with windows need it. The routes are
cut where the ruin has just removed strings, because there they have time to spare. The removed stops are
inserted afterwards.
"""

from random import random

import numpy as np

from ..arcs import in_order
from ..network import Network
from ..runtime.compiling import allocation_free, inlined
from .estimates import estimate, overload_cost
from .state import NONE, TOUCHED, State, empty_route, link, set_type, touch, unlink
from .sums import update_route

SPLIT_CHANCE = 0.05  # the chance of cutting a route in two when no exchange is feasible


@inlined
def _may_join(network: Network, state: State, first: int, second: int) -> bool:
    """Return whether the visit `second` may follow the visit `first`.

    A join must not leave a trip empty: its reload would be removed, and the exchange could not be reversed.
    """
    reloads = len(network.stops) + len(state.routes)
    if min(first, second) >= len(network.stops) and max(first, second) >= reloads:
        return False
    return bool(in_order(network, state.visits[first].stop, state.visits[second].stop))


@inlined
def _joined_cost(network: Network, state: State, head: int, tail: int) -> float:
    """Estimate the added cost if the stops after the visit `tail` replace those after the visit `head`."""
    before = state.visits[head]
    after = state.visits[state.visits[tail].next]
    route = state.routes[before.route]
    arc = estimate(
        network, state, route.vehicle_type, before.stop, after.stop, network.km[before.stop, after.stop]
    )
    too_late = state.tally[0].time_matters and before.ready + arc.top_hours > after.due
    if too_late or not _may_join(network, state, head, state.visits[tail].next):
        return np.inf
    trip = state.trips[before.trip]
    load = trip.delivered - before.load + state.visits[tail].load
    excess = max(load - network.fleet[route.vehicle_type].capacity, 0.0) - trip.excess
    return arc.empty + arc.per_tonne * before.load - before.arc_cost + overload_cost(state, excess)


@allocation_free
def _exchange(network: Network, state: State, first: int, second: int) -> None:
    """Swap the stops after the visit `first` with the stops after the visit `second`."""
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
        update_route(network, state, visits[cut].route)


@allocation_free
def exchange_tails(network: Network, state: State) -> None:
    """Exchange the tails of the two ruined routes for which that looks cheapest.

    If no exchange is feasible, the first ruined route is sometimes cut in two.
    """
    tally = state.tally[0]
    first = second = NONE
    least = np.inf
    for n in range(tally.touched):
        cut = state.routes[state.work[TOUCHED, n]].cut
        for m in range(n):
            other = state.routes[state.work[TOUCHED, m]].cut
            added = _joined_cost(network, state, cut, other) + _joined_cost(network, state, other, cut)
            if added < least:
                least = added
                first = cut
                second = other
    route = state.routes[state.work[TOUCHED, 0]]
    if first == NONE and tally.touched and random() < SPLIT_CHANCE:
        may_split = state.spare[route.vehicle_type] > 0 and tally.routes < tally.most_routes
        home = len(network.stops) + state.work[TOUCHED, 0]
        may_split = may_split and _may_join(network, state, route.cut, home)
        if may_split and _may_join(network, state, home, state.visits[route.cut].next):
            first = route.cut
            second = empty_route(network, state)
            touch(network, state, state.visits[second].route)
            set_type(state, state.visits[second].route, route.vehicle_type)
    if first == NONE:
        return
    _exchange(network, state, first, second)
    one = state.routes[state.visits[first].route]
    another = state.routes[state.visits[second].route]
    if one.lower_bound + another.lower_bound == np.inf:
        _exchange(network, state, first, second)  # reverse the exchange, since it broke a rule
