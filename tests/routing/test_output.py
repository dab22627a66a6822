"""A plan as text, as a page and as GeoJSON. It is the tour of `test_evaluator`, from 6:00.

It drives 50 km in 1 h, rests at a, and waits there until 8:00. Then 50 km take the road's 0.7 h, and
25 km take 0.5 h. Its 2 h of driving run out 0.8 h into the last leg, of 1.6 h.
"""

import dataclasses
import io
import re
import sys

import pytest

from coefficient_tables.errors import Note
from coefficient_tables.price_status import Unverified, with_price_status
from routing.evaluator import evaluate
from routing.output.maps import places_of, route_map
from routing.output.sheets import visits
from routing.output.text import plan_text, used_and_emitted
from routing.plans import Timing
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
    assert visits(plan.problem, plan.itineraries[0]) == [
        ([rest], "a: Ayr", "50.0", "50", "7:00", "8:00", "8:00–9:30", "8:30", "2 t, 4 pallets", "0.5 t"),
        ([], "b", "50.0", "71", "9:12", "", "", "9:42", "3 t, 1 pallet, 2.5 m³", ""),
        ([], "c", "25.0", "50", "10:12", "", "", "10:42", "", "4 t, 6 pallets"),
        ([road], "depot", "80.0", "50", "13:03", "", "", "", "4.5 t, 6 pallets", ""),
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
    drawn = route_map(plan, places_of(plan.problem)).collections
    assert {lines.get_label(): len(lines.get_segments()) for lines in drawn} == legend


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
        "Notes\n  A new kind\n  No code\n  A remark\n\n"
        "For 1 more note and 1 source, add --verbose, or see the JSON or the report."
    )
    for whole in (plan_text(plan), plan.to_html(), str(plan.to_dict())):
        assert "A default" in whole
        assert "A handbook" in whole


def test_what_is_not_priced_or_not_verified_stands_beside_the_total():
    plan = day(table=with_price_status(cost_table(), ["air_pollution"], [Unverified("noise")]))
    lacking = "Not priced, and so not in the total: air pollution."
    doubt = "Of society's costs, 100% rest on unverified prices."
    assert f"100.0%\n{lacking}\n{doubt}\n" in plan_text(plan, verbose=False)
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
    for doubt in ("top speed", "Unverified: the prices", "Distances are estimated"):
        assert doubt in short
        assert doubt in whole
    for routine in ("\nSources\n", "Diesel is bought at"):
        assert routine not in short
        assert routine in whole
