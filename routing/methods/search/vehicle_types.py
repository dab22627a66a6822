"""Changes of a route's vehicle type."""

from random import random
from typing import Any

import numpy as np

from ..network import Network, WholeDay
from ..runtime.compiling import allocation_free, inlined
from .day import suits
from .estimates import overload_cost
from .state import NO_LIMIT, NONE, TOUCHED, State, set_type, touch
from .sums import refresh, route_excess

BLINK_CHANCE = 0.01  # that the cheapest vehicle type is overlooked
TRY_ANYWAY_CHANCE = 0.1  # that a vehicle type is tried though it looks dearer
KEEP_ANYWAY_CHANCE = 0.05  # that it is kept though it is dearer


@inlined
def _km_by_other_depot(
    whole: WholeDay | None, network: Network, state: State, number: int, vehicle: Any
) -> float:
    """What a route's length would change by, if it had another vehicle's depot and end."""
    if whole is None:
        return 0.0
    km = 0.0
    home = len(network.stops) + number
    opening = home if state.visits[home].stop != vehicle.home else NONE
    while opening != NONE:
        leaving = state.visits[opening]
        opening = state.trips[opening].next
        arriving = state.visits[home if opening == NONE else opening]
        first = state.visits[leaving.next].stop
        last = state.visits[arriving.previous].stop
        km += network.km[vehicle.depot, first] - network.km[leaving.stop, first]
        end = vehicle.home if opening == NONE else vehicle.depot
        km += network.km[last, end] - network.km[last, arriving.stop]
    return km


@inlined
def _rough_cost(
    network: Network, state: State, number: int, vehicle_type: int, opening: int, stop: int
) -> float:
    """A route's cost with any vehicle type, if no limit, toll or time mattered. See `route_excess`."""
    route = state.routes[number]
    vehicle = network.fleet[vehicle_type]
    cruising = state.cruising[vehicle_type, NO_LIMIT]
    km = route.km + _km_by_other_depot(network.whole, network, state, number, vehicle)
    overload = overload_cost(state, route_excess(network, state, number, vehicle_type, opening, stop))
    return vehicle.per_route + cruising.per_km * km + cruising.per_tkm * route.tkm + overload


@inlined
def _rough_change(network: Network, state: State, number: int, vehicle_type: int) -> float:
    now = _rough_cost(network, state, number, state.routes[number].vehicle_type, NONE, 0)
    return _rough_cost(network, state, number, vehicle_type, NONE, 0) - now


@inlined
def cheapest_type(network: Network, state: State, number: int, opening: int, stop: int) -> tuple[int, float]:
    """Another type that is spare, and what it would add, with a further stop on the trip from `opening`."""
    present = state.routes[number].vehicle_type
    best = NONE
    least = np.inf
    for vehicle_type in range(len(network.fleet)):
        if state.spare[vehicle_type] > 0 and vehicle_type != present:
            cost = _rough_cost(network, state, number, vehicle_type, opening, stop)
            if (
                cost < least
                and suits(network.day, network, state, number, vehicle_type, stop)
                and random() > BLINK_CHANCE
            ):
                best = vehicle_type
                least = cost
    if best == NONE:
        return best, np.inf
    return best, least - _rough_cost(network, state, number, present, NONE, 0)


@inlined
def _may_swap(network: Network, state: State, first: int, second: int) -> bool:
    if not suits(network.day, network, state, first, state.routes[second].vehicle_type, 0):
        return False
    return suits(network.day, network, state, second, state.routes[first].vehicle_type, 0)


@allocation_free
def _try_types(network: Network, state: State, number: int, vehicle_type: int, partner: int) -> None:
    """Give a route another type, and its old one to the route `partner` if any. Keep that if it pays."""
    old_type = state.routes[number].vehicle_type
    before = 0.0
    after = 0.0
    change_and_reverse = ((vehicle_type, old_type), (old_type, vehicle_type))
    for for_route, for_partner in change_and_reverse:
        for changed, new_type in ((number, for_route), (partner, for_partner)):
            if changed != NONE:
                route = state.routes[changed]
                touch(network, state, changed)
                before += route.linear + route.time_cost
                set_type(state, changed, new_type)
                refresh(network, state, changed)
                after += route.linear + route.time_cost
        if after < before or (after < np.inf and random() < KEEP_ANYWAY_CHANCE):
            return


@allocation_free
def change_types(network: Network, state: State, swaps: bool) -> None:
    """Move each touched route to a cheaper type: a spare one, or with `swaps` that of another route."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        route = state.routes[number]
        if route.size == 0:
            continue
        vehicle_type, change = cheapest_type(network, state, number, NONE, 0)
        partner = NONE
        for candidate in range(state.tally[0].top if swaps else 0):
            other = state.routes[candidate]
            if other.size and other.vehicle_type != route.vehicle_type:
                swap = _rough_change(network, state, number, other.vehicle_type)
                swap += _rough_change(network, state, candidate, route.vehicle_type)
                if swap < change and _may_swap(network, state, number, candidate):
                    vehicle_type = other.vehicle_type
                    change = swap
                    partner = candidate
        if vehicle_type != NONE and (change < route.time_cost or random() < TRY_ANYWAY_CHANCE):
            _try_types(network, state, number, vehicle_type, partner)
