"""A fuel card's fills, matched with each vehicle's legs and spread over them.

Days are counted from 1970, and are NaN where a leg has no date. The thresholds are our assumptions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices, Mask, Moments
from coefficient_tables.errors import Note, counted, listing, unwarned, warn
from coefficient_tables.files import Faults, Source, Table
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.measures import ROUNDING

from ..fleet.fuel_names import biodiesel_by_volume, tank_meant
from . import fuel_use
from .columns import CARD_COLUMNS, MEASURED
from .legs import RANGES_SHOWN, Legs, LegStream
from .pricing import SHARE_OF_THE_MODEL, TIMES_THE_MODEL, Pricer
from .timing import moments, month_end, month_start
from .vehicles import KILOGRAMS, LITRES, UNITS, UNKNOWN, AuditedFleet, unit_of

GRACE_DAYS = 3  # a weekend and a day: how far a fill may lie from its driving
LONGEST_STRETCH_IN_FILLS = 1.5  # more driving than this with no fill was not paid for by the card
LONGEST_STRETCH_IN_INTERVALS = 2.0  # unless the vehicle's fills often lie that far apart
SHORTFALL = 0.05  # the share by which a card may fall short of its legs without a warning
SOLD_AS_DIESEL_UP_TO = 0.1  # a blend with up to this share of biodiesel by volume is sold as diesel
_PERIOD = (
    "The tanks are taken to be as full at the end of the period as at its start, so a vehicle's sum may "
    f"be off by a tankful. Fills outside the trips' dates count only where the card ends within "
    f"{GRACE_DAYS} days of them."
)


def day_numbers(dates: Moments) -> Floats:
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[D]").astype(float))


class LegEnergy(NamedTuple):
    """Each leg's measured and modelled energy, in the unit in which its vehicle is filled."""

    legs: pd.DataFrame  # by row, with the columns that `_energy_of` gives
    faults: Faults  # the faults of the trips
    pricer: Pricer


def _energy_of(legs: Legs, pricer: Pricer) -> pd.DataFrame:
    kg_per_unit = legs.fleet.kg_per_unit().take(legs.truck)
    modelled, _ = pricer.modelled(legs)
    measured = np.full(len(legs), np.nan) if legs.measured is None else legs.measured
    columns = {
        "listed": legs.listed,
        "truck": legs.truck,
        "names_fuel": legs.where(legs.names_fuel),
        "first_day": day_numbers(legs.date if legs.first_day is None else legs.first_day),
        "last_day": day_numbers(legs.date if legs.last_day is None else legs.last_day),
        "km": legs.km,
        "measured": np.where(legs.measured_unit == KILOGRAMS, measured / kg_per_unit, measured),
        "is_weighed": legs.measured_unit == KILOGRAMS,
        "driving": modelled.get("electricity", 0) + modelled["fuel"] / kg_per_unit,
        "idling": np.nan_to_num(pricer.idling_kg(legs) / kg_per_unit),  # with no rate, none is modelled
        "on_defaults": legs.where(legs.has_default_load) | legs.where(legs.has_default_speed),
    }
    return pd.DataFrame(columns, legs.row_numbers())[~legs.lacks_distance]


def leg_energy(stream: LegStream, input_tables: InputTables, skip_bad_rows: bool) -> LegEnergy:
    """Return the energy of the legs that have a distance. Their warnings are left in `input_tables`."""
    pricer = Pricer(stream.fleet)
    blocks = []
    for legs in pricer.valid_legs(stream.blocks(input_tables), skip_bad_rows):
        blocks.append(_energy_of(legs, pricer))
    return LegEnergy(pd.concat(blocks), legs.table.faults, pricer)


class VehicleFills(NamedTuple):
    """One vehicle's fills, and the legs that they cover, both in the vehicle's `unit`."""

    listed: int  # the vehicle's index in `fleet.listed`
    name: str
    unit: str
    fills: pd.DataFrame  # by row: `day`, `amount`, and the `truck` on the product, or `UNKNOWN`
    legs: pd.DataFrame


class Card(NamedTuple):
    faults: Faults
    vehicles: list[VehicleFills]
    warnings: list[Note]  # where the card and the trips do not cover the same driving


