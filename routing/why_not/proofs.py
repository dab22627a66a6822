"""Proofs that no plan exists: a stop that no vehicle can serve even alone, or a fleet that is too small.

A stop is ruled out if lower bounds on the hours or km of every trip through it break a limit. The bounds
allow for detours through other stops, because distances need not obey the triangle inequality. They also hold
for a day of several trips, which takes no less than any one of its trips.

A rule that this module does not know only makes the proofs weaker, unless the rule allows something new.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from math import inf
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import Note, listing

from ..evaluator.rules import CAPACITIES, may_serve
from ..methods.arcs import departure, in_order, in_time, least_hours, sends_back
from ..methods.network import Network, NumberedRoute
from ..problem import TOLERANCE, Problem, Stop, VehicleType, depot_number, shift
from .trials import Need, Trial, advice, amounts_by_capacity, causes, further_trip_advice, try_route

TYPES_TRIED = 6  # the vehicle types that are tried for a stop's reason, from the largest down


class _Paths(NamedTuple):
    """The shortest path between the depot and each stop, in one direction, measured in hours or in km."""

    least: Floats  # the path's length; infinite where there is no path
    via: Indices  # the next stop on the path towards the depot; 0 if the path is direct

    def between(self, stop: int) -> list[int]:
        """Return the stops that lie between a stop and the depot, starting from the stop's end."""
        stops = []
        while stop := int(self.via[stop]):
            stops.append(stop)
        return stops


def _shortest_paths(first: Floats, detours: Mask, step: Callable[[int, float], Floats]) -> _Paths:
    """Find the shortest paths by Dijkstra's method, passing only through the stops in `detours`.

    `first` has the lengths of the direct paths. `step` takes a stop and the length of the path to it, and
    returns the length of the path through that stop to every other stop.
    """
    paths = _Paths(first, np.zeros(len(detours), np.intp))
    pending = np.ones(len(detours), bool)
    while True:
        candidates = np.where(pending & detours, paths.least, inf)
        via = int(candidates.argmin())
        if candidates[via] == inf:
            return paths
        pending[via] = False
        through = step(via, paths.least[via])
        better = pending & (through < paths.least)
        paths.least[better] = through[better]
        paths.via[better] = via


def _least_break_hours(vehicle: VehicleType, driving: Floats) -> Floats:
    """Return the least hours of breaks that so many hours of `driving` need; 0 where there is no road."""
    most_h = min(vehicle.break_after_h, vehicle.break_after_work_h)
    stints = np.ceil((np.nan_to_num(driving, posinf=0) - 2 * TOLERANCE) / most_h)
    return np.asarray(np.maximum(stints - 1, 0) * vehicle.break_h)


class _Reach(NamedTuple):
    """The stops that one vehicle type might reach and return from, and its shortest paths to them."""

    possible: Mask  # by stop: whether the bounds on roads, hours and range all allow it
    paths: list[tuple[_Paths, _Paths]]  # out and home: first the quickest, then the best for other limits


