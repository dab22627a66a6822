"""Long routes with windows exchange their tails."""

import numpy as np
import pandas as pd
import pytest

import routing
from benchmarks.problems import busy_day
from coefficient_tables import cost_table_from_rows
from routing.methods.network import NumberedRoute, network_of
from routing.methods.search import schedule
from routing.methods.search.chain import Chain, shared_tables
from routing.problem import Problem, Stop, VehicleType

LENGTH = 80
NORTH = tuple(range(1, LENGTH + 1))
SOUTH = tuple(range(LENGTH + 1, 2 * LENGTH + 1))


def two_roads():
    """Two roads that are nearest at their middles. The nth stop on each must be served at hour n."""
    east = np.arange(LENGTH) - (LENGTH - 1) / 2
    north = 1 + np.abs(east) / 4
    places = np.vstack([[-LENGTH / 2, 0], np.c_[east, north], np.c_[east, -north]])
    stops = [Stop(str(n + 1), "delivery", 1, 1 + n % LENGTH, 1 + n % LENGTH) for n in range(2 * LENGTH)]
    rate = {"vehicle": "truck", "speed_kmh": 100, "item": "distance", "per": "km", "value": 1, "unit": "EUR"}
    return Problem(
        (Stop("0", "depot"), *stops),
        (VehicleType("truck", 2, LENGTH),),
        cost_table_from_rows(pd.DataFrame([rate])),
        np.linalg.norm(places[:, None] - places, axis=2),
        np.zeros((1, len(places))),
    )


@pytest.mark.parametrize("long_routes", [True, False])
def test_only_an_exchange_of_tails_uncrosses_two_long_routes(long_routes):
    network, _ = network_of(two_roads())
    chain = Chain(network, shared_tables(network), np.random.SeedSequence(1))
    half = LENGTH // 2
    chain.start_from(
        [NumberedRoute(0, NORTH[:half] + SOUTH[half:]), NumberedRoute(0, SOUTH[:half] + NORTH[half:])]
    )
    chain.tally["long_routes"] = long_routes
    chain.run(2_000, 0.0, False)
    assert ({route.stops for route, _ in chain.routes()} == {NORTH, SOUTH}) == long_routes


@pytest.mark.parametrize("seed", range(3))
def test_exchanged_tails_keep_every_rule(monkeypatch, seed):
    monkeypatch.setattr(schedule, "LONG_ROUTE", 0)
    day = busy_day(60, seed)
    plan = routing.plan(day, "search", iterations=3_000, threads=1)
    assert routing.check(day, plan).complete
