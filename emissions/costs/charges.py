"""Convert published prices to charges in the settings' price year, and multiply charges by amounts.

Cost tables, audits, explanations and plots all do their multiplying here. A price is converted to another
year with Eurostat's harmonised index of consumer prices (HICP).
"""

import csv
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.price_status import share_in_words
from coefficient_tables.settings import Settings

from ..countries import find_country
from ..curves.edition import PUBLISHED
from ..fleet.trucks import Truck
from .legal_classes import AssumedClasses
from .price_sets import UNITS, VERIFIED_SET, Price, PriceSet


class Charge(NamedTuple):
    """A rate in EUR for one cost item, per unit of some amount."""

    item: str
    per: str  # km, tkm, hour, route, or the name of a quantity
    eur: Any  # a number, or an array with one for each leg
    source: str  # where the rate comes from, and how it was converted to the price year
    unverified: Any = False  # whether the price is unverified; a bool, or an array with one for each leg


def cost_of(charge: Charge, amounts: Mapping[str, Any]) -> Any:
    """Return the charge's rate times its amount, in EUR. The amounts may be numbers or arrays."""
    return charge.eur * amounts[charge.per]


def costs_by_item(charges: Iterable[Charge], amounts: Mapping[str, Any]) -> dict[str, Any]:
    """Return each item's cost in EUR. A missing amount raises a `KeyError`, and is never taken as zero."""
    costs: dict[str, Any] = {}
    for charge in charges:
        cost = cost_of(charge, amounts)
        if charge.item in costs:
            cost = costs[charge.item] + cost
        costs[charge.item] = cost
    return costs


REGIONS = {"EA": "the euro area", "EU": "the European Union", "ES": "Spain"}


@cache
def _series(region: str) -> dict[int, float]:
    with (PUBLISHED / "hicp.csv").open(encoding="utf-8") as file:
        return {
            int(row["year"]): float(row["hicp"]) for row in csv.DictReader(file) if row["region"] == region
        }


def _index(region: str, year: int, subject: str, repair: str) -> tuple[float, int]:
    """Return a region's price index for a year, and the year for which that value was published.

    The last published value also serves for later years, up to the current year.
    """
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
    return series[published], published


class PricesInUse:
    """A maker of charges from a price set, which records the sources and assumptions of each charge."""

    def __init__(self, prices: PriceSet, settings: Settings) -> None:
        self.prices = prices
        self.settings = settings
        self.sources: dict[str, None] = {}
        self.level_matters = False
        self._notes: dict[Note, None] = {}
        self._unverified: dict[str, None] = {}
        self._assumed = AssumedClasses()
        self._other_areas: dict[tuple[str, str], dict[str, None]] = {}  # items by our area and the set's area
        self._fallback_regions: dict[
            str, dict[str, str]
        ] = {}  # the region whose price was used, by country and item

    def charge(self, item: str, name: str, truck: Truck, country: str, area: str) -> Charge:
        """Return the price called `name` as a charge for `item`, in euros of the settings' year."""
        settings = self.settings
        if name in settings.price_eur_per_kg:
            eur = settings.price_eur_per_kg[name]
            source = f"{name}: {eur:g} EUR/kg, from the settings, taken as in {settings.price_year} prices"
            self.sources[source] = None
            return Charge(item, "kg", eur, "from the settings")
        price, is_fallback = self.prices.find(
            name, truck, country, area, settings.price_level, settings.priced_per, self._assumed
        )
        if is_fallback:
            self._fallback_regions.setdefault(find_country(country) or repr(country), {})[name] = (
                price.country
            )
        if price.published_area not in ("", area):
            self._other_areas.setdefault((area, price.published_area), {})[name] = None
        self.level_matters |= bool(price.level)
        self.sources[str(price)] = None
        unverified = price.verified != "yes"
        if unverified:
            self._unverified[name] = None
        now, then, working = self._index(price)
        per, scale = UNITS[price.unit]
        return Charge(item, per, price.value * scale * now / then, f"{price}{working}", unverified)

    def _index(self, price: Price) -> tuple[float, float, str]:
        """Return the index in the settings' year, the index in the price's year, and text for `explain`."""
        settings = self.settings
        if price.price_year == settings.price_year:
            return 1.0, 1.0, ""
        if price.indexed == "no":
            text = (
                f"The rates of {price.source} are used as they were set, and are not converted to price_year."
            )
            self._notes[Note(text, "not_indexed")] = None
            return 1.0, 1.0, ""
        region = settings.price_index
        year = settings.price_year
        now, now_year = _index(region, year, f"prices cannot be brought to {year}", "use a price_year")
        subject = f"a price of {price.price_year} cannot be brought to {year}"
        then, then_year = _index(region, price.price_year, subject, "give it in euros of a year")
        if (now_year, then_year) != (year, price.price_year):
            text = (
                f"The price index for {REGIONS[region]} ends in {max(_series(region))}, and that year's "
                "index is used for later years: inflation since then is not counted."
            )
            self._notes[Note(text, "last_price_index", "price_year")] = None
        self.sources[
            f"Eurostat, harmonised index of consumer prices for {REGIONS[region]}, annual average"
        ] = None
        return now, then, f" × index {now:g} ({now_year}) / {then:g} ({then_year})"

    def unverified_notes(self, share: float | None) -> list[Note]:
        if not self._unverified:
            return []
        names = listing(map(words, self._unverified))
        text = f"Unverified: the prices of {names} have not been checked against their publication"
        if share is not None:
            text += f", and {share_in_words(share)} of the external euros rest on them"
        text += f". The set {VERIFIED_SET} has no unverified price."
        return [Note(text, "unverified_prices")]

    def warnings(self) -> list[Note]:
        """Return notes on the countries that took a wider region's price, and on assumed classes."""
        countries: dict[tuple[str, str], list[str]] = {}
        for country, regions in self._fallback_regions.items():
            case = (listing(regions), listing(dict.fromkeys(regions.values())))
            countries.setdefault(case, []).append(country)
        notes = []
        for (items, region), names in countries.items():
            figure = "figure for all countries" if region == "all" else f"European figure ({region})"
            text = (
                f"The price set {self.prices.name} has no price of {items} for {listing(names, 40)}; "
                f"its {figure} is used there. The emissions in kg are not affected."
            )
            notes.append(Note(text, "european_price", "country"))
        return [*notes, *self._assumed.notes(f"The price set {self.prices.name}")]

    def notes(self) -> list[Note]:
        """Return notes on the areas that the price set names differently, and on the price index."""
        if not self._other_areas:
            return list(self._notes)
        cases = [
            f'{area} takes the set\'s "{published}" for {listing(items)}'
            for (area, published), items in self._other_areas.items()
        ]
        text = f"The price set divides areas differently: {'; '.join(cases)}."
        return [Note(text, "other_area", "area"), *self._notes]
