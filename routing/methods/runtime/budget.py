"""The time that a method may use, its progress line, and the outcome that it returns."""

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
QUIET_SECONDS = 2.0  # the least time between two progress lines
WAKE_SECONDS = 0.1  # waits are this short because Ctrl-C does not end a wait on every system
Returned = TypeVar("Returned")


class Outcome(NamedTuple):
    """The best plan that a method has found, and what it has proved."""

    routes: list[NumberedRoute]
    unserved: int  # the number of stops that the routes leave out
    cost: float
    bound: float = -inf  # a lower bound on the cost of any complete plan; infinite if there is none

    def better(self, other: "Outcome") -> "Outcome":
        """Return the better of the two plans, with the higher of the two bounds.

        A bound above the plan's cost can only come from a solver's rounding, and is dropped.
        """
        best = min(self, other, key=lambda one: (one.unserved, one.cost))
        bounds = (self.bound, other.bound)
        highest = inf if best.unserved else best.cost + 10 * GAP * abs(best.cost) + 1e-6
        return best._replace(bound=max((bound for bound in bounds if bound <= highest), default=-inf))

    @property
    def cutoff(self) -> float:
        """The cost that another plan must be under to matter. A bound this high proves this plan optimal."""
        return inf if self.unserved else self.cost - GAP / 2 * abs(self.cost)

    @property
    def proved(self) -> bool:
        """Whether the bound shows that this plan is optimal, or that no complete plan exists."""
        return self.bound == inf or (
            not self.unserved and self.cost - self.bound <= GAP * abs(self.cost) + 1e-9
        )


class Budget:
    """A deadline, which an interruption brings forward to now, and the solvers' faults so far."""

    def __init__(self, seconds: float, progress: bool = False) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + seconds
        self.faults: list[Note] = []
        self._interruption = threading.Event()
        self._shows_progress = progress
        self._last_shown = [0.0]  # a list, so that the parts share it

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set()

    def report(self, fault: Note) -> None:
        if fault not in self.faults:
            self.faults.append(fault)

    def part(self, share: float, most: float = inf) -> "Budget":
        """Return a budget with a share of the remaining time, and at most `most` seconds.

        The part has the same faults, interruption and progress line as the whole.
        """
        part = copy(self)
        part.deadline = time.monotonic() + min(share * self.left, most)
        return part

    def interrupt(self) -> None:
        self._interruption.set()

    def show(self, method: str, outcome: Outcome) -> None:
        """Print a progress line if one is due. The lines get rarer as the run gets longer."""
        seconds = time.monotonic() - self.began
        if self._shows_progress and seconds - self._last_shown[0] > max(QUIET_SECONDS, seconds / 8):
            self._last_shown[0] = seconds
            best = f"{outcome.unserved} stops unserved" if outcome.unserved else f"best {outcome.cost:,.2f}"
            line = f"{seconds:5.0f} s  {method}: {best}"
            if outcome.bound > -inf:
                line += f", bound {outcome.bound:,.2f}"
            say(line)


def interruptibly(budget: Budget, work: Callable[[], Returned]) -> Returned:
    """Return `work()`. A first Ctrl-C ends the budget, and a second one raises KeyboardInterrupt.

    Python raises KeyboardInterrupt only in the main thread. So the main thread waits while another thread
    works, and no signal handler is needed.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    result = futures.Future[Returned]()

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
        budget.interrupt()  # otherwise the work would go on with nobody waiting for it
        raise
    return result.result()
