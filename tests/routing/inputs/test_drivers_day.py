"""Reading the columns, the road times and the settings of a driver's day."""

import io
import warnings
from math import inf

import numpy as np
import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables import read_cost_table

from .. import folders

STOPS = "id,kind,load_t,{}\ndepot,depot,0,{}\na,delivery,2,{}\nb,delivery,3,{}\nc,pickup,4,{}\n"
KM = np.array([[0, 50, 100, 80], [50, 0, 50, 70], [100, 50, 0, 25], [80, 70, 25, 0]])
IDS = ["depot", "a", "b", "c"]
ROADS = pd.DataFrame(
    [(start, end, KM[i, j], KM[i, j] * 1.2) for i, start in enumerate(IDS) for j, end in enumerate(IDS)],
    columns=["from", "to", "distance_km", "duration_min"],
)  # all at 50 km/h


def fleet(headers, cells):
    return f"id,count,capacity_t,{headers}\nvan,1,6,{cells}\n"


def square(cells, corner="id"):
    return pd.DataFrame(cells, pd.Index(IDS, name=corner), IDS).to_csv()


def codes(problem):
    return {note.code for note in problem.notes} - {"default_settings"}


def refusal(tmp_path, **changes):
    with pytest.raises(routing.InputError) as caught:
        folders.problem(tmp_path, **changes)
    return caught.value


def allowed(cell, ids=("small", "big", "e|1"), tags=("lez", "", "LEZ; quiet")):
    stops = {"id": ["d", "a"], "kind": ["depot", "delivery"], "load_t": [0, 1], "vehicles": ["", cell]}
    trucks = {"id": ids, "count": [1] * 3, "capacity_t": [5] * 3, "tags": tags}
    rows = pd.DataFrame({"vehicle": ids}).assign(speed_kmh=50, item="energy", per="km", value=1, unit="EUR")
    return routing.make_problem(stops, trucks, read_cost_table(rows), distances=[[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("cell", "ids"),
    [
        ("", ()),
        ("BIG", ("big",)),
        ("Lez", ("small", "e|1")),
        (" quiet | big ;", ("big", "e|1")),
        ("e|1|small", ("small", "e|1")),
        ("lez;big", ()),
        (["big", "small"], ("small", "big")),
    ],
)
def test_ids_and_tags_become_ids(cell, ids):
    assert allowed(cell).stops[1].vehicles == ids


def test_a_word_with_two_meanings_takes_both_and_says_so():
    problem = allowed("big", tags=("big", "", ""))
    assert (problem.stops[1].vehicles, codes(problem)) == (("small", "big"), {"id_and_tag"})


@pytest.mark.parametrize(
    ("cell", "ids", "message"),
    [
        ("smal", ("small", "b", "c"), "row 2, column vehicles: .* did you mean 'small'"),
        ("a, b", ("a", "b", "c"), r"put ; or \| between"),
        ("VAN", ("van", "Van", "c"), "could be any of 'van', 'Van'"),
    ],
)
def test_a_word_that_names_no_one_vehicle_is_refused(cell, ids, message):
    with pytest.raises(routing.InputError, match=message):
        allowed(cell, ids)


@pytest.mark.parametrize(
    ("changes", "code", "row"),
    [
        ({"stops": STOPS.format("pickup_t", 1, "", "", "")}, "depot_load", 2),
        ({"stops": STOPS.format("pallets", 1, "", "", "")}, "depot_load", 2),
        ({"stops": STOPS.format("pickup_t", "", "", "", 1)}, "pickup_twice", 5),
        ({"stops": STOPS.format("vehicles", "van", "", "", "")}, "depot_vehicles", 2),
        ({"fleet": fleet("break_after_h", 4)}, "half_a_break", 2),
        ({"fleet": fleet("break_after_h,break_min", ",45")}, "half_a_break", 2),
        ({"fleet": fleet("start_h,end_h", "9:00,5:00")}, "shift_reversed", 2),
    ],
)
def test_a_fault_names_its_row(tmp_path, changes, code, row):
    fault = refusal(tmp_path, **changes).faults[0]
    assert (fault.code, f"row {row}," in fault) == (code, True)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"stops": STOPS.format("pallets", "", 2, "", "")}, "no_capacity"),
        ({"stops": STOPS.format("volume_m3", "", 2, "", "")}, "no_capacity"),
        ({"fleet": fleet("capacity_pallets", 12)}, "unused_capacity"),
        ({"fleet": fleet("break_after_h,break_h", "4.5,45")}, "like_minutes"),
        (
            {"fleet": fleet("end_h", 5), "stops": STOPS.format("earliest_h", 6, "", "", "")},
            "shift_before_opening",
        ),
        ({"durations": square(KM * 1.2)}, "like_minutes"),
        ({"durations": square(KM * 72)}, "like_seconds"),
        ({"durations": square(KM / 50, "duration_min")}, "too_fast"),
        ({"durations": square(np.where(KM == 25, 30, KM / 50))}, "odd_road_speed"),
        ({"durations": square(np.where(KM == 25, np.nan, KM / 50))}, "blank_durations"),
    ],
)
def test_a_doubt_is_a_warning_and_a_note(tmp_path, changes, code):
    with pytest.warns(routing.ResultWarning) as caught:
        problem = folders.problem(tmp_path, **changes)
    assert codes(problem) == {warning.message.code for warning in caught} == {code}


