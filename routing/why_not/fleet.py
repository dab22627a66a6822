"""What the fleet, or the part of it that may serve some stops, cannot hold."""

import numpy as np

from coefficient_tables.errors import Note, listing

from ..methods.arcs import dropped, taken
from ..methods.network import Network
from ..problem import TOLERANCE, Problem


def fleet_lacks(problem: Problem, network: Network) -> list[Note]:
    """For each kind of goods, the largest lack: of the whole fleet, or of the vehicles that a stop lists.

    A type with a vehicle for every stop never runs out. Beside one, only the stops that are too large for it
    count, against the other types.
    """
    stops = network.stops
    fleet = [vehicle for vehicle in problem.fleet if vehicle.number]
    numbers = np.array([vehicle.number for vehicle in fleet])
    lists = list(dict.fromkeys([(), *(stop.vehicles for stop in problem.stops)]))  # the whole fleet is first
    list_of_stop = [lists.index(stop.vehicles) for stop in problem.stops]
    groups = np.array([[not ids or vehicle.id in ids for vehicle in fleet] for ids in lists])
    confined = (~groups).astype(float) @ groups.T == 0  # whether the column's group lies within the row's
    is_pickup = stops["pickup"]
    collected = "pickups, with what the deliveries hand back," if stops["collects"].any() else "pickups"
    goods = (
        ("deliveries", dropped(stops), "capacity_t", "t"),
        (collected, taken(stops), "capacity_t", "t"),
        ("deliveries", stops["pallets"] * ~is_pickup, "capacity_pallets", "pallets"),
        ("pickups", stops["pallets"] * is_pickup, "capacity_pallets", "pallets"),
        ("deliveries", stops["volume"] * ~is_pickup, "capacity_m3", "m3"),
        ("pickups", stops["volume"] * is_pickup, "capacity_m3", "m3"),
    )
    unlimited = groups & (numbers >= len(stops) - 1)
    limited = groups & ~unlimited
    lacks = []
    for name, amounts, column, unit in goods:
        sizes = np.array([getattr(vehicle, column) for vehicle in fleet])
        always_fits = np.where(unlimited, sizes, 0).max(axis=1, keepdims=True)
        counts = confined[:, list_of_stop[1:]] & (amounts[1:] > always_fits + TOLERANCE)
        loads = counts @ amounts[1:]
        capacities = np.where(limited, numbers * sizes, 0).sum(axis=1)
        # A stop that has no vehicle, or is too large for all of them, has its own reason.
        may_help = limited & ((sizes > always_fits) | ~unlimited.any(axis=1, keepdims=True))
        excess = np.where(may_help.any(axis=1), loads - capacities, 0)
        worst = int(excess.argmax())
        if excess[worst] > TOLERANCE * numbers.sum():
            which = f" that only {listing(lists[worst])} may serve" if worst else ""
            whose = "those vehicles'" if worst else "the fleet's"
            if unlimited[worst].any():
                small = listing(fleet[row].id for row in np.flatnonzero(unlimited[worst]))
                which += f"{' and' if worst else ''} that are too large for {small}"
                whose = "the other vehicles'"
            text = (
                f"The {name}{which} add up to {loads[worst]:g} {unit}, over {whose} capacity of "
                f"{capacities[worst]:g} {unit}; at least {excess[worst]:g} {unit} more is needed, "
                "as a vehicle makes no second trip."
            )
            lacks.append(Note(text, "fleet_too_small", column))
    return lacks
