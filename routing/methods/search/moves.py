"""Ruin and recreate: slack induction by string removals (Christiaens and Vanden Berghe, 2020).

Strings of adjacent stops are removed from tours that pass near one stop, and put back one by one
where they cost least. To that are added changes of a tour's kind of vehicle.
"""

from random import random

import numpy as np

from ..network import Network
from ..runtime.compiling import inlined, lean, sort_by
from .state import (
    ORDER,
    REMOVED,
    SORTED,
    TOUCHED,
    UNSERVED,
    State,
    arc_of,
    excess_of,
    link,
    overload_cost,
    refresh,
    set_kind,
    touch,
    unlink,
)

MEAN_REMOVED = 10
LONGEST_STRING = 10
SPLIT_CHANCE = 0.5
KEEP_MORE_CHANCE = 0.9  # that a split string spares one more stop
BLINK_CHANCE = 0.01  # that a place is overlooked
NEW_TOUR_CHANCE = 0.05  # that the first stop opens a tour whatever it costs, for the others to join
LARGE_CHANCE, LARGE = 0.1, 2.5  # of a ruin whose strings may be so many times as long
NEIGHBOURS = 24  # whose tours are tried first for a stop
FEW_TOURS = 10  # up to which all are tried at once


@inlined
def _remove(network: Network, state: State, stop: int) -> None:
    unlink(network, state, stop)
    state.work[REMOVED, state.tally[0].removed] = stop
    state.tally[0].removed += 1


@lean
def _remove_string(network: Network, state: State, stop: int, length: int) -> None:
    """`length` stops round `stop`: in one piece, or on both sides of some that are spared."""
    number, visits = state.visits[stop].tour, state.visits
    size, spared = state.tours[number].size, 0
    touch(network, state, number)
    if 1 < length < size and random() < SPLIT_CHANCE:
        spared = 1
        while length + spared < size and random() < KEEP_MORE_CHANCE:
            spared += 1
    span, place, at = length + spared, 0, visits[len(network.stops) + number].next
    while at != stop:
        place, at = place + 1, visits[at].next
    low, high = max(0, place - span + 1), min(place, size - span)
    for _ in range(place - low - int(random() * (high - low + 1))):
        at = visits[at].previous
    spare_from = 1 + int(random() * (length - 1))
    for n in range(span):
        following = visits[at].next
        if not spare_from <= n < spare_from + spared:
            _remove(network, state, at)
        at = following
    refresh(network, state, number)


@lean
def ruin(network: Network, state: State, centre: int) -> None:
    tally = state.tally[0]
    mean_size = (len(network.stops) - 1 - tally.waiting) / max(tally.tours, 1)
    longest = min(LONGEST_STRING, mean_size + 1)
    strings = int(1 + random() * (4 * MEAN_REMOVED / (1 + longest) - 1))
    longest *= LARGE if random() < LARGE_CHANCE else 1.0
    for n in range(state.near.shape[1]):
        stop = state.near[centre, n]
        number = state.visits[stop].tour
        if number != UNSERVED and not state.tours[number].touched:
            size = state.tours[number].size
            _remove_string(network, state, stop, int(1 + random() * min(size, longest)))
            if tally.touched >= strings:
                return


@inlined
def _rough_cost(
    network: Network, state: State, number: int, kind: int, delivered: float, picked: float
) -> float:
    """A tour's cost with any kind of vehicle and further loads, if no limit, toll or time mattered."""
    tour, gear = state.tours[number], state.gears[kind, -1]
    overload = overload_cost(
        state, excess_of(network, kind, tour.delivered + delivered, tour.picked + picked)
    )
    return network.kinds[kind].per_route + gear.per_km * tour.km + gear.per_tkm * tour.tkm + overload


@inlined
def _change(network: Network, state: State, number: int, kind: int) -> float:
    return _rough_cost(network, state, number, kind, 0.0, 0.0) - _rough_cost(
        network, state, number, state.tours[number].kind, 0.0, 0.0
    )


@inlined
def _cheapest_kind(
    network: Network, state: State, number: int, delivered: float, picked: float
) -> tuple[int, float]:
    """Another kind that is spare, and what it would add with some further loads."""
    own, best, least = state.tours[number].kind, -1, np.inf
    for kind in range(len(network.kinds)):
        if state.spare[kind] > 0 and kind != own:
            cost = _rough_cost(network, state, number, kind, delivered, picked)
            if cost < least and random() > BLINK_CHANCE:
                best, least = kind, cost
    return best, least - _rough_cost(network, state, number, own, 0.0, 0.0) if best >= 0 else np.inf


