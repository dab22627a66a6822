"""A file of trips, read block by block and checked against the fleet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.intake import Intake
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ...costs.price_sets import PriceSet
from ...curves.equations import Floats
from ...curves.interpolation import Rows
from ...fleet.trucks import Truck
from ...fleet.vehicle import is_electric, is_gas_truck
from .card_shares import CardShares
from .columns import TRIP_COLUMNS, our_columns
from .grouping import CALENDAR, group_name, header_of, labels_of
from .leg_fuels import leg_vehicles
from .legs import Legs
from .measurements import has_measurement, measurements_of
from .roster import Roster, read_roster, roster_from_defaults
from .timing import Mask, timing_of

TOLERANCE_T = 1e-7
DEFAULT_LOAD_SHARE = 0.5
SHARES_AGREE_WITHIN = 0.1
TOLL_SLACK_KM = 2.0
TOLL_SLACK_SHARE = 0.05


def _loads(table: Table, capacity: Floats, km: Floats, measured: Mask) -> tuple[Floats, Mask]:
    """Each leg's tonnes, and whether they are a default.

    Among given loads, a blank is a fault unless the leg has a measurement or no length.
    """
    load = table.numbers("load_t")
    if table.has("load_t"):
        cause = "{} t is over the vehicle's capacity_t; check both, and their units"
        table.faults.add(table.frame["load_t"], load > capacity + TOLERANCE_T, Note(cause, "over_capacity"))
    if table.has("load_share"):
        share = table.numbers("load_share")
        cause = "{} does not fit load_t and the vehicle's capacity_t; load_t was used"
        apart = np.abs(load / capacity - share) > SHARES_AGREE_WITHIN
        table.faults.doubt(table.frame["load_share"], apart, cause, "share_contradicts_load")
        load = np.where(np.isnan(load), share * capacity, load)
    blank = np.isnan(load)
    column = next((name for name in ("load_t", "load_share") if table.has(name)), None)
    if column and blank.any():
        cause = "the cell is blank; fill it in, or set load_share under [defaults.trips] in the settings"
        table.faults.add(
            table.frame[column], blank & (km > 0) & ~measured & table.sound(), Note(cause, "no_load")
        )
    default = blank | table.defaulted("load_t") | table.defaulted("load_share")
    return np.where(blank, DEFAULT_LOAD_SHARE * capacity, load), default & (km > 0)


def _check_toll_km(table: Table, km: Floats) -> None:
    """A toll is charged by whole sections, so that it may run a little past the leg's own km."""
    cells = table.frame["toll_km"]
    beyond = table.numbers("toll_km") - km
    far = beyond > np.maximum(TOLL_SLACK_KM, TOLL_SLACK_SHARE * km)
    cause = "{} km is far over the leg's distance_km; check both, and their units"
    table.faults.add(cells, far, Note(cause, "toll_km_over_distance"))
    cause = "{} km is over the leg's distance_km, and was used as given"
    table.faults.doubt(cells, (beyond > 1e-6) & ~far, cause, "toll_km_over_distance")


def _tables(source: Source, intake: Intake, by: Sequence[Column], size: int | None) -> Iterator[Table]:
    """The trips, in which the columns `by` count as read."""
    tentative = {spelling for column in TRIP_COLUMNS if column.tentative for spelling in spellings(column)}
    parsed = [column for column in by if plain(column.name) not in tentative]

    def accepted(header: Sequence[str]) -> list[Column]:
        return [*our_columns(header), *(column for column in by if column not in parsed)]

    try:
        yield from intake.stream("trips", source, [*TRIP_COLUMNS, *parsed], accepted, size)
    except InputError as error:
        absent = [column.name for column in by if error.has("missing_column", column.name)]
        repairs = [Note(f"or check the spelling of --by {name}", "unknown_group", name) for name in absent]
        raise InputError(*error.faults, *repairs) from None


def _group_columns(names: Sequence[str], fleet: pd.DataFrame) -> list[Column]:
    """The columns that the trips must have to be grouped, or may have if the fleet or a date can serve."""
    known = [column.name for column in TRIP_COLUMNS if not column.tentative]
    columns = []
    for name in names:
        if name not in known:
            optional = name in CALENDAR or header_of(fleet, name) is not None
            columns.append(Column(name, "text", required=not optional, blank=True, tentative=optional))
    return columns


