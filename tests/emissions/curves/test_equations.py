"""Each form of curve, by hand and against a sample of the guidebook's own check values."""

from math import e, log
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emissions import factors, find_vehicle, ureg
from emissions.curves.edition import KEY
from emissions.curves.equations import evaluate

CHECK_VALUES = pd.read_csv(Path(__file__).with_name("check_values.csv"), comment="#", keep_default_na=False)
BY_HAND = {  # at V = 2, with a to g = 3, 5, 4, 7, 6, 8, 9
    0: 3 * 25 * 16,
    1: 3 * 32 + 4 * 128,
    2: 13**-0.25,
    3: 13 - (1 - e**-14) / 7,
    4: 6 + 3 * e**-10 + 4 * e**-14,
    5: 1 / 29,
    6: 1 / 83,
    7: 1 / 13,
    8: 3 - 5 * e**-512,
    9: 3 / (1 + 5 * e**-8),
    10: 3 + 5 / (1 + 128 * e**8),
    11: 4 + 3 * e**-10,
    12: 4 + 3 * e**10,
    13: 16 * e**5.5,
    14: 24 + 20 + 8 + 7,
    15: 12 + 10 + 4,
    16: (12 + 10 + 4 + 3.5) / (24 + 16 + 9),
}


def test_each_form_worked_by_hand():
    terms = np.tile([[3.0], [5], [4], [7], [6], [8], [9]], len(BY_HAND))
    values = evaluate(np.array(list(BY_HAND)), terms, np.full(len(BY_HAND), 2.0))
    assert values == pytest.approx(list(BY_HAND.values()), rel=1e-13)


def test_form_8_where_its_exponential_matters():
    terms = np.array([[3], [5], [log(2) / 8], [3], [0], [0], [0]])
    assert evaluate(np.array([8]), terms, np.array([2.0])) == pytest.approx(3 - 5 / 2)


@pytest.mark.parametrize(
    "row", CHECK_VALUES.to_dict("records"), ids=lambda row: f"row {row['published_row']}"
)
def test_a_published_check_value(row):
    vehicle = find_vehicle(**{name: row[name] for name in KEY})
    speed = row["speed_kmh"] * ureg("km/h")
    result = factors(
        vehicle, speed, row["load_share"], row["slope"], pollutants=row["factor"], mode=row["mode"]
    )
    assert result[row["factor"]].m_as(row["unit"]) == pytest.approx(row["value"], rel=1e-6)
    assert result.rows == [row["published_row"]]
