"""The vehicles of an audit, from a fleet or from the settings, and which of them drove each leg."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, counted, gathered, listing, suggestion
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.columns import plain
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids, loose_id
from coefficient_tables.files.text_type import TEXT
from coefficient_tables.settings import Settings

from ...curves.edition import Indices
from ...fleet.trucks import Truck, read_fleet_for_audit
from .measurements import measured_kg, measured_kwh, measured_litres

STRANGERS_SPELT_OUT = 20
NO_ROWS = Note("the table has a header and no rows; add some", "no_rows")
_NO_FLEET = (
    "there is no fleet; give one with --fleet, or describe the vehicles in the settings, such as:\n\n"
    '[defaults.fleet]\nsegment = "40 t"\neuro = "VI"\ncapacity_t = 25\n'
)


@dataclass(frozen=True)
class Roster:
    trucks: Sequence[Truck]
    refused: Mapping[str, Sequence[Note]]  # the faults of each vehicle that cannot be audited
    table: pd.DataFrame  # the fleet's columns, with a row for each truck
    notes: Sequence[Note] = ()

    @cached_property
    def _ids(self) -> Ids:
        """Those of the trucks, and then those of the vehicles that were refused."""
        return Ids([*(truck.id for truck in self.trucks), *self.refused])

    @cached_property
    def _driveable(self) -> set[str]:
        return {truck.id for truck in self.trucks}

    def trucks_of(self, table: Table) -> Indices:
        """Each leg's place in `trucks`, or -1 where its row is at fault."""
        cells = table.frame["vehicle"]
        names = cells.array.categories
        ids = self._ids.names
        places = self._ids.find(names.tolist())
        if self._driveable.issuperset(names.tolist()):
            return places.take(cells.array.codes)
        needed = [ids[place] for place in np.unique(places) if place >= len(self.trucks)]
        if needed:
            raise InputError(*dict.fromkeys(fault for name in needed for fault in self.refused[name]))
        strangers = names[(places < 0) & (names != "")]
        for name in strangers[:STRANGERS_SPELT_OUT]:
            cause = f"{{}} is not in the fleet; {suggestion(name, ids)}"
            table.faults.add(cells, cells == name, Note(cause, "unknown_vehicle"))
        if len(strangers) > STRANGERS_SPELT_OUT:
            others = cells.isin(strangers[STRANGERS_SPELT_OUT:])
            table.faults.add(cells, others, Note("{} is not in the fleet; add it", "unknown_vehicle"))
        respelt = names[(places >= 0) & ~names.isin(ids)]
        if len(respelt):
            cause = "{} is taken as the vehicle whose id differs from it only in letter case or spacing"
            table.faults.doubt(cells, cells.isin(respelt), cause, "id_in_another_case")
        return places.take(cells.cat.codes)

    def warnings(self) -> list[Note]:
        """They are among the `notes` too."""
        return [note for note in self.notes if note.code == "battery_by_measurement"]

    def unused_faults(self) -> list[Note]:
        """What is wrong with the vehicles that have no trip."""
        if not self.refused:
            return []
        faults = dict.fromkeys(fault for faults in self.refused.values() for fault in faults)
        heading = (
            f"{counted(len(self.refused), 'vehicle')} with no trip could not be read, which changes "
            f"no figure: {listing(self.refused)}."
        )
        return [Note("\n  ".join([heading, *faults]), "unused_vehicle")]


def read_roster(
    source: Source, settings: Settings, intake: Intake, by: Sequence[str] = (), notes: Sequence[Note] = ()
) -> Roster:
    """A fleet, in which the columns named in `by` count as read."""
    fleet = read_fleet_for_audit(source, settings, intake, [Column(name, "text") for name in by])
    if not fleet.trucks:
        raise InputError(*dict.fromkeys(fault for faults in fleet.refused.values() for fault in faults))
    row_of = {name: row for row, name in enumerate(fleet.table.texts("id"))}
    rows = [row_of[truck.id] for truck in fleet.trucks]
    return Roster(fleet.trucks, fleet.refused, fleet.table.frame.iloc[rows], notes)


def _energy_by_vehicle(tables: Iterable[Table]) -> pd.DataFrame:
    """Each id's measured fuel and kWh, and the km of its legs with kWh. Ids merge as `Ids` matches."""
    parts = []
    for table in tables:
        kwh = measured_kwh(table)
        energy = {
            "id": table.frame["vehicle"].array,
            "fuel": np.fmax(measured_litres(table), measured_kg(table)),
            "kwh": kwh,
            "km": np.where(kwh > 0, table.numbers("distance_km"), 0),
        }
        in_block = pd.DataFrame(energy).groupby("id", sort=False, observed=True).sum()
        parts.append(in_block.reset_index().astype({"id": TEXT}))
    sums = pd.concat(parts)
    sums = sums[sums["id"] != ""]
    if sums.empty:
        table.faults.check()
        raise InputError(NO_ROWS.at(table.faults.place))
    by_id = sums.groupby(sums["id"].map(loose_id).to_numpy(), sort=False)
    return by_id.agg({"id": "first", "fuel": "sum", "kwh": "sum", "km": "sum"}).reset_index(drop=True)


def roster_from_defaults(tables: Iterable[Table], settings: Settings, intake: Intake) -> Roster:
    """A vehicle as `[defaults.fleet]` describes it for each id in the trips.

    One whose trips measure electricity and no fuel is a battery vehicle.
    """
    layout = settings.layout("fleet")
    if not layout.defaults:
        faults: list[str] = [Note(_NO_FLEET, "no_fleet")]
        with gathered(faults):
            next(iter(tables))  # so that one message also names what the trips' header lacks
        raise InputError(*faults)
    if layout.columns:
        cause = "[columns.fleet] is for a fleet's file; give one with --fleet"
        raise InputError(Note(cause, "no_fleet").at(settings.place))
    energy = _energy_by_vehicle(tables)
    limits.check("the table of trips", len(energy), limits.FLEET_ROWS, "vehicles", "split it by vehicle")
    fleet = energy[["id"]].copy()
    described = listing((f"{key} = {value}" for key, value in layout.defaults.items()), 40)
    text = (
        f"There is no fleet file. For {counted(len(fleet), 'vehicle')}, [defaults.fleet] gives {described}."
    )
    notes = [Note(text, "fleet_from_defaults")]
    battery = (energy["kwh"] > 0) & (energy["fuel"] == 0) & (energy["km"] > 0)
    if battery.any():
        fleet["fuel"] = np.where(battery, "electric", "")
        fleet["kwh_per_km"] = (energy["kwh"] / energy["km"]).where(battery)
        text = (
            f"Taken as battery vehicles, at their measured kWh per km, since their trips measure "
            f"electricity and no fuel: {listing(fleet['id'][battery])}. If that is wrong, give a fleet."
        )
        notes.append(Note(text, "battery_by_measurement"))
    for key, value in layout.defaults.items():
        left_to_the_reader = battery.any() and (
            plain(key) == "fuel" or "kwh" in plain(key)
        )  # it fills blanks
        if not left_to_the_reader:
            fleet[key] = value
    fleet.attrs["place"] = f"{settings.place}, [defaults.fleet]"
    try:
        return read_roster(fleet, settings, intake, notes=notes)
    except InputError as error:
        lacking = [fault.column for fault in error.faults if fault.code == "missing_column"]
        if not lacking:
            raise
        cause = f"[defaults.fleet] has no {listing(lacking)}, and {_NO_FLEET}"
        raise InputError(Note(cause, "no_fleet").at(settings.place)) from None
