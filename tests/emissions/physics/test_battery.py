"""The physical model of a battery truck, and the grid's factor by country."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from coefficient_tables import InputError
from coefficient_tables.settings import read_settings
from emissions import find_vehicle
from emissions.curves.flags import Flag
from emissions.physics.electricity import grid_factor

from .cases import model_of, per_km, rows_of

# 18 t, half laden, at 72 km/h = 20 m/s. The mass is (9,130 + 18,000) / 2 = 13,565 kg.
#   rolling      13,565 × 9.81 × 0.0055             = 731.90 N
#   air          0.5 × 1.225 × 0.473 × 7.5 × 20²    = 869.14 N
#   stop-and-go  13,565 × 0.56 × 0.2² × (1 − 0.54)  = 139.77 N
#   1,740.81 N / 3,600 / 0.73 + 4 kW / 72 km/h      = 0.71796 kWh/km
HALF_LADEN = 0.71796
FLEET = pd.DataFrame({"id": ["E"], "segment": "18 t", "fuel": "electric", "capacity_t": 8})
PRICED = {"electricity_eur_per_kwh": 0.2, "country": "DE", "speeds_kmh": [72]}


@pytest.fixture(scope="module")
def rigid():
    return find_vehicle("18 t", fuel="electric")


@pytest.mark.parametrize(
    ("segment", "speed", "load", "slope", "kwh"),
    [
        ("18 t", 72, 0.5, 0, HALF_LADEN),
        # 133,072.65 N × (0.0055 + 0.02) / √1.0004 = 3,392.67 N in place of the rolling
        ("18 t", 72, 0.5, 0.02, (3392.67 + 869.14 + 139.77) / 2628 + 4 / 72),
        # 133,072.65 N × (0.0055 − 0.014) / √1.000196 = −1,131.01 N, and 0.54 of the surplus comes back
        ("18 t", 72, 0.5, -0.014, (-1131.01 + 869.14 + 139.77) / 2628 * 0.54 + 4 / 72),
        # 40,000 kg at a steady 25 m/s: 2,158.2 N of rolling and 1,810.70 N of air
        ("Articulated 34 - 40 t", 90, 1, 0, (2158.2 + 1810.70) / 2628 + 5 / 90),
        # 2,300 kg at 30 m/s: 124.10 N of rolling and 1,069.04 N of air
        ("N1-III", 108, 0, 0, (124.10 + 1069.04) / 2628 + 2 / 108),
    ],
)
def test_use_by_hand(segment, speed, load, slope, kwh):
    vehicle = find_vehicle(segment, fuel="electric")
    assert per_km(vehicle, "electricity energy nox", speed, load, slope) == pytest.approx(
        [kwh, 3.6 * kwh, 0], rel=1e-4
    )


def test_the_fitted_term_gives_what_cenex_measured_in_town():
    assert per_km(find_vehicle("19 t", fuel="electric"), "electricity", 30, 0.5) == pytest.approx(
        [1 / 0.9], rel=0.01
    )


@settings(max_examples=30, deadline=None)
@given(st.floats(3.6, 60), st.floats(1, 130), st.floats(0, 0.9), st.floats(0.01, 0.1))
def test_use_rises_with_load_on_the_flat(gross_t, speed, load, more):
    model = model_of([find_vehicle(f"{gross_t:.2f} t", fuel="electric")], "electricity")
    values, _ = model.on_curves(rows_of(0, speed, [load, load + more]))
    lighter, heavier = values["electricity"]
    assert 0 < lighter < heavier


def test_only_a_net_gain_downhill_is_flagged_and_a_stated_use_holds(rigid):
    model = model_of([rigid, find_vehicle("18 t", fuel="electric", kwh_per_km=1.5)], "electricity")
    values, flags = model.on_curves(rows_of([0, 0, 1], 72, 0.5, [0.1, -0.05, -0.05]))
    assert values["electricity"][1:].tolist() == [0, 1.5]
    assert flags.tolist() == [0, Flag.BATTERY_FLOORED, Flag.SLOPE_IGNORED]


def test_the_model_names_its_source_and_its_masses(rigid):
    model = model_of([rigid], "electricity")
    assert any("carculator" in line for line in model.sources())
    assert "9.13 t empty and 18 t full" in model.notes()[0]
    assert "neither load" not in model.notes()[0]


def test_two_weights_of_one_class_go_by_two_names(rigid):
    assert str(rigid) == "Rigid 14 - 20 t, Battery electric, modelled at 18 t"
    assert str(find_vehicle("Rigid 14 - 20 t", fuel="electric")).endswith("modelled at 20 t")


def test_explain_shows_the_forces(rigid):
    text = emissions.explain(rigid, 72 * emissions.ureg("km/h"), pollutants="electricity")
    assert all(figure in text for figure in ("= 13565 kg", "= 731.9 N", "= 869.13", "= 0.71796"))


def test_a_cost_table_and_an_audit_use_the_model_and_the_countrys_grid():
    table = emissions.cost_table(FLEET, PRICED).sel(item="electricity")
    assert (table["per_km"] + 4 * table["per_tkm"]).item() == pytest.approx(HALF_LADEN, rel=1e-4)
    trips = pd.DataFrame({"vehicle": ["E"], "distance_km": 100, "speed_kmh": 72, "load_t": 4})
    legs = emissions.audit(trips, FLEET, PRICED).legs()
    assert legs["grid_co2e_kg"].item() == pytest.approx(100 * HALF_LADEN * 0.32965, rel=1e-4)


@pytest.mark.parametrize(
    ("chosen", "country", "expected"),
    [
        ({"country": "DE"}, "", 0.32965),
        ({"country": "DE"}, "France", 0.04144),
        ({}, "UK", 0.21741),
        ({"country": "DE", "grid_kg_co2e_per_kwh": 0}, "PL", 0),
        ({"country": "DE"}, "US", np.nan),
        ({}, "", np.nan),
    ],
)
def test_the_grids_factor_is_the_countrys_unless_it_is_set(chosen, country, expected):
    assert grid_factor(read_settings(chosen), country) == pytest.approx(expected, nan_ok=True)


def test_a_countrys_factor_is_noted_and_an_unknown_one_is_refused(rigid):
    def codes(**chosen):
        return [note.code for note in model_of([rigid], "grid_co2e", **chosen).notes()]

    assert "grid_by_country" in codes(country="PL")
    assert "grid_by_country" not in codes(country="PL", grid_kg_co2e_per_kwh=0.1)
    with pytest.raises(InputError, match="none is built in for the country 'EU27'"):
        emissions.cost_table(FLEET, PRICED | {"country": "EU27"})
