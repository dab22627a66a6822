"""The arcs of one vehicle type, with their speeds, loads and times.

Loads and times ride on the arcs, so all the vehicles of a vehicle type share one layer, and none has a copy.
The narrower the range of speeds, loads and times that an arc is given, the tighter is the model.
"""

from collections.abc import Sequence
from itertools import permutations
from math import inf
from typing import Any, NamedTuple

import mip
import numpy as np
from mip import xsum

from coefficient_tables.arrays import Floats

from ...problem import TOLERANCE
from ..arcs import (
    Drive,
    arc_between,
    at_level,
    cost_per_tonne,
    departure,
    driving_cost,
    dropped,
    fastest_level,
    fits,
    has_collections,
    least_hours,
    load_change,
    longest_hours,
    may_follow,
    most_on_board,
    rate_per_km,
    serves,
    shares_room,
    taken,
)
from ..clock import is_flexible
from ..network import Network

ROUNDING_HOURS = 1e-9
BRIEF_HOURS = 0.01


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
    if is_flexible(network.day):
        return _all_open(network, vehicle_type)
    return float(network.fleet[vehicle_type]["start"])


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


class ArcVariables(NamedTuple):
    """An arc in a layer. Each term is zero where the arc is not driven."""

    origin: int
    end: int
    used: Any  # a binary
    load: Any
    hours: Any  # of driving
    leaves: Any  # the time of day


