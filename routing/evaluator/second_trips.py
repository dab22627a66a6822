"""Where a second trip would save a vehicle's day. Each such day is driven before it is advised."""

import dataclasses
from collections.abc import Iterator, Sequence
from itertools import permutations

from coefficient_tables.errors import Note

from ..cautions import LONGEST_DAY_H
from ..plans import Itinerary, Route, Timing
from ..problem import Problem, shift
from .driving import drive, route_amounts
from .rules import route_faults

ASSUMED_RELOAD_H = 0.5  # where the fleet gives none; the note says so
PAIRS_TRIED = 40
LEAST_SAVING_EUR = 1.0


def _in_eur(problem: Problem) -> list[bool]:
    return [unit == "EUR" for unit in problem.rates.units]


def _cost_eur(problem: Problem, itinerary: Itinerary) -> float:
    tolls_eur = sum(leg.toll_eur for leg in itinerary.legs)
    return float(route_amounts(problem, itinerary)[_in_eur(problem)].sum()) + tolls_eur


def _may_follow(problem: Problem, first: Itinerary, second: Itinerary) -> bool:
    """Whether only `max_trips` seems to keep the first vehicle from taking the second route too."""
    vehicle = first.vehicle
    start_h, end_h = shift(problem, vehicle)
    day_h = min(end_h - start_h, vehicle.max_duration_h, LONGEST_DAY_H)
    per_route = problem.rates.per_route[problem.vehicle_numbers[second.vehicle.id]]
    return bool(
        first.driving_h + second.driving_h < day_h
        and second.peak_load_t <= vehicle.capacity_t
        and first.legs[0].origin.id == second.legs[0].origin.id
        and vehicle.returns == second.vehicle.returns
        and len(first.trips) + len(second.trips) > vehicle.max_trips
        and per_route[_in_eur(problem)].sum() > 0
    )


def _joined_days(problem: Problem, first: Itinerary, second: Itinerary) -> Iterator[Itinerary]:
    """The days in which the first vehicle drives both routes at their speeds, and keeps every rule."""
    stops = [leg.stop.id for leg in first.legs]
    speeds_kmh = [leg.speed_kmh for leg in first.legs]
    if not first.vehicle.returns:
        stops.append(first.legs[0].origin.id)
        speeds_kmh.append(speeds_kmh[0])
    stops += [leg.stop.id for leg in second.legs]
    speeds_kmh += [leg.speed_kmh for leg in second.legs]
    if second.vehicle.returns:
        stops.pop()
    route = Route(first.vehicle.id, tuple(stops), tuple(speeds_kmh))
    for departure_h in dict.fromkeys([first.departure_h, shift(problem, first.vehicle)[0]]):
        day = drive(problem, route, Timing(departure_h))
        if day.duration_h <= LONGEST_DAY_H and not any(route_faults(problem, day)):
            yield day


def second_trip_notes(problem: Problem, itineraries: Sequence[Itinerary]) -> list[Note]:
    """Name one pair of routes that one vehicle would drive for less, if it might reload."""
    if problem.benchmark:
        return []
    pairs = [
        (one, other)
        for one, other in permutations(range(len(itineraries)), 2)
        if _may_follow(problem, itineraries[one], itineraries[other])
    ]
    if not pairs:
        return []
    # The less two routes overlap in time, the likelier they are to fit.
    pairs.sort(key=lambda pair: itineraries[pair[0]].legs[-1].end_h - itineraries[pair[1]].departure_h)
    enough = 2 * max(len(itinerary.trips) for itinerary in itineraries)
    fleet = [
        each._replace(max_trips=enough, reload_h=each.reload_h or ASSUMED_RELOAD_H) for each in problem.fleet
    ]
    eased = dataclasses.replace(problem, fleet=tuple(fleet))
    for one, other in pairs[:PAIRS_TRIED]:
        first = itineraries[one]
        second = itineraries[other]
        for day in _joined_days(eased, first, second):
            saved_eur = _cost_eur(problem, first) + _cost_eur(problem, second) - _cost_eur(eased, day)
            if saved_eur >= LEAST_SAVING_EUR:
                text = (
                    f"One {first.vehicle.id} could drive route {one + 1} and then route {other + 1}, which "
                    f"would save {saved_eur:,.2f} EUR if a reload takes {day.vehicle.reload_h:g} h. To plan "
                    f"such days, give it a max_trips of {len(day.trips)} or more, and its reload_h."
                )
                return [Note(text, "idle_vehicles", "max_trips")]
    return []
