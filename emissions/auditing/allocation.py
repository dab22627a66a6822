"""A round trip's emissions and costs, shared among its shipments by tonne-km of direct distance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.text_type import TEXT
from coefficient_tables.files.writing import records
from coefficient_tables.frozen import HandsOutCopies
from coefficient_tables.settings import SettingsSource, read_settings

from ..curves.equations import Floats
from ..look_ups.tables import with_columns
from .figures import FORMAT, Summary
from .ileap import footprints, is_whole
from .metering.fuel_card import with_card
from .output.text import allocation_text
from .pricing.summing import sum_trips
from .rounds import match_rounds
from .trips.reading import trips_of, unread_as_a_cause, unread_parts

UNALLOCATED = "(no shipment)"
METHOD = (
    "Each trip, with its empty legs, is shared by tonnes × direct km, following the principle of ISO 14083. "
    "This is no certified statement."
)
_COLUMNS = (
    Column("trip", "text", required=True, aliases=("trip_id",)),
    Column("customer", "text", required=True),
    Column("load_t", required=True),
    Column("direct_km", required=True, aliases=("direct_distance_km",)),
    Column("date", "date", tentative=True),
    Column("shipment_id", "text"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(HandsOutCopies):
    """What `allocate` returns. Every name ends in its unit. Each frame or dict that you get is a copy.

    Examples
    --------
    >>> import emissions
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> legs = {"trip": ["R1"], "vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70]}
    >>> loads = {"trip": ["R1", "R1"], "customer": ["X", "Y"], "load_t": [3, 9], "direct_km": [90, 50]}
    >>> emissions.allocate(legs, loads, fleet).customers["direct_tonne_km"].to_dict()
    {'X': 270.0, 'Y': 450.0}
    """

    shipments: pd.DataFrame
    """The shipments, each with its `share` of its trip, and its quantities and costs."""
    customers: pd.DataFrame
    """A statement for each customer, and a row for trips with no shipment. They add up to the audit."""
    sources: tuple[str, ...]
    """The publication behind each factor and price that was used."""
    notes: tuple[str, ...]
    """The method, and what was unread, doubted or assumed."""
    unread_columns: Mapping[str, list[str]]
    """By table, the headers that were neither read nor listed under `[ignore]`."""
    unread_sheets: tuple[str, ...]
    """The sheets of the workbooks that were not read."""
    unread_files: tuple[str, ...]
    """The files of the input that were not read."""
    skipped_rows: int
    """The number of bad legs that `skip_bad_rows` left out."""
    skipped_km: float
    """Their distance, where it can be read."""
    _not_priced: tuple[str, ...] = field(kw_only=True)
    _unverified_share: float = field(kw_only=True)
    _for_ileap: pd.DataFrame = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` writes it.

        Returns
        -------
        dict
            Of plain values: the customers' statements, without the single shipments.
        """
        return {
            "format": FORMAT,
            "customers": records(self.customers),
            "not_priced": list(self._not_priced),
            "unverified_share": self._unverified_share,
            "skipped_rows": self.skipped_rows,
            "skipped_km": self.skipped_km,
            "unread_columns": dict(self.unread_columns),
            "unread_sheets": list(self.unread_sheets),
            "unread_files": list(self.unread_files),
            "sources": list(self.sources),
            "notes": list(self.notes),
        }

    def to_ileap(self) -> list[dict[str, Any]]:
        """The shipments in the format iLEAP 1.0, as `--ileap` writes them. We claim no certification.

        Returns
        -------
        list of dict
            A ShipmentFootprint for each shipment. Its numbers are strings, in kg, km and tonne-km.

        Raises
        ------
        InputError
            If a shipment's CO2e is not known, or a `shipment_id` is repeated.

        Examples
        --------
        >>> import emissions
        >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
        >>> legs = {"trip": ["R1"], "vehicle": ["A"], "distance_km": [99], "load_t": [3], "speed_kmh": [70]}
        >>> loads = {"trip": ["R1"], "customer": ["X"], "load_t": [3], "direct_km": [90]}
        >>> [footprint] = emissions.allocate(legs, loads, fleet).to_ileap()
        >>> footprint["mass"], footprint["tces"][0]["transportActivity"]
        ('3000', '270')
        """
        return footprints(self._for_ileap)

    def __repr__(self) -> str:
        return allocation_text(self.customers, self._not_priced, self.notes, self.sources)


def _shares(table: Table, of_shipments: pd.MultiIndex, rounds: pd.DataFrame) -> dict[str, Floats]:
    """Each shipment's share of its round, and its part of the round's quantities and costs."""
    trip = table.frame["trip"].astype(TEXT)
    place = rounds.index.get_indexer(of_shipments)
    cause = "trip {} has no legs; add them, or correct the name"
    table.faults.add(trip, table.sound() & (place < 0), Note(cause, "unknown_trip"))
    work = table.numbers("load_t") * table.numbers("direct_km")
    whole = pd.Series(work).groupby(place).transform("sum").to_numpy()
    cause = "the shipments of trip {} have no tonne-km to share by; give loads and distances"
    table.faults.add(trip, table.sound() & (whole == 0), Note(cause, "no_tonne_km"))
    table.faults.check()
    share = work / whole
    parts = {name: rounds[name].to_numpy()[place] * share for name in rounds}
    return {"share": share, "direct_tonne_km": work, **parts}


def _statements(table: Table, shares: dict[str, Floats], unshared: pd.DataFrame) -> pd.DataFrame:
    """A row for each customer, and one for the rounds that carried no shipment."""
    parts = pd.DataFrame({"shipments": 1, **shares}, pd.Index(table.texts("customer"), name="customer"))
    customers = parts.drop(columns="share").groupby("customer").sum(min_count=1)
    if len(unshared):
        row = {"shipments": 0, "direct_tonne_km": 0.0, **unshared.sum(min_count=1)}
        customers = pd.concat([customers, pd.DataFrame([row], pd.Index([UNALLOCATED], name="customer"))])
    work = customers["direct_tonne_km"].replace(0, np.nan)
    for gas in ("co2", "co2e_wtw"):
        kg = customers[f"{gas}_kg"].where(is_whole(customers, f"{gas}_kg"))
        customers[f"{gas}_g_per_direct_tkm"] = 1000 * kg / work
    return customers


def _rounds(audited: Summary) -> pd.DataFrame:
    """What is shared of each trip and date. Where a figure is known in part, so are the km that it covers."""
    groups = audited.groups
    shared = groups[[name for name in groups if name in audited.emissions or name.endswith("_eur")]]
    covered = groups.filter(regex="_covered_km$")
    if not len(covered.columns):
        return shared
    return pd.concat([shared, groups["distance_km"].rename("driven_km"), covered], axis=1)


def _named_shipments(table: Table, rounds: pd.MultiIndex, shares: dict[str, Floats]) -> pd.DataFrame:
    """The shares, with each shipment's id, round, load and distance."""
    given = zip(table.texts("shipment_id"), table.texts("trip"), strict=True)
    names = {
        "id": [name or f"{trip}-{place}" for place, (name, trip) in enumerate(given, 1)],
        "round": [f"{trip} {date}" if date else trip for trip, date in rounds],
    }
    return pd.DataFrame(names | {name: table.numbers(name) for name in ("load_t", "direct_km")} | shares)


def _unshared_notes(unshared: pd.DataFrame) -> list[Note]:
    if not len(unshared):
        return []
    names = [f"{trip!r} on {date}" if date else repr(trip) for trip, date in unshared.index]
    text = f"{counted(len(names), 'trip')} without a shipment, under {UNALLOCATED}: {listing(names)}."
    return [Note(text, "no_shipment")]


def allocate(
    trips: Source,
    shipments: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    fuel_card: Source | None = None,
    skip_bad_rows: bool = False,
) -> Allocation:
    """Share each round trip, with its empty legs, among its shipments by tonnes times direct km.

    Parameters
    ----------
    trips : DataFrame or file
        As for `audit`, with a `trip` column that names each round trip.
    shipments : DataFrame or file
        Rows of `trip`, `customer`, `load_t` (tonnes) and `direct_km`, both 0 or more. Where a trip's
        name is used on several dates, `date` says which is meant. `shipment_id` names it in iLEAP.
    fleet : DataFrame, dict or file, optional
        A row per vehicle, as for `audit`.
    settings : dict or file, optional
        Prices, and the headers and defaults of the tables.
    fuel_card : DataFrame, dict or file, optional
        Fills, as for `audit`.
    skip_bad_rows : bool, default False
        Leave out bad legs, and count them and their km. A bad shipment is always refused.

    Returns
    -------
    Allocation
        Each shipment's part, and a statement for each customer.

    Raises
    ------
    InputError
        As `audit` does; and for a shipment whose trip has no legs, or no tonne-km to share by.

    References
    ----------
    ISO 14083:2023, for the principle of sharing by transport activity. This is no certified statement.

    Examples
    --------
    >>> import emissions
    >>> import pandas as pd
    >>> fleet = pd.DataFrame([{"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25}])
    >>> leg = {"trip": "R1", "vehicle": "A", "distance_km": 100, "load_t": 12, "speed_kmh": 70}
    >>> loads = {"trip": "R1", "customer": ["X", "Y"], "load_t": [3, 9], "direct_km": 90}
    >>> emissions.allocate(pd.DataFrame([leg]), pd.DataFrame(loads), fleet).shipments["share"].tolist()
    [0.25, 0.75]
    """
    settings = read_settings(settings)
    intake = settings.intake()
    with unread_as_a_cause(intake):
        checked = trips_of(trips, fleet, settings, ["trip", "date"], intake)
    checked, card_notes = with_card(checked, fuel_card, intake, skip_bad_rows)
    audited, _ = sum_trips(replace(checked, undated_ok=True), intake, skip_bad_rows=skip_bad_rows)
    shared = _rounds(audited)
    written_by_us = [Column(name) for name in ("share", "direct_tonne_km", *shared)]
    table = intake.read("shipments", shipments, _COLUMNS, accepted=written_by_us)
    of_days, of_shipments = match_rounds(audited.groups.index, table)
    rounds = shared.set_axis(of_days).groupby(level=["trip", "date"]).sum(min_count=1)
    shares = _shares(table, of_shipments, rounds)
    unshared = rounds[~rounds.index.isin(of_shipments)]
    unshared_notes = _unshared_notes(unshared)
    warn(*unshared_notes)
    account = intake.report()
    return Allocation(
        shipments=with_columns(shipments, table.frame, shares).copy(),
        customers=_statements(table, shares, unshared),
        sources=audited.sources,
        notes=(Note(METHOD, "allocation_method"), *account, *card_notes, *unshared_notes, *audited.notes),
        **unread_parts(intake, "trips", "fleet", "shipments"),
        skipped_rows=audited.skipped_rows,
        skipped_km=audited.skipped_km,
        _not_priced=tuple(audited.not_priced),
        _unverified_share=audited.unverified_share,
        _for_ileap=_named_shipments(table, of_shipments, shares),
    )
