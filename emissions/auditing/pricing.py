"""The quantities and costs of resolved legs. The costs that are paid by the day are in `daily_pay`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import InputError, Note
from coefficient_tables.settings import Settings

from ..costs.charges import Charge, cost_of
from ..costs.cost_table import NO_FACTOR
from ..costs.price_sets import PriceSet
from ..costs.tariff import FLEET_ITEMS, Tariff
from ..costs.tolls import TOLLED_KM
from ..curves.flags import Flags
from ..curves.interpolation import Rows
from ..fleet.trucks import OWN_COSTS, Truck, distinct_rows
from ..fleet.vehicle import has_class, is_gas_truck
from ..physics.constants import MJ_PER_KWH
from ..physics.electricity import GRID_SOURCE, grid_factor, grid_notes, no_grid_factor
from ..physics.model import Model, Values, by_load_model
from ..physics.pollutants import FROM_ENERGY, PER_KG_OF_FUEL
from .columns import MEASURED, measured_column
from .legs import Legs, is_log
from .tolls import tolled_km
from .vehicles import KILOWATT_HOURS, LITRES, UNITS, AuditedFleet, is_battery, unit_of

MODELLED_USE = "modelled_use"  # the key of the modelled amount, in the unit of a leg's measurement
_FROM_THE_GRID = ("grid_co2e", "co2e_wtt", "co2e_wtw")
_MAY_BE_UNKNOWN = ("co2e_ttw", "co2e_wtt", "co2e_wtw", "so2", "grid_co2e")  # a fuel may have no factor

# A measurement beyond these thresholds gets a warning. The thresholds enter no result.
TIMES_THE_MODEL = 2.0
SHARE_OF_THE_MODEL = 0.4
SLACK = (4.0, 3.0, 15.0)  # an allowance for rounding and a cold start, in each of `UNITS`
SLACK_PER_STOPPED_HOUR = (4.0, 3.0, 10.0)


class PricedLegs(NamedTuple):
    """The weighted quantities and costs of a block of legs. A cost item that has no price is None."""

    columns: dict[str, Any]  # an array for each figure, under the name by which it is reported
    flags: Flags
    unverified_eur: float
    modelled_use: Floats | None


def _price_cases(legs: Legs) -> tuple[Indices, Indices]:
    """Return a code for each leg, shared by legs with the same prices, and one example leg per code."""
    places = [place for place in (legs.country, legs.area) if place is not None]
    if places:
        return distinct_rows([legs.truck, *places], len(legs))
    example = np.full(len(legs.fleet.trucks), -1)
    example[legs.truck] = np.arange(len(legs))
    drove = example >= 0
    return (np.cumsum(drove) - 1).take(legs.truck), example[drove]


def _place_of(legs: Legs, n: int) -> dict[str, str]:
    """Return the `country` and the `area` of leg `n`. A blank means that the settings' value applies."""
    places = {"country": legs.country, "area": legs.area}
    return {name: "" if cells is None else cells[n] for name, cells in places.items()}


def _by_leg(by_case: np.ndarray, case: Indices) -> Any:
    return by_case[0] if (by_case == by_case[0]).all() else by_case.take(case)


def _charges_by_leg(charges_by_case: Sequence[list[Charge]], case: Indices) -> Iterator[Charge]:
    """Yield each charge of any case once, with a rate for each leg where the cases differ."""
    rates: dict[tuple[str, str], np.ndarray] = {}
    unverified: dict[tuple[str, str], np.ndarray] = {}
    for code, charges in enumerate(charges_by_case):
        for charge in charges:
            key = (charge.item, charge.per)
            if key not in rates:
                rates[key] = np.zeros(len(charges_by_case))
                unverified[key] = np.zeros(len(charges_by_case), bool)
            rates[key][code] += charge.eur
            unverified[key][code] |= charge.unverified
    for (item, per), rate in rates.items():
        if per != "route":  # `DailyPay` adds the charges per day
            yield Charge(item, per, _by_leg(rate, case), "", _by_leg(unverified[item, per], case))


