import csv
import json
import re
from functools import partial

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from benchmarks.audit import FLEET, random_trips
from emissions import InputError, audit
from emissions.auditing.trips import Trips

CAPACITY_T = dict(zip(FLEET["id"], FLEET["capacity_t"], strict=True))
a_leg = st.fixed_dictionaries(
    {
        "date": st.sampled_from(["2025-01-31", "2025-02-01", "2025-06-10"]),
        "vehicle": st.sampled_from(list(CAPACITY_T)),
        "round": st.integers(1, 4),
        "customer": st.sampled_from(["C1", "C2", "C10"]),
        "distance_km": st.floats(1, 120),
        "load_share": st.floats(0, 1).map(lambda share: round(share, 3)),
        "speed_kmh": st.floats(20, 85),
    }
)


def as_trips(rows):
    legs = pd.DataFrame(rows)
    legs["trip"] = legs["vehicle"] + " " + legs["date"] + " " + legs.pop("round").astype("str")
    legs["load_t"] = legs.pop("load_share") * legs["vehicle"].map(CAPACITY_T)
    return legs


trips = st.lists(a_leg, min_size=4, max_size=20).map(as_trips)
SUMS = ["distance_km", "tonne_km", "co2_kg", "nox_kg", "driver_eur", "fixed_eur", "external_eur", "total_eur"]


def sums(result):
    return [result.totals[name] for name in SUMS]


@pytest.mark.parametrize("load_model", ["linear", "paper"])
def test_auditing_a_plans_legs_gives_the_plan(run, example, load_model):
    toml = example / "settings.toml"
    toml.write_text(toml.read_text().replace("linear", load_model))
    fleet, stops = pd.read_csv(example / "fleet.csv"), pd.read_csv(example / "stops.csv")
    fleet.assign(driver_eur_per_h=7.5, capacity_t=[4, 4.5, 3], count=2).to_csv(
        example / "fleet.csv", index=False
    )
    stops.loc[[2, 5], "kind"], stops.loc[1, "earliest_h"] = "pickup", 4.0
    stops.to_csv(example / "stops.csv", index=False)
    (example / "tolls.csv").write_text(
        "from,to,eur\n" + "".join(f"depot,{name},1.25\n" for name in stops["id"][1:])
    )
    plan = json.loads(run("routing", "plan", example, "--legs", "legs.csv", "--json", "-").out)
    audited = json.loads(
        run(
            "emissions",
            "audit",
            "legs.csv",
            "--fleet",
            example / "fleet.csv",
            "--settings",
            toml,
            "--json",
            "-",
        ).out
    )
    assert len(plan["routes"]) > 1
    for name in ("costs_eur", "emissions", "total_eur", "external_eur", "distance_km"):
        assert audited[name] == pytest.approx(plan[name], rel=1e-9)


@settings(max_examples=12)
@given(st.lists(st.tuples(a_leg, st.floats(-0.06, 0.06)), min_size=1, max_size=6))
def test_an_audit_is_the_look_up_times_the_km(drawn):
    legs = as_trips([{**leg, "slope": slope} for leg, slope in drawn])
    audited = audit(legs, FLEET)
    asked = legs.merge(FLEET, how="left", left_on="vehicle", right_on="id")
    asked["load_share"] = asked["load_t"] / asked["capacity_t"]
    per_km = emissions.lookup(asked[["segment", "euro", "speed_kmh", "load_share", "slope"]])
    each = audited.legs()
    for name in ("fuel", "co2", "nox", "nmvoc", "pm"):
        kg = per_km[f"{name}_g_per_km"].to_numpy() * legs["distance_km"].to_numpy() / 1000
        assert each[f"{name}_kg"].to_numpy() == pytest.approx(kg, rel=1e-9)
        assert audited.totals[f"{name}_kg"] == pytest.approx(kg.sum(), rel=1e-9)


@settings(max_examples=8)
@given(trips, st.floats(0, 5), st.floats(0, 5))
def test_costs_are_linear_in_prices(legs, a, b):
    def costs(first, second):
        prices = {"co2": first, "nox": 9 * second, "nmvoc": first, "pm": 70 * second}
        result = audit(
            legs, FLEET, {"price_eur_per_kg": prices, "fuel_eur_per_l": {"diesel": first + second}}
        )
        return np.array([result.costs_eur[item] for item in ("energy", "climate", "air_pollution")])

    assert costs(a, b) == pytest.approx(a * costs(1, 0) + b * costs(0, 1))


