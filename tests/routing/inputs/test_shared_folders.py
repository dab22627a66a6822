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
        ("second-trip", "a max_trips of 2"),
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


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("zero-for-no-road", ["different places is 0 on 6 roads", "all to or from stop C"]),
        ("big-number-for-no-road", ["999999 m looks like a mark", "all to or from stop C"]),
        ("stray-geocode", ["far from the other stops, for X (1,1"]),
        ("swapped-outside-europe", ["Antarctica", "swapped"]),
        ("no-unloading-time", ["take no time at any stop"]),
        ("day-too-long", ["route 1 (18.62 h)", "max_duration_h of 13", "6 h without a break"]),
        ("night-shift-open-depot", ["max_duration_h of 13", "write 25:00 for 1:00"]),
        ("three-days-of-orders", ["route 1 (45.5", "windows on 3 days"]),
    ],
)
def test_what_a_dispatcher_would_notice_is_warned_of(run, shared, name, phrases):
    done = run("routing", "plan", shared / "inputs/orders" / name, "--method", "search", "--iterations", 200)
    said = " ".join(done.err.split())
    assert [phrase for phrase in phrases if phrase not in said] == []


def test_an_unlimited_fleet_is_not_too_small(run, shared):
    folder = shared / "inputs/orders/unlimited-fleet-called-too-small"
    (reason,) = json.loads(run("routing", "plan", folder, "--json", "-", "--threads", 1).out)["reasons"]
    assert "9 + 5 t" in reason


def test_a_blank_count_gives_one_route(planned):
    plan, _ = planned("no-count-limit")
    assert (plan["status"], len(plan["routes"])) == ("optimal", 1)
