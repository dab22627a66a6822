"""One stop is put where it costs least."""

from random import random

import numpy as np

from ..arcs import departure, dropped, fits, in_order, in_time, places_in_order, serves, taken, waiting_hours
from ..network import Network
from ..runtime.compiling import inlined, lean
from .day import added_by_day, alone_by_day, bar
from .estimates import estimate, overload_cost, warped_departure
from .links import empty_route, link, set_type, touch, unlink
from .state import NO_LIMIT, NONE, TOUCHED, UNSERVED, State
from .sums import excess_with, refresh
from .vehicle_types import cheapest_type

BLINK_CHANCE = 0.01  # that a place is overlooked
TYPE_BLINK_CHANCE = 0.1  # that a cheaper vehicle type for a new route is overlooked
NEIGHBOURS = 24  # whose routes are tried first for a stop
FEW_ROUTES = 10  # up to which all are tried at once
PLACES_TRIED = 5  # for one stop, where the route's breaks then do not fit


@inlined
def _best_place(
    network: Network, state: State, stop: int, number: int, next_type: int, ceiling: float
) -> tuple[float, int]:
    """The least that a stop adds to a route, if under `ceiling`, and the visit that it would follow.

    Costs and times are those of the route's vehicle type now, and other limits those of `next_kind`.
    """
    tally = state.tally[0]
    visits = state.visits
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    strain = route.strain
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    km_into = state.km_into[stop]
    km_from = network.km[stop]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    least_per_km = state.cruising[vehicle_type, NO_LIMIT].per_km if tally.loads_cost else -np.inf
    first_place, last_place = places_in_order(new, route.deliveries, route.size)

    best = NONE
    following = len(network.stops) + number
    for place in range(last_place + 1):
        at = following
        following = visits[at].next
        before = visits[at]
        after = visits[following]
        at_least = least_per_km * (km_into[before.stop] + km_from[after.stop]) - before.arc_cost - strain
        if ceiling <= at_least < np.inf:
            continue
        if not in_time(new, before.ready):
            break
        if place < first_place or (tally.timed and new.earliest + service > after.due):
            continue

        there = estimate(network, state, vehicle_type, before.stop, stop, km_into[before.stop])
        onward = estimate(network, state, vehicle_type, stop, after.stop, km_from[after.stop])
        carry = dropped(new) * (there.per_tonne + before.carry_before)
        carry += taken(new) * (onward.per_tonne + after.carry_after)
        detour = there.empty + onward.empty + (there.per_tonne + onward.per_tonne) * before.load
        added = detour + carry - before.arc_cost
        added += vehicle.per_hour * service - strain
        if added >= ceiling:
            continue

        if tally.timed:
            soonest = before.ready + there.top_hours
            if not in_time(new, soonest) or departure(new, service, soonest) + onward.top_hours > after.due:
                continue
            arrival = before.cruised + there.cruise_hours
            next_arrival = warped_departure(new, service, arrival) + onward.cruise_hours
            added += before.strain_before + after.strain_after
            added += per_waiting_hour * (waiting_hours(new, arrival) + max(after.opens - next_arrival, 0.0))
            added += per_late_hour * (max(arrival - new.latest, 0.0) + max(next_arrival - after.closes, 0.0))
        if added < ceiling:
            added += added_by_day(network.day, network, state, stop, at, next_type, there, onward)
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
    return ceiling, best


