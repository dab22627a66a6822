"""`inspect`, from an unknown file to settings that run, and the advice that shares its guesses."""

import json
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables import inspection
from coefficient_tables.errors import InputError
from coefficient_tables.files import Column
from coefficient_tables.settings import read_settings

KM = [120, 340, 75, 410, 260, 180]
ORDERS = """Order,Latitude,Longitude,Weight (kg),From,To,Delivery date,Remarks
DEPOT,50.85,4.35,0,06:00,18:00,2025-03-03,
A-1,50.88,4.70,1200,08:00,11:00,2025-03-03,side door
A-2,51.03,4.48,2100,09:30,15:00,2025-03-04,
"""


def settings_for(columns, **options):
    text = emissions.inspect(columns, **options).settings
    return tomllib.loads(text), text


def live(columns):
    return settings_for(columns, as_="trips")[0].get("columns", {}).get("trips", {})


def read(columns, ours, settings):
    """The table, and the warnings of its run."""
    input_tables = read_settings(settings).input_tables()
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = input_tables.read("trips", columns, ours)
        input_tables.report()
    return table, "\n".join(str(warning.message) for warning in caught)


def test_a_product_of_a_quantity_and_a_price_is_money_whatever_its_header():
    card = {"Product": "Diesel", "Qty": [100, 80, 50], "Price (€/l)": 1.5, "Fuel": [150, 120, 75]}
    found = emissions.inspect(pd.DataFrame(card)).columns.set_index("header")
    assert found["read_as"].tolist() == ["fuel", "fuel_l", "", ""]
    assert found.loc["Fuel", "why"] == "money: it is 'Qty' times 'Price (€/l)'"
    assert found.loc["Fuel", "sum"] == 345


def test_readings_that_rise_within_each_vehicle_are_an_odometer():
    readings = [50_000, 310_000, 50_400, 310_700, 50_900, 311_200]
    assert live({"Truck": list("ABABAB"), "Km": readings}) == {"vehicle": "Truck", "odometer_km": "Km"}
    assert live({"Truck": list("ABABAB"), "Km": KM}) == {"vehicle": "Truck", "distance_km": "Km"}


@pytest.mark.parametrize(("per_km", "expected"), [(0.3, {"fuel_l": "Fuel used"}), (0.08, {})])
def test_only_a_trucks_consumption_shows_litres(per_km, expected):
    columns = {"distance_km": KM, "Fuel used": [km * per_km for km in KM]}
    assert live(columns) == {"distance_km": "distance_km", **expected}


def test_the_start_and_the_end_show_the_unit_of_a_duration():
    starts = ["2025-03-03 06:00"] * 3
    ends = ["2025-03-03 07:00", "2025-03-03 08:30", "2025-03-03 06:45"]
    assert live({"Start": starts, "End": ends, "Duration": [3500, 8800, 2700]})["duration_s"] == "Duration"


def test_a_slow_round_is_not_taken_to_be_in_miles():
    assert live({"duration_h": [10, 9, 11], "Distance": [40, 35, 42]}) == {"duration_h": "duration_h"}


def test_equally_likely_columns_are_all_listed_with_their_sums():
    settings, text = settings_for({"GPS distance (km)": [100, 200], "Route distance (km)": [90, 160]})
    assert settings["columns"] == {"trips": {}}
    assert "sum 300" in text
    assert "sum 250" in text
    assert text.count("# distance_km = ") == 2


