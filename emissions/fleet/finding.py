"""From the names that people use to the guidebook's row."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from coefficient_tables.files.writing import PathLike

from ..curves import KEY, Edition, load_edition
from ..curves.layouts import TRUCKS, VANS
from .fuel_names import BATTERY, fuel_meant, tank_meant
from .naming.euro_classes import EURO_IN_TEXT, narrow_euro, same_euro, settle_euro
from .naming.fuel_words import fuels_for, narrow_fuel, note_reading
from .naming.search import NotFound, Search, squeezed
from .naming.segments import narrow_segment, stated_tonnes
from .tanks import is_gas
from .vehicle import Vehicle, battery_vehicle, on_battery_model, on_fuel, vehicle_of_edition, without_curves

if TYPE_CHECKING:
    from pint import Quantity

MOST_KWH_PER_KM = 10
MOST_AXLES = 20
MOST_KG_PER_100KM = 150
FUEL_FACTORS = (0.1, 10)  # the least and the most
_YES = ("yes", "y", "true", "1", "1.0", "x", "ja", "oui", "si", "sí", "tak")
_NO = ("", "no", "n", "false", "0", "0.0", "none", "nein", "nee", "non", "nie")
USUAL_FUELS = ("Diesel", "Petrol")
USUAL_TECHNOLOGIES = ("DPF+SCR", "SCR", "DPF", "PFI")
_SAME_CATEGORY = {
    **dict.fromkeys(("truck", "trucks", "hdv", "hgv"), TRUCKS),
    **dict.fromkeys(("van", "vans", "lcv", "ldv"), VANS),
    **dict.fromkeys(("car", "cars"), "Passenger Cars"),
    **dict.fromkeys(("motorcycle", "moped", "twowheeler"), "L-Category"),
    "bus": "Buses",
}


def _checked_kwh_per_km(value: Any) -> float | None:
    if value is None:
        return None
    if hasattr(value, "m_as"):
        from ..units import magnitude

        value = float(magnitude(value, "kWh/km", "kwh_per_km"))
    if isinstance(value, str) or not 0 < value <= MOST_KWH_PER_KM:
        cause = f"kwh_per_km is {value!r}; give a number above 0 and up to {MOST_KWH_PER_KM}"
        raise NotFound("kwh_per_km", cause, "out_of_range")
    return float(value)


def _checked_axles(value: Any) -> int | None:
    if value is None:
        return None
    if isinstance(value, str) or not 0 < value <= MOST_AXLES or value % 1:
        cause = f"axles is {value!r}; give a whole number above 0 and up to {MOST_AXLES}"
        raise NotFound("axles", cause, "out_of_range")
    return int(value)


def _checked_fuel_factor(value: Any) -> float:
    if value is None:
        return 1.0
    least, most = FUEL_FACTORS
    if isinstance(value, str) or not least <= value <= most:
        cause = f"fuel_factor is {value!r}; give a number from {least} to {most}, such as 1.1 for 10% more"
        raise NotFound("fuel_factor", cause, "out_of_range")
    return float(value)


def _checked_refrigerated(value: Any) -> bool:
    word = str(value).strip().casefold()
    if word not in (*_YES, *_NO):
        raise NotFound("refrigerated", f"refrigerated is {value!r}; write yes or no", "wrong_type")
    return word in _YES


def _checked_kg_per_100km(value: Any, vehicle: Vehicle) -> float | None:
    if value is None:
        return None
    if hasattr(value, "m_as"):
        from ..units import magnitude

        value = 100 * float(magnitude(value, "kg/km", "fuel_kg_per_100km"))
    if isinstance(value, str) or not 1 <= value <= MOST_KG_PER_100KM:
        cause = f"fuel_kg_per_100km is {value!r}; give a number from 1 to {MOST_KG_PER_100KM}"
        raise NotFound("fuel_kg_per_100km", cause, "out_of_range")
    if not is_gas(vehicle.tank):
        cause = "fuel_kg_per_100km is for a gas vehicle; leave it out, or give a fuel_factor"
        raise NotFound("fuel_kg_per_100km", cause)
    return float(value)


def _with_engine(
    search: Search, fuel: str, euro: str | int | None, technology: str | None, axles: int | None
) -> Vehicle:
    """The row of a vehicle whose segment is settled. A gas truck borrows the names of a diesel one."""
    tank = tank_meant(fuel) or ""
    gas_truck = is_gas(tank) and search.names("category")[0] in (TRUCKS, VANS) and not fuels_for(search, fuel)
    if gas_truck:
        note_reading(search, fuel)
    elif fuel:
        narrow_fuel(search, fuel)
    search.settle("fuel", USUAL_FUELS)
    if isinstance(euro, float) and euro.is_integer():  # as in a pandas column that has gaps
        euro = int(euro)
    if euro is not None and euro != "":
        narrow_euro(search, str(euro))
    if technology and not gas_truck:
        search.narrow("technology", technology)
    settle_euro(search)
    search.settle("technology", ("", *USUAL_TECHNOLOGIES))
    [number] = search.rows
    if gas_truck:
        notes = [note for note in search.notes if note.code != "default_class"]  # no curve rests on them
        return without_curves(vehicle_of_edition(search.edition, number, axles, notes), tank)
    vehicle = vehicle_of_edition(search.edition, number, axles, search.notes)
    is_editions_name = squeezed(fuel) == squeezed(vehicle.fuel)
    return on_fuel(vehicle, fuel) if tank and not is_editions_name else vehicle


def _battery_vehicle(search: Search, fuel: str, kwh_per_km: float | None, axles: int | None) -> Vehicle:
    note_reading(search, fuel)
    category = search.names("category")[0]
    segment = search.names("segment")[0]
    return battery_vehicle(search.edition, category, segment, kwh_per_km, axles, search.notes)


def _of_segment(
    search: Search,
    fuel: str,
    euro: str | int | None,
    technology: str | None,
    kwh_per_km: float | None,
    axles: int | None,
    stated_t: float | None,
) -> Vehicle:
    battery = fuel_meant(fuel) == BATTERY
    if battery and kwh_per_km:
        return _battery_vehicle(search, fuel, kwh_per_km, axles)
    if battery and search.names("category")[0] in (TRUCKS, VANS) and BATTERY not in search.names("fuel"):
        return on_battery_model(_battery_vehicle(search, fuel, None, axles), stated_t)
    if kwh_per_km:
        cause = "kwh_per_km is for a battery vehicle; leave it out, or write the fuel as electric"
        raise NotFound("kwh_per_km", cause)
    if battery and BATTERY not in search.names("fuel"):
        cause = f"edition {search.edition.name} has no curve for such a battery vehicle; give its kwh_per_km"
        raise NotFound("kwh_per_km", cause)
    return _with_engine(search, fuel, euro, technology, axles)


def find_vehicle(
    segment: "str | float | Quantity",
    euro: str | int | None = None,
    *,
    fuel: str | None = None,
    technology: str | None = None,
    category: str | None = None,
    edition: PathLike | int | Edition = "2019",
    kwh_per_km: "float | Quantity | None" = None,
    axles: int | None = None,
    fuel_factor: float | None = None,
    refrigerated: bool = False,
    fuel_kg_per_100km: "float | Quantity | None" = None,
) -> Vehicle:
    """Find the guidebook's row from a segment's name or a gross weight, and a Euro class.

    Case, spacing and the kind of numeral do not matter, and names may be written as vehicle
    registers write them.

    Parameters
    ----------
    segment : str, number or quantity
        A segment such as `"Rigid 14 - 20 t"`, or a gross weight such as `"18,000 kg"`. A plain
        number is in tonnes.
    euro : str or int, optional
        Such as `6`, `"Euro VI-E"` or `"EEV"`. A class without a stage means its latest stage.
    fuel : str, optional
        Diesel by default, or else petrol. Also a blend such as `"B7"`, `"HVO"`, `"CNG"`, `"LNG"`,
        `"bio-CNG"` or `"bio-LNG"`. `"electric"` makes a battery vehicle.
    technology : str, optional
        By default the first that exists of DPF+SCR, SCR, DPF and PFI.
    category : str, optional
        truck, van, car, bus or motorcycle.
    edition : str, int or path
        2019, 2009, 2007, or an imported file.
    kwh_per_km : float or quantity, optional
        What a battery vehicle uses, in kWh/km, above 0 and up to 10. Without it, a battery truck's or
        van's use is modelled from its gross weight, speed, load and slope.
    axles : int, optional
        A truck's axles, from 1 to 20, which matter only to tyre wear.
    fuel_factor : float, optional
        Multiplies the modelled energy, and all that follows from it. From 0.1 to 10; by default 1.
    refrigerated : bool
        Adds DESNZ's uplift to a truck's modelled energy.
    fuel_kg_per_100km : float or quantity, optional
        What a gas vehicle uses, in kg/100 km, from 1 to 150. A gas truck has no other energy.

    Returns
    -------
    Vehicle
        Its `notes` give each default that was used, and each name that was read as another.

    Raises
    ------
    InputError
        If no row fits, or several do and none is the default. The message gives the nearest names.

    Examples
    --------
    >>> from emissions import find_vehicle
    >>> print(find_vehicle("18,000 kg", "EEV"))
    Rigid 14 - 20 t, Diesel, Euro V, SCR
    """
    search = Search(load_edition(edition))
    kwh_per_km = _checked_kwh_per_km(kwh_per_km)
    axles = _checked_axles(axles)
    fuel = str(fuel or "")
    if category:
        search.narrow("category", _SAME_CATEGORY.get(squeezed(category), category))
    narrow_segment(search, segment, petrol=fuel_meant(fuel) == "Petrol")
    search.settle("category", ())

    vehicle = _of_segment(search, fuel, euro, technology, kwh_per_km, axles, stated_tonnes(segment))
    return replace(
        vehicle,
        fuel_factor=_checked_fuel_factor(fuel_factor),
        refrigerated=_checked_refrigerated(refrigerated),
        fuel_kg_per_100km=_checked_kg_per_100km(fuel_kg_per_100km, vehicle),
    )


def vehicles(words: str = "", *, edition: PathLike | int = "2019") -> pd.DataFrame:
    """The vehicles of an edition whose names hold all of `words`.

    Parameters
    ----------
    words : str
        Such as `"rigid euro 6"`. Blank gives all.
    edition : str, int or path
        2019, 2009, 2007, or an imported file.

    Returns
    -------
    DataFrame
        Each vehicle's names, and the pollutants that it has.

    Raises
    ------
    InputError
        If the edition is not known.

    Examples
    --------
    >>> from emissions import vehicles
    >>> vehicles("N1-III diesel euro 4")["euro"].tolist()
    ['Euro 4']
    """
    table = load_edition(edition)
    rows = pd.DataFrame(table.vehicles, columns=list(KEY))
    has = {name: (index != table.none).any(axis=(1, 2, 3)) for name, index in table.index.items()}
    rows["pollutants"] = [" ".join(name for name in has if has[name][n]) for n in rows.index]
    numbers = EURO_IN_TEXT.findall(words)
    other_words = EURO_IN_TEXT.sub("", words).split()

    def holds(word: str, key: tuple[str, ...]) -> bool:
        wanted = squeezed(_SAME_CATEGORY.get(word.casefold(), word))
        return any(wanted in squeezed(name) for name in key)

    def fits(key: tuple[str, ...]) -> bool:
        of_class = all(same_euro(number, key[KEY.index("euro")]) for number in numbers)
        return of_class and all(holds(word, key) for word in other_words)

    return rows[[fits(key) for key in table.vehicles]].reset_index(drop=True)
