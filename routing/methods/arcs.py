"""The rules of roads, time windows, order and load, stated once for all the methods.

These are plain functions. Python calls them with numbers, or with arrays that broadcast. `runtime.compiling`
lets kernels call them too, so this module does not import numba. The evaluator states the same rules again,
independently.

`origin` and `end` are the numbers of an arc's two stops. A `stop` is a record of `network.stops`, and a
`vehicle` is a record of `network.fleet`. `network` defines the terms and the units.

Where a function starts with `if day is None`, numba compiles the rest of it only for a problem with the rules
of a driver's day. That works for an argument but not for `network.day`, which is why `day` is passed
separately.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices

from .network import Day, Network, NumberedRoute

# An arc's hours and cost


class Arc(NamedTuple):
    """The road from one stop to another, which is the same for every vehicle type."""

    km: Any  # infinite where there is no road
    toll: Any
    levels: Any  # the number of levels, from the slowest, that the road's limit and duration allow
    road_hours: Any  # the hours at the road's own speed, which counts as one more level; 0 if it has none


class Drive(NamedTuple):
    """The hours and the rates of one vehicle type on one arc at one speed."""

    hours: Any
    per_km: Any  # infinite where the vehicle type lacks the speed
    per_tkm: Any


def arc_between(network: Network, origin: Any, end: Any) -> Arc:
    return arc_of_length(network, origin, end, network.km[origin, end])


def arc_of_length(network: Network, origin: Any, end: Any, km: Any) -> Arc:
    """Return the arc, for a caller that has already looked up its length."""
    toll = network.toll[origin, end] if len(network.toll) > 1 else 0.0
    levels = network.allowed[origin, end] if len(network.allowed) > 1 else network.allowed[0, 0]
    return Arc(km, toll, levels, own_speed_hours(network.day, origin, end))


def own_speed_hours(day: Day | None, origin: Any, end: Any) -> Any:
    """Return an arc's hours at the road's own speed, or 0 if it has no such speed."""
    if day is None:
        return 0.0
    return day.road_hours[origin, end] if len(day.road_hours) > 1 else 0.0


def has_own_speed(arc: Arc) -> Any:
    return (arc.road_hours > 0) & (arc.km > 0)


def fastest_level(arc: Arc) -> int:
    """Return the highest level that an arc allows, counting the road's own speed as a level."""
    return int(arc.levels) if has_own_speed(arc) else int(arc.levels) - 1


def at_own_speed(day: Day | None, vehicle_type: int, arc: Arc) -> Drive:
    """Return the drive at the road's own speed, with rates interpolated between the two nearest levels."""
    if day is None:
        return Drive(0.0, np.inf, 0.0)
    rates = day.between[vehicle_type, arc.levels]
    pace = arc.road_hours / arc.km
    per_km = rates["per_km"] + rates["per_km_slope"] * pace
    return Drive(arc.road_hours, per_km, rates["per_tkm"] + rates["per_tkm_slope"] * pace)


def at_level(network: Network, vehicle_type: int, arc: Arc, level: int) -> Drive:
    """Return the drive at a level from 0 to `fastest_level(arc)`."""
    if has_own_speed(arc) and level == arc.levels:
        return at_own_speed(network.day, vehicle_type, arc)
    hours = driving_hours(arc, network.pace[level])
    return Drive(hours, network.per_km[vehicle_type, level], network.per_tkm[vehicle_type, level])


def driving_hours(arc: Arc, pace: Any) -> Any:
    """Return an arc's hours at a pace. A road of no length still takes its given duration."""
    return later(arc.km * pace, arc.road_hours)


def rate_per_km(drive: Drive, load: Any) -> Any:
    """Return the cost per km with `load` tonnes on board."""
    return drive.per_km + drive.per_tkm * load


def driving_cost(arc: Arc, per_km: Any) -> Any:
    """Return the cost of driving an arc at a rate per km, including the toll."""
    return arc.km * per_km + arc.toll


def cost_per_tonne(arc: Arc, per_tkm: Any) -> Any:
    """Return what one more tonne on board adds to the cost of an arc."""
    return arc.km * per_tkm


# Time windows


def later(first: Any, second: Any) -> Any:
    return np.maximum(first, second)


def earlier(first: Any, second: Any) -> Any:
    return np.minimum(first, second)


def closing_time(network: Network, vehicle_type: int, end: int) -> Any:
    """Return the latest arrival at a stop. At the vehicle's home, that is the end of its shift."""
    vehicle = network.fleet[vehicle_type]
    return vehicle["end"] if end == vehicle["home"] else network.stops[end]["latest"]


