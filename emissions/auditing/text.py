"""The results of this package as text, and the words for their figures."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.display.console import (
    aligned,
    cost_lines,
    figure,
    name_and_unit,
    notes_and_sources,
    paragraphs,
)
from coefficient_tables.display.words import for_console, words
from coefficient_tables.errors import counted, listing
from coefficient_tables.measures import ROUNDING
from coefficient_tables.price_status import share_in_words, share_of, total_caveats
from coefficient_tables.settings import AIR_AND_NOISE

from .ledger import RECORD_GROUPS, Summary
from .sums import COST_SUMS, WORK, covered

BASE = "as driven"  # the unchanged case among scenarios
GROUPS_SHOWN = 60
BASIS_WORDS = {
    "carrier": "carriers' own intensities",
    "modelled": "modelled trucks",
    "published": "DESNZ's UK averages",
}
HEADLINE_AMOUNTS = ("co2e_wtw_kg", "fuel_l", "co2_kg", "nox_kg", "pm_kg", *COST_SUMS)
# The codes of the notes that only --verbose prints: they raise no doubt, or repeat the text above them.
ROUTINE = (
    *("biofuel_blend", "climate_scope", "default_settings", "fuel_price", "price_year", "excluded"),
    *("default_used", "measured_fuel", "measured_electricity", "vehicle_days", "paid_days", "refrigerants"),
    *("vehicle_assumptions", "cost_not_given", "unverified_prices", "fuel_card", "so2_not_known"),
    *("allocation_method", "footprint_method", "inventory_method", "calibration_method"),
    *("carriers_intensity", "fleet_from_defaults", "not_indexed", "toll_exempt"),
)
_OF_GROUPS = (
    *("rows", "distance_km", "tonne_km", "co2e_wtw_kg", "co2e_wtw_g_per_tkm", "fuel_l", "fuel_l_per_100km"),
    *("co2_kg", "nox_kg", "pm_kg", *COST_SUMS, "co2_g_per_tkm", "empty_share"),
)
_OF_SHIPMENTS = (
    *("shipments", "tonne_km", "co2e_wtw_kg", "co2e_wtw_g_per_tkm"),
    *("nox_kg", "pm_kg", "external_eur"),
)
_IRREGULAR_LABELS = {
    "rows": ("legs", ""),
    "tonne_km": ("transport work", "tonne-km"),
    "direct_tonne_km": ("direct work", "tonne-km"),
    "vehicle_km": ("driven", "vehicle-km"),
    "empty_km": ("driven empty", "km"),
    "empty_share": ("driven empty", "share"),
    "liquid_fuel_km": ("on liquid fuel", "km"),
    "idle_h": ("idling", "h"),
    "measured_fuel_kg": ("measured", "kg"),
    "modelled_fuel_kg": ("modelled", "kg"),
    "measured_electricity_kwh": ("measured", "kWh"),
    "modelled_electricity_kwh": ("modelled", "kWh"),
    "unverified_share": ("on unverified prices", "share"),
}
_PER = {"km": "km", "tkm": "tonne-km", "direct_tkm": "direct tonne-km", "100km": "100 km"}
_WITH_UNIT = re.compile(r".+_(kg|g|l|mj|kwh|eur|km)")


def label(key: str) -> tuple[str, str]:
    """Return a key's name and unit for people. `co2_g_per_tkm` gives ("CO₂", "g/tonne-km")."""
    if key in _IRREGULAR_LABELS:
        return _IRREGULAR_LABELS[key]
    amount, covered, work = key.rpartition("_covered_")
    if covered and work in _PER:
        return f"{label(amount)[0]}, known for", _PER[work]
    amount, per, work = key.rpartition("_per_")
    if per and work in _PER:
        name, unit = label(amount)
        return name, f"{unit}/{_PER[work]}"
    if not _WITH_UNIT.fullmatch(key):
        return key.replace("_", " "), ""
    name, unit = name_and_unit(key)
    return words(name), unit


def headings(keys: Iterable[str]) -> list[tuple[str, ...]]:
    """Return the heading lines of some columns: each name, broken at its comma, and under it the unit."""
    columns = [[*name.split(", "), unit] for name, unit in map(label, keys)]
    height = max(map(len, columns))
    return list(zip(*([""] * (height - len(column)) + column for column in columns), strict=True))


def shortened(name: str, characters: int) -> str:
    """Return a name on one line, for a chart. A long name keeps its end, where similar names differ."""
    name = " ".join(name.split())
    return name if len(name) <= characters else "…" + name[1 - characters :]


