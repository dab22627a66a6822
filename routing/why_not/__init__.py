"""Explain why stops are unserved, and name the change to the problem that would let each be served.

`impossible` (in `proofs`) finds the stops that no plan can serve. `blockers` explains the other unserved
stops, by trying each in the routes that were found. Advice never comes from a bound: `trials` gives a real
route to the evaluator, and the advice is whatever that route needs in order to keep every rule.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coefficient_tables import limits
from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import Note, listing

from ..evaluator.driving import drive
from ..evaluator.rules import CAPACITIES
from ..methods.arcs import departure, in_order, latest_arrival, least_hours, serves
from ..methods.network import Network, NumberedRoute
from ..problem import TOLERANCE, Problem, VehicleType, depot_number, shift
from .proofs import impossible
from .trials import (
    LATER_START_WEIGHT,
    ORDER_WEIGHT,
    SHIFT_H,
    Trial,
    advice,
    amounts_by_capacity,
    causes,
    further_trip_advice,
    top_speed_route,
    try_route,
)

__all__ = ["blockers", "impossible", "reason_lines"]

TRIALS = 1_000  # the trials that all unserved stops share
FEWEST_TRIALS = 2  # for each stop, however many stops are unserved


class _Candidate(NamedTuple):
    """A route that might take a stop: a found route, perhaps with one more reload, or an empty route."""

    label: str
    vehicle: VehicleType
    numbered: NumberedRoute
    places: Sequence[int]  # the positions in the route at which the stop may be inserted
    over_trips: bool = False  # whether the added reload takes the vehicle over its `max_trips`


def _candidates(
    problem: Problem, members: Sequence[Sequence[int]], routes: Sequence[NumberedRoute], names: Sequence[str]
) -> Iterator[_Candidate]:
    for number, (numbered, name) in enumerate(zip(routes, names, strict=True), 1):
        label = f"route {number} ({name})"
        vehicle = problem.fleet[problem.vehicle_numbers[name]]
        stops = numbered.stops
        yield _Candidate(label, vehicle, numbered, range(len(stops) + 1))

        # With one more reload, the stop can have a trip of its own. It can also follow the day's first stop,
        # or all but the day's last stop, in a shortened trip.
        depot = depot_number(problem, vehicle)
        later_trips = [place + 1 for place, stop in enumerate(stops) if stop == depot]
        over_trips = len(later_trips) + 1 >= vehicle.max_trips
        for cut in sorted({0, 1, len(stops) - 1, len(stops), *later_trips}):
            if stops[cut : cut + 1] != (depot,):
                reloading = numbered._replace(stops=(*stops[:cut], depot, *stops[cut:]))
                place = cut if cut < len(stops) else cut + 1
                yield _Candidate(label, vehicle, reloading, [place], over_trips)
    used = Counter(names)
    for vehicle_type, rows in enumerate(members):
        vehicles = [problem.fleet[row] for row in rows]
        if spare := next((vehicle for vehicle in vehicles if vehicle.number > used[vehicle.id]), None):
            yield _Candidate(f"a spare {spare.id}", spare, NumberedRoute(vehicle_type, ()), [0])


def _least_ranks(problem: Problem, network: Network, candidate: _Candidate, left: Indices) -> Floats:
    """Return a lower bound on the rank of a trial, for each stop in `left` and each place in a route.

    The first axis holds the two parts of `Trial.rank`, and the weight is infinite where there is no road. The
    bounds only choose the places that are worth a trial, so they need not cover every rule.
    """
    vehicle = candidate.vehicle
    vehicle_type = candidate.numbered.vehicle_type
    depot = depot_number(problem, vehicle)
    path = np.array([depot, *candidate.numbered.stops, depot])
    places = np.array(candidate.places)
    origins, ends, added = path[places], path[places + 1], left[:, None]
    route, hours = top_speed_route(problem, network, vehicle, candidate.numbered)
    if np.isinf(hours).any():
        return np.full((2, len(left), len(places)), np.inf)
    goes_on = vehicle.returns | (places < len(hours) - 1)
    hours_in = least_hours(network, vehicle_type, origins, added)
    hours_out = np.where(goes_on, least_hours(network, vehicle_type, added, ends), 0)
    has_roads = np.isfinite(hours_in + hours_out)
    hours_in, hours_out = np.where(has_roads, [hours_in, hours_out], 0)

    # Find each leg's earliest departure and latest arrival, ignoring breaks.
    service_h = problem.service_h[problem.vehicle_numbers[vehicle.id]]
    stays = np.where(path == depot, vehicle.reload_h, service_h[path])
    start_h, end_h = shift(problem, vehicle)
    ready, due = [start_h], [end_h + TOLERANCE]
    stops = network.stops[path]
    for place in range(1, len(hours)):
        ready.append(departure(stops[place], stays[place], ready[-1] + hours[place - 1]))
        due.append(latest_arrival(stops[-1 - place], stays[-1 - place], hours[-place], due[-1]))
    new = network.stops[added]
    arrival = np.array(ready)[places] + hours_in
    next_arrival = departure(new, service_h[added], arrival) + hours_out
    driving = hours.sum() - hours[places] + hours_in + hours_out
    late = np.maximum(arrival - new["latest"], next_arrival - np.array(due[::-1])[places])
    duration = driving + stays[1:-1].sum() + service_h[added]
    late = np.maximum(late, duration - vehicle.max_duration_h - TOLERANCE)
    weight = np.where(late > 0, 1 if problem.flexible_start else LATER_START_WEIGHT, 0.0)
    excess = np.maximum(late, -SHIFT_H) / SHIFT_H * np.where(late > 0, 1, 1e-6)  # Spare time breaks ties.

    # Take the route's km and loads from the evaluator. An open route or an empty one has a leg less.
    legs = drive(problem, route, None).legs if route.stops else ()
    padding = [0.0] * (len(hours) - len(legs))
    km = np.array([leg.km for leg in legs] + padding)
    detour = problem.km[origins, added] + np.where(goes_on, problem.km[added, ends], 0)
    amounts = {"max_driving_h": driving, "range_km": km.sum() - km[places] + np.where(has_roads, detour, 0)}
    reloads = np.flatnonzero(path[1:-1] == depot) + 1
    for column, (out, home) in amounts_by_capacity(network).items():
        if getattr(vehicle, column) < np.inf:
            # A delivery is on board on every earlier leg of its trip, and a pickup on every later leg.
            field, _ = CAPACITIES[column]
            trips = np.split(np.array([getattr(leg, field) for leg in legs] + padding), reloads)
            before = np.concatenate([np.maximum.accumulate(trip) for trip in trips])
            after = np.concatenate([np.maximum.accumulate(trip[::-1])[::-1] for trip in trips])
            amounts[column] = np.maximum(before[places] + out[added], after[places] + home[added])
    for column, amount in amounts.items():
        over = amount > getattr(vehicle, column) + TOLERANCE
        weight += over
        excess += np.divide(amount - getattr(vehicle, column), amount, out=np.zeros(excess.shape), where=over)
    weight += ORDER_WEIGHT * ~(in_order(network, origins, added) & in_order(network, added, ends))
    return np.array([np.where(has_roads, weight, np.inf), excess])


class _Insertion(NamedTuple):
    candidate: _Candidate
    after: int  # the number of the route's stops that come before the inserted stop


def _best_insertion(
    problem: Problem, network: Network, stop: int, places: list[_Insertion], ranks: Floats, chosen: Indices
) -> tuple[_Candidate, Trial] | None:
    """Try a stop at the `chosen` places, which are sorted by their `ranks`, and return the best trial."""
    best: tuple[_Candidate, Trial] | None = None
    for number in chosen.tolist():
        candidate, after = places[number]
        weight, excess = ranks[:, number]
        if best and (best[1].needs_only("max_trips") or best[1].rank() <= (weight, max(excess, 0))):
            break
        vehicle_type, stops = candidate.numbered
        numbered = NumberedRoute(vehicle_type, (*stops[:after], stop, *stops[after:]))
        trial = try_route(problem, network, candidate.vehicle, numbered)
        if trial and (not best or trial.needs_only("max_trips") or trial.rank() < best[1].rank()):
            best = candidate, trial
    return best


def _reason(problem: Problem, stop: int, best: tuple[_Candidate, Trial] | None, any_spare: bool) -> Note:
    if not any_spare:
        alone = "no vehicle is spare"
    elif problem.stops[stop].kind == "pickup" and not problem.pickup_only_routes:
        alone = "a pickup cannot have a route of its own"
    else:
        alone = "no spare vehicle can serve it alone"
    if best is None:
        text = f"no road joins it to a route that may serve it, and {alone}; add a distance or a vehicle"
        return Note(text, "no_road", "distance_km")
    candidate, trial = best
    first = trial.needs[0]
    cause = f"{candidate.label} is the closest fit, but {causes(problem, trial)}"
    text = f"{cause}, and {alone}" if candidate.numbered.stops else f"{alone}; {cause}"
    code = "late" if first.code == "shift_too_short" else first.code
    return Note(text + advice(trial), code, first.column)


def blockers(
    problem: Problem,
    network: Network,
    routes: Sequence[NumberedRoute],
    names: Sequence[str],
    left: Sequence[int],
    members: Sequence[Sequence[int]],
) -> dict[int, Note]:
    """Return the reason why each stop in `left` fits into none of the routes.

    `names` are the ids of the routes' vehicles. `members` are the fleet's rows for each vehicle type.
    """
    candidates = list(_candidates(problem, members, routes, names))
    if not candidates:
        reason = Note("no route through it was found, and no vehicle is spare", "not_found")
        return dict.fromkeys(left, reason)
    places = [_Insertion(candidate, after) for candidate in candidates for after in candidate.places]
    unserved = np.array(left, np.intp)
    least_ranks = np.dstack([_least_ranks(problem, network, each, unserved) for each in candidates])
    vehicle_types = np.array([place.candidate.numbered.vehicle_type for place in places])
    over_trips = np.array([place.candidate.over_trips for place in places])
    any_spare = not candidates[-1].numbered.stops
    most_trials = max(TRIALS // len(left), FEWEST_TRIALS)

    def explained(stop: int, ranks: Floats) -> Note:
        order = np.lexsort(ranks[::-1])
        allowed = np.broadcast_to(serves(network.day, vehicle_types, stop), len(places))
        promising = ranks[0] == 0

        def best_among(among: Mask) -> tuple[_Candidate, Trial] | None:
            return _best_insertion(problem, network, stop, places, ranks, order[among[order]][:most_trials])

        best = best_among(allowed & ~over_trips & np.isfinite(ranks[0]))
        if best and not best[1].needs:
            able = f"{best[0].label} has room" if best[0].numbered.stops else "a spare vehicle could serve it"
            return Note(f"{able}, but the search ended before the stop was added", "not_found")
        reason = _reason(problem, stop, best, any_spare)
        text = str(reason)
        if listed := problem.stops[stop].vehicles:
            text = f"only {listing(listed)} may serve it; {text}"
        further = best_among(allowed & over_trips & promising)
        if further and further[1].needs_only("max_trips"):
            text += f"; {further[0].label} could serve it with {further_trip_advice(further[1])}"
        barred = best_among(~allowed & ~over_trips & promising)
        if barred and not barred[1].needs:
            other = barred[0]
            text += f"; {other.label} could serve it, if {other.vehicle.id} were among the stop's vehicles"
        return Note(text, reason.code, reason.column)

    return {stop: explained(stop, least_ranks[:, row]) for row, stop in enumerate(left)}


def reason_lines(problem: Problem, reasons: dict[int, Note]) -> list[Note]:
    """Return the reasons as lines of text. Stops with the same reason share a line."""
    shared: dict[Note, list[str]] = {}
    for stop, reason in sorted(reasons.items()):
        shared.setdefault(reason, []).append(problem.stops[stop].id)
    lines = []
    for reason, ids in shared.items():
        noun = "Stop" if len(ids) == 1 else "Each of the stops"
        lines.append(Note(f"{noun} {listing(ids, limits.STOPS)}: {reason}.", reason.code, reason.column))
    return lines
