"""The moves that change a route's vehicle type."""

from random import random
from typing import Any

import numpy as np

from ..network import Network, WholeDay
from ..runtime.compiling import allocation_free, inlined
from .day import type_suits_route
from .estimates import overload_cost
from .state import NO_LIMIT, NONE, TOUCHED, State, set_type, touch
from .sums import route_excess, update_route

BLINK_CHANCE = 0.01  # the chance of skipping the cheapest vehicle type
TRY_ANYWAY_CHANCE = 0.1  # the chance of trying a vehicle type that seems to cost more
KEEP_ANYWAY_CHANCE = 0.05  # the chance of keeping a vehicle type that does cost more


@inlined
def _km_by_other_depot(
    whole: WholeDay | None, network: Network, state: State, slot: int, vehicle: Any
) -> float:
    """Return the change in a route's km if it used the depot and the home of another vehicle."""
    if whole is None:
        return 0.0
    km = 0.0
    home = len(network.stops) + slot
    trip_start = home if state.visits[home].stop != vehicle.home else NONE
    while trip_start != NONE:
        leaving = state.visits[trip_start]
        trip_start = state.trips[trip_start].next
        arriving = state.visits[home if trip_start == NONE else trip_start]
        first = state.visits[leaving.next].stop
        last = state.visits[arriving.previous].stop
        km += network.km[vehicle.depot, first] - network.km[leaving.stop, first]
        end = vehicle.home if trip_start == NONE else vehicle.depot
        km += network.km[last, end] - network.km[last, arriving.stop]
    return km


@inlined
def _rough_cost(
    network: Network, state: State, slot: int, vehicle_type: int, trip_start: int, stop: int
) -> float:
    """Return a route's cost in a vehicle type, ignoring speed limits, tolls and windows.

    The overload is priced with `stop` added to the trip at `trip_start`, as in `route_excess`.
    """
    route = state.routes[slot]
    vehicle = network.fleet[vehicle_type]
    cruising = state.cruising[vehicle_type, NO_LIMIT]
    km = route.km + _km_by_other_depot(network.whole, network, state, slot, vehicle)
    overload = overload_cost(state, route_excess(network, state, slot, vehicle_type, trip_start, stop))
    return vehicle.per_route + cruising.per_km * km + cruising.per_tkm * route.tkm + overload


@inlined
def _rough_change(network: Network, state: State, slot: int, vehicle_type: int) -> float:
    """Return the change in a route's rough cost if it had another vehicle type."""
    now = _rough_cost(network, state, slot, state.routes[slot].vehicle_type, NONE, 0)
    return _rough_cost(network, state, slot, vehicle_type, NONE, 0) - now


@inlined
def cheapest_type(network: Network, state: State, slot: int, trip_start: int, stop: int) -> tuple[int, float]:
    """Return the cheapest other spare vehicle type for a route, or NONE, and the rough cost that it adds.

    The type must also take `stop` on the trip at `trip_start`. Stop 0 stands for no further stop.
    """
    present = state.routes[slot].vehicle_type
    best = NONE
    least = np.inf
    for vehicle_type in range(len(network.fleet)):
        if state.spare[vehicle_type] > 0 and vehicle_type != present:
            cost = _rough_cost(network, state, slot, vehicle_type, trip_start, stop)
            if (
                cost < least
                and type_suits_route(network.day, network, state, slot, vehicle_type, stop)
                and random() > BLINK_CHANCE
            ):
                best = vehicle_type
                least = cost
    if best == NONE:
        return best, np.inf
    return best, least - _rough_cost(network, state, slot, present, NONE, 0)


@inlined
def _may_swap(network: Network, state: State, first: int, second: int) -> bool:
    """Return whether each of two routes suits the vehicle type of the other."""
    if not type_suits_route(network.day, network, state, first, state.routes[second].vehicle_type, 0):
        return False
    return type_suits_route(network.day, network, state, second, state.routes[first].vehicle_type, 0)


@allocation_free
def _try_types(network: Network, state: State, slot: int, vehicle_type: int, partner: int) -> None:
    """Give a route another vehicle type, and give its old type to the route `partner` unless that is NONE.

    The change is usually reversed if it does not lower the estimated cost.
    """
    old_type = state.routes[slot].vehicle_type
    before = 0.0
    after = 0.0
    change_and_reverse = ((vehicle_type, old_type), (old_type, vehicle_type))
    for for_route, for_partner in change_and_reverse:
        for changed, new_type in ((slot, for_route), (partner, for_partner)):
            if changed != NONE:
                route = state.routes[changed]
                touch(network, state, changed)
                before += route.lower_bound + route.time_cost
                set_type(state, changed, new_type)
                update_route(network, state, changed)
                after += route.lower_bound + route.time_cost
        if after < before or (after < np.inf and random() < KEEP_ANYWAY_CHANCE):
            return


@allocation_free
def change_types(network: Network, state: State, swaps: bool) -> None:
    """Try a cheaper vehicle type for each touched route: a spare one or, with `swaps`, another route's."""
    for n in range(state.tally[0].touched):
        slot = state.work[TOUCHED, n]
        route = state.routes[slot]
        if route.size == 0:
            continue
        vehicle_type, change = cheapest_type(network, state, slot, NONE, 0)
        partner = NONE
        for candidate in range(state.tally[0].slots_used if swaps else 0):
            other = state.routes[candidate]
            if other.size and other.vehicle_type != route.vehicle_type:
                swap = _rough_change(network, state, slot, other.vehicle_type)
                swap += _rough_change(network, state, candidate, route.vehicle_type)
                if swap < change and _may_swap(network, state, slot, candidate):
                    vehicle_type = other.vehicle_type
                    change = swap
                    partner = candidate
        if vehicle_type != NONE and (change < route.time_cost or random() < TRY_ANYWAY_CHANCE):
            _try_types(network, state, slot, vehicle_type, partner)
