"""The reader of trips and fuel records, which decides what each of their rows means.

A distance may come from odometer readings, whatever the order of the rows. The limits on a plausible reading
are our own assumptions.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import InputError, Note, listing, unwarned
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.formats.sources import place_of
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import loose_id
from coefficient_tables.files.table import HEAVIEST_T
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import Settings

from ..fleet.fuel_names import ELECTRIC, tank_meant
from ..fleet.vehicle import has_class
from . import fuel_use
from .columns import DISTANCES, MEASURED, TRIP_COLUMNS, our_columns
from .fuel_use import Amounts
from .legs import BASES, DEFAULT_LOAD_SHARE, Legs, LegStream, Reader, first_column, is_log, words_of
from .sums import group_names, grouped_tables
from .timing import resolve_times, start_moments
from .vehicles import (
    BLANK_CELL,
    NO_FLEET,
    UNKNOWN,
    AuditedFleet,
    fleet_from_defaults,
    read_fleet,
    truck_without_class,
)

MOST_KM_A_DAY = 2_000  # what two drivers can cover around the clock
TIMES_THE_USUAL_STEP = 20  # a step this many times the vehicle's median step is a typing error
ROUNDING_KM = 2
_WARNINGS = {
    "odometer_mistyped": "the reading {} does not fit between the readings before and after it, and is "
    "taken as a typing error; the distance between those two readings is shared evenly among the rows",
    "odometer_blank": "the row has no reading; the distance between the readings around it is shared evenly",
    "odometer_reset": "the reading {} is below the vehicle's last one, or too far above it, as after a reset "
    "or a typing error; the distance since that reading is not known, and is not counted",
    "odometer_unplaced": "the row has no reading or no date, so its distance is not known",
    "odometer_overlap": "the reading {} is below the end of the vehicle's previous leg; check both "
    "readings, since the km between them are counted twice",
    "odometer_gap": "the reading {} is above the end of the vehicle's previous leg; the km between the two "
    "readings are in no row, and are not counted",
}
_FAULTS = {
    "odometer_backwards": "{} is below the start reading, as after a reset or a typing error; correct the "
    "two readings",
    "odometer_jump": "{} is too far above the start reading for this vehicle's legs; correct the two "
    "readings, or their unit",
}


def _has_odometer_pair(table: Table) -> bool:
    return table.has("odometer_start_km") and table.has("odometer_end_km")


def _has_odometer(table: Table) -> bool:
    return _has_odometer_pair(table) or table.has("odometer_km")


def _most_km(steps: Floats, days: Floats) -> Floats:
    """Return the longest plausible distance between two readings.

    The limit goes by the days between the readings or, with no dates, by the vehicle's usual distance.
    """
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0
    by_others = max(MOST_KM_A_DAY, TIMES_THE_USUAL_STEP * usual)
    return np.where(np.isnan(days), by_others, MOST_KM_A_DAY * (np.abs(days) + 1))


def _from_single_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the `km` since the previous reading, and a warning's `code`, for each row of one vehicle."""
    km = readings["end"].to_numpy(copy=True)
    days = readings["day"].to_numpy()
    code = np.full(len(km), "", object)
    is_unplaced = np.isnan(days) & ~np.isnan(days).all()
    is_blank = np.isnan(km) | ((km == 0) & (np.arange(len(km)) > 0))  # drivers type 0 for no reading
    sound = np.flatnonzero(~is_blank & ~is_unplaced)
    before, own, after = km[sound[:-2]], km[sound[1:-1]], km[sound[2:]]
    neighbours_fit = (before <= after) & (
        after - before <= _most_km(after - before, days[sound[2:]] - days[sound[:-2]])
    )
    mistyped = sound[1:-1][neighbours_fit & ((own < before) | (own > after))]
    sound = np.setdiff1d(sound, mistyped)
    distance = np.full(len(km), np.nan)
    code[is_blank | is_unplaced] = "odometer_unplaced"
    if len(sound) > 1:
        steps = np.diff(km[sound])
        is_reset = (steps < 0) | (steps > _most_km(steps, np.diff(days[sound])))
        rows_in_step = np.diff(sound)
        inner = slice(sound[0] + 1, sound[-1] + 1)
        # A second fill at the same reading belongs to the step before it, which may not be known.
        is_counted = pd.Series(~is_reset, dtype=float).mask(steps == 0).ffill() == 1
        distance[inner] = np.repeat(np.where(is_counted, steps / rows_in_step, np.nan), rows_in_step)
        code[is_blank & ~np.isnan(distance)] = "odometer_blank"
        code[sound[1:][is_reset]] = "odometer_reset"
    code[mistyped] = "odometer_mistyped"
    return pd.DataFrame({"km": distance, "code": code, "weight": km}, readings.index)


