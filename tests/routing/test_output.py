"""A plan as text, as a page, as GeoJSON and as GPX. It is the tour of `test_evaluator`, from 6:00.

It drives 50 km in 1 h, rests at a, and waits there until 8:00. Then 50 km take the road's 0.7 h, and
25 km take 0.5 h. Its 2 h of driving run out 0.8 h into the last leg, of 1.6 h.
"""

import dataclasses
import io
import json
import re
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path

import gpxpy
import numpy as np
import pytest

import emissions
from coefficient_tables.errors import InputError, Note
from coefficient_tables.price_status import Unverified, with_price_status
from routing.evaluator import evaluate
from routing.output.charts import load_profile, timeline
from routing.output.maps import route_map
from routing.output.text import plan_text, used_and_emitted
from routing.output.wording import sheet_rows
from routing.plans import Route, Timing
from routing.trade_offs.frontier import Frontier

from .test_evaluator import LORRY, TOUR, cost_table, problem, square

STOPS = {
    "depot": {"lat": 37, "lon": -7},
    "a": {
        "lat": 37.2,
        "lon": -7,
        "earliest_h": 8,
        "latest_h": 9.5,
        "pallets": 4,
        "pickup_t": 0.5,
        "name": "Ayr",
    },
    "b": {"lat": 37.2, "lon": -6, "pallets": 1, "volume_m3": 2.5},
    "c": {"lat": 37, "lon": -6, "pallets": 6},
}


def day(**fields):
    van = {"break_after_h": 2, "break_h": 0.75}
    given = problem(van=van, stops=STOPS, duration_h=square(0, 0.7), flexible_start=True, **fields)
    return evaluate(given, [dataclasses.replace(TOUR, speeds_kmh=(50, 50 / 0.7, 50, 50))], [Timing(6, (0,))])


def test_the_text_gives_the_departure_the_breaks_and_the_pallets():
    assert (
        "Route 1, van: 3 stops, 205.0 km, 7.05 h, load 5 t, 6 pallets, 2.5 m³\n"
        "  stops  depot - a - b - c - depot\n"
        "  km/h   50 71 50 50\n"
        "  times  6:00, 8:00, 9:12, 10:12, 13:03\n"
        "  breaks 7:00 at a, 11:30 on the road to depot\n"
    ) in repr(day(clock_times=True))


def test_a_sheet_tells_the_day_by_the_clock_however_times_were_written():
    plan = day()
    rest = "Break from 7:00 to 7:45, at Ayr, before the service"
    road = "Break from 11:30 to 12:15, on the road"
    assert sheet_rows(plan.problem, plan.itineraries[0]) == [
        (
            [rest],
            "1",
            "a: Ayr",
            "",
            "50.0",
            "50",
            "7:00",
            "8:00",
            "8:00–9:30",
            "8:30",
            "2 t, 4 pallets",
            "0.5 t",
            "",
        ),
        ([], "2", "b", "", "50.0", "71", "9:12", "", "", "9:42", "3 t, 1 pallet, 2.5 m³", "", ""),
        ([], "3", "c", "", "25.0", "50", "10:12", "", "", "10:42", "", "4 t, 6 pallets", ""),
        ([road], "", "depot", "", "80.0", "50", "13:03", "", "", "", "4.5 t, 6 pallets", "", ""),
    ]
    page = plan.to_html()
    assert "Leave depot at 6:00 with 5 t, 5 pallets, 2.5 m³." in page
    assert rest in page
    assert road in page
    assert {"break", "8:00", "5 t, 6 pallets"} <= set(re.findall(r">([^<]+)</text>", page))


def test_geojson_has_only_the_amounts_and_breaks_that_the_problem_has():
    properties = [feature["properties"] for feature in day().to_geojson()["features"]]
    assert (properties[1]["pickup_t"], properties[1]["pallets"]) == (0.5, 4)
    assert (properties[4]["pallets"], properties[4]["breaks_h"]) == (5, [7])
    assert properties[7]["breaks_h"] == pytest.approx([11.5])
    placed = {name: {"lat": 37, "lon": -7} for name in STOPS}
    for feature in evaluate(problem(stops=placed), [TOUR]).to_geojson()["features"]:
        assert {"pickup_t", "pallets", "volume_m3", "breaks_h"}.isdisjoint(feature["properties"])


