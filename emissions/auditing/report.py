"""The HTML report of an audit, a footprint or an inventory. Its trends and prices take further passes."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from coefficient_tables.display.console import figure
from coefficient_tables.display.pages import EXTERNAL, INTERNAL, chart, cost_chart, render, svg
from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, listing

from .ledger import Ledger, Summary
from .pricing import Pricer
from .single_legs import SingleLegs
from .sums import natural_key
from .text import (
    BASIS_WORDS,
    HEADLINE_AMOUNTS,
    activity,
    caveats,
    cost_caveats,
    covered_work,
    footprint_activity,
    footprint_caveats,
    fuel_record_tables,
    label,
    shown,
    toll_lines,
)

LARGEST = 10
MOST_TICKS = 13
_HEADLINE = ["rows", "distance_km", "tonne_km", *HEADLINE_AMOUNTS]
_OF_CONTRIBUTORS = {
    "tonne_km": "tonne-km",
    "distance_km": "km",
    "fuel_l": "litres",
    "nox_kg": "kg NOx",
    "external_eur": "external €",
    "total_eur": "total €",
}


def summed_again(legs: SingleLegs, by: Sequence[str] = (), **changes: str) -> Summary:
    """Sum the same legs again, by other groups or with other settings for their prices."""
    pricer = Pricer(legs.stream.fleet, legs.pricer.settings.changed(**changes), legs.pricer.tariff.prices)
    with legs.audited.read_again(legs.stream) as stream:
        return Ledger(pricer, by).summarise(stream, None, legs.skip_bad_rows)


def _trend(legs: SingleLegs, months: pd.DataFrame) -> list[str]:
    """Return charts by month, or by day if all legs lie in one month. A day with no legs counts as zero."""
    if not any(months.index):
        return []
    if len(months) > 1:
        return _trend_charts(months.loc[sorted(months.index, key=natural_key)], "month")
    days = summed_again(legs, ["date"]).groups[_HEADLINE]
    every_day = pd.date_range(days.index[0], days.index[-1]).strftime("%Y-%m-%d")
    return _trend_charts(days.reindex(every_day, fill_value=0), "day")


def _price_levels(legs: SingleLegs) -> tuple[Mapping[str, Summary], str]:
    """Return the sums at the low, the audited and the high prices, and a sentence on which prices vary."""
    if "co2" in legs.pricer.settings.price_eur_per_kg:
        return {}, "The settings fix the carbon price, so there is no range."
    try:
        low = summed_again(legs, price_level="low")
        high = summed_again(legs, price_level="high")
    except InputError as error:
        if error.has("input_changed"):
            raise
        return {}, "The price set has no low and high prices."
    items = (item for item, eur in low.costs_eur.items() if eur != high.costs_eur.get(item))
    varying = list(dict.fromkeys(item.removeprefix("grid_") for item in items))  # one price serves both
    if not varying:
        return {}, "No price in use has a low and a high level."
    if varying == ["climate"]:
        text = "Only the carbon price varies here."
    else:
        text = f"Only the prices of {listing(map(words, varying))} vary here, where the set gives a range."
    text += " The other prices and the emission factors are uncertain too."
    return {"low": low, "as audited": legs.summary, "high": high}, text


def _trend_charts(sums: pd.DataFrame, span: str) -> list[str]:
    labels = [name or "no date" for name in sums.index]
    step = 1 + len(labels) // MOST_TICKS
    charts: list[str] = []
    for title, unit, name in (
        ("CO₂e", "kg CO₂e, well to wheel", "co2e_wtw_kg"),
        ("Cost", "EUR", "internal_eur"),
    ):
        if sums[name].isna().all() and (name != "internal_eur" or sums["external_eur"].isna().all()):
            continue
        axes = chart(3.0)
        if sums[name].notna().any():
            axes.bar(labels, sums[name], color=INTERNAL, label="operator")
        if name == "internal_eur":
            axes.bar(
                labels, sums["external_eur"], bottom=sums[name].fillna(0), color=EXTERNAL, label="society"
            )
            axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
        axes.set_xticks(range(0, len(labels), step), labels[::step], rotation=45, ha="right")
        axes.set_ylabel(unit)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        charts.append(svg(axes, f"{title} by {span}"))
    return charts


def totals_report(
    template: str, legs: SingleLegs, contributors: Mapping[str, pd.DataFrame], per: str = "km", **context: Any
) -> str:
    """Render a page that extends `totals.html`. A partly known figure shows the `per` that it covers."""
    audit = legs.summary
    if audit.group_names and ", ".join(audit.group_names) not in (*contributors, "month"):
        contributors = {**contributors, ", ".join(audit.group_names): audit.groups}
    largest = {
        name: (len(frame), frame.sort_values("co2e_wtw_kg", ascending=False, kind="stable").head(LARGEST))
        for name, frame in contributors.items()
    }
    totals = audit.totals
    has_operator = legs.stream.fleet.has_operator
    columns = {key: name for key, name in _OF_CONTRIBUTORS.items() if pd.notna(totals[key])}
    if not has_operator and "distance_km" in columns:
        columns["distance_km"] = "vehicle-km"
    levels, range_note = _price_levels(legs)
    return render(
        Path(__file__).parent / "templates" / template,
        audit=audit,
        t=totals,
        has_tkm=pd.notna(totals["tonne_km"]),
        has_operator=has_operator,
        costs=cost_chart(dict(audit.costs_eur), audit.external),
        external=audit.external,
        largest=largest,
        columns={key: name for key, name in columns.items() if has_operator or key != "total_eur"},
        levels=levels,
        range_note=range_note,
        shown=shown,
        label=label,
        known=pd.notna,
        covered_work=partial(covered_work, audit, per=per),
        input_notes=audit.input_notes,
        notes=audit.notes,
        sources=list(dict.fromkeys(line for each in (audit, *levels.values()) for line in each.sources)),
        **context,
    )


def _sums_by(legs: SingleLegs, names: Sequence[str]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return the sums by each of the `names` that the legs have, and the charts of the trend."""
    parts = summed_again(legs, [*names, "month"]).groups[_HEADLINE]
    sums = {name: parts.groupby(name).sum(min_count=1) for name in (*names, "month")}
    trend = _trend(legs, sums.pop("month"))
    return {name: frame for name, frame in sums.items() if any(frame.index)}, trend


def audit_report(legs: SingleLegs) -> str:
    audit = legs.summary
    contributors, trend = _sums_by(legs, ["vehicle", "fuel"])
    if len(contributors.get("fuel", ())) == 1 and audit.fuel_records.empty:
        del contributors["fuel"]
    records = fuel_record_tables(audit)
    defaults = [
        f"The {name} is a default for {figure(default['distance_km'])} km."
        for name, default in audit.rests_on_defaults.items()
    ]
    return totals_report(
        "audit.html",
        legs,
        {} if records else contributors,
        activity=activity(audit),
        caveats=[*caveats(audit), *cost_caveats(audit), *defaults],
        trend=trend,
        records=records,
        toll=toll_lines(audit),
    )


def footprint_report(legs: SingleLegs, basis: Mapping[str, float | None]) -> str:
    footprint = legs.summary
    contributors, trend = _sums_by(legs, ["customer", "basis"])
    return totals_report(
        "footprint.html",
        legs,
        contributors,
        per="tkm",
        activity=footprint_activity(footprint),
        caveats=[*footprint_caveats(footprint, basis), *cost_caveats(footprint, "shipments")],
        trend=trend,
        basis={BASIS_WORDS[name]: share for name, share in basis.items()},
    )
