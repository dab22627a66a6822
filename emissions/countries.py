"""Countries by their ISO 3166-1 codes and English names, and by the EU's own codes EL, UK and XK."""

import csv
import difflib
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Country(NamedTuple):
    code: str  # the two-letter code
    name: str


@cache
def _by_spelling() -> dict[str, Country]:
    countries = {}
    with (Path(__file__).parent / "data" / "countries.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            spellings = [row["alpha_2"], row["alpha_3"], row["name"], *row["other_names"].split("|")]
            for spelling in filter(None, spellings):
                countries[spelling.casefold()] = Country(row["alpha_2"], row["name"])
    return countries


def find_country(text: str) -> str | None:
    """Return the two-letter code of the country that `text` names, or None if it names no country."""
    country = _by_spelling().get(text.casefold())
    return country.code if country else None


def country_advice(text: str) -> str:
    """Return advice for text that names no country. A code is too short to suggest a near match."""
    names = [spelling for spelling in _by_spelling() if len(spelling) > 3]
    near = difflib.get_close_matches(text.casefold(), names, n=1, cutoff=0.8)
    if not near:
        return "write its ISO code, such as DE or DEU, or its English name"
    country = _by_spelling()[near[0]]
    return f"did you mean {country.name} ({country.code})?"
