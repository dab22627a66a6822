"""What the equations need to know of each vehicle, as arrays."""

from collections.abc import Sequence
from math import nan

import numpy as np

from coefficient_tables.settings import Settings

from ..curves.equations import Floats
from ..fleet.vehicle import Vehicle, axles_of, carrier_of, is_electric, kind_of, number_of
from .fuels import Fuel, fuel_of, pure_fuel


class VehicleProperties:
    """Each array has an entry for each vehicle. A figure that a vehicle lacks is NaN."""

    def __init__(self, vehicles: Sequence[Vehicle], settings: Settings) -> None:
        self.numbers = np.array([number_of(vehicle) for vehicle in vehicles], np.intp)
        self.van = np.array([kind_of(vehicle) == "van" for vehicle in vehicles])
        self.axles = np.array([axles_of(vehicle) for vehicle in vehicles], float)

        self.carriers = [carrier_of(vehicle.fuel) for vehicle in vehicles]
        in_tank = {carrier: fuel_of(carrier, settings) for carrier in set(self.carriers)}
        by_field = np.array([in_tank[carrier] for carrier in self.carriers], float).T.copy()
        self.fuel: dict[str, Floats] = dict(zip(Fuel._fields, by_field, strict=True))
        pure = {carrier: pure_fuel(carrier, settings) for carrier in in_tank}
        self.pure_mj_per_kg = np.array([pure[carrier].mj_per_kg for carrier in self.carriers], float)

        self.electric = np.array([is_electric(vehicle) for vehicle in vehicles])
        self.kwh_per_km = np.array([vehicle.kwh_per_km or nan for vehicle in vehicles])
        grid = settings.grid_kg_co2e_per_kwh
        self.grid_kg_per_kwh = np.where(self.electric, nan if grid is None else grid, 0.0)
