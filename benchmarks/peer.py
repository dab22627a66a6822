"""A problem handed to PyVRP, with the best linear costs that it can take."""

import warnings
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from routing import Problem, Route
from routing.problem import depot_number, shift

BARRED = 10**7  # with 2**44, as `pyvrp.read` has it, `solve` does not return
MEAN_LOAD_SHARE = 0.4


def _whole(values: Any, scale: int, up: bool = False) -> Any:
    scaled = np.minimum(np.asarray(values) * scale, 2**40)
    return (np.ceil(scaled - 1e-6) if up else np.floor(scaled + 0.05)).astype(np.int64)


def _window(early: float, late: float, scale: int) -> dict[str, int]:
    closing = {"tw_late": _whole(late, scale)} if np.isfinite(late) else {}
    return {"tw_early": _whole(early, scale, True), **closing}


def _euros(problem: Problem, rates: Any) -> Any:
    """The sum of the items that are money."""
    return rates[..., np.array(problem.rates.units) == "EUR"].sum(axis=-1)


def _depots(problem: Problem) -> list[int]:
    return [number for number, stop in enumerate(problem.stops) if stop.kind == "depot"]


def _matrices(problem: Problem, scale: int, level: int) -> tuple[list[Any], list[Any]]:
    """The distances and the durations: one of each, or one for each vehicle type if some stop bars one."""
    kinds = np.array([stop.kind for stop in problem.stops])
    distance = np.round(problem.km * scale).astype(np.int64)
    duration = _whole(problem.km / problem.rates.speeds_kmh[level], scale, True)
    reward = -_euros(problem, problem.rates.per_route).min()
    if reward > 0:  # a reward for each route is a charge for each arc between stops
        distance[np.outer(kinds != "depot", kinds != "depot")] += _whole(reward, scale)
    forbidden = np.outer(kinds == "pickup", kinds == "delivery")
    if not problem.pickup_only_routes:
        forbidden |= np.outer(kinds == "depot", kinds == "pickup")
    distance[forbidden] = 100 * distance.max()
    np.fill_diagonal(distance, 0)
    np.fill_diagonal(duration, 0)
    closings = [stop.latest_h for stop in problem.stops]
    closings += [min(vehicle.end_h, vehicle.max_duration_h) for vehicle in problem.fleet]
    duration *= np.isfinite(closings).any()
    if not any(stop.vehicles for stop in problem.stops):
        return [distance], [duration]
    barred = []
    for vehicle in problem.fleet:  # its arcs to a stop that it may not serve are very long
        serves = np.array([vehicle.id in (stop.vehicles or [vehicle.id]) for stop in problem.stops])
        barred.append(~np.outer(serves, serves) & ~np.eye(len(serves), dtype=bool))
    distances = [np.where(arcs, BARRED, distance) for arcs in barred]
    return distances, [np.where(arcs, BARRED, duration) for arcs in barred]


def _vehicle_types(problem: Problem, scale: int, cruise: int, profiles: int) -> list[pyvrp.VehicleType]:
    rates = problem.rates
    mean_loads_t = MEAN_LOAD_SHARE * np.array([vehicle.capacity_t for vehicle in problem.fleet])
    per_km = (
        _euros(problem, rates.per_km[:, cruise]) + _euros(problem, rates.per_tkm[:, cruise]) * mean_loads_t
    )
    money = 1 if (per_km == 1).all() else 100 if (per_km.round(2) == per_km).all() else 1000
    types = []
    for number, vehicle in enumerate(problem.fleet):
        depot = _depots(problem).index(depot_number(problem, vehicle))
        limits: dict[str, Any] = _window(*shift(problem, vehicle), scale)
        if problem.flexible_start and np.isfinite(vehicle.max_duration_h):
            limits["shift_duration"] = _whole(vehicle.max_duration_h, scale)
        if vehicle.max_trips > 1:
            limits |= {"reload_depots": [depot], "max_reloads": vehicle.max_trips - 1}
        vehicle_type = pyvrp.VehicleType(
            vehicle.number,
            [_whole(vehicle.capacity_t, scale)],
            start_depot=depot,
            end_depot=depot,
            fixed_cost=round(max(_euros(problem, rates.per_route[number]), 0) * scale * money),
            unit_distance_cost=round(per_km[number] * money),
            unit_duration_cost=round(_euros(problem, rates.per_hour[number]) * money),
            profile=number if profiles > 1 else 0,
            **limits,
        )
        types.append(vehicle_type)
    return types


def _route(problem: Problem, route: pyvrp.Route) -> Route:
    """PyVRP numbers its clients and its depots apart. A depot between the route's ends is a reload."""
    depots = _depots(problem)
    numbers = [visit.idx + 1 if visit.is_client() else depots[visit.idx] for visit in route]
    return Route(problem.fleet[route.vehicle_type()].id, tuple(problem.stops[n].id for n in numbers[1:-1]))


def peer_routes(
    problem: Problem, seconds: float, seed: int, scale: int, *, level: int = 0, cruise: int | None = None
) -> list[Route]:
    """Times are at speed level `level`, and a km costs what it does at `cruise` with the mean load.

    PyVRP takes integers: km, hours and tonnes are multiplied by `scale`, and times rounded up.
    It is not told of breaks, open routes or the time of a reload, so our evaluator must check its plan.
    """
    clients = [
        pyvrp.Client(
            number,
            delivery=[_whole(stop.load_t * (stop.kind == "delivery"), scale, True)],
            pickup=[_whole(stop.load_t * (stop.kind == "pickup"), scale, True)],
            service_duration=_whole(problem.service_h[0, number], scale, True),
            **_window(stop.earliest_h, stop.latest_h, scale),
        )
        for number, stop in enumerate(problem.customers, 1)
    ]
    depots = [pyvrp.Depot(number) for number in _depots(problem)]
    distances, durations = _matrices(problem, scale, level)
    types = _vehicle_types(problem, scale, level if cruise is None else cruise, len(distances))
    places = [pyvrp.Location(0, 0) for _ in problem.stops]
    data = pyvrp.ProblemData(places, clients, depots, types, distances, durations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its penalties; whether the plan keeps the rules is checked by us
        best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [_route(problem, route) for route in best.routes()]
