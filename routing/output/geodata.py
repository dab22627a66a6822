"""Write a plan as GeoJSON (RFC 7946) for maps, or as GPX 1.1 for navigation devices."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from coefficient_tables.errors import InputError, Note, listing

from ..plans import Itinerary, Plan
from ..problem import Problem, Stop
from .wording import clock_text, place_text, reload_text, route_name, route_summary, stop_lines, times_text

NAMESPACE = "http://www.topografix.com/GPX/1/1"
# The characters that XML 1.0 cannot hold, even when they are escaped.
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    fleet = plan.problem.fleet
    has_breaks = any(min(each.break_after_h, each.break_after_work_h) < math.inf for each in fleet)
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


def _add_texts(parent: Element, **texts: str) -> None:
    """Add an element for each text. The schema fixes their order."""
    for tag, text in texts.items():
        SubElement(parent, tag).text = NOT_XML.sub(" ", text)


def _add_point(parent: Element, tag: str, stop: Stop, name: str, lines: list[str]) -> None:
    lon = round(stop.lon, 7)
    if lon == 180:  # The schema knows this meridian only as -180.
        lon = -180
    point = SubElement(parent, tag, lat=f"{stop.lat:.7f}", lon=f"{lon:.7f}")
    _add_texts(point, name=name, desc="; ".join(lines), type=stop.kind)


def _add_route(gpx: Element, problem: Problem, number: int, itinerary: Itinerary) -> None:
    route = SubElement(gpx, "rte")
    _add_texts(route, name=route_name(number, itinerary), desc=route_summary(itinerary), number=str(number))
    start = itinerary.legs[0].origin
    leaving = f"Leave {clock_text(problem, itinerary.departure_h)}"
    _add_point(route, "rtept", start, place_text(start), [leaving])
    for arrival in itinerary.arrivals:
        stop = arrival.leg.stop
        lines = [times_text(problem, arrival), *stop_lines(problem, stop)]
        if arrival.reloaded:
            lines.insert(1, reload_text(arrival))
        _add_point(route, "rtept", stop, place_text(stop), lines)


def plan_gpx(plan: Plan) -> str:
    problem = plan.problem
    check_coordinates(problem, "GPX")
    gpx = Element("gpx", version="1.1", creator="greenhaul", xmlns=NAMESPACE)
    for stop in problem.stops:
        if stop.id in plan.unserved:
            _add_point(gpx, "wpt", stop, f"Unserved {place_text(stop)}", stop_lines(problem, stop))
    for number, itinerary in enumerate(plan.itineraries, 1):
        _add_route(gpx, problem, number, itinerary)
    indent(gpx)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(gpx, encoding="unicode")}\n'
