"""A priced plan: its routes, their legs, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.owning import OwnsData, own_copy

from .problem import Problem, Stop, VehicleType, time_text

FORMAT = 2  # A plan with no reload and no open route is still written as format 1.


@dataclass(frozen=True)
class Route:
    """One vehicle's day.

    Parameters
    ----------
    vehicle
        The vehicle's id in the fleet.
    stops
        The stops' ids, in driving order. The depot's id stands between two trips, and not at either end.
    speeds_kmh
        The speed on each leg, in km/h and above zero. There is one leg more than there are `stops`, unless
        the vehicle does not return to the depot. If the speeds are left out, `check` chooses them.

    Examples
    --------
    >>> import routing
    >>> routing.Route("truck1", ("15", "8"), (60, 60, 70)).stops
    ('15', '8')
    """

    vehicle: str
    stops: tuple[str, ...]
    speeds_kmh: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("stops", "speeds_kmh"):
            given = getattr(self, name)
            if isinstance(given, np.ndarray):
                given = given.tolist()
            if isinstance(given, list):
                object.__setattr__(self, name, tuple(given))


class Timing(NamedTuple):
    """The departure and the breaks at stops that are chosen for a route. The rules fix the other breaks."""

    departure_h: float
    breaks_at: tuple[int, ...] = ()  # the positions in `Route.stops` at which a break precedes the service


class Leg(NamedTuple):
    """The drive to a stop, any break or wait there, and its service."""

    origin: Stop
    stop: Stop
    km: float
    speed_kmh: float
    load_t: float
    toll_eur: float
    departure_h: float
    arrival_h: float
    begin_h: float  # when the service begins
    end_h: float
    driving_h: float
    pallets: float  # on board during the drive, like `load_t` and `volume_m3`
    volume_m3: float
    road_breaks_h: tuple[float, ...]  # when each break on the road starts
    break_at_stop: bool  # whether a break starts on arrival
    limit_kmh: float  # infinite if the road has no speed limit
    road_h: float  # the least time that the road takes; 0 if no road time is given

    @property
    def road_speed_kmh(self) -> float:
        """The highest speed that the road time allows; infinite if no road time is given."""
        return self.km / self.road_h if self.km > 0 and self.road_h else math.inf

    @property
    def breaks_h(self) -> tuple[float, ...]:
        return (*self.road_breaks_h, self.arrival_h) if self.break_at_stop else self.road_breaks_h


class Arrival(NamedTuple):
    """The arrival at the end of a leg, with the numbers of its trip and its stop."""

    leg: Leg
    trip: int  # the trip's number in the day, from 1; a reload belongs to the trip that it ends
    number: int  # the stop's number among the route's customers, from 1; 0 at a depot
    reloaded: Leg | None  # at a reload, the leg that leaves with the new load


class Itinerary(NamedTuple):
    """A route with the loads and times that the evaluator worked out for each leg."""

    vehicle: VehicleType
    legs: tuple[Leg, ...]
    shift_end_h: float
    levels_kmh: tuple[float, ...]  # the vehicle's speed levels, from the slowest

    @property
    def customer_legs(self) -> tuple[Leg, ...]:
        """The legs that end at a customer, and not at a depot."""
        return tuple(leg for leg in self.legs if leg.stop.kind != "depot")

    @property
    def trips(self) -> tuple[tuple[Leg, ...], ...]:
        """The legs of each trip. Every trip but the last ends at the depot, where the service is a reload."""
        starts = [n for n, leg in enumerate(self.legs) if leg.origin.kind == "depot"]
        return tuple(self.legs[first:last] for first, last in pairwise([*starts, None]))

    @property
    def arrivals(self) -> tuple[Arrival, ...]:
        """The arrival at the end of each leg."""
        arrivals = []
        trip = 1
        customers = 0
        for leg, onward in zip_longest(self.legs, self.legs[1:]):
            if leg.stop.kind == "depot":
                arrivals.append(Arrival(leg, trip, 0, onward))
                trip += 1
            else:
                customers += 1
                arrivals.append(Arrival(leg, trip, customers, None))
        return tuple(arrivals)

    @property
    def departure_h(self) -> float:
        return self.legs[0].departure_h

    @property
    def duration_h(self) -> float:
        return self.legs[-1].end_h - self.departure_h

    @property
    def distance_km(self) -> float:
        return sum(leg.km for leg in self.legs)

    @property
    def driving_h(self) -> float:
        return sum(leg.driving_h for leg in self.legs)

    @property
    def breaks_h(self) -> tuple[float, ...]:
        """The time at which each break starts. A break lasts the vehicle's `break_h`."""
        return tuple(start for leg in self.legs for start in leg.breaks_h)

    def peak(self, amount: str) -> float:
        """Return the most that is on board on any leg. `amount` is `load_t`, `pallets` or `volume_m3`."""
        return float(max(getattr(leg, amount) for leg in self.legs))


