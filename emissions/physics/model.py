"""Calculate the factors of a list of vehicles, on plain arrays. Every result of the library starts here.

The setting `load_model` chooses how a factor depends on the load. `curves` interpolates between the curves
of an empty, a half-laden and a full truck. `linear` draws a straight line from empty to full. `paper` adds
fuel in proportion to the load, by the same amount at every speed.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files.columns import plain
from coefficient_tables.settings import Settings

from ..curves.edition import Edition
from ..curves.evaluating import Corners
from ..curves.flags import Flags
from ..curves.interpolation import Rows
from ..curves.layouts import POLLUTANTS
from ..fleet.fuel_names import engine_for, is_gas
from ..fleet.vehicle import (
    Vehicle,
    edition_of,
    has_class,
    is_electric,
    is_gas_truck,
    modelled_weight_t,
    number_of,
    usual_tank,
)
from .calculation import REFRIGERATION_SOURCE, Calculation, VehicleProperties, refrigeration_remark
from .electricity import BATTERY_SOURCE, GRID_SOURCE, grid_notes, no_grid_factor
from .fuels import co2e_sources, fuel_of, fuel_sources
from .pollutants import CO2E, FROM_ENERGY, USUAL, factors_of, model_remark

ROWS_AT_A_TIME = 32_768  # few enough for the processor's cache, and enough to outweigh Python's calls
_SPELLINGS = POLLUTANTS | {"fc": "fuel", "pm2_5": "pm", "fuel_l": "fuel_volume", "co2e": "co2e_wtw"}
_NEED_METHANE = {"ch4", "nmvoc"}  # the older editions borrow CH4 from a second publication
_NEED_GRID = {"grid_co2e", "co2e_wtt", "co2e_wtw"}
_NEED_AXLES = {"tyre_pm10", "tyre_pm25", "wear_pm10", "wear_pm25"}
Values = dict[str, Floats]


def _one_edition(vehicles: Sequence[Vehicle]) -> Edition:
    editions = list(dict.fromkeys(edition_of(vehicle) for vehicle in vehicles))
    first = editions[0]
    if not all(first.is_same_as(other) for other in editions[1:]):
        names = listing(edition.name for edition in editions)
        if all(other.name == first.name for other in editions):
            names += ", which have the same name but different curves"
        text = f"the vehicles are of editions {names}; use only one edition in a call"
        raise InputError(Note(text, "mixed_editions", "edition"))
    return first


class Model:
    """The factors named in `pollutants`, for some vehicles of one edition.

    If no `pollutants` are given, the model has the usual factors and the `extras`. A missing extra gives a
    note, and not an error, since the user did not ask for it.
    """

    def __init__(
        self,
        vehicles: Sequence[Vehicle],
        pollutants: str | Iterable[str] | None,
        settings: Settings,
        extras: Sequence[str] = (),
    ) -> None:
        self.vehicles = vehicles
        self.settings = settings
        self.edition = _one_edition(vehicles)
        self.factors = factors_of(self.edition)
        self.extras = () if pollutants else extras
        self.units = {name: self.factors[name].unit for name in (*self._names(pollutants), *self.extras)}
        self.properties = VehicleProperties(vehicles, settings)

    def _names(self, pollutants: str | Iterable[str] | None) -> list[str]:
        asked = [pollutants] if isinstance(pollutants, str) else list(pollutants or USUAL)
        names: list[str] = []
        for word in map(str, asked):
            name = _SPELLINGS.get(plain(word), plain(word))
            if name == "all":
                names += [*USUAL, *self.edition.units]
            elif name in self.factors:
                names.append(name)
            else:
                text = f"{word!r} is not a known pollutant; {suggestion(word, self.factors)}"
                raise InputError(Note(text, "unknown_pollutant", "pollutants"))
        return names

    def corners(self, rows: int) -> Corners:
        return Corners(self.edition, self.properties.numbers, rows)

    def _calculations(self, rows: Rows) -> Iterator[tuple[slice, Calculation]]:
        corners = self.corners(len(rows.vehicle))
        for start in range(0, len(rows.vehicle), ROWS_AT_A_TIME):
            part = slice(start, start + ROWS_AT_A_TIME)
            yield part, Calculation(self.factors, corners, self.properties, rows.part(part))

    def on_curves(self, rows: Rows) -> tuple[Values, Flags]:
        """Return the factors, interpolated between the curves, and the flags. A missing factor is NaN."""
        values = {name: np.empty(len(rows.vehicle)) for name in self.units}
        flags = np.empty(len(rows.vehicle), np.uint8)
        for part, calculation in self._calculations(rows):
            for name, column in values.items():
                column[part] = calculation[name]
            flags[part] = calculation.grid.flags
        return values, flags

    def source_rows(self, rows: Rows) -> list[int]:
        """Return the row numbers, in the edition's published table, of the curves that `rows` use."""
        trial = Calculation(self.factors, self.corners(1), self.properties, rows.part(slice(1)))
        for name in self.units:
            trial[name]  # calculating one row shows which pollutants' curves the factors need
        used = np.zeros(self.edition.no_curve + 1, bool)
        for _, calculation in self._calculations(rows):
            for pollutant in trial.curves_used:
                used[calculation.grid.curves(pollutant)] = True
        data = self.edition.data
        not_borrowed = data["source"] == 0
        return sorted(data["row"][used[: self.edition.no_curve] & not_borrowed].tolist())

    def check_complete(
        self, values: Values, rows: Rows, repair: str, row: Callable[[int], str] | None = None
    ) -> None:
        """Raise an error if a factor that was asked for is missing. `row` names a row for the message."""
        asked = {name: column for name, column in values.items() if name not in self.extras}
        faults = self._gaps(asked, rows, repair, row)
        if faults:
            raise InputError(*faults)

    def notes_on_extras(self, values: Values, rows: Rows) -> list[Note]:
        """Return notes that say why some of the `extras` are NaN."""
        gaps = self._gaps({name: values[name] for name in self.extras}, rows, "the factor is left blank")
        return [Note(f"Not known: {gap}.", "not_known", gap.column) for gap in dict.fromkeys(gaps)]

    def _gaps(
        self, values: Values, rows: Rows, repair: str, row: Callable[[int], str] | None = None
    ) -> list[Note]:
        lacking: dict[int, list[str]] = {}
        first_gap: dict[int, int] = {}
        for name, column in values.items():
            if not np.isnan(column.sum()):
                continue
            gaps = np.flatnonzero(np.isnan(column))
            for vehicle, first in zip(*np.unique(rows.vehicle[gaps], return_index=True), strict=True):
                lacking.setdefault(vehicle, []).append(name)
                first_gap.setdefault(vehicle, gaps[first])
        faults = []
        for vehicle, names in lacking.items():
            fault = self._missing(self.vehicles[vehicle], names, repair)
            faults.append(fault.at(row(first_gap[vehicle])) if row else fault)
        return faults

    def _missing(self, vehicle: Vehicle, names: list[str], repair: str) -> Note:
        from_grid = [name for name in names if name in _NEED_GRID]
        if is_electric(vehicle) and from_grid:
            return no_grid_factor(self.settings, factor=from_grid[0])
        if is_gas_truck(vehicle) and not vehicle.fuel_kg_per_100km and set(names) & set(FROM_ENERGY):
            text = f"a gas truck has no published curves ({vehicle}); give its fuel_kg_per_100km"
            return Note(text, "no_gas_use", "fuel_kg_per_100km")
        fuel = fuel_of(vehicle.tank, self.settings)
        if set(names) & set(CO2E) and np.isnan(fuel.co2e_ttw) and not np.isnan(fuel.mj_per_kg):
            text = f"{self.settings.ghg_factors} has no CO2e of {vehicle.tank}; add a row for that fuel"
            return Note(text, "no_ghg_factor", "ghg_factors")
        text = f"edition {self.edition.name} has no factor of {listing(names)} for {vehicle}; {repair}"
        return Note(text, "no_factor")

    def sources(self) -> list[str]:
        lines = self.edition.sources[:1]
        if not _NEED_METHANE.isdisjoint(self.units):
            lines += self.edition.sources[1:]
        asked = [factor for name, factor in self.factors.items() if name in self.units]
        if any(factor.from_energy for factor in asked):
            for tank in dict.fromkeys(self.properties.tanks):
                lines += fuel_sources(tank, self.settings)
                if not self.units.keys().isdisjoint(CO2E):
                    lines += co2e_sources(tank, self.settings)
            if (self.properties.refrigeration != 1).any():
                lines.append(REFRIGERATION_SOURCE)
            if self.properties.on_battery_model.any():
                lines.append(BATTERY_SOURCE)
        if self._grid_notes():
            lines.append(GRID_SOURCE)
        lines += [factor.source for factor in asked if factor.source]
        return list(dict.fromkeys(lines))

    def _grid_notes(self) -> list[Note]:
        uses_grid = self.properties.electric.any() and not _NEED_GRID.isdisjoint(self.units)
        return grid_notes(self.settings) if uses_grid else []

    def _remarks(self, vehicle: Vehicle, axles: float) -> list[str]:
        remarks = list(vehicle.notes)
        number = number_of(vehicle)
        gross_t = modelled_weight_t(vehicle)
        if gross_t:
            remarks.append(model_remark(gross_t))
        elif not self.edition.knows_load[number] and not self.edition.knows_slope[number]:
            has_curves = number < len(self.edition.vehicles)
            subject = "its curves depend" if has_curves else "its consumption depends"
            remarks.append(f"{subject} on neither load nor slope")
        if is_electric(vehicle):
            remarks.append("it has no exhaust, and its wear is taken as that of a vehicle with an engine")
        if is_gas_truck(vehicle):
            remarks.append("it has no published curves, so its exhaust and its methane slip are not known")
        elif vehicle.tank != usual_tank(vehicle.fuel):
            remarks.append(
                f"its energy and its exhaust are taken to be the same as on {engine_for(vehicle.tank)}"
            )
        if is_gas(vehicle.tank) and "fuel_volume" in self.units:
            remarks.append("its gas is counted in kg, and adds no litres")
        if vehicle.refrigerated:
            remarks.append(refrigeration_remark(vehicle))
        if not _NEED_AXLES.isdisjoint(self.units) and not vehicle.axles and not np.isnan(axles):
            remarks.append(f"{axles:g} axles were assumed")
        return remarks

    def notes(self) -> list[Note]:
        """Return notes on the defaults and limits that apply to each vehicle."""
        notes = []
        for vehicle, axles in zip(self.vehicles, self.properties.axles, strict=True):
            remarks = self._remarks(vehicle, axles) if has_class(vehicle) else []
            if remarks:
                notes.append(Note(f"{vehicle}: {'; '.join(remarks)}.", "vehicle_assumptions"))
        share = self.settings.biofuel_share
        if share and "diesel" in self.properties.tanks:
            text = f"Diesel holds {share:.1%} biodiesel by mass. The biodiesel's CO2 is not counted in co2."
            notes.append(Note(text, "biofuel_blend", "biofuel_share"))
        if share and "diesel" in map(engine_for, set(self.properties.tanks) - {"diesel"}):
            text = "biofuel_share is for plain diesel, and does not change a named blend, such as B7, or HVO."
            notes.append(Note(text, "biofuel_share_unused", "biofuel_share"))
        return list(dict.fromkeys([*notes, *self._grid_notes()]))


