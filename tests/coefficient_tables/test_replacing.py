"""A full disk, a signal or a read-only file leaves the old file and nothing else."""

import gc
import importlib
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import routing
from coefficient_tables import InputError
from coefficient_tables.display.console import Program
from coefficient_tables.files.netcdf import write_netcdf
from coefficient_tables.files.writing import check_outputs, table_writer, write_json, write_table
from emissions.auditing.example import write_example as write_audit_example
from emissions.cli import main as emissions_main

resource = pytest.importorskip("resource", reason="limits on a file's size are POSIX's")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
ROWS = pd.DataFrame({"km": np.random.default_rng(0).random(3000)})
WRITERS = {
    "csv": lambda path: write_table(path, ROWS),
    "parquet": lambda path: write_table(path, ROWS),
    "xlsx": lambda path: write_table(path, ROWS),
    "json": lambda path: write_json(path, ROWS["km"].tolist()),
    "nc": lambda path: write_netcdf(xr.Dataset({"km": ("row", ROWS["km"].to_numpy())}), path),
}


@contextmanager
def room_for(size):
    was = sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # or an import could leave half a .pyc
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = was


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(params=["nameless", "named"])
def folder(request, tmp_path, monkeypatch):
    """Also the temporary folder, on systems with and without nameless files."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    return tmp_path


@pytest.mark.parametrize("size", [0, 8192])
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_full_disk_leaves_the_old_file(folder, suffix, size):
    path = folder / f"out.{suffix}"
    path.write_text("old")
    with pytest.raises(InputError, match=rf"out\.{suffix}: cannot be written.*make room"), room_for(size):
        WRITERS[suffix](path)
    gc.collect(1)
    assert contents(folder) == {path.name: b"old"}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_disk_that_fills_at_the_last_bytes(folder, suffix):
    path = folder / f"out.{suffix}"
    write_table(path, ROWS.head(3))
    before = contents(folder)
    with pytest.raises(InputError, match="make room"), room_for(path.stat().st_size - 20):
        write_table(path, ROWS.head(3))
    assert contents(folder) == before


def test_a_full_disk_leaves_the_old_chart(capsys, tmp_path):
    path = tmp_path / "out.pdf"
    path.write_text("old")
    importlib.import_module("matplotlib.font_manager")  # which may write its cache
    with room_for(8192):
        status = emissions_main(["plot", "--segment", "18t", "--euro", "6", "--out", str(path)])
    assert (status, "make room" in capsys.readouterr().err) == (2, True)
    assert contents(tmp_path) == {path.name: b"old"}


@pytest.mark.parametrize("write", [routing.write_example, write_audit_example])
def test_a_full_disk_leaves_no_half_of_an_example(tmp_path, write):
    largest = max(map(len, contents(write(tmp_path / "whole")).values()))
    with pytest.raises(InputError, match="make room"), room_for(largest - 1):
        write(tmp_path / "half")
    assert not (tmp_path / "half").exists()


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_read_only_file_is_kept(tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="is read-only"):
        check_outputs([path])
    with pytest.raises(InputError, match="is read-only"):
        WRITERS[suffix](path)
    assert contents(tmp_path) == {path.name: b"old"}


def test_a_new_file_has_the_usual_mode_and_a_replaced_one_keeps_its_own(folder):
    (folder / "usual").touch()
    write_json(folder / "out.json", 1)
    assert (folder / "out.json").stat().st_mode == (folder / "usual").stat().st_mode
    (folder / "out.json").chmod(0o640)
    write_json(folder / "out.json", 2)
    assert (folder / "out.json").stat().st_mode & 0o777 == 0o640
    assert contents(folder) == {"usual": b"", "out.json": b"2\n"}


def test_a_file_that_cannot_be_linked_is_copied(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    write_json(tmp_path / "out.json", 1)
    assert contents(tmp_path) == {"out.json": b"1\n"}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_sigterm_ends_a_command_tidily_and_its_handler_is_restored(folder, capsys, suffix):
    path = folder / f"out.{suffix}"
    path.write_text("old")

    def write(_):
        with table_writer(path) as append:
            append(ROWS)
            assert callable(signal.getsignal(signal.SIGTERM))  # or the signal would end the tests
            signal.raise_signal(signal.SIGTERM)

    program = Program("program", "", "")
    program.command("write", write, "", "")
    assert program.run(["write"]) == 143
    assert capsys.readouterr().err == "Terminated.\n"
    assert contents(folder) == {path.name: b"old"}
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


KILLED = """
import signal, pandas
from coefficient_tables.files.writing import table_writer
with table_writer("out.csv") as csv, table_writer("out.parquet") as parquet:
    csv(pandas.DataFrame({"km": range(10_000)}))
    parquet(pandas.DataFrame({"km": range(10_000)}))
    signal.raise_signal(signal.SIGTERM)
"""


def test_sigterm_during_a_library_call_leaves_no_part_file(tmp_path):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_RDWR))
    except (AttributeError, OSError):
        pytest.skip("this file system has no nameless files")
    (tmp_path / "out.csv").write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path).returncode == -signal.SIGTERM
    assert contents(tmp_path) == {"out.csv": b"old"}
