"""One stop is put where it costs least."""

from random import random
from typing import NamedTuple

import numpy as np

from ..arcs import (
    bulk_fits,
    departure,
    dropped,
    fits,
    hands_over,
    in_order,
    in_time,
    places_in_order,
    serves,
    taken,
    waiting_hours,
)
from ..network import Network, WholeDay
from ..runtime.compiling import allocation_free, inlined
from .day import added_by_day, alone_by_day, bar, has_room_between
from .estimates import Estimate, by_way_of_reload, estimate, overload_cost, warped_departure
from .state import (
    NO_LIMIT,
    NONE,
    TOUCHED,
    UNSERVED,
    State,
    empty_route,
    free_reload,
    link,
    set_type,
    touch,
    unlink,
)
from .sums import next_trip, refresh, trip_excess
from .vehicle_types import cheapest_type

BLINK_CHANCE = 0.01  # that a place is overlooked
TYPE_BLINK_CHANCE = 0.1  # that a cheaper vehicle type for a new route is overlooked
NEIGHBOURS = 24  # whose routes are tried first for a stop
FEW_ROUTES = 10  # up to which all are tried at once
PLACES_TRIED = 5  # for one stop, where the route's breaks then do not fit
ANYWHERE, NEW_ROUTE, NEW_TRIP = range(3)  # where a stop is to go, whatever that costs
FAVOURED_SHARE = 1e-3  # of its cost, as which a new trip then counts


class Place(NamedTuple):
    """Where a stop may go, and what that adds."""

    added: float
    after: int  # the visit that it would follow; NONE in a new route
    vehicle_type: int  # that its route would have; NONE if there is no place
    own_trip: bool  # whether it comes with a reload


@inlined
def _added_by_times(
    network: Network, state: State, stop: int, at: int, there: Estimate, onward: Estimate
) -> float:
    """The route's time cost if a stop follows the visit `at`; infinite if it would be late at top speed."""
    if not state.tally[0].timed:
        return 0.0
    before = state.visits[at]
    after = state.visits[before.next]
    vehicle_type = state.routes[before.route].vehicle_type
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    soonest = before.ready + there.top_hours
    if not in_time(new, soonest) or departure(new, service, soonest) + onward.top_hours > after.due:
        return np.inf
    arrival = before.cruised + there.cruise_hours
    next_arrival = warped_departure(new, service, arrival) + onward.cruise_hours
    waiting = waiting_hours(new, arrival) + max(after.opens - next_arrival, 0.0)
    late = max(arrival - new.latest, 0.0) + max(next_arrival - after.closes, 0.0)
    prices = state.cruising[vehicle_type, NO_LIMIT]
    elsewhere = before.time_cost_before + after.time_cost_after
    return elsewhere + prices.per_waiting_hour * waiting + prices.per_late_hour * late


@inlined
def _best_place(
    network: Network, state: State, stop: int, opening: int, next_type: int, ceiling: float
) -> tuple[float, int]:
    """The least that a stop adds to a trip, if under `ceiling`, and the visit that it would follow.

    Costs and times are those of the route's vehicle type now, and other limits those of `next_type`.
    """
    tally = state.tally[0]
    visits = state.visits
    trip = state.trips[opening]
    number = visits[opening].route
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    time_cost = route.time_cost
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    km_into = state.km_into[stop]
    km_from = network.km[stop]
    least_per_km = state.cruising[vehicle_type, NO_LIMIT].per_km if tally.loads_cost else -np.inf
    first_place, last_place = places_in_order(new, trip.deliveries, trip.size)

    best = NONE
    following = opening
    for place in range(last_place + 1):
        at = following
        following = visits[at].next
        before = visits[at]
        after = visits[following]
        at_least = least_per_km * (km_into[before.stop] + km_from[after.stop]) - before.arc_cost - time_cost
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
        added += vehicle.per_hour * service - time_cost
        if added >= ceiling or not has_room_between(network.day, trip, network.fleet[next_type], before, new):
            continue

        added += _added_by_times(network, state, stop, at, there, onward)
        if added < ceiling:
            added += added_by_day(network.day, network, state, stop, at, next_type, there, onward, 0.0)
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
    return ceiling, best


