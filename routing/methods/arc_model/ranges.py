"""The speeds, loads and times that an arc can have. The narrower these are, the tighter is the model."""

from math import inf

import numpy as np

from coefficient_tables.arrays import Floats

from ..arcs import (
    Drive,
    arc_between,
    at_level,
    departure,
    dropped,
    fastest_level,
    fits,
    has_collections,
    longest_hours,
    rate_per_km,
    serves,
    shares_room,
    taken,
)
from ..clock import is_flexible
from ..network import Network

ROUNDING_HOURS = 1e-9


def drives(
    network: Network, vehicle_type: int, origin: int, end: int, loads: tuple[float, float]
) -> list[Drive]:
    """The speeds that are allowed, less any for which a faster one is as cheap at every load."""
    arc = arc_between(network, origin, end)
    kept: list[Drive] = []
    for level in range(fastest_level(arc), -1, -1):
        drive = at_level(network, vehicle_type, arc, level)
        beaten = (all(rate_per_km(old, load) <= rate_per_km(drive, load) for load in loads) for old in kept)
        if drive.per_km < inf and not any(beaten):
            kept.append(drive)
    return kept if arc.km > 0 else kept[:1]


def load_range(network: Network, vehicle_type: int, origin: int, end: int) -> tuple[float, float] | None:
    """The least and the most that an arc can carry; None if the vehicle type cannot take both its stops."""
    if not all(serves(network.day, vehicle_type, stop) for stop in (origin, end) if stop):
        return None
    vehicle = network.fleet[vehicle_type]
    stops = network.stops
    both = stops[[origin, end]]
    first, second = both
    if not fits(vehicle, max(dropped(both).sum(), taken(both).sum())):
        return None
    least = float(taken(first) + dropped(second))
    if has_collections(network.day):
        most = min(vehicle["capacity"], (dropped(stops) + taken(stops)).sum())
        return least, max(least, most)
    room = min(vehicle["capacity"], stops["load"][shares_room(stops, first)].sum())
    if first["pickup"]:
        return least, max(least, room - second["load"])
    if end and not second["pickup"]:
        return least, max(least, room - first["load"])
    return 0.0, 0.0


def _all_open(network: Network, vehicle_type: int) -> float:
    return float(max(network.fleet[vehicle_type]["start"], network.stops["earliest"].max()))


def last_start(network: Network, vehicle_type: int) -> float:
    """Nothing is gained by leaving after the last window opens."""
    return (
        _all_open(network, vehicle_type)
        if is_flexible(network.day)
        else float(network.fleet[vehicle_type]["start"])
    )


def windows(network: Network, vehicle_type: int, hours: Floats) -> tuple[Floats, Floats]:
    """By stop, the first departure and the last arrival of any route. `hours` are those at top speed."""
    stops = network.stops
    vehicle = network.fleet[vehicle_type]
    service = network.service[vehicle_type]
    longest_route = _all_open(network, vehicle_type) + service.sum() + len(stops) * longest_hours(network)
    last_return = min(vehicle["end"], longest_route, _all_open(network, vehicle_type) + vehicle["longest"])
    ready = np.r_[vehicle["start"], np.full(len(stops) - 1, inf)]
    closes = np.r_[last_return + ROUNDING_HOURS, np.full(len(stops) - 1, -inf)]
    for _ in stops:  # as Bellman and Ford find shortest paths
        ready[1:] = departure(stops, service, (ready[:, None] + hours).min(axis=0))[1:]
        closes[1:] = np.minimum(stops["latest"], (closes - hours).max(axis=1) - service)[1:]
    return ready, closes
