"""Tables under their owners' headers, and the account of what was not read."""

import io
import re
import tomllib
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from coefficient_tables.errors import InputError, ResultWarning
from coefficient_tables.files import Column, Folder, read_table
from coefficient_tables.settings import read_settings

TRIPS = (
    Column("vehicle", "text", required=True),
    Column("distance_km", required=True),
    Column("load_t", rivals=("load_share",)),
    Column("load_share", "fraction", most=1),
    Column("speed_kmh"),
    Column("duration_h", "hours"),
    Column("idle_h", "hours"),
    Column("date", "date"),
    Column("start", "moment", tentative=True, aliases=("start_date", "start_time")),
    Column("end", "moment", tentative=True),
    Column("area", "text", choices=("rural", "urban")),
    Column("fuel_l"),
)


def read(text, settings=None, columns=TRIPS, name="trips", **options):
    """The table, the InputTables that read it, the notes and the warnings."""
    input_tables = read_settings(tomllib.loads(settings or "")).input_tables()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = input_tables.read(name, io.StringIO(text), columns, **options)
        table.faults.check()
        notes = input_tables.report()
    return table, input_tables, notes, [str(warning.message) for warning in caught]


def pasted(message):
    return message[re.search(r"^\[", message, re.MULTILINE).start() :]


def block_of_error(text, **options):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    assert caught.value.has("missing_column")
    return pasted(str(caught.value))


def test_mapped_headers_are_read_in_the_unit_that_the_settings_name():
    settings = '[columns.trips]\nvehicle = "Device"\ndistance_m = "dist"\nduration_ms = "D"\nfuel_ml = "F"'
    table, _, notes, said = read("Device,Dist,D,F\n007,1500,5400000,2500\n", settings)
    assert table.frame.to_dict("records") == [
        {"vehicle": "007", "distance_km": 1.5, "duration_h": 1.5, "fuel_l": 2.5}
    ]
    assert notes == said == []


def test_a_fault_names_the_users_own_header():
    with pytest.raises(InputError, match=r"row 2, column 'Dist' \(distance_km\): 'far' is not a number"):
        read("vehicle,Dist\nA,far\n", '[columns.trips]\ndistance_km = "Dist"')


def test_the_settings_win_over_our_own_name_and_that_column_is_then_named():
    table, input_tables, _, _ = read(
        "vehicle,distance_km,GPS\nA,1,2\n", '[columns.trips]\ndistance_km = "GPS"'
    )
    assert table.numbers("distance_km").tolist() == [2]
    assert input_tables.unread()["unread_columns"] == {"trips": ["distance_km"]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[columns.trips]\nfuel_l = "Litres"', "has no such column"),
        ('[columns.trips]\nfuel_gal = "x"', "fuel_gal is not a column"),
        ('[columns.trips]\nload_t = "x"\nload_kg = "x"', "load_t is given twice"),
        ('[columns.trip]\nload_t = "x"', "did you mean 'trips'"),
        (
            '[columns.trips]\nload_t = "x"\ndepot = "1"',
            "depot is a general setting, but is written inside this section",
        ),
        ("[defaults.trips]\nload_shar = 0.5", "did you mean 'load_share'"),
        ("[defaults.trips]\nload_share = 50", r"\[defaults.trips\], load_share: .50. is not between 0 and 1"),
        ('[defaults.trips]\narea = "town"', "'town' is not known"),
        ('encoding = "klingon"', "not a known encoding"),
    ],
)
def test_settings_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        read("vehicle,distance_km,x\nA,1,2\n", settings)


def test_a_unit_that_contradicts_the_header_is_warned_of():
    *_, said = read("vehicle,Dist (mi)\nA,1\n", '[columns.trips]\ndistance_km = "Dist (mi)"')
    assert len(said) == 1
    assert "names another unit" in said[0]


def test_a_default_fills_blank_cells_and_absent_columns_and_is_counted():
    text = "vehicle,distance_km,load_share,area\nA,1,,\nA,2,0.2,rural\nA,3,,\n"
    table, _, notes, _ = read(text, '[defaults.trips]\nload_kg = 4000\narea = "Urban"\nidle_h = "0:30"')
    np.testing.assert_array_equal(table.numbers("load_t"), [4, np.nan, 4])
    assert table.defaulted("load_t").tolist() == [True, False, True]
    assert table.texts("area") == ["urban", "rural", "urban"]
    assert table.numbers("idle_h").tolist() == [0.5] * 3
    assert "load_kg = 4000 in 2 rows" in notes[0]
    assert [note.code for note in notes] == ["default_used"] * 3


def test_a_default_does_not_hide_a_faulty_cell():
    with pytest.raises(InputError, match="'heavy' is not a number"):
        read("vehicle,distance_km,load_t\nA,1,heavy\n", "[defaults.trips]\nload_t = 4")


