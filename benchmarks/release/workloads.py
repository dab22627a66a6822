"""Times one workload for each line on stdin. It runs under either version, on the public packages alone."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import emissions
import routing

ROWS = 250_000
ITERATIONS = 20_000


def workloads() -> dict[str, Callable[[], Any]]:
    random = np.random.default_rng(0)
    truck = emissions.find_vehicle("18 t", 6)
    speeds = emissions.ureg.Quantity(random.uniform(15, 85, ROWS), "km/h")
    loads = random.random(ROWS)
    slopes = random.uniform(-0.05, 0.05, ROWS)
    rows = pd.DataFrame({"segment": random.choice(["18 t", "40 t"], ROWS), "euro": "VI"})
    rows = rows.assign(speed_kmh=speeds.m, load_share=loads)
    problem = routing.read_problem("day", emissions.cost_table("day"))
    return {
        "look-ups of one truck": lambda: emissions.factors(truck, speeds, loads, slopes).to_frame(),
        "look-ups by names": lambda: emissions.lookup(rows),
        "audit": lambda: emissions.audit("trips.csv", "fleet.csv"),
        "audit by customer and month": lambda: emissions.audit(
            "trips.csv", "fleet.csv", by=["customer", "month"]
        ),
        "search": lambda: routing.plan(problem, "search", iterations=ITERATIONS, threads=1),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", emissions.ResultWarning)
    tasks = workloads()
    print(*tasks, sep=";", flush=True)
    for line in sys.stdin:
        began = time.perf_counter()
        tasks[line.strip()]()
        print(time.perf_counter() - began, flush=True)
