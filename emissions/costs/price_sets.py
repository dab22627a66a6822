"""Read sets of published prices of external costs, and choose the price that applies to a truck."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from coefficient_tables import limits
from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Column, Table, read_table
from coefficient_tables.files.on_disk import version_of
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import AIR_AND_NOISE, AREAS, PRICED_BY_MASS

from ..countries import country_advice, find_country
from ..curves.edition import PUBLISHED
from ..fleet.trucks import Truck
from ..fleet.vehicle import kind_of, typical_weight_t, weight_band
from .legal_classes import (
    CONDITIONS,
    AssumedClasses,
    check_conditions,
    conditions_of,
    in_words,
    legal_class,
    meets,
)

SETS = (
    *("handbook-2019", "ce-delft-2024", "uba-4.0", "eurovignette-2022"),
    *("slovak-noise-2021", "german-toll-noise-2024"),
    *("infras-iww-2004", "impact-2008", "ricardo-2014", "uba-2020", "eib-2020"),
)
VERIFIED_SET = "ce-delft-2024"  # the set that the note on unverified prices recommends
BY_MASS = (*PRICED_BY_MASS, "so2")
BY_ACTIVITY = (
    *("noise", "accidents", "congestion", "habitat", "well_to_tank", "climate", "air_pollution"),
    AIR_AND_NOISE,
)
IN_AIR_AND_NOISE = {"nox", "nmvoc", "pm", "air_pollution", "noise"}  # the items that AIR_AND_NOISE covers
SEEN_AS = {"publication": "the publication's own text", "copy": "a secondary copy"}
REGIONS = ("ALL", "EU", "EU17", "EU27", "EU28")
USUAL_LEVELS = ("low", "central", "high")
# The code of a missing price. The Note's column is "country", "area" or "vehicle" if that is the cause.
NO_PRICE = "no_price"
UNITS = {  # for each unit of price, the amount that is charged for, and the multiplier that gives EUR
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
    Column("seen_as", "text", choices=tuple(SEEN_AS)),
    Column("indexed", "text", choices=("yes", "no")),
    *(Column(name, "text") for name in ("published_area", *CONDITIONS)),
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
    seen_as: str
    indexed: str
    published_area: str  # the publication's own name for the area, if that differs from ours
    gross_weight: str
    axles: str
    euro: str
    co2_class: str

    def __str__(self) -> str:
        scope = [
            word for word in (self.country, self.area, self.vehicle, self.level) if word not in ("", "all")
        ]
        scope += in_words(conditions_of(self))
        text = f"{', '.join([self.item, *scope])}: {self.value:g} {self.unit}"
        if self.indexed == "yes":
            return f"{text} in {self.price_year} prices; {citation(self)}"
        return f"{text} as set in {self.price_year}; {citation(self)}"


def citation(row: Any) -> str:
    """Return the source of a price or toll rate, and say whether the figure was checked against it."""
    text = row.source
    if row.table:
        text += f", {row.table}" if row.table.startswith(("§", "Anlage")) else f", table {row.table}"
    if row.note:
        text += f"; {row.note}"
    if row.verified != "yes":
        return f"{text} (unverified)"
    seen = ", at ".join(filter(None, [SEEN_AS.get(row.seen_as), row.seen_in]))
    return f"{text} (seen in {seen})" if seen else f"{text} (verified)"


def is_vehicle(text: str) -> bool:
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

    unknown = [not is_vehicle(vehicle) for vehicle in rows["vehicle"]]
    cause = "{} is not known; write van, truck or truck 7.5-16 t, or leave it blank"
    faults.add(rows["vehicle"], unknown, Note(cause, "unknown_vehicle"))

    each_area = rows.assign(per=per, area=[area.split() for area in rows["area"]]).explode("area")
    case = ["item", "country", "area", "vehicle", "level", "per", *CONDITIONS]
    again = each_area.index[each_area.duplicated(case)]
    cause = "an earlier row prices {} for the same case; keep one"
    faults.add(rows["item"], rows.index.isin(again), Note(cause, "repeated_price"))

    twice = rows["item"].isin(IN_AIR_AND_NOISE) & (rows["item"] == AIR_AND_NOISE).any()
    cause = f"{{}} is part of {AIR_AND_NOISE}, and would be counted twice; keep one of the two"
    faults.add(rows["item"], twice, Note(cause, "counted_twice"))
    check_conditions(rows, faults)
    faults.check()


@lru_cache(maxsize=16)
def _read(path: Path, _version: tuple[int, ...]) -> tuple[Price, ...]:
    """Read a file's prices. `_version` is part of the cache's key, so an edited file is read again."""
    table = read_table(path, _COLUMNS)
    rows = pd.DataFrame({column.name: table.texts(column.name) for column in _COLUMNS}, table.frame.index)
    rows["country"] = [country_code(cell or "all") for cell in rows["country"]]
    rows["area"] = [cell.lower() or "all" for cell in rows["area"]]
    rows["vehicle"] = [cell.lower() for cell in rows["vehicle"]]
    rows["level"] = [cell.lower() for cell in rows["level"]]
    rows["verified"] = [cell or "no" for cell in rows["verified"]]
    rows["indexed"] = [cell or "yes" for cell in rows["indexed"]]
    _check(table, rows)
    return tuple(map(Price._make, rows.astype({"price_year": int}).itertuples(index=False)))


def country_code(country: str) -> str:
    code = country.upper()
    return {"EL": "GR", "UK": "GB", "ALL": "all"}.get(code, code)


def _replaced_by(rows: tuple[Price, ...]) -> set[str]:
    """Return the items of earlier price sets that these rows replace, including overlapping items."""
    items = {row.item for row in rows}
    if AIR_AND_NOISE in items:
        items |= {*IN_AIR_AND_NOISE, "nh3", "so2", "wear_pm10"}
    elif items & IN_AIR_AND_NOISE:
        items.add(AIR_AND_NOISE)
    if any(row.item == "climate" and row.co2_class for row in rows):  # such a rate replaces the price per kg
        items.add("co2")
    return items


class PriceSet:
    """A price set, given by name or path. In `a+b`, the items that `b` prices replace those of `a`."""

    def __init__(self, name: PathLike, folder: Path = Path()) -> None:
        self.name = str(name)
        self.files: list[Path] = []
        self.rows: list[Price] = []
        is_one_file = (folder / name).is_file()
        parts = [self.name] if is_one_file else [part.strip() for part in self.name.split("+")]
        for part in parts:
            path = PUBLISHED / "prices" / f"{part.lower()}.csv" if part.lower() in SETS else folder / part
            if not path.is_file():
                message = (
                    f"price set {part!r} is not known, and no file has that name; {suggestion(part, SETS)}"
                )
                raise InputError(Note(message, "unknown_price_set"))
            rows = _read(path, version_of(path))
            replaced = _replaced_by(rows)
            self.rows = [*(row for row in self.rows if row.item not in replaced), *rows]
            self.files.append(path)
        self.items = {row.item for row in self.rows}

    def check_level(self, level: str) -> None:
        """Refuse a price level that is neither usual nor in the set, even if no price depends on it."""
        known = dict.fromkeys([*USUAL_LEVELS, *(row.level for row in self.rows if row.level)])
        if level.lower() not in known:
            message = f"the price set {self.name} has no price_level {level!r}; {suggestion(level, known)}"
            raise InputError(Note(message, NO_PRICE, "price_level"))

    def find(
        self, item: str, truck: Truck, country: str, area: str, level: str, per: str, assumed: AssumedClasses
    ) -> tuple[Price, bool]:
        """Return the most specific price that fits, and whether it is a wider region's price.

        The second value is true if the set prices the item by country, but lacks `country`. A missing price
        is an error with the code `no_price`.
        """
        rows = [row for row in self.rows if row.item == item]
        if not rows:  # the set prices the item's other pollutants, but not this one
            message = (
                f"the price set {self.name} has no price of {item}, only of {listing(sorted(self.items))}; "
                f'{_missing_price_advice(item)}, or layer sets, as in prices = "handbook-2019+{self.name}"'
            )
            raise InputError(Note(message, NO_PRICE))
        rows = self._keep(rows, "level", level, lambda row: row.level in ("", level.lower()))
        rows = self._keep(
            rows, "vehicle", kind_of(truck.vehicle), lambda row: fits_vehicle(row.vehicle, truck)
        )
        wanted, is_fallback = self._countries_for(rows, country)
        rows = self._keep(rows, "country", country, lambda row: row.country in wanted)
        rows = self._keep(rows, "area", area, lambda row: not {area, "all"}.isdisjoint(row.area.split()))
        if any(map(conditions_of, rows)):
            rows = self._of_class(rows, truck, assumed)
        narrowest = max(rows, key=lambda row: _specificity(row, per))
        rivals = [row for row in rows if _specificity(row, per) == _specificity(narrowest, per)]
        if conditions_of(narrowest) and len(rivals) > 1:
            message = (
                f"the price set {self.name} has {len(rivals)} prices of {item} for {truck.id}; "
                "make their conditions exclude each other"
            )
            raise InputError(Note(message, "repeated_price"))
        return narrowest, is_fallback

    def _of_class(self, rows: list[Price], truck: Truck, assumed: AssumedClasses) -> list[Price]:
        legal = legal_class(truck)
        kept = [row for row in rows if meets(legal, row)]
        if not kept:
            item = rows[0].item
            message = (
                f"the price set {self.name} has no price of {item} for "
                f"{listing(in_words(legal._asdict()))}; layer a set that has such a price, or "
                f"{_missing_price_advice(item)}"
            )
            raise InputError(Note(message, NO_PRICE, "vehicle"))
        assumed.add(truck, lambda other: [row.value for row in rows if meets(other, row)])
        return kept

    def _countries_for(self, rows: list[Price], country: str) -> tuple[set[str], bool]:
        """Return the countries or regions whose rows may serve `country`, and whether they are a fallback."""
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
        """Return the rows that fit. If none fits, the error lists the rows' values of `field`."""
        kept = [row for row in rows if fits(row)]
        if kept:
            return kept
        item = rows[0].item
        has = listing(dict.fromkeys(getattr(row, field) for row in rows), 40)
        what = "price_level" if field == "level" else field
        case = f"for the {what} {asked!r}" if asked else f"without a {what}"
        message = (
            f"the price set {self.name} has no price of {item} {case}; it has {has}. "
            f"Choose among those, or {_missing_price_advice(item)}"
        )
        raise InputError(Note(message, NO_PRICE, "" if field == "level" else field))


