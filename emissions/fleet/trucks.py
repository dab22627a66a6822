"""A fleet: each vehicle's class in the guidebook, its capacity, and what its operator pays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coefficient_tables import limits
from coefficient_tables.arrays import Indices
from coefficient_tables.errors import Note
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

from ..curves import load_edition
from .naming.segments import gross_weight, stated_tonnes
from .vehicle import Vehicle, heaviest_t, is_electric
from .vehicle_columns import table_vehicles

OWN_COSTS = {  # the item that a column gives, and what it is per
    "driver_eur_per_day": ("driver", "route"),
    "driver_eur_per_h": ("driver", "hour"),
    "fixed_eur_per_day": ("fixed", "route"),
    "maintenance_eur_per_km": ("maintenance", "km"),
}
# The most payload that leaves room for the empty vehicle. Both shares are our assumptions.
SHARE_OF_STATED_WEIGHT = 0.8
SHARE_OF_NAMED_BAND = 0.9  # of its top; the paper's own fleet has 18 t in the band up to 20 t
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
    own_costs: dict[str, float]  # by column, where one is given
    idle_l_per_h: float = np.nan
    gross_t: float | None = None  # where the segment was given as a weight
    co2_class: int | None = None
    empty_t: float = np.nan


class Fleet(NamedTuple):
    """The vehicles that could be read, the faults of the others by id, and the rows of both."""

    trucks: list[Truck]
    refused: dict[str, list[Note]]
    table: Table


def _warn_of_payload(table: Table, row: int, truck: Truck, segment: str) -> None:
    """A register often gives a tractor's own plated weight, where the curves need the whole combination's."""
    stated = gross_weight(segment)
    gross_t = stated.tonnes if stated else heaviest_t(truck.vehicle)
    share = SHARE_OF_STATED_WEIGHT if stated else SHARE_OF_NAMED_BAND
    if not share * gross_t < truck.capacity_t <= HEAVIEST_T:  # beyond that, they are kilograms
        return
    cause = (
        f"a payload of {truck.capacity_t:g} t cannot fit a gross weight of {gross_t:g} t with the vehicle "
        f"itself ({truck.id}); give the payload alone, and as the segment the gross weight with any trailer"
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
    cause = "{} is the class of zero-emission vehicles; write 1 to 4 for one with an engine"
    table.faults.add(cells, engine & (stated == ZERO_EMISSION_CLASS), Note(cause, "wrong_co2_class"))
    cause = "{} is not the class of a battery vehicle; 5 was used"
    other = battery & (stated < ZERO_EMISSION_CLASS) & ~table.defaulted("co2_class")
    table.faults.add_warning(cells, other, cause, "wrong_co2_class")


def _refused(table: Table) -> dict[str, list[Note]]:
    """The faults of each id. A row with no id goes by its number."""
    ids = dict(zip(table.frame.index, table.texts("id"), strict=True))
    refused: dict[str, list[Note]] = {}
    for row, faults in sorted(table.faults.by_row().items()):
        name = ids.get(row) or table.faults.row_names([row])
        refused.setdefault(name, []).extend(faults)
    return refused


def read_fleet_for_audit(
    source: Source, settings: Settings, input_tables: InputTables, accepted: Sequence[Column] = ()
) -> Fleet:
    """A fleet whose bad rows are returned and not raised, since a vehicle with no trip changes no figure.

    The `accepted` columns count as read, and so do those that only planning uses.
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
        _warn_of_payload(table, row, truck, segments[row])
        trucks.append(truck)
    return Fleet(trucks, refused, table)


def read_fleet(source: Source, settings: Settings, input_tables: InputTables | None = None) -> list[Truck]:
    """A fleet in which every row must be sound. With no `intake`, it warns of what was not read."""
    account = settings.input_tables() if input_tables is None else input_tables
    fleet = read_fleet_for_audit(source, settings, account)
    try:
        fleet.table.faults.check()
    finally:
        if input_tables is None:
            account.report()  # an unread column is often the cause of a fault
    return fleet.trucks
