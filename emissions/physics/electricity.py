"""The electricity that a battery truck uses at a speed, load and slope, and the grid's emissions for it.

The model uses the road-load equations, as carculator_truck (PSI) does. `data/battery.toml` gives the source
of each constant, and marks the constants that are our own. Masses are in kg, forces are in N, and speeds
are mean speeds in km/h. The CO2e of a kWh is the user's own factor, or else the mean of the country's power
stations.
"""

import csv
import tomllib
from functools import cache
from math import nan
from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note
from coefficient_tables.settings import Settings

from ..countries import find_country
from ..curves.edition import PUBLISHED
from .constants import MJ_PER_KWH

_MODEL: dict[str, Any] = tomllib.loads((PUBLISHED / "battery.toml").read_text(encoding="utf-8"))
BATTERY_SOURCE: str = _MODEL["source"]
KMH_PER_M_PER_S = 3.6
NEWTONS_PER_KWH_PER_KM = 1000 * MJ_PER_KWH


class Body(NamedTuple):
    """The figures that the battery model needs, with one entry per vehicle."""

    empty_kg: Floats
    full_kg: Floats
    frontal_m2: Floats
    auxiliary_kw: Floats


def body_of(gross_t: Floats) -> Body:
    """Interpolate each body between the published sizes, from 3.5 to 60 t. A NaN weight gives NaN."""
    body = _MODEL["body"]
    mass = _MODEL["mass"]
    return Body(
        empty_kg=1000 * np.interp(gross_t, mass["gross_t"], mass["empty_t"]),
        full_kg=1000 * gross_t,
        frontal_m2=np.interp(gross_t, body["gross_t"], body["frontal_m2"]),
        auxiliary_kw=np.interp(gross_t, body["gross_t"], body["auxiliary_kw"]),
    )


def laden_mass(empty_kg: Floats, full_kg: Floats, load_share: Floats) -> Floats:
    """Return a vehicle's mass with its load, in kg. A fully laden vehicle has its gross weight."""
    return empty_kg + load_share * (full_kg - empty_kg)


def road_force(mass_kg: Floats, slope: Floats) -> Floats:
    """Return the force of rolling and climbing, m g (Cr cos a + sin a). It is negative on a steep descent."""
    angle = np.arctan(slope)
    resistance = _MODEL["rolling_coefficient"] * np.cos(angle) + np.sin(angle)
    return mass_kg * _MODEL["gravity_m_per_s2"] * resistance


def air_force(frontal_m2: Floats, speed_kmh: Floats) -> Floats:
    """Return the drag in still air, ½ × density × Cd A v²."""
    speed = speed_kmh / KMH_PER_M_PER_S
    return frontal_m2 * _MODEL["drag_coefficient"] * _MODEL["air_kg_per_m3"] * speed**2 / 2


def stop_and_go_force(mass_kg: Floats, speed_kmh: Floats) -> Floats:
    """Return the energy per metre that braking loses and recuperation does not recover.

    This term is ours, and is fitted to one trial. As in the guidebook's curves, a low mean speed
    stands for traffic with many stops.
    """
    rule = _MODEL["stop_and_go"]
    unsteadiness = np.maximum(1 - speed_kmh / rule["steady_kmh"], 0)
    return mass_kg * rule["braking_m_per_s2"] * unsteadiness**2 * (1 - _MODEL["recuperation"])


def traction_use(force: Floats) -> Floats:
    """Return the kWh/km that a force at the wheels draws from the battery. A negative force charges it."""
    drawn = force / NEWTONS_PER_KWH_PER_KM / _MODEL["battery_to_wheel"]
    return np.where(force < 0, drawn * _MODEL["recuperation"], drawn)


def auxiliary_use(auxiliary_kw: Floats, speed_kmh: Floats) -> Floats:
    """Return the kWh/km of the steering, the brakes and the cab, which draw a constant power."""
    return auxiliary_kw / speed_kmh


def energy_from_electricity(electricity: Floats) -> Floats:
    """Convert kWh to MJ."""
    return electricity * MJ_PER_KWH


def electricity_from_energy(energy: Floats, electric_share: Floats) -> Floats:
    """Convert MJ to kWh. `electric_share` is 1 for a battery vehicle and 0 for any other."""
    return energy * electric_share / MJ_PER_KWH


def grid_emissions(electricity: Floats, kg_per_kwh: Floats) -> Floats:
    """Return the g of CO2e that the grid emits for `electricity`, which is in kWh."""
    return 1000 * electricity * kg_per_kwh


GRID_SOURCE = (
    "Ember, carbon intensity of electricity generation, g CO2e per kWh, by way of Our World in Data "
    "and codecarbon 3.3.3 (CC BY 4.0)"
)
GRID_SETTING = "grid_kg_co2e_per_kwh"


class _Generation(NamedTuple):
    year: int
    kg_per_kwh: float


@cache
def _by_country() -> dict[str, _Generation]:
    with (PUBLISHED / "grid.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["country"]: _Generation(int(row["year"]), float(row["g_co2e_per_kwh"]) / 1000)
            for row in csv.DictReader(file)
        }


def grid_factor(settings: Settings, country: str = "") -> float:
    """Return the grid's kg CO2e per kWh, or NaN if the figure is not known.

    The user's setting comes first, then the figure for `country`, and then the figure for the settings'
    country.
    """
    if settings.grid_kg_co2e_per_kwh is not None:
        return settings.grid_kg_co2e_per_kwh
    generation = _by_country().get(find_country(country or settings.country) or "")
    return generation.kg_per_kwh if generation else nan


def grid_notes(settings: Settings, country: str = "") -> list[Note]:
    """Return a note on the limits of a country's grid factor, if `grid_factor` uses such a factor."""
    code = find_country(country or settings.country) or ""
    generation = _by_country().get(code)
    if settings.grid_kg_co2e_per_kwh is not None or generation is None:
        return []
    text = (
        f"Electricity in {code} is taken at {generation.kg_per_kwh:g} kg CO2e/kWh, Ember's "
        f"mean of the country's generation in {generation.year}. That is a life-cycle figure for what the "
        "country produces, without its imports, and with no losses in the grid or the charger; set "
        f"{GRID_SETTING} for your own supply."
    )
    return [Note(text, "grid_by_country", GRID_SETTING)]


def no_grid_factor(settings: Settings, country: str = "", factor: str = "grid_co2e") -> Note:
    """Return the fault to report for a battery vehicle when the grid's factor is not known."""
    country = country or settings.country
    text = f"a battery vehicle's {factor} needs the grid's factor; set {GRID_SETTING}"
    if country:
        text += f", since none is built in for the country {country!r}"
    else:
        text += ", or name a country in the settings"
    return Note(text, "no_grid_factor", GRID_SETTING)
