"""iLEAP footprints, by hand and by their authors' schema."""

import json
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
    assert [footprint["shipmentId"] for footprint in footprints] == ["R1-1", "R1-2"]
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
