"""The table of factors, which gives each factor's unit and the rule that calculates it.

A new pollutant is one entry in `FACTORS`. Look-ups, cost tables, audits and `explain` all read that table.
This module also holds the equations of NMVOC and of the wear of tyres, brakes and the road (EMEP/EEA
guidebook, 1.A.3.b.vi-vii, Tier 2). TSP means total suspended particles, and is in g/km.
"""

from functools import partial

import numpy as np

from coefficient_tables.arrays import Floats

from ..curves.edition import Edition
from ..curves.flags import Flag
from .calculation import Calculation, Factor
from .constants import CONSTANTS
from .electricity import (
    air_force,
    auxiliary_use,
    body_of,
    electricity_from_energy,
    energy_from_electricity,
    grid_emissions,
    laden_mass,
    road_force,
    stop_and_go_force,
    traction_use,
)
from .fuels import (
    SULPHUR_SOURCE,
    WELL_TO_TANK_SOURCE,
    Fuel,
    emitted_with_fuel,
    energy_from_fuel,
    fuel_from_energy,
    fuel_volume,
)


def non_methane_voc(voc: Floats, ch4: Floats) -> Floats:
    """Return VOC less methane (EMEP/EEA guidebook, 1.A.3.b.i-iv).

    The floor at zero is ours: VOC and CH4 are fitted separately, so the published CH4 can exceed VOC.
    """
    return np.maximum(voc - ch4, 0)


PARTS = ("tyre", "brake", "road")
SIZES = ("pm10", "pm25")
WEAR_SOURCE: str = CONSTANTS["wear"]["source"]


def truck_tsp(part: str, axles: Floats, load_share: Floats) -> Floats:
    """Return a truck's TSP: a base figure, corrected for the load and, for tyres, for the axles."""
    constants = CONSTANTS["wear"][part]
    load_correction = constants["empty"] + constants["laden"] * load_share
    if part == "tyre":
        return axles / 2 * load_correction * constants["truck"]
    return load_correction * constants["truck"]


def speed_correction(part: str, speed_kmh: Floats) -> Floats:
    """Return the speed correction of wear. It is constant at low and high speeds, and linear between."""
    rule = CONSTANTS["wear"][part]["speed"]
    correction = rule["intercept"] + rule["gradient"] * speed_kmh
    correction = np.where(speed_kmh < rule["from_kmh"], rule["slow"], correction)
    return np.where(speed_kmh > rule["to_kmh"], rule["fast"], correction)


def wear_particles(tsp: Floats, share: Floats, correction: Floats) -> Floats:
    """Return the g/km of one size of particle from one part, by the Tier 2 equation."""
    return tsp * share * correction


def modelled_use(inputs: Calculation) -> Floats:
    """Return the kWh/km drawn from the battery, or NaN for a vehicle that is not on the battery model."""
    body = inputs.vehicles.body
    speed = inputs.named("speed", inputs.rows.speed_kmh, "km/h")
    mass = laden_mass(
        inputs.of_vehicle("empty mass", body.empty_kg, "kg"),
        inputs.of_vehicle("gross weight", body.full_kg, "kg"),
        inputs.named("load share", inputs.rows.load_share),
    )
    mass = inputs.named("mass", mass, "kg")
    area = inputs.of_vehicle("frontal area", body.frontal_m2, "m²")
    road = inputs.named(
        "rolling and climbing", road_force(mass, inputs.named("slope", inputs.rows.slope)), "N"
    )
    air = inputs.named("air drag", air_force(area, speed), "N")
    stops = inputs.named("stop-and-go", stop_and_go_force(mass, speed), "N")
    force = inputs.named("force at the wheels", road + air + stops, "N")
    traction = inputs.named("traction", traction_use(force), "kWh/km")
    power = inputs.of_vehicle("auxiliary power", body.auxiliary_kw, "kW")
    use = traction + inputs.named("auxiliaries", auxiliary_use(power, speed), "kWh/km")
    inputs.flag(use < 0, Flag.BATTERY_FLOORED)
    return inputs.named("modelled use", np.maximum(use, 0), "kWh/km")


def model_remark(gross_t: float) -> str:
    """Return the remark on what the battery model assumes about a vehicle."""
    empty_t = body_of(np.array(gross_t)).empty_kg / 1000
    return (
        f"with no kwh_per_km, its consumption is modelled from {empty_t:.3g} t empty and {gross_t:g} t full, "
        "without the charger's losses"
    )