def shown(name: str, value: float) -> str:
    """Return a figure as text, rounded as suits its name."""
    if name == "gap" and not pd.isna(value):
        return f"{value:+.1%}"
    if name in ("share", "empty_share") and not pd.isna(value):
        return f"{value:.1%}"
    if name in ("rows", "records", "shipments", "skipped_legs"):
        return f"{value:,.0f}"
    if name.endswith("_eur") and not pd.isna(value):
        return f"{value:,.2f}"
    return figure(value)


def frame_text(frame: pd.DataFrame, columns: Sequence[str]) -> str:
    """Return some columns of a frame as aligned text. A column in which nothing is known is left out."""
    columns = [name for name in columns if frame[name].notna().any()] or columns
    top = frame.iloc[:GROUPS_SHOWN]
    groups = top.index.to_frame(index=False).to_numpy()
    *over, names, units = headings(columns)
    blank = [""] * frame.index.nlevels
    lines = [*([*blank, *line] for line in over), [*frame.index.names, *names], [*blank, *units]]
    for group, values in zip(groups, top[list(columns)].to_numpy(), strict=True):
        lines.append([*(text or "(blank)" for text in group), *map(shown, columns, values)])
    text = aligned(lines, "<" * frame.index.nlevels + ">")
    if len(frame) > len(top):
        text += f"\n... and {len(frame) - len(top):,} more rows; write them to a file to see them all"
    return text


def caveats(audit: Summary) -> list[str]:
    """Return the caveats that go with the leading figures."""
    lines = []
    km = audit.covered_km["co2e_wtw_kg"]
    if pd.isna(audit.totals["co2e_wtw_kg"]):
        lines.append("CO₂e is not known for any leg; the notes say what is lacking.")
    elif km < audit.totals["distance_km"]:
        lines.append(f"CO₂e is known for only {km:,.1f} km, and its intensity is that of those legs.")
    if pd.isna(audit.totals["distance_km"]):
        lines.append("With no distances, air pollutants and figures per km are not known.")
    elif len(audit.fuel_records):
        rows = counted(int(audit.fuel_records["rows"].sum()), "row")
        lines.append(f"Air pollutants and figures per km are not known for {rows} with no distance.")
    return lines


def cost_caveats(audit: Summary, rows: str = "legs") -> list[str]:
    """Return the caveats that go with the total cost."""
    nowhere = [item for item in audit.not_priced if item not in audit.costs_eur]
    in_part = [item for item in audit.not_priced if item in audit.costs_eur]
    lines = total_caveats(nowhere, [audit.unverified_share])
    if in_part:
        rows = "rows" if len(audit.fuel_records) else rows
        lines.append(f"Not priced on some {rows}, and left out there: {listing(map(words, in_part))}.")
    return lines


def toll_lines(audit: Summary) -> list[str]:
    toll = audit.toll
    if toll is None:
        return []
    parts = ", ".join(f"{part.replace('_', ' ')} {eur:,.2f}" for part, eur in toll.parts_eur.items())
    lines = [f"The toll {toll.scheme} is paid on {toll.tolled_km:,.1f} km.", f"Its parts, in EUR: {parts}."]
    if toll.external_eur:
        share = share_in_words(share_of(toll.external_eur, audit.totals["external_eur"]))
        once = audit.totals["total_eur"] - toll.external_eur
        lines += [
            f"Its air, noise and climate parts are {toll.external_parts_eur:,.2f} EUR. Item by item, they "
            f"already charge {toll.external_eur:,.2f} EUR,",
            f"or {share}, of society's costs. With that amount counted once, the total is {once:,.2f} EUR.",
        ]
    return lines


def co2e_lines(summary: Summary) -> list[str]:
    totals = summary.totals
    if pd.isna(totals["co2e_wtw_kg"]):
        return ["CO₂e is not known; the notes say what is lacking."]
    lines = [f"{figure(totals['co2e_wtw_kg'])} kg CO₂e from well to wheel"]
    if np.isclose(totals["co2e_ttw_kg"] + totals["co2e_wtt_kg"], totals["co2e_wtw_kg"]):
        stages = (figure(totals[f"co2e_{stage}_kg"]) for stage in ("ttw", "wtt"))
        lines[0] += ": {} from tank to wheel, {} from well to tank".format(*stages)
    if (tkm := covered(totals, "co2e_wtw_kg", "tkm")) > 0:
        lines.append(f"{figure(totals['co2e_wtw_g_per_tkm'])} g CO₂e per tonne-km, over {tkm:,.1f} tonne-km")
    return [f"{line}." for line in lines]


def _greenhouse_lines(audit: Summary) -> list[str]:
    totals = audit.totals
    if pd.isna(totals["co2e_wtw_kg"]):
        return []
    lines = co2e_lines(audit)
    if totals["fuel_l"] or totals["liquid_fuel_km"] > 0:
        rate = f", {figure(totals['fuel_l_per_100km'], 3)} l/100 km" if totals["liquid_fuel_km"] > 0 else ""
        lines.append(f"{figure(totals['fuel_l'])} l of liquid fuel{rate}.")
    if totals["co2e_wtw_kg"] > 0 and pd.notna(totals["distance_km"]):
        shares = ", ".join(f"{part['share']:.1%} {basis}" for basis, part in audit.fuel_basis.items())
        lines.append(f"Basis of the CO₂e: {shares}.")
    return lines


