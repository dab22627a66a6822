"""Try one route at top speed, and turn the faults that the evaluator finds into causes and remedies."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note, counted, listing

from ..evaluator.driving import drive
from ..evaluator.rules import Excess, route_faults
from ..methods.arcs import dropped, least_hours, path_of, taken
from ..methods.network import Network, NumberedRoute
from ..plans import Itinerary, Route, Timing
from ..problem import TOLERANCE, Problem, VehicleType, depot_number, start_text, time_text

# A stop's reason comes from the trial whose needs have the least total weight. Raising a limit weighs 1.
LATER_START_WEIGHT = 0.5
ORDER_WEIGHT = 0.75
FURTHER_WINDOW_WEIGHT = 0.25
OWN_TRIP_WEIGHT = 1.25  # for a pickup that would have a trip of its own
SHIFT_H = 8  # Lateness is measured as a share of a shift of this length.

# The wording of each broken limit, by the limit's column, in the order in which a reason lists them.
# A fault that is neither here nor in `_other_need` is reported in the evaluator's words.
_CAUSES = {
    "capacity_t": "lacks {} t of capacity",
    "capacity_pallets": "lacks room for {} of the pallets",
    "capacity_m3": "lacks {} m3 of capacity",
    "range_km": "would go {} km past its range",
    "max_driving_h": "would drive {} h too long",
    "break_after_work_h": "would work {} h too long at {stop}, where no break may interrupt it",
    "max_trips": "would make a trip too many",
    "latest_h": "would {end} {} h after the depot closes",
    "end_h": "would {end} {} h after its end_h",
    "max_duration_h": "would {end} {} h after its shift has run out",
}
_SHIFT_LIMITS = ("latest_h", "end_h", "max_duration_h")  # the limits on when a route must end


class Need(NamedTuple):
    """One change that a route needs in order to keep a rule."""

    code: str
    column: str
    cause: str  # what the vehicle does, such as "lacks 2 t of capacity"
    remedy: str  # such as "a capacity_t of 8"; empty if there is none
    excess: float = 0.0  # how far the route is over the limit, as a share
    weight: float = 1.0


class Trial(NamedTuple):
    """A route that was tried at top speed, and the changes that it needs."""

    itinerary: Itinerary
    needs: list[Need]

    def rank(self) -> tuple[float, float]:
        """Return the key by which trials are compared: the needs' total weight, then their total excess."""
        return sum(need.weight for need in self.needs), sum(need.excess for need in self.needs)

    def needs_only(self, column: str) -> bool:
        return [need.column for need in self.needs] == [column]


def _rounded_up(value: float) -> str:
    """Format a figure, rounded up so that a limit of this value is enough."""
    return f"{ceil(value * 1000 - 1e-6) / 1000:.10g}"


def _deadline(problem: Problem, hours: float) -> str:
    return time_text(problem, ceil(hours * 60 - 1e-6) / 60) if problem.clock_times else _rounded_up(hours)


def _window_need(problem: Problem, missed: dict[str, Excess]) -> Need:
    late_h, name = max((fault.amount - fault.limit, name) for name, fault in missed.items())
    cause = f"would be {_rounded_up(late_h)} h late for the window of {name}"
    times = listing(f"{_deadline(problem, fault.amount)} at {name}" for name, fault in missed.items())
    weight = 1 + FURTHER_WINDOW_WEIGHT * (len(missed) - 1)
    return Need("late", "latest_h", cause, f"a latest_h of {times}", late_h / SHIFT_H, weight)


