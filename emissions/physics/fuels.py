"""The properties of fuels: fuel from energy, CO2 from fuel by carbon balance, and the CO2e factors.

Source: EMEP/EEA guidebook, chapter 1.A.3.b.i-iv. Calorific values are net, in MJ/kg. The fuels that the
guidebook lacks are from DESNZ 2026. The CO2e factors come from DESNZ, or from the user's own file.

A `tank` is our name for the fuel or blend that a vehicle runs on, such as `diesel`, `B7` or `HVO`.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import inf, nan
from pathlib import Path
from typing import Any, NamedTuple

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, read_table
from coefficient_tables.files.on_disk import version_of
from coefficient_tables.settings import DESNZ, Settings

from ..fleet.fuel_names import ELECTRIC, biodiesel_by_volume, tank_meant
from .constants import CONSTANTS

_MOST = {"kg/kg": 10.0, "kg/l": 10.0, "g/MJ": 250.0}  # a greater factor must be in another unit
_COLUMNS = (
    Column("fuel", "text", required=True, unique=True),
    Column("unit", "text", required=True, choices=tuple(_MOST)),
    Column("co2e_ttw", required=True),
    Column("co2e_wtt", required=True, least=-1000),  # some biomethane is credited for what it avoids
    Column("source", "text"),
)


class GhgFactor(NamedTuple):
    """A fuel's CO2e from tank to wheel and from well to tank, in `unit`."""

    ttw: float
    wtt: float
    unit: str
    source: str

    def per_kg(self, mj_per_kg: float, kg_per_l: float) -> tuple[float, float]:
        """Return both factors in kg CO2e per kg, for a fuel with this calorific value and density."""
        scale = {"kg/kg": 1.0, "kg/l": 1 / kg_per_l, "g/MJ": mj_per_kg / 1000}[self.unit]
        return self.ttw * scale, self.wtt * scale


_PUBLISHED = {
    name: GhgFactor(row["ttw"], row["wtt"], "kg/kg", f"{CONSTANTS[DESNZ]['source']}, {row['cells']}")
    for name, row in CONSTANTS[DESNZ].items()
    if name != "source"
}


@lru_cache(maxsize=8)
def _read(path: Path, _version: tuple[int, ...]) -> dict[str, GhgFactor]:
    """Read the user's factors. `_version` is part of the cache's key, so an edited file is read again."""
    table = read_table(path, _COLUMNS)
    table.faults.check()
    factors: dict[str, GhgFactor] = {}
    cells = zip(
        table.texts("fuel"),
        table.numbers("co2e_ttw").tolist(),
        table.numbers("co2e_wtt").tolist(),
        table.texts("unit"),
        table.texts("source"),
        strict=True,
    )
    for row, (name, ttw, wtt, unit, source) in zip(table.frame.index, cells, strict=True):
        tank = tank_meant(name)
        here = table.frame.index == row
        if tank is None or tank == ELECTRIC:
            cause = (
                "{} is not a known fuel; write one such as diesel, B7, HVO, LNG or bio-CNG "
                "(for electricity, use the setting grid_kg_co2e_per_kwh)"
            )
            table.faults.add(table.frame["fuel"], here, Note(cause, "unknown_fuel"))
        elif tank in factors:
            table.faults.add(table.frame["fuel"], here, Note(f"{tank} is given twice; keep one", "duplicate"))
        elif max(ttw, abs(wtt)) > _MOST[unit]:
            cause = f"a factor of {max(ttw, abs(wtt)):g} is too great for {unit}; check the unit"
            table.faults.add(table.frame["unit"], here, Note(cause, "out_of_range"))
        else:
            factors[tank] = GhgFactor(ttw, wtt, unit, f"{source}, in {path.name}" if source else path.name)
    table.faults.check()
    return factors


def ghg_factors(settings: Settings) -> Mapping[str, GhgFactor]:
    """Return the CO2e factors by fuel. DESNZ's factors never fill the gaps in a user's file."""
    if settings.ghg_factors.casefold() == DESNZ:
        return _PUBLISHED
    path = settings.folder / settings.ghg_factors
    if not path.is_file():
        text = f'{settings.place}, setting ghg_factors: there is no file {path}; name one, or write "{DESNZ}"'
        raise InputError(Note(text, "unknown_choice", "ghg_factors"))
    return _read(path.resolve(), version_of(path))


