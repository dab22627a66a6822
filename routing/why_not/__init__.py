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
    at_top_speed,
    causes,
    further_trip,
    goods,
    tried,
)

__all__ = ["blockers", "impossible", "reason_lines"]

TRIALS = 1_000  # shared among the stops
FEWEST_TRIALS = 2  # for each


class _Host(NamedTuple):
    """A route that might take a stop: one that was found, perhaps with a further reload, or an empty one."""

    label: str
    vehicle: VehicleType
    numbered: NumberedRoute
    places: Sequence[int]  # how many of its stops may come before the new one
    over_trips: bool = False


def _hosts(
    problem: Problem, members: Sequence[Sequence[int]], routes: Sequence[NumberedRoute], names: Sequence[str]
) -> Iterator[_Host]:
    for number, (numbered, name) in enumerate(zip(routes, names, strict=True), 1):
        label = f"route {number} ({name})"
        vehicle = problem.fleet[problem.vehicle_numbers[name]]
        stops = numbered.stops
        yield _Host(label, vehicle, numbered, range(len(stops) + 1))

        # The stop may get a trip of its own, or end a trip that is cut off at either end of the day.
        depot = depot_number(problem, vehicle)
        later_trips = [place + 1 for place, stop in enumerate(stops) if stop == depot]
        over_trips = len(later_trips) + 1 >= vehicle.max_trips
        for cut in sorted({0, 1, len(stops) - 1, len(stops), *later_trips}):
            if stops[cut : cut + 1] != (depot,):
                reloading = numbered._replace(stops=(*stops[:cut], depot, *stops[cut:]))
                yield _Host(label, vehicle, reloading, [cut if cut < len(stops) else cut + 1], over_trips)
    used = Counter(names)
    for vehicle_type, rows in enumerate(members):
        vehicles = [problem.fleet[row] for row in rows]
        if spare := next((vehicle for vehicle in vehicles if vehicle.number > used[vehicle.id]), None):
            yield _Host(f"a spare {spare.id}", spare, NumberedRoute(vehicle_type, ()), [0])


def _screened(problem: Problem, network: Network, host: _Host, left: Indices) -> Floats:
    """By stop and place, the least that a trial's rank can be. Its weight is infinite where there is no road.

    This only chooses the places that are worth a trial, so it need not know every rule.
    """
    vehicle = host.vehicle
    vehicle_type = host.numbered.vehicle_type
    depot = depot_number(problem, vehicle)
    path = np.array([depot, *host.numbered.stops, depot])
    places = np.array(host.places)
    origins, ends, added = path[places], path[places + 1], left[:, None]
    route, hours = at_top_speed(problem, network, vehicle, host.numbered)
    if np.isinf(hours).any():
        return np.full((2, len(left), len(places)), np.inf)
    goes_on = vehicle.returns | (places < len(hours) - 1)
    there = least_hours(network, vehicle_type, origins, added)
    onward = np.where(goes_on, least_hours(network, vehicle_type, added, ends), 0)
    joined = np.isfinite(there + onward)
    there, onward = np.where(joined, [there, onward], 0)

    # For each leg, with no breaks: the earliest departure, and the latest arrival.
    service_h = problem.service_h[problem.vehicle_numbers[vehicle.id]]
    stays = np.where(path == depot, vehicle.reload_h, service_h[path])
    start_h, end_h = shift(problem, vehicle)
    ready, due = [start_h], [end_h + TOLERANCE]
    stops = network.stops[path]
    for place in range(1, len(hours)):
        ready.append(departure(stops[place], stays[place], ready[-1] + hours[place - 1]))
        due.append(latest_arrival(stops[-1 - place], stays[-1 - place], hours[-place], due[-1]))
    new = network.stops[added]
    arrival = np.array(ready)[places] + there
    next_arrival = departure(new, service_h[added], arrival) + onward
    driving = hours.sum() - hours[places] + there + onward
    late = np.maximum(arrival - new["latest"], next_arrival - np.array(due[::-1])[places])
    late = np.maximum(
        late, driving + stays[1:-1].sum() + service_h[added] - vehicle.max_duration_h - TOLERANCE
    )
    weight = np.where(late > 0, 1 if problem.flexible_start else LATER_START_WEIGHT, 0.0)
    off = np.maximum(late, -SHIFT_H) / SHIFT_H * np.where(late > 0, 1, 1e-6)  # spare time only settles ties

    legs = drive(problem, route, None).legs if route.stops else ()
    padding = [0.0] * (len(hours) - len(legs))
    km = np.array([leg.km for leg in legs] + padding)
    detour = problem.km[origins, added] + np.where(goes_on, problem.km[added, ends], 0)
    amounts = {"max_driving_h": driving, "range_km": km.sum() - km[places] + np.where(joined, detour, 0)}
    reloads = np.flatnonzero(path[1:-1] == depot) + 1
    for column, (out, home) in goods(network).items():
        if getattr(vehicle, column) < np.inf:
            # A delivery rides on every leg of its trip up to its place, and a pickup on every later one.
            field, _ = CAPACITIES[column]
            trips = np.split(np.array([getattr(leg, field) for leg in legs] + padding), reloads)
            before = np.concatenate([np.maximum.accumulate(trip) for trip in trips])
            after = np.concatenate([np.maximum.accumulate(trip[::-1])[::-1] for trip in trips])
            amounts[column] = np.maximum(before[places] + out[added], after[places] + home[added])
    for column, amount in amounts.items():
        over = amount > getattr(vehicle, column) + TOLERANCE
        weight += over
        off += np.divide(amount - getattr(vehicle, column), amount, out=np.zeros(off.shape), where=over)
    weight += ORDER_WEIGHT * ~(in_order(network, origins, added) & in_order(network, added, ends))
    return np.array([np.where(joined, weight, np.inf), off])


