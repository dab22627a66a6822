"""A helper process for integer models, because a solver can overrun its time limit and ignores Ctrl-C.

It is started once and kept, and killed if it is late. It is no fork: the solvers' libraries run
threads, whose locks would hang a forked child.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

from .budget import Budget

GRACE_SECONDS = 0.3
Result = TypeVar("Result")


def serve() -> None:
    """The helper's own loop. It ends with its input, so it never outlives its parent."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        try:
            result = function(*arguments)
        except Exception as error:
            result = RuntimeError(f"the solver failed: {error!r}")
        pickle.dump(result, answers)
        answers.flush()

    with suppress(EOFError):
        while True:
            threading.Thread(target=answer, args=pickle.load(sys.stdin.buffer), daemon=True).start()
    os._exit(0)


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.answers = queue.SimpleQueue[Any]()
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-c",
                f"import routing.methods.partition, {__name__} as worker; worker.serve()",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path or os.getcwd() for path in sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent
        )
        threading.Thread(target=self._listen, args=[self.process.stdout], daemon=True).start()
        atexit.register(self.stop)

    def _listen(self, stream: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
            while True:
                self.answers.put(pickle.load(stream))
        self.answers.put(None)

    def stop(self) -> None:
        if self.owner == os.getpid() and self.process.stdin:
            self.process.kill()
            self.process.wait()
            with suppress(OSError):
                self.process.stdin.close()


_this_thread = threading.local()


def started() -> _Worker:
    """This thread's helper, which loads its libraries while the caller goes on."""
    worker = getattr(_this_thread, "worker", None)
    if worker is None or worker.owner != os.getpid() or worker.process.poll() is not None:
        worker = _this_thread.worker = _Worker()
    return worker


def in_worker(budget: Budget, function: Callable[..., Result], *arguments: Any) -> Result | None:
    """`function(*arguments, deadline)`, with the deadline in `time.time()`; None if it is late or crashes."""
    if budget.left < 0.02:
        return None
    worker = started()
    result = None
    try:
        assert worker.process.stdin
        with suppress(OSError, queue.Empty):
            pickle.dump(
                (function, (*arguments, time.time() + 0.9 * min(budget.left, 1e8))), worker.process.stdin
            )
            worker.process.stdin.flush()
            while budget.left and result is None and worker.process.poll() is None:
                with suppress(queue.Empty):
                    result = worker.answers.get(timeout=0.05)
            if result is None and not budget.interrupted:
                result = worker.answers.get(timeout=GRACE_SECONDS)
    finally:
        if result is None:
            worker.stop()
    if isinstance(result, RuntimeError):
        raise result
    return result
