import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import emissions
import routing
from coefficient_tables import cost_table_from_rows, cost_table_rows

from .brute_force import tiny_problems
from .folders import problem, write


@pytest.mark.parametrize(("against", "stops"), [("co2", 8), ("external", 8)])
def test_the_ends_of_the_frontier_are_the_two_optima(tmp_path, against, stops):
    folder = routing.write_example(tmp_path / "h", stops)
    table = emissions.cost_table(folder)
    rows, external = cost_table_rows(table), table["item"][table["external"]].to_numpy()
    money = rows[(rows["unit"] == "EUR") & ~rows["item"].isin(external)]
    harm = rows[rows["item"].isin(["co2"] if against == "co2" else external)].assign(unit="EUR")
    cheapest, cleanest = (
        routing.plan(routing.read_problem(folder, cost_table_from_rows(r)), "exact") for r in (money, harm)
    )
    frontier = routing.frontier(routing.read_problem(folder, table), against, points=4)
    points = frontier.to_frame()
    assert points["internal_eur"].iloc[0] == pytest.approx(cheapest.total_eur, rel=1e-6)
    assert points[frontier.against].iloc[-1] == pytest.approx(cleanest.total_eur, rel=1e-6)
    assert len(points) > 1 or against == "co2"
    assert (np.diff(points["internal_eur"]) > 0).all()
    assert (np.diff(points[frontier.against]) < 0).all()
    assert points.iloc[1:, -2].is_monotonic_increasing


def test_a_step_pays_at_the_price_worked_by_hand(tmp_path):
    # With pay of 40 EUR/h, a km costs 0.9 EUR at 100 km/h and 1 EUR at 50, which saves 0.3 kg.
    points = routing.frontier(problem(tmp_path, table=("hour,10", "hour,40"))).to_frame()
    assert points["co2_kg"].tolist() == pytest.approx([205 * 0.9, 205 * 0.6])
    assert points["step_eur_per_t_co2"].iloc[1] == pytest.approx(1000 * 0.1 / 0.3)


def test_comparisons_frontiers_and_starts_keep_to_whole_days(run, tmp_path):
    """The van carries one order at a time, and does not return: 200 km with a first, and 250 with b."""
    fleet = "id,count,capacity_t,max_trips,reload_h,returns\nvan,1,3,2,0.5,no\n"
    stops = ("c,pickup,4,,,0.5", "c,depot,0,,,")
    folder = write(tmp_path / "day", fleet=fleet, stops=stops, table=("hour,10", "hour,40"))
    own = tmp_path / "own.csv"
    own.write_text("vehicle,stop\nvan,b\nvan,depot\nvan,a\n")
    options = (folder, "--table", folder / "table.csv", "--iterations", "50", "--threads", "1", "--json", "-")
    best = json.loads(run("routing", "plan", *options, "--start", own, "--compare").out)
    assert best["routes"][0]["stops"] == ["a", "depot", "b"]
    # At 100 km/h: the day, 3.5 h of pay, 200 km, and 100 + 300 tonne-km.
    assert best["total_eur"] == pytest.approx(100 + 140 + 100 + 4)
    km = {name: plan["distance_km"] for name, plan in best["comparison"].items()}
    assert km == {"shortest, at top speed": 200, "cheapest for the operator": 200, "your own": 250}
    assert not any(plan["broken_rules"] for plan in best["comparison"].values())
    points = json.loads(run("routing", "frontier", *options).out)["points"]
    assert [point["co2_kg"] for point in points] == pytest.approx([200 * 0.9, 200 * 0.6])


def test_a_frontier_says_a_common_warning_once_and_that_co2_leaves_out_electricity(tmp_path):
    paid_more = ("hour,10,EUR\n", "hour,40,EUR\n")
    diesel = routing.frontier(problem(tmp_path, table=paid_more))
    [roads] = [note for note in diesel.notes if note.code == "no_speed_limits"]
    assert roads.startswith("With no road times")
    assert "exhaust_only" not in [note.code for note in diesel.notes]
    charged = problem(tmp_path, table=("hour,10,EUR\n", "hour,40,EUR\nvan,,electricity,km,1,kWh\n"))
    assert "trade against co2e_wtw" in routing.frontier(charged).to_html()


def test_a_report_claims_no_gain_where_there_is_no_complete_plan(tmp_path):
    page = routing.frontier(problem(tmp_path, fleet=("van,1,6", "van,1,3"))).to_html()
    assert "there is no frontier" in page
    assert "more for the cleanest" not in page
    assert "No cleaner plan" not in page


@settings(max_examples=15)
@given(tiny_problems(), st.floats(0, 1), st.floats(0.1, 3))
def test_a_higher_carbon_price_never_raises_the_co2_of_an_optimal_plan(case, price, rise):
    def optimal(price):
        kg = [
            (f"t{n}", v, 0.4 + 0.3 * n + abs(v - 70) / 90)
            for n, truck in enumerate(case.trucks)
            for v in truck.rates
        ]
        rows = [
            (name, v, item, "km", rate * k, unit)
            for name, v, k in kg
            for item, rate, unit in (("co2", 1, "kg"), ("climate", price, "EUR"))
        ]
        return routing.plan(case.problem(rows), "exact", threads=1)

    low = optimal(price)
    assume(low.complete)
    assert optimal(price + rise).emissions["co2_kg"] <= low.emissions["co2_kg"] + 1e-2


def test_compare_prices_each_plan_on_the_same_table(run, example, tmp_path):
    own = {
        "routes": [
            {"vehicle": "truck2", "stops": ["1", "2", "7", "8"]},
            {"vehicle": "truck3", "stops": ["12", "13", "15", "17"]},
        ]
    }
    (tmp_path / "own.json").write_text(json.dumps(own))
    result = run("routing", "plan", example, "--compare", "own.json", "--json", "all.json")
    best = json.loads((tmp_path / "all.json").read_text())
    shortest, operator, mine = best["comparison"].values()
    assert "cheapest for the operator" in result.out
    assert best["total_eur"] <= min(shortest["total_eur"], operator["total_eur"], mine["total_eur"])
    assert shortest["distance_km"] <= best["distance_km"] + 1e-9
    assert operator["internal_eur"] <= best["internal_eur"] + 1e-9
    assert {speed for route in shortest["routes"] for speed in route["speeds_kmh"]} == {90}


@pytest.mark.parametrize(("stops", "version"), [(("a", "b", "c"), 1), (("a", "depot", "b", "c"), 2)])
def test_a_frontier_is_written_in_the_oldest_format_that_holds_its_plans(tmp_path, stops, version):
    day = problem(tmp_path, fleet="id,count,capacity_t,max_trips,reload_h\nvan,1,6,2,0.5\n")
    plan = routing.check(day, [routing.Route("van", stops, (100,) * (len(stops) + 1))])
    assert routing.Frontier("co2_kg", (plan,), ()).to_dict()["format"] == version


def test_an_own_plan_that_is_cheap_because_it_is_incomplete_says_so(tmp_path):
    best = routing.plan(problem(tmp_path), threads=1)
    own = [routing.Route("van", ("c", "a"))]  # The delivery follows the pickup, and b is left out.
    comparison = routing.compare(best, own, threads=1)
    for text in (repr(comparison), comparison.to_html()):
        assert text.count("not those of a complete plan") == 1
        assert "breaks 1 rule and leaves 1 stop unserved" in text
    alone = routing.check(best.problem, [routing.Route("van", ("a",))])
    assert str(alone).startswith("The plan leaves 2 stops unserved:")
