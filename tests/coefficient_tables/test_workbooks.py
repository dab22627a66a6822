import datetime
import re
import shutil
import struct
import subprocess
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from coefficient_tables import InputError, ResultWarning
from coefficient_tables.files import Column, Folder, Layout, read_table
from coefficient_tables.files.formats.sources import ErrorCell, Uncalculated

from .sources import COLUMNS, raw, read

HEADER = ["id", "load_t", "speed_kmh"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def by_openpyxl(path, sheets, hidden=(), merges=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            page.append(row)
        for cells in merges:
            page.merge_cells(cells)
    book.save(path)
    return path


def by_xlsxwriter(path, rows, formats=None):
    """A tuple is a formula with its value. `formats` gives a number format by column."""
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        styles = {at: book.add_format({"num_format": text}) for at, text in (formats or {}).items()}
        for n, row in enumerate(rows):
            for at, cell in enumerate(row):
                if isinstance(cell, tuple):
                    page.write_formula(n, at, cell[0], styles.get(at), cell[1])
                else:
                    page.write(n, at, cell, styles.get(at))
    return path


def saved_by_libreoffice(path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    folder = path.parent / "saved"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, path]
    subprocess.run(command, check=True, capture_output=True)
    return folder / path.name


@pytest.mark.parametrize("number_format", ["General", "h:mm", "[h]:mm", "yyyy-mm-dd", "0%"])
def test_the_zero_that_xlsxwriter_stores_is_no_value(path, number_format):
    by_xlsxwriter(path, [HEADER, ["a", "=C2*0.8", 10]], {1: number_format})
    assert raw(path).cells["load_t"].tolist() == [Uncalculated("=C2*0.8")]
    with pytest.raises(InputError, match=r"row 2, column load_t.*=C2\*0.8"):
        read(path)


def test_values_given_to_xlsxwriter_are_read(path):
    by_xlsxwriter(path, [HEADER, ["a", ("=C2*0.8", 8), 10], ["b", ("=C3*0", 0), 10]])
    assert read(path)["load_t"].tolist() == [8, 0]
    assert "row 3" in raw(path).warnings["zero_formulas"]


def test_an_array_formula_holds_for_all_its_cells(path):
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        for n, row in enumerate([HEADER, ["a", None, 10], ["b", None, 20]]):
            page.write_row(n, 0, row)
        page.write_array_formula("B2:B3", "{=C2:C3*2}")
    assert [type(cell) for cell in raw(path).cells["load_t"]] == [Uncalculated, Uncalculated]


def test_a_formula_with_no_value_matters_only_where_it_is_read(path):
    by_openpyxl(path, {"t": [[*HEADER, "remark"], ["a", 2, 50, "=B2*2"]]})
    assert read(path)["load_t"].tolist() == [2]


def test_a_spreadsheets_error_is_no_blank(path):
    by_openpyxl(path, {"t": [HEADER, ["a", "#DIV/0!", 50]]})
    assert raw(path).cells["load_t"].tolist() == [ErrorCell("#DIV/0!")]
    with pytest.raises(InputError, match=r"row 2, column load_t.*#DIV/0!"):
        read(path)


def test_merged_cells_hold_for_each_of_their_rows(path):
    rows = [["id", "service_h", "load_t"], ["a", 0.5, 1], ["b", None, 2], ["c", None, 3]]
    by_openpyxl(path, {"t": rows}, merges=["B2:B3"])
    assert read(path)["service_h"].fillna(-1).tolist() == [0.5, 0.5, -1]
    assert "rows 2-3" in raw(path).warnings["merged_numbers"]


def test_a_merged_id_holds_for_each_of_its_rows(path):
    by_openpyxl(path, {"t": [HEADER, ["a", 1, 50], [None, 2, 60]]}, merges=["A2:A3"])
    assert read(path)["id"].tolist() == ["a", "a"]


def test_a_record_merged_over_two_rows_counts_once(path):
    by_openpyxl(path, {"t": [HEADER, ["a", 1, 50], [], ["b", 2, 60]]}, merges=["A2:A3", "B2:B3", "C2:C3"])
    assert read(path)["load_t"].tolist() == [1, 2]


def test_a_header_over_two_rows(path):
    rows = [["id", "Load", "Planned"], [None, "kg", "speed_kmh"], ["a", 1500, 50]]
    frame = read(by_openpyxl(path, {"t": rows}, merges=["A1:A2"]))
    assert frame.to_dict("list") == {"id": ["a"], "load_t": [1.5], "speed_kmh": [50]}


def test_times_past_midnight_and_with_milliseconds(path):
    rows = [["id", "service_h"], ["a", 1], ["b", 25.5 / 24], ["c", 3600.5 / 86_400], ["d", 2.25]]
    for number_format in ("h:mm", "[h]:mm:ss"):
        hours = read(by_xlsxwriter(path, rows, {1: number_format}))["service_h"]
        assert hours.tolist() == pytest.approx([24, 25.5, 3600.5 / 3600, 54])


@pytest.mark.parametrize(
    ("header", "value", "number_format"),
    [("slope", 0.02, "0%"), ("Slope (%)", 0.02, "0.0%"), ("Slope (%)", 2, '0"%"'), ("slope_pct", 2, "0")],
)
def test_a_cell_that_shows_2_per_cent(path, header, value, number_format):
    by_xlsxwriter(path, [["id", header], ["a", value]], {1: number_format})
    assert read(path)["slope"].tolist() == [0.02]


def test_a_visible_sheet_wins_over_a_hidden_one(path):
    sheets = {"old": [HEADER, ["a", 1, 50]], "new": [HEADER[:2], ["a", 2]]}
    found = raw(by_openpyxl(path, sheets, hidden=["old"]))
    assert found.cells["load_t"].tolist() == [2]
    assert found.other_sheets == ("old",)


def test_a_hidden_sheet_behind_a_cover_is_read_with_a_warning(path):
    by_openpyxl(path, {"Cover": [["Report", "March"]], "data": [HEADER, ["a", 1, 50]]}, hidden=["data"])
    with pytest.warns(ResultWarning, match="hidden sheet 'data'"):
        assert read(path)["load_t"].tolist() == [1]


def test_a_cover_sheet_is_not_taken_for_the_table(path):
    sheets = {"Cover": [["Report", "March"]], "Empty": [], "Data": [["Wagen", "Last", "Tempo"], ["a", 1, 50]]}
    found = raw(by_openpyxl(path, sheets))
    assert found.faults.place.endswith("sheet Data")
    assert found.other_sheets == ("Cover",)


def test_several_sheets_are_one_table(path):
    sheets = {
        "January": [HEADER, ["a", 1, 50]],
        "February": [["Trips of February"], ["Speed (kmh)", "ID", "load_t"], [60, "b", 2]],
        "March": [HEADER, ["c", 3, 70]],
    }
    found = raw(by_openpyxl(path, sheets), sheets=("January", "february"))
    assert found.cells.to_numpy().tolist() == [["a", 1, 50], ["b", 2, 60]]
    assert found.faults.row_names(found.cells.index) == "sheet January, row 2; sheet February, row 3"
    assert found.other_sheets == ("March",)


def test_a_column_that_one_sheet_lacks_is_named(path):
    by_openpyxl(path, {"a": [HEADER, ["a", 1, 50]], "b": [HEADER[:2], ["b", 2]]})
    with pytest.warns(ResultWarning, match="sheet b lacks 'speed_kmh'"):
        raw(path, sheets=("a", "b"))


def test_a_missing_sheet_lists_those_that_are_there(path):
    with pytest.raises(InputError, match="no sheet 'May'; name one of 'April'"):
        raw(by_openpyxl(path, {"April": [HEADER]}), sheets=("May",))


def test_hidden_rows_and_cells_beside_the_table_are_doubted(path):
    book = openpyxl.Workbook()
    for row in [HEADER, *[["a", 1, 50]] * 250, ["b", 2, 60, "late"]]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(path)
    warnings = raw(path).warnings
    assert "row 3:" in warnings["hidden_rows"]
    assert "row 252:" in warnings["beyond_header"]


def test_a_workbook_with_a_password_is_refused_as_such(path):
    path.write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504))
    with pytest.raises(InputError, match="password"):
        read(path)


