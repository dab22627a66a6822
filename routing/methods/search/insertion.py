"""One stop is put where it costs least."""

from random import random

import numpy as np

from ..arcs import departure, dropped, fits, in_order, in_time, places_in_order, serves, taken, waiting_hours
from ..network import Network
from ..runtime.compiling import inlined, lean
from .day import added_by_day, alone_by_day, bar
from .estimates import estimate, overload_cost, warped_departure
from .kinds import cheapest_kind
from .links import empty_tour, link, set_kind, touch, unlink
from .state import NO_LIMIT, NONE, TOUCHED, UNSERVED, State
from .sums import excess_with, refresh

BLINK_CHANCE = 0.01  # that a place is overlooked
KIND_BLINK_CHANCE = 0.1  # that a cheaper kind for a new tour is overlooked
NEIGHBOURS = 24  # whose tours are tried first for a stop
FEW_TOURS = 10  # up to which all are tried at once
PLACES_TRIED = 5  # for one stop, where the tour's breaks then do not fit


@inlined
def _best_place(
    network: Network, state: State, stop: int, number: int, next_kind: int, ceiling: float
) -> tuple[float, int]:
    """The least that a stop adds to a tour, if under `ceiling`, and the visit that it would follow.

    Costs and times are those of the tour's kind now, and other limits those of `next_kind`.
    """
    tally = state.tally[0]
    visits = state.visits
    tour = state.tours[number]
    kind = tour.kind
    strain = tour.strain
    vehicle = network.kinds[kind]
    new = network.stops[stop]
    service = network.service[kind, stop]
    km_into = state.km_into[stop]
    km_from = network.km[stop]
    per_late_hour = state.cruising[kind, NO_LIMIT].per_late_hour
    per_waiting_hour = state.cruising[kind, NO_LIMIT].per_waiting_hour
    least_per_km = state.cruising[kind, NO_LIMIT].per_km if tally.loads_cost else -np.inf
    first_place, last_place = places_in_order(new, tour.deliveries, tour.size)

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

        there = estimate(network, state, kind, before.stop, stop, km_into[before.stop])
        onward = estimate(network, state, kind, stop, after.stop, km_from[after.stop])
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
            added += added_by_day(network.day, network, state, stop, at, next_kind, there, onward)
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling = added
            best = at
    return ceiling, best


@inlined
def _new_tour(network: Network, state: State, stop: int) -> tuple[float, int]:
    """The least cost of a tour to this stop alone, and the kind that has it."""
    new = network.stops[stop]
    least = np.inf
    best = NONE
    if state.tally[0].tours >= state.tally[0].most_tours:
        return least, best
    for kind in range(len(network.kinds)):
        vehicle = network.kinds[kind]
        if state.spare[kind] <= 0 or not fits(vehicle, max(new.load, new.collects)):
            continue
        service = network.service[kind, stop]
        there = estimate(network, state, kind, 0, stop, state.km_into[stop, 0])
        back = estimate(network, state, kind, stop, 0, network.km[stop, 0])
        carry = dropped(new) * there.per_tonne + taken(new) * back.per_tonne
        cost = there.empty + back.empty + carry + vehicle.per_route + vehicle.per_hour * service
        waiting = waiting_hours(new, vehicle.start + there.cruise_hours)
        cost += state.cruising[kind, NO_LIMIT].per_waiting_hour * waiting
        if cost < least:
            cost += alone_by_day(network.day, network, kind, stop, there, back)
        soonest = vehicle.start + there.top_hours
        keeps_times = (
            in_time(new, soonest) and departure(new, service, soonest) + back.top_hours <= vehicle.end
        )
        if keeps_times and cost < least and (best == NONE or random() > KIND_BLINK_CHANCE):
            least = cost
            best = kind
    return least, best


@inlined
def _choose(
    network: Network, state: State, stop: int, strict: bool, discount: float, may_join: bool
) -> tuple[float, int, int]:
    """The least that a stop adds, the visit that it would follow (NONE in a new tour), and the kind."""
    tally = state.tally[0]
    least = tally.no_road / 2 if strict else np.inf
    after = NONE
    kind = NONE
    alone, alone_kind = _new_tour(network, state, stop)
    if alone < least and in_order(network, 0, stop):
        least = alone - discount * abs(alone)
        kind = alone_kind

    # First the neighbours' tours, then the touched ones, and then all, unless one of those had room.
    tally.scan = tally.scan + 1
    roomy = False
    nearby = min(NEIGHBOURS, state.near.shape[1]) if tally.tours > FEW_TOURS else 0
    for n in range(nearby + tally.touched + tally.top if may_join else 0):
        if n < nearby:
            number = state.visits[state.near[stop, n]].tour
        elif n < nearby + tally.touched:
            number = state.work[TOUCHED, n - nearby]
        elif nearby and roomy and n == nearby + tally.touched:
            break
        else:
            number = n - nearby - tally.touched
        if number == UNSERVED or state.tours[number].scanned == tally.scan or state.tours[number].size == 0:
            continue
        tour = state.tours[number]
        tour.scanned = tally.scan
        tour_kind = tour.kind
        extra = overload_cost(state, excess_with(network, state, number, tour_kind, stop) - tour.excess)
        if not serves(network.day, tour_kind, stop):
            extra = np.inf
        if extra > 0 and len(network.kinds) > 1:
            other_kind, change = cheapest_kind(network, state, number, stop)
            if change < extra:
                tour_kind = other_kind
                extra = change
        if extra < least or extra == 0:
            added, place = _best_place(network, state, stop, number, tour_kind, least - extra)
            if place != NONE:
                least = added + extra
                after = place
                kind = tour_kind
                roomy = extra <= 0
    return least, after, kind


@lean
def insert(network: Network, state: State, stop: int, strict: bool, discount: float) -> None:
    """Put a stop where it costs least. Unless `strict`, that may break a rule which a later stop mends.

    Whether a tour's breaks still fit is known only once the stop is in it. If not, the next place is tried.
    """
    tally = state.tally[0]
    tally.insertion = tally.insertion + 1
    for tried in range(PLACES_TRIED + 1):
        added, after, kind = _choose(network, state, stop, strict, discount, tried < PLACES_TRIED)
        if kind == NONE:
            return
        joins = after != NONE
        if not joins:
            after = empty_tour(network, state)
        number = state.visits[after].tour
        tour = state.tours[number]
        old_kind = tour.kind
        should_be_sound = joins and tour.linear < np.inf and added < tally.no_road / 2
        touch(network, state, number)
        set_kind(state, number, kind)
        link(network, state, stop, after)
        refresh(network, state, number)
        if network.day is None or tour.linear < np.inf or not should_be_sound:
            return
        unlink(network, state, stop)
        set_kind(state, number, old_kind)
        refresh(network, state, number)
        bar(network.day, state, after)
