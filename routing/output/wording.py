"""The wording of a plan that the console, the reports and GPX share, and the rows of a driver's sheet."""

from collections.abc import Mapping
from math import inf, isfinite, isnan
from typing import NamedTuple

import pandas as pd

from coefficient_tables.display.console import figure
from coefficient_tables.errors import counted
from coefficient_tables.price_status import total_caveats

from ..plans import Arrival, Itinerary, Leg, Plan
from ..problem import Problem, Stop, time_text

# The columns of a table of plans that are shown, each with its name and its unit.
TITLES = {
    "routes": ("routes", ""),
    "internal_eur": ("operator", "EUR"),
    "external_eur": ("society", "EUR"),
    "total_eur": ("total", "EUR"),
    "distance_km": ("distance", "km"),
    "co2_kg": ("CO₂", "kg"),
    "co2e_ttw_kg": ("CO₂e, kg", "tank to wheel"),
    "co2e_wtw_kg": ("CO₂e, kg", "well to wheel"),
    "nox_kg": ("NOx", "kg"),
    "step_eur_per_t_co2": ("step pays above", "EUR/t CO₂"),
    "step_eur_per_t_co2e": ("step pays above", "EUR/t CO₂e"),
    "step_eur_per_eur": ("step pays above", "EUR/EUR of harm"),
    "status": ("status", ""),
}


class PlansTable(NamedTuple):
    """A table of plans with its cells as text, for the console and for reports."""

    corner: str  # the heading of the rows' labels
    titles: list[tuple[str, str]]  # each column's name and unit
    rows: list[list[str]]  # each starts with its label


def _cell_text(column: str, value: str | float) -> str:
    """Format one cell of a table of plans."""
    if isinstance(value, str) or column == "routes":
        return str(value)
    if isnan(value):
        return "-"
    return f"{value:,.2f}" if "eur" in column else figure(value)


def plans_table(plans: pd.DataFrame, against: str = "") -> PlansTable:
    """Format a table of plans. Tank-to-wheel CO2e is close to CO2, so it is shown only as `against`."""
    columns = [name for name in TITLES if name in plans and (name != "co2e_ttw_kg" or name == against)]
    rows = [[str(label), *map(_cell_text, columns, values)] for label, *values in plans[columns].itertuples()]
    return PlansTable(str(plans.index.name), [TITLES[column] for column in columns], rows)


def price_caveats(*plans: Plan) -> list[str]:
    """Return the caveats on missing and unverified prices, which are shown beside the plans' totals."""
    return total_caveats(plans[0].not_priced, (plan.unverified_share for plan in plans))


def shortcomings(plan: Plan) -> str:
    """Say what keeps a plan from being complete, as in "breaks 1 rule and leaves 2 stops unserved"."""
    faults = []
    if plan.broken_rules:
        faults.append(f"breaks {counted(len(plan.broken_rules), 'rule')}")
    if plan.unserved:
        faults.append(f"leaves {counted(len(plan.unserved), 'stop')} unserved")
    return " and ".join(faults)


def comparison_caveats(plans: Mapping[str, Plan]) -> list[str]:
    """Name each compared plan that is not complete, since such a plan looks cheaper than it is."""
    return [
        f'The plan "{name}" {shortcomings(plan)}, so its figures are not those of a complete plan.'
        for name, plan in plans.items()
        if not plan.complete
    ]


def clock_text(problem: Problem, hours: float) -> str:
    """Format a time as 8:30, however the user wrote times. A benchmark's times stay decimal numbers."""
    if problem.benchmark or not isfinite(hours):
        return time_text(problem, hours)
    hour, minute = divmod(round(hours * 60), 60)
    return f"{hour}:{minute:02}"


def speed_text(problem: Problem, speed_kmh: float) -> str:
    """Format a speed: a speed level in full, and a road's own speed rounded."""
    if speed_kmh in problem.rates.speeds_kmh:
        return f"{speed_kmh:g}"
    return f"{speed_kmh:.0f}" if speed_kmh >= 10 else f"{speed_kmh:.2g}"


