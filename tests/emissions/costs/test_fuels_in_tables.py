"""Fuels, their prices and their CO2e in cost tables, look-ups and plans."""

import json

import numpy as np
import pandas as pd
import pytest

import routing
from coefficient_tables.errors import InputError
from emissions import cost_table, explain, find_vehicle, lookup, ureg

GAS = {"fuel": "LNG", "fuel_kg_per_100km": 25}
GAS_PRICED = {"fuel_eur_per_kg": {"lng": 1.3}}
CARBON = {"price_eur_per_kg": {"co2": 0.1}}


def per_km(settings=None, **columns):
    fleet = pd.DataFrame([{"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25} | columns])
    table = cost_table(fleet, {"speeds_kmh": [60]} | (settings or {}))
    return table["per_km"].squeeze().to_series().to_dict(), table.attrs["notes"]


def test_a_blend_takes_diesels_price_unless_it_has_its_own():
    for prices, eur_per_l in (({"diesel": 1.5}, 1.5), ({"diesel": 1.5, "b7": 1.6}, 1.6)):
        rates, _ = per_km({"fuel_eur_per_l": prices}, fuel="B7")
        assert rates["energy"] == pytest.approx(eur_per_l * rates["fuel_volume"])


@pytest.mark.parametrize(
    ("columns", "section"), [({"fuel": "HVO"}, "fuel_eur_per_l"), (GAS, "fuel_eur_per_kg")]
)
def test_a_fuel_with_no_price_is_refused(columns, section):
    with pytest.raises(InputError, match=f"{columns['fuel']} has no price.*{section}"):
        per_km(**columns)


def test_a_gas_truck_is_planned_only_without_the_cost_of_its_exhaust():
    with pytest.raises(InputError, match=r"no factor of nox.*exclude"):
        per_km(GAS_PRICED, **GAS)
    settings = GAS_PRICED | {"exclude": ["air_pollution"]}
    with pytest.raises(InputError, match="give its fuel_kg_per_100km"):
        per_km(settings, fuel="LNG")
    rates, notes = per_km(settings, **GAS)
    assert [rates["energy"], rates["co2e_wtw"]] == pytest.approx([0.325, 0.862271])
    assert "nox" not in rates
    assert "no nox, since it is not known for A" in notes


@pytest.mark.parametrize(("scope", "priced"), [("co2", "co2"), ("ttw", "co2e_ttw"), ("wtw", "co2e_wtw")])
def test_the_climate_scope_chooses_what_is_priced(scope, priced):
    rates, _ = per_km(CARBON | {"climate_scope": scope})
    assert rates["climate"] == pytest.approx(0.1 * rates[priced])


def test_the_grid_is_priced_once_from_well_to_wheel():
    settings = CARBON | {"climate_scope": "wtw", "grid_kg_co2e_per_kwh": 0.2, "electricity_eur_per_kwh": 0.3}
    rates, _ = per_km(settings, fuel="electric", kwh_per_km=1.5)
    assert rates["climate"] == pytest.approx(0.03)
    assert "grid_climate" not in rates


def test_the_fuel_factor_reaches_all_that_follows_from_fuel():
    (plain, _), (thirsty, _) = per_km(), per_km(fuel_factor=1.2)
    for item in ("energy", "climate", "fuel", "fuel_volume", "co2e_wtw", "so2"):
        assert thirsty[item] == pytest.approx(1.2 * plain[item])
    assert thirsty["nox"] == plain["nox"]


def test_a_table_of_look_ups_has_co2e_and_says_where_it_is_not_known():
    rows = {"segment": "18 t", "euro": "VI", "speed_kmh": 60, "fuel": ["HVO", "electric"]}
    found = lookup(pd.DataFrame(rows | {"kwh_per_km": [None, 1.1]}))
    hvo = found.iloc[0]
    assert hvo["co2e_wtw_g_per_km"] == pytest.approx(1000 * 0.78 * 0.7692 * hvo["fuel_volume_l_per_km"])
    assert np.isnan(found["co2e_wtw_g_per_km"][1])
    assert "not_known" in [note.code for note in found.attrs["notes"]]


def test_the_flags_of_one_look_up(run, tmp_path):
    own = tmp_path / "own.csv"
    own.write_text("fuel,unit,co2e_ttw,co2e_wtt\nLNG,kg/kg,3,1\n")
    flags = "--segment 40t --euro 6 --speed 60 --fuel LNG --fuel-kg-per-100km 25 --fuel-factor 1.1 --json -"
    result = run("emissions", "lookup", *flags.split(), "--pollutants", "co2e_wtw", "--ghg-factors", str(own))
    assert json.loads(result.out)["co2e_wtw_g_per_km"] == pytest.approx(1100)


def test_explain_derives_a_blends_co2e():
    text = explain(find_vehicle("18 t", "VI", fuel="B7", refrigerated=True), 60 * ureg("km/h"))
    for step in (
        "blend's mass = 0.0744748",
        "× refrigeration",
        "co2e_wtw = co2e_ttw + co2e_wtt",
        "DESNZ 2026",
    ):
        assert step in text


def test_a_frontier_against_co2e_moves_to_hvo():
    fleet = pd.DataFrame(
        {"id": ["fossil", "hvo"], "segment": "18 t", "euro": "VI", "capacity_t": 9, "fuel": ["diesel", "HVO"]}
    )
    table = cost_table(fleet, {"speeds_kmh": [60], "fuel_eur_per_l": {"diesel": 1.2, "HVO": 1.6}})
    stops = pd.DataFrame(
        {"id": ["D", "A"], "kind": ["depot", "delivery"], "load_t": [0, 2], "lat": [50, 50.5], "lon": 8}
    )
    found = routing.frontier(routing.make_problem(stops, fleet.assign(count=1), table), "co2e_wtw", points=2)
    points = found.to_frame()
    # For each MJ: 0.7692 / 44 against 3.955939 / 42.695 kg, and 1.6 / 34.32 against 1.2 / 35.54359 EUR.
    assert points["co2e_wtw_kg"][2] / points["co2e_wtw_kg"][1] == pytest.approx(0.188675, rel=1e-5)
    assert points["step_eur_per_t_co2e"][2] == pytest.approx(171.05, rel=1e-4)
    cheapest = found.plans[0]
    assert cheapest.emissions["fuel_l"] == pytest.approx(cheapest.emissions["fuel_kg"] / 0.8325)
    assert "l/100 km" in repr(cheapest)
    [per_tkm] = (line.split()[-2] for line in repr(cheapest).splitlines() if line.endswith("g/tkm"))
    tonne_km = 2 * cheapest.distance_km / 2  # 2 t on the way out
    assert float(per_tkm) == pytest.approx(1000 * cheapest.emissions["co2e_wtw_kg"] / tonne_km, rel=1e-3)
    assert "less CO₂e" in found.to_html()