def test_the_eu_fills_only_what_the_fleet_leaves_blank(tmp_path):
    problem = folders.problem(
        tmp_path, fleet=fleet("break_min,end_h", "60,17:30"), settings='driver_rules = "eu"'
    )
    van = problem.fleet[0]
    assert (van.break_after_h, van.break_h, van.max_driving_h, van.end_h, van.range_km) == (
        4.5,
        1,
        9,
        17.5,
        inf,
    )
    assert any("break_after_h = 4.5, max_driving_h = 9" in note for note in problem.notes)
    assert problem.clock_times


def test_defaults_are_for_the_stops_that_can_have_them(tmp_path):
    settings = (
        '[defaults.stops]\npickup_kg = 200\npallets = 2\nvehicles = "van"\n[defaults.fleet]\nrange_mi = 100'
    )
    problem = folders.problem(tmp_path, settings=settings)
    assert [(stop.pickup_t, stop.pallets) for stop in problem.stops] == [(0, 0), (0.2, 2), (0.2, 2), (0, 2)]
    assert problem.fleet[0].range_km == pytest.approx(160.9344)


@pytest.mark.parametrize(
    "durations",
    [
        square(KM / 50),
        square(KM / 50, "duration"),
        square(KM * 1.2, "duration_min"),
        square(KM * 1.2, "Fahrzeit (Minuten)"),
        square(KM * 72, "time [s]"),
        square([[f"{int(km * 1.2) // 60}:{int(km * 1.2) % 60:02}" for km in row] for row in KM]),
        square(np.where(np.tri(4), KM / 50, np.nan)),
        ROADS.drop(columns="distance_km").to_csv(index=False) + "a,elsewhere,5\n",
    ],
)
def test_road_times_in_any_form(tmp_path, durations):
    problem = folders.problem(tmp_path, durations=durations)
    assert (problem.duration_h, codes(problem)) == (pytest.approx(KM / 50), set())


@pytest.mark.parametrize("corner", ["km", "distance", "duration (days)", "km/h"])
def test_a_corner_that_is_no_time_is_refused(tmp_path, corner):
    assert refusal(tmp_path, durations=square(KM / 50, corner)).has("unknown_unit")


def test_one_list_gives_road_times_once_it_is_asked_to(tmp_path):
    both = ROADS.to_csv(index=False)
    problem = folders.problem(tmp_path, distances=both)
    assert problem.duration_h is None
    assert any('durations = "distances.csv" under [files]' in note for note in problem.notes)
    problem = folders.problem(tmp_path, distances=both, settings='[files]\ndurations = "distances.csv"')
    tables = [pd.read_csv(tmp_path / f"{name}.csv") for name in ("stops", "fleet", "table")]
    for each in (problem, routing.make_problem(*tables, distances=ROADS, durations=ROADS)):
        assert (each.km, each.duration_h, codes(each)) == (pytest.approx(KM), pytest.approx(KM / 50), set())


