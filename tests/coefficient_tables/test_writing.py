import io
import sys

import pandas as pd
import pytest

from coefficient_tables import InputError
from coefficient_tables.files.writing import table_writer, write_table, write_text

READERS = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}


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
    assert pd.read_excel(tmp_path / "out.xlsx").to_dict("list") == {"name\ufffd": ["a\ufffdb\ufffd", "=1+1"]}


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
    written = pd.read_excel(tmp_path / "out.xlsx", engine="openpyxl")
    assert written.fillna(0).to_numpy().tolist() == [[1.5, 1], [0, 2]]
