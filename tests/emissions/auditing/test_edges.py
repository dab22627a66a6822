"""Branches of an audit that ordinary trips do not reach, each with a value worked by hand."""

from functools import partial

import pandas as pd
import pytest

import emissions
from coefficient_tables.files.formats import blocks
from emissions import InputError

TRUCK = {"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25}
LEG = {"trip": "T1", "vehicle": "A", "distance_km": 100, "load_t": 10, "speed_kmh": 70}
SHIPMENT = {"trip": "T1", "customer": "X", "load_t": 2, "direct_km": 50}
GRID = {"electricity_eur_per_kwh": 0.3, "grid_kg_co2e_per_kwh": 0.4}


def frame(base, *changes):
    return pd.DataFrame([base | change for change in changes or [{}]])


def test_stated_days_add_up_over_blocks_and_only_for_paid_vehicles(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 1)
    trips = frame(LEG, {"paid_days": 3}, {"paid_days": 4, "vehicle": "B"}, {"paid_days": 2})
    result = emissions.audit(trips, frame(TRUCK, {"driver_eur_per_day": 200}, {"id": "B"}))
    assert result.costs_eur["driver"] == pytest.approx(5 * 200)
    assert any(" 5 " in note and "paid_days" in note for note in result.notes)


def test_without_a_fleet_only_a_vehicle_that_measures_electricity_alone_has_a_battery():
    trips = frame(
        LEG,
        {"vehicle": "battery", "electricity_kwh": 0.9, "distance_km": 1},
        {"vehicle": "battery", "distance_km": 10},
        {"vehicle": "unmeasured"},
        {"vehicle": "diesel", "fuel_l": 30},
    )
    described = {key: TRUCK[key] for key in ("segment", "euro", "capacity_t")}
    legs = emissions.audit(trips, None, {**GRID, "defaults": {"fleet": described}}).legs()
    assert legs["electricity_kwh"].tolist() == pytest.approx([0.9, 9, 0, 0])
    assert (legs["co2_kg"] > 0).tolist() == [False, False, True, True]


def test_a_statement_counts_shipments_and_gives_a_trip_without_any_no_work():
    trips = frame(LEG, {"fuel_l": 30}, {"trip": "T2", "fuel_l": 40})
    shipments = frame(SHIPMENT, {}, {"load_t": 0.02})
    customers = emissions.allocate(trips, shipments, frame(TRUCK)).customers
    assert customers["shipments"].tolist() == [2, 0]
    assert customers["direct_tonne_km"].tolist() == pytest.approx([101, 0])
    # 30 l of 0.8325 kg/l at 3.169479 kg/kg are 79.1577 kg of CO2.
    intensity = customers["co2_g_per_direct_tkm"].tolist()
    assert intensity == pytest.approx([79157.7 / 101, float("nan")], rel=1e-5, nan_ok=True)


def test_a_trip_whose_shipments_do_no_work_cannot_be_shared():
    with pytest.raises(InputError) as caught:
        emissions.allocate(frame(LEG), frame(SHIPMENT, {"load_t": 0}), frame(TRUCK))
    assert caught.value.has("no_tonne_km")


@pytest.mark.parametrize(
    "run",
    [
        partial(emissions.allocate, shipments=frame(SHIPMENT)),
        partial(emissions.what_if, scenarios={"dear": {"price_level": "high"}}),
    ],
)
def test_a_bad_row_is_not_skipped_unasked(run):
    with pytest.raises(InputError, match="row 2"):
        run(frame(LEG, {}, {"distance_km": -1}), fleet=frame(TRUCK))


def test_a_cost_table_names_what_it_does_not_read():
    with pytest.warns(emissions.ResultWarning, match="Fuel type"):
        emissions.cost_table(frame(TRUCK, {"Fuel type": "Electric"}))


@pytest.mark.parametrize("header", ["fuel_l", "Fuel (l)"])
def test_the_legs_keep_the_litres_that_the_trips_gave_and_audit_again_alike(header):
    first = emissions.audit(frame(LEG, {header: 30}, {}), frame(TRUCK))
    legs = first.legs()
    assert legs[header].tolist() == pytest.approx([30, float("nan")], nan_ok=True)
    assert legs["audited_fuel_l"].sum() == pytest.approx(first.emissions["fuel_l"])
    again = emissions.audit(legs, frame(TRUCK))
    assert again.unread_columns["trips"] == []
    assert again.legs()["fuel_basis"].tolist() == ["measured", "modelled"]
    assert again.emissions == pytest.approx(first.emissions)


def test_the_gap_to_the_model_counts_only_measured_legs():
    alone = emissions.audit(frame(LEG), frame(TRUCK)).emissions["fuel_kg"]
    gap = emissions.audit(frame(LEG, {"fuel_l": 40}, {}), frame(TRUCK)).fuel_gap.iloc[0]
    assert (gap["measured_fuel_kg"], gap["modelled_fuel_kg"]) == pytest.approx((33.3, alone))


def test_an_audit_that_carried_nothing_has_no_intensity_per_tonne_km_in_its_json():
    result = emissions.audit(frame(LEG, {"load_t": 0}), frame(TRUCK)).to_dict()
    assert result["intensities"]["co2_kg_per_tkm"] is None
    assert result["groups"] == []


def test_legs_with_no_label_form_a_group_of_their_own():
    trips = frame(LEG, {"team": 1.0}, {"team": None, "distance_km": 30}, {"team": 2.0, "distance_km": 5})
    groups = emissions.audit(trips, frame(TRUCK), by="team").groups
    assert sorted(groups["distance_km"]) == [5, 30, 100]
