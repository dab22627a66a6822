"""An audit as one HTML page."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from coefficient_tables.display.pages import EXTERNAL, INTERNAL, chart, cost_chart, render, svg
from coefficient_tables.errors import InputError, ResultWarning

from .grouping import natural_key
from .pricing import Pricer
from .result import Audit
from .run import run_audit
from .text import HEADLINE, shown

LARGEST = 10


def _again(audit: Audit, by: tuple[str, ...] = (), **changes: Any) -> Audit:
    trips = audit._pricer.trips
    trips = dataclasses.replace(trips, by=by, undated_ok=True, settings=trips.settings.changed(**changes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)  # the audit itself has given them
        return run_audit(Pricer(trips), skip_bad_rows=audit.skipped_rows > 0)


def _every_day(audit: Audit) -> pd.DataFrame:
    """The sums by date, with zeros for the days between on which nothing was driven."""
    days = _again(audit, ("date",)).groups[list(HEADLINE)]
    return days.reindex(pd.date_range(days.index[0], days.index[-1]).strftime("%Y-%m-%d"), fill_value=0)


def _trend(audit: Audit, months: pd.DataFrame) -> Sequence[str]:
    """By month, or by day where all the trips lie in one month."""
    span, sums = ("month", months) if len(months) > 1 else ("day", _every_day(audit))
    labels = [label or "no date" for label in sums.index]
    charts = []
    for title, unit, name in (("Cost", "EUR", "internal_eur"), ("CO₂", "kg CO₂", "co2_kg")):
        axes = chart(3.0)
        axes.bar(labels, sums[name], color=INTERNAL, label="operator")
        if name == "internal_eur":
            axes.bar(labels, sums["external_eur"], bottom=sums[name], color=EXTERNAL, label="society")
            axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
        step = 1 + len(labels) // 13
        axes.set_xticks(range(0, len(labels), step), labels[::step], rotation=45, ha="right")
        axes.set_ylabel(unit)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        charts.append(svg(axes, f"{title} by {span}"))
    return charts


def _range(audit: Audit) -> tuple[dict[str, Audit], str]:
    if "co2" in audit._pricer.trips.settings.price_eur_per_kg:
        return {}, "The settings fix the carbon price, so there is no range."
    try:
        low, high = (_again(audit, price_level=level) for level in ("low", "high"))
    except InputError:
        return {}, "The price set has no low and high prices."
    why = "Only the carbon price varies here. The other prices and the emission factors are uncertain too."
    return {"low": low, "as audited": audit, "high": high}, why


def audit_report(audit: Audit) -> str:
    pricer = audit._pricer
    vehicles = _again(audit, ("vehicle", "month")).groups[list(HEADLINE)]
    months = vehicles.groupby("month").sum()
    months = months.loc[sorted(months.index, key=natural_key)]
    contributors = {"vehicle": vehicles.groupby("vehicle").sum()}
    if pricer.trips.group_names not in ([], ["vehicle"], ["month"]):
        contributors[", ".join(pricer.trips.group_names)] = audit.groups
    levels, range_note = _range(audit)
    return render(
        Path(__file__).parent / "templates" / "audit.html",
        audit=audit,
        costs=cost_chart(audit.costs_eur, pricer.tariff.external),
        external=pricer.tariff.external,
        trend=_trend(audit, months) if any(months.index) else [],
        largest={
            name: (len(frame), frame.nlargest(LARGEST, "external_eur"))
            for name, frame in contributors.items()
        },
        levels=levels,
        range_note=range_note,
        shown=shown,
        account=audit._account,
        notes=[note for note in audit.notes if note not in audit._account],
        sources=list(
            dict.fromkeys([*audit.sources, *(line for one in levels.values() for line in one.sources)])
        ),
    )
