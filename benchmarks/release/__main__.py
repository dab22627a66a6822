"""Runs the same programs on today's code and on the releases, and compares them."""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import routing

from ..audit import FLEET, random_trips
from ..harness import header, row
from ..problems import TRUCKS
from .versions import PROJECT, RELEASE, RELEASES, released_tree, started

TOLERANCE = 1e-9
ROUNDS = 21
LEGS = 250_000
STOPS = 200
FIRST_PLANS = {"the paper's example, proved": "paper", f"{STOPS} stops": "day --iterations 100"}
WORDS = ("notes", "sources", "reasons", "seconds")  # free to change
# The places whose released value was wrong. A change there is listed, and does not fail the run.
CORRECTED = re.compile(r"/calibrate/0/vehicles/\d+/held_out_error:")  # it depended on the order of the rows


def compared(before: Any, after: Any, place: str) -> Iterator[str | None]:
    """None for each released value that is kept, and a line for each that is not. New keys are welcome."""
    if place.endswith("/fuel_gap") and isinstance(after, list):  # battery trucks were missing from it
        before, after = ({gap["vehicle"]: gap for gap in gaps} for gaps in (before, after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before.keys() - WORDS:
            yield from compared(before[key], after.get(key, "(missing)"), f"{place}/{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for n, pair in enumerate(zip(before, after, strict=True)):
            yield from compared(*pair, f"{place}/{n}")
    elif isinstance(before, int | float) and isinstance(after, int | float):
        same = math.isclose(before, after, rel_tol=TOLERANCE, abs_tol=1e-12)
        both_blank = math.isnan(before) and math.isnan(after)
        yield None if same or both_blank else f"{place}: {before} became {after}"
    else:
        yield None if before == after else f"{place}: {before!s:.80} became {after!s:.80}"


def results_of(tree: Path) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return json.loads(started("program.py", tree, folder).communicate()[0])


def numbers() -> bool:
    now = results_of(PROJECT)
    is_kept = True
    for commit in RELEASES:
        outcomes = list(compared(results_of(released_tree(commit)), now, ""))
        changes = sorted(filter(None, outcomes))
        print(*changes[:40], f"{len(changes):,} of {len(outcomes):,} values differ from {commit}.", sep="\n")
        is_kept &= all(map(CORRECTED.match, changes))
    return is_kept


def write_workloads(folder: Path) -> None:
    trips = random_trips(LEGS)
    trips.to_csv(folder / "trips.csv", index=False)
    FLEET.to_csv(folder / "fleet.csv", index=False)
    random = np.random.default_rng(0)
    stops = {
        "id": range(STOPS + 1),
        "kind": ["depot", *["delivery"] * STOPS],
        "load_t": [0, *random.uniform(0.2, 2, STOPS).round(1)],
        "service_h": [0, *[0.3] * STOPS],
        "lat": 50 + random.uniform(-0.4, 0.4, STOPS + 1),
        "lon": 8 + random.uniform(-0.6, 0.6, STOPS + 1),
    }
    (folder / "day").mkdir()
    pd.DataFrame(stops).to_csv(folder / "day" / "stops.csv", index=False)
    TRUCKS.assign(count=30, max_duration_h=8).to_csv(folder / "day" / "fleet.csv", index=False)


def seconds(process: Any, workload: str) -> float:
    print(workload, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def speed() -> None:
    """The two versions take turns, and the ratio is the median of those of the turns."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # both on one core, as cores differ in speed
    header(["work", f"{RELEASE}, seconds", "now, seconds", "ratio"])
    with tempfile.TemporaryDirectory() as folder:
        write_workloads(Path(folder))
        with (
            started("workloads.py", released_tree(), folder) as old,
            started("workloads.py", PROJECT, folder) as new,
        ):
            old.stdout.readline()
            for workload in new.stdout.readline().strip().split(";"):
                times = [(seconds(old, workload), seconds(new, workload)) for _ in range(ROUNDS)]
                before, after = np.transpose(times)
                ratio = np.median(after / before)
                row(workload, f"{np.median(before):.3f}", f"{np.median(after):.3f}", f"{ratio:.2f}")


def compiling_seconds(tree: Path, folder: str, flags: str) -> float:
    """How much longer a plan takes with no compiled kernels than with them."""
    command = [sys.executable, "-P", "-c", "from routing.cli import main; main()", "plan", *flags.split()]
    times = []
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
            times.append(time.perf_counter() - began)
    return times[0] - times[1]


def compiling() -> None:
    header(["first plan", f"{RELEASE}, seconds", "now, seconds", "ratio"])
    with tempfile.TemporaryDirectory() as folder:
        write_workloads(Path(folder))
        routing.write_example(Path(folder) / "paper")
        for name, flags in FIRST_PLANS.items():
            before, after = (compiling_seconds(tree, folder, flags) for tree in (released_tree(), PROJECT))
            row(name, f"{before:.1f}", f"{after:.1f}", f"{after / before:.2f}")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["numbers", "compiling", "speed"]
    kept = numbers() if "numbers" in parts else True
    if "compiling" in parts:
        compiling()
    if "speed" in parts:
        speed()
    sys.exit(0 if kept else 1)
