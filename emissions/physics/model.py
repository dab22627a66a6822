"""Every factor of a list of vehicles, on bare arrays. All that the library reports starts here."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, listing, suggestion
from coefficient_tables.files.columns import plain
from coefficient_tables.settings import Settings

from ..curves.equations import Floats
from ..curves.flags import Flag
from ..curves.interpolation import Grid, Rows
from ..curves.layouts import POLLUTANTS
from ..fleet.vehicle import Vehicle, axles_of, carrier_of, is_electric, kind_of
from .constants import CONSTANTS, MJ_PER_KWH
from .fuels import Fuel, fuel_of, fuel_sources
from .wear import PARTS, SIZES, wear

BLOCK = 16_384  # rows at a time, so that the intermediate arrays stay in the processor's cache
USUAL = ("energy", "fuel", "co2", "nox", "voc", "nmvoc", "pm")
PER_KG_OF_FUEL = ("co2", "co2_biogenic", "wtt_co2e")
FROM_ENERGY = ("energy", "fuel", *PER_KG_OF_FUEL, "electricity", "grid_co2e")
WEAR = tuple(f"{part}_{size}" for size in SIZES for part in (*PARTS, "wear"))
_EXHAUST = ("co", "nox", "voc", "nmvoc", "pm", "ch4", "n2o", "nh3")
_UNITS = dict.fromkeys((*FROM_ENERGY, *_EXHAUST, *WEAR), "g/km") | {
    "energy": "MJ/km",
    "electricity": "kWh/km",
}
Values = dict[str, Floats]
Flags = NDArray[np.uint8]


class Model:
    """The factors called `pollutants` of some vehicles of one edition."""

    def __init__(
        self, vehicles: Sequence[Vehicle], pollutants: str | Iterable[str] | None, settings: Settings
    ):
        editions = list(dict.fromkeys(vehicle._edition for vehicle in vehicles))
        if any(
            (other.name, other.vehicles) != (editions[0].name, editions[0].vehicles) for other in editions
        ):
            raise InputError(
                f"the vehicles are of editions {listing(e.name for e in editions)}; use one in a call"
            )
        self.vehicles, self.settings, self.edition = vehicles, settings, editions[0]
        self.units = self._units(pollutants)
        self.numbers = np.array([vehicle._number for vehicle in vehicles], np.intp)
        carriers = [carrier_of(vehicle.fuel) for vehicle in vehicles]
        self.carriers = {carrier: fuel_of(carrier, settings) for carrier in dict.fromkeys(carriers)}
        self.fuel = dict(
            zip(Fuel._fields, np.array([self.carriers[c] for c in carriers]).T.copy(), strict=True)
        )
        pure = {carrier: fuel_of(carrier, Settings()).mj_per_kg for carrier in self.carriers}
        self.pure_mj_per_kg = np.array([pure[carrier] for carrier in carriers])
        self.electric = np.array([is_electric(vehicle) for vehicle in vehicles])
        self.kwh_per_km = np.array([vehicle.kwh_per_km or np.nan for vehicle in vehicles])
        self.van = np.array([kind_of(vehicle) == "van" for vehicle in vehicles])
        self.axles = np.array([axles_of(vehicle) for vehicle in vehicles], float)

    def _units(self, pollutants: str | Iterable[str] | None) -> dict[str, str]:
        known = _UNITS | self.edition.units
        asked = [pollutants] if isinstance(pollutants, str) else list(pollutants or USUAL)
        spelt = POLLUTANTS | {"fc": "fuel", "pm2_5": "pm"}
        names: list[str] = []
        for word in map(str, asked):
            name = spelt.get(plain(word), plain(word))
            if name not in (*known, "all"):
                raise InputError(f"{word!r} is not a known pollutant; {suggestion(word, known)}")
            names += [*USUAL, *self.edition.units] if name == "all" else [name]
        return {name: known[name] for name in names}

    def on_curves(self, rows: Rows) -> tuple[Values, Flags]:
        """Interpolated through all the published curves. NaN where there is no factor."""
        count = len(rows.vehicle)
        values, flags = {name: np.empty(count) for name in self.units}, np.empty(count, np.uint8)
        for start in range(0, count, BLOCK):
            part = slice(start, start + BLOCK)
            block = Block(self, rows.part(part))
            for name, column in values.items():
                column[part] = block[name]
            flags[part] = block.grid.flags
        return values, flags

    def check_complete(
        self, values: Values, rows: Rows, repair: str, row: Callable[[int], str] | None = None
    ) -> None:
        """A missing factor is an error."""
        lacking: dict[int, tuple[int, list[str]]] = {}
        for name, column in values.items():
            if np.isnan(column.sum()):
                gaps = np.flatnonzero(np.isnan(column))
                for vehicle, first in zip(*np.unique(rows.vehicle[gaps], return_index=True), strict=True):
                    lacking.setdefault(vehicle, (gaps[first], []))[1].append(name)
        faults = [
            (f"{row(first)}: " if row else "")
            + (
                "a battery vehicle's grid_co2e needs the grid's factor; set grid_kg_co2e_per_kwh"
                if "grid_co2e" in names
                else f"edition {self.edition.name} has no factor of {listing(names)} for "
                f"{self.vehicles[n]}; {repair}"
            )
            for n, (first, names) in lacking.items()
        ]
        if faults:
            raise InputError(*faults)

    def sources(self) -> list[str]:
        borrows = not {"ch4", "nmvoc"}.isdisjoint(self.units)
        lines = self.edition.sources[: None if borrows else 1]
        if not set(FROM_ENERGY).isdisjoint(self.units):
            lines += [line for carrier in self.carriers for line in fuel_sources(carrier, self.settings)]
        lines += [CONSTANTS["well_to_tank"]["source"]] * ("wtt_co2e" in self.units)
        lines += [CONSTANTS["wear"]["source"]] * (not set(WEAR).isdisjoint(self.units))
        return list(dict.fromkeys(lines))

    def notes(self) -> list[str]:
        """The defaults and limits of each vehicle."""
        tyres = any(name.startswith(("tyre", "wear")) for name in self.units)
        lines = []
        for vehicle, axles in zip(self.vehicles, self.axles, strict=True):
            notes = list(vehicle.notes)
            if not self.edition.knows_load[vehicle._number] and not self.edition.knows_slope[vehicle._number]:
                notes.append(
                    f"its {'use of energy knows' if vehicle.kwh_per_km else 'curves know'} neither "
                    "load nor slope"
                )
            if is_electric(vehicle):
                notes.append("it has no exhaust, and its wear is taken as that of a vehicle with an engine")
            if tyres and not vehicle.axles and axles > 0:
                notes.append(f"{axles:g} axles were assumed")
            lines += [f"{vehicle}: {'; '.join(notes)}."] * bool(notes)
        if self.settings.biofuel_share and "diesel" in self.carriers:
            lines.append(
                f"Diesel holds {self.settings.biofuel_share:.1%} biodiesel by mass, whose CO2 is not in co2."
            )
        return list(dict.fromkeys(lines))


class Block:
    """The factors of a block of rows, each computed when it is first asked for."""

    def __init__(self, model: Model, rows: Rows) -> None:
        self.model, self.rows = model, rows._replace(speed_kmh=rows.speed_kmh.round(9))
        self.grid = Grid(model.edition, model.numbers.take(rows.vehicle), self.rows)
        self._known: Values = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._known:
            self._known[name] = self._compute(name)
        return self._known[name]

    def _own(self, by_vehicle: NDArray) -> NDArray:
        return by_vehicle.take(self.rows.vehicle)

    def _published(self, name: str) -> Floats:
        return (
            self.grid.factor(name)
            if name in self.model.edition.units
            else np.full(len(self.rows.vehicle), np.nan)
        )

    def _energy(self) -> Floats:
        model = self.model
        if "energy" in model.edition.units:
            energy = self._published("energy")
        else:
            energy = self._published("fuel") * self._own(model.pure_mj_per_kg) / 1000
        if np.isnan(model.kwh_per_km).all():
            return energy
        stated = self._own(model.kwh_per_km)
        return np.where(np.isnan(stated), energy, stated * MJ_PER_KWH)

    def _nmvoc(self) -> Floats:
        difference = self["voc"] - self["ch4"]
        self.grid.flags |= (difference < 0) * np.uint8(Flag.NMVOC_FLOORED)
        return np.maximum(difference, 0)

    def _compute(self, name: str) -> Floats:
        model = self.model
        if name == "energy":
            return self._energy()
        if name == "fuel":
            return self["energy"] * self._own(1000 / model.fuel["mj_per_kg"])
        if name in PER_KG_OF_FUEL:
            return self["fuel"] * self._own(model.fuel[name])
        if name == "electricity":
            return self["energy"] * self._own(model.electric / MJ_PER_KWH)
        if name == "grid_co2e":
            grid = model.settings.grid_kg_co2e_per_kwh
            return self["electricity"] * self._own(
                np.where(model.electric, np.nan if grid is None else 1000 * grid, 0)
            )
        if name == "nmvoc":
            return self._nmvoc()
        if name in WEAR:
            part, size = name.split("_")
            if part == "wear":
                return np.sum([self[f"{each}_{size}"] for each in PARTS], axis=0)
            return wear(
                part,
                size,
                self._own(model.van),
                self._own(model.axles),
                self.rows.speed_kmh,
                self.rows.load_share,
            )
        exhaust = self._published(name)
        return np.where(self._own(model.electric), 0.0, exhaust) if model.electric.any() else exhaust


def column_name(name: str, unit: str) -> str:
    """`nox` in `g/km` as `nox_g_per_km`."""
    return f"{name}_{plain(unit.removeprefix('1'))}"
