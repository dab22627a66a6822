"""Windows and coordinates in one cell, and times that are put on the clock of the depot's day."""

import warnings
from math import inf

import pandas as pd
import pytest

import routing
from coefficient_tables import read_cost_table

COSTS = pd.DataFrame({"vehicle": ["van"]}).assign(speed_kmh=50, item="energy", per="km", value=1, unit="EUR")
SIX_UTC_S = 1_760_421_600  # 2025-10-14 06:00


def read(folder, columns, shift=None, settings=""):
    """A depot and one stop with these columns, and one van with this shift."""
    stops = {"id": ["D", "A"], "kind": ["depot", "delivery"], "load_t": [0, 1], **columns}
    pd.DataFrame(stops).to_csv(folder / "stops.csv", index=False)
    fleet = {"id": ["van"], "count": 1, "capacity_t": 5, **(shift or {})}
    pd.DataFrame(fleet).to_csv(folder / "fleet.csv", index=False)
    (folder / "distances.csv").write_text("id,D,A\nD,0,30\nA,30,0\n")
    (folder / "settings.toml").write_text(settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return routing.read_problem(folder, read_cost_table(COSTS))


def window(problem):
    return problem.stops[1].earliest_h, problem.stops[1].latest_h


def codes(problem):
    return {note.code for note in problem.notes}


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("08:00-12:00", (8, 12)),
        ("08:00 \u2013 12:00 Uhr", (8, 12)),
        ("8-12", (8, 12)),
        ("8h-12h30", (8, 12.5)),
        ("8am to 12pm", (8, 12)),
        ("1-5pm", (13, 17)),
        ("9:30-5 PM", (9.5, 17)),
        ("0800-1230", (8, 12.5)),
        ("1000-1400", (10, 14)),
        ("8.00 - 12.30", (8, 12.5)),
        ("8.5-12.25", (8.5, 12.25)),
        ("between 8 and 12", (8, 12)),
        ("[08:00, 12:00]", (8, 12)),
        ("before 12:00", (0, 12)),
        ("after 2pm", (14, inf)),
        ("all day", (0, inf)),
        ("2025-03-31 08:00 - 2025-04-01 02:00", (8, 26)),
        ("2025-03-31T08:00:00Z/2025-03-31T12:00:00Z", (8, 12)),
        ("31.03.2025 08:00-12:00", (8, 12)),
    ],
)
def test_a_window_in_one_cell(tmp_path, cell, hours):
    assert window(read(tmp_path, {"window": ["", cell]})) == hours


@pytest.mark.parametrize(
    ("cell", "place"),
    [
        ("50.85, 4.35", (50.85, 4.35)),
        ("(50.85; 4.35)", (50.85, 4.35)),
        ("50,85 4,35", (50.85, 4.35)),
        ("50,850, 4,350", (50.85, 4.35)),
        ("POINT (4.35 50.85)", (50.85, 4.35)),
        ("33.45° S, 70.66° W", (-33.45, -70.66)),
    ],
)
def test_coordinates_in_one_cell(tmp_path, cell, place):
    stop = read(tmp_path, {"coordinates": [cell, cell]}).stops[1]
    assert (stop.lat, stop.lon) == place


@pytest.mark.parametrize(
    ("column", "cell", "code"),
    [
        ("window", "08:00-12:00, 14:00-18:00", "several_windows"),
        ("window", "8-10 11-12 and 14-18", "several_windows"),
        ("window", "before 10:00 or after 14:00", "several_windows"),
        ("window", "9-5", "window_reversed"),
        ("window", "10:00", "not_a_window"),
        ("window", "2025-03-31T02:00:00-05:00", "not_a_window"),
        ("coordinates", "50,85", "not_coordinates"),
        ("coordinates", "150.85, 4.35", "out_of_range"),
    ],
)
def test_a_cell_that_is_not_one_pair_is_refused(tmp_path, column, cell, code):
    sound = {"window": "6:00-18:00", "coordinates": "50.85, 4.35"}[column]
    with pytest.raises(routing.InputError) as caught:
        read(tmp_path, {column: [sound, cell]})
    fault = caught.value.faults[0]
    assert (fault.code, f"row 3, column {column}" in fault) == (code, True)


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"window": ["6-18", "8-12"], "latest_h": [18, 15]}, (0, 15)),
        ({"window": ["north", "south"]}, (0, inf)),
        ({"coordinates": ["148000, 170000", "149000, 171000"]}, (0, inf)),
    ],
)
def test_a_column_that_yields_or_does_not_fit_is_named_as_unread(tmp_path, columns, hours):
    problem = read(tmp_path, columns)
    assert problem.unread["unread_columns"]["stops"] == list(columns)[:1]
    assert window(problem) == hours


@pytest.mark.parametrize(
    ("cell", "settings", "hours"),
    [
        ("8-12", '[ignore]\nstops = ["window"]', (0, inf)),
        ("", '[defaults.stops]\nwindow = "7-19"', (7, 19)),
        ("before 12", "[defaults.stops]\nearliest_h = 7\nlatest_h = 19", (7, 12)),
        ("AM", '[values.stops.window]\nAM = "8:00-12:00"', (8, 12)),
    ],
)
def test_the_settings_apply_to_a_window(tmp_path, cell, settings, hours):
    assert window(read(tmp_path, {"window": ["", cell]}, settings=settings)) == hours


