"""The stopping rule, the progress line, and what a method hands back."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent import futures
from copy import copy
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


class Budget:
    """A deadline, which Ctrl-C brings forward to now. Its parts share that, and the solvers' faults."""

    def __init__(self, seconds: float, progress: bool = False) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + seconds
        self.faults: list[Note] = []
        self._interruption = threading.Event()
        self._shows_progress = progress
        self._last_shown = [0.0]  # a list, so that the parts share it

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set()

    def report(self, fault: Note) -> None:
        if fault not in self.faults:
            self.faults.append(fault)

    def part(self, share: float, most: float = inf) -> "Budget":
        part = copy(self)
        part.deadline = time.monotonic() + min(share * self.left, most)
        return part

    def interrupt(self) -> None:
        self._interruption.set()

    def show(self, method: str, outcome: Outcome) -> None:
        seconds = time.monotonic() - self.began
        if self._shows_progress and seconds - self._last_shown[0] > max(QUIET_SECONDS, seconds / 8):
            self._last_shown[0] = seconds
            best = f"{outcome.unserved} stops unserved" if outcome.unserved else f"best {outcome.cost:,.2f}"
            line = f"{seconds:5.0f} s  {method}: {best}"
            if outcome.bound > -inf:
                line += f", bound {outcome.bound:,.2f}"
            say(line)


def interruptibly(budget: Budget, work: Callable[[], Result]) -> Result:
    """The first Ctrl-C ends the budget, so that `work` returns its best plan; a second one interrupts.

    Python raises KeyboardInterrupt in the main thread only. So that thread waits while another works,
    and no signal handler is needed.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    result = futures.Future[Result]()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    def wait() -> None:
        while not result.done():
            futures.wait([result], WAKE_SECONDS)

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
    return result.result()