@inlined
def _new_route(network: Network, state: State, stop: int) -> tuple[float, int]:
    """The least cost of a route to this stop alone, and the vehicle type that has it."""
    new = network.stops[stop]
    least = np.inf
    best = NONE
    if state.tally[0].routes >= state.tally[0].most_routes:
        return least, best
    for vehicle_type in range(len(network.fleet)):
        vehicle = network.fleet[vehicle_type]
        if state.spare[vehicle_type] <= 0 or not fits(vehicle, max(new.load, new.collects)):
            continue
        service = network.service[vehicle_type, stop]
        there = estimate(network, state, vehicle_type, 0, stop, state.km_into[stop, 0])
        back = estimate(network, state, vehicle_type, stop, 0, network.km[stop, 0])
        carry = dropped(new) * there.per_tonne + taken(new) * back.per_tonne
        cost = there.empty + back.empty + carry + vehicle.per_route + vehicle.per_hour * service
        waiting = waiting_hours(new, vehicle.start + there.cruise_hours)
        cost += state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour * waiting
        if cost < least:
            cost += alone_by_day(network.day, network, vehicle_type, stop, there, back)
        soonest = vehicle.start + there.top_hours
        keeps_times = (
            in_time(new, soonest) and departure(new, service, soonest) + back.top_hours <= vehicle.end
        )
        if keeps_times and cost < least and (best == NONE or random() > TYPE_BLINK_CHANCE):
            least = cost
            best = vehicle_type
    return least, best


@inlined
def _choose(
    network: Network, state: State, stop: int, strict: bool, discount: float, may_join: bool
) -> tuple[float, int, int]:
    """The least that a stop adds, the visit that it would follow (NONE in a new route), and the vehicle type."""
    tally = state.tally[0]
    least = tally.no_road / 2 if strict else np.inf
    after = NONE
    vehicle_type = NONE
    alone, alone_type = _new_route(network, state, stop)
    if alone < least and in_order(network, 0, stop):
        least = alone - discount * abs(alone)
        vehicle_type = alone_type

    # First the neighbours' routes, then the touched ones, and then all, unless one of those had room.
    tally.scan = tally.scan + 1
    roomy = False
    nearby = min(NEIGHBOURS, state.near.shape[1]) if tally.routes > FEW_ROUTES else 0
    for n in range(nearby + tally.touched + tally.top if may_join else 0):
        if n < nearby:
            number = state.visits[state.near[stop, n]].route
        elif n < nearby + tally.touched:
            number = state.work[TOUCHED, n - nearby]
        elif nearby and roomy and n == nearby + tally.touched:
            break
        else:
            number = n - nearby - tally.touched
        if number == UNSERVED or state.routes[number].scanned == tally.scan or state.routes[number].size == 0:
            continue
        route = state.routes[number]
        route.scanned = tally.scan
        route_type = route.vehicle_type
        extra = overload_cost(state, excess_with(network, state, number, route_type, stop) - route.excess)
        if not serves(network.day, route_type, stop):
            extra = np.inf
        if extra > 0 and len(network.fleet) > 1:
            other_type, change = cheapest_type(network, state, number, stop)
            if change < extra:
                route_type = other_type
                extra = change
        if extra < least or extra == 0:
            added, place = _best_place(network, state, stop, number, route_type, least - extra)
            if place != NONE:
                least = added + extra
                after = place
                vehicle_type = route_type
                roomy = extra <= 0
    return least, after, vehicle_type


@lean
def insert(network: Network, state: State, stop: int, strict: bool, discount: float) -> None:
    """Put a stop where it costs least. Unless `strict`, that may break a rule which a later stop mends.

    Whether a route's breaks still fit is known only once the stop is in it. If not, the next place is tried.
    """
    tally = state.tally[0]
    tally.insertion = tally.insertion + 1
    for tried in range(PLACES_TRIED + 1):
        added, after, vehicle_type = _choose(network, state, stop, strict, discount, tried < PLACES_TRIED)
        if vehicle_type == NONE:
            return
        joins = after != NONE
        if not joins:
            after = empty_route(network, state)
        number = state.visits[after].route
        route = state.routes[number]
        old_type = route.vehicle_type
        should_be_sound = joins and route.linear < np.inf and added < tally.no_road / 2
        touch(network, state, number)
        set_type(state, number, vehicle_type)
        link(network, state, stop, after)
        refresh(network, state, number)
        if network.day is None or route.linear < np.inf or not should_be_sound:
            return
        unlink(network, state, stop)
        set_type(state, number, old_type)
        refresh(network, state, number)
        bar(network.day, state, after)