@inlined
def _best_place(network: Network, state: State, stop: int, number: int, ceiling: float) -> tuple[float, int]:
    """The least that a stop adds to a tour, if under `ceiling`, and the visit that it would follow."""
    tour, own, visits, tally = state.tours[number], network.stops[stop], state.visits, state.tally[0]
    kind, vehicle, service = tour.kind, network.kinds[tour.kind], network.service[tour.kind, stop]
    per_late_hour, best, following = state.gears[kind, -1].per_late_hour, -1, len(network.stops) + number
    km_into, km_from, strain = state.km_into[stop], network.km[stop], tour.strain
    least_per_km = state.gears[kind, -1].per_km if tally.loads_cost else -np.inf
    for place in range(tour.size + 1 if own.pickup else tour.deliveries + 1):
        at, following = following, visits[following].next
        before, after = visits[at], visits[following]
        if (
            ceiling
            <= least_per_km * (km_into[before.stop] + km_from[after.stop]) - before.arc_cost - strain
            < np.inf
        ):
            continue
        if before.ready > own.latest:
            break
        if (own.pickup and place < tour.deliveries) or (tally.timed and own.earliest + service > after.due):
            continue
        there, there_per_tonne, cruise_there, top_there = arc_of(
            network, state, kind, before.stop, stop, km_into[before.stop]
        )
        on, on_per_tonne, cruise_on, top_on = arc_of(
            network, state, kind, stop, after.stop, km_from[after.stop]
        )
        carry = on_per_tonne + after.carry_after if own.pickup else there_per_tonne + before.carry_before
        added = (
            there + on + (there_per_tonne + on_per_tonne) * before.load + carry * own.load - before.arc_cost
        )
        added += vehicle.per_hour * service - strain
        if added >= ceiling:
            continue
        if tally.timed:
            arrival = before.ready + top_there
            if arrival > own.latest or max(arrival, own.earliest) + service + top_on > after.due:
                continue
            arrival = before.cruised + cruise_there
            onward = min(max(arrival, own.earliest), own.latest) + service + cruise_on
            added += before.strain_before + after.strain_after
            added += vehicle.per_hour * (max(own.earliest - arrival, 0.0) + max(after.opens - onward, 0.0))
            added += per_late_hour * (max(arrival - own.latest, 0.0) + max(onward - after.closes, 0.0))
        if added < ceiling and random() > BLINK_CHANCE:
            ceiling, best = added, at
    return ceiling, best


@inlined
def _new_tour(network: Network, state: State, stop: int) -> tuple[float, int]:
    """The cheapest kind for a tour to this stop alone, and its cost."""
    own, least, best = network.stops[stop], np.inf, -1
    for kind in range(len(network.kinds) if state.tally[0].tours < state.tally[0].most_tours else 0):
        vehicle, service = network.kinds[kind], network.service[kind, stop]
        if state.spare[kind] > 0 and own.load <= vehicle.capacity:
            there, there_per_tonne, cruise_there, top_there = arc_of(
                network, state, kind, 0, stop, state.km_into[stop, 0]
            )
            back, back_per_tonne, _, top_back = arc_of(network, state, kind, stop, 0, network.km[stop, 0])
            cost = (
                there
                + back
                + own.load * (back_per_tonne if own.pickup else there_per_tonne)
                + vehicle.per_route
            )
            cost += vehicle.per_hour * (service + max(own.earliest - vehicle.start - cruise_there, 0.0))
            arrival = vehicle.start + top_there
            in_time = arrival <= own.latest and max(arrival, own.earliest) + service + top_back <= vehicle.end
            if in_time and cost < least and (best < 0 or random() > 10 * BLINK_CHANCE):
                least, best = cost, kind
    return least, best


@lean
def _insert(network: Network, state: State, stop: int, strict: bool, discount: float) -> None:
    """Put a stop where it costs least. Unless `strict`, that may break a rule which a later stop mends."""
    tally, own, size = state.tally[0], network.stops[stop], len(network.stops)
    least, after, kind = tally.no_road / 2 if strict else np.inf, -1, -1
    alone, alone_kind = _new_tour(network, state, stop)
    if alone < least and (network.pickup_only or not own.pickup):
        least, kind = alone - discount * abs(alone), alone_kind
    delivered, picked = (0.0, own.load) if own.pickup else (own.load, 0.0)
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
        excess = excess_of(network, tour.kind, tour.delivered + delivered, tour.picked + picked)
        tour.scanned, larger, extra = tally.scan, tour.kind, overload_cost(state, excess - tour.excess)
        if extra > 0 and len(network.kinds) > 1:
            other, change = _cheapest_kind(network, state, number, delivered, picked)
            larger, extra = (other, change) if change < extra else (larger, extra)
        if extra < least or extra == 0:
            added, place = _best_place(network, state, stop, number, least - extra)
            if place >= 0:
                least, after, kind, roomy = added + extra, place, larger, extra <= 0
    if after < 0 <= kind:
        after = size
        while state.tours[after - size].size:
            after += 1
        tally.top = max(tally.top, after - size + 1)
    if after >= 0:
        number = state.visits[after].tour
        touch(network, state, number)
        set_kind(state, number, kind)
        link(network, state, stop, after)
        refresh(network, state, number)


