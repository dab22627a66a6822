"""The charges of each vehicle, item by item. Cost tables and audits both take their charges from here."""

from collections.abc import Iterable, Mapping, Sequence
from math import isnan, nan
from typing import Any, NamedTuple

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, gathered, listing
from coefficient_tables.settings import AIR_AND_NOISE, EXTERNAL_ITEMS, Settings

from ..fleet.fuel_names import NO_FUEL_KNOWN, biodiesel_by_volume, is_gas
from ..fleet.trucks import OWN_COSTS, Truck
from ..fleet.vehicle import has_class, is_electric
from ..physics.electricity import grid_factor, no_grid_factor
from ..physics.fuels import fuel_of
from ..physics.model import Model
from ..physics.pollutants import CO2E
from .charges import Charge, PricesInUse
from .price_sets import IN_AIR_AND_NOISE, NO_PRICE, PriceSet
from .tolls import TOLLED_KM, TollScheme

PLACEHOLDER_DIESEL_EUR_PER_L = 1.20
FLEET_ITEMS = ("driver", "fixed", "maintenance")  # the costs that a fleet's table can give
FROM_THE_FLEET = "from the fleet"
NO_CLASS = "the class of vehicle is not known"
# For each external item that is priced by mass: its quantities, and the name of each quantity's price.
PRICED_FROM = {
    "climate": {"co2": "co2"},
    "air_pollution": {"nox": "nox", "nmvoc": "nmvoc", "pm": "pm"},
    "ammonia": {"nh3": "nh3"},
    "wear": {"wear_pm10": "wear_pm10"},
    "grid_climate": {"grid_co2e": "co2"},
}
CLIMATE_FROM = {"co2": "co2", "ttw": "co2e_ttw", "wtw": "co2e_wtw"}  # by `climate_scope`
_PRICING_SETTINGS = (
    "edition",
    "prices",
    "area",
    "price_year",
    "price_level",
    "price_index",
    "priced_per",
    "load_model",
)
_AMOUNTS = {
    "g/km": ("kg", 1e-3),
    "MJ/km": ("MJ", 1.0),
    "kWh/km": ("kWh", 1.0),
    "l/km": ("l", 1.0),
    "1/km": ("count", 1.0),
}


class Amount(NamedTuple):
    """The name and unit under which a factor's total is reported."""

    item: str
    unit: str
    scale: float  # converts the factor's unit to `unit` per km

    @property
    def key(self) -> str:
        return "fuel_l" if self.item == "fuel_volume" else f"{self.item}_{self.unit.lower()}"


def _usual_items(prices: PriceSet, settings: Settings) -> list[str]:
    """Return the external items that are charged by default.

    If the set has one figure for air pollution and noise, that figure is used, unless the settings give
    their own prices of air pollutants.
    """
    items = [item for item in EXTERNAL_ITEMS if item not in settings.exclude]
    halves = [item for item in items if item in IN_AIR_AND_NOISE]
    if AIR_AND_NOISE not in prices.items or not halves or IN_AIR_AND_NOISE & set(settings.price_eur_per_kg):
        return items
    if len(halves) == 1:
        text = (
            f"the price set {prices.name} has one figure for air_pollution and noise, which cannot be "
            "split; exclude both or neither"
        )
        raise InputError(Note(text, "cannot_be_split", "exclude").at(settings.place))
    return [AIR_AND_NOISE if item == "air_pollution" else item for item in items if item != "noise"]


