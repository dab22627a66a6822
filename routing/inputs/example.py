"""Writing an example, and the first of them: the Huelva case of Molina, Eguia and Racero, reconstructed."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.writing import PathLike, csv_text, write_folder, write_workbook
from coefficient_tables.settings import toml_value

from . import depot_example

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
FLEET = {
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
SETTINGS = {
    "description": "A reconstruction of the Huelva case of Molina, Eguia and Racero: the towns, "
    "distances and "
    "trucks are illustrative, so the totals are not the paper's.",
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


def _huelva_tables(stops: int) -> dict[str, pd.DataFrame]:
    rows = [("depot", "depot", 0, None, None, 0.0, *DEPOT)]
    rows += [(str(n), "delivery", 1, None, None, 0.5, *TOWNS[n - 1]) for n in sorted(SUBSETS[stops])]
    columns = ["id", "kind", "load_t", "earliest_h", "latest_h", "service_h", "name", "lat", "lon"]
    return {"stops": pd.DataFrame(rows, columns=columns), "fleet": pd.DataFrame(FLEET)}


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _write(path: Path, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, object]) -> None:
    """Settings such as `fuel_eur_per_l.diesel` come last, and each has a section of its own."""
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
    # The stops come last, as no folder is a problem without them.
    files = {f"{name}.csv": csv_text(tables[name]) for name in reversed(list(tables))}
    write_folder(path, {"settings.toml": "\n".join([*lines, ""]), **files})


def write_example(folder: PathLike, stops: int = 17, *, case: str = "huelva") -> Path:
    """Write an example problem, to try or to use as a template.

    Parameters
    ----------
    folder
        A new or empty folder, or a new `.xlsx` workbook.
    stops
        8, 9, 10, 13 or 17: the paper's subsets, for the case `huelva`.
    case
        `huelva` is the paper's case. `depot` is a made-up day of 60 stops with road times, windows,
        pallets, a low-emission zone, second trips and drivers' hours, and the dispatcher's own `routes`.

    Returns
    -------
    pathlib.Path
        What was written.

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
        tables = depot_example.depot_tables(DEPOT, {name: (lat, lon) for name, lat, lon in TOWNS})
        # The dispatcher's routes are no part of the problem.
        ignored = {"ignore.sheets": ["routes"]} if _is_workbook(path) else {"ignore.files": ["routes.csv"]}
        _write(path, tables, depot_example.SETTINGS | ignored)
    else:
        _write(path, _huelva_tables(stops), SETTINGS)
    return path