def column_name(name: str, unit: str) -> str:
    """Return the name of a factor's column, such as `nox_g_per_km` for `nox` in `g/km`."""
    return f"{name}_{plain(unit.removeprefix('1'))}"


PAPER_TERM_KMH = 60.0  # the paper has one term per tonne of load, and does not say at which speed


def on_load_line(empty: Floats, added: Floats, load_share: Floats) -> Floats:
    """Return a factor that is linear in load, as in Molina, Eguia and Racero. A full load adds `added`."""
    return empty + load_share * added


def at_load(rows: Rows, load_share: float) -> Rows:
    return rows._replace(load_share=np.full(len(rows.vehicle), load_share))


def paper_term_rows(vehicles: Indices) -> Rows:
    """Return the rows that give the paper's single term per tonne: one speed, on a flat road."""
    zeros = np.zeros(len(vehicles))
    return Rows(vehicles, np.full(len(vehicles), PAPER_TERM_KMH), load_share=zeros, slope=zeros)


def _added_in_paper(model: Model, rows: Rows) -> Values:
    """Return what a full load adds to each factor in the paper's model.

    The load adds only to fuel and to what follows from fuel, and adds the same amount at every speed.
    """
    each_vehicle = paper_term_rows(np.arange(len(model.vehicles)))
    empty, _ = model.on_curves(at_load(each_vehicle, 0.0))
    full, _ = model.on_curves(at_load(each_vehicle, 1.0))
    added = {name: np.zeros(len(rows.vehicle)) for name in model.units}
    for name in added.keys() & FROM_ENERGY:
        added[name] = (full[name] - empty[name])[rows.vehicle]
    return added


