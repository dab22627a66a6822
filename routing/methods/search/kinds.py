"""Changes of a tour's kind of vehicle."""

from random import random

import numpy as np

from ..network import Network
from ..runtime.compiling import inlined, lean
from .day import suits
from .estimates import overload_cost
from .links import set_kind, touch
from .state import NO_LIMIT, NONE, TOUCHED, State
from .sums import excess_with, refresh

BLINK_CHANCE = 0.01  # that the cheapest kind is overlooked
TRY_ANYWAY_CHANCE = 0.1  # that a kind is tried though it looks dearer
KEEP_ANYWAY_CHANCE = 0.05  # that it is kept though it is dearer


@inlined
def _rough_cost(network: Network, state: State, number: int, kind: int, stop: int) -> float:
    """A tour's cost with any kind and a further stop's loads, if no limit, toll or time mattered."""
    tour = state.tours[number]
    vehicle = network.kinds[kind]
    cruising = state.cruising[kind, NO_LIMIT]
    overload = overload_cost(state, excess_with(network, state, number, kind, stop))
    return vehicle.per_route + cruising.per_km * tour.km + cruising.per_tkm * tour.tkm + overload


@inlined
def _rough_change(network: Network, state: State, number: int, kind: int) -> float:
    now = _rough_cost(network, state, number, state.tours[number].kind, 0)
    return _rough_cost(network, state, number, kind, 0) - now


@inlined
def cheapest_kind(network: Network, state: State, number: int, stop: int) -> tuple[int, float]:
    """Another kind that is spare, and what it would add with a further stop's loads. The depot has none."""
    present = state.tours[number].kind
    best = NONE
    least = np.inf
    for kind in range(len(network.kinds)):
        if state.spare[kind] > 0 and kind != present:
            cost = _rough_cost(network, state, number, kind, stop)
            if (
                cost < least
                and suits(network.day, network, state, number, kind, stop)
                and random() > BLINK_CHANCE
            ):
                best = kind
                least = cost
    if best == NONE:
        return best, np.inf
    return best, least - _rough_cost(network, state, number, present, 0)


@inlined
def _may_swap(network: Network, state: State, first: int, second: int) -> bool:
    if not suits(network.day, network, state, first, state.tours[second].kind, 0):
        return False
    return suits(network.day, network, state, second, state.tours[first].kind, 0)


@lean
def _try_kinds(network: Network, state: State, number: int, kind: int, partner: int) -> None:
    """Give a tour another kind, and its old one to the tour `partner` if any. Keep that if it is cheaper."""
    old_kind = state.tours[number].kind
    before = 0.0
    after = 0.0
    for for_tour, for_partner in ((kind, old_kind), (old_kind, kind)):  # the change, and then its reverse
        for changed, new_kind in ((number, for_tour), (partner, for_partner)):
            if changed != NONE:
                tour = state.tours[changed]
                touch(network, state, changed)
                before += tour.linear + tour.strain
                set_kind(state, changed, new_kind)
                refresh(network, state, changed)
                after += tour.linear + tour.strain
        if after < before or (after < np.inf and random() < KEEP_ANYWAY_CHANCE):
            return


@lean
def change_kinds(network: Network, state: State, swaps: bool) -> None:
    """Move each touched tour to a cheaper kind: a spare one, or with `swaps` that of another tour."""
    for n in range(state.tally[0].touched):
        number = state.work[TOUCHED, n]
        tour = state.tours[number]
        if tour.size == 0:
            continue
        kind, change = cheapest_kind(network, state, number, 0)
        partner = NONE
        for candidate in range(state.tally[0].top if swaps else 0):
            other = state.tours[candidate]
            if other.size and other.kind != tour.kind:
                swap = _rough_change(network, state, number, other.kind)
                swap += _rough_change(network, state, candidate, tour.kind)
                if swap < change and _may_swap(network, state, number, candidate):
                    kind = other.kind
                    change = swap
                    partner = candidate
        if kind != NONE and (change < tour.strain or random() < TRY_ANYWAY_CHANCE):
            _try_kinds(network, state, number, kind, partner)
