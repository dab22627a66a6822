"""A toll scheme in an audit: the km that pay it, and how much of society's cost it already charges."""

from collections.abc import Mapping

import numpy as np

from coefficient_tables.display.words import words
from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.settings import AIR_AND_NOISE

from ...costs.tariff import Tariff
from ...costs.tolls import EXEMPT, EXTERNAL_PARTS, TollScheme
from ...countries import find_country
from ...curves.equations import Floats
from ..figures import Toll
from ..trips.legs import Legs
from ..trips.timing import Mask
from .assumptions import Count

_CHARGED_FOR = {  # society's item, and the parts of a toll that charge for it
    **{part: (part,) for part in EXTERNAL_PARTS},
    AIR_AND_NOISE: ("air_pollution", "noise"),
}


def _abroad(legs: Legs, scheme: TollScheme) -> Mask:
    """The legs whose own country is not the scheme's."""
    if not scheme.country or not legs.table.has("country"):
        return np.zeros(len(legs.km), bool)
    cells = legs.table.frame["country"].array
    other = [find_country(name) not in (None, scheme.country) for name in cells.categories]
    return np.array([*other, False]).take(cells.codes)


def tolled_km(legs: Legs, scheme: TollScheme, share: float) -> Floats:
    """A leg's `toll_km`, or else a share of its distance, unless it lies in another country."""
    by_share = np.where(_abroad(legs, scheme), 0, share * legs.km)
    if not legs.table.has("toll_km"):
        return by_share
    given = legs.table.numbers("toll_km")
    return np.where(np.isnan(given), by_share, given)


class TollAccount:
    """`add` every block, then ask for the figures and the notes."""

    def __init__(self, tariff: Tariff, scheme: TollScheme) -> None:
        self.tariff = tariff
        self.scheme = scheme
        self.km_by_truck = np.zeros(len(tariff.fleet))
        self.by_share = Count()
        self.abroad = Count()
        self.paid_too = Count()  # the toll_eur of legs that the scheme charges as well

    def add(self, legs: Legs, km: Floats) -> None:
        """`km` are the tolled ones."""
        self.km_by_truck += np.bincount(legs.rows.vehicle, km, len(self.km_by_truck))
        not_given = np.isnan(legs.table.numbers("toll_km")) & (legs.km > 0)
        abroad = _abroad(legs, self.scheme)
        self.by_share.add(not_given & ~abroad, legs.km)
        self.abroad.add(not_given & abroad, legs.km)
        if legs.table.has("toll_eur"):
            paid = legs.table.numbers("toll_eur", 0)
            self.paid_too.add((paid > 0) & (km > 0), paid)

    def figures(self, costs_eur: Mapping[str, float]) -> Toll:
        """A part counts as society's cost only up to what that item costs, and not if it is not priced."""
        parts = dict.fromkeys(self.scheme.parts, 0.0)
        for number in np.flatnonzero(self.km_by_truck).tolist():
            for rate in self.scheme.rates_of(self.tariff.fleet[number]):
                if rate.part != EXEMPT:
                    parts[rate.part] += rate.eur_per_km * float(self.km_by_truck[number])
        charged = {}
        for item, its_parts in _CHARGED_FOR.items():
            if item in costs_eur and not parts.keys().isdisjoint(its_parts):
                charged[item] = min(sum(parts.get(part, 0.0) for part in its_parts), costs_eur[item])
        external_parts = sum(parts.get(part, 0.0) for part in EXTERNAL_PARTS)
        return Toll(self.scheme.name, float(self.km_by_truck.sum()), parts, external_parts, charged)

    def _share_note(self) -> Note:
        text = (
            f"No toll_km is given for {counted(self.by_share.legs, 'leg')} of {self.by_share.total:,.1f} km, "
            f"and {100 * self.tariff.settings.toll_share:g}% of that is taken as tolled."
        )
        if "toll_share" not in self.tariff.settings.given:
            text += " Give toll_km, or set toll_share."
        return Note(text, "toll_share", "toll_share")

    def warnings(self) -> list[Note]:
        """They are among the notes too."""
        notes = []
        if self.by_share.legs and "toll_share" not in self.tariff.settings.given:
            notes.append(self._share_note())
        if self.paid_too.legs:
            text = (
                f"The scheme's toll is added to the toll_eur of {counted(self.paid_too.legs, 'leg')}, "
                f"{self.paid_too.total:,.2f} EUR. If that is the same toll, give those legs a toll_km of 0."
            )
            notes.append(Note(text, "two_tolls", "toll_eur"))
        return notes

    def notes(self, toll: Toll) -> list[Note]:
        notes = self.warnings()
        if self.by_share.legs:
            notes.append(self._share_note())
        if self.abroad.legs:
            text = (
                f"No toll of {self.scheme.name} is counted for {counted(self.abroad.legs, 'leg')} of "
                f"{self.abroad.total:,.1f} km with no toll_km and a country other than {self.scheme.country}."
            )
            notes.append(Note(text, "toll_abroad", "country"))
        if toll.external_eur:
            items = listing(f"{words(item)} {eur:,.2f}" for item, eur in toll.external_charged_eur.items())
            text = (
                f"The toll already charges {toll.external_eur:,.2f} EUR of society's costs ({items}). "
                "The total holds that twice: under tolls, and under those items."
            )
            notes.append(Note(text, "toll_charges_external"))
        return notes
