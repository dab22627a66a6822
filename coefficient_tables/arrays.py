"""The names of the kinds of array that all three packages pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Moments = NDArray[np.datetime64]
