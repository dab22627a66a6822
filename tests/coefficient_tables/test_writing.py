import datetime
import io
import os
import re
import sys
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from coefficient_tables import InputError
from coefficient_tables.display.console import progress_bar
from coefficient_tables.files import on_disk
from coefficient_tables.files.writing import check_outputs, csv_text, table_writer, write_table, write_text

from .test_workbooks import saved_by_libreoffice

read_excel = partial(pd.read_excel, engine="openpyxl")
READERS = {"csv": pd.read_csv, "xlsx": read_excel, "parquet": pd.read_parquet}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    ("value", "text"),
    [
        (pd.Timestamp("2025-03-31 08:30+02:00"), "2025-03-31 08:30:00+02:00"),
        ([1, 2], "[1, 2]"),
        ({"town": "Łódź"}, '{"town": "Łódź"}'),
        (b"truck1", "truck1"),
        (b"\xff\x00", "0xff00"),
        (2**53 + 1, "9007199254740993"),
    ],
)
def test_any_column_can_pass_through(tmp_path, suffix, value, text):
    path = tmp_path / f"out.{suffix}"
    write_table(path, pd.DataFrame({"own": [value], "km": [1.5]}))
    options = {} if suffix == "parquet" else {"dtype": str}
    assert READERS[suffix](path, **options).map(str).to_numpy().tolist() == [[text, "1.5"]]


def test_what_xml_cannot_hold_is_marked_in_a_workbook(tmp_path):
    write_table(tmp_path / "out.xlsx", pd.DataFrame({"name\uffff": ["a\uffffb\x01", "=1+1"]}))
    assert read_excel(tmp_path / "out.xlsx").to_dict("list") == {"name\ufffd": ["a\ufffdb\ufffd", "=1+1"]}


