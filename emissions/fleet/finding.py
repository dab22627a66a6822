"""Find the guidebook's row for a vehicle from the names that people use."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import warn
from coefficient_tables.files.writing import PathLike
from coefficient_tables.fleet_columns import NO, YES

from ..curves.edition import KEY, Edition, load_edition
from ..curves.layouts import CARS, TRUCKS, VANS
from .fuel_names import BATTERY, FUEL_OF_WORD, blend_of, engine_for, fuel_meant, is_gas, tank_meant, word_of
from .search import EURO_IN_TEXT, NotFound, Search, narrow_euro, normalised, same_euro, settle_euro
from .segments import (
    SegmentName,
    any_truck_note,
    means_any_truck,
    narrow_segment,
    split_segment,
    stated_tonnes,
)
from .vehicle import (
    Vehicle,
    battery_vehicle,
    carrier_of,
    on_battery_model,
    on_fuel,
    vehicle_of_edition,
    without_curves,
)

if TYPE_CHECKING:
    from pint import Quantity

_LIMITS: dict[str, tuple[Callable[[Any], bool], str]] = {  # for each number, its test and the advice
    "kwh_per_km": (lambda value: 0 < value <= 10, "a number above 0 and up to 10"),
    "axles": (lambda value: value in range(1, 21), "a whole number above 0 and up to 20"),
    "fuel_factor": (lambda value: 0.1 <= value <= 10, "a number from 0.1 to 10, such as 1.1 for 10% more"),
    "fuel_kg_per_100km": (lambda value: 1 <= value <= 150, "a number from 1 to 150"),
}
USUAL_FUELS = ("Diesel", "Petrol")
USUAL_TECHNOLOGIES = ("DPF+SCR", "SCR", "DPF", "PFI")
_PLAIN_ENGLISH = ("electric", "electricity", "battery", "gasoline")  # fuel names that need no note
_LEAVE_OUT = "leave the vehicle out, or import curves of your own for it (`emissions import`)"
_SAME_CATEGORY = {
    **dict.fromkeys(("truck", "trucks", "hdv", "hgv"), TRUCKS),
    **dict.fromkeys(("van", "vans", "lcv", "ldv"), VANS),
    **dict.fromkeys(("car", "cars"), CARS),
    **dict.fromkeys(("motorcycle", "moped", "twowheeler"), "L-Category"),
    "bus": "Buses",
}


def _checked(name: str, value: Any, unit: str = "", scale: float = 1) -> float | None:
    """Return an argument as a number within its limits. A quantity is taken in `unit`, times `scale`."""
    if value is None:
        return None
    if hasattr(value, "m_as"):
        from ..units import magnitude

        value = scale * float(magnitude(value, unit, name))
    is_allowed, advice = _LIMITS[name]
    if isinstance(value, str) or np.ndim(value) or not is_allowed(value):
        raise NotFound(name, f"{name} is {value!r}; give {advice}", "out_of_range")
    return float(value)


def is_refrigerated(value: Any) -> bool:
    word = str(value).strip().casefold()
    if word not in ("", *YES, *NO):
        raise NotFound("refrigerated", f"refrigerated is {value!r}; write yes or no", "wrong_type")
    return word in YES


def _checked_gas_use(value: Any, vehicle: Vehicle) -> float | None:
    kg_per_100km = _checked("fuel_kg_per_100km", value, "kg/km", scale=100)
    if kg_per_100km and not is_gas(vehicle.tank):
        cause = "fuel_kg_per_100km is for a gas vehicle; leave it out, or give a fuel_factor"
        raise NotFound("fuel_kg_per_100km", cause)
    return kg_per_100km


def _note_fuel_reading(search: Search, asked: str) -> None:
    """Note how a fuel's name was read, unless the reading is obvious."""
    blend = blend_of(asked)
    fuel = f"B{blend.bio_pct}" if blend and blend.fuel == "Diesel" else fuel_meant(asked)
    if normalised(fuel) == normalised(asked) or word_of(asked) in _PLAIN_ENGLISH:
        return
    text = f"fuel {asked!r} was read as {fuel}"
    if blend and blend.bio_pct and fuel == "Petrol":
        text += ", with its ethanol counted as fossil"
    search.note_reading("fuel", text)


def _fuel_repair(asked: str, fuels: list[str]) -> str:
    word = word_of(asked)
    if "hvo" in word or "xtl" in word:
        return "write HVO for pure HVO; we have no figures for its blends, or for other paraffinic fuels"
    if "biogas" in word or "biomet" in word:
        return "write bio-CNG or bio-LNG"
    if tank_meant(asked) in ("lpg", "CNG", "LNG", "bio-CNG", "bio-LNG"):
        return f"such a gas engine needs curves of its own, so {_LEAVE_OUT}"
    if word not in FUEL_OF_WORD:
        # Suggest a name for a typing error, but not for a longer name: `e-diesel` is another fuel.
        names = {word_of(name): name for name in fuels if word_of(name) not in word}
        near = difflib.get_close_matches(word, names, n=1, cutoff=0.8)
        if near:
            return f"did you mean {names[near[0]]!r}?"
    return f"check the name (`emissions vehicles` lists all), or else {_LEAVE_OUT}"


