"""A fuel card's fills, matched with each vehicle's legs and spread over them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note, counted, listing, unwarned, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.intake import Intake
from coefficient_tables.files.matrix import Ids
from coefficient_tables.files.text_type import TEXT

from ...curves.equations import Floats
from ..pricing.measured import SHARE_OF_THE_MODEL, TIMES_THE_MODEL
from ..trips.card_shares import CardShares
from ..trips.reading import Trips, unread_as_a_cause
from ..trips.timing import moments
from .leg_energy import LegEnergy, leg_energy, unit_of
from .periods import GRACE_DAYS, day_numbers, matched, within_period

RANGES_SHOWN = 20
ROUNDING = 1e-9  # as a share of the card's sum
_UNITS = {"fuel_l": "l", "fuel_kg": "kg", "electricity_kwh": "kWh"}
_FILLED_IN = {"l": ("fuel_l", "fuel_kg"), "kg": ("fuel_kg",), "kWh": ("electricity_kwh",)}
_COLUMNS = (
    Column("vehicle", "text", required=True, aliases=("vehicle_id",)),
    Column("date", "date", required=True),
    Column("fuel_l", aliases=("litres", "liters")),
    Column("fuel_kg"),
    Column("electricity_kwh", aliases=("kwh",)),
)
_PERIOD = (
    "The tanks are taken to be as full at the end of the period as at its start, so a vehicle's sum may "
    f"be off by a tankful. Fills outside the trips' dates count only where the card ends within "
    f"{GRACE_DAYS} days of them."
)


class Account(NamedTuple):
    """One vehicle's fills, and the legs that they cover, both in the vehicle's `unit`."""

    truck: int
    name: str
    unit: str
    fill_days: Floats
    fills: Floats
    fill_rows: pd.Index
    legs: pd.DataFrame


class Card(NamedTuple):
    table: Table
    accounts: list[Account]
    warnings: list[Note]  # of the fills with no legs


def _doubt_additives(table: Table) -> None:
    for name in sorted(table.kept):
        cells = table.frame[name]
        is_urea = cells.astype(TEXT).str.contains(r"ad\s?blue|\burea\b", case=False, na=False)
        cause = "{} is no fuel, but its row is counted as a fill; remove such rows"
        table.faults.doubt(cells, is_urea, cause, "additive_on_card")


def _read_fills(source: Source, trips: Trips, intake: Intake) -> tuple[Table, np.ndarray]:
    """The card, and each fill's place in the fleet, or -1."""
    table = intake.read("fuel_card", source, _COLUMNS)
    faults = table.faults
    truck = Ids([each.id for each in trips.fleet]).find(table.texts("vehicle"))
    unit = np.array([*(unit_of(each.vehicle) for each in trips.fleet), ""]).take(truck)
    present = [name for name in _UNITS if table.has(name)]
    if not present:
        cause = (
            "there is no column fuel_l, fuel_kg or electricity_kwh; add one, or name your own header under "
            '[columns.fuel_card] in the settings, as in fuel_l = "Quantity"'
        )
        faults.add_whole(Note(cause, "missing_column", "fuel_l"))
        faults.check()
    amounts = np.array([table.numbers(name) for name in present])
    first = table.frame[present[0]]
    cause = "the fill has no amount; give one, or remove the row"
    faults.add(first, table.sound() & np.isnan(amounts).all(axis=0), Note(cause, "blank_cell"))
    cause = "the fill has amounts in several units; keep one"
    faults.add(first, (amounts > 0).sum(axis=0) > 1, Note(cause, "several_amounts"))
    for its_unit, allowed in _FILLED_IN.items():
        for name in present:
            if name not in allowed:
                cause = (
                    f"this vehicle is filled in {its_unit}; give {allowed[0]}, or correct the fleet's fuel"
                )
                wrong = (unit == its_unit) & (table.numbers(name) > 0)
                faults.add(table.frame[name], wrong, Note(cause, "other_unit"))
    faults.check()
    _doubt_additives(table)
    return table, truck


def _weights(legs: pd.DataFrame) -> Floats:
    """Modelled energy; or km, for a gas truck that has no model."""
    modelled = (legs["driving"] + legs["idling"]).to_numpy()
    return np.asarray(legs["km"] if np.isnan(modelled).any() else np.maximum(modelled, 0))


def _without_legs(table: Table, unused: np.ndarray, why: str) -> Iterator[Note]:
    if not unused.any():
        return
    sums = {unit: table.numbers(name, 0)[unused].sum() for name, unit in _UNITS.items()}
    amounts = ", ".join(f"{amount:,.1f} {unit}" for unit, amount in sums.items() if amount)
    text = (
        f"{table.faults.where(table.frame.index[unused], RANGES_SHOWN)}: "
        f"{counted(int(unused.sum()), 'fill')} with no legs, left out "
        f"({listing(table.frame['vehicle'][unused].unique())}; {amounts or 'no amount'}): {why}."
    )
    yield Note(text, "fills_without_legs")


