import zipfile

import pandas as pd
import pytest

from coefficient_tables import InputError, limits
from coefficient_tables.files import Column, read_table
from coefficient_tables.files.writing import table_writer, write_text

COLUMNS = [
    Column("id", "text", required=True),
    Column("load_t"),
    Column("start_h", "hours"),
    Column("date", "date"),
]


def read(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "t.csv", COLUMNS)
    table.faults.check()
    return table.frame.iloc[:, 1].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id;load_t\na;1.234,5\nb;1.234\n", [1234.5, 1234]),
        ('id,load_t\na,"1,234.5"\nb,"1,234"\n', [1234.5, 1234]),
        ("id;load_t\na;1 234,5\nb;1,234\n", [1234.5, 1.234]),
        ("id,load_t\na,1.234\n", [1.234]),
        ("id,Load (kg)\na,1500\n", [1.5]),
        ("id,start_min\na,90\n", [1.5]),
        ("id,start_h\na,8:30\nb,1:15 pm\nc,25:00\nd,7.5\n", [8.5, 13.25, 25, 7.5]),
        ("id,date\na,01/02/2025\nb,13/02/2025\n", [pd.Timestamp(2025, 2, 1), pd.Timestamp(2025, 2, 13)]),
        ("id,date\na,01/02/2025\nb,02/13/2025\n", [pd.Timestamp(2025, 1, 2), pd.Timestamp(2025, 2, 13)]),
        ("id,date\na,1.2.2025\nb,3 Feb 2025\n", [pd.Timestamp(2025, 2, 1), pd.Timestamp(2025, 2, 3)]),
    ],
)
def test_numbers_times_and_dates_as_people_write_them(tmp_path, text, expected):
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;load_t\na;1.234\nb;2\n", "decimal mark or a thousands separator"),
        ('id,load_t\na,"1,234"\n', "decimal mark or a thousands separator"),
        ("id,date\na,01/02/2025\n", "day or the month first"),
        ("id,load_tons\na,1\n", "'load_tons' is not known"),
        ("id,load_t,load_kg\na,1,1000\n", "keep one"),
        ("id,load_t\na,1,5\n", "more cells than the header"),
        ('id,load_t\n"a,1\nb,2\n', "quotation mark is not closed"),
        ("", "holds no table"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_utf8_with_a_stray_byte_is_not_read_as_windows_1252(tmp_path):
    (tmp_path / "t.csv").write_bytes("id\nCalañas\n".encode() + b"Alm\xe9n\n")
    with pytest.raises(InputError, match="mixed or damaged"):
        read_table(tmp_path / "t.csv", COLUMNS)


def test_a_huge_file_or_workbook_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 2_000)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1_000)
    for name in ("t.csv", "t.xlsx"):
        with pytest.raises(InputError, match="over the limit"):
            read_table(tmp_path / name, COLUMNS)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.parquet"])
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, name):
    write_text(tmp_path / name, "old")
    with pytest.raises(KeyboardInterrupt), table_writer(tmp_path / name) as append:
        append(pd.DataFrame({"a": [1]}))
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