def _limit_need(problem: Problem, vehicle: VehicleType, fault: Excess) -> Need:
    column = fault.column
    over = fault.amount - fault.limit
    end = "be back" if vehicle.returns or fault.stop else "finish"
    cause = _CAUSES[column].format(_rounded_up(over), end=end, stop=fault.stop and fault.stop.id)
    name = {"latest_h": "a depot latest_h", "end_h": "an end_h"}.get(column, f"a {column}")
    is_time_of_day = column in ("latest_h", "end_h")
    remedy = f"{name} of {_deadline(problem, fault.amount) if is_time_of_day else _rounded_up(fault.amount)}"
    if column in _SHIFT_LIMITS:
        return Need("shift_too_short", column, cause, remedy, over / SHIFT_H)
    return Need(fault.code, column, cause, remedy, over / fault.amount)


def _other_need(itinerary: Itinerary, fault: Note) -> Need:
    """Return the need for a fault that raising a limit cannot mend."""
    need = Need(fault.code, fault.column, f"would break a rule ({fault})", "")
    if fault.code == "pickups_only":
        cause = "would have a pickup with no delivery to follow"
        return need._replace(cause=cause, remedy="pickup_only_routes = true", weight=OWN_TRIP_WEIGHT)
    if fault.code != "delivery_after_pickup":
        return need
    early = []
    for trip in itinerary.trips:
        last = max((place for place, leg in enumerate(trip) if leg.stop.kind == "delivery"), default=0)
        early += [leg.stop for leg in trip[:last] if leg.stop.kind == "pickup"]
    cause = "would break the rule that all of a trip's deliveries come before its pickups"
    remedy = f"writing {listing(stop.id for stop in early)} as a delivery of 0 t with a pickup_t"
    if any(stop.pallets or stop.volume_m3 for stop in early):  # A pickup_t cannot state pallets or volume.
        remedy = ""
    return need._replace(cause=cause, remedy=remedy, weight=ORDER_WEIGHT)


def _needs(problem: Problem, itinerary: Itinerary) -> Iterator[Need]:
    """Yield a need for each broken rule. The caller checks which vehicles may serve a stop."""
    missed: dict[str, Excess] = {}  # by stop
    exceeded: dict[str, list[Excess]] = {}  # by column
    others: dict[str, Note] = {}  # by code
    for fault in route_faults(problem, itinerary, speeds=False):
        if not isinstance(fault, Excess) or fault.column not in _CAUSES:
            others.setdefault(fault.code, fault)
        elif fault.code == "late" and fault.stop and fault.stop.kind != "depot":
            missed[fault.stop.id] = fault
        else:
            exceeded.setdefault(fault.column, []).append(fault)
    others.pop("vehicle_not_allowed", None)
    for column in _CAUSES:
        if column == "latest_h" and missed:
            yield _window_need(problem, missed)
        if column in exceeded:
            worst = max(exceeded[column], key=lambda fault: fault.amount)
            yield _limit_need(problem, itinerary.vehicle, worst)
    for fault in others.values():
        yield _other_need(itinerary, fault)


def _without_limits(network: Network, *limits: str) -> Network:
    vehicle_types = network.fleet.copy()
    for limit in limits:
        vehicle_types[limit] = inf
    return network._replace(fleet=vehicle_types)


def _timing(network: Network, vehicle: VehicleType, numbered: NumberedRoute, hours: Floats) -> Timing | None:
    """Choose the departure and breaks that keep every time limit or, failing that, the stops' windows.

    The result is None if there is nothing to choose.
    """
    takes_breaks = min(vehicle.break_after_h, vehicle.break_after_work_h) < inf
    if network.day is None or not (network.day.flexible or takes_breaks):
        return None
    path = path_of(network, numbered)
    if network.service[numbered.vehicle_type, path].max() > vehicle.break_after_work_h:
        return None  # No choice of breaks makes such a long service lawful.
    from ..methods.runtime.compiling import run_kernel
    from ..methods.speeds import best_speeds, timing_of

    network = _without_limits(network, "max_driving")
    if run_kernel(best_speeds, network, numbered.vehicle_type, path, 1, hours)[0] == inf:
        network = _without_limits(network, "max_duration", "end")
    return timing_of(network, numbered, hours)