def _check_amounts(table: Table, unit: Indices) -> None:
    """Check that each fill has an amount in the `unit` of its vehicle. A liquid may also be given in kg."""
    faults = table.faults
    present = list(filter(table.has, MEASURED))
    if not present:
        cause = (
            "there is no column fuel_l, fuel_kg or electricity_kwh; add one, or name your own header under "
            '[columns.fuel_card] in the settings, as in fuel_l = "Quantity"'
        )
        faults.add_whole(Note(cause, "missing_column", "fuel_l"))
        faults.check()
    sizes = np.abs([table.numbers(name) for name in MEASURED])
    first = table.frame[present[0]]
    cause = "the fill has no amount; give one, or remove the row"
    faults.add(first, table.sound() & np.isnan(sizes).all(axis=0), Note(cause, "blank_cell"))
    cause = "the fill has amounts in several units; keep one"
    faults.add(first, (sizes > 0).sum(axis=0) > 1, Note(cause, "several_amounts"))
    for own, own_name in enumerate(MEASURED):
        cause = f"this vehicle is filled in {UNITS[own]}; give {own_name}, or correct the fleet's fuel"
        for given, name in enumerate(MEASURED):
            if name in present and given != own and (own, given) != (LITRES, KILOGRAMS):
                faults.add(table.frame[name], (unit == own) & (sizes[given] > 0), Note(cause, "other_unit"))
    faults.check()


def _warn_of_unread_additives(table: Table) -> None:
    cause = (
        "{} is not a fuel, but its row is counted as a fill, since this column is not read; "
        "name its header as fuel under [columns.fuel_card]"
    )
    for name in sorted(table.kept):
        cells = table.frame[name]
        is_urea = cells.astype(str).str.contains(r"ad\s?blue|\burea\b", case=False, na=False)
        table.faults.add_warning(cells, is_urea, cause, "additive_on_card")


def _products(table: Table, fleet: AuditedFleet, listed: Indices) -> Indices:
    """Return the index of each fill's truck on its product, or `UNKNOWN` if that is no fuel of the truck."""
    trucks = np.full(len(listed), UNKNOWN)
    if not table.has("fuel"):
        return trucks
    cells = table.frame["fuel"]
    for (name, index), rows in cells.groupby([cells, listed], observed=True).indices.items():
        if not name or index == UNKNOWN:
            continue
        blend = biodiesel_by_volume(fleet.listed[index].vehicle.tank)
        is_its_blend = tank_meant(name) == "diesel" and blend is not None and blend <= SOLD_AS_DIESEL_UP_TO
        on_product = index if is_its_blend else fleet.on_fuel(index, name)
        trucks[rows] = UNKNOWN if on_product is None else on_product
    cause = (
        "{} is not a known fuel for this vehicle, and is counted as its usual fuel; say what it is "
        'under [values.fuel_card.fuel] in the settings, as in "Premium" = "diesel" or "Wash" = "other"'
    )
    is_suspect = (trucks == UNKNOWN) & (listed != UNKNOWN) & (cells != "")
    table.faults.add_warning(cells, is_suspect, cause, "unknown_product", weights=table.numbers("fuel_l"))
    return trucks


def _with_credits_dated(fills: pd.DataFrame) -> pd.DataFrame:
    """Move each credit to the day of the latest earlier fill that it reverses, if there is such a fill."""
    days = fills["day"].copy()
    for row, credit in fills[fills["amount"] < 0].iterrows():
        is_alike = (fills["listed"] == credit["listed"]) & (fills["amount"] == -credit["amount"])
        reversed_days = fills["day"][is_alike & (fills["day"] <= credit["day"])]
        if len(reversed_days):
            days[row] = reversed_days.max()
    return fills.assign(day=days)


def _read_fills(source: Source, fleet: AuditedFleet, input_tables: InputTables) -> tuple[Table, pd.DataFrame]:
    table, other_goods = fuel_use.without_other_goods(input_tables.read("fuel_card", source, CARD_COLUMNS))
    fuel_use.warn_of_other_goods(table.faults, [other_goods])
    listed = fleet.find(table.texts("vehicle"))
    _check_amounts(table, fleet.by_truck(unit_of, UNKNOWN).take(listed))
    _warn_of_unread_additives(table)
    truck = _products(table, fleet, listed)
    litres, kg, kwh = (table.numbers(name, 0) for name in MEASURED)
    kg_per_unit = fleet.kg_per_unit().take(np.where(truck == UNKNOWN, listed, truck))
    amount = litres + kwh + kg / np.nan_to_num(kg_per_unit, nan=1)
    columns = {"listed": listed, "truck": truck, "day": day_numbers(moments(table, "date")), "amount": amount}
    fills = pd.DataFrame(columns, table.frame.index)
    usual = fills["amount"].where(amount > 0).groupby(listed).transform("median").to_numpy()
    fuel_use.warn_of_wild_fills(table, amount, usual)
    return table, _with_credits_dated(fills)


