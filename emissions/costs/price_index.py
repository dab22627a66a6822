"""Prices move between years by Eurostat's harmonised index of consumer prices (HICP)."""

import csv
from datetime import date
from functools import cache
from typing import NamedTuple

from coefficient_tables.errors import InputError, Note

from ..curves.edition import PUBLISHED

REGIONS = {"EA": "the euro area", "EU": "the European Union", "ES": "Spain"}


@cache
def _series(region: str) -> dict[int, float]:
    with (PUBLISHED / "hicp.csv").open(encoding="utf-8") as file:
        return {
            int(row["year"]): float(row["hicp"]) for row in csv.DictReader(file) if row["region"] == region
        }


class Index(NamedTuple):
    value: float
    year: int  # the year that it was published for


def _index(region: str, year: int, subject: str, repair: str) -> Index:
    """The last index stands in for the years since, up to this one."""
    series = _series(region)
    last = max(series)
    latest = max(last, date.today().year)
    if not min(series) <= year <= latest:
        text = (
            f"{subject}: the price index for {REGIONS[region]} runs from {min(series)} to {last}; "
            f"{repair} from {min(series)} to {latest}"
        )
        raise InputError(Note(text, "no_price_index"))
    published = min(year, last)
    return Index(series[published], published)


def index_ratio(region: str, from_year: int, to_year: int) -> tuple[Index, Index]:
    """The index in the year wanted, and in the price's own year."""
    if from_year == to_year:
        return Index(1.0, to_year), Index(1.0, to_year)
    now = _index(region, to_year, f"prices cannot be brought to {to_year}", "use a price_year")
    subject = f"a price of {from_year} cannot be brought to {to_year}"
    return now, _index(region, from_year, subject, "give it in euros of a year")


def last_index_note(region: str) -> Note:
    last = max(_series(region))
    text = (
        f"The price index for {REGIONS[region]} ends in {last}, and that year's is used for later ones: "
        "inflation since then is not counted."
    )
    return Note(text, "last_price_index", "price_year")


def index_source(region: str) -> str:
    return f"Eurostat, harmonised index of consumer prices for {REGIONS[region]}, annual average"