def _reach(
    problem: Problem, network: Network, vehicle_type: int, vehicle: VehicleType, detours: Mask
) -> _Reach:
    """Bound the hours and km of any trip through each stop, and compare them with the vehicle's limits."""
    everywhere = slice(len(detours))
    stops = network.stops[everywhere]
    service = problem.service_h[problem.vehicle_numbers[vehicle.id]]
    depot = depot_number(problem, vehicle)
    start_h, end_h = shift(problem, vehicle)
    may_follow = partial(in_order, network)
    hours = partial(least_hours, network, vehicle_type)
    nothing = np.zeros(len(detours))
    picks_up = sends_back(stops)
    goes_home = picks_up | vehicle.returns

    def outward(
        length: Callable[..., Floats], first: float, leaving: Callable[[int, float], float]
    ) -> _Paths:
        def step(via: int, so_far: float) -> Floats:
            return np.where(may_follow(via, everywhere), leaving(via, so_far) + length(via, everywhere), inf)

        may_be_first = may_follow(depot, everywhere)
        return _shortest_paths(np.where(may_be_first, first + length(depot, everywhere), inf), detours, step)

    def homeward(length: Callable[..., Floats], stay: Floats) -> _Paths:
        def step(via: int, so_far: float) -> Floats:
            return np.where(may_follow(everywhere, via), so_far + stay[via] + length(everywhere, via), inf)

        paths = _shortest_paths(np.array(length(everywhere, depot)), detours, step)
        return _Paths(np.where(goes_home, paths.least, 0.0), paths.via)

    def after_service(via: int, arrival: float) -> float:
        return departure(stops[via], service[via], arrival) if in_time(stops[via], arrival) else inf

    def out_and_home(length: Callable[..., Floats]) -> tuple[Floats, Floats]:
        paths.append((outward(length, 0.0, lambda _, so_far: so_far), homeward(length, nothing)))
        return paths[-1][0].least, paths[-1][1].least

    arrivals = outward(hours, start_h, after_service)
    home = homeward(hours, service)
    paths = [(arrivals, home)]
    break_after_h = min(vehicle.break_after_h, vehicle.break_after_work_h)
    driving_out = driving_home = hours_out = km = nothing
    if vehicle.range_km < inf:
        km = np.add(*out_and_home(lambda origins, ends: problem.km[origins, ends]))
    if min(break_after_h, vehicle.max_driving_h) < inf:
        driving_out, driving_home = out_and_home(hours)
    if break_after_h < inf or (problem.flexible_start and vehicle.max_duration_h < inf):
        hours_out = outward(hours, 0.0, lambda via, so_far: so_far + service[via]).least

    # A break may be taken during a wait, so breaks are added only to hours that include no waiting.
    driving = driving_out + driving_home
    duration = hours_out + service + home.least + _least_break_hours(vehicle, driving)
    arrival = np.maximum(arrivals.least, start_h + hours_out + _least_break_hours(vehicle, driving_out))
    back = departure(stops, service, arrival) + home.least + _least_break_hours(vehicle, driving_home)
    possible = np.isfinite(back) & in_time(stops, arrival)
    for least, most in (
        (np.maximum(back, start_h + duration), end_h),
        (duration, vehicle.max_duration_h),
        (driving, vehicle.max_driving_h),
        (km, vehicle.range_km),
        (service, vehicle.break_after_work_h),
        (1 + (picks_up & (not vehicle.returns)), vehicle.max_trips),
    ):
        possible &= least <= most + TOLERANCE
    return _Reach(possible, paths)


