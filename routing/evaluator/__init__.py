"""The evaluator, which prices routes item by item and names each rule that they break.

The evaluator shares no code with the methods, so that it can judge their plans independently.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import isnan, nan

import numpy as np

from coefficient_tables.cost_table import statements
from coefficient_tables.errors import Note, as_note, counted, listing
from coefficient_tables.price_status import not_priced_items, share_in_words, share_of, unverified_parts

from ..cautions import cautions
from ..plans import Itinerary, Plan, Route, Timing
from ..problem import TOLERANCE, TOLLS, Problem, Stop, check_table_unchanged
from .driving import drive, level_shares, route_amounts
from .rules import route_faults
from .second_trips import second_trip_notes

HELD_SPEED = "held_speed"  # the code of the note that a leg's speed is outside an emission curve's range


def _broken_rules(problem: Problem, itineraries: Sequence[Itinerary], visits: Counter[str]) -> Iterator[Note]:
    for number, itinerary in enumerate(itineraries, 1):
        for fault in route_faults(problem, itinerary):
            yield fault.at(f"route {number} ({itinerary.vehicle.id})")
    for name, times in visits.items():
        if times > 1 and problem.stops[problem.stop_numbers[name]].kind != "depot":
            yield Note(f"stop {name} is served {times} times, not once", "served_again")
    used = Counter(itinerary.vehicle.id for itinerary in itineraries)
    for vehicle in problem.fleet:
        if used[vehicle.id] > vehicle.number:
            routes = counted(used[vehicle.id], "route")
            text = f"{vehicle.id} drives {routes}, but the fleet's count is {vehicle.number}"
            yield Note(text, "over_count", "count")


def _totals(problem: Problem, itineraries: Sequence[Itinerary]) -> tuple[dict[str, float], dict[str, float]]:
    """Return the costs in EUR by item, and the other amounts by item and unit."""
    rates = problem.rates
    amounts = np.zeros(len(rates.items))
    for itinerary in itineraries:
        amounts += route_amounts(problem, itinerary)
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


def _unverified_share(problem: Problem, itineraries: Sequence[Itinerary]) -> float | None:
    """Return the share of the external costs that rests on unverified prices.

    The share is None if the cost table does not say which prices are unverified, if it lacks a quantity to
    which such a price applies, or if a leg cannot be priced.
    """
    parts = unverified_parts(problem.table)
    if parts is None:
        return None
    rates = problem.rates
    parts = [part for part in parts if part.item in rates.external]
    external_eur = 0.0
    unverified_eur = 0.0
    for itinerary in itineraries:
        amounts = dict(zip(rates.items, route_amounts(problem, itinerary).tolist(), strict=True))
        external_eur += sum(amounts[item] for item in rates.external)
        for part in parts:
            if part.vehicles and itinerary.vehicle.id not in part.vehicles:
                continue
            if part.quantity:
                unverified_eur += part.eur * amounts.get(part.quantity, nan)
            else:
                unverified_eur += amounts[part.item]
    return None if isnan(external_eur + unverified_eur) else share_of(unverified_eur, external_eur)


def _price_notes(problem: Problem, unverified_share: float | None) -> Iterator[Note]:
    if unverified_share:
        text = f"Of this plan's external euros, {share_in_words(unverified_share)} rest on unverified prices."
        yield Note(text, "unverified_share")
    if problem.toll_eur is not None and TOLLS in problem.rates.items:
        text = (
            "The cost item tolls adds the tolls in the cost table to those in the problem's toll matrix. "
            "If both cover the same roads, the tolls are counted twice; keep only one of the two."
        )
        yield Note(text, "two_tolls")


def _held_speed_notes(problem: Problem, itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    rates = problem.rates
    held = 0
    for itinerary in itineraries:
        held_kmh = set(rates.speeds_kmh[rates.held[problem.vehicle_numbers[itinerary.vehicle.id]]])
        for leg in itinerary.legs:
            if leg.km > 0 and held_kmh.intersection(level_shares(itinerary, leg)):
                held += 1
    if held:
        text = (
            f"The plan drives {counted(held, 'leg')} at a speed outside an emission curve's range, "
            "so the factor at the nearest end of that range is used."
        )
        yield Note(text, HELD_SPEED)


def _missing_item_notes(problem: Problem, vehicles: Iterable[str]) -> Iterator[Note]:
    """Yield a note for each emission that the cost table lacks for some of `vehicles`."""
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
            text = (
                f"The cost table has no {item} for {listing(lacking)}, so the plan's total of {item} leaves "
                "out the routes of those vehicles."
            )
            yield Note(text, "item_left_out")


def _slow_road_notes(itineraries: Sequence[Itinerary]) -> Iterator[Note]:
    """Warn of the legs whose road is slower than the vehicle's lowest speed level."""
    speeds_kmh = []
    for itinerary in itineraries:
        lowest_kmh = itinerary.levels_kmh[0]
        for leg in itinerary.legs:
            if leg.km > 0 and leg.speed_kmh < lowest_kmh - TOLERANCE and level_shares(itinerary, leg):
                speeds_kmh.append(leg.speed_kmh)
    if speeds_kmh:
        text = (
            f"On {counted(len(speeds_kmh), 'leg')} the road is slower than the lowest speed level, down to "
            f"{min(speeds_kmh):.3g} km/h. That level's rates are used there, which may understate fuel and "
            "emissions; add a lower level to speeds_kmh, or to the cost table."
        )
        yield Note(text, "under_lowest_level", "speeds_kmh")


def _unserved_order_notes(unserved: Sequence[Stop]) -> Iterator[Note]:
    if any(stop.orders for stop in unserved):
        orders = dict.fromkeys(order for stop in unserved for order in stop.orders or [stop.id])
        text = f"The unserved stops hold all or part of the orders {', '.join(orders)}."
        yield Note(text, "unserved_orders")


def evaluate(problem: Problem, routes: Sequence[Route], timings: Sequence[Timing] | None = None) -> Plan:
    """Price routes that have speeds, and return them as a plan.

    The plan's status says only whether it serves every stop and keeps every rule. Without `timings`, each
    vehicle leaves as early as it may, and takes each break as late as it may.
    """
    check_table_unchanged(problem)
    itineraries = tuple(
        drive(problem, route, timings[n] if timings else None) for n, route in enumerate(routes)
    )
    visits = Counter(stop for route in routes for stop in route.stops)
    broken_rules = tuple(_broken_rules(problem, itineraries, visits))
    unserved = [stop for stop in problem.customers if stop.id not in visits]
    costs_eur, emissions = _totals(problem, itineraries)
    unverified_share = _unverified_share(problem, itineraries)
    warnings = [
        *_unserved_order_notes(unserved),
        *_slow_road_notes(itineraries),
        *cautions(problem, itineraries),
        *(() if broken_rules else second_trip_notes(problem, itineraries)),
    ]
    notes = [
        *warnings,
        *problem.notes,
        *_price_notes(problem, unverified_share),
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
        unserved=tuple(stop.id for stop in unserved),
        broken_rules=broken_rules,
        reasons=(),
        notes=tuple(dict.fromkeys(notes)),
        sources=tuple(statements(problem.table, "sources")),
        problem=problem,
        itineraries=itineraries,
        cautions=tuple(warnings),
        not_priced=not_priced_items(problem.table),
        unverified_share=unverified_share,
    )
