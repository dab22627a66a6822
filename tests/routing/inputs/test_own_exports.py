"""Problem folders as their owners have them, and the account of what was not read."""

import json
import tomllib

import pandas as pd
import pytest

import emissions
import routing
from routing import InputError, ResultWarning

from ..folders import FILES, problem, write

ORDERS = """Order,Latitude,Longitude,Weight (kg),From,To,Unloading (min),Remarks
A-1,50.88,4.70,1200,0800,1100,20,side door
HUB,50.85,4.35,0,0600,1800,0,
A-2,51.03,4.48,2100,0930,1500,30,
"""
NO_KIND = "id,load_t\na,2\ndepot,\nb,3\nc,1\n"
WINDOW = "id,kind,load_t,earliest_h,latest_h\ndepot,depot,0,,\na,delivery,1,{},{}\n"
ONE_ROAD = "id,depot,a\ndepot,0,50\na,50,0\n"
OWN_FLEET = "id,count,capacity_t,max_duration_h,start_h,segment,euro,fixed_eur_per_day,Plate\n"
OWN_FLEET += "van,1,6,8,0,12 t,VI,50,X-1\n"


def unread_warnings(caught):
    return [w.message.args[0] for w in caught if getattr(w.message.args[0], "code", "") == "unread"]


def pasted_lines(messages):
    """The settings that messages offer, by section."""
    sections = {}
    for paragraph in "\n".join(line.strip() for line in messages.splitlines()).split("\n\n"):
        if paragraph.startswith("["):
            sections |= tomllib.loads(paragraph)
    return sections


def as_toml(settings):
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items() if not isinstance(value, dict)]

    def add(name, section):
        for key, value in section.items():
            if isinstance(value, dict):
                add(f"{name}.{key}", value)
            else:
                lines.append(f"{name}.{key} = {json.dumps(value)}")

    for name, section in settings.items():
        if isinstance(section, dict):
            add(name, section)
    return "\n".join(lines)


def follow_the_messages(run, folder, depot):
    """Paste what is offered, but for [ignore], until a plan comes. Only the depot's id is ours."""
    settings = {}
    for _ in range(4):
        done = run("routing", "plan", folder, "--json", "-")
        if done.status == 0:
            return json.loads(done.out), done.err
        settings |= pasted_lines(done.err)
        settings.pop("ignore", None)
        if 'depot = "' in done.err:
            settings["depot"] = depot
        (folder / "settings.toml").write_text(as_toml(settings))
    pytest.fail(done.err)


