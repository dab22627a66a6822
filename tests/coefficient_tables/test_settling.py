"""A table's formats and records are settled over all its rows, whatever their order and the blocks' size."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coefficient_tables import InputError, ResultWarning
from coefficient_tables.files import Column, read_matrix, read_table, reading
from coefficient_tables.files.text_columns import TEXT
from coefficient_tables.settings import read_settings

COLUMNS = [
    Column("id", "text", unique=True),
    Column("vehicle", "text"),
    Column("customer", "text"),
    Column("fuel", "text", choices=("diesel", "petrol")),
    Column("date", "date"),
    Column("start", "moment", tentative=True),
    Column("distance_km", required=True),
    Column("speed_kmh"),
    Column("load_t"),
    Column("duration_h", "hours"),
    Column("latest_h", "time"),
]
DISTANCE = Column("distance_km", required=True, blank=True, aliases=("km",))


def frame(text):
    header, *rows = (line.split("|") for line in text.split("\n"))
    return pd.DataFrame([row + [""] * (len(header) - len(row)) for row in rows], columns=header, dtype=TEXT)


def streamed(source, size=None, **given):
    """The typed rows, their faults, and the notes and warnings."""
    input_tables = read_settings(given).input_tables()
    with warnings.catch_warnings(record=True, action="always") as caught:
        tables = list(input_tables.stream("trips", source, COLUMNS, size=size))
        notes = input_tables.report()
    rows = pd.concat([table.frame.astype(object) for table in tables])
    return rows, tables[0].faults, [*map(str, notes), *(str(warning.message) for warning in caught)]


def column(text, name="distance_km", size=1, **given):
    rows, faults, _ = streamed(frame(text), size, **given)
    faults.check()
    return rows[name].tolist()


CELLS = {
    "id": ["a", "b", "c", "d", "e", "f", "g"],
    "distance_km": ["1.250", "850", "850,5", "2.5", "1,250", "1.234.567", "x", ""],
    "load_t": ["12", "12,5", "1.500", "0.5", "n/a"],
    "date": ["01/03/2025", "13/03/2025", "03/14/2025", "25-03-17", "25-03-04", "2025-03-01", ""],
    "start": ["Depot", "01/03/2025 08:00", "31/03/2025 09:00", ""],
    "duration_min": ["45:00", "7:30", "30", "1h 5m"],
    "latest_h": ["0600", "930", "8:30", "2025-03-02 08:00", "2025-03-01 18:00"],
    "": ["", "", "stray"],
}
ROWS = st.lists(st.tuples(*map(st.sampled_from, CELLS.values())), min_size=1, max_size=5)


def outcome(rows, size):
    """Each row's values with its faults, in no order. Which of two equal ids is the second is left open."""
    typed, faults, _ = streamed(pd.DataFrame(rows, columns=list(CELLS), dtype=TEXT), size)
    by_row = faults.by_row()
    typed = typed.mask(typed.isna(), "")
    codes = [sorted(n.code for n in by_row.get(row, []) if n.code != "duplicate") for row in typed.index]
    return sorted(map(str, zip(typed.to_dict("records"), codes, strict=True))), len(faults.rows("duplicate"))


@settings(max_examples=15, deadline=None)
@given(ROWS, st.integers(1, 3), st.randoms())
def test_neither_the_order_of_rows_nor_the_size_of_a_block_changes_a_value_or_a_refusal(rows, size, random):
    assert outcome(random.sample(rows, len(rows)), size) == outcome(rows, None)


@pytest.mark.parametrize("held", [0, reading.HELD_BYTES])
def test_the_last_row_of_a_long_file_decides_for_the_first(tmp_path, monkeypatch, held):
    monkeypatch.setattr(reading, "HELD_BYTES", held)
    path = tmp_path / "trips.csv"
    path.write_text("date,distance_km\n" + "01/03/2025,1.250\n" * 1000 + '13/03/2025,"850,5"\n')
    rows, faults, _ = streamed(path, 5000)
    faults.check()
    assert rows["distance_km"].sum() == 1_250_850.5
    assert set(rows["date"]) == {pd.Timestamp("2025-03-01"), pd.Timestamp("2025-03-13")}


def test_one_cell_among_many_proves_the_decimal_mark():
    assert column("distance_km\n" + "1,250\n" * 300 + "0,5", size=None)[0] == 1.25


