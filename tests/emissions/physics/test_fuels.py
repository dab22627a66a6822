"""Fuel, CO2 and electricity, worked by hand. The empty truck uses 6 + 120 / 60 = 8 MJ/km."""

from functools import partial

import numpy as np
import pytest

from coefficient_tables.settings import Settings, read_settings
from emissions import find_vehicle
from emissions.physics.fuels import carbon_balance, fuel_of, fuel_sources

from .cases import model_of, per_km, rows_of

approx = partial(pytest.approx, rel=2e-6)


@pytest.mark.parametrize(
    ("h_to_c", "o_to_c", "kg_per_kg"),
    [
        (1.86, 0, 3.169479),  # diesel: 44.011 / 13.88588
        (4, 0, 2.743315),  # methane: 44.011 / 16.043
        (1.95, 0.11, 2.796729),  # biodiesel: 44.011 / 15.7366
    ],
)
def test_the_carbon_balance(h_to_c, o_to_c, kg_per_kg):
    assert carbon_balance(h_to_c, o_to_c) == approx(kg_per_kg)


def test_diesel(truck):
    # 8 MJ / 42.695 MJ/kg, then × 3.169479 and × 0.69
    assert per_km(truck, "energy fuel co2 co2_biogenic wtt_co2e") == approx(
        [8, 187.3756, 593.8829, 0, 129.2892]
    )


def test_a_blend_has_the_calorific_value_and_the_density_of_its_mixture():
    blend = fuel_of("diesel", read_settings({"biofuel_share": 0.2}))
    assert blend.mj_per_kg == approx(41.616)  # 0.8 × 42.695 + 0.2 × 37.3
    assert blend.kg_per_l == approx(0.843398)  # 1 / (0.8 / 0.8325 + 0.2 / 0.89)


def test_a_blend_takes_more_fuel_for_the_same_energy(truck):
    # 8 MJ / 41.616 MJ/kg, then × 0.8 × 3.169479, × 0.2 × 2.796729, and × (0.8 × 0.69 + 0.2 × 2.16)
    found = per_km(truck, "energy fuel co2 co2_biogenic wtt_co2e", biofuel_share=0.2)
    assert found == approx([8, 192.2338, 487.4247, 107.5251, 189.1580])


@pytest.mark.parametrize(("share", "fuel"), [(0, 200), (0.2, 205.1855)])
def test_a_curve_of_fuel_is_one_of_pure_diesel(fuel_edition, share, fuel):
    # 200 g × 42.695 MJ/kg = 8.539 MJ, which takes 8.539 / 41.616 kg of the blend
    truck = find_vehicle("18 t", edition=fuel_edition)
    assert per_km(truck, "energy fuel", biofuel_share=share) == approx([8.539, fuel])


def test_biodiesel_is_not_blended_into_petrol(van):
    # 3 MJ / 43.774 MJ/kg, then × 3.169479 and × 0.61
    assert per_km(van, "fuel co2 co2_biogenic wtt_co2e", biofuel_share=0.2) == approx(
        [68.53383, 217.2165, 0, 41.80564]
    )


def test_the_co2_of_pure_biodiesel_is_all_biogenic(bus):
    assert per_km(bus, "fuel co2 co2_biogenic") == approx([200, 0, 559.3457])  # 7.46 MJ / 37.3 MJ/kg


def test_the_settings_may_state_a_density():
    assert fuel_of("diesel", Settings()).kg_per_l == 0.8325
    assert fuel_of("diesel", read_settings({"fuel_kg_per_l": {"diesel": 0.84}})).kg_per_l == 0.84


def test_an_unknown_fuel_has_energy_and_no_mass(edition):
    van = find_vehicle("N1-II", edition=edition)
    assert per_km(van, "energy fuel co2") == approx([2, np.nan, np.nan], nan_ok=True)
    assert fuel_sources("hydrogen", Settings()) == []


def test_a_battery_truck_beside_a_diesel_one(truck, battery_truck):
    expected = {
        "energy": [8, 5.4],  # 1.5 kWh × 3.6
        "electricity": [0, 1.5],
        "grid_co2e": [0, 300],  # 1.5 kWh × 0.2 kg/kWh
        "fuel": [187.3756, 0],
        "co2": [593.8829, 0],
        "nox": [2, 0],
    }
    model = model_of([truck, battery_truck], expected, grid_kg_co2e_per_kwh=0.2)
    values, _ = model.on_curves(rows_of([0, 1]))
    assert {name: column.tolist() for name, column in values.items()} == {
        name: approx(pair) for name, pair in expected.items()
    }


def test_only_a_battery_truck_needs_the_grids_factor(truck, battery_truck):
    assert per_km(truck, "grid_co2e") == [0]
    assert np.isnan(per_km(battery_truck, "grid_co2e")).all()


def test_the_sources_give_each_fuel_of_a_blend_and_what_is_unverified():
    source = "EMEP/EEA guidebook 2019, chapter 1.A.3.b.i-iv, fuel properties"
    assert fuel_sources("diesel", read_settings({"biofuel_share": 0.2})) == [
        f"diesel: 42.695 MJ/kg, 3.169 kg CO2/kg; {source}",
        f"biodiesel: 37.3 MJ/kg, 2.797 kg CO2/kg; {source} "
        "(unverified: calorific value, density, H:C ratio, O:C ratio)",
    ]
