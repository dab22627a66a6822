"""An audit's time and memory beside those of pandas reading the same file: python -m benchmarks.audit"""

import tempfile
import time
from collections.abc import Callable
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
WORKBOOK_LEGS = 100_000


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


def read(path: str) -> None:
    if path.endswith(".xlsx"):
        pd.read_excel(path, engine="calamine")
    else:
        pd.read_csv(path)


def least(call: str, small: Path, path: Path, turns: int) -> np.ndarray:
    """The least seconds on the clock, seconds of CPU and MB that a call takes in some new processes.

    Each process first makes the call on a `small` file. That loads the libraries and the tables of
    factors, and leaves nothing of the measured file in a cache.
    """
    code = (
        f"from benchmarks.audit import *; call = lambda path: {call}; call({str(small)!r}); "
        f"print(*timed(lambda: call({str(path)!r})))"
    )
    runs = (fresh_process(code) for _ in range(turns))
    return np.min([[*map(float, printed.split()), megabytes] for printed, megabytes in runs], axis=0)


def measure(label: str, path: Path, target: str, turns: int) -> None:
    small = path.with_stem("small")
    peer_clock, peer_cpu, peer_megabytes = least("read(path)", small, path, turns)
    for by in ([], ["customer", "month"]):
        clock, cpu, megabytes = least(f"audit(path, {by})", small, path, turns)
        seconds = (f"{clock:.2f}", f"{peer_clock:.2f}", f"{clock / peer_clock:.1f}", f"{cpu / peer_cpu:.1f}")
        row(label, " and ".join(by), *seconds, f"{megabytes:.0f}", f"{peer_megabytes:.0f}", target)


def write_workbook(trips: pd.DataFrame, path: Path) -> None:
    trips.assign(date=pd.to_datetime(trips["date"])).to_excel(path, index=False, engine="xlsxwriter")


def main() -> None:
    """pandas reads a CSV with `read_csv`, and a workbook with `read_excel(engine="calamine")`."""
    times = ["Seconds", "pandas, s", "Ratio", "Ratio of CPU time"]
    header(["Legs", "Grouped by", *times, "MB", "pandas, MB", "Target"])
    with tempfile.TemporaryDirectory() as scratch:
        text = Path(scratch, "trips.csv")
        workbook = Path(scratch, "trips.xlsx")
        append_csv(random_trips(1000), text.with_stem("small"))
        write_workbook(random_trips(1000), workbook.with_stem("small"))

        write_workbook(random_trips(WORKBOOK_LEGS), workbook)
        measure("100,000 in a workbook", workbook, "ratio 2", turns=3)
        append_csv(random_trips(MILLION, 1), text)
        measure("1 million in CSV", text, "ratio 4", turns=3)
        for seed in range(2, 11):
            append_csv(random_trips(MILLION, seed), text)
        measure("10 million in CSV", text, "1,000 MB", turns=1)


if __name__ == "__main__":
    main()
