"""Legs of one speed and load burn in proportion to their km, so each share is known by hand."""

import json
import warnings

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import emissions
from emissions import InputError

FLEET = pd.DataFrame({"id": ["A", "B"], "segment": "40 t", "euro": "VI", "capacity_t": 25})


def legs(**changes):
    dates = ["2025-03-03", "2025-03-04", "2025-03-07"]
    usual = {"vehicle": "A", "date": dates, "distance_km": [100, 300, 600], "load_t": 12, "speed_kmh": 70}
    return pd.DataFrame(usual | changes)


def card(amounts, column="fuel_l", vehicle="A"):
    return pd.DataFrame({"vehicle": vehicle, "date": list(amounts), column: list(amounts.values())})


def note(result, code):
    return " ".join(each for each in result.notes if getattr(each, "code", "") == code)


def test_fills_are_spread_by_hand():
    result = emissions.audit(legs(), FLEET, fuel_card=card({"2025-03-04": 120, "2025-03-07": 200}))
    assert result.legs()["fuel_l"].tolist() == pytest.approx([32, 96, 192])
    assert result.emissions["fuel_kg"] == pytest.approx(320 * 0.8325)
    assert "320.0 l went to 3 legs" in note(result, "fuel_card")
    assert "320" in result.to_html()


def test_shares_follow_the_model_and_not_the_km():
    trips = legs(load_t=[0, 25, 10], speed_kmh=[30, 80, 60])
    modelled = emissions.audit(trips, FLEET).legs()["fuel_l"]
    spread = emissions.audit(trips, FLEET, fuel_card=card({"2025-03-07": 350})).legs()["fuel_l"]
    assert spread.tolist() == pytest.approx((350 * modelled / modelled.sum()).tolist())


def test_a_measured_leg_stands_and_is_taken_off_the_card():
    result = emissions.audit(legs(fuel_l=[50, None, None]), FLEET, fuel_card=card({"2025-03-07": 320}))
    assert result.legs()["audited_fuel_l"].tolist() == pytest.approx([50, 90, 180])


def test_measurements_beyond_the_card_are_named():
    result = emissions.audit(legs(fuel_l=[30, 90, 180]), FLEET, fuel_card=card({"2025-03-07": 250}))
    assert result.emissions["fuel_l"] == pytest.approx(300)
    assert "250.0 l on the fuel card" in note(result, "card_not_spread")


@pytest.mark.parametrize(
    ("outside", "litres"),
    [({"2025-03-01": 20, "2025-03-10": 10}, 330), ({"2025-03-08": 20, "2025-03-20": 10}, 300)],
)
def test_the_ends_of_the_period(outside, litres):
    result = emissions.audit(legs(), FLEET, fuel_card=card({"2025-03-05": 300} | outside))
    assert result.emissions["fuel_l"] == pytest.approx(litres)
    assert ("rows 2-3: 2 fills" in note(result, "fills_without_legs")) == (litres == 300)


def test_fills_with_no_legs_and_legs_with_no_fills_are_named():
    trips = legs(date=["2025-03-03", "2025-03-04", "2025-05-07"])
    fills = card({"2025-03-04": 120, "2025-03-05": 70, "2025-03-06": 9}, vehicle=["A", "B", "CAR"])
    result = emissions.audit(trips, FLEET, fuel_card=fills)
    modelled = emissions.audit(trips, FLEET).legs()["fuel_l"]
    assert result.legs()["fuel_l"].tolist() == pytest.approx([30, 90, modelled[2]])
    assert "(B; 70.0 l)" in note(result, "fills_without_legs")
    assert "(CAR; 9.0 l)" in note(result, "fills_without_legs")
    assert "row 3: 1 leg with no fills" in note(result, "legs_without_fills")


@pytest.mark.parametrize(
    ("vehicle", "column"),
    [
        ({}, "fuel_kg"),
        ({"fuel": "HVO"}, "fuel_l"),
        ({"fuel": "LNG"}, "fuel_kg"),
        ({"fuel": "LNG", "fuel_kg_per_100km": 25}, "fuel_kg"),
        ({"fuel": "electric", "euro": "", "kwh_per_km": 0.4}, "electricity_kwh"),
    ],
)
def test_each_fuel_in_its_unit(vehicle, column):
    prices = {"electricity_eur_per_kwh": 0.2, "grid_kg_co2e_per_kwh": 0.3}
    fills = card({"2025-03-07": 300}, column)
    result = emissions.audit(legs(), FLEET.assign(**vehicle), prices, fuel_card=fills)
    assert result.legs()[column].tolist() == pytest.approx([30, 90, 180])


