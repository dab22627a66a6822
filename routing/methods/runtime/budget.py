"""The stopping rule, the progress line, and what a method hands back."""

import contextvars
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, TypeVar

from coefficient_tables.display.console import say
from coefficient_tables.errors import Note

from ..network import NumberedRoute

GAP = 1e-6  # the relative gap at which a plan is called optimal
QUIET_SECONDS = 2.0
WAKE_SECONDS = 0.1  # not every system lets Ctrl-C end a wait
Result = TypeVar("Result")


class Outcome(NamedTuple):
    routes: list[NumberedRoute]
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
    def cutoff(self) -> float:
        """A plan must cost less to matter, so a bound this high proves this one."""
        return inf if self.unserved else self.cost - GAP / 2 * abs(self.cost)

    @property
    def proved(self) -> bool:
        return self.bound == inf or (
            not self.unserved and self.cost - self.bound <= GAP * abs(self.cost) + 1e-9
        )


@dataclass
class _Shared:
    progress: bool
    interrupted: bool = False
    faults: list[Note] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)
    said: float = field(default_factory=time.monotonic)


class Budget:
    """A deadline, which Ctrl-C brings forward to now. Its parts share that, and the solvers' faults."""

    def __init__(self, seconds: float, shared: _Shared | None = None) -> None:
        self.deadline = time.monotonic() + seconds
        self._shared = shared or _Shared(progress=False)

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def interrupted(self) -> bool:
        return self._shared.interrupted

    @property
    def faults(self) -> list[Note]:
        return list(self._shared.faults)

    def report(self, fault: Note) -> None:
        if fault not in self._shared.faults:
            self._shared.faults.append(fault)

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


def budget_of(seconds: float, progress: bool) -> Budget:
    return Budget(seconds, _Shared(progress))


def interruptibly(budget: Budget, work: Callable[[], Result]) -> Result:
    """The first Ctrl-C ends the budget, so that `work` returns its best plan; a second one interrupts.

    Python raises KeyboardInterrupt in the main thread only. So that thread waits while another works,
    and no signal handler is needed.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    results: list[Result] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        done.set()

    def wait() -> None:
        while not done.wait(WAKE_SECONDS):
            pass

    try:
        threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
        try:
            wait()
        except KeyboardInterrupt:
            budget.interrupt()
            wait()
    except BaseException:
        budget.interrupt()  # or the work would go on with nobody waiting
        raise
    if errors:
        raise errors[0]
    return results[0]
