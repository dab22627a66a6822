"""Faults are planted in the honest matrices of stops on a grid, and each must be named."""

import warnings

import numpy as np
import pandas as pd
import pytest

import routing
from coefficient_tables.measures import great_circle_km

from .. import folders

IDS = list("DABCEFGH")
LAT = 50 + 0.15 * np.array([0, 0, 1, 1, 2, 2, 3, 4])
LON = 4 + 0.25 * np.array([0, 1, 0, 2, 1, 3, 0, 4])
KM = (1.3 * great_circle_km(LAT[:, None], LON[:, None], LAT, LON)).round(1)


def warned(folder, km=KM, lat=LAT, lon=LON, corner="id", **matrices):
    """The warnings of reading, by their code."""
    stops = pd.DataFrame({"id": IDS, "kind": ["depot", *["delivery"] * 7], "load_t": 0})
    if lat is not None:
        stops = stops.assign(lat=lat, lon=lon)
    files = {name: pd.DataFrame(cells, IDS, IDS).to_csv(index_label="id") for name, cells in matrices.items()}
    distances = pd.DataFrame(km, IDS, IDS).to_csv(index_label=corner)
    with warnings.catch_warnings(record=True, action="always") as caught:
        folders.problem(folder, stops=stops.to_csv(index=False), distances=distances, **files)
    return {warning.message.code: str(warning.message) for warning in caught}


def with_stop_c(cells, value):
    cells = cells.copy()
    cells[3] = cells[:, 3] = value
    cells[3, 3] = 0
    return cells


def with_a_to_b(cells, value):
    cells = cells.copy()
    cells[1, 2] = value
    return cells


@pytest.mark.parametrize("placed", [True, False])
def test_honest_roads_and_a_shared_place_get_no_warning(tmp_path, placed):
    places = [0, 1, 1, 1, 0, 5, 6, 7]
    km = KM[np.ix_(places, places)]
    assert warned(tmp_path, km, LAT[places] if placed else None, LON[places], durations=km / 50) == {}


@pytest.mark.parametrize("lat", [LAT, None])
def test_zeros_between_different_places_are_named(tmp_path, lat):
    assert "to or from stop C" in warned(tmp_path, with_stop_c(KM, 0), lat)["zero_distance"]
    assert "1 road (A to B)" in warned(tmp_path, with_a_to_b(KM, 0), lat)["zero_distance"]
    assert "28 roads" in warned(tmp_path, np.triu(KM), lat)["zero_distance"]


@pytest.mark.parametrize("mark", [999, 9999, 32767, 999999, 1e9, 2147483647, 88888])
def test_a_mark_for_no_road_is_named_and_is_not_called_metres(tmp_path, mark):
    notes = warned(tmp_path, with_stop_c(KM, mark), lat=None)
    assert list(notes) == ["like_no_road"]
    assert "all to or from stop C" in notes["like_no_road"]


def test_a_mark_is_found_in_any_unit_and_matrix(tmp_path):
    metres = warned(tmp_path / "a", with_a_to_b(1000 * KM, 999999), corner="distance_m")
    assert "999999 m looks like" in metres["like_no_road"]
    hours = warned(tmp_path / "b", durations=with_a_to_b(KM / 50, 9999 / 60))
    assert "9999 min looks like" in hours["like_no_road"]
    assert "(A to B)" in warned(tmp_path / "c", tolls=with_a_to_b(KM / 10, 99999))["like_no_road"]


def test_a_negative_mark_is_refused(tmp_path):
    with pytest.raises(routing.InputError, match="-1"):
        warned(tmp_path, with_a_to_b(KM, -1))


def test_distances_are_held_against_the_straight_line(tmp_path):
    assert "1 road (A to B)" in warned(tmp_path, with_a_to_b(KM, 15))["shorter_than_straight"]  # 24 km apart
    assert "1 road (A to B)" in warned(tmp_path, with_a_to_b(KM, 456))["long_detour"]
    assert "distance_mi" in warned(tmp_path, KM / 1.609344)["shorter_than_straight"]
    assert warned(tmp_path, KM / 1.609344, corner="distance_mi") == {}
    assert list(warned(tmp_path, 1000 * KM)) == ["like_metres"]


def test_a_row_of_another_stop_is_named(tmp_path):
    km = KM.copy()
    km[1] = KM[7]
    km[1, [1, 7]] = 0, KM[1, 7]
    assert "roads to A " in warned(tmp_path / "a", km, lat=None)["row_unlike_column"]
    hours = KM / 50
    hours[1] = (KM[7] + 60) / 50  # the row of a stop that lies beyond H
    assert "roads to A " in warned(tmp_path / "b", durations=hours)["row_unlike_column"]
    order = [0, 7, 2, 3, 4, 5, 6, 1]
    assert "to or from stop H" in warned(tmp_path / "c", KM[np.ix_(order, order)])["shorter_than_straight"]


def test_no_time_on_real_roads_is_named(tmp_path):
    assert "all to or from stop C" in warned(tmp_path, durations=with_stop_c(KM / 50, 0))["blank_durations"]


def test_a_stray_stop_is_judged_by_the_spread_of_the_others(tmp_path):
    north = np.arange(8) == 3
    assert "for C (" in warned(tmp_path, lat=LAT + 8 * north)["stray_coordinates"]
    assert "stray_coordinates" not in warned(tmp_path, lat=50 + 10 * (LAT - 50) + 8 * north)


@pytest.mark.parametrize("name", ["tolls", "speed_limits"])
def test_a_toll_or_limit_with_none_for_the_way_back_is_named(tmp_path, name):
    cells = np.full_like(KM, np.nan)
    cells[1, 2] = 60
    assert "in one direction only on 1 road (A to B)" in warned(tmp_path, **{name: cells})["one_way_only"]
    cells[2, 1] = 70
    assert not warned(tmp_path, **{name: cells})


def test_a_limit_under_every_speed_level_is_named_unless_the_road_is_slower_still(tmp_path):
    limits = np.full_like(KM, 80)
    limits[1, 2] = 45  # The lowest level is 50 km/h.
    assert "level of 50 km/h on 1 road (A to B)" in warned(tmp_path, speed_limits=limits)["limit_too_low"]
    assert "limit_too_low" in warned(tmp_path, speed_limits=limits, durations=KM / 48)
    assert not warned(tmp_path, speed_limits=limits, durations=KM / 40)
