import dataclasses
import json

import pytest

import routing
from routing import InputError, Route

from .folders import problem, write

SLOW = Route("van", ("a", "b", "c"), (50, 50, 50, 50))


def test_a_route_priced_by_hand(tmp_path):
    plan = routing.check(problem(tmp_path, tolls="from,to,eur\na,b,7\n"), [SLOW])
    # 205 km in 4.1 h, and 1.5 h of service; 50 km with 5 t, 50 with 3, 25 empty and 80 with 4.
    assert plan.costs_eur == pytest.approx({"driver": 100 + 56, "energy": 41, "noise": 7.2, "tolls": 7})
    assert plan.emissions == pytest.approx({"co2_kg": 123})
    assert (plan.status, plan.external_eur, plan.total_eur) == (
        "feasible",
        pytest.approx(7.2),
        pytest.approx(211.2),
    )
    assert plan.legs()["load_t"].tolist() == [5, 3, 0, 4]


@pytest.mark.parametrize(
    ("changes", "routes", "rule"),
    [
        ({"fleet": (",6,", ",4.5,")}, [SLOW], "load of 5 t is over the capacity of 4.5 t"),
        ({"fleet": (",8", ",5")}, [SLOW], "duration of 5.6 h is over the max_duration_h of 5"),
        ({"stops": ("3,,,", "3,,2,")}, [SLOW], "late at stop b: at 2.50 h, 0.5 h after"),
        ({"stops": ("0,,,", "0,,5,")}, [SLOW], "late at the depot"),
        ({"distances": ("a,50,0,50", "a,50,0,")}, [SLOW], "no road from a to b"),
        ({"speed_limits": "from,to,kmh\na,b,40\n"}, [SLOW], "over the speed limit of 40"),
        ({}, [dataclasses.replace(SLOW, speeds_kmh=(50, 60, 50, 50))], "60 km/h from a to b is not one of"),
        ({"fleet": (",6,", ",9,")}, [Route("van", ("a", "c", "b"))], "delivery to b follows the pickup at c"),
        (
            {"fleet": ("van,1", "van,2")},
            [Route("van", ("a", "b")), Route("van", ("c",))],
            "pickups and no delivery",
        ),
        ({}, [Route("van", ("a",)), Route("van", ("b", "c"))], "van drives 2 routes"),
        ({"fleet": ("van,1", "van,2")}, [SLOW, Route("van", ("a",))], "stop a is served 2 times"),
    ],
)
def test_each_broken_rule_is_named(tmp_path, changes, routes, rule):
    plan = routing.check(problem(tmp_path, **changes), routes)
    assert [rule in line for line in plan.broken_rules] == [True]
    assert json.dumps(plan.to_dict(), allow_nan=False)
    assert "What is wrong" in plan.to_html()


def test_what_cannot_be_priced_is_null_and_not_zero(tmp_path):
    plan = routing.check(problem(tmp_path), [dataclasses.replace(SLOW, speeds_kmh=(50, 60, 50, 50))])
    assert plan.to_dict()["total_eur"] is None


def test_only_the_shortest_leg_that_suffices_is_hurried(tmp_path):
    plan = routing.check(problem(tmp_path, fleet=(",8", ",5.4")), [Route("van", SLOW.stops)])
    assert plan.routes[0].speeds_kmh == (50, 50, 100, 50)


def test_a_vehicle_starts_late_waits_and_has_its_own_service_time(tmp_path):
    changes = {
        "fleet": "id,count,capacity_t,start_h\nvan,1,6,6:00\n",
        "stops": ("2,,,", "2,8:30,,"),
        "service_times": "id,van\na,1\n",
    }
    plan = routing.check(problem(tmp_path, **changes), [SLOW])
    assert plan.to_dict()["routes"][0]["arrivals"] == ["7:00", "10:30", "11:30", "13:36"]
    assert plan.costs_eur["driver"] == pytest.approx(100 + 76)
    assert "6:00, 8:30, 10:30" in repr(plan)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"routes": [{"vehicle": "vann", "stops": ["a"]}]}, "did you mean 'van'"),
        ({"routes": [{"vehicle": "van", "stops": ["depot", "a"]}]}, "leave it out"),
        ({"routes": [{"vehicle": "van", "stops": ["a"], "speeds_kmh": [50]}]}, "needs 2 speeds"),
        ({"routes": [{"vehicle": "van", "stops": ["a"], "speeds": [50, 50]}]}, "write speeds_kmh"),
        ({"format": 3, "routes": []}, "newer"),
        ({"stops": []}, "no list of routes"),
    ],
)
def test_a_malformed_plan_is_bad_input(tmp_path, plan, message):
    with pytest.raises(InputError, match=message):
        routing.check(problem(tmp_path), plan)


def test_a_problem_cannot_be_changed(tmp_path):
    read = problem(tmp_path)
    with pytest.raises(dataclasses.FrozenInstanceError):
        read.stops = ()
    with pytest.raises(ValueError, match="read-only"):
        read.km[0, 1] = 1


def test_exit_statuses_and_a_round_trip_through_json(run, tmp_path):
    folder = [write(tmp_path / "p"), "--table", "p/table.csv"]
    planned = run("routing", "plan", *folder, "--json", "-")
    (tmp_path / "plan.json").write_text(planned.out)
    checked = run("routing", "check", *folder, "plan.json", "--json", "-")
    assert (planned.status, checked.status) == (0, 0)
    assert (
        json.loads(checked.out)["total_eur"] == json.loads(planned.out)["total_eur"] == pytest.approx(204.2)
    )
    write(tmp_path / "p", fleet=(",6,", ",4.5,"))
    assert run("routing", "check", *folder, "plan.json").status == run("routing", "plan", *folder).status == 1
    assert run("routing", "check", *folder, "absent.json").status == 2
