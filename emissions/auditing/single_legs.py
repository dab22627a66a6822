"""The single legs of a finished audit. They are not kept, so their table is read again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, unwarned
from coefficient_tables.files import Column, Source
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.formats.sources import place_of
from coefficient_tables.files.on_disk import anchored, files_of, fingerprint
from coefficient_tables.settings import Settings

from ..costs.charges import costs_by_item
from ..curves.flags import LABELS
from ..fleet.vehicle import has_class
from ..look_ups.explaining import charge_lines, factor_lines
from ..look_ups.tables import with_columns
from .columns import AUDITED_LITRES, MEASURED, measured_column
from .daily_pay import DailyPay
from .ledger import Summary
from .legs import Legs, LegStream
from .pricing import MODELLED_USE, PricedLegs, Pricer
from .sums import with_totals
from .vehicles import KILOWATT_HOURS, LITRES, UNITS

_MEASURED_SPELLINGS = {
    spelling for name in MEASURED if name != "fuel_l" for spelling in spellings(Column(name))
}


class AuditedInput:
    """An audit's table, kept so that it can be read again.

    A table in memory is copied, and a file is remembered by its fingerprint. Make this record before the
    table is first read.
    """

    def __init__(self, table: Source, others: Sequence[Source | None], settings: Settings) -> None:
        self.as_named = table.copy() if isinstance(table, pd.DataFrame) else normalised(table)
        self.anchored = anchored(self.as_named)
        self.files: list[Path] = [file for source in (table, *others) for file in files_of(source)]
        self.files += settings.protected_files()
        self._fingerprint = fingerprint(self.anchored)

    def _check(self) -> None:
        if fingerprint(self.anchored) != self._fingerprint:
            text = "has changed or gone since it was audited, so its legs would not fit the totals"
            raise InputError(Note(f"{place_of(self.as_named)}: {text}; audit it again", "input_changed"))

    @contextmanager
    def read_again(self, stream: LegStream) -> Iterator[LegStream]:
        """Yield the stream for another reading, and check before and after that its file has not changed.

        Warnings are silenced meanwhile, because the audit has already given them.
        """
        self._check()
        try:
            with unwarned():
                yield replace(stream, reader=replace(stream.reader, source=self.anchored))
        except Exception:
            self._check()
            raise
        self._check()


def _as_given(header: Any) -> Any:
    """Rename a header such as `Fuel (kg)` to `given_Fuel (kg)`, so that it does not repeat our `fuel_kg`."""
    respelt = header not in MEASURED and plain(str(header)) in _MEASURED_SPELLINGS
    return f"given_{header}" if respelt else header


def _beside_the_table(legs: Legs, source: Source, added: dict[str, Any]) -> pd.DataFrame:
    """Return the user's rows with the `added` columns.

    The fuel that an earlier audit wrote is dropped, because as `given_fuel_l` it would be taken for a
    measurement.
    """
    frame = legs.table.frame.iloc[legs.row_indices]
    earlier = [name for name in MEASURED if measured_column(list(frame), name) != name]
    if legs.table.has("fuel_l") and "fuel_l" not in earlier:
        added = {AUDITED_LITRES if name == "fuel_l" else name: cells for name, cells in added.items()}
    if legs.table.has("gross_t"):  # a load's column is then only a default, and would displace the weights
        frame = frame.drop(columns=["load_t", "load_share"], errors="ignore")
    if isinstance(source, pd.DataFrame):
        source = source.drop(columns=earlier, errors="ignore").rename(columns=_as_given)
    return with_columns(source, frame.drop(columns=earlier, errors="ignore"), added)


@dataclass(frozen=True)
class SingleLegs:
    """All that is needed to read and price the rows of a finished audit again."""

    stream: LegStream
    pricer: Pricer
    pay: DailyPay  # after `settle`
    audited: AuditedInput
    summary: Summary

    @property
    def skip_bad_rows(self) -> bool:
        return self.summary.skipped_rows > 0

    def row_figures(self, legs: Legs, priced: PricedLegs) -> dict[str, Any]:
        """Return the quantities and costs of each row."""
        unknown = np.full(len(legs), np.nan)
        columns = {name: unknown if values is None else values for name, values in priced.columns.items()}
        for name, eur in self.pay.of_legs(legs).items():
            columns[name] = columns[name] + eur
        rows = {name: legs.by_row(values) for name, values in columns.items()}
        if legs.weight is not None:  # as in the totals, the priced part of a card's mix of fuels counts
            for name in (f"{item}_eur" for item in self.pricer.items):
                eur = legs.by_row(np.nan_to_num(columns[name]))
                rows[name] = np.where(eur == 0, rows[name], eur)
        return with_totals(rows, self.pricer.internal, self.pricer.tariff.external)

    def blocks(self) -> Iterator[Legs]:
        """Read the table again, and yield the legs that were summed."""
        with self.audited.read_again(self.stream) as stream:
            yield from self.pricer.valid_legs(stream.blocks(), self.skip_bad_rows)

    def priced_rows(self) -> Iterator[tuple[Legs, dict[str, Any]]]:
        """Yield each block's legs, and the columns to write beside its rows."""
        for legs in self.blocks():
            priced = self.pricer.price(legs)
            flags = pd.Categorical.from_codes(legs.by_row(priced.flags, np.bitwise_or), LABELS)
            figures = self.row_figures(legs, priced) | {"flags": flags}
            yield legs, self.stream.reader.columns_to_write(legs, figures)

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield each block of the table, with its rows' quantities and costs added."""
        for legs, figures in self.priced_rows():
            yield _beside_the_table(legs, self.audited.anchored, figures)

    def _quantity_lines(self, leg: Legs, amounts: dict[str, float]) -> list[str]:
        lines = [] if leg.lacks_distance[0] else [f"Times {leg.km[0]:g} km"]
        if leg.idle_h is not None and (idling_kg := self.pricer.idling_kg(leg)[0]):
            rate = f"{leg.idle_h[0]:g} h × {self.pricer.idle_l_per_h(leg)[0]:g} l/h"
            lines.append(f"Idling, {rate}, adds {idling_kg:.6g} kg to the model's fuel.")
        if leg.measured is not None and leg.measured_unit is not None and leg.is_measured[0]:
            unit = leg.measured_unit[0]
            measured = f"{leg.measured[0]:g} {UNITS[unit]}"
            kg_per_unit = leg.kg_per_measured_unit()[0]
            modelled_kg = amounts[MODELLED_USE] * kg_per_unit
            if unit == KILOWATT_HOURS:
                lines.append(f"Measured electricity, {measured}, replaces the model's.")
            else:
                density = f" × {kg_per_unit:.6g} kg/l" if unit == LITRES else ""
                modelled = "" if isnan(modelled_kg) else f"'s {modelled_kg:.6g} kg"
                lines.append(f"Measured fuel, {measured}{density}, replaces the model{modelled}.")
        if leg.weight is not None and leg.weight[0] != 1:
            lines.append(f"Times {leg.weight[0]:.6g}, this part's share of the row")
        for name, amount in self.pricer.tariff.amounts.items():
            figure = "is not known" if isnan(amounts[name]) else f"= {amounts[name]:.6g} {amount.unit}"
            lines.append(f"{amount.item} {figure}")
        return lines

    def _cost_lines(self, leg: Legs, amounts: dict[str, float]) -> list[str]:
        tariff = self.pricer.tariff
        charges = self.pricer.charges(leg, 0)
        toll = 0.0 if leg.toll_eur is None else np.nan_to_num(leg.weighted(leg.toll_eur))[0]
        costs = costs_by_item(charges, amounts)
        priced = [charge for charge in charges if not isnan(costs[charge.item])]
        total = toll + sum(eur for eur in costs.values() if not isnan(eur))
        lines = charge_lines(tariff, priced, amounts)
        unpriced = [*(item for item, eur in costs.items() if isnan(eur)), *tariff.unpriced]
        lines += [f"{words(item)}: not priced" for item in unpriced]
        if toll or not ("tolls" in costs or leg.lacks_distance[0]):
            lines.append(f"tolls: {toll:g} EUR")
        return [*lines, f"total: {total:.6g} EUR"]

    def _derivation(self, leg: Legs, row: int) -> list[str]:
        truck = leg.fleet.trucks[leg.truck[0]]
        amounts = {name: float(values[0]) for name, values in self.pricer.amounts(leg)[0].items()}
        amounts["route"] = np.nan if leg.lacks_distance[0] else float(self.pay.days_of(leg)[0])
        if leg.lacks_distance[0] or not has_class(truck.vehicle):
            lines = [f"Row {row} is a record of {truck.vehicle.tank}, for which nothing is modelled."]
        else:
            load = f"{leg.load_t[0]:g} t of {truck.capacity_t:g} t"
            lines = [f"Row {row}: {truck.id} drove {leg.km[0]:g} km with {load}."]
            for name, is_default in (("load", leg.has_default_load), ("speed", leg.has_default_speed)):
                if leg.where(is_default)[0]:
                    lines.append(f"The {name} is not given, so a default is used.")
            lines += factor_lines(self.pricer.model(), leg.for_model())
        return [*lines, *self._quantity_lines(leg, amounts), "", "Costs", *self._cost_lines(leg, amounts), ""]

    def derivation(self, row: int) -> str:
        """Return the derivation of each leg in this row, from the emission curves to the costs."""
        with self.audited.read_again(self.stream) as stream:
            for legs in self.pricer.valid_legs(stream.blocks(), self.skip_bad_rows):
                indices = np.flatnonzero(legs.row_numbers() == row)
                lines = [line for n in indices for line in self._derivation(legs.take(np.array([n])), row)]
                if lines:
                    return "\n".join([*lines, "Sources", *self.pricer.model().sources()])
        text = f"no audited leg is in row {row}; count rows as a spreadsheet does, with the header"
        raise InputError(Note(text, "no_such_row"))
