"""A priced plan, and the forms in which it is handed on."""

import copy
import html
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from coefficient_tables.errors import InputError, listing

from .problem import Problem, Stop, time_text

FORMAT = 1


@dataclass(frozen=True)
class Route:
    """`stops` leaves out the depot, so there is one more speed than stops."""

    vehicle: str
    stops: tuple[str, ...]
    speeds_kmh: tuple[float, ...] | None = None


class Leg(NamedTuple):
    origin: Stop
    stop: Stop
    km: float
    speed_kmh: float
    load_t: float
    toll_eur: float
    departure_h: float
    arrival_h: float
    begin_h: float  # of service
    end_h: float


def known(value: float | None) -> float | None:
    """None, as JSON needs, for what could not be priced."""
    return value if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What `plan` and `check` return. The fields are those of the JSON form."""

    status: str
    """`optimal`, `feasible`, `infeasible` or `unknown`. The last two come with the best partial plan."""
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
    """Why stops are unserved."""
    notes: tuple[str, ...]
    sources: tuple[str, ...]
    problem: Problem
    route_legs: tuple[tuple[Leg, ...], ...]
    cautions: tuple[str, ...] = ()  # those of the notes that are warnings too
    interrupted: bool = False

    @property
    def complete(self) -> bool:
        """Whether it serves every stop and breaks no rule."""
        return not self.unserved and not self.broken_rules

    @property
    def external_eur(self) -> float:
        return sum(self.costs_eur[item] for item in self.problem.rates.external)

    @property
    def internal_eur(self) -> float:
        return self.total_eur - self.external_eur

    @property
    def distance_km(self) -> float:
        return sum(leg.km for legs in self.route_legs for leg in legs)

    def legs(self) -> pd.DataFrame:
        """One row per arc, in the form that `emissions.audit` reads."""
        columns = ["trip", "vehicle", "from", "to", "distance_km", "load_t", "speed_kmh", "toll_eur"]
        columns += ["duration_h", "standing_h", "departure_h", "arrival_h"]
        rows = [
            (
                str(n),
                route.vehicle,
                leg.origin.id,
                leg.stop.id,
                leg.km,
                leg.load_t,
                leg.speed_kmh,
                leg.toll_eur,
                leg.km / leg.speed_kmh,
                leg.end_h - leg.arrival_h,
                leg.departure_h,
                leg.arrival_h,
            )
            for n, (route, legs) in enumerate(zip(self.routes, self.route_legs, strict=True), 1)
            for leg in legs
        ]
        frame = pd.DataFrame(rows, columns=columns)
        for name in ("departure", "arrival") if self.problem.clock_times else ():
            frame[name] = [time_text(self.problem, hours) for hours in frame[f"{name}_h"]]
        return frame

    def _route_dict(self, route: Route, legs: tuple[Leg, ...]) -> dict[str, Any]:
        clocks = {"arrivals": [time_text(self.problem, leg.arrival_h) for leg in legs]}
        return {
            "vehicle": route.vehicle,
            "stops": list(route.stops),
            "speeds_kmh": [int(leg.speed_kmh) if leg.speed_kmh % 1 == 0 else leg.speed_kmh for leg in legs],
            "distance_km": known(sum(leg.km for leg in legs)),
            "departure_h": legs[0].departure_h,
            "arrivals_h": [known(leg.arrival_h) for leg in legs],
        } | (clocks if self.problem.clock_times else {})

    def to_dict(self) -> dict[str, Any]:
        """As `--json` writes it, and `check` reads it."""
        figures = ("total_eur", "lower_bound_eur", "seconds", "internal_eur", "external_eur", "distance_km")
        return {
            "format": FORMAT,
            "status": self.status,
            "method": self.method,
            **{name: known(getattr(self, name)) for name in figures},
            **{
                name: {key: known(v) for key, v in getattr(self, name).items()}
                for name in ("costs_eur", "emissions")
            },
            "routes": list(map(self._route_dict, self.routes, self.route_legs)),
            **{
                name: list(getattr(self, name))
                for name in ("unserved", "broken_rules", "reasons", "notes", "sources")
            },
            **copy.deepcopy(dict(self.problem.unread)),
        }

    def to_geojson(self) -> dict[str, Any]:
        """A point for each stop and a straight line for each leg."""
        check_coordinates(self.problem)

        def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
            return {
                "type": "Feature",
                "geometry": {"type": kind, "coordinates": coordinates},
                "properties": properties,
            }

        points = [
            feature(
                "Point",
                [s.lon, s.lat],
                {
                    "id": s.id,
                    "name": s.name,
                    "kind": s.kind,
                    "load_t": s.load_t,
                    "served": s.id not in self.unserved,
                },
            )
            for s in self.problem.stops
        ]
        frame = self.legs().astype(object)
        ends = ([[s.lon, s.lat] for s in (leg.origin, leg.stop)] for legs in self.route_legs for leg in legs)
        rows = frame.where(frame.notna(), None).to_dict("records")
        return {
            "type": "FeatureCollection",
            "features": points + [feature("LineString", *pair) for pair in zip(ends, rows, strict=True)],
        }

    def to_html(self) -> str:
        """A report that needs no network."""
        from .output.reports import plan_report

        return plan_report(self)

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        from .output.text import plan_text

        return plan_text(self)


def check_coordinates(problem: Problem) -> None:
    if lacking := [stop.id for stop in problem.stops if math.isnan(stop.lat + stop.lon)]:
        raise InputError(f"GeoJSON needs lat and lon, which the stops {listing(lacking)} lack; add them")


def framed(page: str) -> str:
    """A page for a notebook, whose own styles it must not touch."""
    return (
        f'<iframe sandbox srcdoc="{html.escape(page)}" style="width: 100%; height: 40rem; border: '
        '0"></iframe>'
    )
