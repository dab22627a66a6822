"""Classes as HBEFA, DESNZ and hauliers name them, and names that do not tell which curves are meant."""

from pathlib import Path

import pandas as pd
import pytest

import emissions
from emissions import InputError, ResultWarning, find_vehicle

pytestmark = pytest.mark.filterwarnings("error::emissions.ResultWarning")


@pytest.mark.parametrize(
    ("written", "segment"),
    [
        ("RT >14-20t", "Rigid 14 - 20 t"),
        ("RT ≤7,5t", "Rigid <=7,5 t"),
        ("RT >32t", "Rigid >32 t"),
        ("RigidTruck >7,5-12t", "Rigid 7,5 - 12 t"),
        ("TT/AT >34-40t", "Articulated 34 - 40 t"),
        ("TT/AT >14-20t", "Articulated 14 - 20 t"),
        ("20-26t", "Rigid 20 - 26 t"),
        ("14 \N{EN DASH} 20 tonnes", "Rigid 14 - 20 t"),
        ("28-34t", "Articulated 28 - 34 t"),
        ("40-44t", "Articulated 40 - 50 t"),
        ("HGV 7.5 to <12 t", "Rigid 7,5 - 12 t"),
        ("18t HGV", "Rigid 14 - 20 t"),
        ("Rigid (>3.5 - 7.5 tonnes)", "Rigid <=7,5 t"),
        ("Class I (up to 1.305 tonnes)", "N1-I"),
        ("Class III (1.74 to 3.5 tonnes)", "N1-III"),
        ("LCV M+N1-I", "N1-I"),
        ("van class II", "N1-II"),
    ],
)
def test_a_class_that_one_segment_holds_is_read_as_that_segment(written, segment):
    vehicle = find_vehicle(written, 6)
    assert vehicle.segment == segment
    assert any(f"read as {segment}" in note for note in vehicle.notes)


@pytest.mark.parametrize(
    ("segment", "euro", "vehicle"),
    [
        ("18t", "Euro-V SCR", "Rigid 14 - 20 t, Diesel, Euro V, SCR"),
        ("18t", "Euro-V EGR", "Rigid 14 - 20 t, Diesel, Euro V, EGR"),
        ("18t", "Euro-VI SCR", "Rigid 14 - 20 t, Diesel, Euro VI D/E, DPF+SCR"),
        ("RT >14-20t Euro-V EGR", None, "Rigid 14 - 20 t, Diesel, Euro V, EGR"),
        ("RT >14-20t Euro-V EGR", 5, "Rigid 14 - 20 t, Diesel, Euro V, EGR"),
        ("TT/AT >34-40t Euro-VI A-C", None, "Articulated 34 - 40 t, Diesel, Euro VI A/B/C, DPF+SCR"),
        ("RT >14-20t 80ties", None, "Rigid 14 - 20 t, Diesel, Conventional"),
        ("LCV petrol N1-II Euro-6ab", None, "N1-II, Petrol, Euro 6 a/b/c, PFI"),
        ("LCV diesel N1-III Euro-4 (DPF)", None, "N1-III, Diesel, Euro 4, DPF"),
        ("RT BEV >7.5-12t", None, "Rigid 7,5 - 12 t, Battery electric, modelled at 12 t"),
        ("RT petrol", None, ">3,5 t, Petrol, Conventional"),
    ],
)
def test_a_name_may_hold_the_fuel_the_euro_class_and_the_technology(segment, euro, vehicle):
    assert str(find_vehicle(segment, euro)) == vehicle


def refusal(*names, **options):
    with pytest.raises(InputError) as caught:
        find_vehicle(*names, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("written", "first", "last", "count"),
    [
        ("HDV", "Rigid <=7,5 t", "Articulated 50 - 60 t", 14),
        ("HGV", "Rigid <=7,5 t", "Articulated 50 - 60 t", 14),
        ("truck", "Rigid <=7,5 t", "Articulated 50 - 60 t", 14),
        ("N2", "Rigid <=7,5 t", "Rigid 7,5 - 12 t", 2),
        ("N3", "Rigid 12 - 14 t", "Articulated 50 - 60 t", 12),
        ("Rigid (>17 tonnes)", "Rigid 14 - 20 t", "Rigid >32 t", 5),
        ("Rigid (>7.5 tonnes-17 tonnes)", "Rigid 7,5 - 12 t", "Rigid 14 - 20 t", 3),
        ("Articulated (>33t)", "Articulated 28 - 34 t", "Articulated 50 - 60 t", 4),
        ("Average refrigerated artics", "Articulated 14 - 20 t", "Articulated 50 - 60 t", 6),
        (">32t", "Rigid >32 t", "Articulated 50 - 60 t", 5),
    ],
)
def test_a_name_that_spans_several_segments_lists_them(written, first, last, count):
    cause, _, listed = refusal(written, 6).partition(" or one of ")
    assert "spans several segments; write the gross weight" in cause
    segments = listed.strip("'").split("', '")
    assert (segments[0], segments[-1], len(segments)) == (first, last, count)


