"""Factors are planted in made-up trips, and must be found again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emissions
from coefficient_tables import cost_table_rows
from coefficient_tables.errors import InputError

PLANTED = {"A": 0.88, "B": 1.0, "C": 1.12, "D": 1.35}
FLEET = pd.DataFrame({"id": list(PLANTED), "segment": "40 t", "euro": "VI", "capacity_t": 25})


def made_up_trips(seed, legs_each=250, noise=0.08, wild_share=0.02):
    random = np.random.default_rng(seed)
    count = legs_each * len(PLANTED)
    days = pd.to_timedelta(np.tile(np.arange(legs_each) // 2, len(PLANTED)), "D")
    trips = pd.DataFrame(
        {
            "vehicle": np.repeat(list(PLANTED), legs_each),
            "date": pd.Timestamp("2025-01-01") + days,
            "distance_km": random.uniform(20, 400, count),
            "load_t": random.uniform(0, 25, count),
            "speed_kmh": random.uniform(30, 85, count),
        }
    )
    litres = emissions.audit(trips, FLEET).legs()["fuel_l"] * trips["vehicle"].map(PLANTED)
    litres *= random.normal(1, noise, count)
    wild = random.choice(count, round(wild_share * count), replace=False)
    litres[wild] *= random.choice([0, 0.1, 3, 10], len(wild))
    return trips.assign(fuel_l=litres)


def even_legs(shares, fleet=FLEET, **columns):
    """Legs of 200 km, each measured at a share of the model."""
    usual = {"vehicle": "A", "distance_km": [200] * len(shares), "load_t": 12, "speed_kmh": 70}
    trips = pd.DataFrame(usual | columns)
    return trips.assign(fuel_l=emissions.audit(trips, fleet).legs()["fuel_l"] * shares)


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("seed", range(3))
def test_planted_factors_are_found_within_two_per_cent(seed):
    vehicles = emissions.calibrate(made_up_trips(seed), FLEET).vehicles
    assert vehicles["fuel_factor"].to_dict() == pytest.approx(PLANTED, rel=0.02)
    # Half of a normal distribution lies within 0.674 deviations.
    assert vehicles["held_out_error"].tolist() == pytest.approx([0.674 * 0.08] * 4, rel=0.25)


def test_planted_factors_are_found_from_a_card_with_a_slipped_decimal():
    trips = made_up_trips(0, wild_share=0)
    fills = trips.groupby(["vehicle", trips["date"].dt.ceil("3D")])["fuel_l"].sum().reset_index()
    fills.loc[7, "fuel_l"] *= 10
    vehicles = emissions.calibrate(trips.drop(columns="fuel_l"), FLEET, fuel_card=fills).vehicles
    assert vehicles["fuel_factor"].to_dict() == pytest.approx(PLANTED, rel=0.02)
    assert vehicles["wild_readings"].tolist() == [1, 0, 0, 0]
    assert set(vehicles["basis"]) == {"fuel card"}
    assert vehicles["held_out_error"].between(0.005, 0.06).all()


def test_a_fit_by_hand():
    fit = emissions.calibrate(even_legs([1.0, 1.1, 1.2, 1.3, 1.4]), FLEET).vehicles.loc["A"]
    assert fit["fuel_factor"] == pytest.approx(1.2)
    assert fit["distance_km"] == 1000
    assert fit["error_before"] == pytest.approx(1 - 1 / 1.2)
    # Each leg from the other four: 1.25/1.0, 1.225/1.1, 1.2/1.2, 1.175/1.3, 1.15/1.4.
    assert fit["held_out_error"] == pytest.approx(1.225 / 1.1 - 1)


@pytest.mark.parametrize(
    ("shares", "code"), [([1.2] * 4, "too_little_data"), ([0.3] * 6, "implausible_factor")]
)
def test_the_factor_stays_with_a_note(shares, code):
    result = emissions.calibrate(even_legs(shares), FLEET)
    assert result.fleet["fuel_factor"].tolist() == [1, 1, 1, 1]
    assert code in codes(result)


def test_a_calibrated_fleet_audits_to_the_measurements_and_calibrates_to_itself():
    trips = even_legs([1.1, 1.2, 1.3, 1.2, 1.2])
    fleet = emissions.calibrate(trips, FLEET).fleet
    audited = emissions.audit(trips.drop(columns="fuel_l"), fleet)
    assert audited.emissions["fuel_l"] == pytest.approx(trips["fuel_l"].sum())
    pd.testing.assert_frame_equal(emissions.calibrate(trips, fleet).fleet, fleet)


def test_the_factor_reaches_the_cost_table():
    fleet = emissions.calibrate(even_legs([1.2] * 5), FLEET).fleet
    before, after = (
        cost_table_rows(emissions.cost_table(each)).query("vehicle == 'A' and item == 'energy'")["value"]
        for each in (FLEET, fleet)
    )
    assert after.sum() / before.sum() == pytest.approx(1.2)


def test_idling_and_refrigeration_stay_out_of_the_factor():
    fleet = FLEET.assign(refrigerated="yes", idle_l_per_h=3)
    trips = even_legs([1.2] * 5, fleet)
    trips = trips.assign(idle_h=2, fuel_l=trips["fuel_l"] + 6)
    assert emissions.calibrate(trips, fleet).vehicles.loc["A", "fuel_factor"] == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("vehicle", "column", "factor"),
    [
        ({"fuel": "LNG", "fuel_kg_per_100km": 25}, "fuel_kg", 1.2),
        ({"fuel": "LNG"}, "fuel_kg", 1),
        ({"fuel": "electric", "euro": "", "kwh_per_km": 0.25}, "electricity_kwh", 1.2),
    ],
)
def test_gas_and_batteries(vehicle, column, factor):
    trips = even_legs([1] * 5).drop(columns="fuel_l").assign(**{column: 60})
    result = emissions.calibrate(trips, FLEET.assign(**vehicle))
    assert result.vehicles.loc["A", "fuel_factor"] == pytest.approx(factor)


def test_the_command_keeps_the_users_own_columns(run):
    even_legs([1.2] * 5).assign(vehicle="007").to_csv("trips.csv", index=False)
    rows = ["Plate;segment;euro;Capacity (kg);maintenance_eur_per_km;Depot", "007;40 t;VI;25000;0,125;=North"]
    Path("fleet.csv").write_text("\n".join(rows))
    Path("settings.toml").write_text('[columns.fleet]\nid = "Plate"\n')
    command = ("emissions", "calibrate", "trips.csv", "--settings", "settings.toml")
    first = run(*command, "--fleet", "fleet.csv", "--out", "new.csv", "--json", "fit.json")
    assert first.status == 0, first.err
    assert Path("new.csv").read_text().splitlines() == [
        "Plate,segment,euro,Capacity (kg),maintenance_eur_per_km,Depot,fuel_factor",
        "007,40 t,VI,25000,0.125,'=North,1.2",
    ]
    assert json.loads(Path("fit.json").read_text())["vehicles"][0]["distance_km"] == 1000
    assert run(*command, "--fleet", "new.csv", "--out", "-").out == Path("new.csv").read_text()
    assert "is also an input" in run(*command, "--fleet", "new.csv", "--out", "new.csv").err


def daily_card(shares, **columns):
    """Legs of 200 km on days in a row, and each day's fill at a share of the model with no factor."""
    days = pd.date_range("2025-03-03", periods=len(shares))
    trips = even_legs(shares, date=days)
    return trips.drop(columns="fuel_l").assign(**columns), trips[["vehicle", "date", "fuel_l"]]


