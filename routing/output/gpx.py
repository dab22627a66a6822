"""A plan as GPX 1.1, for the drivers' navigation devices."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..plans import Itinerary, Plan
from ..problem import Problem, Stop
from .geojson import check_coordinates
from .wording import clock_text, place_text, reload_text, route_name, route_summary, stop_lines, times_text

NAMESPACE = "http://www.topografix.com/GPX/1/1"
# The characters that XML 1.0 cannot hold, even when they are escaped.
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