class _FleetTrials:
    """A problem's vehicle types, with trials of the few routes from which a proof's reason is worded."""

    def __init__(self, problem: Problem, network: Network, members: Sequence[Sequence[int]]) -> None:
        self.problem = problem
        self.network = network
        vehicles = [
            max((problem.fleet[row] for row in rows), key=lambda each: each.number) for rows in members
        ]
        self.vehicles = dict(sorted(enumerate(vehicles), key=lambda pair: -pair[1].capacity_t))  # by type
        self.reach = cache(self._reach_by_detours)
        self.only_delivered = np.array(
            [stop.kind == "delivery" and not stop.pickup_t for stop in problem.stops]
        )

    def allowed(self, vehicle_type: int) -> Mask:
        """Return which stops are customers that the vehicle type may serve."""
        vehicle = self.vehicles[vehicle_type]
        return np.array(
            [stop.kind != "depot" and may_serve(vehicle, stop.vehicles) for stop in self.problem.stops]
        )

    def suited(self, vehicle_type: int) -> Mask:
        """Return which stops the vehicle type may serve and has the capacity for."""
        suited = self.allowed(vehicle_type)
        for column, (out, home) in amounts_by_capacity(self.network).items():
            capacity = getattr(self.vehicles[vehicle_type], column)
            suited &= np.maximum(out, home)[: len(suited)] <= capacity + TOLERANCE
        return suited

    def _reach_by_detours(self, vehicle_type: int) -> _Reach:
        """Return a vehicle type's reach, with detours through the stops that it can serve.

        If no delivery fits the vehicle, the detours include stops that do not fit. Otherwise a pickup, which
        must follow a delivery, would be blamed for the size of the deliveries.
        """
        detours = self.suited(vehicle_type)
        if self.network.stops["pickup"][: len(detours)][detours].all():
            detours = self.allowed(vehicle_type)
        return _reach(self.problem, self.network, vehicle_type, self.vehicles[vehicle_type], detours)

    def reach_directly(self, vehicle_type: int) -> _Reach:
        no_detours = np.zeros(len(self.problem.stops), bool)
        return _reach(self.problem, self.network, vehicle_type, self.vehicles[vehicle_type], no_detours)

    def nearest_first(self, vehicle_type: int, among: Mask) -> list[int]:
        """Return the stops in `among` that suit a vehicle type, sorted by their distance from its depot."""
        vehicle = self.vehicles[vehicle_type]
        suited = among & self.suited(vehicle_type)
        order = np.argsort(self.problem.km[depot_number(self.problem, vehicle)], kind="stable")
        return order[suited[order]].tolist()

    def try_route(self, vehicle_type: int, *trips: Sequence[int]) -> Trial | None:
        vehicle = self.vehicles[vehicle_type]
        stops = [stop for trip in trips for stop in (depot_number(self.problem, vehicle), *trip)][1:]
        numbered = NumberedRoute(vehicle_type, tuple(stops))
        return try_route(self.problem, self.network, vehicle, numbered, alone=True)

    def trials(self, n: int, vehicle_types: list[int]) -> Iterator[Trial]:
        """Yield trials of the direct route through stop `n`, and of the routes by the best detours."""
        for vehicle_type in vehicle_types[:TYPES_TRIED]:
            stays_out = not self.vehicles[vehicle_type].returns
            trips: list[tuple[int, ...]] = [(n,)]
            for out, home in self.reach(vehicle_type).paths:
                before = out.between(n)[::-1]
                after = [] if stays_out and self.only_delivered[n] else home.between(n)
                trips.append((*before, n, *(stop for stop in after if stop not in before)))
            for trip in dict.fromkeys(trips):
                days: list[list[Sequence[int]]] = [[trip]]
                if stays_out and not self.only_delivered[n]:  # Only a reload unloads what was picked up.
                    nearest = self.nearest_first(vehicle_type, self.only_delivered)
                    later = [stop for stop in nearest if stop not in trip]
                    days += [[trip, [stop]] for stop in later[:1]]
                yield from filter(None, (self.try_route(vehicle_type, *day) for day in days))


def _no_road(fleet: _FleetTrials, n: int, vehicle_types: list[int]) -> Note:
    network = fleet.network
    others = np.flatnonzero(np.arange(len(fleet.problem.stops)) != n)
    here = np.full_like(others, n)
    quickest = [fleet.reach(vehicle_type).paths[0] for vehicle_type in vehicle_types]
    if all(out.least[n] == inf for out, _ in quickest):
        arcs = (others, here)
        way = "to it from the depot"
    elif all(home.least[n] == inf for _, home in quickest):
        arcs = (here, others)
        way = "from it to the depot"
    else:
        text = "no route through it keeps every rule, and no direct road joins it to the depot both ways"
        return Note(f"{text}; add a distance", "no_road", "distance_km")
    is_closed = np.isinf([least_hours(network, each, *arcs) for each in vehicle_types]).all(axis=0)
    if np.isfinite(fleet.problem.km[arcs][is_closed]).any():
        slowest = 1 / network.pace[np.isfinite(network.per_km[vehicle_types]).any(axis=0)].max()
        text = (
            f"no road {way} allows the lowest speed level; "
            f"a speed limit of {slowest:g} km/h would be enough, or a lower level in speeds_kmh"
        )
        return Note(text, "limit_too_low", "limit_kmh")
    text = f"no road leads {way}, directly or through stops that can be served; add a distance"
    return Note(text, "no_road", "distance_km")


def _split_advice(stop: Stop, trial: Trial) -> str:
    """Return a clause that advises splitting an order, if its size is its only fault."""
    capacity_t = trial.itinerary.vehicle.capacity_t
    is_alone = len(trial.itinerary.customer_legs) == 1
    only_size = all(need.code == "over_capacity" for need in trial.needs)
    if not (is_alone and only_size and capacity_t) or stop.pickup_t:
        return ""
    parts = ""
    if trial.needs_only("capacity_t") and stop.load_t <= 2 * capacity_t:
        parts = f", such as {capacity_t:g} + {stop.load_t - capacity_t:g} t"
    return f"; or split the order into parts that fit{parts} (split_orders = true)"


