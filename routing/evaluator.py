"""The one evaluator: it prices routes item by item, and names each rule that they break.

It shares no code with the methods, so that it can judge their plans.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf, isnan, nan

import numpy as np

from coefficient_tables.cost_table import statements
from coefficient_tables.errors import Note, as_note, counted, listing

from .cautions import cautions
from .plans import Itinerary, Leg, Plan, Route
from .problem import TOLERANCE, TOLLS, Floats, Problem, Stop, shift, time_text

HELD_SPEED = "held_speed"  # the code of a note


def _loads_t(path: Sequence[Stop]) -> list[float]:
    """On each leg: the deliveries still to make, and the pickups made."""
    deliveries = [stop.load_t if stop.kind == "delivery" else 0.0 for stop in path[1:]]
    pickups = [stop.load_t if stop.kind == "pickup" else 0.0 for stop in path[:-1]]
    to_deliver = list(accumulate(reversed(deliveries)))[::-1]
    return [ahead + picked for ahead, picked in zip(to_deliver, accumulate(pickups), strict=True)]


def _drive(problem: Problem, route: Route) -> Itinerary:
    """The route leg by leg. A leg with no road has NaN km, and so are all times after it."""
    vehicle = problem.vehicle_numbers[route.vehicle]
    path = [0, *(problem.stop_numbers[name] for name in route.stops), 0]
    loads_t = _loads_t([problem.stops[number] for number in path])
    departure_h, shift_end_h = shift(problem, problem.fleet[vehicle])
    legs = []
    for (origin, end), speed_kmh, load_t in zip(pairwise(path), route.speeds_kmh or (), loads_t, strict=True):
        km = float(problem.km[origin, end])
        if km == inf:
            km = nan
        arrival_h = departure_h + km / speed_kmh
        begin_h = max(arrival_h, problem.stops[end].earliest_h)
        leg = Leg(
            origin=problem.stops[origin],
            stop=problem.stops[end],
            km=km,
            speed_kmh=speed_kmh,
            load_t=load_t,
            toll_eur=0.0 if problem.toll_eur is None else float(problem.toll_eur[origin, end]),
            departure_h=departure_h,
            arrival_h=arrival_h,
            begin_h=begin_h,
            end_h=begin_h + float(problem.service_h[vehicle, end]),
        )
        legs.append(leg)
        departure_h = leg.end_h
    return Itinerary(problem.fleet[vehicle], tuple(legs), shift_end_h)


def _speed_level(problem: Problem, vehicle: int, speed_kmh: float) -> int | None:
    """The place of a speed in the cost table; None if it is not one of the vehicle's levels."""
    rates = problem.rates
    levels = np.flatnonzero(rates.drives[vehicle] & (np.abs(rates.speeds_kmh - speed_kmh) <= TOLERANCE))
    return int(levels[0]) if len(levels) else None


def _amounts(problem: Problem, itinerary: Itinerary) -> Floats:
    """By item. A leg with no road, or at a speed that is no level, has no price: they are then NaN."""
    rates = problem.rates
    vehicle = problem.vehicle_numbers[itinerary.vehicle.id]
    amounts = rates.per_route[vehicle].copy()
    for leg in itinerary.legs:
        level = _speed_level(problem, vehicle, leg.speed_kmh)
        if level is None:
            return np.full(len(rates.items), nan)
        amounts += leg.km * (rates.per_km[vehicle, level] + rates.per_tkm[vehicle, level] * leg.load_t)
    return amounts + rates.per_hour[vehicle] * itinerary.duration_h


def _leg_faults(problem: Problem, vehicle: int, leg: Leg) -> Iterator[Note]:
    arc = f"from {leg.origin.id} to {leg.stop.id}"
    if isnan(leg.km):
        yield Note(f"there is no road {arc}", "no_road")
    if _speed_level(problem, vehicle, leg.speed_kmh) is None:
        levels = listing(f"{kmh:g}" for kmh in problem.rates.speeds_kmh[problem.rates.drives[vehicle]])
        text = f"{leg.speed_kmh:g} km/h {arc} is not one of the vehicle's speed levels ({levels})"
        yield Note(text, "no_speed_level", "speeds_kmh")
    if problem.limit_kmh is not None:
        limit_kmh = problem.limit_kmh[problem.stop_numbers[leg.origin.id], problem.stop_numbers[leg.stop.id]]
        if leg.speed_kmh > limit_kmh + TOLERANCE:
            text = f"{leg.speed_kmh:g} km/h {arc} is over the speed limit of {limit_kmh:g} km/h"
            yield Note(text, "over_speed_limit", "limit_kmh")
    if leg.arrival_h > leg.stop.latest_h + TOLERANCE:
        when = f"at {time_text(problem, leg.arrival_h)}, {leg.arrival_h - leg.stop.latest_h:.3g} h after"
        if leg.stop.kind == "depot":
            text = f"it is late at the depot {leg.stop.id}: {when} it closes"
        else:
            text = f"it is late at stop {leg.stop.id}: {when} its time window closes"
        yield Note(text, "late", "latest_h")


