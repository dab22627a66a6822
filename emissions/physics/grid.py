"""The CO2e of a kWh: the user's own factor, or else that of the country's power stations."""

import csv
from functools import cache
from math import nan
from typing import NamedTuple

from coefficient_tables.errors import Note
from coefficient_tables.settings import Settings

from ..countries import find_country
from ..curves.edition import PUBLISHED

GRID_SOURCE = (
    "Ember, carbon intensity of electricity generation, g CO2e per kWh, by way of Our World in Data "
    "and codecarbon 3.3.3 (CC BY 4.0)"
)
SETTING = "grid_kg_co2e_per_kwh"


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


def _generation(country: str) -> _Generation | None:
    return _by_country().get(find_country(country) or "")


def grid_factor(settings: Settings, country: str = "") -> float:
    """kg CO2e per kWh: as set, or else of `country`, or else of the settings' country. NaN if not known."""
    if settings.grid_kg_co2e_per_kwh is not None:
        return settings.grid_kg_co2e_per_kwh
    generation = _generation(country or settings.country)
    return generation.kg_per_kwh if generation else nan


def grid_notes(settings: Settings, country: str = "") -> list[Note]:
    """What a reader must know where `grid_factor` is a country's, and nothing where it is not."""
    country = country or settings.country
    generation = _generation(country)
    if settings.grid_kg_co2e_per_kwh is not None or generation is None:
        return []
    text = (
        f"Electricity in {find_country(country)} is taken at {generation.kg_per_kwh:g} kg CO2e/kWh, Ember's "
        f"mean of its generation in {generation.year}. That is a life-cycle figure for what the country "
        "produces, without its imports, and with no losses in the grid or the charger; "
        f"set {SETTING} for your own supply."
    )
    return [Note(text, "grid_by_country", SETTING)]


def no_grid_factor(settings: Settings, country: str = "", factor: str = "grid_co2e") -> Note:
    """The fault of a battery vehicle where `grid_factor` is not known."""
    country = country or settings.country
    text = f"a battery vehicle's {factor} needs the grid's factor; set {SETTING}"
    if country:
        text += f", since none is built in for the country {country!r}"
    else:
        text += ", or a country in the settings"
    return Note(text, "no_grid_factor", SETTING)
