"""The counts of legs that rest on a default, a measurement or a fuel record, and the notes about them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from coefficient_tables.errors import Note, counted, listing

from ..fleet.trucks import Truck
from ..fleet.vehicle import has_class
from ..physics.pollutants import FROM_ENERGY
from .legs import DEFAULT_LOAD_SHARE, Count, Legs
from .pricing import PricedLegs, Pricer
from .timing import DEFAULT_SPEED_KMH
from .vehicles import KILOWATT_HOURS, UNITS, UNKNOWN

ORDER_LINE_SHARE = 0.02  # a row that loads less of the capacity than this is probably a single order
_DEFAULTS = {  # the value that is used if the settings give no default, and the repair
    "load": (
        f"{DEFAULT_LOAD_SHARE:.0%} of the capacity",
        "Give load_t or load_share, or set either under [defaults.trips].",
    ),
    "speed": (
        f"{DEFAULT_SPEED_KMH:g} km/h",
        "Give speed_kmh or duration_h, or set speed_kmh under [defaults.trips].",
    ),
}
REFRIGERANTS = Note(
    "Losses of refrigerant, from air conditioning and from cooling the load, are left out. "
    "ISO 14083 counts them.",
    "refrigerants",
)


class Assumptions(ABC):
    """The record of what one kind of input rests on. The ledger adds every block, and then asks for notes."""

    rows_noun = "legs"
    km_noun = "km"
    gas_repair = "Give fuel_kg in the trips, or fuel_kg_per_100km in the fleet."  # for a gas truck's fuel

    @abstractmethod
    def add(self, legs: Legs, priced: PricedLegs) -> None: ...

    def warnings(self) -> list[Note]:
        return []

    @abstractmethod
    def notes(self) -> list[Note]:
        """Return the notes that are not among the `warnings`."""

    def lacking_in_words(self, trucks: Iterable[Truck]) -> str:
        """Describe the `trucks` that lack a figure, as the subject of a sentence."""
        return f"the other {self.rows_noun}, on {listing(sorted({truck.vehicle.tank for truck in trucks}))},"

    def resting_on_defaults(self) -> dict[str, dict[str, object]]:
        return {}

    def sources(self, of_model_and_prices: Sequence[str]) -> list[str]:
        return list(of_model_and_prices)


class TripAssumptions(Assumptions):
    """The defaults, measurements and fuel records among some trips."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer = pricer
        self._counts: defaultdict[str, Count] = defaultdict(Count)
        self._with_records: set[int] = set()  # indices in `fleet.listed`
        self._with_unmeasured_legs: set[int] = set()
        self._has_toll_km = False

    def add(self, legs: Legs, priced: PricedLegs) -> None:
        counts = self._counts
        is_measured = legs.is_measured
        for name, is_default in (("load", legs.has_default_load), ("speed", legs.has_default_speed)):
            if is_default is not None and is_default.any():
                counts[name].add(legs, is_default, legs.km)
                counts[f"unmeasured {name}"].add(legs, is_default & ~is_measured, legs.km)
        if legs.measured is not None:
            for index, unit in enumerate(UNITS):
                counts[unit].add(legs, is_measured & (legs.measured_unit == index), legs.measured)
        if legs.idle_h is not None:
            is_modelled = (legs.idle_h > 0) & ~is_measured
            has_no_rate = np.isnan(self._pricer.idle_l_per_h(legs))
            counts["idling"].add(legs, legs.idle_h > 0, legs.idle_h)
            counts["idling at a rate"].add(legs, is_modelled & ~has_no_rate, legs.idle_h)
            counts["idling left out"].add(legs, is_modelled & has_no_rate, legs.idle_h)
        counts["periods"].add(legs, legs.sums_days, legs.km)
        self._has_toll_km |= legs.toll_km is not None
        self._add_activity(legs)

    def _add_activity(self, legs: Legs) -> None:
        """Count the fuel records, the rows with no class of vehicle, and the rows that look like orders."""
        counts = self._counts
        counts["records"].add(legs, legs.lacks_distance, legs.km)
        if legs.lacks_distance.any():
            self._with_records.update(legs.listed[legs.lacks_distance].tolist())
        if not all(has_class(truck.vehicle) for truck in legs.fleet.trucks):
            counts["no class"].add(legs, ~legs.lacks_distance & (legs.listed == UNKNOWN), legs.km)
        modelled_km = np.where(legs.is_measured, 0, legs.km) if legs.measured is not None else legs.km
        if legs.is_measured_on_row is not None:  # a table with no measurements has no fuel records
            lacks_own_fuel = (legs.km > 0) & ~(legs.is_measured & legs.is_measured_on_row)
            trucks = np.flatnonzero(np.bincount(legs.truck, lacks_own_fuel))
            self._with_unmeasured_legs.update(legs.fleet.listed_indices()[trucks].tolist())
        is_laden = legs.load_t > 0
        least_load_t = legs.of_truck(lambda truck: ORDER_LINE_SHARE * truck.capacity_t)
        is_order_line = is_laden & (legs.load_t < least_load_t)
        counts["order lines"].add(legs, is_order_line, modelled_km)
        counts["laden"].total += float(np.sum(legs.weighted(modelled_km), where=is_laden))

    def _figures_on_default(self, name: str) -> list[str]:
        """Return the names of the figures that rest on the default load or the default speed."""
        tariff = self._pricer.tariff
        always = ["tonne_km", "empty_share"] if name == "load" else []
        if name == "speed" and any("driver_eur_per_h" in truck.own_costs for truck in tariff.fleet):
            always = ["driver_eur"]
        some_unmeasured = self._counts[f"unmeasured {name}"].rows
        amounts = tariff.amounts.items()
        return [
            *always,
            *(each.key for factor, each in amounts if some_unmeasured or factor not in FROM_ENERGY),
        ]

    def resting_on_defaults(self) -> dict[str, dict[str, object]]:
        """Return the `rows`, their `distance_km` and the affected `figures` for each default in use."""
        taken = {name: self._counts[name] for name in _DEFAULTS if self._counts[name].rows}
        return {
            name: {"rows": count.rows, "distance_km": count.total, "figures": self._figures_on_default(name)}
            for name, count in taken.items()
        }

    def _default_notes(self, set_by_user: bool) -> Iterator[Note]:
        keys = self._pricer.settings.layout("trips").defaults
        for name, (built_in, repair) in _DEFAULTS.items():
            count = self._counts[name]
            if not count.rows or set_by_user != any(key.casefold().startswith(name) for key in keys):
                continue
            text = (
                f"No {name} is given for {counted(count.rows, 'leg')} of {count.total:,.1f} km, and "
                f"{'the value in [defaults.trips]' if set_by_user else built_in} is used. This default "
                f"affects {listing(self._figures_on_default(name), 40)}, and the costs and intensities that "
                "follow from them."
            )
            if measured := count.rows - self._counts[f"unmeasured {name}"].rows:
                text += (
                    f" It does not affect energy and CO2 in the {counted(measured, 'leg')} with a "
                    "measurement."
                )
            yield Note(text if set_by_user else f"{text} {repair}", f"default_{name}")

    def _record_notes(self) -> Iterator[Note]:
        if records := self._counts["records"].rows:
            text = (
                f"There is no distance in {counted(records, 'row')}. Such a fuel record gives energy, CO2, "
                "CO2e and their costs. It cannot give air pollutants, tonne-km, any figure per km, or the "
                "other costs. Those figures are not known, which does not mean zero, and their sums cover "
                "only the rows that have a distance."
            )
            yield Note(text, "no_distance")
        if rows := self._counts["no class"].rows:
            text = (
                f"With no fleet, the class of vehicle is not known in {counted(rows, 'row')}. Their air "
                "pollutants are therefore not known, and only their fuel and climate costs are. Give a "
                "fleet with --fleet, or describe the vehicles under [defaults.fleet]."
            )
            yield Note(text, "no_class")

    def warnings(self) -> list[Note]:
        notes = list(self._default_notes(set_by_user=False))
        if self._has_toll_km and not self._pricer.tariff.toll:
            text = 'toll_km is not used, since the settings name no toll_scheme, such as "germany-2024".'
            notes.append(Note(text, "no_toll_scheme", "toll_km"))
        if self._counts["records"].rows and self._with_unmeasured_legs:
            notes += self._record_notes()
        if twice := (self._with_records & self._with_unmeasured_legs) - {UNKNOWN}:
            names = listing(sorted(self._pricer.fleet.listed[index].id for index in twice))
            text = (
                f"The fuel of {names} may be counted twice: once in rows with no distance, and once for "
                "the legs, from the model or a fuel card. If those rows are the legs' fills, take them out "
                "of the trips, and give them only with --fuel-card."
            )
            notes.append(Note(text, "fills_beside_legs"))
        lines = self._counts["order lines"]
        if lines.total > self._counts["laden"].total / 2:
            text = (
                f"Most of the laden km, in {counted(lines.rows, 'row')}, carry under {ORDER_LINE_SHARE:.0%} "
                "of the vehicle's capacity, and each row is driven as a whole vehicle. If the rows are "
                "orders or shipments that share a truck, the result is far too high: give them to "
                "`emissions footprint`."
            )
            notes.append(Note(text, "like_order_lines", "load_t"))
        return notes

    def _idling_note(self) -> Note:
        counts = self._counts
        text = (
            f"Idling, {counts['idling'].total:,.2f} h, is paid by the hour on top of the driving, as far as "
            "a leg's start and end leave time for it. The air pollutants of idling are not modelled, and "
            "measured fuel is taken to include idling."
        )
        if counts["idling at a rate"].rows:
            text += (
                f" The fuel of {counts['idling at a rate'].total:,.2f} h is added at the fleet's "
                "idle_l_per_h."
            )
        if counts["idling left out"].rows:
            text += (
                f" The energy of {counts['idling left out'].total:,.2f} h is left out; to count it for a "
                "vehicle on a liquid fuel, give idle_l_per_h in the fleet."
            )
        return Note(text, "idling")

    def notes(self) -> list[Note]:
        notes = [*self._default_notes(set_by_user=True), *self._record_notes()]
        noun = "row" if self._counts["records"].rows else "leg"
        for unit in UNITS:
            count = self._counts[unit]
            what, effects = ("fuel", "fuel, energy and CO2")
            if unit == UNITS[KILOWATT_HOURS]:
                what, effects = ("electricity", "energy and the grid's CO2e")
            if count.rows:
                text = (
                    f"Measured {what} replaces the model for {effects} in {counted(count.rows, noun)}: "
                    f"{round(count.total, 2):,.12g} {unit}."
                )
                notes.append(Note(text, f"measured_{what}"))
        if self._counts["idling"].rows:
            notes.append(self._idling_note())
        if (periods := self._counts["periods"]).rows:
            text = (
                "Some rows are taken as sums of many days, not as single legs: "
                f"{counted(periods.rows, 'row')} of {periods.total:,.1f} km. Each is modelled at one "
                "average speed and load, and grouped under its first date."
            )
            notes.append(Note(text, "period_rows"))
        return [*notes, REFRIGERANTS]
