import os
import re
import subprocess
import sys
import warnings

import pytest

import emissions
import routing
from routing.evaluator import evaluate

from . import test_evaluator as by_hand
from .folders import problem, write

ONE_STOP = "id,kind,load_t,earliest_h,latest_h,service_h\ndepot,depot,0,6:00,,\na,delivery,1,{},,1\n"
LIMITED = "from,to,kmh\ndepot,a,100\n"
FLEET = "id,count,capacity_t,{}\nvan,1,6,{}\n"


def checked(folder, km, opens="", speed=100, speed_limits=LIMITED, **changes):
    """The warnings, by code, of a trip to one stop and back."""
    distances = f"id,depot,a\ndepot,0,{km}\na,{km},0\n"
    fleet = changes.pop("fleet", "id,count,capacity_t\nvan,1,6\n")
    if speed_limits:
        changes["speed_limits"] = speed_limits
    given = problem(folder, stops=ONE_STOP.format(opens), distances=distances, fleet=fleet, **changes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = routing.check(given, [routing.Route("van", ("a",), (speed, speed))])
    notes = [warning.message.args[0] for warning in caught]
    assert set(notes) <= set(plan.notes)
    return {note.code: note for note in notes}


def test_driving_past_the_limits_is_warned_of(tmp_path):
    assert checked(tmp_path, 225) == {}
    text = checked(tmp_path, 230)["driving_hours"]  # an hour of service is no break
    assert "4.5 h without a break of 45 minutes on route 1 (4.60 h)" in text
    assert 'driver_rules = "eu"' in text
    assert "9 h" not in text
    assert "9 h in a day on route 1 (9.20 h)" in checked(tmp_path, 460)["driving_hours"]


def test_a_limit_that_is_in_force_is_not_warned_of(tmp_path):
    assert checked(tmp_path / "a", 400, settings='driver_rules = "eu"') == {}
    own_breaks = checked(tmp_path / "b", 460, fleet=FLEET.format("break_after_h,break_h", "6,0.5"))
    assert "EU's 9 h in a day on route 1 (9.20 h). Set" in own_breaks["driving_hours"]
    own_day = checked(tmp_path / "c", 460, fleet=FLEET.format("max_driving_h", 10))
    assert "45 minutes on route 1 (9.20 h). Set" in own_day["driving_hours"]


def test_work_of_over_six_hours_needs_a_pause(tmp_path):
    assert "unbroken_work" not in checked(tmp_path, 250)  # 5 h of driving and 1 h of service
    assert "route 1 (6.20 h)" in checked(tmp_path, 260)["unbroken_work"]
    assert "unbroken_work" not in checked(tmp_path, 260, opens="8:51")  # it arrives at 8:36
    assert "route 1 (6.20 h)" in checked(tmp_path, 260, opens="8:50")["unbroken_work"]
    assert "unbroken_work" not in checked(tmp_path, 260, settings='driver_rules = "eu"')


def said(routes, van=(), **fields):
    """The warnings, by code, of the van's routes at 50 km/h. A return trip to a is 101 km, and to b 201."""
    given = by_hand.problem(van={"number": 2, **dict(van)}, **fields)
    legs = int(given.fleet[1].returns)
    plan = evaluate(given, [routing.Route("van", stops, (50,) * (len(stops) + legs)) for stops in routes])
    assert not plan.broken_rules
    return {note.code: note for note in plan.cautions}


def test_reloading_is_work_and_the_rule_on_work_silences_its_warning():
    van = {"max_trips": 2, "reload_h": 0.5, "returns": False}  # 4.02 h of driving and 1 h of service
    day = [("a", "depot", "b")]
    assert "unbroken_work" not in said(day, van)
    text = said(day, van | {"reload_h": 1})["unbroken_work"]
    assert 'route 1 (6.02 h). Set driver_rules = "eu-working-day"' in text
    loose = said(day, van | {"reload_h": 1, "break_after_work_h": 7, "break_h": 0.5})
    assert "unbroken_work" not in loose
    assert "van has a break_after_work_h of 7 (EU: 6). " in loose["loose_limits"]


@pytest.mark.parametrize(("reload_h", "times"), [("", 1), ("0", 0), ("0.5", 0)])
def test_only_a_blank_reload_time_is_warned_of_and_only_once(tmp_path, reload_h, times):
    with warnings.catch_warnings(record=True, action="always") as caught:
        given = problem(tmp_path, fleet=FLEET.format("max_trips,reload_h", f"2,{reload_h}"))
        plan = routing.check(given, [routing.Route("van", ("a", "depot", "b", "c"), (100,) * 5)])
    assert plan.complete
    assert [each.message.code for each in caught].count("no_reload_time") == times
    assert [note.code for note in plan.notes].count("no_reload_time") == times
    marked = re.findall("<mark>(.*?)</mark>", plan.to_html())
    assert sum("reload_h" in text for text in marked) == times


def test_a_break_for_work_is_a_break_from_driving_too():
    van = {"max_trips": 2, "reload_h": 0.5, "break_h": 0.75}
    day = [("a", "depot", "b")]  # 6.04 h of driving
    assert "driving_hours" in said(day, van)
    assert "driving_hours" not in said(day, van | {"break_after_work_h": 4})


def test_max_trips_is_advised_where_it_saves_a_day():
    """The routes take 2.52 h and 4.52 h. One van saves a day's 100 EUR, and pays 5 EUR for the reload."""
    routes = [("a",), ("b",)]
    text = said(routes, {"max_duration_h": 7.6})["idle_vehicles"]
    assert "route 1 and then route 2, which would save 95.00 EUR if a reload takes 0.5 h" in text
    assert "max_trips of 2" in text
    b_early = {"b": {"latest_h": 3}}
    assert "route 2 and then route 1" in said(routes, stops=b_early)["idle_vehicles"]
    # The way back from a takes 1.02 h, and 51 km at 0.2 EUR.
    assert "save 74.60 EUR" in said(routes, {"returns": False})["idle_vehicles"]


@pytest.mark.parametrize(
    "changes",
    [
        {"van": {"max_duration_h": 7.5}},
        {"van": {"range_km": 300}},
        {"van": {"max_trips": 2}},
        {"van": {"reload_h": 4}, "table": by_hand.cost_table(("van", None, "fixed", "hour", 20, "EUR"))},
        {"stops": {"a": {"latest_h": 3}, "b": {"latest_h": 3}}},
        {"table": by_hand.cost_table(("van", None, "fixed", "route", -100, "EUR"))},
    ],
)
def test_max_trips_is_not_advised_where_it_would_not_help(changes):
    assert "idle_vehicles" not in said([("a",), ("b",)], **changes)


def test_a_day_of_over_13_hours_is_warned_of(tmp_path):
    assert "long_day" not in checked(tmp_path, 100, opens="17:00")  # from 6:00 to 19:00
    text = checked(tmp_path, 100, opens="17:30")["long_day"]
    assert "route 1 (13.50 h). Give the fleet a max_duration_h of 13 or less" in text
    assert text.endswith('"eu-working-day" sets that limit where the cell is blank.')


@pytest.mark.parametrize(
    ("column", "lawful", "loose"),
    [("break_after_h", 4.5, 6), ("break_h", 0.75, 0.5), ("max_driving_h", 9, 11), ("max_duration_h", 13, 16)],
)
def test_a_limit_that_is_looser_than_the_law_is_named(tmp_path, column, lawful, loose):
    rules = 'driver_rules = "eu"'
    assert checked(tmp_path, 50, fleet=FLEET.format(column, lawful), settings=rules) == {}
    text = checked(tmp_path, 50, fleet=FLEET.format(column, loose), settings=rules)["loose_limits"]
    assert f"van has a {column} of {loose} (EU: {lawful})" in text


def test_stops_with_no_service_time_are_named(tmp_path):
    def said(**changes):
        plan = routing.check(
            problem(tmp_path, **changes), [routing.Route("van", ("a", "b", "c"), (100,) * 4)]
        )
        return "".join(note for note in plan.cautions if note.code == "no_service_time")

    assert "no time at b," in said(stops=("3,,,0.5", "3,,,"))
    assert "no time at any stop" in said(stops=(",0.5", ","))
    assert said(stops=(",0.5", ","), settings="[defaults.stops]\nservice_min = 20") == ""


def test_a_wait_of_45_minutes_is_a_break(tmp_path):
    assert "driving_hours" not in checked(tmp_path, 300, opens="9:45")
    assert "driving_hours" in checked(tmp_path, 300, opens="9:40")


def test_a_first_wait_names_what_saves_it(tmp_path):
    text = checked(tmp_path, 50, "14:00")["early_start"]
    assert "waits 7.50 h, which a start_h of 13:30" in text
    assert "flexible_start = true" in text
    assert "waits 0.25 h" in checked(tmp_path, 50, "6:45")["early_start"]
    assert checked(tmp_path, 50, "14:00", fleet=FLEET.format("start_h", "13:30")) == {}
    assert checked(tmp_path, 50, "14:00", settings="flexible_start = true") == {}


def test_top_speed_is_warned_of_unless_roads_have_times_or_limits(tmp_path):
    assert checked(tmp_path / "a", 20, speed=50, speed_limits="") == {
        "no_speed_limits": "With no road times or speed limits, every leg may run at top speed; "
        "add durations.csv or speed_limits.csv."
    }
    urban = 'area = "urban"'
    assert checked(tmp_path / "b", 20, settings=urban) == {}
    durations = "id,depot,a\ndepot,0,0.1\na,0.1,0\n"
    assert checked(tmp_path / "c", 20, speed_limits="", settings=urban, durations=durations) == {}


def test_the_warning_is_sharper_in_town(tmp_path):
    short = checked(tmp_path / "a", 0.3, speed_limits="")
    assert "2 legs of under 1 km at up to 100 km/h" in short["no_speed_limits"]
    urban = checked(tmp_path / "b", 20, speed_limits="", settings='area = "urban"')
    assert "2 legs in an area that is urban" in urban["no_speed_limits"]
    slow = checked(tmp_path / "c", 20, speed=50, speed_limits="", settings='area = "urban"')
    assert "In town" not in slow["no_speed_limits"]


@pytest.mark.parametrize("stops", [8, 9, 10, 13, 17])
def test_the_example_is_warned_only_of_its_roads_and_its_breaks(tmp_path, stops):
    folder = routing.write_example(tmp_path / "huelva", stops)
    given = routing.read_problem(folder, emissions.cost_table(folder))
    plan = routing.plan(given, "search", iterations=3_000, threads=1)
    assert plan.complete
    assert max(itinerary.duration_h for itinerary in plan.itineraries) > 6  # and the example has no breaks
    assert [caution.code for caution in plan.cautions] == ["unbroken_work", "no_speed_limits"]


def test_without_cbc_the_search_plans_and_a_proof_is_refused(tmp_path):
    write(tmp_path)
    arguments = ["plan", str(tmp_path), "--table", str(tmp_path / "table.csv"), "--iterations", "200"]
    script = (
        f"from routing.cli import main; print(main({arguments}), main({[*arguments, '--method', 'exact']}))"
    )
    environment = os.environ | {"PMIP_CBC_LIBRARY": str(tmp_path / "absent.so")}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.endswith("0 3\n")
    assert "Status feasible" in done.stdout
    assert "warning: The search went on alone" in done.stderr
    assert done.stderr.splitlines()[-1].startswith("error: the method exact cannot run: the solver CBC")
    assert "An error occurred" not in done.stderr
