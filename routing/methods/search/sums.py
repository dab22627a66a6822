"""A route's running sums of load, time and cost, which are worked out anew after each change."""

from typing import Any

import numpy as np

from ..arcs import (
    arrival_for,
    closing_time,
    departure,
    dropped,
    excess,
    hands_over,
    latest_arrival,
    load_change,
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
    """The reload that opens the next trip; NONE after the last."""
    if whole is None:
        return NONE
    return trip.next


@inlined
def is_reload(whole: WholeDay | None, stop: Any) -> bool:
    """Whether a stop in the middle of a route is the depot."""
    if whole is None:
        return False
    return bool(stop.depot)


@inlined
def _add_bulk(day: Day | None, load: Load, stop: Any) -> None:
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
    """The pallets and the volume too many, as tonnes."""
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
    """The tonnes too many on a trip, in any vehicle type and with one more stop. A depot adds nothing."""
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    tonnes = excess(vehicle.capacity, load.delivered + dropped(new), load.picked + taken(new))
    return tonnes + _bulk_excess(network.day, state, load, vehicle, new)


@inlined
def route_excess(
    network: Network, state: State, number: int, vehicle_type: int, opening: int, stop: int
) -> float:
    """The same for all trips of a route. The stop joins the trip that the visit `opening` opens."""
    tonnes = 0.0
    at = len(network.stops) + number
    while at != NONE:
        tonnes += trip_excess(network, state, state.trips[at], vehicle_type, stop if at == opening else 0)
        at = next_trip(network.whole, state.trips[at])
    return tonnes


@inlined
def _count_trip(network: Network, state: State, opening: int) -> int:
    """Add up the stops of a trip. Returns the visit to the depot that ends it."""
    trip = state.trips[opening]
    size = deliveries = pickups = 0
    delivered = picked = 0.0
    trip.pallets_out = trip.pallets_back = trip.volume_out = trip.volume_back = 0.0
    state.visits[opening].trip = opening
    at = state.visits[opening].next
    while at < len(network.stops):
        stop = network.stops[at]
        size += 1
        deliveries += not stop.pickup
        pickups += hands_over(stop)
        delivered += dropped(stop)
        picked += taken(stop)
        _add_bulk(network.day, trip, stop)
        state.visits[at].trip = opening
        at = state.visits[at].next
    trip.size = size
    trip.deliveries = deliveries
    trip.pickups = pickups
    trip.delivered = delivered
    trip.picked = picked
    return int(at)


@inlined
def _drop_empty_trips(whole: WholeDay | None, network: Network, state: State, number: int) -> None:
    """A reload goes if no stop comes before it or after it. The others are at the route's own depot."""
    if whole is None:
        return
    route = state.routes[number]
    home = len(network.stops) + number
    at = int(state.visits[home].next)
    while at != home:
        visit = state.visits[at]
        if at >= len(network.stops):
            visit.stop = network.fleet[route.vehicle_type].depot
            if visit.previous == home or visit.next >= len(network.stops):
                if route.gap == at:
                    route.gap = visit.previous
                unlink(state, at)
        at = int(visit.next)


@inlined
def count_loads(network: Network, state: State, number: int) -> bool:
    """Work out a route's trips and their loads. Returns whether its vehicle may make such trips."""
    _drop_empty_trips(network.whole, network, state, number)
    route = state.routes[number]
    vehicle = network.fleet[route.vehicle_type]
    home = len(network.stops) + number
    state.visits[home].stop = vehicle.home
    route.trips = 0
    too_many = 0.0
    allowed = True
    opening = home
    while opening != NONE:
        trip = state.trips[opening]
        closing = _count_trip(network, state, opening)
        trip.next = NONE if closing == home else closing
        trip.excess = trip_excess(network, state, trip, route.vehicle_type, 0)
        too_many += trip.excess
        route.trips += 1
        allowed &= trip.deliveries > 0 or network.pickup_only  # `places_in_order` keeps the deliveries first
        allowed &= vehicle.returns or closing != home or trip.pickups == 0
        opening = next_trip(network.whole, trip)
    state.tally[0].overloaded += int(too_many > 0) - int(route.excess > 0)
    route.excess = too_many
    return bool(allowed and route.trips <= vehicle.max_trips)


@inlined
def _sum_forwards(network: Network, state: State, number: int, sound: bool) -> None:
    """The route's totals, and each visit's sums up to it. `sound` is whether its trips keep their rules."""
    tally = state.tally[0]
    visits = state.visits
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    at = len(network.stops) + number

    linear = vehicle.per_route + overload_cost(state, route.excess)
    load = state.trips[at].delivered
    ready = cruised = vehicle.start
    carry = time_cost = km = tkm = 0.0
    opening = at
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
        visit.carry_before = carry
        visit.ready = ready
        visit.cruised = cruised
        visit.time_cost_before = time_cost
        visit.top_hours = arc.top_hours
        visit.cruise_hours = arc.cruise_hours

        linear = linear + visit.arc_cost + vehicle.per_hour * service
        carry += arc.per_tonne
        sound &= arc.empty != tally.no_road and ready + arc.top_hours <= latest
        if arc.empty != tally.no_road:
            km += length
            tkm += length * load
        if tally.timed:
            ready = departure(stop, service, ready + arc.top_hours)
            arrival = cruised + arc.cruise_hours
            late = max(arrival - latest, 0.0)
            time_cost += per_waiting_hour * waiting_hours(stop, arrival) + per_late_hour * late
            cruised = warped_departure(stop, service, arrival)
        load += load_change(stop)
        at = visit.next
        if is_reload(network.whole, stop) and end != vehicle.home:
            state.trips[opening].carry = carry
            opening = at
            carry = 0.0
            load = state.trips[at].delivered
    state.trips[opening].carry = carry
    route.linear = linear if sound else np.inf
    route.time_cost = time_cost
    route.km = km
    route.tkm = tkm


@inlined
def _sum_backwards(network: Network, state: State, number: int) -> None:
    """Each visit's sums from it on."""
    tally = state.tally[0]
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    following = state.visits[len(network.stops) + number]
    following.due = vehicle.end
    following.opens = 0.0
    following.closes = vehicle.end
    following.time_cost_after = 0.0
    following.carry_after = 0.0
    carry = state.trips[state.visits[following.previous].trip].carry
    for _ in range(route.size):
        visit = state.visits[following.previous]
        stop = network.stops[visit.stop]
        visit.carry_after = carry - visit.carry_before
        if is_reload(network.whole, stop):
            visit.carry_after = 0.0
            carry = state.trips[state.visits[visit.previous].trip].carry
        if tally.timed:
            service = network.service[vehicle_type, visit.stop]
            visit.due = latest_arrival(stop, service, visit.top_hours, following.due)
            opens = arrival_for(service, visit.cruise_hours, following.opens)
            closes = arrival_for(service, visit.cruise_hours, following.closes)
            waiting = max(opens - stop.latest, 0.0)
            warp = max(stop.earliest - closes, 0.0)
            visit.time_cost_after = (
                following.time_cost_after + per_waiting_hour * waiting + per_late_hour * warp
            )
            visit.opens = max(opens, stop.earliest) - waiting
            visit.closes = min(closes, stop.latest) + warp
        following = visit


@allocation_free
def refresh(network: Network, state: State, number: int) -> None:
    """Work out a route's running sums. Its `linear` cost, a lower bound, is infinite if it breaks a rule."""
    route = state.routes[number]
    _sum_forwards(network, state, number, count_loads(network, state, number))
    _sum_backwards(network, state, number)
    sum_day(network.day, network, state, number)
    if route.size == 0:
        route.linear = 0.0
        route.time_cost = 0.0
