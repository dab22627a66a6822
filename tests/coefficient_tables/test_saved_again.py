"""The same tables, saved in other ways, give the commands the same results."""

import io
import json
import os
import subprocess
import sys
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

import emissions
from coefficient_tables import InputError

from .test_workbooks import by_openpyxl, by_xlsxwriter, saved_by_libreoffice

FLEET = {"id": ["A"], "capacity_t": [25], "segment": ["40t"], "euro": ["VI"]}
HEADER = ["vehicle", "distance_km", "load_t", "speed_kmh", "customer"]
ROWS = [["A", 100.5, 12, 70, "Łódź"], ["A", 80, 10, 70, "Świdnica"]]
TRIPS = pd.DataFrame(ROWS, columns=HEADER)
TONNE_KM = 100.5 * 12 + 80 * 10


@pytest.fixture
def audit(run, tmp_path):
    pd.DataFrame(FLEET).to_csv(tmp_path / "fleet.csv", index=False)

    def command(trips, *flags, settings=""):
        (tmp_path / "settings.toml").write_text(settings, encoding="utf-8")
        options = ["--fleet", "fleet.csv", "--settings", "settings.toml", "--by", "customer", "--json", "-"]
        done = run("emissions", "audit", trips, *options, *flags)
        done.result = json.loads(done.out) if done.status == 0 else None
        return done

    return command


def test_formulas_that_were_never_calculated_are_refused_until_they_are(audit, tmp_path):
    rows = [HEADER, ["A", 100.5, "=15*0.8", 70, "Łódź"], ROWS[1]]
    refused = audit(by_xlsxwriter(tmp_path / "zeros.xlsx", rows))
    assert refused.status == 2
    assert "row 2, column load_t: the formula '=15*0.8' has no value" in refused.err
    saved = saved_by_libreoffice(by_openpyxl(tmp_path / "trips.xlsx", {"t": rows}))
    assert audit(saved).result["tonne_km"] == TONNE_KM


def test_a_sheet_for_each_month(audit, tmp_path):
    sheets = {"Cover": [["Trips"]], "January": [HEADER, ROWS[0]], "February": [HEADER, ROWS[1]]}
    path = by_openpyxl(tmp_path / "trips.xlsx", sheets)
    first = audit(path)
    assert first.result["unread_sheets"] == ["Cover", "February"]
    assert '[sheets]\ntrips = ["January", "February"]' in first.err
    assert '[ignore]\nsheets = ["Cover"]' in first.err
    both = audit(path, settings='[sheets]\ntrips = ["January", "February"]\n[ignore]\nsheets = ["Cover"]')
    assert both.result["tonne_km"] == TONNE_KM
    assert "Not read" not in both.err


def test_an_error_in_one_sheet_names_the_others(audit, tmp_path):
    sheets = {"Summary": [["vehicle", "n", "sum"], ["A", 2, 5]], "Data": [["a", "b", "c"], [1, 2, 3]]}
    refused = audit(by_openpyxl(tmp_path / "trips.xlsx", sheets))
    assert refused.status == 2
    assert "'Data'" in refused.err


def test_the_warning_about_an_encoding_leads_to_the_right_letters(audit, tmp_path):
    TRIPS.to_csv(tmp_path / "trips.csv", sep=";", decimal=",", encoding="cp1250", index=False)
    assert 'encoding = "windows-1250"' in audit("trips.csv").err
    named = audit("trips.csv", settings='encoding = "windows-1250"')
    assert "UTF-8" not in named.err
    assert {group["customer"] for group in named.result["groups"]} == {"Łódź", "Świdnica"}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_warehouses_parquet_parts(audit, tmp_path, suffix):
    trips = TRIPS.assign(
        load_t=[Decimal("12.000"), Decimal("10.000")],
        seen=pd.Timestamp("2025-03-31 08:30+02:00"),
        tags=[["cold"], []],
        key=[b"\xff", b"\x00"],
    )
    trips.to_parquet(tmp_path / "trips", partition_cols=["vehicle"])
    assert audit("trips", "--out", f"legs.{suffix}").result["tonne_km"] == TONNE_KM
    assert (tmp_path / f"legs.{suffix}").is_file()


@pytest.mark.parametrize(
    "trips",
    [
        TRIPS.to_dict("list"),
        TRIPS.to_dict("records"),
        TRIPS.set_index("vehicle"),
        io.StringIO(TRIPS.to_csv(index=False)),
    ],
)
def test_tables_in_python(trips):
    result = emissions.audit(trips, FLEET, by="customer")
    assert result.to_dict()["tonne_km"] == TONNE_KM
    assert result.legs()["customer"].tolist() == ["Łódź", "Świdnica"]


def test_a_pipe_can_be_read_only_once():
    reading, writing = os.pipe()
    os.write(writing, TRIPS.to_csv(index=False).encode())
    os.close(writing)
    with open(reading, "rb") as pipe:
        result = emissions.audit(pipe, FLEET, by="customer")
    assert result.legs()["distance_km"].tolist() == [100.5, 80]


def test_an_audits_error_gives_the_index_label():
    with pytest.raises(InputError, match=r"row 2 \(index 'late'\)"):
        emissions.audit(TRIPS.assign(vehicle=["A", "B"]).set_axis(["early", "late"]), FLEET)


def test_rows_on_a_legacy_console_keep_their_letters(tmp_path):
    (tmp_path / "rows.csv").write_text("segment,euro,speed_kmh,town\n40t,VI,70,Łódź\n", encoding="utf-8")
    command = [sys.executable, "-m", "emissions", "lookup", "--batch", tmp_path / "rows.csv", "--out", "-"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert "Łódź" in done.stdout.decode()


def test_a_problem_in_a_workbook_keeps_its_merged_windows(run, tmp_path):
    """Each stop is an hour from the depot and from the other, so by 1:30 a truck reaches only one."""
    sheets = {
        "stops": [
            ["id", "kind", "load_t", "latest_h"],
            ["depot", "depot", 0, None],
            ["a", "delivery", 1, 1.5],
            ["b", "delivery", 1, None],
        ],
        "fleet": [["id", "count", "capacity_t", "segment", "euro"], ["A", 2, 25, "40t", "VI"]],
        "distances": [["id", "depot", "a", "b"], ["depot", 0, 60, 60], ["a", 60, 0, 60], ["b", 60, 60, 0]],
        "settings": [["setting", "value"], ["speeds_kmh", "[60]"]],
    }
    path = by_openpyxl(tmp_path / "day.xlsx", sheets)
    assert len(json.loads(run("routing", "plan", path, "--json", "-").out)["routes"]) == 1
    book = openpyxl.load_workbook(path)
    book["stops"].merge_cells("D3:D4")
    book.save(path)
    done = run("routing", "plan", path, "--json", "-")
    assert len(json.loads(done.out)["routes"]) == 2
    assert "merged" in done.err
