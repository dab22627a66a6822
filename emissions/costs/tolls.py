"""Tolls per km, which the operator pays: a scheme's rates, and those that apply to a truck."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Column, read_table
from coefficient_tables.files.on_disk import version_of

from ..countries import find_country
from ..curves.edition import PUBLISHED
from ..fleet.trucks import Truck
from ..fleet.vehicle import kind_of
from .charges import Charge
from .legal_classes import (
    CONDITIONS,
    AssumedClasses,
    LegalClass,
    check_conditions,
    conditions_of,
    in_words,
    legal_class,
    meets,
)
from .price_sets import SEEN_AS, citation

SCHEMES = ("germany-2024",)
TOLLED_KM = "tolled_km"  # the amount that a toll is per
EXTERNAL_PARTS = ("air_pollution", "noise", "climate")  # each charges for society's item of that name
PARTS = ("infrastructure", *EXTERNAL_PARTS)
EXEMPT = "exempt"
MOST_EUR_PER_KM = 10  # a higher rate is in cents
_COLUMNS = (
    Column("part", "text", choices=(*PARTS, EXEMPT)),
    Column("country", "text"),
    Column("vehicle", "text", choices=("van", "truck")),
    *(Column(name, "text") for name in CONDITIONS),
    Column("eur_per_km", required=True, most=MOST_EUR_PER_KM),
    Column("source", "text", required=True),
    Column("table", "text"),
    Column("verified", "text", choices=("yes", "no")),
    Column("seen_as", "text", choices=tuple(SEEN_AS)),
    *(Column(name, "text") for name in ("seen_in", "note")),
)


class Rate(NamedTuple):
    part: str
    country: str
    vehicle: str
    gross_weight: str
    axles: str
    euro: str
    co2_class: str
    eur_per_km: float
    source: str
    table: str
    verified: str
    seen_as: str
    seen_in: str
    note: str

    def __str__(self) -> str:
        scope = filter(None, [self.part, self.country, self.vehicle, *in_words(conditions_of(self))])
        return f"toll, {', '.join(scope)}: {self.eur_per_km:g} EUR/km; {citation(self)}"


@lru_cache(maxsize=16)
def _read(path: Path, _version: tuple[int, ...]) -> tuple[Rate, ...]:
    """A file's rates. Its `_version` keeps the cache fresh."""
    table = read_table(path, _COLUMNS)
    faults = table.faults
    rows = pd.DataFrame({column.name: table.texts(column.name) for column in _COLUMNS}, table.frame.index)
    rows["part"] = [cell or PARTS[0] for cell in rows["part"]]
    check_conditions(rows, faults)

    charged = (rows["part"] == EXEMPT) & (table.numbers("eur_per_km") > 0)
    faults.add(rows["part"], charged, Note("{} has a rate above 0; write 0, or another part", "out_of_range"))

    codes = [find_country(cell) if cell else "" for cell in rows["country"]]
    cause = "{} is not a known country; write a code such as DE"
    faults.add(rows["country"], [code is None for code in codes], Note(cause, "unknown_country"))
    country = next(filter(None, codes), "")
    cause = "{} is not the country of an earlier row; a scheme is for one country"
    faults.add(
        rows["country"], [code not in (None, "", country) for code in codes], Note(cause, "two_countries")
    )
    faults.check()
    return tuple(map(Rate._make, rows.assign(country=country).itertuples(index=False)))


class TollScheme:
    """A scheme by name or path. It remembers the rates that it has used, and what it assumed."""

    def __init__(self, name: str, folder: Path = Path()) -> None:
        self.name = name
        self.file = PUBLISHED / "tolls" / f"{name.lower()}.csv" if name.lower() in SCHEMES else folder / name
        if not self.file.is_file():
            message = f"toll scheme {name!r} is not known, nor a file; {suggestion(name, SCHEMES)}"
            raise InputError(Note(message, "unknown_toll_scheme", "toll_scheme"))
        self.rates = _read(self.file, version_of(self.file))
        self.country = self.rates[0].country  # blank if it names none
        self.parts = [part for part in PARTS if any(rate.part == part for rate in self.rates)]
        self.used: dict[Rate, None] = {}
        self.assumed = AssumedClasses()

    def _fitting(self, kind: str, legal: LegalClass) -> list[Rate]:
        rates = [rate for rate in self.rates if rate.vehicle in ("", kind) and meets(legal, rate)]
        return [rate for rate in rates if rate.part == EXEMPT][:1] or rates

    def rates_of(self, truck: Truck) -> list[Rate]:
        """One for each of the scheme's parts, or the one that exempts the truck."""
        kind = kind_of(truck.vehicle)
        legal = legal_class(truck)
        rates = self._fitting(kind, legal)
        parts = [rate.part for rate in rates]
        for part in [] if parts == [EXEMPT] else self.parts or PARTS[:1]:
            if parts.count(part) == 1:
                continue
            case = f"{part} for {truck.id} ({listing([kind, *in_words(legal._asdict())])})"
            if part in parts:
                text = f"has {parts.count(part)} rates of {case}; make their conditions exclude each other"
            else:
                text = f"has no rate of {case}; add a row to its file, with the part {EXEMPT} if none is due"
            raise InputError(Note(f"the toll scheme {self.name} {text}", "no_toll_rate", "toll_scheme"))
        self.assumed.add(truck, lambda other: [rate.eur_per_km for rate in self._fitting(kind, other)])
        self.used |= dict.fromkeys(rates)
        return rates

    def charges(self, truck: Truck) -> list[Charge]:
        """A toll is what the law asks, and so is never moved to another price year."""
        return [Charge("tolls", TOLLED_KM, rate.eur_per_km, str(rate)) for rate in self.rates_of(truck)]

    def external_parts(self) -> list[str]:
        """Those that some truck has paid so far."""
        paid = {rate.part for rate in self.used if rate.eur_per_km}
        return [part for part in EXTERNAL_PARTS if part in paid]

    def exemption_notes(self) -> list[Note]:
        reasons = [rate.note or str(rate) for rate in self.used if rate.part == EXEMPT]
        if not reasons:
            return []
        return [Note(f"Some vehicles pay no toll under {self.name}: {'; '.join(reasons)}.", "toll_exempt")]
