"""The rules of a driver's day against values worked by hand, on the tour of `test_evaluator`.

Its legs take 1, 0.5, 0.5 and 1.6 h, with half an hour of service at each stop.
"""

import dataclasses
import math

import numpy as np
import pytest

from routing.evaluator import evaluate
from routing.plans import Route, Timing

from .test_evaluator import KM, TOUR, faults, notes, problem, square


def at(a_to_b_kmh):
    return [dataclasses.replace(TOUR, speeds_kmh=(50, a_to_b_kmh, 50, 50))]


def codes(plan):
    return [rule.code for rule in plan.broken_rules]


def with_amounts(column, capacity, most, **amounts):
    return problem(van={capacity: most}, stops={name: {column: amount} for name, amount in amounts.items()})


LIMITS = {  # a problem with one limit; the value that the tour just keeps; a tighter one; its fault
    "end": (
        lambda h: problem(van={"start_h": 6, "end_h": h}),
        11.1,
        11,
        ("after_shift_end", "end_h", "the vehicle is back at 11.10 h, 0.1 h after its end_h"),
    ),
    "driving": (
        lambda h: problem(van={"max_driving_h": h, "break_after_h": 2, "break_h": 1}),
        3.6,
        3.5,
        ("over_driving_time", "max_driving_h", "its driving of 3.6 h is over the max_driving_h of 3.5"),
    ),
    "duration with a break": (
        lambda h: problem(van={"max_duration_h": h, "break_after_h": 3, "break_h": 1}),
        6.1,
        6,
        ("over_duration", "max_duration_h", "its duration of 6.1 h is over the max_duration_h of 6"),
    ),
    "range": (
        lambda km: problem(van={"range_km": km}),
        205,
        200,
        ("over_range", "range_km", "its length of 205 km is over the range_km of 200"),
    ),
    "collected on top of the deliveries": (
        lambda t: problem(van={"capacity_t": t}, stops={"a": {"pickup_t": 3.5}, "c": {"load_t": 1}}),
        6.5,
        6,
        ("over_capacity", "capacity_t", "its load of 6.5 t is over the capacity of 6 t"),
    ),
    "collected on top of the pickups": (
        lambda t: problem(van={"capacity_t": t}, stops={"a": {"pickup_t": 1}, "b": {"pickup_t": 2}}),
        7,
        6,
        ("over_capacity", "capacity_t", "its load of 7 t is over the capacity of 6 t"),
    ),
    "pallets out": (
        lambda most: with_amounts("pallets", "capacity_pallets", most, a=4, b=5, c=8),
        9,
        8,
        ("over_capacity", "capacity_pallets", "its load of 9 pallets is over the capacity of 8 pallets"),
    ),
    "volume back": (
        lambda most: with_amounts("volume_m3", "capacity_m3", most, a=4, b=5, c=12),
        12,
        10,
        ("over_capacity", "capacity_m3", "its load of 12 m3 is over the capacity of 10 m3"),
    ),
}


@pytest.mark.parametrize(("limited", "enough", "too_little", "fault"), LIMITS.values(), ids=LIMITS)
def test_a_limit_may_be_reached_but_not_passed(limited, enough, too_little, fault):
    code, column, text = fault
    assert faults(evaluate(limited(enough - 1e-8), [TOUR])) == []
    assert codes(evaluate(limited(enough - 1e-6), [TOUR])) == [code]
    assert faults(evaluate(limited(too_little), [TOUR])) == [(code, column, f"route 1 (van): {text}")]


def test_a_roads_own_speed_is_priced_as_if_two_levels_shared_it():
    # 50 km in 0.8 h are 30 km at 50 km/h and 20 km at 100 km/h, with 3 t on board.
    plan = evaluate(problem(duration_h=square(0, 0.8)), at(62.5))
    assert plan.complete
    assert plan.costs_eur == pytest.approx(
        {"driver": 100 + 54, "energy": 31 + 6 + 10, "noise": 5.7 + 0.9 + 1.2}
    )
    assert plan.emissions == pytest.approx({"co2_kg": 93 + 18 + 18})


@pytest.mark.parametrize(
    ("hours", "limit_kmh", "speed_kmh", "broken"),
    [
        (0.5, math.inf, 100, []),
        (0.501, math.inf, 100, ["over_road_speed"]),
        (0.8, math.inf, 50, []),
        (0.8, math.inf, 60, ["no_speed_level"]),
        (0.8, 62.5, 62.5, []),
        (0.8, 62, 62.5, ["over_speed_limit"]),
        (0.4, math.inf, 125, ["no_speed_level"]),  # the road's own speed is over the top level
        (2, math.inf, 50, ["over_road_speed"]),
    ],
)
def test_the_speeds_that_a_timed_road_allows(hours, limit_kmh, speed_kmh, broken):
    timed = problem(duration_h=square(0, hours), limit_kmh=square(math.inf, limit_kmh))
    assert codes(evaluate(timed, at(speed_kmh))) == broken


