"""The search's running sums and insertion costs for the rules of a driver's day.

Where `day` is None, each public function returns at once, and numba does not compile the rest of it.
"""

from typing import Any

import numpy as np

from ..arcs import closing_time, departure, dropped, sends_back, serves, taken
from ..clock import (
    after_drive,
    after_service,
    breaks_needed,
    dominates,
    first_clock,
    store_clock,
    stored_clock,
    within_hours,
)
from ..network import SLACK, Day, Network
from ..runtime.compiling import allocation_free, inlined
from .estimates import Estimate
from .state import NO_LIMIT, DayVisit, State, Trip


@allocation_free
def type_suits_route(
    day: Day | None, network: Network, state: State, slot: int, vehicle_type: int, stop: int
) -> bool:
    """Return whether a vehicle type has the range and the trips for a route, and may serve it and `stop`."""
    if day is None:
        return True
    route = state.routes[slot]
    vehicle = network.fleet[vehicle_type]
    same_ends = vehicle.home == network.fleet[route.vehicle_type].home
    if (same_ends and route.km > vehicle.range) or route.trips > vehicle.max_trips:
        return False
    at = len(network.stops) + slot
    for _ in range(route.size):
        at = state.visits[at].next
        if not serves(day, vehicle_type, state.visits[at].stop):
            return False
    return bool(serves(day, vehicle_type, stop))


@inlined
def bar_position(day: Day | None, state: State, visit: int) -> None:
    """Forbid the stop that is being inserted to follow a visit."""
    if day is None:
        return
    state.visits[visit].barred = state.tally[0].insertion


@inlined
def _break_hours(vehicle: Any, driving: float, service: float) -> float:
    """Return the fewest hours of breaks that the given hours of driving and of service require."""
    return breaks_needed(vehicle, driving, service) * vehicle.break_hours


@inlined
def _time_cost(
    vehicle: Any, per_late_hour: float, hours: float, break_hours: float, cruising: float, service: float
) -> float:
    """Return the time cost of a route that takes at least `hours`.

    That is the pay for waiting, plus a surcharge for the hours by which cruising would exceed the limit on
    the duration or on the driving.
    """
    busy = cruising + service + break_hours
    too_slow = max(busy - vehicle.max_duration, cruising - vehicle.max_driving, 0.0)
    return vehicle.per_hour * max(hours - busy, 0.0) + per_late_hour * too_slow


@inlined
def _keep_if_undominated(clocks: Any, count: int) -> int:
    """Add `clocks[count]` to the clocks before it unless one dominates it, and return their new number.

    The clocks that the new one dominates are removed.
    """
    new = clocks[count]
    for n in range(count):
        if dominates(clocks[n], new):
            return count
    kept = 0
    for n in range(count):
        if not dominates(new, clocks[n]):
            clocks[kept] = clocks[n]
            kept += 1
    clocks[kept] = clocks[count]
    return min(kept + 1, len(clocks) - 1)


@allocation_free
def _hours_with_breaks(day: Day, network: Network, state: State, slot: int) -> float:
    """Return a route's shortest duration with its breaks, or infinity if no breaks keep its windows.

    Each arc is tried with and without a break at its end, and the undominated clocks are kept. Each visit's
    `ready` is updated to include the breaks.
    """
    route = state.routes[slot]
    vehicle = network.fleet[route.vehicle_type]
    visit = state.visits[len(network.stops) + slot]
    driving_left = route.driving
    service_left = route.service
    store_clock(state.clocks[0, 0], vehicle, first_clock(vehicle), driving_left, service_left)
    count = 1
    hours = np.inf
    for position in range(route.size + 1):
        before = state.clocks[position % 2]
        after = state.clocks[1 - position % 2]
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
                clock = after_drive(day, vehicle, stored_clock(before[n]), driving, rest)
                clock = after_service(vehicle, clock, stop, service, closing)
                if clock.ready == np.inf:
                    continue
                ready = min(ready, clock.ready)
                hours = min(hours, clock.hours)
                store_clock(after[made], vehicle, clock, driving_left, service_left)
                needs_no_break = after[made].stint == 0 and after[made].work == 0
                made = _keep_if_undominated(after, made)
                if needs_no_break:
                    break
        if made == 0:
            return np.inf
        count = made
        if position < route.size:
            visit.ready = ready
    return hours


