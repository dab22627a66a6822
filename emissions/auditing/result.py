"""An audit's result: its sums, and its legs on request."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.files.formats.blocks import stacked
from coefficient_tables.files.writing import PathLike, check_outputs, records, table_writer
from coefficient_tables.frozen import HandsOutCopies

from .figures import COST_SUMS, FORMAT, Summary, covered
from .output.text import audit_text
from .pricing.breakdown import breakdown_of
from .pricing.priced_legs import PricedLegs
from .trips.inputs import AuditedInput


@dataclass(frozen=True, eq=False, repr=False)
class Audit(HandsOutCopies):
    """What `audit` returns. Every name ends in its unit.

    Only sums are kept. `legs`, `write_legs`, `explain` and `to_html` read the trips again: a table in
    memory as it was, and a file only if it has not changed. Each frame or dict that you get is a copy.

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

    totals: Mapping[str, float]
    """`rows`, `distance_km`, `tonne_km`, each quantity, each cost, their sums, and intensities."""
    groups: pd.DataFrame
    """The figures of `totals`, with a row for each group."""
    fuel_gap: pd.DataFrame
    """By vehicle, measured against modelled fuel over the legs that have a measurement."""
    skipped_rows: int
    """The number of bad rows that `skip_bad_rows` left out."""
    sources: tuple[str, ...]
    """The publication behind each factor and price that was used."""
    notes: tuple[str, ...]
    """What was unread, doubted, assumed or held at a limit."""
    skipped_km: float = 0.0
    """The distance of the skipped rows, where it can be read."""
    unread_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The headers in `trips` and in `fleet` that were not read, and that `[ignore]` does not list."""
    unread_sheets: tuple[str, ...] = ()
    """The sheets of the workbooks that were not read."""
    unread_files: tuple[str, ...] = ()
    """The files of the input that were not read."""
    rests_on_defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a `load` or `speed` that was not given: the `rows`, their `distance_km`, and the `figures`."""
    _summary: Summary = field(kw_only=True)
    _legs: PricedLegs = field(kw_only=True)
    _input: AuditedInput = field(kw_only=True)

    @property
    def emissions(self) -> dict[str, float]:
        """Each quantity in all, such as `co2e_wtw_kg` and `fuel_l`, over the legs where it is known."""
        return dict(self._summary.emissions)

    @property
    def costs_eur(self) -> dict[str, float]:
        """Each cost item in all, in EUR: first the operator's, then society's. See `not_priced`."""
        return dict(self._summary.costs_eur)

    @property
    def covered_km(self) -> dict[str, float]:
        """For each of the `emissions`, the km of the legs where it is known. With none, it is NaN there."""
        return self._summary.covered_km

    @property
    def not_priced(self) -> tuple[str, ...]:
        """The cost items that some or all legs lack a price or a quantity for. The costs leave those out."""
        return self._summary.not_priced

    @property
    def unverified_share(self) -> float:
        """The share of the external euros, from 0 to 1, that rests on unverified prices."""
        return self._summary.unverified_share

    @property
    def toll(self) -> dict[str, Any] | None:
        """What the `toll_scheme` charged, or None without one.

        It has the `scheme`, the `tolled_km`, the `parts_eur`, and as `external_parts_eur` the sum of those
        for air pollution, noise and climate. `external_charged_eur` is, by item, how much of society's
        costs these already charge. `total_less_overlap_eur` counts that once.
        """
        toll = self._summary.toll
        if toll is None:
            return None
        return {**asdict(toll), "total_less_overlap_eur": self.totals["total_eur"] - toll.external_eur}

    @property
    def fuel_basis(self) -> dict[str, dict[str, float | None]]:
        """For `measured`, `calibrated` and `modelled` fuel: `distance_km`, `co2e_wtw_kg`, and its `share`."""
        return {basis: dict(part) for basis, part in self._summary.fuel_basis.items()}

    def legs(self) -> pd.DataFrame:
        """The trips, with each leg's quantities and costs added.

        Returns
        -------
        DataFrame
            A row for each audited leg. `attrs` has the `sources` and the `notes`.

        Raises
        ------
        InputError
            If the file of trips has changed since the audit.
        """
        with self._input.read_again():
            blocks = list(self._legs.frames())
        frame = stacked(blocks) if len(blocks) > 1 else blocks[0].copy()
        frame.attrs = {"sources": self.sources, "notes": self.notes}
        return frame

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
        check_outputs([output], self._input.files)
        with table_writer(output) as append, self._input.read_again():
            for frame in self._legs.frames():
                append(frame)

    def explain(self, row: int) -> str:
        """The derivation of one leg, from the curves to its costs.

        Parameters
        ----------
        row : int
            As a spreadsheet shows it, counting the header. A DataFrame's rows count from 1.

        Returns
        -------
        str
            Each step with its numbers, units and sources.

        Raises
        ------
        InputError
            If no audited leg is in that row, or the file of trips has changed since the audit.
        """
        with self._input.read_again():
            return self._legs.derivation(row)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` writes it.

        Returns
        -------
        dict
            Of plain values. A figure per zero km or tonne-km is None, and so is one that is not known.
        """
        sums = self.totals
        totals = {name: None if np.isnan(value) else value for name, value in sums.items()}
        intensities = {}
        for n, per in enumerate(("km", "tkm")):
            for name in (*self.emissions, *COST_SUMS):
                work = covered(sums, name)[n]
                known = work and totals[name] is not None
                intensities[f"{name}_per_{per}"] = sums[name] / work if known else None
        intensities["fuel_l_per_100km"] = totals["fuel_l_per_100km"]
        return {
            "format": FORMAT,
            **{name: totals[name] for name in ("rows", "distance_km", "tonne_km", "empty_share")},
            "idle_h": totals.get("idle_h"),
            "skipped_rows": self.skipped_rows,
            "skipped_km": self.skipped_km,
            "emissions": {name: totals[name] for name in self.emissions},
            "covered_km": self.covered_km,
            "fuel_basis": self.fuel_basis,
            "costs_eur": self.costs_eur,
            "not_priced": list(self.not_priced),
            "unverified_share": self.unverified_share,
            "toll": self.toll,
            **{name: totals[name] for name in COST_SUMS},
            "intensities": intensities,
            "groups": records(self.groups) if self._summary.group_names else [],
            "fuel_gap": records(self.fuel_gap),
            "rests_on_defaults": {name: dict(entry) for name, entry in self.rests_on_defaults.items()},
            "unread_columns": {table: list(headers) for table, headers in self.unread_columns.items()},
            "unread_sheets": list(self.unread_sheets),
            "unread_files": list(self.unread_files),
            "sources": list(self.sources),
            "notes": list(self.notes),
        }

    def to_html(self) -> str:
        """A report with totals, trends, the largest contributors and the range of prices.

        Returns
        -------
        str
            One HTML page that needs no network.

        Raises
        ------
        InputError
            If the file of trips has changed since the audit.
        """
        from .output.report import audit_report  # only a report needs the libraries that draw

        with self._input.read_again():
            breakdown = breakdown_of(self._legs.pricer, self._summary)
        return audit_report(self._summary, breakdown)

    def __repr__(self) -> str:
        return audit_text(self._summary)
