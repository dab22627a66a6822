"""The sharing of a round trip's emissions and costs among its shipments, by tonnes times direct km.

A trip's name may be used on several dates. Those dates fall into runs of days that follow one another, or
that have only a weekend between them. Different runs are different round trips. Within a run, each date is a
round trip if every date has a shipment; otherwise the whole run is taken as one journey. Either
interpretation may be wrong, so both get a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats
from coefficient_tables.display.console import figure
from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.text_columns import TEXT
from coefficient_tables.files.writing import records
from coefficient_tables.settings import SettingsSource, read_settings

from ..look_ups.tables import with_columns
from .columns import ALLOCATION_COLUMNS
from .fuel_card import with_card
from .ileap import check_allocated, footprints, is_whole, shipment_ids
from .ledger import Ledger, Summary
from .pricing import Pricer
from .results import Result, unread_parts
from .text import allocation_text
from .timing import day_texts, moments
from .trips import read_trips, reporting_unread_on_error

_NO_DATE = Note(
    "trip {} is used on dates that lie apart; give each shipment the date of its trip, "
    "or each round trip a name of its own",
    "trip_reused",
)
_OTHER_DATE = Note(
    "trip {} is used on several dates, but has no legs on this shipment's date; correct the date, or add "
    "the legs",
    "trip_reused",
)
_WARNINGS = {
    "trip_by_date": "trip {} has legs and shipments on each of several days in a row, and each day is shared "
    "by itself; if it is one journey, give its shipments one date",
    "trip_spans_days": "trip {} has legs on several days in a row, and is shared as one journey; if the name "
    "is used anew each day, give each day's shipments their date, or each round trip a name of its own",
    "shipment_date": "trip {} has no legs on this shipment's date, so the shipment is matched by the "
    "trip's name alone; check that it travelled on that trip",
}


def _runs_of_days(dates: Sequence[str]) -> list[list[str]]:
    ordered = sorted(dates)
    runs = [ordered[:1]]
    for before, date in pairwise(ordered):
        working_days_between = np.busday_count(np.datetime64(before) + 1, date)
        if working_days_between:
            runs.append([])
        runs[-1].append(date)
    return runs


def _first_dates(runs: list[list[str]], shipped_on: set[str]) -> dict[str, str]:
    """Return, for each date of a trip's name, the first date of the round trip that it belongs to."""
    firsts = {}
    for run in runs:
        daily = "" not in shipped_on and shipped_on.issuperset(run)
        for date in run:
            firsts[date] = date if daily else run[0]
    return firsts


def _match_round_trips(days: pd.MultiIndex, shipments: Table) -> tuple[pd.MultiIndex, pd.MultiIndex]:
    """Return the round trip of each of `days`, and the round trip of each shipment.

    `days` holds each pair of a trip and a date on which it has legs. A round trip is identified by its name
    and its first date, which is blank where the name is enough. Faults and warnings are recorded on
    `shipments`.
    """
    trip = shipments.frame["trip"].astype(TEXT)
    shipped = day_texts(moments(shipments, "date"))
    dates_of: dict[str, list[str]] = {}
    for name, date in days:
        if date:
            dates_of.setdefault(name, []).append(date)

    first_dates: dict[str, dict[str, str]] = {}  # for the names that stand for several round trips
    warning = np.full(len(trip), "", object)
    for name, rows in trip.groupby(trip).indices.items():
        if name not in dates_of:
            continue
        runs = _runs_of_days(dates_of[name])
        firsts = _first_dates(runs, set(shipped[rows]))
        if len(set(firsts.values())) > 1:
            first_dates[name] = firsts
            for run in runs:
                if len(run) > 1:
                    daily = firsts[run[-1]] == run[-1]
                    code = "trip_by_date" if daily else "trip_spans_days"
                    warning[rows[np.isin(shipped[rows], run)]] = code
        elif len(firsts) > 1:
            warning[rows] = "trip_spans_days"
        else:
            warning[rows[~np.isin(shipped[rows], ["", *firsts])]] = "shipment_date"

    def round_trip_of(name: str, date: str) -> tuple[str, str]:
        return name, first_dates.get(name, {}).get(date, "")

    names = ["trip", "date"]
    of_days = pd.MultiIndex.from_tuples([round_trip_of(name, date) for name, date in days], names=names)
    of_shipments = pd.MultiIndex.from_tuples(list(map(round_trip_of, trip, shipped)), names=names)
    is_reused = trip.isin(list(first_dates)).to_numpy()
    unmatched = shipments.sound() & is_reused & (of_shipments.get_level_values("date") == "")
    shipments.faults.add(trip, unmatched & (shipped == ""), _NO_DATE)
    shipments.faults.add(trip, unmatched & (shipped != ""), _OTHER_DATE)
    for code, cause in _WARNINGS.items():
        shipments.faults.add_warning(trip, warning == code, cause, code)
    return of_days, of_shipments


