"""A fleet under its owner's headers, its bad rows, and payloads that cannot be."""

from pathlib import Path

import pandas as pd
import pytest

from coefficient_tables.settings import read_settings
from emissions import InputError, ResultWarning
from emissions.fleet.trucks import read_fleet, read_fleet_for_audit

pytestmark = pytest.mark.filterwarnings("error::emissions.ResultWarning")
ROW = {"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25}


def trucks(rows, **settings):
    fleet, _ = read_fleet(pd.DataFrame(rows), read_settings(settings))
    return fleet


def for_audit(rows):
    settings = read_settings(None)
    return read_fleet_for_audit(pd.DataFrame(rows), settings, settings.input_tables())


def test_a_fleet_is_read_by_its_own_headers_and_defaults():
    columns = {"id": "Plate", "segment": "GVW", "capacity_kg": "Payload"}
    rows = [{"Plate": "007", "GVW": "18,000 kg", "Payload": 9500}]
    [truck] = trucks(rows, columns={"fleet": columns}, defaults={"fleet": {"euro": "IV"}})
    assert (truck.id, truck.capacity_t) == ("007", 9.5)
    assert (truck.vehicle.segment, truck.vehicle.euro) == ("Rigid 14 - 20 t", "Euro IV")


def test_an_unread_column_is_named_until_it_is_ignored():
    rows = [ROW | {"Drivetrain": "Electric", "max_duration_h": 9, "start_h": 6}]
    with pytest.warns(ResultWarning, match="Drivetrain"):
        trucks(rows)
    assert len(trucks(rows, ignore={"fleet": ["Drivetrain"]})) == 1


def test_an_ignored_column_is_not_read_by_its_name():
    [truck] = trucks([ROW | {"category": "long haul"}], ignore={"fleet": ["category"]})
    assert truck.vehicle.category == "Heavy Duty Trucks"


def test_an_audit_gets_bad_rows_back_with_their_own_faults():
    rows = [
        ROW | {"id": "gas", "fuel": "LPG"},
        ROW | {"id": "none", "capacity_t": 0},
        ROW | {"segment": "44 t"},
    ]
    fleet = for_audit(rows)
    assert [(truck.id, truck.vehicle.segment) for truck in fleet.trucks] == [("A", "Articulated 40 - 50 t")]
    faults = {name: [fault.column for fault in faults] for name, faults in fleet.refused.items()}
    assert faults == {"gas": ["fuel"], "none": ["capacity_t"]}
    with pytest.raises(InputError, match="LPG"):
        trucks(rows)


def test_every_refused_row_is_named_in_a_long_fleet():
    fleet = for_audit([ROW | {"id": f"T{n}", "capacity_t": -1} for n in range(1, 31)])
    [fault] = fleet.refused["T30"]
    assert "row 30" in fault


def test_an_id_that_is_there_twice_is_neither_vehicle():
    fleet = for_audit([ROW, ROW | {"segment": "44 t"}, ROW | {"id": "B"}, ROW | {"id": ""}])
    assert [truck.id for truck in fleet.trucks] == ["B"]
    assert list(fleet.refused) == ["A", "row 4"]


@pytest.mark.parametrize(
    ("segment", "capacity_t"),
    [("18000 kg", 26), ("18 t", 18), ("26 t", 25), ("Rigid 14 - 20 t", 20), ("N1-III", 3.5)],
)
def test_a_payload_that_cannot_fit_the_gross_weight_is_named(segment, capacity_t):
    with pytest.warns(ResultWarning, match=rf"row 2.*capacity_t.*payload of {capacity_t} t cannot fit"):
        trucks([ROW, ROW | {"id": "B", "segment": segment, "capacity_t": capacity_t}])


@pytest.mark.parametrize(
    ("segment", "capacity_t"), [("44 t", 31), ("18 t", 11), ("N1-III", 1.8), ("Rigid >32 t", 40)]
)
def test_a_generous_payload_passes(segment, capacity_t):
    assert len(trucks([ROW | {"segment": segment, "capacity_t": capacity_t}])) == 1


def test_the_example_fleet_gives_no_warning(example):
    fleet, _ = read_fleet(example / "fleet.csv", read_settings(None))
    assert len(fleet) == 3


def test_the_table_command_reads_a_folder_by_its_settings(run):
    Path("day").mkdir()
    vehicles = "Plate,segment,euro,capacity_t,Colour\nA,18t,VI,10,red\n"
    Path("day/lorries.csv").write_text(vehicles)
    Path("day/settings.toml").write_text('[files]\nfleet = "lorries.csv"\n[columns.fleet]\nid = "Plate"\n')
    result = run("emissions", "table", "day", "--out", "costs.csv")
    assert result.status == 0
    assert result.err.count("'Colour'") == 1
    assert run("emissions", "table", "day", "--out", "day/lorries.csv").status == 2
    assert Path("day/lorries.csv").read_text() == vehicles