def load_line(model: Model, rows: Rows) -> tuple[Values, Values, Flags]:
    """Return each factor of the empty vehicle, what a full load adds to the factor, and the flags."""
    empty, flags = model.on_curves(at_load(rows, 0.0))
    if model.settings.load_model == "paper":
        return empty, _added_in_paper(model, rows), flags
    full, more_flags = model.on_curves(at_load(rows, 1.0))
    return empty, {name: full[name] - empty[name] for name in empty}, flags | more_flags


def by_load_model(model: Model, rows: Rows) -> tuple[Values, Flags]:
    """Return the factors at the rows' loads under the settings' `load_model`, and the flags."""
    if model.settings.load_model == "curves":
        return model.on_curves(rows)
    empty, added, flags = load_line(model, rows)
    return {name: on_load_line(empty[name], added[name], rows.load_share) for name in empty}, flags


def published_rows(model: Model, rows: Rows) -> list[int]:
    """Return the row numbers, in the edition's published table, that `by_load_model` reads."""
    if model.settings.load_model == "curves":
        return model.source_rows(rows)
    used = model.source_rows(at_load(rows, 0.0))
    from_energy = [name for name in model.units if name in FROM_ENERGY]
    if model.settings.load_model == "linear":
        used += model.source_rows(at_load(rows, 1.0))
    elif from_energy:
        of_energy = Model(model.vehicles, from_energy, model.settings)
        for share in (0.0, 1.0):
            used += of_energy.source_rows(at_load(paper_term_rows(np.unique(rows.vehicle)), share))
    return sorted(set(used))


def load_model_notes(model: Model) -> list[Note]:
    """Return a note if the load model is not the default, which follows the published curves."""
    if model.settings.load_model == "curves":
        return []
    text = f'The effect of the load follows load_model = "{model.settings.load_model}", as the settings ask.'
    return [Note(text, "load_model", "load_model")]