def test_a_cards_factor_leaves_idling_out_and_replaces_an_earlier_one():
    trips, fills = daily_card([1.2] * 6, idle_h=2)
    fleet = FLEET.assign(idle_l_per_h=3, fuel_factor=1.5)
    result = emissions.calibrate(trips, fleet, fuel_card=fills.assign(fuel_l=fills["fuel_l"] + 6))
    assert result.vehicles.loc["A", "fuel_factor"] == pytest.approx(1.2)


def test_a_mistyped_distance_does_not_spoil_a_cards_fit():
    trips, fills = daily_card([1.2] * 12)
    trips.loc[5, "distance_km"] = 2000
    vehicle = emissions.calibrate(trips, FLEET, fuel_card=fills).vehicles.loc["A"]
    assert (vehicle["fuel_factor"], vehicle["wild_readings"]) == (pytest.approx(1.2), 1)


def test_a_cards_hvo_counts_by_its_energy():
    trips, fills = daily_card([1.2] * 6)
    as_hvo = fills.assign(fuel="HVO", fuel_l=fills["fuel_l"] * (0.8325 * 42.695) / (0.78 * 44))
    assert emissions.calibrate(trips, FLEET, fuel_card=as_hvo).vehicles.loc[
        "A", "fuel_factor"
    ] == pytest.approx(1.2)