def _base_energy(inputs: Calculation) -> Floats:
    """Return the MJ/km before any multiplier, from the curves, the battery model or a stated consumption."""
    vehicles = inputs.vehicles
    if "energy" in inputs.edition.units:
        energy = inputs.curve("energy")
    else:  # the older editions' curves give the mass of pure fuel, whatever is in the tank
        mj_per_kg = inputs.of_vehicle("calorific value of pure fuel", vehicles.pure_mj_per_kg, "MJ/kg")
        energy = energy_from_fuel(inputs.curve("fuel"), mj_per_kg)
    states_gas = ~np.isnan(vehicles.kg_per_100km)
    if states_gas.any():
        gas = 10 * inputs.of_vehicle("stated use", vehicles.kg_per_100km, "kg/100 km")  # in g/km
        mj_per_kg = inputs.of_vehicle("calorific value", vehicles.fuel["mj_per_kg"], "MJ/kg")
        energy = inputs.choose(states_gas, energy_from_fuel(gas, mj_per_kg), energy)
    if vehicles.on_battery_model.any():
        energy = inputs.choose(
            vehicles.on_battery_model, energy_from_electricity(modelled_use(inputs)), energy
        )
    states_use = ~np.isnan(vehicles.kwh_per_km)
    if states_use.any():
        use = inputs.of_vehicle("stated use", vehicles.kwh_per_km, "kWh/km")
        energy = inputs.choose(states_use, energy_from_electricity(use), energy)
    return energy


def _energy(inputs: Calculation) -> Floats:
    energy = _base_energy(inputs)
    multipliers = {"refrigeration": inputs.vehicles.refrigeration, "fuel factor": inputs.vehicles.fuel_factor}
    for name, multiplier in multipliers.items():
        if (multiplier != 1).any():
            energy = energy * inputs.of_vehicle(name, multiplier)
    return energy


def _fuel(inputs: Calculation) -> Floats:
    mj_per_kg = inputs.of_vehicle("calorific value", inputs.vehicles.fuel["mj_per_kg"], "MJ/kg")
    return inputs.choose(inputs.vehicles.electric, 0.0, fuel_from_energy(inputs["energy"], mj_per_kg))


def _with_fuel(name: str, inputs: Calculation) -> Floats:
    per_kg = inputs.of_vehicle(f"{name} per kg", inputs.vehicles.fuel[name], "kg/kg")
    return emitted_with_fuel(inputs["fuel"], per_kg)


def _fuel_volume(inputs: Calculation) -> Floats:
    """Return the fuel in l/km. The volume is zero for a gas, which is sold by the kg."""
    kg_per_l = inputs.of_vehicle("density", inputs.vehicles.fuel["kg_per_l"], "kg/l")
    return inputs.choose(inputs.vehicles.gas, 0.0, fuel_volume(inputs["fuel"], kg_per_l))


def _co2e_wtt(inputs: Calculation) -> Floats:
    of_fuel = _with_fuel("co2e_wtt", inputs)
    if not inputs.vehicles.electric.any():
        return of_fuel
    return inputs.choose(inputs.vehicles.electric, inputs["grid_co2e"], of_fuel)


def _co2e_wtw(inputs: Calculation) -> Floats:
    return inputs["co2e_ttw"] + inputs["co2e_wtt"]


def _electricity(inputs: Calculation) -> Floats:
    share = inputs.of_vehicle("electric share", inputs.vehicles.electric.astype(float))
    return inputs.choose(~inputs.vehicles.electric, 0.0, electricity_from_energy(inputs["energy"], share))


def _grid_co2e(inputs: Calculation) -> Floats:
    kg_per_kwh = inputs.of_vehicle("grid factor", inputs.vehicles.grid_kg_per_kwh, "kg/kWh")
    return grid_emissions(inputs["electricity"], kg_per_kwh)


def _exhaust(pollutant: str, inputs: Calculation) -> Floats:
    return inputs.choose(inputs.vehicles.electric, 0.0, inputs.curve(pollutant))


def _nmvoc(inputs: Calculation) -> Floats:
    inputs.flag(inputs["voc"] < inputs["ch4"], Flag.NMVOC_FLOORED)
    return non_methane_voc(inputs["voc"], inputs["ch4"])