class _Gap(NamedTuple):
    host: _Host
    after: int  # so many of the route's stops


def _nearest(
    problem: Problem,
    network: Network,
    stop: int,
    places: list[_Gap],
    ranks: Floats,
    chosen: Indices,
) -> tuple[_Host, Trial] | None:
    """The best trial of the `chosen` places, which are in the order of the screen's `ranks`."""
    best: tuple[_Host, Trial] | None = None
    for number in chosen.tolist():
        host, after = places[number]
        weight, off = ranks[:, number]
        if best and (best[1].needs_only("max_trips") or best[1].rank() <= (weight, max(off, 0))):
            break
        vehicle_type, stops = host.numbered
        numbered = NumberedRoute(vehicle_type, (*stops[:after], stop, *stops[after:]))
        trial = tried(problem, network, host.vehicle, numbered)
        if trial and (not best or trial.needs_only("max_trips") or trial.rank() < best[1].rank()):
            best = host, trial
    return best


def _reason(problem: Problem, stop: int, best: tuple[_Host, Trial] | None, any_spare: bool) -> Note:
    if not any_spare:
        alone = "no vehicle is spare"
    elif problem.stops[stop].kind == "pickup" and not problem.pickup_only_routes:
        alone = "a pickup cannot have a route of its own"
    else:
        alone = "no spare vehicle can serve it alone"
    if best is None:
        text = f"no road joins it to a route that may serve it, and {alone}; add a distance or a vehicle"
        return Note(text, "no_road", "distance_km")
    host, trial = best
    first = trial.needs[0]
    cause = f"{host.label} comes nearest, but {causes(problem, trial)}"
    text = f"{cause}, and {alone}" if host.numbered.stops else f"{alone}; {cause}"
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
    """What keeps each stop that is `left` out of the routes, whose vehicles are `names`.

    `members` are the rows of the fleet of each vehicle type.
    """
    hosts = list(_hosts(problem, members, routes, names))
    if not hosts:
        reason = Note("no route through it was found, and no vehicle is spare", "not_found")
        return dict.fromkeys(left, reason)
    places = [_Gap(host, after) for host in hosts for after in host.places]
    screens = np.dstack([_screened(problem, network, host, np.array(left, np.intp)) for host in hosts])
    vehicle_types = np.array([place.host.numbered.vehicle_type for place in places])
    over_trips = np.array([place.host.over_trips for place in places])
    any_spare = not hosts[-1].numbered.stops
    most_trials = max(TRIALS // len(left), FEWEST_TRIALS)

    def explained(stop: int, ranks: Floats) -> Note:
        order = np.lexsort(ranks[::-1])
        allowed = np.broadcast_to(serves(network.day, vehicle_types, stop), len(places))
        promising = ranks[0] == 0

        def nearest(among: Mask) -> tuple[_Host, Trial] | None:
            return _nearest(problem, network, stop, places, ranks, order[among[order]][:most_trials])

        best = nearest(allowed & ~over_trips & np.isfinite(ranks[0]))
        if best and not best[1].needs:
            able = f"{best[0].label} has room" if best[0].numbered.stops else "a spare vehicle could serve it"
            return Note(f"{able}, but the search ended before it was added", "not_found")
        reason = _reason(problem, stop, best, any_spare)
        text = str(reason)
        if listed := problem.stops[stop].vehicles:
            text = f"only {listing(listed)} may serve it; {text}"
        further = nearest(allowed & over_trips & promising)
        if further and further[1].needs_only("max_trips"):
            text += f"; {further[0].label} could serve it with {further_trip(further[1])}"
        barred = nearest(~allowed & ~over_trips & promising)
        if barred and not barred[1].needs:
            host = barred[0]
            text += f"; {host.label} could serve it, if {host.vehicle.id} were among the stop's vehicles"
        return Note(text, reason.code, reason.column)

    return {stop: explained(stop, screens[:, row]) for row, stop in enumerate(left)}


def reason_lines(problem: Problem, reasons: dict[int, Note]) -> list[Note]:
    """Stops with the same reason share a line."""
    shared: dict[Note, list[str]] = {}
    for stop, reason in sorted(reasons.items()):
        shared.setdefault(reason, []).append(problem.stops[stop].id)
    lines = []
    for reason, ids in shared.items():
        noun = "Stop" if len(ids) == 1 else "Stops"
        lines.append(Note(f"{noun} {listing(ids, limits.STOPS)}: {reason}.", reason.code, reason.column))
    return lines
