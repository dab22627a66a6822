"""Time limits that are endless or too short, and rules that are broken by a hair."""

import sys
from math import inf

import numpy as np
import pytest

import routing
from benchmarks.problems import regional
from routing import solving
from routing.methods.network import network_of
from routing.why_not import blockers

from .folders import problem


@pytest.mark.parametrize("limit", [inf, sys.maxsize])
def test_with_no_time_limit_the_search_still_searches(monkeypatch, limit):
    day = regional(30, 1)
    first_plan = routing.plan(day, "search", iterations=1, threads=1)
    monkeypatch.setattr(solving, "LONGEST_SEARCH_S", 0.5)
    plan = routing.plan(day, "search", time_limit=limit, threads=1)
    assert plan.total_eur < 0.95 * first_plan.total_eur
    assert "no_time_limit" in [note.code for note in plan.notes]


@pytest.mark.parametrize(("method", "limit"), [("auto", inf), ("milp", inf), ("exact", np.int64(60))])
def test_with_time_enough_a_proof_ends(tmp_path, method, limit):
    assert routing.plan(problem(tmp_path), method, time_limit=limit).status == "optimal"


@pytest.mark.parametrize(
    "changes",
    [
        {"stops": ("c,pickup,4", "c,delivery,1.0000003"), "fleet": ("van,1", "van,2")},
        # One route takes 2.05 h at top speed, and 1.5 h of service.
        {"fleet": ("1,6,8", "2,6,3.5499997")},
    ],
)
def test_milp_keeps_a_rule_that_its_solver_would_break_by_a_hair(tmp_path, changes):
    day = problem(tmp_path, **changes)
    plan = routing.plan(day, "milp")
    assert (plan.method, plan.status, len(plan.routes)) == ("milp", "optimal", 2)
    assert plan.total_eur == pytest.approx(routing.plan(day, "exact").total_eur)


def test_when_milp_has_no_time_the_search_gives_the_plan_and_its_name():
    plan = routing.plan(regional(8, 1), "milp", time_limit=1e-6, threads=1)
    assert (plan.method, plan.status, plan.reasons) == ("search", "feasible", ())


def test_a_spare_vehicle_is_said_to_be_of_no_use_only_where_that_is_so(tmp_path):
    day = problem(tmp_path, stops=("b,delivery,3", "b,delivery,7"))
    network, members = network_of(day)
    reasons = blockers(day, network, [], [], [1, 2, 3], members)
    assert "a spare vehicle could serve it" in reasons[1]
    assert "no spare vehicle can serve it" in reasons[2]
    assert "a pickup cannot have a route of its own" in reasons[3]
