"""The Huelva example: a reconstruction of the case of Molina, Eguia and Racero."""

from pathlib import Path

import pandas as pd

from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.writing import PathLike, csv_text, write_folder, write_workbook
from coefficient_tables.settings import toml_value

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
}
DIESEL_EUR_PER_L = 0.9009


def write_example(folder: PathLike, stops: int = 17) -> Path:
    """Write an example problem, to try or to use as a template.

    Parameters
    ----------
    folder
        A new or empty folder, or a new `.xlsx` workbook.
    stops
        8, 9, 10, 13 or 17: the paper's subsets.

    Returns
    -------
    pathlib.Path
        What was written.

    Raises
    ------
    InputError
        If something would be overwritten, or there is no such subset.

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
    if stops not in SUBSETS:
        text = f"the example has no subset of {stops} stops; use one of {listing(SUBSETS)}"
        raise InputError(Note(text, "bad_option"))
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        text = f"{path} exists, and would be overwritten; name a new folder, or remove this one"
        raise InputError(Note(text, "would_overwrite"))
    rows = [("depot", "depot", 0, None, None, 0.0, *DEPOT)]
    rows += [(str(n), "delivery", 1, None, None, 0.5, *TOWNS[n - 1]) for n in sorted(SUBSETS[stops])]
    columns = ["id", "kind", "load_t", "earliest_h", "latest_h", "service_h", "name", "lat", "lon"]
    tables = {"stops": pd.DataFrame(rows, columns=columns), "fleet": pd.DataFrame(FLEET)}
    if path.suffix.lower() == ".xlsx":
        values = {
            name: value if isinstance(value, str) else toml_value(value) for name, value in SETTINGS.items()
        }
        settings = pd.DataFrame(
            [*values.items(), ("fuel_eur_per_l.diesel", DIESEL_EUR_PER_L)], columns=["setting", "value"]
        )
        write_workbook(path, tables | {"settings": settings})
        return path
    lines = [f"{name} = {toml_value(value)}" for name, value in SETTINGS.items()]
    lines += ["", "[fuel_eur_per_l]", f"diesel = {DIESEL_EUR_PER_L}", ""]
    files = {
        "settings.toml": "\n".join(lines),
        "fleet.csv": csv_text(tables["fleet"]),
        "stops.csv": csv_text(tables["stops"]),  # last, as no folder is a problem without it
    }
    write_folder(path, files)
    return path
