"""A result does not follow its inputs, and an edit of it is never lost."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import emissions
from coefficient_tables.files import on_disk
from coefficient_tables.settings import read_settings
from emissions import InputError, factors, find_vehicle, ureg

FLEET = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
TRIPS = "trip,vehicle,distance_km,load_t,speed_kmh,toll_eur\nR,A,100,12,70,2.5\n"
CURVE = (
    "category,fuel,segment,euro,pollutant,min_speed_kmh,max_speed_kmh,alpha,beta,gamma,delta,epsilon,zita,"
    "hta,rf\nHeavy Duty Trucks,Diesel,Tipper,Euro VI,EC,10,90,0,0,{},0,0,0,1,0\n"
)


@pytest.fixture
def trips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trips.csv").write_text(TRIPS)
    return Path("trips.csv")


def test_factors_hand_out_copies():
    speed = pd.Series([40.0, 60.0], pd.Index([1, 2], name="leg"), name="speed_kmh")
    result = factors(find_vehicle("18 t", 6), speed)
    before = result.to_frame().copy()
    converted = result.co2
    converted.ito("kg/km")
    result.to_dataset()["nox"].values[:] = 0
    result.to_frame().index.name = "other"
    speed.index = ["x", "y"]
    assert converted.magnitude == pytest.approx(before["co2_g_per_km"].to_numpy() / 1000)
    pd.testing.assert_frame_equal(result.to_frame(), before)
    assert result.to_frame().index.name == "leg"


def test_factors_keep_their_arguments():
    slope = np.zeros(2)
    speed = xr.DataArray([40.0, 60.0], {"depot": ("leg", [1, 2])}, "leg", attrs={"units": "km/h"})
    result = factors(find_vehicle("18 t", 6), speed, slope=slope)
    rows = result.rows
    slope[:] = 0.04
    speed["depot"].values[:] = 9
    result.to_dataset()["depot"].values[:] = 7
    assert result.rows == rows
    assert result.to_dataset()["depot"].values.tolist() == [1, 2]


def test_editions_of_one_name_are_told_apart_by_their_curves(tmp_path):
    tippers = []
    for folder, mj_per_km in (("a", 8), ("b", 16), ("c", 8)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "own.csv").write_text(CURVE.format(mj_per_km))
        emissions.import_edition(tmp_path / folder / "own.csv", tmp_path / folder / "own.nc")
        tippers.append(find_vehicle("Tipper", edition=tmp_path / folder / "own.nc"))
    speed = 60 * ureg("km/h")
    with pytest.raises(InputError) as refusal:
        factors(tippers[:2], speed, pollutants="energy")
    assert refusal.value.has("mixed_editions")
    assert factors(tippers[::2], speed, pollutants="energy").energy.magnitude.tolist() == [8, 8]


def test_price_sets_of_one_name_and_age_are_told_apart(tmp_path, monkeypatch):
    for value in (10, 20):
        (tmp_path / str(value)).mkdir()
        monkeypatch.chdir(tmp_path / str(value))
        Path("mine.csv").write_text(f"item,value,unit,price_year,source\nco2,{value},EUR/t,2020,ours\n")
        os.utime("mine.csv", (1e9, 1e9))
        assert emissions.prices("mine.csv")["value"].tolist() == [value]


def test_an_audit_keeps_a_frame_as_it_was(trips):
    km = np.array([100.0])
    frame = pd.DataFrame(pd.read_csv(trips).to_dict("list") | {"distance_km": km}, copy=False)
    audit = emissions.audit(frame, FLEET)
    km[0] = 200
    frame.loc[0, "load_t"] = 24
    handed_out = audit.legs()
    handed_out.loc[0, ["tolls_eur", "distance_km"]] = 0
    assert audit.legs()[["tonne_km", "tolls_eur"]].values.tolist() == [[1200, 2.5]]
    assert "drove 100 km with 12 t" in audit.explain(1)


def test_an_edit_of_a_result_is_kept(trips):
    loads = {"trip": ["R"], "customer": ["X"], "load_t": [3], "direct_km": [90]}
    audit = emissions.audit(trips, FLEET, by="vehicle")
    shared = emissions.allocate(trips, loads, FLEET)
    audit.groups["co2_kg"] = 0.0
    shared.customers["co2_kg"] = 0.0
    audit.totals["distance_km"] = 0
    shared.to_dict()["unread_columns"]["trips"].append("x")
    assert (audit.groups["co2_kg"].item(), shared.customers["co2_kg"].item()) == (0, 0)
    assert (audit.totals["distance_km"], shared.unread_columns["trips"]) == (0, [])
    assert shared.shipments["co2_kg"].item() == pytest.approx(audit.totals["co2_kg"])


@pytest.mark.parametrize("change", ["same size and time", "longer", "removed", "large"])
def test_a_file_that_changed_since_its_audit_is_refused(trips, change, monkeypatch):
    if change == "large":
        monkeypatch.setattr(on_disk, "COMPARED_BYTES", 0)
    os.utime(trips, (1e9, 1e9))
    audit = emissions.audit(trips, FLEET)
    trips.write_text(TRIPS + "R,A,5,1,70,0\n" if change == "longer" else TRIPS.replace("100", "200"))
    if change == "same size and time":
        os.utime(trips, (1e9, 1e9))
    if change == "removed":
        trips.unlink()
    for read in (audit.legs, audit.to_html, lambda: audit.explain(2), lambda: audit.write_legs("legs.csv")):
        with pytest.raises(InputError) as refusal:
            read()
        assert refusal.value.has("input_changed")
    assert not Path("legs.csv").exists()


def test_an_audit_outlives_its_working_folder_and_its_prices(trips, monkeypatch):
    emissions.prices().to_csv("mine.csv", index=False)
    audit = emissions.audit(trips, FLEET, {"prices": "mine.csv"})
    page = audit.to_html()
    Path("mine.csv").unlink()
    trips.write_text(TRIPS)  # saved again, with no change
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert audit.legs()["tonne_km"].tolist() == [1200]
    assert audit.to_html() == page


def test_settings_cannot_be_changed_and_can_be_pickled():
    settings = read_settings({"fuel_eur_per_l": {"diesel": 1.5}, "defaults": {"trips": {"load_t": 3}}})
    with pytest.raises(TypeError):
        settings.fuel_eur_per_l["diesel"] = 9
    with pytest.raises(TypeError):
        settings.layout("trips").defaults.clear()
    assert pickle.loads(pickle.dumps(settings)) == settings
