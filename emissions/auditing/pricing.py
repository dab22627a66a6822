"""From legs to their quantities and their costs, but for those that are paid by the day."""

from collections.abc import Iterator

import numpy as np

from coefficient_tables.errors import InputError
from coefficient_tables.files.intake import Intake

from ..costs.cost_table import NO_FACTOR
from ..costs.tariff import Charge, Tariff
from ..curves.edition import Indices
from ..fleet.trucks import OWN_COSTS
from ..fleet.vehicle_columns import distinct_rows
from ..physics.load_models import by_load_model
from ..physics.model import Flags, Values
from .legs import Legs
from .measurements import FUEL_GAP, with_measurements
from .trips import Trips


class Pricer:
    def __init__(self, trips: Trips) -> None:
        self.trips = trips
        self.tariff = Tariff(trips.fleet, trips.settings)
        own = {OWN_COSTS[name][0] for truck in trips.fleet for name in truck.own_costs}
        self.internal = [
            *(item for item in ("driver", "fixed", "maintenance") if item in own),
            "energy",
            "tolls",
        ]
        self.items = [*self.internal, *self.tariff.external]
        self.skipped_km = 0.0  # of the bad rows in the latest pass, where their distance can be read
        self._charges: dict[tuple[int, str, str], list[Charge]] = {}

    def charges(self, legs: Legs, n: int) -> list[Charge]:
        frame = legs.table.frame
        country, area = (frame[name].array[n] if name in frame else "" for name in ("country", "area"))
        if (key := (int(legs.rows.vehicle[n]), country, area)) not in self._charges:
            self._charges[key] = self.tariff.charges(self.trips.fleet[key[0]], country, area)
        return self._charges[key]

    @staticmethod
    def _cases(legs: Legs) -> tuple[Indices, Indices]:
        """A code for each leg that is equal where the prices are, and one leg for each code."""
        frame = legs.table.frame
        places = [frame[name] for name in ("country", "area") if name in frame]
        if places:
            return distinct_rows([frame["vehicle"], *places], len(frame))
        truck = legs.rows.vehicle
        example = np.full(truck.max(initial=-1) + 1, -1)
        example[truck] = np.arange(len(truck))
        drove = example >= 0
        return (np.cumsum(drove) - 1).take(truck), example[drove]

    def _check_prices(self, legs: Legs) -> None:
        """A price that is lacking for a leg's own country or area is a fault of that row."""
        frame, (case, examples) = legs.table.frame, self._cases(legs)
        for code, n in enumerate(examples):
            try:
                self.charges(legs, n)
            except InputError as error:
                given = [name for name in ("country", "area") if name in frame and frame[name].array[n]]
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
            sound = table.sound()
            self.skipped_km += float(legs.km.sum(where=~sound & (legs.km > 0)))
            if skip_bad_rows or not len(table.faults.rows()):
                yield legs.part(sound)
        table.faults.check(rows_too=not skip_bad_rows)

    def amounts(self, legs: Legs) -> tuple[Values, Flags]:
        """Each quantity by its factor's name, and what else a charge can be per."""
        model, table = self.tariff.model, legs.table
        factors, flags = by_load_model(model, legs.rows)
        model.check_complete(
            factors, legs.rows, NO_FACTOR, lambda n: table.faults.where([table.frame.index[n]])
        )
        scaled = {
            scale: legs.km * scale for scale in {amount.scale for amount in self.tariff.amounts.values()}
        }
        amounts = {name: factors[name] * scaled[amount.scale] for name, amount in self.tariff.amounts.items()}
        amounts = with_measurements(amounts, legs, model)
        amounts |= {"km": legs.km, "tkm": legs.km * legs.load_t, "hour": legs.timing.paid_h}
        return amounts, flags * (legs.km > 0)

    def columns(self, legs: Legs) -> tuple[Values, Flags]:
        """Everything that adds up over legs, by the name under which it is reported."""
        (amounts, flags), (case, examples) = self.amounts(legs), self._cases(legs)
        rates: dict[tuple[str, str], np.ndarray] = {}
        for code, n in enumerate(examples):
            for item, per, eur, _ in self.charges(legs, n):
                rates.setdefault((item, per), np.zeros(len(examples)))[code] += eur
        costs = {"tolls": legs.table.numbers("toll_eur", 0)}
        for (item, per), rate in rates.items():
            if per != "route":
                cost = amounts[per] * (rate[0] if (rate == rate[0]).all() else rate.take(case))
                costs[item] = np.add(cost, costs[item], out=cost) if item in costs else cost
        columns = {
            "distance_km": legs.km,
            "tonne_km": amounts["tkm"],
            "empty_km": legs.km * (legs.load_t == 0),
        }
        if legs.table.has("idle_h"):
            columns["idle_h"] = legs.table.numbers("idle_h", 0)
        columns |= {amount.key: amounts[name] for name, amount in self.tariff.amounts.items()}
        columns |= {
            f"{item}_eur": costs[item] if item in costs else np.zeros(len(case)) for item in self.items
        }
        return columns | {name: amounts[name] for name in FUEL_GAP if name in amounts}, flags
