"""What a fuel card gives to the legs that have no measurement of their own."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .legs import Legs


class CardShares(NamedTuple):
    amounts: pd.DataFrame  # `l`, `kg` and `kWh`, indexed by the leg's row

    def given_to(self, legs: Legs) -> Legs:
        shares = self.amounts.reindex(legs.table.frame.index)
        return legs._replace(
            litres=np.fmax(legs.litres, shares["l"].to_numpy()),
            kg=np.fmax(legs.kg, shares["kg"].to_numpy()),
            kwh=np.fmax(legs.kwh, shares["kWh"].to_numpy()),
        )
