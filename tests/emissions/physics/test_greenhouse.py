"""CO2e, litres and SO2 of each fuel, by hand from DESNZ 2026. The empty truck uses 8 MJ/km."""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coefficient_tables.errors import InputError
from coefficient_tables.settings import Settings
from emissions import find_vehicle
from emissions.fleet.vehicle import on_fuel
from emissions.physics.fuels import fuel_of

from .cases import model_of, per_km, rows_of

approx = partial(pytest.approx, rel=1e-5, nan_ok=True)
FIGURES = "energy fuel fuel_volume co2 co2_biogenic co2e_ttw co2e_wtt co2e_wtw so2"
DESNZ_COPY = Path(__file__).parents[4] / "shared" / "data" / "ghg" / "desnz2026-fuels.csv"


def rigid(edition, **options):
    return find_vehicle("Rigid 14 - 20 t", edition=edition, **options)


@pytest.mark.parametrize(
    ("fuel", "expected"),
    [
        # 8 / 42.695 kg; / 0.8325; × 3.169479; × 3.203911, 0.752028 and their sum; × 2 × 10 mg/kg
        ("diesel", [8, 187.3756, 0.225076, 593.883, 0, 600.335, 140.912, 741.247, 0.00374751]),
        # 8 / 44 kg; / 0.78; × 3.12; × 0.04562, 0.72358
        ("HVO", [8, 181.8182, 0.233100, 0, 567.273, 8.29455, 131.560, 139.855, 0.00363636]),
        # 8 / 37.2 kg; / 0.89; × 2.68; × 0.18822, 0.44391
        ("B100", [8, 215.0538, 0.241633, 0, 576.344, 40.4774, 95.4645, 135.942, 0.00430108]),
        # A litre is 774.225 g of diesel and 62.3 g of biodiesel: 35.37310 MJ, 2.453890 kg of CO2,
        # 0.166964 biogenic, 2.492274 from tank to wheel and 0.609894 from well to tank.
        ("B7", [8, 189.1890, 0.226161, 554.973, 37.7607, 563.654, 137.934, 701.588, 0.00378378]),
    ],
)
def test_fuels_on_the_diesel_curves(edition, fuel, expected):
    truck = rigid(edition, fuel=fuel)
    assert per_km(truck, FIGURES) == approx(expected)
    assert per_km(truck, "nox") == [2]


@pytest.mark.parametrize(
    ("fuel", "expected"),
    [  # 250 g/km times each figure per kg
        ("CNG", [11.17375, 250, 0, 625.670, 0, 626.931, 132.695, 759.626, np.nan]),
        ("LNG", [11.17375, 250, 0, 632.953, 0, 634.214, 228.057, 862.271, np.nan]),
        ("bio-CNG", [12.25, 250, 0, 0, 677.5, 1.3025, 193.5125, 194.815, np.nan]),
        ("bio-LNG", [12.25, 250, 0, 0, 695, 1.3025, 292.8125, 294.115, np.nan]),
    ],
)
def test_a_gas_truck_has_its_stated_use_and_no_known_exhaust(edition, fuel, expected):
    truck = rigid(edition, fuel=fuel, fuel_kg_per_100km=25)
    assert per_km(truck, FIGURES) == approx(expected)
    assert np.isnan(per_km(truck, "nox nmvoc pm ch4")).all()
    assert np.isnan(per_km(rigid(edition, fuel=fuel), "energy fuel co2e_wtw")).all()


def test_petrol(van):
    # 68.53383 g; / 0.75; × 3.154082 and 0.815935
    assert per_km(van, "fuel_volume co2e_ttw co2e_wtt") == approx([0.0913784, 216.161, 55.9192])


def test_the_guidebooks_methane_has_the_co2e_of_natural_gas_for_each_mj():
    assert fuel_of("cng", Settings()).co2e_ttw == approx(2.693160)  # 2.507724 / 44.695 × 48


def test_a_battery_truck_has_only_the_grids_co2e(battery_truck):
    found = per_km(battery_truck, "fuel_volume so2 co2e_ttw co2e_wtt co2e_wtw", grid_kg_co2e_per_kwh=0.2)
    assert found == approx([0, 0, 0, 300, 300])


def test_refrigeration_and_the_fuel_factor_multiply_energy_and_not_exhaust(edition):
    truck = rigid(edition, refrigerated="yes", fuel_factor=1.1)
    assert per_km(truck, "energy co2e_wtw nox") == approx([10.4984, 972.738, 2])  # × 1.193 × 1.1
    [plain], [cooled] = (per_km(find_vehicle("40t", 6, refrigerated=on), "fuel") for on in (False, True))
    assert cooled / plain == approx(1.159)


def test_a_stated_use_already_holds_refrigeration(edition):
    truck = rigid(edition, fuel="LNG", fuel_kg_per_100km=25, refrigerated=True)
    assert per_km(truck, "fuel") == approx([250])
    assert "taken to include refrigeration" in model_of([truck], "fuel").notes()[0]