def _fuels_for(search: Search, asked: str) -> list[str]:
    """Return the edition's fuels that fit a name. A name that the edition itself uses is matched first."""

    def runs_on(fuel: str, name: str) -> bool:
        return carrier_of(name) == fuel.strip().casefold()

    engine = engine_for(tank_meant(asked) or asked)
    return (
        search.matching("fuel", asked)
        or search.matching("fuel", fuel_meant(asked), runs_on)
        or search.matching("fuel", engine, runs_on)
    )


def _narrow_fuel(search: Search, asked: str) -> None:
    """Keep the rows that burn a fuel. Blends and HVO use diesel's rows, and bio-CNG uses CNG's rows."""
    found = _fuels_for(search, asked)
    if not found:
        raise NotFound("fuel", f"{search.lacks('fuel', asked)}; {_fuel_repair(asked, search.names('fuel'))}")
    if not search.matching("fuel", asked):
        _note_fuel_reading(search, asked)
    search.keep("fuel", found)


def _fuel_of(label: SegmentName, fuel: str) -> str:
    """Return the fuel that was given, or else the fuel in the segment's name.

    If there are two fuels, one engine must be able to burn both.
    """
    engines = {engine_for(tank_meant(name) or name) for name in (fuel, label.fuel) if name}
    if len(engines) > 1:
        raise NotFound("fuel", f"the segment {label.whole!r} names another fuel than {fuel!r}; keep one")
    return fuel or label.fuel


def _narrow_euro(search: Search, label: SegmentName, euro: str | int | None) -> None:
    """Keep the rows of the Euro class. If the segment's name has a class too, the two must agree."""
    if isinstance(euro, float) and euro.is_integer():  # as in a pandas column that has gaps
        euro = int(euro)
    if label.euro:
        narrow_euro(search, label.euro)
    if euro is None or euro == "":
        return
    try:
        narrow_euro(search, str(euro))
    except NotFound:
        if not label.euro:
            raise
        cause = f"the segment {label.whole!r} names another class than {euro!r}; keep one"
        raise NotFound("euro", cause) from None


def _with_engine(
    search: Search, label: SegmentName, fuel: str, euro: str | int | None, technology: str | None
) -> Vehicle:
    """Return the vehicle with an engine, or with battery curves, in the segment that the search found.

    A gas truck has no row of its own, and takes the segment and Euro class of a diesel truck.
    """
    tank = tank_meant(fuel) or ""
    gas_truck = (
        is_gas(tank) and search.names("category")[0] in (TRUCKS, VANS) and not _fuels_for(search, fuel)
    )
    if gas_truck:
        _note_fuel_reading(search, fuel)
    elif fuel:
        _narrow_fuel(search, fuel)
    search.settle("fuel", USUAL_FUELS)
    _narrow_euro(search, label, euro)
    if technology and not gas_truck:
        search.narrow("technology", technology)
    settle_euro(search)
    search.settle("technology", ("", *USUAL_TECHNOLOGIES))
    [number] = search.rows
    vehicle = vehicle_of_edition(search.edition, number)
    if gas_truck:
        search.notes = [note for note in search.notes if note.code != "default_class"]  # no curve is used
        return without_curves(vehicle, tank)
    is_editions_name = normalised(fuel) == normalised(vehicle.fuel)
    return on_fuel(vehicle, fuel) if tank and not is_editions_name else vehicle


