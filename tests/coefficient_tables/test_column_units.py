"""Gallons, litres per 100 km and cubic feet in a column's name."""

import pandas as pd
import pytest

from coefficient_tables.errors import InputError
from coefficient_tables.files import Column, read_table


@pytest.mark.parametrize(
    ("ours", "header", "expected"),
    [
        ("fuel_l", "fuel_us_gal", 37.85411784),
        ("fuel_l", "Fuel (UK gallons)", 45.4609),
        ("idle_l_per_h", "idle_us_gal_per_h", 37.85411784),
        ("fuel_l_per_100km", "Fuel (l/100 km)", 10),
        ("fuel_l_per_100km", "fuel_l_per_km", 1000),
        ("volume_m3", "volume_ft3", 0.28316846592),
        ("volume_m3", "volume_l", 0.01),
    ],
)
def test_ten_of_a_unit_are_converted(ours, header, expected):
    table = read_table(pd.DataFrame({header: [10]}), [Column(ours)])
    assert table.numbers(ours, 0).tolist() == pytest.approx([expected])


def test_a_plain_gallon_is_refused_with_both_gallons_and_no_litres():
    with pytest.raises(InputError, match=r"fuel_us_gal.*fuel_uk_gal") as refusal:
        read_table(pd.DataFrame({"fuel_gal": [10]}), [Column("fuel_l")])
    assert "fuel_l" not in str(refusal.value)