class Layer:
    """Its legs are added to the model, with every rule that holds within a route."""

    def __init__(self, model: mip.Model, network: Network, vehicle_type: int) -> None:
        self.model = model
        self.network = network
        self.vehicle_type = vehicle_type
        self.vehicle = network.fleet[vehicle_type]
        self.legs = self._add_legs()
        stops = range(len(network.stops))
        self.into = [[leg for leg in self.legs if leg.end == stop] for stop in stops]
        self.out_of = [[leg for leg in self.legs if leg.origin == stop] for stop in stops]
        self.routes = model.add_var(var_type=mip.INTEGER, ub=self.vehicle["count"])
        self._require(xsum(leg.used for leg in self.out_of[0]) == self.routes)
        for stop in stops[1:]:
            self._pass_through(stop)
        self._add_limits()
        hours = xsum(leg.leaves + leg.hours for leg in self.into[0])
        hours -= xsum(leg.leaves for leg in self.out_of[0])
        self.cost = self.vehicle["per_route"] * self.routes + self.vehicle["per_hour"] * hours

    def _require(self, constraint: Any) -> None:
        """Where a limit is met exactly, its slack is left as a coefficient, which would upset the simplex."""
        terms = {variable: size for variable, size in constraint.expr.items() if abs(size) > TOLERANCE}
        self.model.add_constr(mip.LinExpr(expr=terms, const=constraint.const, sense=constraint.sense))

    def _add_legs(self) -> list[ArcVariables]:
        network = self.network
        service = network.service[self.vehicle_type]
        origins, ends = np.indices(network.km.shape)
        hours = least_hours(network, self.vehicle_type, origins, ends)
        hours = np.where(may_follow(network, origins, ends), hours, inf)
        ready, closes = windows(network, self.vehicle_type, hours)
        last_departure = closes + service
        last_departure[0] = last_start(network, self.vehicle_type)
        legs = []
        for origin, end in permutations(range(len(service)), 2):
            loads = load_range(network, self.vehicle_type, origin, end)
            spare = closes[end] - ready[origin]
            if loads is None or hours[origin, end] > spare or ready[origin] > last_departure[origin]:
                continue
            used, load, driving = self._add_speeds(origin, end, loads, spare)
            leaves = ready[origin] * used
            most_delay = last_departure[origin] - ready[origin]
            if most_delay > 0:
                delay = self.model.add_var()
                leaves += delay
                if most_delay < spare - hours[origin, end]:
                    self._require(delay <= most_delay * used)
            self._require(leaves + driving <= closes[end] * used)
            legs.append(ArcVariables(origin, end, used, load, driving, leaves))
        return legs

    def _add_speeds(self, origin: int, end: int, loads: tuple[float, float], spare: float) -> tuple[Any, ...]:
        """A binary and a load for each speed worth driving. Returns the arc's binary, load and hours."""
        model = self.model
        arc = arc_between(self.network, origin, end)
        least, most = loads
        used = model.add_var(var_type=mip.BINARY)
        speeds = []
        load = least * used
        hours = xsum([])
        for drive in drives(self.network, self.vehicle_type, origin, end, loads):
            if drive.hours > spare:
                continue
            driven = model.add_var(var_type=mip.BINARY, obj=driving_cost(arc, rate_per_km(drive, least)))
            speeds.append(driven)
            hours += drive.hours * driven
            if most > least:
                more = model.add_var(obj=cost_per_tonne(arc, drive.per_tkm))
                self._require(more <= (most - least) * driven)
                load += more
        self._require(xsum(speeds) == used)
        return used, load, hours

    def _pass_through(self, stop: int) -> None:
        """What arrives leaves again, after the service, with the stop's load dropped or taken."""
        into = self.into[stop]
        out_of = self.out_of[stop]
        if not into and not out_of:
            return
        visits = xsum(leg.used for leg in into)
        self._require(xsum(leg.used for leg in out_of) == visits)
        loaded = xsum(leg.load for leg in out_of) - xsum(leg.load for leg in into)
        self._require(loaded == load_change(self.network.stops[stop]) * visits)
        stay = xsum(leg.leaves for leg in out_of) - xsum(leg.leaves + leg.hours for leg in into)
        self._require(stay >= self.network.service[self.vehicle_type, stop] * visits)

    def _running_sum(self, gains: Sequence[Any], limit: float) -> list[tuple[ArcVariables, Any]]:
        """Add up each leg's gain along a route, to at most `limit`. Returns the last legs, with the sums."""
        balances = [xsum([]) for _ in self.network.stops]
        totals = []
        for leg, gain in zip(self.legs, gains, strict=True):
            total = 1 * gain
            if leg.origin:
                before = self.model.add_var()
                balances[leg.origin] -= before
                total += before
            self._require(total <= limit * leg.used)
            balances[leg.end] += total
            if not leg.end:
                totals.append((leg, total))
        for balance in balances[1:]:
            if balance.expr:
                self._require(balance == 0)
        return totals

    def _sum_of_stops(self, amounts: Floats, limit: float) -> list[tuple[ArcVariables, Any]]:
        return self._running_sum([amounts[leg.end] * leg.used for leg in self.legs], limit)

    def _add_limits(self) -> None:
        network = self.network
        stops = network.stops
        vehicle = self.vehicle
        if network.service[self.vehicle_type, 1:].min() < BRIEF_HOURS:  # time alone may not rule out a cycle
            self._sum_of_stops(np.ones(len(stops)), len(stops))
        if vehicle["range"] < inf:
            km = [network.km[leg.origin, leg.end] * leg.used for leg in self.legs]
            self._running_sum(km, vehicle["range"])
        if vehicle["most_driving"] < inf:
            self._running_sum([leg.hours for leg in self.legs], vehicle["most_driving"])
        for measure in ("pallets", "volume"):
            for amounts in (stops[measure] * stops["pickup"], stops[measure] * ~stops["pickup"]):
                if amounts.sum() > vehicle[measure]:
                    self._sum_of_stops(amounts, vehicle[measure])
        if has_collections(network.day):  # a vehicle comes back with all that it took, and no more
            for leg, collected in self._sum_of_stops(taken(stops), most_on_board(network)[self.vehicle_type]):
                self._require(leg.load == collected)
        if vehicle["longest"] < inf:
            starts = [0 * leg.used if leg.origin else leg.leaves for leg in self.legs]
            for leg, start in self._running_sum(starts, last_start(network, self.vehicle_type)):
                self._require(leg.leaves + leg.hours - start <= vehicle["longest"] * leg.used)
