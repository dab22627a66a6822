"""A problem handed to PyVRP, with the best linear costs that it can take."""

import warnings
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from routing import Problem, Route
from routing.methods.network import network_of

BARRED = 10**7  # with 2**44, as `pyvrp.read` has it, `solve` does not return


def peer_routes(
    problem: Problem, seconds: float, seed: int, scale: int, *, level: int = 0, cruise: int | None = None
) -> list[Route]:
    """Times are at speed level `level`, and a km costs what it does at `cruise` with the mean load.

    PyVRP takes integers: km, hours and tonnes are multiplied by `scale`, and times rounded up.
    """
    network, members = network_of(problem)
    stops, kinds, pickup = network.stops, network.fleet, network.stops["pickup"]

    def whole(values: Any, up: bool = False) -> Any:
        scaled = np.minimum(np.asarray(values) * scale, 2**40)
        return (np.ceil(scaled - 1e-6) if up else np.floor(scaled + 0.05)).astype(np.int64)

    distance, duration = (
        np.round(network.km * scale).astype(np.int64),
        whole(network.km * network.pace[level], True),
    )
    if kinds["per_route"].min() < 0:  # a reward for each route is a charge for each arc between stops
        distance[1:, 1:] += whole(-kinds["per_route"].min())
    forbidden = np.outer(pickup, ~pickup & (np.arange(len(stops)) > 0))
    forbidden[0] = pickup & (not network.pickup_only)
    distance[forbidden] = 100 * distance.max()
    np.fill_diagonal(distance, 0)
    np.fill_diagonal(duration, 0)
    cruise = level if cruise is None else cruise
    rate = network.per_km[:, cruise] + network.per_tkm[:, cruise] * kinds["capacity"] * 0.4
    money = 1 if (rate == 1).all() else 100 if (rate.round(2) == rate).all() else 1000
    timed = np.isfinite([*stops["latest"], *kinds["end"]]).any()

    def window(early: float, late: float) -> dict[str, int]:
        return {"tw_early": whole(early, True)} | ({"tw_late": whole(late)} if np.isfinite(late) else {})

    clients = [
        pyvrp.Client(
            n,
            delivery=[whole(stop["load"] * (not stop["pickup"]), True)],
            pickup=[whole(stop["load"] * stop["pickup"], True)],
            service_duration=whole(network.service[0, n], True),
            **window(stop["earliest"], stop["latest"]),
        )
        for n, stop in enumerate(stops)
        if n
    ]
    types = [
        pyvrp.VehicleType(
            kind["count"],
            [whole(kind["capacity"])],
            fixed_cost=round(max(kind["per_route"], 0) * scale * money),
            unit_distance_cost=round(per_km * money),
            unit_duration_cost=round(kind["per_hour"] * money),
            profile=number if network.day else 0,
            **window(kind["start"], kind["end"]),
            **({"shift_duration": whole(kind["longest"])} if np.isfinite(kind["longest"]) else {}),
        )
        for number, (kind, per_km) in enumerate(zip(kinds, rate, strict=True))
    ]
    distances, durations = [distance], [duration * timed]
    if network.day:  # a kind's arcs to a stop that it may not serve are very long, as in `pyvrp.read`
        barred = [
            ~(serves & serves[:, None]) & ~np.eye(len(stops), dtype=bool) for serves in network.day.serves
        ]
        distances = [np.where(arcs, BARRED, distance) for arcs in barred]
        durations = [np.where(arcs, BARRED, duration) for arcs in barred]
    places = [pyvrp.Location(0, 0) for _ in stops]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], types, distances, durations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its penalties; whether the plan keeps the rules is checked by us
        best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [
        Route(
            problem.fleet[members[route.vehicle_type()][0]].id,
            tuple(problem.stops[a.idx + 1].id for a in route if a.is_client()),
        )
        for route in best.routes()
    ]
