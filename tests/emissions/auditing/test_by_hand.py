"""Small audits whose every figure is worked by hand.

The truck is an articulated 34-40 t of Euro VI D/E, full, at 50 km/h. The equation of the EMEP/EEA
guidebook 2019, with the coefficients of its Appendix 4, then gives these energies in MJ/km:

    slope +4%, row 18298:   6.843666 /  0.1436946 = 47.6265
    slope   0, row 18292: 161.77794  / 11.259613  = 14.3680
    slope -4%, row 18286:   8.975413 /  5.077677  =  1.76762

Diesel weighs 0.8325 kg/l, holds 42.695 MJ/kg, and gives 44.011 / 13.88588 = 3.169479 kg of CO2 a kg.
"""

import numpy as np
import pandas as pd
import pytest

import emissions
from emissions import InputError, ResultWarning, audit

TRUCK = {"id": "Artic 1", "segment": "40 t", "euro": "VI", "capacity_t": 25}
PAY = {"driver_eur_per_day": 200, "driver_eur_per_h": 10, "fixed_eur_per_day": 80}
BATTERY = {**TRUCK, "fuel": "electric", "kwh_per_km": 1.2}
LEG = {"vehicle": "Artic 1", "distance_km": 100, "load_t": 25, "speed_kmh": 50}
SETTINGS = {"price_year": 2016, "country": "DE", "fuel_eur_per_l": {"diesel": 1.5}}
GRID = {**SETTINGS, "electricity_eur_per_kwh": 0.3, "grid_kg_co2e_per_kwh": 0.4}


def audited(*legs, truck=TRUCK, settings=SETTINGS, **options):
    trips = pd.DataFrame([{**LEG, **leg} for leg in legs])
    return audit(trips, pd.DataFrame([truck]), settings, **options)


def assert_holds(figures, **expected):
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("slope", "mj"), [(0.04, 4762.65), (0, 1436.80), (-0.04, 176.762)])
def test_a_positive_slope_is_uphill(slope, mj):
    assert_holds(audited({"slope": slope}).totals, energy_use_mj=mj, fuel_kg=mj / 42.695)


def test_totals_and_intensities():
    # 40 l are 33.3 kg of diesel and 105.5436 kg of CO2, over 125 km and 2,500 tonne-km.
    result = audited(
        {"fuel_l": 35, "toll_eur": 12},
        {"fuel_l": 5, "distance_km": 25, "load_t": 0},
        truck={**TRUCK, "maintenance_eur_per_km": 0.2},
        settings={**SETTINGS, "exclude": ["air_pollution"]},
    )
    costs = {
        "maintenance": 25,
        "energy": 60,
        "tolls": 12,
        "climate": 10.55436,
        "noise": 9,
        "accidents": 19.375,
    }
    assert result.costs_eur == pytest.approx(costs, rel=1e-5)
    assert_holds(result.totals, rows=2, distance_km=125, tonne_km=2500, empty_km=25, empty_share=0.2)
    assert_holds(result.emissions, fuel_kg=33.3, co2_kg=105.5436, energy_use_mj=1421.7435)
    assert_holds(result.totals, internal_eur=97, external_eur=38.92936, total_eur=135.92936)
    assert_holds(result.totals, co2_g_per_km=844.349, co2_g_per_tkm=42.2174)
    assert_holds(result.totals, external_eur_per_km=0.311435, external_eur_per_tkm=0.0155717)
    assert_holds(result.totals, total_eur_per_km=1.087435, total_eur_per_tkm=0.0543717)
    assert_holds(result.to_dict()["intensities"], co2_kg_per_km=0.844349, co2_kg_per_tkm=0.0422174)
    loaded, empty = result.legs().to_dict("records")
    assert_holds(loaded, co2_g_per_km=923.507, co2_g_per_tkm=36.9403, internal_eur=84.5)
    assert np.isnan(empty["co2_g_per_tkm"])
    assert "total: 116.435 EUR" in result.explain(1)  # 84.5 + 9.23507 + 7.2 + 15.5


def test_the_gap_is_over_the_measured_legs_only():
    result = audited({"fuel_l": 50}, {})
    gap = result.fuel_gap.loc["Artic 1"]
    assert_holds(gap, rows=1, measured_fuel_kg=41.625, modelled_fuel_kg=33.6526, gap=0.236901)
    assert_holds(result.totals, fuel_kg=75.2776, nox_kg=2 * 0.0243155)


