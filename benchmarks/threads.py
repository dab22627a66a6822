"""Plans and audits in a pool of threads, against the same jobs in one thread (Linux).

`python -m benchmarks.threads [JOBS]`. Half of the jobs are plans, and half are audits.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import emissions
import routing

from .problems import SETTINGS, TRUCKS, regional

THREADS = 8
SETTLED_AFTER = 20
Job = Callable[[], Any]


class Usage(NamedTuple):
    helpers: int
    own_mb: float
    helpers_mb: float


def _status(process: Path) -> dict[str, str]:
    try:
        return dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
    except OSError:  # it has just ended
        return {}


def _resident_mb(status: dict[str, str]) -> float:
    return int(status.get("VmRSS", "0").split()[0]) * 1024 / 1e6


def usage() -> Usage:
    statuses = map(_status, Path("/proc").glob("[0-9]*"))
    children = [status for status in statuses if int(status.get("PPid", 0)) == os.getpid()]
    own = _status(Path("/proc/self"))
    return Usage(len(children), _resident_mb(own), sum(map(_resident_mb, children)))


def _plan(problem: routing.Problem, method: str) -> dict[str, Any]:
    plan = routing.plan(problem, method, iterations=300, threads=1)
    return plan.to_dict() | {"seconds": None}


def _audit(legs: Any) -> dict[str, Any]:
    return emissions.audit(legs, TRUCKS, settings=SETTINGS).to_dict()


def different_jobs(plans: int) -> list[Job]:
    """Plans of 3 to 8 stops by each method in turn, each followed by an audit of its legs."""
    jobs: list[Job] = []
    for seed in range(plans):
        method, stops = [("exact", 6), ("search", 8), ("auto", 5), ("milp", 3)][seed % 4]
        problem = regional(stops, seed)
        legs = routing.plan(problem, "search", iterations=20, threads=1).legs()
        jobs += [partial(_plan, problem, method), partial(_audit, legs)]
    return jobs


def in_threads(jobs: list[Job], expected: list[Any], count: int) -> list[tuple[bool, Usage]]:
    """As each of `count` jobs ends: whether its result is as expected, and the usage. Each prints a line."""
    ended = []

    def run(number: int) -> None:
        place = number % len(jobs)
        same = jobs[place]() == expected[place]
        sys.stdout.write(f"job {number}\n")
        sys.stdout.flush()
        ended.append((same, usage()))

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(run, range(count)))
    return ended


def _measure(count: int, report: Path) -> None:
    from .harness import header, row

    jobs = different_jobs(10)
    expected = [job() for job in jobs]
    filters = list(warnings.filters)
    began = time.monotonic()
    ended = in_threads(jobs, expected, count)
    seconds = time.monotonic() - began
    with report.open("w") as sys.stdout:
        header(["Jobs done", "Helper processes", "Own MB", "Helpers' MB"])
        for done in sorted({SETTLED_AFTER, *range(50, count, 50), count}):
            _, used = ended[done - 1]
            row(done, used.helpers, round(used.own_mb), round(used.helpers_mb))
        print(f"\nMost helper processes at once: {max(used.helpers for _, used in ended)}")
        print(f"Results as in one thread: {sum(same for same, _ in ended)} of {count}, in {seconds:.0f} s")
        print(f"Warning filters as before: {warnings.filters == filters}")
    sys.stdout = sys.__stdout__


def main(count: int) -> None:
    """The jobs run in a child, so that what reaches its stdout can be counted."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.md"
        command = [sys.executable, "-m", "benchmarks.threads", str(count), str(report)]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
        print(report.read_text(), end="")
    arrived = len(set(lines) & {f"job {number}" for number in range(count)})
    print(f"Printed lines that arrived: {arrived} of {count}; other lines: {len(lines) - arrived}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case [count, report]:
            _measure(int(count), Path(report))
        case [count]:
            main(max(int(count), SETTLED_AFTER))
        case _:
            main(200)
