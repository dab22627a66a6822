"""Tiny problems, and their optimum by trying everything. It shares no code with the product."""

from dataclasses import dataclass, replace
from itertools import accumulate, combinations, groupby, pairwise, permutations, product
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
    max_trips: int = 1
    reload: float = 0.0
    depot: int = 0  # its place among the stops
    returns: bool = True
    work_after: float = inf

    def vehicle_type(self, name, stops):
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
            max_trips=self.max_trips,
            reload_h=self.reload,
            depot=stops[self.depot].id if self.depot else "",
            returns=self.returns,
            break_after_work_h=self.work_after,
        )


@dataclass(frozen=True)
class Tiny:
    stops: tuple  # the first depot, the customers, and any other depots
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
            tuple(truck.vehicle_type(f"t{n}", self.stops) for n, truck in enumerate(self.trucks)),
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


WHOLE_DAY_RULES = ("trips", "depots", "open", "work")


@st.composite
def with_second_depot(draw, case):
    """The last customer becomes a depot, with hours of its own."""
    yard = Stop("yard", "depot", 0, draw(one_of(0, 1, 2)), draw(one_of(inf, 14, 5)))
    fleet = [
        replace(truck, service=(*truck.service[:-1], 0), depot=draw(one_of(len(case.stops) - 1, 0)))
        for truck in case.trucks
    ]
    return replace(case, stops=(*case.stops[:-1], yard), trucks=tuple(fleet))


@st.composite
def whole_day_trucks(draw, truck, rules):
    """Two speeds at most keep the enumeration short."""
    truck = replace(truck, rates=dict(list(truck.rates.items())[-2:]))
    if "trips" in rules:
        truck = replace(
            truck,
            count=draw(one_of(1, 1, 2)),
            capacity=draw(one_of(4, 3.3, 6)),
            max_trips=draw(one_of(2, 3, 3, 1)),
            reload=draw(one_of(0.5, 0, 0.25)),
            end=truck.end + 2,
            range_km=2 * truck.range_km,
        )
    if "open" in rules:
        truck = replace(truck, returns=draw(one_of(False, False, True)))
    if "work" in rules:
        work_after = draw(one_of(1.5, 1, 2.5, 0.45))
        truck = replace(truck, work_after=work_after, break_h=truck.break_h or draw(one_of(0.75, 0.25)))
    return truck


@st.composite
def tiny_whole_days(draw, most=4, rules=None):
    """With some rules of a whole day, and of a driver's day; or with just those that are in `rules`."""
    if rules is None:
        rules = [rule for rule in DAY_RULES if draw(one_of(False, False, False, True))]
        rules += sorted(draw(st.sets(one_of(*WHOLE_DAY_RULES), min_size=1)))
    case = draw(tiny_days(most + ("depots" in rules), rules))
    if "depots" in rules and len(case.stops) > 2:
        case = draw(with_second_depot(case))
    first = case.stops[0]._replace(latest_h=draw(one_of(inf, inf, 14, 6, 4)))
    fleet = tuple(draw(whole_day_trucks(truck, rules)) for truck in case.trucks)
    return replace(case, stops=(first, *case.stops[1:]), trucks=fleet)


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


def with_breaks(truck, driving, services, rests):
    """The hours from leaving one stop until the next can be served. `rests` says which have a break.

    There are none if a service would run past the working time.
    """
    spans = []
    driven = 0
    worked = 0
    for hours, service, rest in zip(driving, services, rests, strict=True):
        driven += hours
        worked += hours
        while (over := max(driven - truck.break_after, worked - truck.work_after)) > 1e-7:
            driven = over
            worked = over
            hours += truck.break_h
        if rest:
            driven = 0
            worked = 0
            hours += truck.break_h
        worked += service
        if worked > truck.work_after + 1e-7:
            return None
        spans.append(hours)
    return spans


def end_of_day(truck, visits, spans, departure):
    """Infinite if it is late anywhere. A visit is a stop and the hours of its service."""
    time = departure
    for (stop, service), span in zip(visits, spans, strict=True):
        time = max(time + span, stop.earliest_h)
        if time > stop.latest_h + 1e-7:
            return inf
        time += service
    return time if time <= truck.end + 1e-7 else inf


