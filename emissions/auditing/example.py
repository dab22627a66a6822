"""Made-up templates: a haulier's month of trips, a shipper's orders, and the traffic on a town's roads."""

import csv
import io
import json
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

from coefficient_tables.errors import InputError, Note, suggestion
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

# On the left is our name for a column, ending in the export's unit. On the right is the export's header.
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
SHIPPER_SETTINGS = """\
# Every shipment, name, carrier's intensity and truck in this folder is made up.
prices = "ce-delft-2024"  # all verified, but with no noise or accidents; `emissions prices` lists others

# The truck of the rows that have a segment. A column of the same name can give each row its own.
[defaults.shipments]
euro = "VI"
capacity_t = 25
speed_kmh = 70
load_share = 0.7   # when laden
empty_share = 0.2  # of all its km
"""
ROAD_SETTINGS = """\
# Every road, count and share in this folder is made up. The mix is no country's: put in your own.
prices = "ce-delft-2024"  # all verified, but with no noise or accidents; `emissions prices` lists others
area = "urban"
"""
MIX = """\
class,share,category,segment,fuel,euro,load_share
cars,0.45,car,Medium,petrol,Euro 5,
cars,0.25,car,Small,petrol,Euro 4,
cars,0.3,car,Medium,diesel,Euro 5,
vans,1,van,N1-III,diesel,Euro 5,
trucks,0.4,truck,18 t,diesel,Euro V,0.5
trucks,0.6,truck,40 t,diesel,Euro VI,0.6
"""


class _Routine(NamedTuple):
    """The daily work of one truck of the made-up fleet."""

    id: str
    driver: str
    customers: tuple[str, ...]  # the truck serves one customer a day
    capacity_t: float
    drops: int
    leg_km: tuple[float, float]
    speed_kmh: tuple[float, float]
    l_per_100km: tuple[float, float] | None  # empty and full; None if the truck reports no fuel


_ROUTINES = (
    _Routine("Artic 1", "Driver A", ("Brewery", "Paper mill"), 25, 2, (70, 150), (64, 76), (23, 34)),
    _Routine("Rigid 2", "Driver B", ("Dairy", "Brewery", "Bakery"), 10, 3, (25, 70), (48, 64), (18, 24)),
    _Routine("Rigid 3", "Driver C", ("Bakery", "Dairy"), 6, 4, (8, 30), (28, 46), None),
)


def _row(truck: _Routine, start: datetime, end: datetime, *cells: object) -> tuple[object, ...]:
    return (truck.id, truck.driver, start.isoformat(" "), end.isoformat(" "), *cells)


def _day(truck: _Routine, day: date, chance: random.Random) -> Iterator[tuple[object, ...]]:
    """Yield the legs of a round trip that sets out loaded, unloads evenly, and comes home empty."""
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


def _csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _haulier() -> dict[str, str]:
    chance = random.Random(2025)
    days = [day for day in MARCH if day.weekday() < 5]
    trips = [row for day in days for truck in _ROUTINES for row in _day(truck, day, chance)]
    return {"fleet.csv": FLEET, "settings.toml": SETTINGS, "trips.csv": _csv_text(HEADER, trips)}


def _shipper() -> dict[str, str]:
    """Return the shipper's files. Its carriers state an intensity, a truck, or only a class of truck."""
    header = ["shipment_id", "date", "customer", "load_t", "distance_km"]
    header += ["co2e_wtw_g_per_tkm", "co2e_ttw_g_per_tkm", "segment", "truck_class"]
    lanes = (
        ("Brewery", 620, (8, 20), (72, 58, "", "")),
        ("Dairy", 310, (2, 12), ("", "", "40 t", "")),
        ("Bakery", 85, (0.3, 3), ("", "", "", "rigid")),
        ("Corner shop", 18, (0.05, 0.4), ("", "", "", "van")),
    )
    chance = random.Random(2025)
    rows = []
    for number in range(90):
        customer, km, loads, basis = chance.choice(lanes)
        day = date(2025, 1, 1) + timedelta(number)
        rows.append((f"S{number + 1}", day, customer, round(chance.uniform(*loads), 2), km, *basis))
    return {"settings.toml": SHIPPER_SETTINGS, "shipments.csv": _csv_text(header, rows)}


def _roads() -> dict[str, str]:
    """Return the files of a grid of streets with a main road through its middle."""
    chance = random.Random(2025)
    features: list[object] = []
    for east, north, (more_east, more_north) in product(range(6), range(5), ((1, 0), (0, 1))):
        if east + more_east > 5 or north + more_north > 4:
            continue
        is_main = north == 2 and more_east
        cars = round(chance.uniform(0.7, 1.3) * (14_000 if is_main else 2_500))
        link = {
            "link": f"{'Main road' if is_main else 'Street'} {len(features) + 1}",
            "distance_km": 0.5,
            "speed_kmh": 50 if is_main else 30,
            "cars": cars,
            "vans": cars // 8,
            "trucks": cars // (10 if is_main else 50),
        }
        ends = [(east, north), (east + more_east, north + more_north)]
        line = [[round(10 + 0.007 * x, 5), round(50 + 0.0045 * y, 5)] for x, y in ends]
        features.append(
            {"type": "Feature", "properties": link, "geometry": {"type": "LineString", "coordinates": line}}
        )
    lines = ",\n".join(map(json.dumps, features))
    links = f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
    return {"links.geojson": links, "mix.csv": MIX, "settings.toml": ROAD_SETTINGS}


CASES = {"haulier": _haulier, "shipper": _shipper, "roads": _roads}


def write_example(folder: PathLike, case: str = "haulier") -> Path:
    """Write made-up files, as the template for an audit, a footprint or an inventory.

    Parameters
    ----------
    folder : str or path
        A new or empty folder. Either all the files are written, or none.
    case : {"haulier", "shipper", "roads"}
        A month of trips under the headers of a telematics export, with a fleet; a quarter's shipments; or
        a town's links with a mix. Each has its `settings.toml`.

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
    if case not in CASES:
        raise InputError(
            Note(f"{case!r} is not an example; {suggestion(case, CASES)}", "unknown_choice", "case")
        )
    path = Path(folder)
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            cause = f"{path} exists, and would be overwritten; name a new folder, or remove this one"
            raise InputError(Note(cause, "output_exists"))
    except OSError as error:
        cause = f"cannot be written ({error.strerror}); choose another place"
        raise InputError(Note(cause, "cannot_write").at(path)) from None
    write_folder(path, CASES[case]())
    return path
