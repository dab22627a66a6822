"""Find two routes that one vehicle could drive for less, if it were allowed a second trip.

The joined day is checked against every rule, and priced, before it is advised.
"""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from coefficient_tables.errors import Note

from ..cautions import LONGEST_DAY_H
from ..plans import Itinerary, Route, Timing
from ..problem import Problem, depot_number, shift
from .driving import drive, route_amounts
from .rules import route_faults

ASSUMED_RELOAD_H = 0.5  # used where the fleet gives no reload time; the note states it
PAIRS_TRIED = 40
LEAST_SAVING_EUR = 1.0


def _in_eur(problem: Problem) -> list[bool]:
    return [unit == "EUR" for unit in problem.rates.units]


def _cost_eur(problem: Problem, itinerary: Itinerary) -> float:
    tolls_eur = sum(leg.toll_eur for leg in itinerary.legs)
    return float(route_amounts(problem, itinerary)[_in_eur(problem)].sum()) + tolls_eur


def _likely_pairs(problem: Problem, itineraries: Sequence[Itinerary]) -> list[tuple[int, int]]:
    """List the pairs of routes that the first route's vehicle could probably drive, but for `max_trips`.

    The pairs that overlap least in time are the likeliest to fit, and come first.
    """
    driving_h = np.array([each.driving_h for each in itineraries])
    peak_load_t = np.array([each.peak("load_t") for each in itineraries])
    depots = np.array([depot_number(problem, each.vehicle) for each in itineraries])
    returns = np.array([each.vehicle.returns for each in itineraries])
    trips = np.array([len(each.trips) for each in itineraries])
    rows = [problem.vehicle_numbers[each.vehicle.id] for each in itineraries]
    has_fixed_cost = problem.rates.per_route[rows][:, _in_eur(problem)].sum(axis=1) > 0

    pairs = []
    for one, first in enumerate(itineraries):
        vehicle = first.vehicle
        start_h, end_h = shift(problem, vehicle)
        day_h = min(end_h - start_h, vehicle.max_duration_h, LONGEST_DAY_H)
        may_follow = (
            (driving_h[one] + driving_h < day_h)
            & (peak_load_t <= vehicle.capacity_t)
            & (depots == depots[one])
            & (returns == vehicle.returns)
            & (trips[one] + trips > vehicle.max_trips)
            & has_fixed_cost
        )
        pairs += [(one, other) for other in np.flatnonzero(may_follow).tolist() if other != one]
    ends_h = [each.legs[-1].end_h for each in itineraries]
    departures_h = [each.departure_h for each in itineraries]
    return sorted(pairs, key=lambda pair: ends_h[pair[0]] - departures_h[pair[1]])


def _joined_days(problem: Problem, first: Itinerary, second: Itinerary) -> Iterator[Itinerary]:
    """Yield each lawful day in which the first route's vehicle drives both routes at their speeds."""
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
    """Name one pair of routes that one vehicle could drive for less if it were allowed to reload."""
    if problem.benchmark:
        return []
    pairs = _likely_pairs(problem, itineraries)
    if not pairs:
        return []
    most_trips = 2 * max(len(itinerary.trips) for itinerary in itineraries)
    fleet = [
        each._replace(max_trips=most_trips, reload_h=each.reload_h or ASSUMED_RELOAD_H)
        for each in problem.fleet
    ]
    with_reloads = dataclasses.replace(problem, fleet=tuple(fleet))
    for one, other in pairs[:PAIRS_TRIED]:
        first = itineraries[one]
        second = itineraries[other]
        for day in _joined_days(with_reloads, first, second):
            saved_eur = _cost_eur(problem, first) + _cost_eur(problem, second) - _cost_eur(with_reloads, day)
            if saved_eur >= LEAST_SAVING_EUR:
                text = (
                    f"One {first.vehicle.id} could drive route {one + 1} and then route {other + 1}, which "
                    f"would save {saved_eur:,.2f} EUR if a reload takes {day.vehicle.reload_h:g} h. To plan "
                    f"such days, give the vehicle a max_trips of {len(day.trips)} or more, and its reload_h."
                )
                return [Note(text, "idle_vehicles", "max_trips")]
    return []
