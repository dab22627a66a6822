"""Tiny problems, and their optimum by trying everything. It shares no code with the product."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, permutations, product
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
    end: float = inf
    range_km: float = inf
    pallets: float = inf
    volume: float = inf
    break_after: float = inf
    break_h: float = 0.0
    max_driving: float = inf

    def vehicle_type(self, name):
        return VehicleType(
            name,
            self.count,
            self.capacity,
            max_duration_h=self.duration,
            start_h=self.start,
            end_h=self.end,
            range_km=self.range_km,
            capacity_pallets=self.pallets,
            capacity_m3=self.volume,
            break_after_h=self.break_after,
            break_h=self.break_h,
            max_driving_h=self.max_driving,
        )


@dataclass(frozen=True)
class Tiny:
    stops: tuple
    trucks: tuple
    km: tuple
    limit: tuple
    toll: tuple
    pickup_only: bool
    hours: tuple | None = None  # that each road takes at least; 0 where that is not given
    flexible: bool = False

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
            tuple(truck.vehicle_type(f"t{n}") for n, truck in enumerate(self.trucks)),
            cost_table_from_rows(
                pd.DataFrame(rows, columns=["vehicle", "speed_kmh", "item", "per", "value", "unit"])
            ),
            np.array(self.km, float),
            np.array([truck.service for truck in self.trucks], float),
            np.array(self.limit, float),
            np.array(self.toll, float),
            self.pickup_only,
            duration_h=None if self.hours is None else np.array(self.hours, float),
            flexible_start=self.flexible,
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


DAY_RULES = (
    "roads",
    "flexible",
    "end",
    "breaks",
    "driving",
    "collect",
    "pallets",
    "volume",
    "allowed",
    "range",
)


@st.composite
def day_customers(draw, name, rules, vehicles):
    kind = draw(one_of("delivery", "delivery", "delivery", "pickup"))
    opens = draw(one_of(0, 0, 2, 3.5, 5))
    stop = Stop(name, kind, draw(one_of(1, 0, 2, 3.3)), opens, opens + draw(one_of(inf, inf, 0.5, 2.5, 4)))
    if stop.latest_h < 3:
        stop = stop._replace(latest_h=3)
    if "collect" in rules and kind == "delivery":
        stop = stop._replace(pickup_t=draw(one_of(0, 1.5, 3, 4)))
    if "pallets" in rules:
        stop = stop._replace(pallets=draw(one_of(3, 0, 2, 5)))
    if "volume" in rules:
        stop = stop._replace(volume_m3=draw(one_of(6, 0, 4.5, 9)))
    if "allowed" in rules:
        stop = stop._replace(vehicles=draw(one_of((), (), (vehicles[0],), *[(vehicles[-1],)] * 2)))
    return stop


@st.composite
def day_trucks(draw, size, rules):
    truck = Truck(
        count=draw(one_of(2, 1, 2)),
        capacity=draw(one_of(10, 6, 5)),
        duration=draw(one_of(inf, inf, 9, 4.5 if "flexible" in rules else 7)),
        start=draw(one_of(0, 0, 1)),
        per_route=draw(one_of(20, 0, 100)),
        per_hour=draw(one_of(15, 0, 15)),
        rates=draw(rates()),
        service=draw(st.tuples(st.just(0), *[one_of(0, 0.25, 0.5)] * size)),
    )
    if "end" in rules:
        truck = replace(truck, end=draw(one_of(4, 3, 4.5, 6)))
    if "breaks" in rules:
        truck = replace(truck, break_after=draw(one_of(1, 0.6, 2)), break_h=draw(one_of(0.75, 0.25)))
    if "driving" in rules:
        truck = replace(truck, max_driving=draw(one_of(2.5, 1.8, 3.5)))
    if "pallets" in rules:
        truck = replace(truck, pallets=draw(one_of(8, 5, 6)))
    if "volume" in rules:
        truck = replace(truck, volume=draw(one_of(12, 9, 10)))
    if "range" in rules:
        truck = replace(truck, range_km=draw(one_of(100, 50, 65, 80)))
    return truck


def road_hours(km, speed):
    """A road of no length may take time too, as a ferry does."""
    if speed is None or km == inf:
        return 0
    return km / speed if km else 10 / speed


@st.composite
def tiny_days(draw, most=4, rules=None):
    """With each rule of a driver's day on or off; or with just those of `DAY_RULES` that are in `rules`."""
    if rules is None:
        rules = [rule for rule in DAY_RULES if draw(one_of(False, False, False, True, True))]
    size = draw(one_of(1, 2, 3, *[most] * 4))
    vehicles = [f"t{n}" for n in range(draw(one_of(*[2] * 7, 1)))]
    depot = Stop("depot", "depot", 0, draw(one_of(0, 0, 1)), draw(one_of(inf, 14)))
    stops = [draw(day_customers(f"s{n}", rules, vehicles)) for n in range(1, size + 1)]
    km = draw(squares(size, one_of(*[10, 25, 40, 55] * 3, 0, 0, 70, 70, 120, inf)))
    hours = None
    if "roads" in rules:
        speeds = draw(squares(size, one_of(45, None, 25, 50, 65, 100)))
        hours = tuple(tuple(map(road_hours, *rows)) for rows in zip(km, speeds, strict=True))
    fleet = [draw(day_trucks(size, rules)) for _ in vehicles]
    if len(fleet) == 2 and draw(one_of(True, True, True, True, False)):
        # With a dear reserve, a limit changes the optimum more often than it leaves none.
        unlimited = dict.fromkeys(("end", "range_km", "max_driving", "volume", "duration"), inf)
        fleet[1] = replace(fleet[1], count=2, per_route=150, **unlimited)
    return Tiny(
        stops=(depot, *stops),
        trucks=tuple(fleet),
        km=km,
        limit=draw(squares(size, one_of(*[inf] * 12, 60, 60, 42))),
        toll=draw(squares(size, one_of(0, 0, 0, 6))),
        pickup_only=draw(one_of(True, False, True)),
        hours=hours,
        flexible="flexible" in rules,
    )


