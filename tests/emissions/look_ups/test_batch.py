"""Tables of look-ups with gaps, bad rows, and headers of their own."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emissions import InputError, ResultWarning, factors, find_vehicle, lookup, ureg

CO2 = factors(find_vehicle("40t", "VI"), 54 * ureg("km/h")).co2.m


def rows(**columns):
    usual = {"segment": "40t", "euro": "VI", "speed_kmh": 54.0}
    return pd.DataFrame(usual | columns, ["a", "b", "c"])


def test_bad_rows_are_skipped_only_when_asked():
    bad = rows(segment=["tractor", "18t", "40t"], speed_kmh=[54, -1, 54])
    with pytest.raises(InputError, match="tractor"):
        lookup(bad)
    with pytest.warns(ResultWarning, match=r"(?s)Skipped 2 rows of 3.*speed_kmh.*tractor"):
        result = lookup(bad, skip_bad_rows=True)
    assert result["co2_g_per_km"].to_dict() == pytest.approx({"c": CO2})
    assert not any("Rigid" in note for note in result.attrs["notes"])


def test_a_table_of_bad_rows_alone_is_refused():
    with pytest.raises(InputError, match="negative"):
        lookup(rows(speed_kmh=-1), skip_bad_rows=True)


def test_a_blank_speed_gives_blank_factors_when_asked():
    gaps = rows(speed_kmh=[np.nan, 54, 120])
    with pytest.raises(InputError, match="blank"):
        lookup(gaps)
    with pytest.warns(ResultWarning) as caught:
        result = lookup(gaps, missing="nan")
    blank, clamped = (str(warning.message) for warning in caught)
    assert "row 1" in blank
    assert "row 3" in clamped
    assert result["co2_g_per_km"].tolist()[:2] == pytest.approx([np.nan, CO2], nan_ok=True)
    assert result["flags"].tolist() == ["", "", "speed_clamped"]


def test_an_empty_frame_gives_the_columns_and_no_rows():
    result = lookup(rows().iloc[:0], pollutants="all")
    assert result.empty
    assert list(result) == list(lookup(rows(), pollutants="all"))
    assert lookup({"segment": [], "speed_kmh": []}).empty


def test_an_option_is_laid_over_the_settings():
    settings = {"edition": "2009", "strict": True}
    fast = rows(euro="IV", speed_kmh=120)
    with pytest.raises(InputError, match="strict"):
        lookup(fast, settings=settings)
    with pytest.warns(ResultWarning):
        assert lookup(fast, settings=settings, strict=False).attrs["edition"] == "2009"
    assert lookup(rows(), settings=settings, edition=2019).attrs["edition"] == "2019"


def test_the_command_skips_bad_rows(run):
    Path("rows.csv").write_text("segment,euro,speed_kmh\n40t,VI,fast\n40t,VI,54\n")
    result = run("emissions", "lookup", "--batch", "rows.csv", "--skip-bad-rows")
    assert pd.read_csv(io.StringIO(result.out))["co2_g_per_km"].tolist() == pytest.approx([CO2], rel=1e-5)
    assert result.err.count("rows.csv, row 2") == 1
    written = json.loads(
        run("emissions", "lookup", "--batch", "rows.csv", "--skip-bad-rows", "--json", "-").out
    )
    assert [row["row"] for row in written["rows"]] == [3]


def test_an_export_is_read_by_its_own_headers(run):
    Path("rows.csv").write_text("Truck,GVW,Pace,Note\n007,40t,15,wet\n")
    Path("settings.toml").write_text(
        '[columns.lookups]\nsegment = "GVW"\nspeed_ms = "Pace"\n'
        '[defaults.lookups]\neuro = "VI"\n[ignore]\nlookups = ["Truck"]\n'
    )
    result = run("emissions", "lookup", "--batch", "rows.csv", "--settings", "settings.toml", "--json", "-")
    written = json.loads(result.out)
    assert written["unread_columns"] == {"lookups": ["Note"]}
    assert result.err.count("'Note'") == 1
    [row] = written["rows"]
    assert row["Truck"] == "007"
    assert row["co2_g_per_km"] == pytest.approx(CO2)


@pytest.mark.filterwarnings("error::emissions.ResultWarning")
def test_our_own_columns_count_as_read():
    result = rows()
    for _ in range(3):
        result = lookup(result, pollutants=["all", "wear_pm10", "wtt_co2e"])
    assert result.attrs["unread_columns"] == {"lookups": []}
    assert result.columns.is_unique
    assert result["given_co2_g_per_km"].tolist() == pytest.approx([CO2] * 3)
