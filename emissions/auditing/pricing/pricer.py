"""From legs to their quantities and their costs, but for those that are paid by the day."""

from collections.abc import Iterator, Sequence

import numpy as np

from coefficient_tables.errors import InputError
from coefficient_tables.files.intake import Intake

from ...costs.charges import Charge, costs_by_item
from ...costs.cost_table import NO_FACTOR
from ...costs.tariff import FLEET_ITEMS, Tariff
from ...curves.edition import Indices
from ...curves.flags import Flags
from ...fleet.trucks import OWN_COSTS
from ...fleet.vehicle_columns import distinct_rows
from ...physics.load_models import by_load_model
from ...physics.model import Values
from ..trips.legs import Legs
from ..trips.reading import Trips
from .measured import FUEL_GAP, with_measurements

_PLACES = ("country", "area")  # the columns of a leg that choose its prices


def _price_cases(legs: Legs) -> tuple[Indices, Indices]:
    """A code for each leg that is equal where the prices are, and one leg for each code."""
    frame = legs.table.frame
    places = [frame[name] for name in _PLACES if name in frame]
    if places:
        return distinct_rows([frame["vehicle"], *places], len(frame))
    truck = legs.rows.vehicle
    example = np.full(truck.max(initial=-1) + 1, -1)
    example[truck] = np.arange(len(truck))
    drove = example >= 0
    return (np.cumsum(drove) - 1).take(truck), example[drove]


def _charges_by_leg(charges_by_case: Sequence[list[Charge]], case: Indices) -> Iterator[Charge]:
    """The charges of all cases as one list, with a rate for each leg where the cases differ."""
    rates: dict[tuple[str, str], np.ndarray] = {}
    sources: dict[tuple[str, str], dict[str, None]] = {}
    for code, charges in enumerate(charges_by_case):
        for charge in charges:
            key = (charge.item, charge.per)
            if key not in rates:
                rates[key] = np.zeros(len(charges_by_case))
                sources[key] = {}
            rates[key][code] += charge.eur
            sources[key][charge.source] = None
    for (item, per), rate in rates.items():
        if per == "route":
            continue  # see DailyPay
        eur = rate[0] if (rate == rate[0]).all() else rate.take(case)
        yield Charge(item, per, eur, "\n".join(sources[item, per]))


class LegPricer:
    """Reads the trips, and prices each block of legs under one tariff."""

    def __init__(self, trips: Trips) -> None:
        self.trips = trips
        self.tariff = Tariff(trips.fleet, trips.settings, trips.prices)
        given = {OWN_COSTS[name][0] for truck in trips.fleet for name in truck.own_costs}
        self.internal = [*(item for item in FLEET_ITEMS if item in given), "energy", "tolls"]
        self.items = [*self.internal, *self.tariff.external]
        self.skipped_km = 0.0  # of the bad rows in the latest pass, where their distance can be read
        self._charges: dict[tuple[int, str, str], list[Charge]] = {}

    def charges(self, legs: Legs, n: int) -> list[Charge]:
        """Those of the block's leg `n`."""
        frame = legs.table.frame
        truck = int(legs.rows.vehicle[n])
        country, area = (frame[name].array[n] if name in frame else "" for name in _PLACES)
        key = (truck, country, area)
        if key not in self._charges:
            self._charges[key] = self.tariff.charges(self.trips.fleet[truck], country, area)
        return self._charges[key]

    def _check_prices(self, legs: Legs) -> None:
        """A price that is lacking for a leg's own country or area is a fault of that row."""
        frame = legs.table.frame
        case, examples = _price_cases(legs)
        for code, n in enumerate(examples):
            try:
                self.charges(legs, n)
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
            self._check_prices(legs.part(table.sound()))
            if not len(table.faults.rows()):
                yield legs
                continue
            sound = table.sound()
            self.skipped_km += float(legs.km.sum(where=~sound & (legs.km > 0)))
            if skip_bad_rows:
                yield legs.part(sound)
        table.faults.check(rows_too=not skip_bad_rows)

    def amounts(self, legs: Legs) -> tuple[Values, Flags]:
        """Each quantity by its factor's name, and what else a charge can be per."""
        model = self.tariff.model
        table = legs.table
        factors, flags = by_load_model(model, legs.rows)
        model.check_complete(
            factors, legs.rows, NO_FACTOR, lambda n: table.faults.where([table.frame.index[n]])
        )
        scales = {amount.scale for amount in self.tariff.amounts.values()}
        scaled_km = {scale: legs.km * scale for scale in scales}
        amounts = {
            name: factors[name] * scaled_km[amount.scale] for name, amount in self.tariff.amounts.items()
        }
        amounts = with_measurements(amounts, legs, model)
        amounts |= {"km": legs.km, "tkm": legs.km * legs.load_t, "hour": legs.timing.paid_h}
        flags_while_moving = flags * (legs.km > 0)
        return amounts, flags_while_moving

    def columns(self, legs: Legs) -> tuple[Values, Flags]:
        """Everything that adds up over legs, by the name under which it is reported."""
        amounts, flags = self.amounts(legs)
        case, examples = _price_cases(legs)
        charges = _charges_by_leg([self.charges(legs, n) for n in examples], case)
        costs = costs_by_item(charges, amounts)
        costs["tolls"] = legs.table.numbers("toll_eur", 0)
        columns = {
            "distance_km": legs.km,
            "tonne_km": amounts["tkm"],
            "empty_km": legs.km * (legs.load_t == 0),
        }
        if legs.table.has("idle_h"):
            columns["idle_h"] = legs.table.numbers("idle_h", 0)
        for name, amount in self.tariff.amounts.items():
            columns[amount.key] = amounts[name]
        for item in self.items:
            columns[f"{item}_eur"] = costs[item] if item in costs else np.zeros(len(case))
        columns |= {name: amounts[name] for name in FUEL_GAP if name in amounts}
        return columns, flags
