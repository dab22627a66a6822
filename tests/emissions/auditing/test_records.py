"""Fuel records, odometers, gross weights, and what meets them. DESNZ 2026 gives the CO2e of each fuel."""

import json
import warnings
from functools import partial
from math import nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from emissions import InputError, audit
from emissions.auditing.trips import Trips

FLEET = pd.DataFrame({"id": ["A", "B"], "segment": "40 t", "euro": "VI", "capacity_t": 25})
DEFAULT_FLEET = {"defaults": {"fleet": {"segment": "40 t", "euro": "VI", "capacity_t": 25}}}
DIESEL_KG_PER_L = 0.8325 * (3.20391 + 0.752028)
HVO_KG_PER_L = 0.78 * (0.04562 + 0.72358)
FILLS = pd.DataFrame(
    {
        "vehicle": ["A", "A", "B", "A", "B"],
        "date": ["2025-03-04", "2025-03-04", "2025-03-20", "2025-04-02", "2025-04-03"],
        "fuel": ["Diesel", "AdBlue", "HVO", "Diesel", "HVO"],
        "fuel_l": [350, 40, 450, -50, 400],
    }
)


def note(result, code):
    return " ".join(each for each in result.notes if getattr(each, "code", "") == code)


def legs(**columns):
    return pd.DataFrame({"vehicle": "A", "load_t": 12, "speed_kmh": 70} | columns)