@pytest.mark.parametrize(
    ("fills", "code"),
    [
        (card({"2025-03-07": 300}, "electricity_kwh"), "other_unit"),
        (card({"2025-03-07": 300}, "Menge"), "missing_column"),
        (card({"2025-03-07": 300, "2025-03-06": None}), "blank_cell"),
        (card({"2025-03-07": 300}).assign(fuel_kg=250), "several_amounts"),
    ],
)
def test_a_bad_card_is_refused(fills, code):
    with pytest.raises(InputError) as raised:
        emissions.audit(legs(), FLEET, fuel_card=fills)
    assert raised.value.has(code)


def test_what_else_is_on_the_card_is_named():
    fills = card({"2025-03-06": 300, "2025-03-07": 20}).assign(Article=["Diesel", "AdBlue"])
    result = emissions.audit(legs(), FLEET, fuel_card=fills)
    assert result.unread_columns["fuel_card"] == ["Article"]
    assert "row 2" in note(result, "additive_on_card")


LEG = st.tuples(st.integers(1, 28), st.floats(1, 900), st.floats(0, 25), st.floats(15, 85))


@settings(max_examples=15, deadline=None)
@given(st.lists(LEG, min_size=1, max_size=8), st.data())
def test_a_cards_litres_are_conserved(rows, data):
    trips = pd.DataFrame(rows, columns=["date", "distance_km", "load_t", "speed_kmh"]).assign(vehicle="A")
    days = st.integers(int(trips["date"].min()), int(trips["date"].max()))
    fills = data.draw(st.dictionaries(days.map("2025-03-{:02}".format), st.floats(1, 900), min_size=1))
    trips["date"] = trips["date"].map("2025-03-{:02}".format)
    result = emissions.audit(trips, FLEET, fuel_card=card(fills))
    measured = result.legs().query("fuel_basis == 'measured'")
    assert measured["fuel_l"].sum() == pytest.approx(sum(fills.values())) or note(
        result, "fills_without_legs"
    )
    assert (len(measured) < len(trips)) == bool(note(result, "legs_without_fills"))


def test_the_commands_read_the_card_and_never_write_over_it(run):
    legs(trip="R1").to_csv("trips.csv", index=False)
    FLEET.to_csv("fleet.csv", index=False)
    card({"2025-03-07": 320}).to_csv("card.csv", index=False)
    audit = ("emissions", "audit", "trips.csv", "--fleet", "fleet.csv", "--fuel-card", "card.csv")
    assert json.loads(run(*audit, "--json", "-").out)["emissions"]["fuel_l"] == pytest.approx(320)
    assert "is also an input" in run(*audit, "--out", "card.csv").err
    with pytest.raises(InputError, match="is also an input"):
        emissions.audit("trips.csv", "fleet.csv", fuel_card="card.csv").write_legs("card.csv")


def test_a_cards_weights_hold_the_idling():
    trips = legs(distance_km=100, idle_h=[0, 0, 4])
    driving = emissions.audit(trips, FLEET).legs()["fuel_l"][0]
    fills = card({"2025-03-07": 3 * driving + 10})
    spread = emissions.audit(trips, FLEET.assign(idle_l_per_h=2.5), fuel_card=fills).legs()["fuel_l"]
    assert spread.tolist() == pytest.approx([driving, driving, driving + 10])


