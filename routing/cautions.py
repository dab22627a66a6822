"""What a planner should be told of a plan that keeps every rule that we model."""

from collections.abc import Sequence

from coefficient_tables.errors import Note, counted, listing

from .plans import Itinerary, Leg
from .problem import TOLERANCE, Problem, start_text

# Regulation (EC) No 561/2006, articles 6 and 7. A break may be split into 15 and then 30 minutes.
BREAK_AFTER_H = 4.5
BREAK_H = 0.75
FIRST_PART_H = 0.25
SECOND_PART_H = 0.5
DAILY_DRIVING_H = 9.0

LONG_WAIT_H = 1.0
SHORT_LEG_KM = 1.0
TOWN_KMH = 50.0
TOWN_AREAS = ("urban", "metropolitan")


def _longest_stint_h(legs: Sequence[Leg]) -> float:
    """The most driving between breaks. Waiting for a window counts as a break; service is work."""
    longest = 0.0
    stint = 0.0
    needed = BREAK_H
    for leg in legs:
        stint += leg.driving_h
        longest = max(longest, stint)
        wait = leg.begin_h - leg.arrival_h + TOLERANCE
        if wait >= needed:
            stint = 0.0
            needed = BREAK_H
        elif wait >= FIRST_PART_H:
            needed = SECOND_PART_H
    return longest


def _routes_over(hours: list[float], most: float) -> str:
    over = {number: driven for number, driven in enumerate(hours, 1) if driven > most + TOLERANCE}
    return listing(f"route {number} ({driven:.2f} h)" for number, driven in over.items())


def _driving_hours(itineraries: Sequence[Itinerary]) -> list[Note]:
    stints = [_longest_stint_h(itinerary.legs) for itinerary in itineraries]
    days = [sum(leg.driving_h for leg in itinerary.legs) for itinerary in itineraries]
    excesses = []
    if routes := _routes_over(stints, BREAK_AFTER_H):
        excesses.append(f"{BREAK_AFTER_H:g} h without a break of 45 minutes on {routes}")
    if routes := _routes_over(days, DAILY_DRIVING_H):
        excesses.append(f"{DAILY_DRIVING_H:g} h in a day on {routes}")
    if not excesses:
        return []
    text = (
        f"Driving exceeds the EU's {', and '.join(excesses)}. Drivers' hours are not planned; "
        "allow for breaks in service_h, or lower max_duration_h."
    )
    return [Note(text, "driving_hours")]


def _top_speed(problem: Problem, vehicle: str, leg: Leg) -> float:
    """The vehicle's fastest level that the leg's limit allows."""
    rates = problem.rates
    levels = rates.speeds_kmh[rates.drives[problem.vehicle_numbers[vehicle]]]
    if problem.limit_kmh is not None:
        arc = problem.stop_numbers[leg.origin.id], problem.stop_numbers[leg.stop.id]
        levels = levels[levels <= problem.limit_kmh[arc] + TOLERANCE]
    return float(levels.max()) if len(levels) else leg.speed_kmh


def _early_starts(problem: Problem, itineraries: Sequence[Itinerary]) -> list[Note]:
    waits = []
    for number, itinerary in enumerate(itineraries, 1):
        vehicle = itinerary.vehicle.id
        first = itinerary.legs[0]
        wait = first.begin_h - first.arrival_h
        if wait >= LONG_WAIT_H:
            start = start_text(problem, first.begin_h - first.km / _top_speed(problem, vehicle, first))
            waits.append(
                f"route {number} ({vehicle}) waits {wait:.2f} h, which a start_h of {start} would save"
            )
    if not waits:
        return []
    text = (
        "A vehicle leaves when the depot opens, or at its start_h in the fleet, and waiting counts as "
        f"working time. Before its first stop, {listing(waits, 6)}."
    )
    return [Note(text, "early_start", "start_h")]


def _town_speeds(problem: Problem, itineraries: Sequence[Itinerary]) -> list[Note]:
    if problem.limit_kmh is not None:
        return []
    moving = [
        (itinerary.vehicle.id, leg) for itinerary in itineraries for leg in itinerary.legs if leg.km > 0
    ]
    fast = [(vehicle, leg) for vehicle, leg in moving if leg.speed_kmh > TOWN_KMH]
    short = [(vehicle, leg) for vehicle, leg in fast if leg.km < SHORT_LEG_KM]
    flat_out = any(leg.speed_kmh >= _top_speed(problem, vehicle, leg) for vehicle, leg in short)
    if fast and problem.area in TOWN_AREAS:
        doubtful = fast
        what = f"{counted(len(fast), 'leg')} in an area that is {problem.area}"
    elif flat_out or len(short) > len(moving) / 2:
        doubtful = short
        what = f"{counted(len(short), 'leg')} of under {SHORT_LEG_KM:g} km"
    else:
        return []
    fastest = max(leg.speed_kmh for _, leg in doubtful)
    text = (
        f"With no speed limits, every leg may run at top speed: the plan drives {what} at up to "
        f"{fastest:g} km/h. In town that understates hours and emissions; add speed_limits.csv, or set "
        "speeds_kmh to the averages that traffic allows, such as [20, 30]."
    )
    return [Note(text, "no_speed_limits")]


def cautions(problem: Problem, itineraries: Sequence[Itinerary]) -> list[Note]:
    """Where routes rest on a rule of ours that the road may not share. A benchmark has its own rules."""
    if problem.benchmark:
        return []
    return [
        *_driving_hours(itineraries),
        *_early_starts(problem, itineraries),
        *_town_speeds(problem, itineraries),
    ]
