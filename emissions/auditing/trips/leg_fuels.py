"""The fuel that a leg names. It is audited on that fuel, if its vehicle can burn it."""

from collections.abc import Sequence

import numpy as np

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Table

from ...curves.edition import Indices
from ...fleet.trucks import Truck
from ...fleet.vehicle import Vehicle, on_fuel
from ...fleet.vehicle_columns import distinct_rows

_NUMBERS = (
    'column fuel holds numbers, with no unit; if they are litres, write fuel_l = "fuel" under '
    "[columns.trips] in the settings, and else list it under [ignore]"
)


def leg_vehicles(table: Table, truck: Indices, fleet: Sequence[Truck]) -> tuple[list[Vehicle], Indices]:
    """The fleet's vehicles, then those on a fuel that a leg names; and each leg's place among them.

    `truck` is -1 where it is unknown, and so is the place. A fuel that cannot be burnt is a fault.
    """
    vehicles = [each.vehicle for each in fleet]
    if not table.has("fuel"):
        return vehicles, truck
    cells = table.frame["fuel"]
    is_number = np.asarray(cells.cat.categories.str.fullmatch(r"[-\d.,\s]*\d\s*[a-zA-Z]{0,2}"))
    numbers = is_number.take(cells.cat.codes)
    if table.has("fuel_l") or table.has("fuel_kg"):
        table.faults.doubt(
            cells, numbers, "{} names no fuel, and is not read; the measured fuel is", "fuel_not_read"
        )
    elif numbers.any():
        table.faults.add_whole(Note(_NUMBERS, "fuel_without_unit", "fuel"))
    case, examples = distinct_rows([cells, truck], len(cells))
    places = truck[examples]
    for code, n in enumerate(examples):
        name = cells.array[n]
        if not name or numbers[n] or truck[n] < 0:
            continue
        usual = vehicles[truck[n]]
        try:
            vehicle = on_fuel(usual, name)
        except InputError:
            cause = (
                f"{{}} is no fuel that we know this vehicle to burn, which runs on {usual.tank}; correct it, "
                "give such legs a vehicle of that fuel in the fleet, or list the column under [ignore] to "
                "audit them with the vehicle's"
            )
            table.faults.add(cells, case == code, Note(cause, "other_fuel"))
            continue
        if vehicle.tank != usual.tank:
            places[code] = len(vehicles)
            vehicles.append(vehicle)
    return vehicles, places.take(case)
