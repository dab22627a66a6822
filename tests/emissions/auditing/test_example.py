import json
import shlex

import pandas as pd
import pytest

import emissions
from coefficient_tables.files.writing import write_text


def test_the_command_that_the_example_prints_runs_with_no_warning(run):
    command = shlex.split(run("emissions", "example", "my haulier").err.splitlines()[-1])
    audited = run(*command, "--json", "-")
    assert (audited.status, audited.err) == (0, "")
    result = json.loads(audited.out)
    assert result["distance_km"] == pytest.approx(pd.read_csv("my haulier/trips.csv")["Dist"].sum() / 1000)
    assert result["costs_eur"]["driver"] == pytest.approx(21 * (230 + 200 + 190))  # March's working days


def test_the_example_is_the_same_each_time_and_overwrites_nothing(tmp_path):
    first, second = (emissions.write_example(tmp_path / name) / "trips.csv" for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    first.write_text("mine")
    with pytest.raises(emissions.InputError, match="would be overwritten"):
        emissions.write_example(first.parent)
    assert first.read_text() == "mine"


def test_an_example_that_cannot_be_finished_leaves_nothing(tmp_path, monkeypatch):
    def fail_at_the_trips(path, text):
        if path.name == "trips.csv":
            raise emissions.InputError("the disk is full")
        write_text(path, text)

    monkeypatch.setattr("coefficient_tables.files.writing.write_text", fail_at_the_trips)
    with pytest.raises(emissions.InputError):
        emissions.write_example(tmp_path / "haulier")
    assert not list(tmp_path.iterdir())
