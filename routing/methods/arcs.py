"""The rules of routing, once for all the methods: hours and cost, the clock, the order, and what fits.

These are plain functions. Python calls them with numbers or with arrays that broadcast, and
`runtime.compiling` lets kernels call them too, so this module needs no numba. The evaluator states
the same rules again, on its own.

`origin` and `end` are numbers of stops, with 0 for the depot. A `stop` is a record of
`network.stops`, and a `vehicle` is one of `network.kinds`. Units are hours, km, tonnes and EUR.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem import Floats
from .network import Network, Tour

# An arc's hours and cost


class Arc(NamedTuple):
    """What the road from one stop to another is like, whoever drives it."""

    km: Any  # infinite where there is no road
    toll: Any
    levels: Any  # how many speed levels, from the slowest, are under its limit


def arc_between(network: Network, origin: Any, end: Any) -> Arc:
    return arc_of_length(network, origin, end, network.km[origin, end])


def arc_of_length(network: Network, origin: Any, end: Any, km: Any) -> Arc:
    """For a caller that has a quicker way to the distance."""
    toll = network.toll[origin, end] if len(network.toll) > 1 else 0.0
    levels = network.allowed[origin, end] if len(network.allowed) > 1 else network.allowed[0, 0]
    return Arc(km, toll, levels)


def driving_hours(arc: Arc, pace: Any) -> Any:
    """At a pace in hours per km."""
    return arc.km * pace


def rate_per_km(network: Network, kind: Any, level: Any, load: Any) -> Any:
    """With a load on board; infinite where the kind lacks the level."""
    return network.per_km[kind, level] + network.per_tkm[kind, level] * load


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


def closing_time(network: Network, kind: int, end: int) -> Any:
    """The last arrival that is in time: at one stop, or at the depot within the shift."""
    return network.stops[end]["latest"] if end else network.kinds[kind]["end"]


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
    """A route's deliveries come before its pickups, and it starts with a pickup only if that is allowed."""
    from_pickup = network.stops[origin]["pickup"]
    to_pickup = network.stops[end]["pickup"]
    delivers_after_pickup = from_pickup & np.logical_not(to_pickup) & (end != 0)
    starts_with_pickup = to_pickup & (origin == 0)
    return np.logical_not(delivers_after_pickup | (starts_with_pickup & (not network.pickup_only)))


def may_follow(network: Network, origin: Any, end: Any) -> Any:
    """Whether a route may go straight from `origin` to `end`, times and loads apart."""
    return (origin != end) & (network.km[origin, end] < np.inf) & in_order(network, origin, end)


def places_in_order(stop: Any, deliveries: int, size: int) -> tuple[int, int]:
    """The fewest and the most of a route's `size` stops that may come before one that is added."""
    if stop["pickup"]:
        return deliveries, size
    return 0, deliveries


# What fits


def fits(vehicle: Any, load: Any) -> Any:
    return load <= vehicle["capacity"]


def excess_load(vehicle: Any, delivered: float, picked: float) -> Any:
    """The tonnes too many on one route. It is fullest as it leaves, or as it comes back."""
    return max(delivered - vehicle["capacity"], 0.0) + max(picked - vehicle["capacity"], 0.0)


def load_change(stop: Any) -> Any:
    """What one stop adds to the load on board."""
    return stop["load"] if stop["pickup"] else -stop["load"]


def shares_room(stop: Any, other: Any) -> Any:
    """Whether two stops' loads are ever on board together. Deliveries leave their room to pickups."""
    return stop["pickup"] == other["pickup"]


# Over many stops or arcs at once, for Python only


def heaviest_load(stops: Any) -> float:
    """What one vehicle would need to hold for these stops: their deliveries, or their pickups."""
    return float(np.bincount(stops["pickup"], stops["load"]).max())


def top_levels(network: Network, kind: int) -> NDArray[np.intp]:
    """By the number of levels allowed, the kind's fastest; -1 if it has none."""
    levels = np.where(np.isfinite(network.per_km[kind]), np.arange(len(network.pace)), -1)
    return np.maximum.accumulate(np.r_[-1, levels])


def least_hours(network: Network, kind: int, origins: Any, ends: Any) -> Floats:
    """At top speed; infinite where the kind cannot use the arc."""
    arcs = arc_between(network, origins, ends)
    level = top_levels(network, kind)[arcs.levels]
    return np.where(level < 0, np.inf, driving_hours(arcs, network.pace[level]))


def longest_km(network: Network) -> float:
    return float(network.km.max(initial=0, where=np.isfinite(network.km)))


def longest_hours(network: Network) -> float:
    """No arc takes longer, at any level."""
    return float(longest_km(network) * network.pace.max())


def top_speeds(network: Network, tour: Tour) -> NDArray[np.intp]:
    """The fastest level on each arc, or the kind's slowest where even that is over the limit."""
    path = [0, *tour.stops, 0]
    arcs = arc_between(network, path[:-1], path[1:])
    tops = top_levels(network, tour.kind)
    slowest = tops[tops >= 0][0]
    return np.maximum(tops[np.broadcast_to(arcs.levels, arcs.km.shape)], slowest)
