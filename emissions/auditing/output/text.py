"""Audits as text."""

from collections.abc import Sequence

import pandas as pd

from coefficient_tables.display.console import aligned, cost_lines, figure, name_and_unit, paragraphs, section
from coefficient_tables.errors import counted

from ..figures import HEADLINE, HEADLINE_AMOUNTS, Summary

GROUPS_SHOWN = 60


def shown(name: str, value: float) -> str:
    """A figure, rounded as suits its name."""
    if name == "gap" and not pd.isna(value):
        return f"{value:+.1%}"
    if name == "empty_share" and not pd.isna(value):
        return f"{value:.1%}"
    if name in ("rows", "shipments"):
        return f"{value:,.0f}"
    if name.endswith("_eur"):
        return f"{value:,.2f}"
    return figure(value)


def frame_text(frame: pd.DataFrame, columns: Sequence[str]) -> str:
    top = frame.iloc[:GROUPS_SHOWN]
    labels = top.index.to_frame(index=False).to_numpy()
    lines = [[*frame.index.names, *columns]]
    for label, values in zip(labels, top[list(columns)].to_numpy(), strict=True):
        lines.append([*(text or "(blank)" for text in label), *map(shown, columns, values)])
    text = aligned(lines, "<" * frame.index.nlevels + ">")
    if len(frame) > len(top):
        text += f"\n... and {len(frame) - len(top):,} more rows, which a file can hold"
    return text


def _headline(audit: Summary) -> str:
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


def _amounts(audit: Summary) -> str:
    totals = audit.totals
    km = totals["distance_km"] or float("nan")
    tkm = totals["tonne_km"] or float("nan")
    amounts = {**audit.emissions, "external_eur": totals["external_eur"], "total_eur": totals["total_eur"]}
    rows = [
        (*name_and_unit(name), figure(value), figure(value / km), figure(value / tkm))
        for name, value in amounts.items()
    ]
    return aligned([("", "", "in all", "per km", "per tonne-km"), *rows], "<<>")


def audit_text(audit: Summary) -> str:
    parts = [_headline(audit), cost_lines(dict(audit.costs_eur), audit.external), _amounts(audit)]
    if audit.group_names:
        parts.append(frame_text(audit.groups, [*HEADLINE, "co2_g_per_tkm", "empty_share"]))
    if len(audit.fuel_gap):
        parts.append("Measured against modelled fuel\n" + frame_text(audit.fuel_gap, list(audit.fuel_gap)))
    return paragraphs(*parts, section("Notes", audit.all_notes), section("Sources", audit.sources))


def allocation_text(customers: pd.DataFrame, notes: Sequence[str], sources: Sequence[str]) -> str:
    columns = ["shipments", "direct_tonne_km", *HEADLINE_AMOUNTS, "co2_g_per_direct_tkm"]
    return paragraphs(frame_text(customers, columns), section("Notes", notes), section("Sources", sources))


def comparison_text(scenarios: pd.DataFrame) -> str:
    """The table that `what_if` returns."""
    rows = [
        (name, *("-" if pd.isna(value) else shown(name, value) for value in values))
        for name, *values in scenarios.itertuples()
    ]
    return paragraphs(
        aligned([("", *scenarios), *rows], "<>"),
        section("Notes", scenarios.attrs["notes"]),
        section("Sources", scenarios.attrs["sources"]),
    )
