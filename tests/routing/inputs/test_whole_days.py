"""Reading second trips, several depots, open routes and working time, and the plans that use them."""

import tomllib

import pandas as pd
import pytest

import emissions
import routing
from routing.inputs.routes import read_routes

from .. import folders

STOPS = "id,kind,load_t\nhub,depot,0\nYard,depot,0\na,delivery,2\nb,delivery,3\n"
SQUARE = "id,hub,Yard,a,b\nhub,0,11,7,13\nYard,12,0,14,8\na,7,14,0,11\nb,13,9,11,0\n"


def with_fleet(folder, columns, cells, **changes):
    return folders.problem(folder, fleet=f"id,count,capacity_t,{columns}\nvan,1,6,{cells}\n", **changes)


def codes(problem):
    return {note.code for note in problem.notes}


def test_the_columns_are_read_in_their_units(tmp_path):
    columns = "max_trips,reload_min,Depot,returns,break_after_work_h,break_h"
    problem = with_fleet(tmp_path, columns, "3,30,DEPOT,No,6,0:45")
    (van,) = problem.fleet
    assert (van.max_trips, van.reload_h, van.depot, van.returns) == (3, 0.5, "depot", False)
    assert (van.break_after_work_h, van.break_h, codes(problem)) == (6, 0.75, {"default_settings"})


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Depot", "Leeds"), ("returns", "14"), ("max_trips", "0"), ("max_trips", "many"), ("reload_h", "crane")],
)
def test_a_column_that_means_something_else_stays_unread_and_is_named(tmp_path, header, cell):
    problem = with_fleet(tmp_path, header, cell)
    assert problem.fleet == (routing.problem.VehicleType("van", 1, 6),)
    assert problem.unread["unread_columns"]["fleet"] == [header]


@pytest.mark.parametrize(
    ("columns", "cells", "changes", "message"),
    [
        ("break_after_work_h", "6", {}, "a break needs break_h too"),
        ("depot", "yrd", {"stops": STOPS, "distances": SQUARE}, "'yrd' is not one of the depots"),
        ("tags", "", {"settings": '[defaults.fleet]\nreturns = "later"'}, "neither yes nor no"),
    ],
)
def test_a_fault_has_its_message(tmp_path, columns, cells, changes, message):
    with pytest.raises(routing.InputError, match=message):
        with_fleet(tmp_path, columns, cells, **changes)


@pytest.mark.parametrize(
    ("columns", "cells", "code"),
    [
        ("max_trips", "2", "no_reload_time"),
        ("reload_h", "0.5", "unused_reload_time"),
        ("max_trips,reload_h", "2,30", "like_minutes"),
        ("break_after_work_h,break_h", "360,0.5", "like_minutes"),
    ],
)
def test_a_doubtful_cell_gets_a_warning(tmp_path, columns, cells, code):
    assert code in codes(with_fleet(tmp_path, columns, cells))


def test_the_working_day_fills_only_blank_cells(tmp_path):
    settings = 'driver_rules = "eu-working-day"\n[defaults.fleet]\nreturns = false\ndepot = "depot"'
    (van,) = with_fleet(tmp_path, "break_h", "1", settings=settings).fleet
    assert (van.break_h, van.break_after_h, van.max_driving_h) == (1, 4.5, 9)
    assert (van.break_after_work_h, van.max_duration_h, van.returns) == (6, 13, False)


@pytest.mark.parametrize(
    ("settings", "ids", "last_row_km"),
    [("", "hub a b Yard", [12, 14, 8, 0]), ('depot = "Yard"', "Yard a b hub", [11, 7, 13, 0])],
)
def test_the_other_depots_follow_the_customers(tmp_path, settings, ids, last_row_km):
    problem = with_fleet(tmp_path, "depot", "yard", stops=STOPS, distances=SQUARE, settings=settings)
    assert [stop.id for stop in problem.stops] == ids.split()
    assert (problem.km[-1].tolist(), problem.fleet[0].depot) == (last_row_km, "Yard")
    assert "'hub'" in next(note for note in problem.notes if note.code == "unused_depot")


def test_an_array_has_the_depots_of_the_settings_first(tmp_path):
    problem = routing.make_problem(
        [{"id": "a", "load_t": 1}],
        [{"id": "van", "count": None, "capacity_t": 6, "depot": "south", "returns": False}],
        folders.write(tmp_path) / "table.csv",
        distances=[[0, 1, 2], [3, 0, 4], [5, 6, 0]],
        settings={"depots": {"north": {"earliest_h": 5}, "south": {"earliest_h": 6}}},
    )
    assert [(stop.id, stop.earliest_h) for stop in problem.stops] == [("north", 5), ("a", 0), ("south", 6)]
    assert problem.km.tolist() == [[0, 2, 1], [5, 0, 6], [3, 4, 0]]
    assert (problem.fleet[0].number, problem.fleet[0].returns) == (1, False)


