"""The table of factors: the unit of each factor, and the rule that feeds its equation.

A new pollutant is one entry in `FACTORS`. Look-ups, tables, audits and `explain` all read that table.
The equations of NMVOC are here too, and those of the particles from tyres, brakes and the road
(EMEP/EEA guidebook, 1.A.3.b.vi-vii, Tier 2). TSP is total suspended particles, in g/km.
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
    """VOC less methane (EMEP/EEA guidebook, 1.A.3.b.i-iv).

    The floor at zero is ours: VOC and CH4 are fitted separately, so the published CH4 can exceed VOC.
    """
    return np.maximum(voc - ch4, 0)


PARTS = ("tyre", "brake", "road")
SIZES = ("pm10", "pm25")
WEAR_SOURCE: str = CONSTANTS["wear"]["source"]


def truck_tsp(part: str, axles: Floats, load_share: Floats) -> Floats:
    """A truck's TSP: a base figure, corrected for load and, for tyres, for the number of axles."""
    constants = CONSTANTS["wear"][part]
    load_correction = constants["empty"] + constants["laden"] * load_share
    if part == "tyre":
        return axles / 2 * load_correction * constants["truck"]
    return load_correction * constants["truck"]


def speed_correction(part: str, speed_kmh: Floats) -> Floats:
    """Wear's correction for speed. It is level at low and at high speeds, and falls in a line between."""
    rule = CONSTANTS["wear"][part]["speed"]
    correction = rule["intercept"] + rule["gradient"] * speed_kmh
    correction = np.where(speed_kmh < rule["from_kmh"], rule["slow"], correction)
    return np.where(speed_kmh > rule["to_kmh"], rule["fast"], correction)


def wear_particles(tsp: Floats, share: Floats, correction: Floats) -> Floats:
    """The Tier 2 equation: the g/km of one size of particle from one part."""
    return tsp * share * correction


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
    """The remark on what the battery model assumes of a vehicle."""
    empty_t = body_of(np.array(gross_t)).empty_kg / 1000
    return (
        f"with no kwh_per_km, its use is modelled from {empty_t:.3g} t empty and {gross_t:g} t full, "
        "without the charger's losses"
    )


def _plain_energy(given: Calculation) -> Floats:
    """Energy in MJ/km before its multipliers: from the curves, the battery model or a stated use."""
    vehicles = given.vehicles
    if "energy" in given.edition.units:
        energy = given.curve("energy")
    else:  # a curve of fuel is one of pure fuel, whatever is in the tank
        mj_per_kg = given.of_vehicle("calorific value of pure fuel", vehicles.pure_mj_per_kg, "MJ/kg")
        energy = energy_from_fuel(given.curve("fuel"), mj_per_kg)
    states_gas = ~np.isnan(vehicles.kg_per_100km)
    if states_gas.any():
        gas = 10 * given.of_vehicle("stated use", vehicles.kg_per_100km, "kg/100 km")  # in g/km
        mj_per_kg = given.of_vehicle("calorific value", vehicles.fuel["mj_per_kg"], "MJ/kg")
        energy = given.choose(states_gas, energy_from_fuel(gas, mj_per_kg), energy)
    if vehicles.on_battery_model.any():
        energy = given.choose(vehicles.on_battery_model, energy_from_electricity(modelled_use(given)), energy)
    states_use = ~np.isnan(vehicles.kwh_per_km)
    if states_use.any():
        use = given.of_vehicle("stated use", vehicles.kwh_per_km, "kWh/km")
        energy = given.choose(states_use, energy_from_electricity(use), energy)
    return energy


def _energy(given: Calculation) -> Floats:
    energy = _plain_energy(given)
    multipliers = {"refrigeration": given.vehicles.refrigeration, "fuel factor": given.vehicles.fuel_factor}
    for name, multiplier in multipliers.items():
        if (multiplier != 1).any():
            energy = energy * given.of_vehicle(name, multiplier)
    return energy


