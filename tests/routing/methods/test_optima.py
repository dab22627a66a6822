"""Each method against independent optima."""

from dataclasses import replace
from math import inf
from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import routing
from routing.methods import arc_model, exact
from routing.methods.exact import prove
from routing.methods.exact.pricing import Exhausted
from routing.methods.network import network_of
from routing.methods.partition import Pool, simple_bound
from routing.methods.runtime.budget import Budget, Outcome

from ..brute_force import optimum, route_cost, tiny_days, tiny_problems

MIXED = [f"mixed-{n:02}" for n in range(1, 13)]
CASES = [*MIXED, "regional-08", "regional-10", "regional-13", "regional-17"]


def solved(shared, case, method, **options):
    folder = shared / "cases" / case
    plan = routing.plan(routing.read_problem(folder, folder / "table.csv"), method, **options)
    return plan, pd.read_csv(shared / "cases" / "expected.csv", index_col="case").loc[case]


@pytest.mark.parametrize(("case", "method"), [*((c, "exact") for c in CASES), *((c, "milp") for c in MIXED)])
def test_reference_cases_are_proved(shared, case, method):
    plan, expected = solved(shared, case, method)
    assert plan.status == expected["status"]
    if plan.status == "optimal":
        assert plan.total_eur == pytest.approx(expected["total_eur"], rel=1e-6)
        assert plan.total_eur * (1 - 1e-6) <= plan.lower_bound_eur <= plan.total_eur


@pytest.mark.parametrize("case", CASES)
def test_the_search_finds_the_reference_optima(shared, case):
    plan, expected = solved(shared, case, "search", iterations=20_000, threads=1)
    assert plan.complete == (expected["status"] == "optimal")
    if plan.complete:
        assert plan.total_eur == pytest.approx(expected["total_eur"], rel=1e-6)


def total(plan):
    assert plan.status in ("optimal", "infeasible")
    return plan.total_eur if plan.complete else inf


@settings(max_examples=80)
@given(tiny_problems())
def test_exact_milp_and_brute_force_agree(case):
    best = optimum(case)
    problem = case.problem()
    assert total(routing.plan(problem, "exact", threads=1)) == pytest.approx(best, rel=1e-6, abs=1e-6)
    network, _ = network_of(problem)
    unaided = arc_model.solve(network, Budget(60), Outcome([], len(case.stops) - 1, inf))
    assert unaided.proved
    assert unaided.cost == pytest.approx(best, rel=1e-6, abs=1e-6)


@settings(max_examples=150)
@given(tiny_problems(5))
def test_a_proof_needs_no_first_plan_and_its_bounds_hold(case):
    best = optimum(case)
    network, _ = network_of(case.problem())
    outcome = prove(network, Budget(60), Outcome([], len(case.stops) - 1, inf), Pool())
    assert outcome.proved
    assert outcome.cost == pytest.approx(best, rel=1e-6, abs=1e-6)
    assert max(outcome.bound, simple_bound(network)) <= best + 1e-6


@pytest.mark.parametrize("case", ["regional-10", "regional-13"])
def test_labels_that_forget_nearly_all_still_give_a_true_bound(shared, case, monkeypatch):
    monkeypatch.setattr("routing.methods.exact.NG_SIZE", 2)
    folder = shared / "cases" / case
    network, _ = network_of(routing.read_problem(folder, folder / "table.csv"))
    outcome = prove(network, Budget(60), Outcome([], len(network.stops) - 1, inf), Pool())
    expected = pd.read_csv(shared / "cases" / "expected.csv", index_col="case")["total_eur"][case]
    assert (outcome.cost, outcome.bound) == pytest.approx((expected, expected), rel=1e-6)


class Countdown(Budget):
    """Ends after so many looks at the clock."""

    def __init__(self, looks):
        super().__init__(60)
        self.looks = looks

    @property
    def left(self):
        self.looks -= 1
        return 60 if self.looks > 0 else 0


@given(tiny_problems() | tiny_days(), st.integers(1, 1500), st.integers(0, 3))
def test_the_bound_holds_wherever_a_proof_is_cut_off(case, looks, ng_size):
    network, _ = network_of(case.problem())
    with patch.object(exact, "NG_SIZE", ng_size):
        outcome = prove(network, Countdown(looks), Outcome([], len(case.stops) - 1, inf), Pool())
    assert outcome.bound <= optimum(case) + 1e-6


@pytest.mark.parametrize("case", ["regional-13", "regional-17"])
def test_a_proof_that_runs_out_of_labels_leaves_a_true_bound_within_5_percent(shared, case):
    with patch.object(exact._Proof, "_enumerate", side_effect=Exhausted):
        plan, expected = solved(shared, case, "exact", iterations=200, threads=1)
    assert plan.status == "feasible"
    assert 0.95 * expected["total_eur"] < plan.lower_bound_eur < expected["total_eur"]


@settings(max_examples=25)
@given(tiny_problems(5))
def test_more_freedom_never_raises_the_optimum(case):
    freer = [
        case.changed(trucks=tuple(replace(t, rates=t.rates | {65: (0.3, 0.01)}) for t in case.trucks)),
        case.changed(trucks=tuple(replace(t, count=t.count + 1) for t in case.trucks)),
        case.changed(
            stops=(
                case.stops[0],
                *(s._replace(earliest_h=s.earliest_h / 2, latest_h=s.latest_h + 1) for s in case.stops[1:]),
            )
        ),
    ]
    before, *after = (total(routing.plan(each.problem(), "exact", threads=1)) for each in (case, *freer))
    assert max(after) <= before + 1e-6 * (1 + abs(before))


@st.composite
def problems_with_a_route(draw):
    case = draw(tiny_problems(6))
    shuffled = draw(st.permutations(range(1, len(case.stops))))
    deliveries_first = sorted(shuffled, key=lambda n: case.stops[n].kind)
    left_out = draw(st.integers(0, len(shuffled) - 1))
    return case, deliveries_first[: len(shuffled) - left_out]


@settings(max_examples=150)
@given(problems_with_a_route())
def test_check_gives_a_route_its_best_speeds(drawn):
    case, order = drawn
    case = case.changed(trucks=(replace(case.trucks[0], capacity=30),))
    plan = routing.check(case.problem(), [routing.Route("t0", tuple(f"s{n}" for n in order))])
    assert (inf if plan.broken_rules else plan.total_eur) == pytest.approx(
        route_cost(case, case.trucks[0], order)
    )


@given(tiny_problems(5))
def test_the_search_keeps_the_rules_and_never_beats_the_optimum(case):
    plan = routing.plan(case.problem(), "search", iterations=2_000, threads=1)
    best = optimum(case)
    assert not plan.broken_rules
    assert plan.total_eur >= best - 1e-6 if plan.complete else plan.reasons
    assert plan.status != "infeasible" or best == inf
