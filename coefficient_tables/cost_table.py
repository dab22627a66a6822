"""The cost table: all that passes from `emissions` to `routing`.

In memory it is an xarray Dataset:

| name | dimensions | meaning |
|---|---|---|
| `per_km`, `per_tkm` | vehicle, speed_kmh, item | a rate in the item's unit; NaN where there is none |
| `per_hour`, `per_route` | vehicle, item | the same |
| `held` | vehicle, speed_kmh | the speed lies outside an emission curve's range |
| `unit`, `external` | item | coordinates; items in EUR are costs |

The attributes `sources` and `notes` hold one statement a line.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from . import limits
from .errors import InputError, listing
from .files import Column, Source, Table, read_table
from .files.netcdf import check_version, read_netcdf, write_netcdf
from .files.writing import PathLike, check_suffix, csv_text, write_text
from .settings import EXTERNAL_ITEMS, OPTIONAL_ITEMS

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
CONTENT = "greenhaul cost table"
PERS = ("km", "tkm", "hour", "route")
USUALLY_EXTERNAL = (*EXTERNAL_ITEMS, *OPTIONAL_ITEMS, "grid_climate")
_COLUMNS = (
    Column("vehicle", "text", required=True),
    Column("speed_kmh", required=True, blank=True, positive=True),
    Column("item", "text", required=True),
    Column("per", "text", required=True, choices=PERS),
    Column("value", required=True, least=-limits.NUMBER),
    Column("unit", "text", required=True),
)
ROW_NAMES = [column.name for column in _COLUMNS]
_SAME_UNIT = {"eur": ("EUR", 1), "€": ("EUR", 1), "euro": ("EUR", 1)} | {
    "kg": ("kg", 1),
    "g": ("kg", 1e-3),
    "t": ("kg", 1e3),
}
_OTHER_MONEY = r"(?i)eur|[€$£]|cent|\b(?:usd|gbp|chf|pln|sek|dkk|nok|czk|huf|ron|ct)\b"


def _checked_rows(table: Table) -> pd.DataFrame:
    """The rows in standard units, with the faults that show between rows recorded."""
    add = table.faults.add
    rows = table.frame[table.sound()].astype(dict.fromkeys(("vehicle", "item", "per", "unit"), "str"))
    standard = [_SAME_UNIT.get(normalize("NFKC", unit).casefold(), (unit, 1)) for unit in rows["unit"]]
    rows["unit"] = pd.Series([unit for unit, _ in standard], rows.index, dtype="str")
    rows["value"] = rows["value"] * np.array([scale for _, scale in standard])
    money = rows["unit"].str.contains(_OTHER_MONEY) & (rows["unit"] != "EUR")
    add(rows["unit"], money, "{} would not count as a cost; convert the value and write EUR")
    differs = rows["unit"] != rows.groupby("item")["unit"].transform("first")
    add(
        rows["unit"],
        differs & ~money,
        "{} is not this item's unit in an earlier row; use one unit, or two items",
    )
    rate = rows.groupby(["vehicle", "item", "per"])
    every_speed = rate["speed_kmh"].transform("count") < rate["value"].transform("size")
    again = rows.duplicated(["vehicle", "item", "per", "speed_kmh"]) | (
        every_speed & rows["speed_kmh"].notna()
    )
    add(rows["item"], again, "{} has a rate for this vehicle and speed in another row; keep one")
    varies = rows["per"].isin(["hour", "route"]) & (rows["value"] != rate["value"].transform("first"))
    add(rows["speed_kmh"], varies & ~again, "a rate per hour or route cannot vary with speed; leave it blank")
    return rows


def _check_levels(rows: pd.DataFrame, table: Table) -> None:
    for vehicle, own in rows.groupby("vehicle", sort=False):
        levels = set(own["speed_kmh"].dropna())
        if not levels:
            table.faults.add_whole(f"no row of {vehicle!r} names a speed; fill in speed_kmh in at least one")
        for (item, per), speeds in own.groupby(["item", "per"], sort=False)["speed_kmh"]:
            if speeds.notna().all() and (lacking := sorted(levels - set(speeds))):
                table.faults.add_whole(
                    f"{vehicle!r} has no row for {item} per {per} at {listing(f'{s:g}' for s in lacking)} "
                    "km/h; add it, with the value 0 if that is what you mean"
                )
        if own["value"][(own["per"] == "hour") & (own["unit"] == "EUR")].sum() < 0:
            table.faults.add_whole(f"the costs per hour of {vehicle!r} add up to less than zero; check them")


def _dataset(
    table: Table,
    external: Iterable[str] | None,
    held: Iterable[tuple[str, float]],
    sources: Iterable[str],
    notes: Iterable[str],
) -> "xr.Dataset":
    import xarray as xr

    rows = _checked_rows(table)
    speeds = np.unique(rows["speed_kmh"].dropna())
    (vehicle, vehicles), (item, items) = pd.factorize(rows["vehicle"]), pd.factorize(rows["item"])
    place = table.faults.place
    limits.check(place, len(speeds), limits.SPEED_LEVELS, "speed levels", "use fewer")
    limits.check(place, len(vehicles) * len(items) * len(speeds), 20_000_000, "rates", "use fewer items")
    table.faults.check()
    _check_levels(rows, table)
    table.faults.check()
    named, level = rows["speed_kmh"].notna().to_numpy(), np.searchsorted(speeds, rows["speed_kmh"])
    drives = np.zeros((len(vehicles), len(speeds)), bool)
    drives[vehicle[named], level[named]] = True
    data: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for per in PERS:
        rates, value = np.full((*drives.shape, len(items)), np.nan), rows["value"].to_numpy()
        one, every = ((rows["per"] == per).to_numpy() & part for part in (named, ~named))
        rates[vehicle[one], level[one], item[one]] = value[one]
        rates[vehicle[every], :, item[every]] = value[every, None]
        rates[~drives] = np.nan
        if per in ("km", "tkm"):
            data[f"per_{per}"] = (("vehicle", "speed_kmh", "item"), rates)
        else:
            data[f"per_{per}"] = (("vehicle", "item"), np.fmax.reduce(rates, axis=1))
    outside = set(held)
    data["held"] = (
        ("vehicle", "speed_kmh"),
        np.array([[(v, s) in outside for s in speeds] for v in vehicles]),
    )
    units = rows.groupby("item", sort=False)["unit"].first().to_numpy(object)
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
    attributes = {
        "content": CONTENT,
        "format": FORMAT,
        "sources": "\n".join(sources),
        "notes": "\n".join(notes),
    }
    return xr.Dataset(data, coordinates, attributes)


def cost_table_from_rows(
    rows: pd.DataFrame,
    *,
    external: Iterable[str] | None = None,
    held: Iterable[tuple[str, float]] = (),
    sources: Iterable[str] = (),
    notes: Iterable[str] = (),
) -> "xr.Dataset":
    """Check rows of `vehicle, speed_kmh, item, per, value, unit`, and make them a cost table.

    `external` names the items that society bears; by default, those with the usual names.
    `held` lists the (vehicle, speed) pairs at which a curve was held at the end of its range.
    """
    return _dataset(read_table(rows, _COLUMNS), external, held, sources, notes)


def cost_table_rows(table: "xr.Dataset") -> pd.DataFrame:
    """A cost table as the rows of its CSV."""
    if lacking := {"unit", "external", "held", *(f"per_{per}" for per in PERS)} - set(table.variables):
        raise InputError(
            f"the cost table lacks {listing(sorted(lacking))}; build it with cost_table_from_rows"
        )
    parts = [
        table[f"per_{per}"].to_series().dropna().rename("value").reset_index().assign(per=per)
        for per in ("route", "hour", "km", "tkm")
    ]
    rows = pd.concat(parts, ignore_index=True)
    rows["unit"] = rows["item"].map(table["unit"].to_series())
    order = [table.get_index(name).get_indexer(rows[name]) for name in ("item", "vehicle")]
    return rows.iloc[np.lexsort(order)][ROW_NAMES].reset_index(drop=True)


def held_levels(table: "xr.Dataset") -> list[tuple[str, float]]:
    held = table["held"].transpose("vehicle", "speed_kmh").to_series()
    return [(str(vehicle), float(speed)) for vehicle, speed in held.index[held.to_numpy(bool)]]


def statements(table: "xr.Dataset", name: str) -> list[str]:
    """The lines of the table's `sources` or `notes`."""
    return str(table.attrs.get(name, "")).splitlines()