def test_a_workbook_saved_by_libreoffice(path):
    rows = [
        ["id", "load_t", "speed_kmh", "service_h", "Slope (%)"],
        ["Łódź", "=C2*0.1", 50, datetime.timedelta(hours=25, minutes=30), "=1/50"],
        ["007", "=C3*0", 60, None, 0],
    ]
    book = openpyxl.load_workbook(by_openpyxl(path, {"t": rows}, merges=["D2:D3"]))
    book.active["E2"].number_format = "0%"
    book.save(path)
    saved = saved_by_libreoffice(path)
    assert read(saved).to_numpy().tolist() == [["Łódź", 5, 50, 25.5, 0.02], ["007", 0, 60, 25.5, 0]]
    assert "zero_formulas" not in raw(saved).warnings


def test_xlsxwriters_zeros_do_not_pass_in_silence_through_libreoffice(path):
    found = raw(saved_by_libreoffice(by_xlsxwriter(path, [HEADER, ["a", "=C2*0.8", 10]])))
    # Whether LibreOffice recalculates depends on its version and its options.
    assert found.cells["load_t"].tolist() == [8] or "zero_formulas" in found.warnings


def test_windows_line_ends_in_a_header_and_a_cell(path):
    by_xlsxwriter(path, [["id", "Load\r\n(kg)"], ["a\r\n", 1500]])
    assert read(path).to_dict("list") == {"id": ["a"], "load_t": [1.5]}