@pytest.mark.parametrize("written", ["van", "LCV", "N1", "small van", "Average (up to 3.5 tonnes)"])
def test_a_van_gets_all_three_classes_with_their_weights(written):
    message = refusal(written, 6)
    assert all(part in message for part in ("N1-I (", "1,305 kg", "N1-II (", "1,760 kg", "N1-III ("))


@pytest.mark.parametrize("written", ["tipper", "medium truck", "LGV", "Class II", "refrigerated 20-26t"])
def test_an_unknown_name_is_not_offered_a_car(written):
    message = refusal(written, 6)
    assert "gross weight" in message
    assert not any(name in message for name in ("Quad", "Mini", "Small", "Medium", "car"))


@pytest.mark.parametrize(
    ("segment", "options", "advice"),
    [
        ("18t", {"euro": "average"}, "needs a fleet mix"),
        ("Average", {}, "needs a fleet mix"),
        ("RT >14-20t Euro-V", {"euro": 6}, "names another class"),
        ("LCV petrol N1-II", {"fuel": "diesel"}, "names another fuel"),
        ("LCV PHEV diesel N1-II", {}, "give its fuel separately"),
        ("2-5t", {}, "reaches beyond"),
        ("van", {"edition": 2009}, "edition 2009 has none"),
        (">3.5t", {"euro": 6}, "class of petrol trucks"),
        (">3.5t", {"fuel": "diesel"}, "class of petrol trucks"),
    ],
)
def test_a_refusal_names_its_cause(segment, options, advice):
    assert advice in refusal(segment, **options)


@pytest.mark.parametrize("edition", [2019, 2009])
def test_the_petrol_truck_warns_unless_petrol_is_said(edition):
    with pytest.warns(ResultWarning, match="petrol trucks from before Euro I"):
        assert find_vehicle(">3.5t", edition=edition).fuel == "Petrol"
    assert find_vehicle(">3.5t", fuel="petrol", edition=edition).euro == "Conventional"


@pytest.mark.filterwarnings("ignore::emissions.ResultWarning")
def test_every_command_warns_once_of_the_petrol_truck(run):
    """The fleet has a battery truck of that class, since the petrol truck has no PM to price."""
    Path("rows.csv").write_text("segment,euro,speed_kmh\n18t,VI,60\n>3.5t,,60\n")
    Path("fleet.csv").write_text("id,segment,fuel,capacity_t,count\nA,>3.5t,electric,3,1\n")
    Path("trips.csv").write_text("vehicle,distance_km,load_t,speed_kmh\nA,100,2,60\n")
    Path("stops.csv").write_text("id,kind,load_t,lat,lon\nD,depot,0,50.85,4.35\nS,delivery,1,50.88,4.7\n")
    Path("routes.csv").write_text("vehicle,stop\nA,S\n")
    Path("settings.toml").write_text('country = "DE"\nelectricity_eur_per_kwh = 0.2\n')
    commands = {
        "emissions lookup --segment >3.5t --speed 60 --pollutants co2": "warning: '>3.5t'",
        "emissions lookup --batch rows.csv --pollutants co2": "rows.csv, row 3, column segment",
        "emissions audit trips.csv --fleet fleet.csv --settings settings.toml": "fleet.csv, row 2",
        "routing check . routes.csv": "fleet.csv, row 2",
    }
    for command, place in commands.items():
        lines = run(*command.split()).err.splitlines()
        [warning] = [line for line in lines if line.startswith("warning") and "petrol trucks" in line]
        assert place in warning


def test_a_size_of_car_in_a_fleet_warns_unless_a_car_is_said():
    row = {"id": "A", "segment": "Medium", "euro": "6", "capacity_t": 0.4}
    settings = {"prices": "ce-delft-2024", "speeds_kmh": [50], "fuel_eur_per_l": {"diesel": 1.5}}
    with pytest.warns(ResultWarning, match="size of passenger car"):
        emissions.cost_table([row], settings)
    assert emissions.cost_table([row | {"category": "car"}], settings).sizes["vehicle"] == 1


def test_a_name_of_ones_own_edition_is_not_taken_apart(tmp_path):
    names = ["HGV 18t", "Diesel tipper Euro VI", "van"]
    curve = {"category": "Heavy Duty Trucks", "fuel": "Diesel", "euro": "Euro V SCR", "pollutant": "EC"}
    terms = dict.fromkeys(["alpha", "beta", "delta", "epsilon", "zita", "rf"], 0) | {"gamma": 8, "hta": 1}
    rows = pd.DataFrame({"segment": names, **curve, **terms, "vmin": 10, "vmax": 90})
    rows.to_csv(tmp_path / "own.csv", index=False)
    emissions.import_edition(tmp_path / "own.csv", tmp_path / "own.nc")
    assert [find_vehicle(name, "Euro V SCR", edition=tmp_path / "own.nc").segment for name in names] == names
