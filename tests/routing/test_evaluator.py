"""The evaluator against values worked by hand. No method runs here, so nothing is compiled.

The tour depot-a-b-c-depot has legs of 50, 50, 25 and 80 km; driven backwards each is 1 km longer.
It delivers 2 t and 3 t, picks up 4 t, and serves each stop for half an hour.
"""

import dataclasses
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

from coefficient_tables import cost_table_from_rows
from routing.evaluator import evaluate
from routing.plans import Route
from routing.problem import Problem, Stop, VehicleType

KM = [[0, 50, 100, 81], [51, 0, 50, 70], [101, 51, 0, 25], [80, 71, 26, 0]]
STOPS = (Stop("depot", "depot"), Stop("a", "delivery", 2), Stop("b", "delivery", 3), Stop("c", "pickup", 4))
RATES = (
    ("lorry", None, "driver", "route", 200, "EUR"),
    ("lorry", 70, "energy", "km", 1, "EUR"),
    ("van", None, "driver", "route", 100, "EUR"),
    ("van", None, "driver", "hour", 10, "EUR"),
    ("van", 50, "energy", "km", 0.2, "EUR"),
    ("van", 100, "energy", "km", 0.5, "EUR"),
    ("van", 50, "noise", "tkm", 0.01, "EUR"),
    ("van", 100, "noise", "tkm", 0.02, "EUR"),
    ("van", 50, "co2", "km", 0.6, "kg"),
    ("van", 100, "co2", "km", 0.9, "kg"),
)
TOUR = Route("van", ("a", "b", "c"), (50, 100, 50, 50))
LORRY = Route("lorry", ("a",), (70, 70))


