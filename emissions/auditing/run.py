"""One pass over the trips, in which nothing but sums is kept."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, counted, warn
from coefficient_tables.files import Source
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.intake import Intake
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..curves.flags import Tally
from .assumptions import Assumptions
from .daily_pay import DailyPay
from .legs import Legs
from .measurements import FUEL_GAP
from .pricing import Pricer
from .result import Audit
from .sums import Sums, with_totals
from .trips import trips_of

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
    return frame.assign(gap=frame[FUEL_GAP[0]] / frame[FUEL_GAP[1]].where(frame[FUEL_GAP[1]] > 0) - 1)


def _skipped_notes(faults: Faults, km: float) -> list[Note]:
    rows = faults.rows()
    if not len(rows):
        return []
    text = (
        f"{counted(len(rows), 'bad row')} left out, as asked, with {km:,.1f} km where the distance "
        f"can be read: {faults.row_names(rows, SKIPPED_RANGES_SHOWN)}."
    )
    return [Note(text, "skipped_rows")]


def _one_pass(pricer: Pricer, intake: Intake | None, skip_bad_rows: bool, progress: bool) -> Audit:
    trips, tariff = pricer.trips, pricer.tariff
    sums = Sums(trips.group_names)
    measured = Sums(["vehicle"])
    pay = DailyPay(trips.fleet)
    tally = Tally("legs")
    assumptions = Assumptions(tariff)
    ids = pd.Categorical([truck.id for truck in trips.fleet])
    for legs in _with_progress(pricer.blocks(skip_bad_rows, intake), progress):
        faults, rows = legs.table.faults, legs.table.frame.index
        columns, flags = pricer.columns(legs)
        assumptions.add(legs)
        if FUEL_GAP[0] in columns:
            given = ~np.isnan(legs.litres)
            vehicle = measured.group_of([ids.take(legs.rows.vehicle[given])], int(given.sum()))
            measured.add(vehicle, {name: columns.pop(name)[given] for name in FUEL_GAP})
        group = sums.group_of(trips.labels(legs), len(rows))
        sums.add(group, columns)
        pay.add(legs, group)
        tally.add(flags, lambda n: faults.row_names([rows[n]]))  # noqa: B023  (it is called at once)
    if not tally.rows and not isinstance(trips.source, pd.DataFrame):
        faults.check()
        raise InputError(f"{faults.place}: the table has a header and no rows; add some")
    for item, daily in pay.settle(len(sums.groups)).items():
        sums.columns[item] += daily

    left_out = [*_skipped_notes(faults, pricer.skipped_km), *trips.roster.unused_faults()]
    warn(*left_out, *trips.roster.warnings(), *pay.warnings(), *assumptions.warnings(), *tariff.warnings())
    notes = [*left_out, *trips.roster.notes, *tariff.notes(), *tally.report(trips.settings.strict)]
    notes += [*pay.notes(), *assumptions.notes()]
    groups = sums.frame()
    whole = {name: np.array([groups[name].sum()]) for name in groups}
    totals = with_totals(whole, pricer.internal, tariff.external)
    return Audit(
        totals={name: values[0].item() for name, values in totals.items()},
        groups=pd.DataFrame(with_totals(groups, pricer.internal, tariff.external), groups.index),
        fuel_gap=_fuel_gap(measured),
        skipped_rows=len(faults.rows()),
        sources=tuple(tariff.sources()),
        notes=tuple(notes),
        skipped_km=pricer.skipped_km,
        rests_on_defaults=assumptions.resting_on_defaults(),
        _pricer=pricer,
        _pay=pay,
    )


@contextmanager
def _unread_as_a_cause(intake: Intake | None) -> Iterator[None]:
    """A speed or a vehicle's class that is lacking is often there, under a header that was not read."""
    try:
        yield
    except InputError as error:
        of_vehicle = {column.name for column in VEHICLE_COLUMNS} & {fault.column for fault in error.faults}
        if intake and (of_vehicle or error.has("no_speed")):
            intake.report()
        raise


def run_audit(
    pricer: Pricer, intake: Intake | None = None, *, skip_bad_rows: bool = False, progress: bool = False
) -> Audit:
    """An audit without the account of its input, which is kept in `intake` for `with_account`."""
    with _unread_as_a_cause(intake):
        return _one_pass(pricer, intake, skip_bad_rows, progress)


def with_account(result: Audit, intake: Intake) -> Audit:
    """Warn of all that was unread or doubtful, and put it in the result."""
    account = intake.report()
    unread = intake.unread()
    return dataclasses.replace(
        result,
        notes=(*account, *result.notes),
        unread_columns={"trips": [], "fleet": []} | unread["unread_columns"],
        unread_sheets=tuple(unread["unread_sheets"]),
        unread_files=tuple(unread["unread_files"]),
        _account=tuple(account),
    )


def unreported_audit(
    trips: Source,
    fleet: Source | None,
    settings: Settings,
    intake: Intake,
    *,
    by: Sequence[str] = (),
    skip_bad_rows: bool = False,
    undated_ok: bool = False,
    progress: bool = False,
) -> Audit:
    """An audit that reads through `intake`, and leaves its report to the caller.

    With `undated_ok`, trips that have no dates may be grouped by the calendar, under a blank.
    """
    with _unread_as_a_cause(intake):
        checked = dataclasses.replace(trips_of(trips, fleet, settings, by, intake), undated_ok=undated_ok)
    return run_audit(Pricer(checked), intake, skip_bad_rows=skip_bad_rows, progress=progress)


def audit(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    by: str | Iterable[str] = (),
    skip_bad_rows: bool = False,
    progress: bool = False,
) -> Audit:
    """What some trips emitted and cost.

    Parameters
    ----------
    trips : DataFrame, dict or file
        A row per leg, with `vehicle`, `distance_km`, and one of `speed_kmh`, `duration_h`, `start`
        with `end`, or a measured `fuel_l` or `electricity_kwh`. With no `load_t` or `load_share`,
        half the capacity is taken. A CSV or Parquet file is streamed.
    fleet : DataFrame, dict or file, optional
        A row per vehicle. With none, each vehicle is as `[defaults.fleet]` in the settings describes.
    settings : dict or file, optional
        Prices, and the headers and defaults of both tables.
    by : str or list of str, optional
        What to group by: columns of the trips or of the fleet, or `"date"`, `"week"`, `"month"`,
        `"quarter"` or `"year"`.
    skip_bad_rows : bool, default False
        Leave out bad rows, and count them and their km.
    progress : bool, default False
        Show a bar if stderr is a terminal.

    Returns
    -------
    Audit
        Totals and groups, with their sources, their notes, and the columns that were not read.

    Raises
    ------
    InputError
        Lists every bad row, unless `skip_bad_rows`.

    Examples
    --------
    >>> import emissions
    >>> trips = {"vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70], "fuel_l": [31]}
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> round(emissions.audit(trips, fleet).emissions["co2_kg"], 1)
    81.8
    """
    settings = read_settings(settings)
    intake = settings.intake()
    names = [by] if isinstance(by, str) else list(by)
    result = unreported_audit(
        trips, fleet, settings, intake, by=names, skip_bad_rows=skip_bad_rows, progress=progress
    )
    return with_account(result, intake)