def _within_period(days: Floats, legs: pd.DataFrame) -> Mask:
    """Return which fills lie in the period of all the trips.

    If the card starts or ends within `GRACE_DAYS` of the trips, it was exported for them, and all the fills
    at that end count. If the card runs on for longer, it also covers other trips, and is cut at these trips'
    first or last day.
    """
    first, last = legs["first_day"].min(skipna=False), legs["last_day"].max(skipna=False)
    inside = np.ones(len(days), bool)
    if days.min(initial=np.inf) < first - GRACE_DAYS:
        inside &= days >= first
    if days.max(initial=-np.inf) > last + GRACE_DAYS:
        inside &= days <= last
    return inside


def _in_the_same_month(days: Floats, legs: pd.DataFrame) -> tuple[Mask, Mask]:
    """Return which of one vehicle's fills match a leg, and which of its legs match a fill.

    A fill matches a leg in the same calendar month, or within `GRACE_DAYS`. A leg with no date matches every
    fill.
    """
    first, last = legs["first_day"].to_numpy(), legs["last_day"].to_numpy()
    first_date, last_date = (np.nan_to_num(day).astype(int).astype("datetime64[D]") for day in (first, last))
    opens = np.minimum(day_numbers(month_start(first_date)), first - GRACE_DAYS)
    closes = np.maximum(day_numbers(month_end(last_date)), last + GRACE_DAYS)
    opens, closes = np.nan_to_num(opens, nan=-np.inf), np.nan_to_num(closes, nan=np.inf)
    ordered = np.sort(days)
    has_fill = np.searchsorted(ordered, closes, "right") > np.searchsorted(ordered, opens, "left")
    has_leg = np.searchsorted(np.sort(opens), days, "right") > np.searchsorted(np.sort(closes), days, "left")
    return has_leg, has_fill


def _weights(legs: pd.DataFrame) -> Floats:
    """Return each leg's weight in the spread of fuel: its modelled energy, or its km if it has no model."""
    modelled = (legs["driving"] + legs["idling"]).to_numpy()
    return np.asarray(legs["km"] if np.isnan(modelled).any() else np.maximum(modelled, 0))


