"""A route's running sums, worked out anew after each change."""

import numpy as np

from ..arcs import (
    arrival_for,
    closing_time,
    departure,
    dropped,
    excess,
    in_order,
    latest_arrival,
    load_change,
    taken,
    waiting_hours,
)
from ..network import Network
from ..runtime.compiling import inlined, lean
from .day import bulk_excess, note_hours, sum_day
from .estimates import estimate, overload_cost, warped_departure
from .state import NO_LIMIT, State


@inlined
def excess_with(network: Network, state: State, number: int, vehicle_type: int, stop: int) -> float:
    """The tonnes too many in a route, with any vehicle type and one more stop. The depot adds nothing."""
    route = state.routes[number]
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    tonnes = excess(vehicle.capacity, route.delivered + dropped(new), route.picked + taken(new))
    return tonnes + bulk_excess(network.day, state, route, vehicle, new)


@inlined
def _sum_forwards(network: Network, state: State, number: int) -> float:
    """The route's totals and each visit's sums up to it. Returns the cost of a tonne carried all the way."""
    tally = state.tally[0]
    visits = state.visits
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    per_late_hour = state.cruising[vehicle_type, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[vehicle_type, NO_LIMIT].per_waiting_hour
    at = len(network.stops) + number

    sound = in_order(network, 0, visits[visits[at].next].stop)  # `places_in_order` keeps the rest so
    linear = vehicle.per_route + overload_cost(state, route.excess)
    load = route.delivered
    ready = cruised = vehicle.start
    carry = strain = km = tkm = 0.0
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
        visit.strain_before = strain
        note_hours(network.day, visit, arc)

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
            strain += per_waiting_hour * waiting_hours(stop, arrival) + per_late_hour * late
            cruised = warped_departure(stop, service, arrival)
        load += load_change(stop)
        at = visit.next
    route.linear = linear if sound else np.inf
    route.strain = strain
    route.km = km
    route.tkm = tkm
    return carry


@inlined
def _sum_backwards(network: Network, state: State, number: int, carry: float) -> None:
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
    following.strain_after = 0.0
    following.carry_after = 0.0
    for _ in range(route.size):
        visit = state.visits[following.previous]
        visit.carry_after = carry - visit.carry_before
        if tally.timed:
            stop = network.stops[visit.stop]
            service = network.service[vehicle_type, visit.stop]
            length = network.km[visit.stop, following.stop]
            arc = estimate(network, state, vehicle_type, visit.stop, following.stop, length)
            visit.due = latest_arrival(stop, service, arc.top_hours, following.due)
            opens = arrival_for(service, arc.cruise_hours, following.opens)
            closes = arrival_for(service, arc.cruise_hours, following.closes)
            waiting = max(opens - stop.latest, 0.0)
            warp = max(stop.earliest - closes, 0.0)
            visit.strain_after = following.strain_after + per_waiting_hour * waiting + per_late_hour * warp
            visit.opens = max(opens, stop.earliest) - waiting
            visit.closes = min(closes, stop.latest) + warp
        following = visit


@lean
def refresh(network: Network, state: State, number: int) -> None:
    """Work out a route's running sums. Its `linear` cost, a lower bound, is infinite if it breaks a rule."""
    route = state.routes[number]
    too_many = excess_with(network, state, number, route.vehicle_type, 0)
    state.tally[0].overloaded += int(too_many > 0) - int(route.excess > 0)
    route.excess = too_many
    carry = _sum_forwards(network, state, number)
    _sum_backwards(network, state, number, carry)
    sum_day(network.day, network, state, number)
    if route.size == 0:
        route.linear = 0.0
        route.strain = 0.0