class _LegRow(NamedTuple):
    """A row of `Plan.legs`."""

    trip: str  # the route's number, so that an audit charges the daily costs once for each route
    vehicle: str
    origin: str
    to: str
    distance_km: float
    load_t: float
    speed_kmh: float
    toll_eur: float
    duration_h: float
    standing_h: float
    departure_h: float
    arrival_h: float


def _leg_row(trip: int, vehicle: VehicleType, leg: Leg) -> _LegRow:
    return _LegRow(
        trip=str(trip),
        vehicle=vehicle.id,
        origin=leg.origin.id,
        to=leg.stop.id,
        distance_km=leg.km,
        load_t=leg.load_t,
        speed_kmh=leg.speed_kmh,
        toll_eur=leg.toll_eur,
        duration_h=leg.driving_h,
        standing_h=leg.end_h - leg.arrival_h + len(leg.road_breaks_h) * vehicle.break_h,
        departure_h=leg.departure_h,
        arrival_h=leg.arrival_h,
    )


def _finite_or_none(value: float | None) -> float | None:
    """Return None in place of NaN or infinity, which JSON cannot hold."""
    return value if value is not None and math.isfinite(value) else None


def _reload_dict(arriving: Leg, leaving: Leg) -> dict[str, Any]:
    return {
        "begin_h": _finite_or_none(arriving.begin_h),
        "end_h": _finite_or_none(arriving.end_h),
        "unload_t": arriving.load_t,
        "load_t": leaving.load_t,
    }


def _needs_format_2(itinerary: Itinerary) -> bool:
    return len(itinerary.trips) > 1 or not itinerary.vehicle.returns


