"""One route tried at top speed: what it would need, and that in words."""

from collections.abc import Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple

import numpy as np

from coefficient_tables.errors import counted

from ..evaluator.driving import drive
from ..methods.arcs import least_hours
from ..methods.network import Network, NumberedRoute
from ..plans import Itinerary, Route, Timing
from ..problem import TOLERANCE, Floats, Problem, start_text, time_text
from .needs import LATER_START_WEIGHT, Need, limit_needs, order_needs, rounded_up, shift_needs, window_needs

_OF_CLOCK = ("late", "shift_too_short")  # the needs that a break adds to


class Trial(NamedTuple):
    itinerary: Itinerary
    needs: list[Need]

    @property
    def weight(self) -> float:
        return sum(need.weight for need in self.needs)

    def rank(self) -> tuple[float, float]:
        return self.weight, sum(need.excess for need in self.needs)


def _without(network: Network, *limits: str) -> Network:
    vehicle_types = network.fleet.copy()
    for limit in limits:
        vehicle_types[limit] = inf
    return network._replace(fleet=vehicle_types)


def _timing(network: Network, numbered: NumberedRoute, hours: Floats) -> Timing | None:
    """The departure and the breaks that keep every time or, if none do, the windows."""
    if network.day is None or not (
        network.day.flexible or network.fleet[numbered.vehicle_type]["break_after"] < inf
    ):
        return None
    from ..methods.speeds import best_speeds, timing_of

    network = _without(network, "most_driving")
    if (
        best_speeds(network, numbered.vehicle_type, np.array([0, *numbered.stops, 0], np.int64), 1, hours)[0]
        == inf
    ):
        network = _without(network, "longest", "end")
    return timing_of(network, numbered, hours)


def _flexible_timing(
    network: Network, numbered: NumberedRoute, hours: Floats, early: Itinerary
) -> Timing | None:
    """As under `flexible_start`. A plain network would need another build of the kernels for that."""
    if network.day is not None:
        flexible = network._replace(day=network.day._replace(flexible=True))
        return _timing(_without(flexible, "end"), numbered, hours)
    waited = list(accumulate(leg.begin_h - leg.arrival_h for leg in early.legs))
    spare = [max(leg.stop.latest_h - leg.begin_h, 0) for leg in early.legs]
    return Timing(early.departure_h + min(waited[-1], *np.add(waited, spare)))


def _later_start(problem: Problem, early: Itinerary, later: Itinerary, longer: Need, alone: bool) -> Need:
    """In the place of a `longer` shift. A `start_h` is no advice for a vehicle with other stops to serve."""
    most_h = later.vehicle.max_duration_h
    if later.duration_h > most_h + TOLERANCE:
        shorter = f"of {rounded_up(later.duration_h)} with flexible_start = true"
        return longer._replace(remedy=f"{longer.remedy} (or {shorter})")
    others = longer.remedy
    if alone and later.duration_h + 1 / 60 <= most_h:  # a start is rounded down
        others = f"a start_h of {start_text(problem, later.departure_h)} in the fleet, or {others}"
    cause = f"leaves at {time_text(problem, early.departure_h)} and waits for a window, and so {longer.cause}"
    remedy = f"flexible_start = true (or {others})"
    return Need("starts_too_early", "start_h", cause, remedy, longer.excess, LATER_START_WEIGHT)


def _time_needs(problem: Problem, itinerary: Itinerary) -> list[Need]:
    return [*window_needs(problem, itinerary), *shift_needs(problem, itinerary)]


def tried(
    problem: Problem, network: Network, vehicle: str, numbered: NumberedRoute, *, alone: bool
) -> Trial | None:
    """Whom the vehicle may serve is left to the caller. None if it cannot drive one of the roads."""
    path = [0, *numbered.stops, 0]
    hours = least_hours(network, numbered.vehicle_type, path[:-1], path[1:])
    if np.isinf(hours).any():
        return None
    km = problem.km[path[:-1], path[1:]]
    speeds_kmh = np.divide(km, hours, out=np.ones(len(km)), where=km > 0)
    route = Route(
        vehicle, tuple(problem.stops[stop].id for stop in numbered.stops), tuple(speeds_kmh.tolist())
    )
    itinerary = drive(problem, route, _timing(network, numbered, hours))

    of_time = _time_needs(problem, itinerary)
    if of_time and of_time[-1].column == "max_duration_h" and not problem.flexible_start:
        later = drive(problem, route, _flexible_timing(network, numbered, hours, itinerary))
        others = [need for need in _time_needs(problem, later) if need.column != "max_duration_h"]
        needs_no_more = {need.remedy for need in others} <= {need.remedy for need in of_time}
        if needs_no_more and later.duration_h < itinerary.duration_h - TOLERANCE:
            of_time[-1] = _later_start(problem, itinerary, later, of_time[-1], alone)
    return Trial(itinerary, [*limit_needs(itinerary), *of_time, *order_needs(problem, itinerary)])


def _joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def _is_slow(trial: Trial) -> bool:
    return any(need.code in (*_OF_CLOCK, "over_driving_time") for need in trial.needs)


def causes(problem: Problem, trial: Trial) -> str:
    """What follows the vehicle's name."""
    text = _joined([need.cause for need in trial.needs])
    if not _is_slow(trial):
        return text
    text += ", at top speed" if problem.duration_h is None else ", at the top speed that the road times allow"
    breaks = sum(len(leg.road_breaks_h) + leg.break_at_stop for leg in trial.itinerary.legs)
    if breaks and any(need.code in _OF_CLOCK for need in trial.needs):
        vehicle = trial.itinerary.vehicle
        text += (
            f" and with {counted(breaks, 'break')} of {vehicle.break_h:g} h "
            f"for its break_after_h of {vehicle.break_after_h:g}"
        )
    return text


def _rounded_limit(problem: Problem, itinerary: Itinerary) -> str:
    """A clause on the first leg that is slow only because its limit lies between two speed levels."""
    if problem.limit_kmh is None:
        return ""
    rates = problem.rates
    top_kmh = rates.speeds_kmh[rates.drives[problem.vehicle_numbers[itinerary.vehicle.id]]].max()
    for leg in itinerary.legs:
        arc = problem.stop_numbers[leg.origin.id], problem.stop_numbers[leg.stop.id]
        limit = problem.limit_kmh[arc]
        road_h = 0.0 if problem.duration_h is None else problem.duration_h[arc]
        if 0 < limit < top_kmh and road_h <= leg.km / limit < leg.driving_h - TOLERANCE:
            return (
                f"; the limit of {limit:g} km/h from {leg.origin.id} to {leg.stop.id} is rounded down to the "
                f"speed level of {leg.speed_kmh:g} km/h, so adding {limit:g} to speeds_kmh would save "
                f"{leg.driving_h - leg.km / limit:.2g} h"
            )
    return ""


def advice(problem: Problem, trial: Trial) -> str:
    """Clauses to end a reason on."""
    remedies = [need.remedy for need in trial.needs]
    text = f"; {_joined(remedies)} would be enough" if all(remedies) else ""
    return text + _rounded_limit(problem, trial.itinerary) if _is_slow(trial) else text