def test_the_messages_lead_from_an_order_list_to_a_plan(run, tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    assert pasted_lines(run("routing", "plan", "orders.csv").err) == {"files": {"stops": "orders.csv"}}
    plan, _ = follow_the_messages(run, tmp_path, "HUB")
    assert plan["unread_columns"] == {"stops": ["Remarks"], "fleet": []}
    read = routing.read_problem(tmp_path, emissions.cost_table(tmp_path))
    assert [stop[:5] for stop in read.stops] == [
        ("HUB", "depot", 0, 6, 18),
        ("A-1", "delivery", 1.2, 8, 11),
        ("A-2", "delivery", 2.1, 9.5, 15),
    ]
    assert read.service_h[0] == pytest.approx([0, 1 / 3, 0.5])


def test_the_shared_order_list(run, tmp_path, shared):
    (tmp_path / "orders.csv").write_bytes((shared / "inputs/exports/orders.csv").read_bytes())
    plan, warnings = follow_the_messages(run, tmp_path, "DEPOT")
    assert plan["unread_columns"]["stops"] == ["Remarks"]
    assert "'Remarks'" in warnings
    assert {route["departure_h"] for route in plan["routes"]} == {6}
    stops = routing.read_problem(tmp_path, emissions.cost_table(tmp_path)).stops
    assert [stop.kind for stop in stops].count("delivery") == 4
    assert sum(stop.load_t for stop in stops) == pytest.approx(8.25)


def test_all_that_is_unread_is_in_one_warning_the_notes_the_report_and_the_json(run, tmp_path):
    stops = FILES["stops.csv"].replace("\n", ",<b>\n")
    folder = write(tmp_path / "p", stops=stops, fleet=OWN_FLEET, drivers="name\nAnn\n")
    (folder / "table.csv").unlink()
    for _ in range(2):  # the second run finds the outputs of the first
        done = run("routing", "plan", "p", "--json", "p/plan.json", "--report", "p/plan.html")
    plan = json.loads((folder / "plan.json").read_text())
    assert plan["unread_columns"] == {"stops": ["<b>"], "fleet": ["Plate"], "distances": []}
    assert (plan["unread_files"], plan["unread_sheets"]) == (["drivers.csv"], [])
    assert done.err.count("Not read") == 1
    (note,) = [note for note in plan["notes"] if "Plate" in note]
    assert "'<b>'" in note
    assert "drivers.csv" in note
    page = (folder / "plan.html").read_text()
    assert "<mark>Not read" in page
    assert "&lt;b&gt;" in page

    (folder / "settings.toml").write_text(as_toml(pasted_lines(done.err)))
    again = run("routing", "check", "p", "p/plan.json", "--report", "p/plan.html")
    assert again.status == 0
    assert "Not read" not in again.err + again.out


def test_a_cost_table_names_what_neither_command_reads(tmp_path):
    write(tmp_path, fleet=OWN_FLEET)
    for source in (tmp_path, tmp_path / "fleet.csv"):
        with pytest.warns(ResultWarning) as caught:
            table = emissions.cost_table(source)
        (warning,) = unread_warnings(caught)
        assert "column 'Plate' of" in warning
    assert "Plate" in str(table.attrs["notes"])
    plan = routing.plan(routing.read_problem(tmp_path, emissions.cost_table(tmp_path)), threads=1)
    assert sum("Plate" in note for note in plan.notes) == 1


def test_a_workbook_with_its_own_sheets_and_headers(run, tmp_path):
    sheets = {
        "Orders": pd.DataFrame({"No": ["D", "a"], "kg": [0, 1500], "lat": [50, 50.1], "lon": 8}),
        "Trucks": pd.DataFrame({"Type": ["rigid"], "Payload": 8, "segment": "18 t"}),
        "Notes": pd.DataFrame({"text": ["call first"]}),
    }
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    settings = {
        "depot": "D",
        "sheets": {"stops": "Orders", "fleet": "Trucks"},
        "columns": {"stops": {"id": "No", "load_kg": "kg"}, "fleet": {"id": "Type", "capacity_t": "Payload"}},
        "defaults": {"fleet": {"count": 1, "euro": "VI"}},
    }
    (tmp_path / "s.toml").write_text(as_toml(settings))
    done = run("routing", "plan", "day.xlsx", "--settings", "s.toml", "--json", "-")
    plan = json.loads(done.out)
    assert plan["unread_sheets"] == ["Notes"]
    assert done.err.count("Not read") == 1
    assert [(route["vehicle"], route["stops"]) for route in plan["routes"]] == [("rigid", ["a"])]


def test_the_setting_depot_stands_for_the_column_kind(tmp_path):
    settings = 'depot = "Depot"\n[defaults.stops]\nload_t = 4\nservice_min = 30\n'
    read = problem(tmp_path, stops=NO_KIND.replace("c,1", "c,"), settings=settings)
    assert [stop[:3] for stop in read.stops] == [
        ("depot", "depot", 0),
        ("a", "delivery", 2),
        ("b", "delivery", 3),
        ("c", "delivery", 4),
    ]
    assert read.service_h.tolist() == [[0, 0.5, 0.5, 0.5]]
    some = "id,kind,load_t\na,,2\ndepot,,\nb,,3\nc,pickup,1\n"
    read = problem(tmp_path, stops=some, settings='depot = "depot"')
    assert [stop.kind for stop in read.stops] == ["depot", "delivery", "delivery", "pickup"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stops": NO_KIND}, 'column kind is missing.*depot = "ID"'),
        ({"stops": NO_KIND, "settings": 'depot = "depto"'}, "no row has that id.*did you mean 'depot'"),
        ({"stops": NO_KIND, "settings": 'depot = "a"'}, "row 2, column load_t: the depot has no load"),
        ({"settings": 'depot = "a"'}, "column kind: 'delivery' contradicts the setting"),
        ({"distances": ("id,", "minutes,")}, "'minutes' names a unit or a quantity"),
    ],
)
def test_each_refusal_names_its_repair(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        problem(tmp_path, **changes)


@pytest.mark.parametrize(
    ("cells", "hours", "code"),
    [
        (("0900", "1330"), (9, 13.5), "clock_without_colon"),
        (("8:00", "45:00"), (8, 45), "hours_or_minutes"),
        (("2025-03-31 22:00", "2025-04-01 01:30"), (22, 25.5), "dated_time"),
    ],
)
def test_a_window_is_a_time_of_day(tmp_path, cells, hours, code):
    with pytest.warns(ResultWarning, match="row 3"):
        read = problem(tmp_path, stops=WINDOW.format(*cells), distances=ONE_ROAD)
    assert read.stops[1][3:5] == hours
    assert read.clock_times
    assert code in [getattr(note, "code", "") for note in read.notes]


def test_a_blank_count_is_no_limit(tmp_path):
    # No two of the loads, 2, 3 and 3 t, fit a van of 3 t.
    read = problem(tmp_path, stops=("pickup,4", "delivery,3"), fleet=("van,1,6", "van,,3"))
    plan = routing.plan(read, threads=1)
    assert (plan.status, len(plan.routes)) == ("optimal", 3)
    assert any("no count for van" in note for note in plan.notes)


def test_a_corner_sets_the_unit_of_a_square(tmp_path):
    # 27 nautical miles are 50.004 km. 14 m/s are 50.4 km/h, which allow the level of 50.
    read = problem(
        tmp_path,
        stops=WINDOW.format("", ""),
        distances="distance_nmi,depot,a\ndepot,0,27\na,27,0\n",
        speed_limits="limit (m/s),depot,a\ndepot,,14\na,14,\n",
    )
    plan = routing.plan(read, threads=1)
    assert plan.distance_km == pytest.approx(100.008)
    assert plan.routes[0].speeds_kmh == (50, 50)


def test_an_ignored_column_of_service_times_is_no_fault(tmp_path):
    read = problem(
        tmp_path, service_times="id,van,Who\na,2,Ann\n", settings='[ignore]\nservice_times = ["Who"]'
    )
    assert read.service_h.tolist() == [[0, 2, 0.5, 0.5]]


def test_a_vehicle_is_found_in_the_cost_table_in_any_letter_case(tmp_path):
    routes = [{"vehicle": "van", "stops": ["a", "b", "c"], "speeds_kmh": [50] * 4}]
    plan = routing.check(problem(tmp_path, fleet=("van,", "Van,")), routes)
    assert plan.routes[0].vehicle == "Van"
    assert plan.costs_eur["energy"] == pytest.approx((50 + 50 + 25 + 80) * 0.2)


def test_a_list_of_roads_under_its_own_name_and_headers(tmp_path):
    settings = """[files]
distances = "roads.csv"
[columns.distances]
from = "Von"
to = "Nach"
distance_m = "Weg"
"""
    roads = "Von;Nach;Weg;Zeit\ndepot;a;12000;9\na;depot;13000;9\n"
    read = problem(tmp_path, stops=WINDOW.format("", ""), roads=roads, settings=settings)
    assert (read.km[0, 1], read.km[1, 0]) == (12, 13)
    found = routing.frontier(read, threads=1).to_dict()
    assert found["unread_columns"]["distances"] == ["Zeit"]
    assert found["unread_files"] == ["distances.csv"]


@pytest.mark.parametrize("command", [("routing", "plan", "--legs"), ("emissions", "table", "--out")])
def test_a_file_that_the_settings_name_is_never_replaced(run, tmp_path, command):
    write(tmp_path, orders=FILES["stops.csv"], fleet=OWN_FLEET, settings='[files]\nstops = "orders.csv"')
    program, name, flag = command
    assert run(program, name, ".", flag, "orders.csv").status == 2
    assert (tmp_path / "orders.csv").read_text() == FILES["stops.csv"]