@pytest.mark.parametrize(
    ("day", "cell", "hours", "code"),
    [
        ("21:00-30:00", "01:00-03:00", (25, 27), "after_midnight"),
        ("21:00-06:00", "before 03:00", (0, 27), "after_midnight"),
        ("21:00-06:00", "23:00-02:00", (23, 26), "over_midnight"),
        ("05:00-22:00", "22:30-10:00", (5, 10), "over_midnight"),
        ("05:00-22:00", "08:00-00:00", (8, 24), "over_midnight"),
        ("05:00-22:00", "20:00-08:00", (5, 8), "window_in_two_parts"),
        ("05:00-22:00", "18:00-06:00", (18, 30), "window_in_two_parts"),
        ("21:00-30:00", "after 01:00", (1, inf), "before_the_day"),
    ],
)
def test_a_window_is_put_into_the_depots_day(tmp_path, day, cell, hours, code):
    problem = read(tmp_path, {"window": [day, cell]})
    assert window(problem) == hours
    assert code in codes(problem)


@pytest.mark.parametrize("day", ["08:00-18:00", "after 08:00", "0:00-48:00"])
def test_an_early_window_is_not_moved_to_the_morning_after_a_day_shift(tmp_path, day):
    assert window(read(tmp_path, {"window": [day, "05:00-07:00"]})) == (5, 7)


def test_a_shift_over_midnight_sets_the_day(tmp_path):
    problem = read(tmp_path, {"window": ["", "01:00-03:00"]}, {"start_h": "22:00", "end_h": "06:00"})
    assert (problem.fleet[0].start_h, problem.fleet[0].end_h, *window(problem)) == (22, 30, 25, 27)


@pytest.mark.parametrize(("unit", "per_s"), [("s", 1), ("ms", 1000), ("s", 1000), ("h", 1)])
def test_unix_times_count_from_the_first_midnight_of_both_tables(tmp_path, unit, per_s):
    def unix(hour):
        return (SIX_UTC_S + (hour - 6) * 3600) * per_s

    columns = {f"earliest_{unit}": ["", unix(25)], f"latest_{unit}": ["", unix(27)]}
    problem = read(tmp_path, columns, {f"start_{unit}": unix(22), f"end_{unit}": unix(30)})
    assert (problem.fleet[0].start_h, problem.fleet[0].end_h, *window(problem)) == (22, 30, 25, 27)
    assert problem.clock_times
    assert "unix_time" in codes(problem)


def test_a_large_number_for_no_limit_is_kept(tmp_path):
    assert window(read(tmp_path, {"earliest_h": [6, 8], "latest_h": [500_000] * 2})) == (8, 500_000)


@pytest.mark.parametrize(
    ("header", "cells", "line"),
    [
        ("TimeWindow", ["06:00-18:00", "08:00-12:00"], "window"),
        ("Zeitfenster", ["6-18", "8-12"], "window"),
        ("Delivery time", ["6am-6pm", "8am-12pm"], "window"),
        ("Location", ["50.85, 4.35", "50.88, 4.70"], "coordinates"),
        ("geometry", ["POINT (4.35 50.85)", "POINT (4.70 50.88)"], "coordinates"),
        ("lon_lat", ["4.35, 50.85", "4.70, 50.88"], None),
        ("Break", ["12:00-13:00", "12:00-12:30"], None),
        ("Closed hours", ["12:00-13:00", "12:00-12:30"], None),
        ("Hausnummer", ["6-18", "8-12"], "ignored"),
    ],
)
def test_inspect_leads_to_the_column(tmp_path, header, cells, line):
    pd.DataFrame({"id": ["D", "A"], "load_t": [0, 1], header: cells}).to_csv(
        tmp_path / "stops.csv", index=False
    )
    lines = routing.inspect(tmp_path).settings.splitlines()
    live = [text for text in lines if header in text and not text.startswith("#")]
    if line == "ignored":
        assert set(live) <= {f'stops = ["{header}"]'}
    else:
        assert live == ([f'{line} = "{header}"'] if line else [])


@pytest.mark.parametrize(
    ("name", "windows", "code"),
    [
        ("night-shift", [(21, 30), (22, 23.5), (25, 27)], "after_midnight"),
        ("window-over-midnight", [(5, 22), (5, 10)], "over_midnight"),
        ("epoch-windows", [(6, 16), (8, 9), (10, 12)], "unix_time"),
    ],
)
def test_an_order_list_as_it_comes(shared, name, windows, code):
    costs = read_cost_table(COSTS)
    stops = shared / "inputs" / "orders" / name / "stops.csv"
    fleet = {"id": ["van"], "count": [1], "capacity_t": [9]}
    with pytest.warns(UserWarning, match="read as"):
        problem = routing.make_problem(stops, fleet, costs, settings={"depot": "D"})
    assert [(stop.earliest_h, stop.latest_h) for stop in problem.stops] == windows
    assert code in codes(problem)
    assert problem.clock_times


@pytest.mark.parametrize("name", ["half-a-window-guessed", "windows-offered-for-ignore"])
def test_both_ends_of_a_window_are_offered(shared, name):
    folder = shared / "inputs" / "orders" / name
    opens, closes = pd.read_csv(folder / "stops.csv").columns[-2:]
    lines = routing.inspect(folder).settings.splitlines()
    assert {f'earliest_h = "{opens}"', f'latest_h = "{closes}"'} <= set(lines)
