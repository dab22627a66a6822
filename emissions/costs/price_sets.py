"""Published prices of external costs, and the choice of the one that applies."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Column, Table, read_table
from coefficient_tables.files.on_disk import version_of
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import AREAS, PRICED_BY_MASS

from ..countries import country_advice, find_country
from ..curves.edition import PUBLISHED
from ..fleet.vehicle import weight_band

SETS = ("handbook-2019", "infras-iww-2004", "impact-2008", "ricardo-2014", "uba-2020", "eib-2020")
BY_MASS = (*PRICED_BY_MASS, "so2")
BY_ACTIVITY = ("noise", "accidents", "congestion", "habitat", "well_to_tank", "climate", "air_pollution")
REGIONS = ("ALL", "EU", "EU17", "EU27", "EU28")
USUAL_LEVELS = ("low", "central", "high")
NO_PRICE = "no_price"  # the code of a fault; its column is "country" or "area" if that is the cause
UNITS = {  # what each is per, and its worth in EUR
    "EUR/kg": ("kg", 1.0),
    "EUR/t": ("kg", 1e-3),
    "EUR/km": ("km", 1.0),
    "EUR-cent/km": ("km", 1e-2),
    "EUR/tkm": ("tkm", 1.0),
    "EUR-cent/tkm": ("tkm", 1e-2),
    "EUR/1000 tkm": ("tkm", 1e-3),
}
_COLUMNS = (
    Column("item", "text", required=True, choices=(*BY_MASS, *BY_ACTIVITY)),
    *(Column(name, "text") for name in ("country", "area", "vehicle", "level")),
    Column("value", required=True, least=-limits.NUMBER),
    Column("unit", "text", required=True, choices=tuple(UNITS)),
    Column("price_year", "count", required=True, least=1900, most=2200),
    Column("source", "text", required=True),
    Column("table", "text"),
    Column("verified", "text", choices=("yes", "no")),
    *(Column(name, "text") for name in ("seen_in", "note")),
)


class Price(NamedTuple):
    item: str
    country: str
    area: str
    vehicle: str
    level: str
    value: float
    unit: str
    price_year: int
    source: str
    table: str
    verified: str
    seen_in: str
    note: str

    def __str__(self) -> str:
        scope = [
            word for word in (self.country, self.area, self.vehicle, self.level) if word not in ("", "all")
        ]
        text = f"{', '.join([self.item, *scope])}: {self.value:g} {self.unit} in {self.price_year} prices"
        text += f"; {self.source}"
        if self.table:
            text += f", table {self.table}"
        if self.note:
            text += f"; {self.note}"
        if self.verified != "yes":
            return f"{text} (unverified)"
        if self.seen_in:
            return f"{text} (seen in {self.seen_in})"
        return f"{text} (verified)"


class Found(NamedTuple):
    price: Price
    stands_in: bool  # the set prices the item by country, but not for the one that was asked for


def _is_vehicle(text: str) -> bool:
    return text in ("", "van", "truck") or (text.startswith("truck") and bool(weight_band(text)))


def _check(table: Table, rows: pd.DataFrame) -> None:
    faults = table.faults
    per = pd.Series([UNITS[unit][0] if unit in UNITS else "" for unit in rows["unit"]], rows.index)
    misfit = table.sound() & ((per == "kg") != rows["item"].isin(BY_MASS))
    cause = "{} does not fit the item; price a pollutant per kg or t, and any other item per km or tkm"
    faults.add(rows["unit"], misfit, Note(cause, "unit_does_not_fit"))

    unknown = [not set(area.split()) <= {"all", *AREAS} for area in rows["area"]]
    cause = f"{{}} is not known; use all, or any of {listing(AREAS)}"
    faults.add(rows["area"], unknown, Note(cause, "unknown_area"))

    unknown = [not _is_vehicle(vehicle) for vehicle in rows["vehicle"]]
    cause = "{} is not known; write van, truck or truck 7.5-16 t, or leave it blank"
    faults.add(rows["vehicle"], unknown, Note(cause, "unknown_vehicle"))

    each_area = rows.assign(per=per, area=[area.split() for area in rows["area"]]).explode("area")
    again = each_area.index[each_area.duplicated(["item", "country", "area", "vehicle", "level", "per"])]
    cause = "an earlier row prices {} for the same case; keep one"
    faults.add(rows["item"], rows.index.isin(again), Note(cause, "repeated_price"))
    faults.check()


@lru_cache(maxsize=16)
def _read(path: Path, _version: tuple[int, ...]) -> tuple[Price, ...]:
    """A file's prices. Its `_version` keeps the cache fresh."""
    table = read_table(path, _COLUMNS)
    rows = pd.DataFrame({column.name: table.texts(column.name) for column in _COLUMNS}, table.frame.index)
    rows["country"] = [country_code(cell or "all") for cell in rows["country"]]
    rows["area"] = [cell.lower() or "all" for cell in rows["area"]]
    rows["vehicle"] = [cell.lower() for cell in rows["vehicle"]]
    rows["level"] = [cell.lower() for cell in rows["level"]]
    rows["verified"] = [cell or "no" for cell in rows["verified"]]
    _check(table, rows)
    return tuple(map(Price._make, rows.astype({"price_year": int}).itertuples(index=False)))


def country_code(country: str) -> str:
    code = country.upper()
    return {"EL": "GR", "UK": "GB", "ALL": "all"}.get(code, code)