def test_unread_columns_are_named_once_until_the_pasted_block_settles_them():
    text = 'vehicle,distance_km,Fuel used (l),"Driver ""A"" 1",,Team\nA,100,40,Jo,x,1\n'
    table, input_tables, notes, said = read(text, accepted=[Column("team", "text")])
    assert input_tables.unread()["unread_columns"] == {"trips": ["Fuel used (l)", 'Driver "A" 1', "column_5"]}
    assert [note.code for note in notes] == ["unread"]
    assert len(said) == 1
    assert not table.has("fuel_l")

    table, _, notes, said = read(text, pasted(said[0]), accepted=[Column("team", "text")])
    assert table.numbers("fuel_l").tolist() == [40]
    assert notes == said == []


def test_the_block_repeats_what_the_settings_already_say():
    settings = '[columns.trips]\nvehicle = "X"\n[ignore]\ntrips = ["a"]\nfleet = ["b"]'
    *_, said = read("X,distance_km,a,c,Litres\nA,1,,,3\n", settings)
    assert tomllib.loads(pasted(said[0])) == {
        "columns": {"trips": {"vehicle": "X", "fuel_l": "Litres"}},
        "ignore": {"trips": ["a", "c"], "fleet": ["b"]},
    }


def test_a_column_of_ours_that_is_ignored_is_not_read():
    table, _, _, said = read("vehicle,distance_km,fuel_l\nA,1,n.k.\n", '[ignore]\ntrips = ["fuel_l"]')
    assert not table.has("fuel_l")
    assert said == []


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (
            "assetName,totalDistanceMeters,engineIdleDurationMs,maxSpeedKph,fuelCostEur",
            "A,1,1,1,1",
            {"vehicle": "assetName", "distance_m": "totalDistanceMeters", "idle_ms": "engineIdleDurationMs"},
        ),
        (
            "Fahrtenbuch\nKennzeichen;Gefahrene km;Fahrzeit;Verbrauch (l/100km);Verbrauch (Liter)",
            "A;5;0:55;30;17",
            {
                "vehicle": "Kennzeichen",
                "distance_km": "Gefahrene km",
                "duration_h": "Fahrzeit",
                "fuel_l": "Verbrauch (Liter)",
            },
        ),
        (
            "Véhicule;Distance parcourue (km);Poids (kg);Date de début",
            "A;5;400;13/03/2025 08:00",
            {
                "vehicle": "Véhicule",
                "distance_km": "Distance parcourue (km)",
                "load_kg": "Poids (kg)",
                "start": "Date de début",
            },
        ),
        (
            "Kenteken,Afstand,Rijtijd (min)",
            "A,5 km,4",
            {"vehicle": "Kenteken", "distance_km": "Afstand", "duration_min": "Rijtijd (min)"},
        ),
        (
            "Matrícula,Kilómetros,Fecha",
            "A,5,2025-03-01",
            {"vehicle": "Matrícula", "distance_km": "Kilómetros", "date": "Fecha"},
        ),
        ("Targa,Velocità media (km/h)", "A,5", {"vehicle": "Targa", "speed_kmh": "Velocità media (km/h)"}),
        ("Pojazd,Zużycie paliwa [l]", "A,5", {"vehicle": "Pojazd", "fuel_l": "Zużycie paliwa [l]"}),
    ],
)
def test_headers_are_guessed_in_the_main_languages(header, row, expected):
    assert tomllib.loads(block_of_error(f"{header}\n{row}\n")) == {"columns": {"trips": expected}}


@pytest.mark.parametrize(("header", "choice"), [("Distance", "distance_m"), ("Weight (ton)", "load_kg")])
def test_a_unit_is_never_guessed(header, choice):
    block = block_of_error(f"Truck,{header}\nA,98400\n")
    assert tomllib.loads(block) == {"columns": {"trips": {"vehicle": "Truck"}}}
    assert f'# {choice} = "{header}"' in block


def test_a_row_of_units_under_the_header_is_read():
    table, *_ = read("vehicle,Distance,Load,speed_kmh\n,[m],kg,km/h\nA,500,400,50\n")
    assert table.frame.to_dict("index") == {
        3: {"vehicle": "A", "distance_km": 0.5, "load_t": 0.4, "speed_kmh": 50}
    }


def test_a_row_of_units_that_contradicts_the_header_is_refused():
    with pytest.raises(InputError, match=r"distance_km \(m\)"):
        read("vehicle,distance_km\n,m\nA,500\n")


def test_a_start_that_names_a_place_is_kept_and_named():
    table, input_tables, _, _ = read("vehicle,distance_km,start\nA,1,Leeds\n")
    assert not table.has("start")
    assert table.frame["start"].tolist() == ["Leeds"]
    assert input_tables.unread()["unread_columns"]["trips"] == ["start"]


