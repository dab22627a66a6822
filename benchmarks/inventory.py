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
    rows = speeds.merge(MIX.drop(columns=["class", "share"]).astype("category"), how="cross")
    return timed(lambda: emissions.lookup(rows, pollutants=FACTORS, missing="nan"))[1]


def array_seconds(count: int) -> float:
    """Of the bare factors, with no table to read: a call on all the speeds for each row of the mix."""
    speeds = emissions.ureg.Quantity(random_links(count)["speed_kmh"].to_numpy(), "km/h")
    vehicles = [
        emissions.find_vehicle(**names) for names in MIX.drop(columns=["class", "share"]).to_dict("records")
    ]
    return timed(
        lambda: [
            emissions.factors(vehicle, speeds, 0.5, pollutants=FACTORS, missing="nan") for vehicle in vehicles
        ]
    )[1]


def least(task: str, turns: int = 2) -> np.ndarray:
    """The least seconds of CPU and MB in some new processes, which first load the tables of factors."""
    code = f"from benchmarks.inventory import *; {task}(10); print({task}(LINKS))"
    runs = (fresh_process(code) for _ in range(turns))
    return np.min([[float(printed), megabytes] for printed, megabytes in runs], axis=0)


def main() -> None:
    header(["Links", "Rows of the mix", "Seconds of CPU", "MB", "Look-ups by", "Look-ups, s", "Ratio"])
    seconds, megabytes = least("inventory_seconds")
    for function, task in (("`lookup`", "look_up_seconds"), ("`factors`", "array_seconds")):
        peer_seconds, _ = least(task)
        peer = (function, f"{peer_seconds:.2f}", f"{seconds / peer_seconds:.1f}")
        row(f"{LINKS:,}", len(MIX), f"{seconds:.2f}", f"{megabytes:.0f}", *peer)


if __name__ == "__main__":
    main()