def test_a_text_too_long_for_a_cell_is_refused_and_not_cut(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column track.*32,767"):
        write_table(tmp_path / "out.xlsx", pd.DataFrame({"track": ["x" * 40_000]}))
    assert not list(tmp_path.iterdir())


def test_stdout_gets_utf8_whatever_its_encoding(monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", stdout)
    write_table("-", pd.DataFrame({"town": ["Łódź"]}))
    write_text("-", "CO₂")
    assert stdout.buffer.getvalue().decode() == "town\nŁódź\nCO₂"


def test_a_column_that_changes_its_type_is_refused_in_parquet(tmp_path):
    refusal = pytest.raises(InputError, match="column own: it holds int64")
    with refusal, table_writer(tmp_path / "out.parquet") as append:
        append(pd.DataFrame({"own": [1]}))
        append(pd.DataFrame({"own": [1.5]}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", READERS)
def test_half_a_character_is_marked(tmp_path, suffix):
    write_table(tmp_path / f"out.{suffix}", pd.DataFrame({"own": ["a\ud800"]}, dtype=object))
    assert READERS[suffix](tmp_path / f"out.{suffix}")["own"].tolist() == ["a\ufffd"]


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_blank_text_stays_blank(tmp_path, suffix, dtype):
    path = tmp_path / f"out.{suffix}"
    write_table(path, pd.DataFrame({"own": pd.Series(["a", None], dtype=dtype), "km": [1, 2]}))
    options = {} if suffix == "parquet" else {"keep_default_na": False}
    assert READERS[suffix](path, **options)["own"].fillna("").tolist() == ["a", ""]


@pytest.mark.filterwarnings("error")
def test_a_block_whose_column_is_all_blank_joins_the_others(tmp_path):
    with table_writer(tmp_path / "out.xlsx") as append:
        append(pd.DataFrame({"own": [1.5], "km": [1]}))
        append(pd.DataFrame({"own": [None], "km": [2]}))
    written = read_excel(tmp_path / "out.xlsx")
    assert written.fillna(0).to_numpy().tolist() == [[1.5, 1], [0, 2]]


def awkward_figures():
    random = np.random.default_rng(0)
    of_every_size = random.normal(size=12_000) * 10.0 ** random.integers(-20, 20, 12_000)
    return [0.1 + 0.2, 2.0, -0.0, 1e-4, 1e-5, 9_999_999_999.0, 1e10, 1e16, 5e-324, *of_every_size]


@pytest.mark.parametrize("suffix", READERS)
def test_figures_read_back_exactly(tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    write_table(path, pd.DataFrame({"kg": awkward_figures()}))
    options = {"dtype": str} if suffix == "csv" else {}
    assert [float(cell) for cell in READERS[suffix](path, **options)["kg"]] == awkward_figures()


EVERY_TYPE = pd.DataFrame(
    {
        "float": [1.0, np.nan, np.inf],
        "single": np.array([0.1, np.nan, 2], "float32"),
        "whole": [1, -2, 2**62],
        "nullable": pd.array([1, None, 3], "Int64"),
        "flag": [True, False, True],
        "day": pd.to_datetime(["2025-03-31", None, "2025-04-01"]),
        "moment": pd.to_datetime(["2025-03-31 08:30", None, "2025-04-01 00:00"], utc=True),
        "duration": pd.to_timedelta(["1h", None, "49h"]),
        'a "name", quoted': ['12" pipes', "Łódź, PL", "two\nlines"],
        "code": pd.Categorical(["007", None, ""]),
    }
)


@pytest.mark.parametrize(
    "frame",
    [EVERY_TYPE, EVERY_TYPE.head(0), EVERY_TYPE[["code"]], pd.DataFrame({"kg": awkward_figures()})],
    ids=["every type", "no rows", "one column", "figures"],
)
def test_csv_is_spelt_as_pandas_spells_it(frame):
    assert csv_text(frame) == frame.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@A1", "\t=A1", "\xa0=A1", "'=A1"])
def test_a_formula_is_guarded_in_csv(text):
    assert csv_text(pd.DataFrame({text: [text, "a=b"]})) == f"'{text}\n'{text}\na=b\n"


def test_a_workbook_keeps_the_type_of_each_cell(tmp_path):
    cells = [
        ("=1+1", "s", "General"),
        ("007", "s", "General"),
        ("#N/A", "s", "General"),
        (" <a> & b\r\n", "s", "General"),
        (7, "n", "General"),
        (True, "b", "General"),
        (datetime.datetime(2025, 3, 31, 8, 30), "d", "yyyy-mm-dd h:mm:ss"),
        (datetime.time(8, 30), "d", "h:mm:ss"),
        (datetime.timedelta(hours=49), "d", "[hh]:mm:ss"),
    ]
    write_table(tmp_path / "out.xlsx", pd.DataFrame([[value for value, _, _ in cells]]))
    row = openpyxl.load_workbook(tmp_path / "out.xlsx")["table"][2]
    assert [(cell.value, cell.data_type, cell.number_format) for cell in row] == cells


@pytest.mark.parametrize(
    ("value", "serial"),
    [
        (datetime.date(1900, 1, 1), 1),
        (datetime.date(1900, 2, 28), 59),
        (datetime.date(1900, 3, 1), 61),  # Excel counts a 29 February 1900
        (datetime.date(9999, 12, 31), 2_958_465),
        (pd.Timestamp("2008-01-01 18:00"), 39_448.75),
        (datetime.time(6), 0.25),
        (datetime.time(0, 0, 0, 864_000), 1e-5),
        (pd.Timedelta(hours=-36), -1.5),
    ],
)
def test_a_time_is_stored_as_excels_serial_number(tmp_path, value, serial):
    write_table(tmp_path / "out.xlsx", pd.DataFrame({"when": [value]}))
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        [stored] = re.findall("<v>(.*?)</v>", archive.read("xl/worksheets/sheet1.xml").decode())
    assert float(stored) == pytest.approx(serial, rel=1e-14)


def test_columns_beyond_z_keep_their_places(tmp_path):
    write_table(tmp_path / "out.xlsx", pd.DataFrame([range(1, 704)]))
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["table"]
    places = {"A2": 1, "Z2": 26, "AA2": 27, "AZ2": 52, "BA2": 53, "ZZ2": 702, "AAA2": 703}
    assert {address: sheet[address].value for address in places} == places


def test_libreoffice_opens_a_workbook_with_its_figures_dates_and_text(tmp_path):
    texts = ["=1+1", "007", "#N/A", "1e5", "_x0041_", " Łódź <&> "]
    times = [datetime.datetime(2025, 3, 31, 8, 30), datetime.time(8, 30), datetime.timedelta(hours=49)]
    values = [*texts, 1234.56789012345, -7, True, *times]
    write_table(tmp_path / "out.xlsx", pd.DataFrame([values]))
    saved = openpyxl.load_workbook(saved_by_libreoffice(tmp_path / "out.xlsx"), data_only=True)
    assert [cell.value for cell in saved["table"][2]] == values


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_progress_is_shown_only_on_a_terminal(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    with progress_bar("Writing", "rows", 3) as advance:
        advance(3)
    shown = sys.stderr.getvalue()
    assert "Writing:   0%|" in shown if stream is Terminal else shown == ""


@pytest.mark.parametrize("suffix", READERS)
def test_progress_counts_each_row_once(tmp_path, suffix):
    counts = []
    with table_writer(tmp_path / f"out.{suffix}", counts.append) as append:
        append(EVERY_TYPE)
        append(EVERY_TYPE)
    assert sum(counts) == 6


def refuse_as_windows_does(*_):
    raise PermissionError(13, "Access is denied")


@pytest.mark.parametrize("suffix", READERS)
def test_a_file_that_is_held_open_is_left_whole(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"out.{suffix}"
    path.write_text("old")
    monkeypatch.setattr(type(path), "replace", refuse_as_windows_does)
    with pytest.raises(InputError, match=rf"out\.{suffix}: cannot be replaced.*such as Excel, close it"):
        write_table(path, EVERY_TYPE)
    assert (os.listdir(tmp_path), path.read_text()) == ([path.name], "old")


def test_a_file_that_is_held_open_is_found_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "out.xlsx").write_text("old")
    monkeypatch.setattr(on_disk, "open", refuse_as_windows_does, raising=False)
    with pytest.raises(InputError, match="such as Excel, close it"):
        check_outputs([tmp_path / "out.xlsx"])
