"""The greedy insertion of one stop: into a trip, as a new trip of a route, or as a new route.

A blink is the random skipping of a good choice, which varies the result (Christiaens and Vanden Berghe,
2020). A `ceiling` is the added cost that a position must be under to be of interest.
"""

from random import random
from typing import NamedTuple

import numpy as np

from ..arcs import (
    bulk_fits,
    departure,
    dropped,
    fits,
    in_order,
    in_time,
    positions_in_order,
    sends_back,
    serves,
    taken,
    waiting_hours,
)
from ..network import Network, WholeDay
from ..runtime.compiling import allocation_free, inlined
from .day import bar_position, day_insertion_cost, day_new_route_cost, has_room_between
from .estimates import Estimate, estimate, joined_by_reload, overload_cost, warped_departure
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
from .sums import next_trip, trip_excess, update_route
from .vehicle_types import cheapest_type

BLINK_CHANCE = 0.01  # the chance of skipping a position
TYPE_BLINK_CHANCE = 0.1  # the chance of skipping a cheaper vehicle type for a new route
NEIGHBOURS = 24  # the routes of this many neighbours of the stop are tried first
FEW_ROUTES = 10  # in a plan with no more routes than this, all routes are tried
POSITIONS_TRIED = 5  # the most positions that are tried for a stop, if each turns out to break a rule
ANYWHERE, NEW_ROUTE, NEW_TRIP = range(3)  # the kinds of insertion that may be favoured over cheaper ones
FAVOURED_SHARE = 1e-3  # a favoured new trip counts as this share of its cost


class Insertion(NamedTuple):
    """A position for a stop, and its cost."""

    added: float  # the estimated cost that the insertion adds
    after: int  # the visit that the stop would follow; NONE for a new route
    vehicle_type: int  # the type that the route would have; NONE if no position was found
    own_trip: bool  # whether the stop gets a trip of its own, with a new reload


@inlined
def _added_by_times(
    network: Network, state: State, stop: int, at: int, there: Estimate, onward: Estimate
) -> float:
    """Return the route's time cost with `stop` after the visit `at`, or infinity if it would be late."""
    if not state.tally[0].time_matters:
        return 0.0
    before = state.visits[at]
    after = state.visits[before.next]
    vehicle_type = state.routes[before.route].vehicle_type
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    soonest = before.ready + there.top_hours
    if not in_time(new, soonest) or departure(new, service, soonest) + onward.top_hours > after.due:
        return np.inf
    arrival = before.cruise_ready + there.cruise_hours
    next_arrival = warped_departure(new, service, arrival) + onward.cruise_hours
    waiting = waiting_hours(new, arrival) + max(after.cruise_earliest - next_arrival, 0.0)
    late = max(arrival - new.latest, 0.0) + max(next_arrival - after.cruise_latest, 0.0)
    prices = state.cruising[vehicle_type, NO_LIMIT]
    elsewhere = before.time_cost_before + after.time_cost_after
    return elsewhere + prices.per_waiting_hour * waiting + prices.per_late_hour * late


@inlined
def _best_position(
    network: Network, state: State, stop: int, trip_start: int, next_type: int, ceiling: float
) -> tuple[float, int]:
    """Return the least cost of inserting a stop into a trip, and the visit that the stop would follow.

    The visit is NONE if no position costs under `ceiling`. Costs and times are those of the route's present
    vehicle type. The other limits are those of `next_type`, which the route would change to.
    """
    tally = state.tally[0]
    visits = state.visits
    trip = state.trips[trip_start]
    slot = visits[trip_start].route
    route = state.routes[slot]
    vehicle_type = route.vehicle_type
    time_cost = route.time_cost
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    km_into = state.km_into[stop]
    km_from = network.km[stop]
    least_per_km = state.cruising[vehicle_type, NO_LIMIT].per_km if tally.load_adds_cost else -np.inf
    first_position, last_position = positions_in_order(new, trip.deliveries, trip.size)

    best = NONE
    following = trip_start
    for position in range(last_position + 1):
        at = following
        following = visits[at].next
        before = visits[at]
        after = visits[following]
        # A quick lower bound from the distances alone rules out most positions.
        at_least = least_per_km * (km_into[before.stop] + km_from[after.stop]) - before.arc_cost - time_cost
        if ceiling <= at_least < np.inf:
            continue
        if not in_time(new, before.ready):
            break
        if position < first_position or (tally.time_matters and new.earliest + service > after.due):
            continue

        there = estimate(network, state, vehicle_type, before.stop, stop, km_into[before.stop])
        onward = estimate(network, state, vehicle_type, stop, after.stop, km_from[after.stop])
        load_cost = dropped(new) * (there.per_tonne + before.tonne_cost_before)
        load_cost += taken(new) * (onward.per_tonne + after.tonne_cost_after)
        detour = there.empty + onward.empty + (there.per_tonne + onward.per_tonne) * before.load
        added = detour + load_cost - before.arc_cost
        added += vehicle.per_hour * service - time_cost
        if added >= ceiling or not has_room_between(network.day, trip, network.fleet[next_type], before, new):
            continue

        added += _added_by_times(network, state, stop, at, there, onward)
        if added < ceiling:
            added += day_insertion_cost(network.day, network, state, stop, at, next_type, there, onward, 0.0)
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
    return ceiling, best


