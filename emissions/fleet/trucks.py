"""A fleet: each vehicle's class in the guidebook, its capacity, and what its operator pays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coefficient_tables import limits
from coefficient_tables.errors import Note
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.plausibility import HEAVIEST_T, warn_of_kilograms
from coefficient_tables.fleet_columns import COST_COLUMNS, IDLING_COLUMNS, PLANNING_COLUMNS, VEHICLE_COLUMNS
from coefficient_tables.settings import Settings

from ..curves import load_edition
from .naming.segments import gross_weight
from .vehicle import Vehicle, heaviest_t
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
FLEET_COLUMNS = (
    Column("id", "text", required=True, unique=True),
    Column("count", "count", most=limits.VEHICLES),
    Column("capacity_t", required=True, positive=True),
    *VEHICLE_COLUMNS,
    *IDLING_COLUMNS,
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


class Fleet(NamedTuple):
    """The vehicles that could be read, the faults of the others by id, and the rows of both."""

    trucks: list[Truck]
    refused: dict[str, list[Note]]
    table: Table


def _doubt_payload(table: Table, row: int, truck: Truck, segment: str) -> None:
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
    table.faults.doubt(table.frame["capacity_t"].iloc[[row]], [True], cause, "payload_over_gross_weight")


def _refused(table: Table) -> dict[str, list[Note]]:
    """The faults of each id. A row with no id goes by its number."""
    ids = dict(zip(table.frame.index, table.texts("id"), strict=True))
    refused: dict[str, list[Note]] = {}
    for row, faults in sorted(table.faults.by_row().items()):
        name = ids.get(row) or table.faults.row_names([row])
        refused.setdefault(name, []).extend(faults)
    return refused


def read_fleet_for_audit(
    source: Source, settings: Settings, intake: Intake, accepted: Sequence[Column] = ()
) -> Fleet:
    """A fleet whose bad rows are returned and not raised, since a vehicle with no trip changes no figure.

    The `accepted` columns count as read, and so do those that only planning uses.
    """
    table = intake.read(
        "fleet", source, FLEET_COLUMNS, (*PLANNING_COLUMNS, *accepted), most_rows=limits.FLEET_ROWS
    )
    codes, vehicles = table_vehicles(table, load_edition(settings.edition, settings.folder))
    table.faults.check(rows_too=False)
    refused = _refused(table)
    warn_of_kilograms(table, "capacity_t")

    capacities = table.numbers("capacity_t").tolist()
    counts = table.numbers("count", 1)
    costs = {column: table.numbers(column).tolist() for column in OWN_COSTS}
    segments = table.texts("segment")
    idling = table.numbers("idle_l_per_h").tolist()
    trucks = []
    for row, name in enumerate(table.texts("id")):
        if not name or name in refused:
            continue
        own_costs = {column: cells[row] for column, cells in costs.items() if not np.isnan(cells[row])}
        truck = Truck(name, vehicles[codes[row]], capacities[row], int(counts[row]), own_costs, idling[row])
        _doubt_payload(table, row, truck, segments[row])
        trucks.append(truck)
    return Fleet(trucks, refused, table)


def read_fleet(source: Source, settings: Settings, intake: Intake | None = None) -> list[Truck]:
    """A fleet in which every row must be sound. With no `intake`, it warns of what was not read."""
    account = settings.intake() if intake is None else intake
    fleet = read_fleet_for_audit(source, settings, account)
    try:
        fleet.table.faults.check()
    finally:
        if intake is None:
            account.report()  # an unread column is often the cause of a fault
    return fleet.trucks
