"""The search's running sums for the rules of a driver's day, and what they say of an insertion.

Each function does nothing where `day` is None, and is then not compiled.
"""

from typing import Any

import numpy as np

from ..arcs import bulk_fits, closing_time, departure, dropped, excess, serves, taken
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
from ..runtime.compiling import inlined, lean
from .estimates import Estimate
from .state import NO_LIMIT, State


@inlined
def count_bulk(day: Day | None, route: Any, stop: Any, sign: int) -> None:
    """Add a stop's pallets and volume to a route, or with a `sign` of -1 take them off."""
    if day is None:
        return
    if route.size == 0:  # so that no rounding is left over
        route.pallets_out = route.pallets_back = route.volume_out = route.volume_back = 0.0
    elif stop.pickup:
        route.pallets_back += sign * stop.pallets
        route.volume_back += sign * stop.volume
    else:
        route.pallets_out += sign * stop.pallets
        route.volume_out += sign * stop.volume


@inlined
def bulk_excess(day: Day | None, state: State, route: Any, vehicle: Any, new: Any) -> float:
    """The pallets and the volume too many with one more stop, as tonnes."""
    if day is None:
        return 0.0
    back = 1.0 if new.pickup else 0.0
    out = 1.0 - back
    pallets = excess(
        vehicle.pallets, route.pallets_out + out * new.pallets, route.pallets_back + back * new.pallets
    )
    volume = excess(
        vehicle.volume, route.volume_out + out * new.volume, route.volume_back + back * new.volume
    )
    return state.tally[0].tonnes_per_pallet * pallets + state.tally[0].tonnes_per_m3 * volume


@lean
def suits(day: Day | None, network: Network, state: State, number: int, vehicle_type: int, stop: int) -> bool:
    """Whether a vehicle type has the range for a route, and may serve its stops and one more."""
    if day is None:
        return True
    if state.routes[number].km > network.fleet[vehicle_type].range or not serves(day, vehicle_type, stop):
        return False
    at = len(network.stops) + number
    for _ in range(state.routes[number].size):
        at = state.visits[at].next
        if not serves(day, vehicle_type, at):
            return False
    return True


@inlined
def note_hours(day: Day | None, visit: Any, arc: Estimate) -> None:
    if day is None:
        return
    visit.top_hours = arc.top_hours
    visit.cruise_hours = arc.cruise_hours


@inlined
def bar(day: Day | None, state: State, visit: int) -> None:
    """Keep the stop in hand from following a visit."""
    if day is None:
        return
    state.visits[visit].barred = state.tally[0].insertion


@inlined
def _resting(vehicle: Any, driving: float) -> float:
    """The fewest hours of breaks."""
    return breaks_needed(vehicle, driving) * vehicle.break_hours


