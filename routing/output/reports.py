"""A plan or a frontier as one HTML page."""

import base64
import hashlib
import html
from collections.abc import Collection, Sequence
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from coefficient_tables.display.pages import cost_chart, render, svg
from coefficient_tables.errors import Note

from ..plans import Itinerary, Plan
from ..problem import Problem
from ..trade_offs.frontier import Frontier, Gain
from . import charts, maps
from .text import headline, used_and_emitted
from .wording import (
    TITLES,
    SheetRow,
    cell_text,
    leaving_text,
    price_caveats,
    route_summary,
    shown_columns,
    visits,
)

TEMPLATES = Path(__file__).parent / "templates"
# The codes of the notes that say what kind of problem it is, and stand beside the headline.
INTRODUCTION = ("description", "default_settings", "estimated_distances", "benchmark_units")


class DriversSheet(NamedTuple):
    vehicle: str
    summary: str
    leaving: str
    visits: list[SheetRow]
    returns: bool
    loads: charts.LoadProfile


def _with_code(notes: Sequence[str], codes: Collection[str]) -> list[Note]:
    return [note for note in notes if isinstance(note, Note) and note.code in codes]


def _script() -> dict[str, str]:
    """The script of the map and the timeline, and the hash by which the page allows it and no other."""
    source = (TEMPLATES / "routes.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
    return {"source": Markup(source), "hash": f"sha256-{digest}"}


def _drivers_sheet(problem: Problem, itinerary: Itinerary) -> DriversSheet:
    return DriversSheet(
        vehicle=itinerary.vehicle.id,
        summary=route_summary(itinerary),
        leaving=leaving_text(problem, itinerary.legs[0]),
        visits=visits(problem, itinerary),
        returns=itinerary.vehicle.returns,
        loads=charts.load_profile(itinerary),
    )


def _plans_table(plans: pd.DataFrame, against: str = "") -> dict[str, Any]:
    columns = shown_columns(plans, against)
    rows = {label: list(map(cell_text, columns, values)) for label, *values in plans[columns].itertuples()}
    return {"corner": plans.index.name, "titles": [TITLES[column] for column in columns], "rows": rows}


def plan_report(plan: Plan, comparison: pd.DataFrame | None = None) -> str:
    problem = plan.problem
    priced = not isnan(plan.total_eur)
    return render(
        TEMPLATES / "plan.html",
        plan=plan,
        used_and_emitted=used_and_emitted(plan),
        priced=priced,
        caveats=price_caveats(plan),
        headline=headline(plan),
        introduction=_with_code(problem.notes, INTRODUCTION),
        marked=[*_with_code(plan.notes, ["unread"]), *plan.cautions],
        map=maps.route_map(plan),
        timeline=charts.timeline(plan),
        script=_script(),
        costs=cost_chart(plan.costs_eur, problem.rates.external) if priced else "",
        external=problem.rates.external,
        sheets=[_drivers_sheet(problem, itinerary) for itinerary in plan.itineraries],
        comparison=None if comparison is None else _plans_table(comparison),
        notes=plan.notes,
        sources=plan.sources,
    )


def frontier_report(frontier: Frontier, points: pd.DataFrame, gain: Gain) -> str:
    ends = {"The cheapest plan": maps.route_map(frontier.plans[0])}
    if len(frontier.plans) > 1:
        ends["The cleanest plan"] = maps.route_map(frontier.plans[-1])
    chart = charts.frontier_chart(points, frontier.against)
    return render(
        TEMPLATES / "frontier.html",
        points=_plans_table(points, frontier.against),
        complete=frontier.plans[0].complete,
        marked=[*price_caveats(*frontier.plans), *_with_code(frontier.notes, ["exhaust_only"])],
        proved=frontier.plans[0].status == "optimal",
        introduction=_with_code(frontier.notes, ["description"]),
        gain=gain,
        against=frontier.against,
        chart=svg(chart, "From the cheapest plan, 1, to the cleanest", "long"),
        maps=ends,
        script=_script(),
        notes=frontier.notes,
        sources=frontier.plans[0].sources,
    )


def framed(page: str) -> str:
    """A page for a notebook, whose own styles it must not touch."""
    style = "width: 100%; height: 40rem; border: 0"
    return f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(page)}" style="{style}"></iframe>'
