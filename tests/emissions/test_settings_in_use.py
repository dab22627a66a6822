"""Settings mean the same in every call, and no output replaces a file that a call rests on."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import emissions
from emissions import InputError
from emissions.cli import main

FLEET = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
TRIPS = {"vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70], "fuel_l": [30]}
LOOK_UP = {"segment": ["18 t"], "euro": ["VI"], "speed_kmh": [30], "load_share": [1]}


def test_a_scenario_keeps_what_it_does_not_name():
    trips = {"vehicle": ["A"], "Way": [100], "Diesel": [30]}
    base = {
        "fuel_eur_per_l": {"diesel": 1.8},
        "price_eur_per_kg": {"co2": 1.0},
        "columns": {"trips": {"distance_km": "Way", "fuel_l": "Diesel"}},
    }
    scenarios = {
        "petrol": {"fuel_eur_per_l": {"petrol": 2.0}, "price_eur_per_kg": {"nox": 5.0}},
        "headers": {"columns": {"trips": {"distance_km": "Way"}}},
        "dearer": {"fuel_eur_per_l": {"Diesel": 2.0}},
        "placeholder": {"fuel_eur_per_l": {"diesel": None}},
    }
    totals = emissions.what_if(trips, FLEET, base, scenarios=scenarios)
    assert totals.loc["energy_eur"].tolist() == pytest.approx([54, 54, 54, 60, 36])
    assert totals.loc["climate_eur"].tolist() == pytest.approx(totals.loc["co2_kg"].tolist())


def test_another_fleet_may_have_its_own_headers():
    fleet = pd.DataFrame(FLEET).rename(columns={"capacity_t": "Holds"})
    other = {
        "fleet": pd.DataFrame(FLEET).rename(columns={"id": "Lorry"}),
        "columns": {"fleet": {"id": "Lorry"}},
    }
    totals = emissions.what_if(
        TRIPS, fleet, {"columns": {"fleet": {"capacity_t": "Holds"}}}, scenarios={"b": other}
    )
    assert totals.loc["co2_kg", "b"] == totals.loc["co2_kg", "as driven"]


def test_look_ups_follow_the_load_model(tmp_path, capsys):
    def nox(share, **settings):
        return emissions.lookup(LOOK_UP | {"load_share": [share]}, settings=settings)["nox_g_per_km"].item()

    assert nox(1, load_model="paper") == pytest.approx(nox(0))
    assert nox(0.5, load_model="linear") == pytest.approx((nox(0) + nox(1)) / 2)

    def printed(*more):
        command = "lookup --segment 18t --euro 6 --speed 30 --pollutants nox --json -"
        main([*command.split(), *more])
        return json.loads(capsys.readouterr().out)

    (tmp_path / "settings.toml").write_text('load_model = "paper"')
    paper = printed("--load-share", "1", "--settings", str(tmp_path / "settings.toml"))
    assert paper["nox_g_per_km"] == pytest.approx(nox(0))
    assert paper["rows"] == printed("--load-share", "0")["rows"]


@pytest.mark.parametrize(
    "settings", [{"price_eur_per_kg": {"co2": 0.1}}, {"exclude": ["climate"]}], ids=["fixed", "excluded"]
)
def test_a_price_level_is_checked_where_no_price_depends_on_it(settings):
    with pytest.raises(InputError, match="did you mean 'high'"):
        emissions.audit(TRIPS, FLEET, settings | {"price_level": "hgih"})
    notes = emissions.audit(TRIPS, FLEET, settings | {"price_level": "high"}).notes
    assert "price_level_unused" in [note.code for note in notes]


@pytest.mark.parametrize("index", ["EA", "EU", "ES"])
def test_this_year_takes_the_last_index_and_says_so_once(index):
    series = pd.read_csv(Path(emissions.__file__).parent / "data" / "hicp.csv")
    last = int(series.loc[series["region"] == index, "year"].max())
    then = emissions.audit(TRIPS, FLEET, {"price_index": index, "price_year": last})
    now = emissions.audit(TRIPS, FLEET, {"price_index": index, "price_year": date.today().year})
    assert now.costs_eur == then.costs_eur
    assert [note.code for note in now.notes].count("last_price_index") == int(date.today().year > last)
    assert "last_price_index" not in [note.code for note in then.notes]


def test_a_year_to_come_is_refused_once():
    settings = {"prices": "handbook-2019+uba-2020", "price_year": date.today().year + 1}
    with pytest.raises(InputError) as refusal:
        emissions.audit(TRIPS, FLEET, settings)
    assert [fault.code for fault in refusal.value.faults] == ["no_price_index"]


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    pd.DataFrame(TRIPS).to_parquet("parts/1.parquet")
    pd.DataFrame(FLEET).to_csv("fleet.csv", index=False)
    pd.DataFrame(LOOK_UP).to_csv("rows.csv", index=False)
    for name in ("mine.csv", "other.csv"):
        emissions.prices("uba-2020").to_csv(name, index=False)
    Path("customers.csv").write_text("id\n")
    Path("settings.csv").write_text(
        "setting,value\nprices,handbook-2019+mine.csv\nfiles.stops,customers.csv\n"
    )


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    "output", ["fleet.csv", "settings.csv", "mine.csv", "customers.csv", "parts/1.parquet"]
)
def test_legs_are_not_written_over_an_input(output):
    with open("fleet.csv") as fleet:
        audit = emissions.audit("parts", fleet, "settings.csv")
    with pytest.raises(InputError) as refusal:
        audit.write_legs(output)
    assert refusal.value.has("output_is_input")


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    "command",
    [
        "lookup --batch rows.csv --out mine.csv",
        "lookup --batch rows.csv --out customers.csv",
        "table fleet.csv --out customers.csv",
        "audit parts --fleet fleet.csv --by vehicle --groups parts/1.parquet",
        "what-if parts --fleet fleet.csv --prices handbook-2019+other.csv --out other.csv",
    ],
)
def test_no_command_writes_over_an_input(command):
    words = command.split()
    before = Path(words[-1]).read_bytes()
    assert main([*words, "--settings", "settings.csv"]) == 2
    assert Path(words[-1]).read_bytes() == before
