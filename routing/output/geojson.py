"""A plan as GeoJSON (RFC 7946)."""

import math
from typing import Any

from coefficient_tables.errors import InputError, Note, listing

from ..plans import Plan
from ..problem import Problem, Stop


def check_coordinates(problem: Problem, file_format: str) -> None:
    if lacking := [stop.id for stop in problem.stops if math.isnan(stop.lat) or math.isnan(stop.lon)]:
        text = f"{file_format} needs lat and lon, which the stops {listing(lacking)} lack; add them"
        raise InputError(Note(text, "no_coordinates", "lat"))


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _position(stop: Stop) -> list[float]:
    return [stop.lon, stop.lat]


def plan_geojson(plan: Plan) -> dict[str, Any]:
    check_coordinates(plan.problem, "GeoJSON")
    stops = plan.problem.stops
    amounts = [
        name for name in ("pickup_t", "pallets", "volume_m3") if any(getattr(stop, name) for stop in stops)
    ]
    has_breaks = any(
        min(each.break_after_h, each.break_after_work_h) < math.inf for each in plan.problem.fleet
    )
    has_orders = any(stop.orders for stop in stops)
    features = []
    for stop in stops:
        properties = {
            "id": stop.id,
            "name": stop.name,
            "kind": stop.kind,
            "load_t": stop.load_t,
            **{name: getattr(stop, name) for name in amounts},
            "served": stop.id not in plan.unserved,
        }
        if has_orders:
            properties["orders"] = [] if stop.kind == "depot" else list(stop.orders or [stop.id])
        features.append(_feature("Point", _position(stop), properties))
    legs = [leg for itinerary in plan.itineraries for leg in itinerary.legs]
    frame = plan.legs().astype(object)
    rows = frame.where(frame.notna(), None).to_dict("records")
    for leg, row in zip(legs, rows, strict=True):
        row |= {name: getattr(leg, name) for name in amounts if name != "pickup_t"}
        if has_breaks:
            row["breaks_h"] = [start_h for start_h in leg.breaks_h if math.isfinite(start_h)]
        features.append(_feature("LineString", [_position(leg.origin), _position(leg.stop)], row))
    return {"type": "FeatureCollection", "features": features}
