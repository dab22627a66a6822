"""A route's running sums of load, time and cost, which `update_route` computes after each change."""

from typing import Any

import numpy as np

from ..arcs import (
    arrival_for,
    closing_time,
    departure,
    dropped,
    excess,
    latest_arrival,
    load_change,
    sends_back,
    taken,
    waiting_hours,
)
from ..network import Day, Network, WholeDay
from ..runtime.compiling import allocation_free, inlined
from .day import sum_day
from .estimates import estimate, overload_cost, warped_departure
from .state import NO_LIMIT, NONE, Load, State, Trip, unlink


@inlined
def next_trip(whole: WholeDay | None, trip: Trip) -> int:
    """Return the reload that starts the next trip, or NONE after the last trip."""
    if whole is None:
        return NONE
    return trip.next


@inlined
def is_reload(whole: WholeDay | None, stop: Any) -> bool:
    """Return whether a stop in the middle of a route is a reload at the depot."""
    if whole is None:
        return False
    return bool(stop.depot)


@inlined
def _add_bulk(day: Day | None, load: Load, stop: Any) -> None:
    """Add a stop's pallets and volume to a trip's load."""
    if day is None:
        return
    if stop.pickup:
        load.pallets_back += stop.pallets
        load.volume_back += stop.volume
    else:
        load.pallets_out += stop.pallets
        load.volume_out += stop.volume


@inlined
def _bulk_excess(day: Day | None, state: State, load: Load, vehicle: Any, new: Any) -> float:
    """Return a trip's surplus pallets and volume with the stop `new` added, converted to tonnes."""
    if day is None:
        return 0.0
    back = 1.0 if new.pickup else 0.0
    out = 1.0 - back
    pallets = excess(
        vehicle.pallets, load.pallets_out + out * new.pallets, load.pallets_back + back * new.pallets
    )
    volume = excess(vehicle.volume, load.volume_out + out * new.volume, load.volume_back + back * new.volume)
    return state.tally[0].tonnes_per_pallet * pallets + state.tally[0].tonnes_per_m3 * volume


@inlined
def trip_excess(network: Network, state: State, load: Load, vehicle_type: int, stop: int) -> float:
    """Return a trip's overload in tonnes, in a vehicle type and with `stop` added. Stop 0 adds nothing."""
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    tonnes = excess(vehicle.capacity, load.delivered + dropped(new), load.picked + taken(new))
    return tonnes + _bulk_excess(network.day, state, load, vehicle, new)


@inlined
def route_excess(
    network: Network, state: State, slot: int, vehicle_type: int, trip_start: int, stop: int
) -> float:
    """Return the sum of `trip_excess` over a route's trips, with `stop` added to the trip at `trip_start`."""
    tonnes = 0.0
    at = len(network.stops) + slot
    while at != NONE:
        tonnes += trip_excess(network, state, state.trips[at], vehicle_type, stop if at == trip_start else 0)
        at = next_trip(network.whole, state.trips[at])
    return tonnes


@inlined
def _count_trip(network: Network, state: State, trip_start: int) -> int:
    """Add up the stops and loads of a trip, and return the visit to the depot that ends it."""
    trip = state.trips[trip_start]
    size = deliveries = pickups = 0
    delivered = picked = 0.0
    trip.pallets_out = trip.pallets_back = trip.volume_out = trip.volume_back = 0.0
    state.visits[trip_start].trip = trip_start
    at = state.visits[trip_start].next
    while at < len(network.stops):
        stop = network.stops[at]
        size += 1
        deliveries += not stop.pickup
        pickups += sends_back(stop)
        delivered += dropped(stop)
        picked += taken(stop)
        _add_bulk(network.day, trip, stop)
        state.visits[at].trip = trip_start
        at = state.visits[at].next
    trip.size = size
    trip.deliveries = deliveries
    trip.pickups = pickups
    trip.delivered = delivered
    trip.picked = picked
    return int(at)


@inlined
def _drop_empty_trips(whole: WholeDay | None, network: Network, state: State, slot: int) -> None:
    """Remove the reloads that leave a trip empty, and move the others to the depot of the route's vehicle."""
    if whole is None:
        return
    route = state.routes[slot]
    home = len(network.stops) + slot
    at = int(state.visits[home].next)
    while at != home:
        visit = state.visits[at]
        if at >= len(network.stops):
            visit.stop = network.fleet[route.vehicle_type].depot
            if visit.previous == home or visit.next >= len(network.stops):
                if route.cut == at:
                    route.cut = visit.previous
                unlink(state, at)
        at = int(visit.next)


