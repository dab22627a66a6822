"""What was done to a row that its reader should know, reported once with a count."""

from collections import Counter
from collections.abc import Callable
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note, warn


class Flag(IntFlag):
    SPEED_CLAMPED = 1
    SLOPE_CLAMPED = 2
    LOAD_CLAMPED = 4
    SLOPE_IGNORED = 8
    BRIDGED = 16
    NMVOC_FLOORED = 32


OUT_OF_RANGE = Flag.SPEED_CLAMPED | Flag.SLOPE_CLAMPED | Flag.LOAD_CLAMPED
LABELS = [" ".join(str(flag.name).lower() for flag in Flag(bits)) for bits in range(2 * max(Flag))]
_MEANING = {
    Flag.SPEED_CLAMPED: ("the speed is outside a curve's range", "the curve was held at its end"),
    Flag.SLOPE_CLAMPED: ("the slope is outside the published range", "the steepest curve was used"),
    Flag.LOAD_CLAMPED: ("the load is outside the published range", "the nearest curve was used"),
    Flag.SLOPE_IGNORED: ("the vehicle's curves know no slope", "it was ignored"),
    Flag.BRIDGED: ("a published curve has a pole or goes negative near this speed", "it was bridged"),
    Flag.NMVOC_FLOORED: ("the published CH4 exceeds the published VOC", "NMVOC was taken as zero"),
}


class Tally:
    """Counts flags over any number of blocks, and remembers the first row of each kind."""

    def __init__(self, noun: str) -> None:
        self.noun, self.rows = noun, 0
        self.counts: Counter[Flag] = Counter()
        self._first: dict[Flag, str] = {}

    def add(self, flags: NDArray[np.uint8], describe: Callable[[int], str]) -> None:
        self.rows += len(flags)
        for flag in Flag(int(np.bitwise_or.reduce(flags))):
            raised = (flags & np.uint8(flag)) > 0
            self.counts[flag] += int(np.count_nonzero(raised))
            self._first.setdefault(flag, describe(int(raised.argmax())))

    def _where(self, flag: Flag) -> str:
        if self.rows == 1:
            return f"For {self._first[flag]}"
        return f"In {self.counts[flag]:,} of {self.rows:,} {self.noun} (first: {self._first[flag]})"

    def report(self, strict: bool, *, quietly: bool = False) -> list[str]:
        """Warn, and return the same lines for the result's notes. If `strict`, refuse to clamp."""
        if strict and (refused := [flag for flag in sorted(self.counts) if flag & OUT_OF_RANGE]):
            repair = "stay inside the range, or turn strict off"
            raise InputError(*(f"{self._where(flag)}, {_MEANING[flag][0]}; {repair}" for flag in refused))
        lines: list[str] = [
            Note(f"{self._where(flag)}, {'; '.join(_MEANING[flag])}.", "flagged")
            for flag in sorted(self.counts)
        ]
        if not quietly:
            warn(*lines)
        return lines
