"""Warnings about a plan that keeps every rule of its problem, but may be unlawful or unrealistic."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.measures import DAY_H

from .plans import Itinerary, Leg
from .problem import EU_DRIVER_RULES, EU_WORKING_DAY, TOLERANCE, Problem, start_text, time_text

# Regulation (EC) No 561/2006, articles 6 and 7. A break may be split into 15 and then 30 minutes.
BREAK_AFTER_H = EU_DRIVER_RULES["break_after_h"]
BREAK_H = EU_DRIVER_RULES["break_h"]
FIRST_PART_H = 0.25
SECOND_PART_H = 0.5
DAILY_DRIVING_H = EU_DRIVER_RULES["max_driving_h"]

# Article 8: a daily rest of 11 hours leaves 13 of the 24.
LONGEST_DAY_H = EU_WORKING_DAY["max_duration_h"]
# Directive 2002/15/EC, article 5: at most six hours of work without a break. A break may be split into
# parts of at least 15 minutes.
LONGEST_WORK_H = EU_WORKING_DAY["break_after_work_h"]
SHORTEST_PAUSE_H = 0.25
WORK_BREAK_H = 0.5  # the least total of the breaks in a day of up to nine hours
# A window that closes by NIGHT_ENDS_H may be meant for the next day, if another window on the same route
# opens at EVENING_H or later.
NIGHT_ENDS_H = 7
EVENING_H = 17

SHORTEST_WAIT_H = 1 / 60  # A shorter wait gets no warning.
SHORT_LEG_KM = 1.0
TOWN_KMH = 50.0
TOWN_AREAS = ("urban", "metropolitan")


def _longest_stint_h(itinerary: Itinerary) -> float:
    """Return the longest driving between breaks. Waiting for a window is a break, but service is not."""
    longest = 0.0
    stint = 0.0
    needed = BREAK_H
    for leg in itinerary.legs:
        resumed_h = leg.departure_h
        for start_h in leg.road_breaks_h:  # A limit on work brings breaks too.
            stint += start_h - resumed_h
            longest = max(longest, stint)
            resumed_h = start_h + itinerary.vehicle.break_h
            if itinerary.vehicle.break_h + TOLERANCE >= needed:
                stint = 0.0
                needed = BREAK_H
        stint += leg.arrival_h - resumed_h
        longest = max(longest, stint)
        wait = leg.begin_h - leg.arrival_h + TOLERANCE
        if wait >= needed:
            stint = 0.0
            needed = BREAK_H
        elif wait >= FIRST_PART_H:
            needed = SECOND_PART_H
    return longest


def _routes_over(hours: dict[int, float], most: float) -> str:
    """List the routes whose hours are over `most`, as text. `hours` is keyed by the route's number."""
    over = {number: driven for number, driven in hours.items() if driven > most + TOLERANCE}
    return listing(f"route {number} ({driven:.2f} h)" for number, driven in over.items())


