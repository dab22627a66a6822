"""Plans as text, laid out like Table 2 of Molina, Eguia and Racero."""

import textwrap

import numpy as np

from coefficient_tables.display.console import aligned, cost_lines, figure, name_and_unit, paragraphs, section
from coefficient_tables.errors import counted, listing

from ..plans import Leg, Plan, Route
from ..problem import time_text


def headline(plan: Plan) -> str:
    cost = f"{plan.total_eur:,.2f} EUR" if np.isfinite(plan.total_eur) else "it cannot be priced"
    if plan.method == "given":
        return f"The plan {'keeps every rule' if plan.complete else 'breaks the rules'}: {cost}."
    how = f"{plan.method}, {plan.seconds:.2f} s"
    if not plan.complete:
        verdict = (
            "no plan can serve every stop" if plan.status == "infeasible" else "no complete plan was found"
        )
        served = f"{len(plan.problem.stops) - 1 - len(plan.unserved)} of {len(plan.problem.stops) - 1} stops"
        return (
            f"Status {plan.status}: {verdict} ({how}). The best partial plan found serves {served}: {cost}."
        )
    if plan.status == "optimal":
        return f"Status optimal: {cost}, proved ({how})."
    bound = "" if plan.lower_bound_eur is None else f"; no plan costs under {plan.lower_bound_eur:,.2f} EUR"
    return f"Status feasible: {cost}, not proved optimal{bound} ({how})."


def route_summary(legs: tuple[Leg, ...]) -> str:
    hours, km = legs[-1].end_h - legs[0].departure_h, sum(leg.km for leg in legs)
    return (
        f"{counted(len(legs) - 1, 'stop')}, {km:,.1f} km, {hours:.2f} h, "
        f"load {max(leg.load_t for leg in legs):g} t"
    )


def _route_text(plan: Plan, number: int, route: Route, legs: tuple[Leg, ...]) -> str:
    lines = {
        "stops": " - ".join([legs[0].origin.id, *(leg.stop.id for leg in legs)]),
        "km/h": " ".join(f"{leg.speed_kmh:g}" for leg in legs),
    }
    if plan.problem.clock_times or any(s.earliest_h or s.latest_h < np.inf for s in plan.problem.stops):
        times = [time_text(plan.problem, h) for h in (legs[0].departure_h, *(leg.begin_h for leg in legs))]
        lines["times"] = ", ".join(times)
    wrapped = (
        textwrap.fill(text, 110, initial_indent=f"  {name:7}", subsequent_indent=" " * 9)
        for name, text in lines.items()
    )
    return "\n".join([f"Route {number}, {route.vehicle}: {route_summary(legs)}", *wrapped])


def plan_text(plan: Plan, between: str = "") -> str:
    """`between` stands before the notes."""
    amounts = [
        (f"  {name_and_unit(key)[0]}", figure(value), name_and_unit(key)[1])
        for key, value in plan.emissions.items()
    ]
    priced = bool(plan.routes) and np.isfinite(plan.total_eur)
    return paragraphs(
        headline(plan),
        section("Broken rules", plan.broken_rules),
        section("Unserved", [listing(plan.unserved, 200), *plan.reasons] if plan.unserved else []),
        "\n".join(
            _route_text(plan, n, *pair) for n, pair in enumerate(zip(plan.routes, plan.route_legs, strict=True), 1)
        ),
        cost_lines(plan.costs_eur, plan.problem.rates.external) if priced else "",
        "Used and emitted\n" + aligned(amounts, "<><") if amounts and priced else "",
        between,
        section("Notes", plan.notes),
        section("Sources", plan.sources),
    )
