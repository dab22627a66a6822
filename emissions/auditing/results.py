"""The base classes of the results, which hold their sums, sources, notes and unread input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from coefficient_tables.display.console import progress_bar
from coefficient_tables.files.formats.blocks import stacked
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.writing import PathLike, check_outputs, records, table_writer
from coefficient_tables.owning import OwnsData

from .ledger import Ledger, Summary
from .legs import LegStream
from .single_legs import AuditedInput, SingleLegs
from .sums import COST_SUMS
from .text import with_notes

FORMAT = 1  # the version of the JSON that these results write


def unread_parts(input_tables: InputTables, *tables: str) -> dict[str, Any]:
    """Return `unread_columns`, with an entry for each of `tables`, `unread_sheets` and `unread_files`."""
    unread = input_tables.unread()
    return {
        "unread_columns": {table: [] for table in tables} | unread["unread_columns"],
        "unread_sheets": tuple(unread["unread_sheets"]),
        "unread_files": tuple(unread["unread_files"]),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(OwnsData):
    """The fields that every result has."""

    sources: tuple[str, ...]
    """The publication behind each factor and price that was used."""
    notes: tuple[str, ...]
    """Warnings and assumptions, such as the columns that were not read or the speeds that were clamped."""
    unread_columns: Mapping[str, Sequence[str]]
    """By table, the headers that were neither read nor listed under `[ignore]`."""
    unread_sheets: tuple[str, ...]
    """The sheets of the workbooks that were not read."""
    unread_files: tuple[str, ...]
    """The files of the input that were not read."""
    skipped_rows: int
    """The number of bad rows that `skip_bad_rows` left out."""

    def _text(self) -> str:
        """Return the figures as the command prints them, without the notes and sources."""
        raise NotImplementedError

    def _as_json(self, figures: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **figures,
            "skipped_rows": self.skipped_rows,
            "unread_columns": {table: list(headers) for table, headers in self.unread_columns.items()},
            "unread_sheets": list(self.unread_sheets),
            "unread_files": list(self.unread_files),
            "sources": list(self.sources),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return result_text(self, verbose=True)


def result_text(result: Result, verbose: bool) -> str:
    """Return a result as text. Without `verbose`, the sources and the routine notes are left out."""
    return with_notes(result._text(), result.notes, result.sources, verbose)


def _with_nulls(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Replace NaN with None, because JSON has no NaN."""
    return {name: None if pd.isna(value) else value for name, value in figures.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Totals(Result):
    """The sums that audits, footprints and inventories share."""

    totals: Mapping[str, float]
    """`rows`, `distance_km`, `tonne_km`, each quantity, each cost, their sums, and intensities."""
    groups: pd.DataFrame
    """The figures of `totals`, with a row for each group."""
    skipped_km: float
    """The distance of the skipped rows, where it can be read."""
    _summary: Summary
    _legs: SingleLegs

    @property
    def emissions(self) -> dict[str, float]:
        """The total of each quantity, such as `co2e_wtw_kg` or `fuel_l`, over the legs where it is known."""
        return dict(self._summary.emissions)

    @property
    def costs_eur(self) -> dict[str, float]:
        """The total of each cost item in EUR, first the operator's and then society's. See `not_priced`."""
        return dict(self._summary.costs_eur)

    @property
    def covered_km(self) -> dict[str, float]:
        """For each of the `emissions`, the km of the legs where it is known.

        A quantity that is known for no leg is NaN in `emissions`.
        """
        return self._summary.covered_km

    @property
    def not_priced(self) -> tuple[str, ...]:
        """The cost items that lack a price or a quantity on some or all legs. No sum includes those parts."""
        return self._summary.not_priced

    @property
    def unverified_share(self) -> float:
        """The share of the external euros, from 0 to 1, that rests on unverified prices."""
        return self._summary.unverified_share

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` writes it.

        Returns
        -------
        dict
            Plain values only. A figure that is not known is None, and so is a figure per km or
            tonne-km where there are no km or tonne-km.
        """
        totals = _with_nulls(self.totals)
        intensities = {**self._summary.intensities, "fuel_l_per_100km": totals["fuel_l_per_100km"]}
        figures = {
            **{name: totals[name] for name in ("rows", "distance_km", "tonne_km", "empty_share")},
            "skipped_km": self.skipped_km,
            "emissions": _with_nulls(self.emissions),
            "covered_km": _with_nulls(self.covered_km),
            "costs_eur": self.costs_eur,
            "not_priced": list(self.not_priced),
            "unverified_share": self.unverified_share,
            **{name: totals[name] for name in COST_SUMS},
            "intensities": _with_nulls(intensities),
            "groups": records(self.groups) if self._summary.group_names else [],
            **self._own_json(),
        }
        return self._as_json(figures)

    def _own_json(self) -> dict[str, Any]:
        """Return the keys of `to_dict` that only this kind of result has."""
        return {}

    def _rows(self) -> pd.DataFrame:
        """Read the table again, and return it with each row's quantities and costs added."""
        blocks = list(self._legs.frames())
        frame = stacked(blocks) if len(blocks) > 1 else blocks[0].copy()
        frame.attrs = {"sources": self.sources, "notes": self.notes}
        return frame

    def _write_rows(self, output: PathLike) -> None:
        check_outputs([output], self._legs.audited.files)
        rows = int(self.totals["rows"])
        with (
            progress_bar("Writing", "rows", rows, shown=output != "-") as advance,
            table_writer(output, advance) as append,
        ):
            for frame in self._legs.frames():
                append(frame)


def summed(
    ledger: Ledger,
    stream: LegStream,
    audited: AuditedInput,
    input_tables: InputTables,
    tables: Sequence[str],
    skip_bad_rows: bool,
    notes: Sequence[str] = (),
    progress: bool = False,
) -> dict[str, Any]:
    """Sum the legs, warn of what was not read, and return the fields of `Totals` with these `notes`."""
    summary = ledger.summarise(stream, input_tables, skip_bad_rows, progress)
    summary = replace(summary, input_notes=(*input_tables.report(), *notes))
    return {
        "totals": summary.totals,
        "groups": summary.groups,
        "skipped_rows": summary.skipped_rows,
        "skipped_km": summary.skipped_km,
        "sources": summary.sources,
        "notes": summary.all_notes,
        **unread_parts(input_tables, *tables),
        "_summary": summary,
        "_legs": SingleLegs(stream, ledger.pricer, ledger.pay, audited, summary),
    }
