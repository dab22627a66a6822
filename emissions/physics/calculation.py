"""The factors of some rows, each worked out when it is first asked for."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask

from ..curves.cells import Corners
from ..curves.flags import Flag, flagged
from ..curves.interpolation import Grid, Rows
from .properties import VehicleProperties


class Factor(NamedTuple):
    """An entry of the table of factors."""

    unit: str
    rule: Callable[["Calculation"], Floats]
    from_energy: bool = False  # so that it rests on the fuel's constants, and goes with measured fuel
    source: str = ""  # of constants that are neither the edition's nor the fuel's


class Calculation:
    """What a factor's rule draws on: other factors by name, curves, and figures of the vehicles.

    A rule takes each input from here, with a name and a unit. `explain` runs the same rules on a
    subclass that hands out symbols in place of numbers.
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
            self.grid.heed_slope(vehicles.on_battery_model.take(rows.vehicle))
        self.curves_used: list[str] = []
        self._known: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._known:
            self._known[name] = self.factors[name].rule(self)
        return self._known[name]

    def named(self, name: str, values: Floats | float, unit: str = "") -> Floats:
        """An input as it is. The name and the unit are for `explain`."""
        return np.asarray(values)

    def curve(self, pollutant: str) -> Floats:
        """Between the edition's curves. NaN where it has none."""
        if pollutant not in self.edition.units:
            return np.full(len(self.rows.vehicle), np.nan)
        self.curves_used.append(pollutant)
        return self.named(f"{pollutant} curve", self.grid.factor(pollutant), self.edition.units[pollutant])

    def of_vehicle(self, name: str, by_vehicle: Floats, unit: str = "") -> Floats:
        """The figure of each row's vehicle."""
        return self.named(name, by_vehicle.take(self.rows.vehicle), unit)

    def choose(self, vehicles: Mask, theirs: Floats | float, others: Floats) -> Floats:
        """`theirs` in the rows of some vehicles, and `others` in the rest."""
        if not vehicles.any():
            return others
        return np.where(vehicles.take(self.rows.vehicle), theirs, others)

    def flag(self, where: Mask, flag: Flag) -> None:
        self.grid.flags |= flagged(where, flag)