@inlined
def _may_go_alone(network: Network, vehicle_type: int, stop: int) -> bool:
    """Return whether a trip to this stop alone keeps the rules of order, load and access."""
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    holds = fits(vehicle, max(new.load, new.collects)) and bulk_fits(vehicle, new.pallets, new.volume)
    return bool(holds and in_order(network, 0, stop) and serves(network.day, vehicle_type, stop))


@inlined
def _best_new_trip(
    whole: WholeDay | None, network: Network, state: State, stop: int, slot: int, ceiling: float
) -> tuple[float, int]:
    """Return the least cost of a new trip to this stop alone, and the visit that the stop would follow.

    The new trip may come before any of the route's trips, or after the last. The visit is NONE if no position
    costs under `ceiling`.
    """
    if whole is None:
        return ceiling, NONE
    route = state.routes[slot]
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
    home = len(network.stops) + slot
    trip_start = home
    for _ in range(route.trips + (vehicle.returns or not sends_back(new))):
        is_last = trip_start == NONE
        at = int(state.visits[home].previous) if is_last else trip_start
        before = state.visits[at]
        end = vehicle.home if is_last else depot
        back = estimate(network, state, vehicle_type, stop, end, network.km[stop, end])
        # The arc that left `at` now leads to the new reload, or leaves from it.
        start, end = (int(before.stop), depot) if is_last else (depot, int(state.visits[before.next].stop))
        moved = estimate(network, state, vehicle_type, start, end, network.km[start, end])
        there = joined_by_reload(moved, reload_h, out) if is_last else out
        onward = back if is_last else joined_by_reload(back, reload_h, moved)
        load_cost = dropped(new) * out.per_tonne + taken(new) * back.per_tonne + before.load * moved.per_tonne
        added = there.empty + onward.empty + load_cost + pay - before.arc_cost
        if added < ceiling:
            added += _added_by_times(network, state, stop, at, there, onward)
        if added < ceiling:
            added += day_insertion_cost(
                network.day, network, state, stop, at, vehicle_type, there, onward, reload_h
            )
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
        if not is_last:
            trip_start = state.trips[trip_start].next
    return ceiling, best


@inlined
def _new_route(network: Network, state: State, stop: int) -> tuple[float, int]:
    """Return the least cost of a new route to this stop alone, and its vehicle type, or NONE."""
    new = network.stops[stop]
    least = np.inf
    best = NONE
    if state.tally[0].routes >= state.tally[0].most_routes:
        return least, best
    # The first feasible type is never skipped. While stops are unserved, a random type is tried first.
    types = len(network.fleet)
    first = int(random() * types) if types > 1 and state.tally[0].unserved else 0
    for turn in range(first, first + types):
        vehicle_type = turn - types if turn >= types else turn
        vehicle = network.fleet[vehicle_type]
        if state.spare[vehicle_type] <= 0 or not _may_go_alone(network, vehicle_type, stop):
            continue
        service = network.service[vehicle_type, stop]
        there = estimate(network, state, vehicle_type, vehicle.home, stop, state.km_into[stop, vehicle.home])
        back = estimate(network, state, vehicle_type, stop, vehicle.home, network.km[stop, vehicle.home])
        load_cost = dropped(new) * there.per_tonne + taken(new) * back.per_tonne
        cost = there.empty + back.empty + load_cost + vehicle.per_route + vehicle.per_hour * service
        waiting = waiting_hours(new, vehicle.start + there.cruise_hours)
        cost += state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour * waiting
        if cost < least:
            cost += day_new_route_cost(network.day, network, vehicle_type, stop, there, back)
        soonest = vehicle.start + there.top_hours
        keeps_times = (
            in_time(new, soonest) and departure(new, service, soonest) + back.top_hours <= vehicle.end
        )
        if keeps_times and cost < least and (best == NONE or random() > TYPE_BLINK_CHANCE):
            least = cost
            best = vehicle_type
    return least, best


