"""A problem as the methods see it: bare arrays, one cost, and one vehicle type for equal rows of the fleet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note

from ..problem import TOLERANCE, TOLLS, Floats, Problem, Stop, VehicleType, shift

SLACK = 0.9 * TOLERANCE  # a little less than the evaluator allows, so that rounding cannot part the two


def record(floats: str, **others: str) -> np.dtype:
    """The type of a record: the names of its floats, and each other field with its type."""
    return np.dtype([*((name, "f8") for name in floats.split()), *others.items()], align=True)


STOP = record("load earliest latest collects pallets volume", pickup="?")
# `longest` is the most hours from the departure, where that is chosen; otherwise `end` holds it.
VEHICLE = record(
    "capacity start end per_route per_hour pallets volume range longest break_after break_hours most_driving",
    count="i8",
)
# The rates between two speed levels, as lines in the pace.
BETWEEN = record("per_km per_km_slope per_tkm per_tkm_slope")


class Day(NamedTuple):
    """What the rules of a driver's day add to a network."""

    road_hours: Floats  # at a road's own speed; 0 where that may not be driven; 1 × 1 if no road has one
    between: Any  # of BETWEEN, by vehicle type and the number of levels under the road's own speed
    serves: NDArray[np.bool_]  # by vehicle type and stop
    flexible: bool  # whether the departure is chosen
    collects: bool  # whether any delivery collects too


class Network(NamedTuple):
    """Deadlines, capacities and other limits include the slack. Speed levels run from slow to fast."""

    km: Floats  # infinite where there is no road
    toll: Floats  # 1 × 1 if there are none
    allowed: NDArray[np.uint8]  # how many levels an arc's limit and time allow; 1 × 1 if it has neither
    stops: Any  # of STOP
    fleet: Any  # of VEHICLE
    service: Floats  # by vehicle type and stop
    pace: Floats  # hours per km, by level
    per_km: Floats  # by vehicle type and level; infinite where the vehicle type lacks the level
    per_tkm: Floats
    pickup_only: bool
    day: Day | None = None  # with None, the kernels are compiled without those rules


class NumberedRoute(NamedTuple):
    vehicle_type: int
    stops: tuple[int, ...]


class Objective(NamedTuple):
    """A weight for each item of the cost table, for the tolls, and for distance itself."""

    weights: Floats
    tolls: float
    km: float = 0.0

    def plus(self, other: "Objective", times: float) -> "Objective":
        return Objective(
            self.weights + times * other.weights, self.tolls + times * other.tolls, self.km + times * other.km
        )


def costs(problem: Problem, *, internal: bool = True, external: bool = True) -> Objective:
    """The objective that adds up the operator's own costs, those to society, or both."""
    rates = problem.rates
    wanted = np.where(np.isin(rates.items, rates.external), external, internal)
    in_eur = np.array(rates.units) == "EUR"
    with_tolls = external if TOLLS in rates.external else internal
    return Objective((wanted & in_eur).astype(float), float(with_tolls))


def _tolls(problem: Problem, objective: Objective) -> Floats:
    if problem.toll_eur is None:
        return np.zeros((1, 1))
    return np.ascontiguousarray(problem.toll_eur * objective.tolls)


def _roads(problem: Problem) -> tuple[NDArray[np.uint8], Floats]:
    """How many levels each arc allows, and its hours at its own speed."""
    top_kmh = np.full((1, 1), np.inf) if problem.limit_kmh is None else problem.limit_kmh
    road_hours = np.zeros((1, 1))
    if problem.duration_h is not None:
        timed = (problem.duration_h > 0) & np.isfinite(problem.km)
        own_kmh = np.divide(problem.km, problem.duration_h, out=np.full(timed.shape, np.inf), where=timed)
        road_hours = np.where(timed & (own_kmh <= top_kmh + SLACK), problem.duration_h, 0.0)
        own_kmh[problem.km == 0] = np.inf  # such a road takes its time at any level
        top_kmh = np.minimum(top_kmh, own_kmh, out=own_kmh)
    speeds = problem.rates.speeds_kmh - SLACK
    allowed = np.array([np.searchsorted(speeds, row, "right") for row in top_kmh], np.uint8)
    return allowed, np.ascontiguousarray(road_hours)


