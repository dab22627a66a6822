"""What every result of some legs says of itself: its sources, its notes, and what it did not read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coefficient_tables.files.intake import Intake
from coefficient_tables.frozen import HandsOutCopies

FORMAT = 1  # of the JSON that these results write


def unread_parts(intake: Intake, *tables: str) -> dict[str, Any]:
    """`unread_columns`, with an entry for each of `tables`, `unread_sheets` and `unread_files`."""
    unread = intake.unread()
    return {
        "unread_columns": {table: [] for table in tables} | unread["unread_columns"],
        "unread_sheets": tuple(unread["unread_sheets"]),
        "unread_files": tuple(unread["unread_files"]),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(HandsOutCopies):
    """The fields that audits, allocations and calibrations share."""

    sources: tuple[str, ...]
    """The publication behind each factor and price that was used."""
    notes: tuple[str, ...]
    """What was unread, doubted, assumed or held at a limit."""
    unread_columns: Mapping[str, Sequence[str]]
    """By table, the headers that were neither read nor listed under `[ignore]`."""
    unread_sheets: tuple[str, ...]
    """The sheets of the workbooks that were not read."""
    unread_files: tuple[str, ...]
    """The files of the input that were not read."""
    skipped_rows: int
    """The number of bad rows that `skip_bad_rows` left out."""

    def _text(self, verbose: bool) -> str:
        """The result as its command prints it."""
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
        return self._text(verbose=True)


def result_text(result: Result, verbose: bool) -> str:
    """Without `verbose`, the text has no sources, and only the notes that cast a doubt."""
    return result._text(verbose)
