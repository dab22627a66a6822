"""Charges worked by hand from the handbook of 2019, whose prices are of 2016."""

import numpy as np
import pandas as pd
import pytest

import emissions
from emissions import InputError
from emissions.costs.charges import Charge, costs_by_item

TRUCK = {"id": "t", "segment": "40 t", "euro": "VI", "capacity_t": 25}
BATTERY = {**TRUCK, "fuel": "electric", "kwh_per_km": 1.2}
GRID = {"electricity_eur_per_kwh": 0.3, "grid_kg_co2e_per_kwh": 0.4}


def table_of(truck=TRUCK, **settings):
    settings = {"price_year": 2016, "country": "DE", "speeds_kmh": [50], **settings}
    return emissions.cost_table(pd.DataFrame([truck]), settings).sel(vehicle="t", speed_kmh=50)


def per_km(truck=TRUCK, **settings):
    return table_of(truck, **settings)["per_km"].to_series()


def test_an_items_charges_add_up():
    charges = [
        Charge("driver", "hour", 20, "a contract"),
        Charge("driver", "km", 0.5, "a contract"),
        Charge("climate", "co2", np.array([0.1, 0.2]), "a handbook"),
    ]
    costs = costs_by_item(charges, {"hour": 2, "km": np.array([100, 10]), "co2": 80})
    assert {item: cost.tolist() for item, cost in costs.items()} == {"driver": [90, 45], "climate": [8, 16]}
    with pytest.raises(KeyError):
        costs_by_item(charges, {"hour": 2, "km": 100})


def test_the_operators_costs_are_per_route_hour_and_km():
    costs = {"driver_eur_per_day": 200, "driver_eur_per_h": 10, "fixed_eur_per_day": 80}
    table = table_of({**TRUCK, **costs, "maintenance_eur_per_km": 0.2})
    assert table["per_route"].to_series().dropna().to_dict() == {"driver": 200, "fixed": 80}
    assert table["per_hour"].to_series().dropna().to_dict() == {"driver": 10}
    assert table["per_km"].sel(item="maintenance").item() == 0.2


def test_a_full_truck_pays_for_its_fuel_and_its_carbon():
    # The guidebook's 14.3680 MJ/km are 0.336526 kg, 0.404236 l, and 1.066613 kg of CO2.
    table = table_of(fuel_eur_per_l={"diesel": 1.5})
    full = (table["per_km"] + 25 * table["per_tkm"]).to_series()
    assert full[["energy", "climate"]].tolist() == pytest.approx([0.606354, 0.1066613], rel=1e-5)


def test_an_excluded_item_is_not_charged():
    rates = per_km(exclude=["climate", "noise", "air_pollution"])
    assert {"climate", "noise", "air_pollution"}.isdisjoint(rates.index)
    assert rates["accidents"] == pytest.approx(0.155)


def test_ammonia_has_its_own_price():
    assert per_km(include=["ammonia"])["ammonia"] == pytest.approx(9e-6 * 28.1)  # the guidebook's 9 mg/km


def test_the_grids_carbon_is_charged_unless_climate_is_excluded():
    rates = per_km(BATTERY, **GRID)
    assert rates[["energy", "grid_climate", "climate"]].tolist() == pytest.approx([0.36, 0.048, 0])
    assert "grid_climate" not in per_km(BATTERY, **GRID, exclude=["climate"])


def test_a_price_is_brought_to_the_year_by_the_index():
    assert per_km(price_year=2024)["accidents"] == pytest.approx(0.155 * 126.07 / 100.23)


def test_a_price_per_tonne_km_is_charged_on_the_load_alone():
    accidents = table_of(priced_per="tkm").sel(item="accidents")
    assert accidents["per_tkm"].item() == pytest.approx(0.013)
    assert accidents["per_km"].isnull()


@pytest.mark.parametrize(
    ("settings", "codes"),
    [
        ({"country": ""}, ["no_price", "no_grid_factor"]),
        ({}, ["no_price"]),
        ({"grid_kg_co2e_per_kwh": 0}, ["no_price"]),
    ],
)
def test_all_that_a_battery_vehicle_lacks_comes_in_one_message(settings, codes):
    with pytest.raises(InputError) as error:
        table_of(BATTERY, **settings)
    assert [fault.code for fault in error.value.faults] == codes
