"""The two example problems that `write_example` writes.

"huelva" is a reconstruction of the case of Molina, Eguia and Racero. "depot" is a made-up day of a grocery
depot, in which the rules of a driver's day bind; only its towns are real.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.headers.paste import toml_value
from coefficient_tables.files.writing import PathLike, csv_text, write_folder, write_workbook
from coefficient_tables.measures import great_circle_km

CASES = ("huelva", "depot")
SUBSETS = {8: {1, 2, 7, 8, 12, 13, 15, 17}}  # the paper's Table 1
SUBSETS[9] = SUBSETS[8] | {6}
SUBSETS[10] = SUBSETS[9] | {16}
SUBSETS[13] = SUBSETS[10] | {3, 4, 5}
SUBSETS[17] = set(range(1, 18))
DEPOT = ("San Juan del Puerto", 37.3155, -6.8412)
TOWNS = (
    ("Lepe", 37.2552, -7.2034),
    ("Almonte", 37.2625, -6.5175),
    ("Moguer", 37.2747, -6.8369),
    ("Cartaya", 37.2835, -7.1555),
    ("Rociana del Condado", 37.3080, -6.5984),
    ("Nerva", 37.6948, -6.5470),
    ("Ayamonte", 37.2244, -7.4054),
    ("Aracena", 37.8895, -6.5616),
    ("Cortegana", 37.9106, -6.8196),
    ("Alosno", 37.5495, -7.1150),
    ("Calañas", 37.6547, -6.8788),
    ("Huelva", 37.2600, -6.9504),
    ("Valverde del Camino", 37.5723, -6.7535),
    ("Hinojos", 37.2925, -6.3762),
    ("La Palma del Condado", 37.3876, -6.5531),
    ("Punta Umbría", 37.1778, -6.9573),
    ("Isla Cristina", 37.2030, -7.3257),
)
HUELVA_FLEET = {
    "id": ["truck1", "truck2", "truck3"],
    "count": 1,
    "capacity_t": [9.5, 18, 9.5],
    "max_duration_h": 8,
    "segment": ["Rigid 7,5 - 12 t", "Rigid 14 - 20 t", "Rigid 7,5 - 12 t"],
    "fuel": "diesel",
    "euro": ["Euro IV", "Euro IV", "Euro III"],
    "driver_eur_per_day": [159.12, 171.20, 159.12],
    "fixed_eur_per_day": [42.65, 54.60, 42.65],
    "maintenance_eur_per_km": [0.059, 0.0787, 0.059],
}
HUELVA_SETTINGS = {
    "description": "A reconstruction of the Huelva case of Molina, Eguia and Racero: the towns, "
    "distances and trucks are illustrative, so the totals are not the paper's.",
    "edition": "2019",
    "prices": "infras-iww-2004",
    "country": "ES",
    "area": "rural",
    "price_year": 2012,
    "load_model": "linear",
    "speeds_kmh": [30, 40, 50, 60, 70, 80, 90],
    "pickup_only_routes": False,
    "detour_factor": 1.3,
    "fuel_eur_per_l.diesel": 0.9009,
}

# The depot example.
CITY = "Huelva"
HILLS_FROM_LAT = 37.6
TOWN_KM = 2  # the km in town at each end of a road
TOWN_KMH = 22
COUNTRY_KMH = 68
HILL_KMH = 48
# The shops' time windows. The first is that of the low-emission zone.
WINDOWS = (("7:00", "11:00"), ("7:00", "14:00"), ("9:00", "15:00"), ("8:00", "13:00"))
LATEST_IN_HILLS = "15:00"
DEPOT_SETTINGS = {
    "description": "A made-up day of a grocery depot: the towns are real, but the shops, orders, roads, "
    "low-emission zone, trucks and their running costs are not.",
    "prices": "ce-delft-2024",
    "country": "ES",
    "area": "suburban",
    "load_model": "linear",
    "climate_scope": "wtw",
    "flexible_start": True,
    "driver_rules": "eu-working-day",
    "electricity_eur_per_kwh": 0.18,
    "fuel_eur_per_l.diesel": 1.25,
}
DEPOT_FLEET = {
    "id": ["diesel18", "diesel12", "battery16"],
    "count": [3, 3, 3],
    "capacity_t": [9.5, 5.5, 6.5],
    "capacity_pallets": [18, 15, 16],
    "range_km": [None, None, 150],
    "tags": ["", "", "zero-emission"],
    "max_trips": 2,
    "reload_min": 30,
    "max_duration_h": 10,
    "end_h": "17:00",
    "segment": ["18 t", "12 t", "16 t"],
    "fuel": ["diesel", "diesel", "electric"],
    "euro": ["Euro VI", "Euro V", ""],
    "driver_eur_per_h": 21,
    "fixed_eur_per_day": [75, 55, 85],
    "maintenance_eur_per_km": [0.11, 0.09, 0.07],
}


class Round(NamedTuple):
    """One of the dispatcher's fixed rounds: its towns in driving order, each with its number of shops."""

    name: str
    vehicle: str
    shops: Mapping[str, int]


