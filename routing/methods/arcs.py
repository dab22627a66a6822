"""The rules of routing, once for all the methods: hours and cost, the clock, the order, and what fits.

These are plain functions. Python calls them with numbers or with arrays that broadcast, and
`runtime.compiling` lets kernels call them too, so this module needs no numba. The evaluator states
the same rules again, on its own.

`origin` and `end` are numbers of stops, with 0 for the first depot. A `stop` is a record of
`network.stops`, and a `vehicle` is one of `network.fleet`. Units are hours, km, tonnes and EUR.

Where a function starts with `if day is None`, numba compiles nothing after that for a problem that
has no rule of a driver's day. It does so only for an argument, and not for `network.day`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices

from .network import Day, Network, NumberedRoute

# An arc's hours and cost


class Arc(NamedTuple):
    """What the road from one stop to another is like, whoever drives it."""

    km: Any  # infinite where there is no road
    toll: Any
    levels: Any  # how many speed levels, from the slowest, its limit and its time allow
    road_hours: Any  # at its own speed, which counts as one level more; 0 if it has none


class Drive(NamedTuple):
    """An arc at one speed, by one vehicle type."""

    hours: Any
    per_km: Any  # infinite where the vehicle type lacks the speed
    per_tkm: Any


def arc_between(network: Network, origin: Any, end: Any) -> Arc:
    return arc_of_length(network, origin, end, network.km[origin, end])


def arc_of_length(network: Network, origin: Any, end: Any, km: Any) -> Arc:
    """For a caller that has a quicker way to the distance."""
    toll = network.toll[origin, end] if len(network.toll) > 1 else 0.0
    levels = network.allowed[origin, end] if len(network.allowed) > 1 else network.allowed[0, 0]
    return Arc(km, toll, levels, own_hours(network.day, origin, end))


def own_hours(day: Day | None, origin: Any, end: Any) -> Any:
    if day is None:
        return 0.0
    return day.road_hours[origin, end] if len(day.road_hours) > 1 else 0.0


def has_own_speed(arc: Arc) -> Any:
    return (arc.road_hours > 0) & (arc.km > 0)


def fastest_level(arc: Arc) -> int:
    """Where a loop over an arc's speeds starts. It ends at 0."""
    return int(arc.levels) if has_own_speed(arc) else int(arc.levels) - 1


def at_own_speed(day: Day | None, vehicle_type: int, arc: Arc) -> Drive:
    if day is None:
        return Drive(0.0, np.inf, 0.0)
    rates = day.between[vehicle_type, arc.levels]
    pace = arc.road_hours / arc.km
    per_km = rates["per_km"] + rates["per_km_slope"] * pace
    return Drive(arc.road_hours, per_km, rates["per_tkm"] + rates["per_tkm_slope"] * pace)


def at_level(network: Network, vehicle_type: int, arc: Arc, level: int) -> Drive:
    if has_own_speed(arc) and level == arc.levels:
        return at_own_speed(network.day, vehicle_type, arc)
    hours = driving_hours(arc, network.pace[level])
    return Drive(hours, network.per_km[vehicle_type, level], network.per_tkm[vehicle_type, level])


def driving_hours(arc: Arc, pace: Any) -> Any:
    """At a pace in hours per km. A road of no length still takes its time."""
    return later(arc.km * pace, arc.road_hours)


def rate_per_km(drive: Drive, load: Any) -> Any:
    """With a load on board."""
    return drive.per_km + drive.per_tkm * load


def driving_cost(arc: Arc, per_km: Any) -> Any:
    """With the toll."""
    return arc.km * per_km + arc.toll


def cost_per_tonne(arc: Arc, per_tkm: Any) -> Any:
    """What one more tonne on board adds."""
    return arc.km * per_tkm


# The clock


def later(first: Any, second: Any) -> Any:
    return np.maximum(first, second)


def earlier(first: Any, second: Any) -> Any:
    return np.minimum(first, second)


def closing_time(network: Network, vehicle_type: int, end: int) -> Any:
    """The last arrival that is in time: at one stop, or at the vehicle's home within its shift."""
    vehicle = network.fleet[vehicle_type]
    return vehicle["end"] if end == vehicle["home"] else network.stops[end]["latest"]


