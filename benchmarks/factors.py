"""Look-ups beside the bare formula, and beside importing: python -m benchmarks.factors"""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import emissions
from emissions.curves.edition import KEY, load_edition

from .harness import best_times, header, row

EDITION = load_edition("2019")
NAMES = emissions.vehicles("diesel").query("category in ['Heavy Duty Trucks', 'Light Commercial Vehicles']")
VEHICLES = [emissions.find_vehicle(**name) for name in NAMES[list(KEY)].to_dict("records")]
LOOKUP = ["-m", "emissions", "lookup", "--segment", "18t", "--euro", "VI", "--speed", "60"]
IMPORTS = ("numpy, pandas, xarray, pint", "numpy, pandas, h5py")
EVERYTHING = {"pollutants": "all", "missing": "nan"}
MILLION = 1_000_000
CURVES_FOR_A_RESULT = (1, 2, 4, 2)  # in the order of `look_ups`


def bare_formula(terms: np.ndarray, speed: np.ndarray) -> list[np.ndarray]:
    """One curve for each of the table's eight pollutants, on coefficients already gathered."""
    return [
        (a * speed**2 + b * speed + c + d / speed) / (e * speed**2 + f * speed + g) * (1 - reduction)
        for a, b, c, d, e, f, g, reduction in terms
    ]


def look_ups(rows: int, random: np.random.Generator) -> dict[str, Callable[[], object]]:
    """Calls for all pollutants of random vehicles, by what is asked of load and slope."""
    which = random.integers(len(VEHICLES), size=rows)
    speed = random.uniform(10, 85, rows)
    vehicles = pd.Categorical.from_codes(which, pd.Index(VEHICLES, object))
    factors = partial(emissions.factors, vehicles, emissions.ureg.Quantity(speed, "km/h"), **EVERYTHING)
    any_load = random.random(rows)
    published_slope = random.choice(EDITION.slopes, rows)
    calls = {
        "both on a published curve": partial(factors, random.choice([0, 0.5, 1], rows), published_slope),
        "any load": partial(factors, any_load, published_slope),
        "any load and any slope": partial(factors, any_load, random.uniform(-0.06, 0.06, rows)),
    }
    if rows == MILLION:
        names = NAMES[["segment", "fuel", "euro"]].iloc[which]
        frame = names.assign(speed_kmh=speed, load_share=any_load, slope=published_slope)
        calls["any load, by names in a DataFrame (`lookup`)"] = partial(emissions.lookup, frame, **EVERYTHING)
    return calls


def many_rows() -> None:
    random = np.random.default_rng(0)
    published = np.vstack([EDITION.data["terms"], EDITION.data["reduction"]])
    terms = [published.take(random.integers(published.shape[1], size=MILLION), axis=1) for _ in EDITION.units]
    formula = partial(bare_formula, terms, random.uniform(10, 85, MILLION))
    times = {name: best_times(call, formula) for name, call in look_ups(MILLION, random).items()}
    tenfold = {name: best_times(call, repeats=1)[0] for name, call in look_ups(10 * MILLION, random).items()}
    figures = ["A million rows, s", "The formula, s", "Ratio", "Ten million, s"]
    header(["Load and slope", "Curves for each result", *figures])
    for (name, (ours, peer)), curves in zip(times.items(), CURVES_FOR_A_RESULT, strict=True):
        longer = f"{tenfold[name]:.1f}" if name in tenfold else ""
        row(name, curves, f"{ours:.2f}", f"{peer:.3f}", f"{ours / peer:.1f}", longer)


def one_command() -> None:
    commands = [LOOKUP, *(["-c", f"import {modules}"] for modules in IMPORTS)]
    run = partial(subprocess.run, capture_output=True, check=True)
    ours, *peers = best_times(*(partial(run, [sys.executable, *command]) for command in commands), repeats=7)
    header(["Beside importing", "One `emissions lookup`, s", "The imports, s", "Ratio"])
    for modules, peer in zip(IMPORTS, peers, strict=True):
        row(modules, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.2f}")


if __name__ == "__main__":
    many_rows()
    one_command()
