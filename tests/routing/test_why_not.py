import dataclasses
import random
from itertools import permutations, product
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings

import routing
from coefficient_tables.errors import Note
from routing.evaluator import rules
from routing.evaluator.driving import drive
from routing.methods.network import NumberedRoute, network_of
from routing.problem import Stop
from routing.why_not import blockers, impossible

from .brute_force import optimum, route_cost, tiny_days
from .folders import FILES, problem

NO_WAY_TO_B = "id,depot,a,b,c\ndepot,0,50,,80\na,50,0,,70\nb,100,50,0,25\nc,80,70,25,0\n"
ONLY_PICKUPS = ("delivery", "pickup")


@pytest.mark.parametrize(
    ("changes", "reason", "enough"),
    [
        (
            {"stops": ("c,pickup,4", "c,pickup,7.5")},
            "Stop c: no vehicle can serve it, even on a route that it shares only with a: van lacks 1.5 t "
            "of capacity; a capacity_t of 7.5",
            {"fleet": (",6,", ",7.5,")},
        ),
        ({"distances": NO_WAY_TO_B}, "Stop b: no road leads to it from the depot", None),
        ({"distances": ("c,80,", "c,,")}, "Stop c: no road leads from it to the depot", None),
        (
            {"speed_limits": "from,to,kmh\ndepot,b,30\na,b,30\nc,b,30\n"},
            "Stop b: no road to it from the depot allows the lowest speed level; a speed limit of 50",
            None,
        ),
        (
            {"speed_limits": "from,to,kmh\ndepot,a,30\ndepot,b,30\ndepot,c,30\n"},
            "Each of the stops a, b, c: no road to it from the depot allows the lowest speed level; a "
            "speed limit of 50",
            {"speed_limits": "from,to,kmh\ndepot,a,50\ndepot,b,50\ndepot,c,50\n"},
        ),
        (
            {"stops": ("3,,,", "3,,0.8,")},
            "would be 0.2 h late for the window of b, at top speed; a latest_h of 1 at b",
            {"stops": ("3,,,", "3,,1,")},
        ),
        (
            {"fleet": (",8", ",2.9")},
            "van would be back 0.1 h after its shift has run out, at top speed; a max_duration_h of 3 ",
            None,
        ),
        ({"stops": ("0,,,", "0,,2.9,")}, "a depot latest_h of 3 would be enough", None),
        ({"stops": ONLY_PICKUPS}, "a pickup with no delivery to follow; pickup_only_routes = true", None),
        (
            {"fleet": (",6,", ",4.5,")},
            "deliveries add up to 5 t, over the fleet's capacity of 4.5 t; at least 0.5 t more",
            {"fleet": (",6,", ",5,")},
        ),
        ({"fleet": ("van,1", "van,0")}, "no vehicle", {"fleet": ("van,1", "van,1")}),
    ],
)
def test_each_reason_has_its_figure(tmp_path, changes, reason, enough):
    plan = routing.plan(problem(tmp_path, **changes), threads=1)
    assert plan.status == "infeasible"
    assert plan.unserved
    assert reason in "\n".join(plan.reasons)
    assert enough is None or routing.plan(problem(tmp_path, **changes | enough), threads=1).complete


def test_a_stop_that_is_in_reach_only_through_another_is_not_refused(tmp_path):
    changes = {"distances": ("depot,0,50,100", "depot,0,50,900"), "stops": ("3,,,", "3,,1.5,")}
    assert routing.plan(problem(tmp_path, **changes)).routes[0].stops == ("a", "b", "c")


@pytest.mark.parametrize("method", ["auto", "exact", "milp", "search"])
def test_a_failed_solve_gives_the_best_partial_plan_and_what_blocks_the_rest(tmp_path, method):
    plan = routing.plan(problem(tmp_path, fleet=(",8", ",3.2")), method, iterations=2_000, threads=1)
    assert plan.status == ("unknown" if method == "search" else "infeasible")
    # Any two stops fit; a and b are the cheapest pair, and adding c makes 3.55 h at top speed.
    assert len(plan.unserved) == 1
    assert "0.35 h after its shift has run out, at top speed, and no vehicle is spare" in plan.reasons[0]


