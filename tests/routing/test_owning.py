"""A result does not change when its inputs do. An edit of it is kept or refused."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest

import routing

from .folders import problem

ROUTES = [routing.Route("van", ("a", "b", "c"), (50, 50, 50, 50))]


def test_a_problem_does_not_follow_what_it_was_made_from(tmp_path):
    day = problem(tmp_path)
    km = np.array(day.km)
    table = day.table.copy(deep=True)
    made = dataclasses.replace(day, km=km, table=table)
    km[:] = 1
    table["per_km"].values[:] = np.nan
    table.attrs["sources"] = "another"
    assert made.table.identical(day.table)
    assert routing.check(made, ROUTES).to_dict() == routing.check(day, ROUTES).to_dict()


def test_an_edit_of_a_plan_is_kept_and_reaches_no_other(tmp_path):
    plan = routing.check(problem(tmp_path), ROUTES)
    before = json.dumps(plan.to_dict())
    plan.to_dict()["unread_files"].append("other.csv")
    plan.costs_eur["energy"] = 0
    assert plan.costs_eur["energy"] == plan.to_dict()["costs_eur"]["energy"] == 0
    assert json.dumps(routing.check(plan.problem, ROUTES).to_dict()) == before
    assert json.loads(json.dumps(plan.emissions)) == {"co2_kg": pytest.approx(0.6 * 205)}


def test_a_problem_whose_table_was_edited_is_refused(tmp_path):
    day = problem(tmp_path)
    day.table["per_km"] *= 2
    with pytest.raises(routing.InputError, match="make a new problem"):
        routing.check(day, ROUTES)
    anew = dataclasses.replace(day, table=day.table)
    assert routing.check(anew, ROUTES).costs_eur["energy"] == pytest.approx(2 * 0.2 * 205)


@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, lambda plan: pickle.loads(pickle.dumps(plan))])
def test_a_plan_and_its_copies_have_no_array_that_can_be_written(tmp_path, again):
    original = routing.check(problem(tmp_path), ROUTES)
    plan = again(original)
    assert plan.to_dict() == original.to_dict()
    values = [plan.problem.km, plan.problem.service_h, *plan.problem.rates]
    assert not any(value.flags.writeable for value in values if not isinstance(value, tuple))
    with pytest.raises(TypeError):
        plan.problem.stop_numbers["a"] = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.costs_eur = {}


def test_a_route_does_not_follow_its_lists():
    stops = ["a", "b"]
    speeds = np.array([50, 50, 50])
    route = routing.Route("van", stops, speeds)
    stops.reverse()
    speeds[:] = 100
    assert route == routing.Route("van", ("a", "b"), (50, 50, 50))


def test_a_comparison_keeps_its_plans(tmp_path):
    comparison = routing.compare(routing.check(problem(tmp_path), ROUTES), iterations=20, threads=1)
    assert list(comparison.plans) == ["best", "shortest, at top speed", "cheapest for the operator"]
    assert pickle.loads(pickle.dumps(comparison)).to_dict() == comparison.to_dict()


def test_an_edit_of_a_frontiers_json_does_not_reach_its_problem(tmp_path):
    plan = routing.check(problem(tmp_path), ROUTES)
    frontier = routing.Frontier("co2_kg", (plan,), ())
    frontier.to_dict()["unread_files"].append("other.csv")
    assert plan.to_dict()["unread_files"] == []
