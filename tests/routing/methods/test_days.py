"""The methods under the rules of a driver's day, against independent optima."""

from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import routing
from routing.methods import arc_model, exact
from routing.methods.exact import simplified
from routing.methods.network import network_of
from routing.methods.partition import Pool, simple_bound
from routing.methods.runtime.budget import Budget, Outcome

from ..brute_force import DAY_RULES, optimum, route_cost, tiny_days

CASES = [f"day-{n:02}" for n in range(1, 13)]


def days_with(rules):
    return tiny_days(rules=rules)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("options", "status"),
    [({"method": "auto"}, "optimal"), ({"method": "search", "iterations": 3_000}, "feasible")],
    ids=["auto", "search"],
)
def test_the_reference_days_reach_their_optima(shared, case, options, status):
    folder = shared / "cases" / case
    problem = routing.read_problem(folder, folder / "table.csv")
    plan = routing.plan(problem, threads=1, **options)
    expected = pd.read_csv(shared / "cases" / "expected-days.csv", index_col="case")["optimum_eur"][case]
    assert plan.status == status
    assert plan.total_eur == pytest.approx(expected, rel=1e-6)
    checked = routing.check(problem, plan.to_dict())
    assert checked.status == "feasible"
    assert checked.to_dict()["routes"] == plan.to_dict()["routes"]


@settings(max_examples=70)
@given(tiny_days())
def test_a_proof_needs_no_first_plan_and_agrees_with_brute_force(case):
    best = optimum(case)
    network, _ = network_of(case.problem())
    outcome = exact.prove(network, Budget(60), Outcome([], len(case.stops) - 1, inf), Pool())
    assert outcome.proved
    assert outcome.cost == pytest.approx(best, rel=1e-6, abs=1e-6)
    assert max(outcome.bound, simple_bound(network)) <= best + 1e-6
    easier = exact.prove(simplified(network), Budget(60), Outcome([], len(case.stops) - 1, inf), Pool())
    assert easier.cost <= best + 1e-6


@settings(max_examples=70)
@given(st.sets(st.sampled_from([r for r in DAY_RULES if r != "breaks"]), min_size=1).flatmap(days_with))
def test_the_arc_model_needs_no_first_plan_and_agrees_with_brute_force(case):
    network, _ = network_of(case.problem())
    outcome = arc_model.solve(network, Budget(60), Outcome([], len(case.stops) - 1, inf))
    assert outcome.proved
    assert outcome.cost == pytest.approx(optimum(case), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_milp_proves_a_reference_day_or_refuses_its_breaks(shared, case):
    folder = shared / "cases" / case
    problem = routing.read_problem(folder, folder / "table.csv")
    if any(vehicle.break_after_h < inf for vehicle in problem.fleet):
        with pytest.raises(routing.InputError, match=r"milp does not support breaks \(break_after_h"):
            routing.plan(problem, "milp")
        return
    plan = routing.plan(problem, "milp", threads=1)
    expected = pd.read_csv(shared / "cases" / "expected-days.csv", index_col="case")["optimum_eur"][case]
    assert (plan.status, plan.total_eur) == ("optimal", pytest.approx(expected, rel=1e-6))


@settings(max_examples=40)
@given(tiny_days())
def test_auto_agrees_with_brute_force_and_the_search_never_beats_it(case):
    best = optimum(case)
    problem = case.problem()
    plan = routing.plan(problem, threads=1)
    if best == inf:
        assert plan.status == "infeasible"
        assert plan.reasons
    else:
        assert plan.status == "optimal"
        assert plan.total_eur == pytest.approx(best, rel=1e-6, abs=1e-6)
    plan = routing.plan(problem, "search", iterations=1_000, threads=1)
    assert not plan.broken_rules
    assert plan.total_eur >= best - 1e-6 if plan.complete else plan.reasons
    assert plan.status != "infeasible" or best == inf


@st.composite
def days_with_a_route(draw):
    case = draw(tiny_days(5))
    shuffled = draw(st.permutations(range(1, len(case.stops))))
    deliveries_first = sorted(shuffled, key=lambda n: case.stops[n].kind)
    left_out = draw(st.integers(0, len(shuffled) - 1))
    return case, deliveries_first[: len(shuffled) - left_out]


@settings(max_examples=80)
@given(days_with_a_route())
def test_check_gives_a_route_its_best_speeds_departure_and_breaks(drawn):
    case, order = drawn
    case = case.changed(trucks=(replace(case.trucks[0], capacity=30), *case.trucks[1:]))
    plan = routing.check(case.problem(), [routing.Route("t0", tuple(f"s{n}" for n in order))])
    total = inf if plan.broken_rules else plan.total_eur
    assert total == pytest.approx(route_cost(case, case.trucks[0], order), rel=1e-6, abs=1e-6)
