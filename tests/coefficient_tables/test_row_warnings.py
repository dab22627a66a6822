"""A warning about many rows leads with those that move the result most."""

import numpy as np
import pandas as pd
import pytest

from coefficient_tables.files import Faults


def _note(litres, size):
    faults = Faults("fills.csv")
    cells = pd.Series(litres, range(2, len(litres) + 2), name="fuel_l", dtype=float)
    for start in range(0, len(cells), size):
        block = cells.iloc[start : start + size]
        faults.add_warning(block, np.ones(len(block), bool), "{} is odd", "odd", weights=block)
    [note] = faults.warnings()
    return note


@pytest.mark.parametrize("size", [1, 2, 100])
def test_the_heaviest_rows_lead_whatever_the_size_of_a_block(size):
    assert _note([5, 70, 1, -900, 80], size) == (
        "fills.csv, row 5 (-900), row 6 (80), row 3 (70) and rows 2, 4, column fuel_l: -900 is odd."
    )


def test_many_lighter_rows_are_counted():
    assert "row 21 (20), row 20 (19), row 19 (18) and 17 more rows," in _note(range(1, 21), 7)
