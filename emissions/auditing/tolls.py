"""A toll scheme in an audit: the km that pay it, and how much of society's cost it already charges."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.display.words import words
from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.settings import AIR_AND_NOISE, Settings

from ..costs.tariff import Tariff
from ..costs.tolls import EXEMPT, EXTERNAL_PARTS, TollScheme
from ..countries import find_country
from ..fleet.vehicle import has_class
from .legs import Count, Legs

_CHARGED_FOR = {  # each external cost item, and the parts of a toll that charge for it
    **{part: (part,) for part in EXTERNAL_PARTS},
    AIR_AND_NOISE: ("air_pollution", "noise"),
}


@dataclass(frozen=True, eq=False)
class Toll:
    """The amounts that a toll scheme charged."""

    scheme: str
    tolled_km: float
    parts_eur: Mapping[str, float]
    external_parts_eur: float  # the sum of the parts for air pollution, noise and climate
    external_charged_eur: Mapping[str, float]  # how much of each external cost the parts already charge

    @property
    def external_eur(self) -> float:
        return sum(self.external_charged_eur.values(), 0.0)


def _is_elsewhere(country: str, scheme: TollScheme) -> bool:
    return bool(scheme.country) and find_country(country) not in (None, scheme.country)


def _abroad(legs: Legs, scheme: TollScheme, settings: Settings) -> Mask:
    """Return the legs outside the scheme's country. A blank cell means the settings' country."""
    if legs.country is None:
        return np.zeros(len(legs), bool)
    names = [name or settings.country for name in legs.country.categories]
    return np.array([_is_elsewhere(name, scheme) for name in names], bool).take(legs.country.codes)


def _too_early(legs: Legs, scheme: TollScheme) -> Mask:
    """Return the legs that were driven before the scheme's rates for their truck came into force."""
    days = [scheme.first_day_of(truck) if has_class(truck.vehicle) else None for truck in legs.fleet.trucks]
    return np.asarray(legs.date < np.array(days, "datetime64[s]").take(legs.truck))


def tolled_km(legs: Legs, scheme: TollScheme, settings: Settings) -> Floats:
    """Return each leg's tolled km: its `toll_km`, or else a share of its distance in the scheme's country.

    The result is NaN where the scheme has no rates for the leg's date, and for a fuel record.
    """
    km = np.where(_abroad(legs, scheme, settings), 0, settings.toll_share * legs.km)
    if legs.toll_km is not None:
        km = np.where(np.isnan(legs.toll_km), km, legs.toll_km)
    return np.where(((km > 0) & _too_early(legs, scheme)) | legs.lacks_distance, np.nan, km)