def activity(audit: Summary) -> str:
    """Return a sentence on the work done, such as `5 legs, 2,500.0 km, 30,000.0 tonne-km; ...`."""
    totals = audit.totals
    if pd.isna(totals["distance_km"]):
        return f"{counted(int(totals['rows']), 'fuel record')}."
    text = f"{counted(int(totals['rows']), 'leg')}, {totals['distance_km']:,.1f} km"
    if pd.notna(totals["tonne_km"]):
        text += f", {totals['tonne_km']:,.1f} tonne-km"
    if pd.notna(totals["empty_share"]):
        text += f"; {totals['empty_share']:.1%} of the distance was driven empty"
    return f"{text}."


def _headline(audit: Summary) -> str:
    lines = [*_greenhouse_lines(audit), activity(audit)]
    if "load" in audit.rests_on_defaults:
        km = audit.rests_on_defaults["load"]["distance_km"]
        lines.append(f"The tonne-km and the empty share rest on a default load for {km:,.1f} km.")
    if audit.skipped_rows:
        lines.append(f"Left out: {counted(audit.skipped_rows, 'bad row')} of {audit.skipped_km:,.1f} km.")
    return "\n".join([*lines, *caveats(audit)])


def covered_work(summary: Summary, name: str, per: str) -> str:
    """Return the work that a partly known figure covers, such as `120.0 km`, and a blank for any other."""
    totals = summary.totals
    part = covered(totals, name, per)
    is_in_part = pd.notna(totals[name]) and part < totals[WORK[per]] * (1 - ROUNDING)
    return f"{part:,.1f} {_PER[per]}" if is_in_part else ""


def _amounts(summary: Summary, denominators: Sequence[str]) -> str:
    """Return a table of the quantities and the sums of costs, in total and per km or tonne-km."""
    totals = summary.totals
    known_denominators = [per for per in denominators if pd.notna(totals[WORK[per]])]
    rows = [["", "", "in all", *(f"per {_PER[per]}" for per in known_denominators), ""]]
    costs = ["external_eur", "total_eur"] if pd.notna(totals["internal_eur"]) else ["external_eur"]
    for name in (*summary.emissions, *costs):
        figures = [totals[name], *(summary.intensities[f"{name}_per_{per}"] for per in known_denominators)]
        remark = f"known for {part}" if (part := covered_work(summary, name, denominators[0])) else ""
        rows.append([*label(name), *map(figure, figures), "not known" if pd.isna(totals[name]) else remark])
    return aligned(rows, "<<" + ">" * (1 + len(known_denominators)) + "<")


def fuel_record_tables(audit: Summary) -> dict[str, pd.DataFrame]:
    """Return the sums by fuel, by vehicle and by month of an audit that has only fuel records."""
    records = audit.fuel_records
    if records.empty or pd.notna(audit.totals["distance_km"]):
        return {}
    used = records.loc[:, (records.fillna(0) != 0).any()].rename(columns={"rows": "records"})
    tables = {name: used.groupby(name, sort=name == "month").sum(min_count=1) for name in RECORD_GROUPS}
    return {name: table for name, table in tables.items() if any(table.index)}


def with_notes(text: str, notes: Sequence[str], sources: Sequence[str], verbose: bool) -> str:
    return for_console(paragraphs(text, notes_and_sources(notes, sources, verbose, ROUTINE)))


def audit_text(audit: Summary) -> str:
    costs = "\n".join([cost_lines(dict(audit.costs_eur), audit.external), *cost_caveats(audit)])
    parts = [_headline(audit), costs, "\n".join(toll_lines(audit)), _amounts(audit, list(WORK))]
    if audit.group_names:
        parts.append(frame_text(audit.groups, _OF_GROUPS))
    else:
        parts += [frame_text(table, list(table)) for table in fuel_record_tables(audit).values()]
    if len(audit.fuel_gap):
        parts.append("Measured against modelled fuel\n" + frame_text(audit.fuel_gap, list(audit.fuel_gap)))
    return paragraphs(*parts)


def society_text(
    summary: Summary, headline: Sequence[str], row: str, denominators: Sequence[str], tables: Sequence[str]
) -> str:
    """Return the text of a result with no operator's costs. `row` is its word for a row, such as shipment."""
    skipped = [f"Left out: {counted(summary.skipped_rows, 'bad row')}."] if summary.skipped_rows else []
    costs = [cost_lines(dict(summary.costs_eur), summary.external), *cost_caveats(summary, f"{row}s")]
    amounts = _amounts(summary, denominators)
    return paragraphs("\n".join([*headline, *skipped]), "\n".join(costs), amounts, *tables)