@cache
def cost_table(*more):
    rows = pd.DataFrame([*RATES, *more], columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"])
    return cost_table_from_rows(rows, sources=["A handbook"], notes=["A remark"])


def problem(van=(), stops=(), **fields):
    """`van` changes the van's fields, and `stops` those of stops by id."""
    given = {
        "stops": tuple(stop._replace(**dict(stops).get(stop.id, {})) for stop in STOPS),
        "fleet": (VehicleType("lorry", 1, 20), VehicleType("van", 1, 6)._replace(**dict(van))),
        "table": cost_table(),
        "km": np.array(KM, float),
        "service_h": np.array([[0, 1, 1, 1], [0, 0.5, 0.5, 0.5]]),
    }
    return Problem(**given | fields)


def square(elsewhere, a_to_b):
    values = np.full((4, 4), elsewhere, float)
    values[1, 2] = a_to_b
    return values


def faults(plan):
    return [(rule.code, rule.column, rule) for rule in plan.broken_rules]


def notes(plan, code):
    return [note for note in plan.notes if note.code == code]


def test_each_leg():
    late_start = problem(van={"start_h": 6}, stops={"b": {"earliest_h": 8.25}}, toll_eur=square(0, 7))
    [itinerary] = evaluate(late_start, [TOUR]).itineraries
    assert [leg.origin.id + leg.stop.id for leg in itinerary.legs] == ["depota", "ab", "bc", "cdepot"]
    by_hand = [  # km, km/h, t, toll; leaves, arrives, begins, ends
        (50, 50, 5, 0, 6, 7, 7, 7.5),
        (50, 100, 3, 7, 7.5, 8, 8.25, 8.75),
        (25, 50, 0, 0, 8.75, 9.25, 9.25, 9.75),
        (80, 50, 4, 0, 9.75, 11.35, 11.35, 11.35),
    ]
    np.testing.assert_allclose([leg[2:10] for leg in itinerary.legs], by_hand)


def test_each_item():
    plan = evaluate(problem(van={"start_h": 6, "max_duration_h": 8}), [TOUR])
    # 3.6 h of driving and 1.5 h of service; 155 km slow and 50 fast; 570 tonne-km slow and 150 fast.
    assert plan.costs_eur == pytest.approx({"driver": 100 + 51, "energy": 31 + 25, "noise": 5.7 + 3})
    assert plan.emissions == pytest.approx({"co2_kg": 93 + 45})
    assert plan.total_eur == pytest.approx(215.7)
    assert (plan.status, plan.method, plan.lower_bound_eur, plan.seconds) == ("feasible", "given", None, 0)
    assert (plan.routes, plan.unserved, plan.broken_rules, plan.reasons) == ((TOUR,), (), (), ())
    assert plan.itineraries[0].shift_end_h == 14
    assert plan.legs()["toll_eur"].tolist() == [0, 0, 0, 0]


def test_routes_add_up_each_at_its_own_rates_and_service_times():
    plan = evaluate(problem(), [LORRY, Route("van", ("b", "c"), (50, 50, 50))])
    # The lorry drives 101 km. The van drives 205 km in 4.1 h and serves for 1 h, with 300 + 320 tonne-km.
    assert plan.costs_eur == pytest.approx({"driver": 200 + 151, "energy": 101 + 41, "noise": 6.2})
    assert plan.itineraries[0].duration_h == pytest.approx(101 / 70 + 1)


def test_tolls_of_roads_join_those_of_the_table():
    assert evaluate(problem(toll_eur=square(1, 7)), [TOUR]).costs_eur["tolls"] == 10
    table = cost_table(("van", None, "tolls", "route", 5, "EUR"))
    assert evaluate(problem(toll_eur=square(1, 7), table=table), [TOUR]).costs_eur["tolls"] == 15


def test_no_routes_cost_nothing_and_serve_nobody():
    plan = evaluate(problem(), [])
    assert (plan.status, plan.total_eur, plan.unserved) == ("infeasible", 0, ("a", "b", "c"))


LIMITS = {  # a problem with one limit; the value that the tour just keeps; a tighter one; its fault
    "capacity on the first leg": (
        lambda t: problem(van={"capacity_t": t}),
        5,
        4.5,
        ("over_capacity", "capacity_t", "its load of 5 t is over the capacity of 4.5 t"),
    ),
    "capacity on the last leg": (
        lambda t: problem(van={"capacity_t": t}, stops={"c": {"load_t": 7}}),
        7,
        6,
        ("over_capacity", "capacity_t", "its load of 7 t is over the capacity of 6 t"),
    ),
    "duration": (
        lambda h: problem(van={"max_duration_h": h, "start_h": 6}),
        5.1,
        5,
        ("over_duration", "max_duration_h", "its duration of 5.1 h is over the max_duration_h of 5"),
    ),
    "window": (
        lambda h: problem(stops={"b": {"latest_h": h}}),
        2,
        1.75,
        ("late", "latest_h", "the vehicle is late at stop b: at 2.00 h, 0.25 h after the time window closes"),
    ),
    "depot": (
        lambda h: problem(stops={"depot": {"earliest_h": 1, "latest_h": h}}),
        6.1,
        6,
        (
            "late",
            "latest_h",
            "the vehicle is late at the depot depot: at 6.10 h, 0.1 h after the depot closes",
        ),
    ),
    "speed": (
        lambda kmh: problem(limit_kmh=square(50, kmh)),
        100,
        90,
        ("over_speed_limit", "limit_kmh", "100 km/h from a to b is over the speed limit of 90 km/h"),
    ),
}


@pytest.mark.parametrize(("limited", "enough", "too_little", "fault"), LIMITS.values(), ids=LIMITS)
def test_a_limit_may_be_reached_but_not_passed(limited, enough, too_little, fault):
    code, column, text = fault
    assert faults(evaluate(limited(enough - 1e-8), [TOUR])) == []
    assert len(faults(evaluate(limited(enough - 1e-6), [TOUR]))) == 1
    broken = evaluate(limited(too_little), [TOUR])
    assert faults(broken) == [(code, column, f"route 1 (van): {text}")]
    assert broken.status == "infeasible"


def test_pickups_add_up_and_share_the_vehicle_with_deliveries_out_of_order():
    pickups = evaluate(problem(stops={"b": {"kind": "pickup"}}), [TOUR])
    assert pickups.legs()["load_t"].tolist() == [2, 0, 3, 7]
    assert [rule.code for rule in pickups.broken_rules] == ["over_capacity"]
    mixed = evaluate(problem(), [dataclasses.replace(TOUR, stops=("a", "c", "b"))])
    assert faults(mixed) == [
        ("over_capacity", "capacity_t", "route 1 (van): its load of 7 t is over the capacity of 6 t"),
        ("delivery_after_pickup", "kind", "route 1 (van): the delivery to b follows the pickup at c"),
    ]


def test_a_route_of_pickups_needs_the_setting():
    routes = [LORRY, Route("van", ("c",), (50, 50))]
    text = "route 2 (van): the route has pickups and no delivery, which needs pickup_only_routes = true"
    assert faults(evaluate(problem(), routes)) == [("pickups_only", "kind", text)]
    assert faults(evaluate(problem(pickup_only_routes=True), routes)) == []


def test_a_stop_is_served_once_and_a_vehicle_drives_once():
    assert faults(evaluate(problem(), [TOUR, Route("van", ("a",), (50, 50))])) == [
        ("served_again", "", "stop a is served 2 times, not once"),
        ("over_count", "count", "van drives 2 routes, but the fleet's count is 1"),
    ]


def test_a_leg_with_no_road_has_no_price():
    plan = evaluate(problem(km=square(10, math.inf)), [TOUR])
    assert faults(plan) == [("no_road", "", "route 1 (van): there is no road from a to b")]
    assert math.isnan(plan.total_eur)


def test_another_vehicles_speed_has_no_price():
    plan = evaluate(problem(), [dataclasses.replace(TOUR, speeds_kmh=(50 + 1e-8, 70, 50, 50))])
    text = "route 1 (van): 70 km/h from a to b is not one of the vehicle's speed levels (50, 100)"
    assert faults(plan) == [("no_speed_level", "speeds_kmh", text)]
    assert np.isnan([*plan.costs_eur.values(), *plan.emissions.values()]).all()


def test_legs_that_move_at_a_held_speed_are_counted():
    table = cost_table().copy(deep=True)
    table["held"].loc["van", 50] = True
    km = np.array(KM, float)
    km[0, 1] = 0
    km[2, 3] = 0.5
    assert notes(evaluate(problem(table=table, km=km), [TOUR]), "held_speed") == [
        "The plan drives 2 legs at a speed outside an emission curve's range, "
        "so the factor at the nearest end of that range is used."
    ]


@pytest.mark.parametrize("per", ["km", "tkm", "hour", "route"])
def test_an_emission_that_a_vehicle_lacks_is_named(per):
    text = (
        "The cost table has no co2 for lorry, so the plan's total of co2 leaves out the routes of those "
        "vehicles."
    )
    assert notes(evaluate(problem(), [TOUR, LORRY, LORRY]), "item_left_out") == [text]
    table = cost_table(("lorry", None, "co2", per, 1, "kg"))
    assert notes(evaluate(problem(table=table), [TOUR, LORRY]), "item_left_out") == []


def test_warnings_come_first_and_no_note_comes_twice():
    waiting = problem(stops={"a": {"earliest_h": 3}}, notes=("Assumed", "Assumed"))
    plan = evaluate(waiting, [TOUR])
    assert [caution.code for caution in plan.cautions] == ["early_start", "no_speed_limits"]
    assert plan.notes == (*plan.cautions, "Assumed", "A remark")
    assert plan.sources == ("A handbook",)
    assert plan.problem is waiting