def _from_pairs(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the `km` from start to end, and a warning's or fault's `code`, for each row of one vehicle."""
    start = readings["start"].to_numpy()
    end = readings["end"].to_numpy()
    km = end - start
    gap = start - np.r_[np.nan, end[:-1]]
    cases = {
        "odometer_backwards": km < 0,
        "odometer_jump": km > _most_km(km, np.full(len(km), np.nan)),
        "odometer_overlap": gap < -ROUNDING_KM,
        "odometer_gap": gap > ROUNDING_KM,
    }
    code = np.select(list(cases.values()), list(cases), "")
    return pd.DataFrame({"km": km, "code": code, "weight": np.abs(gap)}, readings.index)


def distances_by_row(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the `km` of each row of a whole table, with the `code` and `weight` of its warning.

    `readings` has the columns `vehicle`, `day`, `moment`, `end` and `tie_break`. It also has `start` if each
    row has two readings.
    """
    has_pairs = "start" in readings
    order = ["moment", "start" if has_pairs else "end", "tie_break"]
    by_vehicle = readings.sort_values(order).groupby("vehicle", sort=False)
    parts = [(_from_pairs if has_pairs else _from_single_readings)(own) for _, own in by_vehicle]
    return pd.concat(parts) if parts else pd.DataFrame({"km": 0.0, "code": "", "weight": 0.0}, readings.index)


def odometer_km(table: Table, distances: pd.DataFrame) -> Floats:
    """Return a block's km from the result of `distances_by_row`, and record its warnings and faults."""
    found = distances.reindex(table.frame.index)
    code = found["code"].to_numpy()
    has_pairs = _has_odometer_pair(table)
    cells = table.frame["odometer_start_km" if has_pairs else "odometer_km"]
    for name, cause in _WARNINGS.items():
        table.faults.add_warning(
            cells, code == name, cause, name, weights=found["weight"].fillna(0).to_numpy()
        )
    if has_pairs:
        for name, cause in _FAULTS.items():
            table.faults.add(table.frame["odometer_end_km"], code == name, Note(cause, name))
    return found["km"].to_numpy()


TOLERANCE_T = 1e-7
SHARES_AGREE_WITHIN = 0.1
TOLL_SLACK_KM = 2.0
TOLL_SLACK_SHARE = 0.05
LEAST_FILL = 4.0  # in l, kg or kWh; a smaller amount on a row of 0 km is taken as idling
FEWEST_FILLS = 3  # a vehicle needs this many fills for them to show its usual amount
_ONLY_IN_SUMS = ("distance_km", "empty_km", "empty_share", "idle_h", "liquid_fuel_km")
NO_ROWS = Note("the table has a header and no rows; add some", "no_rows")
_NO_FUEL_NAMED = Note(
    'fuel records need no fleet if they name their fuel, in a column fuel or as fuel = "diesel" under '
    "[defaults.trips]",
    "no_fleet",
)


class Survey(NamedTuple):
    """The facts about the trips that take a pass over the whole table to find."""

    usage: pd.DataFrame  # by loose id: `id`, `km`, `fuel`, `kwh`, `fills`, their `log_sum`, and `_driving`
    fuels: list[str]  # the fuels that the measured rows name
    odometer: pd.DataFrame | None  # from `distances_by_row`


def _loose_ids(table: Table) -> pd.Categorical:
    cells = words_of(table, "vehicle")
    codes, ids = pd.factorize(np.array([loose_id(name) for name in cells.categories], object))
    return pd.Categorical.from_codes(codes.take(cells.codes), ids)


def _driving(km: Floats, kwh: Floats) -> dict[str, Floats]:
    """Return each row's `km`, and its `kwh_km` and `driven_kwh` if it measures electricity over those km."""
    is_metered = (km > 0) & (kwh > 0)
    return {"km": km, "kwh_km": np.where(is_metered, km, 0), "driven_kwh": np.where(is_metered, kwh, 0)}


def _usage(table: Table, amounts: Amounts) -> pd.DataFrame:
    """Return one block's part of `Survey.usage`."""
    is_fill = amounts.first > 0
    rows = {
        "id": words_of(table, "vehicle"),
        **_driving(table.numbers("distance_km"), amounts.kwh),
        "fuel": np.fmax(amounts.litres, amounts.kg),
        "kwh": amounts.kwh,
        "fills": is_fill,
        "log_sum": np.log(np.where(is_fill, amounts.first, 1)),
    }
    sums = pd.DataFrame(rows).groupby("id", sort=False, observed=True).sum()
    return sums.reset_index().astype({"id": object})


def _odometer_readings(table: Table, amounts: Amounts) -> pd.DataFrame:
    moment = start_moments(table)
    readings = {
        "vehicle": _loose_ids(table).astype(object),
        "moment": moment,
        "day": (moment - np.datetime64(0, "s")) / np.timedelta64(1, "D"),
        "end": table.numbers("odometer_km"),
        "tie_break": pd.util.hash_pandas_object(table.frame.drop(columns=list(table.kept)), index=False),
        "kwh": amounts.kwh,
    }
    if _has_odometer_pair(table):
        readings |= {"start": table.numbers("odometer_start_km"), "end": table.numbers("odometer_end_km")}
    return pd.DataFrame(readings, table.frame.index)


def _survey(tables: Iterator[Table]) -> Survey:
    parts = []
    readings = []
    fuels: set[str] = set()
    for table in tables:
        table, _ = fuel_use.without_other_goods(table)
        amounts = fuel_use.amounts_of(table, np.ones(len(table.frame)))
        parts.append(_usage(table, amounts))
        fuels.update(fuel_use.named_fuels(table, amounts)[~np.isnan(amounts.first)].unique())
        if _has_odometer(table) and not table.has("distance_km"):
            readings.append(_odometer_readings(table, amounts))
    sums = pd.concat(parts)
    if sums.empty:
        table.faults.check()
        raise InputError(NO_ROWS.at(table.faults.place))
    by_id = sums.groupby(sums["id"].map(loose_id).to_numpy(), sort=False)
    usage = by_id.agg(dict.fromkeys(sums, "sum") | {"id": "min"})
    odometer = None
    if readings:
        all_readings = pd.concat(readings)
        odometer = distances_by_row(all_readings)
        km = odometer["km"].reindex(all_readings.index).to_numpy()
        driving = pd.DataFrame(_driving(km, all_readings["kwh"].to_numpy()), all_readings["vehicle"])
        usage[driving.columns] = driving.groupby("vehicle").sum()
    return Survey(usage, sorted(fuels - {""}), odometer)


def _load_from_gross(table: Table, fleet: AuditedFleet, truck: Indices, capacity: Floats) -> Floats:
    """Return the gross weight less the empty vehicle's weight, or NaN where either is not known."""
    cells = table.frame["gross_t"]
    add_warning = table.faults.add_warning
    gross = table.numbers("gross_t")
    cause = "{} t is more than any truck weighs, and is not used; if these are kg, name the column gross_kg"
    add_warning(cells, gross > HEAVIEST_T, cause, "like_kilograms", weights=gross)
    gross = np.where((gross > 0) & (gross <= HEAVIEST_T), gross, np.nan)  # telematics write 0 for no reading

    empty = fleet.by_truck(lambda each: each.empty_t).take(truck)
    implied = fleet.by_truck(lambda each: each.gross_t or np.nan).take(truck) - capacity
    lacks_empty = np.isnan(empty) & ~np.isnan(gross)
    cause = (
        "the fleet gives no empty_t, so the empty vehicle is taken to weigh the tonnes of its segment less "
        "its capacity_t; give empty_t, with any trailer"
    )
    add_warning(cells, lacks_empty & (implied > 0), cause, "empty_weight_assumed")
    cause = "the load cannot be found from a gross weight without the empty weight; give empty_t in the fleet"
    add_warning(cells, lacks_empty & ~(implied > 0), cause, "no_empty_weight")
    load = gross - np.where(np.isnan(empty) & (implied > 0), implied, empty)
    cause = "{} t is less than the empty vehicle weighs, and is taken as no load; check empty_t"
    add_warning(cells, load < -TOLERANCE_T, cause, "under_empty_weight", weights=load)
    cause = "{} t gives a load over capacity_t; the whole load is counted, at the factors of a full vehicle"
    add_warning(cells, load > capacity + TOLERANCE_T, cause, "over_capacity", weights=load - capacity)
    return np.maximum(load, 0)


def _loads(table: Table, fleet: AuditedFleet, truck: Indices, needed: Mask) -> tuple[Floats, Mask]:
    """Return each leg's load in tonnes, and whether that load is a default.

    If the table has a column of loads, a blank cell is a fault in the rows where the load is `needed`.
    """
    capacity = fleet.by_truck(lambda each: each.capacity_t).take(truck)
    load = table.numbers("load_t")
    if table.has("load_t"):
        cause = "{} t is over the vehicle's capacity_t; check both, and their units"
        table.faults.add(table.frame["load_t"], load > capacity + TOLERANCE_T, Note(cause, "over_capacity"))
    if table.has("load_share"):
        share = table.numbers("load_share")
        cause = "{} does not fit load_t and the vehicle's capacity_t; load_t was used"
        apart = np.abs(load / capacity - share) > SHARES_AGREE_WITHIN
        table.faults.add_warning(table.frame["load_share"], apart, cause, "share_contradicts_load")
        load = np.where(np.isnan(load), share * capacity, load)
    if table.has("gross_t"):
        load = np.where(np.isnan(load), _load_from_gross(table, fleet, truck, capacity), load)
    is_default = table.defaulted("load_t") | table.defaulted("load_share") | table.defaulted("gross_t")
    blank = np.isnan(load)
    if not blank.any():
        return load, is_default
    column = next(filter(table.has, ("load_t", "load_share")), None)
    if column and not table.has("gross_t"):
        cause = "the cell is blank; fill it in, or set load_share under [defaults.trips] in the settings"
        table.faults.add(table.frame[column], blank & needed & table.sound(), Note(cause, "no_load"))
    return np.where(blank, DEFAULT_LOAD_SHARE * capacity, load), is_default | blank


def _check_toll_km(table: Table, km: Floats) -> None:
    """Check `toll_km` against the distance. Tolls go by whole sections, so a small excess only warns."""
    cells = table.frame["toll_km"]
    beyond = table.numbers("toll_km") - km
    far = beyond > np.maximum(TOLL_SLACK_KM, TOLL_SLACK_SHARE * km)
    cause = "{} km is far over the leg's distance_km; check both, and their units"
    table.faults.add(cells, far, Note(cause, "toll_km_over_distance"))
    cause = "{} km is over the leg's distance_km, and was used as given"
    table.faults.add_warning(cells, (beyond > 1e-6) & ~far, cause, "toll_km_over_distance", weights=beyond)


def _refuse_without_distance(table: Table, rows: Mask) -> None:
    """Record a fault for the `rows`, which have neither a distance nor an amount of fuel."""
    if rows.any():
        cells = first_column(table, *DISTANCES, *MEASURED)
        table.faults.add(cells, rows & table.sound(), BLANK_CELL)


class Trips(Reader):
    """The reader of a table of trips."""

    @cached_property
    def survey(self) -> Survey:
        """The result of an extra pass, which is made only with no fleet, an odometer or fuel records."""
        known = {column.name for column in TRIP_COLUMNS}
        by = [Column(name, "text", tentative=True) for name in self.by if name not in known]
        tables = self.settings.input_tables().stream("trips", self.source, [*TRIP_COLUMNS, *by], our_columns)
        with unwarned():
            return _survey(tables)

    def legs(self, fleet: AuditedFleet, input_tables: InputTables) -> Iterator[Legs]:
        other_goods = []
        for table in grouped_tables("trips", self, TRIP_COLUMNS, fleet, input_tables, "", our_columns):
            table, left_out = fuel_use.without_other_goods(table)
            other_goods.append(left_out)
            yield self._resolved(table, fleet)
        fuel_use.warn_of_other_goods(table.faults, other_goods)

    def columns_to_write(self, legs: Legs, figures: dict[str, Any]) -> dict[str, Any]:
        own_distance = {} if legs.table.has("distance_km") else {"distance_km": figures["distance_km"]}
        of_legs = {name: values for name, values in figures.items() if name not in _ONLY_IN_SUMS}
        basis = pd.Categorical.from_codes(legs.basis()[legs.is_first_of_row], BASES)
        return {**own_distance, **of_legs, "fuel_basis": basis}

    def _usage_by_row(self, table: Table) -> pd.DataFrame:
        ids = _loose_ids(table)
        return self.survey.usage.reindex(ids.categories).iloc[ids.codes]

    def _distances(self, table: Table) -> tuple[Floats, Amounts | None]:
        """Return each row's km, which is NaN for a fuel record, and the amounts that the row measures."""
        km = table.numbers("distance_km")
        by_odometer = _has_odometer(table) and not table.has("distance_km")
        if by_odometer and self.survey.odometer is not None:
            km = odometer_km(table, self.survey.odometer)
        amounts = fuel_use.amounts_of(table, km) if fuel_use.measures_fuel(table) else None
        lacks_both = np.isnan(km) if amounts is None else np.isnan(km) & np.isnan(amounts.first)
        if by_odometer and table.has("odometer_km"):  # a first reading only starts the count
            km = np.where(lacks_both, 0, km)
        else:
            _refuse_without_distance(table, lacks_both)
        if amounts is None:
            return km, None
        if not is_log(table):  # a credit in a log of fills may carry a new reading
            fuel_use.refuse_credits(table, amounts, km > 0)
        is_fill = (km == 0) & (np.abs(amounts.first) > LEAST_FILL) & amounts.is_on_row
        if is_fill.any():  # if a vehicle never moves, its rows are fills, and their 0 km means no distance
            km = np.where(is_fill & (self._usage_by_row(table)["km"].to_numpy() == 0), np.nan, km)
        if (by_odometer or np.isnan(km).any()) and not table.has("fuel_l_per_100km"):
            self._warn_of_wild_fills(table, np.where(by_odometer | np.isnan(km), amounts.first, np.nan))
        return km, amounts

    def _warn_of_wild_fills(self, table: Table, fills: Floats) -> None:
        """Warn of fills that are far larger than usual.

        The usual fill is the geometric mean of the vehicle's other fills or, if it has few, of all the other
        fills in the table.
        """
        own = self._usage_by_row(table)
        has_few = own["fills"].to_numpy() < FEWEST_FILLS
        count, log_sum = (np.where(has_few, self.survey.usage[n].sum(), own[n]) for n in ("fills", "log_sum"))
        with np.errstate(all="ignore"):
            usual = np.exp((log_sum - np.log(fills)) / (count - 1))
        fuel_use.warn_of_wild_fills(table, fills, np.where(count >= FEWEST_FILLS, usual, np.nan))

    def _trucks(
        self, table: Table, fleet: AuditedFleet, km: Floats, amounts: Amounts | None
    ) -> tuple[Indices, Mask | None]:
        """Return the index of each row's truck on its fuel, and whether the row names that fuel."""
        if amounts is None and not table.has("fuel"):
            return self._listed_trucks(table, fleet, np.ones(len(km), bool)), None
        fuels = fuel_use.named_fuels(table, amounts)
        names_fuel = np.asarray(fuels != "")
        needs_no_vehicle = np.zeros(len(km), bool)
        if amounts is not None:
            needs_no_vehicle = (
                names_fuel & ~np.isnan(amounts.first) & (np.isnan(km) | (not fleet.has_classes))
            )
        listed = self._listed_trucks(table, fleet, ~needs_no_vehicle)
        if not names_fuel.any():
            return listed, None
        return fuel_use.trucks_on_fuels(table, fleet, listed, fuels, needs_no_vehicle), names_fuel

    def _listed_trucks(self, table: Table, fleet: AuditedFleet, needed: Mask) -> Indices:
        if fleet.has_classes and table.has("vehicle"):
            return fleet.listed_trucks_of(table, needed)
        if fleet.has_classes and (needed & table.sound()).any():
            cause = (
                "column vehicle is missing; add it, or name its header under [columns.trips], "
                "or give a value under [defaults.trips]"
            )
            table.faults.add_whole(Note(cause, "missing_column", "vehicle"))
        elif needed.any():
            cause = (
                "with no fleet, a row needs its fuel and a measured amount; give both, or give a fleet with "
                "--fleet or under [defaults.fleet]"
            )
            cells = first_column(table, "fuel", "electricity_kwh")
            table.faults.add(cells, needed & table.sound(), Note(cause, "no_fleet"))
        return np.full(len(needed), UNKNOWN)

    def _resolved(self, table: Table, fleet: AuditedFleet) -> Legs:
        km, amounts = self._distances(table)
        truck, names_fuel = self._trucks(table, fleet, km, amounts)
        fuel: dict[str, Any] = {"names_fuel": names_fuel}
        is_measured = np.zeros(len(km), bool)
        if amounts is not None:
            measured, unit = fuel_use.measured_use(table, amounts, fleet, truck)
            fuel |= {"measured": measured, "measured_unit": unit, "is_measured_on_row": amounts.is_on_row}
            is_measured = ~np.isnan(measured)
        if self.settings.toll_scheme and table.has("toll_km"):
            _check_toll_km(table, km)
        is_modelled = (km > 0) & fleet.by_truck(lambda each: has_class(each.vehicle), True).take(truck)
        load, is_default = _loads(table, fleet, truck, is_modelled & ~is_measured)
        times = resolve_times(table, km, is_measured)
        times["has_default_speed"] &= is_modelled
        numbers: dict[str, Any] = {
            name: table.numbers(name) for name in ("toll_km", "toll_eur") if table.has(name)
        }
        texts = {name: table.frame[name].array for name in ("trip", "country", "area") if table.has(name)}
        return Legs(
            table,
            fleet,
            row=np.arange(len(km)),
            truck=truck,
            km=km,
            load_t=load,
            has_default_load=is_default & is_modelled,
            slope=table.numbers("slope", 0),
            **times,
            **fuel,
            **numbers,
            **texts,
        )


def fleet_of(trips: Trips, source: Source | None, input_tables: InputTables) -> AuditedFleet:
    """Return the fleet that drove the trips.

    The fleet is read from `source`. Without a source, each vehicle of the trips is as the settings describe
    it. Without such settings, the fleet has one vehicle with no class for each fuel.
    """
    settings = trips.settings
    if source is not None:
        return read_fleet(source, settings, input_tables, trips.by)
    layout = settings.layout("fleet")
    if layout.columns and layout.defaults:
        cause = "[columns.fleet] is for a fleet's file; give one with --fleet"
        raise InputError(Note(cause, "no_fleet").at(settings.place))
    try:
        usage, named, _ = trips.survey
    except InputError as error:
        raise InputError(*([] if layout.defaults else [NO_FLEET]), *error.faults) from None
    vehicles = usage[usage["id"] != ""]
    tanks = sorted(set(filter(None, map(tank_meant, named))))
    fuels = [truck_without_class(tank, settings) for tank in tanks]
    if layout.defaults and (len(vehicles) or not fuels):
        if not len(vehicles):
            raise InputError(
                Note("no row names its vehicle; fill them in", "blank_cell").at(place_of(trips.source))
            )
        has_charges = ((usage["kwh"] > 0) & ~(usage["kwh_km"] > 0)).any()
        chargers = [truck for truck in fuels if truck.vehicle.tank == ELECTRIC and has_charges]
        return fleet_from_defaults(vehicles, settings, input_tables, chargers)
    if named and not fuels:
        cause = fuel_use.UNKNOWN_PRODUCT.replace("{}", listing(map(repr, named)))
        raise InputError(Note(cause, "unknown_fuel", "fuel").at(f"{place_of(trips.source)}, column fuel"))
    if not fuels:
        raise InputError(NO_FLEET, *([_NO_FUEL_NAMED] if usage["fills"].any() else []))
    return AuditedFleet(fuels, settings)


def read_trips(
    source: Source,
    fleet: Source | None,
    settings: Settings,
    input_tables: InputTables,
    by: str | Iterable[str] = (),
) -> LegStream:
    """Read the fleet, and return the legs of the trips as a stream."""
    trips = Trips(normalised(source), settings, group_names(by, settings, "trips", TRIP_COLUMNS))
    return LegStream(trips, fleet_of(trips, fleet, input_tables))


@contextmanager
def reporting_unread_on_error(input_tables: InputTables) -> Iterator[None]:
    """Warn of the unread columns if a speed, a trip, a date or a vehicle's class is missing.

    One of those columns often holds what is missing, and the warning has the settings that read it.
    """
    try:
        yield
    except InputError as error:
        of_vehicle = {column.name for column in VEHICLE_COLUMNS} & {fault.column for fault in error.faults}
        lacks_group = error.has("missing_column", "trip") or error.has("missing_column", "date")
        if of_vehicle or lacks_group or error.has("no_speed"):
            input_tables.report()
        raise