@inlined
def _may_go_alone(network: Network, vehicle_type: int, stop: int) -> bool:
    """Whether a trip to one stop keeps the rules of order, of load, and of who may serve."""
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    holds = fits(vehicle, max(new.load, new.collects)) and bulk_fits(vehicle, new.pallets, new.volume)
    return bool(holds and in_order(network, 0, stop) and serves(network.day, vehicle_type, stop))


@inlined
def _best_new_trip(
    whole: WholeDay | None, network: Network, state: State, stop: int, number: int, ceiling: float
) -> tuple[float, int]:
    """As `_best_place`, for a trip to this stop alone: before any of a route's trips, or after the last."""
    if whole is None:
        return ceiling, NONE
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    if route.trips >= vehicle.max_trips or not _may_go_alone(network, vehicle_type, stop):
        return ceiling, NONE
    depot = vehicle.depot
    reload_h = network.service[vehicle_type, depot]
    out = estimate(network, state, vehicle_type, depot, stop, state.km_into[stop, depot])
    pay = vehicle.per_hour * (network.service[vehicle_type, stop] + reload_h) - route.time_cost

    best = NONE
    home = len(network.stops) + number
    opening = home
    for _ in range(route.trips + (vehicle.returns or not hands_over(new))):
        is_last = opening == NONE
        at = int(state.visits[home].previous) if is_last else opening
        before = state.visits[at]
        end = vehicle.home if is_last else depot
        back = estimate(network, state, vehicle_type, stop, end, network.km[stop, end])
        # The arc that left `at` now leads to the new reload, or leaves from it.
        start, end = (int(before.stop), depot) if is_last else (depot, int(state.visits[before.next].stop))
        moved = estimate(network, state, vehicle_type, start, end, network.km[start, end])
        there = by_way_of_reload(moved, reload_h, out) if is_last else out
        onward = back if is_last else by_way_of_reload(back, reload_h, moved)
        carry = dropped(new) * out.per_tonne + taken(new) * back.per_tonne + before.load * moved.per_tonne
        added = there.empty + onward.empty + carry + pay - before.arc_cost
        if added < ceiling:
            added += _added_by_times(network, state, stop, at, there, onward)
        if added < ceiling:
            added += added_by_day(
                network.day, network, state, stop, at, vehicle_type, there, onward, reload_h
            )
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
        if not is_last:
            opening = state.trips[opening].next
    return ceiling, best


@inlined
def _new_route(network: Network, state: State, stop: int) -> tuple[float, int]:
    """The least cost of a route to this stop alone, and the vehicle type that has it."""
    new = network.stops[stop]
    least = np.inf
    best = NONE
    if state.tally[0].routes >= state.tally[0].most_routes:
        return least, best
    # The first type that suits is never overlooked. While stops are unserved, any type may come first.
    types = len(network.fleet)
    first = int(random() * types) if types > 1 and state.tally[0].waiting else 0
    for turn in range(first, first + types):
        vehicle_type = turn - types if turn >= types else turn
        vehicle = network.fleet[vehicle_type]
        if state.spare[vehicle_type] <= 0 or not _may_go_alone(network, vehicle_type, stop):
            continue
        service = network.service[vehicle_type, stop]
        there = estimate(network, state, vehicle_type, vehicle.home, stop, state.km_into[stop, vehicle.home])
        back = estimate(network, state, vehicle_type, stop, vehicle.home, network.km[stop, vehicle.home])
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
def _best_in_route(network: Network, state: State, stop: int, number: int, best: Place) -> tuple[Place, bool]:
    """`best`, or a better place on a trip of this route; and whether that is one with no overload."""
    route = state.routes[number]
    has_room = False
    opening = len(network.stops) + number
    while opening != NONE:
        trip = state.trips[opening]
        vehicle_type = route.vehicle_type
        extra = overload_cost(state, trip_excess(network, state, trip, vehicle_type, stop) - trip.excess)
        following = next_trip(network.whole, trip)
        cannot_bring = (
            network.whole is not None and following == NONE and not network.fleet[vehicle_type].returns
        )
        if not serves(network.day, vehicle_type, stop) or (cannot_bring and hands_over(network.stops[stop])):
            extra = np.inf
        if extra > 0 and len(network.fleet) > 1:
            other_type, change = cheapest_type(network, state, number, opening, stop)
            if change < extra:
                vehicle_type = other_type
                extra = change
        if extra < best.added or extra == 0:
            added, after = _best_place(network, state, stop, opening, vehicle_type, best.added - extra)
            if after != NONE:
                best = Place(added + extra, after, vehicle_type, False)
                has_room = extra <= 0
        opening = following
    return best, has_room


