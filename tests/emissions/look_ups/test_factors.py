import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import emissions
from emissions import InputError, ResultWarning, factors, find_vehicle, ureg

KMH = ureg("km/h")
TRUCK = find_vehicle("Rigid 14 - 20 t", "Euro VI D/E")


@pytest.mark.parametrize(
    "segment",
    ["rigid 14-20t", "RIGID 14 – 20 T", "Rigid 14-20", "18 t", "18000 kg", 18, 20 * ureg.t, "rigid 14,1t"],
)
@pytest.mark.parametrize("euro", ["Euro 6", "EURO VI", "vi", 6, "Euro VI-E", "6d"])
def test_many_spellings_find_one_row(segment, euro):
    assert str(find_vehicle(segment, euro)) == "Rigid 14 - 20 t, Diesel, Euro VI D/E, DPF+SCR"


@pytest.mark.parametrize(
    ("asked", "found"),
    [
        (("7.5 t", "V"), "Rigid <=7,5 t, Diesel, Euro V, SCR"),
        (("40 t", "VI c"), "Articulated 34 - 40 t, Diesel, Euro VI A/B/C, DPF+SCR"),
        (("artic 18t", "0"), "Articulated 14 - 20 t, Diesel, Conventional"),
        (("n1-iii", "6"), "N1-III, Diesel, Euro 6 d, DPF+SCR"),
        (("N1-II", "6d-TEMP"), "N1-II, Diesel, Euro 6 d-temp, DPF+SCR"),
        (("N1-I", "6b"), "N1-I, Diesel, Euro 6 a/b/c, DPF+SCR"),
    ],
)
def test_defaults_are_the_documented_ones_and_are_shown(asked, found):
    vehicle = find_vehicle(*asked)
    assert str(vehicle) == found
    assert vehicle.notes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_vehicle("Rigd 14 - 20 t", 6), "nearest are 'Rigid 14 - 20 t'"),
        (lambda: find_vehicle("18 t"), "needs a Euro class"),
        (lambda: find_vehicle("18 t", 7), "no euro '7'"),
        (lambda: find_vehicle("2.5 t", 6), "N1-III"),
        (lambda: find_vehicle("70 t", 6), "gross weight of 70"),
        (lambda: find_vehicle("Small", fuel="electric", category="car"), "kwh_per_km"),
        (lambda: find_vehicle("18 t", 6, edition=2030), "emissions import"),
        (lambda: factors(TRUCK, 60), "speed has no unit; write speed=ureg.Quantity"),
        (lambda: factors(TRUCK, 60 * ureg.km), "cannot be converted to km/h"),
        (lambda: factors(TRUCK, pd.Series([60.0])), 'name it "speed_kmh"'),
        (lambda: factors(TRUCK, 60 * KMH, 5 * ureg.t), "plain fraction"),
        (lambda: factors(TRUCK, 60 * KMH, 50), "from 0 to 1"),
        (lambda: factors(TRUCK, np.array([60, np.nan]) * KMH), "nan in 1 of 2"),
        (lambda: factors(TRUCK, 0 * KMH), "above zero"),
        (lambda: factors("18 t", 60 * KMH), "find_vehicle"),
        (lambda: factors(TRUCK, 60 * KMH, pollutants="nox2"), "did you mean 'nox'"),
        (lambda: factors(TRUCK, 95 * KMH, strict=True), "outside a curve's range"),
        (lambda: factors(TRUCK, 30 * KMH, slope=0.07, strict=True), "slope is outside"),
        (lambda: factors(find_vehicle("N1-I", 6), 60 * KMH, pollutants="n2o"), "no factor of n2o"),
        (
            lambda: factors([TRUCK, find_vehicle("18t", 6, edition=2009)], 60 * KMH),
            "use only one edition in a call",
        ),
    ],
)
def test_an_error_says_how_to_repair_the_call(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_clamps_are_reported_once_with_a_count():
    with pytest.warns(ResultWarning, match="In 2 of 3 results") as caught:
        result = factors(TRUCK, np.array([85, 90, 120]) * KMH)
    assert len(caught) == 1
    assert len(set(result.fuel.m)) == 1
    assert result.flags.tolist() == ["", "speed_clamped", "speed_clamped"]


def test_a_van_says_that_it_knows_neither_load_nor_slope():
    result = factors(find_vehicle("N1-III", 6), 60 * KMH, np.array([0, 1]), np.array([0, 0.04]))
    assert result.co2[0] == result.co2[1]
    assert result.flags.tolist() == ["", "slope_ignored"]
    assert "neither load nor slope" in result.notes[-1]


def test_series_and_data_arrays_keep_their_labels():
    expected = factors(TRUCK, np.array([36, 72]) * KMH, 1).nox.m
    series = factors(
        pd.Series([TRUCK] * 2, ["x", "y"]), pd.Series([10, 20], ["x", "y"], name="speed_m_per_s"), 1
    ).to_frame()
    speed, load = (
        xr.DataArray([36, 72], {"s": [1, 2]}, attrs={"units": "km/h"}),
        xr.DataArray([0, 1], dims="load"),
    )
    table = factors(TRUCK, speed, load).to_dataset()
    assert series["nox_g_per_km"].to_dict() == pytest.approx(dict(zip("xy", expected, strict=True)))
    assert table["nox"].isel(load=1).to_numpy() == pytest.approx(expected)
    assert (table["nox"].attrs["units"], table.attrs["edition"], "Appendix 4" in table.attrs["sources"]) == (
        "g/km",
        "2019",
        True,
    )


def test_wear_and_well_to_tank_worked_by_hand():
    names = ["tyre_pm10", "brake_pm25", "road_pm10", "wtt_co2e", "fuel"]
    result = factors(find_vehicle("40 t", 6, axles=5), 60 * KMH, 0.5, pollutants=names)
    assert result.tyre_pm10.m == pytest.approx(2.5 * (1.41 + 0.69) * 0.0107 * 0.6 * (1.78 - 0.00974 * 60))
    assert result.brake_pm25.m == pytest.approx(3.13 * (1 + 0.79 / 2) * 0.0075 * 0.39 * (2.75 - 0.027 * 60))
    assert result.road_pm10.m == pytest.approx(0.038)
    assert result.wtt_co2e.m == pytest.approx(result.fuel.m * (3.90 - 3.21))
    assert any("unverified" in line for line in result.sources)
    assert factors(find_vehicle("N1-I", 6), 30 * KMH, pollutants="tyre_pm25").tyre_pm25.m == pytest.approx(
        0.0169 * 0.42 * 1.39
    )


def test_a_battery_truck_has_no_exhaust_and_its_grid_is_apart():
    truck = find_vehicle("18 t", fuel="electric", kwh_per_km=1.1)
    result = factors(
        truck, 60 * KMH, pollutants=["energy", "co2", "nox", "grid_co2e"], grid_kg_co2e_per_kwh=0.2
    )
    assert [value.m for value in result.values()] == pytest.approx([3.96, 0, 0, 220])
    with pytest.raises(InputError, match="grid_kg_co2e_per_kwh"):
        factors(truck, 60 * KMH, pollutants="grid_co2e")


def test_a_result_names_the_rows_of_the_published_table(shared):
    table = pd.read_csv(shared / "data/emep/appendix4-2019-update2020.csv.gz")
    used = table.loc[np.array(factors(TRUCK, 60 * KMH, 0.75, pollutants="nox").rows) - 2]
    assert used[
        ["Segment", "Euro Standard", "Pollutant", "Road Slope"]
    ].drop_duplicates().to_numpy().tolist() == [["Rigid 14 - 20 t", "Euro VI D/E", "NOx", 0]]
    assert used["Load"].tolist() == [0.5, 1]


@pytest.mark.parametrize("settings", [{}, {"load_model": "linear"}, {"load_model": "paper"}])
def test_explain_shows_each_step(settings):
    text = emissions.explain(TRUCK, 60 * KMH, 0.25, 0.01, settings=settings)
    for step in (
        "row 8931",
        "with a = ",
        "between slopes",
        "/ 42.695 MJ/kg",
        "44.011",
        "× index 128.75 (2025) / 100.23 (2016)",
    ):
        assert step in text.replace("row 8930", "row 8931")
    assert settings or f"{factors(TRUCK, 60 * KMH, 0.25, 0.01).co2.m:.6g} g/km" in text


def test_the_look_up_command_and_its_faults(run, tmp_path):
    one = json.loads(
        run("emissions", "lookup", "--segment", "18t", "--euro", "VI", "--speed", 60, "--json", "-").out
    )
    assert one["co2_g_per_km"] == factors(TRUCK, 60 * KMH).co2.m
    (tmp_path / "rows.csv").write_text(
        "segment,fuel,euro,speed_kmh\n18t,diesel,9,60\nlorry,diesel,6,60\n18t,diesel,6,-1\n"
    )
    result = run("emissions", "lookup", "--batch", "rows.csv")
    assert (result.status, result.out) == (2, "")
    assert all(
        place in result.err
        for place in ("row 2, column euro", "row 3, column segment", "row 4, column speed_kmh")
    )


def test_an_edition_column_is_not_ignored_in_silence():
    with pytest.warns(ResultWarning, match="column edition is not read"):
        emissions.lookup(pd.DataFrame([{"segment": "18t", "euro": 5, "speed_kmh": 60, "edition": 2009}]))


def test_the_plot_marks_the_best_speed(run, tmp_path):
    speeds = np.arange(10, 85.5, 0.5)
    best = speeds[factors(TRUCK, speeds * KMH, 0).fuel.m.argmin()]
    line = emissions.plot(TRUCK, [0]).axes[0].lines[0]
    assert line.get_xdata()[line.get_markevery()] == [best]
    assert run("emissions", "plot", "--segment", "9t", "18t", "--euro", 5, "--out", "c.png").status == 0
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("segment", "slope", "code", "shown"),
    [("18t", 0.1, "slope_clamped", "slope 10%"), ("N1-III", 0.025, "slope_ignored", "slope 2.5%")],
)
def test_the_plot_says_when_its_curves_do_not_cover_the_slope(segment, slope, code, shown):
    with pytest.warns(ResultWarning) as caught:
        figure = emissions.plot(find_vehicle(segment, 6), slope=slope, pollutants="fuel", cost=False)
    [warning] = [each.message for each in caught]
    footer = " ".join(figure.get_supxlabel().split())
    assert warning.code == code
    assert str(warning) in footer
    assert shown in footer


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--speed", 60], "with --batch, give it as the column speed_kmh"),
        (["--explain"], "with --batch, leave it out"),
        (["--biofuel-share", 3], "the command line, setting biofuel_share"),
    ],
)
def test_a_flag_that_does_not_fit_is_named_with_its_repair(run, tmp_path, flags, message):
    (tmp_path / "settings.toml").write_text("strict = true")
    result = run("emissions", "lookup", "--batch", "rows.csv", "--settings", "settings.toml", *flags)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize("name", ["kwh_per_km", "axles", "fuel_factor", "fuel_kg_per_100km"])
@pytest.mark.parametrize("value", [[2, 3], 2 * KMH], ids=["a list", "a speed"])
def test_a_vehicles_figure_must_be_one_number_in_its_own_unit(name, value):
    with pytest.raises(InputError) as caught:
        find_vehicle("40t", 6, fuel="LNG", **{name: value})
    assert [fault.column for fault in caught.value.faults] == [name]


def test_importing_the_library_loads_no_solver():
    code = "import sys, emissions; print({'mip', 'numba', 'highspy', 'routing'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