def between_levels(pace: Floats, per_km: Floats, per_tkm: Floats) -> Any:
    """Under a vehicle type's lowest level its rates are held. Over its top level it has none."""
    between = np.zeros((len(per_km), len(pace) + 1), BETWEEN)
    between["per_km"] = np.inf
    for vehicle_type, rows in enumerate(between):
        levels = np.flatnonzero(np.isfinite(per_km[vehicle_type])).tolist()
        for slow, fast in zip([-1, *levels], levels, strict=False):
            gap = rows[slow + 1 : fast + 1]
            for name, rates in (("per_km", per_km[vehicle_type]), ("per_tkm", per_tkm[vehicle_type])):
                slope = 0.0 if slow < 0 else (rates[slow] - rates[fast]) / (pace[slow] - pace[fast])
                gap[f"{name}_slope"] = slope
                gap[name] = rates[fast] - slope * pace[fast]
    return between


def _stop(stop: Stop) -> tuple[Any, ...]:
    times = (stop.earliest_h, stop.latest_h + SLACK)
    return (stop.load_t, *times, stop.pickup_t, stop.pallets, stop.volume_m3, stop.kind == "pickup")


def _type(problem: Problem, vehicle: VehicleType, per_route: float, per_hour: float) -> tuple[float, ...]:
    """The fields of KIND, but for the count."""
    start, end = shift(problem, vehicle)
    return (
        vehicle.capacity_t + SLACK,
        start,
        end + SLACK,
        per_route,
        per_hour,
        vehicle.capacity_pallets + SLACK,
        vehicle.capacity_m3 + SLACK,
        vehicle.range_km + SLACK,
        vehicle.max_duration_h + SLACK if problem.flexible_start else np.inf,
        vehicle.break_after_h,
        vehicle.break_h,
        vehicle.max_driving_h + SLACK,
    )


def _has_day_rules(problem: Problem) -> bool:
    """Whether any rule of a driver's day applies. To the methods, `end_h` is only a deadline."""
    limits = ("break_after_h", "max_driving_h", "capacity_pallets", "capacity_m3", "range_km")
    return (
        problem.duration_h is not None
        or problem.flexible_start
        or any(stop.pickup_t or stop.vehicles for stop in problem.stops)
        or any(getattr(vehicle, limit) < np.inf for vehicle in problem.fleet for limit in limits)
    )


def network_of(problem: Problem, objective: Objective | None = None) -> tuple[Network, list[list[int]]]:
    """The network, and the rows of the fleet that each vehicle type stands for."""
    objective = objective or costs(problem)
    rates = problem.rates
    per_km = np.where(rates.drives, rates.per_km @ objective.weights + objective.km, np.inf)
    per_tkm = rates.per_tkm @ objective.weights
    per_route = rates.per_route @ objective.weights
    per_hour = rates.per_hour @ objective.weights
    if (per_hour < 0).any():
        text = "the rates per hour of what is minimised add up to less than zero; check the cost table"
        raise InputError(Note(text, "negative_hourly_rate"))
    serves = np.ones(problem.service_h.shape, bool)
    for number, stop in enumerate(problem.stops):
        if stop.vehicles:
            serves[:, number] = [vehicle.id in stop.vehicles for vehicle in problem.fleet]

    alike: dict[tuple[Any, ...], list[int]] = {}
    for row, vehicle in enumerate(problem.fleet):
        fields = _type(problem, vehicle, per_route[row], per_hour[row])
        arrays = tuple(array[row].tobytes() for array in (per_km, per_tkm, problem.service_h, serves))
        alike.setdefault((fields, arrays), []).append(row)
    vehicle_types = []
    for (fields, _), rows in alike.items():
        vehicles = sum(problem.fleet[row].number for row in rows)
        vehicle_types.append((*fields, min(vehicles, len(problem.stops) - 1)))
    first_rows = [rows[0] for rows in alike.values()]

    allowed, road_hours = _roads(problem)
    network = Network(
        km=problem.km,
        toll=_tolls(problem, objective),
        allowed=allowed,
        stops=np.array([_stop(stop) for stop in problem.stops], STOP),
        fleet=np.array(vehicle_types, VEHICLE),
        service=np.ascontiguousarray(problem.service_h[first_rows], float),
        pace=1 / rates.speeds_kmh,
        per_km=np.ascontiguousarray(per_km[first_rows]),
        per_tkm=np.ascontiguousarray(per_tkm[first_rows]),
        pickup_only=bool(problem.pickup_only_routes),
    )
    if _has_day_rules(problem):
        day = Day(
            road_hours=road_hours,
            between=between_levels(network.pace, network.per_km, network.per_tkm),
            serves=np.ascontiguousarray(serves[first_rows]),
            flexible=bool(problem.flexible_start),
            collects=bool(network.stops["collects"].any()),
        )
        network = network._replace(day=day)
    return network, list(alike.values())
