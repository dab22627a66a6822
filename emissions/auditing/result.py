"""An audit's result: its sums, and its legs on request."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError
from coefficient_tables.files.writing import PathLike, check_outputs, records, table_writer

from ..curves.flags import LABELS
from ..look_ups.explaining import charge_lines, factor_lines
from ..look_ups.tables import with_columns
from .daily_pay import DailyPay
from .legs import Legs
from .measurements import FUEL_GAP
from .pricing import Pricer
from .sums import with_totals
from .text import audit_text

FORMAT = 1


def _default_lines(leg: Legs) -> list[str]:
    lines = []
    if leg.default_load[0]:
        lines.append("The load is not given, and is a default.")
    if leg.timing.default_speed[0]:
        lines.append("The speed is not given, and is a default.")
    return lines


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """What `audit` returns. Every name ends in its unit."""

    totals: Mapping[str, float]
    """`rows`, `distance_km`, `tonne_km`, each quantity, each cost, their sums, and intensities."""
    groups: pd.DataFrame
    """The same, with a row for each group."""
    fuel_gap: pd.DataFrame
    """By vehicle, measured against modelled fuel over the legs that have a measurement."""
    skipped_rows: int
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    skipped_km: float = 0.0
    """The distance of the skipped rows, where it can be read."""
    unread_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The headers in `trips` and in `fleet` that were not read, and that `[ignore]` does not list."""
    unread_sheets: tuple[str, ...] = ()
    unread_files: tuple[str, ...] = ()
    rests_on_defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a `load` or `speed` that was not given: the `rows`, their `distance_km`, and the `figures`."""
    _account: tuple[str, ...] = field(default=(), kw_only=True)  # the notes about the input
    _pricer: Pricer = field(kw_only=True)
    _pay: DailyPay = field(kw_only=True)

    @property
    def emissions(self) -> dict[str, float]:
        return {amount.key: self.totals[amount.key] for amount in self._pricer.tariff.amounts.values()}

    @property
    def costs_eur(self) -> dict[str, float]:
        return {item: self.totals[f"{item}_eur"] for item in self._pricer.items}

    def _blocks(self) -> Iterator[Legs]:
        return self._pricer.blocks(self.skipped_rows > 0)

    def _leg_frames(self) -> Iterator[pd.DataFrame]:
        pricer = self._pricer
        for legs in self._blocks():
            columns, flags = pricer.columns(legs)
            columns |= {item: columns[item] + daily for item, daily in self._pay.of_legs(legs).items()}
            added = with_totals(columns, pricer.internal, pricer.tariff.external)
            for name in ("distance_km", "empty_km", "empty_share", "idle_h", *FUEL_GAP):
                added.pop(name, None)
            added["flags"] = pd.Categorical.from_codes(flags, LABELS)
            yield with_columns(pricer.trips.source, legs.table.frame, added)

    def legs(self) -> pd.DataFrame:
        """The trips, with each leg's quantities and costs added. The trips are read again."""
        frame = pd.concat(self._leg_frames())
        frame.attrs = {"sources": self.sources, "notes": self.notes}
        return frame

    def write_legs(self, output: PathLike) -> None:
        """Write `legs()` as CSV, Excel or Parquet, a block at a time."""
        source = self._pricer.trips.source
        check_outputs([output], [None if isinstance(source, pd.DataFrame) else str(source)])
        with table_writer(output) as append:
            for frame in self._leg_frames():
                append(frame)

    def explain(self, row: int) -> str:
        """The derivation of one leg. Rows count as a spreadsheet shows them; a DataFrame's from 1."""
        pricer = self._pricer
        for block in self._blocks():
            if (own := block.table.frame.index == row).any():
                leg = block.part(own)
                break
        else:
            raise InputError(
                f"no audited leg is in row {row}; count rows as a spreadsheet does, with the header"
            )
        truck, tariff = pricer.trips.fleet[leg.rows.vehicle[0]], pricer.tariff
        amounts = {name: float(values[0]) for name, values in pricer.amounts(leg)[0].items()}
        lines = [
            f"Row {row}: {truck.id} drove {leg.km[0]:g} km with {leg.load_t[0]:g} t of "
            f"{truck.capacity_t:g} t.",
            *_default_lines(leg),
            *factor_lines(tariff.model, leg.rows),
            f"Times {leg.km[0]:g} km",
        ]
        if leg.kwh[0] >= 0:
            lines.append(f"Measured electricity, {leg.kwh[0]:g} kWh, replaces the model's.")
        if leg.litres[0] >= 0:
            density = tariff.model.fuel["kg_per_l"][leg.rows.vehicle[0]]
            lines.append(
                f"Measured fuel, {leg.litres[0]:g} l × {density:.6g} kg/l, "
                f"replaces the model's {amounts[FUEL_GAP[1]]:.6g} kg."
            )
        lines += [
            f"{amount.item} = {amounts[name]:.6g} {amount.unit}" for name, amount in tariff.amounts.items()
        ]
        amounts["route"] = float(self._pay.days_of(leg)[0])
        charges, toll = pricer.charges(leg, 0), leg.table.numbers("toll_eur", 0)[0]
        total = toll + sum(charge.eur * amounts[charge.per] for charge in charges)
        lines += [
            "",
            "Costs",
            *charge_lines(tariff, charges, amounts),
            f"tolls: {toll:g} EUR",
            f"total: {total:.6g} EUR",
        ]
        return "\n".join([*lines, "", "Sources", *tariff.model.sources()])

    def to_dict(self) -> dict[str, Any]:
        """As `--json` writes it. A figure per zero km or tonne-km is None, and so is unknown idling."""
        totals = {name: None if np.isnan(value) else value for name, value in self.totals.items()}
        amounts = self.emissions | {
            name: self.totals[name] for name in ("internal_eur", "external_eur", "total_eur")
        }
        intensities = {
            f"{name}_per_{per}": amount / self.totals[work] if self.totals[work] else None
            for per, work in (("km", "distance_km"), ("tkm", "tonne_km"))
            for name, amount in amounts.items()
        }
        return {
            "format": FORMAT,
            **{name: totals[name] for name in ("rows", "distance_km", "tonne_km", "empty_share")},
            "idle_h": totals.get("idle_h"),
            "skipped_rows": self.skipped_rows,
            "skipped_km": self.skipped_km,
            "emissions": self.emissions,
            "costs_eur": self.costs_eur,
            **{name: totals[name] for name in ("internal_eur", "external_eur", "total_eur")},
            "intensities": intensities,
            "groups": records(self.groups) if self._pricer.trips.by else [],
            "fuel_gap": records(self.fuel_gap),
            "rests_on_defaults": {name: dict(entry) for name, entry in self.rests_on_defaults.items()},
            "unread_columns": {table: list(headers) for table, headers in self.unread_columns.items()},
            "unread_sheets": list(self.unread_sheets),
            "unread_files": list(self.unread_files),
            "sources": list(self.sources),
            "notes": list(self.notes),
        }

    def to_html(self) -> str:
        """A report that needs no network. The trips are read again, for its trends and its range."""
        from .report import audit_report

        return audit_report(self)

    def __repr__(self) -> str:
        return audit_text(self)
