"""The one evaluator: it prices routes item by item, and names each rule that they break."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coefficient_tables.cost_table import statements
from coefficient_tables.errors import Note, counted, listing

from .cautions import cautions
from .plans import Leg, Plan, Route
from .problem import TOLERANCE, TOLLS, Floats, Problem, shift, time_text

HELD_SPEED = "held_speed"  # the code of a note


class _Driven(NamedTuple):
    legs: list[Leg]
    amounts: Floats  # by item
    broken: list[str]
    held: int  # legs at a speed beyond a curve's range


def _drive(problem: Problem, route: Route) -> _Driven:
    """A leg with no road, or at a speed that is no level, has no price: the amounts are then NaN."""
    rates, number = problem.rates, problem.vehicle_numbers[route.vehicle]
    vehicle, path = problem.fleet[number], [0, *(problem.stop_numbers[name] for name in route.stops), 0]
    start, _ = shift(problem, vehicle)
    signed = np.array([problem.stops[n].load_t * (problem.stops[n].kind == "delivery") for n in path[1:]])
    picked = np.cumsum([problem.stops[n].load_t * (problem.stops[n].kind == "pickup") for n in path[:-1]])
    loads = np.cumsum(signed[::-1])[::-1] + picked
    amounts, time, legs, broken, held = rates.per_route[number].copy(), start, [], [], 0
    for i, j, speed, load in zip(path, path[1:], route.speeds_kmh or (), loads.tolist(), strict=False):
        origin, stop = problem.stops[i], problem.stops[j]
        arc, km = f"from {origin.id} to {stop.id}", float(problem.km[i, j])
        levels = np.flatnonzero(rates.drives[number] & (np.abs(rates.speeds_kmh - speed) <= TOLERANCE))
        if km == np.inf:
            broken.append(f"there is no road {arc}")
            km = np.nan
        if len(levels):
            amounts += km * (rates.per_km[number, levels[0]] + rates.per_tkm[number, levels[0]] * load)
            held += bool(rates.held[number, levels[0]] and km > 0)
        else:
            own = listing(f"{level:g}" for level in rates.speeds_kmh[rates.drives[number]])
            broken.append(f"{speed:g} km/h {arc} is not one of the vehicle's speed levels ({own})")
            amounts += np.nan
        if problem.limit_kmh is not None and speed > problem.limit_kmh[i, j] + TOLERANCE:
            broken.append(f"{speed:g} km/h {arc} is over the speed limit of {problem.limit_kmh[i, j]:g} km/h")
        arrival = time + km / speed
        begin = max(arrival, stop.earliest_h)
        if arrival > stop.latest_h + TOLERANCE:
            window = "its time window closes" if j else "it closes"
            late = f"at {time_text(problem, arrival)}, {arrival - stop.latest_h:.3g} h after {window}"
            broken.append(f"it is late at {'stop' if j else 'the depot'} {stop.id}: {late}")
        toll = 0.0 if problem.toll_eur is None else float(problem.toll_eur[i, j])
        legs.append(
            Leg(
                origin,
                stop,
                km,
                speed,
                load,
                toll,
                time,
                arrival,
                begin,
                time := begin + float(problem.service_h[number, j]),
            )
        )
    if loads.max() > vehicle.capacity_t + TOLERANCE:
        broken.append(f"its load of {loads.max():g} t is over the capacity of {vehicle.capacity_t:g} t")
    if time - start > vehicle.max_duration_h + TOLERANCE:
        broken.append(
            f"its duration of {time - start:.4g} h is over the max_duration_h of {vehicle.max_duration_h:g}"
        )
    return _Driven(
        legs, amounts + rates.per_hour[number] * (time - start), broken + _order_faults(problem, legs), held
    )


def _order_faults(problem: Problem, legs: Sequence[Leg]) -> list[str]:
    faults = [
        f"the delivery to {leg.stop.id} follows the pickup at {leg.origin.id}"
        for leg in legs
        if (leg.origin.kind, leg.stop.kind) == ("pickup", "delivery")
    ]
    if not problem.pickup_only_routes and all(leg.stop.kind != "delivery" for leg in legs):
        faults.append("it has pickups and no delivery, which needs pickup_only_routes = true")
    return faults


def evaluate(problem: Problem, routes: Sequence[Route]) -> Plan:
    """The plan of some routes with speeds. Its status says only whether it keeps every rule."""
    rates, driven = problem.rates, [_drive(problem, route) for route in routes]
    broken = [
        f"route {n} ({route.vehicle}): {fault}"
        for n, (route, one) in enumerate(zip(routes, driven, strict=True), 1)
        for fault in one.broken
    ]
    visits, used = (
        Counter(stop for route in routes for stop in route.stops),
        Counter(r.vehicle for r in routes),
    )
    broken += [
        f"stop {name} is served {times} times, not once" for name, times in visits.items() if times > 1
    ]
    broken += [
        f"{vehicle.id} drives {counted(used[vehicle.id], 'route')}, but the fleet's count is {vehicle.number}"
        for vehicle in problem.fleet
        if used[vehicle.id] > vehicle.number
    ]
    amounts = sum((one.amounts for one in driven), np.zeros(len(rates.items))).tolist()
    rows = list(zip(rates.items, rates.units, amounts, strict=True))
    costs = {item: amount for item, unit, amount in rows if unit == "EUR"}
    if problem.toll_eur is not None:
        costs[TOLLS] = costs.get(TOLLS, 0.0) + sum(leg.toll_eur for one in driven for leg in one.legs)
    warnings = cautions(problem, [(route, one.legs) for route, one in zip(routes, driven, strict=True)])
    notes = list(dict.fromkeys([*warnings, *problem.notes, *statements(problem.table, "notes")]))
    if held := sum(one.held for one in driven):
        text = (
            f"The plan drives {counted(held, 'leg')} at a speed outside an emission curve's range, "
            "where the curve is held at its end."
        )
        notes.append(Note(text, HELD_SPEED))
    for n in np.flatnonzero(np.array(rates.units) != "EUR"):
        own = problem.table.isel(item=n)
        stated = (
            own["per_km"].notnull().any("speed_kmh")
            | own["per_tkm"].notnull().any("speed_kmh")
            | own["per_hour"].notnull()
            | own["per_route"].notnull()
        )
        if lacking := [name for name in used if not stated.sel(vehicle=name)]:
            notes.append(
                f"The cost table has no {rates.items[n]} for {listing(lacking)}, so its sum leaves them out."
            )
    unserved = tuple(stop.id for stop in problem.stops[1:] if stop.id not in visits)
    return Plan(
        status="infeasible" if broken or unserved else "feasible",
        method="given",
        total_eur=sum(costs.values()),
        lower_bound_eur=None,
        seconds=0.0,
        costs_eur=costs,
        emissions={f"{item}_{unit.lower()}": amount for item, unit, amount in rows if unit != "EUR"},
        routes=tuple(routes),
        unserved=unserved,
        broken_rules=tuple(broken),
        reasons=(),
        notes=tuple(notes),
        sources=tuple(statements(problem.table, "sources")),
        problem=problem,
        route_legs=tuple(tuple(one.legs) for one in driven),
        cautions=tuple(warnings),
    )