def test_rates_are_held_under_the_lowest_level_with_a_warning():
    plan = evaluate(problem(duration_h=square(0, 2)), at(25))
    assert plan.complete
    assert plan.costs_eur == pytest.approx({"driver": 100 + 66, "energy": 41, "noise": 7.2})
    assert [caution.code for caution in plan.cautions] == [
        "under_lowest_level",
        "driving_hours",
        "unbroken_work",
    ]
    assert notes(evaluate(problem(duration_h=square(0, 1)), at(50)), "under_lowest_level") == []


def test_a_road_of_no_length_takes_its_time():
    km = np.array(KM, float)
    km[1, 2] = 0
    [itinerary] = evaluate(problem(km=km, duration_h=square(0, 0.25)), [TOUR]).itineraries
    assert (itinerary.driving_h, itinerary.duration_h) == pytest.approx((3.35, 4.85))


def test_pay_and_duration_count_from_the_departure():
    van = {"start_h": 2, "max_duration_h": 5.1}
    flexible = problem(van=van, stops={"a": {"earliest_h": 9}}, flexible_start=True)
    plan = evaluate(flexible, [TOUR], [Timing(8)])
    assert plan.complete
    assert plan.costs_eur["driver"] == pytest.approx(151)
    assert plan.itineraries[0].shift_end_h == pytest.approx(13.1)
    assert codes(evaluate(flexible, [TOUR], [Timing(7.99)])) == ["over_duration"]


@pytest.mark.parametrize(
    ("flexible", "departure_h", "allowed"),
    [(True, 2, True), (True, 3, True), (True, 1.99, False), (False, 2, True), (False, 2.01, False)],
)
def test_the_departures_that_are_allowed(flexible, departure_h, allowed):
    plan = evaluate(problem(van={"start_h": 2}, flexible_start=flexible), [TOUR], [Timing(departure_h)])
    assert codes(plan) == ([] if allowed else ["wrong_departure"])


@pytest.mark.parametrize(
    ("after_h", "at_stops", "starts_h"),
    [
        (3.6, (), []),
        (3.59, (), [5.09]),
        (2, (), [3.5]),  # the time runs out on arriving at c, so the break follows the service
        (2, (2,), [3]),
        (2, (0,), [1, 5.25]),
        (0.7, (), [0.7, 2.65, 5.1, 6.55, 8]),
    ],
)
def test_breaks_start_where_the_time_runs_out_or_where_they_are_chosen_and_are_paid(
    after_h, at_stops, starts_h
):
    plan = evaluate(problem(van={"break_after_h": after_h, "break_h": 0.75}), [TOUR], [Timing(0, at_stops)])
    assert plan.to_dict()["routes"][0]["breaks_h"] == pytest.approx(starts_h)
    assert plan.costs_eur["driver"] == pytest.approx(151 + 7.5 * len(starts_h))


@pytest.mark.parametrize(("opens_h", "begins_h"), [(0, 2.75), (2.5, 2.75), (3, 3)])
def test_waiting_counts_towards_a_break_and_the_window_bounds_the_service(opens_h, begins_h):
    def driven(closes_h):
        stops = {"b": {"earliest_h": opens_h, "latest_h": closes_h}}
        resting = problem(van={"break_after_h": 2.1, "break_h": 0.75}, stops=stops)
        return evaluate(resting, [TOUR], [Timing(0, (1,))])

    assert driven(begins_h).complete
    assert driven(begins_h).itineraries[0].breaks_h == (2,)
    assert codes(driven(begins_h - 0.01)) == ["late"]


def test_what_is_collected_rides_to_the_depot_and_only_tonnes_cost():
    stops = {"a": {"pickup_t": 1, "pallets": 4}, "b": {"volume_m3": 5}, "c": {"pallets": 7, "volume_m3": 2}}
    plan = evaluate(problem(stops=stops), [TOUR])
    on_board = [(leg.load_t, leg.pallets, leg.volume_m3) for leg in plan.itineraries[0].legs]
    assert on_board == [(5, 4, 5), (4, 0, 5), (1, 0, 0), (5, 7, 2)]
    assert plan.costs_eur["noise"] == pytest.approx(2.5 + 4 + 0.25 + 4)


def test_a_stop_is_served_by_a_vehicle_that_it_lists():
    assert evaluate(problem(stops={"b": {"vehicles": ("lorry", "van")}}), [TOUR]).complete
    assert faults(evaluate(problem(stops={"b": {"vehicles": ("lorry",)}}), [TOUR])) == [
        ("vehicle_not_allowed", "vehicles", "route 1 (van): stop b may be served only by lorry")
    ]