def test_a_days_pay_is_spread_by_distance():
    result = audited(
        {"date": "2025-03-03", "distance_km": 150, "customer": "X", "standing_h": 1},
        {"date": "2025-03-03", "distance_km": 50, "customer": "Y"},
        {"date": "2025-03-04", "distance_km": 0, "customer": "X"},
        {"date": "2025-03-04", "distance_km": 0, "customer": "Y"},
        {"date": "2025-03-05", "customer": "Y", "paid_days": 0.25},
        truck=TRUCK | PAY,
        by="customer",
    )
    legs = result.legs()
    assert legs["fixed_eur"].tolist() == pytest.approx([60, 20, 40, 40, 20])
    assert legs["driver_eur"].tolist() == pytest.approx([150 + 40, 50 + 10, 100, 100, 50 + 20])
    assert result.groups["fixed_eur"].to_dict() == pytest.approx({"X": 100, "Y": 80})
    assert result.groups["driver_eur"].to_dict() == pytest.approx({"X": 290, "Y": 230})


def test_each_leg_takes_its_own_countrys_price():
    # The guidebook's 9 mg/km of ammonia, at the handbook's 28.1 EUR/kg for Germany and 15.4 for France.
    result = audited({"country": "DE"}, {"country": "FR"}, settings={**SETTINGS, "include": ["ammonia"]})
    assert result.legs()["ammonia_eur"].tolist() == pytest.approx([0.02529, 0.01386])


def test_a_battery_vehicle_pays_for_its_kwh_and_for_the_grids_carbon():
    result = audited({}, {"electricity_kwh": 130}, truck=BATTERY, settings=GRID)
    assert_holds(result.totals, electricity_kwh=250, energy_use_mj=900, grid_co2e_kg=100, co2_kg=0)
    assert_holds(result.costs_eur, energy=75, grid_climate=10, climate=0, air_pollution=0)


def test_a_battery_vehicle_needs_a_grid_factor_or_a_country_but_no_price():
    with pytest.raises(InputError) as error:
        audited({}, truck=BATTERY, settings={})
    assert [fault.code for fault in error.value.faults] == ["no_grid_factor"]
    assert audited({}, truck=BATTERY).not_priced == ("energy",)


def test_a_shipments_part_follows_its_tonne_km():
    legs = pd.DataFrame([{**LEG, "trip": "R", "fuel_l": 40}])
    loads = pd.DataFrame({"trip": "R", "customer": ["X", "Y"], "load_t": [5, 20], "direct_km": [100, 75]})
    customers = emissions.allocate(legs, loads, pd.DataFrame([TRUCK]), SETTINGS).customers
    assert_holds(customers.loc["X"], direct_tonne_km=500, energy_eur=15, co2_g_per_direct_tkm=52.7718)
    assert_holds(customers.loc["Y"], direct_tonne_km=1500, energy_eur=45, co2_kg=79.1577)


@pytest.mark.parametrize("spelling", ["artic 1", "Artic  1", "ARTIC\N{NO-BREAK SPACE}1"])
def test_an_id_matches_in_any_case_and_spacing(spelling):
    with pytest.warns(ResultWarning, match="letter case or spacing"):
        result = audited({}, {"vehicle": spelling}, by="vehicle")
    assert result.groups["distance_km"].to_dict() == {"Artic 1": 200}


def test_spellings_of_an_id_are_one_vehicle_where_there_is_no_fleet():
    legs = pd.DataFrame([LEG, {**LEG, "vehicle": "artic  1"}])
    described = {"defaults": {"fleet": {"segment": "40 t", "euro": "VI", "capacity_t": 25}}}
    with pytest.warns(ResultWarning, match="letter case or spacing"):
        result = audit(legs, settings=described, by="vehicle")
    assert result.groups["distance_km"].to_dict() == {"Artic 1": 200}


@pytest.mark.parametrize(
    ("leg", "code", "column"),
    [
        ({"vehicle": "Artic 2"}, "unknown_vehicle", "vehicle"),
        ({"load_t": 25.01}, "over_capacity", "load_t"),
        ({"load_t": None}, "no_load", "load_t"),
        ({"speed_kmh": 0}, "zero_speed", "speed_kmh"),
        ({"speed_kmh": None}, "no_speed", "speed_kmh"),
        ({"speed_kmh": None, "duration_h": 0.49}, "too_fast", "duration_h"),
        ({"electricity_kwh": 90}, "electricity_for_engine", "electricity_kwh"),
    ],
)
def test_a_fault_names_its_cause_and_column(leg, code, column):
    with pytest.raises(InputError) as error:
        audited({}, leg)
    assert [(fault.code, fault.column) for fault in error.value.faults] == [(code, column)]
    skipped = audited({}, leg, skip_bad_rows=True)
    assert (skipped.skipped_rows, skipped.skipped_km, skipped.totals["distance_km"]) == (1, 100, 100)