def _stop_reason(fleet: _FleetTrials, n: int) -> Note:
    """Word the reason why no vehicle can serve stop `n`, from the trial that needs the least change."""
    problem = fleet.problem
    stop = problem.stops[n]
    vehicles = fleet.vehicles
    listed = [each for each, vehicle in vehicles.items() if may_serve(vehicle, stop.vehicles)]
    allowed = [each for each in listed if vehicles[each].number]
    trials = list(fleet.trials(n, allowed or listed))
    within_trips = [trial for trial in trials if all(need.column != "max_trips" for need in trial.needs)]
    best = min(within_trips, key=Trial.rank, default=None)
    if best is None:
        return _no_road(fleet, n, (allowed or listed)[:TYPES_TRIED])
    if not allowed:
        none = Need("vehicle_not_allowed", "vehicles", "has a count of 0", "a count of 1")
        best = best._replace(needs=[none, *best.needs])
    if not best.needs:  # The evaluator's tolerance is a little wider than that of the bounds.
        return Note("a route to it alone is very slightly over a limit; round the limits up", "not_found")
    nobody = "no vehicle can serve it"
    if stop.vehicles:
        nobody = f"only {listing(stop.vehicles)} may serve it, and none can"
    others = [leg.stop.id for leg in best.itinerary.customer_legs if leg.stop.id != stop.id]
    how = f"on a route that it shares only with {listing(others)}" if others else "as its only stop"
    text = f"{nobody}, even {how}: {best.itinerary.vehicle.id} {causes(problem, best)}{advice(best)}"
    text += _split_advice(stop, best)
    if allowed and (further := next((trial for trial in trials if trial.needs_only("max_trips")), None)):
        text += f"; {further.itinerary.vehicle.id} could serve it with {further_trip_advice(further)}"
    barred = [each for each, vehicle in vehicles.items() if vehicle.number and each not in listed]
    if able := next((trial for trial in fleet.trials(n, barred) if not trial.needs), None):
        text += (
            f"; {able.itinerary.vehicle.id} could serve it, if that vehicle were among the stop's vehicles"
        )
    first = best.needs[0]
    code = "window_missed" if first.code == "late" else first.code
    if first.column == "capacity_t":
        code = "too_heavy"
    return Note(text, code, first.column)


def _trip_advice(fleet: _FleetTrials, ids: Sequence[str], among: Mask) -> str:
    """Return a clause that advises a higher `max_trips`, if a vehicle has time for one more short trip.

    The trips go to the stops in `among`. The vehicle is one of `ids`, or any vehicle if `ids` is empty.
    """
    problem = fleet.problem
    vehicle_types = [n for n, vehicle in fleet.vehicles.items() if vehicle.number and may_serve(vehicle, ids)]
    for vehicle_type in vehicle_types[:TYPES_TRIED]:
        vehicle = fleet.vehicles[vehicle_type]
        stops = fleet.nearest_first(vehicle_type, among)[: vehicle.max_trips + 1]
        stops.sort(key=lambda n: (problem.stops[n].latest_h, problem.stops[n].earliest_h))
        deliveries = fleet.nearest_first(vehicle_type, fleet.only_delivered & ~among)
        trips = [[n] for n in stops]
        if not vehicle.returns and not fleet.only_delivered[stops].all():
            trips[vehicle.max_trips :] = [[deliveries.pop(0)]] if deliveries else []
        for trip in trips:
            if problem.stops[trip[0]].kind == "pickup" and not problem.pickup_only_routes and deliveries:
                trip.insert(0, deliveries.pop(0))
        trial = fleet.try_route(vehicle_type, *trips) if trips else None
        if trial and trial.needs_only("max_trips"):
            return f"; {vehicle.id} has time for another short trip, so {further_trip_advice(trial)} may help"
    return ""


