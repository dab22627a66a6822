"""The helper processes in which the solvers run. All threads share a limited number of helpers.

The solvers write to stdout whatever they are told, set signal handlers, may change the working directory as
they load, and can overrun a time limit. In a helper none of that reaches the user's program, and a late
solver can be killed.

The standard library's pools do not suit: a forked child can hang on the locks of other threads, and a spawned
child runs the user's script again. The workers of loky avoid both, but go on solving after their parent has
died.
"""

import atexit
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

from coefficient_tables.errors import InputError, Note

from .budget import Budget, Returned

NO_SOLVER = "no_solver"  # this and the next two are codes of notes
SOLVER_FAILED = "solver_failed"
SOLVERS_BUSY = "solvers_busy"
SOLVER_CODES = (NO_SOLVER, SOLVER_FAILED, SOLVERS_BUSY)

SHORTEST_CALL_SECONDS = 0.02  # with less time left, no solver is called
GRACE_SECONDS = 0.3  # how long a solver may overrun before it is killed
POLL_SECONDS = 0.05
START_SECONDS = 120
STOP_SECONDS = 5
GREETING = b"greenhaul's helper is ready\n"  # a helper's first output, after which it writes only replies
_PROGRAM = f"import routing.methods.partition, {__name__} as helpers; helpers.serve()"


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


MOST_HELPERS = min(max(cores(), 2), 8)


class _Reply(NamedTuple):
    """What a helper sends back for a request: the function's result, or the fault that stopped it."""

    result: Any = None
    fault: Note | None = None


def failure(cause: str) -> Note:
    """Return the note for a helper that failed. `cause` completes the sentence."""
    return Note(f"the solvers' helper process {cause}", SOLVER_FAILED)


def _reply(function: Callable[..., Any], arguments: tuple[Any, ...]) -> _Reply:
    try:
        return _Reply(function(*arguments))
    except InputError as error:
        return _Reply(fault=error.faults[0])
    except Exception as error:
        return _Reply(fault=failure(f"failed with {error!r}"))


def serve() -> None:
    """Answer requests, in the helper. The process ends when its parent does, even during a solve."""
    # On Windows, a library that inspects stdin as it loads would block while a thread reads from it.
    # So both pipes are moved to new descriptors, and the standard streams lead nowhere.
    incoming = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard_stream in (0, 1, 2):
        os.dup2(nowhere, standard_stream)
    requests = queue.SimpleQueue[Any]()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.freeze()  # this makes each collection below quick
    replies.write(GREETING)
    while True:
        replies.flush()
        gc.collect()  # python-mip's models have reference cycles, and hold much memory
        replies.write(pickle.dumps(_reply(*requests.get())))


