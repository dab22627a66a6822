"""Optima that a plain clone can test: one from the literature, and three from the brute force."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

import routing
from routing.problem import Stop

from ..brute_force import Tiny, Truck, optimum

# E-n22-k4 of Christofides and Eilon (1969), "An algorithm for the vehicle-dispatching problem":
# x, y and demand, the depot first. With distances rounded to whole numbers and a capacity of 6,000,
# CVRPLIB gives the optimum as 375. Recalled, and unverified against the paper.
EILON = [
    (145, 215, 0), (151, 264, 1100), (159, 261, 700), (130, 254, 800), (128, 252, 1400), (163, 247, 2100),
    (146, 246, 400), (161, 242, 800), (142, 239, 100), (163, 236, 500), (148, 232, 600), (128, 231, 1200),
    (156, 217, 1300), (129, 214, 1300), (146, 208, 300), (164, 208, 900), (141, 206, 2100), (147, 193, 1000),
    (164, 193, 900), (129, 189, 2500), (155, 185, 1800), (139, 182, 700),
]  # fmt: skip


def square(size, usual, cells=()):
    values = np.full((size, size), float(usual))
    for origin, end, value in cells:
        values[origin, end] = value
    return values.tolist()


def distances(places):
    places = np.array(places)
    return np.linalg.norm(places[:, None] - places, axis=2).round().tolist()


def eilon():
    size = len(EILON)
    stops = [Stop(str(n), "delivery" if n else "depot", kg / 1000) for n, (_, _, kg) in enumerate(EILON)]
    truck = Truck(4, 6, inf, 0, 0, 0, {50: (1, 0)}, (0,) * size)
    km = distances([(x, y) for x, y, _ in EILON])
    return Tiny(tuple(stops), (truck,), km, square(size, inf), square(size, 0), False)


SERVICE = (0, 0.5, 0.25, 0.5, 0.25, 0.5)
VAN = Truck(2, 5, 7, 0, 40, 0, {50: (0.30, 0.02), 80: (0.42, 0.025)}, SERVICE)
LORRY = Truck(1, 9, 7, 0, 70, 0, {50: (0.45, 0.01), 80: (0.60, 0.012)}, SERVICE)
BACKHAULS = Tiny(
    stops=(
        Stop("depot", "depot"),
        Stop("a", "delivery", 3),
        Stop("b", "delivery", 2.5),
        Stop("c", "delivery", 4),
        Stop("d", "pickup", 4.5),
        Stop("e", "pickup", 2),
    ),
    trucks=(VAN, LORRY),
    km=distances([(0, 0), (60, 20), (85, -30), (-40, 70), (20, 95), (30, -55)]),
    limit=square(6, inf),
    toll=square(6, 0),
    pickup_only=False,
)
WINDOWS = [(0, inf), (0, 1), (3.5, 4), (1, 3), (2, 3), (4, 5.25)]
WINDOWS_AND_PAY = BACKHAULS.changed(
    stops=tuple(
        stop._replace(earliest_h=opens, latest_h=closes)
        for stop, (opens, closes) in zip(BACKHAULS.stops, WINDOWS, strict=True)
    ),
    trucks=(replace(VAN, per_hour=12), replace(LORRY, per_hour=15)),
)
LIMITS_AND_TOLLS = BACKHAULS.changed(
    trucks=(replace(VAN, duration=5), replace(LORRY, duration=5)),
    limit=square(6, inf, [(0, 1, 60), (2, 5, 60), (3, 4, 40)]),
    toll=square(6, 0, [(0, 3, 9), (5, 0, 14), (1, 2, 5)]),
    pickup_only=True,
)
BY_BRUTE_FORCE = {
    "backhauls": (BACKHAULS, 313.135),
    "windows and pay": (WINDOWS_AND_PAY, 493.198),
    "limits and tolls": (LIMITS_AND_TOLLS, 428.0825),
}


@pytest.mark.parametrize("name", BY_BRUTE_FORCE)
def test_the_stored_optima_are_those_of_the_brute_force(name):
    case, eur = BY_BRUTE_FORCE[name]
    assert optimum(case) == pytest.approx(eur)


@pytest.mark.parametrize("method", ["exact", "milp", "search"])
@pytest.mark.parametrize("name", BY_BRUTE_FORCE)
def test_each_method_finds_the_stored_optima(name, method):
    case, eur = BY_BRUTE_FORCE[name]
    plan = routing.plan(case.problem(), method, iterations=1_000, threads=1)
    assert plan.status == ("feasible" if method == "search" else "optimal")
    assert plan.total_eur == pytest.approx(eur)


@pytest.mark.parametrize(("method", "status"), [("exact", "optimal"), ("search", "feasible")])
def test_the_published_optimum_of_christofides_and_eilon(method, status):
    plan = routing.plan(eilon().problem(), method, iterations=3_000, threads=1)
    assert (plan.status, plan.total_eur) == (status, pytest.approx(375))
