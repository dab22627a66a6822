"""An audit as one HTML page."""

from pathlib import Path

import pandas as pd

from coefficient_tables.display.pages import EXTERNAL, INTERNAL, chart, cost_chart, render, svg

from ..figures import Breakdown, Summary
from .text import caveats, cost_caveats, shown, toll_lines

LARGEST = 10
MOST_TICKS = 13


def _trend_charts(sums: pd.DataFrame, span: str) -> list[str]:
    labels = [label or "no date" for label in sums.index]
    step = 1 + len(labels) // MOST_TICKS
    charts: list[str] = []
    for title, unit, name in (
        ("CO₂e", "kg CO₂e, well to wheel", "co2e_wtw_kg"),
        ("Cost", "EUR", "internal_eur"),
    ):
        axes = chart(3.0)
        axes.bar(labels, sums[name], color=INTERNAL, label="operator")
        if name == "internal_eur":
            axes.bar(labels, sums["external_eur"], bottom=sums[name], color=EXTERNAL, label="society")
            axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
        axes.set_xticks(range(0, len(labels), step), labels[::step], rotation=45, ha="right")
        axes.set_ylabel(unit)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        charts.append(svg(axes, f"{title} by {span}"))
    return charts


def audit_report(audit: Summary, breakdown: Breakdown) -> str:
    largest = {
        name: (len(frame), frame.sort_values("co2e_wtw_kg", ascending=False, kind="stable").head(LARGEST))
        for name, frame in breakdown.contributors.items()
    }
    return render(
        Path(__file__).parent / "templates" / "audit.html",
        audit=audit,
        costs=cost_chart(dict(audit.costs_eur), audit.external),
        external=audit.external,
        trend=[] if breakdown.trend is None else _trend_charts(breakdown.trend, breakdown.trend_span),
        largest=largest,
        levels=breakdown.price_levels,
        range_note=breakdown.range_note,
        shown=shown,
        caveats=[*caveats(audit), *cost_caveats(audit)],
        toll=toll_lines(audit),
        account=audit.input_notes,
        notes=audit.notes,
        sources=breakdown.sources,
    )