UNALLOCATED = "(no shipment)"
METHOD = (
    "Each trip, with its empty legs, is shared by tonnes × direct km, following the principle of ISO 14083. "
    "This is no certified statement."
)
SKIPPED = "skipped_legs"
DIRECT_OVER_DRIVEN = 1.5  # a direct distance that is this much over the km of its trip gets a warning


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Allocation(Result):
    """The result of `allocate`. The name of each figure ends in its unit.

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
    """A statement for each customer, and a row for trips with no shipment. The rows add up to the audit."""
    skipped_km: float
    """The distance of the skipped legs, where it can be read. Their trips' shipments have no figures."""
    _not_priced: tuple[str, ...]
    _unverified_share: float
    _for_ileap: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` writes it.

        Returns
        -------
        dict
            Plain values only. It has the customers' statements, but not the single shipments.
        """
        figures = {
            "customers": records(self.customers),
            "not_priced": list(self._not_priced),
            "unverified_share": self._unverified_share,
            "skipped_km": self.skipped_km,
        }
        return self._as_json(figures)

    def to_ileap(self) -> list[dict[str, Any]]:
        """Return the shipments in the format iLEAP 1.0, as `--ileap` writes them. We claim no certification.

        Returns
        -------
        list of dict
            A ShipmentFootprint for each shipment, with an element for each trip that it travelled on.
            Its numbers are strings, in kg, km and tonne-km.

        Raises
        ------
        InputError
            If a shipment's CO2e is not known, no truck could carry it, or its id is repeated on one trip.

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
        check_allocated(self._for_ileap)
        return footprints(self._for_ileap)

    def _text(self) -> str:
        return allocation_text(self.customers, self._not_priced)


def _shares(table: Table, of_shipments: pd.MultiIndex, round_trips: pd.DataFrame) -> dict[str, Floats]:
    """Return each shipment's share of its round trip, and its part of that trip's quantities and costs."""
    trip = table.frame["trip"].astype(TEXT)
    round_trip = round_trips.index.get_indexer(of_shipments)
    cause = "trip {} has no legs; add them, or correct the name"
    table.faults.add(trip, table.sound() & (round_trip < 0), Note(cause, "unknown_trip"))
    work = table.numbers("load_t") * table.numbers("direct_km")
    whole = pd.Series(work).groupby(round_trip).transform("sum").to_numpy()
    cause = "the shipments of trip {} have no tonne-km to share by; give loads and distances"
    table.faults.add(trip, table.sound() & (whole == 0), Note(cause, "no_tonne_km"))
    table.faults.check()
    share = work / whole
    parts = {name: round_trips[name].to_numpy()[round_trip] * share for name in round_trips}
    if SKIPPED in round_trips:  # what is left of a trip would give its shipments too little
        skipped = round_trips[SKIPPED].fillna(0).to_numpy(int)[round_trip]
        parts = {name: np.where(skipped > 0, np.nan, part) for name, part in parts.items()}
        parts[SKIPPED] = skipped
        cause = "trip {} lost legs to --skip-bad-rows, so its shipments and their customers have no figures"
        table.faults.add_warning(trip, skipped > 0, cause, "trip_incomplete", weights=work)
    return {"share": share, "direct_tonne_km": work, **parts}


def _warn_of_units(table: Table, driven_km: Floats, most_t: float) -> None:
    """Warn of a shipment that no truck of the fleet can carry, or that went much further than its trip."""
    load, direct_km = table.numbers("load_t"), table.numbers("direct_km")
    cause = "{} t is more than any vehicle of the fleet carries; if these are kg, name the column load_kg"
    table.faults.add_warning(table.frame["load_t"], load > most_t, cause, "like_kilograms", weights=load)
    cause = "{} km is far more than its whole trip drove; if these are metres, name the column direct_m"
    is_far = direct_km > DIRECT_OVER_DRIVEN * driven_km
    table.faults.add_warning(table.frame["direct_km"], is_far, cause, "like_metres", weights=direct_km)


def _statements(table: Table, shares: dict[str, Floats], unshared: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each customer, and one row for the round trips that carried no shipment."""
    parts = pd.DataFrame({"shipments": 1, **shares}, pd.Index(table.texts("customer"), name="customer"))
    customers = parts.drop(columns="share").groupby("customer").sum(min_count=1)
    if SKIPPED in customers:
        figures = customers.columns.difference(["shipments", "direct_tonne_km", SKIPPED])
        customers.loc[customers[SKIPPED] > 0, figures] = np.nan
    if len(unshared):
        row = {"shipments": 0, "direct_tonne_km": 0.0, **unshared.sum(min_count=1)}
        customers = pd.concat([customers, pd.DataFrame([row], pd.Index([UNALLOCATED], name="customer"))])
    work = customers["direct_tonne_km"].replace(0, np.nan)
    for gas in ("co2", "co2e_wtw"):
        kg = customers[f"{gas}_kg"].where(is_whole(customers, f"{gas}_kg"))
        customers[f"{gas}_g_per_direct_tkm"] = 1000 * kg / work
    return customers


def _shared_by_day(audited: Summary, skipped: pd.DataFrame) -> pd.DataFrame:
    """Return the figures to share, the km, and the km that each partial figure covers, by trip and date."""
    groups = audited.groups
    names = [name for name in groups if name in audited.emissions or name.endswith("_eur")]
    days = pd.concat(
        [groups[names], groups["distance_km"].rename("driven_km"), groups.filter(regex="_covered_km$")],
        axis=1,
    )
    if skipped.empty:
        return days
    skipped = skipped.assign(date=day_texts(skipped["date"].to_numpy()))
    # A skipped leg with no date may belong to any date of its trip.
    undated = skipped.loc[skipped["date"] == "", ["trip"]].merge(days.index.to_frame(index=False))
    counts = pd.concat([skipped, undated]).groupby(["trip", "date"]).size()
    return days.join(counts.rename(SKIPPED), how="outer")


def _for_ileap(
    table: Table, round_trips: pd.MultiIndex, first_days: list[str], shares: dict[str, Floats]
) -> pd.DataFrame:
    """Return the shares together with each shipment's id, round trip, load and distance."""
    shipments = pd.DataFrame(
        {
            "id": table.texts("shipment_id"),
            "round_trip": [f"{trip} {date}" if date else trip for trip, date in round_trips],
            "date": first_days,
            "load_t": table.numbers("load_t"),
            "km": table.numbers("direct_km"),
            "tonne_km": shares["direct_tonne_km"],
        }
    )
    ids = shipment_ids(shipments.assign(trip=table.texts("trip"), customer=table.texts("customer")))
    return shipments.assign(id=ids, **shares)


def _unshared_notes(unshared: pd.DataFrame) -> list[Note]:
    if not len(unshared):
        return []
    by_size = unshared.sort_values("co2e_wtw_kg", ascending=False, kind="stable")
    names = [f"{trip!r} on {date}" if date else repr(trip) for trip, date in by_size.index]
    text = (
        f"{counted(len(names), 'trip')} without a shipment, under {UNALLOCATED}: {listing(names)}. "
        f"Their {figure(unshared['co2e_wtw_kg'].sum())} kg CO₂e are in no customer's footprint, which is "
        "too low if they are empty runs for that customer; give an empty run the name of the trip that it "
        "serves."
    )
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
        Leave out bad legs, and count them and their km. The shipments of their trips get no figures.
        A bad shipment is always refused.

    Returns
    -------
    Allocation
        Each shipment's part, and a statement for each customer.

    Raises
    ------
    InputError
        For the same faults as `audit`, and for a shipment whose trip has no legs, or no tonne-km to share by.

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
    input_tables = settings.input_tables()
    with reporting_unread_on_error(input_tables):
        stream = read_trips(trips, fleet, settings, input_tables, "trip")
        stream, card_notes = with_card(stream, fuel_card, input_tables, skip_bad_rows)
        pricer = Pricer(stream.fleet)
        audited = Ledger(pricer, ["trip", "date"]).summarise(stream, input_tables, skip_bad_rows)
    days = _shared_by_day(audited, pd.concat(pricer.skipped) if pricer.skipped else pd.DataFrame())
    written_by_us = [Column(name) for name in ("share", "direct_tonne_km", SKIPPED, *days)]
    table = input_tables.read("shipments", shipments, ALLOCATION_COLUMNS, accepted=written_by_us)
    of_days, of_shipments = _match_round_trips(days.index, table)
    round_trips = days.set_axis(of_days).groupby(level=["trip", "date"]).sum(min_count=1)
    driven_km = round_trips["driven_km"].reindex(of_shipments).to_numpy()
    if round_trips.filter(regex="_covered_km$").empty:
        round_trips = round_trips.drop(columns="driven_km")
    shares = _shares(table, of_shipments, round_trips)
    most_t = pd.Series([truck.capacity_t for truck in stream.fleet.listed]).max()
    _warn_of_units(table, np.where(shares.get(SKIPPED, 0) > 0, np.nan, driven_km), most_t)
    first_days = pd.Series(days.index.get_level_values("date"), of_days).groupby(level=["trip", "date"]).min()
    unshared = round_trips[~round_trips.index.isin(of_shipments)]
    unshared_notes = _unshared_notes(unshared)
    warn(*unshared_notes)
    input_notes = input_tables.report()
    return Allocation(
        shipments=with_columns(shipments, table.frame, shares).copy(),
        customers=_statements(table, shares, unshared),
        sources=audited.sources,
        notes=(Note(METHOD, "allocation_method"), *input_notes, *card_notes, *unshared_notes, *audited.notes),
        **unread_parts(input_tables, "trips", "fleet", "shipments"),
        skipped_rows=audited.skipped_rows,
        skipped_km=audited.skipped_km,
        _not_priced=tuple(audited.not_priced),
        _unverified_share=audited.unverified_share,
        _for_ileap=_for_ileap(table, of_shipments, first_days.reindex(of_shipments).tolist(), shares),
    )