@pytest.mark.parametrize(
    ("speeds_kmh", "legend"),
    [
        ([50, 500 / 7, 50, 50], {"50 km/h": 3, "71 km/h": 1}),
        (
            [12.3, 14, 20, 23.4, 41, 45, 47, 48, 49, 77.7, 79, 80],
            {"10 to 20 km/h": 2, "20 to 30 km/h": 2, "40 to 50 km/h": 5, "70 to 80 km/h": 3},
        ),
    ],
)
def test_the_maps_legend_covers_every_leg(speeds_kmh, legend):
    routes = [
        dataclasses.replace(TOUR, speeds_kmh=speeds_kmh[n : n + 4]) for n in range(0, len(speeds_kmh), 4)
    ]
    plan = evaluate(problem(stops=STOPS), routes)
    drawn = route_map(plan)
    legs = Counter(line.speed_colour for route in drawn.routes for line in route.lines)
    assert {name: legs[colour] for name, colour in drawn.speed_colours.items()} == legend


def test_the_load_profile_steps_at_each_stop():
    """The van leaves with 5 t, unloads 2 t and collects 0.5 t, unloads 3 t, and collects 4 t."""
    profile = load_profile(day().itineraries[0])
    assert profile.steps == [(5, 50), (3.5, 100), (0.5, 125), (4.5, 205)]
    assert profile.capacity_t == profile.top_t == 6


def test_a_leg_of_no_length_has_no_speed():
    assert "  km/h   50 - 50 50\n" in repr(evaluate(problem(km=square(10, 0)), [TOUR]))


def test_the_map_keeps_its_scale_across_the_date_line():
    """On the equator, a degree is 111.2 km."""
    stops = {name: {"lat": 0, "lon": -179.5} for name in "abc"} | {"depot": {"lat": 0, "lon": 179.5}}
    drawn = route_map(evaluate(problem(stops=stops), [TOUR]))
    line = drawn.routes[0].lines[0]
    assert (line.end - line.start) * drawn.km_per_unit == pytest.approx([111.2, 0], abs=0.01)
    shifts = [pin.shift for pin in drawn.pins if pin.marker.route]
    assert min(np.hypot(*(shifts[n] - shifts[n - 1])) for n in range(3)) >= 18  # no stop hides another


def whole_day():
    """From 6:00 at 50 km/h, the van serves a (7:00 to 7:30) and is back at 8:31, with the 0.5 t that it took.

    It reloads for an hour, and its day ends after it has served b, from 11:31 to 12:01.
    """
    van = {"start_h": 6, "max_trips": 2, "reload_h": 1, "returns": False}
    given = problem(van=van, stops=STOPS | {"a": STOPS["a"] | {"earliest_h": 0}}, clock_times=True)
    return evaluate(given, [Route("van", ("a", "depot", "b"), (50, 50, 50))])


RELOAD = "Reload for trip 2: unload 0.5 t; load 3 t, 1 pallet, 2.5 m³"


def test_the_text_and_the_sheet_show_a_reload_and_an_open_end():
    plan = whole_day()
    assert (
        "Route 1, van: 2 stops in 2 trips, 201.0 km, 6.02 h, load 3 t, 4 pallets, 2.5 m³, no return\n"
        "  stops  depot - a - depot - b\n"
        "  km/h   50 50 50\n"
        "  times  6:00, 7:00, 8:31, 11:31\n"
        f"  {RELOAD} (8:31 to 9:31)\n"
    ) in repr(plan)
    first, reload, last = sheet_rows(plan.problem, plan.itineraries[0])
    assert (first.number, reload.number, last.number) == ("1", "", "2")
    assert (reload.place, reload.arrival, reload.departure) == ("Reload at depot", "8:31", "9:31")
    assert (reload.unload, reload.collect) == ("0.5 t", "3 t, 1 pallet, 2.5 m³")
    page = plan.to_html()
    assert "Trip 2. Leave depot at 9:31 with 3 t, 1 pallet, 2.5 m³." in page
    assert "no return to the depot" in page


def test_the_pictures_show_a_reload_and_do_not_number_it():
    plan = whole_day()
    markers = {pin.marker.stop.id: pin.marker for pin in route_map(plan).pins}
    assert markers["b"].lines[1] == "Route 1, van, trip 2, stop 2"
    assert markers["depot"].lines[-1] == f"Route 1, van, 8:31. {RELOAD}"
    [row] = timeline(plan).rows
    work = [(bar.activity, bar.number) for bar in row.bars if bar.activity != "driving"]
    assert work == [("service", 1), ("reload", 0), ("service", 2)]
    profile = load_profile(plan.itineraries[0])
    assert (profile.steps, profile.reloads_km) == ([(2, 50), (0.5, 101), (3, 201)], [101])


