"""What a battery vehicle draws, and what the grid emits for it."""

from coefficient_tables.arrays import Floats

from .constants import MJ_PER_KWH


def energy_from_electricity(electricity: Floats) -> Floats:
    """MJ from kWh."""
    return electricity * MJ_PER_KWH


def electricity_from_energy(energy: Floats, electric_share: Floats) -> Floats:
    """kWh from MJ, of which a battery vehicle draws all and any other none."""
    return energy * electric_share / MJ_PER_KWH


def grid_emissions(electricity: Floats, kg_per_kwh: Floats) -> Floats:
    """g of CO2e from kWh, at the grid's factor."""
    return 1000 * electricity * kg_per_kwh
