"""Recreate: the removed stops are put back one by one where they cost least.

With `ruin`, this is slack induction by string removals (Christiaens and Vanden Berghe, 2020).
"""

from random import random

import numpy as np

from ..arcs import departure, excess_load, fits, in_order, in_time, places_in_order, waiting_hours
from ..network import Network
from ..runtime.compiling import inlined, lean, sort_by
from .kinds import cheapest_kind
from .state import (
    NO_LIMIT,
    NONE,
    ORDER,
    REMOVED,
    SORTED,
    TOUCHED,
    UNSERVED,
    State,
    estimate,
    link,
    overload_cost,
    refresh,
    rise,
    set_kind,
    touch,
    unlink,
    warped_departure,
)

BLINK_CHANCE = 0.01  # that a place is overlooked
KIND_BLINK_CHANCE = 0.1  # that a cheaper kind for a new tour is overlooked
NEW_TOUR_CHANCE = 0.05  # that the first stop opens a tour whatever it costs, for the others to join
NEIGHBOURS = 24  # whose tours are tried first for a stop
FEW_TOURS = 10  # up to which all are tried at once
ATTEMPTS = 3

# The orders of insertion. A draw picks the first that it is under, so each one's chance is its step.
# The last three are drawn only where time matters.
AT_RANDOM = 4
HEAVIEST_FIRST = 8
FARTHEST_FIRST = 10
NEAREST_FIRST = 11
NARROWEST_WINDOW_FIRST = 12
FIRST_TO_OPEN_FIRST = 13
LAST_TO_CLOSE_FIRST = 14


@inlined
def _best_place(network: Network, state: State, stop: int, number: int, ceiling: float) -> tuple[float, int]:
    """The least that a stop adds to a tour, if under `ceiling`, and the visit that it would follow."""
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
        carry = onward.per_tonne + after.carry_after if new.pickup else there.per_tonne + before.carry_before
        detour = there.empty + onward.empty + (there.per_tonne + onward.per_tonne) * before.load
        added = detour + carry * new.load - before.arc_cost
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
            added += vehicle.per_hour * (waiting_hours(new, arrival) + max(after.opens - next_arrival, 0.0))
            added += per_late_hour * (max(arrival - new.latest, 0.0) + max(next_arrival - after.closes, 0.0))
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
        if state.spare[kind] <= 0 or not fits(vehicle, new.load):
            continue
        service = network.service[kind, stop]
        there = estimate(network, state, kind, 0, stop, state.km_into[stop, 0])
        back = estimate(network, state, kind, stop, 0, network.km[stop, 0])
        carry = back.per_tonne if new.pickup else there.per_tonne
        cost = there.empty + back.empty + new.load * carry + vehicle.per_route
        cost += vehicle.per_hour * (service + waiting_hours(new, vehicle.start + there.cruise_hours))
        soonest = vehicle.start + there.top_hours
        keeps_times = (
            in_time(new, soonest) and departure(new, service, soonest) + back.top_hours <= vehicle.end
        )
        if keeps_times and cost < least and (best == NONE or random() > KIND_BLINK_CHANCE):
            least = cost
            best = kind
    return least, best


@inlined
def _empty_tour(network: Network, state: State) -> int:
    """The depot's visit of the first tour that has no stops."""
    number = 0
    while state.tours[number].size:
        number += 1
    state.tally[0].top = max(state.tally[0].top, number + 1)
    return len(network.stops) + number


@lean
def _insert(network: Network, state: State, stop: int, strict: bool, discount: float) -> None:
    """Put a stop where it costs least. Unless `strict`, that may break a rule which a later stop mends."""
    tally = state.tally[0]
    new = network.stops[stop]
    delivered = 0.0 if new.pickup else new.load
    picked = new.load if new.pickup else 0.0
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
    for n in range(nearby + tally.touched + tally.top):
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
        excess = excess_load(network.kinds[tour_kind], tour.delivered + delivered, tour.picked + picked)
        extra = overload_cost(state, excess - tour.excess)
        if extra > 0 and len(network.kinds) > 1:
            other_kind, change = cheapest_kind(network, state, number, delivered, picked)
            if change < extra:
                tour_kind = other_kind
                extra = change
        if extra < least or extra == 0:
            added, place = _best_place(network, state, stop, number, least - extra)
            if place != NONE:
                least = added + extra
                after = place
                kind = tour_kind
                roomy = extra <= 0

    if kind == NONE:
        return
    if after == NONE:
        after = _empty_tour(network, state)
    number = state.visits[after].tour
    touch(network, state, number)
    set_kind(state, number, kind)
    link(network, state, stop, after)
    refresh(network, state, number)


@inlined
def _sort_key(network: Network, stop: int, draw: float) -> float:
    record = network.stops[stop]
    if draw < AT_RANDOM:
        return random()
    if draw < HEAVIEST_FIRST:
        return -record.load
    if draw < FARTHEST_FIRST:
        return -network.km[0, stop]
    if draw < NEAREST_FIRST:
        return network.km[0, stop]
    if draw < NARROWEST_WINDOW_FIRST:
        return record.latest - record.earliest
    if draw < FIRST_TO_OPEN_FIRST:
        return record.earliest
    return -record.latest


@inlined
def _sort_removed(network: Network, state: State) -> None:
    """Fill the row `SORTED` with the removed stops, in an order that is drawn."""
    tally = state.tally[0]
    draw = random() * (LAST_TO_CLOSE_FIRST if tally.timed else NEAREST_FIRST)
    for n in range(tally.removed):
        state.keys[n] = _sort_key(network, state.work[REMOVED, n], draw)
    sort_by(state.keys, state.work[ORDER], tally.removed)
    for n in range(tally.removed):
        state.work[SORTED, n] = state.work[REMOVED, state.work[ORDER, n]]


@inlined
def _note_removed(state: State, stop: int) -> None:
    count = state.tally[0].removed
    for n in range(count):
        if state.work[SORTED, n] == stop:
            return
    state.work[SORTED, count] = stop
    state.work[REMOVED, count] = stop
    state.tally[0].removed = count + 1


@inlined
def _shorten_broken_tours(network: Network, state: State) -> None:
    """Take stops off the end of each touched tour until it keeps the rules."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        while state.tours[number].linear == np.inf:
            stop = state.visits[len(network.stops) + number].previous
            unlink(network, state, stop)
            refresh(network, state, number)
            _note_removed(state, stop)


@inlined
def _any_left_out(state: State) -> bool:
    left_out = False
    for n in range(state.tally[0].removed):
        left_out |= state.visits[state.work[SORTED, n]].tour == UNSERVED
    return left_out


@lean
def recreate(network: Network, state: State, allowance: float) -> None:
    """Insert the removed stops, in one of several orders. Tours that then break a rule are tried again.

    With a finite `allowance`, it gives up once a delivery finds no place or the cost has risen by more.
    """
    tally = state.tally[0]
    _sort_removed(network, state)
    first_discount = 1.0 if random() < NEW_TOUR_CHANCE else 0.0
    for attempt in range(ATTEMPTS):
        for n in range(tally.removed):
            stop = state.work[SORTED, n]
            if state.visits[stop].tour != UNSERVED:
                continue
            _insert(network, state, stop, attempt > 0, first_discount if n == 0 else 0.0)
            if allowance < np.inf:
                stranded = state.visits[stop].tour == UNSERVED and not network.stops[stop].pickup
                if stranded or (tally.only_adds and allowance < rise(state) < np.inf):
                    return
        _shorten_broken_tours(network, state)
        if attempt == 0 and not _any_left_out(state):
            return
