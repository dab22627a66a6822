"""How much of an audit rests on a default or on a measurement, and the notes that say so."""

from dataclasses import dataclass

import numpy as np

from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.files.plausibility import warn_of_metres

from ...costs.tariff import Tariff
from ...curves.equations import Floats
from ...physics.pollutants import FROM_ENERGY
from ..trips.legs import Legs
from ..trips.reading import DEFAULT_LOAD_SHARE
from ..trips.timing import DEFAULT_SPEED_KMH, Mask


@dataclass
class Count:
    """Some legs, and the sum of one of their quantities."""

    legs: int = 0
    total: float = 0.0

    def add(self, chosen: Mask, values: Floats) -> None:
        if chosen.any():
            self.legs += int(np.count_nonzero(chosen))
            self.total += float(values[chosen].sum())


class Default:
    """The legs that took a default for their load or for their speed."""

    def __init__(self, name: str, built_in: str, always: tuple[str, ...], repair: str) -> None:
        self.name = name
        self.built_in = built_in  # the default that holds when the settings give none
        self.always = always  # the figures that rest on it, whatever was measured
        self.repair = repair
        self.km = Count()
        self.unmeasured = 0

    def add(self, legs: Legs, defaulted: Mask, measured: Mask) -> None:
        self.km.add(defaulted, legs.km)
        self.unmeasured += int(np.count_nonzero(defaulted & ~measured))

    def figures(self, tariff: Tariff) -> list[str]:
        """The names of the results that rest on the default."""
        if not self.km.legs:
            return []
        amounts = tariff.amounts.items()
        keys = [amount.key for name, amount in amounts if self.unmeasured or name not in FROM_ENERGY]
        return [*self.always, *keys]

    def note(self, tariff: Tariff, set_by_user: bool) -> Note:
        taken = "that of [defaults.trips]" if set_by_user else self.built_in
        text = (
            f"No {self.name} is given for {counted(self.km.legs, 'leg')} of {self.km.total:,.1f} km, and "
            f"{taken} is taken. On that default rest {listing(self.figures(tariff), 40)}, "
            "and the costs and intensities that follow from them."
        )
        measured = self.km.legs - self.unmeasured
        if measured:
            text += f" Energy and CO2 do not rest on it in the {counted(measured, 'leg')} with a measurement."
        if not set_by_user:
            text += f" {self.repair}"
        return Note(text, f"default_{self.name}")