def load_text(load_t: float, pallets: float = 0.0, volume_m3: float = 0.0) -> str:
    parts = [f"{load_t:g} t"]
    if pallets:
        parts.append(f"{pallets:g} {'pallet' if pallets == 1 else 'pallets'}")
    if volume_m3:
        parts.append(f"{volume_m3:g} m³")
    return ", ".join(parts)


def on_board_text(leg: Leg) -> str:
    """Describe what a leg carries. The text is empty if the vehicle is empty."""
    amounts = leg.load_t, leg.pallets, leg.volume_m3
    return load_text(*amounts) if any(amounts) else ""


def reload_text(arrival: Arrival) -> str:
    """Describe what is unloaded and loaded at a reload. The text is empty at any other stop."""
    if not arrival.reloaded:
        return ""
    unloading = f"unload {brought}; " if (brought := on_board_text(arrival.leg)) else ""
    return (
        f"Reload for trip {arrival.trip + 1}: {unloading}load {on_board_text(arrival.reloaded) or 'nothing'}"
    )


def place_text(stop: Stop) -> str:
    return f"{stop.id}: {stop.name}" if stop.name else stop.id


def window_text(problem: Problem, stop: Stop) -> str:
    """Describe when a stop may be served. The text is empty if the stop has no time window."""
    opens = clock_text(problem, stop.earliest_h)
    closes = clock_text(problem, stop.latest_h)
    if stop.latest_h == inf:
        return f"from {opens}" if stop.earliest_h else ""
    return f"{opens}–{closes}" if stop.earliest_h else f"until {closes}"


def stop_lines(problem: Problem, stop: Stop) -> list[str]:
    """Return the lines that describe a stop, whichever route serves it: its orders, load and window."""
    lines = []
    if stop.orders:
        lines.append(f"{'Order' if len(stop.orders) == 1 else 'Orders'} {', '.join(stop.orders)}")
    if stop.kind != "depot":
        verb = "Collect" if stop.kind == "pickup" else "Unload"
        lines.append(f"{verb} {load_text(stop.load_t, stop.pallets, stop.volume_m3)}")
    if stop.pickup_t:
        lines.append(f"Collect {load_text(stop.pickup_t)}")
    if window := window_text(problem, stop):
        lines.append(f"Window {window}")
    return lines


def times_text(problem: Problem, arrival: Arrival) -> str:
    """Describe when the vehicle arrives at a stop, begins the service, and leaves."""
    leg = arrival.leg
    arrive = clock_text(problem, leg.arrival_h)
    begin = clock_text(problem, leg.begin_h)
    parts = [f"Arrive {arrive}"]
    if begin != arrive:
        parts.append(f"begin {begin}")
    if arrival.number or arrival.reloaded:
        parts.append(f"leave {clock_text(problem, leg.end_h)}")
    return ", ".join(parts)


def route_name(number: int, itinerary: Itinerary) -> str:
    return f"Route {number}, {itinerary.vehicle.id}"


def route_summary(itinerary: Itinerary) -> str:
    """Describe a route in one line: its stops, length, duration and highest load."""
    load = load_text(itinerary.peak("load_t"), itinerary.peak("pallets"), itinerary.peak("volume_m3"))
    stops = counted(len(itinerary.customer_legs), "stop")
    if len(itinerary.trips) > 1:
        stops += f" in {len(itinerary.trips)} trips"
    summary = f"{stops}, {itinerary.distance_km:,.1f} km, {itinerary.duration_h:.2f} h, load {load}"
    return summary if itinerary.vehicle.returns else f"{summary}, no return"


class SheetRow(NamedTuple):
    """A row of a driver's sheet, as text, with the breaks that come before the stop's service."""

    breaks: list[str]
    number: str  # the stop's number on the map; blank for a depot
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
    """Describe the start of a trip, given the trip's first leg."""
    load = load_text(first.load_t, first.pallets, first.volume_m3)
    depot = first.origin.name or first.origin.id
    return f"Leave {depot} at {clock_text(problem, first.departure_h)} with {load}."


def _sheet_row(problem: Problem, arrival: Arrival, break_h: float) -> SheetRow:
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


def sheet_rows(problem: Problem, itinerary: Itinerary) -> list[SheetRow]:
    return [_sheet_row(problem, arrival, itinerary.vehicle.break_h) for arrival in itinerary.arrivals]
