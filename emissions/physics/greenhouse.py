"""Factors of CO2e for each fuel: DESNZ's, or those of the user's own file."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, read_table
from coefficient_tables.settings import DESNZ, Settings

from ..fleet.fuel_names import tank_meant
from ..fleet.tanks import ELECTRIC
from .constants import CONSTANTS

MOST_KG_PER_KG = 10.0  # no fuel comes near it, so a greater figure is in another unit
_MOST = {"kg/kg": MOST_KG_PER_KG, "kg/l": MOST_KG_PER_KG, "g/MJ": 250.0}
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
        """Both in kg per kg of a fuel with these properties."""
        scale = {"kg/kg": 1.0, "kg/l": 1 / kg_per_l, "g/MJ": mj_per_kg / 1000}[self.unit]
        return self.ttw * scale, self.wtt * scale


_PUBLISHED = {
    name: GhgFactor(row["ttw"], row["wtt"], "kg/kg", f"{CONSTANTS[DESNZ]['source']}, {row['cells']}")
    for name, row in CONSTANTS[DESNZ].items()
    if name != "source"
}


@lru_cache(maxsize=8)
def _read(path: Path, version: tuple[int, int]) -> dict[str, GhgFactor]:
    """`version` tells a file from what it was before an edit."""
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
                "{} is not a known fuel; write one such as diesel, B7, HVO, LNG or bio-CNG, "
                "and set the grid's factor as grid_kg_co2e_per_kwh"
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
    """By the name of a tank. One family never fills the gaps of another."""
    if settings.ghg_factors.casefold() == DESNZ:
        return _PUBLISHED
    path = settings.folder / settings.ghg_factors
    if not path.is_file():
        text = f'{settings.place}, setting ghg_factors: there is no file {path}; name one, or write "{DESNZ}"'
        raise InputError(Note(text, "unknown_choice", "ghg_factors"))
    status = path.stat()
    return _read(path.resolve(), (status.st_mtime_ns, status.st_size))
