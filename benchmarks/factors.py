"""Look-ups beside the bare formula, and beside importing: python -m benchmarks.factors"""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

import emissions
from emissions.curves import KEY, load_edition

from .harness import best_times, header, row

EDITION = load_edition("2019")
NAMES = emissions.vehicles("diesel").query("category in ['Heavy Duty Trucks', 'Light Commercial Vehicles']")
VEHICLES = [emissions.find_vehicle(**name) for name in NAMES[list(KEY)].to_dict("records")]
LOOKUP = ["-m", "emissions", "lookup", "--segment", "18t", "--euro", "VI", "--speed", "60"]


def bare_formula(terms: np.ndarray, speed: np.ndarray) -> list[np.ndarray]:
    """One curve for each of the table's eight pollutants, on coefficients already gathered."""
    return [
        (a * speed**2 + b * speed + c + d / speed) / (e * speed**2 + f * speed + g) * (1 - reduction)
        for a, b, c, d, e, f, g, reduction in terms
    ]


def main() -> None:
    random = np.random.default_rng(0)
    header(["rows", "load and slope", "call", "seconds", "peer", "its seconds", "ratio"])
    for rows in (1_000_000, 10_000_000):
        which, speed = random.integers(len(VEHICLES), size=rows), random.uniform(10, 85, rows)
        published = np.vstack([EDITION.data["terms"], EDITION.data["reduction"]])
        terms = [
            published.take(random.integers(published.shape[1], size=1_000_000), axis=1) for _ in EDITION.units
        ]
        loads, slopes = random.choice([0, 0.5, 1], rows), random.choice(EDITION.slopes, rows)
        cases = {"both published": (loads, slopes), "any load": (random.random(rows), slopes)}
        cases["any load, any slope"] = (random.random(rows), random.uniform(-0.06, 0.06, rows))
        vehicles, kmh = (
            pd.Categorical.from_codes(which, pd.Index(VEHICLES, object)),
            emissions.ureg.Quantity(speed, "km/h"),
        )
        for name, (load, slope) in cases.items():
            calls = {"factors": partial(emissions.factors, vehicles, kmh, load, slope)}
            if rows == 1_000_000 and name == "any load":
                frame = (
                    NAMES[["segment", "fuel", "euro"]]
                    .iloc[which]
                    .assign(speed_kmh=speed, load_share=load, slope=slope)
                )
                calls["lookup, by names"] = partial(emissions.lookup, frame)
            for call, task in calls.items():
                tasks = (
                    partial(task, pollutants="all", missing="nan"),
                    partial(bare_formula, terms, speed[:1_000_000]),
                )
                ours, peer = best_times(*tasks, repeats=5 if rows == 1_000_000 else 2)
                row(
                    f"{rows:,}",
                    name,
                    call,
                    f"{ours:.3f}",
                    "the formula, a million rows",
                    f"{peer:.3f}",
                    f"{ours / peer:.1f}",
                )
    for imports in ("numpy, pandas, xarray, pint", "numpy, pandas, h5py"):
        commands = ([sys.executable, *arguments] for arguments in (LOOKUP, ["-c", f"import {imports}"]))
        ours, peer = best_times(
            *(partial(subprocess.run, command, capture_output=True, check=True) for command in commands),
            repeats=7,
        )
        row(
            1, "", "emissions lookup", f"{ours:.3f}", f"import {imports}", f"{peer:.3f}", f"{ours / peer:.2f}"
        )


if __name__ == "__main__":
    main()
