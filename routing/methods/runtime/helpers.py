"""The helper processes that all threads share. They are started when needed, up to a bound, and kept."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from coefficient_tables.errors import Note

from .budget import Budget
from .helper import NO_SOLVER, POLL_SECONDS, SOLVER_FAILED, Helper, Result, failure

SOLVERS_BUSY = "solvers_busy"
SOLVER_CODES = (NO_SOLVER, SOLVER_FAILED, SOLVERS_BUSY)
SHORTEST_CALL_SECONDS = 0.02


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


MOST_HELPERS = min(max(cores(), 2), 8)


class _Helpers:
    def __init__(self) -> None:
        self.idle: list[Helper] = []
        self.lent: set[Helper] = set()
        self.changed = threading.Condition()

    def start_one(self) -> None:
        with self.changed:
            if not self.idle and not self.lent:
                self.idle.append(Helper())

    def take(self, budget: Budget) -> Helper | None:
        """None if all are lent until the budget ends."""
        with self.changed:
            while len(self.lent) >= MOST_HELPERS:
                if not budget.left:
                    return None
                self.changed.wait(POLL_SECONDS)
            while self.idle and not self.idle[-1].alive:
                self.idle.pop().stop()
            helper = self.idle.pop() if self.idle else Helper()
            self.lent.add(helper)
            return helper

    def give_back(self, helper: Helper) -> None:
        with self.changed:
            self.lent.remove(helper)
            if helper.alive:
                self.idle.append(helper)
            else:
                helper.stop()
            self.changed.notify()

    def stop(self) -> None:
        with self.changed:
            for helper in self.lent:
                helper.process.kill()
            while self.idle:
                self.idle.pop().stop()


_by_process: dict[int, _Helpers] = {}  # a forked child must leave its parent's alone


def _helpers() -> _Helpers:
    return _by_process.setdefault(os.getpid(), _Helpers())


@atexit.register
def stop_helpers() -> None:
    _helpers().stop()


def start_early() -> None:
    """So that a helper loads while the caller does. A failure is reported when one is needed."""
    with suppress(OSError):
        _helpers().start_one()


def all_busy() -> bool:
    return len(_helpers().lent) >= MOST_HELPERS


def _taken(budget: Budget) -> Helper | None:
    has_failed = any(fault.code != SOLVERS_BUSY for fault in budget.faults)
    if has_failed or budget.left < SHORTEST_CALL_SECONDS:
        return None
    try:
        helper = _helpers().take(budget)
    except OSError as error:
        budget.report(failure(f"cannot start ({error})"))
        return None
    if helper is None and not budget.interrupted:
        text = f"all {MOST_HELPERS} of the solvers' helper processes were busy with other plans"
        budget.report(Note(text, SOLVERS_BUSY))
    return helper


@contextmanager
def borrowed(budget: Budget) -> Iterator[Helper | None]:
    """A helper for this thread alone, or None. Never borrow a second inside: all could wait for ever."""
    helper = _taken(budget)
    try:
        yield helper
    finally:
        if helper:
            _helpers().give_back(helper)


def in_helper(budget: Budget, function: Callable[..., Result], *arguments: Any) -> Result | None:
    """One call, as `Helper.call`, in any helper."""
    with borrowed(budget) as helper:
        return helper.call(budget, function, *arguments) if helper else None
