"""The search's time and memory by size, and its time to the reference optima: python -m benchmarks.scale"""

import time
from math import inf

import numpy as np
import pandas as pd

import routing
from routing.methods.network import network_of
from routing.methods.search.chain import Chain, shared_tables

from .harness import DATA, fresh_process, header, row
from .problems import busy_day, regional

ITERATIONS = 20_000
DAY_SECONDS = 45


def measure(stops: int) -> None:
    routing.plan(regional(5, 1), "search", iterations=1)
    problem = regional(stops, 1)
    first = routing.plan(problem, "search", iterations=1, threads=1)
    routing.plan(problem, "search", time_limit=3)
    network, _ = network_of(problem)
    chain = Chain(network, shared_tables(network), np.random.SeedSequence(1))
    chain.start_from([])
    chain.run(ITERATIONS, 1.0, False)
    began = time.perf_counter()
    chain.run(ITERATIONS, 1.0, False)
    print(
        f"{first.seconds if first.complete else inf:.2f} | "
        f"{(time.perf_counter() - began) / ITERATIONS * 1e6:.0f}"
    )


def plan_day(stops: int, whole: bool) -> None:
    """From the tables to a checked plan, with the kernels already compiled."""
    began = time.perf_counter()
    problem = busy_day(stops, 1, whole=whole)
    plan = routing.plan(problem, time_limit=DAY_SECONDS)
    checked = routing.check(problem, plan)
    resting = sum(bool(itinerary.breaks_h) for itinerary in checked.itineraries)
    reloading = sum(len(itinerary.trips) > 1 for itinerary in checked.itineraries)
    cells = (
        f"{time.perf_counter() - began:.0f}",
        "yes" if checked.complete else "NO",
        f"{len(checked.routes)} ({resting}, {reloading})",
        f"{checked.total_eur:,.0f}",
    )
    print(*cells, sep=" | ")


def days() -> None:
    header(["stops, with every rule", "seconds", "valid", "routes (with a break, with a reload)", "€", "MB"])
    for whole, name in ((False, "1000, one depot"), (True, "1000, three depots and whole days")):
        routing.plan(busy_day(5, 1, whole=whole), "search", iterations=1)
        printed, megabytes = fresh_process(f"from benchmarks.scale import plan_day; plan_day(1000, {whole})")
        row(name, printed, f"{megabytes:.0f}")


def main() -> None:
    header(["stops", "first complete plan, s", "µs per iteration", "peak MB"])
    for stops in (100, 1_000, 5_000):
        printed, megabytes = fresh_process(f"from benchmarks.scale import measure; measure({stops})")
        row(stops, printed, f"{megabytes:.0f}")
    days()
    if (cases := DATA.parent / "cases").exists():
        header(["reference cases with an optimum", "found with a limit of 1 s", "longest solve, s"])
        optima = pd.read_csv(cases / "expected.csv", index_col="case")["total_eur"].dropna()
        plans = [
            routing.plan(
                routing.read_problem(cases / c, cases / c / "table.csv"), "search", time_limit=1, threads=1
            )
            for c in optima.index
        ]
        found = sum(
            plan.complete and abs(plan.total_eur / best - 1) < 1e-6
            for plan, best in zip(plans, optima, strict=True)
        )
        row(len(optima), found, f"{max(plan.seconds for plan in plans):.2f}")


if __name__ == "__main__":
    main()