def _by_day(fills: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the days on which a vehicle was filled, and the amount of each day."""
    sums = fills.groupby("day")["amount"].sum()
    return sums.index[sums > 0].to_numpy(), sums[sums > 0].to_numpy()


def _beyond_any_fill(fills: pd.DataFrame, legs: pd.DataFrame) -> Mask:
    """Return the legs that the card cannot have paid for.

    Such legs lie in a stretch with no fill that is too long for one tank. The last legs of the stretch are
    not among them, as far as the fill that ends the stretch pays for those legs.
    """
    days, amounts = _by_day(fills)
    first, last = legs["first_day"].to_numpy(), legs["last_day"].to_numpy()
    if not len(days) or np.isnan(first).any():
        return np.zeros(len(legs), bool)
    driven = _weights(legs)
    stretch = np.searchsorted(days, first)  # a stretch is numbered by the fill that ends it
    has_own_fill = np.searchsorted(days, last, "right") > stretch
    between_fills = np.bincount(stretch, driven, len(days) + 1)[1:-1]
    is_driven = between_fills > 0
    rate = np.median(amounts[1:][is_driven] / between_fills[is_driven]) if is_driven.any() else 1.0
    has_model = not legs["driving"].isna().any()
    if not (has_model or is_driven.any()):
        return np.zeros(len(legs), bool)
    longest = LONGEST_STRETCH_IN_FILLS * np.quantile(amounts, 0.75) / (1 if has_model else rate)
    if is_driven.any():
        longest = max(longest, LONGEST_STRETCH_IN_INTERVALS * np.median(between_fills[is_driven]))
    is_too_long = np.bincount(stretch, driven * ~has_own_fill, len(days) + 1) > longest
    by_day = pd.Series(driven).groupby([stretch, -first]).sum()
    until_fill = by_day.groupby(level=0).cumsum().reindex(list(zip(stretch, -first, strict=True))).to_numpy()
    is_paid_for = rate * until_fill <= (1 + SHORTFALL) * np.r_[amounts, 0].take(stretch)
    return np.asarray(is_too_long.take(stretch) & ~has_own_fill & ~is_paid_for)


def _expected_sum(vehicle: VehicleFills) -> float:
    """Return the sum that the card would hold if all the legs used fuel as the legs between fills do."""
    days, amounts = _by_day(vehicle.fills)
    first, last = vehicle.legs["first_day"].to_numpy(), vehicle.legs["last_day"].to_numpy()
    driven = _weights(vehicle.legs)
    if not len(days) or np.isnan(first).any():
        return float(amounts.sum())
    days_between = np.minimum(last, days[-1]) - np.maximum(first - 1, days[0])
    between = (driven * np.maximum(days_between, 0) / (last - first + 1)).sum()
    if between > 0:
        return float(amounts[1:].sum() * driven.sum() / between)
    return float(amounts.sum() if vehicle.legs["driving"].isna().any() else driven.sum())


def _short_card(vehicles: list[VehicleFills], first_day: float, last_day: float) -> Iterator[Note]:
    """Warn of a card that starts after its legs or ends before them.

    Such a card may lack fills, even if no single vehicle's figures show the lack.
    """
    for unit in UNITS:
        own = [vehicle for vehicle in vehicles if vehicle.unit == unit]
        overhangs = any(
            vehicle.legs["first_day"].min() < first_day or vehicle.legs["last_day"].max() > last_day
            for vehicle in own
        )
        given = sum(vehicle.fills["amount"].sum() for vehicle in own)
        expected = sum(map(_expected_sum, own))
        if overhangs and given < (1 - SHORTFALL) * expected:
            first, last = (np.datetime64(int(day), "D") for day in (first_day, last_day))
            text = (
                f"The fuel card runs from {first} to {last}, and is spread over legs beyond those dates. "
                f"It has {given:,.0f} {unit}, where those legs suggest about {expected:,.0f}; "
                "if the card is cut short, the result is too low. Give a card and trips of the same period."
            )
            yield Note(text, "card_cut_short")


def _fills_without_legs(table: Table, fills: pd.DataFrame, unused: Mask, why: str) -> Note:
    sums = {unit: table.numbers(name, 0)[unused].sum() for name, unit in zip(MEASURED, UNITS, strict=True)}
    amounts = ", ".join(f"{amount:,.1f} {unit}" for unit, amount in sums.items() if amount)
    by_size = fills["amount"][unused].groupby(table.frame["vehicle"][unused], observed=True).sum()
    text = (
        f"{table.faults.where(table.frame.index[unused], RANGES_SHOWN)}: "
        f"{counted(int(unused.sum()), 'fill')} with no legs, left out "
        f"({listing(by_size.sort_values(ascending=False).index)}; {amounts or 'no amount'}): {why}."
    )
    return Note(text, "fills_without_legs")


def _warnings_about_legs(energy: LegEnergy, vehicles: list[VehicleFills]) -> Iterator[Note]:
    legs = energy.legs
    covered = np.concatenate([legs.index[:0], *(vehicle.legs.index for vehicle in vehicles)])
    without_fills = legs[~legs.index.isin(covered) & legs["measured"].isna() & (legs["km"] > 0)]
    if len(without_fills):
        by_size = without_fills.groupby("listed")["km"].sum().sort_values(ascending=False)
        names = [energy.pricer.fleet.listed[index].id for index in by_size.index]
        text = (
            f"{energy.faults.where(without_fills.index, RANGES_SHOWN)}: "
            f"{counted(len(without_fills), 'leg')} with no fills, left to the model ({listing(names)}; "
            f"{without_fills['km'].sum():,.1f} km): the card has no fill for the vehicle in that month, or "
            "none for longer than a tankful lasts."
        )
        yield Note(text, "legs_without_fills")
    undated = sum(int(vehicle.legs["first_day"].isna().sum()) for vehicle in vehicles)
    if undated:
        text = (
            f"With no date on {counted(undated, 'leg')}, every fill of the same vehicle counts; "
            "check that the card covers the same period."
        )
        yield Note(text, "card_without_period")
    if len(energy.faults.rows()):
        text = "The fuel of the bad rows that were left out is still on the card, and goes to the other legs."
        yield Note(text, "card_with_skipped_rows")
    if vehicles and energy.pricer.settings.layout("trips").keep:
        text = (
            "If [keep.trips] leaves out some of a vehicle's legs in the card's period, their fuel goes to "
            "its other legs, and the result is too high. In that case, audit all the legs, and use --by."
        )
        yield Note(text, "card_with_rows_not_kept")


def read_card(source: Source, energy: LegEnergy, input_tables: InputTables) -> Card:
    """Read a fuel card, and match each vehicle's fills with its legs."""
    fleet = energy.pricer.fleet
    table, fills = _read_fills(source, fleet, input_tables)
    in_period = _within_period(fills["day"].to_numpy(), energy.legs)
    fills_of = dict(list(fills[in_period].groupby("listed")))
    vehicles = []
    for index, legs in energy.legs.groupby("listed"):
        if index == UNKNOWN or index not in fills_of:
            continue
        has_leg, has_fill = _in_the_same_month(fills_of[index]["day"].to_numpy(), legs)
        own = fills_of[index][has_leg]
        legs = legs[has_fill]
        legs = legs[~_beyond_any_fill(own, legs)]
        if _weights(legs).sum() > 0:
            truck = fleet.listed[index]
            vehicles.append(VehicleFills(index, truck.id, UNITS[unit_of(truck)], own, legs))
    is_used = fills.index.isin([row for vehicle in vehicles for row in vehicle.fills.index])
    is_known = fills["listed"].to_numpy() != UNKNOWN
    warnings = []
    for why, unused in (
        ("the vehicle is not among those audited; check its id", ~is_known),
        ("the date is outside the period of the trips", is_known & ~in_period),
        (f"the vehicle drove no leg in that month or within {GRACE_DAYS} days", is_known & in_period),
    ):
        if (unused & ~is_used).any():
            warnings.append(_fills_without_legs(table, fills, unused & ~is_used, why))
    warnings += _warnings_about_legs(energy, vehicles)
    warnings += _short_card(vehicles, fills["day"].min(), fills["day"].max())
    return Card(table.faults, vehicles, warnings)


def _spread(vehicle: VehicleFills) -> tuple[pd.Series, list[Note]]:
    """Spread the card's fuel over the unmeasured legs, after taking off the legs' own measurements."""
    name, unit = vehicle.name, vehicle.unit
    total = vehicle.fills["amount"].sum()
    measured = vehicle.legs["measured"].sum()
    rest = total - measured
    legs = vehicle.legs[vehicle.legs["measured"].isna()]
    weights = _weights(legs)
    notes = []
    if rest <= ROUNDING * abs(total) or not weights.sum() > 0:
        if weights.sum() > 0 or abs(rest) > ROUNDING * abs(total):
            text = (
                f"{name} has {total:,.1f} {unit} on the fuel card, and its legs measure {measured:,.1f} "
                f"{unit} themselves. The legs' measurements are used and nothing is spread, so the audit "
                "differs from the card."
            )
            notes.append(Note(text, "card_not_spread"))
        return pd.Series(np.nan, legs.index[:0]), notes
    modelled = (legs["driving"] + legs["idling"]).sum(skipna=False)
    if np.isnan(modelled):
        text = f"{name} has no modelled fuel, so its fills are spread by km."
        notes.append(Note(text, "card_spread_by_km"))
    elif not SHARE_OF_THE_MODEL * modelled <= rest <= TIMES_THE_MODEL * modelled:
        text = (
            f"The fuel card gives {name} {rest:,.1f} {unit} for legs on which the model gives "
            f"{modelled:,.1f}. The card is used; check the units, and that neither file lacks rows."
        )
        notes.append(Note(text, "card_far_from_model"))
    return pd.Series(rest * weights / weights.sum(), legs.index), notes


def _mix(vehicle: VehicleFills, spread: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Return each product's share of the fuel on the legs that name no fuel.

    The result is indexed by the truck on that product. The fuel of the legs that do name a product is first
    subtracted from what was bought.
    """
    fills, legs = vehicle.fills, vehicle.legs
    if (fills["truck"] == UNKNOWN).all():
        return pd.Series(), []
    bought = fills["amount"].groupby(fills["truck"].replace(UNKNOWN, vehicle.listed)).sum()
    named = legs["measured"].fillna(spread).groupby(legs["truck"].where(legs["names_fuel"])).sum()
    left = bought.sub(named, fill_value=0)
    notes = []
    if left.min() < -SHORTFALL * bought.sum():
        text = f"The legs of {vehicle.name} name other fuels than its fills do. The legs' own fuels are used."
        notes.append(Note(text, "card_names_other_fuel"))
    left = left[left > 0]
    return left / left.sum(), notes


def _at_density_of(mix: pd.Series, vehicle: VehicleFills, fleet: AuditedFleet) -> VehicleFills:
    """Convert the legs that were measured in kg at the density of the `mix`, which is what they burn."""
    legs = vehicle.legs
    kg_per_l = fleet.kg_per_unit()
    litres_per_kg = (mix / kg_per_l.take(mix.index)).sum()
    litres = legs["measured"] * kg_per_l.take(legs["truck"]) * litres_per_kg
    burns_mix = legs["is_weighed"] & ~legs["names_fuel"]
    return vehicle._replace(legs=legs.assign(measured=litres.where(burns_mix, legs["measured"])))


@dataclass(frozen=True)
class _CardShares:
    """The change that a fuel card makes to the legs, which gives each its share of the fills."""

    amounts: pd.Series  # by row, for the legs that have no measurement of their own
    products: pd.DataFrame  # a row's number once for each product that it burns: its `truck` and `weight`

    def __call__(self, legs: Legs) -> Legs:
        spread = self.amounts.reindex(legs.row_numbers()).to_numpy()
        own_unit = legs.fleet.by_truck(unit_of, UNKNOWN).take(legs.truck)
        if legs.measured is not None and legs.measured_unit is not None:
            own_unit = np.where(legs.is_measured, legs.measured_unit, own_unit)
            spread = np.where(legs.is_measured, legs.measured, spread)
        legs = replace(legs, measured=spread, measured_unit=own_unit)
        if self.products.empty:
            return legs
        parts = pd.DataFrame({"leg": np.arange(len(legs))}, legs.row_numbers()).join(self.products)
        parts = parts.sort_values("leg", kind="stable")
        legs = legs.take(parts["leg"].to_numpy())
        truck = np.where(parts["truck"].isna(), legs.truck, parts["truck"]).astype(np.intp)
        return replace(legs, truck=truck, weight=parts["weight"].fillna(1).to_numpy(float))


def with_card(
    stream: LegStream, source: Source | None, input_tables: InputTables, skip_bad_rows: bool
) -> tuple[LegStream, list[Note]]:
    """Return the legs with the card's fills as their measurements, and the notes that say so."""
    if source is None:
        return stream, []
    with unwarned():  # the audit reads the trips again, and warns then
        energy = leg_energy(stream, input_tables, skip_bad_rows)
    card = read_card(source, energy, input_tables)
    warnings = list(card.warnings)
    spreads = [pd.Series(dtype=float)]
    products = []
    sums = dict.fromkeys(UNITS, 0.0)
    for vehicle in card.vehicles:
        spread, notes = _spread(vehicle)
        mix, more_notes = _mix(vehicle, spread)
        if len(mix) and vehicle.unit == UNITS[LITRES] and vehicle.legs["is_weighed"].any():
            spread, notes = _spread(_at_density_of(mix, vehicle, stream.fleet))
        warnings += [*notes, *more_notes]
        spreads.append(spread)
        sums[vehicle.unit] += spread.sum()
        if list(mix.index) != [vehicle.listed]:
            rows = vehicle.legs.index[~vehicle.legs["names_fuel"]]
            products += [
                pd.DataFrame({"truck": truck, "weight": share}, rows) for truck, share in mix.items()
            ]
    warn(*warnings)
    shares = _CardShares(pd.concat(spreads), pd.concat(products) if products else pd.DataFrame())
    amounts = ", ".join(f"{amount:,.1f} {unit}" for unit, amount in sums.items() if amount)
    text = (
        f"From the fuel card, {amounts or 'nothing'} went to {counted(len(shares.amounts), 'leg')} in "
        "proportion to modelled energy, and counts as measured. A leg's own measurement is kept, and is "
        f"subtracted from the card's sum first. {_PERIOD}"
    )
    if products:
        text += " A leg that names no fuel burns the mix of products that its vehicle was filled with."
    return stream.changed(shares), [Note(text, "fuel_card"), *warnings]