def _costs(charges: Iterable[Charge], amounts: Values) -> tuple[Values, float]:
    """Return each item's cost by leg, and the sum of the costs that rest on unverified prices, in EUR."""
    costs: Values = {}
    suspect: list[tuple[Charge, Floats, float]] = []
    incomplete = set()
    for charge in charges:
        cost = cost_of(charge, amounts)
        total = cost.sum()
        if np.isnan(total):  # a quantity that is not known costs nothing where it is not charged
            cost = np.where(charge.eur == 0, 0, cost)
            incomplete.add(charge.item)
        costs[charge.item] = costs[charge.item] + cost if charge.item in costs else cost
        if np.any(charge.unverified):
            suspect.append((charge, cost, total))
    unverified_eur = 0.0
    for charge, cost, total in suspect:
        if charge.item in incomplete or np.ndim(charge.unverified):
            total = cost.sum(where=charge.unverified & ~np.isnan(costs[charge.item]))
        unverified_eur += float(total)
    return costs, unverified_eur


def _replaced(amounts: Values, where: Mask, others: Values) -> Values:
    return amounts | {name: np.where(where, values, amounts[name]) for name, values in others.items()}


def _with_stated_co2e(amounts: Values, legs: Legs) -> Values:
    """Put in the CO2e of the legs that state it, and mark their other quantities as not known."""
    assert legs.stated_wtw_kg is not None and legs.stated_ttw_kg is not None and legs.stated_tkm is not None
    stated = {
        "tkm": legs.stated_tkm,
        "co2e_wtw": legs.stated_wtw_kg,
        "co2e_ttw": legs.stated_ttw_kg,
        "co2e_wtt": legs.stated_wtw_kg - legs.stated_ttw_kg,
    }
    is_stated = ~np.isnan(legs.stated_wtw_kg)
    return {name: np.where(is_stated, stated.get(name, np.nan), values) for name, values in amounts.items()}


def _warn_of_measurements(legs: Legs, modelled: Floats) -> None:
    """Warn of implausible measurements in the trips. A fuel card's fills are checked in `fuel_card`."""
    assert legs.measured is not None and legs.measured_unit is not None
    refill = "if that is a refill, spread it over the legs that used it, or their fuel is counted twice"
    # In a log of fills with odometer readings, a row of 0 km is a second fill at the same stop.
    is_log_of_fills = is_log(legs.table) and legs.is_measured[legs.km > 0].all()
    stopped_h = 0 if legs.stopped_h is None else legs.stopped_h
    for index, unit in enumerate(UNITS):
        is_own = legs.where(legs.is_measured_on_row) & (legs.measured_unit == index) & legs.is_first_of_row
        if not is_own.any():
            continue
        measured = np.where(is_own, legs.measured, np.nan)
        slack = SLACK[index] + SLACK_PER_STOPPED_HOUR[index] * stopped_h
        rounding = SLACK[index] / 4
        is_high = measured > TIMES_THE_MODEL * modelled + slack
        is_low = (measured > 0) & (measured < SHARE_OF_THE_MODEL * modelled - rounding)
        per_100km = f"{{}} {unit} means {{rate}} {unit}/100 km, where the model gives {{expected}}"
        warnings = {
            "measured_zero": (
                (measured == 0) & (modelled > rounding),
                f"0 {unit} on a leg that was driven is counted as zero; if nothing was measured, leave the "
                "cell blank",
            ),
            "measured_while_standing": (
                is_high & (legs.km == 0) & (not is_log_of_fills),
                f"{{}} {unit} on a row of 0 km is more than standing explains; {refill}",
            ),
            "measured_high": (is_high & (legs.km > 0), f"{per_100km}; {refill}"),
            "measured_low": (is_low, f"{per_100km}; check the amount, the distance and their units"),
        }
        column = measured_column(list(legs.table.frame), MEASURED[index])
        for code, (suspect, cause) in warnings.items():
            if not suspect.any():
                continue
            miss = np.where(suspect, np.abs(measured - modelled), -1)
            worst = miss.argmax()
            rate, expected = (100 * use[worst] / (legs.km[worst] or np.nan) for use in (measured, modelled))
            cause = cause.replace("{rate}", f"{rate:,.4g}").replace("{expected}", f"{expected:.3g}")
            cells = legs.cells(measured, column if legs.table.has(column) else None)
            legs.table.faults.add_warning(cells, suspect, cause, code, weights=miss)


