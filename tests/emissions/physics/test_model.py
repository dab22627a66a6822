"""Which factors the model gives, and what it says of them."""

import numpy as np
import pytest

from emissions import InputError, find_vehicle
from emissions.curves.flags import Flag
from emissions.physics.model import ROWS_AT_A_TIME, column_name

from .cases import model_of, per_km, rows_of

USUAL = ["energy", "fuel", "co2", "nox", "voc", "nmvoc", "pm"]


def refusal(call, *arguments):
    with pytest.raises(InputError) as caught:
        call(*arguments)
    return [(fault.code, fault.column, str(fault)) for fault in caught.value.faults]


def test_each_exhaust_is_its_own_curve(truck):
    found = per_km(truck, "nox pm co nh3 ch4 spn23 n2o")
    assert found == pytest.approx([2, 0.03, 0.7, 0.009, 0.0625, 5e9, np.nan], nan_ok=True)


def test_nmvoc_is_voc_less_methane_and_a_floor_is_flagged(truck):
    values, flags = model_of([truck], "nmvoc").on_curves(rows_of(speed=[40, 64, 80]))
    assert values["nmvoc"] == pytest.approx([0.0375, 0, 0])  # 4 / V - 0.0625
    assert flags.tolist() == [0, 0, Flag.NMVOC_FLOORED]


def test_more_rows_than_are_worked_at_a_time(truck):
    speeds = np.linspace(10, 90, ROWS_AT_A_TIME + 3)
    values, flags = model_of([truck], "energy").on_curves(rows_of(speed=speeds))
    np.testing.assert_allclose(values["energy"], 6 + 120 / speeds)
    assert not flags.any()


def test_a_rounding_error_in_the_speed_is_no_clamp(truck):
    _, flags = model_of([truck], "energy").on_curves(rows_of(speed=[90 + 1e-12, 90.001]))
    assert flags.tolist() == [0, Flag.SPEED_CLAMPED]


def test_pollutants_by_name_and_their_units(truck):
    assert list(model_of([truck], None).units) == USUAL
    assert list(model_of([truck], ["n2o", "all"]).units) == ["n2o", *USUAL, "ch4", "co", "nh3", "spn23"]
    units = model_of([truck], ["EC", "FC", "PM2.5", "HC", "electricity", "SPN23", "wear_pm10", "co2"]).units
    assert [column_name(name, unit) for name, unit in units.items()] == [
        "energy_mj_per_km",
        "fuel_g_per_km",
        "pm_g_per_km",
        "voc_g_per_km",
        "electricity_kwh_per_km",
        "spn23_per_km",
        "wear_pm10_g_per_km",
        "co2_g_per_km",
    ]


def test_an_unknown_pollutant_or_a_second_edition_is_refused(truck, fuel_edition):
    assert refusal(model_of, [truck], "nox2") == [
        ("unknown_pollutant", "pollutants", "'nox2' is not a known pollutant; did you mean 'nox'?")
    ]
    assert refusal(model_of, [truck, find_vehicle("18 t", edition=fuel_edition)], None) == [
        (
            "mixed_editions",
            "edition",
            "the vehicles are of editions round, older; use only one edition in a call",
        )
    ]


def test_a_missing_factor_is_named_once_for_each_vehicle_at_its_first_row(truck, van, battery_truck):
    model = model_of([truck, van, battery_truck], ["energy", "nox", "pm", "grid_co2e"])
    rows = rows_of([0, 0, 1, 1, 2])
    values, _ = model.on_curves(rows)
    no_factor = "edition round has no factor of nox, pm for N1-III, Petrol, Euro 6; ask less"
    no_grid = "a battery vehicle's grid_co2e needs the grid's factor; set grid_kg_co2e_per_kwh"
    no_grid += ", or name a country in the settings"
    assert refusal(model.check_complete, values, rows, "ask less", "leg {}".format) == [
        ("no_factor", "", f"leg 2: {no_factor}"),
        ("no_grid_factor", "grid_kg_co2e_per_kwh", f"leg 4: {no_grid}"),
    ]
    assert refusal(model.check_complete, values, rows, "ask less")[0] == ("no_factor", "", no_factor)


@pytest.mark.parametrize(
    ("pollutant", "rows"), [("co2", [2, 3]), ("nmvoc", [11, 12]), ("nox", [8, 9]), ("wear_pm10", [])]
)
def test_the_rows_of_the_table_behind_a_factor(truck, pollutant, rows):
    assert model_of([truck], pollutant).source_rows(rows_of(load=0.25)) == rows


@pytest.mark.parametrize(
    ("pollutant", "beginnings"),
    [
        ("nox", []),
        ("nmvoc", ["CH4 only"]),
        ("co2", ["diesel: 42.695"]),
        ("wtt_co2e", ["diesel: 42.695", "EN 16258"]),
        ("road_pm25", ["EMEP/EEA guidebook, chapter 1.A.3.b.vi-vii"]),
        ("wear_pm10", ["EMEP/EEA guidebook, chapter 1.A.3.b.vi-vii"]),
    ],
)
def test_a_factor_cites_what_it_rests_on_and_no_more(pollutant, beginnings):
    curves, *others = model_of([find_vehicle("18 t", 5, edition=2009)], pollutant).sources()
    assert "guidebook 2009" in curves
    for line, beginning in zip(others, beginnings, strict=True):
        assert line.startswith(beginning)


def test_the_notes_give_each_vehicles_assumptions(edition, truck, van, battery_truck):
    with_axles = find_vehicle("18 t", axles=3, edition=edition)
    notes = model_of([truck, van, battery_truck, with_axles], "tyre_pm10", biofuel_share=0.07).notes()
    assert notes == [
        "Rigid 14 - 20 t, Diesel, Euro 6: 2 axles were assumed.",
        "N1-III, Petrol, Euro 6: its curves depend on neither load nor slope.",
        "Rigid 14 - 20 t, Battery electric, 1.5 kWh/km: its consumption depends on neither load nor slope; "
        "it has no exhaust, and its wear is taken as that of a vehicle with an engine; 2 axles were assumed.",
        "Rigid 14 - 20 t, Diesel, Euro 6: a gross weight of 18 t was read as Rigid 14 - 20 t.",
        "Diesel holds 7.0% biodiesel by mass. The biodiesel's CO2 is not counted in co2.",
    ]
    assert {note.code for note in notes[:-1]} == {"vehicle_assumptions"}
    assert (notes[-1].code, notes[-1].column) == ("biofuel_blend", "biofuel_share")


def test_there_is_no_note_on_what_does_not_matter(truck, van):
    assert model_of([truck], "brake_pm10").notes() == []
    assert [note.code for note in model_of([van], "co2", biofuel_share=0.07).notes()] == [
        "vehicle_assumptions"
    ]
