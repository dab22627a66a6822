"""The brute force that judges the methods finds the optima that an independent program found."""

import csv
from math import inf

import pytest

from routing.problem import Stop

from .brute_force import Tiny, Truck, optimum


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def number(row, column, blank=inf):
    return float(row.get(column) or blank)


def square(path, stops):
    rows = {next(iter(row.values())): row for row in rows_of(path)}
    return [[number(rows[origin["id"]], end["id"]) for end in stops] for origin in stops]


def stop_of(row, names):
    return Stop(
        row["id"],
        row["kind"],
        number(row, "load_t"),
        number(row, "earliest_h", 0),
        number(row, "latest_h"),
        pickup_t=number(row, "pickup_t", 0),
        pallets=number(row, "pallets", 0),
        vehicles=tuple(names[name] for name in row.get("vehicles", "").replace("|", ";").split(";") if name),
    )


def truck_of(row, table, stops):
    rates = {
        (rate["per"], number(rate, "speed_kmh")): number(rate, "value")
        for rate in table
        if rate["vehicle"] == row["id"]
    }
    return Truck(
        count=int(row["count"]),
        capacity=number(row, "capacity_t"),
        duration=number(row, "max_duration_h"),
        start=number(row, "start_h", 0),
        per_route=rates["route", inf],
        per_hour=rates["hour", inf],
        rates={speed: (rate, rates["tkm", speed]) for (per, speed), rate in rates.items() if per == "km"},
        service=[number(stop, "service_h") for stop in stops],
        end=number(row, "end_h"),
        range_km=number(row, "range_km"),
        pallets=number(row, "capacity_pallets"),
        break_after=number(row, "break_after_h"),
        break_h=number(row, "break_h", 0),
        max_driving=number(row, "max_driving_h"),
        max_trips=int(number(row, "max_trips", 1)),
        reload=number(row, "reload_h", 0),
        depot=[stop["id"] for stop in stops].index(row.get("depot") or stops[0]["id"]),
        returns=row.get("returns") != "no",
        work_after=number(row, "break_after_work_h"),
    )


def case_of(folder):
    first, *others = rows_of(folder / "stops.csv")
    stops = [first, *sorted(others, key=lambda row: row["kind"] == "depot")]
    fleet = rows_of(folder / "fleet.csv")
    names = {row["id"]: f"t{n}" for n, row in enumerate(fleet)}
    return Tiny(
        stops=[stop_of(row, names) for row in stops],
        trucks=[truck_of(row, rows_of(folder / "table.csv"), stops) for row in fleet],
        km=square(folder / "distances.csv", stops),
        limit=[[inf] * len(stops)] * len(stops),
        toll=[[0] * len(stops)] * len(stops),
        pickup_only=False,
        hours=square(folder / "durations.csv", stops) if (folder / "durations.csv").exists() else None,
        flexible=(folder / "settings.toml").exists(),
    )


@pytest.mark.parametrize("name", ["day-11", "day-12"])  # these have every rule, and are quick to enumerate
def test_the_brute_force_finds_the_reference_optimum_of_a_drivers_day(shared, name):
    expected = {row["case"]: row["optimum_eur"] for row in rows_of(shared / "cases/expected-days.csv")}
    assert optimum(case_of(shared / "cases" / name)) == pytest.approx(float(expected[name]), abs=1e-5)


@pytest.mark.parametrize("name", ["whole-02", "whole-03", "whole-05", "whole-06"])  # the quick ones
def test_the_brute_force_finds_the_reference_optimum_of_a_whole_day(shared, name):
    expected = {row["case"]: row["optimum_eur"] for row in rows_of(shared / "cases/expected-whole-days.csv")}
    assert optimum(case_of(shared / "cases" / name)) == pytest.approx(float(expected[name]), abs=1e-5)