class TestFuelRecords:
    @pytest.mark.parametrize(("fleet", "toml"), [(None, None), (FLEET, None), (None, DEFAULT_FLEET)])
    def test_by_hand(self, fleet, toml):
        result = audit(FILLS, fleet, toml, by=["fuel", "vehicle", "month"])
        assert result.groups["co2e_wtw_kg"].to_dict() == pytest.approx(
            {
                ("Diesel", "A", "2025-03"): 350 * DIESEL_KG_PER_L,
                ("Diesel", "A", "2025-04"): -50 * DIESEL_KG_PER_L,
                ("HVO", "B", "2025-03"): 450 * HVO_KG_PER_L,
                ("HVO", "B", "2025-04"): 400 * HVO_KG_PER_L,
            }
        )
        assert result.costs_eur["energy"] == pytest.approx(300 * 1.2)
        assert "1 row of goods" in note(result, "no_fuel")

    @pytest.mark.parametrize("table", ["trips", "fuel_card"])
    def test_other_goods_are_named_in_the_users_own_words(self, table):
        fills = FILLS.assign(fuel=["Diesel", "AdBlue", " Car wash ", "Diesel", "Oil"])
        toml = {"values": {table: {"fuel": {"Car wash": "other", "Oil": "other"}}}}
        if table == "trips":
            result = audit(fills, FLEET, toml)
        else:
            result = audit(legs(distance_km=[1000]), FLEET, toml, fuel_card=fills)
        assert "3 rows of goods other than fuel (AdBlue, Car wash, Oil)" in note(result, "no_fuel")

    @pytest.mark.parametrize("fleet", [None, FLEET])
    def test_a_cost_that_some_rows_lack_is_never_shown_as_zero(self, fleet):
        log = pd.DataFrame({"vehicle": "A", "odometer_km": [1000, 1300], "fuel": "diesel", "fuel_l": 90})
        result = audit(log, fleet)
        assert "tolls" in result.not_priced
        assert "tolls" not in result.costs_eur
        assert "Not priced, and so not in the total: tolls" in repr(result)
        assert "<td>tolls</td>" not in result.to_html()
        assert result.totals["internal_eur"] == pytest.approx(180 * 1.2)
        assert audit(log.assign(toll_eur=[None, 7]), fleet).costs_eur["tolls"] == 7

    def test_what_needs_a_distance_is_null_and_never_zero(self):
        fleet = FLEET.assign(driver_eur_per_day=200, maintenance_eur_per_km=0.1)
        result = audit(FILLS, fleet, {"toll_scheme": "germany-2024"})
        data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert [data[name] for name in ("distance_km", "tonne_km", "empty_share")] == [None] * 3
        assert [data["emissions"][name] for name in ("nox_kg", "pm_kg")] == [None] * 2
        assert set(data["intensities"].values()) == {None}
        assert set(data["costs_eur"]) == {"energy", "climate"}
        assert {"driver", "maintenance", "tolls", "air_pollution", "noise", "accidents"} <= set(
            data["not_priced"]
        )
        assert result.legs()[["nox_kg", "noise_eur", "driver_eur"]].isna().all(axis=None)
        assert "not known" in note(result, "no_distance")
        assert "nothing is modelled" in result.explain(1)
        assert "nan" not in result.to_html().split("<body")[1].lower().replace("maintenance", "")

    def test_a_record_needs_no_vehicle_and_may_be_gas_or_electricity(self):
        fills = {"fuel": ["LNG", "", "Diesel"], "fuel_kg": [100, None, None], "fuel_l": [None, None, 10]}
        fills["electricity_kwh"] = [None, 200, None]
        result = audit(fills, settings={"grid_kg_co2e_per_kwh": 0.3}).legs()
        assert result["fuel_kg"].tolist() == pytest.approx([100, 0, 8.325])
        assert result["co2e_wtw_kg"].tolist()[1:] == pytest.approx([60, 10 * DIESEL_KG_PER_L])

    def test_a_vehicle_that_the_fleet_lacks_is_counted_and_named(self):
        result = audit(FILLS.assign(vehicle="Pool car"), FLEET, by="vehicle")
        assert result.groups["fuel_l"].to_dict() == pytest.approx({"Pool car": 1150})
        assert "Pool car" in note(result, "not_in_fleet")

    def test_a_product_that_is_not_known_is_refused_with_its_setting(self):
        fills = FILLS.assign(fuel="Ultimate")
        with pytest.raises(InputError, match=r"\[values.trips.fuel\]"):
            audit(fills)
        mapped = {"values": {"trips": {"fuel": {"Ultimate": "diesel"}}}}
        assert audit(fills, settings=mapped).emissions["co2e_wtw_kg"] == pytest.approx(1190 * DIESEL_KG_PER_L)

    def test_records_beside_legs_stay_out_of_the_intensities_and_are_doubted(self):
        driven = legs(distance_km=[100, 100], fuel_l=[30, None])
        alone = audit(driven, FLEET)
        result = audit(pd.concat([driven, pd.DataFrame({"vehicle": ["A"], "fuel_l": 500})]), FLEET)
        assert result.emissions["fuel_l"] == pytest.approx(alone.emissions["fuel_l"] + 500)
        assert result.to_dict()["intensities"] == pytest.approx(alone.to_dict()["intensities"])
        assert "--fuel-card" in note(result, "fills_beside_legs")

    def test_a_credit_on_a_leg_is_refused(self):
        with pytest.raises(InputError, match="negative on a leg"):
            audit(legs(distance_km=[100], fuel_l=-30), FLEET)

    def test_written_records_audit_again_to_the_same(self, tmp_path):
        first = audit(FILLS)
        first.write_legs(tmp_path / "legs.csv")
        again = audit(tmp_path / "legs.csv")
        assert again.emissions == pytest.approx(first.emissions, nan_ok=True)
        assert again.unread_columns["trips"] == []

    def test_fleets_are_not_compared_on_records(self, tmp_path):
        FILLS.to_csv(tmp_path / "fills.csv", index=False)
        for fills in (FILLS, tmp_path / "fills.csv"):
            with pytest.raises(InputError, match="legs with a distance"):
                emissions.what_if(fills, FLEET, scenarios={"other": {"fleet": FLEET}})
        dearer = {"dearer": {"fuel_eur_per_l": {"diesel": 2.0}}}
        assert emissions.what_if(FILLS, scenarios=dearer).loc["energy_eur"].tolist() == pytest.approx(
            [360, 600]
        )


def readings(km, **columns):
    return legs(date=pd.date_range("2025-03-03", periods=len(km)), odometer_km=km, **columns)