def in_time(stop: Any, arrival: Any) -> Any:
    return arrival <= stop["latest"]


def waiting_hours(stop: Any, arrival: Any) -> Any:
    return later(stop["earliest"] - arrival, 0.0)


def departure(stop: Any, service: Any, arrival: Any) -> Any:
    """The clock forwards: a vehicle waits for the window, and then serves."""
    return later(arrival, stop["earliest"]) + service


def arrival_for(service: Any, hours: Any, next_arrival: Any) -> Any:
    """The clock backwards: the arrival that, with no wait and a drive of `hours`, leads to `next_arrival`."""
    return next_arrival - hours - service


def latest_arrival(stop: Any, service: Any, hours: Any, next_due: Any) -> Any:
    """The last arrival that is in time, and from which a drive of `hours` ends by `next_due`."""
    return earlier(arrival_for(service, hours, next_due), stop["latest"])


# Who may follow whom


def in_order(network: Network, origin: Any, end: Any) -> Any:
    """A trip's deliveries come before its pickups, and it starts with a pickup only if that is allowed."""
    from_pickup = network.stops[origin]["pickup"]
    to_pickup = network.stops[end]["pickup"]
    delivers_after_pickup = from_pickup & np.logical_not(to_pickup | network.stops[end]["depot"])
    starts_with_pickup = to_pickup & network.stops[origin]["depot"]
    return np.logical_not(delivers_after_pickup | (starts_with_pickup & (not network.pickup_only)))


def may_follow(network: Network, origin: Any, end: Any) -> Any:
    """Whether a route may go straight from `origin` to `end`, times and loads apart."""
    return (origin != end) & (network.km[origin, end] < np.inf) & in_order(network, origin, end)


def places_in_order(stop: Any, deliveries: int, size: int) -> tuple[int, int]:
    """The fewest and the most of a trip's `size` stops that may come before one that is added."""
    if stop["pickup"]:
        return deliveries, size
    return 0, deliveries


def serves(day: Day | None, vehicle_type: Any, stop: Any) -> Any:
    if day is None:
        return True
    return day.serves[vehicle_type, stop]


# What fits


def fits(vehicle: Any, load: Any) -> Any:
    return load <= vehicle["capacity"]


def bulk_fits(vehicle: Any, pallets: Any, volume: Any) -> Any:
    return (pallets <= vehicle["pallets"]) & (volume <= vehicle["volume"])


def excess(capacity: float, delivered: float, picked: float) -> float:
    """By how much a route is too full as it leaves, and as it comes back.

    It can be fuller between only where a delivery collects too.
    """
    return max(delivered - capacity, 0.0) + max(picked - capacity, 0.0)


def dropped(stop: Any) -> Any:
    """The tonnes that ride from the depot to a stop."""
    return stop["load"] * np.logical_not(stop["pickup"])


def taken(stop: Any) -> Any:
    """The tonnes that ride from a stop to the depot."""
    return stop["load"] * stop["pickup"] + stop["collects"]


def hands_over(stop: Any) -> Any:
    """Whether anything rides from a stop to the depot, which no open route's last trip can bring."""
    return stop["pickup"] | (stop["collects"] > 0)


def load_change(stop: Any) -> Any:
    """What one stop adds to the load on board."""
    return stop["load"] if stop["pickup"] else stop["collects"] - stop["load"]


def has_collections(day: Day | None) -> bool:
    """Whether any delivery collects too."""
    if day is None:
        return False
    return day.collects


def shares_room(stop: Any, other: Any) -> Any:
    """Whether two stops' loads are ever on board together. Deliveries leave their room to pickups."""
    return stop["pickup"] == other["pickup"]


# Over many stops or arcs at once, for Python only


def heaviest_load(stops: Any) -> float:
    """What one vehicle would need to hold for these stops: their deliveries, or all that they hand over."""
    return float(max(dropped(stops).sum(), taken(stops).sum()))


def most_on_board(network: Network) -> Floats:
    """By vehicle type, tonnes that no load exceeds."""
    return np.minimum(
        network.fleet["capacity"], network.stops["load"].sum() + network.stops["collects"].sum()
    )