@inlined
def _best_in_route(
    network: Network, state: State, stop: int, slot: int, best: Insertion
) -> tuple[Insertion, bool]:
    """Return the better of `best` and the best insertion into this route's trips.

    The second result is True if the insertion is in this route, and neither an overload nor a change of
    vehicle type adds to its cost.
    """
    route = state.routes[slot]
    has_room = False
    trip_start = len(network.stops) + slot
    while trip_start != NONE:
        trip = state.trips[trip_start]
        vehicle_type = route.vehicle_type
        extra = overload_cost(state, trip_excess(network, state, trip, vehicle_type, stop) - trip.excess)
        following = next_trip(network.whole, trip)
        cannot_bring = (
            network.whole is not None and following == NONE and not network.fleet[vehicle_type].returns
        )
        if not serves(network.day, vehicle_type, stop) or (cannot_bring and sends_back(network.stops[stop])):
            extra = np.inf
        if extra > 0 and len(network.fleet) > 1:
            other_type, change = cheapest_type(network, state, slot, trip_start, stop)
            if change < extra:
                vehicle_type = other_type
                extra = change
        if extra < best.added or extra == 0:
            added, after = _best_position(network, state, stop, trip_start, vehicle_type, best.added - extra)
            if after != NONE:
                best = Insertion(added + extra, after, vehicle_type, False)
                has_room = extra <= 0
        trip_start = following
    return best, has_room


@inlined
def _best_insertion(
    network: Network, state: State, stop: int, strict: bool, favoured: int, may_join: bool
) -> Insertion:
    """Return the cheapest insertion of a stop. Without `may_join`, only a new route is tried."""
    tally = state.tally[0]
    best = Insertion(tally.no_road_cost / 2 if strict else np.inf, NONE, NONE, False)
    alone, alone_type = _new_route(network, state, stop)
    if alone < best.added:
        best = Insertion(alone - abs(alone) if favoured == NEW_ROUTE else alone, NONE, alone_type, False)
    trip_share = FAVOURED_SHARE if favoured == NEW_TRIP else 1.0

    # The neighbours' routes are tried first, and then the touched routes. The other routes are tried only if
    # the best insertion so far is not in a route with room for the stop.
    tally.scan = tally.scan + 1
    has_room = False
    nearby = min(NEIGHBOURS, state.neighbours.shape[1]) if tally.routes > FEW_ROUTES else 0
    for n in range(nearby + tally.touched + tally.slots_used if may_join else 0):
        if n < nearby:
            slot = state.visits[state.neighbours[stop, n]].route
        elif n < nearby + tally.touched:
            slot = state.work[TOUCHED, n - nearby]
        elif nearby and has_room and n == nearby + tally.touched:
            break
        else:
            slot = n - nearby - tally.touched
        if slot == UNSERVED or state.routes[slot].scanned == tally.scan or state.routes[slot].size == 0:
            continue
        route = state.routes[slot]
        route.scanned = tally.scan
        least = best.added
        best, fits_there = _best_in_route(network, state, stop, slot, best)
        if best.added < least:
            has_room = fits_there
        added, after = _best_new_trip(network.whole, network, state, stop, slot, best.added / trip_share)
        if after != NONE:
            best = Insertion(added * trip_share, after, route.vehicle_type, True)
    return best


@inlined
def _link_reload(whole: WholeDay | None, network: Network, state: State, stop: int, after: int) -> None:
    """Add the reload that gives a newly linked stop its own trip. The stop follows the visit `after`."""
    if whole is None:
        return
    link(state, free_reload(network, state), stop if after >= len(network.stops) else after)


@allocation_free
def insert(network: Network, state: State, stop: int, strict: bool, favoured: int) -> None:
    """Insert a stop where it costs least, or leave it unserved if there is no position for it.

    Unless `strict`, the stop may use an arc that cannot be driven, which a later insertion may replace.
    `favoured` is ANYWHERE, NEW_ROUTE or NEW_TRIP.

    Whether a route's breaks still fit is known only once the stop is in the route. If they do not fit, the
    stop is taken out again and the next best position is tried.
    """
    tally = state.tally[0]
    tally.insertion = tally.insertion + 1
    for tried in range(POSITIONS_TRIED + 1):
        added, after, vehicle_type, own_trip = _best_insertion(
            network, state, stop, strict, favoured, tried < POSITIONS_TRIED
        )
        if vehicle_type == NONE:
            return
        joins = after != NONE
        if not joins:
            after = empty_route(network, state)
        slot = state.visits[after].route
        route = state.routes[slot]
        old_type = route.vehicle_type
        should_be_feasible = joins and route.lower_bound < np.inf and added < tally.no_road_cost / 2
        touch(network, state, slot)
        set_type(state, slot, vehicle_type)
        link(state, stop, after)
        if own_trip:
            _link_reload(network.whole, network, state, stop, after)
        update_route(network, state, slot)
        if network.day is None or route.lower_bound < np.inf or not should_be_feasible:
            return
        unlink(state, stop)
        set_type(state, slot, old_type)
        update_route(network, state, slot)  # this also drops a reload that is left over
        bar_position(network.day, state, after)
