"""What a battery truck draws from its battery, by speed, load and slope.

The equations are those of road load, as in carculator_truck (PSI). `data/battery.toml` cites each
constant, and marks what is our own. Masses are in kg, forces in N, and speeds are means in km/h.
"""

import tomllib
from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats

from ..curves.edition import PUBLISHED
from .constants import MJ_PER_KWH

_MODEL: dict[str, Any] = tomllib.loads((PUBLISHED / "battery.toml").read_text(encoding="utf-8"))
BATTERY_SOURCE: str = _MODEL["source"]
KMH_PER_M_PER_S = 3.6
NEWTONS_PER_KWH_PER_KM = 1000 * MJ_PER_KWH


class Body(NamedTuple):
    """What the model knows of each of some vehicles."""

    empty_kg: Floats
    full_kg: Floats
    frontal_m2: Floats
    auxiliary_kw: Floats


def body_of(gross_t: Floats) -> Body:
    """Between the published sizes, from 3.5 to 60 t. NaN where the gross weight is."""
    body = _MODEL["body"]
    mass = _MODEL["mass"]
    return Body(
        empty_kg=1000 * np.interp(gross_t, mass["gross_t"], mass["empty_t"]),
        full_kg=1000 * gross_t,
        frontal_m2=np.interp(gross_t, body["gross_t"], body["frontal_m2"]),
        auxiliary_kw=np.interp(gross_t, body["gross_t"], body["auxiliary_kw"]),
    )


def laden_mass(empty_kg: Floats, full_kg: Floats, load_share: Floats) -> Floats:
    """A full load brings the vehicle to its gross weight."""
    return empty_kg + load_share * (full_kg - empty_kg)


def road_force(mass_kg: Floats, slope: Floats) -> Floats:
    """Rolling and climbing: m g (Cr cos a + sin a). Negative where the road falls enough."""
    angle = np.arctan(slope)
    resistance = _MODEL["rolling_coefficient"] * np.cos(angle) + np.sin(angle)
    return mass_kg * _MODEL["gravity_m_per_s2"] * resistance


def air_force(frontal_m2: Floats, speed_kmh: Floats) -> Floats:
    """Drag in still air: ½ × density × Cd A v²."""
    speed = speed_kmh / KMH_PER_M_PER_S
    return frontal_m2 * _MODEL["drag_coefficient"] * _MODEL["air_kg_per_m3"] * speed**2 / 2


def stop_and_go_force(mass_kg: Floats, speed_kmh: Floats) -> Floats:
    """The work of braking that recuperation does not return, per metre.

    This term is ours, and is fitted to one trial. As in the guidebook's curves, a low mean speed
    stands for traffic with many stops.
    """
    rule = _MODEL["stop_and_go"]
    unsteadiness = np.maximum(1 - speed_kmh / rule["steady_kmh"], 0)
    return mass_kg * rule["braking_m_per_s2"] * unsteadiness**2 * (1 - _MODEL["recuperation"])


def traction_use(force: Floats) -> Floats:
    """kWh/km out of the battery for a force at the wheels, or into it where the force is negative."""
    drawn = force / NEWTONS_PER_KWH_PER_KM / _MODEL["battery_to_wheel"]
    return np.where(force < 0, drawn * _MODEL["recuperation"], drawn)


def auxiliary_use(auxiliary_kw: Floats, speed_kmh: Floats) -> Floats:
    """kWh/km for steering, brakes and the cab, which draw by the hour."""
    return auxiliary_kw / speed_kmh
