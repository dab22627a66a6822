"""A driver's sheet: the day of one route, in the order in which it happens."""

from typing import NamedTuple

from ..plans import Arrival, Itinerary, Leg
from ..problem import Problem, Stop
from .wording import clock_text, load_text, on_board_text, place_text, speed_text, window_text


class SheetRow(NamedTuple):
    """A row of a sheet, as text, and the breaks that come before its service."""

    breaks: list[str]
    number: str  # as on the map; a depot has none
    place: str
    orders: str
    km: str
    speed: str
    arrival: str
    wait: str
    window: str
    departure: str
    unload: str
    collect: str
    next_trip: str  # the heading that follows a reload


def _breaks(problem: Problem, leg: Leg, break_h: float) -> list[str]:
    places = ["on the road"] * len(leg.road_breaks_h)
    if leg.break_at_stop:
        work = "reload" if leg.stop.kind == "depot" else "service"
        places.append(f"at {leg.stop.name or leg.stop.id}, before the {work}")
    return [
        f"Break from {clock_text(problem, start_h)} to {clock_text(problem, start_h + break_h)}, {place}"
        for start_h, place in zip(leg.breaks_h, places, strict=True)
    ]


def _orders(stop: Stop) -> str:
    if not stop.orders:
        return ""
    names = f"{'order' if len(stop.orders) == 1 else 'orders'} {', '.join(stop.orders)}"
    return names if stop.id in stop.orders else f"part of {names}"


def leaving_text(problem: Problem, first: Leg) -> str:
    """The start of a trip, from its first leg."""
    load = load_text(first.load_t, first.pallets, first.volume_m3)
    depot = first.origin.name or first.origin.id
    return f"Leave {depot} at {clock_text(problem, first.departure_h)} with {load}."


def _visit(problem: Problem, arrival: Arrival, break_h: float) -> SheetRow:
    leg = arrival.leg
    stop = leg.stop
    free_h = leg.arrival_h + break_h if leg.break_at_stop else leg.arrival_h
    begin = clock_text(problem, leg.begin_h)
    load = load_text(stop.load_t, stop.pallets, stop.volume_m3)
    unload = ""
    collect = load_text(stop.pickup_t) if stop.pickup_t else ""
    if stop.kind == "pickup":
        collect = load
    elif stop.kind == "delivery":
        unload = load
    else:
        unload = on_board_text(leg)
    next_trip = ""
    if arrival.reloaded:
        collect = on_board_text(arrival.reloaded)
        next_trip = f"Trip {arrival.trip + 1}. {leaving_text(problem, arrival.reloaded)}"
    return SheetRow(
        breaks=_breaks(problem, leg, break_h),
        number=str(arrival.number or ""),
        place=f"Reload at {place_text(stop)}" if arrival.reloaded else place_text(stop),
        orders=_orders(stop),
        km=f"{leg.km:.1f}",
        speed=speed_text(problem, leg.speed_kmh) if leg.km > 0 else "",
        arrival=clock_text(problem, leg.arrival_h),
        wait="" if begin == clock_text(problem, free_h) else begin,
        window=window_text(problem, stop),
        departure=clock_text(problem, leg.end_h) if arrival.number or arrival.reloaded else "",
        unload=unload,
        collect=collect,
        next_trip=next_trip,
    )


def visits(problem: Problem, itinerary: Itinerary) -> list[SheetRow]:
    return [_visit(problem, arrival, itinerary.vehicle.break_h) for arrival in itinerary.arrivals]
