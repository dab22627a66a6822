"""Wear, worked by hand from the guidebook's Tier 2 (chapter 1.A.3.b.vi-vii)."""

import numpy as np
import pytest

from emissions import find_vehicle
from emissions.physics.pollutants import speed_correction

from .cases import model_of, per_km, rows_of


@pytest.mark.parametrize(
    ("part", "by_speed"),
    [
        ("tyre", {39: 1.39, 40: 1.3904, 60: 1.1956, 90: 0.9034, 91: 0.902}),  # 1.78 - 0.00974 V
        ("brake", {39: 1.67, 41: 1.643, 60: 1.13, 94: 0.212, 96: 0.185}),  # 2.75 - 0.027 V
        ("road", {10: 1, 60: 1, 120: 1}),
    ],
)
def test_the_speed_correction(part, by_speed):
    assert speed_correction(part, np.array(list(by_speed))) == pytest.approx(list(by_speed.values()))


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("pm10", [0.04029770, 0.03626475, 0.038, 0.11456245]),  # × 0.60, 0.98 and 0.50
        ("pm25", [0.02820839, 0.01443189, 0.02052, 0.06316028]),  # × 0.42, 0.39 and 0.27
    ],
)
def test_a_half_laden_truck_with_five_axles(edition, size, expected):
    # Tyres: 2.5 × (1.41 + 0.69) × 0.0107 × 1.1956 = 0.06716283. Road: 0.076.
    # Brakes: 3.13 × (1 + 0.79 / 2) × 0.0075 × 1.13 = 0.03700482.
    truck = find_vehicle("18 t", axles=5, edition=edition)
    found = per_km(truck, f"tyre_{size} brake_{size} road_{size} wear_{size}", load=0.5)
    assert found == pytest.approx(expected, rel=2e-6)


def test_a_van_a_truck_and_a_bus_in_one_call(van, truck, bus):
    expected = {  # at 30 km/h, full. The truck is taken to have two axles, and a bus has no factor.
        "tyre_pm10": [0.0169 * 0.6 * 1.39, 2.79 * 0.0107 * 0.6 * 1.39, np.nan],
        "brake_pm10": [0.0117 * 0.98 * 1.67, 3.13 * 1.79 * 0.0075 * 0.98 * 1.67, np.nan],
        "road_pm10": [0.0075, 0.038, np.nan],
    }
    values, _ = model_of([van, truck, bus], expected).on_curves(rows_of([0, 1, 2], speed=30, load=1))
    for name, by_vehicle in expected.items():
        assert values[name] == pytest.approx(by_vehicle, nan_ok=True)
