"""Read a scheme of tolls per km, which the operator pays, and find the rates that apply to a truck."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Column, read_table
from coefficient_tables.files.on_disk import version_of

from ..countries import find_country
from ..curves.edition import PUBLISHED
from ..fleet.trucks import Truck
from ..fleet.vehicle import VAN_UP_TO_T, kind_of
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
TOLLED_KM = "tolled_km"  # the amount that a toll rate is multiplied by
EXTERNAL_PARTS = ("air_pollution", "noise", "climate")  # each part charges for the external cost of that name
PARTS = ("infrastructure", *EXTERNAL_PARTS)
EXEMPT = "exempt"
MOST_EUR_PER_KM = 10  # a higher rate must be in cents
VAN_AND_TRAILER_UP_TO_T = 2 * VAN_UP_TO_T  # a van, and a trailer that is as heavy
_COLUMNS = (
    Column("part", "text", choices=(*PARTS, EXEMPT)),
    Column("country", "text"),
    Column("vehicle", "text", choices=("van", "truck")),
    *(Column(name, "text") for name in CONDITIONS),
    Column("eur_per_km", required=True, most=MOST_EUR_PER_KM),
    Column("first_day", "date", tentative=True, lenient=True),
    Column("source", "text", required=True),
    Column("table", "text"),
    Column("verified", "text", choices=("yes", "no")),
    Column("seen_as", "text", choices=tuple(SEEN_AS)),
    *(Column(name, "text") for name in ("seen_in", "note")),
)


class Rate(NamedTuple):
    """A row of a scheme's file."""

    part: str
    country: str
    vehicle: str
    gross_weight: str
    axles: str
    euro: str
    co2_class: str
    eur_per_km: float
    first_day: str  # such as 2024-07-01; blank if the rate holds on any date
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
    """Read a file's rates. `_version` is part of the cache's key, so an edited file is read again."""
    table = read_table(path, _COLUMNS)
    faults = table.faults
    rows = pd.DataFrame({column.name: table.texts(column.name) for column in _COLUMNS}, table.frame.index)
    rows["part"] = [cell or PARTS[0] for cell in rows["part"]]
    if table.has("first_day"):  # kept as text, so that the rates can be shown and written again
        rows["first_day"] = table.frame["first_day"].dt.strftime("%Y-%m-%d").fillna("")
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
    """A toll scheme, given by name or path. It remembers the rates that it has used, and what it assumed."""

    def __init__(self, name: str, folder: Path = Path()) -> None:
        self.name = name
        self.file = PUBLISHED / "tolls" / f"{name.lower()}.csv" if name.lower() in SCHEMES else folder / name
        if not self.file.is_file():
            message = (
                f"toll scheme {name!r} is not known, and no file has that name; {suggestion(name, SCHEMES)}"
            )
            raise InputError(Note(message, "unknown_toll_scheme", "toll_scheme"))
        self.rates = _read(self.file, version_of(self.file))
        self.country = self.rates[0].country  # blank if the scheme names no country
        self.parts = [part for part in PARTS if any(rate.part == part for rate in self.rates)]
        self.used: dict[Rate, None] = {}
        self.assumed = AssumedClasses()
        self._maybe_vans: dict[str, None] = {}  # ids of tolled trucks that may be vans with trailers

    def _fitting(self, kind: str, legal: LegalClass) -> list[Rate]:
        rates = [rate for rate in self.rates if rate.vehicle in ("", kind) and meets(legal, rate)]
        return [rate for rate in rates if rate.part == EXEMPT][:1] or rates

    def first_day_of(self, truck: Truck) -> np.datetime64 | None:
        """Return the day from which all of a truck's rates apply, or None if they apply on any date.

        The scheme does not say what the truck paid before that day.
        """
        rates = self._fitting(kind_of(truck.vehicle), legal_class(truck))
        return max((np.datetime64(rate.first_day) for rate in rates if rate.first_day), default=None)

    def _may_be_exempt_van(self, legal: LegalClass) -> bool:
        """Tell whether a truck is light enough to be a van with a trailer, which would be exempt."""
        is_light = legal.gross_weight <= VAN_AND_TRAILER_UP_TO_T
        as_van = self._fitting("van", legal._replace(gross_weight=VAN_UP_TO_T))
        return is_light and any(rate.part == EXEMPT for rate in as_van)

    def rates_of(self, truck: Truck) -> list[Rate]:
        """Return a truck's rate for each part of the scheme, or else the one row that exempts it."""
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
                text = (
                    f"has no rate of {case}; add a row to its file, with the part {EXEMPT} if no toll is due"
                )
            raise InputError(Note(f"the toll scheme {self.name} {text}", "no_toll_rate", "toll_scheme"))
        self.assumed.add(truck, lambda other: [rate.eur_per_km for rate in self._fitting(kind, other)])
        if parts != [EXEMPT] and self._may_be_exempt_van(legal):
            self._maybe_vans[truck.id] = None
        self.used |= dict.fromkeys(rates)
        return rates

    def charges(self, truck: Truck) -> list[Charge]:
        """Return a truck's tolls. The law fixes the rates, so they are never converted to another year."""
        return [Charge("tolls", TOLLED_KM, rate.eur_per_km, str(rate)) for rate in self.rates_of(truck)]

    def external_parts(self) -> list[str]:
        """Return the toll's parts that charge for an external cost and that some truck has paid."""
        paid = {rate.part for rate in self.used if rate.eur_per_km}
        return [part for part in EXTERNAL_PARTS if part in paid]

    def exemption_notes(self) -> list[Note]:
        """Return notes on why some vehicles paid no toll, and on paying vehicles that may be exempt."""
        notes = []
        reasons = [rate.note or str(rate) for rate in self.used if rate.part == EXEMPT]
        if reasons:
            text = f"Some vehicles pay no toll under {self.name}: {'; '.join(reasons)}."
            notes.append(Note(text, "toll_exempt"))
        if self._maybe_vans:
            text = (
                f"The toll {self.name} is charged for {listing(self._maybe_vans)} as for a truck. "
                f"A van of up to {VAN_UP_TO_T:g} t is exempt: for a van with a trailer, "
                "write the van's own segment, such as N1-III, or give its legs a toll_km of 0."
            )
            notes.append(Note(text, "toll_van_with_trailer", "segment"))
        return notes