def test_road_times_from_a_sheet_and_from_an_array(tmp_path):
    tables = {
        name: pd.read_csv(io.StringIO(folders.FILES[f"{name}.csv"])) for name in ("stops", "fleet", "table")
    }
    costs = tables.pop("table")
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        for name, frame in (tables | {"distances": ROADS.rename(columns={"duration_min": "Zeit"})}).items():
            frame.to_excel(book, sheet_name=name, index=False)
    settings = {"sheets": {"durations": "distances"}, "columns": {"durations": {"duration_min": "Zeit"}}}
    for problem in (
        routing.read_problem(tmp_path / "day.xlsx", costs, settings),
        routing.make_problem(
            *tables.values(), costs, distances=KM, durations=KM * 1.2 * emissions.ureg.minute
        ),
    ):
        assert (problem.duration_h, codes(problem)) == (pytest.approx(KM / 50), set())


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"stops": STOPS.format("pallets", "", "EUR", "CHEP", "")}, 'stops = ["pallets"]'),
        ({"stops": STOPS.format("vehicles", "", 2, 1, "")}, 'stops = ["vehicles"]'),
        ({"fleet": fleet("break_h", 0.5)}, 'fleet = ["break_h"]'),
        ({"durations": "id,unloading\na,0.5\n"}, 'files = ["durations.csv"]'),
    ],
)
def test_one_of_our_names_with_another_meaning_can_be_ignored(tmp_path, changes, line):
    assert f"{line} under [ignore]" in str(refusal(tmp_path, **changes))
    assert codes(folders.problem(tmp_path, **changes, settings=f"[ignore]\n{line}")) == set()


@pytest.mark.parametrize(
    ("table", "header", "ours"),
    [
        ("stops", "Volume", "# volume_m3"),
        ("stops", "Volumen (m³)", "volume_m3"),
        ("stops", "Paletten", "pallets"),
        ("stops", "Leergut (kg)", "pickup_kg"),
        ("stops", "vehicle", "# vehicles"),
        ("fleet", "Reichweite (km)", "range_km"),
        ("fleet", "Palettenstellplätze", "capacity_pallets"),
        ("fleet", "Pause (min)", "break_min"),
        ("fleet", "Fin de service (h)", "end_h"),
    ],
)
def test_a_header_that_is_only_like_ours_is_unread_and_guessed(tmp_path, table, header, ours):
    text = STOPS.format(header, "", 2, 1, "") if table == "stops" else fleet(header, 30)
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = folders.problem(tmp_path, **{table: text})
    assert problem.unread["unread_columns"][table] == [header]
    assert f'\n{ours} = "{header}"' in str(caught[0].message)


@pytest.mark.parametrize(
    ("settings", "slowest"), [("", 10), ("speeds_kmh = [30, 60]", 30), ('[ignore]\nfiles = ["dur*"]', 30)]
)
def test_a_table_for_road_times_reaches_down_to_a_towns_speeds(run, tmp_path, settings, slowest):
    truck = fleet("segment,euro", "12 t,VI")
    folder = folders.write(tmp_path / "day", fleet=truck, durations=square(KM / 50), settings=settings)
    run("emissions", "table", folder, "--out", "built.csv")
    for table in (emissions.cost_table(folder), read_cost_table("built.csv")):
        assert table["speed_kmh"].min() == slowest
    route = '{"routes": [{"vehicle": "van", "stops": ["a", "b", "c"], "speeds_kmh": [10, 30, 30, 30]}]}'
    (tmp_path / "slow.json").write_text(route)
    assert run("routing", "check", folder, "slow.json").status == (0 if slowest == 10 else 1)


def test_every_shared_day_is_read_with_nothing_left_over(shared):
    days = sorted((shared / "cases").glob("day-*"))
    assert days
    for day in days:
        problem = routing.read_problem(day, day / "table.csv")
        assert (codes(problem), problem.duration_h is not None) == (set(), (day / "durations.csv").exists())