def loads_on_board(stops: Any) -> Floats:
    """On each arc of a trip to these stops."""
    return dropped(stops).sum() + np.r_[0.0, np.cumsum(taken(stops) - dropped(stops))]


def path_of(network: Network, route: NumberedRoute) -> NDArray[np.int64]:
    """A route's stops, from its vehicle's home and back to it."""
    home = network.fleet[route.vehicle_type]["home"]
    return np.array([home, *route.stops, home], np.int64)


def trips_of(network: Network, route: NumberedRoute) -> list[Any]:
    """The records of the stops of each trip."""
    stops = network.stops[list(route.stops)]
    return [trip[~trip["depot"]] for trip in np.split(stops, np.flatnonzero(stops["depot"]))]


def driven_by(network: Network, route: NumberedRoute, vehicle_type: int) -> NumberedRoute:
    """The same trips in another vehicle type, which reloads at its own depot."""
    old, new = network.fleet["depot"][[route.vehicle_type, vehicle_type]].tolist()
    return NumberedRoute(vehicle_type, tuple(new if stop == old else stop for stop in route.stops))


def _holds(vehicle: Any, stops: Any) -> bool:
    pallets = np.bincount(stops["pickup"], stops["pallets"]).max()
    volume = np.bincount(stops["pickup"], stops["volume"]).max()
    return bool(fits(vehicle, loads_on_board(stops).max()) and bulk_fits(vehicle, pallets, volume))


def may_drive(network: Network, route: NumberedRoute) -> bool:
    """Whether a route keeps its vehicle's rules of trips, of load, of range, and of whom it may serve."""
    vehicle = network.fleet[route.vehicle_type]
    path = path_of(network, route)
    trips = trips_of(network, route)
    return bool(
        len(trips) <= vehicle["max_trips"]
        and (vehicle["returns"] or not hands_over(trips[-1]).any())
        and all(_holds(vehicle, trip) for trip in trips)
        and network.km[path[:-1], path[1:]].sum() <= vehicle["range"]
        and np.all(serves(network.day, route.vehicle_type, path))
    )


def top_levels(network: Network, vehicle_type: int) -> Indices:
    """By the number of levels allowed, the vehicle type's fastest; -1 if it has none."""
    levels = np.where(np.isfinite(network.per_km[vehicle_type]), np.arange(len(network.pace)), -1)
    return np.maximum.accumulate(np.r_[-1, levels])


def least_hours(network: Network, vehicle_type: int, origins: Any, ends: Any) -> Floats:
    """At top speed; infinite where the vehicle type cannot use the arc."""
    arcs = arc_between(network, origins, ends)
    level = top_levels(network, vehicle_type)[arcs.levels]
    hours = np.where(level < 0, np.inf, driving_hours(arcs, network.pace[level]))
    return np.where(drives_own_speed(network, vehicle_type, arcs), arcs.road_hours, hours)


def drives_own_speed(network: Network, vehicle_type: int, arcs: Arc) -> Any:
    """Whether each arc has a speed of its own that is under the vehicle type's top level."""
    if network.day is None:
        return False
    return has_own_speed(arcs) & np.isfinite(network.day.between["per_km"][vehicle_type, arcs.levels])


def longest_km(network: Network) -> float:
    return float(network.km.max(initial=0, where=np.isfinite(network.km)))


def longest_hours(network: Network) -> float:
    """No arc takes longer, at any speed and with any breaks."""
    hours = longest_km(network) * network.pace.max()
    if network.day is not None:
        hours = max(hours, network.day.road_hours.max())
    fleet = network.fleet
    between_breaks = np.minimum(fleet["break_after"], fleet["work_after"])
    return float(hours + (fleet["break_hours"] * (hours / between_breaks + 2)).max())


def top_speeds(network: Network, route: NumberedRoute) -> Indices:
    """The fastest level on each arc, or the vehicle type's slowest where even that is over the limit."""
    path = path_of(network, route)
    arcs = arc_between(network, path[:-1], path[1:])
    tops = top_levels(network, route.vehicle_type)
    slowest = tops[tops >= 0][0]
    levels = np.maximum(tops[np.broadcast_to(arcs.levels, arcs.km.shape)], slowest)
    return np.where(drives_own_speed(network, route.vehicle_type, arcs), arcs.levels, levels)
