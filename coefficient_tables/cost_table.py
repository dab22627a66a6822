"""Check, read and write the cost table, which is all that passes from `emissions` to `routing`.

A CSV file has a row for each rate. In memory the table is an xarray Dataset:

| name | dimensions | meaning |
|---|---|---|
| `per_km`, `per_tkm` | vehicle, speed_kmh, item | a rate in the item's unit; NaN where there is none |
| `per_hour`, `per_route` | vehicle, item | a rate in the item's unit; NaN where there is none |
| `held` | vehicle, speed_kmh | the speed lies outside an emission curve's range |
| `unit`, `external` | item | coordinates; items in EUR are costs |

The attributes `sources` and `notes` hold one statement a line. `price_status.py` describes two others.
`note_codes` gives each note's code under a checksum of its text, so an edited or added note has no code.
"""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unicodedata import normalize
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import limits
from .errors import InputError, Note, listing
from .files import Column, Faults, Source, Table, read_table
from .files.netcdf import check_version, read_netcdf, write_netcdf
from .files.text_columns import TEXT
from .files.writing import PathLike, check_suffix, csv_text, write_text
from .price_status import not_priced_items, unverified_parts, with_price_status
from .settings import AIR_AND_NOISE, EXTERNAL_ITEMS, OPTIONAL_ITEMS

if TYPE_CHECKING:
    import xarray as xr

PERS = ("km", "tkm", "hour", "route")
PERS_BY_SPEED = ("km", "tkm")
COLUMNS = (
    Column("vehicle", "text", required=True),
    Column("speed_kmh", required=True, blank=True, positive=True),
    Column("item", "text", required=True),
    Column("per", "text", required=True, choices=PERS),
    Column("value", required=True, least=-limits.NUMBER),
    Column("unit", "text", required=True),
)
_SAME_UNIT = {
    "eur": ("EUR", 1),
    "€": ("EUR", 1),
    "euro": ("EUR", 1),
    "kg": ("kg", 1),
    "g": ("kg", 1e-3),
    "t": ("kg", 1e3),
}
_OTHER_MONEY = r"(?i)eur|[€$£]|cent|\b(?:usd|gbp|chf|pln|sek|dkk|nok|czk|huf|ron|ct)\b"