def _route_faults(problem: Problem, itinerary: Itinerary) -> Iterator[Note]:
    vehicle = itinerary.vehicle
    for leg in itinerary.legs:
        yield from _leg_faults(problem, problem.vehicle_numbers[vehicle.id], leg)
    if itinerary.peak_load_t > vehicle.capacity_t + TOLERANCE:
        text = f"its load of {itinerary.peak_load_t:g} t is over the capacity of {vehicle.capacity_t:g} t"
        yield Note(text, "over_capacity", "capacity_t")
    if itinerary.duration_h > vehicle.max_duration_h + TOLERANCE:
        text = (
            f"its duration of {itinerary.duration_h:.4g} h is over the max_duration_h of "
            f"{vehicle.max_duration_h:g}"
        )
        yield Note(text, "over_duration", "max_duration_h")
    for leg in itinerary.legs:
        if leg.origin.kind == "pickup" and leg.stop.kind == "delivery":
            text = f"the delivery to {leg.stop.id} follows the pickup at {leg.origin.id}"
            yield Note(text, "delivery_after_pickup", "kind")
    if not problem.pickup_only_routes and all(leg.stop.kind != "delivery" for leg in itinerary.legs):
        text = "it has pickups and no delivery, which needs pickup_only_routes = true"
        yield Note(text, "pickups_only", "kind")


def _broken_rules(problem: Problem, itineraries: Sequence[Itinerary], visits: Counter[str]) -> Iterator[Note]:
    for number, itinerary in enumerate(itineraries, 1):
        for fault in _route_faults(problem, itinerary):
            yield fault.at(f"route {number} ({itinerary.vehicle.id})")
    for name, times in visits.items():
        if times > 1:
            yield Note(f"stop {name} is served {times} times, not once", "served_again")
    used = Counter(itinerary.vehicle.id for itinerary in itineraries)
    for vehicle in problem.fleet:
        if used[vehicle.id] > vehicle.number:
            routes = counted(used[vehicle.id], "route")
            text = f"{vehicle.id} drives {routes}, but the fleet's count is {vehicle.number}"
            yield Note(text, "over_count", "count")


def _totals(problem: Problem, itineraries: Sequence[Itinerary]) -> tuple[dict[str, float], dict[str, float]]:
    """The euros by item, and the other amounts by item and unit."""
    rates = problem.rates
    amounts = np.zeros(len(rates.items))
    for itinerary in itineraries:
        amounts += _amounts(problem, itinerary)
    costs_eur = {}
    emissions = {}
    for item, unit, amount in zip(rates.items, rates.units, amounts.tolist(), strict=True):
        if unit == "EUR":
            costs_eur[item] = amount
        else:
            key = "fuel_l" if (item, unit) == ("fuel_volume", "l") else f"{item}_{unit.lower()}"
            emissions[key] = amount
    if problem.toll_eur is not None:
        tolls_eur = sum(leg.toll_eur for itinerary in itineraries for leg in itinerary.legs)
        costs_eur[TOLLS] = costs_eur.get(TOLLS, 0.0) + tolls_eur
    return costs_eur, emissions


def _held_speed_notes(problem: Problem, itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    held = 0
    for itinerary in itineraries:
        vehicle = problem.vehicle_numbers[itinerary.vehicle.id]
        for leg in itinerary.legs:
            level = _speed_level(problem, vehicle, leg.speed_kmh)
            if level is not None and problem.rates.held[vehicle, level] and leg.km > 0:
                held += 1
    if held:
        text = (
            f"The plan drives {counted(held, 'leg')} at a speed outside an emission curve's range, "
            "where the curve is held at its end."
        )
        yield Note(text, HELD_SPEED)


def _missing_item_notes(problem: Problem, vehicles: Iterable[str]) -> Iterator[Note]:
    """For each emission that the cost table does not give for some of `vehicles`."""
    table = problem.table.sel(vehicle=list(dict.fromkeys(vehicles)))
    stated = (
        table["per_km"].notnull().any("speed_kmh")
        | table["per_tkm"].notnull().any("speed_kmh")
        | table["per_hour"].notnull()
        | table["per_route"].notnull()
    )
    for item, unit in zip(problem.rates.items, problem.rates.units, strict=True):
        lacking = table["vehicle"].to_numpy()[~stated.sel(item=item).to_numpy()]
        if unit != "EUR" and len(lacking):
            text = f"The cost table has no {item} for {listing(lacking)}, so its sum leaves them out."
            yield Note(text, "item_left_out")


def evaluate(problem: Problem, routes: Sequence[Route]) -> Plan:
    """The plan of some routes with speeds. Its status says only whether it keeps every rule."""
    itineraries = tuple(_drive(problem, route) for route in routes)
    visits = Counter(stop for route in routes for stop in route.stops)
    broken_rules = tuple(_broken_rules(problem, itineraries, visits))
    unserved = tuple(stop.id for stop in problem.stops[1:] if stop.id not in visits)
    costs_eur, emissions = _totals(problem, itineraries)
    warnings = cautions(problem, itineraries)
    notes = [
        *warnings,
        *problem.notes,
        *(as_note(line, "cost_table") for line in statements(problem.table, "notes")),
        *_held_speed_notes(problem, itineraries),
        *_missing_item_notes(problem, (route.vehicle for route in routes)),
    ]
    return Plan(
        status="infeasible" if broken_rules or unserved else "feasible",
        method="given",
        total_eur=sum(costs_eur.values()),
        lower_bound_eur=None,
        seconds=0.0,
        costs_eur=costs_eur,
        emissions=emissions,
        routes=tuple(routes),
        unserved=unserved,
        broken_rules=broken_rules,
        reasons=(),
        notes=tuple(dict.fromkeys(notes)),
        sources=tuple(statements(problem.table, "sources")),
        problem=problem,
        itineraries=itineraries,
        cautions=tuple(warnings),
    )