def shortest_day(case, truck, visits, spans):
    """A best departure is the first, or one that meets an end of some window or of the shift with no wait."""
    depot = case.stops[truck.depot]
    start = max(truck.start, depot.earliest_h)
    if spans is None or start > depot.latest_h + 1e-7:
        return inf
    day = end_of_day(truck, visits, spans, start) - start
    if case.flexible and day < inf:
        departures = [depot.latest_h]
        elapsed = 0
        for (stop, service), span in zip(visits, spans, strict=True):
            elapsed += span
            departures += [stop.earliest_h - elapsed, stop.latest_h - elapsed]
            elapsed += service
        for departure in [*departures, truck.end - elapsed]:
            if start < departure < inf and departure <= depot.latest_h:
                day = min(day, end_of_day(truck, visits, spans, departure) - departure)
    return day if day <= truck.duration + 1e-7 else inf


def trip_loads(case, truck, stops):
    """The tonnes on each arc of one trip, from the depot and back; None if the trip breaks a rule."""
    name = f"t{[id(other) for other in case.trucks].index(id(truck))}"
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
    ):
        return None
    return loads


def day_loads(case, truck, order):
    """The tonnes on each arc that is driven; None if the trips break a rule."""
    runs = groupby((case.stops[n] for n in order), lambda stop: stop.kind == "depot")
    trips = [list(stops) for is_depot, stops in runs if not is_depot]
    by_trip = [trip_loads(case, truck, stops) for stops in trips]
    if None in by_trip or len(trips) > truck.max_trips:
        return None
    loads = [load for of_trip in by_trip for load in of_trip]
    if truck.returns:
        return loads
    return None if any(stop.kind == "pickup" or stop.pickup_t for stop in trips[-1]) else loads[:-1]


def route_cost(case, truck, order, to_beat=inf):
    """The least cost of one order of stops, or `to_beat` if that is less. `truck` is one of the case's.

    The truck's depot stands in `order` for each reload.
    """
    back = [truck.depot] if truck.returns else []
    arcs = list(pairwise([truck.depot, *order, *back]))
    loads = day_loads(case, truck, order)
    if loads is None or sum(case.km[i][j] for i, j in arcs) > truck.range_km + 1e-7:
        return to_beat
    services = [truck.reload if n == truck.depot else truck.service[n] for n in order] + [0] * len(back)
    visits = [(case.stops[j], service) for (_, j), service in zip(arcs, services, strict=True)]
    best = to_beat
    ways = [ways_to_drive(case, truck, i, j, load) for (i, j), load in zip(arcs, loads, strict=True)]
    if not all(ways) or shortest_day(case, truck, visits, [min(h for _, h in way) for way in ways]) == inf:
        return best
    for choice in product(*ways):
        euros, driving = zip(*choice, strict=True)
        cost = truck.per_route + sum(euros)
        if cost + truck.per_hour * sum(driving) >= best or sum(driving) > truck.max_driving + 1e-7:
            continue
        unbroken_day = shortest_day(case, truck, visits, driving)  # no break makes a day shorter
        may_rest = sum(driving) > truck.break_after or sum(driving) + sum(services) > truck.work_after
        for rests in product((False, True) if may_rest else (False,), repeat=len(order)):
            if unbroken_day == inf or cost + truck.per_hour * unbroken_day >= best:
                break
            spans = with_breaks(truck, driving, services, [*rests, *[False] * len(back)])
            day = shortest_day(case, truck, visits, spans)
            if day < inf:
                best = min(best, cost + truck.per_hour * day)
    return best


def with_reloads(truck, order):
    """Each way to cut an order of customers into trips."""
    for reloads in range(min(truck.max_trips, len(order))):
        for cuts in combinations(range(1, len(order)), reloads):
            day = list(order)
            for cut in reversed(cuts):
                day.insert(cut, truck.depot)
            yield day


def best_order_cost(case, truck, served):
    best = inf
    for order in permutations(served):
        for day in with_reloads(truck, order):
            best = route_cost(case, truck, day, to_beat=best)
    return best


def optimum(case):
    fleet = [truck for truck in case.trucks for _ in range(truck.count)]
    numbers = [n for n, stop in enumerate(case.stops) if stop.kind != "depot"]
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