FUELS: dict[str, dict[str, Any]] = {name: row for name, row in CONSTANTS["fuels"].items() if name != "source"}
MORE_FUELS: dict[str, dict[str, Any]] = {
    name: row for name, row in CONSTANTS["more_fuels"].items() if name != "source"
}
SULPHUR_SOURCE: str = CONSTANTS["sulphur"]["source"]
SO2_PER_SULPHUR = 2  # by mass: 64 / 32
_IN_GUIDEBOOK = {"FAME": "biodiesel", "CNG": "cng"}  # the guidebook's names for these fuels
_IN_GHG_FACTORS = {"FAME": "B100", "biodiesel": "B100", "cng": "CNG"}
BIOFUELS = ("biodiesel",)  # the fuels whose CO2 is biogenic
BLENDED_INTO = {"diesel": "biodiesel"}  # the biofuel that the setting `biofuel_share` blends into a fuel
WELL_TO_TANK_SOURCE: str = CONSTANTS["well_to_tank"]["source"]
_WORDS = {"mj_per_kg": "calorific value", "kg_per_l": "density", "h_to_c": "H:C ratio", "o_to_c": "O:C ratio"}


def fuel_from_energy(energy: Floats, mj_per_kg: Floats) -> Floats:
    """Convert MJ to g of fuel. Appendix 4 publishes energy, which is the same for every blend."""
    return 1000 * energy / mj_per_kg


def energy_from_fuel(fuel: Floats, mj_per_kg: Floats) -> Floats:
    """Convert g of fuel to MJ. The editions up to 2009 publish the mass of pure fuel."""
    return fuel * mj_per_kg / 1000


def carbon_balance(h_to_c: float, o_to_c: float) -> float:
    """Return the kg of CO2 from a kg of fuel whose carbon all burns (the guidebook's ultimate CO2).

    The arguments are ratios of atoms. The constants are the molar masses of CO2, C, H and O.
    """
    return 44.011 / (12.011 + 1.008 * h_to_c + 16.000 * o_to_c)


def emitted_with_fuel(fuel: Floats, per_kg: Floats) -> Floats:
    """Return an emission that is proportional to the fuel's mass, such as CO2, in the unit of `fuel`."""
    return fuel * per_kg


def fuel_volume(fuel: Floats, kg_per_l: Floats) -> Floats:
    """Convert g of fuel to litres."""
    return fuel / 1000 / kg_per_l


def share_by_mass(by_volume: float, fossil_kg_per_l: float, bio_kg_per_l: float) -> float:
    """Return the biofuel's share of a blend's mass, given its share of the volume."""
    return by_volume * bio_kg_per_l / (by_volume * bio_kg_per_l + (1 - by_volume) * fossil_kg_per_l)


def blend_by_mass(fossil: float, bio: float, bio_share: float) -> float:
    """Return a blend's figure per kg from the figures of its two fuels. Mass and energy are conserved."""
    return (1 - bio_share) * fossil + bio_share * bio


def blend_density(fossil: float, bio: float, bio_share: float) -> float:
    """Return a blend's density in kg/l. We assume that the volumes of the two fuels add up."""
    return 1 / ((1 - bio_share) / fossil + bio_share / bio)


class Fuel(NamedTuple):
    """The properties of the fuel in a tank. Each figure except the density is per kg."""

    mj_per_kg: float
    kg_per_l: float
    co2: float  # fossil
    co2_biogenic: float
    wtt_co2e: float  # by EN 16258
    co2e_ttw: float
    co2e_wtt: float
    so2: float


BLENDING = dict.fromkeys(Fuel._fields, blend_by_mass) | {"kg_per_l": blend_density}
_NO_FUEL = Fuel(
    mj_per_kg=inf, kg_per_l=1.0, co2=0.0, co2_biogenic=0.0, wtt_co2e=0.0, co2e_ttw=0.0, co2e_wtt=0.0, so2=0.0
)
_UNKNOWN_FUEL = Fuel(*(nan for _ in Fuel._fields))


def _ghg_factor(name: str, settings: Settings) -> GhgFactor | None:
    return ghg_factors(settings).get(_IN_GHG_FACTORS.get(name, name))


def _co2e_per_kg(name: str, mj_per_kg: float, kg_per_l: float, settings: Settings) -> tuple[float, float]:
    factor = _ghg_factor(name, settings)
    if factor is None:
        return nan, nan
    if name == "cng":  # the guidebook's gas has more MJ/kg than pipeline gas, but the same CO2e per MJ
        pipeline = MORE_FUELS["CNG"]
        ttw, wtt = factor.per_kg(pipeline["mj_per_kg"], kg_per_l)
        richer = mj_per_kg / pipeline["mj_per_kg"]
        return ttw * richer, wtt * richer
    return factor.per_kg(mj_per_kg, kg_per_l)


def _co2_per_kg(name: str) -> tuple[float, float]:
    """Return the kg of fossil CO2 and of biogenic CO2 from a kg of a pure fuel."""
    if name in MORE_FUELS:
        return MORE_FUELS[name]["co2"], MORE_FUELS[name]["co2_biogenic"]
    co2 = carbon_balance(FUELS[name]["h_to_c"], FUELS[name]["o_to_c"])
    return (0.0, co2) if name in BIOFUELS else (co2, 0.0)


