"""A set's prices as charges in the settings' year, and the account of those that were used."""

from coefficient_tables.display.words import words
from coefficient_tables.errors import Note, listing
from coefficient_tables.price_status import share_in_words
from coefficient_tables.settings import Settings

from ..countries import find_country
from ..fleet.trucks import Truck
from .charges import Charge
from .legal_classes import AssumedClasses
from .price_index import index_ratio, index_source, last_index_note
from .price_sets import UNITS, VERIFIED_SET, Price, PriceSet


class PricesInUse:
    def __init__(self, prices: PriceSet, settings: Settings) -> None:
        self.prices = prices
        self.settings = settings
        self.sources: dict[str, None] = {}
        self.level_matters = False
        self._notes: dict[Note, None] = {}
        self._unverified: dict[str, None] = {}
        self._assumed = AssumedClasses()
        self._other_areas: dict[tuple[str, str], dict[str, None]] = {}  # by our name and the set's: the items
        self._stand_ins: dict[str, dict[str, str]] = {}  # by country, then by item: the region that served

    def charge(self, item: str, name: str, truck: Truck, country: str, area: str) -> Charge:
        """The price called `name`, in the settings' year, as a charge of `item`."""
        settings = self.settings
        if name in settings.price_eur_per_kg:
            eur = settings.price_eur_per_kg[name]
            source = f"{name}: {eur:g} EUR/kg, from the settings, taken as in {settings.price_year} prices"
            self.sources[source] = None
            return Charge(item, "kg", eur, "from the settings")
        price, stands_in = self.prices.find(
            name, truck, country, area, settings.price_level, settings.priced_per, self._assumed
        )
        if stands_in:
            self._stand_ins.setdefault(find_country(country) or repr(country), {})[name] = price.country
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
        """The index in the settings' year and in the price's, and how a derivation shows them."""
        settings = self.settings
        if price.price_year == settings.price_year:
            return 1.0, 1.0, ""
        if price.indexed == "no":
            text = f"The rates of {price.source} are used as they were set, and not moved to price_year."
            self._notes[Note(text, "not_indexed")] = None
            return 1.0, 1.0, ""
        now, then = index_ratio(settings.price_index, price.price_year, settings.price_year)
        if (now.year, then.year) != (settings.price_year, price.price_year):
            self._notes[last_index_note(settings.price_index)] = None
        self.sources[index_source(settings.price_index)] = None
        return now.value, then.value, f" × index {now.value:g} ({now.year}) / {then.value:g} ({then.year})"

    def unverified_notes(self, share: float | None) -> list[Note]:
        if not self._unverified:
            return []
        names = listing(map(words, self._unverified))
        text = f"Unverified: the prices of {names} have not been checked against their publication"
        if share is not None:
            text += f", and {share_in_words(share)} of the external euros rest on them"
        text += f". The set {VERIFIED_SET} has no unverified price."
        return [Note(text, "unverified_prices")]

    def _area_notes(self) -> list[Note]:
        if not self._other_areas:
            return []
        cases = [
            f'{ours} takes its "{theirs}" for {listing(items)}'
            for (ours, theirs), items in self._other_areas.items()
        ]
        return [Note(f"The price set has other areas than ours: {'; '.join(cases)}.", "other_area", "area")]

    def warnings(self) -> list[Note]:
        """Of countries that were priced at a wider figure, and of classes that were assumed."""
        countries: dict[tuple[str, str], list[str]] = {}
        for country, regions in self._stand_ins.items():
            case = (listing(regions), listing(dict.fromkeys(regions.values())))
            countries.setdefault(case, []).append(country)
        notes = []
        for (items, region), names in countries.items():
            figure = "figure for all countries" if region == "all" else f"European figure ({region})"
            text = (
                f"The price set {self.prices.name} has no price of {items} for {listing(names, 40)}; "
                f"its {figure} is used there. The kilograms are not affected."
            )
            notes.append(Note(text, "european_price", "country"))
        return [*notes, *self._assumed.notes(f"The price set {self.prices.name}")]

    def notes(self) -> list[Note]:
        """Of areas and of the index."""
        return [*self._area_notes(), *self._notes]