class PriceSet:
    """A set by name or path. In `a+b`, the items that `b` prices replace those of `a`."""

    def __init__(self, name: PathLike, folder: Path = Path()) -> None:
        self.name = str(name)
        self.files: list[Path] = []
        self.rows: list[Price] = []
        is_one_file = (folder / name).is_file()
        parts = [self.name] if is_one_file else [part.strip() for part in self.name.split("+")]
        for part in parts:
            path = PUBLISHED / "prices" / f"{part.lower()}.csv" if part.lower() in SETS else folder / part
            if not path.is_file():
                message = f"price set {part!r} is not known, nor a file; {suggestion(part, SETS)}"
                raise InputError(Note(message, "unknown_price_set"))
            rows = _read(path, version_of(path))
            items = {row.item for row in rows}
            self.rows = [*(row for row in self.rows if row.item not in items), *rows]
            self.files.append(path)
        self.items = {row.item for row in self.rows}

    def check_level(self, level: str) -> None:
        """A level must be a usual one or one of the set's, even where no price depends on it."""
        known = dict.fromkeys([*USUAL_LEVELS, *(row.level for row in self.rows if row.level)])
        if level.lower() not in known:
            message = f"the price set {self.name} has no price_level {level!r}; {suggestion(level, known)}"
            raise InputError(Note(message, NO_PRICE, "price_level"))

    def find(
        self, item: str, country: str, area: str, level: str, kind: str, tonnes: float, per: str
    ) -> Found:
        """The narrowest row that fits. What is lacking is a fault with the code `no_price`."""
        rows = [row for row in self.rows if row.item == item]
        if not rows:
            message = (
                f"the price set {self.name} has no price of {item}, only of {listing(sorted(self.items))}; "
                f'{_way_round(item)}, or layer sets, as in prices = "handbook-2019+{self.name}"'
            )
            raise InputError(Note(message, NO_PRICE))
        rows = self._keep(rows, "level", level, lambda row: row.level in ("", level.lower()))
        rows = self._keep(rows, "vehicle", kind, lambda row: _fits_vehicle(row, kind, tonnes))
        wanted, stands_in = self._countries_for(rows, country)
        rows = self._keep(rows, "country", country, lambda row: row.country in wanted)
        rows = self._keep(rows, "area", area, lambda row: not {area, "all"}.isdisjoint(row.area.split()))
        narrowest = max(
            rows,
            key=lambda row: (
                row.country != "all",
                row.area != "all",
                bool(row.level),
                UNITS[row.unit][0] == per,
                len(row.vehicle),
            ),
        )
        return Found(narrowest, stands_in)

    def _countries_for(self, rows: list[Price], country: str) -> tuple[set[str], bool]:
        """The rows' countries that may serve `country`, and whether they only stand in for it."""
        national = {row.country for row in rows if row.country.upper() not in REGIONS}
        regional = {row.country for row in rows} - national
        if not country and not regional and len(national) == 1:
            return national, False
        if not country or not national or country.upper() in REGIONS:
            return regional, False
        code = find_country(country)
        matching = {
            name for name in national if name == country.upper() or (code and find_country(name) == code)
        }
        if matching:
            return {*matching, "all"}, False
        if "all" in regional:
            return {"all"}, code is None
        if code is None:
            message = (
                f"the price set {self.name} has no price for the country {country!r}, "
                f"which is not a known code or name; {country_advice(country)}"
            )
            raise InputError(Note(message, NO_PRICE, "country"))
        return regional, True

    def _keep(self, rows: list[Price], field: str, asked: str, fits: Callable[[Price], bool]) -> list[Price]:
        """The rows that fit, or a fault that lists what the rows have in this field."""
        kept = [row for row in rows if fits(row)]
        if kept:
            return kept
        item = rows[0].item
        has = listing(dict.fromkeys(getattr(row, field) for row in rows), 40)
        what = "price_level" if field == "level" else field
        case = f"for the {what} {asked!r}" if asked else f"without a {what}"
        message = (
            f"the price set {self.name} has no price of {item} {case}; it has {has}. "
            f"Choose among those, or {_way_round(item)}"
        )
        raise InputError(Note(message, NO_PRICE, field if field in ("country", "area") else ""))


def _fits_vehicle(row: Price, kind: str, tonnes: float) -> bool:
    low, high = weight_band(row.vehicle) or (0, 0)
    return row.vehicle in ("", kind) or (kind == "truck" and low < tonnes <= high)


def _way_round(item: str) -> str:
    """How to go on when the set cannot price an item."""
    if item in PRICED_BY_MASS:
        return f"set it under [price_eur_per_kg] as {item}"
    return f'leave it out ("{item}" in exclude, not in include)'


def prices(name: PathLike = "handbook-2019") -> pd.DataFrame:
    """A price set as published: one row per price, with its unit, year, source and status.

    Parameters
    ----------
    name : str or path, default "handbook-2019"
        A shipped set (`handbook-2019`, `infras-iww-2004`, `impact-2008`, `ricardo-2014`, `uba-2020` or
        `eib-2020`), the path of one's own, or several joined by `+`. A later one replaces the items
        that it prices.

    Returns
    -------
    DataFrame
        Each `value` is in the row's `unit` and in euros of its `price_year`. `item`, `country`, `area`,
        `vehicle` and `level` say where it applies; `source`, `table`, `verified`, `seen_in` and `note`
        where it comes from.

    Raises
    ------
    InputError
        If the set is not known, or its file has faults.

    References
    ----------
    European Commission, Handbook on the external costs of transport, version 2019, for the default.

    Examples
    --------
    >>> import emissions
    >>> carbon = emissions.prices().query("item == 'co2' and level == 'central'")
    >>> carbon[["value", "unit", "price_year"]].values.tolist()
    [[100.0, 'EUR/t', 2016]]
    """
    return pd.DataFrame(PriceSet(name).rows)
