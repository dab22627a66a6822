"""A route's running sums, worked out anew after each change."""

import numpy as np

from ..arcs import (
    arrival_for,
    closing_time,
    departure,
    latest_arrival,
    load_change,
    waiting_hours,
)
from ..network import Network
from ..runtime.compiling import inlined, lean
from .day import sum_day
from .estimates import estimate, overload_cost, warped_departure
from .loads import count_loads, is_reload
from .state import NO_LIMIT, State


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


@lean
def refresh(network: Network, state: State, number: int) -> None:
    """Work out a route's running sums. Its `linear` cost, a lower bound, is infinite if it breaks a rule."""
    route = state.routes[number]
    _sum_forwards(network, state, number, count_loads(network, state, number))
    _sum_backwards(network, state, number)
    sum_day(network.day, network, state, number)
    if route.size == 0:
        route.linear = 0.0
        route.time_cost = 0.0
