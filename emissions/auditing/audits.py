"""The audit of the emissions and costs of trips. Its result keeps sums, and gives the legs on request."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from coefficient_tables.files import Source
from coefficient_tables.files.writing import PathLike, records
from coefficient_tables.settings import SettingsSource, read_settings

from .fuel_card import with_card
from .ledger import Ledger
from .pricing import Pricer
from .results import Totals, summed
from .single_legs import AuditedInput
from .text import audit_text
from .trips import read_trips, reporting_unread_on_error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Audit(Totals):
    """The result of `audit`. The name of each figure ends in its unit.

    Only sums are kept. `legs`, `write_legs`, `explain` and `to_html` read the trips again. A table in
    memory is read as it was at the time of the audit, and a file is read only if it has not changed.

    Examples
    --------
    >>> import emissions
    >>> trips = {"vehicle": ["A", "A"], "distance_km": [75, 25], "load_t": [12, 0], "speed_kmh": [70, 70]}
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> audit = emissions.audit(trips, fleet)
    >>> audit.totals["tonne_km"], audit.totals["empty_share"]
    (900.0, 0.25)
    >>> list(audit.costs_eur)[:3]
    ['energy', 'tolls', 'climate']
    >>> audit.legs()["tonne_km"].tolist()
    [900.0, 0.0]
    >>> print(audit.explain(1))
    Row 1: A drove 75 km with 12 t of 25 t.
    ...
    >>> audit.to_dict()["distance_km"]
    100.0
    """

    fuel_gap: pd.DataFrame
    """Each vehicle's measured and modelled fuel or electricity, over the legs that have a measurement."""
    rests_on_defaults: Mapping[str, Mapping[str, Any]]
    """The `rows`, their `distance_km` and the affected `figures`, if a default `load` or `speed` was used."""

    @property
    def toll(self) -> dict[str, Any] | None:
        """The amounts that the `toll_scheme` charged, or None if the settings name no scheme.

        The dict has the `scheme`, the `tolled_km` and the `parts_eur`. `external_parts_eur` is the sum of the
        parts for air pollution, noise and climate. `external_charged_eur` says, by item, how much of
        society's costs those parts already charge. `total_less_overlap_eur` is the total cost with that
        amount counted only once.
        """
        toll = self._summary.toll
        if toll is None:
            return None
        return {**asdict(toll), "total_less_overlap_eur": self.totals["total_eur"] - toll.external_eur}

    @property
    def fuel_basis(self) -> dict[str, dict[str, float | None]]:
        """The km and the CO2e that rest on `measured`, `calibrated` and `modelled` fuel.

        Each of the three has `distance_km`, `co2e_wtw_kg`, and its `share` of all the CO2e.
        """
        return {basis: dict(part) for basis, part in self._summary.fuel_basis.items()}

    def legs(self) -> pd.DataFrame:
        """Return the trips, with each leg's quantities and costs added.

        Returns
        -------
        DataFrame
            A row for each audited leg. `attrs` has the `sources` and the `notes`.

        Raises
        ------
        InputError
            If the file of trips has changed since the audit.
        """
        return self._rows()

    def write_legs(self, output: PathLike) -> None:
        """Write `legs()` a block at a time, so that they need not fit in memory.

        Parameters
        ----------
        output : str or path
            A `.csv`, `.xlsx` or `.parquet` file.

        Raises
        ------
        InputError
            If `output` is one of the audit's inputs or cannot be written, or the file of trips has changed.
        """
        self._write_rows(output)

    def explain(self, row: int) -> str:
        """Return the derivation of one leg, from the emission curves to its costs.

        Parameters
        ----------
        row : int
            The row number as a spreadsheet shows it, counting the header. A DataFrame's rows count from 1.

        Returns
        -------
        str
            Each step with its numbers, units and sources.

        Raises
        ------
        InputError
            If no audited leg is in that row, or the file of trips has changed since the audit.
        """
        return self._legs.derivation(row)

    def to_html(self) -> str:
        """Return a report with totals, trends, the largest contributors and the range of prices.

        Returns
        -------
        str
            One HTML page that needs no network.

        Raises
        ------
        InputError
            If the file of trips has changed since the audit.
        """
        from .report import audit_report  # only a report needs the libraries that draw

        return audit_report(self._legs)

    def _own_json(self) -> dict[str, Any]:
        return {
            "idle_h": self.totals.get("idle_h"),
            "fuel_basis": self.fuel_basis,
            "toll": self.toll,
            "fuel_gap": records(self.fuel_gap),
            "rests_on_defaults": {name: dict(entry) for name, entry in self.rests_on_defaults.items()},
        }

    def _text(self) -> str:
        return audit_text(self._summary)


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
    """Calculate what trips emitted and what they cost.

    Parameters
    ----------
    trips : DataFrame, dict or file
        A row per leg, with `vehicle`, `distance_km`, and one of `speed_kmh`, `duration_h`, `start`
        with `end`, or a measured `fuel_l`, `fuel_kg` or `electricity_kwh`. A leg with no load is taken
        as half full. Speeds are over 0 and up to 200 km/h, loads from 0 to the capacity,
        and `slope` is a fraction, positive uphill. Odometer readings can stand for the distance, and
        `gross_t` for the load. A row with a measured amount and no distance is a fuel record, which
        gives energy, CO2 and CO2e alone. A CSV or Parquet file is streamed.
    fleet : DataFrame, dict or file, optional
        A row per vehicle. Without a fleet, `[defaults.fleet]` in the settings describes every vehicle.
        Fuel records that name their `fuel` need neither a fleet nor those defaults.
    settings : dict or file, optional
        Prices, and the headers and defaults of both tables.
    by : str or list of str, optional
        What to group by: columns of the trips or of the fleet, or `"date"`, `"week"`, `"month"`,
        `"quarter"` or `"year"`.
    fuel_card : DataFrame, dict or file, optional
        A row per fill, with `vehicle`, `date`, one of `fuel_l`, `fuel_kg` or `electricity_kwh`, and
        optionally the product as `fuel`. The fills are spread over the vehicle's legs in proportion to
        modelled fuel. A leg that has its own measurement keeps it.
    skip_bad_rows : bool, default False
        Leave out bad rows, and count them and their km.
    progress : bool, default False
        Show a progress bar if stderr is a terminal.

    Returns
    -------
    Audit
        Totals and groups, with their sources, their notes, and the columns that were not read.

    Raises
    ------
    InputError
        If a row is bad and `skip_bad_rows` is not set, or a price or a factor is missing. The error
        lists every bad row.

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
    input_tables = settings.input_tables()
    with reporting_unread_on_error(input_tables):
        audited = AuditedInput(trips, [fleet, fuel_card], settings)
        stream = read_trips(audited.as_named, fleet, settings, input_tables, by)
        stream, card_notes = with_card(stream, fuel_card, input_tables, skip_bad_rows)
        ledger = Ledger(Pricer(stream.fleet), stream.reader.by)
        tables = ("trips", "fleet")
        fields = summed(ledger, stream, audited, input_tables, tables, skip_bad_rows, card_notes, progress)
    summary = fields["_summary"]
    return Audit(**fields, fuel_gap=summary.fuel_gap, rests_on_defaults=summary.rests_on_defaults)