class TestOdometers:
    @pytest.mark.parametrize(
        ("km", "distances", "code"),
        [
            ([1000, 1400, 1900], [0, 400, 500], None),
            ([1000, 14_000, 1900, 2000], [0, 450, 450, 100], "odometer_mistyped"),
            ([1000, 140, 1900, 2000], [0, 450, 450, 100], "odometer_mistyped"),
            ([1000, None, 1900, 2000], [0, 450, 450, 100], "odometer_blank"),
            ([90_000, 90_400, 50, 350, 700], [0, 400, 0, 300, 350], "odometer_reset"),
            ([1000, 1400, 1900, 23_000], [0, 400, 500, 0], "odometer_reset"),
        ],
    )
    def test_one_reading_a_row(self, km, distances, code):
        result = audit(readings(km), FLEET)
        assert result.legs()["distance_km"].tolist() == distances
        assert {each.code for each in result.notes if each.code.startswith("odometer")} == {code} - {None}

    def test_the_first_fill_counts_but_not_in_the_litres_per_100_km(self):
        result = audit(readings([1000, 1400, 2000], fuel_l=[200, 120, 180]), FLEET)
        assert (result.emissions["fuel_l"], result.totals["fuel_l_per_100km"]) == pytest.approx((500, 30))

    def test_a_log_with_its_fuel_needs_no_fleet(self):
        result = audit(readings([1000, 1400], fuel_l=[200, 120], fuel="diesel").drop(columns="load_t"))
        assert result.totals["fuel_l_per_100km"] == pytest.approx(30)
        assert np.isnan([result.totals["tonne_km"], result.emissions["nox_kg"]]).all()
        assert note(result, "no_class")

    def test_pairs_name_what_does_not_join_up(self):
        result = audit(legs(odometer_start_km=[0, 450, 900], odometer_end_km=[400, 950, 1000]), FLEET)
        assert result.totals["distance_km"] == 1000
        assert "row 2" in note(result, "odometer_gap")
        assert "row 3" in note(result, "odometer_overlap")

    @pytest.mark.parametrize(("end", "code"), [(40, "odometer_backwards"), (95_000, "odometer_jump")])
    def test_a_pair_that_cannot_be_is_refused(self, end, code):
        with pytest.raises(InputError) as raised:
            audit(legs(odometer_start_km=[0, 400, 950], odometer_end_km=[400, 950, end]), FLEET)
        assert raised.value.has(code)

    def test_a_released_column_wins_and_the_new_one_is_named(self):
        new = {"odometer_km": ["x", "-1"], "gross_t": [-1, 9e9], "fuel_l_per_100km": [99, 99]}
        result = audit(legs(distance_km=[100, 200], fuel_l=30, **new), FLEET)
        assert [result.totals[name] for name in ("distance_km", "tonne_km", "fuel_l")] == pytest.approx(
            [300, 3600, 60]
        )
        assert result.unread_columns["trips"] == list(new)


class TestGrossWeights:
    def loads(self, gross, fleet):
        result = audit(legs(distance_km=100, gross_t=gross).drop(columns="load_t"), fleet)
        return (result.legs()["tonne_km"] / 100).tolist(), {each.code for each in result.notes}

    def test_less_the_empty_weight(self):
        loads, codes = self.loads([24, 14, 13, 41, 0], FLEET.assign(empty_t=14))
        assert loads == [10, 0, 0, 27, 12.5]
        assert {"under_empty_weight", "over_capacity", "default_load"} <= codes

    def test_with_no_empty_weight(self):
        assert self.loads([24], FLEET)[0] == [9]
        assert "empty_weight_assumed" in self.loads([24], FLEET)[1]
        loads, codes = self.loads([24], FLEET.assign(segment="Articulated 34 - 40 t"))
        assert (loads, "no_empty_weight" in codes) == ([12.5], True)

    def test_kilograms_are_not_used(self):
        loads, codes = self.loads([24_000], FLEET.assign(empty_t=14))
        assert (loads, "like_kilograms" in codes) == ([12.5], True)


def test_a_battery_trucks_zero_does_not_stand_for_a_gas_trucks_missing_cost():
    fleet = FLEET.assign(fuel=["electric", "LNG"], euro=["", "VI"], fuel_kg_per_100km=[None, 25])
    result = audit(legs(vehicle=["A", "B"], distance_km=100), fleet, {"grid_kg_co2e_per_kwh": 0.3})
    assert result.legs()["air_pollution_eur"].tolist() == pytest.approx([0, nan], nan_ok=True)
    assert "air_pollution" in set(result.not_priced) - set(result.costs_eur)


class TestTolls:
    SETTINGS = {"toll_scheme": "germany-2024", "toll_share": 1.0}  # noqa: RUF012
    TRUCK = FLEET.assign(axles=5, co2_class=1)

    def test_a_leg_before_the_rates_is_not_priced(self):
        trips = legs(
            distance_km=100, date=["2023-06-01", "2023-06-01", "2025-06-01"], toll_eur=[None, 19, None]
        )
        result = audit(trips, self.TRUCK, self.SETTINGS)
        assert result.legs()["tolls_eur"].tolist() == pytest.approx([nan, 19, 34.8], nan_ok=True)
        assert "tolls" in result.not_priced
        assert "2 legs of 200.0 km" in note(result, "toll_too_early")

    def test_legs_with_no_country_column_pay_with_a_warning_at_another_home(self):
        result = audit(legs(distance_km=[100]), self.TRUCK, self.SETTINGS | {"country": "NL"})
        assert result.costs_eur["tolls"] == pytest.approx(34.8)
        assert "NL" in note(result, "toll_at_home")


