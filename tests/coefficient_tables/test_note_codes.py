"""A cost table's notes keep their codes, and a note that was edited loses its own."""

import pandas as pd
import pytest

from coefficient_tables import cost_table_from_rows, read_cost_table, write_cost_table
from coefficient_tables.cost_table import statements
from coefficient_tables.errors import Note

ROWS = pd.DataFrame(
    [{"vehicle": "van", "speed_kmh": 60, "item": "energy", "per": "km", "value": 0.2, "unit": "EUR"}]
)
NOTES = ["A remark", Note("In 2025 euros", "price_year"), Note("A guess", "placeholder_price")]


def codes(table):
    return [getattr(note, "code", None) for note in statements(table, "notes")]


@pytest.mark.parametrize("name", ["table.csv", "table.nc"])
def test_a_stored_table_keeps_the_codes_of_its_notes(tmp_path, name):
    write_cost_table(cost_table_from_rows(ROWS, notes=NOTES), tmp_path / name)
    assert codes(read_cost_table(tmp_path / name)) == [None, "price_year", "placeholder_price"]


def test_an_edited_note_has_no_code(tmp_path):
    path = tmp_path / "table.csv"
    write_cost_table(cost_table_from_rows(ROWS, notes=NOTES), path)
    path.write_text(path.read_text().replace("# note: A remark\n", "").replace("2025 euros", "unknown euros"))
    assert codes(read_cost_table(path)) == [None, "placeholder_price"]