def test_each_product_is_burnt_and_other_goods_are_not():
    fills = card({"2025-03-04": 100, "2025-03-05": 40, "2025-03-07": 200}).assign(
        fuel=["Diesel", "AdBlue", "HVO"]
    )
    fleet = FLEET.assign(driver_eur_per_day=200, driver_eur_per_h=7)
    result = emissions.audit(legs(toll_eur=5), fleet, fuel_card=fills, by="vehicle")
    # DESNZ 2026, in kg per kg: diesel 3.20391 + 0.752028, and HVO 0.04562 + 0.72358.
    co2e = 100 * 0.8325 * 3.955938 + 200 * 0.78 * 0.7692
    assert result.legs()["co2e_wtw_kg"].tolist() == pytest.approx([0.1 * co2e, 0.3 * co2e, 0.6 * co2e])
    assert result.legs()["fuel_l"].tolist() == pytest.approx([30, 90, 180])
    assert (result.totals["rows"], result.groups["rows"].tolist()) == (3, [3])
    assert result.totals["distance_km"] == pytest.approx(1000)
    assert result.costs_eur["driver"] == pytest.approx(3 * 200 + 7 * 1000 / 70)
    assert result.costs_eur["tolls"] == pytest.approx(15)
    assert "1 row of goods" in note(result, "no_fuel")
    assert result.explain(1).count("this part's share of the row") == 2


def test_a_leg_that_names_its_fuel_takes_it_off_the_card():
    fills = card({"2025-03-04": 120, "2025-03-07": 180}).assign(fuel=["Diesel", "HVO"])
    result = emissions.audit(legs(fuel=["", "", "HVO"], fuel_l=[None, None, 180]), FLEET, fuel_card=fills)
    assert result.legs()["fuel_kg"].tolist() == pytest.approx([30 * 0.8325, 90 * 0.8325, 180 * 0.78])


def test_a_product_that_is_not_known_counts_as_the_vehicles_fuel_until_the_settings_say():
    fills = card({"2025-03-04": 300, "2025-03-07": 1}).assign(fuel=["Ultimate", "Wash"])
    assert "[values.fuel_card.fuel]" in note(
        emissions.audit(legs(), FLEET, fuel_card=fills), "unknown_product"
    )
    values = {"values": {"fuel_card": {"fuel": {"Ultimate": "diesel", "Wash": "other"}}}}
    result = emissions.audit(legs(), FLEET, values, fuel_card=fills)
    assert result.emissions["fuel_l"] == pytest.approx(300)
    assert not note(result, "unknown_product")


def test_a_wild_fill_is_named():
    fills = card({"2025-03-03": 100, "2025-03-04": 9500, "2025-03-07": 90})
    assert "row 2" in note(emissions.audit(legs(), FLEET, fuel_card=fills), "wild_fill")


def working_days(count, every, litres_a_day):
    """Legs of 500 km, and a fill at the end of `every` so many days."""
    days = pd.bdate_range("2025-03-03", periods=count)
    trips = legs(date=days, distance_km=500)
    return trips, pd.DataFrame(
        {"vehicle": "A", "date": days[every - 1 :: every], "fuel_l": every * litres_a_day}
    )


@pytest.mark.parametrize("every", [1, 5])
def test_a_card_that_starts_in_mid_month_covers_what_its_first_fill_paid_for(every):
    trips, fills = working_days(20, every, 160)
    late = fills[fills["date"] > "2025-03-15"]
    result = emissions.audit(trips, FLEET, fuel_card=late).legs()
    assert result["fuel_basis"].tolist() == ["modelled"] * 10 + ["measured"] * 10
    assert result["fuel_l"][10:].tolist() == pytest.approx([160] * 10)