def test_a_number_that_reads_two_ways_is_refused_until_decimal_mark_is_set():
    text = "distance_km|load_t\n1.250|12\n" + "850|12\n" * 60 + "850|12,5"
    with pytest.raises(InputError, match="decimal_mark"):
        column(text, size=None)
    assert column(text, size=None, decimal_mark=",")[0] == 1250
    assert column(text, size=None, decimal_mark=".")[0] == 1.25


def test_a_column_that_contradicts_decimal_mark_keeps_its_own_with_a_warning():
    rows, _, notes = streamed(frame("distance_km\n1.250\n2.5"), decimal_mark=",")
    assert rows["distance_km"].tolist() == [1.25, 2.5]
    assert "decimal_mark" in notes[0]


def test_dates_that_may_begin_with_their_year_are_refused_until_date_order_is_set():
    text = "date|distance_km\n25-03-03|1\n25-03-17|1"
    with pytest.raises(InputError, match='"ymd"'):
        column(text, "date")
    assert column(text, "date", date_order="ymd")[1] == pd.Timestamp("2025-03-17")
    assert column("date|distance_km\n03-03-25|1\n17-03-25|1", "date")[1] == pd.Timestamp("2025-03-17")


def test_a_per_cent_sign_under_a_header_in_per_cent():
    table = read_table(frame("cut [%]\n0,0%\n20,5%\n7"), [Column("cut_pct")])
    assert table.numbers("cut_pct").tolist() == [0, 20.5, 7]
    with pytest.raises(InputError, match="not a number"):
        column("distance_km\n20%")


@pytest.mark.parametrize("size", [1, 2, None])
@pytest.mark.parametrize(
    ("label", "grand"),
    [
        ("{} Total", "Grand Total"),
        ("{} Ergebnis", "Gesamtergebnis"),
        ("Total {}", "Total général"),
        ("Somme {}", "Totaal:"),
        ("Subtotal", "Total"),
    ],
)
def test_subtotals_are_left_out_and_named(label, grand, size):
    a, b = label.format("A"), label.format("B")
    text = f"vehicle|distance_km|load_t\nA|100|3\nA|200|6\n{a}|300|9\nB|50|3\n{b}|50|3\n{grand}|350|12"
    rows, _, [note, warning] = streamed(frame(text), size)
    assert rows["distance_km"].tolist() == [100, 200, 50]
    assert note == warning
    assert "not the sums" not in warning
    assert "rows 3, 5-6 are each a row of totals" in warning


@pytest.mark.parametrize(
    "rows",
    [
        "Total||300|70",  # a mean beside the sum
        "Total|9|250|70",  # of rows that were filtered since
        "||300|",
        "|x Total|300|",
        "vehicle|customer|distance_km|speed_kmh",
        "\nThis report is a general aid only.",
        "Total||300|\nGenerated on:|2025-03-31\nPage 1 of 1",
    ],
)
def test_what_closes_a_table_is_no_record(rows):
    typed, faults, notes = streamed(
        frame(f"vehicle|customer|distance_km|speed_kmh\nA|x|100|70\nB|x|200|70\n{rows}"), 2
    )
    faults.check()
    assert typed["distance_km"].tolist() == [100, 200]
    assert "left out" in notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "vehicle|distance_km\nA|100\nTotal|100\nB|200",
        "vehicle|distance_km\nA|100\nB|200\nTotalEnergies|300",
        "vehicle|distance_km\nA|100\nB|200\nTotal Energies|300",
        "customer|distance_km|load_t\nShell|100|5\nTotal|100|5\nBP|100|5\nTotal|100|5",
        "vehicle|distance_km\nX|100\nX|200\nX Total|120",
        "vehicle|distance_km\nA|100\nB|200\nTotal|300\nTotal|70\nTotal|80",
        "customer|vehicle|distance_km\nx|A|100\nx|A|200\nTotal|A|300",
        "vehicle|date|distance_km\nA|2025-03-01|100\nA|2025-03-01|200\nA Total|2025-03-02|300",
    ],
)
def test_a_record_that_is_called_total_is_read(text):
    assert len(column(text)) == text.count("\n")


@pytest.mark.parametrize("last", ["B", "Volvo FH 16", "||70"])
def test_an_incomplete_last_leg_is_a_fault(last):
    with pytest.raises(InputError, match=r"row 3, column distance_km: the cell is blank.*--skip-bad-rows"):
        column(f"vehicle|distance_km|speed_kmh\nA|100|70\nA|200|70\n{last}")


