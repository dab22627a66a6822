"""A plan or a frontier as one HTML page."""

from pathlib import Path

import pandas as pd
from markupsafe import Markup

from coefficient_tables.display.pages import cost_chart, render, svg
from coefficient_tables.errors import Note

from ..plans import Plan
from ..problem import time_text
from ..trade_offs import Frontier, cell_text
from . import charts
from .text import headline, route_summary

TEMPLATES = Path(__file__).parent / "templates"
ROUTES_IN_A_TIMELINE = 16  # what fits on a printed page


def _map(plan: Plan, title: str) -> Markup | str:
    if not (found := charts.places(plan.problem)):
        return ""
    how = (
        "legs are drawn straight"
        if found[1]
        else "a sketch from the distances, as the stops have no coordinates"
    )
    return svg(charts.route_map(plan, *found), f"{title}; {how}", "large")


def _marked(plan: Plan) -> list[str]:
    """What a reader must see before the figures: input that was not read, and the plan's warnings."""
    unread = [note for note in plan.notes if isinstance(note, Note) and note.code == "unread"]
    return [*unread, *plan.cautions]


def plan_report(plan: Plan, comparison: pd.DataFrame | None = None) -> str:
    problem, numbers = plan.problem, range(len(plan.routes))
    capacities = [problem.fleet[problem.vehicle_numbers[route.vehicle]].capacity_t for route in plan.routes]
    priced = bool(pd.notna(plan.total_eur))
    return render(
        TEMPLATES / "plan.html",
        plan=plan,
        priced=priced,
        headline=headline(plan),
        marked=_marked(plan),
        map=_map(plan, "Routes by speed"),
        timelines=[
            svg(charts.timeline(plan, part), f"Routes {part[0] + 1} to {part[-1] + 1}", "long")
            for part in (numbers[n : n + ROUTES_IN_A_TIMELINE] for n in numbers[::ROUTES_IN_A_TIMELINE])
        ],
        costs=cost_chart(plan.costs_eur, problem.rates.external) if priced else "",
        external=problem.rates.external,
        sheets=[
            (
                route,
                legs,
                route_summary(legs),
                svg(charts.load_profile(legs, most), "Load along the route, and the capacity"),
            )
            for route, legs, most in zip(plan.routes, plan.route_legs, capacities, strict=True)
        ],
        time=lambda hours: time_text(problem, hours),
        comparison=comparison,
        cell_text=cell_text,
        notes=plan.notes,
        sources=plan.sources,
    )


def frontier_report(frontier: Frontier) -> str:
    points, ends = (
        frontier.to_frame(),
        {"The cheapest plan": frontier.plans[0], "The cleanest plan": frontier.plans[-1]},
    )
    return render(
        TEMPLATES / "frontier.html",
        points=points,
        against=frontier.against,
        chart=svg(
            charts.frontier_chart(points, frontier.against),
            "From the cheapest plan, 1, to the cleanest",
            "long",
        ),
        maps=[_map(plan, title) for title, plan in list(ends.items())[: len(points)]],
        cell_text=cell_text,
        notes=frontier.notes,
        sources=frontier.plans[0].sources,
    )
