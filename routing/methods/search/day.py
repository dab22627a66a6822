"""The search's running sums for the rules of a driver's day, and what they say of an insertion.

Each function does nothing where `day` is None, and is then not compiled.
"""

from typing import Any

import numpy as np

from ..arcs import closing_time, departure, dropped, hands_over, serves, taken
from ..clock import (
    arrived,
    breaks_needed,
    first_clock,
    no_worse,
    served,
    store_clock,
    stored_clock,
    within_hours,
)
from ..network import SLACK, Day, Network
from ..runtime.compiling import allocation_free, inlined
from .estimates import Estimate
from .state import NO_LIMIT, DayVisit, State, Trip


@allocation_free
def suits(day: Day | None, network: Network, state: State, number: int, vehicle_type: int, stop: int) -> bool:
    """Whether a vehicle has the range and the trips for a route, and may serve its stops and one more."""
    if day is None:
        return True
    route = state.routes[number]
    vehicle = network.fleet[vehicle_type]
    same_ends = vehicle.home == network.fleet[route.vehicle_type].home
    if (same_ends and route.km > vehicle.range) or route.trips > vehicle.max_trips:
        return False
    at = len(network.stops) + number
    for _ in range(route.size):
        at = state.visits[at].next
        if not serves(day, vehicle_type, state.visits[at].stop):
            return False
    return bool(serves(day, vehicle_type, stop))


@inlined
def bar(day: Day | None, state: State, visit: int) -> None:
    """Keep the stop in hand from following a visit."""
    if day is None:
        return
    state.visits[visit].barred = state.tally[0].insertion


@inlined
def _resting(vehicle: Any, driving: float, service: float) -> float:
    """The fewest hours of breaks."""
    return breaks_needed(vehicle, driving, service) * vehicle.break_hours


@inlined
def _time_cost(
    vehicle: Any, per_late_hour: float, hours: float, resting: float, cruising: float, service: float
) -> float:
    """The pay for waiting on a route of at least `hours`, and a surcharge where cruising is too slow."""
    busy = cruising + service + resting
    too_slow = max(busy - vehicle.longest, cruising - vehicle.most_driving, 0.0)
    return vehicle.per_hour * max(hours - busy, 0.0) + per_late_hour * too_slow


@inlined
def _keep_if_unbeaten(clocks: Any, count: int) -> int:
    """The clock after the first `count` joins them, and those that it beats leave. Returns their number."""
    new = clocks[count]
    for n in range(count):
        if no_worse(clocks[n], new):
            return count
    kept = 0
    for n in range(count):
        if not no_worse(new, clocks[n]):
            clocks[kept] = clocks[n]
            kept += 1
    clocks[kept] = clocks[count]
    return min(kept + 1, len(clocks) - 1)


@allocation_free
def _hours_with_breaks(day: Day, network: Network, state: State, number: int) -> float:
    """The least that a route takes; infinite if no breaks keep its times. It makes `ready` count them."""
    route = state.routes[number]
    vehicle = network.fleet[route.vehicle_type]
    visit = state.visits[len(network.stops) + number]
    driving_left = route.driving
    service_left = route.service
    store_clock(state.clocks[0, 0], vehicle, first_clock(vehicle), driving_left, service_left)
    count = 1
    hours = np.inf
    for place in range(route.size + 1):
        before = state.clocks[place % 2]
        after = state.clocks[1 - place % 2]
        driving = visit.top_hours
        driving_left -= driving
        visit = state.visits[visit.next]
        stop = network.stops[visit.stop]
        service = network.service[route.vehicle_type, visit.stop]
        closing = closing_time(network, route.vehicle_type, visit.stop)
        service_left -= service
        made = 0
        ready = hours = np.inf
        for n in range(count):
            for rest in range(2):
                clock = arrived(day, vehicle, stored_clock(before[n]), driving, rest)
                clock = served(vehicle, clock, stop, service, closing)
                if clock.ready == np.inf:
                    continue
                ready = min(ready, clock.ready)
                hours = min(hours, clock.hours)
                store_clock(after[made], vehicle, clock, driving_left, service_left)
                needs_no_break = after[made].stint == 0 and after[made].work == 0
                made = _keep_if_unbeaten(after, made)
                if needs_no_break:
                    break
        if made == 0:
            return np.inf
        count = made
        if place < route.size:
            visit.ready = ready
    return hours