def _with_battery(search: Search, label: SegmentName, fuel: str, kwh_per_km: float | None) -> Vehicle | None:
    """Return a battery vehicle whose use is stated or modelled. Return None if the edition's curves apply."""
    if fuel_meant(fuel) != BATTERY:
        if kwh_per_km:
            cause = "kwh_per_km is for a battery vehicle; leave it out, or write the fuel as electric"
            raise NotFound("kwh_per_km", cause)
        return None
    if not kwh_per_km and BATTERY in search.names("fuel"):
        return None
    category = search.names("category")[0]
    if not kwh_per_km and category not in (TRUCKS, VANS):
        cause = f"edition {search.edition.name} has no curve for such a battery vehicle; give its kwh_per_km"
        raise NotFound("kwh_per_km", cause)
    _note_fuel_reading(search, fuel)
    vehicle = battery_vehicle(search.edition, category, search.names("segment")[0], kwh_per_km)
    return vehicle if kwh_per_km else on_battery_model(vehicle, stated_tonnes(label.size))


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
        number is in tonnes. A range or a class of HBEFA or DESNZ is accepted if it lies within
        one segment, as `"20-26t"` and `"RT >14-20t Euro-V SCR"` do.
    euro : str or int, optional
        The Euro class, such as `6`, `"Euro VI-E"` or `"EEV"`. A class without a stage means its latest stage.
    fuel : str, optional
        The fuel, such as `"diesel"`, `"petrol"`, `"B7"`, `"HVO"`, `"CNG"`, `"LNG"`, `"bio-CNG"`,
        `"bio-LNG"` or `"electric"`. The default is diesel, or petrol if the segment has no diesel curves.
    technology : str, optional
        The exhaust technology. The default is the first of DPF+SCR, SCR, DPF and PFI that the class has.
    category : str, optional
        The kind of vehicle: truck, van, car, bus or motorcycle.
    edition : str, int or path
        The edition of the guidebook: 2019, 2009, 2007, or the path of an imported edition.
    kwh_per_km : float or quantity, optional
        A battery vehicle's consumption in kWh/km, above 0 and up to 10. By default, the consumption of a
        battery truck or van is modelled from its gross weight, speed, load and slope.
    axles : int, optional
        A truck's axles, from 1 to 20, which affect only tyre wear among the factors.
    fuel_factor : float, optional
        A multiplier of the modelled energy, and so of the fuel and CO2, from 0.1 to 10. The default is 1.
    refrigerated : bool
        Whether to add DESNZ's uplift for refrigeration to a truck's modelled energy.
    fuel_kg_per_100km : float or quantity, optional
        A gas vehicle's consumption in kg/100 km, from 1 to 150. A gas truck's energy depends on it.

    Returns
    -------
    Vehicle
        The vehicle. Its `notes` give each default that was used, and say how unusual names were read.

    Raises
    ------
    InputError
        If no row fits, or if several fit and none is the default. The message gives the nearest names.

    Examples
    --------
    >>> from emissions import find_vehicle
    >>> print(find_vehicle("18,000 kg", "EEV"))
    Rigid 14 - 20 t, Diesel, Euro V, SCR
    """
    search = Search(load_edition(edition))
    stated_use = _checked("kwh_per_km", kwh_per_km, "kWh/km")
    stated_axles = _checked("axles", axles)
    if category:
        search.narrow("category", _SAME_CATEGORY.get(normalised(category), category))
    label = split_segment(search, segment)
    fuel = _fuel_of(label, str(fuel or ""))
    petrol = fuel_meant(fuel) == "Petrol"
    narrow_segment(search, label, petrol=petrol)
    search.settle("category", ())
    likely_mistake = not petrol and means_any_truck(search, label)
    if likely_mistake:
        search.notes.append(any_truck_note(label))

    battery = _with_battery(search, label, fuel, stated_use)
    try:
        vehicle = battery or _with_engine(search, label, fuel, euro, technology)
    except NotFound as error:
        if likely_mistake and error.column in ("euro", "fuel"):  # its advice would lead to the petrol truck
            raise NotFound("segment", any_truck_note(label)) from None
        raise
    if likely_mistake:
        warn(any_truck_note(label))
    return replace(
        vehicle,
        axles=int(stated_axles) if stated_axles else None,
        notes=tuple(search.notes),
        fuel_factor=_checked("fuel_factor", fuel_factor) or 1.0,
        refrigerated=is_refrigerated(refrigerated),
        fuel_kg_per_100km=_checked_gas_use(fuel_kg_per_100km, vehicle),
    )


def vehicles(words: str = "", *, edition: PathLike | int = "2019") -> pd.DataFrame:
    """List the vehicles of an edition whose names contain all of `words`.

    Parameters
    ----------
    words : str
        Words to look for, such as `"rigid euro 6"`. With no words, every vehicle is listed.
    edition : str, int or path
        The edition of the guidebook: 2019, 2009, 2007, or the path of an imported edition.

    Returns
    -------
    DataFrame
        A row for each vehicle, with its names and the pollutants for which it has curves.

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
    has = {name: (index != table.no_curve).any(axis=(1, 2, 3)) for name, index in table.index.items()}
    rows["pollutants"] = [" ".join(name for name in has if has[name][n]) for n in rows.index]
    numbers = EURO_IN_TEXT.findall(words)
    other_words = EURO_IN_TEXT.sub("", words).split()

    def holds(word: str, key: tuple[str, ...]) -> bool:
        wanted = normalised(_SAME_CATEGORY.get(word.casefold(), word))
        return any(wanted in normalised(name) for name in key)

    def fits(key: tuple[str, ...]) -> bool:
        of_class = all(same_euro(number, key[KEY.index("euro")]) for number in numbers)
        return of_class and all(holds(word, key) for word in other_words)

    return rows[[fits(key) for key in table.vehicles]].reset_index(drop=True)
