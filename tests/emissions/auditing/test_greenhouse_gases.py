"""CO2e from well to wheel on a fleet's own fuels, worked by hand.

The truck is that of `test_by_hand`: full at 50 km/h, it uses 1436.80 MJ in 100 km. DESNZ 2026 gives, a kg:

                        tank to wheel   well to tank
    mineral diesel      3.20391143      0.7520276
    biodiesel ME        0.18822         0.44391
    HVO                 0.04562         0.72358
    LNG                 2.53685441      0.91222817
"""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
import routing
from emissions import InputError, ResultWarning, audit

from .test_by_hand import BATTERY, GRID, LEG, SETTINGS, TRUCK, assert_holds, audited

GAS = {**TRUCK, "fuel": "LNG"}
PRICES = {**GRID, "fuel_eur_per_l": {"diesel": 1.5, "HVO": 1.8}, "fuel_eur_per_kg": {"LNG": 1.3}}
MIXED_FLEET = pd.DataFrame(
    [
        {**TRUCK, "fuel": "B7", "fuel_factor": 1.1, "idle_l_per_h": 2},
        {**GAS, "id": "Gas", "fuel_kg_per_100km": 25},
        {**BATTERY, "id": "Battery"},
    ]
)
MIXED_LEGS = [
    {"idle_h": 1},
    {"fuel": "HVO"},
    {"fuel_l": 40},
    {"vehicle": "Gas"},
    {"vehicle": "Gas", "fuel_kg": 30},
    {"vehicle": "Battery"},
    {"vehicle": "Battery", "electricity_kwh": 130},
]


def mixed_trips():
    return pd.DataFrame([LEG | leg for leg in MIXED_LEGS])


def test_modelled_diesel():
    # 1436.80 MJ / 42.695 = 33.6526 kg, or 40.4236 l, over 2,500 tonne-km.
    result = audited({})
    assert_holds(result.emissions, co2e_ttw_kg=107.820, co2e_wtt_kg=25.3077, co2e_wtw_kg=133.128)
    assert_holds(result.totals, fuel_l=40.4236, fuel_l_per_100km=40.4236, co2e_wtw_g_per_tkm=53.2511)
    assert_holds(result.totals, co2_biogenic_kg=0, so2_kg=2 * 10e-6 * 33.6526)
    assert_holds(result.to_dict()["intensities"], co2e_wtw_kg_per_tkm=0.0532511, fuel_l_per_100km=40.4236)
    assert repr(result).startswith("133.1 kg CO₂e from well to wheel")


def test_measured_b7():
    # 40 l hold 37.2 l × 0.8325 = 30.969 kg of diesel, and 2.8 l × 0.890 = 2.492 kg of biodiesel.
    result = audited({"fuel_l": 40}, truck={**TRUCK, "fuel": "B7"})
    assert_holds(result.totals, fuel_l=40, fuel_kg=33.461, co2e_ttw_kg=99.6910, co2e_wtt_kg=24.3958)
    assert_holds(result.totals, co2_kg=30.969 * 3.169479, energy_eur=60)


def test_a_leg_on_hvo_beside_one_on_diesel():
    # 1436.80 MJ / 44 = 32.6545 kg of HVO, or 41.8648 l at 0.78 kg/l.
    result = audited({"fuel": "HVO"}, {}, settings=PRICES)
    hvo, diesel = result.legs().to_dict("records")
    assert_holds(hvo, fuel_kg=32.6545, fuel_l=41.8648, co2_kg=0, energy_eur=75.3566)
    assert_holds(hvo, co2e_ttw_kg=1.48970, co2e_wtt_kg=23.6282, nox_kg=diesel["nox_kg"])
    assert_holds(hvo, co2_biogenic_kg=32.6545 * 3.12)
    assert_holds(diesel, co2e_wtw_kg=133.128, energy_eur=60.6354)
    assert any("HVO" in source for source in result.sources)
    assert "co2e_wtt = 23.628" in result.explain(1)


def test_lng_by_measured_kg_and_by_its_stated_use():
    result = audited({"fuel_kg": 30}, {}, truck={**GAS, "fuel_kg_per_100km": 25}, settings=PRICES)
    assert_holds(result.totals, fuel_kg=55, co2e_ttw_kg=139.527, co2e_wtt_kg=50.1725, energy_eur=71.5)
    data = result.to_dict()
    assert (data["emissions"]["nox_kg"], data["covered_km"]["nox_kg"]) == (None, 0)
    assert (data["not_priced"], "air_pollution" in data["costs_eur"]) == (["air_pollution"], False)
    json.dumps(data, allow_nan=False)
    assert "nox is not known" in result.explain(1)


