"""How the search prices an arc before it knows the route's best speeds.

The top speed is the fastest that the vehicle may drive on an arc, and decides whether a route is feasible.
The cruising speed is the one that would be cheapest if there were no deadlines.

A route's estimated cost is its cost at cruising speed plus its time cost. The time cost is the pay for
waiting, plus a surcharge for the hours by which the vehicle would be late at cruising speed (the time warp of
Vidal et al., 2013).
"""

from typing import Any, NamedTuple

import numpy as np

from ..arcs import (
    Arc,
    arc_of_length,
    at_own_speed,
    cost_per_tonne,
    departure,
    driving_cost,
    driving_hours,
    has_own_speed,
    most_on_board,
    rate_per_km,
    top_levels,
)
from ..network import Day, Network, blank
from ..runtime.compiling import inlined
from .state import Cruising, State

# The surcharge for a late hour is the pay, plus this share of the cost of gaining an hour at top speed.
HURRY_SHARE = 0.7


def cruising_of(network: Network) -> Any:
    """Return the table of `Cruising` records, by vehicle type and number of allowed levels."""
    cruising = blank(Cruising, (len(network.fleet), len(network.pace) + 1))
    cruising["per_km"] = np.inf
    for vehicle_type, vehicle in enumerate(network.fleet):
        full = max(most_on_board(network)[vehicle_type], 1e-6)
        cruising["full"][vehicle_type] = full
        # With the rules of a driver's day, waiting is priced for the route as a whole.
        cruising["per_waiting_hour"][vehicle_type] = vehicle["per_hour"] if network.day is None else 0.0
        empty = network.per_km[vehicle_type] + vehicle["per_hour"] * network.pace
        laden = empty + network.per_tkm[vehicle_type] * full
        for allowed, top in enumerate(top_levels(network, vehicle_type)):
            if top < 0:
                continue
            mean = (empty + laden)[: top + 1] / 2
            cruise = top - int(mean[::-1].argmin())
            row = cruising[vehicle_type, allowed]
            row["per_km"] = empty[: top + 1].min()
            row["per_tkm"] = (laden[: top + 1].min() - row["per_km"]) / full
            row["cruise_pace"] = network.pace[cruise]
            row["top_pace"] = network.pace[top]
            gained = network.pace[cruise] - network.pace[top]
            if gained:
                row["per_late_hour"] = vehicle["per_hour"] + HURRY_SHARE * (mean[top] - mean[cruise]) / gained
    return cruising


class Estimate(NamedTuple):
    """The estimated cost and the hours of an arc, for one vehicle type."""

    empty: float  # the cost with no load, including the toll and the pay
    per_tonne: float  # what each tonne on board adds to the cost
    cruise_hours: float
    top_hours: float
    km: float


@inlined
def _with_own_speed(
    day: Day | None, vehicle: Any, vehicle_type: int, arc: Arc, cruising: Any, at_levels: Estimate
) -> Estimate:
    """Return the estimate `at_levels`, improved by the road's own speed if the vehicle may drive that."""
    if day is None:
        return at_levels
    own = at_own_speed(day, vehicle_type, arc)
    if own.per_km == np.inf:
        return at_levels
    pay = vehicle.per_hour * own.hours
    empty = driving_cost(arc, own.per_km) + pay
    laden = driving_cost(arc, rate_per_km(own, cruising.full)) + pay
    cruise_hours = own.hours
    if cruising.per_km < np.inf:
        laden_at_levels = at_levels.empty + at_levels.per_tonne * cruising.full
        if at_levels.empty + laden_at_levels < empty + laden:
            cruise_hours = at_levels.cruise_hours
        empty = min(empty, at_levels.empty)
        laden = min(laden, laden_at_levels)
    return Estimate(empty, (laden - empty) / cruising.full, cruise_hours, own.hours, arc.km)


@inlined
def estimate(network: Network, state: State, vehicle_type: int, origin: int, end: int, km: float) -> Estimate:
    """Return the estimate for an arc whose length is `km`.

    An arc that cannot be driven gets the finite `no_road_cost`, so that it may stay in a route until an
    insertion replaces it.
    """
    arc = arc_of_length(network, origin, end, km)
    cruising = state.cruising[vehicle_type, arc.levels]
    if km == np.inf or cruising.per_km == np.inf:
        at_levels = Estimate(state.tally[0].no_road_cost, 0.0, 0.0, 0.0, km)
    else:
        standing = (
            network.fleet[vehicle_type].per_hour * arc.road_hours if arc.road_hours > 0 and km == 0 else 0.0
        )
        at_levels = Estimate(
            driving_cost(arc, cruising.per_km) + standing,
            cost_per_tonne(arc, cruising.per_tkm),
            driving_hours(arc, cruising.cruise_pace),
            driving_hours(arc, cruising.top_pace),
            km,
        )
    if has_own_speed(arc):
        return _with_own_speed(
            network.day, network.fleet[vehicle_type], vehicle_type, arc, cruising, at_levels
        )
    return at_levels


@inlined
def joined_by_reload(first: Estimate, reload_h: float, second: Estimate) -> Estimate:
    """Return two arcs and the reload between them as one arc. The cost per tonne is left out."""
    cruise_hours = first.cruise_hours + reload_h + second.cruise_hours
    top_hours = first.top_hours + reload_h + second.top_hours
    return Estimate(first.empty + second.empty, 0.0, cruise_hours, top_hours, first.km + second.km)


@inlined
def warped_departure(stop: Any, service: float, arrival: float) -> float:
    """Return the departure from a stop with time warp: a late vehicle goes on as if it were just in time."""
    return departure(stop, service, min(arrival, stop.latest))


@inlined
def overload_cost(state: State, excess: float) -> float:
    """Return the penalty for an overload. Its price is infinite until a complete plan has been found."""
    return state.tally[0].overload_price * excess if excess > 0 else 0.0
