"""An audit's time beside pandas reading the same file, and its memory: python -m benchmarks.audit"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import emissions

from .harness import fresh_process, header, row

FLEET = pd.DataFrame(
    {
        "id": ["small", "rigid", "artic", "van"],
        "count": [1, 3, 2, 1],
        "capacity_t": [5, 10, 25, 1.2],
        "segment": ["11 t", "18 t", "40 t", "N1-III"],
        "euro": ["IV", "V", "VI", "6"],
        "driver_eur_per_day": 160,
        "driver_eur_per_h": 4,
        "fixed_eur_per_day": 50,
        "maintenance_eur_per_km": 0.07,
    }
)
MILLION = 1_000_000


def random_trips(legs: int, seed: int = 0) -> pd.DataFrame:
    """Trips of five legs each, on the days of one year."""
    random, trip = np.random.default_rng(seed), np.arange(legs) // 5
    truck, day = (random.integers(most, size=trip[-1] + 1)[trip] for most in (len(FLEET), 365))
    return pd.DataFrame(
        {
            "date": pd.date_range("2025-01-01", periods=365).strftime("%Y-%m-%d")[day],
            "trip": "T" + pd.Series(trip + seed * MILLION).astype("str"),
            "vehicle": FLEET["id"].array[truck],
            "customer": "C" + pd.Series(random.integers(500, size=legs)).astype("str"),
            "distance_km": random.uniform(1, 120, legs).round(1),
            "load_t": (FLEET["capacity_t"].to_numpy()[truck] * random.uniform(-0.2, 1, legs).clip(0)).round(
                2
            ),
            "speed_kmh": random.uniform(20, 85, legs).round(0),
        }
    )


def append_csv(trips: pd.DataFrame, path: Path) -> None:
    """The bytes that `to_csv` writes, in a fraction of its time."""
    columns = {}
    for name, cells in trips.items():
        codes, distinct = pd.factorize(cells)
        columns[name] = pa.array(distinct.astype("str")).take(codes)
    with path.open("ab") as file:
        if not file.tell():
            file.write(",".join(trips).encode() + b"\n")
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=False, quoting_style="none"))


def timed(task: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and seconds of CPU in all threads."""
    clock, cpu = time.perf_counter(), time.process_time()
    task()
    return time.perf_counter() - clock, time.process_time() - cpu


def audit(path: Path | str, by: list[str]) -> None:
    assert emissions.audit(path, FLEET, by=by).emissions["co2e_wtw_kg"] > 0


def measure(path: Path, millions: int, turns: int) -> None:
    """The least times of some turns. With none, the audit is timed in the process that measures memory."""
    for by in ([], ["customer", "month"]):
        code = f"from benchmarks.audit import *; print(*timed(lambda: audit({str(path)!r}, {by})))"
        printed, megabytes = fresh_process(code)
        ours = [tuple(map(float, printed.split()))]
        peers = [timed(partial(pd.read_csv, path))]
        for _ in range(turns):
            ours.append(timed(partial(audit, path, by)))
            peers.append(timed(partial(pd.read_csv, path)))
        clock, cpu = np.min(ours, axis=0)
        peer_clock, peer_cpu = np.min(peers, axis=0)
        row(
            f"{millions} million",
            " and ".join(by),
            f"{clock:.2f}",
            f"{peer_clock:.2f}",
            f"{clock / peer_clock:.1f}",
            f"{cpu / peer_cpu:.1f}",
            f"{megabytes:.0f}",
        )


def main() -> None:
    header(["Legs", "Grouped by", "Seconds", "`pandas.read_csv`, s", "Ratio", "Ratio of CPU time", "MB"])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "trips.csv"
        append_csv(random_trips(MILLION, 1), path)
        measure(path, 1, turns=5)
        for seed in range(2, 11):
            append_csv(random_trips(MILLION, seed), path)
        measure(path, 10, turns=0)


if __name__ == "__main__":
    main()
