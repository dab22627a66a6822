"""From energy to fuel, and from fuel to CO2 by carbon balance."""

from typing import NamedTuple

from coefficient_tables.settings import Settings

from .constants import CONSTANTS

ELECTRICITY = "electricity"
_WORDS = {"mj_per_kg": "calorific value", "kg_per_l": "density", "h_to_c": "H:C ratio", "o_to_c": "O:C ratio"}


def co2_per_kg(h_to_c: float, o_to_c: float) -> float:
    """kg of CO2 from a kg of fuel whose carbon all burns (EMEP/EEA guidebook, 1.A.3.b.i-iv)."""
    return 44.011 / (12.011 + 1.008 * h_to_c + 16.000 * o_to_c)


class Fuel(NamedTuple):
    """What is in the tank. Each figure but the density is per kg."""

    mj_per_kg: float
    kg_per_l: float
    co2: float  # fossil
    co2_biogenic: float
    wtt_co2e: float


def shares(carrier: str, settings: Settings) -> dict[str, float]:
    """The pure fuels of a blend, by mass. `biofuel_share` blends biodiesel into diesel."""
    bio = settings.biofuel_share if carrier == "diesel" else 0.0
    return {carrier: 1 - bio, "biodiesel": bio} if bio else {carrier: 1.0}


def fuel_of(carrier: str, settings: Settings) -> Fuel:
    """NaN throughout for a fuel whose properties are not known."""
    if carrier == ELECTRICITY:
        return Fuel(float("inf"), 1.0, 0.0, 0.0, 0.0)
    if carrier not in CONSTANTS["fuels"]:
        return Fuel(*[float("nan")] * 5)
    energy = volume = fossil = biogenic = upstream = 0.0
    for name, share in shares(carrier, settings).items():
        pure = CONSTANTS["fuels"][name]
        co2 = share * co2_per_kg(pure["h_to_c"], pure["o_to_c"])
        fossil, biogenic = (fossil, biogenic + co2) if name == "biodiesel" else (fossil + co2, biogenic)
        energy += share * pure["mj_per_kg"]
        volume += share / settings.fuel_kg_per_l.get(name, pure["kg_per_l"])
        upstream += share * CONSTANTS["well_to_tank"][name]
    return Fuel(energy, 1 / volume, fossil, biogenic, upstream)


def fuel_sources(carrier: str, settings: Settings) -> list[str]:
    lines = []
    for name in shares(carrier, settings):
        if pure := CONSTANTS["fuels"].get(name):
            doubts = [_WORDS[key] for key in pure["unverified"]]
            lines.append(
                f"{name}: {pure['mj_per_kg']} MJ/kg, "
                f"{co2_per_kg(pure['h_to_c'], pure['o_to_c']):.3f} kg CO2/kg; "
                f"{CONSTANTS['fuels']['source']}" + (f" (unverified: {', '.join(doubts)})" if doubts else "")
            )
    return lines
