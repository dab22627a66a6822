"""The fuel that a leg names. A leg is audited with its vehicle's fuel, so the two must agree."""

from collections.abc import Sequence

import numpy as np

from coefficient_tables.errors import Note
from coefficient_tables.files import Table

from ...curves.edition import Indices
from ...fleet.naming.fuel_words import fuel_meant, reading_note
from ...fleet.trucks import Truck
from ...fleet.vehicle import carrier_of
from ...fleet.vehicle_columns import distinct_rows

_NUMBERS = (
    'column fuel holds numbers, with no unit; if they are litres, write fuel_l = "fuel" under '
    "[columns.trips] in the settings, and else list it under [ignore]"
)


def _carrier(name: str) -> str:
    """What a fuel's name stands for. `Diesel HVO` is not diesel."""
    meant = fuel_meant(name)
    return carrier_of(meant) if meant.casefold() == "battery electric" else meant.casefold()


def check_leg_fuels(table: Table, truck: Indices, fleet: Sequence[Truck]) -> None:
    """Record a fault where a leg names another fuel than its vehicle's. `truck` is -1 where unknown."""
    if not table.has("fuel"):
        return
    cells = table.frame["fuel"]
    is_number = np.asarray(cells.cat.categories.str.fullmatch(r"[-\d.,\s]*\d\s*[a-zA-Z]{0,2}"))
    numbers = is_number.take(cells.cat.codes)
    if table.has("fuel_l"):
        table.faults.doubt(cells, numbers, "{} names no fuel, and is not read; fuel_l is", "fuel_not_read")
    elif numbers.any():
        table.faults.add_whole(Note(_NUMBERS, "fuel_without_unit", "fuel"))
    case, examples = distinct_rows([cells, truck], len(cells))
    for code, n in enumerate(examples):
        name = cells.array[n]
        if not name or numbers[n] or truck[n] < 0:
            continue
        fuel = fleet[truck[n]].vehicle.fuel
        if name.casefold() != fuel.casefold() and _carrier(name) != carrier_of(fuel):
            cause = (
                f"{{}} is not the vehicle's fuel, {carrier_of(fuel)}, and a leg cannot be audited with "
                "another; give such legs a vehicle of that fuel in the fleet, or list the column under "
                "[ignore] to audit them with the vehicle's"
            )
            table.faults.add(cells, case == code, Note(cause, "other_fuel"))
        elif any(letter.isdigit() for letter in name):  # a blend, such as B7
            table.faults.doubt(cells, case == code, reading_note(name) or "{} is a blend", "fuel_blend")