class Pricer:
    """The calculator of the quantities and costs of a fleet's legs.

    `settings` replaces the fleet's own settings. `prices` is a price set that has already been read.
    """

    def __init__(
        self, fleet: AuditedFleet, settings: Settings | None = None, prices: PriceSet | None = None
    ) -> None:
        self.fleet = fleet
        self.settings = settings or fleet.settings
        given = {OWN_COSTS[name][0] for truck in fleet.listed for name in truck.own_costs}
        self.internal = [*(item for item in FLEET_ITEMS if item in given), "energy", "tolls"]
        if not fleet.has_operator:
            self.internal = []
        self.skipped: list[
            pd.DataFrame
        ] = []  # the `Legs.km_trip_and_date` of the bad rows in the latest pass
        self._charges: dict[tuple[int, str, str], list[Charge]] = {}
        self._grid_notes: dict[Note, None] = {}
        self._set_tariff(fleet.listed, prices)

    def _set_tariff(self, trucks: Sequence[Truck], prices: PriceSet | None) -> None:
        has_operator = self.fleet.has_operator
        self.tariff = Tariff(trucks, self.settings, prices, unpriced_ok=True, has_operator=has_operator)
        self.items = [*self.internal, *self.tariff.external]
        self._model = self.tariff.model
        for truck, country, area in self._charges:  # a tariff cites only the prices that it was asked for
            self.tariff.charges(self.fleet.trucks[truck], country, area)

    def _allow_for_batteries(self) -> None:
        """Add electricity to the tariff once a row has described a battery truck that no fleet lists."""
        if "electricity" not in self.tariff.amounts and any(map(is_battery, self.fleet.trucks)):
            self._set_tariff(list(self.fleet.trucks), self.tariff.prices)

    def notes(self) -> list[Note]:
        """Return the notes on the legs' own fuels and grids, which the tariff's notes do not cover."""
        return [*self.model().notes(), *self._grid_notes]

    def sources(self) -> list[str]:
        grid = [GRID_SOURCE] if self._grid_notes else []
        return list(dict.fromkeys([*self.tariff.sources(), *self.model().sources(), *grid]))

    def model(self) -> Model:
        """Return the model of the fleet's trucks, on all the fuels that they have burnt so far."""
        if len(self._model.vehicles) < len(self.fleet.trucks):
            vehicles = [truck.vehicle for truck in self.fleet.trucks]
            self._model = Model(vehicles, list(self._model.units), self.settings)
        return self._model

    def charges(self, legs: Legs, n: int) -> list[Charge]:
        """Return the charges of leg `n` of a block."""
        place = _place_of(legs, n)
        key = (int(legs.truck[n]), place["country"], place["area"])
        if key not in self._charges:
            self._charges[key] = self.tariff.charges(self.fleet.trucks[key[0]], **place)
        return self._charges[key]

    def _check_prices(self, legs: Legs) -> None:
        """Record a fault for each row whose own country or area lacks a price or a grid factor."""
        case, examples = _price_cases(legs)
        for code, n in enumerate(examples):
            place = _place_of(legs, n)
            try:
                self.charges(legs, n)
                truck = self.fleet.trucks[legs.truck[n]]
                if is_battery(truck) and np.isnan(grid_factor(self.settings, place["country"])):
                    fault = no_grid_factor(self.settings, place["country"])
                    raise InputError(Note(fault, fault.code, "country") if place["country"] else fault)
            except InputError as error:
                faults = [fault for fault in error.faults if place.get(fault.column)]
                if not faults:
                    raise InputError(*(fault.at(self.settings.place) for fault in error.faults)) from None
                cells = legs.cells(getattr(legs, faults[0].column), faults[0].column)
                legs.table.faults.add(cells, (case == code) & legs.is_first_of_row, faults[0])

    def valid_legs(self, blocks: Iterable[Legs], skip_bad_rows: bool) -> Iterator[Legs]:
        """Yield the legs that can be priced. The whole table is read before its faults are raised."""
        skipped = []
        for legs in blocks:
            faults = legs.table.faults
            faults.check(rows_too=False)
            self._allow_for_batteries()
            self._check_prices(legs.part(legs.table.sound().take(legs.row)) if len(faults.rows()) else legs)
            if not len(faults.rows()):
                yield legs
            elif skip_bad_rows:
                is_sound = legs.table.sound().take(legs.row)
                skipped.append(legs.part(~is_sound).km_trip_and_date())
                yield legs.part(is_sound)
        faults.check(rows_too=not skip_bad_rows)
        self.skipped = skipped

    def skipped_km(self) -> float:
        """Return the distance of the `skipped` rows, as far as it can be read."""
        return sum((float(rows["km"].clip(lower=0).sum()) for rows in self.skipped), 0.0)

    def _check_factors(self, factors: Values, legs: Legs, rows: Rows) -> None:
        """Refuse a missing factor, except for a gas truck or a vehicle with no class."""
        needed = {name: values for name, values in factors.items() if name not in _MAY_BE_UNKNOWN}
        has_gaps = [
            is_gas_truck(truck.vehicle) or not has_class(truck.vehicle) for truck in self.fleet.trucks
        ]
        if any(has_gaps):
            is_spared = np.take(has_gaps, legs.truck)
            needed = {name: np.where(is_spared, 0, values) for name, values in needed.items()}
        where = legs.table.faults.where
        self.model().check_complete(needed, rows, NO_FACTOR, lambda n: where([legs.row_numbers()[n]]))

    def modelled(self, legs: Legs) -> tuple[Values, Flags]:
        """Return each modelled quantity by its factor's name, before idling and measurements."""
        rows = legs.for_model()
        factors, flags = by_load_model(self.model(), rows)
        if not self.fleet.may_lack_factors:
            self._check_factors(factors, legs, rows)
        scaled_km = {
            scale: legs.km * scale for scale in {each.scale for each in self.tariff.amounts.values()}
        }
        on_battery = legs.of_truck(is_battery) if legs.lacks_distance.any() else None
        amounts = {}
        for name, amount in self.tariff.amounts.items():
            km = scaled_km[amount.scale]
            if on_battery is not None:  # these zeros hold even where the distance is not known
                km = np.where((factors[name] == 0) & (on_battery | (name in FROM_ENERGY)), 0, km)
            amounts[name] = np.multiply(factors[name], km, out=factors[name])  # in place, for speed
        return amounts, flags * (legs.km > 0)

    def idle_l_per_h(self, legs: Legs) -> Floats:
        """Return each leg's idling rate in l/h, or NaN if the truck has none or burns no liquid fuel."""
        return legs.of_truck(lambda truck: truck.idle_l_per_h if unit_of(truck) == LITRES else np.nan)

    def idling_kg(self, legs: Legs) -> Floats:
        """Return the fuel burnt in each leg's `idle_h`. It is 0 with no idling rate, and a note says so."""
        if legs.idle_h is None:
            return np.zeros(len(legs))
        litres = legs.idle_h * self.idle_l_per_h(legs)
        return np.where(litres > 0, litres * self.fleet.kg_per_unit().take(legs.truck), 0)

    def _from_fuel(self, kg: Floats, legs: Legs) -> Values:
        """Return the amounts that follow from burning `kg` of each leg's fuel."""
        fuel = self.model().properties.fuel
        per_kg = {name: fuel[name] for name in PER_KG_OF_FUEL}
        per_kg["energy"] = np.where(np.isinf(fuel["mj_per_kg"]), 0, fuel["mj_per_kg"])  # inf for a battery
        per_kg["co2e_wtw"] = fuel["co2e_ttw"] + fuel["co2e_wtt"]
        is_liquid = self.fleet.by_truck(unit_of)[:-1] == LITRES
        per_kg["fuel_volume"] = np.where(is_liquid, 1 / fuel["kg_per_l"], 0)
        wanted = {name: rates for name, rates in per_kg.items() if name in self.tariff.amounts}
        return {"fuel": kg} | {name: kg * rates.take(legs.truck) for name, rates in wanted.items()}

    def _from_electricity(self, kwh: Floats, legs: Legs) -> Values:
        """Return the amounts that follow from drawing `kwh` from the grid of each leg's country."""
        case, examples = _price_cases(legs)
        kg_per_kwh = np.full(len(examples), np.nan)
        for code, n in enumerate(examples):
            if is_battery(self.fleet.trucks[legs.truck[n]]):
                country = _place_of(legs, n)["country"]
                kg_per_kwh[code] = grid_factor(self.settings, country)
                self._grid_notes |= dict.fromkeys(grid_notes(self.settings, country))
        co2e = kwh * kg_per_kwh.take(case)
        return {"electricity": kwh, "energy": kwh * MJ_PER_KWH} | dict.fromkeys(_FROM_THE_GRID, co2e)

    def _with_measurements(self, amounts: Values, legs: Legs) -> Values:
        """Replace the modelled fuel or electricity, and all that follows from it, with the measurement."""
        assert legs.measured is not None
        in_kwh = np.asarray(legs.measured_unit == KILOWATT_HOURS)
        kg_per_unit = legs.kg_per_measured_unit()
        modelled = np.where(in_kwh, amounts.get("electricity", np.nan), amounts["fuel"] / kg_per_unit)
        _warn_of_measurements(legs, modelled)
        from_fuel = self._from_fuel(legs.measured * kg_per_unit, legs)
        amounts = _replaced(amounts, legs.is_measured & ~in_kwh, from_fuel)
        if in_kwh.any():
            amounts = _replaced(amounts, legs.is_measured & in_kwh, {"electricity": legs.measured})
        return amounts | {MODELLED_USE: modelled}

    def amounts(self, legs: Legs) -> tuple[Values, Flags]:
        """Return each quantity by its factor's name, with the km, tonne-km and hours. NaN is not known."""
        amounts, flags = self.modelled(legs)
        if legs.idle_h is not None and (idling_kg := self.idling_kg(legs)).any():
            with_idling = {
                name: amounts[name] + more for name, more in self._from_fuel(idling_kg, legs).items()
            }
            amounts = _replaced(amounts, idling_kg > 0, with_idling)
        if legs.is_measured.any():
            amounts = self._with_measurements(amounts, legs)
        if "electricity" in amounts:
            from_electricity = self._from_electricity(amounts["electricity"], legs)
            amounts = _replaced(amounts, legs.of_truck(is_battery), from_electricity)
        if self.tariff.toll:
            amounts[TOLLED_KM] = tolled_km(legs, self.tariff.toll, self.settings)
        amounts |= {"km": legs.km, "tkm": legs.km * legs.load_t}
        if legs.stated_wtw_kg is not None:
            amounts = _with_stated_co2e(amounts, legs)
        if legs.paid_h is not None:
            amounts["hour"] = legs.paid_h
        return {name: legs.weighted(values) for name, values in amounts.items()}, flags

    def _with_operators_costs(self, costs: Values, legs: Legs) -> Values:
        """Add each leg's own toll, and mark the operator's costs that a fuel record cannot give.

        For a fuel record, only the cost of the fuel and its own toll are known.
        """
        for item in self.internal:
            if item != "energy" and legs.lacks_distance.any():
                costs[item] = np.where(legs.lacks_distance, np.nan, costs[item])
        if legs.toll_eur is not None:
            paid = legs.weighted(legs.toll_eur)
            costs["tolls"] = np.where(paid > 0, np.nan_to_num(costs["tolls"]) + paid, costs["tolls"])
        return costs

    def price(self, legs: Legs) -> PricedLegs:
        amounts, flags = self.amounts(legs)
        case, examples = _price_cases(legs)
        charges = _charges_by_leg([self.charges(legs, n) for n in examples], case)
        costs, unverified_eur = _costs(charges, amounts)
        costs |= {item: np.zeros(len(legs)) for item in self.items if item not in costs}
        costs = self._with_operators_costs(costs, legs)
        km = amounts["km"]
        columns: dict[str, Floats | None] = {
            "distance_km": km,
            "tonne_km": amounts["tkm"],
            "empty_km": km * (1 - np.sign(legs.load_t)),  # NaN where the load is not known
            "liquid_fuel_km": km * legs.of_truck(lambda truck: unit_of(truck) == LITRES),
        }
        if legs.idle_h is not None:
            columns["idle_h"] = legs.weighted(legs.idle_h)
        if self.tariff.toll:
            columns[TOLLED_KM] = amounts[TOLLED_KM]
        columns |= {amount.key: amounts[name] for name, amount in self.tariff.amounts.items()}
        for item in self.items:
            columns[f"{item}_eur"] = None if item in self.tariff.unpriced else costs[item]
        return PricedLegs(columns, flags, unverified_eur, amounts.get(MODELLED_USE))