def checked_cost_table(table: "xr.Dataset", place: str = "the cost table") -> "xr.Dataset":
    """A Dataset from anywhere, put through the checks of a file."""
    try:
        rows = cost_table_rows(table)
        external = table["item"].to_numpy()[table["external"].to_numpy().astype(bool)]
        told = {name: statements(table, name) for name in ("sources", "notes")}
        return cost_table_from_rows(rows, external=external, held=held_levels(table), **told)
    except InputError as error:
        raise InputError(*(fault.replace("the DataFrame", place) for fault in error.faults)) from None


def read_cost_table(source: Source) -> "xr.Dataset":
    """Read and check a cost table: netCDF if the name ends in `.nc`, or else rows."""
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".nc":
        return checked_cost_table(read_netcdf(Path(source), CONTENT, FORMAT), str(source))
    comments: dict[str, list[str]] = {}

    def take_comments(place: str, lines: list[str]) -> None:
        for line in lines:
            if version := re.match(
                r"(?i)#(?!\s*(?:source|note)).*?\b(?:format|version)[\W_]*(\d{1,3})\b", line
            ):
                check_version(place, version[1], FORMAT)
            if found := re.match(r"#\s*(\w+):\s*(.*)", line):
                comments.setdefault(found[1].lower(), []).append(found[2])

    table = read_table(source, _COLUMNS, on_comments=take_comments)
    external = (
        [unquote(name) for line in comments["external"] for name in line.split()]
        if "external" in comments
        else None
    )
    pairs = [re.fullmatch(r"(\S+) at (\d+\.?\d*) km/h", line) for line in comments.get("held", [])]
    held = [(unquote(pair[1]), float(pair[2])) for pair in pairs if pair]
    return _dataset(table, external, held, comments.get("source", []), comments.get("note", []))


def write_cost_table(table: "xr.Dataset", output: PathLike) -> None:
    """Write a cost table as `.csv` or `.nc`."""
    check_suffix(output, (".csv", ".nc"))
    table = checked_cost_table(table)
    if Path(output).suffix.lower() == ".nc":
        write_netcdf(table, output)
        return
    lines = [
        f"{CONTENT}, format {FORMAT}",
        "external: " + " ".join(map(quote, table["item"].to_numpy()[table["external"].to_numpy()])),
        *(f"held: {quote(vehicle)} at {speed!r} km/h" for vehicle, speed in held_levels(table)),
        *(f"source: {line}" for line in statements(table, "sources")),
        *(f"note: {line}" for line in statements(table, "notes")),
    ]
    # A spreadsheet splits a comment into cells too, and none may open a quotation or a formula.
    comments = "".join("# " + re.sub(r'([,;\t] *)(?=[=+\-@"])', r"\1'", line) + "\n" for line in lines)
    write_text(output, comments + csv_text(cost_table_rows(table)))
