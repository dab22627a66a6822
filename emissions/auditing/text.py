"""Audits as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from coefficient_tables.display.console import aligned, cost_lines, figure, name_and_unit, paragraphs, section
from coefficient_tables.errors import counted

if TYPE_CHECKING:
    from .result import Audit

GROUPS_SHOWN = 60
HEADLINE = (
    "rows",
    "distance_km",
    "tonne_km",
    "co2_kg",
    "nox_kg",
    "pm_kg",
    "internal_eur",
    "external_eur",
    "total_eur",
)


def shown(name: str, value: float) -> str:
    if name in ("empty_share", "gap") and not pd.isna(value):
        return f"{value:{'+' * (name == 'gap')}.1%}"
    return (
        f"{value:,.0f}"
        if name in ("rows", "shipments")
        else f"{value:,.2f}"
        if name.endswith("_eur")
        else figure(value)
    )


def frame_text(frame: pd.DataFrame, columns: Sequence[str]) -> str:
    top = frame.iloc[:GROUPS_SHOWN]
    labels = top.index.to_frame(index=False).to_numpy()
    lines = [[*frame.index.names, *columns]]
    for label, values in zip(labels, top[list(columns)].to_numpy(), strict=True):
        lines.append([*(text or "(blank)" for text in label), *map(shown, columns, values)])
    more = f"\n... and {len(frame) - len(top):,} more rows, which a file can hold" * (len(frame) > len(top))
    return aligned(lines, "<" * frame.index.nlevels + ">") + more


def _headline(audit: "Audit") -> str:
    totals = audit.totals
    lines = [
        f"{counted(int(totals['rows']), 'leg')}, {totals['distance_km']:,.1f} km, "
        f"{totals['tonne_km']:,.1f} tonne-km; "
        f"{shown('empty_share', totals['empty_share'])} of the distance was driven empty."
    ]
    if "load" in audit.rests_on_defaults:
        km = audit.rests_on_defaults["load"]["distance_km"]
        lines.append(f"The tonne-km and the empty share rest on a default load for {km:,.1f} km.")
    if audit.skipped_rows:
        lines.append(f"Left out: {counted(audit.skipped_rows, 'bad row')} of {audit.skipped_km:,.1f} km.")
    return "\n".join(lines)


def audit_text(audit: "Audit") -> str:
    totals, pricer = audit.totals, audit._pricer
    km, tkm = (totals[name] or float("nan") for name in ("distance_km", "tonne_km"))
    amounts = audit.emissions | {name: totals[name] for name in ("external_eur", "total_eur")}
    rows = [
        (*name_and_unit(name), figure(value), figure(value / km), figure(value / tkm))
        for name, value in amounts.items()
    ]
    return paragraphs(
        _headline(audit),
        cost_lines(audit.costs_eur, pricer.tariff.external),
        aligned([("", "", "in all", "per km", "per tonne-km"), *rows], "<<>"),
        frame_text(audit.groups, [*HEADLINE, "co2_g_per_tkm", "empty_share"]) if pricer.trips.by else "",
        "Measured against modelled fuel\n" + frame_text(audit.fuel_gap, list(audit.fuel_gap))
        if len(audit.fuel_gap)
        else "",
        section("Notes", audit.notes),
        section("Sources", audit.sources),
    )
