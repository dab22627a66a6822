"""From energy to fuel, and from fuel to CO2 by carbon balance.

Source: EMEP/EEA guidebook, chapter 1.A.3.b.i-iv. Calorific values are net, in MJ/kg.
"""

from math import inf, nan
from typing import Any, NamedTuple

from coefficient_tables.settings import Settings

from ..curves.equations import Floats
from ..fleet.vehicle import ELECTRICITY
from .constants import CONSTANTS

FUELS: dict[str, dict[str, Any]] = {name: row for name, row in CONSTANTS["fuels"].items() if name != "source"}
BIOFUELS = ("biodiesel",)  # whose CO2 is biogenic
BLENDED_INTO = {"diesel": "biodiesel"}  # what `biofuel_share` is a share of
WELL_TO_TANK_SOURCE: str = CONSTANTS["well_to_tank"]["source"]
_WORDS = {"mj_per_kg": "calorific value", "kg_per_l": "density", "h_to_c": "H:C ratio", "o_to_c": "O:C ratio"}


def fuel_from_energy(energy: Floats, mj_per_kg: Floats) -> Floats:
    """g of fuel from MJ. Appendix 4 publishes energy, which a blend does not change."""
    return 1000 * energy / mj_per_kg


def energy_from_fuel(fuel: Floats, mj_per_kg: Floats) -> Floats:
    """MJ from g of fuel. The editions up to 2009 publish the mass of pure fuel."""
    return fuel * mj_per_kg / 1000


def carbon_balance(h_to_c: float, o_to_c: float) -> float:
    """kg of CO2 from a kg of fuel whose carbon all burns: the guidebook's ultimate CO2.

    The arguments are ratios of atoms, and the numbers the molar masses of CO2, C, H and O.
    """
    return 44.011 / (12.011 + 1.008 * h_to_c + 16.000 * o_to_c)


def emitted_with_fuel(fuel: Floats, per_kg: Floats) -> Floats:
    """What goes by the mass of fuel, as CO2 does, in the unit of `fuel`."""
    return fuel * per_kg


def blend_by_mass(fossil: float, bio: float, bio_share: float) -> float:
    """A blend's figure per kg, from those of its two fuels. Mass and energy are conserved."""
    return (1 - bio_share) * fossil + bio_share * bio


def blend_density(fossil: float, bio: float, bio_share: float) -> float:
    """A blend's kg/l. We take it that the two volumes add up."""
    return 1 / ((1 - bio_share) / fossil + bio_share / bio)


class Fuel(NamedTuple):
    """What is in the tank. Each figure but the density is per kg."""

    mj_per_kg: float
    kg_per_l: float
    co2: float  # fossil
    co2_biogenic: float
    wtt_co2e: float


BLENDING = dict.fromkeys(Fuel._fields, blend_by_mass) | {"kg_per_l": blend_density}
_NO_FUEL = Fuel(mj_per_kg=inf, kg_per_l=1.0, co2=0.0, co2_biogenic=0.0, wtt_co2e=0.0)
_UNKNOWN_FUEL = Fuel(*(nan for _ in Fuel._fields))


def pure_fuel(name: str, settings: Settings) -> Fuel:
    """NaN throughout for a fuel whose properties are not known."""
    if name == ELECTRICITY:
        return _NO_FUEL
    if name not in FUELS:
        return _UNKNOWN_FUEL
    published = FUELS[name]
    co2 = carbon_balance(published["h_to_c"], published["o_to_c"])
    return Fuel(
        mj_per_kg=published["mj_per_kg"],
        kg_per_l=settings.fuel_kg_per_l.get(name, published["kg_per_l"]),
        co2=0.0 if name in BIOFUELS else co2,
        co2_biogenic=co2 if name in BIOFUELS else 0.0,
        wtt_co2e=CONSTANTS["well_to_tank"][name],
    )


def ingredients(carrier: str, settings: Settings) -> list[str]:
    """The pure fuel, and after it the biofuel that is blended into it, if any."""
    if settings.biofuel_share and carrier in BLENDED_INTO:
        return [carrier, BLENDED_INTO[carrier]]
    return [carrier]


def fuel_of(carrier: str, settings: Settings) -> Fuel:
    """What a vehicle that runs on `carrier` has in its tank."""
    fuels = [pure_fuel(name, settings) for name in ingredients(carrier, settings)]
    if len(fuels) == 1:
        return fuels[0]
    fossil, bio = fuels
    figures = {
        field: blend(getattr(fossil, field), getattr(bio, field), settings.biofuel_share)
        for field, blend in BLENDING.items()
    }
    return Fuel(**figures)


def fuel_sources(carrier: str, settings: Settings) -> list[str]:
    lines = []
    for name in ingredients(carrier, settings):
        if name not in FUELS:
            continue
        published = FUELS[name]
        co2 = carbon_balance(published["h_to_c"], published["o_to_c"])
        line = f"{name}: {published['mj_per_kg']} MJ/kg, {co2:.3f} kg CO2/kg; {CONSTANTS['fuels']['source']}"
        if published["unverified"]:
            line += f" (unverified: {', '.join(_WORDS[key] for key in published['unverified'])})"
        lines.append(line)
    return lines