@pytest.mark.parametrize("header", ["start_date,start_time", "date,start"])
def test_a_date_and_a_clock_time_in_two_columns_make_one_start(header):
    table, _, _, said = read(f"vehicle,distance_km,{header}\nA,1,31.03.2025,06:05\n")
    assert table.frame["start"].tolist() == [pd.Timestamp("2025-03-31 06:05")]
    assert said == []


def test_choices_are_read_whatever_their_spaces_and_hyphens():
    column = Column("mode", "text", choices=("Urban Off Peak",))
    table = read_table({"mode": ["Urban Off-Peak", "urban_offpeak"]}, [column])
    assert table.texts("mode") == ["Urban Off Peak"] * 2


@pytest.mark.parametrize(("header", "cell"), [("kwh_per_mi", 1.609344), ("kWh/100km", 100)])
def test_energy_per_distance_is_converted_as_a_rate(header, cell):
    assert read_table({header: [cell]}, [Column("kwh_per_km")]).numbers("kwh_per_km") == pytest.approx([1])


def test_a_table_outside_any_input_tables_still_names_what_it_does_not_read():
    with pytest.warns(ResultWarning, match="Not read: column 'b'"):
        read_table({"a": [1], "b": [2]}, [Column("a")])


def test_a_folders_other_files_are_named_until_ignored(tmp_path):
    for name in ("orders.csv", "durations.csv", "notes.txt", ".DS_Store", "~$orders.xlsx"):
        (tmp_path / name).write_text("id\n1\n")
    with pytest.raises(InputError, match=r'(?s)\[files\].*stops = "orders.csv"'):
        Folder(tmp_path).require("stops")
    settings = read_settings({"files": {"stops": "orders.csv"}, "ignore": {"files": "*.TXT"}})
    folder = Folder(tmp_path, settings)
    input_tables = settings.input_tables()
    input_tables.folder(folder)
    input_tables.read("stops", folder.require("stops"), [Column("id", "text")])
    assert input_tables.unread()["unread_files"] == ["durations.csv"]


def test_sheets_are_read_as_one_table_each_without_its_total_and_the_rest_are_named(tmp_path):
    book = openpyxl.Workbook()
    for title, km in (("January", 10), ("February", 20), ("March", 40)):
        sheet = book.create_sheet(title)
        for row in (["vehicle", "distance_km"], ["A", km], ["B", km], ["Total", 2 * km]):
            sheet.append(row)
    book.save(tmp_path / "trips.xlsx")
    input_tables = read_settings({"sheets": {"trips": ["January", "February"]}}).input_tables()
    parts = list(input_tables.stream("trips", tmp_path / "trips.xlsx", TRIPS))
    with pytest.warns(ResultWarning, match="row of totals"):
        input_tables.report(unread=False)
    assert sum(part.numbers("distance_km").sum() for part in parts) == 60
    assert input_tables.unread()["unread_sheets"] == ["March"]


def test_a_long_list_of_distances_is_read_under_its_own_headers():
    text = "Von;Nach;Meter;Zeit\na;b;1500;4\nb;a;2500;5\n"
    column = Column("distance_km", required=True)
    with pytest.raises(InputError) as caught:
        read_settings(None).input_tables().matrix("distances", io.StringIO(text), ["a", "b"], column)
    input_tables = read_settings(tomllib.loads(pasted(str(caught.value)))).input_tables()
    km = input_tables.matrix("distances", io.StringIO(text), ["a", "b"], column)
    assert (km[0, 1], km[1, 0]) == (1.5, 2.5)
    assert input_tables.unread()["unread_columns"] == {"distances": ["Zeit"]}


def test_a_sheet_of_settings_takes_nested_names(tmp_path):
    path = tmp_path / "settings.csv"
    path.write_text("setting,value\ncolumns.stops.id,1e3\ndepot,10.0\ndefaults.fleet.capacity_t,25\n")
    settings = read_settings(path)
    assert settings.layout("stops").columns == {"id": "1e3"}
    assert settings.layout("fleet").defaults == {"capacity_t": 25}
    assert settings.depot == "10.0"


def test_numpy_numbers_are_settings():
    settings = read_settings({"price_year": np.int64(2020), "speeds_kmh": np.array([50, 60])})
    assert (settings.price_year, settings.speeds_kmh) == (2020, (50, 60))


def test_a_square_may_have_its_ids_last_and_spaced_otherwise():
    text = "a 1,b,id\n0,5,A\u00a01\n7,0,b\n"
    km = (
        read_settings(None)
        .input_tables()
        .matrix("distances", io.StringIO(text), ["a 1", "b"], Column("distance_km"))
    )
    assert km.tolist() == [[0, 5], [7, 0]]