def test_each_sheet_may_have_its_row_of_units_and_of_totals(path):
    top = [["id", "Load"], [None, "kg"]]
    by_openpyxl(path, {"a": [*top, ["a", 500], ["Total", 500]], "b": [*top, ["b", 1500], ["Total", 1500]]})
    with pytest.warns(ResultWarning, match="row of totals"):
        table = read_table(path, COLUMNS, layout=Layout("trips", sheets=("a", "b")))
    table.faults.check()
    assert table.frame.to_dict("list") == {"id": ["a", "b"], "load_t": [0.5, 1.5]}


def test_merges_in_an_ignored_column_raise_no_doubt(path):
    by_openpyxl(path, {"t": [["id", "Driver"], ["a", "Ann"], ["b", None]]}, merges=["B2:B3"])
    with warnings.catch_warnings(action="error"):
        table = read_table(path, COLUMNS, layout=Layout("trips", ignore=("Driver",)))
    assert table.frame["Driver"].tolist() == ["Ann", "Ann"]


def rewritten(path, change):
    """The workbook, with each part's name and bytes passed through `change`."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(*change(name, data))
    return path


def as_strict(name, data):
    usual = b"http://schemas.openxmlformats.org/"
    strict = b"http://purl.oclc.org/ooxml/"
    data = data.replace(usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main")
    return name, data.replace(usual + b"officeDocument/2006/", strict + b"officeDocument/")


def with_prefixes(name, data):
    if "worksheets/" in name:
        data = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", data).replace(b"xmlns=", b"xmlns:x=")
    return name, data


WRITERS_HABITS = {
    "strict": as_strict,
    "prefixes": with_prefixes,
    "empty fill": lambda name, data: (name, re.sub(rb"<fill>.*?</fill>", b"<fill/>", data)),
    "font family": lambda name, data: (name, data.replace(b'family val="2"', b'family val="34"')),
    "capital letter": lambda name, data: (name.replace("sharedStrings", "SharedStrings"), data),
    "backslashes": lambda name, data: (name.replace("/", "\\"), data),
    "no references": lambda name, data: (name, re.sub(rb' r="\w+"', b"", data)),
    "references last": lambda name, data: (name, re.sub(rb'( r="\w+")([^>/]*)', rb"\2\1", data)),
    "escaped tab": lambda name, data: (name, data.replace(b"a\tb", b"a_x0009_b")),
}


@pytest.mark.parametrize("habit", WRITERS_HABITS)
def test_workbooks_of_other_writers(path, habit):
    rows = [["id", "Slope (%)", "note", "sum"], ["a\tb", 0.02, ("=1/0", "#DIV/0!"), "=1+1"]]
    rewritten(by_xlsxwriter(path, rows, {1: "0%"}), WRITERS_HABITS[habit])
    assert raw(path).cells.loc[2].tolist() == ["a\tb", 0.02, ErrorCell("#DIV/0!"), Uncalculated("=1+1")]
    assert read(path)["slope"].tolist() == [0.02]


def test_dates_in_a_workbook_that_counts_from_1904(path):
    """Day 0 is 1 January 1904, and 120 years with 30 leap days later comes day 43,830."""
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["date", "load_t"])
        page.write_row(1, 0, [43_830, 43_830])
        page.write(2, 0, 43_830, book.add_format({"num_format": "yyyy-mm-dd"}))
    frame = read_table(path, [Column("date", "date"), Column("load_t")]).frame
    assert frame["date"].tolist() == [pd.Timestamp("2024-01-01")] * 2
    assert frame["load_t"].iloc[0] == 43_830


def test_a_negative_time_keeps_its_sign(path):
    with pytest.raises(InputError, match="row 2, column service_h"):
        read(by_xlsxwriter(path, [["id", "service_h"], ["a", -0.75]], {1: "h:mm"}))


def test_columns_of_one_kind_have_its_type(path):
    day = datetime.datetime(2025, 3, 31)
    rows = [["id", "load_t", "count", "day"], ["a", 1.5, 7, day], [None, None, None, None], ["b", 2, 8, day]]
    cells = raw(by_openpyxl(path, {"t": rows})).cells
    assert [dtype.kind for dtype in cells.dtypes[1:]] == ["f", "i", "M"]
    assert isinstance(cells["id"].dtype, pd.StringDtype)


def test_a_stray_cell_far_away_does_not_fill_the_memory(path):
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, HEADER)
        page.write("XFD2", "x")
        page.write("A5000", "y")
    with pytest.raises(InputError, match="delete stray cells, such as XFD2 or A5000"):
        read(path)


def test_a_workbook_that_is_saved_again_is_read_again(path):
    for load_t in (1, 2):
        assert read(by_openpyxl(path, {"t": [HEADER, ["a", load_t, 50]]}))["load_t"].tolist() == [load_t]


def as_xlsb(path, rows):
    """No library writes .xlsb, so these are the fewest records of [MS-XLSB] that make a sheet."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind, 1]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2)) + record(145)
    for n, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", n))
        for at, cell in enumerate(row):
            if isinstance(cell, str):
                sheet += record(6, struct.pack("<I4x", at) + text(cell))
            elif cell is not None:
                sheet += record(5, struct.pack("<I4xd", at, cell))
    entry = record(156, struct.pack("<2I", 0, 1) + text("r1") + text("stops"))
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationships><Relationship Id="r1" Type="{kinds}/{{}}" Target="{{}}"/></Relationships>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", link.format("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/_rels/workbook.bin.rels", link.format("worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/workbook.bin", record(131) + entry + record(144) + record(157) + record(132))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return path