def fits_vehicle(written: str, truck: Truck) -> bool:
    """Tell whether a row's `vehicle` covers the truck, whose weight is taken as the middle of its segment."""
    kind = kind_of(truck.vehicle)
    low, high = weight_band(written) or (0, 0)
    return written in ("", kind) or (kind == "truck" and low < typical_weight_t(truck.vehicle) <= high)


def _specificity(row: Price, per: str) -> tuple[int, ...]:
    return (
        row.country != "all",
        row.area != "all",
        bool(row.level),
        UNITS[row.unit][0] == per,
        len(conditions_of(row)),
        len(row.vehicle),
    )


def _missing_price_advice(item: str) -> str:
    """Return advice for the user when the price set cannot price an item."""
    if item in PRICED_BY_MASS:
        return f"set it under [price_eur_per_kg] as {item}"
    if item == AIR_AND_NOISE:
        return 'leave it out ("air_pollution" and "noise" in exclude)'
    return f'leave it out ("{item}" in exclude, not in include)'


def prices(name: PathLike = "handbook-2019") -> pd.DataFrame:
    """Return a price set as published, with one row per price and its unit, year, source and status.

    Parameters
    ----------
    name : str or path, default "handbook-2019"
        A shipped set, such as `handbook-2019`, `ce-delft-2024`, `uba-4.0` or `eurovignette-2022`, or the
        path of your own set. Join several with `+`, and a later set replaces the items that it prices.

    Returns
    -------
    DataFrame
        Each `value` is in the row's `unit` and in euros of its `price_year`. `item`, `country`, `area`,
        `vehicle`, `level`, `gross_weight`, `axles`, `euro` and `co2_class` say where the price applies.
        `source`, `table`, `verified`, `seen_in`, `seen_as`, `published_area` and `note` say where it is from.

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
