"""Parquet, tables in memory, open files and encodings."""

import io
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from coefficient_tables import InputError, ResultWarning
from coefficient_tables.files import Column, Layout, read_table
from emissions import ureg

from .sources import COLUMNS, raw, read

POLISH = "id;load_t\nPiekarnia Łódź;1\nŚwiętokrzyska;2\n"


def stored(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(pa.table(columns), path)
    return path


def test_parquet_decimals_are_numbers(tmp_path):
    loads = pa.array([Decimal("1.234"), Decimal("12.000")], pa.decimal128(9, 3))
    assert read(stored(tmp_path / "t.parquet", id=["a", "b"], load_t=loads))["load_t"].tolist() == [1.234, 12]


@pytest.mark.parametrize("kind", [pa.int64(), pa.uint64(), pa.decimal128(20, 0)])
def test_long_ids_beside_a_null_stay_apart(tmp_path, kind):
    ids = pa.array([2**53 + 1, 2**53, None], kind)
    path = stored(tmp_path / "t.parquet", id=ids, load_t=[1, 2, None])
    assert read(path)["id"].tolist() == ["9007199254740993", "9007199254740992"]


def test_binary_ids_are_text(tmp_path):
    path = stored(tmp_path / "t.parquet", id=[b"truck1", b"\xff\x00"])
    assert read(path)["id"].tolist() == ["truck1", "0xff00"]


def test_a_folder_of_parquet_parts(tmp_path):
    stored(tmp_path / "t/id=007/part-10.parquet", load_t=[2.0])
    stored(tmp_path / "t/id=007/part-2.parquet", load_t=[1.0])
    stored(tmp_path / "t/id=a%20b/part-0.parquet", load_t=[3.0])
    (tmp_path / "t/_SUCCESS").touch()
    assert read(tmp_path / "t").to_dict("list") == {"load_t": [1, 2, 3], "id": ["007", "007", "a b"]}


def test_what_a_folder_of_parts_leaves_out_is_named(tmp_path):
    stored(tmp_path / "0.parquet", id=["a"], load_t=[1.0])
    stored(tmp_path / "1.parquet", id=["b"])
    (tmp_path / "more.csv").write_text("id\nc\n")
    with pytest.warns(ResultWarning) as caught:
        assert read(tmp_path)["id"].tolist() == ["a", "b"]
    assert {"unread_file", "uneven_columns"} <= {warning.message.args[0].code for warning in caught}


@pytest.mark.parametrize("named", ["", "t", "t/data", "t/data/day=1"])
@pytest.mark.parametrize(
    "mark", ["_delta_log/0.json", ".hoodie/hoodie.properties", "metadata/v1.metadata.json"]
)
def test_a_table_that_keeps_its_old_versions_is_refused(tmp_path, mark, named):
    stored(tmp_path / "t/data/day=1/0.parquet", id=["a"])
    (tmp_path / "t" / mark).parent.mkdir()
    (tmp_path / "t" / mark).touch()
    with pytest.raises(InputError, match="keeps deleted and replaced rows"):
        read(tmp_path / named)


@pytest.mark.parametrize("ids", [["a", "b"], range(5, 7)])
def test_an_id_in_the_index(tmp_path, ids):
    frame = pd.DataFrame({"load_t": [1, 2]}, pd.Index(ids, name="id"))
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, tmp_path / "t.parquet"):
        assert read(source)["id"].tolist() == [str(name) for name in ids]


def test_an_error_gives_the_place_and_the_index_label():
    frame = pd.DataFrame({"id": ["a", "b"], "load_t": [1, -2]}, ["first", "second"])
    frame.attrs["place"] = "the orders"
    with pytest.raises(InputError, match=r"the orders, row 2 \(index 'second'\), column load_t"):
        read(frame)


@pytest.mark.parametrize(
    "table",
    [
        {"id": ["a", "b"], "load_t": [2, 2]},
        {"id": np.array(["a", "b"]), "load_t": 2},
        {"id": ["a", "b"], "load_t": ureg.Quantity([2, 2], "t")},
        {"id": ["a", "b"], "load_t": ureg.Quantity(2, "t")},
        [{"id": "a", "load_t": 2}, {"id": "b", "load_t": 2}],
    ],
)
def test_a_dict_or_a_list_of_dicts(table):
    assert read(table).to_dict("list") == {"id": ["a", "b"], "load_t": [2, 2]}


@pytest.mark.parametrize(
    ("table", "message"),
    [({"id": ["a"], "load_t": [1, 2]}, "differ in length"), ([1, 2], "not a table"), (5, "not a table")],
)
def test_what_is_no_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_an_open_file_of_any_format_can_be_given_twice(writer):
    file = io.BytesIO()
    getattr(pd.DataFrame({"id": ["a"], "load_t": [2]}), writer)(file, index=False)
    file.seek(0)
    assert read(file)["load_t"].tolist() == read(file)["load_t"].tolist() == [2]


def test_errors_name_the_open_file_and_not_its_copy():
    with pytest.raises(InputError, match=r"^the open file, row 2, column load_t"):
        read(io.StringIO("id,load_t\na,x\n"))
    with pytest.raises(InputError, match=r"^the open file: the file holds no table"):
        read(io.StringIO(""))
    with pytest.warns(ResultWarning, match="^the open file is not UTF-8"):
        read(io.BytesIO(POLISH.encode("cp1250")))


def with_units(units, **columns):
    frame = pd.DataFrame({"id": ["a"], **columns})
    frame.attrs["units"] = units
    return frame


