import pandas as pd
import pytest

import emissions
from emissions import InputError, factors, find_vehicle, ureg

FLEET = pd.DataFrame([{"id": "t", "capacity_t": 10, "segment": "18 t", "euro": "V", "driver_eur_per_h": 20}])
EMPTY, HALF, FULL = (factors(find_vehicle("18 t", "V"), 60 * ureg("km/h"), load) for load in (0, 0.5, 1))


def rates(**settings):
    table = emissions.cost_table(FLEET, settings)
    return [table[f"per_{per}"].sel(vehicle="t", speed_kmh=60).to_series() for per in ("km", "tkm")]


def test_the_papers_prices_worked_by_hand():
    km, tkm = rates(prices="infras-iww-2004", price_year=2000, fuel_eur_per_l={"diesel": 0.9})
    assert km["energy"] == pytest.approx(EMPTY.fuel.m / 1000 / 0.8325 * 0.9)
    assert km["climate"] == pytest.approx(EMPTY.co2.m * 25e-6)
    assert km["air_pollution"] == pytest.approx(
        (EMPTY.nox.m * 2600 + EMPTY.nmvoc.m * 400 + EMPTY.pm.m * 41200) / 1e6
    )
    assert tkm["co2"] == pytest.approx((FULL.co2.m - EMPTY.co2.m) / 1000 / 10)
    assert tkm[["noise", "accidents"]].tolist() == pytest.approx([0.0049, 0.0048])
    assert tkm["nox"] < 0


def test_the_handbook_by_country_area_and_level_is_indexed():
    km, _ = rates(country="de", area="metropolitan", price_level="high", price_year=2020, include=["habitat"])
    index = 105.06 / 100.23
    assert km["air_pollution"] == pytest.approx(
        index * (EMPTY.nox.m * 36.8 + EMPTY.nmvoc.m * 1.8 + EMPTY.pm.m * 448) / 1000
    )
    assert km[["climate", "noise", "habitat"]].tolist() == pytest.approx(
        [index * EMPTY.co2.m * 189e-6, index * 0.065, index * 0.024]
    )


@pytest.mark.parametrize("country", ["DEU", "germany", "GERMANY"])
def test_a_country_may_be_named_in_three_letters_or_in_english(country):
    km, _ = rates(country=country, area="metropolitan", price_year=2016)
    assert km["air_pollution"] == pytest.approx(
        (EMPTY.nox.m * 36.8 + EMPTY.nmvoc.m * 1.8 + EMPTY.pm.m * 448) / 1000
    )


def test_a_leg_in_a_country_that_the_set_lacks_takes_the_european_price():
    legs = pd.DataFrame(
        {"vehicle": "t", "distance_km": 100, "load_t": 0, "speed_kmh": 60, "country": ["DE", "CH", "Norway"]}
    )
    result = emissions.audit(legs, FLEET, {"price_year": 2016})
    european = (EMPTY.nox.m * 12.6 + EMPTY.nmvoc.m * 1.2 + EMPTY.pm.m * 70) / 10
    assert result.legs()["air_pollution_eur"].tolist()[1:] == pytest.approx([european, european])
    assert result.totals["co2_kg"] == pytest.approx(0.3 * EMPTY.co2.m)
    [note] = [note for note in result.notes if getattr(note, "code", "") == "european_price"]
    assert "nox, nmvoc, pm for CH, NO; its European figure (EU28)" in note


@pytest.mark.parametrize(
    ("settings", "column"),
    [
        ({"country": "Germny"}, "country"),
        ({"prices": "infras-iww-2004", "country": "DE"}, "country"),
        ({"country": "MT", "area": "metropolitan"}, "area"),
    ],
)
def test_a_missing_price_names_the_column_at_fault(settings, column):
    with pytest.raises(InputError) as caught:
        emissions.cost_table(FLEET, settings)
    assert caught.value.has("no_price", column)


