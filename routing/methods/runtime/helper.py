"""One helper process, in which the solvers run.

They write to stdout whatever they are told, set signal handlers, may change the directory as they
load, and can overrun a time limit. In a process of their own none of that reaches the user's program,
and a late one can be killed. It is no fork: a forked child would hang on other threads' locks.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple, TypeVar

from coefficient_tables.errors import InputError, Note

from .budget import Budget

NO_SOLVER = "no_solver"  # codes of notes
SOLVER_FAILED = "solver_failed"
GRACE_SECONDS = 0.3
POLL_SECONDS = 0.05
START_SECONDS = 120
GREETING = b"greenhaul's helper is ready\n"
_PROGRAM = f"import routing.methods.set_model, {__name__} as helper; helper.serve()"
Result = TypeVar("Result")


class _Reply(NamedTuple):
    result: Any = None
    fault: Note | None = None


def failure(cause: str) -> Note:
    return Note(f"the solvers' helper process {cause}", SOLVER_FAILED)


def _reply(function: Callable[..., Any], arguments: tuple[Any, ...]) -> _Reply:
    try:
        return _Reply(function(*arguments))
    except InputError as error:
        return _Reply(fault=error.faults[0])
    except Exception as error:
        return _Reply(fault=failure(f"failed with {error!r}"))


def serve() -> None:
    """The helper's own loop. It ends with its input, even in a solve, so it never outlives its parent."""
    replies = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    requests = queue.SimpleQueue[Any]()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.freeze()  # which makes each collection below quick
    replies.write(GREETING)
    while True:
        replies.flush()
        gc.collect()  # python-mip's models are cycles, and hold a solver's memory
        replies.write(pickle.dumps(_reply(*requests.get())))


class Helper:
    """The parent's end. One thread at a time may use it."""

    def __init__(self) -> None:
        """Start the process, which loads its libraries while the caller goes on. It may raise OSError."""
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this program has no Python interpreter to run it with")
        paths = [path or os.curdir for path in sys.path if isinstance(path, str)]  # as imports do
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self._began = time.monotonic()
        self._last_words = ""
        self._ready = False
        self._replies = queue.SimpleQueue[_Reply]()
        threading.Thread(target=self._listen, args=[self.process.stdout], daemon=True).start()

    def _listen(self, stream: IO[bytes]) -> None:
        """A first reply says that it is ready, and a last one that it has ended."""
        with suppress(Exception), stream:
            for line in stream:
                if line.endswith(GREETING):
                    self._replies.put(_Reply())
                    while True:
                        self._replies.put(pickle.load(stream))
                self._last_words = line.decode(errors="replace").strip() or self._last_words
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        status = self.process.returncode
        cause = f"was killed by signal {-status}" if status and status < 0 else f"ended with status {status}"
        if self._last_words and not self._ready:
            cause += f" as it started ({self._last_words})"
        self._replies.put(_Reply(fault=failure(cause)))

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def _next_reply(self, budget: Budget, grace_seconds: float) -> _Reply | None:
        while budget.left:
            with suppress(queue.Empty):
                return self._replies.get(timeout=POLL_SECONDS)
        with suppress(queue.Empty):
            return self._replies.get(timeout=0 if budget.interrupted else grace_seconds)
        return None

    def _wait_until_ready(self, budget: Budget) -> None:
        """If only the budget ends, the helper goes on loading, for a later call."""
        last_moment = self._began + START_SECONDS
        reply = self._next_reply(budget.part(1, last_moment - time.monotonic()), 0)
        if reply is None and time.monotonic() >= last_moment:
            reply = _Reply(fault=failure(f"did not start within {START_SECONDS} s"))
        if reply is not None and reply.fault:
            budget.report(reply.fault)
            self.stop()
        elif reply is not None:
            self._ready = True

    def call(self, budget: Budget, function: Callable[..., Result], *arguments: Any) -> Result | None:
        """`function(*arguments, deadline)`, with the deadline in `time.time()`.

        None if it is late, or if it fails, which is reported to the budget.
        """
        if not self._ready:
            self._wait_until_ready(budget)
        if not self._ready or not budget.left:
            return None
        deadline = time.time() + 0.9 * min(budget.left, 1e8)
        reply = None
        try:
            assert self.process.stdin
            with suppress(OSError):  # the reply says why
                self.process.stdin.write(pickle.dumps((function, (*arguments, deadline))))
                self.process.stdin.flush()
            reply = self._next_reply(budget, GRACE_SECONDS)
        finally:
            if reply is None or (reply.fault and reply.fault.code != NO_SOLVER):
                self.stop()
        if reply is None:
            return None
        if reply.fault:
            budget.report(reply.fault)
        return reply.result
