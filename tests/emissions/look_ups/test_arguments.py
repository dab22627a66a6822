"""Units in names and in attrs, and gaps in the arguments of `factors`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from emissions import InputError, ResultWarning, factors, find_vehicle, ureg

TRUCK = find_vehicle("40t", "VI")
SPEED = 54 * ureg("km/h")
CO2 = factors(TRUCK, SPEED).co2.m


def test_a_name_in_percent_is_not_read_as_a_fraction():
    result = factors(TRUCK, SPEED, pd.Series([80.0], name="load_pct"), pd.Series([1.0], name="Slope (%)"))
    assert result.co2.m == pytest.approx([factors(TRUCK, SPEED, 0.8, 0.01).co2.m])


@pytest.mark.parametrize(
    ("argument", "name", "number"),
    [
        ("slope", "slope_pct", 0.02),
        ("load_share", "load_pct", 0.8),
        ("slope", "slope_deg", 0.05),
        ("load_share", "load_t", 0.8),
    ],
)
def test_a_name_that_does_not_fit_its_numbers_is_warned_of(argument, name, number):
    with pytest.warns(ResultWarning, match=name):
        factors(TRUCK, SPEED, **{argument: pd.Series([number], name=name)})


def test_percent_in_a_name_must_agree_with_attrs():
    slope = xr.DataArray([2.0], name="slope_pct", attrs={"units": "%"})
    assert factors(TRUCK, SPEED, slope=slope).co2.m == pytest.approx(
        [factors(TRUCK, SPEED, slope=0.02).co2.m]
    )
    with pytest.raises(InputError, match="slope_pct"):
        factors(TRUCK, SPEED, slope=slope.assign_attrs(units="1"))


@pytest.mark.parametrize(("number", "unit"), [(15, "m s-1"), (54, "km h-1"), (15, "m s**-1"), (54, "kmh")])
def test_units_of_the_cf_conventions_are_read(number, unit):
    assert factors(TRUCK, xr.DataArray([number], attrs={"units": unit})).co2.m == pytest.approx([CO2])


def test_a_name_that_contradicts_attrs_is_refused():
    mph = pd.Series([25.0, 30.0], name="speed")
    mph.attrs["units"] = "mph"
    assert factors(TRUCK, mph.rename("speed_mph")).co2.m == pytest.approx([942.6, 864.2], abs=0.05)
    with pytest.raises(InputError, match=r"speed_kmh.*mph"):
        factors(TRUCK, (mph * 1.609344).rename("speed_kmh"))


@pytest.mark.parametrize("dtype", ["float64", "Float64"])
def test_a_missing_speed_gives_nan_when_asked(dtype):
    speeds = pd.Series([None, 54], ["a", "b"], dtype, "speed_kmh")
    frame = factors(TRUCK, speeds, missing="nan").to_frame()
    assert frame["co2_g_per_km"].to_dict() == pytest.approx({"a": np.nan, "b": CO2}, nan_ok=True)
    assert np.isnan(factors(TRUCK, np.nan * ureg("km/h"), missing="nan").co2.m)


def test_a_masked_array_keeps_its_mask():
    speeds = ureg.Quantity(np.ma.masked_equal([54, -999], -999), "km/h")
    assert factors(TRUCK, speeds).co2.m.tolist() == [CO2, None]


@pytest.mark.parametrize(("missing", "label"), [("error", "a"), ("nan", "c")])
def test_an_error_gives_the_label_of_the_first_wrong_place(missing, label):
    speeds = pd.Series([None, 54, -1], ["a", "b", "c"], float, "speed_kmh")
    with pytest.raises(InputError, match=f"index '{label}'"):
        factors(TRUCK, speeds, missing=missing)


def test_a_euro_class_may_come_from_a_column_of_floats():
    assert find_vehicle(np.int64(18), np.float64(4)).euro == "Euro IV"