def test_a_battery_truck_is_in_the_table_of_measured_against_modelled():
    fleet = FLEET.assign(fuel=["diesel", "electric"], euro=["VI", ""], kwh_per_km=[None, 1.0])
    trips = legs(vehicle=["A", "B"], distance_km=100, fuel_l=[30, None], electricity_kwh=[None, 120])
    gap = audit(trips, fleet, {"country": "DE"}).fuel_gap
    assert gap.loc[
        "B", ["measured_electricity_kwh", "modelled_electricity_kwh", "gap"]
    ].tolist() == pytest.approx([120, 100, 0.2])
    assert gap.loc["A", "measured_fuel_kg"] == pytest.approx(30 * 0.8325)


def test_a_warning_leads_with_the_row_that_moves_the_result_most():
    result = audit(legs(distance_km=100, fuel_l=[90] * 20 + [9000, 95]), FLEET)
    assert ", row 21 (9000), row 22 (95)" in note(result, "measured_high")
    assert "9,000 l/100 km" in note(result, "measured_high")


def test_the_command_keeps_sources_and_routine_notes_behind_verbose(run):
    legs(distance_km=[100]).to_csv("trips.csv", index=False)
    FLEET.to_csv("fleet.csv", index=False)
    short, long = (
        run("emissions", "audit", "trips.csv", "--fleet", "fleet.csv", *more).out
        for more in ([], ["--verbose"])
    )
    assert "a placeholder" in short
    assert "add --verbose" in short
    assert all(words in long and words not in short for words in ("Sources", "refrigerant"))


a_row = st.fixed_dictionaries(
    {
        "vehicle": st.sampled_from(["A", "B"]),
        "date": st.sampled_from([f"2025-03-{day:02}" for day in range(1, 9)]),
        "km": st.integers(0, 3000),
        "load_share": st.sampled_from([0, 0.3, 1]),
        "speed_kmh": st.sampled_from([40, 70, 90]),
        "fuel": st.sampled_from(["", "diesel", "HVO"]),
        "fuel_l": st.sampled_from([None, 50, 200, 5000]),
    }
)
rows = st.lists(a_row, min_size=2, max_size=10).map(pd.DataFrame)