def in_older_format(path, rows):
    if path.suffix == ".xlsb":
        return as_xlsb(path, rows)
    if path.suffix == ".ods":
        pd.DataFrame(rows).to_excel(path, engine="odf", sheet_name="stops", header=False, index=False)
        return path
    book = pytest.importorskip("xlwt").Workbook()
    page = book.add_sheet("stops")
    for n, row in enumerate(rows):
        for at, cell in enumerate(row):
            page.write(n, at, cell)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".xls", ".xlsb", ".ods"])
def test_other_formats_are_tables_and_problem_folders(path, suffix):
    path = in_older_format(
        path.with_suffix(suffix), [["Stops", None, None], HEADER, ["Łódź", 1.5, 50], [7, 2, 60]]
    )
    with path.open("rb") as file, warnings.catch_warnings(action="error"):
        for source in (path, Folder(path).require("stops"), file):
            assert read(source).to_numpy().tolist() == [["Łódź", 1.5, 50], ["7", 2, 60]]


@pytest.mark.parametrize("suffix", [".xls", ".xlsb", ".ods"])
def test_what_other_formats_do_not_show_is_doubted(path, suffix):
    rows = [["id", "load_t", "Slope (%)"], ["a", 1, 0.02], ["b", None, 3]]
    warnings = raw(in_older_format(path.with_suffix(suffix), rows)).warnings
    assert "row 3, column load_t:" in warnings["unseen_blanks"]
    assert "row 2, column Slope (%):" in warnings["unseen_percent"]
