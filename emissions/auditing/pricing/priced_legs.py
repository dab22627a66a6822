"""The single legs of a finished audit. They are not kept, so the trips are read again."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from typing import Any

import pandas as pd

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column
from coefficient_tables.files.columns import plain, spellings

from ...costs.charges import costs_by_item
from ...curves.flags import LABELS
from ...look_ups.explaining import charge_lines
from ...look_ups.tables import with_columns
from ...look_ups.working import factor_lines
from ..trips.columns import AUDITED_LITRES, BASES, MEASURED
from ..trips.legs import Legs
from ..trips.measurements import measured_column
from .coverage import with_every_item
from .daily_pay import DailyPay
from .fuel_basis import basis_of
from .measured import FUEL_GAP, MODELLED_FUEL
from .pricer import LegPricer
from .sums import with_totals

_ONLY_IN_SUMS = ("distance_km", "empty_km", "empty_share", "idle_h", "liquid_fuel_km", *FUEL_GAP)
_MEASURED_SPELLINGS = {
    spelling for name in MEASURED if name != "fuel_l" for spelling in spellings(Column(name))
}


def _as_given(header: Any) -> Any:
    """`Fuel (kg)` as `given_Fuel (kg)`: beside our `fuel_kg`, two columns would mean the same."""
    respelt = header not in MEASURED and plain(str(header)) in _MEASURED_SPELLINGS
    return f"given_{header}" if respelt else header


@dataclass(frozen=True)
class PricedLegs:
    pricer: LegPricer
    pay: DailyPay  # settled
    skip_bad_rows: bool

    def frames(self) -> Iterator[pd.DataFrame]:
        """Each block of the trips, with its legs' quantities and costs added."""
        pricer = self.pricer
        for legs in pricer.blocks(self.skip_bad_rows):
            block = pricer.columns(legs)
            columns = with_every_item(block.columns, pricer.items)
            for name, daily in self.pay.of_legs(legs).items():
                columns[name] = columns[name] + daily
            added = with_totals(columns, pricer.internal, pricer.tariff.external)
            for name in _ONLY_IN_SUMS:
                added.pop(name, None)
            added["flags"] = pd.Categorical.from_codes(block.flags, LABELS)
            added["fuel_basis"] = pd.Categorical.from_codes(basis_of(legs), BASES)
            yield self._beside_the_trips(legs, added)

    def _beside_the_trips(self, legs: Legs, added: dict[str, Any]) -> pd.DataFrame:
        """An earlier audit's fuel is dropped: as `given_fuel_l` it would pass for a measurement."""
        earlier = [name for name in MEASURED if measured_column(legs.table, name) != name]
        if legs.table.has("fuel_l") and "fuel_l" not in earlier:
            added = {AUDITED_LITRES if name == "fuel_l" else name: cells for name, cells in added.items()}
        source = self.pricer.trips.source
        if isinstance(source, pd.DataFrame):
            source = source.drop(columns=earlier, errors="ignore").rename(columns=_as_given)
        return with_columns(source, legs.table.frame.drop(columns=earlier, errors="ignore"), added)

    def _leg_in(self, row: int) -> Legs:
        for legs in self.pricer.blocks(self.skip_bad_rows):
            wanted = legs.table.frame.index == row
            if wanted.any():
                return legs.part(wanted)
        text = f"no audited leg is in row {row}; count rows as a spreadsheet does, with the header"
        raise InputError(Note(text, "no_such_row"))

    def _quantity_lines(self, leg: Legs, amounts: dict[str, float]) -> list[str]:
        tariff = self.pricer.tariff
        lines = [f"Times {leg.km[0]:g} km"]
        if leg.kwh[0] >= 0:
            lines.append(f"Measured electricity, {leg.kwh[0]:g} kWh, replaces the model's.")
        idling_kg = self.pricer.idling_kg(leg)[0]
        if idling_kg:
            rate = self.pricer.idle_l_per_h[leg.rows.vehicle[0]]
            hours = leg.table.numbers("idle_h")[0]
            lines.append(f"Idling, {hours:g} h × {rate:g} l/h, adds {idling_kg:.6g} kg to the model's fuel.")
        if MODELLED_FUEL in amounts:
            density = self.pricer.fuel_of(leg)["kg_per_l"][0]
            measured = (
                f"{leg.litres[0]:g} l × {density:.6g} kg/l" if leg.litres[0] >= 0 else f"{leg.kg[0]:g} kg"
            )
            modelled = "" if isnan(amounts[MODELLED_FUEL]) else f"'s {amounts[MODELLED_FUEL]:.6g} kg"
            lines.append(f"Measured fuel, {measured}, replaces the model{modelled}.")
        for name, amount in tariff.amounts.items():
            if isnan(amounts[name]):
                lines.append(f"{amount.item} is not known")
            else:
                lines.append(f"{amount.item} = {amounts[name]:.6g} {amount.unit}")
        return lines

    def _cost_lines(self, leg: Legs, amounts: dict[str, float]) -> list[str]:
        charges = self.pricer.charges(leg, 0)
        toll = leg.table.numbers("toll_eur", 0)[0]
        costs = costs_by_item(charges, amounts)
        priced = [charge for charge in charges if not isnan(costs[charge.item])]
        total = toll + sum(eur for eur in costs.values() if not isnan(eur))
        lines = charge_lines(self.pricer.tariff, priced, amounts)
        unpriced = [*(item for item, eur in costs.items() if isnan(eur)), *self.pricer.tariff.unpriced]
        lines += [f"{words(item)}: not priced" for item in unpriced]
        if toll or "tolls" not in costs:
            lines.append(f"tolls: {toll:g} EUR")
        return [*lines, f"total: {total:.6g} EUR"]

    def derivation(self, row: int) -> str:
        """From the curves to the costs of the leg in this row."""
        leg = self._leg_in(row)
        model = self.pricer.model_of(leg)
        truck = self.pricer.trips.fleet[leg.rows.vehicle[0]]
        arrays, _ = self.pricer.amounts(leg)
        amounts = {name: float(values[0]) for name, values in arrays.items()}
        amounts["route"] = float(self.pay.days_of(leg)[0])
        lines = [
            f"Row {row}: {truck.id} drove {leg.km[0]:g} km with {leg.load_t[0]:g} t of "
            f"{truck.capacity_t:g} t."
        ]
        if leg.default_load[0]:
            lines.append("The load is not given, and is a default.")
        if leg.timing.default_speed[0]:
            lines.append("The speed is not given, and is a default.")
        lines += factor_lines(model, leg.on_own_fuel)
        lines += self._quantity_lines(leg, amounts)
        lines += ["", "Costs", *self._cost_lines(leg, amounts)]
        lines += ["", "Sources", *model.sources()]
        return "\n".join(lines)