def in_time(stop: Any, arrival: Any) -> Any:
    return arrival <= stop["latest"]


def waiting_hours(stop: Any, arrival: Any) -> Any:
    return later(stop["earliest"] - arrival, 0.0)


def departure(stop: Any, service: Any, arrival: Any) -> Any:
    """Return the time at which a vehicle leaves a stop, after any wait for the window and the service."""
    return later(arrival, stop["earliest"]) + service


def arrival_for(service: Any, hours: Any, next_arrival: Any) -> Any:
    """Return the arrival that, with no wait, leads to `next_arrival` after the service and the drive."""
    return next_arrival - hours - service


def latest_arrival(stop: Any, service: Any, hours: Any, next_due: Any) -> Any:
    """Return the latest arrival that keeps the stop's window and reaches the next stop by `next_due`."""
    return earlier(arrival_for(service, hours, next_due), stop["latest"])


# The order of stops


def in_order(network: Network, origin: Any, end: Any) -> Any:
    """Return whether the order of deliveries and pickups allows an arc.

    A trip's deliveries come before its pickups, and a trip starts with a pickup only under `pickup_only`.
    """
    from_pickup = network.stops[origin]["pickup"]
    to_pickup = network.stops[end]["pickup"]
    delivers_after_pickup = from_pickup & np.logical_not(to_pickup | network.stops[end]["depot"])
    starts_with_pickup = to_pickup & network.stops[origin]["depot"]
    return np.logical_not(delivers_after_pickup | (starts_with_pickup & (not network.pickup_only)))


def may_follow(network: Network, origin: Any, end: Any) -> Any:
    """Return whether a route may go straight from `origin` to `end`, ignoring times and loads."""
    return (origin != end) & (network.km[origin, end] < np.inf) & in_order(network, origin, end)


def positions_in_order(stop: Any, deliveries: int, size: int) -> tuple[int, int]:
    """Return the first and the last position at which a stop may join a trip of `size` stops."""
    if stop["pickup"]:
        return deliveries, size
    return 0, deliveries


def serves(day: Day | None, vehicle_type: Any, stop: Any) -> Any:
    """Return whether a vehicle type may serve a stop, which is given by its number."""
    if day is None:
        return True
    return day.serves[vehicle_type, stop]


# Loads


def fits(vehicle: Any, load: Any) -> Any:
    return load <= vehicle["capacity"]


def bulk_fits(vehicle: Any, pallets: Any, volume: Any) -> Any:
    """Return whether a vehicle has room for the pallets and the cubic metres."""
    return (pallets <= vehicle["pallets"]) & (volume <= vehicle["volume"])


def excess(capacity: float, delivered: float, picked: float) -> float:
    """Return a trip's overload as it leaves the depot, plus its overload as it comes back.

    The load can be higher between the two ends only if a delivery also collects goods.
    """
    return max(delivered - capacity, 0.0) + max(picked - capacity, 0.0)


def dropped(stop: Any) -> Any:
    """Return the tonnes that are carried from the depot to a stop."""
    return stop["load"] * np.logical_not(stop["pickup"])


def taken(stop: Any) -> Any:
    """Return the tonnes that are carried from a stop to the depot."""
    return stop["load"] * stop["pickup"] + stop["collects"]


def sends_back(stop: Any) -> Any:
    """Return whether a stop sends goods to the depot. The last trip of an open route cannot serve it."""
    return stop["pickup"] | (stop["collects"] > 0)


def load_change(stop: Any) -> Any:
    """Return the tonnes that a stop adds to the load on board, which are negative if it unloads."""
    return stop["load"] if stop["pickup"] else stop["collects"] - stop["load"]


def has_collections(day: Day | None) -> bool:
    """Return whether any delivery also collects goods."""
    if day is None:
        return False
    return day.collects


def shares_room(stop: Any, other: Any) -> Any:
    """Return whether two stops' loads are on board together: both are deliveries, or both are pickups."""
    return stop["pickup"] == other["pickup"]


# Functions of many stops or arcs at once, which only Python calls


def heaviest_load(stops: Any) -> float:
    """Return the larger of the tonnes that these stops receive and the tonnes that they send back."""
    return float(max(dropped(stops).sum(), taken(stops).sum()))


def most_on_board(network: Network) -> Floats:
    """Return an upper bound on the tonnes on board, by vehicle type."""
    return np.minimum(
        network.fleet["capacity"], network.stops["load"].sum() + network.stops["collects"].sum()
    )


