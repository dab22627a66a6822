"""The stopping rule, the progress line, and what a method hands back."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from coefficient_tables.display.console import say

from ..network import Tour

GAP = 1e-6  # the relative gap at which a plan is called optimal
QUIET_SECONDS = 2.0


class Outcome(NamedTuple):
    tours: list[Tour]
    unserved: int
    cost: float
    bound: float = -inf  # infinite if no plan exists

    def better(self, other: "Outcome") -> "Outcome":
        """The better plan, with the better bound."""
        best = min(self, other, key=lambda one: (one.unserved, one.cost))
        bounds = (self.bound, other.bound)  # one that a plan disproves came of a solver's rounding
        highest = inf if best.unserved else best.cost + 10 * GAP * abs(best.cost) + 1e-6
        return best._replace(bound=max((bound for bound in bounds if bound <= highest), default=-inf))

    @property
    def proved(self) -> bool:
        return self.bound == inf or (
            not self.unserved and self.cost - self.bound <= GAP * abs(self.cost) + 1e-9
        )


@dataclass
class _Shared:
    progress: bool
    interrupted: bool = False
    began: float = field(default_factory=time.monotonic)
    said: float = field(default_factory=time.monotonic)


class Budget:
    """A deadline, which Ctrl-C brings forward to now."""

    def __init__(self, seconds: float, shared: _Shared | None = None) -> None:
        self.deadline = time.monotonic() + seconds
        self._shared = shared or _Shared(progress=False)

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def interrupted(self) -> bool:
        return self._shared.interrupted

    def part(self, share: float, most: float = inf) -> "Budget":
        return Budget(min(share * self.left, most), self._shared)

    def interrupt(self) -> None:
        self._shared.interrupted = True

    def show(self, method: str, outcome: Outcome) -> None:
        shared = self._shared
        now = time.monotonic()
        if shared.progress and now - shared.said > max(QUIET_SECONDS, (now - shared.began) / 8):
            shared.said = now
            best = f"{outcome.unserved} stops unserved" if outcome.unserved else f"best {outcome.cost:,.2f}"
            line = f"{now - shared.began:5.0f} s  {method}: {best}"
            if outcome.bound > -inf:
                line += f", bound {outcome.bound:,.2f}"
            say(line)


@contextmanager
def budget_of(seconds: float, progress: bool) -> Iterator[Budget]:
    """The first Ctrl-C ends the budget, so that the best plan is returned; a second one interrupts."""
    budget = Budget(seconds, _Shared(progress))
    if threading.current_thread() is not threading.main_thread():
        yield budget
        return

    def interrupt(*_: object) -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupt()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield budget
    finally:
        signal.signal(signal.SIGINT, before)
