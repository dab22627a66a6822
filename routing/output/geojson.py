"""A plan as GeoJSON (RFC 7946)."""

import math
from typing import Any

from coefficient_tables.errors import InputError, Note, listing

from ..plans import Plan
from ..problem import Problem, Stop


def check_coordinates(problem: Problem) -> None:
    if lacking := [stop.id for stop in problem.stops if math.isnan(stop.lat) or math.isnan(stop.lon)]:
        text = f"GeoJSON needs lat and lon, which the stops {listing(lacking)} lack; add them"
        raise InputError(Note(text, "no_coordinates", "lat"))


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _position(stop: Stop) -> list[float]:
    return [stop.lon, stop.lat]


def plan_geojson(plan: Plan) -> dict[str, Any]:
    check_coordinates(plan.problem)
    features = []
    for stop in plan.problem.stops:
        properties = {
            "id": stop.id,
            "name": stop.name,
            "kind": stop.kind,
            "load_t": stop.load_t,
            "served": stop.id not in plan.unserved,
        }
        features.append(_feature("Point", _position(stop), properties))
    legs = [leg for itinerary in plan.itineraries for leg in itinerary.legs]
    frame = plan.legs().astype(object)
    rows = frame.where(frame.notna(), None).to_dict("records")
    for leg, row in zip(legs, rows, strict=True):
        features.append(_feature("LineString", [_position(leg.origin), _position(leg.stop)], row))
    return {"type": "FeatureCollection", "features": features}
