"""An audit's input as it was, since its legs are read again on request."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from coefficient_tables.errors import InputError, Note, unwarned
from coefficient_tables.files import Source
from coefficient_tables.files.formats.blocks import normalised, place_of
from coefficient_tables.files.on_disk import anchored, files_of, fingerprint
from coefficient_tables.settings import Settings


class AuditedInput:
    """A copy of trips in memory, or the fingerprint of their file. Make it before they are first read."""

    def __init__(
        self, trips: Source, fleet: Source | None, settings: Settings, card: Source | None = None
    ) -> None:
        self.as_named = trips.copy() if isinstance(trips, pd.DataFrame) else normalised(trips)
        self.trips = anchored(self.as_named)
        self.files = (*files_of(trips), *files_of(fleet), *files_of(card), *settings.protected_files())
        self._fingerprint = fingerprint(self.trips)

    def _check(self) -> None:
        if fingerprint(self.trips) != self._fingerprint:
            text = "has changed or gone since it was audited, so its legs would not fit the totals"
            raise InputError(Note(f"{place_of(self.as_named)}: {text}; audit it again", "input_changed"))

    @contextmanager
    def read_again(self) -> Iterator[None]:
        """Around a later reading, whose warnings the audit has given. The file may also change during it."""
        self._check()
        try:
            with unwarned():
                yield
        except Exception:
            self._check()
            raise
        self._check()