class Assumptions:
    """`add` every block, then ask for the notes."""

    def __init__(self, tariff: Tariff) -> None:
        self.tariff = tariff
        self.load = Default(
            "load",
            f"{DEFAULT_LOAD_SHARE:.0%} of the capacity",
            ("tonne_km", "empty_share"),
            "Give load_t or load_share, or set either under [defaults.trips].",
        )
        self.speed = Default(
            "speed",
            f"{DEFAULT_SPEED_KMH:g} km/h",
            (),
            "Give speed_kmh or duration_h, or set speed_kmh under [defaults.trips].",
        )
        if any("driver_eur_per_h" in truck.own_costs for truck in tariff.fleet):
            self.speed.always = ("driver_eur",)
        self.litres = Count()
        self.kg = Count()
        self.kwh = Count()
        self.idle_h = Count()
        self.idle_h_at_rate = Count()
        self.idle_h_left_out = Count()
        self.periods = Count()
        self._metres_doubted = False
        self._toll_km_unused = False

    def add(self, legs: Legs, idle_l_per_h: Floats) -> None:
        """`idle_l_per_h` has an entry for each truck."""
        measured = legs.measured
        self.load.add(legs, legs.default_load, measured)
        self.speed.add(legs, legs.timing.default_speed, measured)
        self.litres.add(~np.isnan(legs.litres), legs.litres)
        self.kg.add(np.isnan(legs.litres) & ~np.isnan(legs.kg), legs.kg)
        self.kwh.add(~np.isnan(legs.kwh), legs.kwh)
        if legs.table.has("idle_h"):
            idle_h = legs.table.numbers("idle_h")
            self.idle_h.add(idle_h > 0, idle_h)
            modelled = (idle_h > 0) & ~measured
            no_rate = np.isnan(idle_l_per_h).take(legs.rows.vehicle)
            self.idle_h_at_rate.add(modelled & ~no_rate, idle_h)
            self.idle_h_left_out.add(modelled & no_rate, idle_h)
        self._toll_km_unused |= legs.table.has("toll_km") and not self.tariff.toll
        self.periods.add(legs.timing.period, legs.km)
        if not self._metres_doubted:
            # A duration or a measurement that fits a long distance shows that it is in km.
            km = legs.km
            if legs.timing.period.any():
                borne_out = legs.timing.period & (measured | ~np.isnan(legs.table.numbers("duration_h")))
                km = np.where(borne_out, 0, km)
            self._metres_doubted = warn_of_metres(legs.table.faults.place, km)

    def resting_on_defaults(self) -> dict[str, dict[str, object]]:
        """For each default that was taken: the `rows`, their `distance_km`, and the `figures` on it."""
        return {
            default.name: {
                "rows": default.km.legs,
                "distance_km": default.km.total,
                "figures": default.figures(self.tariff),
            }
            for default in (self.load, self.speed)
            if default.km.legs
        }

    def _set_by_user(self, default: Default) -> bool:
        keys = self.tariff.settings.layout("trips").defaults
        return any(key.casefold().startswith(default.name) for key in keys)

    def warnings(self) -> list[Note]:
        """Of the defaults that the user did not choose. They are among the notes too."""
        defaults = [default for default in (self.load, self.speed) if not self._set_by_user(default)]
        notes = [default.note(self.tariff, set_by_user=False) for default in defaults if default.km.legs]
        return [*notes, *self._toll_notes()]

    def _toll_notes(self) -> list[Note]:
        if not self._toll_km_unused:
            return []
        text = 'toll_km is not used, since the settings name no scheme, such as toll_scheme = "germany-2024".'
        return [Note(text, "no_toll_scheme", "toll_km")]

    def _idling_note(self) -> Note:
        text = (
            f"Idling, {self.idle_h.total:,.2f} h, is paid by the hour on top of the driving, as far as "
            "a leg's start and end leave time for it. Its air pollutants are not modelled, and measured "
            "fuel is taken to include it."
        )
        if self.idle_h_at_rate.legs:
            text += f" The fuel of {self.idle_h_at_rate.total:,.2f} h is added at the fleet's idle_l_per_h."
        if self.idle_h_left_out.legs:
            text += (
                f" The energy of {self.idle_h_left_out.total:,.2f} h is left out; for a vehicle on a "
                "liquid fuel, idle_l_per_h in the fleet adds it."
            )
        return Note(text, "idling")

    def notes(self) -> list[Note]:
        defaults = [default for default in (self.load, self.speed) if default.km.legs]
        notes = [default.note(self.tariff, self._set_by_user(default)) for default in defaults]
        for fuel, unit in ((self.litres, "l"), (self.kg, "kg")):
            if fuel.legs:
                text = (
                    f"Measured fuel replaces the model for fuel, energy and CO2 in "
                    f"{counted(fuel.legs, 'leg')}: {round(fuel.total, 2):,.12g} {unit}."
                )
                notes.append(Note(text, "measured_fuel"))
        if self.kwh.legs:
            text = (
                f"Measured electricity replaces the model for energy and the grid's CO2e in "
                f"{counted(self.kwh.legs, 'leg')}: {round(self.kwh.total, 2):,.12g} kWh."
            )
            notes.append(Note(text, "measured_electricity"))
        if self.idle_h.legs:
            notes.append(self._idling_note())
        if self.periods.legs:
            text = (
                f"Taken as sums of many days, not as single legs: {counted(self.periods.legs, 'row')} of "
                f"{self.periods.total:,.1f} km. Each is modelled at one average speed and load, and "
                "grouped under its first date."
            )
            notes.append(Note(text, "period_rows"))
        return [*notes, *self._toll_notes()]