@settings(max_examples=10)
@given(trips, st.integers(2, 8), st.sampled_from([["customer"], ["month", "vehicle"], ["trip", "date"]]))
def test_totals_do_not_depend_on_order_blocks_grouping_or_units(monkeypatch, legs, block, by):
    monkeypatch.setattr("emissions.auditing.daily_pay.MERGE_ROWS", 3)
    expected = pytest.approx(sums(audit(legs, FLEET)), rel=1e-9)
    with monkeypatch.context() as patched:
        patched.setattr("emissions.auditing.trips.Trips", partial(Trips, block_size=block))
        in_blocks = audit(legs, FLEET, by=by)
    other_units = legs.assign(load_t=legs["load_t"] * 1000, distance_km=legs["distance_km"] / 1.609344)
    other_units = other_units.rename(columns={"load_t": "Load (kg)", "distance_km": "distance_mi"})
    by_duration = legs.assign(duration_min=60 * legs["distance_km"] / legs["speed_kmh"]).drop(
        columns="speed_kmh"
    )
    for other in (legs.sort_values("speed_kmh"), other_units, by_duration):
        assert sums(audit(other, FLEET)) == expected
    assert in_blocks.groups[SUMS].sum().tolist() == expected
    assert in_blocks.legs()[SUMS].sum().tolist() == expected


@settings(max_examples=10)
@given(trips, st.floats(0, 1))
def test_splitting_a_leg_changes_no_total(legs, share):
    parts = pd.concat(legs.assign(distance_km=legs["distance_km"] * part) for part in (share, 1 - share))
    assert sums(audit(parts, FLEET)) == pytest.approx(sums(audit(legs, FLEET)), rel=1e-9)


@settings(max_examples=10)
@given(trips, st.data())
def test_allocation_conserves_every_total(legs, data):
    trip = st.sampled_from(legs["trip"].tolist())
    shipment = st.tuples(trip, st.sampled_from("xyz"), st.floats(0.1, 5), st.floats(1, 90))
    rows = data.draw(st.lists(shipment, min_size=1, max_size=9))
    shipments = pd.DataFrame(rows, columns=["trip", "customer", "load_t", "direct_km"])
    shared_out, whole = emissions.allocate(legs, shipments, FLEET).customers.sum(), audit(legs, FLEET).totals
    names = [name for name in whole if re.search("_(eur|kg|mj)$", name)]
    assert shared_out[names].tolist() == pytest.approx([whole[name] for name in names])


def test_shipments_share_the_empty_leg_by_direct_tonne_km():
    legs = pd.DataFrame(
        {"vehicle": "rigid", "trip": "1", "distance_km": [40, 30, 60], "load_t": [5, 3, 0], "speed_kmh": 60}
    )
    shipments = pd.DataFrame({"trip": "1", "customer": ["x", "y"], "load_t": [2, 3], "direct_km": [40, 60]})
    result = emissions.allocate(legs, shipments, FLEET)
    assert result.customers["co2_kg"].tolist() == pytest.approx(
        np.array([80, 180]) / 260 * audit(legs, FLEET).totals["co2_kg"]
    )
    assert "no certified statement" in repr(result)
    with pytest.raises(InputError, match="row 2, column trip: trip '9' has no legs"):
        emissions.allocate(legs, shipments.assign(trip=["1", "9"]), FLEET)


@pytest.mark.parametrize(
    ("columns", "count", "days"),
    [
        ({"date": ["2025-03-01", "2025-03-01", "2025-03-02"], "trip": ["a", "b", "c"]}, 1, 2),
        ({"date": "2025-03-01", "trip": ["a", "b", "c"]}, 2, 2),
        ({"date": "2025-03-01", "trip": ["a", "a", "a"]}, 2, 1),
        ({"trip": ["a", "b", "c"]}, 1, 3),
        ({}, 1, 0),
    ],
)
def test_daily_pay_is_counted_by_date_or_by_trip(columns, count, days):
    legs = pd.DataFrame(
        {"vehicle": "rigid", "distance_km": [0, 10, 30], "load_t": 1, "speed_kmh": 60, **columns}
    )
    result = audit(legs, FLEET.assign(count=count))
    assert result.costs_eur["fixed"] == pytest.approx(50 * days)
    assert any("left out for 3 legs" in note for note in result.notes) == (days == 0)


def test_measured_fuel_replaces_the_model_for_co2_and_energy_only():
    legs = pd.DataFrame(
        {"vehicle": "rigid", "distance_km": [100, 100], "load_t": 5, "speed_kmh": 60, "fuel_l": [30, None]}
    )
    result = audit(legs, FLEET)
    measured, modelled = result.legs().to_dict("records")
    assert [measured[name] for name in ("co2_kg", "energy_use_mj", "energy_eur")] == pytest.approx(
        [30 * 0.8325 * 3.1695, 30 * 0.8325 * 42.695, 36], rel=1e-4
    )
    assert measured["nox_kg"] == modelled["nox_kg"]
    assert result.fuel_gap.loc["rigid", "gap"] == pytest.approx(30 * 0.8325 / modelled["fuel_kg"] - 1)
    assert f"total: {measured['total_eur']:.6g} EUR" in result.explain(1)