def test_the_files_show_a_reload_and_an_open_end():
    plan = whole_day()
    [route] = plan.to_dict()["routes"]
    assert (route["stops"], route["depot"], route["returns"]) == (["a", "depot", "b"], "depot", False)
    assert route["reloads"] == [pytest.approx({"begin_h": 8.52, "end_h": 9.52, "unload_t": 0.5, "load_t": 3})]
    legs = plan.legs()
    assert legs["trip"].tolist() == ["1", "1", "1"]
    assert legs["trip_of_day"].tolist() == [1, 1, 2]
    assert legs["standing_h"].tolist() == pytest.approx([0.5, 1, 0.5])
    assert "trip_of_day" not in day().legs()
    assert plan.to_geojson()["features"][-1]["properties"]["trip_of_day"] == 2
    [route] = gpxpy.parse(plan.to_gpx()).routes
    assert [point.name for point in route.points] == ["depot", "a: Ayr", "depot", "b"]
    assert route.points[2].description == f"Arrive 8:31, leave 9:31; {RELOAD}"


def test_an_audit_of_whole_days_pays_each_day_once_and_gives_the_plans_total(run):
    """Two trucks of one type each make two trips, with a break on the road and one before a service."""
    Path("fleet.csv").write_text(
        "id,capacity_t,segment,euro,driver_eur_per_day,driver_eur_per_h,fixed_eur_per_day,maintenance_eur_per_km\n"
        "lorry,20,40 t,VI,50,20,90,0.1\nvan,6,12 t,VI,40,10,60,0.1\n"
    )
    Path("settings.toml").write_text('load_model = "linear"\nprices = "ce-delft-2024"\n')
    table = emissions.cost_table("fleet.csv", "settings.toml")
    van = {
        "number": 2,
        "max_trips": 2,
        "reload_h": 1,
        "returns": False,
        "break_after_work_h": 2.2,
        "break_h": 0.75,
    }
    routes = [Route("van", stops, (50, 50, 50)) for stops in (("a", "depot", "b"), ("c", "depot", "a"))]
    plan = evaluate(problem(van=van, table=table), routes)
    legs = [leg for itinerary in plan.itineraries for leg in itinerary.legs]
    assert any(leg.break_at_stop for leg in legs)
    assert any(leg.road_breaks_h for leg in legs)
    plan.legs().to_csv("legs.csv", index=False)
    done = run(
        "emissions", "audit", "legs.csv", "--fleet", "fleet.csv", "--settings", "settings.toml", "--json", "-"
    )
    audit = json.loads(done.out)
    assert "trip_of_day" not in done.err
    assert audit["costs_eur"]["fixed"] == pytest.approx(2 * 60)
    assert audit["total_eur"] == pytest.approx(plan.total_eur, rel=1e-9)


def test_a_plan_with_no_route_still_has_a_map_of_its_stops():
    page = evaluate(problem(stops=STOPS), []).to_html()
    assert page.count('class="stop unserved"') == 3
    assert "<h2>Timeline" not in page


def test_gpx_has_each_route_in_driving_order():
    text = day().to_gpx()
    assert ET.fromstring(text).tag == "{http://www.topografix.com/GPX/1/1}gpx"
    gpx = gpxpy.parse(text)
    [route] = gpx.routes
    assert (gpx.version, route.name, route.number) == ("1.1", "Route 1, van", 1)
    assert [(point.name, point.latitude, point.longitude) for point in route.points] == [
        ("depot", 37, -7),
        ("a: Ayr", 37.2, -7),
        ("b", 37.2, -6),
        ("c", 37, -6),
        ("depot", 37, -7),
    ]
    assert route.points[1].description == (
        "Arrive 7:00, begin 8:00, leave 8:30; Unload 2 t, 4 pallets; Collect 0.5 t; Window 8:00–9:30"
    )


