"""Faults and warnings carry their cause and their column, wherever they travel."""

import copy
import io
import pickle

import pytest

from coefficient_tables import InputError, ResultWarning, read_cost_table
from coefficient_tables.errors import Note, warn
from coefficient_tables.files import Column, read_table
from coefficient_tables.settings import read_settings

HEADER = "vehicle,speed_kmh,item,per,value,unit\n"
NOTE = Note("the cell is blank", "blank_cell", "load_t")


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])
def test_a_copy_keeps_the_code_and_the_column(duplicate):
    [fault] = duplicate(InputError(NOTE)).faults
    for message in (duplicate(NOTE), fault, duplicate(ResultWarning(NOTE))):
        assert (str(message), message.code, message.column) == ("the cell is blank", "blank_cell", "load_t")


def test_a_warning_has_its_notes_code():
    with pytest.warns(ResultWarning) as caught:
        warn(NOTE, "plain text")
    assert [(w.message.code, w.message.column) for w in caught] == [("blank_cell", "load_t"), ("doubt", "")]


@pytest.mark.parametrize(
    ("rows", "code", "column"),
    [
        ("a,50,fuel,km,,EUR\n", "blank_cell", "value"),
        ("a,50,fuel,km,much,EUR\n", "not_a_number", "value"),
        ("a,-5,fuel,km,1,EUR\n", "out_of_range", "speed_kmh"),
        ("a,50,fuel,mile,1,EUR\n", "unknown_choice", "per"),
        ("a,50,fuel,km,1,USD\n", "other_currency", "unit"),
        ("a,50,fuel,km,1,EUR\nb,50,fuel,km,1,kg\n", "mixed_units", "unit"),
        ("a,50,fuel,km,1,EUR\na,50,fuel,km,2,EUR\n", "duplicate", "item"),
        ("a,50,fuel,km,1,EUR\na,,fuel,km,2,EUR\n", "duplicate", "item"),
        ("a,50,pay,hour,1,EUR\na,60,pay,hour,2,EUR\n", "varies_with_speed", "speed_kmh"),
        ("a,50,fuel,km,1,EUR\na,,pay,hour,2,EUR\na,,aid,hour,-3,EUR\n", "negative_hourly_cost", "value"),
        ("a,,fixed,route,1,EUR\n", "no_speed_level", "speed_kmh"),
        ("", "no_rows", ""),
    ],
)
def test_a_tables_fault_says_its_cause(rows, code, column):
    with pytest.raises(InputError) as caught:
        read_cost_table(io.StringIO(HEADER + rows))
    assert [(fault.code, fault.column) for fault in caught.value.faults] == [(code, column)]


def test_each_faulty_setting_is_named_in_one_error():
    with pytest.raises(InputError) as caught:
        read_settings(
            {"aera": "urban", "area": "moon", "strict": "yes", "detour_factor": 0, "files": {"x": "y"}}
        )
    assert [(fault.code, fault.column) for fault in caught.value.faults] == [
        ("unknown_setting", "aera"),
        ("unknown_choice", "area"),
        ("wrong_type", "strict"),
        ("out_of_range", "detour_factor"),
        ("unknown_table", "files"),
    ]


@pytest.mark.parametrize("kind", ["number", "count", "fraction", "hours", "time"])
@pytest.mark.parametrize("cell", ["1e999", float("inf")])
def test_an_endless_number_is_one_fault_with_no_warning_of_numpys(kind, cell):
    table = read_table({"x": [cell]}, [Column("x", kind)])
    assert [(fault.code, fault.column) for fault in table.faults.lines()] == [("not_a_number", "x")]