@inlined
def rise(state: State) -> float:
    """A lower bound on what this iteration has added to the cost."""
    added = 0.0
    for n in range(state.tally[0].touched):
        added += state.tours[state.work[TOUCHED, n]].linear - state.tours[state.work[TOUCHED, n]].old_cost
    return added


@lean
def recreate(network: Network, state: State, allowance: float) -> None:
    """Insert the removed stops, in one of several orders. Tours that then break a rule are tried again.

    With a finite `allowance`, it gives up once a delivery finds no place or the cost has risen by more.
    """
    tally, rule = state.tally[0], random() * (14 if state.tally[0].timed else 11)
    for n in range(tally.removed):
        stop = state.work[REMOVED, n]
        own, km = network.stops[stop], network.km[0, stop]
        by_time = own.latest - own.earliest if rule < 12 else own.earliest if rule < 13 else -own.latest
        state.keys[n] = (
            random()
            if rule < 4
            else -own.load
            if rule < 8
            else -km
            if rule < 10
            else km
            if rule < 11
            else by_time
        )
    sort_by(state.keys, state.work[ORDER], tally.removed)
    count, discount = tally.removed, 1.0 if random() < NEW_TOUR_CHANCE else 0.0
    for n in range(count):
        state.work[SORTED, n] = state.work[REMOVED, state.work[ORDER, n]]
    for attempt in range(3):
        for n in range(count):
            stop = state.work[SORTED, n]
            if state.visits[stop].tour == UNSERVED:
                _insert(network, state, stop, attempt > 0, discount * (n == 0))
                stranded = state.visits[stop].tour == UNSERVED and not network.stops[stop].pickup
                if allowance < np.inf and (
                    stranded or (tally.only_adds and allowance < rise(state) < np.inf)
                ):
                    return
        for n in range(tally.touched):
            number = state.work[TOUCHED, n]
            while state.tours[number].linear == np.inf:
                stop = state.visits[len(network.stops) + number].previous
                unlink(network, state, stop)
                refresh(network, state, number)
                count = _note_removed(state, stop, count)
        if attempt == 0 and not _worth_retrying(state, count):
            return


@inlined
def _note_removed(state: State, stop: int, count: int) -> int:
    for n in range(count):
        if state.work[SORTED, n] == stop:
            return count
    state.work[SORTED, count] = state.work[REMOVED, count] = stop
    state.tally[0].removed = count + 1
    return count + 1


@inlined
def _worth_retrying(state: State, count: int) -> bool:
    left = False
    for n in range(count):
        left |= state.visits[state.work[SORTED, n]].tour == UNSERVED
    return left


@lean
def _try_kinds(network: Network, state: State, number: int, kind: int, other: int) -> None:
    """Give a tour another kind, and its own to the tour `other` if any. Keep that if it is cheaper."""
    own, before, after = state.tours[number].kind, 0.0, 0.0
    for first, second in ((kind, own), (own, kind)):
        for each, new in ((number, first), (other, second)):
            if each >= 0:
                tour = state.tours[each]
                touch(network, state, each)
                before += tour.linear + tour.strain
                set_kind(state, each, new)
                refresh(network, state, each)
                after += tour.linear + tour.strain
        if after < before or (after < np.inf and random() < 5 * BLINK_CHANCE):
            return


@lean
def change_kinds(network: Network, state: State, swaps: bool) -> None:
    """Move each touched tour to a cheaper kind: a spare one, or with `swaps` that of another tour."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        tour, other = state.tours[number], -1
        if tour.size == 0:
            continue
        kind, change = _cheapest_kind(network, state, number, 0.0, 0.0)
        for rival in range(state.tally[0].top if swaps else 0):
            theirs = state.tours[rival]
            if theirs.size and theirs.kind != tour.kind:
                swap = _change(network, state, number, theirs.kind) + _change(
                    network, state, rival, tour.kind
                )
                if swap < change:
                    kind, change, other = theirs.kind, swap, rival
        if kind >= 0 and (change < tour.strain or random() < 10 * BLINK_CHANCE):
            _try_kinds(network, state, number, kind, other)
