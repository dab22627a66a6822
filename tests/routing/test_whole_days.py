"""The search and `check` on whole days, against the reference optima and the brute force."""

from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import routing

from .brute_force import optimum, route_cost, tiny_whole_days, with_reloads


@pytest.mark.parametrize("case", [f"whole-{n:02}" for n in range(1, 11)])
def test_auto_finds_the_reference_optimum_and_its_plan_opens_again(shared, case):
    folder = shared / "cases" / case
    problem = routing.read_problem(folder, folder / "table.csv")
    plan = routing.plan(problem, iterations=3_000, threads=1)
    expected = pd.read_csv(shared / "cases/expected-whole-days.csv", index_col="case")["optimum_eur"][case]
    assert (plan.complete, plan.total_eur) == (True, pytest.approx(expected, rel=1e-6))
    checked = routing.check(problem, plan.to_dict())
    assert (checked.complete, checked.total_eur) == (True, pytest.approx(expected, rel=1e-6))


@settings(max_examples=30)
@given(tiny_whole_days(3))
def test_the_search_agrees_with_brute_force(case):
    best = optimum(case)
    plan = routing.plan(case.problem(), "search", iterations=2_000, threads=1)
    assert not plan.broken_rules
    assert (plan.total_eur if plan.complete else inf) == pytest.approx(best, rel=1e-6, abs=1e-6)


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


@settings(max_examples=60)
@given(days_with_a_route())
def test_check_gives_a_whole_day_its_best_speeds_departure_and_breaks(drawn):
    case, day = drawn
    plan = routing.check(case.problem(), [routing.Route("t0", tuple(case.stops[n].id for n in day))])
    total = inf if plan.broken_rules else plan.total_eur
    assert total == pytest.approx(route_cost(case, case.trucks[0], day), rel=1e-6, abs=1e-6)
