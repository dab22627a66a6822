"""Read a fleet: each vehicle's class in the guidebook, its capacity, and what its operator pays.

A batch of look-ups names its vehicles in the same columns as a fleet, and also uses `table_vehicles`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Indices
from coefficient_tables.errors import Note, unwarned
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.table import HEAVIEST_T, warn_of_kilograms
from coefficient_tables.fleet_columns import (
    COST_COLUMNS,
    IDLING_COLUMNS,
    PLANNING_COLUMNS,
    TOLL_COLUMNS,
    VEHICLE_COLUMNS,
    WEIGHT_COLUMNS,
)
from coefficient_tables.settings import Settings

from ..curves.edition import Edition, load_edition
from ..curves.layouts import CARS
from .finding import find_vehicle
from .search import NotFound
from .segments import PETROL_TRUCK, stated_tonnes
from .vehicle import Vehicle, heaviest_t, is_electric

_MOST_CODES = 2**62  # so that no code overflows 64 bits


def distinct_rows(columns: Sequence[Any], length: int) -> tuple[Indices, Indices]:
    """Return a code for each row, which equal rows share, and the position of one row with each code."""
    codes = np.zeros(length, np.intp)
    span = 1  # greater than every code so far
    for column in columns:
        if isinstance(column.dtype, pd.CategoricalDtype):
            cell_codes = pd.Categorical(column).codes + 1  # a blank is -1
            size = len(column.dtype.categories) + 1
        else:
            cell_codes, distinct = pd.factorize(column, use_na_sentinel=False)
            size = len(distinct)
        if span * size > _MOST_CODES:
            codes, _ = pd.factorize(codes)
            span = length
        codes = codes * size + cell_codes
        span *= size
    codes, distinct = pd.factorize(codes)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(length)
    return codes, examples


def _warnings(vehicle: Vehicle, carries_freight: bool) -> list[Note]:
    """Return warnings if a name has selected a class of vehicle that the user is unlikely to mean."""
    warnings = [note for note in vehicle.notes if isinstance(note, Note) and note.code == PETROL_TRUCK]
    if carries_freight and vehicle.category == CARS:
        text = (
            f"{vehicle.segment!r} is the guidebook's name for a size of passenger car; write a truck's gross "
            "weight or a van's class, such as 18 t or N1-III, or give the category as car if a car is meant"
        )
        warnings.append(Note(text, "car_in_fleet", "segment"))
    return warnings


def table_vehicles(table: Table, edition: Edition) -> tuple[Indices, list[Vehicle]]:
    """Return each row's position in a list of the table's distinct vehicles, and that list.

    A row whose vehicle is not found has the position -1, and is recorded as a fault.
    """
    names = [column.name for column in VEHICLE_COLUMNS if table.has(column.name)]
    codes, examples = distinct_rows([table.frame[name] for name in names], len(table.frame))
    found: list[Vehicle] = []
    places = np.full(len(examples), -1, np.intp)
    for code, row in enumerate(table.frame[names].iloc[examples].to_dict("records")):
        if not row["segment"]:
            continue  # the reader has already recorded the blank segment
        try:
            given = {name: cell for name, cell in row.items() if pd.notna(cell) and cell not in ("", 0)}
            with unwarned():  # the table's own warning names the rows
                vehicle = find_vehicle(**given, edition=edition)
        except NotFound as error:
            table.faults.add(table.frame["segment"].rename(error.column), codes == code, error.faults[0])
            continue
        places[code] = len(found)
        found.append(vehicle)
        for note in _warnings(vehicle, carries_freight=table.has("capacity_t") and "category" not in given):
            table.faults.add_warning(table.frame["segment"], codes == code, note, note.code)
    return places.take(codes), found


OWN_COSTS = {  # for each column, its cost item and the unit that the cost is charged per
    "driver_eur_per_day": ("driver", "route"),
    "driver_eur_per_h": ("driver", "hour"),
    "fixed_eur_per_day": ("fixed", "route"),
    "maintenance_eur_per_km": ("maintenance", "km"),
}
# A payload above these shares of the gross weight leaves too little for the empty vehicle. Both are our
# assumptions.
SHARE_OF_STATED_WEIGHT = 0.8
SHARE_OF_NAMED_BAND = 0.9  # of the band's top; the paper's fleet carries 18 t in the band up to 20 t
ZERO_EMISSION_CLASS = 5  # among the CO2 classes of Directive 1999/62/EC
FLEET_COLUMNS = (
    Column("id", "text", required=True, unique=True),
    Column("count", "count", most=limits.VEHICLES),
    Column("capacity_t", required=True, positive=True),
    *VEHICLE_COLUMNS,
    *IDLING_COLUMNS,
    *WEIGHT_COLUMNS,
    *TOLL_COLUMNS,
    *COST_COLUMNS,
)


class Truck(NamedTuple):
    """A row of the fleet."""

    id: str
    vehicle: Vehicle
    capacity_t: float
    number: int
    own_costs: dict[str, float]  # the operator's costs that the row gives, by column
    idle_l_per_h: float = np.nan
    gross_t: float | None = None  # known only if the segment was given as a weight
    co2_class: int | None = None
    empty_t: float = np.nan


class Fleet(NamedTuple):
    """The trucks that could be read, the faults of the other rows by id, and the whole table."""

    trucks: list[Truck]
    refused: dict[str, list[Note]]
    table: Table


def _warn_of_payload(table: Table, row: int, truck: Truck) -> None:
    """Warn of a payload that is too heavy for the gross weight.

    A register often gives a tractor's own plated weight, but the curves need the weight of the whole
    combination.
    """
    gross_t = truck.gross_t or heaviest_t(truck.vehicle)
    share = SHARE_OF_STATED_WEIGHT if truck.gross_t else SHARE_OF_NAMED_BAND
    if not share * gross_t < truck.capacity_t <= HEAVIEST_T:  # a greater figure is in kilograms
        return
    cause = (
        f"a payload of {truck.capacity_t:g} t cannot fit a gross weight of {gross_t:g} t with the vehicle "
        f"itself ({truck.id}); give the payload alone, and write the gross weight with any trailer as the "
        "segment"
    )
    table.faults.add_warning(
        table.frame["capacity_t"].iloc[[row]], [True], cause, "payload_over_gross_weight"
    )


def _check_co2_classes(table: Table, codes: Indices, vehicles: Sequence[Vehicle]) -> None:
    if not table.has("co2_class"):
        return
    cells = table.frame["co2_class"]
    stated = table.numbers("co2_class")
    battery = np.array([*map(is_electric, vehicles), False]).take(codes)
    engine = (codes >= 0) & ~battery
    cause = "{} is the class of zero-emission vehicles; write 1 to 4 for a vehicle with an engine"
    table.faults.add(cells, engine & (stated == ZERO_EMISSION_CLASS), Note(cause, "wrong_co2_class"))
    cause = "{} is not the class of a battery vehicle; class 5 was used"
    other = battery & (stated < ZERO_EMISSION_CLASS) & ~table.defaulted("co2_class")
    table.faults.add_warning(cells, other, cause, "wrong_co2_class")


def _refused(table: Table) -> dict[str, list[Note]]:
    """Return the faults of each vehicle, by id. A row with no id is listed under its row number."""
    ids = dict(zip(table.frame.index, table.texts("id"), strict=True))
    refused: dict[str, list[Note]] = {}
    for row, faults in sorted(table.faults.by_row().items()):
        name = ids.get(row) or table.faults.row_names([row])
        refused.setdefault(name, []).extend(faults)
    return refused


def read_fleet_for_audit(
    source: Source, settings: Settings, input_tables: InputTables, accepted: Sequence[Column] = ()
) -> Fleet:
    """Read a fleet, and return the faults of its bad rows instead of raising them.

    An audit can go on, because a vehicle with no trips changes no figure. The `accepted` columns count as
    read, and so do the columns that only planning uses.
    """
    table = input_tables.read(
        "fleet", source, FLEET_COLUMNS, (*PLANNING_COLUMNS, *accepted), most_rows=limits.FLEET_ROWS
    )
    codes, vehicles = table_vehicles(table, load_edition(settings.edition, settings.folder))
    _check_co2_classes(table, codes, vehicles)
    table.faults.check(rows_too=False)
    refused = _refused(table)
    warn_of_kilograms(table, "capacity_t")

    capacities = table.numbers("capacity_t").tolist()
    counts = table.numbers("count", 1)
    costs = {column: table.numbers(column).tolist() for column in OWN_COSTS}
    segments = table.texts("segment")
    idling = table.numbers("idle_l_per_h").tolist()
    empty_t = table.numbers("empty_t").tolist()
    co2_classes = table.numbers("co2_class", 0)
    trucks = []
    for row, name in enumerate(table.texts("id")):
        if not name or name in refused:
            continue
        own_costs = {column: cells[row] for column, cells in costs.items() if not np.isnan(cells[row])}
        truck = Truck(
            id=name,
            vehicle=vehicles[codes[row]],
            capacity_t=capacities[row],
            number=int(counts[row]),
            own_costs=own_costs,
            idle_l_per_h=idling[row],
            gross_t=stated_tonnes(segments[row]),
            co2_class=int(co2_classes[row]) or None,
            empty_t=empty_t[row],
        )
        _warn_of_payload(table, row, truck)
        trucks.append(truck)
    return Fleet(trucks, refused, table)


def read_fleet(
    source: Source, settings: Settings, *, name_unread: bool = True
) -> tuple[list[Truck], list[Note]]:
    """Return a fleet's trucks and the notes from reading it. Any bad row raises an error.

    With `name_unread`, a warning names the columns that were not read.
    """
    input_tables = settings.input_tables()
    try:
        fleet = read_fleet_for_audit(source, settings, input_tables)
        fleet.table.faults.check()
    finally:
        notes = input_tables.report(unread=name_unread)  # an unread column is often the cause of a fault
    return fleet.trucks, notes
