"""An inventory of roads: sums by hand, what splitting must not change, GeoJSON, and bad input."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from emissions import InputError, ResultWarning
from emissions.auditing import links as links_module

MIX = pd.DataFrame(
    {
        "class": ["trucks", "cars", "trucks"],
        "share": [0.75, 1, 0.25],
        "category": ["truck", "car", "truck"],
        "segment": ["40 t", "Medium", "18 t"],
        "fuel": ["diesel", "petrol", "diesel"],
        "euro": ["VI", "5", "V"],
        "load_share": [0.8, 0.5, 0.2],
    }
)
LINKS = pd.DataFrame(
    {"link": ["A", "B"], "distance_km": [2, 5], "speed_kmh": [50, 80], "trucks": [100, 40], "cars": [1000, 0]}
)
ONE_TRUCK = {"class": ["trucks"], "share": [1], "segment": ["40 t"], "euro": ["VI"]}
KM_PER_DEGREE = 2 * math.pi * 6371.0088 / 360
pytestmark = pytest.mark.filterwarnings("ignore::emissions.ResultWarning")


def grams_per_km(row, speed_kmh, name):
    vehicle = MIX.drop(columns=["class", "share"]).iloc[[row]].assign(speed_kmh=speed_kmh)
    return emissions.lookup(vehicle, pollutants=name)[f"{name}_g_per_km"].item()


def trucks_grams_per_km(speed_kmh, name):
    return 0.75 * grams_per_km(0, speed_kmh, name) + 0.25 * grams_per_km(2, speed_kmh, name)


def roads(*lines, **properties):
    features = [
        {
            "type": "Feature",
            "id": number,
            "properties": {"speed_kmh": 60, "trucks": 10, **properties},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for number, line in enumerate(lines)
    ]
    return {"type": "FeatureCollection", "name": "roads", "features": features}


@pytest.mark.parametrize("name", ["co2", "nox", "pm"])
def test_two_links_and_three_kinds_of_vehicle_equal_the_sum_by_hand(name):
    trucks = [200 * trucks_grams_per_km(50, name), 200 * trucks_grams_per_km(80, name)]
    cars = 2000 * grams_per_km(1, 50, name)
    result = emissions.inventory(LINKS, MIX, days=7, by="class")
    key = f"{name}_kg"
    assert result.emissions[key] == pytest.approx(0.007 * (sum(trucks) + cars))
    assert result.groups.at["cars", key] == pytest.approx(0.007 * cars)
    assert result.links()[key].tolist() == pytest.approx([0.007 * (trucks[0] + cars), 0.007 * trucks[1]])
    cells = result.to_dataset()[key]
    assert cells.attrs["units"] == "kg"
    assert cells.sel({"class": "cars"}).to_numpy().tolist() == pytest.approx([0.007 * cars, 0])
    assert result.totals["distance_km"] == 7 * 2400
    assert result.to_dict()["tonne_km"] is None


def test_wear_that_cars_lack_is_not_known_for_their_km():
    result = emissions.inventory(LINKS, MIX)
    wear = [0.2 * trucks_grams_per_km(speed, "wear_pm10") for speed in (50, 80)]
    assert result.emissions["wear_pm10_kg"] == pytest.approx(sum(wear))
    assert result.covered_km["wear_pm10_kg"] == pytest.approx(400)
    assert math.isnan(result.to_dataset()["wear_pm10_kg"].sel({"link": "A", "class": "cars"}))
    links = result.links()
    assert links["wear_pm10_kg"].tolist() == pytest.approx(wear)
    assert links["wear_pm10_kg_covered_km"].tolist() == pytest.approx([200, 200])
    assert links["external_eur"].sum() == pytest.approx(result.totals["external_eur"])
    assert any("hot exhaust and wear, with no cold starts" in note for note in result.notes)
    assert "car_in_fleet" not in [note.code for note in result.notes]


@settings(max_examples=8, deadline=None)
@given(part=st.floats(0.01, 0.99))
def test_splitting_a_link_or_a_row_of_the_mix_changes_no_total(part):
    whole = emissions.inventory(LINKS, MIX)
    links = LINKS.iloc[[0, 0, 1]].assign(link=["A1", "A2", "B"], distance_km=[2 * part, 2 - 2 * part, 5])
    mix = MIX.iloc[[0, 1, 2, 0]].assign(share=[0.75 * part, 1, 0.25, 0.75 * (1 - part)])
    for split in (emissions.inventory(links, MIX), emissions.inventory(LINKS, mix)):
        assert split.emissions == pytest.approx(whole.emissions)
        assert split.costs_eur == pytest.approx(whole.costs_eur)


@settings(max_examples=8, deadline=None)
@given(km=st.floats(0.01, 90), speed=st.floats(15, 85))
def test_one_vehicle_on_one_link_is_a_look_up_times_its_km(km, speed):
    result = emissions.inventory({"distance_km": [km], "speed_kmh": [speed], "trucks": [1]}, MIX.iloc[:1])
    assert result.emissions["nox_kg"] == pytest.approx(km * grams_per_km(0, speed, "nox") / 1000)


def test_blocks_and_skipped_links_keep_each_link_with_its_own_figures(monkeypatch):
    monkeypatch.setattr(links_module, "LEGS_AT_A_TIME", 3)
    links = LINKS.iloc[[0, 0, 1, 1]].assign(link=list("ABCD"), trucks=[100, -1, 0, 40])
    result = emissions.inventory(links, MIX, skip_bad_rows=True)
    assert result.links()[["link", "vehicle_km"]].to_numpy().tolist() == [["A", 2200], ["C", 0], ["D", 200]]
    assert result.to_dataset()["vehicle_km"].to_numpy().tolist() == [[200, 2000], [0, 0], [200, 0]]
    assert (result.totals["rows"], result.skipped_rows) == (3, 1)


def test_counts_are_scaled_with_a_note_and_groups_come_from_either_table():
    result = emissions.inventory(LINKS, MIX.assign(share=[300, 9000, 100]), by=["link", "euro"])
    expected = {("A", "5"): 2000, ("A", "V"): 50, ("A", "VI"): 150, ("B", "V"): 50, ("B", "VI"): 150}
    assert result.groups["distance_km"].to_dict() == pytest.approx(expected)
    assert "shares_scaled" in [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("links", "mix", "code"),
    [
        (LINKS.drop(columns="cars"), MIX, "missing_column"),
        (LINKS, MIX.assign(share=[1, 1, -0.2]), "out_of_range"),
        (LINKS, MIX.assign(share=[1, 0, 1]), "no_shares"),
        (LINKS, MIX.assign(**{"class": ["trucks", "cars", "Trucks"]}), "unclear_class"),
        (LINKS.assign(cars=[1000, None]), MIX, "blank_cell"),
        (LINKS.assign(distance_km=[2, 5000]), MIX, "like_metres"),
        (LINKS.assign(link="A"), MIX, "duplicate"),
        (roads([[155000, 463000], [155100, 463000]]), ONE_TRUCK, "projected_coordinates"),
        (roads([[4, 52], ["east", 52]]), ONE_TRUCK, "bad_geometry"),
        (roads([]), ONE_TRUCK, "blank_cell"),
        (roads([[4, 52], [4, 52.001]], distance_km=111), ONE_TRUCK, "like_metres"),
    ],
)
def test_bad_input_gets_one_message(links, mix, code):
    with pytest.raises(InputError) as error:
        emissions.inventory(links, mix)
    assert [fault.code for fault in error.value.faults if fault.code != "paste"] == [code]


def test_a_column_with_no_class_is_named():
    with pytest.warns(ResultWarning, match="'cars'.*the mix needs a class of its name"):
        result = emissions.inventory(LINKS, ONE_TRUCK)
    assert list(result.unread_columns["links"]) == ["cars"]


def test_geojson_comes_out_whole_with_its_figures_and_a_map(run):
    document = roads([[4, 52], [4, 52.01], [4, 52.03]], [[0, 0], [0.05, 0]], nox_kg="mine")
    document["features"][0]["properties"]["link"] = "<b>A</b>"
    Path("roads.geojson").write_text(json.dumps(document))
    pd.DataFrame(ONE_TRUCK).to_csv("mix.csv", index=False)
    command = ("emissions", "inventory", "roads.geojson", "--mix", "mix.csv")
    assert "measured along the line" in run(*command, "--out", "out.geojson", "--report", "roads.html").out
    written = json.loads(Path("out.geojson").read_text())
    figures = [feature.pop("properties") for feature in written["features"]]
    assert [each["vehicle_km"] for each in figures] == pytest.approx(
        [0.3 * KM_PER_DEGREE, 0.5 * KM_PER_DEGREE]
    )
    assert figures[0]["given_nox_kg"] == "mine"
    for feature in document["features"]:
        del feature["properties"]
    assert written == document
    page = Path("roads.html").read_text("utf-8")
    assert "Map of the links" in page and "&lt;b&gt;A" in page and "<b>A" not in page
    assert run(*command, "--out", "out.nc").status == 0
    assert xr.load_dataset("out.nc")["link"].to_numpy().tolist() == ["<b>A</b>", "row 2"]


def test_a_mix_gives_each_class_its_mean_factors(run):
    MIX.to_csv("mix.csv", index=False)
    classes = json.loads(run("emissions", "lookup", "--mix", "mix.csv", "--speed", 60, "--json", "-").out)[
        "classes"
    ]
    expected = {"trucks": trucks_grams_per_km(60, "nox"), "cars": grams_per_km(1, 60, "nox")}
    assert {row["class"]: row["nox_g_per_km"] for row in classes} == pytest.approx(expected)
    assert emissions.mix_factors(MIX, 60, pollutants="wear_pm10").iloc[:, 0].isna().tolist() == [False, True]
    assert run("emissions", "lookup", "--mix", "mix.csv", "--speed", 60, "--euro", "V").status == 2


def test_a_modellers_own_headers_are_mapped_to_classes(shared):
    mapping = {
        "columns": {"links": {"distance_km": "LinkLength_km", "trucks": "Artics"}},
        "defaults": {"links": {"speed_kmh": 70}},
    }
    result = emissions.inventory(shared / "inputs/records/link-flows/links.csv", ONE_TRUCK, mapping)
    assert round(result.emissions["co2e_wtw_kg"]) == 2774


def test_the_template_runs_with_the_command_that_it_suggests(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = run("emissions", "example", "roads", "--case", "roads").err
    command = said.splitlines()[-1].split()
    assert "49 links" in run(*command).out  # a grid of 6 by 5 junctions has 5 x 5 + 6 x 4 streets
    assert "<svg" in (tmp_path / "inventory.html").read_text(encoding="utf-8")


def test_a_links_cost_is_not_zero_where_only_its_battery_trucks_are_priced():
    mix = {
        "class": "trucks",
        "share": 0.5,
        "segment": "40 t",
        "euro": ["", "VI"],
        "fuel": ["electric", "LNG"],
    }
    result = emissions.inventory(LINKS.drop(columns="cars"), mix, {"grid_kg_co2e_per_kwh": 0.3})
    assert result.links()["air_pollution_eur"].isna().all()
    assert "air_pollution" not in result.costs_eur


def test_the_advice_for_a_gas_truck_names_the_mix_and_no_price_set():
    link = {"distance_km": [2], "speed_kmh": [60], "trucks": [50]}
    on_gas = ONE_TRUCK | {"fuel": ["LNG"]}
    notes = " ".join(emissions.inventory(link, on_gas).notes)
    assert "fuel_kg_per_100km in the mix" in notes
    assert "You can layer" not in notes
    assert emissions.inventory(link, on_gas | {"fuel_kg_per_100km": [26]}).emissions[
        "fuel_kg"
    ] == pytest.approx(26)
