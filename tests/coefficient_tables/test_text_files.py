"""CSV and JSON: what is settled once for a file holds in all its blocks."""

import csv
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coefficient_tables import InputError, ResultWarning
from coefficient_tables.files import Folder
from coefficient_tables.files.text_columns import TEXT

from .sources import raw, read

RECORDS = [{"id": "007", "load_t": 1.5}, {"load_t": 2, "id": "b"}]
LINES = "".join(json.dumps(record) + "\n\n" for record in RECORDS)
CELLS = ["", "a", " b", '12" pipes', '"c,d"', ' "e, ""f"""', '"g\nh"', '"i"j', '"k,\n\n,"', "é"]


def outcome(text, size):
    try:
        found = raw(io.StringIO(text), size=size)
    except InputError as error:
        return str(error)
    return found.cells.to_dict("index"), sorted(found.faults.lines()), found.warnings


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8), st.integers(1, 60))
def test_cells_are_those_of_the_csv_module_in_blocks_of_any_size(rows, size):
    body = "".join(",".join(row) + "\n" for row in rows)
    expected = [[*row, "", "", ""][:3] for row in csv.reader(io.StringIO(body), skipinitialspace=True)]
    cells = raw(io.StringIO("id,load_t,note\n" + body), size=size).cells
    assert cells.to_numpy().tolist() == expected
    assert cells.index.tolist() == list(range(2, len(rows) + 2))
    assert all(dtype == TEXT for dtype in cells.dtypes)


@given(st.text('a,"\n ', max_size=30), st.integers(1, 10))
def test_no_fault_or_doubt_depends_on_the_size_of_a_block(body, size):
    text = "id,load_t,note\n" + body
    assert outcome(text, size) == outcome(text, None)


@pytest.mark.parametrize("size", [1, 25, None])
def test_an_inch_mark_opens_no_quoted_cell(size):
    found = raw(io.StringIO("id,note\n" + 'a,12" pipes\nb,"1 High St\nLeeds"\n' * 3), size=size)
    assert found.cells["note"].tolist() == ['12" pipes', "1 High St\nLeeds"] * 3


@pytest.mark.parametrize("size", [1, None])
@pytest.mark.parametrize("rest", ["", "\n", "\nc,y\n", '\nc,"y"\n'])
def test_a_quotation_mark_that_is_not_closed_is_refused_with_its_row(size, rest):
    with pytest.raises(InputError, match="row 3: a quotation mark is not closed"):
        raw(io.StringIO('id,note\na,x\nb,"x' + rest), size=size)


@pytest.mark.parametrize("title", ["", "Orders, week 1\n\n"])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("delimiter", ";\t|")
def test_the_delimiter_is_found_where_no_header_is_known(delimiter, quote, title):
    rows = [["Week", "Shop", "Zone", "Amount"], ["W1", "A", "dry", "0,5"], ["W1", "B", "dry", "7"]]
    text = "".join(delimiter.join(quote + cell + quote for cell in row) + "\n" for row in rows)
    cells = raw(io.StringIO(title + text)).cells
    assert [list(cells), *cells.to_numpy().tolist()] == rows


def test_a_declared_delimiter_may_be_any_character():
    cells = raw(io.StringIO('sep=§\nid§note\na§"§ 5, 6"\nb\n')).cells
    assert cells.to_numpy().tolist() == [["a", "§ 5, 6"], ["b", ""]]


@pytest.mark.parametrize("late", [False, True])
def test_a_mixed_encoding_is_refused_wherever_its_rows_stand(late):
    parts = ["Łódź,1\n".encode() * 5, b"a,1\n" * 300_000, b"\xe9,1\n"]
    with pytest.raises(InputError, match="mixed or damaged"):
        raw(io.BytesIO(b"id,load_t\n" + b"".join(parts if late else parts[::-1])))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.json", json.dumps(RECORDS, indent=2)),
        ("t.json", json.dumps({"data": {"rows": RECORDS}})),
        ("t.txt", "\ufeff" + json.dumps(RECORDS)),
        ("t.jsonl", LINES),
        ("t.csv", LINES),
        ("t.ndjson.gz", LINES),
        ("t.csv", "[id],[load_t]\n007,1.5\nb,2\n"),
    ],
)
def test_json_is_told_by_its_contents(tmp_path, name, text):
    (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    assert read(tmp_path / name).to_dict("list") == {"id": ["007", "b"], "load_t": [1.5, 2]}


def test_nested_objects_give_dotted_headers():
    records = [{"id": 2**60 + 1, "load": {"kg": 1500}, "tags": ["cold"]}, {"id": 7, "load": None}]
    source = io.StringIO(json.dumps(records))
    assert list(raw(source).cells) == ["id", "load.kg", "tags"]
    assert read(source).iloc[0].tolist() == ["1152921504606846977", 1.5, '["cold"]']


def test_the_properties_of_geojson_features_are_rows():
    point = {"type": "Point", "coordinates": [5, 52]}
    features = [{"type": "Feature", "geometry": point, "properties": record} for record in RECORDS]
    source = io.StringIO(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read(source).to_dict("list") == {"id": ["007", "b"], "load_t": [1.5, 2]}


def test_the_keys_beside_a_list_of_records_are_named():
    with pytest.warns(ResultWarning, match="only the list 'trips' was read, and not 'unit'"):
        read(io.StringIO(json.dumps({"unit": "miles", "trips": RECORDS})))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"id": "a"}, {"id"', "not readable as JSON.*line 1"),
        ('[{"id": "a", "id": "b"}]', "the key 'id' twice"),
        ('[["id"], ["a"]]', "row 1: this is not a record"),
        ('{"a": [{"id": 1}], "b": [{"id": 2}]}', "several lists of records, 'a'.*'b'"),
        ('{"id": ["a"]}', "no list of records"),
        ('// March\n[{"id": "a"}]', "not readable as JSON"),
        ("[]", "no records"),
        ('[{"id": "a", "load_t": 1}, {"id": "b", "load_t": true}]', "row 2, column load_t"),
    ],
)
def test_json_that_is_no_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(io.StringIO(text))


def test_a_folder_takes_a_newer_format_only_where_it_stands_alone(tmp_path):
    for name in ("stops.csv", "stops.ods", "fleet.json", "tolls.xls", "distances.json"):
        (tmp_path / name).touch()
    folder = Folder(tmp_path)
    found = [folder.find(name) for name in ("stops", "fleet", "tolls", "distances")]
    assert found == [tmp_path / "stops.csv", tmp_path / "fleet.json", tmp_path / "tolls.xls", None]
    assert folder.other_files() == ["distances.json", "stops.ods"]