ROUNDS = (
    Round("centre", "battery16", {CITY: 9}),
    Round("city", "battery16", {CITY: 6, "Punta Umbría": 3}),
    Round("coast", "diesel18", {"Isla Cristina": 4, "Ayamonte": 4}),
    Round("west", "diesel12", {"Cartaya": 3, "Lepe": 4, "Alosno": 1}),
    Round(
        "hills",
        "diesel18",
        {"Valverde del Camino": 2, "Nerva": 2, "Aracena": 3, "Cortegana": 2, "Calañas": 1},
    ),
    Round("east", "diesel12", {"La Palma del Condado": 3, "Hinojos": 2, "Almonte": 3}),
    Round("near", "battery16", {"Moguer": 5, "Rociana del Condado": 3}),
)


def _shops() -> Iterator[dict[str, Any]]:
    places = {name: (lat, lon) for name, lat, lon in TOWNS}
    draw = Random(1).random  # Python promises a stable sequence only for this method.
    for each in ROUNDS:
        towns = [town for town, count in each.shops.items() for _ in range(count)]
        for town in towns:
            lat, lon = places[town]
            in_zone = town == CITY and each.name == "centre"
            spread = 0.03 if town == CITY and not in_zone else 0.012  # degrees
            pallets = 1 + int(2.2 * draw())
            earliest, latest = WINDOWS[0 if in_zone else int(len(WINDOWS) * draw())]
            if lat > HILLS_FROM_LAT:
                latest = LATEST_IN_HILLS
            yield {
                "kind": "delivery",
                "load_t": round(pallets * (0.25 + 0.3 * draw()), 2),
                "pallets": pallets,
                "pickup_t": round(0.05 + 0.15 * draw(), 2) if draw() < 0.3 else None,
                "earliest_h": earliest,
                "latest_h": latest,
                "service_min": 8 + 4 * pallets,
                "vehicles": "zero-emission" if in_zone else "",
                "name": f"{town} centre" if in_zone else town,
                "lat": round(lat + spread * (draw() - 0.5), 4),
                "lon": round(lon + spread * (draw() - 0.5), 4),
                "route": each.name,
                "vehicle": each.vehicle,
            }


