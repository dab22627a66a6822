"""Which legs and shipments make one round trip, where a trip's name may be used on several dates.

A trip's dates fall into spells: days that follow one another, or that only a weekend parts. Each
spell is a round of its own. Within a spell, each date is a round if each has a shipment dated so;
otherwise the spell is taken as one journey. Either reading may be wrong, so both are doubted.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.errors import Note
from coefficient_tables.files import Table
from coefficient_tables.files.text_type import TEXT

_NO_DATE = Note(
    "trip {} is used on dates that lie apart; give each shipment the date of its trip, "
    "or each round trip a name of its own",
    "trip_reused",
)
_OTHER_DATE = Note(
    "trip {} is used on several dates, but has no legs on this shipment's; correct the date, or add the legs",
    "trip_reused",
)
_WARNINGS = {
    "trip_by_date": "trip {} has legs and shipments on each of several days in a row, and each day is shared "
    "by itself; if it is one journey, give its shipments one date",
    "trip_spans_days": "trip {} has legs on several days in a row, and is shared as one journey; if the name "
    "is used anew each day, give each day's shipments their date, or each round trip a name of its own",
    "shipment_date": "trip {} has no legs on this shipment's date, which is matched by the trip's name "
    "alone; check that it travelled on that trip",
}


def _spells(dates: Sequence[str]) -> list[list[str]]:
    ordered = sorted(dates)
    spells = [ordered[:1]]
    for before, date in pairwise(ordered):
        working_days_between = np.busday_count(np.datetime64(before) + 1, date)
        if working_days_between:
            spells.append([])
        spells[-1].append(date)
    return spells


def _first_dates(spells: list[list[str]], shipped_on: set[str]) -> dict[str, str]:
    """For each date of a trip, the first date of its round."""
    firsts = {}
    for spell in spells:
        daily = "" not in shipped_on and shipped_on.issuperset(spell)
        for date in spell:
            firsts[date] = date if daily else spell[0]
    return firsts


def _shipment_dates(shipments: Table) -> NDArray[np.object_]:
    """As `2025-03-03`, or blank."""
    frame = shipments.frame
    if not shipments.has("date"):
        return np.full(len(frame), "", object)
    return np.array(frame["date"].dt.strftime("%Y-%m-%d").fillna(""), object)


def match_rounds(days: pd.MultiIndex, shipments: Table) -> tuple[pd.MultiIndex, pd.MultiIndex]:
    """The round of each of `days` (a trip and a date on which it has legs), and of each shipment.

    A round is a trip and its first date, which is blank where the trip's name is enough.
    Faults and doubts are recorded on `shipments`.
    """
    trip = shipments.frame["trip"].astype(TEXT)
    shipped = _shipment_dates(shipments)
    dates_of: dict[str, list[str]] = {}
    for name, date in days:
        if date:
            dates_of.setdefault(name, []).append(date)

    first_dates: dict[str, dict[str, str]] = {}  # of the trips that are several rounds
    warning = np.full(len(trip), "", object)
    for name, rows in trip.groupby(trip).indices.items():
        if name not in dates_of:
            continue
        spells = _spells(dates_of[name])
        firsts = _first_dates(spells, set(shipped[rows]))
        if len(set(firsts.values())) > 1:
            first_dates[name] = firsts
            for spell in spells:
                if len(spell) > 1:
                    daily = firsts[spell[-1]] == spell[-1]
                    warning[rows[np.isin(shipped[rows], spell)]] = (
                        "trip_by_date" if daily else "trip_spans_days"
                    )
        elif len(firsts) > 1:
            warning[rows] = "trip_spans_days"
        else:
            warning[rows[~np.isin(shipped[rows], ["", *firsts])]] = "shipment_date"

    def round_of(name: str, date: str) -> tuple[str, str]:
        return name, first_dates.get(name, {}).get(date, "")

    names = ["trip", "date"]
    of_days = pd.MultiIndex.from_tuples([round_of(name, date) for name, date in days], names=names)
    of_shipments = pd.MultiIndex.from_tuples(list(map(round_of, trip, shipped)), names=names)
    is_reused = trip.isin(list(first_dates)).to_numpy()
    unmatched = shipments.sound() & is_reused & (of_shipments.get_level_values("date") == "")
    shipments.faults.add(trip, unmatched & (shipped == ""), _NO_DATE)
    shipments.faults.add(trip, unmatched & (shipped != ""), _OTHER_DATE)
    for code, cause in _WARNINGS.items():
        shipments.faults.add_warning(trip, warning == code, cause, code)
    return of_days, of_shipments