def footprint_activity(footprint: Summary) -> str:
    totals = footprint.totals
    return f"{counted(int(totals['rows']), 'shipment')}, {totals['tonne_km']:,.1f} tonne-km."


def footprint_caveats(footprint: Summary, basis: Mapping[str, float | None]) -> list[str]:
    lines = []
    if part := covered_work(footprint, "co2e_wtw_kg", "tkm"):
        lines.append(f"CO₂e is known for only {part}, and its intensity is that of those shipments.")
    if basis["published"]:
        lines.append("DESNZ's figures are averages of UK vehicles, and not those of your carriers.")
    return lines


def footprint_text(footprint: Summary, basis: Mapping[str, float | None]) -> str:
    shares = ", ".join(f"{share:.1%} on {BASIS_WORDS[name]}" for name, share in basis.items() if share)
    headline = [*co2e_lines(footprint), footprint_activity(footprint)]
    if shares:
        headline.append(f"The CO₂e rests {shares}.")
    headline += footprint_caveats(footprint, basis)
    groups = footprint.groups.rename(columns={"rows": "shipments"})
    tables = [frame_text(groups, _OF_SHIPMENTS)] if footprint.group_names else []
    return society_text(footprint, headline, "shipment", ["tkm"], tables)


def allocation_text(customers: pd.DataFrame, not_priced: Sequence[str]) -> str:
    columns = ["shipments", *customers.filter(["skipped_legs"]), "direct_tonne_km", *HEADLINE_AMOUNTS]
    columns += ["co2e_wtw_g_per_direct_tkm", "co2_g_per_direct_tkm"]
    table = frame_text(customers, columns)
    if not_priced:
        table += f"\nNot priced on some or all legs, and left out there: {listing(map(words, not_priced))}."
    return table


def calibration_text(vehicles: pd.DataFrame) -> str:
    lines = [["vehicle", "basis", "fuel factor", "readings", "wild readings", "km"]]
    lines[0] += ["error before", "held-out error", "forecast error"]
    for row in vehicles.itertuples():
        sizes = (f"{size:,.0f}" for size in (row.readings, row.wild_readings, row.distance_km))
        errors = (
            "-" if pd.isna(error) else f"{error:.1%}"
            for error in (row.error_before, row.held_out_error, row.forecast_error)
        )
        lines.append([row.Index, row.basis, f"{row.fuel_factor:.3f}", *sizes, *errors])
    return aligned(lines, "<<>")


def comparison_name(scenarios: pd.DataFrame, name: str) -> str:
    """Return a scenario's heading. If price sets are compared, `as driven` is followed by its own set."""
    sets = scenarios.attrs["prices"]
    return f"{name} ({sets[name]})" if name == BASE and len(set(sets.values())) > 1 else name


def comparison_cell(scenarios: pd.DataFrame, quantity: str, name: str) -> str:
    """Return a figure of the table of `what_if` as text, or the reason why the scenario has none."""
    value: Any = scenarios.at[quantity, name]
    item = quantity.removesuffix("_eur")
    not_priced = scenarios.attrs["not_priced"][name]
    if item in not_priced:
        return "not priced" if pd.isna(value) else f"{shown(quantity, value)} (some legs)"
    if pd.notna(value):
        return shown(quantity, value)
    if item == "external":
        return "not priced"
    if item == AIR_AND_NOISE:
        return "shown apart"
    if item in ("air_pollution", "noise") and AIR_AND_NOISE in scenarios.attrs["items"][name]:
        return "with noise" if item == "air_pollution" else "with air pollution"
    return "-"


def comparison_text(scenarios: pd.DataFrame, verbose: bool) -> str:
    """Return the table of `what_if` as text. The km that a cost covers are left to the notes."""
    attrs = scenarios.attrs
    rows = [["", "", *(comparison_name(scenarios, name) for name in scenarios)]]
    for quantity in scenarios.index:
        if "_eur_covered_" not in quantity:
            rows.append(
                [*label(quantity), *(comparison_cell(scenarios, quantity, name) for name in scenarios)]
            )
        if quantity == "total_eur" and any(attrs["unverified_share"].values()):
            shares = [share_in_words(attrs["unverified_share"][name]) for name in scenarios]
            rows.append([*label("unverified_share"), *shares])
    table = aligned(rows, "<<>")
    if len({tuple(items) for items in attrs["not_priced"].values()}) > 1:
        table += (
            "\nThe scenarios differ in which items are priced, so compare them item by item and not by "
            "their sums."
        )
    return with_notes(table, attrs["notes"], attrs["sources"], verbose)
