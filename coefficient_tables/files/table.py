"""A table that has been read: its typed rows, and the faults found in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .cells.typed import Mask
from .faults import Faults


@dataclass(frozen=True)
class Table:
    """Rows indexed by their number in the source. Known columns are typed; others are kept."""

    frame: pd.DataFrame
    faults: Faults
    clock: bool  # whether any time was written as 8:30
    kept: frozenset[str] = frozenset()  # the columns that are kept as they came
    default_rows: Mapping[str, pd.Index] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        """Whether the column was read from the file, or filled by a default."""
        return name in self.frame and name not in self.kept

    def defaulted(self, name: str) -> Mask:
        """The rows in which the column holds the settings' default."""
        if name not in self.default_rows:
            return np.zeros(len(self.frame), bool)
        return self.frame.index.isin(self.default_rows[name])

    def numbers(self, name: str, default: float = np.nan) -> NDArray[np.float64]:
        """A column's numbers, with `default` where a cell or the whole column is absent."""
        if not self.has(name):
            return np.full(len(self.frame), default, float)
        values = self.frame[name].to_numpy(float)
        return values if np.isnan(default) else np.where(np.isnan(values), default, values)

    def texts(self, name: str) -> list[str]:
        return self.frame[name].tolist() if self.has(name) else [""] * len(self.frame)

    def sound(self) -> Mask:
        """The rows in which no fault has been found so far."""
        faulty = self.faults.rows()
        return ~np.isin(self.frame.index, faulty) if len(faulty) else np.ones(len(self.frame), bool)
