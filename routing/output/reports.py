"""The HTML reports of a plan and of a frontier."""

import base64
import hashlib
import html
from collections.abc import Collection, Sequence
from math import isnan
from pathlib import Path

from markupsafe import Markup

from coefficient_tables.display.pages import cost_chart, render, svg
from coefficient_tables.errors import Note

from ..plans import Plan
from ..trade_offs.comparison import Comparison
from ..trade_offs.frontier import Frontier
from . import charts, maps
from .text import headline, used_and_emitted
from .wording import comparison_caveats, leaving_text, plans_table, price_caveats, route_summary, sheet_rows

TEMPLATES = Path(__file__).parent / "templates"
# The codes of the notes that describe the problem, which a report shows beside its headline.
INTRODUCTION = ("description", "default_settings", "estimated_distances", "benchmark_units")


def _with_code(notes: Sequence[str], codes: Collection[str]) -> list[Note]:
    return [note for note in notes if isinstance(note, Note) and note.code in codes]


def _script() -> dict[str, str]:
    """Return the script of the map and the timeline, and the hash by which a page allows only that script."""
    source = (TEMPLATES / "routes.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
    return {"source": Markup(source), "hash": f"sha256-{digest}"}


def plan_report(plan: Plan, comparison: Comparison | None = None) -> str:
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
        marked=[*_with_code(plan.notes, ["unread", "no_reload_time"]), *plan.cautions],
        map=maps.route_map(plan),
        timeline=charts.timeline(plan),
        script=_script(),
        costs=cost_chart(plan.costs_eur, problem.rates.external) if priced else "",
        external=problem.rates.external,
        route_summary=route_summary,
        leaving_text=leaving_text,
        sheet_rows=sheet_rows,
        load_profile=charts.load_profile,
        comparison=None if comparison is None else plans_table(comparison.to_frame()),
        comparison_caveats=[] if comparison is None else comparison_caveats(comparison.plans),
        notes=plan.notes,
        sources=plan.sources,
    )


def frontier_report(frontier: Frontier) -> str:
    points = frontier.to_frame()
    ends = {"The cheapest plan": maps.route_map(frontier.plans[0])}
    if len(frontier.plans) > 1:
        ends["The cleanest plan"] = maps.route_map(frontier.plans[-1])
    chart = charts.frontier_chart(points, frontier.against)
    return render(
        TEMPLATES / "frontier.html",
        points=plans_table(points, frontier.against),
        complete=frontier.plans[0].complete,
        marked=[*price_caveats(*frontier.plans), *_with_code(frontier.notes, ["exhaust_only"])],
        proved=frontier.plans[0].status == "optimal",
        introduction=_with_code(frontier.notes, ["description"]),
        cheapest=points.iloc[0],
        cleanest=points.iloc[-1],
        against=frontier.against,
        chart=svg(chart, "From the cheapest plan, 1, to the cleanest", "long"),
        maps=ends,
        script=_script(),
        notes=frontier.notes,
        sources=frontier.plans[0].sources,
    )


def framed(page: str) -> str:
    """Wrap a page in an iframe for a notebook, so that the page's styles do not affect the notebook."""
    style = "width: 100%; height: 40rem; border: 0"
    return f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(page)}" style="{style}"></iframe>'
