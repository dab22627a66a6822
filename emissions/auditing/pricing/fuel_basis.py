"""How much of an audit rests on measured, on calibrated and on modelled fuel or electricity."""

import numpy as np

from ...curves.edition import Indices
from ...physics.model import Values
from ..trips.columns import BASES
from ..trips.legs import Legs

_SUMMED = ("distance_km", "co2e_wtw_kg")


def basis_of(legs: Legs) -> Indices:
    """Each leg's place in `BASES`. A vehicle counts as calibrated if its `fuel_factor` is not 1."""
    by_vehicle = [
        BASES.index("modelled" if vehicle.fuel_factor == 1 else "calibrated") for vehicle in legs.vehicles
    ]
    return np.where(legs.measured, BASES.index("measured"), np.array(by_vehicle).take(legs.burner))


class FuelBasis:
    """`add` every block, then ask for the `shares`."""

    def __init__(self) -> None:
        self._sums = {name: np.zeros(len(BASES)) for name in _SUMMED}

    def add(self, legs: Legs, columns: Values) -> None:
        basis = basis_of(legs)
        for name, sums in self._sums.items():
            sums += np.bincount(basis, columns[name], len(BASES))

    def shares(self) -> dict[str, dict[str, float | None]]:
        """For each basis its km, its CO2e from well to wheel, and its `share` of that CO2e or None."""
        km, co2e = (self._sums[name].tolist() for name in _SUMMED)
        whole = sum(co2e)
        return {
            basis: {"distance_km": km[n], "co2e_wtw_kg": co2e[n], "share": co2e[n] / whole if whole else None}
            for n, basis in enumerate(BASES)
        }