@pytest.mark.parametrize(
    ("header", "cells", "never"),
    [
        ("Total Fuel Cost", [232.5, 180], "fuel_"),
        ("Fuel economy (mpg)", [6.5, 7.1], "fuel_"),
        ("Fuel (l/h)", [21, 19], "fuel_"),
        ("Fuel Economy", [6.5, 7.1], "fuel_"),
        ("Transaction Time", ["07:30:00", "08:15:00"], "duration_"),
        ("Time", ["07:30:00", "14:15:00"], "duration_"),
        ("Fahrt Uhrzeit", ["01:30", "02:15"], "duration_"),
        ("Coasting distance (km)", [12, 30], "distance_"),
        ("Odometer (km)", [120_000, 120_450], "distance_"),
        ("Total weight (t)", [24, 15], "load_t"),
        ("Tare weight (kg)", [14_000, 14_200], "load_kg"),
    ],
)
def test_a_column_is_not_offered_as_something_else_nor_for_ignore(header, cells, never):
    _, text = settings_for({"vehicle": ["A", "A"], header: cells}, as_="trips")
    lines = [line.removeprefix("# ") for line in text.splitlines() if header in line]
    assert not [line for line in lines if line.startswith((never, "trips ="))]


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("trips", {"Plate": ["A"], "Litres": [80], "Date": ["2025-03-03"]}),
        ("fleet", {"Plate": ["A"], "Euro class": ["VI"], "Payload (t)": [9], "GVW": ["18 t"]}),
        ("shipments", {"Consignment no": ["S1"], "Weight (kg)": [300], "Distance (km)": [120]}),
        ("links", {"Link ID": ["L1"], "Length (km)": [1.2], "Speed (km/h)": [50]}),
    ],
)
def test_the_table_is_told_from_its_columns(table, columns):
    found = emissions.inspect(columns)
    assert list(found.tables.values()) == [table]
    assert f"The columns fit {table} best" in repr(found)


def test_the_settings_offer_what_the_file_cannot_show(run):
    Path("card.csv").write_text(
        "Date;Plate;Product;Litres;Status\n"
        "01/02/2025;A;Diesel Premium;1,234;Posted\n"
        "02/02/2025;A;Diesel Exhaust Fluid;2,345;Posted\n"
        "03/02/2025;A;Car wash;1,000;Void\n"
    )
    settings, text = settings_for("card.csv")
    assert settings["values"]["trips"]["fuel"] == {
        "Diesel Premium": "diesel",
        "Diesel Exhaust Fluid": "AdBlue",
    }
    for line in ('decimal_mark = ","', 'date_order = "dmy"', 'Status = ["Posted"]', '"Car wash" = "?"'):
        assert f"\n# {line}\n" in text
    assert text.endswith("# Next: emissions audit card.csv --settings settings.toml\n")
    read_settings(settings)


def test_an_export_is_audited_after_one_edit(run):
    Path("trips.csv").write_text("Truck,Miles driven,Fuel (US gal),Driver\nA,100,15,Ann\nA,200,35,Bo\n")
    assert run("emissions", "inspect", "trips.csv", "--out", "s.toml").status == 0
    text = Path("s.toml").read_text()
    for name in ("segment", "euro", "capacity_t", "load_share"):
        text = text.replace(f"# {name} =", f"{name} =")
    Path("s.toml").write_text(text)
    done = run("emissions", "audit", "trips.csv", "--settings", "s.toml", "--json", "-")
    result = json.loads(done.out)
    assert result["distance_km"] == pytest.approx(300 * 1.609344)
    assert result["emissions"]["fuel_l"] == pytest.approx(50 * 3.785411784)
    assert "Not read" not in done.err


def test_an_order_list_is_read_after_one_edit(run):
    Path("day").mkdir()
    Path("day/orders.csv").write_text(ORDERS)
    done = run("routing", "inspect", "day", "--out", "day/settings.toml")
    assert "routing plan day --settings day/settings.toml" in done.out
    text = Path("day/settings.toml").read_text()
    assert '# "Delivery date" = ["2025-03-03"]' in text
    for name in ("segment", "euro", "capacity_t"):
        text = text.replace(f"# {name} =", f"{name} =")
    Path("day/settings.toml").write_text(text)
    stops = routing.read_problem("day", emissions.cost_table("day")).stops
    assert [stop[:5] for stop in stops[:2]] == [("DEPOT", "depot", 0, 6, 18), ("A-1", "delivery", 1.2, 8, 11)]

    again = run("routing", "inspect", "day", "--out", "day/settings.toml")
    assert (again.status, Path("day/settings.toml").read_text()) == (2, text)
    assert tomllib.loads(routing.inspect("day").settings) == tomllib.loads(text)


@pytest.mark.parametrize(("header", "units"), [("WEIGHT", ""), ("Weight", "-,kg\n")])
def test_a_column_that_the_settings_name_loosely_is_shown_as_read(tmp_path, header, units):
    (tmp_path / "stops.csv").write_text(f"id,{header}\n{units}A,300\nB,200\n")
    (tmp_path / "settings.toml").write_text('[columns.stops]\nload_kg = "Weight"\n')
    found = routing.inspect(tmp_path)
    assert found.columns["read_as"].tolist() == ["id", "load_kg"]
    assert tomllib.loads(found.settings)["columns"]["stops"] == {"load_kg": "Weight", "id": "id"}


