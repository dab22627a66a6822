"""A shipper's footprint by each basis. DESNZ's figures are those of its 2026 workbook, in kg per tonne-km."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from emissions import InputError, footprint
from emissions.auditing.shipments import Shipments, published_intensities

HGV = 0.10356 + 0.02359
TRUCK = {
    "segment": "40 t",
    "euro": "VI",
    "capacity_t": 25,
    "speed_kmh": 70,
    "load_share": 0.8,
    "empty_share": 0.2,
}
CARBON = {"price_eur_per_kg": {"co2": 0.1}}


def goods(**columns):
    return pd.DataFrame({"load_t": [2.0], "distance_km": 500.0} | columns)


def note(result, code):
    return " ".join(each for each in result.notes if each.code == code)


def test_a_carriers_own_intensity():
    result = footprint(goods(co2e_wtw_g_per_tkm=80), CARBON)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {name: kg for name, kg in data["emissions"].items() if kg is not None} == {"co2e_wtw_kg": 80}
    assert data["costs_eur"] == pytest.approx({"climate": 8})
    assert data["basis"] == {"carrier": 1, "modelled": 0, "published": 0}
    assert (data["tonne_km"], data["internal_eur"]) == (1000, None)
    assert {"air_pollution", "noise", "accidents"} == set(data["not_priced"])
    assert "priced from their CO2e" in note(result, "only_co2e")
    assert not any("EMEP" in source for source in result.sources)


@pytest.mark.parametrize(
    ("name", "refrigerated", "ttw", "wtt"),
    [
        ("van", "", 0.63511, 0.15095),
        ("Rigid", "no", 0.19947, 0.04332),
        ("artic", "yes", 0.09166, 0.02114),
        ("HGV", "yes", 0.12122, 0.02769),
        ("Rigid (>7.5 tonnes-17 tonnes)", "", 0.43002, 0.09246),
        ("articulated > 33 t", "yes", 0.09061, 0.02086),
        ("Average refrigerated rigids", "", 0.23753, 0.05168),
        ("Class III (1.74 to 3.5 tonnes)", "yes", 0.63229, 0.15037),
    ],
)
def test_a_published_figure(name, refrigerated, ttw, wtt):
    result = footprint(goods(truck_class=name, refrigerated=refrigerated))
    stages = [result.emissions[f"co2e_{stage}_kg"] for stage in ("ttw", "wtt", "wtw")]
    assert stages == pytest.approx([1000 * ttw, 1000 * wtt, 1000 * (ttw + wtt)])
    assert "in the UK" in note(result, "uk_averages")
    assert str(ttw) in result.sources[0]
    assert bool(note(result, "no_refrigerated_figure")) == name.startswith("Class")


def test_the_shipped_figures_are_the_workbooks(shared):
    rows = pd.read_csv(shared / "data/ghg/desnz2026-freight.csv")
    cells = dict(
        zip(rows["source"].str.split(", ").str[-1].str.replace("!", " "), rows["value"], strict=True)
    )
    for row in published_intensities():
        assert [cells[cell] for cell in row.cells.split("; ")] == [row.ttw_kg_per_tkm, row.wtt_kg_per_tkm]


def test_a_modelled_truck_follows_the_formula():
    rows = emissions.lookup(
        pd.DataFrame({"segment": "40 t", "euro": "VI", "speed_kmh": 70, "load_share": [0.8, 0]})
    )
    result = footprint(goods(**TRUCK), CARBON)
    for name in ("co2", "nox", "co2e_wtw"):
        laden, empty = rows[f"{name}_g_per_km"]
        assert result.emissions[f"{name}_kg"] == pytest.approx((laden + empty * 0.2 / 0.8) / (25 * 0.8))
    assert result.costs_eur["climate"] == pytest.approx(0.1 * result.emissions["co2_kg"])
    assert result.totals["distance_km"] == pytest.approx(500 * 2 / 20 / 0.8)
    assert "energy" not in result.costs_eur


def test_the_first_basis_that_a_row_has_counts_and_each_has_its_share():
    rows = pd.concat([goods(co2e_wtw_g_per_tkm=80, **TRUCK), goods(truck_class="van", **TRUCK), goods()])
    result = footprint(rows, by="basis")
    kg = np.array([80, footprint(goods(**TRUCK)).emissions["co2e_wtw_kg"], 1000 * HGV])
    assert list(result.basis.values()) == pytest.approx(kg / kg.sum())
    assert result.groups["co2e_wtw_kg"].tolist() == pytest.approx(kg)
    assert result.shipments()["basis"].tolist() == ["carrier", "modelled", "published"]
    assert result.totals["nox_kg_covered_tkm"] == 1000
    assert "1 shipment of 1,000.0 tonne-km" in note(result, "default_class")


def test_a_battery_truck_among_the_others():
    rows = pd.concat([goods(), goods(**TRUCK | {"fuel": "electric", "euro": ""})])
    result = footprint(rows, {"grid_kg_co2e_per_kwh": 0.3})
    assert result.emissions["co2e_wtw_kg"] == pytest.approx(
        1000 * HGV + 0.3 * result.emissions["electricity_kwh"]
    )


@pytest.mark.parametrize("block_size", [1, 2, None])
def test_a_battery_truck_in_the_last_block_needs_no_second_reading(monkeypatch, block_size):
    readings = []

    class InBlocks(Shipments):
        def legs(self, *arguments):
            readings.append(self)
            return Shipments.legs(replace(self, block_size=block_size), *arguments)

    monkeypatch.setattr("emissions.auditing.footprints.Shipments", InBlocks)
    rows = pd.concat([goods(), goods(**TRUCK), goods(**TRUCK | {"fuel": "electric", "euro": ""})])
    toml = {"grid_kg_co2e_per_kwh": 0.3}
    last = footprint(rows, toml, by="basis")
    assert len(readings) == 1
    first = footprint(rows[::-1], toml, by="basis")
    pd.testing.assert_frame_equal(last.groups, first.groups)
    assert set(last.sources) == set(first.sources)
    assert last.totals["electricity_kwh_covered_tkm"] == pytest.approx(2000)  # the two modelled shipments
    assert last.groups["electricity_kwh"].isna().to_dict() == {"modelled": False, "published": True}
    assert last.shipments()["electricity_kwh"].tolist() == pytest.approx(
        [np.nan, 0, last.emissions["electricity_kwh"]], nan_ok=True
    )


def test_a_distance_from_coordinates():
    ends = {"from_lat": [50.0], "from_lon": 4, "to_lat": 51, "to_lon": 4, "load_t": 1}
    result = footprint(pd.DataFrame(ends), {"detour_factor": 1.2})
    assert result.totals["tonne_km"] == pytest.approx(1.2 * 6371.0088 * np.pi / 180)
    assert "1.2" in note(result, "distance_from_coordinates")


@pytest.mark.parametrize(
    ("columns", "code", "column"),
    [
        (TRUCK | {"load_share": 0}, "out_of_range", "load_share"),
        (TRUCK | {"empty_share": 1}, "out_of_range", "empty_share"),
        (TRUCK | {"empty_share": -0.1}, "out_of_range", "empty_share"),
        (TRUCK | {"capacity_t": None}, "no_capacity", "segment"),
        ({"truck_class": "lorry-ish"}, "unknown_class", "truck_class"),
        ({"distance_km": 500_000}, "like_metres", "distance_km"),
        ({"distance_km": None}, "blank_cell", "distance_km"),
    ],
)
def test_bad_input_gets_one_message(columns, code, column):
    with pytest.raises(InputError) as raised:
        footprint(goods(**columns))
    assert [(fault.code, fault.column) for fault in raised.value.faults] == [(code, column)]
    result = footprint(pd.concat([goods(**columns), goods()]), skip_bad_rows=True)
    assert (result.skipped_rows, result.emissions["co2e_wtw_kg"]) == (1, pytest.approx(1000 * HGV))


def test_doubtful_figures_are_named():
    assert "load_kg" in note(footprint(goods(load_t=[800])), "like_kilograms")
    assert "in g" in note(footprint(goods(co2e_wtw_g_per_tkm=0.08)), "intensity_low")
    assert "too low" in note(footprint(goods(**TRUCK | {"empty_share": None})), "default_empty_share")


a_shipment = st.builds(
    lambda load, km, basis: {"load_t": load, "distance_km": km} | basis,
    st.floats(0.01, 40),
    st.floats(1, 2000),
    st.sampled_from(
        [{}, {"truck_class": "van"}, {"co2e_wtw_g_per_tkm": 60}, TRUCK, TRUCK | {"empty_share": 0}]
    ),
)


@settings(max_examples=15)
@given(
    st.lists(a_shipment, min_size=1, max_size=5),
    st.floats(0.01, 0.99),
    st.sampled_from(["load_t", "distance_km"]),
)
def test_splitting_a_shipment_changes_no_total(rows, share, split):
    first, *others = rows
    parts = [first | {split: first[split] * part} for part in (share, 1 - share)]
    whole = footprint(pd.DataFrame(rows)).totals
    assert footprint(pd.DataFrame([*others, *parts])).totals == pytest.approx(
        whole | {"rows": len(rows) + 1}, nan_ok=True, abs=1e-9
    )


@settings(max_examples=15)
@given(
    st.lists(st.floats(0.1, 6), min_size=1, max_size=4),
    st.floats(10, 900),
    st.floats(0, 900),
    st.floats(20, 85),
)
def test_shipments_that_fill_a_round_add_up_to_its_audit(loads, laden_km, empty_km, speed):
    fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    legs = {
        "vehicle": "A",
        "distance_km": [laden_km, empty_km],
        "load_t": [sum(loads), 0],
        "speed_kmh": speed,
    }
    audited = emissions.audit(pd.DataFrame(legs), fleet)
    truck = TRUCK | {
        "speed_kmh": speed,
        "load_share": sum(loads) / 25,
        "empty_share": empty_km / (laden_km + empty_km),
    }
    result = footprint(goods(load_t=loads, distance_km=laden_km, **truck))
    assert result.emissions == pytest.approx(audited.emissions)
    for name in ("distance_km", "tonne_km", "external_eur"):
        assert result.totals[name] == pytest.approx(audited.totals[name])


def test_ileap_joins_order_lines_and_keeps_legs_apart(shared):
    jsonschema = pytest.importorskip("jsonschema")
    rows = goods(shipment_id=["S1", "S1", "S1", ""], load_t=[1, 2, 3, 4], distance_km=[500, 500, 40, 10])
    first, second = footprint(rows).to_ileap()
    assert (first["shipmentId"], first["mass"], second["mass"]) == ("S1", "3000", "4000")
    assert [float(each["co2eWTW"]) for each in first["tces"]] == pytest.approx([1500 * HGV, 120 * HGV])
    schema = json.loads((shared / "data/ghg/ileap-shipment-footprint.schema.json").read_text())
    for each in (first, second):
        jsonschema.validate(each, schema)


def test_ileap_needs_a_carriers_figure_from_tank_to_wheel():
    with pytest.raises(InputError, match="co2e_ttw_g_per_tkm"):
        footprint(goods(co2e_wtw_g_per_tkm=80)).to_ileap()
    [shipment] = footprint(goods(co2e_wtw_g_per_tkm=80, co2e_ttw_g_per_tkm=65)).to_ileap()
    assert shipment["tces"][0]["co2eTTW"] == "65"


def test_written_shipments_keep_their_basis_when_read_again(run):
    pd.concat([goods(), goods(**TRUCK)]).to_csv("shipments.csv", index=False)
    first = json.loads(run("emissions", "footprint", "shipments.csv", "--out", "out.csv", "--json", "-").out)
    again = json.loads(run("emissions", "footprint", "out.csv", "--json", "-").out)
    assert (again["basis"], again["emissions"]) == (first["basis"], first["emissions"])
    assert again["unread_columns"] == {"shipments": []}
    assert "is also an input" in run("emissions", "footprint", "out.csv", "--out", "out.csv").err


def test_the_order_lines_that_an_audit_points_here(run, shared):
    orders = shared / "inputs/records/shipper-order-lines"
    audited = run("emissions", "audit", orders / "orders.csv", "--settings", orders / "settings.toml")
    assert "emissions footprint" in audited.err
    Path("settings.toml").write_text(
        '[columns.shipments]\ndistance_km = "Road"\nload_kg = "KG"\n[defaults.shipments]\nsegment = "40 t"\n'
        'euro = "VI"\ncapacity_t = 25\nspeed_kmh = 70\nload_share = 0.5\nempty_share = 0\n'
    )
    result = run(
        "emissions", "footprint", orders / "orders.csv", "--settings", "settings.toml", "--json", "-"
    )
    assert json.loads(result.out)["emissions"]["co2e_wtw_kg"] == pytest.approx(5.18, abs=0.005)


def test_the_template_runs_with_no_warning(run):
    said = run("emissions", "example", "shipper", "--case", "shipper").err
    result = run(*said.splitlines()[-1].split())
    assert (result.status, result.err) == (0, "")
    assert "DESNZ" in Path("footprint.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "cell", [{"fuel": "HVO"}, {"fuel": "electric"}, {"load_share": 0.9}, {"empty_share": 0}]
)
def test_a_cell_that_the_published_figure_cannot_use_is_named(cell):
    result = footprint(goods(truck_class="HGV", **cell))
    assert result.emissions["co2e_wtw_kg"] == pytest.approx(1000 * HGV)
    assert "give its segment" in note(result, "not_modelled")
    assert not note(footprint(goods(truck_class="HGV", fuel="Diesel")), "not_modelled")


def test_the_advice_for_a_gas_truck_names_a_column_that_shipments_have():
    on_gas = goods(**TRUCK, fuel="LNG")
    result = footprint(on_gas)
    assert note(result, "not_known").endswith("give the carrier's co2e_wtw_g_per_tkm.")
    with pytest.raises(InputError, match="give the carrier's co2e_wtw_g_per_tkm"):
        result.to_ileap()
    assert footprint(on_gas.assign(co2e_wtw_g_per_tkm=70)).emissions["co2e_wtw_kg"] == pytest.approx(70)


def test_a_carriers_figure_from_tank_to_wheel_alone_is_named():
    result = footprint(goods(truck_class="HGV", co2e_ttw_g_per_tkm=50))
    assert result.emissions["co2e_wtw_kg"] == pytest.approx(1000 * HGV)
    assert "50 is not used" in note(result, "intensity_not_used")