@inlined
def _strain(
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


@lean
def _hours_with_breaks(day: Day, network: Network, state: State, number: int) -> float:
    """The least that a route takes; infinite if no breaks keep its times. It makes `ready` count them."""
    route = state.routes[number]
    vehicle = network.fleet[route.vehicle_type]
    visit = state.visits[len(network.stops) + number]
    driving_left = route.driving
    store_clock(state.clocks[0, 0], vehicle, first_clock(day, vehicle), driving_left)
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
        made = 0
        ready = hours = np.inf
        for n in range(count):
            for rest in range(2):
                clock = arrived(day, vehicle, stored_clock(before[n]), driving, rest)
                clock = served(vehicle, clock, stop, service, closing)
                if clock.ready == np.inf:
                    break
                ready = min(ready, clock.ready)
                hours = min(hours, clock.hours)
                store_clock(after[made], vehicle, clock, driving_left)
                needs_no_break = after[made].stint == 0
                made = _keep_if_unbeaten(after, made)
                if needs_no_break:
                    break
        if made == 0:
            return np.inf
        count = made
        if visit.stop:
            visit.ready = ready
    return hours


@lean
def sum_day(day: Day | None, network: Network, state: State, number: int) -> None:
    """Complete a route's running sums, its cost and its strain."""
    if day is None:
        return
    route = state.routes[number]
    vehicle_type = route.vehicle_type
    vehicle = network.fleet[vehicle_type]
    depot = state.visits[len(network.stops) + number]

    sound = route.km <= vehicle.range
    last_start = first_clock(day, vehicle).last_start
    driving = cruising = service = peak = 0.0
    visit = depot
    for _ in range(route.size + 1):
        peak = max(peak, visit.load)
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
    sound &= peak <= max(
        vehicle.capacity, route.delivered + 1e-9, route.picked + 1e-9
    )  # those are in `excess`

    peak = busy = home = 0.0
    for _ in range(route.size + 1):
        visit.busy_after = busy
        visit.home = home
        visit = state.visits[visit.previous]
        peak = max(peak, visit.load)
        visit.peak_after = peak
        busy += visit.top_hours + network.service[vehicle_type, visit.stop]
        home = max(home, network.stops[visit.stop].earliest + busy)

    resting = _resting(vehicle, driving)
    hours = max(busy, home - max(last_start, vehicle.start))
    if not (sound and route.linear < np.inf and within_hours(vehicle, hours, driving)):
        route.linear = np.inf
        return
    if breaks_needed(vehicle, driving):
        hours = _hours_with_breaks(day, network, state, number)
    if hours == np.inf:
        route.linear = np.inf
        return
    route.linear += vehicle.per_hour * resting
    route.strain += _strain(
        vehicle, state.cruising[vehicle_type, NO_LIMIT].per_late_hour, hours, resting, cruising, service
    )


@inlined
def _has_room(route: Any, vehicle: Any, before: Any, new: Any) -> bool:
    """Between a route's ends. An overload at either end has a price instead."""
    room = max(vehicle.capacity, route.delivered + dropped(new) + 1e-9, route.picked + taken(new) + 1e-9)
    return max(before.peak_before + dropped(new), before.peak_after + taken(new)) <= room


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
) -> float:
    """What these rules add if a stop follows the visit `at`; infinite if that is sure to break one."""
    if day is None:
        return 0.0
    before = state.visits[at]
    after = state.visits[before.next]
    route = state.routes[before.route]
    vehicle = network.fleet[route.vehicle_type]
    limits = network.fleet[next_type]
    new = network.stops[stop]
    service = network.service[route.vehicle_type, stop]
    if before.barred == state.tally[0].insertion or (
        day.collects and not _has_room(route, limits, before, new)
    ):
        return np.inf
    if limits.range < np.inf:
        detour_km = (
            state.km_into[stop, before.stop]
            + network.km[stop, after.stop]
            - network.km[before.stop, after.stop]
        )
        if limits.range < route.km + detour_km < np.inf:
            return np.inf

    driving = route.driving + there.top_hours + onward.top_hours - before.top_hours
    cruising = route.cruising + there.cruise_hours + onward.cruise_hours - before.cruise_hours
    resting = _resting(vehicle, driving)
    to_stop = before.busy_before + there.top_hours
    to_next = to_stop + service + onward.top_hours
    last_start = max(min(before.last_start, new.latest - to_stop, after.due - to_next), vehicle.start)
    next_arrival = departure(new, service, before.ready + there.top_hours) + onward.top_hours
    home = max(next_arrival + after.busy_after, after.home)
    hours = max(to_next + after.busy_after + resting, home - last_start)
    if not within_hours(limits, hours, driving) or vehicle.start + hours > limits.end:
        return np.inf
    per_late_hour = state.cruising[route.vehicle_type, NO_LIMIT].per_late_hour
    strain = _strain(vehicle, per_late_hour, hours, resting, cruising, route.service + service)
    return strain + vehicle.per_hour * (resting - _resting(vehicle, route.driving))


@lean
def alone_by_day(
    day: Day | None, network: Network, vehicle_type: int, stop: int, there: Estimate, back: Estimate
) -> float:
    """What these rules add to a route to one stop; infinite if it breaks one."""
    if day is None:
        return 0.0
    vehicle = network.fleet[vehicle_type]
    new = network.stops[stop]
    service = network.service[vehicle_type, stop]
    too_far = vehicle.range < network.km[0, stop] + network.km[stop, 0] < np.inf
    if too_far or not serves(day, vehicle_type, stop) or not bulk_fits(vehicle, new.pallets, new.volume):
        return np.inf
    hours = np.inf
    for rest in range(2):
        clock = arrived(day, vehicle, first_clock(day, vehicle), there.top_hours, rest)
        clock = arrived(day, vehicle, served(vehicle, clock, new, service, new.latest), back.top_hours, 0)
        if served(vehicle, clock, network.stops[0], 0.0, vehicle.end).ready < np.inf:
            hours = min(hours, clock.hours)
    if hours == np.inf:
        return hours
    return vehicle.per_hour * max(hours - there.cruise_hours - back.cruise_hours - service, 0.0)