@dataclass(frozen=True)
class Trips:
    source: Source
    roster: Roster
    settings: Settings
    by: tuple[str, ...] = ()
    block_size: int | None = None
    undated_ok: bool = False  # whether trips with no dates may be grouped by the calendar
    as_driven: bool = True  # False where another fleet is set in the place of the one that drove
    use_measurements: bool = True
    prices: PriceSet | None = None  # those of the settings, where they have been read already
    card: CardShares | None = None

    @property
    def fleet(self) -> Sequence[Truck]:
        return self.roster.trucks

    @cached_property
    def group_names(self) -> list[str]:
        return list(dict.fromkeys(group_name(by, self.settings) for by in self.by))

    def tables(self, intake: Intake | None = None) -> Iterator[Table]:
        """The blocks. With no `intake`, as when the trips are read again, no account is kept."""
        by = _group_columns(self.group_names, self.roster.table)
        return _tables(self.source, intake or self.settings.intake(), by, self.block_size)

    def labels(self, legs: Legs) -> list[pd.Categorical]:
        return [labels_of(legs, name, self.roster, self.undated_ok) for name in self.group_names]

    def checked(self, table: Table) -> Legs:
        """All the block's legs. Those at fault are recorded, and hold numbers that mean nothing."""
        truck = self.roster.trucks_of(table)  # -1 takes the last entry of the lists below
        capacity = np.array([*(each.capacity_t for each in self.fleet), np.nan]).take(truck)
        battery = np.array([*(is_electric(each.vehicle) for each in self.fleet), False]).take(truck)
        gas = np.array([*(is_gas_truck(each.vehicle) for each in self.fleet), False]).take(truck)
        km = table.numbers("distance_km")
        if self.settings.toll_scheme and table.has("toll_km"):
            _check_toll_km(table, km)
        if self.as_driven:
            vehicles, burner = leg_vehicles(table, truck, self.fleet)
        else:
            vehicles, burner = [each.vehicle for each in self.fleet], truck
        if self.use_measurements:
            litres, kg, kwh = measurements_of(table, battery, gas, truck >= 0)
            measured = ~(np.isnan(litres) & np.isnan(kg) & np.isnan(kwh))
        else:
            litres = np.full(len(km), np.nan)
            kg = litres
            kwh = litres
            measured = has_measurement(table)  # such a leg may still lack a load and a speed
        load, default_load = _loads(table, capacity, km, measured)
        timing = timing_of(table, km, measured)
        rows = Rows(truck, timing.speed_kmh, np.minimum(load / capacity, 1), table.numbers("slope", 0))
        return Legs(table, rows, timing, km, load, default_load, litres, kwh, kg, vehicles, burner)


def _first_look(source: Source, settings: Settings, by: Sequence[str]) -> Iterator[Table]:
    """The trips, read under an account of their own that is never reported."""
    known = {column.name for column in TRIP_COLUMNS}
    columns = [Column(name, "text", tentative=True) for name in by if name not in known]
    return _tables(source, settings.intake(), columns, None)


def trips_of(
    trips: Source,
    fleet: Source | None,
    settings: SettingsSource,
    by: Sequence[str] = (),
    intake: Intake | None = None,
) -> Trips:
    """The trips and their vehicles. With no `fleet`, the trips are read once to learn the ids."""
    settings = read_settings(settings)
    intake = intake or settings.intake()
    source = normalised(trips)
    names = [group_name(name, settings) for name in by]
    if fleet is None:
        roster = roster_from_defaults(_first_look(source, settings, names), settings, intake)
    else:
        roster = read_roster(fleet, settings, intake, names)
    return Trips(source, roster, settings, tuple(by))


@contextmanager
def unread_as_a_cause(intake: Intake | None) -> Iterator[None]:
    """A speed or a vehicle's class that is lacking is often there, under a header that was not read."""
    try:
        yield
    except InputError as error:
        of_vehicle = {column.name for column in VEHICLE_COLUMNS} & {fault.column for fault in error.faults}
        if intake and (of_vehicle or error.has("no_speed")):
            intake.report()
        raise


def unread_parts(intake: Intake, *tables: str) -> dict[str, Any]:
    """`unread_columns`, with an entry for each of `tables`, `unread_sheets` and `unread_files`."""
    unread = intake.unread()
    return {
        "unread_columns": {table: [] for table in tables} | unread["unread_columns"],
        "unread_sheets": tuple(unread["unread_sheets"]),
        "unread_files": tuple(unread["unread_files"]),
    }