CARD = "Status|When|distance_km|Product\nPosted|13/03/2025 08:00|1|Unleaded\nVoid|13/03/2025 09:00|x|?\n"
CARD += "POSTED|01/03/2025 10:00|4|DERV"


def test_keep_leaves_other_rows_out_without_faults_and_counts_them():
    rows, faults, notes = streamed(frame(CARD), 1, keep={"trips": {"status": ["Posted"]}})
    faults.check()
    assert rows["distance_km"].tolist() == [1, 4]
    assert any("1 row of the 3" in note for note in notes)
    assert "'Status'" not in notes[0]


def test_a_kept_date_matches_any_time_on_that_day():
    assert column(CARD, keep={"trips": {"When": "2025-03-01"}}) == [4]


def test_hours_count_from_the_first_day_that_is_kept():
    text = "distance_km|latest_h\n1|2025-03-01 08:00\n2|2025-03-02 09:00"
    assert column(text, "latest_h", keep={"trips": {"latest_h": "2025-03-02"}}) == [9]


def test_keep_says_what_does_not_match():
    with pytest.raises(InputError, match="no column 'Statu'; did you mean 'Status'"):
        column(CARD, keep={"trips": {"Statu": "Posted"}})
    with pytest.raises(InputError, match=r"has 'Paid' under 'Status', which holds .*'Void'.*no row is left"):
        column(CARD, keep={"trips": {"Status": "Paid"}})
    _, _, notes = streamed(frame(CARD), keep={"trips": {"Status": ["Posted", "Pending"]}})
    assert any("has 'Pending'" in note for note in notes)


def test_values_are_translated_before_choices_are_checked(tmp_path):
    path = tmp_path / "settings.csv"
    lines = ["columns.trips.fuel,Product", "keep.trips.Status,Posted", "values.trips.fuel.derv,Diesel"]
    path.write_text("\n".join(["setting,value", *lines, "values.trips.fuel.UN leaded,petrol", ""]))
    table = read_settings(path).input_tables().read("trips", frame(CARD), COLUMNS)
    table.faults.check()
    assert table.texts("fuel") == ["petrol", "diesel"]
    with pytest.raises(InputError, match="fule is not a column of text in this table; did you mean 'fuel'"):
        column(CARD, values={"trips": {"fule": {"DERV": "diesel"}}})


def matrix(source, ids, **given):
    return read_settings(given).input_tables().matrix("distances", source, ids, DISTANCE, roads=True)


def test_a_long_list_takes_keep_and_values():
    source = frame("from|to|km|mode\nHub|b|5|road\nHub|b|9|rail\nb|Hub|6|road")
    words = {end: {"Hub": "a"} for end in ("from", "to")}
    km = matrix(source, ["a", "b"], keep={"distances": {"mode": "road"}}, values={"distances": words})
    assert (km[0, 1], km[1, 0]) == (5, 6)


def test_units_gives_a_squares_unit():
    assert matrix(frame("id|a|b\na|0|500\nb|500|0"), ["a", "b"], units={"distances": "m"})[0, 1] == 0.5
    with pytest.raises(InputError, match="another unit"):
        matrix(frame("km|a|b\na|0|500\nb|500|0"), ["a", "b"], units={"distances": "m"})


@pytest.mark.parametrize("corner", ["id", "", "0"])
@pytest.mark.parametrize("seed", range(3))
def test_a_row_of_distances_is_not_taken_for_a_numbered_squares_header(tmp_path, seed, corner):
    km = np.random.default_rng(seed).integers(1, 9, (40, 40))
    pd.DataFrame(km, range(1, 41), range(1, 41)).to_csv(tmp_path / "km.csv", index_label=corner)
    with pytest.warns(ResultWarning, match="not among the stops"):
        found = read_matrix(tmp_path / "km.csv", ["1", "3", "4"], DISTANCE)
    assert found.tolist() == km[np.ix_([0, 2, 3], [0, 2, 3])].tolist()


def test_a_long_list_under_its_own_headers_is_not_taken_for_a_square(tmp_path):
    path = tmp_path / "km.csv"
    path.write_text("ID,p,q,len\n0,0,1,12\n1,0,2,15\n2,1,2,5\n")
    with pytest.raises(InputError, match=r"column from is missing.*\[columns.distances\]"):
        matrix(path, ["0", "1", "2"])
