"""The vehicles of an audit, from a fleet or from the settings, and the fuels that they burn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import InputError, Note, counted, listing, suggestion
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.columns import plain
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import Ids
from coefficient_tables.settings import Settings

from ..curves.edition import load_edition
from ..fleet.fuel_names import is_gas
from ..fleet.trucks import Truck, read_fleet_for_audit
from ..fleet.vehicle import has_class, is_electric, on_fuel, without_class
from ..physics.constants import MJ_PER_KWH
from ..physics.fuels import fuel_of

UNITS = ("l", "kg", "kWh")  # the units in which a vehicle is filled
LITRES, KILOGRAMS, KILOWATT_HOURS = range(len(UNITS))
UNKNOWN = -1  # the index of a truck that is not in the fleet
UNKNOWN_IDS_EXPLAINED = 20
BLANK_CELL = Note("the cell is blank; fill it in", "blank_cell")
NO_FLEET = Note(
    "there is no fleet; give one with --fleet, or describe the vehicles in the settings, such as:\n\n"
    '[defaults.fleet]\nsegment = "40 t"\neuro = "VI"\ncapacity_t = 25\n',
    "no_fleet",
)


def is_battery(truck: Truck) -> bool:
    return is_electric(truck.vehicle)


def unit_of(truck: Truck) -> int:
    """Return the index in `UNITS` of the unit in which the truck is filled."""
    if is_battery(truck):
        return KILOWATT_HOURS
    return KILOGRAMS if is_gas(truck.vehicle.tank) else LITRES


def truck_without_class(tank: str, settings: Settings) -> Truck:
    """Return a truck of which only the fuel is known."""
    vehicle = without_class(load_edition(settings.edition, settings.folder), tank)
    return Truck(id="", vehicle=vehicle, capacity_t=np.nan, number=1, own_costs={})


@dataclass
class AuditedFleet:
    """The trucks of an audit.

    `listed` holds the trucks of the fleet's table. `trucks` starts with those, and grows by an entry for each
    other fuel that a truck burns, and for each truck that only a row of legs describes.
    """

    listed: Sequence[Truck]
    settings: Settings
    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # the fleet's columns, by listed truck
    refused: Mapping[str, Sequence[Note]] = field(default_factory=dict)  # the faults of unreadable vehicles
    notes: Sequence[Note] = ()
    has_operator: bool = True  # False where the operator's costs are not known, as for a road's traffic
    may_lack_factors: bool = False  # if True, a factor that a vehicle lacks is NaN and not an error

    def __post_init__(self) -> None:
        self.trucks = list(self.listed)
        self._listed_indices = [
            n if has_class(truck.vehicle) else UNKNOWN for n, truck in enumerate(self.trucks)
        ]
        self._indices = {
            (self._listed_indices[n], truck.id, truck.vehicle.tank): n for n, truck in enumerate(self.trucks)
        }
        self._ids = Ids([*(truck.id for truck in self.listed), *self.refused])

    @property
    def has_classes(self) -> bool:
        return max(self._listed_indices) != UNKNOWN

    def by_truck(self, figure: Callable[[Truck], Any], unknown: Any = np.nan) -> np.ndarray:
        """Return a figure for each of `trucks`, followed by `unknown`, which the index `UNKNOWN` selects."""
        return np.array([*map(figure, self.trucks), unknown])

    def listed_indices(self) -> Indices:
        """Return the index in `listed` of each of `trucks`, or `UNKNOWN` if no fleet lists the truck."""
        return np.array([*self._listed_indices, UNKNOWN])

    def kg_per_unit(self) -> Floats:
        """Return the mass of one litre or kg of each truck's fuel. A kWh counts as 1."""
        tanks = {truck.vehicle.tank for truck in self.trucks if unit_of(truck) == LITRES}
        densities = {tank: fuel_of(tank, self.settings).kg_per_l for tank in tanks}
        return self.by_truck(lambda truck: densities.get(truck.vehicle.tank, 1.0))

    def mj_per_unit(self) -> Floats:
        """Return the energy in one litre, kg or kWh of each truck's fuel."""
        tanks = {truck.vehicle.tank for truck in self.trucks if not is_battery(truck)}
        mj_per_kg = {tank: fuel_of(tank, self.settings).mj_per_kg for tank in tanks}
        return self.kg_per_unit() * self.by_truck(lambda truck: mj_per_kg.get(truck.vehicle.tank, MJ_PER_KWH))

    def _index_of(self, listed: int, truck: Truck) -> int:
        key = (listed, truck.id, truck.vehicle.tank)
        if key not in self._indices:
            self._indices[key] = len(self.trucks)
            self.trucks.append(truck)
            self._listed_indices.append(listed)
        return self._indices[key]

    def with_unlisted(self, truck: Truck) -> int:
        """Return the index of a truck that a row describes and no fleet lists. Add the truck if it is new."""
        return self._index_of(UNKNOWN, truck)

    def on_fuel(self, listed: int, fuel: str) -> int | None:
        """Return the index of a listed truck when it burns `fuel`, or None if it cannot burn that fuel."""
        truck = self.listed[listed]
        try:
            return self._index_of(listed, truck._replace(vehicle=on_fuel(truck.vehicle, fuel)))
        except InputError:
            return None

    def without_class(self, tank: str) -> int:
        """Return the index of the truck of which only its fuel, `tank`, is known."""
        return self.with_unlisted(truck_without_class(tank, self.settings))

    def find(self, names: Iterable[str]) -> Indices:
        """Return the index in `listed` of each vehicle id, or `UNKNOWN`."""
        found = self._ids.find(names)
        return self.listed_indices().take(np.where(found < len(self.listed), found, UNKNOWN))

    def listed_trucks_of(self, table: Table, needed: Mask) -> Indices:
        """Return each row's index in `listed`. An unknown id is a fault where a vehicle is `needed`."""
        cells = table.frame["vehicle"]
        names = cells.array.categories
        ids = self._ids.names
        found = self._ids.find(names.tolist())
        unreadable = [ids[index] for index in np.unique(found) if index >= len(self.listed)]
        if unreadable:
            raise InputError(*dict.fromkeys(fault for name in unreadable for fault in self.refused[name]))
        listed = self.listed_indices().take(found)
        unknown_ids = names[(listed == UNKNOWN) & (names != "")]
        for name in unknown_ids[:UNKNOWN_IDS_EXPLAINED]:
            cause = f"{{}} is not in the fleet; {suggestion(name, ids)}"
            table.faults.add(cells, (cells == name) & needed, Note(cause, "unknown_vehicle"))
        if len(unknown_ids):
            others = cells.isin(unknown_ids[UNKNOWN_IDS_EXPLAINED:]) & needed
            table.faults.add(cells, others, Note("{} is not in the fleet; add it", "unknown_vehicle"))
            cause = "{} is not in the fleet, so only its fuel is counted"
            table.faults.add_warning(cells, cells.isin(unknown_ids) & ~needed, cause, "not_in_fleet")
        if "" in names:
            table.faults.add(cells, (cells == "") & needed, BLANK_CELL)
        respelt = names[(listed != UNKNOWN) & ~names.isin(ids)]
        if len(respelt):
            cause = "{} is taken as the vehicle whose id differs from it only in letter case or spacing"
            table.faults.add_warning(cells, cells.isin(respelt), cause, "id_in_another_case")
        return listed.take(cells.array.codes)

    def warnings(self) -> list[Note]:
        """Return warnings about guessed battery vehicles, and about unreadable vehicles with no trip."""
        guessed = [note for note in self.notes if note.code == "battery_by_measurement"]
        if not self.refused:
            return guessed
        faults = dict.fromkeys(fault for faults in self.refused.values() for fault in faults)
        heading = (
            f"{counted(len(self.refused), 'vehicle')} with no trip could not be read, which changes "
            f"no figure: {listing(self.refused)}."
        )
        return [Note("\n  ".join([heading, *faults]), "unused_vehicle"), *guessed]


