"""A block of legs, checked and ready to be priced."""

import dataclasses
from typing import NamedTuple

import numpy as np

from coefficient_tables.files import Table

from ...curves.equations import Floats
from ...curves.interpolation import Rows
from .timing import Mask, Timing


class Legs(NamedTuple):
    table: Table
    rows: Rows
    timing: Timing
    km: Floats
    load_t: Floats
    default_load: Mask
    litres: Floats  # measured, or NaN
    kwh: Floats  # measured, or NaN

    @property
    def measured(self) -> Mask:
        return ~(np.isnan(self.litres) & np.isnan(self.kwh))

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
        )