def test_a_workbooks_settings_are_used_whatever_the_case_of_its_suffix(tmp_path):
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        pd.DataFrame({"id": ["A", "B"], "Xyz": [300, 200]}).to_excel(book, sheet_name="stops", index=False)
        settings = pd.DataFrame({"setting": ["columns.stops.load_kg"], "value": ["Xyz"]})
        settings.to_excel(book, sheet_name="settings", index=False)
    path = (tmp_path / "day.xlsx").rename(tmp_path / "DAY.XLSX")
    assert routing.inspect(path).columns["read_as"].tolist() == ["id", "load_kg"]


def test_half_a_window_is_not_live(tmp_path):
    (tmp_path / "stops.csv").write_text("id,Xyz,Latest\nA,08:00,11:00\nB,09:00,15:00\n")
    text = routing.inspect(tmp_path).settings
    assert tomllib.loads(text)["columns"]["stops"] == {"id": "id"}
    assert '# earliest_h = "Xyz"' in text
    assert '# latest_h = "Latest"' in text


def test_a_spreadsheets_serial_dates_are_dates():
    assert live({"Trip date": [45719, 45720]}) == {"date": "Trip date"}


def test_a_column_with_a_faulty_cell_is_still_a_candidate():
    _, text = settings_for({"Strecke (km)": ["12", "#DIV/0!", "30"]})
    assert '# distance_km = "Strecke (km)"' in text


def test_subtotals_are_left_out_of_the_sums(tmp_path):
    (tmp_path / "t.csv").write_text("Truck;Litres\nA;10,5\nA;20\nA Total;30,5\nB;5\nB Total;5\nTotal;35,5\n")
    found = emissions.inspect(tmp_path / "t.csv")
    assert found.columns["sum"][1] == 35.5
    assert "without 3 rows of totals" in repr(found)


def test_times_of_arrival_and_departure_are_no_window(tmp_path):
    (tmp_path / "stops.csv").write_text("id,Arrival,Departure\nA,08:00,08:20\nB,09:00,09:15\n")
    assert tomllib.loads(routing.inspect(tmp_path).settings)["columns"]["stops"] == {"id": "id"}


def test_an_encoding_reads_the_headers_and_is_written_down(tmp_path):
    (tmp_path / "t.csv").write_text("Pojazd;Zużycie paliwa [l]\nA;40\n", encoding="windows-1250")
    settings, _ = settings_for(tmp_path / "t.csv", encoding="windows-1250")
    assert settings["encoding"] == "windows-1250"
    assert settings["columns"]["trips"]["fuel_l"] == "Zużycie paliwa [l]"


def test_the_input_is_never_overwritten(run):
    Path("trips.csv").write_text("a,b\n1,2\n")
    assert run("emissions", "inspect", "trips.csv", "--out", "trips.csv").status == 2
    assert Path("trips.csv").read_text() == "a,b\n1,2\n"
    assert run("emissions", "inspect", "trips.csv", "--out", "s.toml").status == 0


def test_users_text_stays_inside_strings_and_comments():
    text = 'x"\n\r\x7f\x1b\u2028\\\narea = "urban"\n#'
    columns = {
        f"Distance {text}": [1, 2],
        f"Status {text}": [text, "b"],
        "Product": ["Diesel", text],
        text: ["a", "b"],
    }
    frame = pd.DataFrame(columns)
    frame.attrs["place"] = text
    found = emissions.inspect(frame)
    assert set(tomllib.loads(found.settings)) <= {"columns", "keep", "values", "defaults", "ignore"}
    assert all(line.isprintable() for line in (found.settings + repr(found)).split("\n"))


def test_a_long_file_is_judged_by_its_first_rows_and_says_so(monkeypatch):
    monkeypatch.setattr(inspection, "MOST_ROWS", 4)
    found = emissions.inspect({"Distance (km)": KM})
    assert found.columns["sum"].tolist() == [945]
    assert "its first 4 rows" in repr(found)