@pytest.mark.parametrize(
    "table",
    [
        with_units({"speed_kmh": "mph"}, speed_kmh=50),
        with_units({"speed_kmh": "m s-1"}, speed_kmh=50),
        with_units({"load_t": "kg"}, load_t=50),
        with_units({"slope": "%"}, slope=0.5),
        with_units({"load_t": "l"}, load_t=50),
        {"id": ["a"], "load_t": ureg.Quantity([50], "m**3")},
        {"id": ["a"], "speed_kmh": ureg.Quantity([50], "mph")},
        {"id": ["a"], "speed_kmh": with_units("mph", v=50)["v"]},
    ],
)
def test_a_stated_unit_may_not_contradict_the_name(table):
    with pytest.raises(InputError) as caught:
        read(table)
    assert caught.value.has("contradicting_unit")


def test_a_mapped_column_is_held_against_its_name_in_the_settings():
    table = with_units({"Tempo": "mph"}, Tempo=50)
    with pytest.raises(InputError, match=r"column Tempo.*speed_kmh.*'mph'"):
        read_table(table, COLUMNS, layout=Layout("trips", {"speed_kmh": "Tempo"}))
    frame = read_table(table, COLUMNS, layout=Layout("trips", {"speed_mph": "Tempo"})).frame
    assert frame["speed_kmh"].tolist() == pytest.approx([80.4672])


def test_pint_pandas_columns():
    pytest.importorskip("pint_pandas")
    columns = [*COLUMNS, Column("fuel_l")]
    units = {"fuel_l": "l", "service_h": "h", "load_t": "t"}
    table = pd.DataFrame({name: pd.Series([2, None], dtype=f"pint[{unit}]") for name, unit in units.items()})
    table["id"] = ["a", "b"]
    with warnings.catch_warnings(action="error"):
        frame = read_table(table, columns).frame
    assert frame[list(units)].fillna(-1).to_numpy().tolist() == [[2, 2, 2], [-1, -1, -1]]
    with pytest.raises(InputError, match=r"column fuel_l.*'kilogram'"):
        read_table(table.assign(fuel_l=pd.Series([2, 3], dtype="pint[kg]")), columns)


def test_one_unit_for_the_whole_frame_raises_a_doubt():
    with pytest.warns(ResultWarning, match="column speed_kmh.*'mph'"):
        read(with_units("mph", speed_kmh=50, load_t=2))


@pytest.mark.parametrize(
    "units", [{"speed_kmh": "km h-1", "load_t": "tonnes"}, {"load_t": "T"}, "km/h", "degC", 5]
)
def test_units_that_agree_pass_in_silence(units):
    with warnings.catch_warnings(action="error"):
        assert read(with_units(units, speed_kmh=50, load_t=2))["speed_kmh"].tolist() == [50]


def test_a_guessed_encoding_names_the_setting(tmp_path):
    (tmp_path / "t.csv").write_text(POLISH, "cp1250")
    with pytest.warns(ResultWarning, match="""'£ódŸ'.*encoding = "windows-1250", which gives 'Łódź'"""):
        raw(tmp_path / "t.csv")


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8", "utf-8-sig", "utf-16"])
def test_the_setting_applies_only_to_legacy_files(tmp_path, encoding):
    (tmp_path / "t.csv").write_text(POLISH, encoding)
    with warnings.catch_warnings(action="error"):
        cells = raw(tmp_path / "t.csv", encoding="windows-1250").cells
    assert cells["id"].tolist() == ["Piekarnia Łódź", "Świętokrzyska"]


def test_damaged_utf8_is_not_garbled_in_silence(tmp_path):
    (tmp_path / "t.csv").write_bytes("id\nźółć\n".encode() + b"\xe9\n")
    with pytest.warns(ResultWarning, match="looks like UTF-8"):
        raw(tmp_path / "t.csv", encoding="windows-1250")


def test_a_letter_that_the_encoding_lacks_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text(POLISH, "cp1250")
    with pytest.raises(InputError, match="correct the setting encoding"):
        raw(tmp_path / "t.csv", encoding="ascii")


def test_parquet_keeps_the_stated_units(tmp_path):
    with_units({"speed_kmh": "mph"}, speed_kmh=50).to_parquet(tmp_path / "t.parquet")
    with pytest.raises(InputError, match=r"column speed_kmh.*'mph'"):
        read(tmp_path / "t.parquet")


@pytest.mark.parametrize(
    "text",
    [
        "id,load_t\r007,1\rb,2\r",
        "id,load_t\r\r\n007,1\r\r\nb,2\r\r\n",
        "id,load_t\r\n007,1\r\nb,2\r\n\x1a",
        '"id,load_t"\n"""007"",1"\nb,2\n',
        'id,load_t\n="007",1\n"=""b""",2\n',
    ],
)
def test_csv_as_windows_programs_leave_it(text):
    assert read(io.BytesIO(text.encode())).to_dict("list") == {"id": ["007", "b"], "load_t": [1, 2]}


@pytest.mark.parametrize("rows", [1, 40_000])
@pytest.mark.parametrize("header", ["id,load_t\n", '\ufeff"id","load_t"\n'])
def test_joined_files_lose_their_second_header(header, rows):
    found = raw(io.StringIO((header + "a,1\n" * rows) * 2))
    assert found.cells["load_t"].tolist() == ["1"] * 2 * rows
    assert f"row {rows + 2}:" in found.warnings["repeated_header"]


def test_rows_between_stray_quotation_marks_are_not_lost_in_silence():
    assert "row 2:" in raw(io.StringIO('id,load_t,note\na,1,"x\nb,2,y\nc,3,"z\n')).warnings["rows_in_cell"]
    assert not raw(io.StringIO('id,load_t,note\na,1,"1 High St,\nLeeds"\n')).warnings