def test_a_full_route_says_what_it_lacks(tmp_path):
    plan = routing.plan(problem(tmp_path, fleet=(",6,", ",4.5,")), threads=1)
    assert "route 1 (van) is the closest fit, but lacks 0.5 t" in plan.reasons[-1]


def test_a_shift_spent_waiting_is_blamed_on_the_start(tmp_path):
    # The stop is half an hour away at 100 km/h, and opens at 9:00.
    files = {
        "stops": "id,kind,load_t,earliest_h\ndepot,depot,0,\na,delivery,1,9:00\n",
        "distances": "id,depot,a\ndepot,0,50\na,50,0\n",
    }
    assert "a start_h of 8:30 in the fleet" in routing.plan(problem(tmp_path, **files), threads=1).reasons[0]
    later = "id,count,capacity_t,max_duration_h,start_h\nvan,1,6,8,8:30\n"
    assert routing.plan(problem(tmp_path, **files, fleet=later), threads=1).complete


def test_a_limit_between_two_levels_is_named(tmp_path):
    # 50 km take 1 h at the level of 50 km/h, and 0.625 h at the limit of 80.
    changes = {"stops": ("2,,,", "2,,0.7,"), "speed_limits": "from,to,kmh\ndepot,a,80\n"}
    reason = routing.plan(problem(tmp_path, **changes), threads=1).reasons[0]
    assert "rounded down to the speed level of 50 km/h, so adding 80 to speeds_kmh would save 0.38" in reason


def test_the_rule_of_deliveries_before_pickups_is_named(tmp_path):
    stops = "id,kind,load_t,earliest_h,latest_h\ndepot,depot,0,,\n"
    stops += "a,delivery,2,,1\nb,delivery,2,4,\nc,pickup,1,,2\n"
    plan = routing.plan(problem(tmp_path, stops=stops), threads=1)
    assert "deliveries come before its pickups" in plan.reasons[0]
    assert "writing c as a delivery of 0 t with a pickup_t would be enough" in plan.reasons[0]
    stops = stops.replace("latest_h", "latest_h,pickup_t").replace("c,pickup,1,,2", "c,delivery,0,,2,1")
    assert routing.plan(problem(tmp_path, stops=stops), threads=1).complete


@pytest.mark.parametrize(("shift_h", "helps"), [(8, True), (3.9, False)])
def test_a_full_fleet_names_max_trips_only_where_there_is_time(tmp_path, shift_h, helps):
    # At top speed, a alone takes 1.5 h and b alone 2.5 h.
    plan = routing.plan(problem(tmp_path, fleet=(",6,8", f",4.5,{shift_h}")), threads=1)
    assert ["a max_trips of 2" in reason for reason in plan.reasons] == [helps, helps]


# A driver's day. At the top speed of 100 km/h, a is 0.5 h from the depot and from b, and b is 1 h from the
# depot. Alone, a takes 100 km and 1.5 h with its service, and b 200 km and 2.5 h. Both take 200 km and 3 h.
LINE = "id,depot,a,b\ndepot,0,50,100\na,50,0,50\nb,100,50,0\n"
TRIANGLE = LINE.replace("100", "50")  # either takes 100 km and 1.5 h; both 150 km and 2.5 h
AT_50_KMH = "duration_h,depot,a,b\ndepot,0,1,2\na,1,0,1\nb,2,1,0\n"
RATES = "vehicle,speed_kmh,item,per,value,unit\n" + "".join(
    f"{name},50,energy,km,0.2,EUR\n{name},100,energy,km,0.5,EUR\n" for name in ("van", "truck")
)
BREAKS = {"break_after_h": 0.8, "break_h": 0.25}
FLEXIBLE = {"settings": "flexible_start = true\n"}


