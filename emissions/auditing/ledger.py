"""The pass that prices the legs and keeps only their sums, and the summary that it produces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Indices
from coefficient_tables.display.console import name_and_unit, progress_bar
from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, counted, listing, warn
from coefficient_tables.files import Faults
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.price_status import share_of

from ..costs.tolls import TOLLED_KM
from ..curves.flags import FlagCounts
from ..fleet.trucks import distinct_rows
from .assumptions import Assumptions, TripAssumptions
from .daily_pay import DailyPay
from .legs import BASES, RANGES_SHOWN, Legs, LegStream
from .pricing import PricedLegs, Pricer
from .sums import COST_SUMS, WORK, Sums, covered, covered_key, intensity, reported, with_totals
from .tolls import Toll, TollSums
from .trips import NO_ROWS
from .vehicles import KILOWATT_HOURS, AuditedFleet

RECORD_GROUPS = ("fuel", "vehicle", "month")
_OF_RECORDS = (
    "co2e_wtw_kg",
    "fuel_l",
    "fuel_kg",
    "electricity_kwh",
    "energy_eur",
    "climate_eur",
    "grid_climate_eur",
)
_LAYER_PRICES = Note("you can layer a price set that has those prices on this one", "not_priced")
_FUEL_GAP = ("measured_fuel_kg", "modelled_fuel_kg")
_ELECTRICITY_GAP = ("measured_electricity_kwh", "modelled_electricity_kwh")


@dataclass(frozen=True, eq=False)
class Summary:
    """The sums of one pass over the legs. `Totals` and `Audit` describe the fields that users see."""

    totals: Mapping[str, float]
    intensities: Mapping[str, float]  # each quantity and each sum of costs, per km and per tonne-km
    groups: pd.DataFrame
    group_names: Sequence[str]
    fuel_gap: pd.DataFrame
    fuel_records: pd.DataFrame  # the rows with no distance, by `RECORD_GROUPS`
    emissions: Mapping[str, float]
    costs_eur: Mapping[str, float]  # without the items that no leg has a price for
    not_priced: tuple[str, ...]
    unverified_share: float
    toll: Toll | None
    fuel_basis: Mapping[str, Mapping[str, float | None]]
    external: Sequence[str]  # the cost items that society bears
    skipped_rows: int
    skipped_km: float
    rests_on_defaults: Mapping[str, Mapping[str, Any]]
    sources: tuple[str, ...]
    notes: tuple[str, ...]  # notes on the calculation
    input_notes: tuple[str, ...] = ()  # notes on the input that was unread or suspect

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*self.input_notes, *self.notes)

    @property
    def covered_km(self) -> dict[str, float]:
        return {name: covered(self.totals, name, "km") for name in self.emissions}


def skipped_notes(faults: Faults, km: float) -> list[Note]:
    rows = faults.rows()
    if not len(rows):
        return []
    text = (
        f"{counted(len(rows), 'bad row')} left out, as asked, with {km:,.1f} km of readable "
        f"distance: {faults.row_names(rows, RANGES_SHOWN)}."
    )
    return [Note(text, "skipped_rows")]


def _in_words(keys: Sequence[str]) -> str:
    """Name some quantities or some costs in a list. Commas inside a name are dropped."""
    names = dict.fromkeys(words(name_and_unit(key)[0]).replace(",", "") for key in keys)
    return ("the cost of " if keys[0].endswith("_eur") else "") + listing(names, 40)


class _MissingFigures:
    """The trucks that lack each figure on legs that ought to have it, and the notes that say so."""

    def __init__(self, fleet: AuditedFleet, assumptions: Assumptions) -> None:
        self._fleet = fleet
        self._assumptions = assumptions
        self._trucks: dict[str, set[int]] = {}

    def add(self, legs: Legs, priced: PricedLegs, lacking: Sequence[str]) -> None:
        for name in lacking:
            follows_from_fuel = name.startswith(("co2e", "so2", "energy_eur"))
            should_have = legs.can_be_modelled | (legs.is_measured & follows_from_fuel)
            trucks = legs.truck[np.isnan(priced.columns[name]) & should_have]
            self._trucks.setdefault(name, set()).update(np.flatnonzero(np.bincount(trucks)).tolist())

    def _grouped(self, totals: Mapping[str, float], names: Sequence[str]) -> Iterator[tuple[list[str], str]]:
        """Yield the figures that the same legs lack, with the first half of a note about them."""
        groups: dict[tuple[str, str, str], list[str]] = {}
        for name in names:
            if trucks := [self._fleet.trucks[n] for n in self._trucks.get(name, ())]:
                km = f"{covered(totals, name, 'km'):,.1f}"
                tanks = listing(sorted({truck.vehicle.tank for truck in trucks}))
                groups.setdefault((km, tanks, self._assumptions.lacking_in_words(trucks)), []).append(name)
        for (km, tanks, others), some in groups.items():
            if km == f"{totals['distance_km']:,.1f}":  # only fuel records lack the figure
                yield some, f"For {_in_words(some)}, the records of {tanks}"
            else:
                whole = f"{totals['distance_km']:,.1f} {self._assumptions.km_noun}"
                yield some, f"Only {km} of {whole} are included in {_in_words(some)}: {others}"

    def notes(self, totals: Mapping[str, float], keys: Sequence[str], pricer: Pricer) -> Iterator[Note]:
        for some, start in self._grouped(totals, keys):
            text = f"{start} have no known figure. A missing figure does not mean zero."
            if "fuel_kg" in some:
                text += f" {self._assumptions.gas_repair}"
            elif "co2e_wtw_kg" in some:
                text += " Set ghg_factors to a file that has a row for each fuel."
            yield Note(text, "so2_not_known" if some == ["so2_kg"] else "not_known")
        for some, start in self._grouped(totals, [f"{item}_eur" for item in pricer.items]):
            text = f"{start} have no known figure, so every sum of costs lacks that part."
            repairs = [
                each for name in some for each in pricer.tariff.repairs.get(name.removesuffix("_eur"), ())
            ]
            if repairs and self._fleet.may_lack_factors:  # the repair is the same for many kinds of vehicle
                repairs = [_LAYER_PRICES]
            text += "".join(f" {repair[0].upper()}{repair[1:]}." for repair in repairs)
            yield Note(text, "not_priced")


def _rows_counted(legs: Legs, group: Indices) -> np.ndarray:
    """Return 1 for the first leg of each row in each group, and 0 for the other legs."""
    if legs.weight is None or not group.any():
        return legs.is_first_of_row
    _, examples = distinct_rows([legs.row, group], len(legs))
    return np.bincount(examples, minlength=len(legs))


class Ledger:
    """The sums and counts of one pass. Call `add` for every block, and then `close`.

    `assumptions` records what the legs rest on. The default is for a table of trips.
    """

    def __init__(
        self, pricer: Pricer, by: Sequence[str] = (), assumptions: Assumptions | None = None
    ) -> None:
        self.pricer = pricer
        self.sums = Sums(by)
        self.pay = DailyPay(pricer.fleet.listed)
        self._rows = 0
        self._measured = Sums(["vehicle"])
        self._records = Sums(RECORD_GROUPS)
        self._by_basis = np.zeros((2, len(BASES)))  # the km and the CO2e on each basis
        self._assumptions = assumptions or TripAssumptions(pricer)
        self._flags = FlagCounts(self._assumptions.rows_noun)
        self._missing = _MissingFigures(pricer.fleet, self._assumptions)
        self._unverified_eur = 0.0
        self._tolls = TollSums(pricer.tariff) if pricer.tariff.toll else None

    def _add_to(self, sums: Sums, legs: Legs, chosen: np.ndarray, columns: Mapping[str, Any]) -> None:
        if chosen.any():
            part = legs.part(chosen)
            group = sums.group_of(part)
            chosen_columns = {name: values[chosen] for name, values in columns.items() if values is not None}
            sums.add(group, {"rows": _rows_counted(part, group), **chosen_columns})

    def _add_measurements(self, legs: Legs, priced: PricedLegs) -> None:
        """Add the measured legs to the comparison with the model, and the fuel records to their own sums."""
        columns = priced.columns
        assert priced.modelled_use is not None
        in_kwh = legs.measured_unit == KILOWATT_HOURS
        modelled = priced.modelled_use * legs.kg_per_measured_unit()
        for names, key, chosen in (
            (_FUEL_GAP, "fuel_kg", ~in_kwh),
            (_ELECTRICITY_GAP, "electricity_kwh", in_kwh),
        ):
            pair = dict(zip(names, (columns.get(key), modelled), strict=True))
            self._add_to(self._measured, legs, legs.is_measured & legs.can_be_modelled & chosen, pair)
        self._add_to(self._records, legs, legs.lacks_distance, {key: columns.get(key) for key in _OF_RECORDS})

    def _add_by_basis(self, legs: Legs, columns: Mapping[str, Any], lacking: Sequence[str]) -> None:
        basis = legs.basis()
        for sums, name in zip(self._by_basis, ("distance_km", "co2e_wtw_kg"), strict=True):
            values = np.nan_to_num(columns[name]) if name in lacking else columns[name]
            sums += np.bincount(basis, values, len(BASES))

    def add(self, legs: Legs) -> None:
        priced = self.pricer.price(legs)
        columns = priced.columns
        group = self.sums.group_of(legs)
        for name, eur in self.pay.add(legs, group).items():
            columns[name] = columns[name] + eur
        lacking = self.sums.add(group, {"rows": _rows_counted(legs, group), **columns})
        self._rows += int(np.count_nonzero(legs.is_first_of_row))
        self._unverified_eur += priced.unverified_eur
        self._assumptions.add(legs, priced)
        if lacking:
            self._missing.add(legs, priced, lacking)
        if priced.modelled_use is not None:
            self._add_measurements(legs, priced)
        if self._tolls:
            self._tolls.add(legs, columns[TOLLED_KM])
        self._add_by_basis(legs, columns, lacking)
        self._flags.add(
            legs.by_row(priced.flags, np.bitwise_or),
            lambda n: legs.table.faults.row_names([legs.table.frame.index[legs.row_indices[n]]]),
            km=legs.km if legs.weight is None else legs.km[legs.is_first_of_row],
        )

    def _fuel_gap(self) -> pd.DataFrame:
        """Return each vehicle's measured and modelled use, and the `gap` as a share of the modelled use."""
        if not self._measured.groups:
            return pd.DataFrame(columns=["rows", *_FUEL_GAP, "gap"], index=pd.Index([], name="vehicle"))
        frame = self._measured.frame()
        names = [*_FUEL_GAP, *(name for name in _ELECTRICITY_GAP if name in frame)]
        frame = frame.reindex(columns=["rows", *names]).astype({"rows": int})
        gap = pd.Series(np.nan, frame.index)
        for measured, modelled in (_FUEL_GAP, _ELECTRICITY_GAP)[: len(names) // 2]:
            if len(names) > len(_FUEL_GAP):  # a vehicle uses either fuel or electricity
                frame.loc[(frame[measured] == 0) & (frame[modelled] == 0), [measured, modelled]] = np.nan
            gap = gap.fillna(frame[measured] / frame[modelled].where(frame[modelled] > 0) - 1)
        return frame.assign(gap=gap)

    def _fuel_basis(self, totals: Mapping[str, float]) -> dict[str, dict[str, float | None]]:
        """Return the km, the CO2e from well to wheel, and the `share` of that CO2e for each basis."""
        km = [None] * len(BASES) if np.isnan(totals["distance_km"]) else self._by_basis[0].tolist()
        co2e = self._by_basis[1].tolist()
        whole = sum(co2e)
        return {
            basis: {"distance_km": km[n], "co2e_wtw_kg": co2e[n], "share": co2e[n] / whole if whole else None}
            for n, basis in enumerate(BASES)
        }

    def _notes(self, totals: Mapping[str, float], left_out: list[Note], unverified_share: float) -> list[str]:
        """Return all the notes except the toll's, and warn of the notes that put the result in doubt."""
        pricer = self.pricer
        keys = [amount.key for amount in pricer.tariff.amounts.values()]
        gaps = list(self._missing.notes(totals, keys, pricer))
        warnings = [*left_out, *pricer.fleet.warnings(), *self.pay.warnings(), *self._assumptions.warnings()]
        warn(*warnings, *pricer.tariff.warnings())
        warn(*(note for note in gaps if note.code != "so2_not_known"))  # no cost rests on SO2
        return [
            *gaps,
            *warnings,
            *pricer.fleet.notes,
            *pricer.tariff.notes(unverified_share=unverified_share),
            *pricer.notes(),
            *self._flags.report(pricer.settings.strict),
            *self.pay.notes(),
            *self._assumptions.notes(),
        ]

    def close(self, faults: Faults) -> Summary:
        pricer = self.pricer
        external = pricer.tariff.external
        for name, eur in self.pay.settle(len(self.sums.groups)).items():
            self.sums.add_sums(name, eur)
        by_group, index = self.sums.by_group()
        groups = pd.DataFrame(reported(with_totals(by_group, pricer.internal, external)), index)
        in_all = with_totals(self.sums.in_all(), pricer.internal, external)
        totals = {name: values.item() for name, values in reported(in_all).items()} | {"rows": self._rows}
        keys = [amount.key for amount in pricer.tariff.amounts.values()]
        costs = {item: totals[f"{item}_eur"] for item in pricer.items}
        priced = {item: eur for item, eur in costs.items() if not np.isnan(eur)}

        unverified_share = share_of(self._unverified_eur, totals["external_eur"])
        skipped_km = pricer.skipped_km()
        notes = self._notes(totals, skipped_notes(faults, skipped_km), unverified_share)
        toll = None
        if self._tolls:
            toll = self._tolls.figures(priced)
            warn(*self._tolls.warnings())
            notes += self._tolls.notes(toll)
        return Summary(
            totals=totals,
            intensities={
                f"{name}_per_{per}": intensity(in_all, name, per).item()
                for per in WORK
                for name in (*keys, *COST_SUMS)
            },
            groups=groups.astype({"rows": int}),
            group_names=self.sums.names,
            fuel_gap=self._fuel_gap(),
            fuel_records=self._records.frame() if self._records.groups else pd.DataFrame(),
            emissions={key: totals[key] for key in keys},
            costs_eur=priced,
            not_priced=tuple(item for item in costs if covered_key(f"{item}_eur", "km") in totals),
            unverified_share=unverified_share,
            toll=toll,
            fuel_basis=self._fuel_basis(totals),
            external=external,
            skipped_rows=len(faults.rows()),
            skipped_km=skipped_km,
            rests_on_defaults=self._assumptions.resting_on_defaults(),
            sources=tuple(self._assumptions.sources(pricer.sources())),
            notes=tuple(dict.fromkeys(notes)),
        )

    def summarise(
        self, stream: LegStream, input_tables: InputTables | None, skip_bad_rows: bool, progress: bool = False
    ) -> Summary:
        """Sum all the legs. The warnings and unread columns of their table are left in `input_tables`."""
        with progress_bar("Auditing", "legs", shown=progress) as advance:
            for legs in self.pricer.valid_legs(stream.blocks(input_tables), skip_bad_rows):
                self.add(legs)
                advance(len(legs))
        faults = legs.table.faults  # all blocks share their faults, and there is always a block
        if not self._rows and not isinstance(stream.reader.source, pd.DataFrame):
            faults.check()
            raise InputError(NO_ROWS.at(faults.place))
        return self.close(faults)