def pure_fuel(name: str, settings: Settings) -> Fuel:
    """Return the properties of an unblended fuel, with NaN for each figure that is not known."""
    if name == ELECTRIC:
        return _NO_FUEL
    published = FUELS.get(name) or MORE_FUELS.get(name)
    if published is None:
        return _UNKNOWN_FUEL
    guidebook_name = _IN_GUIDEBOOK.get(name, name)
    kg_per_l = settings.fuel_kg_per_l.get(guidebook_name, published["kg_per_l"])
    co2, co2_biogenic = _co2_per_kg(name)
    ttw, wtt = _co2e_per_kg(name, published["mj_per_kg"], kg_per_l, settings)
    sulphur = CONSTANTS["sulphur"]
    return Fuel(
        mj_per_kg=published["mj_per_kg"],
        kg_per_l=kg_per_l,
        co2=co2,
        co2_biogenic=co2_biogenic,
        wtt_co2e=CONSTANTS["well_to_tank"].get(guidebook_name, nan),
        co2e_ttw=ttw,
        co2e_wtt=wtt,
        so2=SO2_PER_SULPHUR * sulphur["mg_per_kg"] / 1e6 if name in sulphur["fuels"] else nan,
    )


def ingredients(tank: str, settings: Settings) -> list[str]:
    """Return the name of the base fuel, followed by the name of any biofuel that is blended into it."""
    by_volume = biodiesel_by_volume(tank)
    if by_volume is not None:
        return {0.0: ["diesel"], 1.0: ["FAME"]}.get(by_volume, ["diesel", "FAME"])
    if settings.biofuel_share and tank in BLENDED_INTO:
        return [tank, BLENDED_INTO[tank]]
    return [tank]


def bio_share(tank: str, settings: Settings) -> float:
    """Return the biofuel's share of a blend's mass."""
    by_volume = biodiesel_by_volume(tank)
    if by_volume is None:
        return settings.biofuel_share
    fossil, bio = (pure_fuel(name, settings) for name in ("diesel", "FAME"))
    return share_by_mass(by_volume, fossil.kg_per_l, bio.kg_per_l)


def has_own_ghg_factor(tank: str, settings: Settings) -> bool:
    """Tell whether a blend has its own CO2e factors, which replace the factors of its ingredients."""
    return biodiesel_by_volume(tank) is not None and tank in ghg_factors(settings)


def fuel_of(tank: str, settings: Settings) -> Fuel:
    """Return the properties of the fuel or blend that a `Vehicle.tank` names."""
    fuels = [pure_fuel(name, settings) for name in ingredients(tank, settings)]
    fuel = fuels[0]
    if len(fuels) > 1:
        share = bio_share(tank, settings)
        fuel = Fuel(*(blend(*pair, share) for blend, *pair in zip(BLENDING.values(), *fuels, strict=True)))
    if biodiesel_by_volume(tank) is not None:
        fuel = fuel._replace(kg_per_l=settings.fuel_kg_per_l.get(tank, fuel.kg_per_l))
    if has_own_ghg_factor(tank, settings):
        ttw, wtt = _co2e_per_kg(tank, fuel.mj_per_kg, fuel.kg_per_l, settings)
        fuel = fuel._replace(co2e_ttw=ttw, co2e_wtt=wtt)
    return fuel


def fuel_sources(tank: str, settings: Settings) -> list[str]:
    lines = []
    for name in ingredients(tank, settings):
        published = FUELS.get(name) or MORE_FUELS.get(name)
        if published is None:
            continue
        line = f"{name}: {published['mj_per_kg']} MJ/kg, {sum(_co2_per_kg(name)):.3f} kg CO2/kg; "
        if name in MORE_FUELS:
            line += f"{CONSTANTS['more_fuels']['source']}, {published['cells']}"
        else:
            line += CONSTANTS["fuels"]["source"]
        if published.get("unverified"):
            line += f" (unverified: {', '.join(_WORDS[key] for key in published['unverified'])})"
        lines.append(line)
    return lines


def co2e_sources(tank: str, settings: Settings) -> list[str]:
    lines = []
    for name in [tank] if has_own_ghg_factor(tank, settings) else ingredients(tank, settings):
        factor = _ghg_factor(name, settings)
        if factor:
            figures = f"{factor.ttw:.6g} tank-to-wheel and {factor.wtt:.6g} well-to-tank, in {factor.unit}"
            lines.append(f"CO2e of {name}: {figures}; {factor.source}")
    return lines
