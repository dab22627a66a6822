"""Files written in each released format. They are never rewritten: every later release must open them."""

from pathlib import Path

import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables.settings import read_settings

STORED = Path(__file__).parent / "stored"
AUDIT = STORED / "audit-1"
RECORDED = {  # by the release that wrote the legs
    "energy_use_mj": 35702.482388,
    "fuel_kg": 811.229863,
    "fuel_l": 845.121355,
    "electricity_kwh": 228,
    "co2_kg": 2386.176862,
    "co2_biogenic_kg": 116.139962,
    "co2e_ttw_kg": 2337.427083,
    "co2e_wtt_kg": 767.522024,
    "nox_kg": 0.849688382,
    "pm_kg": 0.0142525061,
    "co_kg": 0.478104248,
}
# The card's 750 l, less a leg's own 150, go to four like legs by distance. Rows 8 and 9 are modelled.
LITRES = [150, 180, 120, 150, 150, 24, 46, 14.119860, 11.001495, 0, 0, 0]
BASES = [*["measured"] * 7, "modelled", "modelled", "measured", "measured", "modelled"]


def stored_audit(trips="trips.csv", fleet="fleet.csv", card="card.csv"):
    """The stored fleet has a gas truck, whose exhaust is not known."""
    with pytest.warns(emissions.ResultWarning):
        return emissions.audit(
            AUDIT / trips, AUDIT / fleet, AUDIT / "settings.toml", fuel_card=card and AUDIT / card
        )


@pytest.mark.parametrize("table", ["costs-1.csv", "costs-1.nc"])
def test_a_folder_a_cost_table_and_a_plan_of_format_1(table):
    plan = routing.check(routing.read_problem(STORED / "folder-1", STORED / table), STORED / "plan-1.json")
    assert (plan.complete, plan.total_eur, plan.emissions["co2_kg"]) == (
        True,
        pytest.approx(204.2),
        pytest.approx(123),
    )


def test_a_plan_of_format_2():
    """An open route with a reload: 300 km at 0.2 EUR, 7.75 h at 10 EUR, a day, and 720 tonne-km."""
    problem = routing.read_problem(STORED / "folder-2", STORED / "costs-1.csv")
    plan = routing.check(problem, STORED / "plan-2.json")
    assert (plan.complete, plan.total_eur) == (True, pytest.approx(60 + 77.5 + 100 + 7.2))


def test_a_factor_table_of_format_1():
    vehicle = emissions.find_vehicle("own truck", edition=STORED / "factors-1.nc")
    result = emissions.factors(vehicle, emissions.ureg.Quantity(50, "km/h"), 0.25, pollutants="energy")
    assert result.energy.m == pytest.approx(0.75 * (7 + 100 / 50) + 0.25 * (9 + 100 / 50))


def test_a_route_list():
    """The route has 205 km at 0.2 EUR, 5.6 h at 10 EUR, a day at 100 EUR, and 720 tonne-km at 0.01 EUR."""
    problem = routing.read_problem(STORED / "folder-1", STORED / "costs-1.csv")
    plan = routing.check(problem, STORED / "routes-1.csv")
    assert [(route.vehicle, route.stops) for route in plan.routes] == [("van", ("a", "b", "c"))]
    assert plan.total_eur == pytest.approx(41 + 56 + 100 + 7.2)


@pytest.mark.parametrize(
    ("trips", "card"),
    [
        ("trips.csv", "card.csv"),
        ("legs.csv", None),
        ("legs.xlsx", None),
        ("legs.parquet", None),
        ("legs.csv", "card.csv"),
    ],
)
def test_audited_legs_give_the_audit_that_wrote_them(trips, card):
    result = stored_audit(trips, card=card)
    figures = result.to_dict()
    assert {name: figures["emissions"][name] for name in RECORDED} == pytest.approx(RECORDED)
    assert (figures["tonne_km"], figures["total_eur"]) == pytest.approx((40_340, 3930.003596))
    assert not any(figures["unread_columns"].values())
    legs = result.legs()
    assert legs["audited_fuel_l"].tolist() == pytest.approx(LITRES)
    assert legs["fuel_basis"].tolist() == BASES
    assert legs["customer"].iloc[0] == "007"


def test_audited_legs_keep_their_columns():
    stored = pd.read_csv(AUDIT / "legs.csv").columns
    assert set(stored) <= set(stored_audit().legs().columns)


def test_a_price_set_a_toll_scheme_and_factors_of_co2e():
    figures = stored_audit().to_dict()
    by_hand = {
        "driver": 5 * 200 + (6 + 2 * 0.25) * 20 + 150,
        "maintenance": 2500 * 0.1,
        "energy": (750 + 24 + 14.119860 + 11.001495) * 1.5 + 46 * 1.8 + 104 * 1.25 + 228 * 0.2,
        "tolls": (2000 + 300) * 0.21 + 50 * 0.11 + 0.5 * 160 * 0.15 + 12.5,
        "climate": RECORDED["co2_kg"] * 0.1,
        "air_pollution": RECORDED["nox_kg"] * 10 + 0.0617427 * 1 + RECORDED["pm_kg"] * 100,
        "noise": 2900 * 0.02 + 680 * 0.01,
        "grid_climate": 228 * 0.4 * 0.1,
        "congestion": 3580 * 0.03,
    }
    assert figures["costs_eur"] == pytest.approx(by_hand)
    measured_kg = (750 + 24) * 3.3 + 46 * 0.55 + 104 * 3.4 + 118 * 0.4
    assert figures["fuel_basis"]["measured"]["co2e_wtw_kg"] == pytest.approx(measured_kg)
    unverified = by_hand["air_pollution"] - RECORDED["pm_kg"] * 100 + by_hand["noise"] + by_hand["congestion"]
    assert figures["unverified_share"] == pytest.approx(unverified / figures["external_eur"])


def test_the_settings_that_an_audit_does_not_show():
    settings = read_settings(AUDIT / "settings.toml")
    assert list(settings.speeds_kmh) == [50, 70]
    assert (settings.pickup_only_routes, settings.flexible_start) == (True, True)
    assert (settings.driver_rules, settings.detour_factor, settings.depot) == ("eu", 1.25, "D")


def test_a_calibrated_fleet():
    """Its factor of 1.0891 was fitted to the card, and so gives the card's litres without the card."""
    legs = stored_audit(fleet="calibrated.csv", card=None).legs()
    assert legs["audited_fuel_l"].tolist() == pytest.approx(LITRES, rel=1e-4)
    assert legs["fuel_basis"].tolist() == [*["calibrated"] * 4, *BASES[4:]]
