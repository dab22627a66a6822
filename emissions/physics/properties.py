"""What the equations need to know of each vehicle, as arrays."""

from collections.abc import Sequence
from math import nan

import numpy as np

from coefficient_tables.arrays import Floats
from coefficient_tables.settings import Settings

from ..fleet.tanks import is_gas
from ..fleet.vehicle import Vehicle, axles_of, is_electric, kind_of, modelled_weight_t, number_of, usual_tank
from .battery import body_of
from .fuels import Fuel, fuel_of, pure_fuel
from .grid import grid_factor
from .refrigeration import refrigeration_uplift


class VehicleProperties:
    """Each array has an entry for each vehicle. A figure that a vehicle lacks is NaN."""

    def __init__(self, vehicles: Sequence[Vehicle], settings: Settings) -> None:
        self.numbers = np.array([number_of(vehicle) for vehicle in vehicles], np.intp)
        self.van = np.array([kind_of(vehicle) == "van" for vehicle in vehicles])
        self.axles = np.array([axles_of(vehicle) for vehicle in vehicles], float)

        self.tanks = [vehicle.tank for vehicle in vehicles]
        in_tank = {tank: fuel_of(tank, settings) for tank in set(self.tanks)}
        by_field = np.array([in_tank[tank] for tank in self.tanks], float).T.copy()
        self.fuel: dict[str, Floats] = dict(zip(Fuel._fields, by_field, strict=True))
        of_curves = [usual_tank(vehicle.fuel) for vehicle in vehicles]
        pure = {name: pure_fuel(name, settings) for name in set(of_curves)}
        self.pure_mj_per_kg = np.array([pure[name].mj_per_kg for name in of_curves], float)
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
