"""The search and `check` on whole days, against the reference optima and the brute force."""

from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import routing
from routing.problem import Stop

from .brute_force import Tiny, Truck, optimum, route_cost, tiny_whole_days, with_reloads


@pytest.mark.parametrize("case", [f"whole-{n:02}" for n in range(1, 11)])
def test_auto_finds_the_reference_optimum_and_its_plan_opens_again(shared, case):
    folder = shared / "cases" / case
    problem = routing.read_problem(folder, folder / "table.csv")
    plan = routing.plan(problem, iterations=3_000, threads=1)
    expected = pd.read_csv(shared / "cases/expected-whole-days.csv", index_col="case")["optimum_eur"][case]
    assert (plan.complete, plan.total_eur) == (True, pytest.approx(expected, rel=1e-6))
    checked = routing.check(problem, plan.to_dict())
    assert (checked.complete, checked.total_eur) == (True, pytest.approx(expected, rel=1e-6))


@settings(max_examples=30, phases=[Phase.generate])  # shrinking a failure takes minutes
@given(tiny_whole_days(3))
def test_the_search_agrees_with_brute_force(case):
    best = optimum(case)
    plan = routing.plan(case.problem(), "search", iterations=2_000, threads=1)
    assert not plan.broken_rules
    assert (plan.total_eur if plan.complete else inf) == pytest.approx(best, rel=1e-6, abs=1e-6)


def test_a_delivery_leaves_an_open_route_so_that_pickups_can_follow_it():
    """The one complete plan is a, b, c on the truck that returns."""
    cheap = Truck(2, 3.3, 4.5, 1, 20, 15, {40: (0.25, -0.04), 80: (0.35, 0.02)}, (0, 0, 0.5, 0.5))
    cheap = replace(cheap, range_km=100, max_driving=1.8, returns=False, work_after=0.45, break_h=0.75)
    dear = Truck(2, 6, inf, 0, 150, 15, {40: (0.35, 0), 80: (0.45, -0.04)}, (0, 0.5, 0.5, 0))
    case = Tiny(
        stops=(
            Stop("depot", "depot", 0, 0, 4),
            Stop("a", "delivery", 0, 0, 3),
            Stop("b", "pickup", 0, 2, 4.5, vehicles=("t1",)),
            Stop("c", "pickup", vehicles=("t1",)),
        ),
        trucks=(cheap, replace(dear, work_after=1.5, break_h=0.25)),
        km=((70, 25, 10, inf), (40, 55, 55, 70), (inf, 10, 55, 10), (10, 10, 55, 40)),
        limit=((60, 60, inf, 42), (inf, inf, inf, 60), (inf, 60, 60, inf), (inf, inf, 60, inf)),
        toll=((0, 0, 6, 0), *[(0, 0, 0, 0)] * 3),
        pickup_only=False,
        flexible=True,
    )
    plan = routing.plan(case.problem(), "search", iterations=2_000, threads=1)
    assert (plan.complete, plan.total_eur) == (True, pytest.approx(optimum(case)))


@st.composite
def days_with_a_route(draw):
    """The first truck is large, and has its deliveries first, so that most routes keep the rules."""
    case = draw(tiny_whole_days())
    truck = replace(case.trucks[0], capacity=30)
    customers = [n for n, stop in enumerate(case.stops) if stop.kind != "depot"]
    order = sorted(draw(st.permutations(customers)), key=lambda n: case.stops[n].kind)
    order = order[: draw(st.integers(1, len(order)))]
    day = draw(st.sampled_from(list(with_reloads(truck, order))[::-1]))
    return case.changed(trucks=(truck, *case.trucks[1:])), day


@settings(max_examples=40)
@given(days_with_a_route())
def test_check_gives_a_whole_day_its_best_speeds_departure_and_breaks(drawn):
    case, day = drawn
    plan = routing.check(case.problem(), [routing.Route("t0", tuple(case.stops[n].id for n in day))])
    total = inf if plan.broken_rules else plan.total_eur
    assert total == pytest.approx(route_cost(case, case.trucks[0], day), rel=1e-6, abs=1e-6)
