"""Read the two layouts in which curves are published into one kind of table.

The EEA's Appendix 4 uses a single equation. The other layout gives each curve's equation by number, as the
truck and bus annex did up to the 2009 edition.
"""

import re
from functools import partial
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, warn
from coefficient_tables.files import Column, Faults, Source, Table, read_table
from coefficient_tables.files.columns import header_score, plain
from coefficient_tables.files.formats.blocks import blocks
from coefficient_tables.files.formats.sources import place_of
from coefficient_tables.files.text_columns import TEXT

from .edition import ANY_MODE, MODES
from .equations import APPENDIX_4, FORMS

GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "zita", "hta")
LATIN = ("a", "b", "c", "d", "e")
TRUCKS, VANS = "Heavy Duty Trucks", "Light Commercial Vehicles"
CARS = "Passenger Cars"
CATEGORIES = {"hdv": TRUCKS, "bus": "Buses"}
POLLUTANTS = {"ec": "energy", "hc": "voc", "pm_exhaust": "pm"}
NO_DATA = -1


def _coefficient(name: str, *aliases: str, required: bool = True, blank: bool = False) -> Column:
    return Column(name, required=required, blank=blank, least=-inf, aliases=aliases)


_SHARED = (
    Column("category", "text", aliases=("type", "vehicle_category")),
    Column("fuel", "text", aliases=("powertrain",)),
    Column("segment", "text", required=True),
    Column("euro", "text", aliases=("euro_standard",)),
    Column("technology", "text"),
    Column("pollutant", "text", required=True),
    Column("mode", "text", choices=MODES),
    Column("slope", "fraction", least=-1, most=1, aliases=("road_slope",)),
    Column("load", "fraction", most=1, aliases=("load_share",)),
    Column("min_speed_kmh", required=True, most=500, aliases=("vmin",)),
    Column("max_speed_kmh", required=True, most=500, aliases=("vmax",)),
)
_APPENDIX = (
    *_SHARED,
    *(_coefficient(name) for name in GREEK[:5]),
    _coefficient("zita", "zeta"),
    _coefficient("hta", "eta"),
    _coefficient("thita", "theta", required=False),
    # Under these headers the EEA writes a fraction, 0.2, and COPERT writes 20,0%. Both are read as 0.2.
    Column(
        "reduction_factor_pct",
        "fraction",
        required=True,
        blank=True,
        least=-limits.NUMBER,
        aliases=("rf", "reduction_factor", "reduction_factor_pct"),  # the last stops _pct dividing by 100
    ),
    Column("bio_reduction_factor_pct", "fraction", least=-limits.NUMBER),
)
_NUMBERED = (
    *_SHARED,
    Column("equation", "count", required=True, least=NO_DATA, most=max(FORMS) - 1),
    *(_coefficient(name, blank=True) for name in LATIN),
    Column("subsegment", "text"),
)


def _header(source: Source) -> list[str]:
    score = partial(header_score, (*_APPENDIX, *_NUMBERED[len(_SHARED) :]))
    return next(blocks(source, score, Faults(place_of(source)))).header


def _check_columns(header: list[str]) -> tuple[list[Column], float]:
    """Return the columns of the check speed and the check value, and any speed in the header.

    In the EEA's workbook, the header of the check speed's column is the speed itself.
    """
    value = next((h for h in header if re.match(r"ef_g_per_km|ef_check$|check_value$", plain(h))), None)
    if value is None:
        return [], np.nan
    number = next((h for h in header if re.fullmatch(r"\d+", h)), "")
    aliases: tuple[str, ...] = ("sample_speed_kmh", "ef_check_v")
    if number:
        aliases += (number,)
    columns = [Column("check_speed_kmh", aliases=aliases), _coefficient("check_value", value, required=False)]
    return columns, float(number or "nan")


def _euro(table: Table, source: Source, euro: str | None) -> list[str]:
    if "euro" in table.frame:
        return table.texts("euro")
    name = Path(source).name if isinstance(source, str | Path) else ""
    in_name = re.search(r"(?i)euro[-_ ]?(\d)(?!\d)", name)
    if not euro and in_name:
        euro = f"Euro {in_name[1]}"
        text = f"{table.faults.place} has no column Euro Standard; {euro} was taken from the file's name."
        warn(Note(text, "euro_from_file_name", "euro"))
    if not euro:
        text = f"{table.faults.place}: column Euro Standard is missing; add it, or give --euro"
        raise InputError(Note(text, "missing_column", "euro"))
    return [euro] * len(table.frame)


def _vehicles(table: Table, source: Source, euro: str | None, numbered: bool) -> pd.DataFrame:
    names = ("category", "fuel", "segment", "technology")
    rows = pd.DataFrame({name: table.texts(name) for name in names}, table.frame.index, dtype=TEXT)
    rows["euro"] = _euro(table, source, euro)
    rows["category"] = [CATEGORIES.get(name.lower(), name) for name in rows["category"]]
    if "category" not in table.frame:
        rows.loc[rows["segment"].str.match("N1"), "category"] = VANS
        rows.loc[rows["segment"].str.match("Rigid|Articulated"), "category"] = TRUCKS
    if numbered and "fuel" not in table.frame:  # all but one of the annex's segments are diesel
        rows["fuel"] = np.where(rows["segment"].str.match("Gasoline"), "Petrol", "Diesel")
    rows["fuel"] = rows["fuel"].replace({"diesel": "Diesel", "petrol": "Petrol", "bev": "Battery electric"})
    for name in ("category", "fuel", "euro"):
        if name in table.frame or name == "euro":
            table.faults.add(
                rows[name], rows[name] == "", Note("the cell is blank; fill it in", "blank_cell")
            )
        elif (rows[name] == "").any():
            table.faults.add_whole(Note(f"column {name.title()} is missing; add it", "missing_column", name))
    return rows


def read_curve_rows(source: Source, euro: str | None) -> tuple[pd.DataFrame, Faults]:
    """Read a table of curves in either layout. Return its rows, and faults for the caller to check."""
    header = _header(source)
    numbered = "equation" in map(plain, header)
    checks, speed = _check_columns(header)
    table = read_table(source, [*(_NUMBERED if numbered else _APPENDIX), *checks])
    rows = _vehicles(table, source, euro, numbered)
    names = {name: plain(name) for name in set(table.texts("pollutant"))}
    spelt = POLLUTANTS | {"fc": "fuel" if numbered else "energy"}
    rows["pollutant"] = [spelt.get(names[name], names[name]) for name in table.texts("pollutant")]
    rows["mode"] = [MODES.index(mode) if mode in MODES else ANY_MODE for mode in table.texts("mode")]
    rows["slope"] = table.numbers("slope").round(6)
    rows["load_share"] = table.numbers("load").round(6)
    rows["low_kmh"] = table.numbers("min_speed_kmh")
    rows["high_kmh"] = table.numbers("max_speed_kmh")
    rows["form"] = table.numbers("equation", APPENDIX_4)
    headers = dict(zip(GREEK, LATIN if numbered else GREEK, strict=False))
    for term in GREEK:
        rows[term] = table.numbers(headers[term], 0.0) if term in headers else 0.0
    rows["reduction"] = table.numbers("reduction_factor_pct", 0.0)
    rows["check_kmh"] = table.numbers("check_speed_kmh", speed)
    rows["check_value"] = table.numbers("check_value")
    if "thita" in table.frame:
        cause = Note(
            "{} is a coefficient of an equation that greenhaul does not know; remove the row",
            "unknown_equation",
        )
        table.faults.add(table.frame["thita"], table.numbers("thita", 0.0) != 0, cause)
    return rows, table.faults