@pytest.mark.parametrize("key", ["fuel_mpg", "fuel_l_per_h", "distance_nmi", "load_short_tons"])
def test_a_key_in_a_unit_that_we_lack_is_refused_with_no_nearest_name(key):
    ours = [Column("fuel_l"), Column("distance_km"), Column("load_t")]
    with pytest.raises(InputError, match="we do not read that unit") as refusal:
        read({"x": [1]}, ours, {"columns": {"trips": {key: "x"}}})
    assert "did you mean" not in str(refusal.value)


def test_any_other_key_is_named_unless_the_run_uses_it():
    settings = {"columns": {"trips": {"fuel_card": "Card", "depot_name": "Gone"}}}
    _, said = read({"fuel_l": [1], "Card": ["a"]}, [Column("fuel_l")], settings)
    assert "'Card' (the settings call it fuel_card, which this run does not read)" in said
    assert "depot_name is not a known column" in said
    assert "[ignore]" not in said
    _, said = read({"fuel_l": [1], "Card": ["a"]}, [Column("fuel_l"), Column("fuel_card", "text")], settings)
    assert "Card" not in said


@pytest.mark.parametrize("header", ["Tomgang / stilstandstid [hh:mm:ss]", "Stand (Std:Min)", "Idle (h:mm)"])
def test_the_format_of_a_time_is_no_other_unit(header):
    table, said = read(
        {header: ["0:30"]}, [Column("idle_h", "hours")], {"columns": {"trips": {"idle_h": header}}}
    )
    assert (table.numbers("idle_h").tolist(), said) == ([0.5], "")


@pytest.mark.parametrize(
    ("columns", "unread"),
    [
        ({"fuel_l": [40], "fuel_us_gal": [10]}, "fuel_us_gal"),
        ({"fuel_us_gal": ["full"]}, "fuel_us_gal"),
        ({"fuel_used_gal": [10]}, "fuel_used_gal"),
        ({"capacity_l": [600]}, "capacity_l"),
    ],
)
def test_a_file_with_a_header_in_a_later_unit_still_runs(columns, unread):
    _, said = read(columns, [Column("fuel_l"), Column("capacity_m3", lenient=True)], None)
    assert said.startswith(f"Not read: column '{unread}'")
    assert f"\n{unread} =" not in said


def test_a_card_with_several_units_is_read_one_unit_at_a_time():
    card = {"Product": ["Diesel", "Diesel", "LNG"], "Quantity": [100, 80, 50], "UoM": ["l", "l", "kg"]}
    text = emissions.inspect(card).settings
    assert "UoM" not in tomllib.loads(text).get("ignore", {}).get("trips", [])
    chosen = tomllib.loads(text.replace("# fuel_l =", "fuel_l =").replace("# UoM =", "UoM ="))
    assert emissions.audit(card, settings=chosen).emissions["fuel_l"] == pytest.approx(180)


def test_the_quantity_on_a_card_of_gas_is_offered_in_kg():
    card = {"Product": ["LNG", "LNG", "Bio-LNG"], "Quantity": [150, 160, 140], "UoM": "kg"}
    chosen = tomllib.loads(emissions.inspect(card).settings.replace("# fuel_kg =", "fuel_kg ="))
    assert emissions.audit(card, settings=chosen).emissions["fuel_kg"] == pytest.approx(450)
    assert "fuel_kg" not in emissions.inspect(card | {"Product": "Diesel", "UoM": "l"}).settings


@pytest.mark.parametrize("header", ["Total fuel used (l)", "Energy (kWh)"])
def test_a_running_total_is_never_taken_for_each_rows_amount(header):
    log = {"Vehicle": "A", "Distance (km)": KM, header: [3000, 3100, 3125, 3250, 3330, 3385]}
    assert header not in live(log).values()
    assert "running total" in settings_for(log)[1]


def test_a_shippers_types_of_truck_are_offered_as_classes():
    orders = {"Weight (t)": [2, 3], "Distance (km)": [200, 200], "Truck type": "Artic"}
    text = emissions.inspect(orders, as_="shipments").settings.replace("# truck_class =", "truck_class =")
    result = emissions.footprint(orders, tomllib.loads(text))
    assert result.emissions["co2e_wtw_kg"] == pytest.approx(97.49)  # DESNZ's 97.49 g for 1,000 tonne-km
