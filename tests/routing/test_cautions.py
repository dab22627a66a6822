import os
import subprocess
import sys
import warnings

import pytest

import emissions
import routing

from .folders import problem, write

ONE_STOP = "id,kind,load_t,earliest_h,latest_h,service_h\ndepot,depot,0,6:00,,\na,delivery,1,{},,1\n"


def checked(folder, km, opens="", speed=100, **changes):
    """The warnings, by code, of a trip to one stop and back."""
    distances = f"id,depot,a\ndepot,0,{km}\na,{km},0\n"
    fleet = changes.pop("fleet", "id,count,capacity_t\nvan,1,6\n")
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
    assert "9 h" not in text
    assert "9 h in a day on route 1 (9.20 h)" in checked(tmp_path, 460)["driving_hours"]


def test_a_wait_of_45_minutes_is_a_break(tmp_path):
    assert checked(tmp_path, 300, opens="9:45") == {}
    assert "driving_hours" in checked(tmp_path, 300, opens="9:40")


def test_a_long_first_wait_names_the_start_that_saves_it(tmp_path):
    assert "waits 7.50 h, which a start_h of 13:30" in checked(tmp_path, 50, "14:00")["early_start"]
    assert checked(tmp_path, 50, "14:00", fleet="id,count,capacity_t,start_h\nvan,1,6,13:30\n") == {}


def test_top_speed_in_town_is_warned_of(tmp_path):
    urban = 'area = "urban"'
    assert "2 legs of under 1 km at up to 100 km/h" in checked(tmp_path / "a", 0.3)["no_speed_limits"]
    assert "no_speed_limits" in checked(tmp_path / "b", 20, settings=urban)
    assert checked(tmp_path / "c", 20, speed=50, settings=urban) == {}
    assert checked(tmp_path / "d", 20, settings=urban, speed_limits="from,to,kmh\ndepot,a,100\n") == {}


@pytest.mark.filterwarnings("error::coefficient_tables.ResultWarning")
@pytest.mark.parametrize("stops", [8, 9, 10, 13, 17])
def test_the_example_has_no_warning(tmp_path, stops):
    folder = routing.write_example(tmp_path / "huelva", stops)
    given = routing.read_problem(folder, emissions.cost_table(folder))
    assert routing.plan(given, "search", iterations=3_000, threads=1).complete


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