def test_a_battery_truck_takes_the_grid_of_each_legs_country():
    # Ember: 329.65 g/kWh in Germany, and 41.44 in France.
    legs = ({}, {"country": "FR"}, {"country": "FR", "electricity_kwh": 130})
    result = audited(*legs, truck=BATTERY, settings={**SETTINGS, "electricity_eur_per_kwh": 0.3})
    assert result.legs()["co2e_wtw_kg"].tolist() == pytest.approx([39.558, 4.9728, 5.3872])
    assert_holds(result.totals, co2e_ttw_kg=0, co2e_wtt_kg=49.918, grid_co2e_kg=49.918, fuel_l=0)
    assert audited(*legs, truck=BATTERY, settings=GRID).totals["co2e_wtw_kg"] == pytest.approx(370 * 0.4)


def test_what_some_legs_lack_is_summed_over_the_others_and_says_so():
    trips = pd.DataFrame([LEG, LEG | {"vehicle": "Gas", "distance_km": 300}])
    with pytest.warns(ResultWarning, match="Only 100.0 of 400.0 km"):
        result = audit(trips, pd.DataFrame([TRUCK, GAS | {"id": "Gas"}]), PRICES, by="vehicle")
    assert_holds(result.totals, nox_kg=0.0243155, co2e_wtw_g_per_tkm=53.2511, fuel_l_per_100km=40.4236)
    assert_holds(result.covered_km, nox_kg=100, co2e_wtw_kg=100)
    assert result.groups.loc["Gas", ["nox_kg", "co2e_wtw_kg", "energy_eur"]].isna().all()
    assert result.groups["nox_kg_covered_km"].to_dict() == {"Artic 1": 100, "Gas": 0}
    assert result.legs()["nox_kg"].isna().tolist() == [False, True]
    assert "CO₂e is known for only 100.0 km" in repr(result)


def test_a_fuel_with_no_price_still_gives_its_emissions():
    with pytest.warns(ResultWarning, match="the cost of energy"):
        result = audited({"fuel": "HVO"}, {"fuel_l": 40})
    assert result.not_priced == ("energy",)
    assert_holds(result.totals, energy_eur=60, energy_eur_covered_km=100, fuel_l=81.8648)
    assert np.isnan(result.legs()["energy_eur"][0])
    assert "energy: not priced" in result.explain(1)


def test_a_measurement_replaces_the_factor_the_refrigeration_and_the_idling():
    truck = {**TRUCK, "fuel_factor": 1.1, "refrigerated": "yes", "idle_l_per_h": 2}
    result = audited({"idle_h": 1.5}, {"idle_h": 1.5, "fuel_l": 45}, {"fuel_kg": 33.3}, truck=truck)
    litres = 40.4236 * 1.1 * 1.159 + 3
    legs = result.legs()
    assert legs["audited_fuel_l"].tolist() == pytest.approx([litres, 45, 40], rel=5e-4)
    assert (legs["co2e_wtw_kg"] / legs["audited_fuel_l"]).tolist() == pytest.approx([0.8325 * 3.955939] * 3)
    shares = {basis: part["share"] for basis, part in result.fuel_basis.items()}
    by_hand = {"measured": 85 / (85 + litres), "calibrated": litres / (85 + litres), "modelled": 0}
    assert shares == pytest.approx(by_hand, rel=5e-4)


def test_idling_with_no_rate_is_said_to_be_left_out():
    result = audited({"idle_h": 2})
    assert_holds(result.totals, fuel_l=40.4236)
    assert any("2.00 h is left out" in note for note in result.notes)


@pytest.mark.parametrize(
    ("truck", "leg", "code"),
    [(GAS, {"fuel_l": 60}, "litres_of_gas"), (BATTERY, {"fuel_kg": 30}, "fuel_for_battery")],
)
def test_a_measurement_of_the_wrong_kind_is_refused(truck, leg, code):
    with pytest.raises(InputError) as error:
        audited(leg, truck=truck, settings=PRICES)
    assert error.value.has(code)


@pytest.mark.parametrize(
    ("through_a_file", "dropped"), [(True, []), (False, ["fuel_l", "fuel_kg", "electricity_kwh"])]
)
def test_our_legs_audit_again_and_again_to_the_same_result(tmp_path, through_a_file, dropped):
    first = result = audit(mixed_trips().drop(columns=dropped), MIXED_FLEET, PRICES)
    for generation in range(2):
        path = tmp_path / f"{generation}.csv"
        result.write_legs(path)
        result = audit(path if through_a_file else result.legs(), MIXED_FLEET, PRICES)
        assert result.totals == pytest.approx(first.totals)
        assert result.fuel_basis["measured"] == pytest.approx(first.fuel_basis["measured"])
        if generation == 0:
            assert result.unread_columns["trips"] == []