def loads_on_board(stops: Any) -> Floats:
    """Return the tonnes on each arc of a trip to these stops."""
    return dropped(stops).sum() + np.r_[0.0, np.cumsum(taken(stops) - dropped(stops))]


def path_of(network: Network, route: NumberedRoute) -> NDArray[np.int64]:
    """Return a route's path: its stops, with the vehicle's home at both ends."""
    home = network.fleet[route.vehicle_type]["home"]
    return np.array([home, *route.stops, home], np.int64)


def trips_of(network: Network, route: NumberedRoute) -> list[Any]:
    """Return the records of the stops of each of a route's trips."""
    stops = network.stops[list(route.stops)]
    return [trip[~trip["depot"]] for trip in np.split(stops, np.flatnonzero(stops["depot"]))]


def driven_by(network: Network, route: NumberedRoute, vehicle_type: int) -> NumberedRoute:
    """Return the same trips for another vehicle type, which reloads at its own depot."""
    old, new = network.fleet["depot"][[route.vehicle_type, vehicle_type]].tolist()
    return NumberedRoute(vehicle_type, tuple(new if stop == old else stop for stop in route.stops))


def _holds(vehicle: Any, stops: Any) -> bool:
    """Return whether a vehicle has room for the tonnes, the pallets and the volume of one trip."""
    pallets = np.bincount(stops["pickup"], stops["pallets"]).max()
    volume = np.bincount(stops["pickup"], stops["volume"]).max()
    return bool(fits(vehicle, loads_on_board(stops).max()) and bulk_fits(vehicle, pallets, volume))


def may_drive(network: Network, route: NumberedRoute) -> bool:
    """Return whether a route keeps the rules of trips, loads, range and access. Times are not checked."""
    vehicle = network.fleet[route.vehicle_type]
    path = path_of(network, route)
    trips = trips_of(network, route)
    return bool(
        len(trips) <= vehicle["max_trips"]
        and (vehicle["returns"] or not sends_back(trips[-1]).any())
        and all(_holds(vehicle, trip) for trip in trips)
        and network.km[path[:-1], path[1:]].sum() <= vehicle["range"]
        and np.all(serves(network.day, route.vehicle_type, path))
    )


def top_levels(network: Network, vehicle_type: int) -> Indices:
    """Return a vehicle type's fastest level for each number of allowed levels, or -1 where it has none."""
    levels = np.where(np.isfinite(network.per_km[vehicle_type]), np.arange(len(network.pace)), -1)
    return np.maximum.accumulate(np.r_[-1, levels])


def least_hours(network: Network, vehicle_type: int, origins: Any, ends: Any) -> Floats:
    """Return the hours of arcs at top speed, which are infinite where the vehicle type cannot use an arc."""
    arcs = arc_between(network, origins, ends)
    level = top_levels(network, vehicle_type)[arcs.levels]
    hours = np.where(level < 0, np.inf, driving_hours(arcs, network.pace[level]))
    return np.where(drives_own_speed(network, vehicle_type, arcs), arcs.road_hours, hours)


def drives_own_speed(network: Network, vehicle_type: int, arcs: Arc) -> Any:
    """Return whether each arc has an own speed that is under the vehicle type's fastest level."""
    if network.day is None:
        return False
    return has_own_speed(arcs) & np.isfinite(network.day.between["per_km"][vehicle_type, arcs.levels])


def longest_km(network: Network) -> float:
    return float(network.km.max(initial=0, where=np.isfinite(network.km)))


def longest_hours(network: Network) -> float:
    """Return an upper bound on the hours of any arc, at any speed and with any breaks."""
    hours = longest_km(network) * network.pace.max()
    if network.day is not None:
        hours = max(hours, network.day.road_hours.max())
    fleet = network.fleet
    between_breaks = np.minimum(fleet["break_after"], fleet["break_after_work"])
    return float(hours + (fleet["break_hours"] * (hours / between_breaks + 2)).max())


def top_speeds(network: Network, route: NumberedRoute) -> Indices:
    """Return the fastest level on each arc of a route, or the type's slowest if every level is too fast."""
    path = path_of(network, route)
    arcs = arc_between(network, path[:-1], path[1:])
    tops = top_levels(network, route.vehicle_type)
    slowest = tops[tops >= 0][0]
    levels = np.maximum(tops[np.broadcast_to(arcs.levels, arcs.km.shape)], slowest)
    return np.where(drives_own_speed(network, route.vehicle_type, arcs), arcs.levels, levels)