def outcome(trips, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = audit(trips, FLEET.assign(driver_eur_per_day=100), by="vehicle", **options)
    return result.totals, result.groups, {each.message.code for each in caught}


@settings(max_examples=20)
@given(rows, st.sampled_from(["distance_km", "odometer_km"]), st.booleans(), st.integers(1, 4), st.randoms())
def test_shuffling_rows_or_changing_the_block_size_changes_no_result(
    monkeypatch, trips, km, has_card, size, random
):
    trips = trips.rename(columns={"km": km})
    card = FILLS.assign(date="2025-03-04") if has_card else None
    totals, groups, codes = outcome(trips, fuel_card=card)
    with monkeypatch.context() as patched:
        patched.setattr("emissions.auditing.trips.Trips", partial(Trips, block_size=size))
        other = outcome(trips.iloc[random.sample(range(len(trips)), len(trips))], fuel_card=card)
    assert other[0] == pytest.approx(totals, nan_ok=True)
    pd.testing.assert_frame_equal(other[1], groups, check_like=True)
    assert other[2] == codes


@settings(max_examples=10)
@given(rows, st.booleans())
def test_every_scenario_carries_the_same_freight_and_a_copy_gives_equal_columns(trips, has_loads):
    trips = trips.rename(columns={"km": "distance_km"})
    trips = trips if has_loads else trips.drop(columns="load_share")
    scenarios = {
        "copy": {"fleet": FLEET.copy()},
        "larger": {"fleet": FLEET.assign(segment="60 t", capacity_t=40)},
        "battery": {"fleet": FLEET.assign(fuel="electric", euro=""), "country": "DE"},
        "dearer": {"price_level": "high"},
    }
    totals = emissions.what_if(trips.assign(distance_km=trips["distance_km"] + 1), FLEET, scenarios=scenarios)
    assert totals.loc["tonne_km"].nunique() == 1
    pd.testing.assert_series_equal(totals["copy"], totals["as driven"], check_names=False)


def test_a_scenario_that_changes_the_default_load_says_so():
    scenario = {"full": {"defaults": {"trips": {"load_share": 1}}}}
    totals = emissions.what_if(legs(distance_km=[100]).drop(columns="load_t"), FLEET, scenarios=scenario)
    assert "other_freight" in {each.code for each in totals.attrs["notes"]}


@pytest.mark.parametrize(
    "readings",
    [
        {"odometer_km": [1000, 1100, 1100.3]},
        {"odometer_start_km": [1000, 1000, 1100], "odometer_end_km": [1000, 1100, 1100.3]},
    ],
)
def test_an_odometers_km_are_checked_and_written_as_any_distance_is(readings):
    log = pd.DataFrame({"vehicle": "A", **readings})
    with pytest.raises(InputError, match="no speed and no duration"):
        audit(log.assign(fuel_l=[50, nan, 1]), FLEET)
    result = audit(log.assign(duration_h=[0, 2, 0]), FLEET)
    assert result.totals["distance_km"] == pytest.approx(100.3)
    assert any("0.3 km were driven with a time or a speed of zero" in note for note in result.notes)
    assert audit(result.legs(), FLEET).unread_columns["trips"] == []


def test_the_tables_of_fuel_records_show_the_climate_cost_of_electricity():
    settings = {"grid_kg_co2e_per_kwh": 0.5, "price_eur_per_kg": {"co2": 0.1}}
    text = repr(audit({"fuel": ["electric"], "electricity_kwh": [246]}, settings=settings))
    [row] = [line for line in text.splitlines() if line.startswith("electric ")]
    assert row.endswith("12.30")  # 246 kWh × 0.5 kg/kWh × 0.1 EUR/kg


def test_two_fills_at_one_reading_count_as_one():
    readings = [81000, 81000, 81400, 81400, 100, 100, 700]
    log = pd.DataFrame({"vehicle": "A", "odometer_km": readings, "fuel_l": [200, 300, 70, 50, 90, 60, 180]})
    result = audit(log.assign(date=pd.date_range("2025-03-03", periods=7)), FLEET)
    # Only the 400 km and the 600 km are known, and they used 70 + 50 and 180 l.
    assert (result.totals["fuel_l"], result.totals["fuel_l_per_100km"]) == pytest.approx((950, 30))
    assert not any("counted twice" in note for note in result.notes)


def test_a_consumption_beside_an_odometer_is_not_taken_for_a_wild_fill():
    log = {"vehicle": ["A"] * 4, "odometer_km": [1000, 1400, 2000, 2500], "fuel_l_per_100km": [30] * 4}
    result = audit(log, FLEET)
    assert result.totals["fuel_l"] == pytest.approx(450)
    assert not any("usual fill" in note for note in result.notes)


def test_a_charge_is_a_fuel_record_where_its_export_writes_0_for_the_km_and_the_litres():
    fleet = FLEET.assign(fuel="electric", driver_eur_per_day=200)
    charge = {"vehicle": ["A"], "date": ["2025-03-03"], "distance_km": 0, "fuel_l": 0, "electricity_kwh": 200}
    result = audit(charge, fleet, {"electricity_eur_per_kwh": 0.25, "country": "DE"})
    assert result.totals["internal_eur"] == pytest.approx(50)  # with no driver's day


@pytest.mark.parametrize("still", [{"distance_km": 0}, {"odometer_start_km": 900, "odometer_end_km": 900}])
def test_a_vehicle_that_never_moves_has_fuel_records_however_its_distance_is_given(still):
    fleet = FLEET.assign(driver_eur_per_day=200)
    prices = {"fuel_eur_per_l": {"diesel": 1.5}}
    result = audit(legs(date=["2025-03-03", "2025-03-04"], fuel_l=[100, 60], **still), fleet, prices)
    assert result.totals["internal_eur"] == pytest.approx(160 * 1.5)  # with no driver's day
    assert audit(result.legs(), fleet, prices).totals["internal_eur"] == pytest.approx(160 * 1.5)


def test_a_cards_fuel_on_a_day_of_idling_stays_a_leg_when_audited_again():
    fleet = FLEET.assign(driver_eur_per_day=200, idle_l_per_h=2)
    card = {"vehicle": ["A"], "date": ["2025-03-03"], "fuel_l": [12]}
    result = audit(legs(date=["2025-03-03"], distance_km=0, idle_h=5), fleet, fuel_card=card)
    again = audit(result.legs(), fleet).totals
    assert (again["driver_eur"], again["fuel_l"]) == pytest.approx((200, 12))


def test_a_zero_beside_an_amount_in_another_unit_is_no_measurement():
    result = audit({"fuel": ["diesel"] * 2, "fuel_l": [100, 0], "fuel_kg": [0, 83.25]})
    assert result.totals["fuel_l"] == pytest.approx(200)  # a litre of diesel weighs 0.8325 kg
    assert not note(result, "kg_contradicts_litres")


def test_litres_of_gas_are_refused_and_not_counted_as_the_0_kg_beside_them():
    with pytest.raises(InputError, match="gas is counted by mass"):
        audit({"fuel": ["LNG"], "fuel_l": [100], "fuel_kg": [0]})


@pytest.mark.parametrize(
    "distances",
    [
        {"distance_km": [nan, 100, 50]},
        {"distance_km": [0, 100, 50]},
        {"odometer_km": [1000, 1100, 1150]},
        {"odometer_start_km": [1000, 1000, 1100], "odometer_end_km": [1000, 1100, 1150]},
    ],
)
def test_a_charge_with_no_km_does_not_raise_the_kwh_per_km_of_a_vehicle_in_no_fleet(distances):
    result = audit(
        legs(electricity_kwh=[500, 120, nan], **distances), None, DEFAULT_FLEET | {"country": "DE"}
    )
    assert result.legs()["electricity_kwh"].tolist() == pytest.approx([500, 120, 50 * 1.2])


def test_a_fuel_record_bears_no_scheme_toll_and_no_hourly_pay_in_any_part_of_the_result():
    trips = legs(distance_km=[100, nan], toll_km=[100, 60], duration_h=1.5, fuel_l=[30, 80])
    fleet = FLEET.assign(axles=5, co2_class=1, driver_eur_per_h=20)
    toml = {"toll_scheme": "germany-2024", "fuel_eur_per_l": {"diesel": 1.5}, "price_eur_per_kg": {"co2": 0}}
    result = audit(trips, fleet, toml)
    assert result.costs_eur["tolls"] == pytest.approx(34.8)  # 0.348 EUR for each of 100 km
    assert sum(result.toll["parts_eur"].values()) == pytest.approx(34.8)
    assert result.toll["tolled_km"] == result.totals["tolled_km"] == 100
    assert "total: 120 EUR" in result.explain(2)  # 80 l at 1.5 EUR


def test_the_operators_cost_is_not_known_where_none_of_its_items_is_priced():
    result = audit({"fuel": ["LNG", "diesel"], "fuel_kg": [100, 83.25]}, by="fuel")
    assert result.groups["internal_eur"].isna().to_dict() == {"LNG": True, "diesel": False}
    assert result.legs()["internal_eur"].isna().tolist() == [True, False]
    assert audit({"fuel": ["LNG"], "fuel_kg": [100]}).to_dict()["internal_eur"] is None


@pytest.mark.parametrize(
    "driven",
    [
        {"odometer_start_km": [0, 100], "odometer_end_km": [100, 200]},
        {"distance_km": 100, "odometer_km": [100, 200]},
    ],
)
def test_a_credit_on_a_leg_is_refused_however_its_distance_is_given(driven):
    with pytest.raises(InputError, match="negative on a leg that was driven"):
        audit(legs(fuel_l=[30, -30], **driven), FLEET)


def test_a_log_with_a_credit_can_be_audited_again():
    result = audit(legs(odometer_km=[100, 300, 400], fuel_l=[30, 110, -20]), FLEET)
    again = audit(result.legs(), FLEET).totals
    assert (again["fuel_l"], again["fuel_l_per_100km"]) == pytest.approx((120, 90 / 3))


def test_gross_weights_beside_a_default_load_give_the_same_freight_when_audited_again(tmp_path):
    fleet = FLEET.assign(empty_t=15)
    toml = {"defaults": {"trips": {"load_share": 0.2}}}
    legs(distance_km=100, gross_t=[35, nan]).drop(columns="load_t").to_csv(tmp_path / "in.csv", index=False)
    result = audit(tmp_path / "in.csv", fleet, toml)
    result.write_legs(tmp_path / "out.csv")
    for each in (result, audit(tmp_path / "out.csv", fleet, toml)):
        assert each.totals["tonne_km"] == pytest.approx(100 * 20 + 100 * 5)
