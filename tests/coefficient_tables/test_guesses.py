"""Our guesses at other people's headers: no live line is wrong, and most columns are found."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import emissions
import routing

ROWS = 12
EXPORTS = Path(__file__).with_name("export_headers.txt")


def live_lines(path, table):
    """The live lines that `inspect` writes under `[columns]`, as our name by their header."""
    found = routing.inspect(path) if table == "stops" else emissions.inspect(path, as_=table)
    lines = tomllib.loads(found.settings).get("columns", {}).get(table, {})
    return {header: name for name, header in lines.items()}


def clock(minutes):
    return [f"{int(each) // 60:02}:{int(each) % 60:02}" for each in minutes]


def made_up_cells():
    """Columns that agree with each other, for two trucks that drive on six days."""
    random = np.random.default_rng(1)
    km = random.integers(60, 480, ROWS)
    litres = (km * random.uniform(0.27, 0.34, ROWS)).round(2)
    gallons = (litres / 3.785).round(2)
    minutes = (60 * km / random.uniform(55, 70, ROWS)).round()
    odometer = pd.Series(km).groupby(np.arange(ROWS) % 2).cumsum() + np.tile([210_000, 455_000], ROWS // 2)
    days = pd.Timestamp("2025-03-17") + pd.to_timedelta(np.arange(ROWS) // 2, "D")
    leaves = random.integers(360, 600, ROWS)
    price = random.uniform(1.5, 1.7, ROWS).round(2)
    usd_price = random.uniform(3.5, 4.1, ROWS).round(2)
    return {
        "plate": ["AB-123", "CD-456"] * (ROWS // 2),
        "code": [f"X{7100 + n}" for n in range(ROWS)],
        "word": [f"Place {letter}" for letter in "ABCDEFGHIJKL"],
        "product": ["Diesel"] * (ROWS - 1) + ["AdBlue"],
        "diesel": "Diesel",
        "euro": "Euro 6",
        "litre": "LTR",
        "gallon": "GAL",
        "state": "TX",
        "date": days,
        "later_date": days + pd.Timedelta(days=2),
        "start": days + pd.to_timedelta(leaves, "min"),
        "end": days + pd.to_timedelta(leaves + minutes + 20, "min"),
        "start_clock": clock(leaves),
        "end_clock": clock(leaves + minutes + 20),
        "span": clock(minutes),
        "long_span": clock(minutes + 15),
        "short_span": clock(random.integers(3, 40, ROWS)),
        "open": clock(leaves),
        "close": clock(leaves + 240),
        "minutes": random.integers(10, 40, ROWS),
        "seconds": 60 * random.integers(10, 40, ROWS),
        "hours": (minutes / 60).round(2),
        "ms": 60_000 * minutes,
        "km": km,
        "metres": 1000 * km,
        "km_text": [f"{each} km" for each in km],
        "l_text": [f"{each} l" for each in litres],
        "mi": (km / 1.609).round(1),
        "part": (km * random.uniform(0.1, 0.5, ROWS)).round(1),
        "odometer": odometer,
        "odometer_start": odometer - km,
        "odometer_mi": (odometer / 1.609).round(1),
        "odometer_start_mi": ((odometer - km) / 1.609).round(1),
        "kmh": (60 * km / minutes).round(1),
        "mph": (60 * km / minutes / 1.609).round(1),
        "l": litres,
        "part_l": (0.95 * litres).round(2),
        "gal": gallons,
        "rate": (100 * litres / km).round(1),
        "mpg": (km / 1.609 / gallons).round(1),
        "price": price,
        "money": (litres * price).round(2),
        "usd_price": usd_price,
        "usd": (gallons * usd_price).round(2),
        "t": random.uniform(2, 24, ROWS).round(1),
        "kg": random.integers(200, 9000, ROWS),
        "lb": random.integers(400, 20000, ROWS),
        "gross": random.uniform(16, 40, ROWS).round(1),
        "gross_kg": random.integers(16_000, 40_000, ROWS),
        "small": random.uniform(1, 9, ROWS).round(2),
        "count": random.integers(1, 12, ROWS),
        "axles": random.integers(2, 6, ROWS),
        "lat": random.uniform(50, 51, ROWS).round(5),
        "lon": random.uniform(4, 5, ROWS).round(5),
    }


def judged(live, allowed, shown):
    """The wrong live lines, and the columns that should have been found and were not."""
    halves = {"window": {"earliest_h", "latest_h"}, "coordinates": {"lat", "lon"}}
    wrong = [
        f"{name} = {header}"
        for header, name in live.items()
        if not halves.get(name, {name}) <= set(allowed[header])
    ]
    return wrong, [header for header in shown if header not in live]


def assert_well_guessed(results, shown):
    missed = [header for _, headers in results for header in headers]
    print(f"Missed {len(missed)} of {shown}: {missed}")  # shown by pytest -s
    assert [line for wrong, _ in results for line in wrong] == []
    assert len(missed) <= 0.2 * shown


def test_the_shared_headers(shared):
    results = []
    shown = 0
    for file in sorted((shared / "inputs/headers").glob("*/truth.json")):
        truth = json.loads(file.read_text("utf-8"))
        live = live_lines(file.with_name("table.csv"), truth["kind"])
        results.append(judged(live, truth["columns"], truth["unit_shown"]))
        shown += len(truth["unit_shown"])
    assert shown
    assert_well_guessed(results, shown)


def test_headers_like_those_of_real_exports(tmp_path):
    cells = made_up_cells()
    lines = [line for line in EXPORTS.read_text("utf-8").splitlines() if not line.startswith("#")]
    results = []
    for line in lines:
        table, *columns = line.split(" | ")
        labels = dict(column.split(" = ") for column in columns)
        frame = pd.DataFrame({header: cells[label.split()[0]] for header, label in labels.items()})
        frame.to_csv(tmp_path / "export.csv", index=False)
        allowed = {header: label.split()[1:] for header, label in labels.items()}
        shown = [header for header, label in labels.items() if label.endswith("!")]
        results.append(judged(live_lines(tmp_path / "export.csv", table), allowed, shown))
    assert_well_guessed(results, sum(line.count("!") for line in lines))
