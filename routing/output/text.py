"""Plans, comparisons and frontiers as text. A plan is laid out like Table 2 of Molina, Eguia and Racero."""

import textwrap
from math import inf, isfinite

import pandas as pd

from coefficient_tables.display.console import (
    aligned,
    cost_lines,
    figure,
    name_and_unit,
    notes_and_sources,
    paragraphs,
    section,
)
from coefficient_tables.display.words import for_console, words
from coefficient_tables.errors import listing

from ..plans import Itinerary, Leg, Plan
from ..problem import Problem, time_text
from ..trade_offs.comparison import Comparison
from ..trade_offs.frontier import Frontier
from .wording import (
    comparison_caveats,
    plans_table,
    price_caveats,
    reload_text,
    route_name,
    route_summary,
    shortcomings,
    speed_text,
)

LINE_WIDTH = 110
# The codes of the notes that are shown only with --verbose. Every other note is always shown.
ROUTINE = (
    "biofuel_blend",
    "climate_scope",
    "curves_as_a_line",
    "default_settings",
    "driver_rules",
    "fuel_price",
    "price_year",
    "speed_clamped",  # A plan that drives at such a speed level gets a note of its own.
    "unverified_share",  # The share is already shown beside the total.
)


def headline(plan: Plan) -> str:
    cost = f"{plan.total_eur:,.2f} EUR" if isfinite(plan.total_eur) else "it cannot be priced"
    if plan.method == "given":
        return f"The plan {shortcomings(plan) or 'keeps every rule'}: {cost}."
    how = f"{plan.method}, {plan.seconds:.2f} s"
    if not plan.complete:
        proved = plan.status == "infeasible"
        verdict = "no plan can serve every stop" if proved else "no complete plan was found"
        stops = len(plan.problem.customers)
        served = f"{stops - len(plan.unserved)} of {stops} stops"
        return (
            f"Status {plan.status}: {verdict} ({how}). The best partial plan found serves {served}: {cost}."
        )
    if plan.status == "optimal":
        return f"Status optimal: {cost}, proved ({how})."
    bound = "" if plan.lower_bound_eur is None else f"; no plan costs under {plan.lower_bound_eur:,.2f} EUR"
    return f"Status feasible: {cost}, not proved optimal{bound} ({how})."


def _breaks(problem: Problem, leg: Leg) -> list[str]:
    breaks = [f"{time_text(problem, start_h)} on the road to {leg.stop.id}" for start_h in leg.road_breaks_h]
    if leg.break_at_stop:
        breaks.append(f"{time_text(problem, leg.arrival_h)} at {leg.stop.id}")
    return breaks


def _route_text(problem: Problem, number: int, itinerary: Itinerary) -> str:
    legs = itinerary.legs
    rows = {
        "stops": " - ".join([legs[0].origin.id, *(leg.stop.id for leg in legs)]),
        "km/h": " ".join(speed_text(problem, leg.speed_kmh) if leg.km != 0 else "-" for leg in legs),
    }
    has_windows = any(stop.earliest_h or stop.latest_h < inf for stop in problem.stops)
    if problem.clock_times or has_windows or itinerary.departure_h or itinerary.breaks_h:
        times_h = [itinerary.departure_h, *(leg.begin_h for leg in legs)]
        rows["times"] = ", ".join(time_text(problem, hours) for hours in times_h)
    if itinerary.breaks_h:
        rows["breaks"] = ", ".join(text for leg in legs for text in _breaks(problem, leg))
    lines = [f"{route_name(number, itinerary)}: {route_summary(itinerary)}"]
    for name, text in rows.items():
        lines.append(textwrap.fill(text, LINE_WIDTH, initial_indent=f"  {name:7}", subsequent_indent=" " * 9))
    for arrival in itinerary.arrivals:
        if arrival.reloaded:
            begin, end = (time_text(problem, hours) for hours in (arrival.leg.begin_h, arrival.leg.end_h))
            lines.append(f"  {reload_text(arrival)} ({begin} to {end})")
    return "\n".join(lines)


def _liquid_fuel_km(plan: Plan) -> float:
    """Return the km driven on liquid fuel. Battery and gas vehicles would lower the litres per 100 km."""
    rates = plan.problem.rates
    litres_per_km = rates.per_km[:, :, [unit == "l" for unit in rates.units]]
    km = 0.0
    for itinerary in plan.itineraries:
        if litres_per_km[plan.problem.vehicle_numbers[itinerary.vehicle.id]].any():
            km += itinerary.distance_km
    return km


def used_and_emitted(plan: Plan) -> dict[str, float]:
    """Return the plan's `emissions`, with the litres per 100 km and the CO2e per tonne-km added."""
    tonne_km = sum(leg.km * leg.load_t for itinerary in plan.itineraries for leg in itinerary.legs)
    shown = {}
    for key, amount in plan.emissions.items():
        shown[key] = amount
        if key == "fuel_kg" and "fuel_l" in plan.emissions:
            shown["fuel_l"] = plan.emissions["fuel_l"]
            if km := _liquid_fuel_km(plan):
                shown["fuel_l/100 km"] = 100 * shown["fuel_l"] / km
        if key == "co2e_wtw_kg" and tonne_km:
            shown["co2e_wtw_g/tkm"] = 1000 * amount / tonne_km
    return shown


def _emissions_text(plan: Plan) -> str:
    rows = []
    for key, amount in used_and_emitted(plan).items():
        name, unit = name_and_unit(key)
        rows.append((f"  {words(name)}", figure(amount), unit))
    return "Used and emitted\n" + aligned(rows, "<><") if rows else ""


def plan_text(plan: Plan, before_notes: str = "", *, verbose: bool = True) -> str:
    parts = [headline(plan), section("Broken rules", plan.broken_rules)]
    if plan.unserved:
        parts.append(section("Unserved", [listing(plan.unserved, 200), *plan.reasons]))
    numbered = enumerate(plan.itineraries, 1)
    parts.append("\n".join(_route_text(plan.problem, number, itinerary) for number, itinerary in numbered))
    if plan.routes and isfinite(plan.total_eur):
        costs = cost_lines(plan.costs_eur, plan.problem.rates.external)
        parts.append("\n".join([costs, *price_caveats(plan)]))
        parts.append(_emissions_text(plan))
    closing = notes_and_sources(plan.notes, plan.sources, verbose, ROUTINE)
    return for_console(paragraphs(*parts, before_notes, closing))


def _plans_table(plans: pd.DataFrame, against: str = "") -> str:
    table = plans_table(plans, against)
    names, units = zip(*table.titles, strict=True)
    return aligned([(table.corner, *names), ("", *units), *table.rows], "<>")


def comparison_text(comparison: Comparison) -> str:
    table = _plans_table(comparison.to_frame())
    caveats = [*comparison_caveats(comparison.plans), *price_caveats(*comparison.plans.values())]
    return for_console("\n".join(["Compared on the same cost table", table, *caveats]))


def frontier_text(frontier: Frontier, *, verbose: bool = True) -> str:
    table = _plans_table(frontier.to_frame(), frontier.against)
    closing = notes_and_sources(frontier.notes, frontier.plans[0].sources, verbose, ROUTINE)
    return for_console(paragraphs("\n".join([table, *price_caveats(*frontier.plans)]), closing))
