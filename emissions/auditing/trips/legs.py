"""A block of legs, checked and ready to be priced."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coefficient_tables.files import Table

from ...curves.edition import Indices
from ...curves.equations import Floats
from ...curves.interpolation import Rows
from ...fleet.vehicle import Vehicle
from .timing import Mask, Timing


class Legs(NamedTuple):
    table: Table
    rows: Rows  # whose `vehicle` is a place in the fleet
    timing: Timing
    km: Floats
    load_t: Floats
    default_load: Mask
    litres: Floats  # measured, or NaN
    kwh: Floats  # measured, or NaN
    kg: Floats  # measured, or NaN; litres hold where a leg has both
    vehicles: Sequence[Vehicle]  # the fleet's, and then any of them on a fuel that a leg names
    burner: Indices  # each leg's place in `vehicles`

    @property
    def measured(self) -> Mask:
        return ~(np.isnan(self.litres) & np.isnan(self.kg) & np.isnan(self.kwh))

    @property
    def on_own_fuel(self) -> Rows:
        """The `rows`, with each `vehicle` a place in `vehicles`."""
        return self.rows._replace(vehicle=self.burner)

    def part(self, kept: Mask) -> "Legs":
        if kept.all():
            return self
        return Legs(
            table=dataclasses.replace(self.table, frame=self.table.frame[kept]),
            rows=self.rows.part(kept),
            timing=self.timing.part(kept),
            km=self.km[kept],
            load_t=self.load_t[kept],
            default_load=self.default_load[kept],
            litres=self.litres[kept],
            kwh=self.kwh[kept],
            kg=self.kg[kept],
            vehicles=self.vehicles,
            burner=self.burner[kept],
        )
