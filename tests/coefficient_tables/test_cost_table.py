from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coefficient_tables import (
    InputError,
    cost_table_from_rows,
    cost_table_rows,
    read_cost_table,
    write_cost_table,
)

HEADER = "vehicle,speed_kmh,item,per,value,unit\n"
names = st.sampled_from(["truck 1", "007", "NA", "=A1", "Ünï,cöde", 'a"b', "1.0", "-x", "#1", "#x"])
values = st.floats(-1e6, 1e6)


@settings(max_examples=25)
@given(
    st.lists(names, min_size=1, max_size=3, unique=True),
    names,
    values,
    values,
    st.sampled_from([".csv", ".nc"]),
)
def test_a_table_survives_a_round_trip(tmp_path, vehicles, item, a, b, suffix):
    rows = [(name, None, "fixed", "route", abs(b), "EUR") for name in vehicles]
    rows += [
        (name, 40.5 + n + step, item, per, value, "EUR")
        for n, name in enumerate(vehicles)
        for step in (0, 1)
        for per, value in (("km", a), ("tkm", b))
    ]
    stated = {
        "external": [item],
        "held": [(vehicles[0], 41.5)],
        "sources": ["A study, table 3"],
        "notes": ["one", "two"],
    }
    table = cost_table_from_rows(pd.DataFrame(rows, columns=HEADER.strip().split(",")), **stated)
    write_cost_table(table, tmp_path / f"t{suffix}")
    xr.testing.assert_identical(read_cost_table(tmp_path / f"t{suffix}"), table)


def test_a_blank_speed_means_every_level_of_that_vehicle(tmp_path):
    (tmp_path / "t.csv").write_text(
        HEADER + "a,,wear,km,1,EUR\na,50,co2,km,400,g\na,60,co2,km,500,g\nb,70,wear,km,2,EUR\n"
    )
    rows = cost_table_rows(read_cost_table(tmp_path / "t.csv"))
    assert rows[["vehicle", "speed_kmh", "value"]].to_numpy().tolist() == [
        ["a", 50, 1],
        ["a", 60, 1],
        ["a", 50, 0.4],
        ["a", 60, 0.5],
        ["b", 70, 2],
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,50,fuel,km,1,EUR\na,60,toll,km,1,EUR\n", "no row for fuel per km at 60"),
        ("a,50,fuel,km,1,EUR\na,50,fuel,km,2,EUR\n", "row 3.*keep one"),
        ("a,50,fuel,km,1,USD\n", "would not count as a cost"),
        ("a,50,fuel,mile,1,EUR\n", "column per"),
        ("a,,fixed,route,1,EUR\n", "names a speed"),
        ("a,50,pay,hour,1,EUR\na,60,pay,hour,2,EUR\n", "cannot vary with speed"),
        ("a,50,fuel,km,nan,EUR\n", "the cell is blank"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        read_cost_table(tmp_path / "t.csv")


def test_rows_do_not_depend_on_the_order_of_dimensions():
    rows = [
        ("b", 50, "fuel", "km", 1.0, "EUR"),
        ("b", 60, "fuel", "km", 2.0, "EUR"),
        ("b", None, "pay", "hour", 3.0, "EUR"),
        ("a", 60, "fuel", "km", 4.0, "EUR"),
    ]
    frame = pd.DataFrame(rows, columns=HEADER.strip().split(","))
    table = cost_table_from_rows(frame)
    pd.testing.assert_frame_equal(cost_table_rows(table.transpose("item", "speed_kmh", "vehicle")), frame)
    with pytest.raises(InputError) as caught:
        cost_table_rows(table.sel(vehicle="a"))
    assert caught.value.has("not_a_cost_table")


def test_a_newer_or_cut_netcdf_file_is_refused(tmp_path):
    table = read_cost_table(Path(__file__).parents[1] / "stored" / "costs-1.nc")
    table.assign_attrs(format=2).to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="newer"):
        read_cost_table(tmp_path / "t.nc")
    (tmp_path / "t.nc").write_bytes((tmp_path / "t.nc").read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        read_cost_table(tmp_path / "t.nc")