def test_a_factor_that_predicts_worse_than_none_is_not_kept():
    result = emissions.calibrate(even_legs([1, 1, 1, 1.2, 1.2]), FLEET.assign(fuel_factor=1.3))
    assert result.vehicles.loc["A", ["fuel_factor", "basis"]].tolist() == [1, "none"]
    assert "no_better_than_none" in codes(result)


def test_the_fleet_may_be_the_settings_default():
    settings = {"defaults": {"fleet": {"segment": "40 t", "euro": "VI", "capacity_t": 25}}}
    fleet = emissions.calibrate(even_legs([1.2] * 5), settings=settings).fleet
    expected = {"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25, "fuel_factor": 1.2}
    assert fleet.to_dict("records") == [expected]


def daily_legs(shares):
    return even_legs(shares, date=pd.date_range("2025-03-01", periods=len(shares)))


def note_of(result, code):
    (note,) = (note for note in result.notes if note.code == code)
    return note


@pytest.mark.parametrize(
    "since", ["2025-03-04", pd.Timestamp("2025-03-04"), pd.Timestamp("2025-03-04").date()]
)
def test_since_fits_on_the_readings_from_that_day_on(since):
    result = emissions.calibrate(daily_legs([1, 1, 1, 1.1, 1.2, 1.2, 1.2, 1.3]), FLEET, since=since)
    assert result.vehicles.loc["A", ["fuel_factor", "readings"]].tolist() == [1.2, 5]
    assert "leaves out 3 earlier readings" in note_of(result, "readings_since")


def test_a_fill_after_since_keeps_its_legs_from_before():
    trips = daily_legs([1] * 4 + [1.2] * 10)
    fills = trips.groupby(np.arange(14) // 2).agg({"vehicle": "last", "date": "last", "fuel_l": "sum"})
    # The fill of 6 March stands for the legs of 5 and 6 March.
    result = emissions.calibrate(trips.drop(columns="fuel_l"), FLEET, fuel_card=fills, since="2025-03-06")
    assert result.vehicles.loc["A", ["fuel_factor", "readings", "distance_km"]].tolist() == [1.2, 5, 2000]


@pytest.mark.parametrize(
    ("since", "words"),
    [
        ("03/04/2025", "the day or the month first"),
        ("2025-02-30", "cannot be read"),
        ("2025-03-04 14:00", "cannot be read"),
        ("", "cannot be read"),
        ("2025-03-07", "after the last reading, which is dated 2025-03-06"),
    ],
)
def test_a_bad_since_is_refused(since, words):
    with pytest.raises(InputError, match=words):
        emissions.calibrate(daily_legs([1.2] * 6), FLEET, since=since)


def test_a_card_that_ends_before_since_does_not_hide_the_legs_readings():
    trips = daily_legs([1.2] * 12)
    fills = trips[["vehicle", "date", "fuel_l"]].head(6)
    result = emissions.calibrate(trips, FLEET, fuel_card=fills, since="2025-03-10")
    assert result.vehicles.loc["A", ["readings", "basis"]].tolist() == [3, "none"]


def test_since_refuses_undated_legs():
    trips, fills = daily_card([1.2] * 6)
    for legs, card in ((even_legs([1.2] * 6), None), (trips.drop(columns="date"), fills)):
        with pytest.raises(InputError, match="none for 6 legs"):
            emissions.calibrate(legs, FLEET, fuel_card=card, since="2025-03-04")


def test_the_forecast_error_by_hand():
    trips = daily_legs([1.0, 1.2] * 4 + [1.2, 1.25])
    fit = emissions.calibrate(trips, FLEET).to_dict()["vehicles"][0]
    # The first eight legs give 1.1, which misses the last two by 0.1/1.2 and 0.15/1.25.
    assert fit["forecast_readings"] == 2
    assert fit["forecast_error"] == pytest.approx((0.1 / 1.2 + 0.15 / 1.25) / 2)
    assert fit["forecast_error_no_factor"] == pytest.approx((0.2 / 1.2 + 0.25 / 1.25) / 2)
    undated = emissions.calibrate(trips.drop(columns="date"), FLEET).to_dict()["vehicles"][0]
    assert (undated["forecast_error"], undated["recent_since"]) == (None, None)


@pytest.mark.parametrize("recent", [1.2, 1.6])  # a fit on all the legs takes those at 1.6 for wild
def test_a_drift_is_named_with_both_factors_and_advice_that_works(recent):
    trips = daily_legs([1.09, 1.11] * 10 + [recent - 0.01, recent + 0.01] * 3)
    warning = note_of(emissions.calibrate(trips, FLEET), "readings_drift")
    assert f"A (1.10 earlier, {recent:.2f} recently; try --since 2025-03-21)" in warning
    advised = emissions.calibrate(trips, FLEET, since="2025-03-21")
    assert advised.vehicles.loc["A", "fuel_factor"] == recent
    assert "readings_drift" not in codes(advised)


def test_a_drift_too_small_to_matter_is_not_named():
    assert "readings_drift" not in codes(emissions.calibrate(daily_legs([1.1] * 10 + [1.12] * 10), FLEET))


@pytest.mark.parametrize("on_card", [False, True])
def test_steady_vehicles_rarely_drift_and_a_planted_step_is_found(on_card):
    """Of 200 vehicles with 120 days and 8% noise, the second hundred use 12% more in the last 40 days."""
    fleet = pd.DataFrame(
        {"id": [f"V{n}" for n in range(200)], "segment": "40 t", "euro": "VI", "capacity_t": 25}
    )
    vehicle, day = np.divmod(np.arange(200 * 120), 120)
    random = np.random.default_rng(0)
    shares = random.normal(1.1, 0.088, len(day)) * np.where((vehicle >= 100) & (day >= 80), 1.12, 1)
    dates = pd.Timestamp("2025-01-01") + pd.to_timedelta(day, "D")
    km = random.uniform(100, 500, len(day))
    trips = even_legs(shares, fleet, vehicle=fleet["id"].to_numpy()[vehicle], date=dates, distance_km=km)
    fills = None
    if on_card:
        fills = (
            trips.groupby(["vehicle", day // 2]).agg({"date": "last", "fuel_l": "sum"}).reset_index("vehicle")
        )
        trips = trips.drop(columns="fuel_l")
    drifts = emissions.calibrate(trips, fleet, fuel_card=fills).vehicles["recent_since"].notna()
    assert drifts.iloc[:100].sum() <= 1
    assert drifts.iloc[100:].sum() >= 90


def test_the_order_of_the_rows_changes_no_figure():
    trips = made_up_trips(1, legs_each=63)
    trips.loc[trips["date"] >= "2025-01-20", "fuel_l"] *= 1.3
    fills = trips.query("vehicle == 'A'")[["vehicle", "date", "fuel_l"]]
    trips["fuel_l"] = trips["fuel_l"].mask(trips["vehicle"] == "A")
    ordered = emissions.calibrate(trips, FLEET, fuel_card=fills, since="2025-01-03").vehicles
    trips, fills = (table.sample(frac=1, random_state=0) for table in (trips, fills))
    shuffled = emissions.calibrate(trips, FLEET, fuel_card=fills, since="2025-01-03").vehicles
    assert ordered["recent_since"].notna().any()
    pd.testing.assert_frame_equal(shuffled, ordered, check_exact=True)


def test_the_picture_shows_readings_and_factors():
    trips = daily_legs([1.0] * 2 + [1.1] * 9 + [11] + [1.2] * 9)
    (axes,) = emissions.calibrate(trips, FLEET, since="2025-03-03").plot().axes
    lines = {line.get_label(): line for line in axes.lines}
    assert lines["reading"].get_ydata() == pytest.approx([1.1] * 9 + [1.2] * 9)
    assert lines["before --since"].get_ydata() == pytest.approx([1, 1])
    assert list(lines["wild, off the scale"].get_xdata()) == [np.datetime64("2025-03-12")]
    assert lines["fitted factor"].get_ydata() == pytest.approx([1.15] * 2)
    assert lines["recent factor"].get_ydata() == pytest.approx([1.2] * 2)
    assert lines["--since"].get_xdata()[0] == np.datetime64("2025-03-03")


def test_the_command_draws_a_name_as_text(run):
    name = r"$\nonsense$ <b>"
    daily_legs([1.2] * 6).assign(vehicle=name).to_csv("trips.csv", index=False)
    FLEET.head(1).assign(id=name).to_csv("fleet.csv", index=False)
    command = ("emissions", "calibrate", "trips.csv", "--fleet", "fleet.csv", "--plot", "fit.svg")
    assert run(*command, "--since", "2026-01-01").status != 0
    assert not Path("fit.svg").exists()
    assert "leaves out 1 earlier reading." in run(*command, "--since", "2025-03-02").out
    assert r"$\nonsense$ &lt;b&gt;" in Path("fit.svg").read_text()