def table(*rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def day(folder, *changes):
    """Each change has cells for `a`, `b`, `depot`, `van` or `truck`, or the text of a file."""
    delivery = {"kind": "delivery", "load_t": 1, "service_h": 0.5}
    rows = {"depot": {"kind": "depot", "load_t": 0}, "a": delivery, "b": delivery}
    rows |= {"van": {"count": 1, "capacity_t": 6}, "truck": {"count": 0, "capacity_t": 6}}
    files = {"distances": LINE, "table": RATES}
    for change in changes:
        rows |= {name: rows[name] | cells for name, cells in change.items() if name in rows}
        files |= {name: text for name, text in change.items() if name not in rows}
    rows = [{"id": name} | row for name, row in rows.items()]
    return problem(folder, stops=table(*rows[:3]), fleet=table(*rows[3:]), **files)


def follow(folder, changes, code, words, remedies):
    """One reason has the code and the words, and each remedy gives a complete plan. Returns that reason."""
    plan = routing.plan(day(folder, changes), "search", iterations=200, threads=1)
    (reason,) = [reason for reason in plan.reasons if words in reason]
    assert reason.code == code
    for n, remedy in enumerate(remedies):
        assert routing.plan(
            day(folder / str(n), changes, remedy), "search", iterations=200, threads=1
        ).complete
    return plan.status, reason


PROVED = {
    "pallets": (
        {"b": {"pallets": 9}, "van": {"capacity_pallets": 8}},
        "over_capacity",
        "a capacity_pallets of 9 would",
        [{"van": {"capacity_pallets": 9}}],
    ),
    "volume": (
        {"b": {"volume_m3": 12.5}, "van": {"capacity_m3": 10}},
        "over_capacity",
        "lacks 2.5 m3 of capacity; a capacity_m3 of 12.5 would",
        [{"van": {"capacity_m3": 12.5}}],
    ),
    "collected": ({"b": {"pickup_t": 7}}, "too_heavy", "a capacity_t of 7 ", [{"van": {"capacity_t": 7}}]),
    "range": ({"van": {"range_km": 199}}, "over_range", "a range_km of 200 ", [{"van": {"range_km": 200}}]),
    "range by a detour": (
        {"van": {"range_km": 199}, "distances": LINE.replace("depot,0,50,100", "depot,0,50,101")},
        "over_range",
        "a range_km of 200 ",
        [{"van": {"range_km": 200}}],
    ),
    "end and not duration": (
        {"van": {"start_h": 6, "end_h": 8, "max_duration_h": 5, "count": 2}},
        "shift_too_short",
        "0.5 h after its end_h, at top speed; an end_h of 8.5 would",
        [{"van": {"end_h": 8.5}}],
    ),
    "two limits": (
        {"van": {"end_h": 2, "range_km": 150, "count": 2}},
        "over_range",
        "; a range_km of 200 and an end_h of 2.5 would",
        [{"van": {"end_h": 2.5, "range_km": 200}}],
    ),
    "driving": (
        {"van": {"max_driving_h": 1.9}},
        "over_driving_time",
        "a max_driving_h of 2 would",
        [{"van": {"max_driving_h": 2}}],
    ),
    "a break before the window": (
        {"b": {"latest_h": 1.1}, "van": BREAKS},
        "window_missed",
        "for its break_after_h of 0.8; a latest_h of 1.25 at b would",
        [{"b": {"latest_h": 1.25}}],
    ),
    "breaks in the shift": (
        {"van": BREAKS | {"max_duration_h": 2.9, "count": 2}},
        "shift_too_short",
        "2 breaks of 0.25 h for its break_after_h of 0.8; a max_duration_h of 3 would",
        [{"van": {"max_duration_h": 3}}],
    ),
    "road times": (
        {"b": {"latest_h": 1.5}, "durations": AT_50_KMH, "speed_limits": "from,to,kmh\ndepot,b,80\n"},
        "window_missed",
        "the road times allow; a latest_h of 2 at b would be enough.",  # and no speed level is advised
        [{"b": {"latest_h": 2}}],
    ),
    "midnight": (
        {"b": {"earliest_h": 9}, "van": {"max_duration_h": 8, "count": 2}},
        "starts_too_early",
        "flexible_start = true (or a start_h of 8 in the fleet, or a max_duration_h of 10.5) would",
        [FLEXIBLE, {"van": {"start_h": 8}}, {"van": {"max_duration_h": 10.5}}],
    ),
    "midnight with breaks": (
        {"b": {"earliest_h": 9}, "van": BREAKS | {"max_duration_h": 3, "count": 2}},
        "starts_too_early",
        "flexible_start = true (or a max_duration_h of 10.75) would",
        [FLEXIBLE, {"van": {"max_duration_h": 10.75}}],
    ),
    "midnight and a short shift": (
        {"b": {"earliest_h": 9}, "van": {"max_duration_h": 2, "count": 2}},
        "shift_too_short",
        "a max_duration_h of 10.5 (or of 2.5 with flexible_start = true) would",
        [FLEXIBLE | {"van": {"max_duration_h": 2.5}}],
    ),
    "a chosen departure": (
        FLEXIBLE | {"b": {"earliest_h": 9}, "van": {"max_duration_h": 2, "count": 2}},
        "shift_too_short",
        "a max_duration_h of 2.5 would",
        [{"van": {"max_duration_h": 2.5}}],
    ),
    "none is allowed": (
        {"b": {"vehicles": "truck"}},
        "vehicle_not_allowed",
        "truck has a count of 0; a count of 1 would be enough; van could serve it",
        [{"truck": {"count": 1}}, {"b": {"vehicles": "truck;van"}}],
    ),
    "the allowed one cannot": (
        {"b": {"vehicles": "truck"}, "truck": {"count": 1, "range_km": 150}},
        "over_range",
        "only truck may serve it, and none can, even as its only stop: truck would go 50 km past its range",
        [{"truck": {"range_km": 200}}, {"b": {"vehicles": "truck;van"}}],
    ),
    "the fleet's pallets": (
        {"a": {"pallets": 5}, "b": {"pallets": 5}, "van": {"capacity_pallets": 8}},
        "fleet_too_small",
        "10 pallets, over the fleet's capacity of 8 pallets; at least 2 pallets more",
        [{"van": {"capacity_pallets": 10}}],
    ),
    "the fleet's volume": (
        {"a": {"volume_m3": 6}, "b": {"volume_m3": 5}, "van": {"capacity_m3": 8}},
        "fleet_too_small",
        "at least 3 m3 more",
        [{"van": {"capacity_m3": 11}}],
    ),
    "the fleet's collections": (
        {"a": {"pickup_t": 4}, "b": {"pickup_t": 3}},
        "fleet_too_small",
        "with the pickup_t of the deliveries, add up to 7 t",
        [{"van": {"capacity_t": 7}}],
    ),
    "the allowed part of the fleet": (
        {"a": {"load_t": 4, "vehicles": "van"}, "b": {"load_t": 4, "vehicles": "van"}, "truck": {"count": 1}},
        "fleet_too_small",
        "that only van may serve add up to 8 t, over those vehicles' capacity of 6 t; at least 2 t more",
        [{"van": {"capacity_t": 8}}],
    ),
}


@pytest.mark.parametrize("name", PROVED)
def test_a_day_that_cannot_be_driven_is_proved_so_and_the_advice_mends_it(tmp_path, name):
    status, _ = follow(tmp_path, *PROVED[name])
    assert status == "infeasible"


BLOCKED = {
    "range": ({"van": {"range_km": 120}}, "over_range", "range_km of 150 ", [{"van": {"range_km": 150}}]),
    "end": ({"van": {"end_h": 2}}, "late", "an end_h of 2.5 ", [{"van": {"end_h": 2.5}}]),
    "driving": (
        {"van": {"max_driving_h": 1.2}},
        "over_driving_time",
        "max_driving_h of 1.5 ",
        [{"van": {"max_driving_h": 1.5}}],
    ),
    "breaks": (
        {"van": BREAKS | {"max_duration_h": 2.6}},
        "late",
        "1 break of 0.25 h for its break_after_h of 0.8, and no vehicle is spare; a max_duration_h of 2.75 ",
        [{"van": {"max_duration_h": 2.75}}],
    ),
    "road times": (
        {"durations": AT_50_KMH.replace("2", "1"), "van": {"max_duration_h": 3}},
        "late",
        "road times allow, and no vehicle is spare; a max_duration_h of 4 ",
        [{"van": {"max_duration_h": 4}}],
    ),
    "pallets": (
        {"a": {"pallets": 5}, "b": {"pallets": 5}, "van": {"capacity_pallets": 8}},
        "over_capacity",
        "capacity_pallets of 10 ",
        [{"van": {"capacity_pallets": 10}}],
    ),
    "volume": (
        {"a": {"volume_m3": 6}, "b": {"volume_m3": 5}, "van": {"capacity_m3": 8}},
        "over_capacity",
        "capacity_m3 of 11 ",
        [{"van": {"capacity_m3": 11}}],
    ),
    "collected on the way": (  # a must come first, and its 4 t then ride with the 3 t for b
        {"a": {"pickup_t": 4, "latest_h": 0.5}, "b": {"load_t": 3, "earliest_h": 1.5}},
        "over_capacity",
        "capacity_t of 7 ",
        [{"van": {"capacity_t": 7}}],
    ),
    "midnight": (  # either is done by 4:00; both by 4:30 at the soonest
        {"a": {"earliest_h": 2.5}, "b": {"earliest_h": 2.5}, "van": {"max_duration_h": 4}},
        "starts_too_early",
        "flexible_start = true (or a max_duration_h of 4.5) ",
        [FLEXIBLE, {"van": {"max_duration_h": 4.5}}],
    ),
    "a wait that no departure saves": (
        FLEXIBLE | {"a": {"latest_h": 1}, "b": {"earliest_h": 5}, "van": {"max_duration_h": 4}},
        "late",
        "a max_duration_h of 5.5 ",
        [{"van": {"max_duration_h": 5.5}}],
    ),
    "who may serve": (
        {"a": {"vehicles": "van"}, "b": {"vehicles": "van"}, "van": {"end_h": 2}, "truck": {"count": 1}},
        "late",
        "a spare truck could serve it, if truck were among the stop's vehicles",
        [{"b": {"vehicles": "van;truck"}}, {"a": {"vehicles": "van;truck"}}],
    ),
}


@pytest.mark.parametrize("name", BLOCKED)
def test_a_stop_that_fits_in_no_route_names_the_rule_and_the_advice_mends_it(tmp_path, name):
    changes, *expected = BLOCKED[name]
    _, reason = follow(tmp_path, changes | {"distances": TRIANGLE}, *expected)
    assert "route 1 (van) is the closest fit" in reason


def fits_somewhere(case, plan, stop):
    """By brute force: into one of the plan's routes, or alone into a spare vehicle."""
    for n, truck in enumerate(case.trucks):
        orders = [
            [int(name[1:]) for name in route.stops] for route in plan.routes if route.vehicle == f"t{n}"
        ]
        if len(orders) < truck.count:
            orders.append([])
        for order in orders:
            places = range(len(order) + 1)
            if any(route_cost(case, truck, [*order[:at], stop, *order[at:]]) < inf for at in places):
                return True
    return False


@settings(max_examples=40)
@given(tiny_days())
def test_impossible_is_a_proof_and_each_stop_left_has_a_true_reason(case):
    tiny = case.problem()
    if any(impossible(tiny, *network_of(tiny))):
        assert optimum(case) == inf
    plan = routing.plan(tiny, "search", iterations=20, threads=1)
    for name in plan.unserved:
        (reason,) = [reason for reason in plan.reasons if name in reason.split(":")[0]]
        assert (reason.code == "not_found") == fits_somewhere(case, plan, int(name[1:]))


def test_beside_unlimited_vans_only_the_large_orders_count(tmp_path):
    stops = "id,kind,load_t\ndepot,depot,0\na,delivery,1\nb,delivery,8\nc,delivery,8\n"
    table = FILES["table.csv"] + "truck,50,energy,km,0.4,EUR\n"
    fleet = "id,count,capacity_t\nvan,,1\ntruck,1,10\n"
    plan = routing.plan(problem(tmp_path, stops=stops, fleet=fleet, table=table), iterations=50, threads=1)
    assert plan.status == "infeasible"
    assert "too large for van add up to 16 t, over the other vehicles' capacity of 10 t" in plan.reasons[0]


# A whole day, on the same line. These tests give the routes themselves, and so need no search.


def with_van(case, **fields):
    return dataclasses.replace(case, fleet=(case.fleet[0]._replace(**fields), *case.fleet[1:]))


def ruled_out(case):
    return impossible(case, *network_of(case))


def left_beside(case, stops, left):
    network, members = network_of(case)
    return blockers(case, network, [NumberedRoute(0, stops)], ["van"], [left], members)[left]


def test_a_service_that_is_longer_than_the_work_between_breaks_rules_its_stop_out(tmp_path):
    case = with_van(day(tmp_path, {"b": {"service_h": 7}}), break_after_work_h=6, break_h=0.5)
    reasons, _ = ruled_out(case)
    assert list(reasons) == [2]
    assert reasons[2].code == "over_working_time"
    assert "1 h too long at b, where no break may interrupt it; a break_after_work_h of 7 would" in reasons[2]
    assert ruled_out(with_van(case, break_after_work_h=7)) == ({}, [])


@pytest.mark.parametrize(
    ("end_h", "may_return", "has_time_for_a_trip"), [(inf, True, True), (2, False, False)]
)
def test_a_pickup_on_an_open_route_needs_a_way_back(tmp_path, end_h, may_return, has_time_for_a_trip):
    # The service at b ends at 1.5 h, the van is back at 2.5 h, and a second trip to a ends at 3.5 h.
    case = with_van(day(tmp_path, {"b": {"pickup_t": 1}}), returns=False, end_h=end_h)
    reason = ruled_out(case)[0][2]
    assert reason.code == "pickup_not_returned"
    assert ("returns = yes would be enough" in reason) == may_return
    assert ("a max_trips of 2" in reason) == has_time_for_a_trip


def test_an_open_route_needs_no_way_home_and_no_open_depot(tmp_path):
    case = day(tmp_path, {"depot": {"latest_h": 1}, "distances": LINE.replace("b,100,50", "b,,")})
    assert list(ruled_out(case)[0]) == [1, 2]
    assert ruled_out(with_van(case, returns=False)) == ({}, [])
    reason = ruled_out(with_van(case, returns=False, end_h=1.25))[0][2]
    assert "would finish 0.25 h after its end_h, at top speed; an end_h of 1.5 would" in reason


def test_a_fleet_holds_as_much_again_on_each_trip(tmp_path):
    case = day(tmp_path, {"a": {"load_t": 6}, "b": {"load_t": 6}})
    assert "a max_trips of 2" in ruled_out(case)[1][0]
    assert ruled_out(with_van(case, max_trips=2)) == ({}, [])


def test_a_further_trip_counts_its_reload(tmp_path):
    # A trip to a and one to b take 4 h together.
    case = day(tmp_path, {"a": {"load_t": 6}, "van": {"end_h": 4.5}})
    assert "with a max_trips of 2 (at its reload_h of 0.5)" in left_beside(
        with_van(case, reload_h=0.5), (1,), 2
    )
    assert "max_trips" not in left_beside(with_van(case, reload_h=0.6), (1,), 2)
    assert left_beside(with_van(case, reload_h=0.5, max_trips=2), (1,), 2).code == "not_found"
    assert "an end_h of 4.6 would" in left_beside(with_van(case, reload_h=0.6, max_trips=2), (1,), 2)


def test_a_rule_that_only_the_evaluator_knows_is_told_in_its_words(tmp_path, monkeypatch):
    fault = Note("its driver has no licence", "no_licence", "licence")
    monkeypatch.setattr(rules, "_trip_faults", lambda itinerary: [fault])
    reason = left_beside(day(tmp_path), (1,), 2)
    assert (reason.code, reason.column) == ("no_licence", "licence")
    assert "its driver has no licence" in reason
    assert "enough" not in reason


def random_whole_day(case, seed):
    """Three customers, two depots and a van, with limits that often bind."""
    pick = random.Random(seed).choice
    stops = [Stop("depot", "depot", latest_h=pick([inf, inf, 1, 3]))]
    for name in "abc":
        kind = pick(["delivery", "delivery", "delivery", "pickup"])
        collected = pick([0, 0, 2]) if kind == "delivery" else 0
        stops.append(Stop(name, kind, pick([1, 3]), pick([0, 0, 2]), pick([inf, inf, 2]), pickup_t=collected))
    stops.append(Stop("yard", "depot", 0, pick([0, 1]), pick([inf, inf, 1, 3])))
    km = np.array([[pick([10, 10, 10, 50, 200, inf]) if i != j else 0 for j in range(5)] for i in range(5)])
    van = case.fleet[0]._replace(
        capacity_t=pick([3, 4, 6]),
        max_trips=pick([1, 2, 3]),
        reload_h=pick([0, 0.5]),
        depot=pick(["", "yard"]),
        returns=pick([True, False]),
        end_h=pick([inf, inf, 4]),
        max_duration_h=pick([inf, inf, 3]),
        range_km=pick([inf, inf, 120]),
        break_after_work_h=pick([inf, 0.75, 2, 2]),
        break_h=0.25,
    )
    service_h = np.array([[0, *(pick([0, 0.5, 0.5, 1]) for _ in "abc"), 0]])
    return dataclasses.replace(
        case, stops=stops, fleet=[van], km=km, service_h=service_h, pickup_only_routes=pick([False, True])
    )


def lawful_routes(case):
    """The customers of each route at top speed in which the evaluator finds no fault."""
    van = case.fleet[0]
    for size in (1, 2, 3):
        for order, reloads in product(permutations("abc", size), product([False, True], repeat=size - 1)):
            stops = [order[0]]
            for name, after_reload in zip(order[1:], reloads, strict=True):
                stops += [van.depot or "depot", name] if after_reload else [name]
            route = routing.Route("van", stops, [100] * (len(stops) + van.returns))
            if not any(rules.route_faults(case, drive(case, route, None))):
                yield set(order)


def test_nothing_that_the_evaluator_accepts_in_a_whole_day_is_ruled_out(tmp_path):
    base = day(tmp_path)
    complete = proved = 0
    for seed in range(300):
        case = random_whole_day(base, seed)
        reasons, lacks = ruled_out(case)
        lawful = list(lawful_routes(case))
        assert not {case.stops[n].id for n in reasons} & set().union(*lawful), seed
        assert all(reason.code != "not_found" for reason in reasons.values()), seed
        if set("abc") in lawful:
            assert not lacks, seed
            complete += 1
        proved += bool(reasons or lacks)
    assert min(complete, proved) > 20
