import pytest

import routing

from .folders import problem

NO_WAY_TO_B = "id,depot,a,b,c\ndepot,0,50,,80\na,50,0,,70\nb,100,50,0,25\nc,80,70,25,0\n"
ONLY_PICKUPS = ("delivery", "pickup")


@pytest.mark.parametrize(
    ("changes", "reason", "enough"),
    [
        (
            {"stops": ("c,pickup,4", "c,pickup,7.5")},
            "Stop c: it is too heavy for the largest capacity, 6 t; a capacity_t of 7.5",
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
            {"stops": ("3,,,", "3,,0.8,")},
            "Stop b: its window closes at 0.80 h, out of reach at top speed; a latest_h of 1 ",
            {"stops": ("3,,,", "3,,1,")},
        ),
        (
            {"fleet": (",8", ",2.9")},
            "Stop c: even alone and at top speed, no vehicle is back within its shift; "
            "a max_duration_h of 3 ",
            None,
        ),
        ({"stops": ("0,,,", "0,,2.9,")}, "a depot latest_h of 3 would be enough", None),
        ({"stops": ONLY_PICKUPS}, "Stops a, b, c: it is a pickup with no delivery to follow", None),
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
    assert "would be 0.35 h late at top speed, and no vehicle is spare" in plan.reasons[0]


def test_a_full_route_says_what_it_lacks(tmp_path):
    plan = routing.plan(problem(tmp_path, fleet=(",6,", ",4.5,")), threads=1)
    assert "route 1 (van) lacks 0.5 t" in plan.reasons[-1]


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


def test_a_full_fleet_says_that_there_are_no_second_trips(tmp_path):
    plan = routing.plan(problem(tmp_path, fleet=(",6,", ",4.5,")), threads=1)
    assert all("no second trip" in reason for reason in plan.reasons)