def test_bad_rows_are_all_reported_and_dropped_only_on_request(run, tmp_path):
    FLEET.to_csv("fleet.csv", index=False)
    rows = [
        "rigid,10,1,60,",
        "rigd,10,1,60,",
        "rigid,-1,1,60,",
        "rigid,10,99,60,",
        "rigid,10,1,,",
        "rigid,10,1,60,Narnia",
        "rigid,5,0,60,fr",
    ]
    (tmp_path / "t.csv").write_text("\n".join(["vehicle,distance_km,load_t,speed_kmh,country", *rows, ""]))
    command = ["emissions", "audit", "t.csv", "--fleet", "fleet.csv", "--out", "out.csv"]
    refused = run(*command)
    assert (refused.status, sorted(re.findall(r"row (\d)", refused.err))) == (2, list("34567"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fleet.csv", "t.csv"]
    result = json.loads(run(*command, "--skip-bad-rows", "--json", "-").out)
    assert (result["rows"], result["skipped_rows"], result["empty_share"]) == (2, 5, pytest.approx(1 / 3))
    assert len(pd.read_csv("out.csv")) == 2


def test_what_if_sets_fleets_and_prices_side_by_side():
    legs, settings = random_trips(30), {"electricity_eur_per_kwh": 0.2, "grid_kg_co2e_per_kwh": 0.25}
    scenarios = {
        "battery": {"fleet": FLEET.assign(fuel="electric", kwh_per_km=1.2)},
        "high": {"price_level": "high"},
    }
    frame = emissions.what_if(legs.assign(fuel_l=999), FLEET, settings, scenarios=scenarios)
    kwh = 1.2 * legs["distance_km"].sum()
    assert frame.loc[["co2_kg", "grid_co2e_kg", "energy_eur"], "battery"].tolist() == pytest.approx(
        [0, 0.25 * kwh, 0.2 * kwh]
    )
    assert frame.loc["climate_eur", "high"] == pytest.approx(1.89 * frame.loc["climate_eur", "as driven"])
    assert frame.loc["co2_kg", "as driven"] == pytest.approx(audit(legs, FLEET).totals["co2_kg"])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_each_format_goes_in_and_out(run, suffix):
    legs = random_trips(40)
    FLEET.to_csv("fleet.csv", index=False)
    getattr(legs, {".csv": "to_csv", ".xlsx": "to_excel", ".parquet": "to_parquet"}[suffix])(
        f"in{suffix}", index=False
    )
    assert (
        run("emissions", "audit", f"in{suffix}", "--fleet", "fleet.csv", "--out", f"out{suffix}").status == 0
    )
    if suffix == ".xlsx":
        written = pd.read_excel("out.xlsx", engine="openpyxl")
    else:
        written = {".csv": pd.read_csv, ".parquet": pd.read_parquet}[suffix](f"out{suffix}")
    assert written[SUMS].sum().tolist() == pytest.approx(sums(audit(legs, FLEET)), rel=1e-9)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_formula_in_users_text_stays_text(run, suffix):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)"]
    legs = random_trips(4).assign(customer=texts, **{"=header": texts})
    legs.to_csv("t.csv", index=False)
    FLEET.to_csv("fleet.csv", index=False)
    legs[["trip", "customer"]].assign(load_t=1, direct_km=5).to_csv("s.csv", index=False)
    legs[["customer"]].assign(segment="18t", euro=6, speed_kmh=60).to_csv("b.csv", index=False)
    run(
        "emissions",
        "audit",
        "t.csv",
        "--fleet",
        "fleet.csv",
        "--by",
        "customer",
        "--out",
        f"1{suffix}",
        "--groups",
        f"2{suffix}",
    )
    run(
        "emissions",
        "allocate",
        "t.csv",
        "--fleet",
        "fleet.csv",
        "--shipments",
        "s.csv",
        "--out",
        f"3{suffix}",
        "--customers",
        f"4{suffix}",
    )
    run("emissions", "lookup", "--batch", "b.csv", "--out", f"5{suffix}")
    for name in (f"{n}{suffix}" for n in range(1, 6)):
        if suffix == ".csv":
            with open(name) as file:
                cells = [cell for row in csv.reader(file) for cell in row]
            assert {f"'{text}" for text in texts} <= set(cells)
            assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
        else:
            cells = [cell for row in openpyxl.load_workbook(name).active for cell in row]
            assert set(texts) <= {cell.value for cell in cells}
            assert "f" not in {cell.data_type for cell in cells}


def test_the_same_function_runs_per_partition_under_dask():
    legs = random_trips(500)

    def audited(part):
        return audit(part, FLEET).legs()

    by_vehicle = dd.from_pandas(legs, npartitions=5).shuffle("vehicle")  # some partitions are then empty
    result = by_vehicle.map_partitions(audited, meta=audited(legs.head(0)), enforce_metadata=False)
    assert result[SUMS].sum().compute().tolist() == pytest.approx(sums(audit(legs, FLEET)), rel=1e-9)
