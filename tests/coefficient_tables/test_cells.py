"""Numbers, dates and times in the forms that exports hold."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from coefficient_tables import InputError
from coefficient_tables.files import Column, Layout, read_matrix
from coefficient_tables.files.cells.dates import looks_like_moment, read_dates, read_moments
from coefficient_tables.files.cells.text import FEW_CELLS, is_missing, texts
from coefficient_tables.files.cells.typed import read_amounts, settled
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.text_columns import TEXT

DISTANCE = Column("distance_km", required=True, blank=True, aliases=("km",))
LIMIT = Column("limit_kmh", required=True, blank=True, aliases=("kmh",))
TOLL = Column("toll_eur", required=True, blank=True, aliases=("eur",))


def column(cells, name="x"):
    return pd.Series(cells, name=name).set_axis(range(2, 2 + len(cells)))


def numbers(*columns, kind="number", per_unit=1.0, units=()):
    """The values of all the columns in one list, and the doubts."""
    faults = Faults("t.csv")
    named = [column(cells, f"x{n}") for n, cells in enumerate(columns)]
    formats = settled([(kind, cells) for cells in named], ",", Layout())
    values = [read_amounts(cells, kind, per_unit, frozenset(units), formats, faults) for cells in named]
    faults.check()
    return np.concatenate(values).tolist(), faults.warnings()


def dates_and_moments(cells):
    faults = Faults("t.csv")
    order = settled([("moment", cells)], ",", Layout()).order
    found = read_dates(cells, order, faults), read_moments(cells, order, faults).moments
    faults.check()
    return found


def start_and_end(starts, ends, days=None):
    faults = Faults("t.csv")
    starts, ends = column(starts, "start"), column(ends, "end")
    order = settled([("moment", starts), ("moment", ends)], ",", Layout()).order
    start = read_moments(starts, order, faults, days)
    end = read_moments(ends, order, faults, days, start)
    faults.check()
    return start.moments, end.moments, faults.warnings()


@pytest.mark.parametrize("word", ["NA", "n/a", "NaN", "NULL", "#N/A", " None ", "-", ""])
def test_a_word_for_no_value_is_a_blank(word):
    for kind in ("number", "hours", "time"):
        assert numbers(["1.5", word], kind=kind)[0] == pytest.approx([1.5, np.nan], nan_ok=True)
    cells = column(["2025-03-31 08:00", word])
    dates, moments = dates_and_moments(cells)
    assert np.isnat(dates).tolist() == [False, True]
    assert np.isnat(moments).tolist() == [False, True]
    assert is_missing(cells).tolist() == [False, True]


def test_a_cell_may_repeat_the_unit_of_its_header():
    assert numbers(["110 km", "1,200.5km", "1,200 KM"], units=["km"])[0] == [110, 1200.5, 1200]
    assert numbers(["€1200.25", "EUR 3", "-€4", "5 €"], units=["eur"])[0] == [1200.25, 3, -4, 5]
    assert numbers(["1500 kg"], per_unit=1000, units=["kg"])[0] == [1.5]


@pytest.mark.parametrize("cell", ["110 mi", "$12", "12 km/h", "€5", "$5 km", "5 km 300"])
def test_another_unit_in_a_cell_is_refused(cell):
    with pytest.raises(InputError, match=r"row 2.*header's unit"):
        numbers([cell], units=["km"])


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("1 day, 3:27:41", 98_861),
        ("1 days 03:27:41", 98_861),
        ("1.03:27:41", 98_861),
        ("P1DT3H27M41S", 98_861),
        ("1h 27m", 5220),
        ("1h27", 5220),
        ("1 Std. 27 Min.", 5220),
        ("PT1H27M41S", 5261),
        ("01:27:41.250", 5261.25),
        ("90 min", 5400),
        ("1,5 h", 5400),
        (pd.Timedelta(hours=45), 162_000),
        (dt.time(1, 27, 41, 250_000), 5261.25),
    ],
)
def test_durations(cell, seconds):
    values, warnings = numbers([cell], kind="hours")
    assert values == pytest.approx([seconds / 3600])
    assert not warnings


@pytest.mark.parametrize(
    ("cell", "hours"), [("12:30 AM", 0.5), ("12:30 PM", 12.5), ("1:30 a.m.", 1.5), ("1:30 PM", 13.5)]
)
def test_12_am_is_midnight_and_12_pm_is_noon(cell, hours):
    assert numbers([cell], kind="hours")[0] == numbers([cell], kind="time")[0] == [hours]
    _, moments = dates_and_moments(column([f"Mar 31, 2025 {cell}"]))
    assert moments.tolist() == [dt.datetime(2025, 3, 31) + dt.timedelta(hours=hours)]


def test_a_workbooks_times_past_midnight():
    cells = [dt.time(8), dt.datetime(1900, 1, 1), dt.datetime(1900, 1, 1, 1, 30), dt.datetime(1904, 1, 2, 2)]
    assert numbers(cells, kind="time") == ([8, 24, 25.5, 26], [])


def test_dated_windows_count_from_the_tables_first_day():
    values, warnings = numbers(["01/04/2025 06:00", "9:00"], ["31/03/2025 18:30", "7"], kind="time")
    assert values == [30, 9, 18.5, 7]
    assert "2025-03-31" in warnings[0]


def test_clock_times_without_a_colon():
    values, warnings = numbers(["1800", "930"], ["0600", "0"], kind="time")
    assert values == [18, 9.5, 6, 0]
    assert {warning.code for warning in warnings} == {"clock_without_colon"}
    with pytest.raises(InputError, match="row 3"):
        numbers(["0600", "0975"], kind="time")


@pytest.mark.parametrize("cells", [["8", "600", "930"], [8, 600, 930]])
def test_clock_times_that_lost_their_zero_are_doubted(cells):
    _, [warning] = numbers(cells, kind="time")
    assert warning.code == "hours_like_clock"
    assert "rows 3-4" in warning
    assert not numbers(cells, kind="time", per_unit=60)[1]


@pytest.mark.parametrize("kind", ["hours", "time"])
def test_45_00_is_doubted(kind):
    values, [warning] = numbers(["8:30", "45:00"], kind=kind)
    assert values == [8.5, 45]
    assert "row 3" in warning


@pytest.mark.parametrize("cell", ["45:00", "45:00:00", dt.timedelta(hours=45)])
def test_45_00_under_minutes_is_minutes(cell):
    values, [warning] = numbers([cell, "7:30", "30"], kind="hours", per_unit=60)
    assert values == [0.75, 0.125, 0.5]
    assert warning.code == "read_as_minutes"


def test_ordinary_clock_times_raise_no_doubt():
    assert numbers(["25:30", "8 pm", "8.30 Uhr"], kind="time") == ([25.5, 20, 8.5], [])
    assert numbers(["0:30"], kind="hours", per_unit=60) == ([0.5], [])


@pytest.mark.parametrize(
    "cell",
    [
        "Mar 31, 2025 11:30:00 PM",
        "Monday, March 31st, 2025 at 11:30\u202fp.m.",
        "2025-03-31T23:30:00+02:00",
        "2025-03-31T23:29:59.9996Z",
        "2025-03-31 23:30:00 CEST",
        "2025-03-31 23:30:00 +0200 CEST",
        "20250331T233000",
        "20250331T233000+02:00",
        "31.03.2025, 23:30 Uhr",
        "31.3.2025 23.30",
        "31/03/2025 23h30",
        "3/31/25 11:30 PM",
        "31-Mar-25 23:30",
        "Mo, 31. März 2025 23:30",
        "31 de marzo de 2025 23:30",
        "2025. 03. 31. 23:30",
        "45747,979167",
        45747 + 23.5 / 24,
        dt.datetime(2025, 3, 31, 23, 30),
        pd.Timestamp("2025-03-31 23:30", tz="America/New_York"),
    ],
)
@pytest.mark.parametrize("dtype", [None, object])
def test_dates_with_times(cell, dtype):
    dates, moments = dates_and_moments(pd.Series([cell, None], dtype=dtype))
    assert moments.tolist() == [dt.datetime(2025, 3, 31, 23, 30), None]
    assert dates.tolist() == [dt.datetime(2025, 3, 31), None]


@pytest.mark.parametrize(
    "cell", ["2025-02-30 08:00", "2025-03-31 08:61", "2025-03-31 8:00 XYZ", "8:00", "12"]
)
def test_what_is_no_moment_is_refused(cell):
    with pytest.raises(InputError, match="row 2, column start"):
        start_and_end([cell], [""])


def test_one_column_shows_the_order_for_the_other():
    start, _, _ = start_and_end(["04/12/2025 23:00"], ["04/13/2025 01:00"])
    assert start.tolist() == [dt.datetime(2025, 4, 12, 23)]


def test_a_trip_across_a_change_of_offset_keeps_its_length():
    start, end, [warning] = start_and_end(["2025-03-30T01:30+01:00"], ["2025-03-30T03:30+02:00"])
    assert (end - start).tolist() == [dt.timedelta(hours=1)]
    assert warning.code == "offset_changes"


def test_clock_times_take_the_rows_day():
    start, end, [warning] = start_and_end(["23:00"], ["1:15"], np.array(["2025-03-31"], "datetime64[s]"))
    assert [*start.tolist(), *end.tolist()] == [dt.datetime(2025, 3, 31, 23), dt.datetime(2025, 4, 1, 1, 15)]
    assert warning.code == "overnight"


def test_places_and_odometers_do_not_look_like_moments():
    assert not any(map(looks_like_moment, ["Depot", "45747.5", 45747, "8:30", "", "1234567", "50,1"]))
    assert looks_like_moment("Mar 3, 2025 6:12:04 AM")
    assert looks_like_moment("8:30", dated=True)


def square(corner, value, cell="10"):
    frame = pd.DataFrame([["a", "0", cell], ["b", cell, "0"]], columns=[corner, "a", "b"])
    return read_matrix(frame, ["a", "b"], value)[0, 1]


@pytest.mark.parametrize(
    ("corner", "value", "expected"),
    [
        *((corner, DISTANCE, 10) for corner in ("", "id", "from/to", "Distance matrix", "km", "Unnamed: 0")),
        ("Distance [miles] from/to", DISTANCE, 16.09344),
        ("distanceMeters", DISTANCE, 0.01),
        ("distance_nmi", DISTANCE, 18.52),
        ("limit (m/s)", LIMIT, 36),
        ("m s-1", LIMIT, 36),
        ("Speed limit (km/h)", LIMIT, 10),
        ("toll (cents)", TOLL, 0.1),
        ("€", TOLL, 10),
    ],
)
def test_a_corner_cell_sets_the_unit(corner, value, expected):
    assert square(corner, value) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("corner", "value"),
    [
        *((corner, DISTANCE) for corner in ("minutes", "travel time", "km/h", "distance_furlongs", "100 km")),
        ("limit (m)", LIMIT),
        ("toll ($)", TOLL),
        ("EUR/km", TOLL),
    ],
)
def test_a_corner_cell_with_another_unit_is_refused(corner, value):
    with pytest.raises(InputError, match="corner cell"):
        square(corner, value)


def test_a_squares_cells_may_repeat_its_unit():
    assert square("metres", DISTANCE, "500 m") == 0.5


@pytest.mark.parametrize(
    ("cell", "clean"),
    [
        (" T1", "T1"),
        ("T1 ", "T1"),
        ("T1\t", "T1"),
        ("'=1", "=1"),
        ("e\u0301", "\u00e9"),
        ("", ""),
        (None, ""),
    ],
)
def test_one_unclean_text_among_many_distinct_ones_is_cleaned(cell, clean):
    names = [f"T{n}" for n in range(2 * FEW_CELLS)]
    assert texts(pd.Series([*names, cell], dtype=TEXT)).tolist() == [*names, clean]