def read_card(source: Source, energy: LegEnergy, intake: Intake) -> Card:
    trips = energy.pricer.trips
    table, truck_of_fill = _read_fills(source, trips, intake)
    days = day_numbers(moments(table, "date"))
    in_period = within_period(days, energy.legs["first_day"].to_numpy(), energy.legs["last_day"].to_numpy())
    in_own_unit = table.numbers("fuel_l", 0) + table.numbers("electricity_kwh", 0)
    kg = table.numbers("fuel_kg", 0)
    used = np.zeros(len(days), bool)
    accounts = []
    for truck, legs in energy.legs.groupby("truck"):
        own = np.flatnonzero(in_period & (truck_of_fill == truck))
        has_leg, has_fill = matched(days[own], legs["first_day"].to_numpy(), legs["last_day"].to_numpy())
        own = own[has_leg]
        legs = legs[has_fill]
        if not _weights(legs).sum() > 0:
            continue
        used[own] = True
        fills = in_own_unit[own] + kg[own] / np.average(legs["kg_per_unit"], weights=_weights(legs))
        name = trips.fleet[truck].id
        unit = unit_of(trips.fleet[truck].vehicle)
        accounts.append(Account(truck, name, unit, days[own], fills, table.frame.index[own], legs))
    known = truck_of_fill >= 0
    far = f"the vehicle drove no leg in that month or within {GRACE_DAYS} days"
    warnings = [
        *_without_legs(table, ~known, "the vehicle is not among those audited; check its id"),
        *_without_legs(table, known & ~in_period, "the date is outside the period of the trips"),
        *_without_legs(table, known & in_period & ~used, far),
    ]
    return Card(table, accounts, warnings)


def _spread(account: Account) -> tuple[pd.Series, list[Note]]:
    """What the card has beyond the legs' own measurements goes to the other legs."""
    name, unit = account.name, account.unit
    total = account.fills.sum()
    measured = account.legs["measured"].sum()
    rest = total - measured
    legs = account.legs[account.legs["measured"].isna()]
    weights = _weights(legs)
    if rest <= ROUNDING * total or not weights.sum() > 0:
        notes = []
        if weights.sum() > 0 or abs(rest) > ROUNDING * total:
            text = (
                f"{name} has {total:,.1f} {unit} on the fuel card, and its legs measure {measured:,.1f} "
                f"{unit} themselves. Their measurements stand, and nothing is spread, so the audit differs "
                "from the card."
            )
            notes.append(Note(text, "card_not_spread"))
        return pd.Series(np.nan, legs.index[:0]), notes
    notes = []
    modelled = (legs["driving"] + legs["idling"]).sum(skipna=False)
    if np.isnan(modelled):
        text = f"{name} has no modelled fuel, so its fills are spread by km."
        notes.append(Note(text, "card_spread_by_km"))
    elif not SHARE_OF_THE_MODEL * modelled <= rest <= TIMES_THE_MODEL * modelled:
        text = (
            f"The fuel card gives {name} {rest:,.1f} {unit} for legs on which the model gives "
            f"{modelled:,.1f}. The card is used; check that neither file lacks rows, and their units."
        )
        notes.append(Note(text, "card_far_from_model"))
    return pd.Series(rest * weights / weights.sum(), legs.index), notes


def _without_fills(energy: LegEnergy, card: Card) -> Iterator[Note]:
    legs = energy.legs
    covered = np.concatenate([legs.index[:0], *(account.legs.index for account in card.accounts)])
    bare = legs[~legs.index.isin(covered) & legs["measured"].isna() & (legs["km"] > 0)]
    if len(bare):
        names = [energy.pricer.trips.fleet[truck].id for truck in bare["truck"].unique()]
        text = (
            f"{energy.faults.where(bare.index, RANGES_SHOWN)}: {counted(len(bare), 'leg')} with no fills, "
            f"left to the model ({listing(names)}; {bare['km'].sum():,.1f} km): the card has no fill for "
            f"the vehicle in that month or within {GRACE_DAYS} days."
        )
        yield Note(text, "legs_without_fills")


def cautions(energy: LegEnergy, card: Card) -> list[Note]:
    """Where the card and the trips do not cover the same driving."""
    notes = [*card.warnings, *_without_fills(energy, card)]
    undated = sum(int(account.legs["first_day"].isna().sum()) for account in card.accounts)
    if undated:
        text = (
            f"With no date on {counted(undated, 'leg')}, every fill of the same vehicle counts; "
            "check that the card covers the same period."
        )
        notes.append(Note(text, "card_without_period"))
    if len(energy.faults.rows()):
        text = "The fuel of the bad rows that were left out is still on the card, and goes to the other legs."
        notes.append(Note(text, "card_with_skipped_rows"))
    return notes


def with_card(
    trips: Trips, source: Source | None, intake: Intake, skip_bad_rows: bool
) -> tuple[Trips, list[Note]]:
    """The trips with the card's fills as their legs' measurements, and the notes that say so."""
    if source is None:
        return trips, []
    with unread_as_a_cause(intake), unwarned():  # the audit reads the trips again, and warns then
        energy = leg_energy(trips, intake, skip_bad_rows)
    card = read_card(source, energy, intake)
    warnings = cautions(energy, card)
    shares = pd.DataFrame(np.nan, energy.legs.index, ["l", "kg", "kWh"])
    for account in card.accounts:
        amounts, notes = _spread(account)
        shares.loc[amounts.index, account.unit] = amounts
        warnings += notes
    warn(*warnings)
    shares = shares.dropna(how="all")
    sums = ", ".join(f"{amount:,.1f} {unit}" for unit, amount in shares.sum().items() if amount)
    text = (
        f"From the fuel card, {sums or 'nothing'} went to {counted(len(shares), 'leg')} in proportion to "
        f"modelled energy, and counts as measured. A leg's own measurement stands, and is taken off the "
        f"card's sum first. {_PERIOD}"
    )
    return replace(trips, card=CardShares(shares)), [Note(text, "fuel_card"), *warnings]