def _wear_of_part(part: str, size: str, inputs: Calculation) -> Floats:
    """Return the g/km of one size of particle from one part. Only trucks and vans have a figure."""
    vehicles = inputs.vehicles
    axles = inputs.of_vehicle("axles", vehicles.axles)
    load_share = inputs.named("load share", inputs.rows.load_share)
    tsp = truck_tsp(part, axles, load_share)
    tsp = inputs.choose(np.isnan(vehicles.axles), np.nan, tsp)
    tsp = inputs.choose(vehicles.van, CONSTANTS["wear"][part]["van"], tsp)  # the same at every load
    correction = speed_correction(part, inputs.named("speed", inputs.rows.speed_kmh, "km/h"))
    return wear_particles(
        inputs.named(f"{part} TSP", tsp, "g/km"),
        inputs.named("size share", CONSTANTS["wear"][part][size]),
        inputs.named(f"{part} speed correction", correction),
    )


def _all_wear(size: str, inputs: Calculation) -> Floats:
    return inputs[f"tyre_{size}"] + inputs[f"brake_{size}"] + inputs[f"road_{size}"]


def from_curves(pollutant: str, unit: str = "g/km") -> Factor:
    """Make the entry for an exhaust pollutant that has its own curves. Battery vehicles emit none of it."""
    return Factor(unit, partial(_exhaust, pollutant))


def per_kg_of_fuel(field: str, source: str = "") -> Factor:
    """Make the entry for an emission that is proportional to the fuel's mass, at the rate in `Fuel.field`."""
    return Factor("g/km", partial(_with_fuel, field), from_energy=True, source=source)


def _wear_factors() -> dict[str, Factor]:
    factors = {}
    for size in SIZES:
        for part in PARTS:
            factors[f"{part}_{size}"] = Factor("g/km", partial(_wear_of_part, part, size), source=WEAR_SOURCE)
        factors[f"wear_{size}"] = Factor("g/km", partial(_all_wear, size), source=WEAR_SOURCE)
    return factors


FACTORS = {
    "energy": Factor("MJ/km", _energy, from_energy=True),
    "fuel": Factor("g/km", _fuel, from_energy=True),
    "fuel_volume": Factor("l/km", _fuel_volume, from_energy=True),
    "co2": per_kg_of_fuel("co2"),
    "co2_biogenic": per_kg_of_fuel("co2_biogenic"),
    "wtt_co2e": per_kg_of_fuel("wtt_co2e", WELL_TO_TANK_SOURCE),
    "co2e_ttw": per_kg_of_fuel("co2e_ttw"),
    "co2e_wtt": Factor("g/km", _co2e_wtt, from_energy=True),
    "co2e_wtw": Factor("g/km", _co2e_wtw, from_energy=True),
    "so2": per_kg_of_fuel("so2", SULPHUR_SOURCE),
    "electricity": Factor("kWh/km", _electricity, from_energy=True),
    "grid_co2e": Factor("g/km", _grid_co2e, from_energy=True),
    "co": from_curves("co"),
    "nox": from_curves("nox"),
    "voc": from_curves("voc"),
    "nmvoc": Factor("g/km", _nmvoc),
    "pm": from_curves("pm"),
    "ch4": from_curves("ch4"),
    "n2o": from_curves("n2o"),
    "nh3": from_curves("nh3"),
    **_wear_factors(),
}
USUAL = ("energy", "fuel", "co2", "nox", "voc", "nmvoc", "pm")
CO2E = ("co2e_ttw", "co2e_wtt", "co2e_wtw")
ALSO_REPORTED = ("fuel_volume", *CO2E)  # `lookup` and `explain` add these to the usual factors
FROM_ENERGY = tuple(name for name, factor in FACTORS.items() if factor.from_energy)
PER_KG_OF_FUEL = tuple(name for name in FACTORS if name in Fuel._fields)
WEAR = tuple(_wear_factors())


def factors_of(edition: Edition) -> dict[str, Factor]:
    """Return `FACTORS`, with an entry for each further pollutant that an imported edition has curves for."""
    others = {name: from_curves(name, unit) for name, unit in edition.units.items() if name not in FACTORS}
    return FACTORS | others
