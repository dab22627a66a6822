"""Short ways to ask the model."""

import numpy as np

from coefficient_tables.settings import read_settings
from emissions.curves.interpolation import Rows
from emissions.physics.model import Model, by_load_model


def model_of(vehicles, pollutants, **settings):
    return Model(vehicles, pollutants, read_settings(settings))


def rows_of(vehicle=0, speed=60.0, load=0.0, slope=0.0):
    vehicle, *conditions = np.broadcast_arrays(np.atleast_1d(vehicle), speed, load, slope)
    return Rows(vehicle, *(values.astype(float) for values in conditions))


def per_km(vehicle, pollutants, speed=60.0, load=0.0, slope=0.0, **settings):
    """The factors of one row, in the order of the space-separated `pollutants`."""
    model = model_of([vehicle], pollutants.split(), **settings)
    values, _ = by_load_model(model, rows_of(0, speed, load, slope))
    return [values[name].item() for name in pollutants.split()]
