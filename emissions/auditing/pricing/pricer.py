"""From legs to their quantities and their costs, but for those that are paid by the day."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.intake import Intake

from ...costs.charges import Charge, cost_of
from ...costs.cost_table import NO_FACTOR
from ...costs.tariff import FLEET_ITEMS, Tariff
from ...costs.tolls import TOLLED_KM
from ...curves.edition import Indices
from ...curves.equations import Floats
from ...curves.flags import Flags
from ...fleet.tanks import is_gas
from ...fleet.trucks import OWN_COSTS
from ...fleet.vehicle import Vehicle, is_electric, is_gas_truck
from ...fleet.vehicle_columns import distinct_rows
from ...physics.grid import GRID_SOURCE, grid_factor, grid_notes, no_grid_factor
from ...physics.load_models import by_load_model
from ...physics.model import Model, Values
from ..trips.legs import Legs
from ..trips.measurements import measured_column
from ..trips.reading import Trips
from .measured import (
    FUEL_GAP,
    doubt_edited_litres,
    from_electricity,
    from_fuel,
    replaced,
    with_measured_electricity,
    with_measured_fuel,
)
from .tolling import tolled_km

_PLACES = ("country", "area")  # the columns of a leg that choose its prices
_MAY_BE_UNKNOWN = ("co2e_ttw", "co2e_wtt", "co2e_wtw", "so2")  # for a fuel that the set of factors lacks


class PricedBlock(NamedTuple):
    columns: Values  # all that adds up over legs, by the name under which it is reported
    flags: Flags
    unverified_eur: float


def _price_cases(legs: Legs) -> tuple[Indices, Indices]:
    """A code for each leg that is equal where the prices are, and one leg for each code."""
    frame = legs.table.frame
    places = [frame[name] for name in _PLACES if name in frame]
    if places:
        return distinct_rows([legs.burner, *places], len(frame))
    burner = legs.burner
    example = np.full(burner.max(initial=-1) + 1, -1)
    example[burner] = np.arange(len(burner))
    drove = example >= 0
    return (np.cumsum(drove) - 1).take(burner), example[drove]


def _by_leg(by_case: np.ndarray, case: Indices) -> Any:
    return by_case[0] if (by_case == by_case[0]).all() else by_case.take(case)


def _charges_by_leg(charges_by_case: Sequence[list[Charge]], case: Indices) -> Iterator[Charge]:
    """The charges of all cases as one list, with a rate for each leg where the cases differ."""
    rates: dict[tuple[str, str], np.ndarray] = {}
    sources: dict[tuple[str, str], dict[str, None]] = {}
    unverified: dict[tuple[str, str], np.ndarray] = {}
    for code, charges in enumerate(charges_by_case):
        for charge in charges:
            key = (charge.item, charge.per)
            if key not in rates:
                rates[key] = np.zeros(len(charges_by_case))
                sources[key] = {}
                unverified[key] = np.zeros(len(charges_by_case), bool)
            rates[key][code] += charge.eur
            unverified[key][code] |= charge.unverified
            sources[key][charge.source] = None
    for (item, per), rate in rates.items():
        if per == "route":
            continue  # see DailyPay
        source = "\n".join(sources[item, per])
        yield Charge(item, per, _by_leg(rate, case), source, _by_leg(unverified[item, per], case))


def _costs(charges: Iterable[Charge], amounts: Values) -> tuple[Values, float]:
    """Each item's euros by leg, and the sum of those that rest on unverified prices."""
    costs: Values = {}
    doubted: list[tuple[Charge, Floats, float]] = []
    incomplete = set()
    for charge in charges:
        cost = cost_of(charge, amounts)
        total = cost.sum()
        if np.isnan(total):  # a quantity that is not known costs nothing where it is not charged
            cost = np.where(charge.eur == 0, 0, cost)
            incomplete.add(charge.item)
        costs[charge.item] = costs[charge.item] + cost if charge.item in costs else cost
        if np.any(charge.unverified):
            doubted.append((charge, cost, total))
    unverified_eur = 0.0
    for charge, cost, total in doubted:
        if charge.item in incomplete or np.ndim(charge.unverified):
            total = cost.sum(where=charge.unverified & ~np.isnan(costs[charge.item]))
        unverified_eur += float(total)
    return costs, unverified_eur


def _on_liquid(vehicle: Vehicle) -> bool:
    return not (is_electric(vehicle) or is_gas(vehicle.tank))


def _liquid(legs: Legs) -> np.ndarray:
    """For each of `legs.vehicles`."""
    return np.array([_on_liquid(vehicle) for vehicle in legs.vehicles])


def _country(legs: Legs, n: int) -> str:
    frame = legs.table.frame
    return frame["country"].array[n] if "country" in frame else ""


