"""The least that any route through each stop takes. What breaks a limit here breaks it in every plan.

Detours through other stops count, as distances need not obey the triangle inequality.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..methods.arcs import bulk_fits, departure, dropped, fits, in_order, in_time, least_hours, serves, taken
from ..methods.network import SLACK, Network
from ..problem import Floats

Mask = NDArray[np.bool_]
_ALL = slice(None)


class Ways(NamedTuple):
    """The best way between the depot and each stop, in one direction."""

    least: Floats  # infinite where there is none
    via: NDArray[np.intp]  # the next stop on the depot's side

    def between(self, stop: int) -> list[int]:
        """The stops on the way, from the stop's side."""
        stops = []
        while stop := int(self.via[stop]):
            stops.append(stop)
        return stops


def _ways(first: float, detours: Mask, step: Callable[[int, float], Floats]) -> Ways:
    """Dijkstra's method. `step` leads from a stop, and the value there, to the value at every other."""
    ways = Ways(step(0, first), np.zeros(len(detours), np.intp))
    pending = np.arange(len(detours)) > 0
    while True:
        candidates = np.where(pending & detours, ways.least, inf)
        via = int(candidates.argmin())
        if candidates[via] == inf:
            return ways
        pending[via] = False
        through = step(via, ways.least[via])
        better = pending & (through < ways.least)
        ways.least[better] = through[better]
        ways.via[better] = via


def _sums(network: Network, detours: Mask, length: Callable[..., Floats], stay: Floats, *, out: bool) -> Ways:
    """Of the arcs' lengths, and of what each stop on the way adds."""
    numbers = np.arange(len(detours))

    def step(via: int, so_far: float) -> Floats:
        allowed = in_order(network, via, numbers) if out else in_order(network, numbers, via)
        lengths = length(via, _ALL) if out else length(_ALL, via)
        return np.where(allowed, so_far + (stay[via] if via else 0) + lengths, inf)

    return _ways(0.0, detours, step)


def _arrivals(network: Network, vehicle_type: int, detours: Mask) -> Ways:
    numbers = np.arange(len(detours))

    def step(via: int, arrival: float) -> Floats:
        stop = network.stops[via]
        ready = arrival
        if via:
            ready = (
                departure(stop, network.service[vehicle_type, via], arrival)
                if in_time(stop, arrival)
                else inf
            )
        return np.where(
            in_order(network, via, numbers), ready + least_hours(network, vehicle_type, via, _ALL), inf
        )

    return _ways(network.fleet[vehicle_type]["start"], detours, step)


def least_break_hours(vehicle: Any, driving: Floats) -> Floats:
    """In so many hours of driving; none where there is no road."""
    stints = np.ceil((np.nan_to_num(driving, posinf=0) - 2 * SLACK) / vehicle["break_after"])
    return np.asarray(np.maximum(stints - 1, 0) * vehicle["break_hours"])


def holds(network: Network, vehicle_type: int) -> Mask:
    """Whether each stop's own goods fit."""
    stops = network.stops
    vehicle = network.fleet[vehicle_type]
    heaviest = np.maximum(dropped(stops), taken(stops))
    return np.asarray(fits(vehicle, heaviest) & bulk_fits(vehicle, stops["pallets"], stops["volume"]))


def possible_detours(network: Network, vehicle_type: int) -> Mask:
    """The stops that may lie on a way. If no delivery fits, that is their fault, and not the pickups'."""
    allowed = np.broadcast_to(serves(network.day, vehicle_type, _ALL), len(network.stops))
    fitting = allowed & holds(network, vehicle_type)
    return fitting if (fitting & ~network.stops["pickup"])[1:].any() else allowed


class Reach(NamedTuple):
    """How one vehicle type gets to each stop and back."""

    possible: Mask  # whether no bound on its roads, hours or range rules the stop out
    ways: list[tuple[Ways, Ways]]  # out and home: the quickest, and then the best for other limits


def reach_of(network: Network, vehicle_type: int, detours: Mask) -> Reach:
    vehicle = network.fleet[vehicle_type]
    service = network.service[vehicle_type]
    nothing = np.zeros(len(detours))
    hours = partial(least_hours, network, vehicle_type)
    arrivals = _arrivals(network, vehicle_type, detours)
    home = _sums(network, detours, hours, service, out=False)
    ways = [(arrivals, home)]

    def out_and_home(length: Callable[..., Floats]) -> tuple[Floats, Floats]:
        out, back = (_sums(network, detours, length, nothing, out=out) for out in (True, False))
        ways.append((out, back))
        return out.least, back.least

    driving_out = driving_home = hours_out = km = nothing
    if vehicle["range"] < inf:
        km = np.add(*out_and_home(lambda origins, ends: network.km[origins, ends]))
    if min(vehicle["break_after"], vehicle["most_driving"]) < inf:
        driving_out, driving_home = out_and_home(hours)
    if min(vehicle["break_after"], vehicle["longest"]) < inf:
        hours_out = _sums(network, detours, hours, service, out=True).least

    # A break may lie in a wait, so breaks are added only to hours that count no waits.
    driving = driving_out + driving_home
    duration = hours_out + service + home.least + least_break_hours(vehicle, driving)
    with_breaks = vehicle["start"] + hours_out + least_break_hours(vehicle, driving_out)
    arrival = np.maximum(arrivals.least, with_breaks)
    back = departure(network.stops, service, arrival) + home.least + least_break_hours(vehicle, driving_home)
    possible = (
        np.isfinite(back)
        & in_time(network.stops, arrival)
        & (np.maximum(back, vehicle["start"] + duration) <= vehicle["end"])
        & (duration <= vehicle["longest"])
        & (driving <= vehicle["most_driving"])
        & (km <= vehicle["range"])
    )
    return Reach(possible, ways)
