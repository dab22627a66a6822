"""A problem from DataFrames and arrays. The depot is in the middle, and no road is as long both ways."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import routing
from emissions import ureg
from routing import InputError, ResultWarning

from ..folders import FILES, problem

IDS = ["a", "depot", "b"]
STOPS = pd.DataFrame({"id": IDS, "kind": ["delivery", "depot", "pickup"], "load_t": [2, 0, 3]})
FLEET = pd.DataFrame({"id": ["van"], "count": [1], "capacity_t": [6]})
TABLE = pd.read_csv(io.StringIO(FILES["table.csv"]))
KM = np.array([[0, 11, 30], [10, 0, 20], [31, 21, 0]], float)
DEPOT_FIRST = np.array([[0, 10, 20], [11, 0, 30], [21, 31, 0]])
SQUARE = pd.DataFrame(KM, IDS, IDS)
LONG = SQUARE.stack().rename_axis(["from", "to"]).rename("distance_km").reset_index()


def make(stops=STOPS, fleet=FLEET, **keywords):
    return routing.make_problem(stops, fleet, TABLE, **{"distances": KM} | keywords)


def stating(unit, frame):
    frame.attrs["units"] = unit
    return frame


SQUARES = {
    "array": KM,
    "lists": KM.tolist(),
    "quantity": KM * 1000 * ureg.m,
    "rows of quantities": [row * 1000 * ureg.m for row in KM],
    "labelled": SQUARE.iloc[[2, 0, 1], [1, 2, 0]],
    "more than the stops": SQUARE.assign(other=5.0).reindex([*IDS, "other", "spare"]),
    "column of ids": SQUARE.reset_index(names="id"),
    "unit in the corner": (SQUARE * 1000).rename_axis("distance_m"),
    "unit in attrs": stating("m", SQUARE * 1000),
    "cells of quantities": SQUARE.map(lambda km: km * 1000 * ureg.m),
    "DataArray": xr.DataArray(SQUARE.iloc[::-1] * 1000, attrs={"units": "m"}),
    "DataArray of a quantity": xr.DataArray(KM * 1000 * ureg.m),
    "long": LONG.iloc[::-1],
    "long and indexed": LONG.set_index(["from", "to"]),
    "long of quantities": {"from": LONG["from"], "to": LONG["to"], "distance": KM.ravel() * 1000 * ureg.m},
}


@pytest.mark.parametrize("distances", SQUARES.values(), ids=SQUARES)
def test_each_form_of_a_square(distances):
    np.testing.assert_allclose(make(distances=distances).km, DEPOT_FIRST)


def test_an_array_goes_by_position_even_where_ids_are_numbers():
    np.testing.assert_array_equal(make(STOPS.assign(id=[2, 1, 0])).km, DEPOT_FIRST)


def test_it_is_the_problem_of_the_same_folder(tmp_path):
    read = problem(tmp_path)
    frames = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in ("stops", "fleet", "distances")}
    made = make(**frames)
    tour = [routing.Route("van", ("a", "b", "c"), (50, 50, 50, 50))]
    assert routing.check(made, tour).to_dict() == routing.check(read, tour).to_dict()


def test_quantities_are_converted():
    stops = dict(STOPS) | {"load_t": [2000, 0, 3000] * ureg.kg, "service_min": [0.5, 0, 1] * ureg.hour}
    fleet = [{"id": "van", "count": 1, "capacity": 6000 * ureg.kg, "max_duration_h": 90 * ureg.minute}]
    made = make(stops, fleet, speed_limits=np.full((3, 3), 10) * ureg("m/s"))
    assert [stop.load_t for stop in made.stops] == pytest.approx([0, 2, 3])
    assert made.service_h[0] == pytest.approx([0, 0.5, 1])
    assert (made.fleet[0].capacity_t, made.fleet[0].max_duration_h) == pytest.approx((6, 1.5))
    assert made.limit_kmh[0, 1] == pytest.approx(36)


def test_a_mapped_column_of_quantities_is_converted():
    stops = {"id": IDS, "kind": STOPS["kind"], "Weight": [2, 0, 3] * ureg.metric_ton}
    made = make(stops, settings={"columns": {"stops": {"load_kg": "Weight"}}})
    assert [stop.load_t for stop in made.stops] == pytest.approx([0, 2, 3])


@pytest.mark.parametrize(
    "hours",
    [[0.5, 0, 1], [[0.5], [0], [1]], [30, 0, 60] * ureg.minute, {"id": ["b", "a"], "van": [1, 0.5]}],
)
def test_each_form_of_service_times(hours):
    assert make(service_times=hours).service_h[0] == pytest.approx([0, 0.5, 1])


def test_what_is_blank_masked_or_infinite():
    gap = KM == 30
    made = make(
        distances=np.ma.array(KM, mask=gap),
        speed_limits=np.where(gap, np.inf, 50),
        tolls=np.where(gap, np.nan, 2),
    )
    assert (made.km[1, 2], made.km[2, 1]) == (np.inf, 31)
    assert made.limit_kmh[1, 2] > 1e300
    assert (made.toll_eur[1, 2], made.toll_eur[2, 1]) == (0, 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"distances": KM[:2]}, r"distances: the array has the shape \(2, 3\), and needs \(3, 3\)"),
        ({"distances": [[0, 1, 2], [1, 0], [2]]}, "distances: the array has the shape"),
        ({"distances": KM * ureg.minute}, "distances, column distance_km: a quantity in minute"),
        ({"distances": stating("min", SQUARE.copy())}, "names a unit or a quantity that is not distance_km"),
        ({"distances": SQUARE.to_dict()}, "which key is the origin"),
        ({"distances": SQUARE.iloc[:2, :2]}, "no column for the id 'b'"),
        ({"distances": 5}, "distances: a value of type int is not a table"),
        ({"distances": None}, "stops: column lat is missing"),
        ({"tolls": -KM}, "tolls, row 1.*negative"),
        ({"service_times": [1, 2]}, "service_times: the array has the shape"),
        ({"stops": STOPS.assign(id=["a", "depot", "a"])}, "stops, row 3, column id"),
        (
            {"stops": dict(STOPS) | {"load_t": [2, 0, 3] * ureg.km}},
            "stops, column load_t: a quantity in kilometer",
        ),
        ({"fleet": FLEET.assign(id="lorry")}, "no rows for the fleet's 'lorry'"),
        ({"settings": {"files": {"tolls": "t.csv"}}}, "pass it as tolls="),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        make(**given)


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as caught:
        make(STOPS.assign(load_t=[-2, 0, 3]), FLEET.assign(capacity_t="big"))
    assert [fault.column for fault in caught.value.faults] == ["load_t", "capacity_t"]


def test_a_column_that_is_not_read_is_named():
    with pytest.warns(ResultWarning, match="column 'colour' of stops"):
        made = make(STOPS.assign(colour="red"))
    assert made.unread["unread_columns"]["stops"] == ["colour"]


def test_the_arguments_stay_the_callers_own():
    km = KM.copy()
    made = make(distances=km, tolls=SQUARE)
    km[:] = 0
    np.testing.assert_array_equal(made.km, DEPOT_FIRST)
    assert STOPS.attrs == SQUARE.attrs == {}
