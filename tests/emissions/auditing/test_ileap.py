"""iLEAP footprints, by hand and by their authors' schema."""

import json
from math import nan
from pathlib import Path

import pandas as pd
import pytest

import emissions
from emissions import InputError

FLEET = pd.DataFrame([{"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25}])
LEGS = pd.DataFrame(
    {
        "trip": "R1",
        "date": "2025-03-03",
        "vehicle": "A",
        "distance_km": 100,
        "load_t": [12, 0],
        "speed_kmh": 70,
    }
)
SHIPMENTS = pd.DataFrame({"trip": "R1", "customer": ["X", "Y"], "load_t": [3, 9], "direct_km": 90})


def test_footprints_by_hand():
    card = {"vehicle": ["A"], "date": ["2025-03-03"], "fuel_l": [60]}
    result = emissions.allocate(LEGS, SHIPMENTS.assign(shipment_id=["S1", "S2"]), FLEET, fuel_card=card)
    assert result.customers["fuel_l"].tolist() == pytest.approx([15, 45])
    whole = emissions.audit(LEGS, FLEET, fuel_card=card).emissions
    assert result.customers["co2e_wtw_g_per_direct_tkm"].tolist() == pytest.approx(
        [1000 * whole["co2e_wtw_kg"] / 1080] * 2
    )
    footprint = result.to_ileap()[0]
    [element] = footprint["tces"]
    assert (footprint["shipmentId"], footprint["mass"], element["tocId"]) == ("S1", "3000", "R1")
    assert (element["distance"], element["transportActivity"]) == ({"sfd": "90"}, "270")
    assert float(element["co2eWTW"]) == pytest.approx(whole["co2e_wtw_kg"] / 4)
    assert float(element["co2eTTW"]) == pytest.approx(whole["co2e_ttw_kg"] / 4)


def test_the_commands_file_is_valid_by_the_schema(run, shared):
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((shared / "data/ghg/ileap-shipment-footprint.schema.json").read_text())
    tables = {"trips": LEGS, "fleet": FLEET, "shipments": SHIPMENTS.assign(load_t=[1e-6, 9])}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    files = ("trips.csv", "--fleet", "fleet.csv", "--shipments", "shipments.csv")
    assert run("emissions", "allocate", *files, "--ileap", "out.json").status == 0
    footprints = json.loads(Path("out.json").read_text())
    assert [footprint["shipmentId"][:14] for footprint in footprints] == ["R1-2025-03-03-"] * 2
    for footprint in footprints:
        jsonschema.validate(footprint, schema)


def test_what_is_not_known_is_never_zero():
    gas = FLEET.assign(fuel="LNG")
    result = emissions.allocate(LEGS.assign(fuel_kg=25), SHIPMENTS, gas)
    assert result.customers["nox_kg"].isna().all()
    assert "noxTTW" not in result.to_ileap()[0]["tces"][0]
    json.dumps(result.to_dict(), allow_nan=False)
    with pytest.raises(InputError, match="needs CO2e"):
        emissions.allocate(LEGS.assign(fuel_kg=[25, None]), SHIPMENTS, gas).to_ileap()


def test_an_id_on_two_rows_is_refused():
    with pytest.raises(InputError, match="S1 is on several rows"):
        emissions.allocate(LEGS, SHIPMENTS.assign(shipment_id="S1"), FLEET).to_ileap()


def test_default_ids_differ_from_month_to_month_and_do_not_follow_the_rows():
    def ids(legs, shipments):
        return [each["shipmentId"] for each in emissions.allocate(legs, shipments, FLEET).to_ileap()]

    twins = pd.concat([SHIPMENTS, SHIPMENTS])
    march = ids(LEGS, twins)
    assert len(set(march)) == 4
    assert set(march) == set(ids(LEGS, twins[::-1]))
    assert set(march).isdisjoint(ids(LEGS.assign(date="2025-04-03"), twins))


def test_a_shipment_on_two_trips_is_one_footprint_with_two_elements():
    legs = pd.concat([LEGS.assign(trip="R2", date="2025-03-10"), LEGS])
    shipments = SHIPMENTS.assign(trip=["R2", "R1"], customer="X", load_t=3, shipment_id="S1")
    [footprint] = emissions.allocate(legs, shipments, FLEET).to_ileap()
    assert footprint["mass"] == "3000"
    assert [(each["tceId"], each["tocId"]) for each in footprint["tces"]] == [
        ("S1-road-1", "R1"),
        ("S1-road-2", "R2"),
    ]


def test_kilograms_and_metres_are_named_and_never_written():
    result = emissions.allocate(LEGS, SHIPMENTS.assign(load_t=[20_000, 9], direct_km=[90, 90_000]), FLEET)
    notes = {note.code: note for note in result.notes}
    assert "row 1" in notes["like_kilograms"]
    assert "row 2" in notes["like_metres"]
    with pytest.raises(InputError, match="name it load_kg"):
        result.to_ileap()


def test_a_trip_that_lost_a_leg_gives_its_shipments_no_figures():
    legs = pd.concat([LEGS.assign(load_t=[99, 0]), LEGS.assign(trip="R2")])
    shipments = pd.concat([SHIPMENTS, SHIPMENTS.assign(trip="R2", customer=["X", "Z"])])
    result = emissions.allocate(legs, shipments, FLEET, skip_bad_rows=True)
    whole = emissions.audit(LEGS, FLEET).emissions["co2e_wtw_kg"]
    assert result.shipments["skipped_legs"].tolist() == [1, 1, 0, 0]
    assert result.shipments["co2e_wtw_kg"].tolist() == pytest.approx(
        [nan, nan, whole / 4, whole * 3 / 4], nan_ok=True
    )
    assert result.customers["co2e_wtw_kg"].isna().to_dict() == {"X": True, "Y": True, "Z": False}
    assert "trip_incomplete" in {note.code for note in result.notes}
    with pytest.raises(InputError, match="correct the trip's bad rows"):
        result.to_ileap()


def test_an_empty_run_of_its_own_is_said_to_be_in_no_footprint():
    result = emissions.allocate(LEGS.assign(trip=["R1", "back"]), SHIPMENTS, FLEET)
    [note] = [note for note in result.notes if note.code == "no_shipment"]
    assert "in no customer's footprint" in note
