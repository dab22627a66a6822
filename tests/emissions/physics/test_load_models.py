"""At 30 km/h on the flat the truck uses 10, 12 and 17 MJ/km: empty, half laden and full.

At 60 km/h it uses 8, 10 and 13, and 2% uphill 12, 16 and 22. Its NOx is 2, 5 and 6 g/km.
"""

import pytest

from emissions import find_vehicle
from emissions.curves.flags import Flag
from emissions.physics.model import by_load_model

from .cases import model_of, per_km, rows_of


@pytest.mark.parametrize(
    ("load_model", "load", "slope", "energy", "nox"),
    [
        ("curves", 0.25, 0, 11, 3.5),
        ("curves", 0.75, 0, 14.5, 5.5),
        ("curves", 0.75, 0.005, 15.625, 5.5),  # a quarter of the way from 14.5 to 19
        ("linear", 0.25, 0, 11.75, 3),
        ("linear", 0.25, 0.02, 14.5, 3),
        ("paper", 0.25, 0, 11.25, 2),  # 10 + (13 - 8) / 4
        ("paper", 0.25, 0.02, 13.25, 2),  # 12 + (13 - 8) / 4
    ],
)
def test_a_factor_between_the_curves(truck, load_model, load, slope, energy, nox):
    assert per_km(truck, "energy nox", 30, load, slope, load_model=load_model) == pytest.approx([energy, nox])


def test_the_papers_term_is_each_vehicles_own_and_carries_over_to_fuel(truck, van):
    model = model_of([van, truck], ["energy", "fuel"], load_model="paper")
    values, _ = by_load_model(model, rows_of([1, 0, 1], speed=30, load=[1, 1, 0]))
    assert values["energy"] == pytest.approx([15, 3, 10])
    assert values["fuel"] == pytest.approx([15_000 / 42.695, 3_000 / 43.774, 10_000 / 42.695])


@pytest.mark.parametrize("load_model", ["curves", "linear", "paper"])
def test_a_clamp_is_flagged_under_each_load_model(truck, load_model):
    _, flags = by_load_model(model_of([truck], "energy", load_model=load_model), rows_of(speed=[60, 95]))
    assert flags.tolist() == [0, Flag.SPEED_CLAMPED]


def test_a_line_is_flagged_where_only_its_full_end_is_clamped():
    # In Appendix 4 a full truck's curve for 6% uphill ends at a lower speed than an empty one's.
    truck = find_vehicle("40 t", "VI")
    rows = rows_of(speed=50, slope=0.06)
    assert by_load_model(model_of([truck], "energy"), rows)[1].tolist() == [0]
    linear = model_of([truck], "energy", load_model="linear")
    assert by_load_model(linear, rows)[1].tolist() == [Flag.SPEED_CLAMPED]