class LegPricer:
    """Reads the trips, and prices each block of legs under one tariff."""

    def __init__(self, trips: Trips) -> None:
        self.trips = trips
        self.tariff = Tariff(trips.fleet, trips.settings, trips.prices, unpriced_ok=True)
        given = {OWN_COSTS[name][0] for truck in trips.fleet for name in truck.own_costs}
        self.internal = [*(item for item in FLEET_ITEMS if item in given), "energy", "tolls"]
        self.items = [*self.internal, *self.tariff.external]
        self.skipped_km = 0.0  # of the bad rows in the latest pass, where their distance can be read
        self._charges: dict[tuple[int, str, str, str], list[Charge]] = {}
        self._notes: dict[Note, None] = {}  # of the legs' own fuels and grids
        self._sources: dict[str, None] = {}
        self.idle_l_per_h = np.array(
            [truck.idle_l_per_h if _on_liquid(truck.vehicle) else np.nan for truck in trips.fleet]
        )

    def notes(self) -> list[Note]:
        """Beside the tariff's."""
        return list(self._notes)

    def sources(self) -> list[str]:
        return list(dict.fromkeys([*self.tariff.sources(), *self._sources]))

    def model_of(self, legs: Legs) -> Model:
        """The model of `legs.vehicles`."""
        model = self.tariff.model
        if len(legs.vehicles) == len(model.vehicles):
            return model
        return Model(legs.vehicles, list(model.units), model.settings)

    def fuel_of(self, legs: Legs) -> Values:
        """The fields of each leg's `Fuel`, and whether it is `liquid`."""
        by_vehicle = self.model_of(legs).fuel | {"liquid": _liquid(legs)}
        return {name: values.take(legs.burner) for name, values in by_vehicle.items()}

    def charges(self, legs: Legs, n: int) -> list[Charge]:
        """Those of the block's leg `n`."""
        frame = legs.table.frame
        truck = int(legs.rows.vehicle[n])
        country, area = (frame[name].array[n] if name in frame else "" for name in _PLACES)
        vehicle = legs.vehicles[legs.burner[n]]
        key = (truck, vehicle.tank, country, area)
        if key not in self._charges:
            on_its_fuel = self.trips.fleet[truck]._replace(vehicle=vehicle)
            self._charges[key] = self.tariff.charges(on_its_fuel, country, area)
        return self._charges[key]

    def _check_grid(self, legs: Legs, n: int) -> None:
        settings = self.trips.settings
        country = _country(legs, n)
        if is_electric(legs.vehicles[legs.burner[n]]) and np.isnan(grid_factor(settings, country)):
            fault = no_grid_factor(settings, country)
            raise InputError(Note(fault, fault.code, "country") if country else fault)

    def _check_prices(self, legs: Legs) -> None:
        """A price or a grid factor lacking for a leg's own country or area is a fault of that row."""
        frame = legs.table.frame
        case, examples = _price_cases(legs)
        for code, n in enumerate(examples):
            try:
                self.charges(legs, n)
                self._check_grid(legs, n)
            except InputError as error:
                given = [name for name in _PLACES if name in frame and frame[name].array[n]]
                faults = [fault for fault in error.faults if fault.column in given]
                if not faults:
                    place = self.trips.settings.place
                    raise InputError(*(fault.at(place) for fault in error.faults)) from None
                legs.table.faults.add(frame[faults[0].column], case == code, faults[0])

    def blocks(self, skip_bad_rows: bool, intake: Intake | None = None) -> Iterator[Legs]:
        """The sound legs. The whole file is read before its faults are raised."""
        self.skipped_km = 0.0
        for table in self.trips.tables(intake):
            legs = self.trips.checked(table)
            if self.trips.card:
                legs = self.trips.card.given_to(legs)
            self._check_prices(legs.part(table.sound()))
            if not len(table.faults.rows()):
                yield legs
                continue
            sound = table.sound()
            self.skipped_km += float(legs.km.sum(where=~sound & (legs.km > 0)))
            if skip_bad_rows:
                yield legs.part(sound)
        table.faults.check(rows_too=not skip_bad_rows)

    def _grid(self, legs: Legs) -> Floats:
        """Each leg's kg of CO2e a kWh; NaN where it has an engine."""
        settings = self.trips.settings
        case, examples = _price_cases(legs)
        factors = np.full(len(examples), np.nan)
        for code, n in enumerate(examples):
            if is_electric(legs.vehicles[legs.burner[n]]):
                factors[code] = grid_factor(settings, _country(legs, n))
                for note in grid_notes(settings, _country(legs, n)):
                    self._notes[note] = None
                    self._sources[GRID_SOURCE] = None
        return factors.take(case)

    def _check_factors(self, model: Model, factors: Values, legs: Legs) -> None:
        """A factor that is lacking is a fault, but for a gas truck, of which little is published."""
        table = legs.table
        needed = {
            name: values for name, values in factors.items() if name not in (*_MAY_BE_UNKNOWN, "grid_co2e")
        }
        gas = np.array([is_gas_truck(vehicle) for vehicle in legs.vehicles])
        if gas.any():
            on_gas = gas.take(legs.burner)
            needed = {name: np.where(on_gas, 0, values) for name, values in needed.items()}
        model.check_complete(
            needed, legs.on_own_fuel, NO_FACTOR, lambda n: table.faults.where([table.frame.index[n]])
        )

    def modelled(self, legs: Legs) -> tuple[Values, Flags]:
        """Each quantity of the driving by its factor's name, without idling and measurements."""
        model = self.model_of(legs)
        if model is not self.tariff.model:
            self._sources |= dict.fromkeys(model.sources())
            self._notes |= dict.fromkeys(model.notes())
        factors, flags = by_load_model(model, legs.on_own_fuel)
        self._check_factors(model, factors, legs)
        scales = {amount.scale for amount in self.tariff.amounts.values()}
        scaled_km = {scale: legs.km * scale for scale in scales}
        amounts = {name: factors[name] for name in self.tariff.amounts}
        for name, amount in self.tariff.amounts.items():
            amounts[name] *= scaled_km[amount.scale]  # in place, which spares fresh memory
        flags_while_moving = flags * (legs.km > 0)
        return amounts, flags_while_moving

    def idling_kg(self, legs: Legs) -> Floats:
        """The fuel of each leg's `idle_h`; 0 where the fleet gives no rate, which the notes say."""
        if not legs.table.has("idle_h") or np.isnan(self.idle_l_per_h).all():
            return np.zeros(len(legs.km))
        litres = legs.table.numbers("idle_h", 0) * self.idle_l_per_h.take(legs.rows.vehicle)
        return np.where(litres > 0, litres * self.fuel_of(legs)["kg_per_l"], 0)

    def amounts(self, legs: Legs) -> tuple[Values, Flags]:
        """Each quantity by its factor's name, and what else a charge can be per. NaN is not known."""
        amounts, flags = self.modelled(legs)
        idling_kg = self.idling_kg(legs)
        if idling_kg.any():
            idling = from_fuel(idling_kg, self.fuel_of(legs), amounts)
            with_idling = {name: amounts[name] + values for name, values in idling.items()}
            amounts = replaced(amounts, idling_kg > 0, with_idling)
        if not (np.isnan(legs.litres).all() and np.isnan(legs.kg).all()):
            amounts = with_measured_fuel(amounts, legs, self.fuel_of(legs))
        if legs.table.has("fuel_l") and measured_column(legs.table, "fuel_l") != "fuel_l":
            doubt_edited_litres(legs, self.fuel_of(legs))
        if "electricity" in amounts:
            grid = self._grid(legs)
            amounts = replaced(amounts, ~np.isnan(grid), from_electricity(amounts["electricity"], grid))
            amounts = with_measured_electricity(amounts, legs, grid)
        if self.tariff.toll:
            amounts[TOLLED_KM] = tolled_km(legs, self.tariff.toll, self.trips.settings.toll_share)
        return amounts | {"km": legs.km, "tkm": legs.km * legs.load_t, "hour": legs.timing.paid_h}, flags

    def columns(self, legs: Legs) -> PricedBlock:
        """The items that the price set lacks have no column here, since no leg differs in them."""
        amounts, flags = self.amounts(legs)
        case, examples = _price_cases(legs)
        charges = _charges_by_leg([self.charges(legs, n) for n in examples], case)
        costs, unverified_eur = _costs(charges, amounts)
        paid = legs.table.numbers("toll_eur", 0)
        costs["tolls"] = costs["tolls"] + paid if "tolls" in costs else paid
        columns = {
            "distance_km": legs.km,
            "tonne_km": amounts["tkm"],
            "empty_km": legs.km * (legs.load_t == 0),
            "liquid_fuel_km": legs.km * _liquid(legs).take(legs.burner),
        }
        if legs.table.has("idle_h"):
            columns["idle_h"] = legs.table.numbers("idle_h", 0)
        if self.tariff.toll:
            columns[TOLLED_KM] = amounts[TOLLED_KM]
        for name, amount in self.tariff.amounts.items():
            columns[amount.key] = amounts[name]
        for item in self.items:
            if item not in self.tariff.unpriced:
                columns[f"{item}_eur"] = costs[item] if item in costs else np.zeros(len(case))
        columns |= {name: amounts[name] for name in FUEL_GAP if name in amounts}
        return PricedBlock(columns, flags, unverified_eur)
