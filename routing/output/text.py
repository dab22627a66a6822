"""Plans as text, laid out like Table 2 of Molina, Eguia and Racero; and comparisons and frontiers."""

import textwrap
from collections.abc import Sequence
from math import inf, isfinite, isnan

import pandas as pd

from coefficient_tables.display.console import aligned, cost_lines, figure, name_and_unit, paragraphs, section
from coefficient_tables.errors import counted, listing

from ..plans import Itinerary, Plan
from ..problem import Problem, time_text

LINE_WIDTH = 110


def headline(plan: Plan) -> str:
    cost = f"{plan.total_eur:,.2f} EUR" if isfinite(plan.total_eur) else "it cannot be priced"
    if plan.method == "given":
        return f"The plan {'keeps every rule' if plan.complete else 'breaks the rules'}: {cost}."
    how = f"{plan.method}, {plan.seconds:.2f} s"
    if not plan.complete:
        proved = plan.status == "infeasible"
        verdict = "no plan can serve every stop" if proved else "no complete plan was found"
        stops = len(plan.problem.stops) - 1
        served = f"{stops - len(plan.unserved)} of {stops} stops"
        return (
            f"Status {plan.status}: {verdict} ({how}). The best partial plan found serves {served}: {cost}."
        )
    if plan.status == "optimal":
        return f"Status optimal: {cost}, proved ({how})."
    bound = "" if plan.lower_bound_eur is None else f"; no plan costs under {plan.lower_bound_eur:,.2f} EUR"
    return f"Status feasible: {cost}, not proved optimal{bound} ({how})."


def route_summary(itinerary: Itinerary) -> str:
    return (
        f"{counted(len(itinerary.legs) - 1, 'stop')}, {itinerary.distance_km:,.1f} km, "
        f"{itinerary.duration_h:.2f} h, load {itinerary.peak_load_t:g} t"
    )


def _route_text(problem: Problem, number: int, itinerary: Itinerary) -> str:
    legs = itinerary.legs
    rows = {
        "stops": " - ".join([legs[0].origin.id, *(leg.stop.id for leg in legs)]),
        "km/h": " ".join(f"{leg.speed_kmh:g}" for leg in legs),
    }
    if problem.clock_times or any(stop.earliest_h or stop.latest_h < inf for stop in problem.stops):
        times_h = [itinerary.departure_h, *(leg.begin_h for leg in legs)]
        rows["times"] = ", ".join(time_text(problem, hours) for hours in times_h)
    lines = [f"Route {number}, {itinerary.vehicle.id}: {route_summary(itinerary)}"]
    for name, text in rows.items():
        lines.append(textwrap.fill(text, LINE_WIDTH, initial_indent=f"  {name:7}", subsequent_indent=" " * 9))
    return "\n".join(lines)


def used_and_emitted(plan: Plan) -> dict[str, float]:
    """The plan's `emissions`, with litres beside its fuel, and CO2e for each tonne-km."""
    tonne_km = sum(leg.km * leg.load_t for itinerary in plan.itineraries for leg in itinerary.legs)
    shown = {}
    for key, amount in plan.emissions.items():
        shown[key] = amount
        if key == "fuel_kg" and "fuel_l" in plan.emissions:
            shown["fuel_l"] = plan.emissions["fuel_l"]
            if plan.distance_km:
                shown["fuel_l/100 km"] = 100 * shown["fuel_l"] / plan.distance_km
        if key == "co2e_wtw_kg" and tonne_km:
            shown["co2e_wtw_g/tkm"] = 1000 * amount / tonne_km
    return shown


def _emissions_text(plan: Plan) -> str:
    rows = []
    for key, amount in used_and_emitted(plan).items():
        name, unit = name_and_unit(key)
        rows.append((f"  {name}", figure(amount), unit))
    return "Used and emitted\n" + aligned(rows, "<><") if rows else ""


def plan_text(plan: Plan, before_notes: str = "") -> str:
    parts = [headline(plan), section("Broken rules", plan.broken_rules)]
    if plan.unserved:
        parts.append(section("Unserved", [listing(plan.unserved, 200), *plan.reasons]))
    numbered = enumerate(plan.itineraries, 1)
    parts.append("\n".join(_route_text(plan.problem, number, itinerary) for number, itinerary in numbered))
    if plan.routes and isfinite(plan.total_eur):
        parts.append(cost_lines(plan.costs_eur, plan.problem.rates.external))
        parts.append(_emissions_text(plan))
    return paragraphs(*parts, before_notes, section("Notes", plan.notes), section("Sources", plan.sources))


def cell_text(column: str, value: str | float) -> str:
    """A cell of a table of plans."""
    if isinstance(value, str) or column == "routes":
        return str(value)
    if isnan(value):
        return "-"
    return f"{value:,.2f}" if "eur" in column else figure(value)


def _is_shown(column: str, against: str) -> bool:
    """Of all that plans use and emit, a terminal has room for CO2, its CO2e in all, and NOx."""
    is_amount = column.endswith(("_kg", "_mj", "_l"))
    return not is_amount or column in ("co2_kg", "co2e_wtw_kg", "nox_kg", against)


def _plans_table(plans: pd.DataFrame, against: str = "") -> str:
    columns = [column for column in plans if _is_shown(column, against)]
    rows = [(label, *map(cell_text, columns, values)) for label, *values in plans[columns].itertuples()]
    return aligned([(plans.index.name, *columns), *rows], "<>")


def comparison_text(plans: pd.DataFrame) -> str:
    return "Compared on the same cost table\n" + _plans_table(plans)


def frontier_text(points: pd.DataFrame, against: str, notes: Sequence[str], sources: Sequence[str]) -> str:
    return paragraphs(_plans_table(points, against), section("Notes", notes), section("Sources", sources))
