"""Text and reports use the words that people know, and files use keys."""

import io
import sys
from pathlib import Path

import pytest

import emissions
from emissions.auditing.text import label

TRIPS = {"trip": 1, "vehicle": ["A", "G"], "distance_km": 100, "load_t": 12, "speed_kmh": 70}
FLEET = {
    "id": ["A", "G"],
    "segment": "40 t",
    "euro": "VI",
    "fuel": ["diesel", "LNG"],
    "fuel_kg_per_100km": [None, 25],
    "capacity_t": 25,
}


@pytest.mark.parametrize(
    ("key", "name", "unit"),
    [
        ("air_pollution_eur", "air pollution", "EUR"),
        ("energy_use_mj", "energy", "MJ"),
        ("co2e_wtw_g_per_tkm", "CO₂e, well to wheel", "g/tonne-km"),
        ("fuel_l_per_100km", "fuel", "l/100 km"),
        ("nox_kg_covered_km", "NOx, known for", "km"),
        ("shipments", "shipments", ""),
    ],
)
def test_a_key_is_said_as_a_name_and_a_unit(key, name, unit):
    assert label(key) == (name, unit)


def test_an_audit_is_shown_in_words_and_written_with_keys():
    with pytest.warns(emissions.ResultWarning, match="km are included in"):
        audit = emissions.audit(TRIPS, FLEET, by="vehicle")
        page = audit.to_html()
    for shown in (repr(audit), page):
        assert "100.0 of 200.0 km are included in NOx, NMVOC, exhaust PM" in shown
        assert "100.0 of 200.0 km are included in the cost of energy, air pollution" in shown
        assert not any(key in shown for key in ("air_pollution", "nox_kg", "co2e_wtw"))
    assert "air_pollution" in audit.to_dict()["costs_eur"]
    assert {"air_pollution_eur", "nox_kg", "co2e_wtw_kg"} <= set(audit.groups)


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "CO₂"), ("cp1252", "CO2")])
def test_a_look_up_can_be_printed_on_any_console(monkeypatch, encoding, shown):
    result = emissions.factors(emissions.find_vehicle("18 t", "VI"), 60 * emissions.ureg("km/h"))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert f"\n{shown}  " in repr(result).encode(encoding).decode(encoding)


@pytest.mark.parametrize(
    ("table", "distance", "job"),
    [
        ("trips", "distance_km", "audit"),
        ("fleet", "distance_km", "audit"),
        ("fuel_card", "distance_km", "audit"),
        ("shipments", "distance_km", "footprint"),
        ("shipments", "direct_km", "allocate"),
        ("links", "distance_km", "inventory"),
    ],
)
def test_the_command_that_inspect_proposes_is_accepted(run, table, distance, job):
    """The command may lack a file or a column, but its arguments are parsed: argparse would exit."""
    Path("own.csv").write_text(f"vehicle,{distance}\nA,10\n")
    run("emissions", "inspect", "own.csv", "--as", table, "--out", "own.toml")
    command = Path("own.toml").read_text().splitlines()[-1].removeprefix("# Next: ").split()
    assert command[:2] == ["emissions", job]
    assert "usage:" not in run(*command).err


def test_the_draft_for_a_log_of_charging_runs_once_its_offers_are_taken(run):
    Path("charging.csv").write_text("Vehicle,Energy (kWh)\nT1,310\n")
    draft = emissions.inspect("charging.csv").settings
    assert "diesel" not in draft
    Path("settings.toml").write_text(draft.replace("# country =", "country ="))
    assert emissions.audit("charging.csv", settings="settings.toml").totals["electricity_kwh"] == 310
