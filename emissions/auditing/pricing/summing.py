"""One pass over the trips, in which nothing but sums is kept."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, counted, warn
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.intake import Intake
from coefficient_tables.price_status import share_of

from ...costs.tolls import TOLLED_KM
from ...curves.flags import Tally
from ..figures import COVERED_KM, Summary
from ..trips.legs import Legs
from ..trips.reading import Trips, unread_as_a_cause
from ..trips.roster import NO_ROWS
from .assumptions import Assumptions
from .coverage import Gaps, summable, sums_with_every_item, with_coverage
from .daily_pay import DailyPay
from .fuel_basis import FuelBasis
from .measured import FUEL_GAP, MEASURED_FUEL, MODELLED_FUEL
from .priced_legs import PricedLegs
from .pricer import LegPricer
from .sums import Sums, with_totals
from .tolling import TollAccount

SKIPPED_RANGES_SHOWN = 20


def _with_progress(blocks: Iterator[Legs], shown: bool) -> Iterator[Legs]:
    if not shown:
        yield from blocks
        return
    from tqdm import tqdm

    with tqdm(desc="Auditing", unit=" legs", unit_scale=True, disable=None, leave=False) as bar:
        for legs in blocks:
            yield legs
            bar.update(len(legs.km))


def _fuel_gap(measured: Sums) -> pd.DataFrame:
    if not measured.groups:
        return pd.DataFrame(columns=["rows", *FUEL_GAP, "gap"], index=pd.Index([], name="vehicle"))
    frame = measured.frame()
    modelled = frame[MODELLED_FUEL]
    return frame.assign(gap=frame[MEASURED_FUEL] / modelled.where(modelled > 0) - 1)


def _skipped_notes(faults: Faults, km: float) -> list[Note]:
    rows = faults.rows()
    if not len(rows):
        return []
    text = (
        f"{counted(len(rows), 'bad row')} left out, as asked, with {km:,.1f} km where the distance "
        f"can be read: {faults.row_names(rows, SKIPPED_RANGES_SHOWN)}."
    )
    return [Note(text, "skipped_rows")]


class _Ledger:
    """All that is summed and counted. `add` every block, then `close`."""

    def __init__(self, pricer: LegPricer) -> None:
        self.pricer = pricer
        self.sums = Sums(pricer.trips.group_names)
        self.measured = Sums(["vehicle"])
        self.pay = DailyPay(pricer.trips.fleet)
        self.flags = Tally("legs")
        self.assumptions = Assumptions(pricer.tariff)
        self.gaps = Gaps()
        self.basis = FuelBasis()
        self.unverified_eur = 0.0
        scheme = pricer.tariff.toll
        self.tolls = TollAccount(pricer.tariff, scheme) if scheme else None
        self._ids = pd.Categorical([truck.id for truck in pricer.trips.fleet])

    def add(self, legs: Legs) -> None:
        rows = legs.table.frame.index
        block = self.pricer.columns(legs)
        columns = block.columns
        self.unverified_eur += block.unverified_eur
        if self.tolls:
            self.tolls.add(legs, columns[TOLLED_KM])
        self.assumptions.add(legs, self.pricer.idle_l_per_h)
        if MEASURED_FUEL in columns:
            given = ~(np.isnan(legs.litres) & np.isnan(legs.kg))
            vehicle = self.measured.group_of([self._ids.take(legs.rows.vehicle[given])], int(given.sum()))
            self.measured.add(vehicle, {name: columns.pop(name)[given] for name in FUEL_GAP})
        group = self.sums.group_of(self.pricer.trips.labels(legs), len(rows))
        columns = summable(columns)
        self.sums.add(group, columns)
        self.gaps.add(legs, columns)
        self.basis.add(legs, columns)
        self.pay.add(legs, group)
        self.flags.add(block.flags, lambda n: legs.table.faults.row_names([rows[n]]))

    def _notes(self, faults: Faults, unverified_share: float) -> list[str]:
        """All the notes. Those that deserve a warning are given as one too."""
        trips = self.pricer.trips
        tariff = self.pricer.tariff
        left_out = [*_skipped_notes(faults, self.pricer.skipped_km), *trips.roster.unused_faults()]
        warn(*left_out, *trips.roster.warnings(), *self.pay.warnings())
        warn(*self.assumptions.warnings(), *tariff.warnings())
        return [
            *left_out,
            *trips.roster.notes,
            *tariff.notes(unverified_share=unverified_share),
            *self.pricer.notes(),
            *self.flags.report(trips.settings.strict),
            *self.pay.notes(),
            *self.assumptions.notes(),
        ]

    def close(self, faults: Faults) -> Summary:
        pricer = self.pricer
        tariff = pricer.tariff
        for name, daily in self.pay.settle(len(self.sums.groups)).items():
            self.sums.columns[name] += daily
        by_group = self.sums.frame()
        sums = sums_with_every_item(by_group, pricer.items)
        groups = with_coverage(sums)
        one_group = with_coverage({name: values.sum(keepdims=True) for name, values in sums.items()})
        one_group = with_totals(one_group, pricer.internal, tariff.external)
        totals = {name: values.item() for name, values in one_group.items()}
        unverified_share = share_of(self.unverified_eur, totals["external_eur"])
        notes = self._notes(faults, unverified_share)
        keys = [amount.key for amount in tariff.amounts.values()]
        costs = {item: totals[f"{item}_eur"] for item in pricer.items}
        priced = {item: eur for item, eur in costs.items() if not np.isnan(eur)}
        toll = None
        if self.tolls:
            toll = self.tolls.figures(priced)
            warn(*self.tolls.warnings())
            notes += self.tolls.notes(toll)
        gaps = [
            *self.gaps.of_quantities(totals, keys),
            *self.gaps.of_costs(totals, pricer.items, tariff.repairs),
        ]
        warn(*(note for note in gaps if note.code != "so2_not_known"))  # no cost rests on SO2
        return Summary(
            totals=totals,
            groups=pd.DataFrame(with_totals(groups, pricer.internal, tariff.external), by_group.index),
            group_names=pricer.trips.group_names,
            fuel_gap=_fuel_gap(self.measured),
            emissions={key: totals[key] for key in keys},
            costs_eur=priced,
            not_priced=tuple(item for item in costs if f"{item}_eur{COVERED_KM}" in totals),
            unverified_share=unverified_share,
            toll=toll,
            fuel_basis=self.basis.shares(),
            external=tariff.external,
            skipped_rows=len(faults.rows()),
            skipped_km=pricer.skipped_km,
            rests_on_defaults=self.assumptions.resting_on_defaults(),
            sources=tuple(pricer.sources()),
            notes=tuple(dict.fromkeys([*gaps, *notes])),
        )


def sum_trips(
    trips: Trips, intake: Intake | None = None, *, skip_bad_rows: bool = False, progress: bool = False
) -> tuple[Summary, PricedLegs]:
    """The sums, and the way back to the single legs. The account of the input is left in `intake`."""
    pricer = LegPricer(trips)
    ledger = _Ledger(pricer)
    with unread_as_a_cause(intake):
        for legs in _with_progress(pricer.blocks(skip_bad_rows, intake), progress):
            ledger.add(legs)
        faults = legs.table.faults  # of the whole table; there is always a block
        if not ledger.flags.rows and not isinstance(trips.source, pd.DataFrame):
            faults.check()
            raise InputError(NO_ROWS.at(faults.place))
        summary = ledger.close(faults)
    return summary, PricedLegs(pricer, ledger.pay, summary.skipped_rows > 0)