@pytest.mark.parametrize(("header", "mapping"), [("Fuel (l)", {}), ("Used", {"fuel_l": "Used"})])
def test_so_do_legs_whose_litres_have_another_header(header, mapping):
    chosen = PRICES | {"columns": {"trips": mapping}}
    first = audit(mixed_trips().rename(columns={"fuel_l": header}), MIXED_FLEET, chosen)
    assert audit(first.legs(), MIXED_FLEET, chosen).totals == pytest.approx(first.totals)


def test_litres_typed_over_our_own_are_not_passed_over_in_silence():
    legs = audited({}).legs().assign(fuel_l=45)
    with pytest.warns(ResultWarning, match="given_fuel_l"):
        audit(legs, pd.DataFrame([TRUCK]), SETTINGS)
    assert audit(legs.assign(given_fuel_l=45), pd.DataFrame([TRUCK])).totals["fuel_l"] == pytest.approx(45)


def test_legs_from_before_audits_gave_litres_keep_their_measurement():
    old = {"fuel_l": 40, "energy_use_mj": 1, "fuel_kg": 1, "external_eur": 1}
    assert audited(old, old | {"fuel_l": None}).legs()["audited_fuel_l"].tolist() == pytest.approx(
        [40, 40.4236], 1e-5
    )


def test_what_if_the_fleet_ran_on_hvo_or_gas():
    fleets = {"HVO": TRUCK | {"fuel": "HVO"}, "LNG": GAS | {"fuel_kg_per_100km": 25}}
    scenarios = {name: {"fleet": pd.DataFrame([truck])} for name, truck in fleets.items()}
    frame = emissions.what_if(pd.DataFrame([LEG]), pd.DataFrame([TRUCK]), PRICES, scenarios=scenarios)
    assert frame.loc["co2e_wtw_kg"].tolist() == pytest.approx([133.128, 25.1179, 86.2271], rel=1e-5)
    assert frame.loc["nox_kg_covered_km"].tolist() == [100, 100, 0]


def test_the_report_leads_with_co2e_and_shows_what_it_rests_on():
    page = audit(mixed_trips(), MIXED_FLEET, PRICES).to_html()
    assert page.index("CO₂e, well to wheel") < page.index("liquid fuel") < page.index("borne by society")
    assert "<td>calibrated</td><td>200.0</td>" in page
    assert "500.0 km only" in page


@settings(max_examples=8, deadline=None)
@given(
    fuel=st.sampled_from(["diesel", "B7", "B30", "HVO", "electric"]),
    factor=st.floats(0.8, 1.4),
    refrigerated=st.booleans(),
    loads=st.tuples(st.floats(0, 12), st.floats(0, 12)),
    speeds=st.tuples(*[st.sampled_from([40, 60, 80])] * 3),
    scope=st.sampled_from(["co2", "ttw", "wtw"]),
)
def test_a_plans_legs_audit_to_the_plan(fuel, factor, refrigerated, loads, speeds, scope):
    truck = BATTERY if fuel == "electric" else TRUCK | {"fuel": fuel}
    fleet = pd.DataFrame([truck | {"count": 1, "fuel_factor": factor, "refrigerated": refrigerated}])
    chosen = PRICES | {"climate_scope": scope, "load_model": "linear", "speeds_kmh": [40, 60, 80]}
    stops = {"id": ["hub", "a", "b"], "kind": ["depot", "delivery", "delivery"], "load_t": [0, *loads]}
    km = np.array([[0, 30, 50], [30, 0, 25], [50, 25, 0]])
    table = emissions.cost_table(fleet, chosen)
    problem = routing.make_problem(stops, fleet, table, distances=km, settings=chosen)
    plan = routing.check(problem, [routing.Route("Artic 1", ("a", "b"), speeds)])
    result = audit(plan.legs(), fleet, chosen)
    planned = plan.to_dict()
    assert {"co2e_ttw_kg", "co2e_wtt_kg", "co2e_wtw_kg", "so2_kg", "fuel_l"} <= set(planned["emissions"])
    assert_holds(result.emissions, **planned["emissions"])
    assert_holds(result.costs_eur, **planned["costs_eur"])
    assert_holds(result.totals, co2e_wtw_kg=result.totals["co2e_ttw_kg"] + result.totals["co2e_wtt_kg"])
