"""Tiny problems, and their optimum by trying everything. It shares no code with the product."""

from dataclasses import dataclass, replace
from itertools import pairwise, permutations, product
from math import inf

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from coefficient_tables import cost_table_from_rows
from routing.problem import Problem, Stop, VehicleType


@dataclass(frozen=True)
class Truck:
    count: int
    capacity: float
    duration: float
    start: float
    per_route: float
    per_hour: float
    rates: dict  # speed: (per km, per tonne-km)
    service: tuple


@dataclass(frozen=True)
class Tiny:
    stops: tuple
    trucks: tuple
    km: tuple
    limit: tuple
    toll: tuple
    pickup_only: bool

    changed = replace

    def problem(self, more_rows=()):
        rows = list(more_rows)
        for n, truck in enumerate(self.trucks):
            rows += [
                (f"t{n}", None, "fixed", "route", truck.per_route, "EUR"),
                (f"t{n}", None, "driver", "hour", truck.per_hour, "EUR"),
            ]
            rows += [
                (f"t{n}", v, "energy", per, rate, "EUR")
                for v, pair in truck.rates.items()
                for per, rate in zip(("km", "tkm"), pair, strict=True)
            ]
        return Problem(
            self.stops,
            tuple(
                VehicleType(f"t{n}", t.count, t.capacity, t.duration, t.start)
                for n, t in enumerate(self.trucks)
            ),
            cost_table_from_rows(
                pd.DataFrame(rows, columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"])
            ),
            np.array(self.km, float),
            np.array([truck.service for truck in self.trucks], float),
            np.array(self.limit, float),
            np.array(self.toll, float),
            self.pickup_only,
        )


def one_of(*values):
    """A failure shrinks towards the first value. One that is repeated is drawn more often."""
    return st.sampled_from(values)


def squares(size, cells):
    row = st.tuples(*[cells] * (size + 1))
    return st.tuples(*[row] * (size + 1))


@st.composite
def customers(draw, name):
    kind = draw(one_of("delivery", "delivery", "pickup"))
    load = draw(one_of(1, 0, 0.013, 2, 3.3))
    opens = draw(one_of(0, 0, 0, 2, 3.5))
    width = draw(one_of(inf, inf, 2, 4))
    return Stop(name, kind, load, opens, opens + width)


@st.composite
def rates(draw):
    """A km is cheapest at 50 km/h."""
    speeds = draw(one_of((50,), (40, 80), (30, 50, 90)))
    return {
        speed: (draw(one_of(0.2, 0.3)) + abs(speed - 50) / 200, draw(one_of(0, -0.04, 0.02, 0.05)))
        for speed in speeds
    }


def trucks(size):
    return st.builds(
        Truck,
        count=one_of(1, 1, 2),
        capacity=one_of(10, 6, 4),
        duration=one_of(inf, 8, 5),
        start=one_of(0, 0, 1.5),
        per_route=one_of(0, 20, 100),
        per_hour=one_of(0, 0, 15),
        rates=rates(),
        service=st.tuples(st.just(0), *[one_of(0, 0, 0.5)] * size),
    )


@st.composite
def tiny_problems(draw, most=4):
    """With missing roads, limits, tolls, zero distances and loads, negative load terms and hourly pay."""
    size = draw(one_of(1, 2, 3, *[most] * 4))
    depot = Stop("depot", "depot", 0, draw(one_of(0, 0, 1)), draw(one_of(inf, 14)))
    return Tiny(
        stops=(depot, *(draw(customers(f"s{n}")) for n in range(1, size + 1))),
        trucks=tuple(draw(trucks(size)) for _ in range(draw(one_of(1, 2, 2)))),
        km=draw(squares(size, one_of(10, 0, 25, 40, 55, 70, 120, inf))),
        limit=draw(squares(size, one_of(*[inf] * 7, 60, 35))),
        toll=draw(squares(size, one_of(0, 0, 0, 6))),
        pickup_only=draw(st.booleans()),
    )


def route_cost(case, truck, order):
    stops = [case.stops[n] for n in order]
    path = [0, *order, 0]
    kinds = "".join(stop.kind[0] for stop in stops)
    if "pd" in kinds or (kinds[0] == "p" and not case.pickup_only):
        return inf
    loads = [
        sum(s.load_t for s in stops[n:] if s.kind == "delivery")
        + sum(s.load_t for s in stops[:n] if s.kind == "pickup")
        for n in range(len(stops) + 1)
    ]
    if max(loads) > truck.capacity + 1e-7 or any(case.km[i][j] == inf for i, j in pairwise(path)):
        return inf
    best = inf
    start = max(truck.start, case.stops[0].earliest_h)
    for speeds in product(truck.rates, repeat=len(loads)):
        time = start
        cost = truck.per_route
        for i, j, speed, load in zip(path, path[1:], speeds, loads, strict=False):
            time = max(time + case.km[i][j] / speed, case.stops[j].earliest_h)
            if speed > case.limit[i][j] or time > case.stops[j].latest_h + 1e-7:
                break
            time += truck.service[j]
            cost += case.km[i][j] * (truck.rates[speed][0] + truck.rates[speed][1] * load) + case.toll[i][j]
        else:
            if time - start <= truck.duration + 1e-7:
                best = min(best, cost + truck.per_hour * (time - start))
    return best


def optimum(case):
    fleet = [truck for truck in case.trucks for _ in range(truck.count)]
    numbers = range(1, len(case.stops))
    known = {}
    best = inf
    for owners in product(range(len(fleet)), repeat=len(numbers)):
        total = 0
        for owner in set(owners):
            served = tuple(n for n in numbers if owners[n - 1] == owner)
            key = (id(fleet[owner]), served)
            if key not in known:
                known[key] = min(route_cost(case, fleet[owner], order) for order in permutations(served))
            total += known[key]
        best = min(best, total)
    return best
