"""A layer of the arc model: the arcs of one vehicle type, with their speeds, loads and times.

Loads and times are variables of the arcs, so all the vehicles of a type can share one layer. The narrower
each arc's ranges of speed, load and time are, the tighter the model is.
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
BRIEF_HOURS = 0.01  # with a shorter service than this, the flow of time may not rule out a subtour


def drives(
    network: Network, vehicle_type: int, origin: int, end: int, loads: tuple[float, float]
) -> list[Drive]:
    """Return an arc's allowed speeds, without those for which a faster speed is as cheap at every load."""
    arc = arc_between(network, origin, end)
    kept: list[Drive] = []
    for level in range(fastest_level(arc), -1, -1):
        drive = at_level(network, vehicle_type, arc, level)
        dominated = (
            all(rate_per_km(old, load) <= rate_per_km(drive, load) for load in loads) for old in kept
        )
        if drive.per_km < inf and not any(dominated):
            kept.append(drive)
    return kept if arc.km > 0 else kept[:1]


def load_range(network: Network, vehicle_type: int, origin: int, end: int) -> tuple[float, float] | None:
    """Return the least and the most tonnes on an arc, or None if the vehicle type cannot serve both stops."""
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
    """Return the time by which the shift has started and every window has opened."""
    return float(max(network.fleet[vehicle_type]["start"], network.stops["earliest"].max()))


def last_start(network: Network, vehicle_type: int) -> float:
    """Return the latest departure worth trying. Nothing is gained by leaving after the last window opens."""
    if is_flexible(network.day):
        return _all_open(network, vehicle_type)
    return float(network.fleet[vehicle_type]["start"])


def windows(network: Network, vehicle_type: int, hours: Floats) -> tuple[Floats, Floats]:
    """Return each stop's earliest departure and latest arrival, given the arcs' `hours` at top speed."""
    stops = network.stops
    vehicle = network.fleet[vehicle_type]
    service = network.service[vehicle_type]
    longest_route = _all_open(network, vehicle_type) + service.sum() + len(stops) * longest_hours(network)
    last_return = min(
        vehicle["end"], longest_route, _all_open(network, vehicle_type) + vehicle["max_duration"]
    )
    ready = np.r_[vehicle["start"], np.full(len(stops) - 1, inf)]
    closes = np.r_[last_return + ROUNDING_HOURS, np.full(len(stops) - 1, -inf)]
    for _ in stops:  # the Bellman-Ford algorithm for shortest paths
        ready[1:] = departure(stops, service, (ready[:, None] + hours).min(axis=0))[1:]
        closes[1:] = np.minimum(stops["latest"], (closes - hours).max(axis=1) - service)[1:]
    return ready, closes


class ArcVariables(NamedTuple):
    """A leg: the variables and expressions of one arc in a layer. Each is zero if the arc is not driven."""

    origin: int
    end: int
    used: Any  # the binary variable for whether the arc is driven
    load: Any  # the tonnes on board
    hours: Any  # the hours of driving
    leaves: Any  # the time of departure from `origin`


class Layer:
    """One vehicle type's part of the model. Making a layer adds its legs and the rules within a route."""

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
        """Add a constraint without its tiny coefficients, which come from `SLACK` and upset the simplex."""
        terms = {variable: size for variable, size in constraint.expr.items() if abs(size) > TOLERANCE}
        self.model.add_constr(mip.LinExpr(expr=terms, const=constraint.const, sense=constraint.sense))

    def _add_legs(self) -> list[ArcVariables]:
        """Add the variables of each arc that the loads and the windows do not rule out."""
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
        """Add a binary and a load for each speed worth driving, and return the arc's binary, load and hours.

        `spare` is the most hours that the windows leave for the arc.
        """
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
        """Require a vehicle that arrives at a stop to leave it after the service, with its load changed."""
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
        """Add a flow that sums each leg's gain along a route, up to at most `limit`.

        Return the legs into the depot, each with the sum of its route.
        """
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
        """Add a `_running_sum` of an amount for each stop."""
        return self._running_sum([amounts[leg.end] * leg.used for leg in self.legs], limit)

    def _add_limits(self) -> None:
        """Add the flows for the limits on whole routes: range, driving, pallets, volume and duration."""
        network = self.network
        stops = network.stops
        vehicle = self.vehicle
        if network.service[self.vehicle_type, 1:].min() < BRIEF_HOURS:
            self._sum_of_stops(np.ones(len(stops)), len(stops))
        if vehicle["range"] < inf:
            km = [network.km[leg.origin, leg.end] * leg.used for leg in self.legs]
            self._running_sum(km, vehicle["range"])
        if vehicle["max_driving"] < inf:
            self._running_sum([leg.hours for leg in self.legs], vehicle["max_driving"])
        for measure in ("pallets", "volume"):
            for amounts in (stops[measure] * stops["pickup"], stops[measure] * ~stops["pickup"]):
                if amounts.sum() > vehicle[measure]:
                    self._sum_of_stops(amounts, vehicle[measure])
        if has_collections(network.day):  # a vehicle returns with exactly the goods that it collected
            for leg, collected in self._sum_of_stops(taken(stops), most_on_board(network)[self.vehicle_type]):
                self._require(leg.load == collected)
        if vehicle["max_duration"] < inf:
            starts = [0 * leg.used if leg.origin else leg.leaves for leg in self.legs]
            for leg, start in self._running_sum(starts, last_start(network, self.vehicle_type)):
                self._require(leg.leaves + leg.hours - start <= vehicle["max_duration"] * leg.used)
