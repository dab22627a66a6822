"""Laws that every shipped vehicle keeps. Where the published data breaks one, the exception is named."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
from emissions import factors, find_vehicle, ureg
from emissions.curves.edition import KEY, SHIPPED, load_edition
from emissions.curves.equations import appendix_4
from emissions.curves.evaluating import CurveSets

KMH = ureg("km/h")
ALL = {
    name: [
        find_vehicle(**dict(zip(KEY, key, strict=True)), edition=name) for key in load_edition(name).vehicles
    ]
    for name in SHIPPED
}
EVERY = np.array(ALL["2019"], object)
GRIDDED = EVERY[
    [v.category in ("Heavy Duty Trucks", "Buses") and v.fuel in ("Diesel", "Biodiesel") for v in EVERY]
]
speeds, loads, slopes = st.floats(1, 140), st.floats(0, 1), st.floats(-0.08, 0.08)


def look_up(vehicles, speed, load=0.5, slope=0.0, pollutants="all", **options):
    result = factors(vehicles, speed * KMH, load, slope, pollutants=pollutants, missing="nan", **options)
    return {name: value.m for name, value in result.items()} | {"flags": result.flags}


@pytest.mark.parametrize(("name", "points"), [("2019", 1001), ("2009", 301), ("2007", 301)])
def test_a_sweep_of_every_curve_finds_no_pole_and_nothing_negative(name, points):
    edition = load_edition(name)
    data = edition.data
    for number, pollutant in enumerate(edition.units):
        curves = np.flatnonzero(data["curve_pollutant"] == number)
        shapes = np.vstack(
            [data[field][..., curves] for field in ("terms", "form", "low_kmh", "high_kmh", "reduction")]
        )
        curves = curves[np.unique(shapes, axis=1, return_index=True)[1]]  # many classes share a curve
        low, high = np.maximum(data["low_kmh"][curves], 1), data["high_kmh"][curves]
        sets = CurveSets(edition, pollutant, curves[:, None])
        speeds = np.linspace(low, high, points)
        values = np.array([sets.evaluate(speed[:, None]).values for speed in speeds])
        assert np.isfinite(values).all()
        assert values.min() >= 0
        assert (values.max(axis=0) <= 200 * np.median(values, axis=0)).all()


@pytest.mark.parametrize("edition", SHIPPED)
@pytest.mark.parametrize("load", [[0, 0.5, 1], [0, 0.2, 0.5, 0.9, 1]])
@pytest.mark.parametrize("slope", [[-0.06, 0, 0.04], [-0.07, -0.05, 0, 0.04, 0.045, 0.06]])
def test_many_rows_that_share_their_curves_give_what_few_rows_give(edition, load, slope):
    vehicles = np.array([find_vehicle(*name, edition=edition) for name in (("18 t", "V"), ("40 t", "III"))])
    axes = np.ix_(range(2), [3, 30, 73.95, 120], load, slope)
    which, *rows = (axis.ravel() for axis in np.broadcast_arrays(*axes))
    few = look_up(vehicles[which], *rows)
    times = 5000 // len(which)
    many = look_up(vehicles[np.tile(which, times)], *(np.tile(axis, times) for axis in rows))
    for name, values in few.items():
        np.testing.assert_array_equal(many[name], np.tile(values, times), name)
    assert edition != "2019" or any("bridged" in flags for flags in many["flags"])


@pytest.mark.parametrize(
    ("vehicle", "speed", "load", "slope"),
    [(("Rigid 14 - 20 t", "V"), 73.95, 0, 0.04), (("Articulated 40 - 50 t", "VI"), 32.76, 1, 0.06)],
)
def test_the_two_poles_at_driving_speed_are_bridged_and_flagged(vehicle, speed, load, slope):
    result = look_up(find_vehicle(*vehicle), speed + np.array([-3, 0, 3]), load, slope, "pm")
    assert ["bridged" in flags for flags in result["flags"]] == [False, True, False]
    assert result["pm"][1] == pytest.approx(result["pm"][[0, 2]].mean(), rel=0.05)


@given(st.sampled_from(SHIPPED), speeds, loads, slopes)
def test_factors_are_finite_and_not_negative_and_nmvoc_is_within_voc(edition, speed, load, slope):
    result = look_up(ALL[edition], speed, load, slope)
    for name in set(result) - {"flags"}:
        assert not (result[name] < 0).any()
        assert not np.isinf(result[name]).any()
    assert not (result["nmvoc"] > result["voc"]).any()
    lacking = {
        (v.fuel, v.segment[:6])
        for v, gap in zip(ALL[edition], np.isnan(result["pm"] + result["co2"]), strict=True)
        if gap
    }
    assert lacking <= {("Petrol", ">3,5 t"), ("Petrol", "Gasoli"), ("Petrol", "Mopeds")}  # no PM; no energy


@given(speeds, loads, st.floats(0, 1))
def test_carbon_is_conserved(speed, load, bio):
    carbon = {
        "Diesel": 12.011 / (12.011 + 1.008 * 1.86),
        "Biodiesel": 12.011 / (12.011 + 1.008 * 1.95 + 16 * 0.11),
    }
    result = look_up(GRIDDED, speed, load, pollutants=["fuel", "co2", "co2_biogenic"], biofuel_share=bio)
    share = np.array([bio if vehicle.fuel == "Diesel" else 1 for vehicle in GRIDDED])
    assert result["co2"] * 12.011 / 44.011 == pytest.approx(result["fuel"] * (1 - share) * carbon["Diesel"])
    assert result["co2_biogenic"] * 12.011 / 44.011 == pytest.approx(
        result["fuel"] * share * carbon["Biodiesel"]
    )


def named_exception(vehicle, speed, slope):
    """Where the published energy curves of two loads cross."""
    name, flat = str(vehicle), slope < 0.02
    buses = (
        "Urban Buses Standard",
        "Urban Buses Articulated",
        "Urban Biodiesel",
        "Coaches",
        "Urban Buses Diesel Hybrid",
    )
    return (
        (
            name.startswith(("Rigid 14 - 20 t, Diesel, Euro V, EGR", "Rigid 14 - 20 t, Diesel, Euro VI"))
            and flat
            and speed > 84.5
        )
        or (name == "Articulated 50 - 60 t, Diesel, Euro V, SCR" and flat and speed < 5.5)
        or (name.startswith(buses) and flat and speed > 84)
        or (name.startswith("Urban Biodiesel") and 0.02 < slope < 0.06)
    )


@settings(max_examples=100)
@given(speeds, st.tuples(loads, loads).map(sorted), st.floats(0, 0.08))
def test_fuel_does_not_fall_with_load_on_the_flat_or_uphill(speed, pair, slope):
    light, heavy = look_up(EVERY, speed, np.array(pair)[:, None], slope, "fuel")["fuel"]
    assert [str(v) for v in EVERY[heavy < light * (1 - 1e-12)] if not named_exception(v, speed, slope)] == []


def falls_with_slope(vehicle, speed, slope):
    """Where the published energy curves of two slopes cross. `slope` is the lower one."""
    if vehicle.fuel == "Biodiesel":
        return slope < 0.04
    return slope < -0.02 and (vehicle.category == "Buses" or speed > 85)


@given(speeds, loads, st.floats(-0.06, 0.05), st.floats(0.001, 0.12))
def test_fuel_rises_with_slope(speed, load, slope, rise):
    lower, higher = look_up(GRIDDED, speed, load, np.array([[slope], [slope + rise]]), "fuel")["fuel"]
    assert [str(v) for v in GRIDDED[higher <= lower] if not falls_with_slope(v, speed, slope)] == []


@given(st.sampled_from(SHIPPED), speeds, loads, slopes, st.floats(0, 1))
def test_energy_is_fuel_times_calorific_value_for_blends_too(edition, speed, load, slope, bio):
    by_fuel = {"Diesel": (1 - bio) * 42.695 + bio * 37.3, "Petrol": 43.774, "Biodiesel": 37.3, "CNG": 48}
    vehicles = [vehicle for vehicle in ALL[edition] if vehicle.fuel in by_fuel]
    mj_per_kg = np.array([by_fuel[vehicle.fuel] for vehicle in vehicles])
    blended = look_up(vehicles, speed, load, slope, ["energy", "fuel"], biofuel_share=bio)
    np.testing.assert_allclose(blended["energy"], blended["fuel"] / 1000 * mj_per_kg)
    np.testing.assert_array_equal(
        blended["energy"], look_up(vehicles, speed, load, slope, "energy")["energy"]
    )


@given(speeds, loads)
def test_pm25_is_at_most_pm10(speed, load):
    vehicles = [v for v in EVERY if v.category in ("Heavy Duty Trucks", "Light Commercial Vehicles")]
    parts = ("tyre", "brake", "road", "wear")
    result = look_up(
        vehicles, speed, load, 0, [f"{part}_{size}" for part in parts for size in ("pm10", "pm25")]
    )
    for part in parts:
        assert (result[f"{part}_pm25"] > 0).all()
        assert (result[f"{part}_pm25"] <= result[f"{part}_pm10"]).all()


@given(speeds, loads, st.floats(-0.06, 0.06))
def test_interpolation_is_the_line_between_the_published_curves(speed, load, slope):
    nodes = np.arange(-3, 4) * 0.02
    published = look_up(GRIDDED[::9, None, None], speed, np.array([0, 0.5, 1]), nodes[:, None])
    between = look_up(GRIDDED[::9], speed, load, slope)
    for name in ("energy", "nox", "pm", "co", "voc"):
        expected = [
            np.interp(slope, nodes, [np.interp(load, [0, 0.5, 1], row) for row in grid])
            for grid in published[name]
        ]
        assert between[name] == pytest.approx(expected, rel=1e-7)


@given(st.sampled_from(ALL["2019"]), speeds, loads, slopes, st.sampled_from(["m/s", "mph", "knot"]))
def test_a_factor_does_not_depend_on_the_units_of_its_inputs(vehicle, speed, load, slope, unit):
    converted = factors(
        vehicle, (speed * KMH).to(unit), 100 * load * ureg.percent, 100 * slope * ureg.percent, missing="nan"
    )
    plain = look_up(vehicle, speed, load, slope)
    assert {name: v.m for name, v in converted.items()} == pytest.approx(
        {n: plain[n] for n in converted}, rel=1e-8, nan_ok=True
    )


@given(st.sampled_from(ALL["2019"]), speeds, loads, slopes)
def test_scalar_batch_and_table_agree(vehicle, speed, load, slope):
    one = look_up(vehicle, speed, load, slope)
    row = {name: getattr(vehicle, name) for name in KEY} | {
        "speed_kmh": speed,
        "load_share": load,
        "slope": slope,
    }
    batch = emissions.lookup(
        pd.DataFrame([row, row | {"speed_kmh": 50, "load_share": 0.3, "slope": 0.01}]), missing="nan"
    )
    table = emissions.factor_table(
        [EVERY[0], vehicle], np.array([33, speed]) * KMH, [load], [slope], missing="nan"
    )
    for name in ("fuel", "co2", "nox", "nmvoc", "pm"):
        np.testing.assert_array_equal(
            [batch[f"{name}_g_per_km"][0], table[name][1, 1, 0, 0]], [one[name]] * 2
        )


def test_many_sets_of_curves_give_the_plain_equation_to_the_last_bit():
    edition = load_edition("2019")
    random = np.random.default_rng(0)
    curves = np.unique(edition.index["nox"])[:-1]
    curves = random.choice(curves[np.isinf(edition.bridged_to_kmh[curves])], (500, 4))
    sets = random.integers(len(curves), size=10_000)
    speed = np.repeat(random.uniform(1, 140, (len(sets), 1)), 4, axis=1)
    values, held, _ = CurveSets(edition, "nox", curves).evaluate(speed, sets)
    inside = np.clip(speed, edition.low_kmh[curves[sets]], edition.high_kmh[curves[sets]])
    np.testing.assert_array_equal(values, appendix_4(inside, *edition.reduced_terms[:, curves[sets]]))
    np.testing.assert_array_equal(held, (inside != speed).any(axis=1))
