"""Flags mark the rows whose factors were adjusted. Each flag is reported once, with a count of its rows."""

from collections import Counter
from collections.abc import Callable
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note, warn

Flags = NDArray[np.uint8]  # for each row, the sum of its flags


class Flag(IntFlag):
    SPEED_CLAMPED = 1
    SLOPE_CLAMPED = 2
    LOAD_CLAMPED = 4
    SLOPE_IGNORED = 8
    BRIDGED = 16
    NMVOC_FLOORED = 32
    BATTERY_FLOORED = 64

    @property
    def code(self) -> str:
        """Return the flag's word in a result's `flags`, which is also the code of its note."""
        return str(self.name).lower()


class _FlagText(NamedTuple):
    cause: str
    treatment: str
    column: str = ""


OUT_OF_RANGE = Flag.SPEED_CLAMPED | Flag.SLOPE_CLAMPED | Flag.LOAD_CLAMPED
LABELS = [" ".join(flag.code for flag in Flag(bits)) for bits in range(2 * max(Flag))]
_MEANINGS = {
    Flag.SPEED_CLAMPED: _FlagText(
        "the speed is outside a curve's range", "the nearest speed inside the range was used", "speed_kmh"
    ),
    Flag.SLOPE_CLAMPED: _FlagText(
        "the slope is outside the published range", "the steepest curve was used", "slope"
    ),
    Flag.LOAD_CLAMPED: _FlagText(
        "the load is outside the published range", "the nearest curve was used", "load_share"
    ),
    Flag.SLOPE_IGNORED: _FlagText(
        "the vehicle's curves do not depend on slope", "the slope was ignored", "slope"
    ),
    Flag.BRIDGED: _FlagText(
        "a published curve has a pole or goes negative near this speed",
        "that stretch was bridged with a straight line",
    ),
    Flag.NMVOC_FLOORED: _FlagText("the published CH4 exceeds the published VOC", "NMVOC was taken as zero"),
    Flag.BATTERY_FLOORED: _FlagText(
        "the battery would gain charge downhill", "its consumption was taken as zero, with no credit", "slope"
    ),
}


def flagged(where: NDArray[np.bool_], flag: Flag) -> Flags:
    """Return an array that holds `flag` in the rows where `where` is true, and 0 in the other rows."""
    return where.view(np.uint8) * int(flag)


class FlagCounts:
    """A count of each flag over any number of blocks of rows, with one row as an example of each."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.rows = 0
        self.counts: Counter[Flag] = Counter()
        self._examples: dict[Flag, tuple[float, str]] = {}
        self._example_is = "first"

    def add(self, flags: Flags, describe: Callable[[int], str], km: np.ndarray | None = None) -> None:
        """Count a block's flags. Each flag's example is its first row or, if `km` is given, its longest."""
        self.rows += len(flags)
        for flag in Flag(int(np.bitwise_or.reduce(flags))):
            raised = (flags & np.uint8(flag)) > 0
            self.counts[flag] += int(np.count_nonzero(raised))
            lengths = raised if km is None else np.where(raised, km, -1)
            row = int(lengths.argmax())
            if flag not in self._examples or lengths[row] > self._examples[flag][0]:
                self._examples[flag] = (lengths[row], describe(row))
        self._example_is = "first" if km is None else "longest"

    def _note(self, flag: Flag, ending: str) -> Note:
        _, example = self._examples[flag]
        if self.rows == 1:
            where = f"For {example}"
        else:
            where = f"In {self.counts[flag]:,} of {self.rows:,} {self.noun} ({self._example_is}: {example})"
        meaning = _MEANINGS[flag]
        return Note(f"{where}, {meaning.cause}; {ending}", flag.code, meaning.column)

    def report(self, strict: bool, *, quietly: bool = False) -> list[str]:
        """Warn of each flag, and return the warnings as notes. If `strict`, a clamp is an error."""
        raised = sorted(self.counts)
        clamps = [flag for flag in raised if flag & OUT_OF_RANGE]
        if strict and clamps:
            repair = "stay inside the range, or turn strict off"
            raise InputError(*(self._note(flag, repair) for flag in clamps))
        lines: list[str] = [self._note(flag, f"{_MEANINGS[flag].treatment}.") for flag in raised]
        if not quietly:
            warn(*lines)
        return lines