@settings(max_examples=40)
@given(st.integers(4, 45), st.integers(1, 5), st.floats(100, 220), st.booleans(), st.data())
def test_a_card_cut_at_any_date_gives_a_total_near_the_whole_cards_or_warns(days, every, litres, early, data):
    trips, fills = working_days(max(days, 2 * every), every, litres)
    cut = data.draw(st.sampled_from(list(trips["date"])))
    kept = fills[fills["date"] <= cut] if early else fills[fills["date"] >= cut]
    assume(len(kept))
    whole = emissions.audit(trips, FLEET, fuel_card=fills).emissions["fuel_l"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        part = emissions.audit(trips, FLEET, fuel_card=kept).emissions["fuel_l"]
    codes = {each.message.code for each in caught}
    assert part == pytest.approx(whole, rel=0.06) or codes & {"legs_without_fills", "card_cut_short"}


@pytest.mark.parametrize("every", [1, 5])
def test_a_whole_card_draws_no_warning(every):
    trips, fills = working_days(20, every, 130)
    with warnings.catch_warnings(action="error"):
        assert emissions.audit(trips, FLEET, fuel_card=fills).emissions["fuel_l"] == pytest.approx(2600)


@pytest.mark.parametrize("own_fuel", [{}, {"fuel": "diesel"}, {"fuel": ""}])
@pytest.mark.parametrize("named", [{}, {"fuel": ["HVO", "", ""]}])
def test_groups_by_fuel_hold_the_products_that_were_bought(own_fuel, named):
    fills = card({"2025-03-04": 100, "2025-03-07": 200}).assign(fuel=["Diesel", "HVO"])
    fleet = FLEET.assign(driver_eur_per_day=200, **own_fuel)
    groups = emissions.audit(legs(**named), fleet, fuel_card=fills, by="fuel").groups
    assert groups["fuel_l"].to_dict() == pytest.approx({"diesel": 100, "HVO": 200})
    assert groups["driver_eur"].sum() == pytest.approx(3 * 200)


@pytest.mark.parametrize(
    ("own_fuel", "product", "column"), [("diesel", "HVO", "fuel_l"), ("LNG", "bio-LNG", "fuel_kg")]
)
def test_legs_that_are_audited_again_without_the_cards_products_say_so(tmp_path, own_fuel, product, column):
    fleet = FLEET.assign(fuel=own_fuel)
    for bought, is_lost in ((own_fuel, False), (product, True)):
        fills = card({"2025-03-04": 285, "2025-03-07": 15}, column).assign(fuel=[own_fuel, bought])
        emissions.audit(legs(), fleet, fuel_card=fills).write_legs(tmp_path / "legs.csv")
        again = emissions.audit(tmp_path / "legs.csv", fleet)
        assert ("original trips with the card" in note(again, "audited_on_other_fuel")) == is_lost
        assert not note(again, "result_edited")


def test_a_fill_that_is_both_in_the_trips_and_on_the_card_gets_a_warning():
    trips = legs(distance_km=[100, 200, None], fuel_l=[None, None, 90])
    result = emissions.audit(trips, FLEET, fuel_card=card({"2025-03-07": 90}))
    assert result.totals["fuel_l"] == pytest.approx(90 + 90)
    assert "counted twice" in note(result, "fills_beside_legs")


def test_a_card_beside_trips_that_are_kept_in_part_gets_a_warning():
    keep = {"keep": {"trips": {"customer": ["X"]}}}
    result = emissions.audit(legs(customer=list("XYX")), FLEET, keep, fuel_card=card({"2025-03-07": 350}))
    assert result.legs()["fuel_l"].tolist() == pytest.approx([50, 300])
    assert "too high" in note(result, "card_with_rows_not_kept")


def test_a_cards_gas_is_kept_in_a_second_audit_where_the_trips_have_0_litres():
    fleet = FLEET.assign(fuel="LNG", fuel_kg_per_100km=25)
    result = emissions.audit(legs(fuel_l=0), fleet, fuel_card=card({"2025-03-07": 280}, "fuel_kg"))
    assert emissions.audit(result.legs(), fleet).totals["fuel_kg"] == pytest.approx(280)


def test_legs_add_up_to_the_total_where_one_product_of_the_mix_has_no_price():
    fills = card({"2025-03-04": 100, "2025-03-07": 200}).assign(fuel=["Diesel", "HVO"])
    result = emissions.audit(legs(), FLEET, {"fuel_eur_per_l": {"diesel": 1.5}}, fuel_card=fills)
    assert "energy" in result.not_priced
    assert result.totals["energy_eur"] == pytest.approx(100 * 1.5)
    assert result.legs()["energy_eur"].tolist() == pytest.approx([15, 45, 90])


def test_a_leg_that_was_weighed_is_taken_off_the_card_at_the_density_of_its_product():
    """40 kg at 0.8 kg/l are 50 of the card's 320 l, which leaves 270 l for 300 and 600 km."""
    fills = card({"2025-03-04": 120, "2025-03-07": 200}).assign(fuel="HVO")
    trips = legs(fuel_kg=[40, None, None])
    result = emissions.audit(trips, FLEET, {"fuel_kg_per_l": {"HVO": 0.8}}, fuel_card=fills)
    assert result.legs()["fuel_l"].tolist() == pytest.approx([50, 90, 180])
