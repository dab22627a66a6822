"""A dispatcher's own routes, as a table."""

import json
import pickle
import warnings

import pandas as pd
import pytest

import routing
from routing.inputs.routes import read_routes

from .. import folders

ANY_NUMBER = ("van,1,6,8", "van,,6,8\nlorry,1,9,8")


@pytest.fixture
def read(tmp_path):
    table = folders.FILES["table.csv"]
    table += table.split("\n", 1)[1].replace("van", "lorry")
    problem = folders.problem(tmp_path / "day", fleet=ANY_NUMBER, table=table)

    def routes_and_codes(text):
        (tmp_path / "own.csv").write_text(text)
        with warnings.catch_warnings(record=True, action="always") as caught:
            routes = read_routes(problem, tmp_path / "own.csv")
        return [f"{r.vehicle} {''.join(r.stops)}" for r in routes], [each.message.code for each in caught]

    return routes_and_codes


@pytest.mark.parametrize(
    ("text", "routes", "codes"),
    [
        ("vehicle,stop\nvan,b\nVan,A\nlorry,c", ["van ba", "lorry c"], []),
        (
            "Vehicle;Stop\nvan;depot\nvan;b\nvan;depot\n\nlorry;depot\nlorry;a\n;depot",
            ["van b", "lorry a"],
            [],
        ),
        ("vehicle,stop\nlorry,b\nvan,a\n\nlorry,c", ["lorry bc", "van a"], []),
        ("route,vehicle,stop\n1,van,b\n2,van,a\n1,van,c", ["van bc", "van a"], []),
        ("route,vehicle,stop\n1,van,b\n1,lorry,a", ["van b", "lorry a"], []),
        ("route,vehicle,stop\n1,van,b\n,,c\n2,van,a", ["van bc", "van a"], ["vehicle_above"]),
        ("vehicle,stop\nvan,b\nvan,depot\nvan,a", ["van b", "van a"], ["another_route"]),
        ("vehicle,stop\nvan,b\n\nvan,a", ["van ba"], ["one_route"]),
        ("route,vehicle,stop\nnorth,van,b\nNorth,van,a", ["van b", "van a"], ["alike_routes"]),
        ("route,vehicle,stop\nnorth.,van,b\nnorth,van,a", ["van b", "van a"], ["alike_routes"]),
        ("vehicle,stop\nvan,b\nlorry,", ["van b"], ["no_stop"]),
        ("vehicle,stop,driver\nvan,b,Ann", ["van b"], ["unread"]),
        ('{"routes": [{"vehicle": "van", "stops": ["b"]}]}', ["van b"], []),
    ],
)
def test_rows_become_routes(read, text, routes, codes):
    assert read(text) == (routes, codes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicle,stop\nvan,a\nlory,b", "row 3, column vehicle: 'lory' .* did you mean 'lorry'"),
        ("vehicle,stop\nvan,a\nvan,z", "row 3, column stop: 'z' is not a stop"),
        ("vehicle,stop\n,a", "row 2, column vehicle"),
        ("route,vehicle,stop\n1,van,a\n2,,b", "row 3, column vehicle"),
        ("LKW,Kunde\nvan,a", '(?s)columns.routes.*vehicle = "LKW"\nstop = "Kunde"'),
    ],
)
def test_a_fault_names_its_row(read, text, message):
    with pytest.raises(routing.InputError, match=message):
        read(text)


def test_its_own_headers_in_a_file_a_workbook_and_a_frame(run, tmp_path):
    settings = '[columns.routes]\nvehicle = "LKW"\nstop = "Kunde"\n[ignore]\nroutes = ["Fahrer"]'
    problem = pickle.loads(pickle.dumps(folders.problem(tmp_path / "day", settings=settings)))
    own = pd.DataFrame({"LKW": "van", "Kunde": ["a", "b", "c"], "Fahrer": "Ann"})
    own.to_csv("own.csv", index=False)
    own.to_excel("own.xlsx", index=False)
    expected = routing.check(problem, [routing.Route("van", ("a", "b", "c"))])
    for source in (own, own.to_dict("records"), own.to_dict("list"), "own.xlsx"):
        assert routing.check(problem, source).routes == expected.routes
    options = ["day", "--table", "day/table.csv", "--json", "-"]
    checked = run("routing", "check", *options, "own.csv")
    assert (json.loads(checked.out)["total_eur"], "Not read" in checked.err) == (expected.total_eur, False)
    started = run("routing", "plan", *options, "--start", "own.csv", "--method", "search", "--iterations", 1)
    assert json.loads(started.out)["total_eur"] <= expected.total_eur


@pytest.mark.parametrize(("count", "complete"), [("", True), (1, False)])
def test_a_blank_count_is_as_many_as_needed(tmp_path, count, complete):
    problem = folders.problem(tmp_path, fleet=("van,1", f"van,{count}"), settings="pickup_only_routes = true")
    own = pd.DataFrame({"route": [1, 2, 3], "vehicle": "van", "stop": ["a", "b", "c"]})
    assert routing.check(problem, own).complete == complete


def test_a_plans_departure_and_breaks_are_worked_out_anew(tmp_path):
    fleet = "id,count,capacity_t,break_after_h,break_h\nvan,1,6,3,0.5\n"
    stops = ("a,delivery,2,,,", "a,delivery,2,9,9,")
    problem = folders.problem(tmp_path, fleet=fleet, stops=stops, settings="flexible_start = true")
    route = {"vehicle": "van", "stops": ["a", "b", "c"], "speeds_kmh": [50] * 4}
    [checked] = routing.check(problem, [route | {"departure_h": 2, "breaks_h": []}]).to_dict()["routes"]
    assert checked["departure_h"] == pytest.approx(8)  # 50 km before 9:00
    assert len(checked["breaks_h"]) == 1  # 205 km take 4.1 h