def _fuel(given: Calculation) -> Floats:
    mj_per_kg = given.of_vehicle("calorific value", given.vehicles.fuel["mj_per_kg"], "MJ/kg")
    return given.choose(given.vehicles.electric, 0.0, fuel_from_energy(given["energy"], mj_per_kg))


def _with_fuel(name: str, given: Calculation) -> Floats:
    per_kg = given.of_vehicle(f"{name} per kg", given.vehicles.fuel[name], "kg/kg")
    return emitted_with_fuel(given["fuel"], per_kg)


def _fuel_volume(given: Calculation) -> Floats:
    """Fuel in l/km. It is zero for a gas, which is sold by the kg."""
    kg_per_l = given.of_vehicle("density", given.vehicles.fuel["kg_per_l"], "kg/l")
    return given.choose(given.vehicles.gas, 0.0, fuel_volume(given["fuel"], kg_per_l))


def _co2e_wtt(given: Calculation) -> Floats:
    of_fuel = _with_fuel("co2e_wtt", given)
    if not given.vehicles.electric.any():
        return of_fuel
    return given.choose(given.vehicles.electric, given["grid_co2e"], of_fuel)


def _co2e_wtw(given: Calculation) -> Floats:
    return given["co2e_ttw"] + given["co2e_wtt"]


def _electricity(given: Calculation) -> Floats:
    share = given.of_vehicle("electric share", given.vehicles.electric.astype(float))
    return given.choose(~given.vehicles.electric, 0.0, electricity_from_energy(given["energy"], share))


def _grid_co2e(given: Calculation) -> Floats:
    kg_per_kwh = given.of_vehicle("grid factor", given.vehicles.grid_kg_per_kwh, "kg/kWh")
    return grid_emissions(given["electricity"], kg_per_kwh)


def _exhaust(pollutant: str, given: Calculation) -> Floats:
    return given.choose(given.vehicles.electric, 0.0, given.curve(pollutant))


def _nmvoc(given: Calculation) -> Floats:
    given.flag(given["voc"] < given["ch4"], Flag.NMVOC_FLOORED)
    return non_methane_voc(given["voc"], given["ch4"])


def _wear_of_part(part: str, size: str, given: Calculation) -> Floats:
    """The g/km of one size of particle from one part. NaN for a vehicle that is no truck or van."""
    vehicles = given.vehicles
    axles = given.of_vehicle("axles", vehicles.axles)
    load_share = given.named("load share", given.rows.load_share)
    tsp = truck_tsp(part, axles, load_share)
    tsp = given.choose(np.isnan(vehicles.axles), np.nan, tsp)
    tsp = given.choose(vehicles.van, CONSTANTS["wear"][part]["van"], tsp)  # the same at every load
    correction = speed_correction(part, given.named("speed", given.rows.speed_kmh, "km/h"))
    return wear_particles(
        given.named(f"{part} TSP", tsp, "g/km"),
        given.named("size share", CONSTANTS["wear"][part][size]),
        given.named(f"{part} speed correction", correction),
    )


def _all_wear(size: str, given: Calculation) -> Floats:
    return given[f"tyre_{size}"] + given[f"brake_{size}"] + given[f"road_{size}"]


def from_curves(pollutant: str, unit: str = "g/km") -> Factor:
    """The entry for an exhaust pollutant that has its own curves. A battery vehicle emits none of it."""
    return Factor(unit, partial(_exhaust, pollutant))


def per_kg_of_fuel(field: str, source: str = "") -> Factor:
    """The entry for an emission that is proportional to the fuel's mass, at the rate in `Fuel.field`."""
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
ALSO_REPORTED = ("fuel_volume", *CO2E)  # beside the usual ones, in tables and by the command
FROM_ENERGY = tuple(name for name, factor in FACTORS.items() if factor.from_energy)
PER_KG_OF_FUEL = tuple(name for name in FACTORS if name in Fuel._fields)
WEAR = tuple(_wear_factors())


def factors_of(edition: Edition) -> dict[str, Factor]:
    """`FACTORS`, and whatever else an imported edition has curves for."""
    others = {name: from_curves(name, unit) for name, unit in edition.units.items() if name not in FACTORS}
    return FACTORS | others
