"""Prices move between years by Eurostat's harmonised index of consumer prices (HICP)."""

import csv
from functools import cache

from coefficient_tables.errors import InputError, Note

from ..curves.edition import PUBLISHED

REGIONS = {"EA": "the euro area", "EU": "the European Union", "ES": "Spain"}


@cache
def _series(region: str) -> dict[int, float]:
    with (PUBLISHED / "hicp.csv").open(encoding="utf-8") as file:
        return {
            int(row["year"]): float(row["hicp"]) for row in csv.DictReader(file) if row["region"] == region
        }


def index_ratio(region: str, from_year: int, to_year: int) -> tuple[float, float]:
    """The index in the year wanted, and in the price's own year."""
    if from_year == to_year:
        return 1.0, 1.0
    series = _series(region)
    for year in (to_year, from_year):
        if year not in series:
            text = (
                f"a price of {from_year} cannot be brought to {to_year}: "
                f"the price index for {REGIONS[region]} "
                f"runs from {min(series)} to {max(series)}; use a price_year in that range"
            )
            raise InputError(Note(text, "no_price_index"))
    return series[to_year], series[from_year]


def index_source(region: str) -> str:
    return f"Eurostat, harmonised index of consumer prices for {REGIONS[region]}, annual average"