@allocation_free
def sum_day(day: Day | None, network: Network, state: State, number: int) -> None:
    """Complete a route's running sums, its cost and its time_cost."""
    if day is None:
        return
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    depot = state.visits[len(network.stops) + number]

    sound = route.km <= vehicle.range
    last_start = vehicle.last_start
    driving = cruising = service = peak = 0.0
    visit = depot
    for _ in range(route.size + 1):
        trip = state.trips[visit.trip]
        # An overload at either end of a trip has a price, but a higher peak between them is forbidden.
        sound &= visit.load <= max(vehicle.capacity, trip.delivered + 1e-9, trip.picked + 1e-9)
        peak = visit.load if network.stops[visit.stop].depot else max(peak, visit.load)
        visit.peak_before = peak
        visit.busy_before = driving + service
        visit.last_start = last_start
        driving += visit.top_hours
        cruising += visit.cruise_hours
        visit = state.visits[visit.next]
        last_start = min(
            last_start, closing_time(network, vehicle_type, visit.stop) - SLACK - driving - service
        )
        service += network.service[vehicle_type, visit.stop]
        sound &= serves(day, vehicle_type, visit.stop)
    route.driving = driving
    route.cruising = cruising
    route.service = service

    peak = busy = home = 0.0
    for _ in range(route.size + 1):
        visit.busy_after = busy
        visit.home = home
        ends_trip = network.stops[visit.stop].depot
        visit = state.visits[visit.previous]
        peak = visit.load if ends_trip else max(peak, visit.load)
        visit.peak_after = peak
        busy += visit.top_hours + network.service[vehicle_type, visit.stop]
        home = max(home, network.stops[visit.stop].earliest + busy)

    resting = _resting(vehicle, driving, service)
    hours = max(busy, home - max(last_start, vehicle.start))
    if not (sound and route.linear < np.inf and within_hours(vehicle, hours, driving)):
        route.linear = np.inf
        return
    if breaks_needed(vehicle, driving, service):
        hours = _hours_with_breaks(day, network, state, number)
    if hours == np.inf:
        route.linear = np.inf
        return
    route.linear += vehicle.per_hour * resting
    route.time_cost += _time_cost(
        vehicle, state.cruising[vehicle_type, NO_LIMIT].per_late_hour, hours, resting, cruising, service
    )


@inlined
def has_room_between(day: Day | None, trip: Trip, vehicle: Any, before: DayVisit, new: Any) -> bool:
    """Whether a trip holds a stop's loads between its ends. An overload at either end has a price instead."""
    if day is None:
        return True
    if not day.collects:
        return True
    room = max(vehicle.capacity, trip.delivered + dropped(new) + 1e-9, trip.picked + taken(new) + 1e-9)
    return bool(max(before.peak_before + dropped(new), before.peak_after + taken(new)) <= room)


@inlined
def added_by_day(
    day: Day | None,
    network: Network,
    state: State,
    stop: int,
    at: int,
    next_type: int,
    there: Estimate,
    onward: Estimate,
    reload_h: float,
) -> float:
    """What these rules add if a stop follows the visit `at`; infinite if that is sure to break one.

    The hours `there` and `onward` include `reload_h`, where the stop makes a trip of its own.
    """
    if day is None:
        return 0.0
    before = state.visits[at]
    after = state.visits[before.next]
    route = state.routes[before.route]
    vehicle = network.fleet[route.vehicle_type]
    limits = network.fleet[next_type]
    new = network.stops[stop]
    service = network.service[route.vehicle_type, stop]
    if before.barred == state.tally[0].insertion:
        return np.inf
    if limits.range < np.inf:
        km = route.km + there.km + onward.km - network.km[before.stop, after.stop]
        if limits.range < km < np.inf:
            return np.inf

    driving = route.driving + there.top_hours + onward.top_hours - reload_h - before.top_hours
    cruising = route.cruising + there.cruise_hours + onward.cruise_hours - reload_h - before.cruise_hours
    all_service = route.service + service + reload_h
    resting = _resting(vehicle, driving, all_service)
    to_stop = before.busy_before + there.top_hours
    to_next = to_stop + service + onward.top_hours
    last_start = max(min(before.last_start, new.latest - to_stop, after.due - to_next), vehicle.start)
    next_arrival = departure(new, service, before.ready + there.top_hours) + onward.top_hours
    home = max(next_arrival + after.busy_after, after.home)
    hours = max(to_next + after.busy_after + resting, home - last_start)
    if not within_hours(limits, hours, driving) or vehicle.start + hours > limits.end:
        return np.inf
    per_late_hour = state.cruising[route.vehicle_type, NO_LIMIT].per_late_hour
    time_cost = _time_cost(vehicle, per_late_hour, hours, resting, cruising, all_service)
    return time_cost + vehicle.per_hour * (resting - _resting(vehicle, route.driving, route.service))


@allocation_free
def alone_by_day(
    day: Day | None, network: Network, vehicle_type: int, stop: int, there: Estimate, back: Estimate
) -> float:
    """What these rules add to a route to one stop; infinite if it breaks one."""
    if day is None:
        return 0.0
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    if vehicle.range < there.km + back.km < np.inf or (hands_over(new) and not vehicle.returns):
        return np.inf
    hours = np.inf
    for rest in range(2):
        clock = arrived(day, vehicle, first_clock(vehicle), there.top_hours, rest)
        clock = arrived(day, vehicle, served(vehicle, clock, new, service, new.latest), back.top_hours, 0)
        if served(vehicle, clock, network.stops[vehicle.home], 0.0, vehicle.end).ready < np.inf:
            hours = min(hours, clock.hours)
    if hours == np.inf:
        return hours
    return vehicle.per_hour * max(hours - there.cruise_hours - back.cruise_hours - service, 0.0)
