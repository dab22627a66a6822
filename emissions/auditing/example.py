"""A made-up month of a small haulier, as a telematics system would export it."""

import csv
import io
import random
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.writing import PathLike, write_folder

MARCH = [date(2025, 3, day) for day in range(1, 32)]
HEADER = (
    "Device",
    "Driver",
    "Trip started",
    "Trip ended",
    "Dist",
    "Driving time",
    "Idling",
    "Payload",
    "Customer",
    "Fuel used",
)
FLEET = """\
id,segment,fuel,euro,capacity_t,axles,co2_class,driver_eur_per_day,fixed_eur_per_day,maintenance_eur_per_km
Artic 1,40 t,diesel,Euro VI,25,5,1,230,120,0.12
Rigid 2,18 t,diesel,Euro VI,10,2,1,200,75,0.09
Rigid 3,12 t,diesel,Euro V,6,2,1,190,50,0.08
"""
SETTINGS = """\
# Every trip, vehicle, name and operator's cost in this folder is made up.
description = "A made-up month of a small haulier."

prices = "ce-delft-2024"  # all verified, but with no noise or accidents; `emissions prices` lists others
country = "DE"            # chooses the grid, and the prices in a set by country; a trip may have its own
area = "rural"            # or urban, or metropolitan
price_year = 2025

# To count the German toll, take the # off these lines. It goes by the fleet's axles and co2_class too.
# toll_scheme = "germany-2024"
# toll_share = 0.8  # of the km, where a trip gives no toll_km

[fuel_eur_per_l]
diesel = 1.45

# Our name, ending in the unit that the export uses = the export's header.
[columns.trips]
vehicle = "Device"
start = "Trip started"
end = "Trip ended"
distance_m = "Dist"
duration_s = "Driving time"
idle_s = "Idling"
load_kg = "Payload"
fuel_l = "Fuel used"  # where it is blank, the fuel is modelled

# Columns that need not be read. Any other that is not read is named in a warning.
# `--by Customer` still reads that column.
[ignore]
trips = ["Driver", "Customer"]
"""


class _Routine(NamedTuple):
    """How a truck of the fleet spends its days."""

    id: str
    driver: str
    customers: tuple[str, ...]  # it serves one a day
    capacity_t: float
    drops: int
    leg_km: tuple[float, float]
    speed_kmh: tuple[float, float]
    l_per_100km: tuple[float, float] | None  # empty and full, if it reports its fuel


_ROUTINES = (
    _Routine("Artic 1", "Driver A", ("Brewery", "Paper mill"), 25, 2, (70, 150), (64, 76), (23, 34)),
    _Routine("Rigid 2", "Driver B", ("Dairy", "Brewery", "Bakery"), 10, 3, (25, 70), (48, 64), (18, 24)),
    _Routine("Rigid 3", "Driver C", ("Bakery", "Dairy"), 6, 4, (8, 30), (28, 46), None),
)


def _row(truck: _Routine, start: datetime, end: datetime, *cells: object) -> tuple[object, ...]:
    return (truck.id, truck.driver, start.isoformat(" "), end.isoformat(" "), *cells)


def _day(truck: _Routine, day: date, chance: random.Random) -> Iterator[tuple[object, ...]]:
    """A round that sets out loaded, unloads evenly, and comes home empty."""
    customer = truck.customers[day.toordinal() % len(truck.customers)]
    start = datetime.combine(day, time(5, 30)) + timedelta(seconds=round(chance.uniform(0, 5400)))
    first_share = chance.uniform(0.6, 0.98)
    if day.weekday() == 0 and truck.l_per_100km is None:  # Monday's check in the yard is a row of 0 km
        yield _row(
            truck, start - timedelta(minutes=15), start - timedelta(minutes=9), 0, 0, 360, 0, customer, ""
        )
    for drops_left in range(truck.drops, -1, -1):
        share = first_share * drops_left / truck.drops
        km = chance.uniform(*truck.leg_km)
        driving_s = round(3600 * km / chance.uniform(*truck.speed_kmh))
        idling_s = round(chance.uniform(60, 420))
        end = start + timedelta(seconds=driving_s + idling_s)
        litres = ""
        if truck.l_per_100km:
            empty, full = truck.l_per_100km
            litres = f"{km / 100 * (empty + share * (full - empty)) * chance.uniform(0.95, 1.08):.1f}"
        load_kg = 10 * round(100 * share * truck.capacity_t)
        yield _row(truck, start, end, round(1000 * km), driving_s, idling_s, load_kg, customer, litres)
        start = end + timedelta(seconds=round(chance.uniform(1800, 3300)))


def _trips_text() -> str:
    chance = random.Random(2025)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADER)
    for day in MARCH:
        if day.weekday() < 5:
            for truck in _ROUTINES:
                writer.writerows(_day(truck, day, chance))
    return text.getvalue()


def write_example(folder: PathLike) -> Path:
    """Write a month of made-up trips, a fleet and settings, as the template for an audit.

    The trips have the headers and units of a telematics export, which the settings map to ours.

    Parameters
    ----------
    folder : str or path
        A new or empty folder. It gets `trips.csv`, `fleet.csv` and `settings.toml`, or nothing.

    Returns
    -------
    Path
        The folder.

    Raises
    ------
    InputError
        If the folder holds anything, or cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import emissions
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sorted(path.name for path in emissions.write_example(folder).iterdir())
    ['fleet.csv', 'settings.toml', 'trips.csv']
    """
    path = Path(folder)
    files = {"fleet.csv": FLEET, "settings.toml": SETTINGS, "trips.csv": _trips_text()}
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            cause = f"{path} exists, and would be overwritten; name a new folder, or remove this one"
            raise InputError(Note(cause, "output_exists"))
    except OSError as error:
        cause = f"cannot be written ({error.strerror}); choose another place"
        raise InputError(Note(cause, "cannot_write").at(path)) from None
    write_folder(path, files)
    return path
