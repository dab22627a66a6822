"""The inputs of the equations: each vehicle's properties, and the `Calculation` that supplies them."""

from collections.abc import Callable, Mapping, Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.settings import Settings

from ..curves.evaluating import Corners
from ..curves.flags import Flag, flagged
from ..curves.interpolation import Grid, Rows
from ..fleet.fuel_names import is_gas
from ..fleet.vehicle import (
    Vehicle,
    axles_of,
    is_electric,
    is_gas_truck,
    kind_of,
    modelled_weight_t,
    number_of,
    usual_tank,
)
from .constants import CONSTANTS
from .electricity import body_of, grid_factor
from .fuels import Fuel, fuel_of, pure_fuel

REFRIGERATION_SOURCE: str = CONSTANTS["refrigeration"]["source"]


def _states_use(vehicle: Vehicle) -> bool:
    return bool(vehicle.kwh_per_km or vehicle.fuel_kg_per_100km) or is_gas_truck(vehicle)


def refrigeration_uplift(vehicle: Vehicle) -> float:
    """Return the factor by which cooling the load multiplies a vehicle's energy.

    The factor is 1 if the user states the vehicle's consumption, since that already includes the cooling.
    It is also 1 for any vehicle but a truck, because no figure is published for other vehicles.
    """
    if not vehicle.refrigerated or _states_use(vehicle) or kind_of(vehicle) != "truck":
        return 1.0
    return CONSTANTS["refrigeration"]["articulated" if vehicle.segment.startswith("Articulated") else "rigid"]


def refrigeration_remark(vehicle: Vehicle) -> str:
    """Return the remark that a result makes about a refrigerated vehicle."""
    if _states_use(vehicle):
        return "its stated or measured consumption is taken to include refrigeration"
    if kind_of(vehicle) != "truck":
        return "refrigeration is not counted, since only trucks have a published uplift (give a fuel_factor)"
    return f"refrigeration multiplies its modelled energy by {refrigeration_uplift(vehicle):g}"


class VehicleProperties:
    """The vehicles' figures as arrays, with one entry per vehicle. A figure that a vehicle lacks is NaN."""

    def __init__(self, vehicles: Sequence[Vehicle], settings: Settings) -> None:
        self.numbers = np.array([number_of(vehicle) for vehicle in vehicles], np.intp)
        self.van = np.array([kind_of(vehicle) == "van" for vehicle in vehicles])
        self.axles = np.array([axles_of(vehicle) for vehicle in vehicles], float)

        self.tanks = [vehicle.tank for vehicle in vehicles]
        in_tank = {tank: fuel_of(tank, settings) for tank in set(self.tanks)}
        by_field = np.array([in_tank[tank] for tank in self.tanks], float).T.copy()
        self.fuel: dict[str, Floats] = dict(zip(Fuel._fields, by_field, strict=True))
        curve_fuels = [usual_tank(vehicle.fuel) for vehicle in vehicles]
        pure = {name: pure_fuel(name, settings) for name in set(curve_fuels)}
        self.pure_mj_per_kg = np.array([pure[name].mj_per_kg for name in curve_fuels], float)
        self.gas = np.array([is_gas(tank) for tank in self.tanks])
        self.kg_per_100km = np.array([vehicle.fuel_kg_per_100km or nan for vehicle in vehicles])
        self.fuel_factor = np.array([vehicle.fuel_factor for vehicle in vehicles])
        self.refrigeration = np.array([refrigeration_uplift(vehicle) for vehicle in vehicles])

        self.electric = np.array([is_electric(vehicle) for vehicle in vehicles])
        self.kwh_per_km = np.array([vehicle.kwh_per_km or nan for vehicle in vehicles])
        gross_t = np.array([modelled_weight_t(vehicle) or nan for vehicle in vehicles])
        self.on_battery_model = ~np.isnan(gross_t)
        self.body = body_of(gross_t)
        self.grid_kg_per_kwh = np.where(self.electric, grid_factor(settings), 0.0)


class Factor(NamedTuple):
    """An entry of `FACTORS`: a factor's unit, and the function that calculates the factor."""

    unit: str
    rule: Callable[["Calculation"], Floats]
    from_energy: bool = False  # whether the factor follows from energy, and so scales with measured fuel
    source: str = ""  # the source of any constants that are neither the edition's nor the fuel's


class Calculation:
    """The inputs of the factors' rules for a block of rows: other factors, curves and vehicle figures.

    A rule takes each input from this object, and gives the input's name and unit. `explain` runs the same
    rules on a subclass that returns symbols in place of numbers.
    """

    def __init__(
        self, factors: Mapping[str, Factor], corners: Corners, vehicles: VehicleProperties, rows: Rows
    ) -> None:
        self.factors = factors
        self.edition = corners.edition
        self.vehicles = vehicles
        self.rows = rows._replace(speed_kmh=rows.speed_kmh.round(9))  # 50 km/h given in m/s is still 50
        self.grid = Grid(corners, self.rows)
        if vehicles.on_battery_model.any():
            self.grid.clear_slope_ignored(vehicles.on_battery_model.take(rows.vehicle))
        self.curves_used: list[str] = []
        self._known: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._known:
            self._known[name] = self.factors[name].rule(self)
        return self._known[name]

    def named(self, name: str, values: Floats | float, unit: str = "") -> Floats:
        """Return an input unchanged. Only `explain` uses the name and the unit."""
        return np.asarray(values)

    def curve(self, pollutant: str) -> Floats:
        """Return a pollutant's factor, interpolated between its curves, or NaN if it has no curve."""
        if pollutant not in self.edition.units:
            return np.full(len(self.rows.vehicle), np.nan)
        self.curves_used.append(pollutant)
        return self.named(f"{pollutant} curve", self.grid.factor(pollutant), self.edition.units[pollutant])

    def of_vehicle(self, name: str, by_vehicle: Floats, unit: str = "") -> Floats:
        """Give each row the figure of its vehicle."""
        return self.named(name, by_vehicle.take(self.rows.vehicle), unit)

    def choose(self, vehicles: Mask, chosen: Floats | float, others: Floats) -> Floats:
        """Return `chosen` in the rows of the marked `vehicles`, and `others` in the other rows."""
        if not vehicles.any():
            return others
        return np.where(vehicles.take(self.rows.vehicle), chosen, others)

    def flag(self, where: Mask, flag: Flag) -> None:
        self.grid.flags |= flagged(where, flag)