class Tariff:
    """The charges of a fleet under given settings. A tariff remembers each price that it has used.

    If the price set has no price at all for an external item, the item is listed in `unpriced` and has no
    charge. If only some fuel or vehicle lacks a price, that is an error, since the vehicle would seem
    cheaper than it is. With `unpriced_ok`, such a rate is NaN instead, and `repairs` says how to give the
    price. If `has_operator` is false, only the external items are charged.
    """

    def __init__(
        self,
        fleet: Sequence[Truck],
        settings: Settings,
        prices: PriceSet | None = None,
        *,
        unpriced_ok: bool = False,
        has_operator: bool = True,
    ) -> None:
        self.has_operator = has_operator
        self.unpriced_ok = unpriced_ok
        self.repairs: dict[str, dict[Note, None]] = {}  # by item
        self.fleet = fleet
        self.settings = settings
        self.prices = prices or PriceSet(settings.prices, settings.folder)
        pays_toll = settings.toll_scheme and has_operator
        self.toll = TollScheme(settings.toll_scheme, settings.folder) if pays_toll else None
        electric = any(is_electric(truck.vehicle) for truck in fleet)
        self.external = _usual_items(self.prices, settings)
        grid_apart = electric and settings.climate_scope != "wtw"  # co2e_wtw already includes the grid
        if grid_apart and "climate" in self.external:
            self.external.append("grid_climate")
        self.external += settings.include
        self.unpriced = [
            item for item in self.external if not self._has_price(item, *PRICED_FROM.get(item, {}).values())
        ]
        names = ["energy", "fuel", "co2", "nox", "nmvoc", "pm"]
        if electric:
            names += ["electricity", "grid_co2e"]
        names += ["fuel_volume", *CO2E, "co2_biogenic", "so2"]
        names += [name for item in settings.include for name in PRICED_FROM.get(item, ())]
        self.model = Model([truck.vehicle for truck in fleet], [*names, *settings.pollutants], settings)
        self.amounts = {
            name: Amount("energy_use" if name == "energy" else name, *_AMOUNTS[unit])  # `energy` is a cost
            for name, unit in self.model.units.items()
        }
        self._used = PricesInUse(self.prices, settings)
        self._notes: dict[Note, None] = {}

    def _has_price(self, *names: str) -> bool:
        return any(name in self.prices.items or name in self.settings.price_eur_per_kg for name in names)

    def _note(self, text: str, code: str) -> None:
        self._notes[Note(text, code)] = None

    def _electricity(self) -> Charge:
        price = self.settings.electricity_eur_per_kwh
        if price is not None:
            return Charge("energy", "electricity", price, "from the settings")
        text = "a battery vehicle needs a price of electricity; set electricity_eur_per_kwh"
        faults = [Note(text, NO_PRICE)]
        if isnan(grid_factor(self.settings)):  # report both faults now, to save the user a run
            faults.append(no_grid_factor(self.settings))
        raise InputError(*faults)

    def _per_litre(self, tank: str) -> float:
        """Return a fuel's price in EUR/l. A blend with no price of its own takes the price of diesel."""
        prices = self.settings.fuel_eur_per_l
        names = [tank, tank.casefold()]
        if tank == "B100":
            names.append("biodiesel")
        if biodiesel_by_volume(tank) is not None:
            names.append("diesel")
        for name in names:
            if name in prices:
                return prices[name]
        if "diesel" not in names:
            section = "fuel_eur_per_kg" if is_gas(tank) else "fuel_eur_per_l"
            raise InputError(Note(f"{tank} has no price; set it under [{section}]", NO_PRICE))
        litre = PLACEHOLDER_DIESEL_EUR_PER_L
        self._note(
            f"Diesel costs {litre:.2f} EUR/l, a placeholder; set your own under [fuel_eur_per_l].",
            "placeholder_price",
        )
        return litre

    def _fuel(self, tank: str) -> Charge:
        name = tank if is_gas(tank) else tank[0].upper() + tank[1:]
        kg = self.settings.fuel_eur_per_kg.get("CNG" if tank == "cng" else tank)
        if kg is not None:
            self._note(f"{name} is bought at {kg:g} EUR/kg.", "fuel_price")
            return Charge("energy", "fuel", kg, "from the settings")
        litre = self._per_litre(tank)
        density = fuel_of(tank, self.settings).kg_per_l
        self._note(f"{name} is bought at {litre:g} EUR/l and weighs {density:.4g} kg/l.", "fuel_price")
        return Charge("energy", "fuel", litre / density, f"{litre:g} EUR/l / {density:.6g} kg/l")

    def _energy(self, truck: Truck) -> Charge:
        tank = truck.vehicle.tank
        try:
            return self._electricity() if is_electric(truck.vehicle) else self._fuel(tank)
        except InputError as error:
            if not self.unpriced_ok or error.faults[0].code != NO_PRICE:
                raise
            self.repairs.setdefault("energy", {})[error.faults[0]] = None
            per = "electricity" if is_electric(truck.vehicle) else "fuel"
            return Charge("energy", per, nan, error.faults[0])

    def _external(self, item: str, truck: Truck, country: str, area: str) -> list[Charge]:
        """Return a truck's charges for an external item.

        The item is charged by mass if the price set or the settings price one of its pollutants, and
        otherwise per km or tonne-km.
        """
        by_mass = PRICED_FROM.get(item, {})
        scope = self.settings.climate_scope
        if item == "climate":
            by_mass = {CLIMATE_FROM[scope] if truck.vehicle.tank != NO_FUEL_KNOWN else "co2e_wtw": "co2"}
        if item == "well_to_tank" and scope == "wtw" and "climate" in self.external:
            text = 'With climate_scope = "wtw", well_to_tank counts the climate cost of supply a second time.'
            self._note(text, "counted_twice")
        electric = is_electric(truck.vehicle)
        if item == "grid_climate" and not electric:
            return []
        if self._has_price(*by_mass.values()):
            return [
                self._used.charge(item, name, truck, country, area)._replace(per=quantity)
                for quantity, name in by_mass.items()
            ]
        if item == "climate" and scope != "co2":
            text = f'climate_scope = "{scope}" needs a price per kg; set co2 under [price_eur_per_kg]'
            raise InputError(Note(text, NO_PRICE, "climate_scope"))
        by_co2_class = any(row.co2_class for row in self.prices.rows if row.item == item)
        if electric and not by_co2_class and (by_mass or item == "well_to_tank"):
            self._note(
                f"The set's price of {item} is an average over fuels, and is not charged to battery "
                "vehicles.",
                "not_charged",
            )
            return []
        return [self._used.charge(item, item, truck, country, area)]

    def _external_or_gap(self, item: str, truck: Truck, country: str, area: str) -> list[Charge]:
        if not has_class(truck.vehicle) and item not in ("climate", "grid_climate"):
            return [Charge(item, "km", nan, NO_CLASS)]
        try:
            return self._external(item, truck, country, area)
        except InputError as error:
            if not self.unpriced_ok or not error.has(NO_PRICE, "vehicle"):
                raise
            self.repairs.setdefault(item, {})[error.faults[0]] = None
            return [Charge(item, "km", nan, error.faults[0])]

    def charges(self, truck: Truck, country: str = "", area: str = "") -> list[Charge]:
        """Return the operator's and society's charges for a truck, by default in the settings' place."""
        country = country or self.settings.country
        area = area or self.settings.area
        charges = [Charge(*OWN_COSTS[name], eur, FROM_THE_FLEET) for name, eur in truck.own_costs.items()]
        faults: list[str] = []
        if self.has_operator:
            with gathered(faults):
                charges.append(self._energy(truck))
        if self.toll and not has_class(truck.vehicle):
            charges.append(Charge("tolls", TOLLED_KM, nan, NO_CLASS))
        elif self.toll:
            with gathered(faults):
                charges += self.toll.charges(truck)
        for item in self.external:
            if item not in self.unpriced:
                with gathered(faults):
                    charges += self._external_or_gap(item, truck, country, area)
        if faults:
            raise InputError(*dict.fromkeys(faults))
        if not self._used.level_matters:
            self.prices.check_level(self.settings.price_level)
        return charges

    def sources(self) -> list[str]:
        tolls = map(str, self.toll.used) if self.toll else ()
        return [*self.model.sources(), *self._used.sources, *tolls]

    def amounts_per_km(self, factors: Mapping[str, Any]) -> dict[str, Any]:
        """Return the amounts in one km: the km itself, its tolled part, and each of the `factors`."""
        amounts = {name: values * self.amounts[name].scale for name, values in factors.items()}
        return amounts | {"km": 1.0, TOLLED_KM: self.settings.toll_share}

    def toll_notes(self) -> list[Note]:
        """Return notes on the toll for a result that has no legs. An audit writes its own notes."""
        if not self.toll:
            return []
        percent = 100 * self.settings.toll_share
        text = f"The toll {self.toll.name} is paid on {percent:g}% of every km (toll_share)."
        notes = [Note(text, "toll_share", "toll_share")]
        priced = {item for item in self.external if item not in self.unpriced}
        if AIR_AND_NOISE in priced:
            priced |= IN_AIR_AND_NOISE
        twice = [part for part in self.toll.external_parts() if part in priced]
        if twice:
            text = (
                f"The toll has parts for {listing(twice)}, which are also among society's costs: "
                "a sum of the operator's and society's costs counts them twice."
            )
            notes.append(Note(text, "toll_charges_external"))
        return notes

    def warnings(self) -> list[Note]:
        """Return the notes that are also given as warnings.

        These notes report a price from a wider region, an assumed class, or an item in `include` that has
        no price.
        """
        notes = self._used.warnings()
        if self.toll:
            notes += self.toll.assumed.notes(f"The toll {self.toll.name}")
        if set(self.unpriced) & set(self.settings.include):
            notes += self._unpriced_notes()
        return notes

    def _unpriced_notes(self) -> list[Note]:
        if not self.unpriced:
            return []
        text = (
            f"Not priced, which is not zero: {listing(map(words, self.unpriced))}. The price set "
            f"{self.prices.name} has no such price, and no sum includes that cost. "
            "To price it, layer another set on this one."
        )
        return [Note(text, "not_priced")]

    def _costs_not_given(self) -> list[Note]:
        notes = []
        for item in FLEET_ITEMS:
            lacking = [
                truck.id
                for truck in self.fleet
                if truck.id and all(OWN_COSTS[name][0] != item for name in truck.own_costs)
            ]
            if lacking:
                text = f"The fleet gives no {item} cost for {listing(lacking)}; none is counted."
                notes.append(Note(text, "cost_not_given"))
        return notes

    def notes(self, more_settings: Iterable[str] = (), unverified_share: float | None = None) -> list[Note]:
        """Return notes on every assumption behind the charges so far, including the `warnings`."""
        settings = self.settings
        notes = [*self._used.unverified_notes(unverified_share), *self._unpriced_notes(), *self.warnings()]
        text = f"External costs are in {settings.price_year} euros"
        if self.has_operator:
            text += "; the operator's costs are used as given, and are taken to be in the same year's euros"
        notes.append(Note(f"{text}.", "price_year"))
        if settings.price_level.lower() != "central" and not self._used.level_matters:
            text = f'price_level = "{settings.price_level}" changes nothing: no price in use has levels.'
            notes.append(Note(text, "price_level_unused", "price_level"))
        if settings.climate_scope != "co2" and "climate" in self.external:
            text = (
                f"The climate cost is charged on {CLIMATE_FROM[settings.climate_scope]}, as climate_scope "
                "asks."
            )
            notes.append(Note(text, "climate_scope", "climate_scope"))
        if self.toll:
            notes += self.toll.exemption_notes()
        elif "toll_share" in settings.given:
            notes.append(Note("toll_share changes nothing without a toll_scheme.", "no_toll_scheme"))
        if self.has_operator:
            notes += self._costs_not_given()
        if settings.exclude:
            notes.append(Note(f"Left out, as the settings ask: {listing(settings.exclude)}.", "excluded"))
        defaults = settings.defaults(*_PRICING_SETTINGS, *more_settings)
        if not settings.country:
            defaults.append("no country (the set's average, or its only country)")
        if defaults:
            notes.append(Note(f"Defaults: {', '.join(defaults)}.", "default_settings"))
        return list(dict.fromkeys([*notes, *self._used.notes(), *self._notes, *self.model.notes()]))
