"""A routing problem: stops, a fleet, the roads between them, and a cost table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.cost_table import PERS
from coefficient_tables.errors import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

Floats = NDArray[np.float64]
TOLERANCE = 1e-7  # of comparisons of times and loads
TOLLS = "tolls"


class Stop(NamedTuple):
    id: str
    kind: str  # depot, delivery or pickup
    load_t: float = 0.0
    earliest_h: float = 0.0
    latest_h: float = inf
    name: str = ""
    lat: float = nan
    lon: float = nan


class VehicleType(NamedTuple):
    id: str
    number: int
    capacity_t: float
    max_duration_h: float = inf
    start_h: float = 0.0


class Rates(NamedTuple):
    """The cost table as bare arrays in the fleet's order, by vehicle, speed and item."""

    items: list[str]
    units: list[str]
    external: list[str]
    speeds_kmh: Floats
    drives: NDArray[np.bool_]  # whether a speed is one of a vehicle's levels
    held: NDArray[np.bool_]
    per_km: Floats
    per_tkm: Floats
    per_hour: Floats
    per_route: Floats


def _nothing_unread() -> dict[str, Any]:
    return {"unread_columns": {}, "unread_sheets": [], "unread_files": []}


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What `read_problem` and `read_instance` return. It cannot be changed; the depot is stop 0."""

    stops: tuple[Stop, ...]
    fleet: tuple[VehicleType, ...]
    table: "xr.Dataset"
    km: Floats
    """From row to column; infinite where there is no road."""
    service_h: Floats
    """By vehicle type and stop."""
    limit_kmh: Floats | None = None
    toll_eur: Floats | None = None
    pickup_only_routes: bool = False
    clock_times: bool = False
    notes: tuple[str, ...] = ()
    area: str = ""
    """The setting of that name, by which a plan's speeds are judged."""
    benchmark: bool = False
    """Whether it is a benchmark instance, whose hours and speeds are not those of a road."""
    unread: Mapping[str, Any] = field(default_factory=_nothing_unread)
    """`unread_columns`, `unread_sheets` and `unread_files`, as in a plan's JSON."""
    rates: Rates = field(init=False)

    def __post_init__(self) -> None:
        for array in (self.km, self.service_h, self.limit_kmh, self.toll_eur):
            if array is not None:
                array.flags.writeable = False
        object.__setattr__(self, "rates", _rates(self.table, [vehicle.id for vehicle in self.fleet]))

    @cached_property
    def stop_numbers(self) -> dict[str, int]:
        return {stop.id: number for number, stop in enumerate(self.stops)}

    @cached_property
    def vehicle_numbers(self) -> dict[str, int]:
        return {vehicle.id: number for number, vehicle in enumerate(self.fleet)}

    def __repr__(self) -> str:
        return (
            f"Problem({len(self.stops) - 1} stops, {sum(vehicle.number for vehicle in self.fleet)} vehicles)"
        )


def _rates(table: "xr.Dataset", vehicles: list[str]) -> Rates:
    if lacking := [name for name in vehicles if name not in table.get_index("vehicle")]:
        raise InputError(
            f"the cost table has no rows for the fleet's {listing(map(repr, lacking))}, only for "
            f"{listing(map(repr, table.get_index('vehicle')))}; add them, or make the ids match"
        )
    table = table.sel(vehicle=vehicles).transpose("vehicle", "speed_kmh", "item")
    rates = [table[f"per_{per}"].to_numpy() for per in PERS]
    if "EUR" not in table["unit"]:
        raise InputError("the cost table has no row in EUR, so there is nothing to minimise; add the costs")
    return Rates(
        table["item"].to_numpy().tolist(),
        table["unit"].to_numpy().tolist(),
        table["item"].to_numpy()[table["external"].to_numpy()].tolist(),
        table["speed_kmh"].to_numpy(),
        ~(np.isnan(rates[0]) & np.isnan(rates[1])).all(axis=2),
        table["held"].to_numpy(),
        *map(np.nan_to_num, rates),  # an item with no row at a rate is not charged at that rate
    )


def shift(problem: Problem, vehicle: VehicleType) -> tuple[float, float]:
    """When a vehicle leaves, and by when it must be back."""
    depot = problem.stops[0]
    start = max(depot.earliest_h, vehicle.start_h)
    return start, min(depot.latest_h, start + vehicle.max_duration_h)


def time_text(problem: Problem, hours: float) -> str:
    """A time in the form in which the user wrote times."""
    if not np.isfinite(hours):
        return "-"
    return "{}:{:02}".format(*divmod(round(hours * 60), 60)) if problem.clock_times else f"{hours:.2f} h"
