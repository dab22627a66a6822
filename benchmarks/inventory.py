"""An inventory's time and memory beside those of its look-ups: python -m benchmarks.inventory"""

from itertools import product

import numpy as np
import pandas as pd

import emissions

from .audit import timed
from .harness import fresh_process, header, row

LINKS = 100_000
CLASSES = {
    "cars": ("car", ["Small", "Medium"], ["3", "4", "5", "6"]),
    "vans": ("van", ["N1-II", "N1-III"], ["3", "4", "5", "6"]),
    "rigids": ("truck", ["7 t", "11 t", "18 t", "24 t"], ["III", "IV", "V", "VI"]),
    "artics": ("truck", ["40 t", "44 t"], ["III", "IV", "V", "VI"]),
}
MIX = pd.DataFrame(
    {"class": name, "share": 1, "category": category, "segment": segment, "fuel": "diesel", "euro": euro}
    for name, (category, segments, euros) in CLASSES.items()
    for segment, euro in product(segments, euros)
)
# The factors that an inventory reports by default.
FACTORS = (
    *("energy", "fuel", "co2", "nox", "nmvoc", "pm", "fuel_volume", "co2e_ttw", "co2e_wtt", "co2e_wtw"),
    *("co2_biogenic", "so2", "wear_pm10", "wear_pm25"),
)


def random_links(count: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "link": [f"L{number}" for number in range(count)],
            "distance_km": random.uniform(0.05, 3, count).round(3),
            "speed_kmh": random.uniform(20, 85, count).round(),
            **{name: random.integers(1, 5000, count) for name in CLASSES},
        }
    )


def inventory_seconds(count: int) -> float:
    links = random_links(count)
    return timed(lambda: emissions.inventory(links, MIX))[1]


def look_up_seconds(count: int) -> float:
    """Of a table with a row for each link and each row of the mix."""
    speeds = random_links(count)[["speed_kmh"]]
    rows = speeds.merge(MIX.drop(columns=["class", "share"]), how="cross")
    return timed(lambda: emissions.lookup(rows, pollutants=FACTORS, missing="nan"))[1]


def least(task: str, turns: int = 2) -> np.ndarray:
    """The least seconds of CPU and MB in some new processes, which first load the tables of factors."""
    code = f"from benchmarks.inventory import *; {task}(10); print({task}(LINKS))"
    runs = (fresh_process(code) for _ in range(turns))
    return np.min([[float(printed), megabytes] for printed, megabytes in runs], axis=0)


def main() -> None:
    header(["Links", "Rows of the mix", "Seconds of CPU", "Look-ups, s", "Ratio", "MB", "Target"])
    seconds, megabytes = least("inventory_seconds")
    peer_seconds, _ = least("look_up_seconds")
    times = (f"{seconds:.2f}", f"{peer_seconds:.2f}", f"{seconds / peer_seconds:.1f}")
    row(f"{LINKS:,}", len(MIX), *times, f"{megabytes:.0f}", "ratio 2, and 1,000 MB")


if __name__ == "__main__":
    main()
