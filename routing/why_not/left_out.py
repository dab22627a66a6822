"""What keeps a stop that is not proved impossible out of the routes that were found."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import Note, listing

from ..methods.arcs import in_order, serves
from ..methods.network import Network, NumberedRoute, network_of
from ..problem import Floats, Problem
from .screen import screened
from .trials import Trial, advice, causes, tried

TRIALS = 1_000  # shared among the stops
FEWEST_TRIALS = 2  # for each


class _Place(NamedTuple):
    """Where a stop might go: into a route, or into a spare vehicle's empty route."""

    label: str
    vehicle: str
    numbered: NumberedRoute
    after: int  # so many of the route's stops


def _places(
    problem: Problem, members: Sequence[Sequence[int]], routes: Sequence[NumberedRoute], names: Sequence[str]
) -> list[_Place]:
    places = []
    for number, (numbered, name) in enumerate(zip(routes, names, strict=True), 1):
        places += [
            _Place(f"route {number} ({name})", name, numbered, n) for n in range(len(numbered.stops) + 1)
        ]
    used = Counter(names)
    for vehicle_type, rows in enumerate(members):
        vehicles = [problem.fleet[row] for row in rows]
        if spare := next((vehicle.id for vehicle in vehicles if vehicle.number > used[vehicle.id]), None):
            places.append(_Place(f"a spare {spare}", spare, NumberedRoute(vehicle_type, ()), 0))
    return places


def _reason(
    problem: Problem,
    network: Network,
    stop: int,
    places: list[_Place],
    looks: tuple[Floats, Floats],
    allowed: NDArray[np.bool_],
    most_trials: int,
) -> Note:
    """`looks` are the screen's, and `allowed` says whether the vehicle may serve the stop; all by place."""
    weights, off = looks
    order = np.lexsort((off, weights))

    def best_of(chosen: NDArray[np.bool_]) -> tuple[_Place, Trial] | None:
        best: tuple[_Place, Trial] | None = None
        for number in order[chosen[order]][:most_trials].tolist():
            if best and best[1].rank() <= (weights[number], max(off[number], 0)):
                break
            place = places[number]
            vehicle_type, stops = place.numbered
            numbered = NumberedRoute(vehicle_type, (*stops[: place.after], stop, *stops[place.after :]))
            trial = tried(problem, network, place.vehicle, numbered, alone=False)
            if trial and (not best or trial.rank() < best[1].rank()):
                best = place, trial
        return best

    best = best_of(allowed & np.isfinite(weights))
    if best and not best[1].needs:
        able = f"{best[0].label} has room" if best[0].numbered.stops else "a spare vehicle could serve it"
        return Note(f"{able}, but the search ended before it was added", "not_found")

    spare = [place.vehicle for place in places if not place.numbered.stops]
    if not spare:
        alone = "no vehicle is spare"
    elif not in_order(network, 0, stop):
        alone = "a pickup cannot have a route of its own"
    else:
        alone = "no spare vehicle can serve it alone"
    if best:
        place, trial = best
        code = "late" if trial.needs[0].code == "shift_too_short" else trial.needs[0].code
        column = trial.needs[0].column
        cause = f"{place.label} comes nearest, but {causes(problem, trial)}"
        text = f"{cause}, and {alone}" if place.numbered.stops else f"{alone}; {cause}"
        text += advice(problem, trial)
        if code == "over_capacity" and place.vehicle not in spare:
            text += "; a vehicle makes no second trip, so raise its count to stand for one"
    else:
        text = f"no road joins it to a route that may serve it, and {alone}; add a distance or a vehicle"
        code, column = "no_road", "distance_km"
    if listed := problem.stops[stop].vehicles:
        text = f"only {listing(listed)} may serve it; {text}"
    barred = best_of(~allowed & (weights == 0))
    if barred and not barred[1].needs:
        text += f"; {barred[0].label} could serve it, if {barred[0].vehicle} were among the stop's vehicles"
    return Note(text, code, column)


def blockers(
    problem: Problem,
    network: Network,
    routes: Sequence[NumberedRoute],
    names: Sequence[str],
    left: Sequence[int],
    members: Sequence[Sequence[int]] = (),
) -> dict[int, Note]:
    """What keeps each stop that is `left` out of the routes, whose vehicles are `names`.

    `members` are the rows of the fleet of each vehicle type; by default, under the problem's own costs.
    """
    places = _places(problem, members or network_of(problem)[1], routes, names)
    if not places:
        return dict.fromkeys(
            left, Note("no route through it was found, and no vehicle is spare", "not_found")
        )
    looks = [
        screened(network, place.numbered, np.array(left, np.intp)) for place in places if not place.after
    ]
    weights, off = (np.hstack(parts) for parts in zip(*looks, strict=True))
    vehicle_types = np.array([place.numbered.vehicle_type for place in places])
    most_trials = max(TRIALS // len(left), FEWEST_TRIALS)
    reasons = {}
    for row, stop in enumerate(left):
        allowed = np.broadcast_to(serves(network.day, vehicle_types, stop), len(places))
        reasons[stop] = _reason(
            problem, network, stop, places, (weights[row], off[row]), allowed, most_trials
        )
    return reasons