def on_board(stops, amount):
    """On each arc, of `amount`: what is still to deliver, and what the pickups gave."""
    return [
        sum(getattr(stop, amount) for stop in stops[n:] if stop.kind == "delivery")
        + sum(getattr(stop, amount) for stop in stops[:n] if stop.kind == "pickup")
        for n in range(len(stops) + 1)
    ]


def rates_between(rates, speed):
    """Linear in hours per km, and held under the lowest level."""
    levels = sorted(rates, reverse=True)
    paces = [1 / level for level in levels]
    return tuple(float(np.interp(1 / speed, paces, [rates[v][n] for v in levels])) for n in (0, 1))


def ways_to_drive(case, truck, i, j, load):
    """The euros and the hours of an arc, at each speed that is allowed on it."""
    km = case.km[i][j]
    least_hours = case.hours[i][j] if case.hours else 0
    if km == inf:
        return []
    speeds = {speed: pair for speed, pair in truck.rates.items() if speed <= case.limit[i][j]}
    if km == 0:
        return [(case.toll[i][j], least_hours)] if speeds else []
    if least_hours:
        own = km / least_hours
        speeds = {speed: pair for speed, pair in speeds.items() if speed <= own + 1e-7}
        if own < max(truck.rates) and own <= case.limit[i][j] + 1e-7:
            speeds[own] = rates_between(truck.rates, own)
    return [
        (km * (per_km + per_tkm * load) + case.toll[i][j], km / speed)
        for speed, (per_km, per_tkm) in speeds.items()
    ]


def with_breaks(truck, driving, rests):
    """The hours from leaving one stop until the next can be served. `rests` says which have a break."""
    spans = []
    driven = 0
    for hours, rest in zip(driving, rests, strict=True):
        driven += hours
        while driven > truck.break_after + 1e-7:
            driven -= truck.break_after
            hours += truck.break_h
        if rest:
            driven = 0
            hours += truck.break_h
        spans.append(hours)
    return spans


def return_time(case, truck, ends, spans, departure):
    """Infinite if it is late anywhere."""
    time = departure
    for j, span in zip(ends, spans, strict=True):
        time = max(time + span, case.stops[j].earliest_h)
        if time > case.stops[j].latest_h + 1e-7:
            return inf
        time += truck.service[j]
    return time if time <= truck.end + 1e-7 else inf


def shortest_day(case, truck, ends, spans):
    """A best departure is the first, or one that meets an end of some window or of the shift with no wait."""
    start = max(truck.start, case.stops[0].earliest_h)
    day = return_time(case, truck, ends, spans, start) - start
    if not case.flexible or day == inf:
        return day
    departures = []
    elapsed = 0
    for j, span in zip(ends, spans, strict=True):
        elapsed += span
        departures += [case.stops[j].earliest_h - elapsed, case.stops[j].latest_h - elapsed]
        elapsed += truck.service[j]
    for departure in [*departures, truck.end - elapsed]:
        if start < departure < inf:
            day = min(day, return_time(case, truck, ends, spans, departure) - departure)
    return day


def route_cost(case, truck, order, to_beat=inf):
    """The least cost of one order of stops, or `to_beat` if that is less. `truck` is one of the case's."""
    name = f"t{[id(other) for other in case.trucks].index(id(truck))}"
    stops = [case.stops[n] for n in order]
    arcs = list(pairwise([0, *order, 0]))
    kinds = "".join(stop.kind[0] for stop in stops)
    collected = accumulate((stop.pickup_t for stop in stops), initial=0)
    loads = [load + more for load, more in zip(on_board(stops, "load_t"), collected, strict=True)]
    if (
        "pd" in kinds
        or (kinds[0] == "p" and not case.pickup_only)
        or any(stop.vehicles and name not in stop.vehicles for stop in stops)
        or max(loads) > truck.capacity + 1e-7
        or max(on_board(stops, "pallets")) > truck.pallets + 1e-7
        or max(on_board(stops, "volume_m3")) > truck.volume + 1e-7
        or sum(case.km[i][j] for i, j in arcs) > truck.range_km + 1e-7
    ):
        return to_beat
    best = to_beat
    ways = [ways_to_drive(case, truck, i, j, load) for (i, j), load in zip(arcs, loads, strict=True)]
    for choice in product(*ways):
        euros, driving = zip(*choice, strict=True)
        cost = truck.per_route + sum(euros)
        if cost + truck.per_hour * sum(driving) >= best or sum(driving) > truck.max_driving + 1e-7:
            continue
        may_rest = (False, True) if sum(driving) > truck.break_after else (False,)
        for rests in product(may_rest, repeat=len(order)):
            day = shortest_day(case, truck, [*order, 0], with_breaks(truck, driving, [*rests, False]))
            if day < inf and day <= truck.duration + 1e-7:
                best = min(best, cost + truck.per_hour * day)
    return best


def best_order_cost(case, truck, served):
    best = inf
    for order in permutations(served):
        best = route_cost(case, truck, order, to_beat=best)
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
                known[key] = best_order_cost(case, fleet[owner], served)
            total += known[key]
        best = min(best, total)
    return best
