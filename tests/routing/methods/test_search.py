import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import routing
from benchmarks.problems import regional
from routing.methods.exact import pricing
from routing.methods.network import NumberedRoute, network_of
from routing.methods.partition import Pool
from routing.methods.runtime.budget import Budget, Outcome
from routing.methods.runtime.helpers import in_helper
from routing.methods.search import recombine
from routing.methods.speeds import speeds_of

from ..folders import problem


def test_the_same_seed_and_iterations_give_the_same_plan():
    plans = [
        routing.plan(regional(60, 1), "search", iterations=1_500, seed=seed, threads=2) for seed in (4, 4, 5)
    ]
    assert plans[0].routes == plans[1].routes != plans[2].routes


def test_it_is_never_worse_than_its_start():
    day = regional(60, 1, windows=True)
    good = routing.plan(day, "search", iterations=10_000, threads=1)
    assert routing.plan(day, "search", iterations=3, start=good.to_dict()).total_eur <= good.total_eur + 1e-9
    assert routing.plan(day, "search", iterations=3).total_eur > good.total_eur


def test_a_start_that_breaks_a_rule_is_refused(tmp_path):
    with pytest.raises(routing.InputError, match="follows the pickup"):
        routing.plan(problem(tmp_path), start=[routing.Route("van", ("a", "c", "b"))])


def test_a_faster_leg_saves_a_truck(tmp_path):
    plan = routing.plan(problem(tmp_path, fleet=("1,6,8", "3,6,4.6")), "search", iterations=500)
    assert len(plan.routes) == 1
    assert 100 in plan.routes[0].speeds_kmh


def test_a_fleet_that_barely_suffices_is_packed(tmp_path):
    random = np.random.default_rng(1)
    loads = (
        np.concatenate(
            [np.diff([0, *np.sort(random.choice(np.arange(1, 60), 4, False)), 60]) for _ in range(8)]
        )
        / 10
    )
    rows = [
        f"{n},delivery,{load},{37 + random.random() / 3},{random.random() / 3}"
        for n, load in enumerate(loads)
    ]
    (tmp_path / "stops.csv").write_text(
        "\n".join(["id,kind,load_t,lat,lon", "depot,depot,0,37.1,0.1", *rows, ""])
    )
    (tmp_path / "fleet.csv").write_text("id,count,capacity_t\nvan,8,6\n")
    table = problem(tmp_path / "other").table
    assert routing.plan(
        routing.read_problem(tmp_path, table), "search", iterations=30_000, threads=1
    ).complete


def test_recombining_finds_a_cheaper_type_and_can_go_on_from_it():
    network, _ = network_of(regional(3, 1))
    pool, route = Pool(), NumberedRoute(1, (1, 2, 3))  # under 6 t, in the large truck
    pool.add(route, cost := speeds_of(network, route)[0])
    better = recombine(network, pool, Outcome([route], 0, 2 * cost), Budget(60))
    assert better.routes == [route._replace(vehicle_type=0)]
    assert recombine(network, pool, better, Budget(60)) == better


def test_a_proof_that_runs_out_of_memory_returns_a_plan_and_a_bound(monkeypatch):
    day = regional(12, 1)
    best = routing.plan(day, "exact")
    monkeypatch.setattr(pricing, "MOST_LABELS", 30)
    plan = routing.plan(day, "exact", threads=1)
    assert (best.status, plan.status) == ("optimal", "feasible")
    assert 0 < plan.lower_bound_eur < best.total_eur <= plan.total_eur + 1e-9


def test_a_solver_that_overruns_is_killed_and_the_next_one_works():
    assert in_helper(Budget(0.1), time.sleep) is None  # it would sleep for as many seconds as the clock shows
    assert in_helper(Budget(60), min, 3.0) == 3.0


@pytest.mark.parametrize("method", ["search", "exact"])
def test_ctrl_c_returns_the_best_plan(ctrl_c, method):
    code = (
        "import json, routing; from benchmarks.problems import regional\n"
        f"print(json.dumps(routing.plan(regional(55, 1), '{method}', time_limit=50, "
        "progress=True).to_dict()))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        assert next(line for line in child.stderr if f"{method}: best" in line)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=60)
    plan = json.loads(out)
    assert (plan["status"], plan["unserved"], child.returncode) == ("feasible", [], 0)
    assert "Interrupted" in err
    assert method == "search" or plan["lower_bound_eur"] < plan["total_eur"]