@inlined
def count_loads(network: Network, state: State, slot: int) -> bool:
    """Compute a route's trips and their loads, and return whether its vehicle may make such trips."""
    _drop_empty_trips(network.whole, network, state, slot)
    route = state.routes[slot]
    vehicle = network.fleet[route.vehicle_type]
    home = len(network.stops) + slot
    state.visits[home].stop = vehicle.home
    route.trips = 0
    too_many = 0.0
    allowed = True
    trip_start = home
    while trip_start != NONE:
        trip = state.trips[trip_start]
        closing = _count_trip(network, state, trip_start)
        trip.next = NONE if closing == home else closing
        trip.excess = trip_excess(network, state, trip, route.vehicle_type, 0)
        too_many += trip.excess
        route.trips += 1
        # A trip needs a delivery. `positions_in_order` has already put the deliveries first.
        allowed &= trip.deliveries > 0 or network.pickup_only
        allowed &= vehicle.returns or closing != home or trip.pickups == 0
        trip_start = next_trip(network.whole, trip)
    state.tally[0].overloaded += int(too_many > 0) - int(route.excess > 0)
    route.excess = too_many
    return bool(allowed and route.trips <= vehicle.max_trips)


@inlined
def _sum_forwards(network: Network, state: State, slot: int, feasible: bool) -> None:
    """Compute a route's totals and the sums up to each visit. `feasible` is the result of `count_loads`."""
    tally = state.tally[0]
    visits = state.visits
    route = state.routes[slot]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    at = len(network.stops) + slot

    lower_bound = vehicle.per_route + overload_cost(state, route.excess)
    load = state.trips[at].delivered
    ready = cruise_ready = vehicle.start
    tonne_cost = time_cost = km = tkm = 0.0
    trip_start = at
    for _ in range(route.size + 1):
        visit = visits[at]
        end = visits[visit.next].stop
        stop = network.stops[end]
        service = network.service[vehicle_type, end]
        latest = closing_time(network, vehicle_type, end)
        length = network.km[visit.stop, end]
        arc = estimate(network, state, vehicle_type, visit.stop, end, length)
        visit.load = load
        visit.arc_cost = arc.empty + arc.per_tonne * load
        visit.tonne_cost_before = tonne_cost
        visit.ready = ready
        visit.cruise_ready = cruise_ready
        visit.time_cost_before = time_cost
        visit.top_hours = arc.top_hours
        visit.cruise_hours = arc.cruise_hours

        lower_bound = lower_bound + visit.arc_cost + vehicle.per_hour * service
        tonne_cost += arc.per_tonne
        feasible &= arc.empty != tally.no_road_cost and ready + arc.top_hours <= latest
        if arc.empty != tally.no_road_cost:
            km += length
            tkm += length * load
        if tally.time_matters:
            ready = departure(stop, service, ready + arc.top_hours)
            arrival = cruise_ready + arc.cruise_hours
            late = max(arrival - latest, 0.0)
            time_cost += per_waiting_hour * waiting_hours(stop, arrival) + per_late_hour * late
            cruise_ready = warped_departure(stop, service, arrival)
        load += load_change(stop)
        at = visit.next
        if is_reload(network.whole, stop) and end != vehicle.home:
            state.trips[trip_start].tonne_cost = tonne_cost
            trip_start = at
            tonne_cost = 0.0
            load = state.trips[at].delivered
    state.trips[trip_start].tonne_cost = tonne_cost
    route.lower_bound = lower_bound if feasible else np.inf
    route.time_cost = time_cost
    route.km = km
    route.tkm = tkm


@inlined
def _sum_backwards(network: Network, state: State, slot: int) -> None:
    """Compute the sums from each visit to the end of the route."""
    tally = state.tally[0]
    route = state.routes[slot]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    following = state.visits[len(network.stops) + slot]
    following.due = vehicle.end
    following.cruise_earliest = 0.0
    following.cruise_latest = vehicle.end
    following.time_cost_after = 0.0
    following.tonne_cost_after = 0.0
    tonne_cost = state.trips[state.visits[following.previous].trip].tonne_cost
    for _ in range(route.size):
        visit = state.visits[following.previous]
        stop = network.stops[visit.stop]
        visit.tonne_cost_after = tonne_cost - visit.tonne_cost_before
        if is_reload(network.whole, stop):
            visit.tonne_cost_after = 0.0
            tonne_cost = state.trips[state.visits[visit.previous].trip].tonne_cost
        if tally.time_matters:
            service = network.service[vehicle_type, visit.stop]
            visit.due = latest_arrival(stop, service, visit.top_hours, following.due)
            cruise_earliest = arrival_for(service, visit.cruise_hours, following.cruise_earliest)
            cruise_latest = arrival_for(service, visit.cruise_hours, following.cruise_latest)
            waiting = max(cruise_earliest - stop.latest, 0.0)
            warp = max(stop.earliest - cruise_latest, 0.0)
            visit.time_cost_after = (
                following.time_cost_after + per_waiting_hour * waiting + per_late_hour * warp
            )
            visit.cruise_earliest = max(cruise_earliest, stop.earliest) - waiting
            visit.cruise_latest = min(cruise_latest, stop.latest) + warp
        following = visit


@allocation_free
def update_route(network: Network, state: State, slot: int) -> None:
    """Compute all of a route's running sums. Its `lower_bound` becomes infinite if it breaks a rule."""
    route = state.routes[slot]
    _sum_forwards(network, state, slot, count_loads(network, state, slot))
    _sum_backwards(network, state, slot)
    sum_day(network.day, network, state, slot)
    if route.size == 0:
        route.lower_bound = 0.0
        route.time_cost = 0.0