def _route_dict(problem: Problem, route: Route, itinerary: Itinerary) -> dict[str, Any]:
    legs = itinerary.legs
    fields = {
        "vehicle": route.vehicle,
        "stops": list(route.stops),
        "speeds_kmh": [int(leg.speed_kmh) if leg.speed_kmh % 1 == 0 else leg.speed_kmh for leg in legs],
        "distance_km": _finite_or_none(itinerary.distance_km),
        "departure_h": itinerary.departure_h,
        "arrivals_h": [_finite_or_none(leg.arrival_h) for leg in legs],
        "breaks_h": [_finite_or_none(start) for start in itinerary.breaks_h],
        "depot": legs[0].origin.id,
        "returns": itinerary.vehicle.returns,
        "reloads": [_reload_dict(each.leg, each.reloaded) for each in itinerary.arrivals if each.reloaded],
    }
    if problem.clock_times:
        fields["arrivals"] = [time_text(problem, leg.arrival_h) for leg in legs]
    return fields


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(OwnsData):
    """A priced plan, as `plan` and `check` return it. Its fields are those of its JSON form.

    Attributes
    ----------
    status : str
        `optimal`, `feasible`, `infeasible` or `unknown`. The last two statuses come with the best partial
        plan that was found.
    method : str
        The method that found the plan, or `given` for a plan that was only checked.
    total_eur : float
        The sum of the operator's and society's costs. It is NaN if a leg has no road, or is driven at a
        speed for which the cost table has no rates.
    lower_bound_eur : float or None
        A cost that no plan can go below, or None if no such bound is known.
    seconds : float
        The time spent on solving.
    costs_eur : mapping
        The cost of each item of the cost table.
    emissions : mapping
        The amounts of the cost table's other items, each named with its unit, such as `co2_kg`.
    routes : tuple of Route
        The routes, with their speeds.
    unserved : tuple of str
        The ids of the stops on no route.
    broken_rules : tuple of str
        A line for each rule that is broken.
    reasons : tuple of str
        Why stops are unserved.
    notes : tuple of str
        Warnings and assumptions.
    sources : tuple of str
        The sources of the cost table's factors and prices.
    problem : Problem
        The problem that was planned.
    not_priced : tuple of str
        The cost items that the table's price set lacks. They are not in `total_eur`, and are not zero.
    unverified_share : float or None
        The share of the external costs, from 0 to 1, that rests on unverified prices. It is None if the
        cost table does not say which prices are unverified.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> plan = routing.check(problem, [routing.Route("truck1", ("1", "17"), (60, 60, 60))])
    >>> plan.complete, len(plan.unserved)
    (False, 6)
    >>> plan.legs()["load_t"].tolist()
    [2.0, 1.0, 0.0]
    >>> plan.to_dict()["routes"][0]["stops"]
    ['1', '17']
    >>> plan.to_geojson()["type"]
    'FeatureCollection'
    >>> plan.to_gpx().count("<rtept")
    4
    """

    status: str
    method: str
    total_eur: float
    lower_bound_eur: float | None
    seconds: float
    costs_eur: Mapping[str, float]
    emissions: Mapping[str, float]
    routes: tuple[Route, ...]
    unserved: tuple[str, ...]
    broken_rules: tuple[str, ...]
    reasons: tuple[str, ...]
    notes: tuple[str, ...]
    sources: tuple[str, ...]
    problem: Problem
    itineraries: tuple[Itinerary, ...]  # one for each route
    cautions: tuple[str, ...] = ()  # the notes that are also issued as warnings
    interrupted: bool = False
    not_priced: tuple[str, ...] = ()
    unverified_share: float | None = None

    @property
    def complete(self) -> bool:
        """Whether the plan serves every stop and breaks no rule."""
        return not self.unserved and not self.broken_rules

    @property
    def external_eur(self) -> float:
        """The costs that society bears."""
        return sum(self.costs_eur[item] for item in self.problem.rates.external)

    @property
    def internal_eur(self) -> float:
        """The costs that the operator pays."""
        return self.total_eur - self.external_eur

    @property
    def distance_km(self) -> float:
        """The total length of the routes."""
        return sum(leg.km for itinerary in self.itineraries for leg in itinerary.legs)

    def legs(self) -> pd.DataFrame:
        """Return the plan's legs, as a table that `emissions.audit` can read.

        Returns
        -------
        pandas.DataFrame
            A row for each leg, with its trip, vehicle, ends, distance, load, speed, toll and times.
            A column's name ends in its unit. `trip` is the number of the route, which is one vehicle's day.
            Where a vehicle may make second trips, `trip_of_day` numbers a route's trips from 1.
        """
        rows = [
            _leg_row(trip, itinerary.vehicle, leg)
            for trip, itinerary in enumerate(self.itineraries, 1)
            for leg in itinerary.legs
        ]
        frame = pd.DataFrame(rows, columns=list(_LegRow._fields)).rename(columns={"origin": "from"})
        trips = [arrival.trip for itinerary in self.itineraries for arrival in itinerary.arrivals]
        if any(vehicle.max_trips > 1 for vehicle in self.problem.fleet) or max(trips, default=1) > 1:
            frame["trip_of_day"] = trips
        if self.problem.clock_times:
            for name in ("departure", "arrival"):
                frame[name] = [time_text(self.problem, hours) for hours in frame[f"{name}_h"]]
        return frame

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as `--json` writes it, and as `check` reads it.

        Returns
        -------
        dict
            The plan's fields. Numbers are unrounded, and a figure that could not be worked out is None.
        """
        routes = zip(self.routes, self.itineraries, strict=True)
        return {
            "format": FORMAT if any(map(_needs_format_2, self.itineraries)) else 1,
            "status": self.status,
            "method": self.method,
            "total_eur": _finite_or_none(self.total_eur),
            "lower_bound_eur": _finite_or_none(self.lower_bound_eur),
            "seconds": self.seconds,
            "internal_eur": _finite_or_none(self.internal_eur),
            "external_eur": _finite_or_none(self.external_eur),
            "distance_km": _finite_or_none(self.distance_km),
            "costs_eur": {item: _finite_or_none(eur) for item, eur in self.costs_eur.items()},
            "not_priced": list(self.not_priced),
            "unverified_share": self.unverified_share,
            "emissions": {name: _finite_or_none(amount) for name, amount in self.emissions.items()},
            "routes": [_route_dict(self.problem, route, itinerary) for route, itinerary in routes],
            "orders": {stop.id: list(stop.orders) for stop in self.problem.stops if stop.orders},
            "unserved": list(self.unserved),
            "broken_rules": list(self.broken_rules),
            "reasons": list(self.reasons),
            "notes": list(self.notes),
            "sources": list(self.sources),
            **own_copy(self.problem.unread),
        }

    def to_geojson(self) -> dict[str, Any]:
        """Return the plan as GeoJSON, for a map.

        Returns
        -------
        dict
            A FeatureCollection, with a point for each stop and a straight line for each leg.

        Raises
        ------
        InputError
            If a stop lacks `lat` or `lon`.
        """
        from .output.geodata import plan_geojson

        return plan_geojson(self)

    def to_gpx(self) -> str:
        """Return the plan as GPX, for the drivers' navigation devices.

        Returns
        -------
        str
            A GPX 1.1 document. Each route has its stops in driving order, and each unserved stop is a
            waypoint.

        Raises
        ------
        InputError
            If a stop lacks `lat` or `lon`.
        """
        from .output.geodata import plan_gpx

        return plan_gpx(self)

    def to_html(self) -> str:
        """Return a report with a map, a timeline, the costs and a sheet for each driver.

        Returns
        -------
        str
            One HTML page, which opens without a network connection.
        """
        from .output.reports import plan_report

        return plan_report(self)

    def _repr_html_(self) -> str:
        from .output.reports import framed

        return framed(self.to_html())

    def __repr__(self) -> str:
        from .output.text import plan_text

        return plan_text(self)