def test_inspect_knows_the_columns(tmp_path):
    folders.write(tmp_path / "day", fleet="id,count,capacity_t,Max trips,Reload (min)\nvan,1,6,2,30\n")
    routing.inspect(tmp_path / "day", out=tmp_path / "draft.toml")
    columns = tomllib.loads((tmp_path / "draft.toml").read_text())["columns"]["fleet"]
    assert (columns["max_trips"], columns["reload_min"]) == ("Max trips", "Reload (min)")


@pytest.mark.parametrize(
    ("header", "settings"), [("depot", {}), ("Base", {"columns": {"fleet": {"depot": "Base"}}})]
)
def test_an_audit_accepts_the_columns_and_still_groups_by_depot(header, settings):
    truck = {"id": "t", "segment": "18 t", "euro": "VI", "capacity_t": 9}
    fleet = pd.DataFrame([{**truck, header: "Leeds", "max_trips": 2, "returns": "no"}])
    trips = pd.DataFrame([{"vehicle": "t", "distance_km": 10, "load_t": 1, "speed_kmh": 50}])
    result = emissions.audit(
        trips, fleet, {"driver_rules": "eu-working-day", **settings}, by="depot"
    ).to_dict()
    assert result["unread_columns"]["fleet"] == []
    assert "Leeds" in str(result["groups"])


@pytest.mark.parametrize(
    ("cells", "route", "message"),
    [
        ("1,yes", {"stops": ["a", "depot", "b"]}, "give van a max_trips over 1"),
        ("2,yes", {"stops": ["a", "depot"]}, "starts or ends with the depot"),
        ("3,yes", {"stops": ["a", "depot", "depot", "b"]}, "a trip with no stop"),
        ("2,yes", {"stops": ["a", "depot", "b"], "speeds_kmh": [50] * 3}, "needs 4 speeds"),
        ("1,no", {"stops": ["a", "b"], "speeds_kmh": [50] * 3}, "needs 2 speeds, one for each stop"),
    ],
)
def test_a_route_that_is_no_day_is_refused(tmp_path, cells, route, message):
    with pytest.raises(routing.InputError, match=message):
        read_routes(with_fleet(tmp_path, "max_trips,returns", cells), [{"vehicle": "van", **route}])


def test_a_list_reloads_while_the_vehicle_has_trips_to_spare(tmp_path):
    visits = pd.DataFrame(
        {"vehicle": "van", "stop": ["depot", "a", "depot", "depot", "b", "depot", "c", "depot"]}
    )
    problem = with_fleet(tmp_path, "max_trips,reload_h", "2,0")
    with pytest.warns(emissions.ResultWarning, match="'c' starts another route.*max_trips"):
        assert [route.stops for route in read_routes(problem, visits)] == [("a", "depot", "b"), ("c",)]


def test_a_list_that_ends_elsewhere_than_the_fleet_says_gets_a_warning(tmp_path):
    problem = with_fleet(tmp_path, "returns", "no", stops=STOPS, distances=SQUARE)
    with pytest.warns(emissions.ResultWarning) as caught:
        routes = read_routes(problem, pd.DataFrame({"vehicle": "van", "stop": ["a", "Yard"]}))
    said = " ".join(str(warning.message) for warning in caught)
    assert [route.stops for route in routes] == [("a",)]
    assert "not the vehicle's own depot" in said
    assert "returns = no" in said


def test_a_second_trip_does_not_pay_a_second_day(shared):
    folder = shared / "inputs/orders/second-trip-priced-as-a-day"
    settings = tomllib.loads((folder / "settings.toml").read_text())
    settings["defaults"]["fleet"]["max_trips"] = 2
    problem = routing.read_problem(folder, emissions.cost_table(folder, settings), settings)
    assert routing.check(problem, folder / "routes.csv").total_eur == pytest.approx(172.73, abs=0.005)


@pytest.mark.parametrize(
    ("cells", "stops", "legs", "version"),
    [("2,yes", ("a", "b"), 3, 1), ("2,yes", ("a", "depot", "b"), 4, 2), ("1,no", ("a", "b"), 2, 2)],
)
def test_only_a_plan_with_a_reload_or_an_open_route_is_of_format_2(tmp_path, cells, stops, legs, version):
    problem = with_fleet(tmp_path, "max_trips,returns", cells)
    route = routing.Route("van", stops, (50,) * legs)
    written = routing.check(problem, [route]).to_dict()
    assert (written["format"], read_routes(problem, written)) == (version, [route])
