"""A million shipments beside a million legs: python -m benchmarks.footprint"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .audit import MILLION, append_csv, least, random_trips
from .harness import header, row


def random_shipments(count: int, basis: str) -> pd.DataFrame:
    """The dates, names and distances of `random_trips`, with the columns of one basis or of all three."""
    trips = random_trips(count, 1)
    random = np.random.default_rng(0)
    shipments = trips[["date", "customer", "distance_km", "load_t"]].assign(shipment_id=trips["trip"])
    columns = {
        "carrier": {"co2e_wtw_g_per_tkm": random.uniform(40, 300, count).round(1)},
        "published": {"truck_class": random.choice(["van", "rigid", "articulated"], count)},
        "modelled": {
            "segment": random.choice(["18 t", "40 t"], count),
            "euro": random.choice(["V", "VI"], count),
            "capacity_t": 10,
            "speed_kmh": trips["speed_kmh"],
            "load_share": random.choice([0.5, 0.6, 0.8], count),
            "empty_share": 0.2,
        },
    }
    return shipments.assign(**columns[basis])


def main() -> None:
    header(["A million rows", "Seconds", "Ratio to legs", "MB"])
    with tempfile.TemporaryDirectory() as scratch:
        legs_s = None
        for name in ("legs", "carrier", "published", "modelled"):
            small, path = Path(scratch, f"small-{name}.csv"), Path(scratch, f"{name}.csv")
            for file, count in ((small, 1000), (path, MILLION)):
                append_csv(random_trips(count, 1) if name == "legs" else random_shipments(count, name), file)
            call = "audit(path, [])" if name == "legs" else "emissions.footprint(path)"
            seconds, _, megabytes = least(call, small, path, turns=3)
            legs_s = legs_s or seconds
            row(name, f"{seconds:.2f}", f"{seconds / legs_s:.2f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    main()