class Helper:
    """The parent's handle on one helper process. One thread at a time may use it."""

    def __init__(self) -> None:
        """Start the process, which loads its libraries while the caller goes on, or raise OSError."""
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this program has no Python interpreter to run it with")
        # Imports skip the others too.
        paths = [path or os.curdir for path in sys.path if isinstance(path, str)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
            start_new_session=True,  # so that Ctrl-C reaches only the parent
        )
        self._began = time.monotonic()
        self._last_output = ""
        self._ready = False
        self._replies = queue.SimpleQueue[_Reply]()
        self._requests = queue.SimpleQueue[bytes]()
        threading.Thread(target=self._send, args=[self.process.stdin], daemon=True).start()
        threading.Thread(target=self._listen, args=[self.process.stdout], daemon=True).start()

    def _send(self, stream: IO[bytes]) -> None:
        """Write requests until an empty one comes. If the helper does not read, only this thread blocks."""
        with suppress(OSError), stream:  # if the pipe breaks, `_listen` reports the cause
            while request := self._requests.get():
                stream.write(request)
                stream.flush()

    def _listen(self, stream: IO[bytes]) -> None:
        """Queue the replies. The first says that the helper is ready, and the last says why it ended."""
        with suppress(Exception), stream:
            for line in stream:
                if line.endswith(GREETING):
                    self._replies.put(_Reply())
                    while True:
                        self._replies.put(pickle.load(stream))
                self._last_output = line.decode(errors="replace").strip() or self._last_output
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        status = self.process.returncode
        cause = f"was killed by signal {-status}" if status and status < 0 else f"ended with status {status}"
        if self._last_output and not self._ready:
            cause += f" as it started ({self._last_output})"
        self._replies.put(_Reply(fault=failure(cause)))

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_SECONDS)
        self._requests.put(b"")

    def _next_reply(self, budget: Budget, grace_seconds: float) -> _Reply | None:
        """Return the next reply, or None if there is none by `grace_seconds` after the budget ends."""
        while budget.left:
            with suppress(queue.Empty):
                return self._replies.get(timeout=POLL_SECONDS)
        with suppress(queue.Empty):
            return self._replies.get(timeout=0 if budget.interrupted else grace_seconds)
        return None

    def _wait_until_ready(self, budget: Budget) -> None:
        """Wait for the greeting. If the budget ends first, the helper goes on loading for a later call."""
        last_moment = self._began + START_SECONDS
        reply = self._next_reply(budget.part(1, last_moment - time.monotonic()), 0)
        if reply is None and time.monotonic() >= last_moment:
            reply = _Reply(fault=failure(f"did not start within {START_SECONDS} s"))
        if reply is not None and reply.fault:
            budget.report(reply.fault)
            self.stop()
        elif reply is not None:
            self._ready = True

    def call(self, budget: Budget, function: Callable[..., Returned], *arguments: Any) -> Returned | None:
        """Return `function(*arguments, deadline)` from the helper. The deadline is a `time.time()`.

        The result is None if the call is late or fails. A failure is reported to the budget.
        """
        if not self._ready:
            self._wait_until_ready(budget)
        if not self._ready or not budget.left:
            return None
        deadline = time.time() + 0.9 * min(budget.left, 1e8)
        reply = None
        try:
            self._requests.put(pickle.dumps((function, (*arguments, deadline))))
            reply = self._next_reply(budget, GRACE_SECONDS)
        finally:
            if reply is None or (reply.fault and reply.fault.code != NO_SOLVER):
                self.stop()
        if reply is None:
            return None
        if reply.fault:
            budget.report(reply.fault)
        return reply.result


class _Helpers:
    """The helpers of one process, each of which is idle or lent to a thread."""

    def __init__(self) -> None:
        self.idle: list[Helper] = []
        self.lent: set[Helper] = set()
        self.changed = threading.Condition()

    def take(self, budget: Budget) -> Helper | None:
        """Lend a helper, or return None if all of them stay lent until the budget ends."""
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


_by_process: dict[int, _Helpers] = {}  # so that a forked child leaves its parent's helpers alone


def _helpers() -> _Helpers:
    return _by_process.setdefault(os.getpid(), _Helpers())


@atexit.register
def stop_helpers() -> None:
    helpers = _helpers()
    with helpers.changed:
        for helper in helpers.lent:
            helper.process.kill()
        while helpers.idle:
            helpers.idle.pop().stop()


def start_early() -> None:
    """Start a helper, so that it loads while the caller does. A failure is reported on its first use."""
    helpers = _helpers()
    with suppress(OSError), helpers.changed:
        if not helpers.idle and not helpers.lent:
            helpers.idle.append(Helper())


def all_busy() -> bool:
    return len(_helpers().lent) >= MOST_HELPERS


def _taken(budget: Budget) -> Helper | None:
    """Take a helper. Return None if a solver has already failed, time is short, or no helper is free."""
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
    """Lend this thread a helper, or None. Do not borrow a second one inside, as threads could deadlock."""
    helper = _taken(budget)
    try:
        yield helper
    finally:
        if helper:
            _helpers().give_back(helper)


def in_helper(budget: Budget, function: Callable[..., Returned], *arguments: Any) -> Returned | None:
    """Make one `Helper.call` in any free helper."""
    with borrowed(budget) as helper:
        return helper.call(budget, function, *arguments) if helper else None
