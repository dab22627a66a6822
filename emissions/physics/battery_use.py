"""The rule that feeds a battery truck's equations, and what its results must say of them."""

import numpy as np

from coefficient_tables.arrays import Floats

from ..curves.flags import Flag
from .battery import (
    air_force,
    auxiliary_use,
    body_of,
    laden_mass,
    road_force,
    stop_and_go_force,
    traction_use,
)
from .calculation import Calculation


def modelled_use(given: Calculation) -> Floats:
    """kWh/km from the battery. NaN for a vehicle that is not on the physical model."""
    body = given.vehicles.body
    speed = given.named("speed", given.rows.speed_kmh, "km/h")
    mass = laden_mass(
        given.of_vehicle("empty mass", body.empty_kg, "kg"),
        given.of_vehicle("gross weight", body.full_kg, "kg"),
        given.named("load share", given.rows.load_share),
    )
    mass = given.named("mass", mass, "kg")
    area = given.of_vehicle("frontal area", body.frontal_m2, "m²")
    road = given.named("rolling and climbing", road_force(mass, given.named("slope", given.rows.slope)), "N")
    air = given.named("air drag", air_force(area, speed), "N")
    stops = given.named("stop-and-go", stop_and_go_force(mass, speed), "N")
    force = given.named("force at the wheels", road + air + stops, "N")
    traction = given.named("traction", traction_use(force), "kWh/km")
    power = given.of_vehicle("auxiliary power", body.auxiliary_kw, "kW")
    use = traction + given.named("auxiliaries", auxiliary_use(power, speed), "kWh/km")
    given.flag(use < 0, Flag.BATTERY_FLOORED)
    return given.named("modelled use", np.maximum(use, 0), "kWh/km")


def model_remark(gross_t: float) -> str:
    """What is assumed of a vehicle on the physical model."""
    empty_t = body_of(np.array(gross_t)).empty_kg / 1000
    return (
        f"with no kwh_per_km, its use is modelled from {empty_t:.3g} t empty and {gross_t:g} t full, "
        "without the charger's losses"
    )
