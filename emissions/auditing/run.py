"""`audit`: what some trips emitted and cost."""

from collections.abc import Iterable
from dataclasses import replace

from coefficient_tables.files import Source
from coefficient_tables.settings import SettingsSource, read_settings

from .metering.fuel_card import with_card
from .pricing.summing import sum_trips
from .result import Audit
from .trips.inputs import AuditedInput
from .trips.reading import trips_of, unread_as_a_cause, unread_parts


def audit(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    by: str | Iterable[str] = (),
    fuel_card: Source | None = None,
    skip_bad_rows: bool = False,
    progress: bool = False,
) -> Audit:
    """What some trips emitted and cost.

    Parameters
    ----------
    trips : DataFrame, dict or file
        A row per leg, with `vehicle`, `distance_km`, and one of `speed_kmh`, `duration_h`, `start`
        with `end`, or a measured `fuel_l`, `fuel_kg` or `electricity_kwh`. With no load,
        half the capacity is taken. Speeds are over 0 and up to 200 km/h, loads from 0 to the capacity,
        and `slope` is a fraction, positive uphill. A CSV or Parquet file is streamed.
    fleet : DataFrame, dict or file, optional
        A row per vehicle. With none, each vehicle is as `[defaults.fleet]` in the settings describes.
    settings : dict or file, optional
        Prices, and the headers and defaults of both tables.
    by : str or list of str, optional
        What to group by: columns of the trips or of the fleet, or `"date"`, `"week"`, `"month"`,
        `"quarter"` or `"year"`.
    fuel_card : DataFrame, dict or file, optional
        Fills: `vehicle`, `date`, and `fuel_l`, `fuel_kg` or `electricity_kwh`. They are spread over the
        vehicle's legs in proportion to modelled fuel. A leg's own measurement stands.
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
        Lists every bad row, unless `skip_bad_rows`; or names a price or a factor that is lacking.

    References
    ----------
    EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.3.b.i-iv, Tier 3 hot exhaust.
    The result's `sources` name the edition and each price.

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
    with unread_as_a_cause(intake):
        audited = AuditedInput(trips, fleet, settings, fuel_card)
        checked = trips_of(audited.as_named, fleet, settings, names, intake)
    checked, card_notes = with_card(checked, fuel_card, intake, skip_bad_rows)
    summary, legs = sum_trips(checked, intake, skip_bad_rows=skip_bad_rows, progress=progress)
    summary = replace(summary, input_notes=(*intake.report(), *card_notes))
    legs.pricer.trips = replace(checked, source=audited.trips)
    return Audit(
        totals=summary.totals,
        groups=summary.groups,
        fuel_gap=summary.fuel_gap,
        skipped_rows=summary.skipped_rows,
        sources=summary.sources,
        notes=summary.all_notes,
        skipped_km=summary.skipped_km,
        rests_on_defaults=summary.rests_on_defaults,
        **unread_parts(intake, "trips", "fleet"),
        _summary=summary,
        _legs=legs,
        _input=audited,
    )
