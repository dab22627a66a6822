"""What differs on Windows, with `sys.platform` standing in for that system."""

import sys

import pytest

from coefficient_tables.inspection import shell_word


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        (r"C:\données\trips.csv", r"C:\données\trips.csv"),
        (r"my trips\May.csv", r'"my trips\May.csv"'),
        ("R&D.csv", '"R&D.csv"'),
        ("-1.csv", "./-1.csv"),
    ],
)
def test_a_suggested_command_quotes_a_path_as_windows_does(monkeypatch, name, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word(name) == typed


@pytest.mark.parametrize("program", ["emissions", "routing"])
def test_the_command_after_an_example_quotes_a_folder_with_a_space(run, program):
    result = run(program, "example", "my files")
    assert "'my files" in result.out + result.err


def test_a_library_that_cannot_be_loaded_is_not_blamed_on_the_workbook(run, monkeypatch):
    """On Windows, a missing DLL makes the import of a compiled library fail."""
    run("routing", "example", "day.xlsx", "--stops", 8)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    result = run("routing", "inspect", "day.xlsx")
    assert result.status == 2
    assert "day.xlsx: the library that reads a workbook cannot be loaded" in result.err