def read_fleet(
    source: Source, settings: Settings, input_tables: InputTables, by: Sequence[str] = ()
) -> AuditedFleet:
    """Read a fleet's table. The columns named in `by` count as read."""
    fleet = read_fleet_for_audit(source, settings, input_tables, [Column(name, "text") for name in by])
    if not fleet.trucks:
        raise InputError(*dict.fromkeys(fault for faults in fleet.refused.values() for fault in faults))
    row_of = {name: row for row, name in enumerate(fleet.table.texts("id"))}
    rows = [row_of[truck.id] for truck in fleet.trucks]
    return AuditedFleet(fleet.trucks, settings, fleet.table.frame.iloc[rows], fleet.refused)


def default_fleet_table(usage: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return the fleet that `[defaults.fleet]` describes, with a row for each vehicle in `usage`.

    A vehicle whose trips measure electricity and no fuel is taken as a battery vehicle.
    """
    limits.check("the table of trips", len(usage), limits.FLEET_ROWS, "vehicles", "split it by vehicle")
    fleet = usage[["id"]].reset_index(drop=True)
    battery = ((usage["kwh"] > 0) & (usage["fuel"] == 0) & (usage["kwh_km"] > 0)).to_numpy()
    if battery.any():
        fleet["fuel"] = np.where(battery, "electric", "")
        fleet["kwh_per_km"] = np.where(battery, usage["driven_kwh"] / usage["kwh_km"], np.nan)
    for key, value in settings.layout("fleet").defaults.items():
        fills_blanks = battery.any() and (plain(key) == "fuel" or "kwh" in plain(key))
        if not fills_blanks:  # otherwise the fleet's reader puts the default into the blank cells
            fleet[key] = value
    fleet.attrs = {"place": f"{settings.place}, [defaults.fleet]", "batteries": fleet["id"][battery].tolist()}
    return fleet


def fleet_from_defaults(
    usage: pd.DataFrame, settings: Settings, input_tables: InputTables, others: Sequence[Truck] = ()
) -> AuditedFleet:
    """Return the vehicles of `default_fleet_table`, followed by `others`, which have no class."""
    table = default_fleet_table(usage, settings)
    try:
        fleet = read_fleet(table, settings, input_tables)
    except InputError as error:
        lacking = [fault.column for fault in error.faults if fault.code == "missing_column"]
        if not lacking:
            raise
        cause = f"[defaults.fleet] has no {listing(lacking)}, and {NO_FLEET}"
        raise InputError(Note(cause, "no_fleet").at(settings.place)) from None
    described = listing((f"{key} = {value}" for key, value in settings.layout("fleet").defaults.items()), 40)
    text = (
        f"There is no fleet file. For {counted(len(table), 'vehicle')}, [defaults.fleet] gives {described}."
    )
    notes = [Note(text, "fleet_from_defaults")]
    if table.attrs["batteries"]:
        text = (
            "These vehicles are taken as battery vehicles, at their measured kWh per km, since their trips "
            f"measure electricity and no fuel: {listing(table.attrs['batteries'])}. If that is wrong, give a "
            "fleet with --fleet."
        )
        notes.append(Note(text, "battery_by_measurement"))
    return AuditedFleet([*fleet.listed, *others], settings, fleet.table, fleet.refused, notes)
