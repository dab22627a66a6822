"""The stops that no vehicle can serve, even with nothing else to do."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import inf

import numpy as np

from coefficient_tables.errors import Note, listing

from ..methods.arcs import least_hours, serves
from ..methods.network import Network, NumberedRoute
from ..problem import Problem, Stop
from .bounds import Reach, holds, possible_detours, reach_of
from .fleet import fleet_lacks
from .needs import Need
from .trials import Trial, advice, causes, tried

TYPES_TRIED = 6  # for a stop's reason, from the largest


def _no_road(problem: Problem, network: Network, n: int, reaches: dict[int, Reach]) -> Note:
    others = np.flatnonzero(np.arange(len(problem.stops)) != n)
    here = np.full_like(others, n)
    quickest = [reach.ways[0] for reach in reaches.values()]
    if all(out.least[n] == inf for out, _ in quickest):
        arcs = (others, here)
        way = "to it from the depot"
    elif all(home.least[n] == inf for _, home in quickest):
        arcs = (here, others)
        way = "from it to the depot"
    else:
        text = "no route through it keeps every rule, and no direct road joins it to the depot both ways"
        return Note(f"{text}; add a distance", "no_road", "distance_km")
    has_roads = np.isfinite(problem.km[arcs]).any()
    if has_roads and all(
        np.isinf(least_hours(network, vehicle_type, *arcs)).all() for vehicle_type in reaches
    ):
        slowest = 1 / network.pace[np.isfinite(network.per_km[list(reaches)]).any(axis=0)].max()
        text = (
            f"no road {way} allows the lowest speed level; "
            f"a speed limit of {slowest:g} km/h would be enough, or a lower level in speeds_kmh"
        )
        return Note(text, "limit_too_low", "limit_kmh")
    text = f"no road leads {way}, directly or through stops that can be served; add a distance"
    return Note(text, "no_road", "distance_km")


def _routes_through(n: int, reach: Reach) -> Iterator[tuple[int, ...]]:
    """The direct one, and those by the best detours."""
    yield (n,)
    for out, home in reach.ways:
        before = out.between(n)[::-1]
        yield (*before, n, *(stop for stop in home.between(n) if stop not in before))


def _code(need: Need) -> str:
    """Two needs have another code where they rule a stop out."""
    if need.column == "capacity_t":
        return "too_heavy"
    return "window_missed" if need.code == "late" else need.code


def _split_advice(stop: Stop, trial: Trial) -> str:
    """A clause for an order whose only fault is its size."""
    if any(need.code != "over_capacity" for need in trial.needs) or len(trial.itinerary.legs) > 2:
        return ""
    capacity_t = trial.itinerary.vehicle.capacity_t
    if stop.pickup_t or not capacity_t:
        return ""
    parts = ""
    if [need.column for need in trial.needs] == ["capacity_t"] and stop.load_t <= 2 * capacity_t:
        parts = f", such as {capacity_t:g} + {stop.load_t - capacity_t:g} t"
    return f"; or split the order into parts that fit{parts} (split_orders = true)"


def _reason(
    problem: Problem, network: Network, n: int, vehicles: dict[int, str], reach: Callable[[int], Reach]
) -> Note:
    """From the route that needs least. `vehicles` has an id for each vehicle type, the largest first."""
    stop = problem.stops[n]
    in_fleet = [vehicle_type for vehicle_type in vehicles if network.fleet[vehicle_type]["count"]]
    listed = [vehicle_type for vehicle_type in vehicles if serves(network.day, vehicle_type, n)]
    allowed = [vehicle_type for vehicle_type in listed if vehicle_type in in_fleet]
    vehicle_types = (allowed or listed)[:TYPES_TRIED]

    def trials(vehicle_types: list[int]) -> Iterator[Trial]:
        for vehicle_type in vehicle_types:
            for stops in dict.fromkeys(_routes_through(n, reach(vehicle_type))):
                if trial := tried(
                    problem, network, vehicles[vehicle_type], NumberedRoute(vehicle_type, stops), alone=True
                ):
                    yield trial

    best = min(trials(vehicle_types), key=Trial.rank, default=None)
    if best is None:
        return _no_road(
            problem, network, n, {vehicle_type: reach(vehicle_type) for vehicle_type in vehicle_types}
        )
    if not allowed:
        none = Need("vehicle_not_allowed", "vehicles", "has a count of 0", "a count of 1")
        best = best._replace(needs=[none, *best.needs])
    if not best.needs:  # within the tolerance of the evaluator, which is a little wider
        return Note("it breaks a limit by a hair, even alone; round the limits up", "not_found")
    nobody = "no vehicle can serve it"
    if stop.vehicles:
        nobody = f"only {listing(stop.vehicles)} may serve it, and none can"
    text = f"{nobody}, even alone: {best.itinerary.vehicle.id} {causes(problem, best)}{advice(problem, best)}"
    text += _split_advice(stop, best)
    barred = [vehicle_type for vehicle_type in in_fleet if vehicle_type not in listed][:TYPES_TRIED]
    if able := next((trial for trial in trials(barred) if not trial.needs), None):
        text += f"; {able.itinerary.vehicle.id} could serve it, if it were among the stop's vehicles"
    return Note(text, _code(best.needs[0]), best.needs[0].column)


def impossible(
    problem: Problem, network: Network, members: Sequence[Sequence[int]]
) -> tuple[dict[int, Note], list[Note]]:
    """The stops that no vehicle can serve, and what the fleet lacks. Either proves that no plan exists.

    `members` are the rows of the fleet that each vehicle type stands for.
    """
    numbers = np.arange(len(network.stops))
    vehicle_types = network.fleet
    if len(numbers) == 1:
        return {}, []
    if not vehicle_types["count"].any():
        return {}, [Note("The fleet has no vehicle; a count of 1 is needed.", "fleet_too_small", "count")]
    vehicles = {}
    for vehicle_type in np.argsort(-vehicle_types["capacity"], kind="stable").tolist():
        vehicles[vehicle_type] = max(
            (problem.fleet[row] for row in members[vehicle_type]), key=lambda each: each.number
        ).id

    def directly(vehicle_type: int) -> Reach:
        return reach_of(network, vehicle_type, np.zeros(len(numbers), bool))

    @cache
    def with_detours(vehicle_type: int) -> Reach:
        return reach_of(network, vehicle_type, possible_detours(network, vehicle_type))

    doubtful = numbers > 0
    for reach in (directly, with_detours):  # the first is quick, and seldom leaves a doubt
        for vehicle_type in vehicles:
            suited = holds(network, vehicle_type) & serves(network.day, vehicle_type, numbers)
            if vehicle_types[vehicle_type]["count"] and (doubtful & suited).any():
                doubtful &= ~(suited & reach(vehicle_type).possible)
    reasons = {n: _reason(problem, network, n, vehicles, with_detours) for n in numbers[doubtful].tolist()}
    return reasons, fleet_lacks(problem, network)
