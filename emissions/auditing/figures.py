"""Finished figures: what pricing hands to the results and to whatever draws them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

FORMAT = 1  # of the JSON that audits, allocations and comparisons write
BASE = "as driven"  # the unchanged case among scenarios
COST_SUMS = ("internal_eur", "external_eur", "total_eur")
HEADLINE_AMOUNTS = ("co2e_wtw_kg", "fuel_l", "co2_kg", "nox_kg", "pm_kg", *COST_SUMS)
HEADLINE = ("rows", "distance_km", "tonne_km", *HEADLINE_AMOUNTS)
COVERED_KM = "_covered_km"  # after the name of a sum that some legs lack: the km of those that have it
COVERED_TKM = "_covered_tkm"


def covered(sums: Any, name: str) -> tuple[Any, Any]:
    """The km and the tonne-km that the sum called `name` covers."""
    return sums.get(name + COVERED_KM, sums["distance_km"]), sums.get(name + COVERED_TKM, sums["tonne_km"])


@dataclass(frozen=True, eq=False)
class Toll:
    """What a toll scheme charged."""

    scheme: str
    tolled_km: float
    parts_eur: Mapping[str, float]
    external_parts_eur: float  # the sum of those for air pollution, noise and climate
    external_charged_eur: Mapping[str, float]  # by item of society's costs: what the parts already charge

    @property
    def external_eur(self) -> float:
        return sum(self.external_charged_eur.values(), 0.0)


@dataclass(frozen=True, eq=False)
class Summary:
    """The sums of one pass over the trips. `Audit` describes the fields that it shares."""

    totals: Mapping[str, float]
    groups: pd.DataFrame
    group_names: Sequence[str]
    fuel_gap: pd.DataFrame
    emissions: Mapping[str, float]
    costs_eur: Mapping[str, float]  # without the items that no leg has a price for
    not_priced: tuple[str, ...]
    unverified_share: float
    toll: Toll | None
    fuel_basis: Mapping[str, Mapping[str, float | None]]
    external: Sequence[str]  # the cost items that society bears
    skipped_rows: int
    skipped_km: float
    rests_on_defaults: Mapping[str, Mapping[str, Any]]
    sources: tuple[str, ...]
    notes: tuple[str, ...]  # on the arithmetic
    input_notes: tuple[str, ...] = ()  # on what was unread or doubtful

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*self.input_notes, *self.notes)

    @property
    def prices_society(self) -> bool:
        return not pd.isna(self.totals["external_eur"])

    @property
    def covered_km(self) -> dict[str, float]:
        return {name: covered(self.totals, name)[0] for name in self.emissions}


@dataclass(frozen=True, eq=False)
class Breakdown:
    """What a report shows beyond the summary."""

    trend: pd.DataFrame | None  # the headline sums by `trend_span`; None if no leg has a date
    trend_span: str  # month or day
    contributors: Mapping[str, pd.DataFrame]  # sums by group, under the name of what they are grouped by
    price_levels: Mapping[str, Summary]  # from the low to the high price; empty if there is no range
    range_note: str
    sources: Sequence[str]  # of the audit and of the price levels