def _roads(stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Make up the road matrices of the depot example.

    A road is slow in the towns at its ends, and is longer and slower if it leads into the hills.
    """
    lat = stops["lat"].to_numpy()
    lon = stops["lon"].to_numpy()
    hilly = np.maximum.outer(lat, lat) > HILLS_FROM_LAT
    km = np.where(hilly, 1.45, 1.3) * great_circle_km(lat[:, None], lon[:, None], lat, lon)
    town_km = np.minimum(km, 2 * TOWN_KM)
    minutes = 60 * (town_km / TOWN_KMH + (km - town_km) / np.where(hilly, HILL_KMH, COUNTRY_KMH))
    ids = stops["id"].tolist()
    return {
        name: pd.DataFrame(cells.round(2), pd.Index(ids, name=corner), ids).reset_index()
        for name, corner, cells in (("distances", "distance_km", km), ("durations", "duration_min", minutes))
    }


def _dispatchers_routes(shops: pd.DataFrame) -> pd.DataFrame:
    """List the dispatcher's fixed rounds. Within a town, the shop that closes first is served first."""
    towns = shops.groupby(["route", "name"], sort=False).ngroup()
    ordered = shops.assign(town=towns).sort_values(["town", "latest_h", "lat"])
    return ordered[["route", "vehicle", "id"]].rename(columns={"id": "stop"})


def _depot_tables() -> dict[str, pd.DataFrame]:
    shops = pd.DataFrame(_shops())
    shops.insert(0, "id", [f"S{number:02}" for number in range(1, len(shops) + 1)])
    name, lat, lon = DEPOT
    yard = {"id": "depot", "kind": "depot", "load_t": 0, "pallets": 0, "service_min": 0}
    yard |= {"earliest_h": "5:30", "latest_h": "18:00", "name": name, "lat": lat, "lon": lon}
    stops = pd.DataFrame([yard, *shops.to_dict("records")], columns=shops.columns.drop(["route", "vehicle"]))
    return {
        "stops": stops,
        "fleet": pd.DataFrame(DEPOT_FLEET),
        **_roads(stops),
        "routes": _dispatchers_routes(shops),
    }


def _huelva_tables(stops: int) -> dict[str, pd.DataFrame]:
    rows = [("depot", "depot", 0, None, None, 0.0, *DEPOT)]
    rows += [(str(n), "delivery", 1, None, None, 0.5, *TOWNS[n - 1]) for n in sorted(SUBSETS[stops])]
    columns = ["id", "kind", "load_t", "earliest_h", "latest_h", "service_h", "name", "lat", "lon"]
    return {"stops": pd.DataFrame(rows, columns=columns), "fleet": pd.DataFrame(HUELVA_FLEET)}


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _write(path: Path, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, object]) -> None:
    """Write an example's tables and settings.

    Dotted settings such as `fuel_eur_per_l.diesel` must come last, because each opens a section of its own.
    """
    if _is_workbook(path):
        rows = [(name, v if isinstance(v, str | float) else toml_value(v)) for name, v in settings.items()]
        write_workbook(path, {**tables, "settings": pd.DataFrame(rows, columns=["setting", "value"])})
        return
    lines = []
    for name, value in settings.items():
        section, _, key = name.rpartition(".")
        if section:
            lines += ["", f"[{section}]"]
        lines.append(f"{key} = {toml_value(value)}")
    # The stops are written last, so that a half-written folder cannot be read as a problem.
    files = {f"{name}.csv": csv_text(tables[name]) for name in reversed(list(tables))}
    write_folder(path, {"settings.toml": "\n".join([*lines, ""]), **files})


def write_example(folder: PathLike, stops: int = 17, *, case: str = "huelva") -> Path:
    """Write an example problem, to try or to use as a template.

    Parameters
    ----------
    folder
        A new or empty folder, or a new `.xlsx` workbook.
    stops
        The number of stops in the case `huelva`: 8, 9, 10, 13 or 17, as in the paper.
    case
        `huelva` is the paper's case. `depot` is a made-up day of 60 stops with road times, windows,
        pallets, a low-emission zone, second trips and drivers' hours, and the dispatcher's own `routes`.

    Returns
    -------
    pathlib.Path
        The folder or workbook that was written.

    Raises
    ------
    InputError
        If something would be overwritten, or there is no such case or subset.

    References
    ----------
    A reconstruction of the Huelva case of Molina, Eguia and Racero, whose Table 1 gives the subsets.

    Examples
    --------
    >>> import routing, tempfile
    >>> sorted(file.name for file in routing.write_example(tempfile.mkdtemp()).iterdir())
    ['fleet.csv', 'settings.toml', 'stops.csv']
    """
    path = Path(folder)
    if case not in CASES:
        raise InputError(Note(f"there is no example {case!r}; use one of {listing(CASES)}", "bad_option"))
    if case == "depot" and stops != max(SUBSETS):
        raise InputError(Note("the case depot has no subsets; leave out --stops", "option_does_not_apply"))
    if stops not in SUBSETS:
        text = f"the example has no subset of {stops} stops; use one of {listing(SUBSETS)}"
        raise InputError(Note(text, "bad_option"))
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        text = f"{path} exists, and would be overwritten; name a new folder, or remove this one"
        raise InputError(Note(text, "would_overwrite"))
    if case == "depot":
        # The dispatcher's routes are not part of the problem, so the settings ignore them.
        ignored = {"ignore.sheets": ["routes"]} if _is_workbook(path) else {"ignore.files": ["routes.csv"]}
        _write(path, _depot_tables(), DEPOT_SETTINGS | ignored)
    else:
        _write(path, _huelva_tables(stops), HUELVA_SETTINGS)
    return path