def _driving_hours(itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    """Warn of driving over the EU's two limits, where a vehicle has no limit of that kind in the fleet."""
    stints = {}
    days = {}
    for number, itinerary in enumerate(itineraries, 1):
        if itinerary.vehicle.break_after_h == inf:
            stints[number] = _longest_stint_h(itinerary)
        if itinerary.vehicle.max_driving_h == inf:
            days[number] = itinerary.driving_h
    excesses = []
    if routes := _routes_over(stints, BREAK_AFTER_H):
        excesses.append(f"{BREAK_AFTER_H:g} h without a break of 45 minutes on {routes}")
    if routes := _routes_over(days, DAILY_DRIVING_H):
        excesses.append(f"{DAILY_DRIVING_H:g} h in a day on {routes}")
    if excesses:
        text = (
            f"Driving exceeds the EU's {', and '.join(excesses)}. "
            'Set driver_rules = "eu" to plan within its limits.'
        )
        yield Note(text, "driving_hours", "driver_rules")


def _longest_work_h(itinerary: Itinerary) -> float:
    """Return the longest driving, service and reloading without a break or a wait for a window."""
    break_h = itinerary.vehicle.break_h
    pauses = []  # the start and the length of each pause
    for leg in itinerary.legs:
        pauses += [(start_h, break_h) for start_h in leg.road_breaks_h]
        pauses.append((leg.arrival_h, leg.begin_h - leg.arrival_h))
    longest = 0.0
    worked = 0.0
    resumed_h = itinerary.departure_h
    for start_h, pause_h in [*pauses, (itinerary.legs[-1].end_h, 0.0)]:
        worked += start_h - resumed_h
        longest = max(longest, worked)
        resumed_h = start_h + pause_h
        if pause_h + TOLERANCE >= SHORTEST_PAUSE_H:
            worked = 0.0
    return longest


def _unbroken_work(itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    """Warn of work over the EU's limit without a break, where a vehicle has no `break_after_work_h`."""
    hours = {
        number: _longest_work_h(itinerary)
        for number, itinerary in enumerate(itineraries, 1)
        if itinerary.vehicle.break_after_work_h == inf
    }
    if routes := _routes_over(hours, LONGEST_WORK_H):
        text = (
            f"Work goes on for longer than the EU's {LONGEST_WORK_H:g} h without a break on {routes}. "
            'Set driver_rules = "eu-working-day", or give the fleet a break_after_work_h and a break_h, '
            "to plan such breaks."
        )
        yield Note(text, "unbroken_work", "break_after_work_h")


def _window_hint(problem: Problem, itinerary: Itinerary) -> str:
    """Return a sentence on the time windows that may explain why a route is so long, or else nothing."""
    stops = [leg.stop for leg in itinerary.customer_legs]
    days = {stop.earliest_h // DAY_H for stop in stops if stop.earliest_h or stop.latest_h < inf}
    if len(days) > 1:
        return (
            f" One route has windows on {len(days)} days, and is paid as one day; "
            "if the stops are several days' orders, plan each day by itself."
        )
    at_night = [stop for stop in stops if stop.latest_h <= NIGHT_ENDS_H]
    if at_night and any(stop.earliest_h >= EVENING_H for stop in stops):
        hours = at_night[0].earliest_h or at_night[0].latest_h
        return (
            f" If the window of {listing(stop.id for stop in at_night)} is in the night that follows, count "
            f"on past midnight: write {time_text(problem, hours + DAY_H)} for {time_text(problem, hours)}."
        )
    return ""


def _long_days(problem: Problem, itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    hours = {number: itinerary.duration_h for number, itinerary in enumerate(itineraries, 1)}
    if routes := _routes_over(hours, LONGEST_DAY_H):
        hints = [_window_hint(problem, each) for each in itineraries if each.duration_h > LONGEST_DAY_H]
        text = (
            f"The EU's rule on daily rest limits a working day to {LONGEST_DAY_H:g} h, and the day is "
            f"longer on {routes}. Give the fleet a max_duration_h of {LONGEST_DAY_H:g} or less; "
            'driver_rules = "eu-working-day" sets that limit where the cell is blank.'
            f"{next(filter(None, hints), '')}"
        )
        yield Note(text, "long_day", "max_duration_h")


def _loose_limits(itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    """Warn of the fleet's limits that are looser than the EU's. `driver_rules` fills only blank cells."""
    loose = []
    for vehicle in dict.fromkeys(itinerary.vehicle for itinerary in itineraries):
        for name, most_h in EU_WORKING_DAY.items():
            if name != "break_h" and most_h + TOLERANCE < getattr(vehicle, name) < inf:
                loose.append(f"{vehicle.id} has a {name} of {getattr(vehicle, name):g} (EU: {most_h:g})")
        least_h = BREAK_H if vehicle.break_after_h < inf else WORK_BREAK_H
        takes_breaks = min(vehicle.break_after_h, vehicle.break_after_work_h) < inf
        if takes_breaks and vehicle.break_h < least_h - TOLERANCE:
            loose.append(f"{vehicle.id} has a break_h of {vehicle.break_h:g} (EU: {least_h:g})")
    if loose:
        text = (
            f"The plan keeps the fleet's own limits, which are looser than the EU's for an ordinary day: "
            f"{listing(loose, 6)}. Correct these limits, unless other rules or an exception apply."
        )
        yield Note(text, "loose_limits")


def _no_service_time(itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    """Warn of stops with no service time, except those at the same place as the stop before them."""
    visits = [leg for itinerary in itineraries for leg in itinerary.customer_legs]
    without_service = [
        leg.stop.id
        for leg in visits
        if leg.end_h == leg.begin_h
        and (leg.km > 0 or leg.origin.kind == "depot")
        and (leg.stop.load_t or leg.stop.pickup_t or leg.stop.pallets or leg.stop.volume_m3)
    ]
    if without_service:
        where = listing(without_service, 6) if any(leg.end_h > leg.begin_h for leg in visits) else "any stop"
        text = (
            f"Unloading and loading take no time at {where}, so the plan's later arrivals are too early, "
            "and its working hours too short. Give the stops a service_min, in a column or under "
            "[defaults.stops] in the settings."
        )
        yield Note(text, "no_service_time", "service_h")


def _least_driving_h(itinerary: Itinerary, leg: Leg) -> float:
    """Return the hours that a leg takes at top speed.

    A vehicle that must wait anyway is planned at a low speed, but could drive faster if it left later.
    """
    if not leg.km > 0:
        return leg.driving_h
    allowed_kmh = [kmh for kmh in itinerary.levels_kmh if kmh <= leg.limit_kmh + TOLERANCE]
    return max(leg.km / max([*allowed_kmh, leg.speed_kmh]), leg.road_h)


def _early_starts(problem: Problem, itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    if problem.flexible_start:
        return
    waits = []
    for number, itinerary in enumerate(itineraries, 1):
        vehicle = itinerary.vehicle
        first = itinerary.legs[0]
        wait = first.begin_h - first.arrival_h
        if first.break_at_stop:
            wait -= vehicle.break_h
        if wait >= SHORTEST_WAIT_H:
            hurried_h = first.driving_h - _least_driving_h(itinerary, first)
            start = start_text(problem, itinerary.departure_h + wait + hurried_h)
            waits.append(
                f"route {number} ({vehicle.id}) waits {wait:.2f} h, which a start_h of {start} would save"
            )
    if waits:
        text = (
            f"Waiting counts as working time. Before its first stop, {listing(waits, 4)}. "
            "Set flexible_start = true to let each vehicle leave at its best time."
        )
        yield Note(text, "early_start", "start_h")


def _town_legs(problem: Problem, moving: Sequence[tuple[Leg, float]]) -> str:
    """Describe the legs that seem too fast for a town. `moving` has each leg with its vehicle's top speed."""
    fast = [(leg, top_kmh) for leg, top_kmh in moving if leg.speed_kmh > TOWN_KMH]
    short = [(leg, top_kmh) for leg, top_kmh in fast if leg.km < SHORT_LEG_KM]
    any_at_top_speed = any(leg.speed_kmh >= top_kmh for leg, top_kmh in short)
    if fast and problem.area in TOWN_AREAS:
        suspect = fast
        what = f"{counted(len(fast), 'leg')} in an area that is {problem.area}"
    elif any_at_top_speed or len(short) > len(moving) / 2:
        suspect = short
        what = f"{counted(len(short), 'leg')} of under {SHORT_LEG_KM:g} km"
    else:
        return ""
    return f"{what} at up to {max(leg.speed_kmh for leg, _ in suspect):g} km/h"


def _no_speed_limits(problem: Problem, itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    limited = problem.limit_kmh is not None and np.isfinite(problem.limit_kmh).any()
    timed = problem.duration_h is not None and problem.duration_h.any()
    moving = [(leg, each.levels_kmh[-1]) for each in itineraries for leg in each.legs if leg.km > 0]
    if limited or timed or not moving:
        return
    text = "With no road times or speed limits, every leg may run at top speed"
    if in_town := _town_legs(problem, moving):
        text += (
            f": the plan drives {in_town}. In town such speeds understate hours and emissions; add "
            "durations.csv or speed_limits.csv, or set speeds_kmh to the averages that traffic allows, "
            "such as [20, 30]."
        )
    else:
        text += "; add durations.csv or speed_limits.csv."
    yield Note(text, "no_speed_limits")


def cautions(problem: Problem, itineraries: Sequence[Itinerary]) -> list[Note]:
    """Return the warnings about a plan's routes. A benchmark instance is no real day, and gets none."""
    if problem.benchmark:
        return []
    return [
        *_driving_hours(itineraries),
        *_long_days(problem, itineraries),
        *_unbroken_work(itineraries),
        *_loose_limits(itineraries),
        *_no_service_time(itineraries),
        *_early_starts(problem, itineraries),
        *_no_speed_limits(problem, itineraries),
    ]
