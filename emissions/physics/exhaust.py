"""Exhaust that follows from other exhaust."""

import numpy as np

from coefficient_tables.arrays import Floats


def non_methane_voc(voc: Floats, ch4: Floats) -> Floats:
    """VOC less methane (EMEP/EEA guidebook, 1.A.3.b.i-iv).

    The floor is ours: the two are fitted apart, and the published CH4 can exceed the published VOC.
    """
    return np.maximum(voc - ch4, 0)