def _flexible_timing(network: Network, numbered: NumberedRoute, hours: Floats, early: Itinerary) -> Timing:
    """Return the timing that the route would have with `flexible_start = true`.

    For a network without the rules of a driver's day, the departure is worked out here, because asking the
    kernels would compile another build of them.
    """
    if network.day is not None:
        flexible = _without_limits(
            network._replace(day=network.day._replace(flexible=True)), "end", "last_start"
        )
        timing = _timing(flexible, early.vehicle, numbered, hours) or Timing(early.departure_h)
    else:
        waited = list(accumulate(leg.begin_h - leg.arrival_h for leg in early.legs))
        spare = [max(leg.stop.latest_h - leg.begin_h, 0) for leg in early.legs]
        timing = Timing(early.departure_h + min(waited[-1], *np.add(waited, spare)))
    return timing._replace(departure_h=min(timing.departure_h, early.legs[0].origin.latest_h))


def _later_start(problem: Problem, early: Trial, later: Itinerary, longer: Need, alone: bool) -> Need:
    """Return the need for a later start in place of the need for a `longer` shift, if starting later helps.

    A fixed `start_h` is advised only for a stop that is served `alone`, as it might not suit other stops.
    """
    remedies = {
        need.remedy for need in _needs(problem, later) if need.column not in (longer.column, "start_h")
    }
    is_shorter = later.duration_h < early.itinerary.duration_h - TOLERANCE
    if not is_shorter or remedies - {need.remedy for need in early.needs}:
        return longer
    most_h = later.vehicle.max_duration_h
    if later.duration_h > most_h + TOLERANCE:
        shorter = f"of {_rounded_up(later.duration_h)} with flexible_start = true"
        return longer._replace(remedy=f"{longer.remedy} (or {shorter})")
    others = longer.remedy
    if alone and later.duration_h + 1 / 60 <= most_h:  # The advised start is rounded down to a minute.
        others = f"a start_h of {start_text(problem, later.departure_h)} in the fleet, or {others}"
    leaves = time_text(problem, early.itinerary.departure_h)
    cause = f"leaves at {leaves} and waits for a window, and so {longer.cause}"
    remedy = f"flexible_start = true (or {others})"
    return Need("starts_too_early", "start_h", cause, remedy, longer.excess, LATER_START_WEIGHT)


def top_speed_route(
    problem: Problem, network: Network, vehicle: VehicleType, numbered: NumberedRoute
) -> tuple[Route, Floats]:
    """Return a route at top speed, and the hours of each leg. An open route gets a last leg of 0 h."""
    depot = depot_number(problem, vehicle)
    path = np.array([depot, *numbered.stops, depot])
    hours = least_hours(network, numbered.vehicle_type, path[:-1], path[1:])
    hours[path[:-1] == path[1:]] = 0.0
    km = problem.km[path[:-1], path[1:]]
    speeds_kmh = np.divide(km, hours, out=np.ones(len(km)), where=(hours > 0) & (hours < inf) & (km > 0))
    if not vehicle.returns:
        hours[-1] = 0.0
        speeds_kmh = speeds_kmh[:-1]
    stops = tuple(problem.stops[stop].id for stop in numbered.stops)
    return Route(vehicle.id, stops, tuple(speeds_kmh.tolist())), hours


def try_route(
    problem: Problem, network: Network, vehicle: VehicleType, numbered: NumberedRoute, *, alone: bool = False
) -> Trial | None:
    """Drive a route at top speed, and find its needs. Return None if one of its roads cannot be driven."""
    route, hours = top_speed_route(problem, network, vehicle, numbered)
    if np.isinf(hours).any():
        return None
    itinerary = drive(problem, route, _timing(network, vehicle, numbered, hours))
    trial = Trial(itinerary, list(_needs(problem, itinerary)))
    needs = []
    for need in trial.needs:
        if need.column == "max_duration_h" and not problem.flexible_start:
            later = drive(problem, route, _flexible_timing(network, numbered, hours, itinerary))
            needs.append(_later_start(problem, trial, later, need, alone))
        elif need.column == "returns" and _could_return(problem, network, vehicle, numbered, trial):
            needs.append(need._replace(remedy="returns = yes"))
        else:
            needs.append(need)
    return Trial(itinerary, needs)