def test_gpx_and_geojson_keep_the_users_orders_and_text():
    changes = {"name": '<b>&"ż\x01]]>', "orders": ("17", "</desc>"), "lat": 1e-5, "lon": 180}
    plan = evaluate(problem(stops=STOPS | {"a": changes}), [LORRY, Route("van", ("b",), (50, 50))])
    gpx = gpxpy.parse(plan.to_gpx())
    point = gpx.routes[0].points[1]
    assert point.name == 'a: <b>&"ż ]]>'
    assert "; Orders 17, </desc>; " in point.description
    assert 'lat="0.0000100" lon="-180.0000000"' in plan.to_gpx()  # as the schema's decimals and range ask
    assert [route.name for route in gpx.routes] == ["Route 1, lorry", "Route 2, van"]
    assert [point.name for point in gpx.waypoints] == ["Unserved c"]
    orders = [feature["properties"]["orders"] for feature in plan.to_geojson()["features"][:4]]
    assert orders == [[], ["17", "</desc>"], ["b"], ["c"]]


def test_gpx_needs_coordinates():
    with pytest.raises(InputError, match="GPX needs lat and lon"):
        evaluate(problem(), [TOUR]).to_gpx()


def test_the_command_writes_gpx_but_never_over_an_input(run, example):
    Path("mine.json").write_text(
        '{"routes": [{"vehicle": "truck1", "stops": ["1"], "speeds_kmh": [60, 60]}]}'
    )
    command = ("routing", "check", example, "mine.json", "--gpx")
    run(*command, "day.gpx")
    written = Path("day.gpx").read_text(encoding="utf-8")
    assert len(gpxpy.parse(written).routes[0].points) == 3
    assert run(*command, "-").out == written
    before = (example / "stops.csv").read_bytes()
    assert run(*command, example / "stops.csv").status == 2
    assert (example / "stops.csv").read_bytes() == before


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "CO₂"), ("cp1252", "CO2"), ("ascii", "CO2")])
def test_results_are_in_words_that_any_console_can_show(monkeypatch, encoding, shown):
    plan = day(table=cost_table(("van", None, "air_pollution", "km", 0.01, "EUR")))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    text = repr(plan).encode(encoding).decode(encoding)
    assert f"  {shown}  " in text
    assert "  air pollution  " in text
    assert "air_pollution" not in plan.to_html()
    assert "air_pollution" in plan.to_dict()["costs_eur"]


def test_the_short_text_leaves_out_only_the_sources_and_the_notes_known_to_be_routine():
    plan = day(notes=(Note("A default", "default_settings"), Note("A new kind", "unheard_of"), "No code"))
    assert plan_text(plan, verbose=False).endswith(
        "Notes\n  A new kind\n  No code\n  A remark\n\nFor 1 more note and 1 source, add --verbose."
    )
    for whole in (plan_text(plan), plan.to_html(), str(plan.to_dict())):
        assert "A default" in whole
        assert "A handbook" in whole


def test_what_is_not_priced_or_not_verified_stands_beside_the_total():
    plan = day(table=with_price_status(cost_table(), ["air_pollution"], [Unverified("noise")]))
    lacking = "Not priced, and so not in the total: air pollution."
    warning = "Of society's costs, 100% rest on unverified prices."
    assert f"100.0%\n{lacking}\n{warning}\n" in plan_text(plan, verbose=False)
    frontier = Frontier("co2_kg", (plan,), ())
    for shown in (plan.to_html(), repr(frontier), frontier.to_html()):
        assert lacking in shown
        assert "100% rest on unverified prices" in shown


def test_litres_per_100_km_leave_out_the_km_of_vehicles_that_burn_none():
    table = cost_table(("lorry", 70, "fuel", "km", 0.25, "kg"), ("lorry", 70, "fuel_volume", "km", 0.3, "l"))
    assert used_and_emitted(evaluate(problem(table=table), [TOUR, LORRY]))["fuel_l/100 km"] == pytest.approx(
        30
    )


@pytest.mark.parametrize("command", ["plan", "frontier"])
def test_a_command_prints_its_doubts_and_keeps_the_rest_for_verbose(run, example, command):
    arguments = ("routing", command, example, "--method", "search", "--iterations", "20", "--threads", "1")
    short = run(*arguments).out
    whole = run(*arguments, "--verbose").out
    for warning in ("top speed", "Unverified: the prices", "Distances are estimated"):
        assert warning in short
        assert warning in whole
    for routine in ("\nSources\n", "Diesel is bought at"):
        assert routine not in short
        assert routine in whole
