"""The sample problems in ../shared: each gives its result, worked by hand, or names the rule that we lack."""

import json

import pytest


@pytest.fixture
def planned(run, shared):
    def plan(name):
        done = run("routing", "plan", shared / "inputs/plan" / name, "--json", "-", "--threads", 1)
        return json.loads(done.out), done.err

    return plan


@pytest.mark.parametrize(
    ("name", "unread"),
    [
        ("ignored-travel-times", {"distances": ["duration_min"]}),
        ("ignored-windows", {"stops": ["tw_start", "tw_end"]}),
        ("two-windows", {"stops": ["earliest2_h", "latest2_h"]}),
    ],
)
def test_a_column_that_is_not_planned_for_is_named(planned, name, unread):
    plan, warnings = planned(name)
    assert {table: names for table, names in plan["unread_columns"].items() if names} == unread
    assert warnings.count("Not read") == 1
    assert all(repr(column) in warnings for names in unread.values() for column in names)


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("ignored-allowed-vehicles", ["big b", "small a"]),
        ("ignored-pallets", ["rigid a", "rigid b"]),
        ("ignored-pickup", []),
        ("ignored-range", ["d a"]),
    ],
)
def test_a_column_of_a_drivers_day_decides_the_plan(planned, name, routes):
    plan, _ = planned(name)
    assert sorted(" ".join([route["vehicle"], *route["stops"]]) for route in plan["routes"]) == routes
    assert not any(plan["unread_columns"].values())


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("clock-without-colon", "0600 is 6:00"),
        ("late-start-cost", "a start_h of 13:40"),
        ("no-driver-break", "9 h in a day on route 1 (10.67 h)"),
        ("urban-90-kmh", "an area that is metropolitan"),
    ],
)
def test_a_doubtful_plan_has_its_warning(planned, name, warning):
    plan, warnings = planned(name)
    assert warning in warnings
    assert any(warning in note for note in plan["notes"])


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("deliver-and-collect", "deliveries come before its pickups"),
        ("late-start-infeasible", "a start_h of 8:40"),
        ("map-speed-rounded-down", "adding 39 to speeds_kmh"),
        ("second-trip", "no second trip"),
    ],
)
def test_an_infeasible_plan_names_our_rule(planned, name, reason):
    plan, _ = planned(name)
    assert reason in " ".join(plan["reasons"])


@pytest.mark.parametrize(
    "name",
    ["solomon-format/instance.txt", "vrplib-row-order/instance.vrp", "vrplib-wrapped-matrix/instance.vrp"],
)
def test_a_benchmark_file_costs_100(planned, name):
    plan, _ = planned(name)
    assert plan["total_eur"] == pytest.approx(100)


def test_a_blank_count_gives_one_route(planned):
    plan, _ = planned("no-count-limit")
    assert (plan["status"], len(plan["routes"])) == ("optimal", 1)
