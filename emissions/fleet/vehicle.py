"""A vehicle as the guidebook classes it."""

import re
from dataclasses import dataclass, field
from math import inf

from ..curves import Edition
from ..curves.layouts import TRUCKS, VANS
from ..physics.fuels import ELECTRICITY

VAN_UP_TO_T = 3.5
AXLES_UP_TO_T = ((20, 2), (28, 3), (34, 4), (50, 5), (inf, 6))  # our assumption, which results show


def weight_band(segment: str) -> tuple[float, float] | None:
    """The gross weights in a name such as `Rigid 14 - 20 t`: above the first, up to the second."""
    found = re.search(r"(<=?|>)?\s*(\d+(?:[.,]\d+)?)\s*(?:-\s*(\d+(?:[.,]\d+)?))?\s*t$", segment)
    if not found:
        return None
    first, second = (float(text.replace(",", ".")) if text else inf for text in found.groups()[1:])
    return (VAN_UP_TO_T, first) if found[1] in ("<", "<=") else (first, second)


def carrier_of(fuel: str) -> str:
    """What a guidebook fuel such as `LPG Bifuel ~ Petrol` runs on."""
    name = fuel.rpartition("~")[2].strip().casefold()
    return ELECTRICITY if "electric" in name else name.partition(" ")[0]


@dataclass(frozen=True, eq=False)
class Vehicle:
    """One row of the guidebook's classes, or a battery truck. `find_vehicle` makes them."""

    category: str
    fuel: str
    segment: str
    euro: str
    technology: str
    kwh_per_km: float | None
    axles: int | None
    notes: tuple[str, ...]
    """The defaults that were used in finding it, and the names that were read as others."""
    _edition: Edition = field(repr=False)
    _number: int = field(repr=False)  # among the edition's vehicles; one past them for a battery truck

    @property
    def edition(self) -> str:
        return self._edition.name

    def __str__(self) -> str:
        use = f"{self.kwh_per_km:g} kWh/km" if self.kwh_per_km else ""
        return ", ".join(filter(None, (self.segment, self.fuel, self.euro, self.technology, use)))


def is_electric(vehicle: Vehicle) -> bool:
    return carrier_of(vehicle.fuel) == ELECTRICITY


def kind_of(vehicle: Vehicle) -> str:
    """`truck`, `van`, or the guidebook's category."""
    return {TRUCKS: "truck", VANS: "van"}.get(vehicle.category, vehicle.category)


def typical_weight_t(vehicle: Vehicle) -> float:
    """The middle of a truck's band of gross weights, or just above the start of an open one."""
    low, high = weight_band(vehicle.segment) or (float("nan"),) * 2
    return (low + high) / 2 if high < inf else low + 1


def heaviest_t(vehicle: Vehicle) -> float:
    """The greatest gross weight in a van's or a truck's segment. Infinite where there is none."""
    if kind_of(vehicle) == "van":
        return VAN_UP_TO_T
    band = weight_band(vehicle.segment)
    return band[1] if band and kind_of(vehicle) == "truck" else inf


def axles_of(vehicle: Vehicle) -> float:
    if kind_of(vehicle) != "truck":
        return float("nan")
    assumed = next(
        (axles for most, axles in AXLES_UP_TO_T if typical_weight_t(vehicle) <= most), float("nan")
    )
    return vehicle.axles or max(assumed, 3 * vehicle.segment.startswith("Articulated"))