def _could_return(
    problem: Problem, network: Network, vehicle: VehicleType, numbered: NumberedRoute, trial: Trial
) -> bool:
    """Return whether an open route could drive back to its depot without breaking a further rule."""
    closed = numbered._replace(stops=(*numbered.stops, depot_number(problem, vehicle)))
    route, hours = top_speed_route(problem, network, vehicle, closed)
    if np.isinf(hours).any():
        return False
    itinerary = drive(problem, route, Timing(trial.itinerary.departure_h))
    return list(_needs(problem, itinerary)) == trial.needs


def _joined_with_and(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def _is_late(trial: Trial) -> bool:
    return any(need.code in ("late", "shift_too_short") for need in trial.needs)


def _is_slow(trial: Trial) -> bool:
    return _is_late(trial) or any(need.code == "over_driving_time" for need in trial.needs)


def causes(problem: Problem, trial: Trial) -> str:
    """Return the clause that follows a vehicle's name in a reason, and says which rules it would break."""
    text = _joined_with_and([need.cause for need in trial.needs])
    if not _is_slow(trial):
        return text
    text += ", at top speed" if problem.duration_h is None else ", at the top speed that the road times allow"
    breaks = len(trial.itinerary.breaks_h)
    if breaks and _is_late(trial):
        vehicle = trial.itinerary.vehicle
        limits = {"break_after_h": vehicle.break_after_h, "break_after_work_h": vehicle.break_after_work_h}
        rules = _joined_with_and(
            [f"{column} of {hours:g}" for column, hours in limits.items() if hours < inf]
        )
        text += f" and with {counted(breaks, 'break')} of {vehicle.break_h:g} h for its {rules}"
    return text


def _rounded_limit(itinerary: Itinerary) -> str:
    """Return a clause on the first leg that is slowed because its limit lies between two speed levels."""
    for leg in itinerary.legs:
        limit = leg.limit_kmh
        if 0 < limit < itinerary.levels_kmh[-1] and leg.road_h <= leg.km / limit < leg.driving_h - TOLERANCE:
            return (
                f"; the limit of {limit:g} km/h from {leg.origin.id} to {leg.stop.id} is rounded down to the "
                f"speed level of {leg.speed_kmh:g} km/h, so adding {limit:g} to speeds_kmh would save "
                f"{leg.driving_h - leg.km / limit:.2g} h"
            )
    return ""


def advice(trial: Trial) -> str:
    """Return the clauses that end a reason, which say what changes would be enough."""
    remedies = [need.remedy for need in trial.needs]
    text = f"; {_joined_with_and(remedies)} would be enough" if all(remedies) else ""
    return text + _rounded_limit(trial.itinerary) if _is_slow(trial) else text


def further_trip_advice(trial: Trial) -> str:
    """Word the advice for a trial that needs nothing but a higher `max_trips`."""
    return f"{trial.needs[0].remedy} (at its reload_h of {trial.itinerary.vehicle.reload_h:.3g})"


def amounts_by_capacity(network: Network) -> dict[str, tuple[Floats, Floats]]:
    """Return, for each column of capacity, the amounts delivered to and picked up from each stop."""
    stops = network.stops
    is_pickup = stops["pickup"]
    return {
        "capacity_t": (dropped(stops), taken(stops)),
        "capacity_pallets": (stops["pallets"] * ~is_pickup, stops["pallets"] * is_pickup),
        "capacity_m3": (stops["volume"] * ~is_pickup, stops["volume"] * is_pickup),
    }