@allocation_free
def sum_day(day: Day | None, network: Network, state: State, slot: int) -> None:
    """Compute the fields of `DayVisit` and `DayRoute`, check the day's rules, and add their costs."""
    if day is None:
        return
    route = state.routes[slot]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    depot = state.visits[len(network.stops) + slot]

    feasible = route.km <= vehicle.range
    last_start = vehicle.last_start
    driving = cruising = service = peak = 0.0
    visit = depot
    for _ in range(route.size + 1):
        trip = state.trips[visit.trip]
        # An overload at either end of a trip has a price, but a higher peak between them is forbidden.
        feasible &= visit.load <= max(vehicle.capacity, trip.delivered + 1e-9, trip.picked + 1e-9)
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
        feasible &= serves(day, vehicle_type, visit.stop)
    route.driving = driving
    route.cruising = cruising
    route.service = service

    peak = busy = earliest_end = 0.0
    for _ in range(route.size + 1):
        visit.busy_after = busy
        visit.earliest_end = earliest_end
        ends_trip = network.stops[visit.stop].depot
        visit = state.visits[visit.previous]
        peak = visit.load if ends_trip else max(peak, visit.load)
        visit.peak_after = peak
        busy += visit.top_hours + network.service[vehicle_type, visit.stop]
        earliest_end = max(earliest_end, network.stops[visit.stop].earliest + busy)

    break_hours = _break_hours(vehicle, driving, service)
    hours = max(busy, earliest_end - max(last_start, vehicle.start))
    if not (feasible and route.lower_bound < np.inf and within_hours(vehicle, hours, driving)):
        route.lower_bound = np.inf
        return
    if breaks_needed(vehicle, driving, service):
        hours = _hours_with_breaks(day, network, state, slot)
    if hours == np.inf:
        route.lower_bound = np.inf
        return
    route.lower_bound += vehicle.per_hour * break_hours
    route.time_cost += _time_cost(
        vehicle, state.cruising[vehicle_type, NO_LIMIT].per_late_hour, hours, break_hours, cruising, service
    )


@inlined
def has_room_between(day: Day | None, trip: Trip, vehicle: Any, before: DayVisit, new: Any) -> bool:
    """Return whether the stop `new`, after the visit `before`, keeps the load in mid-trip within bounds.

    An overload at either end of the trip is not refused here, because it has a price.
    """
    if day is None:
        return True
    if not day.collects:
        return True
    room = max(vehicle.capacity, trip.delivered + dropped(new) + 1e-9, trip.picked + taken(new) + 1e-9)
    return bool(max(before.peak_before + dropped(new), before.peak_after + taken(new)) <= room)


@inlined
def day_insertion_cost(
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
    """Return what the day's rules add to the cost of inserting `stop` after the visit `at`.

    The result is infinite if the insertion is sure to break a rule. `there` and `onward` are the arcs to and
    from the stop, and `next_type` is the vehicle type that the route would have. If the stop gets a trip of
    its own, the hours of one of those arcs include `reload_h`.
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
    break_hours = _break_hours(vehicle, driving, all_service)
    to_stop = before.busy_before + there.top_hours
    to_next = to_stop + service + onward.top_hours
    last_start = max(min(before.last_start, new.latest - to_stop, after.due - to_next), vehicle.start)
    next_arrival = departure(new, service, before.ready + there.top_hours) + onward.top_hours
    earliest_end = max(next_arrival + after.busy_after, after.earliest_end)
    hours = max(to_next + after.busy_after + break_hours, earliest_end - last_start)
    if not within_hours(limits, hours, driving) or vehicle.start + hours > limits.end:
        return np.inf
    per_late_hour = state.cruising[route.vehicle_type, NO_LIMIT].per_late_hour
    time_cost = _time_cost(vehicle, per_late_hour, hours, break_hours, cruising, all_service)
    return time_cost + vehicle.per_hour * (break_hours - _break_hours(vehicle, route.driving, route.service))


@allocation_free
def day_new_route_cost(
    day: Day | None, network: Network, vehicle_type: int, stop: int, there: Estimate, back: Estimate
) -> float:
    """Return what the day's rules add to the cost of a route to one stop, or infinity if it breaks a rule."""
    if day is None:
        return 0.0
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    if vehicle.range < there.km + back.km < np.inf or (sends_back(new) and not vehicle.returns):
        return np.inf
    hours = np.inf
    for rest in range(2):
        clock = after_drive(day, vehicle, first_clock(vehicle), there.top_hours, rest)
        clock = after_drive(
            day, vehicle, after_service(vehicle, clock, new, service, new.latest), back.top_hours, 0
        )
        if after_service(vehicle, clock, network.stops[vehicle.home], 0.0, vehicle.end).ready < np.inf:
            hours = min(hours, clock.hours)
    if hours == np.inf:
        return hours
    return vehicle.per_hour * max(hours - there.cruise_hours - back.cruise_hours - service, 0.0)