def _capacity_shortfalls(fleet: _FleetTrials) -> Iterator[Note]:
    """Yield the largest shortfall of capacity for each measure of load, for deliveries and for pickups.

    The shortfall is either that of the whole fleet, or that of the vehicles which some stop lists.

    A vehicle type that has a vehicle for every stop never runs out. If there is such a type, only the stops
    that are too large for it are counted, against the capacity of the other types.
    """
    problem = fleet.problem
    vehicles = [vehicle for vehicle in problem.fleet if vehicle.number]
    numbers = np.array([vehicle.number for vehicle in vehicles])
    lists = list(dict.fromkeys([(), *(stop.vehicles for stop in problem.stops)]))  # the whole fleet is first
    list_of_stop = [lists.index(stop.vehicles) for stop in problem.stops]
    groups = np.array([[may_serve(vehicle, ids) for vehicle in vehicles] for ids in lists])
    confined = (~groups).astype(float) @ groups.T == 0  # whether group [column] lies within group [row]
    trips_out = np.array([vehicle.max_trips for vehicle in vehicles], float)
    trips_home = trips_out - [not vehicle.returns for vehicle in vehicles]
    for column, (out, home) in amounts_by_capacity(fleet.network).items():
        _, unit = CAPACITIES[column]
        sizes = np.array([getattr(vehicle, column) for vehicle in vehicles])
        collects = unit == "t" and any(stop.pickup_t for stop in problem.stops)
        pickups = "pickups, with the pickup_t of the deliveries," if collects else "pickups"
        for name, by_stop, trips in (("deliveries", out, trips_out), (pickups, home, trips_home)):
            amounts = by_stop[: len(problem.stops)]
            unlimited = groups & (trips > 0) & (numbers >= len(problem.customers))
            limited = groups & (trips > 0) & ~unlimited
            always_fits = np.where(unlimited, sizes, 0).max(axis=1, keepdims=True)
            counts = confined[:, list_of_stop] & (amounts > always_fits + TOLERANCE)
            loads = counts @ amounts
            capacities = (np.where(limited, sizes, 0) * numbers * trips).sum(axis=1)
            # A stop that has no vehicle, or is too large for all of them, has its own reason.
            may_help = limited & ((sizes > always_fits) | ~unlimited.any(axis=1, keepdims=True))
            excess = np.where(may_help.any(axis=1), loads - capacities, 0)
            worst = int(excess.argmax())
            if excess[worst] <= TOLERANCE * (numbers @ trips):
                continue
            which = f" that only {listing(lists[worst])} may serve" if worst else ""
            whose = "those vehicles'" if worst else "the fleet's"
            if unlimited[worst].any():
                small = listing(vehicles[row].id for row in np.flatnonzero(unlimited[worst]))
                which += f"{' and' if worst else ''} that are too large for {small}"
                whose = "the other vehicles'"
            when = " on all trips" if (trips_out[limited[worst]] > 1).any() else ""
            if (trips < trips_out)[groups[worst]].any():
                when = " on the trips that end at a depot"
            text = (
                f"The {name}{which} add up to {loads[worst]:g} {unit}, over {whose} capacity of "
                f"{capacities[worst]:g} {unit}{when}; at least {excess[worst]:g} {unit} more is needed"
                f"{_trip_advice(fleet, lists[worst], counts[worst])}."
            )
            yield Note(text, "fleet_too_small", column)


def impossible(
    problem: Problem, network: Network, members: Sequence[Sequence[int]]
) -> tuple[dict[int, Note], list[Note]]:
    """Return the stops that no vehicle can serve, each with its reason, and the fleet's shortfalls.

    Any entry in either proves that no complete plan exists. `members` are the fleet's rows for each vehicle
    type.
    """
    if not problem.customers:
        return {}, []
    if not any(vehicle.number for vehicle in problem.fleet):
        return {}, [Note("The fleet has no vehicle; a count of 1 is needed.", "fleet_too_small", "count")]
    fleet = _FleetTrials(problem, network, members)
    suspect = np.array([stop.kind != "depot" for stop in problem.stops])
    for reach in (fleet.reach_directly, fleet.reach):  # Direct trips are quick, and usually decide.
        for vehicle_type, vehicle in fleet.vehicles.items():
            if vehicle.number and suspect.any():
                suited = suspect & fleet.suited(vehicle_type)
                if suited.any():
                    suspect &= ~(suited & reach(vehicle_type).possible)
    return {n: _stop_reason(fleet, n) for n in np.flatnonzero(suspect).tolist()}, list(
        _capacity_shortfalls(fleet)
    )
