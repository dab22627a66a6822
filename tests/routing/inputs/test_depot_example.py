"""The made-up day of a depot: its rules bind, and its plan agrees with an audit."""

import dataclasses
import warnings
from math import inf

import pytest

import emissions
import routing


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return routing.write_example(tmp_path_factory.mktemp("depot"), case="depot")


@pytest.fixture(scope="module")
def problem(folder):
    return routing.read_problem(folder, emissions.cost_table(folder))


@pytest.fixture(scope="module")
def plan(problem):
    return routing.plan(problem, "search", iterations=2_000, threads=1)


@pytest.mark.parametrize("name", ["day", "day.xlsx"])
def test_the_dispatchers_routes_are_valid_and_nothing_is_unread(tmp_path, name):
    path = routing.write_example(tmp_path / name, case="depot")
    with warnings.catch_warnings(action="error", category=routing.ResultWarning):
        problem = routing.read_problem(path, emissions.cost_table(path))
        own = routing.check(problem, path / "routes.csv" if path.is_dir() else path)
    assert (own.complete, len(problem.stops), own.unverified_share) == (True, 61, 0)
    assert "made-up" in own.notes[0]


def test_an_audit_of_the_legs_gives_the_plans_co2e(folder, plan):
    audit = emissions.audit(plan.legs(), folder / "fleet.csv", folder / "settings.toml")
    assert plan.complete
    for name in ("co2e_ttw_kg", "co2e_wtw_kg"):
        assert audit.emissions[name] == pytest.approx(plan.emissions[name], rel=0.01)
    for item in ("fixed", "driver"):
        assert audit.costs_eur[item] == pytest.approx(plan.costs_eur[item])


def test_a_truck_makes_a_second_trip(plan):
    assert any("depot" in route.stops for route in plan.routes)


def test_a_route_needs_a_break(plan):
    assert any(route["breaks_h"] for route in plan.to_dict()["routes"])


def test_the_range_keeps_battery_trucks_from_the_hills(problem, plan):
    longest = max(plan.itineraries, key=lambda itinerary: itinerary.distance_km)
    route = plan.routes[plan.itineraries.index(longest)]
    on_batteries = [routing.Route("battery16", route.stops)]
    fleet = [vehicle._replace(range_km=inf) for vehicle in problem.fleet]
    unlimited = routing.check(dataclasses.replace(problem, fleet=fleet), on_batteries)
    assert "over_range" in [rule.code for rule in routing.check(problem, on_batteries).broken_rules]
    assert unlimited.total_eur < routing.check(problem, [route]).total_eur


def test_the_zone_keeps_out_a_diesel_that_would_be_cheaper(problem):
    centre = tuple(stop.id for stop in problem.stops if stop.vehicles)
    diesel, battery = (
        routing.check(problem, [routing.Route(name, centre)]) for name in ("diesel12", "battery16")
    )
    assert "vehicle_not_allowed" in [rule.code for rule in diesel.broken_rules]
    assert diesel.total_eur < battery.total_eur


@pytest.mark.parametrize("options", [{"case": "moon"}, {"case": "depot", "stops": 8}])
def test_a_case_that_there_is_not(tmp_path, options):
    with pytest.raises(routing.InputError):
        routing.write_example(tmp_path / "day", **options)
    assert not (tmp_path / "day").exists()