@pytest.mark.parametrize(
    "wrong",
    [{"fuel_factor": 110}, {"fuel_factor": 0}, {"refrigerated": "often"}, {"fuel_kg_per_100km": 25}],
    ids=str,
)
def test_a_wrong_figure_of_a_vehicle_is_named(edition, wrong):
    with pytest.raises(InputError) as caught:
        rigid(edition, **wrong)
    assert [fault.column for fault in caught.value.faults] == list(wrong)


def test_a_vehicle_changes_only_to_a_fuel_that_it_can_burn(edition, truck):
    assert on_fuel(truck, "Gazole") is truck
    assert on_fuel(truck, "HVO 100").tank == "HVO"
    gas = rigid(edition, fuel="LNG")
    assert on_fuel(gas, "bio-lng").tank == "bio-LNG"
    for vehicle, fuel in ((truck, "LNG"), (truck, "electric"), (gas, "CNG"), (truck, "coal")):
        with pytest.raises(InputError, match=fuel):
            on_fuel(vehicle, fuel)


@settings(max_examples=40, deadline=None)
@given(
    st.sampled_from(["diesel", "B7", "B30", "HVO", "LNG", "bio-CNG", "electric"]),
    st.floats(10, 90),
    st.floats(0, 1),
    st.sampled_from(["curves", "linear", "paper"]),
)
def test_well_to_wheel_is_the_sum_of_its_parts(edition, fuel, speed, load, load_model):
    use = {"fuel_kg_per_100km": 25} if "NG" in fuel else {"kwh_per_km": 1.2} if fuel == "electric" else {}
    truck = rigid(edition, fuel=fuel, **use)
    chosen = {"grid_kg_co2e_per_kwh": 0.3, "load_model": load_model}
    ttw, wtt, wtw = per_km(truck, "co2e_ttw co2e_wtt co2e_wtw", speed, load, **chosen)
    assert wtw == pytest.approx(ttw + wtt, rel=1e-12)
    assert wtw > 0


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 100), st.floats(10, 90), st.floats(0, 1))
def test_a_blend_lies_between_its_parts(truck, pct, speed, load):
    fossil, blend, bio = (
        np.array(per_km(on_fuel(truck, fuel), FIGURES, speed, load)) for fuel in ("diesel", f"B{pct}", "B100")
    )
    assert (np.minimum(fossil, bio) - 1e-9 <= blend).all()
    assert (blend <= np.maximum(fossil, bio) + 1e-9).all()


@pytest.mark.skipif(not DESNZ_COPY.exists(), reason="no copy of DESNZ's figures beside the project")
@pytest.mark.parametrize(
    ("tank", "name"), [("diesel", "Diesel (100% mineral diesel)"), ("lpg", "LPG"), ("HVO", "Biodiesel HVO")]
)
def test_the_factors_are_desnzs(tank, name):
    per_kg = {"kg CO2e/t": 1e-3, "kg CO2e/kg": 1}
    published = {
        row["stage"]: float(row["value"]) * per_kg[row["unit"]]
        for row in csv.DictReader(DESNZ_COPY.read_text("utf-8").splitlines())
        if (row["fuel"], row["gas"]) == (name, "CO2e") and row["unit"] in per_kg
    }
    fuel = fuel_of(tank, Settings())
    assert [fuel.co2e_ttw, fuel.co2e_wtt] == approx([published["TTW"], published["WTT"]])


class TestOwnFactors:
    @pytest.fixture
    def written(self, tmp_path):
        def write(*rows):
            path = tmp_path / "own.csv"
            path.write_text("\n".join(["fuel,unit,co2e_ttw,co2e_wtt,source", *rows]) + "\n")
            return str(path)

        return write

    def test_in_each_unit(self, truck, written):
        own = written("Diesel,kg/kg,3,1,made up", "B7,kg/l,2,0.5,", "HVO,g/MJ,1,20,")
        assert per_km(truck, "co2e_ttw co2e_wtt", ghg_factors=own) == approx([562.127, 187.3756])
        assert per_km(on_fuel(truck, "B7"), "co2e_wtw", ghg_factors=own) == approx([565.401])  # 0.226161 l
        assert per_km(on_fuel(truck, "HVO"), "co2e_wtw", ghg_factors=own) == approx([168])  # 8 MJ × 21
        assert any("made up, in own.csv" in s for s in model_of([truck], "co2e", ghg_factors=own).sources())

    def test_desnz_does_not_fill_their_gaps(self, truck, written):
        model = model_of([on_fuel(truck, "B30")], "co2e_wtw", ghg_factors=written("diesel,kg/kg,3,1,"))
        values, _ = model.on_curves(rows_of())
        with pytest.raises(InputError, match="no CO2e of B30"):
            model.check_complete(values, rows_of(), "")

    @pytest.mark.parametrize(
        ("row", "message"),
        [
            ("coal,kg/kg,3,1,", "not a known fuel"),
            ("Gazole,kg/kg,3,1,", "given twice"),
            ("HVO,kg/kg,45,723,", "too great"),
            ("HVO,kg/kg,0.1,,", "co2e_wtt"),
        ],
    )
    def test_a_bad_row_is_named(self, truck, written, row, message):
        with pytest.raises(InputError, match=message) as caught:
            model_of([truck], "co2e_wtw", ghg_factors=written("diesel,kg/kg,3,1,", row))
        assert "row 3" in str(caught.value)