def _first_alike(*keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return for each row the position of the first row with the same keys. The keys are codes from 0."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = group * (key.max(initial=0) + 1) + key
        _, firsts, group = np.unique(combined, return_index=True, return_inverse=True)
    return firsts[group]


def in_standard_units(table: Table) -> pd.DataFrame:
    """Return the rows that have no fault so far, with money in EUR and masses in kg."""
    sound = table.sound()
    rows: dict[str, Any] = {column.name: np.asarray(table.frame[column.name])[sound] for column in COLUMNS}
    codes, written = pd.factorize(rows["unit"])
    standard = [_SAME_UNIT.get(normalize("NFKC", unit).casefold(), (unit, 1)) for unit in written]
    rows["unit"] = np.array([unit for unit, _ in standard], object)[codes]
    rows["value"] = rows["value"] * np.array([scale for _, scale in standard])[codes]
    for name in ("vehicle", "item", "per", "unit"):
        rows[name] = pd.array(rows[name], dtype=TEXT)
    return pd.DataFrame(rows, table.frame.index[sound], copy=False)


def check_rates(rows: pd.DataFrame, faults: Faults) -> None:
    """Check that each item has one unit, and that each vehicle has only one rate for it at each speed."""
    vehicle, _ = pd.factorize(rows["vehicle"])
    item, _ = pd.factorize(rows["item"])
    per, pers = pd.factorize(rows["per"])
    unit, units = pd.factorize(rows["unit"])
    speed, _ = pd.factorize(rows["speed_kmh"], use_na_sentinel=False)

    other_money = (units.str.contains(_OTHER_MONEY) & (units != "EUR"))[unit]
    cause = "{} would not count as a cost; convert the value and write EUR"
    faults.add(rows["unit"], other_money, Note(cause, "other_currency"))
    differs = unit != unit[_first_alike(item)]
    cause = "{} is not this item's unit in an earlier row; use one unit, or two items"
    faults.add(rows["unit"], differs & ~other_money, Note(cause, "mixed_units"))

    rate = _first_alike(vehicle, item, per)
    names_speed = ~np.isnan(rows["speed_kmh"].to_numpy())
    holds_at_every_speed = np.isin(rate, rate[~names_speed])
    repeated = _first_alike(rate, speed) != np.arange(len(rows))
    again = repeated | (holds_at_every_speed & names_speed)
    cause = "{} has a rate for this vehicle and speed in another row; keep one"
    faults.add(rows["item"], again, Note(cause, "duplicate"))

    value = rows["value"].to_numpy()
    varies = ~pers.isin(PERS_BY_SPEED)[per] & (value != value[rate])
    cause = "a rate per hour or route cannot vary with speed; leave the speed blank"
    faults.add(rows["speed_kmh"], varies & ~again, Note(cause, "varies_with_speed"))


def check_vehicles(rows: pd.DataFrame, faults: Faults) -> None:
    """Check that each vehicle has a speed, every rate at all of its speeds, and no negative hourly cost."""
    # The speeds of each vehicle, by item and per. None stands for a rate that holds at every speed.
    speeds_of: dict[str, dict[tuple[str, str], set[float | None]]] = defaultdict(lambda: defaultdict(set))
    eur_per_hour: dict[str, list[float]] = defaultdict(list)
    columns = [rows[column.name].tolist() for column in COLUMNS]
    for vehicle, speed, item, per, value, unit in zip(*columns, strict=True):
        speeds_of[vehicle][item, per].add(None if math.isnan(speed) else speed)
        if per == "hour" and unit == "EUR":
            eur_per_hour[vehicle].append(value)

    for vehicle, rates in speeds_of.items():
        levels = {speed for speeds in rates.values() for speed in speeds if speed is not None}
        if not levels:
            cause = f"no row of {vehicle!r} names a speed; fill in speed_kmh in at least one of its rows"
            faults.add_whole(Note(cause, "no_speed_level", "speed_kmh"))
        for (item, per), speeds in rates.items():
            lacking = sorted(levels - speeds)
            if lacking and None not in speeds:
                cause = (
                    f"{vehicle!r} has no row for {item} per {per} at {listing(f'{s:g}' for s in lacking)} "
                    "km/h; add it, with the value 0 if that is what you mean"
                )
                faults.add_whole(Note(cause, "missing_rate", "speed_kmh"))
        if np.sum(eur_per_hour[vehicle]) < 0:
            cause = f"the costs per hour of {vehicle!r} add up to less than zero; check them"
            faults.add_whole(Note(cause, "negative_hourly_cost", "value"))


FORMAT = 1
CONTENT = "greenhaul cost table"
_VERSION_COMMENT = re.compile(
    r"(?i)#(?!\s*(?:source|note|held:|unverified:)).*?\b(?:format|version)[\W_]*(\d{1,3})\b"
)
USUALLY_EXTERNAL = (*EXTERNAL_ITEMS, *OPTIONAL_ITEMS, "grid_climate", AIR_AND_NOISE)
_OPTIONAL_ATTRIBUTES = ("not_priced", "unverified", "note_codes")
ROW_NAMES = [column.name for column in COLUMNS]


def _checksum(note: str) -> str:
    return f"{zlib.crc32(note.encode(errors='replace')):08x}"


def _dataset(
    table: Table,
    external: Iterable[str] | None,
    held: Iterable[tuple[str, float]],
    sources: Iterable[str],
    notes: Iterable[str],
) -> "xr.Dataset":
    """Check a table of rates that has been read, and arrange it as a Dataset."""
    import xarray as xr

    faults = table.faults
    rows = in_standard_units(table)
    check_rates(rows, faults)
    speed_kmh = rows["speed_kmh"].to_numpy()
    names_speed = ~np.isnan(speed_kmh)
    speeds = np.unique(speed_kmh[names_speed])
    vehicle, vehicles = pd.factorize(rows["vehicle"])
    item, items = pd.factorize(rows["item"])
    limits.check(faults.place, len(speeds), limits.SPEED_LEVELS, "speed levels", "use fewer")
    limits.check(
        faults.place, len(vehicles) * len(items) * len(speeds), limits.RATES, "rates", "use fewer items"
    )
    faults.check()
    check_vehicles(rows, faults)
    faults.check()

    level = np.searchsorted(speeds, speed_kmh)
    value = rows["value"].to_numpy()
    row_per = rows["per"].to_numpy(object)
    drives = np.zeros((len(vehicles), len(speeds)), bool)
    drives[vehicle[names_speed], level[names_speed]] = True
    data: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for per in PERS:
        rates = np.full((*drives.shape, len(items)), np.nan)
        at_one = (row_per == per) & names_speed
        at_every = (row_per == per) & ~names_speed
        rates[vehicle[at_one], level[at_one], item[at_one]] = value[at_one]
        rates[vehicle[at_every], :, item[at_every]] = value[at_every, None]
        rates[~drives] = np.nan
        if per in PERS_BY_SPEED:
            data[f"per_{per}"] = (("vehicle", "speed_kmh", "item"), rates)
        else:
            data[f"per_{per}"] = (("vehicle", "item"), np.fmax.reduce(rates, axis=1))
    outside = set(held)
    data["held"] = (
        ("vehicle", "speed_kmh"),
        np.array([[(v, s) in outside for s in speeds] for v in vehicles]),
    )
    _, first_rows = np.unique(item, return_index=True)
    units = rows["unit"].to_numpy(object)[first_rows]
    coordinates = {
        "vehicle": vehicles.to_numpy(object),
        "speed_kmh": ("speed_kmh", speeds, {"units": "km/h"}),
        "item": items.to_numpy(object),
        "unit": ("item", units),
        "external": (
            "item",
            items.isin(list(USUALLY_EXTERNAL if external is None else external)) & (units == "EUR"),
        ),
    }
    notes = list(notes)
    attributes = {
        "content": CONTENT,
        "format": FORMAT,
        "sources": "\n".join(sources),
        "notes": "\n".join(notes),
    }
    if codes := [f"{_checksum(note)}={note.code}" for note in notes if isinstance(note, Note) and note.code]:
        attributes["note_codes"] = " ".join(codes)
    return xr.Dataset(data, coordinates, attributes)


def cost_table_from_rows(
    rows: pd.DataFrame,
    *,
    external: Iterable[str] | None = None,
    held: Iterable[tuple[str, float]] = (),
    sources: Iterable[str] = (),
    notes: Iterable[str] = (),
) -> "xr.Dataset":
    """Check rows of rates, and build a cost table from them.

    Parameters
    ----------
    rows : pandas.DataFrame
        A row for each rate. `vehicle` and `item` are names. `speed_kmh` is above 0, or blank for a rate
        that holds at each of the vehicle's speeds. `per` is `km`, `tkm`, `hour` or `route`. `value` is
        in `unit`. Items in EUR are costs; `g` and `t` are converted to kg.
    external : iterable of str, optional
        The cost items that society bears. By default, the items with the usual names, such as `climate`.
    held : iterable of (str, float), optional
        Each vehicle and speed, in km/h, at which an emission curve was held at the end of its range.
    sources, notes : iterable of str, optional
        Statements of one line each, which results repeat.

    Returns
    -------
    xarray.Dataset
        `per_km` and `per_tkm` by vehicle, speed_kmh and item, and `per_hour` and `per_route` by vehicle
        and item. Each is in the item's `unit`, and NaN where there is no rate.

    Raises
    ------
    InputError
        If a cell cannot be read, an item has two units, or a rate is given twice or lacks one of its
        vehicle's speeds.

    Examples
    --------
    >>> import pandas as pd
    >>> from coefficient_tables import cost_table_from_rows
    >>> rows = pd.DataFrame(
    ...     [("van", 60, "energy", "km", 0.14, "EUR"), ("van", None, "driver", "hour", 21.0, "EUR")],
    ...     columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"],
    ... )
    >>> table = cost_table_from_rows(rows)
    >>> float(table["per_km"].sel(vehicle="van", speed_kmh=60, item="energy"))
    0.14
    """
    return _dataset(read_table(rows, COLUMNS), external, held, sources, notes)


def _rates_per(table: "xr.Dataset", per: str) -> dict[str, np.ndarray]:
    """Return the rates of one variable, such as `per_km`, as columns. Vehicles and items are positions."""
    variable = table.variables[f"per_{per}"]
    if not {"vehicle", "item"} <= set(variable.dims):
        text = (
            f"the cost table's per_{per} is not by vehicle and item; select with a list, as in "
            'sel(vehicle=["van"]), or build it with cost_table_from_rows'
        )
        raise InputError(Note(text, "not_a_cost_table"))
    values = variable.to_numpy()
    given = ~pd.isna(values)
    position = dict(zip(variable.dims, np.nonzero(given), strict=True))
    speed_kmh = np.full(given.sum(), np.nan)
    if "speed_kmh" in position:
        speed_kmh = table.get_index("speed_kmh").to_numpy()[position["speed_kmh"]]
    return {
        "vehicle": position["vehicle"],
        "speed_kmh": speed_kmh,
        "item": position["item"],
        "per": np.full(len(speed_kmh), per),
        "value": values[given],
    }


def cost_table_rows(table: "xr.Dataset") -> pd.DataFrame:
    """Return a cost table as the rows of its CSV file.

    Parameters
    ----------
    table : xarray.Dataset
        A cost table, as `cost_table_from_rows` describes it.

    Returns
    -------
    pandas.DataFrame
        `vehicle`, `speed_kmh`, `item`, `per`, `value` and `unit`, by vehicle and then by item.
        `speed_kmh` is NaN for a rate per hour or route.

    Raises
    ------
    InputError
        If the Dataset lacks a part of a cost table.

    Examples
    --------
    >>> import pandas as pd
    >>> from coefficient_tables import cost_table_from_rows, cost_table_rows
    >>> rows = pd.DataFrame(
    ...     [("van", 60, "energy", "km", 0.14, "EUR"), ("van", None, "driver", "hour", 21.0, "EUR")],
    ...     columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"],
    ... )
    >>> cost_table_rows(cost_table_from_rows(rows))
      vehicle  speed_kmh    item   per  value unit
    0     van       60.0  energy    km   0.14  EUR
    1     van        NaN  driver  hour  21.00  EUR
    """
    lacking = {"unit", "external", "held", *(f"per_{per}" for per in PERS)} - set(table.variables)
    if lacking:
        text = f"the cost table lacks {listing(sorted(lacking))}; build it with cost_table_from_rows"
        raise InputError(Note(text, "not_a_cost_table"))
    parts = [_rates_per(table, per) for per in ("route", "hour", "km", "tkm")]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((joined["item"], joined["vehicle"]))
    item = joined["item"][order]
    return pd.DataFrame(
        {
            "vehicle": table.get_index("vehicle").to_numpy()[joined["vehicle"][order]],
            "speed_kmh": joined["speed_kmh"][order],
            "item": table.get_index("item").to_numpy()[item],
            "per": joined["per"][order],
            "value": joined["value"][order],
            "unit": table.variables["unit"].to_numpy()[item],
        }
    )


def held_levels(table: "xr.Dataset") -> list[tuple[str, float]]:
    """Return each vehicle and speed, in km/h, at which a curve was held at the end of its range."""
    held = table.variables["held"].transpose("vehicle", "speed_kmh").to_numpy().astype(bool)
    vehicles = table.get_index("vehicle")
    speeds = table.get_index("speed_kmh")
    return [(str(vehicles[vehicle]), float(speeds[level])) for vehicle, level in np.argwhere(held)]


def statements(table: "xr.Dataset", name: str) -> list[str]:
    """Return the lines of an attribute such as `sources` or `notes`. A line with a stored code is a Note."""
    codes = dict(re.findall(r"(\w+)=(\w+)", str(table.attrs.get("note_codes", ""))))
    lines = str(table.attrs.get(name, "")).splitlines()
    return [Note(line, codes[_checksum(line)]) if _checksum(line) in codes else line for line in lines]


def checked_cost_table(table: "xr.Dataset", place: str = "the cost table") -> "xr.Dataset":
    """Put a Dataset from any source through the same checks as a cost table that is read from a file."""
    rows = cost_table_rows(table)
    rows.attrs["place"] = place
    checked = cost_table_from_rows(
        rows,
        external=table["item"].to_numpy()[table["external"].to_numpy().astype(bool)],
        held=held_levels(table),
        sources=statements(table, "sources"),
        notes=statements(table, "notes"),
    )
    return with_price_status(checked, not_priced_items(table), unverified_parts(table, place))


def read_cost_table(source: Source) -> "xr.Dataset":
    """Read and check a cost table.

    Parameters
    ----------
    source : str, path, open file, pandas.DataFrame, dict of columns or list of dicts
        A file whose name ends in `.nc` is read as netCDF. Any other source holds the rows that
        `cost_table_from_rows` takes, as CSV, Excel, Parquet or in memory.

    Returns
    -------
    xarray.Dataset
        The cost table, with the sources and notes that the file states.

    Raises
    ------
    InputError
        If the file cannot be read, is of a newer format, or has faults in its rows.

    Examples
    --------
    >>> from coefficient_tables import read_cost_table
    >>> with open("rates.csv", "w") as file:
    ...     print("vehicle,speed_kmh,item,per,value,unit", file=file)
    ...     print("van,60,co2,km,250,g", file=file)
    >>> table = read_cost_table("rates.csv")
    >>> table["per_km"].item(), table["unit"].item()
    (0.25, 'kg')
    """
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".nc":
        return checked_cost_table(read_netcdf(Path(source), CONTENT, FORMAT), str(source))
    comments: dict[str, list[str]] = {}

    def take_comments(place: str, lines: list[str]) -> None:
        for line in lines:
            if version := _VERSION_COMMENT.match(line):
                check_version(place, version[1], FORMAT)
            if found := re.match(r"#\s*(\w+):\s*(.*)", line):
                comments.setdefault(found[1].lower(), []).append(found[2])

    table = read_table(source, COLUMNS, on_comments=take_comments)
    external = (
        [unquote(name) for line in comments["external"] for name in line.split()]
        if "external" in comments
        else None
    )
    pairs = [re.fullmatch(r"(\S+) at (\d+\.?\d*) km/h", line) for line in comments.get("held", [])]
    held = [(unquote(pair[1]), float(pair[2])) for pair in pairs if pair]
    dataset = _dataset(table, external, held, comments.get("source", []), comments.get("note", []))
    dataset.attrs |= {name: "\n".join(comments[name]) for name in _OPTIONAL_ATTRIBUTES if name in comments}
    unverified_parts(dataset, table.faults.place)  # raises an error if a comment cannot be read
    return dataset


def write_cost_table(table: "xr.Dataset", output: PathLike) -> None:
    """Check a cost table, and write it whole or not at all.

    Parameters
    ----------
    table : xarray.Dataset
        A cost table, as `cost_table_from_rows` describes it.
    output : str or path
        A name that ends in `.csv` or `.nc`, or `-` for CSV on stdout. A file of that name is replaced.

    Raises
    ------
    InputError
        If the table has faults, the name has another ending, or the file cannot be written.

    Examples
    --------
    >>> import pandas as pd
    >>> from coefficient_tables import cost_table_from_rows, read_cost_table, write_cost_table
    >>> rows = pd.DataFrame(
    ...     [("van", 60, "energy", "km", 0.14, "EUR"), ("van", None, "driver", "hour", 21.0, "EUR")],
    ...     columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"],
    ... )
    >>> write_cost_table(cost_table_from_rows(rows, sources=["our accounts"]), "van.csv")
    >>> read_cost_table("van.csv").attrs["sources"]
    'our accounts'
    """
    check_suffix(output, (".csv", ".nc"))
    table = checked_cost_table(table)
    if Path(output).suffix.lower() == ".nc":
        write_netcdf(table, output)
        return
    lines = [
        f"{CONTENT}, format {FORMAT}",
        "external: " + " ".join(map(quote, table["item"].to_numpy()[table["external"].to_numpy()])),
        *(f"held: {quote(vehicle)} at {speed!r} km/h" for vehicle, speed in held_levels(table)),
        *(f"{name}: {line}" for name in _OPTIONAL_ATTRIBUTES for line in statements(table, name)),
        *(f"source: {line}" for line in statements(table, "sources")),
        *(f"note: {line}" for line in statements(table, "notes")),
    ]
    # A spreadsheet splits comments into cells too, and no such cell may begin a quotation or a formula.
    comments = "".join("# " + re.sub(r'([,;\t] *)(?=[=+\-@"])', r"\1'", line) + "\n" for line in lines)
    write_text(output, comments + csv_text(cost_table_rows(table)))