def test_a_small_excess_is_not_rounded_away():
    km = np.array(KM, float)
    km[0, 1] = 50.04
    [rule] = evaluate(problem(van={"range_km": 205}, km=km), [TOUR]).broken_rules
    assert "205.04 km is over the range_km of 205" in rule


TWO_TRIPS = Route("van", ("a", "depot", "b", "c"), (50, 50, 50, 50, 50))  # 50, 51, 100, 25 and 80 km
RELOADS = {"max_trips": 2, "reload_h": 0.25}


def test_each_trip_has_its_own_load_and_the_day_is_paid_once():
    plan = evaluate(problem(van={**RELOADS, "capacity_t": 4}), [TWO_TRIPS])
    (day,) = plan.itineraries
    assert plan.complete
    assert [leg.load_t for leg in day.legs] == [2, 0, 3, 0, 4]
    assert day.duration_h == pytest.approx(306 / 50 + 1.5 + 0.25)
    assert plan.total_eur == pytest.approx(100 + 78.7 + 61.2 + 0.01 * (100 + 300 + 320))


@pytest.mark.parametrize(
    ("van", "stops", "broken"),
    [
        ({"max_trips": 1}, ("a", "depot", "b", "c"), ["over_trips"]),
        ({"range_km": 305}, ("a", "depot", "b", "c"), ["over_range"]),
        ({}, ("a", "b", "depot", "c"), ["pickups_only"]),
        ({}, ("a", "c", "depot", "b"), []),
        ({"returns": False}, ("a", "c", "depot", "b"), []),
        ({"returns": False}, ("a", "depot", "b", "c"), ["pickup_not_returned"]),
    ],
)
def test_some_rules_hold_for_a_trip_and_others_for_the_day(van, stops, broken):
    route = Route("van", stops, (50,) * (4 + van.get("returns", True)))
    assert codes(evaluate(problem(van=RELOADS | van), [route])) == broken


@pytest.mark.parametrize(("closes_h", "broken"), [(2.52, []), (2.5, ["late"])])
def test_a_reload_begins_by_the_closing_and_an_open_route_may_end_after_it(closes_h, broken):
    case = problem(van={**RELOADS, "returns": False}, stops={"depot": {"latest_h": closes_h}})
    assert codes(evaluate(case, [Route("van", ("a", "depot", "b"), (50, 50, 50))])) == broken


@pytest.mark.parametrize(("end_h", "broken"), [(3, []), (2.9, ["after_shift_end"])])
def test_an_open_route_ends_with_its_last_service(end_h, broken):
    plan = evaluate(problem(van={"returns": False, "end_h": end_h}), [Route("van", ("a", "b"), (50, 50))])
    assert codes(plan) == broken
    assert plan.total_eur == pytest.approx(100 + 30 + 20 + 0.01 * (250 + 150))


def test_a_vehicle_keeps_to_its_own_depot_and_its_hours():
    yard = {"c": {"kind": "depot", "load_t": 0, "earliest_h": 6}}
    service_h = np.array([[0, 1, 1, 0], [0, 0.5, 0.5, 0]])
    case = problem(van={**RELOADS, "depot": "c"}, stops=yard, service_h=service_h)
    plan = evaluate(case, [Route("van", ("b", "a"), (50, 50, 50))])
    assert (plan.complete, plan.distance_km, plan.itineraries[0].departure_h) == (True, 26 + 51 + 70, 6)
    assert codes(evaluate(case, [Route("van", ("b", "depot", "a"), (50,) * 4)])) == ["wrong_depot"]


@pytest.mark.parametrize(
    ("work_h", "breaks_h"),
    [
        (5.1, ()),
        (4, (4,)),  # on the road home
        (3.2, (3,)),  # before the service at c, which would end after 3.5 h of work
        (2.2, (2, 5.2)),  # before the service at b, and 2.2 h after that break
    ],
)
def test_a_break_comes_when_the_working_time_runs_out(work_h, breaks_h):
    (day,) = evaluate(problem(van={"break_after_work_h": work_h, "break_h": 1}), [TOUR]).itineraries
    assert day.breaks_h == pytest.approx(breaks_h)
    assert day.duration_h == pytest.approx(5.1 + len(breaks_h))


def test_waiting_is_no_work_and_no_break_interrupts_a_service():
    waits = problem(van={"break_after_work_h": 5.1, "break_h": 1}, stops={"b": {"earliest_h": 2.5}})
    assert evaluate(waits, [TOUR]).itineraries[0].breaks_h == ()
    short = problem(van={"break_after_work_h": 0.4, "break_h": 1})
    assert codes(evaluate(short, [TOUR])) == ["over_working_time"] * 3