def test_layers_overrides_and_no_double_count():
    assert rates(prices="handbook-2019+uba-2020", price_year=2020)[0]["climate"] == pytest.approx(
        EMPTY.co2.m * 195e-6
    )
    assert rates(price_eur_per_kg={"co2": 0.1})[0]["climate"] == pytest.approx(EMPTY.co2.m * 1e-4)
    km, tkm = rates(priced_per="tkm", price_year=2016)
    assert (pd.isna(km["accidents"]), tkm["accidents"]) == (True, pytest.approx(0.013))


def test_the_paper_load_model_has_one_fuel_term_and_empty_pollutants():
    table = emissions.cost_table(FLEET, {"load_model": "paper"})["per_tkm"].sel(vehicle="t")
    assert table.sel(item="fuel").to_numpy() == pytest.approx([(FULL.fuel.m - EMPTY.fuel.m) / 1e4] * 7)
    assert (table.sel(item="nox") == 0).all()


def test_a_table_records_held_levels_its_departure_and_unchecked_prices():
    table = emissions.cost_table(FLEET, {"speeds_kmh": [60, 90]})
    assert table["held"].to_numpy().tolist() == [[False, True]]
    assert table.attrs["notes"].startswith("Unverified: the prices of NOx, NMVOC, exhaust PM, noise")
    gap = abs(HALF.fuel.m / ((EMPTY.fuel.m + FULL.fuel.m) / 2) - 1)
    assert f"up to {gap:.1%} (fuel)" in emissions.cost_table(FLEET, {"speeds_kmh": [60]}).attrs["notes"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"country": "Germny"}, r"did you mean Germany \(DE\)"),
        ({"country": "XX"}, "not a known code or name"),
        ({"prices": "handbook-2019+impact-2008", "country": "CH"}, "for the country 'CH'; it has"),
        (
            {"country": "MT", "area": "metropolitan"},
            "no price of pm for the area 'metropolitan'; it has urban, rural",
        ),
        ({"prices": "infras-iww-2004", "country": "DE"}, "it has ES"),
        ({"prices": "uba-2020", "price_eur_per_kg": {"nox": 9}}, "no price of nmvoc"),
        ({"prices": "handbook-2019+eib-2020"}, "it has 2020, 2025"),
        ({"price_year": 2040}, "runs from 2000 to 2025"),
        ({"prices": "handbok-2019"}, "did you mean 'handbook-2019'"),
        ({"strict": True}, "outside a curve's range"),
    ],
)
def test_what_a_set_lacks_is_said_with_what_it_has(settings, message):
    with pytest.raises(InputError, match=message):
        emissions.cost_table(FLEET, settings)


def test_a_written_set_can_be_corrected_and_used(run, tmp_path):
    assert run("emissions", "prices", "handbook-2019", "--out", "mine.csv").status == 0
    pd.testing.assert_frame_equal(emissions.prices("mine.csv"), emissions.prices())
    rows = pd.read_csv("mine.csv").query("item != 'co2'").assign(verified="yes")
    rows.to_csv("mine.csv", index=False)
    assert rates(prices="mine.csv", price_year=2016)[0]["climate"] == pytest.approx(0.0648)  # now by activity
    assert "Unverified" not in emissions.cost_table(FLEET, {"prices": "mine.csv"}).attrs["notes"]


def test_each_shipped_price_is_in_the_reference_data_with_its_status(shared):
    files = ("handbook-2019", "infras-iww-2004", "other-sets")
    reference = pd.concat(pd.read_csv(shared / "data/prices" / f"{name}.csv") for name in files)
    known = set(
        zip(
            reference["value"],
            reference["unit"].str.replace("vkm", "km"),
            reference["status"] == "confirmed",
            strict=True,
        )
    )
    sets = ("handbook-2019", "infras-iww-2004", "impact-2008", "ricardo-2014", "uba-2020", "eib-2020")
    shipped = pd.concat(map(emissions.prices, sets))
    suspect = shipped["note"].str.contains("aviation")  # seen, but under a caption that does not fit
    assert shipped.loc[suspect, ["item", "verified"]].values.tolist() == [["nmvoc", "no"], ["so2", "no"]]
    shipped = shipped[~suspect]
    assert set(zip(shipped["value"], shipped["unit"], shipped["verified"] == "yes", strict=True)) <= known
