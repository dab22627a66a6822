"""Weights, Euro classes and fuels as vehicle registers write them."""

import pytest

from emissions import InputError, factors, find_vehicle, ureg


@pytest.mark.parametrize(
    ("written", "segment"),
    [
        ("18,000 kg", "Rigid 14 - 20 t"),
        ("18.000 kg", "Rigid 14 - 20 t"),
        ("18'000 kg", "Rigid 14 - 20 t"),
        ("18\u202f000 KG", "Rigid 14 - 20 t"),
        ("18.000,00 kg", "Rigid 14 - 20 t"),
        ("18000.000 kg", "Rigid 14 - 20 t"),
        ("18,000 t", "Rigid 14 - 20 t"),
        ("7.490 kg", "Rigid <=7,5 t"),
        ("7.5t GVW", "Rigid <=7,5 t"),
        ("44 ton", "Articulated 40 - 50 t"),
        ("40-Tonner", "Articulated 34 - 40 t"),
        ("3500 kg", "N1-III"),
        ("3,500 kg", "N1-III"),
        ("3501 kg", "Rigid <=7,5 t"),
    ],
)
def test_a_gross_weight_finds_its_segment(written, segment):
    vehicle = find_vehicle(written, 6)
    assert vehicle.segment == segment
    assert any(f"read as {segment}" in note for note in vehicle.notes)


def test_a_ton_is_said_to_be_metric():
    assert "a ton was taken as 1,000 kg" in find_vehicle("44 ton", 6).notes


@pytest.mark.parametrize(
    ("segment", "written", "euro"),
    [
        ("40t", "EEV", "Euro V"),
        ("40t", "EURO 5 EEV", "Euro V"),
        ("40t", "Euro V/EEV", "Euro V"),
        ("40t", "EURO V G", "Euro V"),
        ("40t", "Euro VI Step C", "Euro VI A/B/C"),
        ("N1-III", "Euro 5b", "Euro 5"),
        ("N1-III", "EURO 6 AP", "Euro 6 d"),
        ("N1-III", "EURO 6 CI", "Euro 6 d-temp"),
        ("N1-III", "EURO 6 Y", "Euro 6 a/b/c"),
        ("N1-III", "Euro 6e", "Euro 6 d"),
        ("N1-III", "Euro 6d-TEMP-EVAP-ISC", "Euro 6 d-temp"),
        ("N1-III", "Euro 6d-ISC-FCM", "Euro 6 d"),
        ("N1-III", "Euro 6 up to 2017", "Euro 6 a/b/c"),
        ("N1-III", "Euro 6 2018-2020", "Euro 6 d-temp"),
        ("N1-III", "Euro 6 2021+", "Euro 6 d"),
    ],
)
def test_a_registers_euro_class_is_mapped_and_the_result_says_so(segment, written, euro):
    vehicle = find_vehicle(segment, written)
    assert vehicle.euro == euro
    notes = factors(vehicle, 60 * ureg("km/h")).notes
    assert any(f"{written!r} was read as {euro}" in note for note in notes)


@pytest.mark.parametrize("written", ["EURO_VI", "Euro VI-E", "EURO_VI_E"])
def test_a_class_is_found_in_an_edition_with_stages_and_in_one_without(written):
    assert find_vehicle("40t", written).euro == "Euro VI D/E"
    assert find_vehicle("40t", written, edition=2009).euro == "Euro VI"


def test_eev_keeps_its_own_curves_where_it_has_them():
    assert find_vehicle("Urban CNG Buses", "Euro 5 EEV").euro == "EEV"


@pytest.mark.parametrize("written", ["Euro 7a", "Euro IX", "Euro 6 QQ", "Euro 65", "VIII"])
def test_an_unknown_class_is_not_read_as_a_known_one(written):
    with pytest.raises(InputError, match="has no euro"):
        find_vehicle("N1-III", written)


@pytest.mark.parametrize(
    ("written", "fuel"),
    [
        ("Gazole", "Diesel"),
        ("Gasóleo", "Diesel"),
        ("olej napędowy", "Diesel"),
        ("HEAVY OIL", "Diesel"),
        ("Benzyna", "Petrol"),
        ("E10", "Petrol"),
    ],
)
def test_a_fuel_is_found_in_other_languages(written, fuel):
    vehicle = find_vehicle("N1-III", 6, fuel=written)
    assert vehicle.fuel == fuel
    assert any(f"{written!r} was read as {fuel}" in note for note in vehicle.notes)


@pytest.mark.parametrize("written", ["Elektro", "Électrique", "elektriciteit"])
def test_a_battery_truck_is_found_in_other_languages(written):
    assert find_vehicle("18t", fuel=written, kwh_per_km=1.1).fuel == "Battery electric"


@pytest.mark.parametrize(
    ("written", "fuel", "tank"),
    [
        ("Diesel (B7)", "Diesel", "B7"),
        ("b30", "Diesel", "B30"),
        ("Biodiesel", "Diesel", "B100"),
        ("HVO100", "Diesel", "HVO"),
        ("Erdgas", "CNG", "CNG"),
        ("Bio LNG", "LNG", "bio-LNG"),
    ],
)
def test_a_truck_keeps_the_fuel_in_its_tank(written, fuel, tank):
    vehicle = find_vehicle("40t", 6, fuel=written)
    assert (vehicle.fuel, vehicle.tank) == (fuel, tank)


@pytest.mark.parametrize(
    ("written", "advice"),
    [
        ("HVO30", "no figures for its blends"),
        ("LPG", "gas engine"),
        ("biomethane", "bio-CNG or bio-LNG"),
        ("B7.5", "check the name"),
        ("hydrogen", "leave the vehicle out"),
        ("e-diesel", "leave the vehicle out"),
        ("ED95", "leave the vehicle out"),
    ],
)
def test_diesel_is_never_suggested_for_another_fuel(written, advice):
    with pytest.raises(InputError, match=advice) as caught:
        find_vehicle("40t", 6, fuel=written)
    assert "diesel" not in str(caught.value).replace(written, "").casefold()


@pytest.mark.parametrize(
    ("segment", "options", "advice"),
    [
        ("18000", {}, "write 18000 kg"),
        ("18 kg", {}, "check the unit"),
        ("2,200 kg", {}, "N1-II .up to 1,760 kg"),
        ("N3", {}, "write the gross weight"),
        ("3500 kg", {"edition": 2009}, "edition 2009 has none"),
        ("18t", {"category": "bus"}, "Urban Buses"),
        ("18t", {"fuel": "Deisel"}, "did you mean 'Diesel'"),
    ],
)
def test_a_refusal_has_advice_that_fits(segment, options, advice):
    with pytest.raises(InputError, match=advice):
        find_vehicle(segment, 5, **options)