@inlined
def _choose(network: Network, state: State, stop: int, strict: bool, favoured: int, may_join: bool) -> Place:
    tally = state.tally[0]
    best = Place(tally.no_road / 2 if strict else np.inf, NONE, NONE, False)
    alone, alone_type = _new_route(network, state, stop)
    if alone < best.added:
        best = Place(alone - abs(alone) if favoured == NEW_ROUTE else alone, NONE, alone_type, False)
    trip_share = FAVOURED_SHARE if favoured == NEW_TRIP else 1.0

    # First the neighbours' routes, then the touched ones, and then all, unless one of those had room.
    tally.scan = tally.scan + 1
    has_room = False
    nearby = min(NEIGHBOURS, state.near.shape[1]) if tally.routes > FEW_ROUTES else 0
    for n in range(nearby + tally.touched + tally.top if may_join else 0):
        if n < nearby:
            number = state.visits[state.near[stop, n]].route
        elif n < nearby + tally.touched:
            number = state.work[TOUCHED, n - nearby]
        elif nearby and has_room and n == nearby + tally.touched:
            break
        else:
            number = n - nearby - tally.touched
        if number == UNSERVED or state.routes[number].scanned == tally.scan or state.routes[number].size == 0:
            continue
        route = state.routes[number]
        route.scanned = tally.scan
        least = best.added
        best, fits_there = _best_in_route(network, state, stop, number, best)
        if best.added < least:
            has_room = fits_there
        added, after = _best_new_trip(network.whole, network, state, stop, number, best.added / trip_share)
        if after != NONE:
            best = Place(added * trip_share, after, route.vehicle_type, True)
    return best


@inlined
def _link_reload(whole: WholeDay | None, network: Network, state: State, stop: int, after: int) -> None:
    """Make a trip of a stop that has just been linked after the depot, or at the end of its route."""
    if whole is None:
        return
    link(state, free_reload(network, state), stop if after >= len(network.stops) else after)


@allocation_free
def insert(network: Network, state: State, stop: int, strict: bool, favoured: int) -> None:
    """Put a stop where it costs least. Unless `strict`, that may break a rule which a later stop mends.

    Whether a route's breaks still fit is known only once the stop is in it. If not, the next place is tried.
    """
    tally = state.tally[0]
    tally.insertion = tally.insertion + 1
    for tried in range(PLACES_TRIED + 1):
        added, after, vehicle_type, own_trip = _choose(
            network, state, stop, strict, favoured, tried < PLACES_TRIED
        )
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
        link(state, stop, after)
        if own_trip:
            _link_reload(network.whole, network, state, stop, after)
        refresh(network, state, number)
        if network.day is None or route.linear < np.inf or not should_be_sound:
            return
        unlink(state, stop)
        set_type(state, number, old_type)
        refresh(network, state, number)  # which also drops a reload that is left over
        bar(network.day, state, after)