class TollSums:
    """The tolled km of an audit. Call `add` for every block, and then ask for the figures and the notes."""

    def __init__(self, tariff: Tariff) -> None:
        assert tariff.toll
        self.tariff = tariff
        self.scheme = tariff.toll
        self.km_by_truck: Counter[int] = Counter()  # by the truck's index in `fleet.listed`
        self.by_share = Count()
        self.abroad = Count()
        self.too_early = Count()
        self.paid_too = Count()  # the toll_eur of legs that the scheme charges as well
        self.has_countries = False

    def add(self, legs: Legs, km: Floats) -> None:
        """Add a block of legs, with each leg's tolled `km`."""
        origins = legs.fleet.listed_indices()
        for truck, truck_km in enumerate(np.bincount(legs.truck, np.nan_to_num(km)).tolist()):
            if truck_km and origins[truck] >= 0:
                self.km_by_truck[origins[truck]] += truck_km
        by_share = legs.km > 0 if legs.toll_km is None else (legs.km > 0) & np.isnan(legs.toll_km)
        abroad = _abroad(legs, self.scheme, self.tariff.settings)
        self.by_share.add(legs, by_share & ~abroad & ~np.isnan(km), legs.km)
        self.abroad.add(legs, by_share & abroad, legs.km)
        self.too_early.add(legs, np.isnan(km) & ~legs.lacks_distance, legs.km)
        self.has_countries |= legs.country is not None
        if legs.toll_eur is not None:
            self.paid_too.add(legs, (legs.toll_eur > 0) & (km > 0), legs.toll_eur)

    def figures(self, costs_eur: Mapping[str, float]) -> Toll:
        """Return the toll, split into its parts.

        A part counts as charging an external cost only if that cost item is priced, and only up to the amount
        of that item.
        """
        parts = dict.fromkeys(self.scheme.parts, 0.0)
        for number, km in sorted(self.km_by_truck.items()):
            for rate in self.scheme.rates_of(self.tariff.fleet[number]):
                if rate.part != EXEMPT:
                    parts[rate.part] += rate.eur_per_km * km
        charged = {}
        for item, its_parts in _CHARGED_FOR.items():
            if item in costs_eur and not parts.keys().isdisjoint(its_parts):
                charged[item] = min(sum(parts.get(part, 0.0) for part in its_parts), costs_eur[item])
        external_parts = sum(parts.get(part, 0.0) for part in EXTERNAL_PARTS)
        return Toll(self.scheme.name, float(self.km_by_truck.total()), parts, external_parts, charged)

    def _share_note(self) -> Note:
        text = (
            f"No toll_km is given for {counted(self.by_share.rows, 'leg')} of {self.by_share.total:,.1f} km, "
            f"and {100 * self.tariff.settings.toll_share:g}% of that distance is taken as tolled."
        )
        if "toll_share" not in self.tariff.settings.given:
            text += " Give toll_km, or set toll_share."
        return Note(text, "toll_share", "toll_share")

    def warnings(self) -> list[Note]:
        """Return the toll's warnings, which are also among its notes."""
        notes = []
        if self.by_share.rows and "toll_share" not in self.tariff.settings.given:
            notes.append(self._share_note())
        home = self.tariff.settings.country
        if self.by_share.rows and not self.has_countries and _is_elsewhere(home, self.scheme):
            text = (
                f"The toll {self.scheme.name} is charged on legs with no country, though the settings' "
                f"country is {home}. Check that toll_share is the share of all km on its roads, or give "
                "each leg its country or its toll_km."
            )
            notes.append(Note(text, "toll_at_home", "country"))
        if self.too_early.rows:
            text = (
                f"The toll {self.scheme.name} is not priced for {counted(self.too_early.rows, 'leg')} of "
                f"{self.too_early.total:,.1f} km, which were driven before its rates came into force. "
                "Give what they paid as toll_eur, or name a scheme that was in force then."
            )
            notes.append(Note(text, "toll_too_early", "date"))
        if self.paid_too.rows:
            text = (
                f"The scheme's toll is added to the toll_eur of {counted(self.paid_too.rows, 'leg')}, "
                f"{self.paid_too.total:,.2f} EUR. If that is the same toll, give those legs a toll_km of 0."
            )
            notes.append(Note(text, "two_tolls", "toll_eur"))
        return notes

    def notes(self, toll: Toll) -> list[Note]:
        notes = self.warnings()
        if self.by_share.rows:
            notes.append(self._share_note())
        if self.abroad.rows:
            text = (
                f"No toll of {self.scheme.name} is counted for {counted(self.abroad.rows, 'leg')} of "
                f"{self.abroad.total:,.1f} km, which have no toll_km and lie outside "
                f"{self.scheme.country}. A leg with no country takes the country of the settings."
            )
            notes.append(Note(text, "toll_abroad", "country"))
        if toll.external_eur:
            items = listing(f"{words(item)} {eur:,.2f}" for item, eur in toll.external_charged_eur.items())
            text = (
                f"The toll already charges {toll.external_eur:,.2f} EUR of society's costs ({items}). "
                "The total counts that amount twice: under tolls, and under those items."
            )
            notes.append(Note(text, "toll_charges_external"))
        return notes
