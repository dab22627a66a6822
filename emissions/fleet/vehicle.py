"""The `Vehicle`, which is one of the guidebook's classes, and the functions that make and describe one."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import inf, nan

from coefficient_tables.errors import InputError, Note

from ..curves.edition import Edition
from ..curves.layouts import TRUCKS, VANS
from .fuel_names import BATTERY, ELECTRIC, engine_for, is_gas, tank_meant

ELECTRICITY = "electricity"
LEAST_ARTICULATED_AXLES = 3
VAN_UP_TO_T = 3.5
AXLES_UP_TO_T = ((20, 2), (28, 3), (34, 4), (50, 5), (inf, 6))  # our assumption; a note reports it


@lru_cache(maxsize=1024)
def weight_band(segment: str) -> tuple[float, float] | None:
    """Return the band of tonnes in a name such as `Rigid 14 - 20 t`, or None if it has no band.

    A band includes its upper end, but not its lower end.
    """
    found = re.search(r"(<=?|>)?\s*(\d+(?:[.,]\d+)?)\s*(?:-\s*(\d+(?:[.,]\d+)?))?\s*t$", segment)
    if not found:
        return None
    first, second = (float(text.replace(",", ".")) if text else inf for text in found.groups()[1:])
    return (VAN_UP_TO_T, first) if found[1] in ("<", "<=") else (first, second)


@lru_cache(maxsize=1024)
def carrier_of(fuel: str) -> str:
    """Return the energy carrier of a guidebook fuel, such as `petrol` for `LPG Bifuel ~ Petrol`."""
    name = fuel.rpartition("~")[2].strip().casefold()
    return ELECTRICITY if "electric" in name else name.partition(" ")[0]


def usual_tank(fuel: str) -> str:
    """Return the fuel that a vehicle with this guidebook fuel runs on, unless the user names another."""
    carrier = carrier_of(fuel)
    return {ELECTRICITY: ELECTRIC, "lng": "LNG", "hvo": "HVO"}.get(carrier, carrier)


@dataclass(frozen=True, eq=False)
class Vehicle:
    """One of the guidebook's classes of vehicle, or a battery or gas truck. Make one with `find_vehicle`.

    Attributes
    ----------
    category, fuel, segment, euro, technology : str
        The guidebook's names. A name that does not apply is blank.
    kwh_per_km : float or None
        A battery vehicle's stated consumption, in kWh/km. If None, the consumption is modelled.
    axles : int or None
        A truck's axles, if they were stated.
    notes : tuple of str
        The defaults that were used in finding the vehicle, and each name that was interpreted.
    tank : str
        The fuel that the vehicle runs on, such as `diesel`, `B7`, `HVO`, `bio-LNG` or `electric`.
    fuel_factor : float
        The multiplier of the vehicle's modelled energy.
    refrigerated : bool
        Whether the vehicle cools its load.
    fuel_kg_per_100km : float or None
        A gas vehicle's stated consumption, in kg/100 km.

    Examples
    --------
    >>> from emissions import find_vehicle
    >>> truck = find_vehicle("18 t", 6)
    >>> truck.segment, truck.euro, truck.edition
    ('Rigid 14 - 20 t', 'Euro VI D/E', '2019')
    """

    category: str
    fuel: str
    segment: str
    euro: str
    technology: str
    _edition: Edition = field(repr=False)
    _number: int = field(repr=False)  # the index in `Edition.vehicles`; its length means "no curves"
    kwh_per_km: float | None = None
    axles: int | None = None
    notes: tuple[str, ...] = ()
    tank: str = ""
    fuel_factor: float = 1.0
    refrigerated: bool = False
    fuel_kg_per_100km: float | None = None
    _modelled_weight_t: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.tank:
            object.__setattr__(self, "tank", usual_tank(self.fuel))

    @property
    def edition(self) -> str:
        """The name of the edition whose curves the vehicle uses."""
        return self._edition.name

    def __str__(self) -> str:
        names = [self.segment, self.fuel, self.euro, self.technology]
        if self.tank.casefold() != usual_tank(self.fuel).casefold():
            names.append(f"on {self.tank}")
        if self.kwh_per_km:
            names.append(f"{self.kwh_per_km:g} kWh/km")
        if self._modelled_weight_t:
            names.append(f"modelled at {self._modelled_weight_t:g} t")
        if self.fuel_kg_per_100km:
            names.append(f"{self.fuel_kg_per_100km:g} kg/100 km")
        if self.refrigerated:
            names.append("refrigerated")
        if self.fuel_factor != 1:
            names.append(f"fuel factor {self.fuel_factor:g}")
        return ", ".join(filter(None, names))


def vehicle_of_edition(edition: Edition, number: int) -> Vehicle:
    category, fuel, segment, euro, technology = edition.vehicles[number]
    return Vehicle(category, fuel, segment, euro, technology, edition, number)


def battery_vehicle(
    edition: Edition, category: str, segment: str, kwh_per_km: float | None = None
) -> Vehicle:
    """Make a battery vehicle, which has no curves. It needs `kwh_per_km`, or else `on_battery_model`."""
    no_curves = len(edition.vehicles)
    return Vehicle(category, BATTERY, segment, "", "", edition, no_curves, kwh_per_km)


def without_curves(vehicle: Vehicle, tank: str) -> Vehicle:
    """Make a gas truck of the same size and Euro class as `vehicle`. A gas truck has no curves."""
    no_curves = len(vehicle._edition.vehicles)
    return replace(vehicle, fuel=engine_for(tank), technology="", tank=tank, _number=no_curves)


def without_class(edition: Edition, tank: str) -> Vehicle:
    """Make a vehicle of which only the fuel is known, as in a fuel record. It has no factors per km."""
    unclassed = battery_vehicle(edition, category="", segment="")
    return unclassed if tank == ELECTRIC else replace(unclassed, fuel=engine_for(tank), tank=tank)


def has_class(vehicle: Vehicle) -> bool:
    return bool(vehicle.category)


def on_fuel(vehicle: Vehicle, name: str) -> Vehicle:
    """Return the vehicle running on the fuel called `name`. A fuel that it cannot burn is an error."""
    tank = tank_meant(name)
    if tank is None and name.strip().casefold() in (vehicle.fuel.casefold(), vehicle.tank.casefold()):
        return vehicle
    if tank is None:
        text = f"{name!r} is not a known fuel; write one such as diesel, B7, HVO, LNG, bio-CNG or electric"
        raise InputError(Note(text, "unknown_fuel", "fuel"))
    if engine_for(tank) != engine_for(vehicle.tank):
        text = f"a vehicle that runs on {vehicle.tank} cannot run on {name!r}; check the fuel and the vehicle"
        raise InputError(Note(text, "other_fuel", "fuel"))
    usual = usual_tank(vehicle.fuel)
    if not is_gas_truck(vehicle) and (tank, usual) in (("CNG", "cng"), ("B100", "biodiesel")):
        tank = usual  # the guidebook's own fuel, with the guidebook's properties
    return vehicle if tank == vehicle.tank else replace(vehicle, tank=tank)


def is_gas_truck(vehicle: Vehicle) -> bool:
    """Tell whether a vehicle burns gas and has no curves, so that its exhaust is not known."""
    return is_gas(vehicle.tank) and vehicle._number == len(vehicle._edition.vehicles)


def on_battery_model(vehicle: Vehicle, stated_t: float | None) -> Vehicle:
    """Return a copy of a battery van or truck whose consumption comes from the battery model.

    The model takes a truck's stated gross weight, or else the heaviest weight of the vehicle's segment.
    """
    gross_t = heaviest_t(vehicle)
    if kind_of(vehicle) == "truck" and stated_t:
        gross_t = stated_t
    elif gross_t == inf:
        gross_t = typical_weight_t(vehicle)
    return replace(vehicle, _modelled_weight_t=gross_t)


def modelled_weight_t(vehicle: Vehicle) -> float | None:
    """Return the gross weight that the battery model uses, or None if the vehicle is not modelled."""
    return vehicle._modelled_weight_t


def edition_of(vehicle: Vehicle) -> Edition:
    return vehicle._edition


def number_of(vehicle: Vehicle) -> int:
    """Return the vehicle's position in its edition's index of curves."""
    return vehicle._number


def is_electric(vehicle: Vehicle) -> bool:
    return carrier_of(vehicle.fuel) == ELECTRICITY


def kind_of(vehicle: Vehicle) -> str:
    """Return `truck`, `van`, or else the vehicle's category in the guidebook."""
    return {TRUCKS: "truck", VANS: "van"}.get(vehicle.category, vehicle.category)


def typical_weight_t(vehicle: Vehicle) -> float:
    """Return the middle of a truck's weight band. For a band with no top, return its start plus 1 t."""
    low, high = weight_band(vehicle.segment) or (nan, nan)
    return (low + high) / 2 if high < inf else low + 1


def heaviest_t(vehicle: Vehicle) -> float:
    """Return the greatest gross weight in a van's or truck's segment, or infinity if it has no limit."""
    if kind_of(vehicle) == "van":
        return VAN_UP_TO_T
    band = weight_band(vehicle.segment)
    return band[1] if band and kind_of(vehicle) == "truck" else inf


def axles_of(vehicle: Vehicle) -> float:
    """Return a truck's axles, as stated or else as usual for its weight. Other vehicles give NaN."""
    if kind_of(vehicle) != "truck":
        return nan
    if vehicle.axles:
        return vehicle.axles
    weight_t = typical_weight_t(vehicle)
    assumed = next((axles for most_t, axles in AXLES_UP_TO_T if weight_t <= most_t), nan)
    if vehicle.segment.startswith("Articulated"):
        return max(assumed, LEAST_ARTICULATED_AXLES)
    return assumed
