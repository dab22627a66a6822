"""A problem as the methods see it: bare arrays, one cost, and one type for equal rows of the fleet.

Kernels read and change records in place. Each kind of record is declared as a class, and its
instances are held in a structured array.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import InputError, Note

from ..problem import TOLERANCE, TOLLS, Problem, VehicleType, depot_number, shift, whole_day_rules

SLACK = 0.9 * TOLERANCE  # a little less than the evaluator allows, so that rounding cannot part the two

if TYPE_CHECKING:
    Index = int
else:
    Index = np.uint32  # unsigned, which spares numba the test for a negative index in the hottest loops

Record = TypeVar("Record", covariant=True)


class Records(Protocol[Record]):
    """A structured array. A number picks a record, and a field's name picks a column."""

    @overload
    def __getitem__(self, key: int) -> Record: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __setitem__(self, key: Any, value: Any) -> None: ...
    def __len__(self) -> int: ...


def dtype_of(record: type) -> np.dtype:
    """The fields that a class and its bases annotate."""
    fields = [(name, np.int64 if kind is int else kind) for name, kind in get_type_hints(record).items()]
    return np.dtype(fields, align=True)


def blank(record: type, shape: int | tuple[int, ...]) -> Any:
    """An array of records whose fields are all zero."""
    return np.zeros(shape, dtype_of(record))


class StopFields:
    """A record of `Network.stops`."""

    load: float
    earliest: float
    latest: float
    collects: float  # the tonnes that a delivery hands over
    pallets: float
    volume: float
    depot_km: float  # from the nearest depot
    pickup: bool
    depot: bool


class VehicleFields(NamedTuple):
    """A record of `Network.fleet`."""

    capacity: float
    start: float
    last_start: float  # the latest departure
    end: float
    per_route: float
    per_hour: float
    pallets: float
    volume: float
    range: float
    longest: float  # the most hours from the departure, where that is chosen; otherwise `end` holds it
    break_after: float  # hours of driving
    work_after: float  # hours of all work
    break_hours: float
    most_driving: float
    max_trips: int
    depot: int  # the stop at which it reloads
    home: int  # the stop at which its routes start and end
    returns: bool
    count: int  # type: ignore[assignment]


class BetweenFields:
    """The rates between two speed levels, as lines in the pace."""

    per_km: float
    per_km_slope: float
    per_tkm: float
    per_tkm_slope: float


class Day(NamedTuple):
    """What the rules of a driver's day add to a network."""

    road_hours: Floats  # at a road's own speed; 0 where that may not be driven; 1 × 1 if no road has one
    between: Any  # of BetweenFields, by vehicle type and the number of levels under the road's own speed
    serves: Mask  # by vehicle type and stop
    flexible: bool  # whether the departure is chosen
    collects: bool  # whether any delivery collects too


class WholeDay(NamedTuple):
    """What second trips, several depots and open routes add."""

    most_reloads: int  # in a plan


class Network(NamedTuple):
    """Deadlines, capacities and other limits include the slack. Speed levels run from slow to fast.

    The stops are the problem's, and then the homes. A home is a copy of a depot, for vehicles whose
    day does not simply end there: it takes no reloading time, and for an open route it is 0 km from all.
    """

    km: Floats  # infinite where there is no road
    toll: Floats  # 1 × 1 if there are none
    allowed: NDArray[np.uint8]  # how many levels an arc's limit and time allow; 1 × 1 if it has neither
    stops: Any  # of StopFields
    fleet: Any  # of VehicleFields
    service: Floats  # by vehicle type and stop
    pace: Floats  # hours per km, by level
    per_km: Floats  # by vehicle type and level; infinite where the vehicle type lacks the level
    per_tkm: Floats
    pickup_only: bool
    customers: int  # stops 1 to this
    day: Day | None = None  # with None, the kernels are compiled without those rules
    whole: WholeDay | None = None


class NumberedRoute(NamedTuple):
    vehicle_type: int
    stops: tuple[int, ...]  # with the depot between two trips

    def customers(self, last: int) -> list[int]:
        """Its stops without the reloads. `last` is the number of the problem's last customer."""
        return [stop for stop in self.stops if 0 < stop <= last]


Routes = list[tuple[NumberedRoute, float]]  # each route with its cost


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
    between = blank(BetweenFields, (len(per_km), len(pace) + 1))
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


def _stops(problem: Problem) -> Any:
    depots = [number for number, stop in enumerate(problem.stops) if stop.kind == "depot"]
    fields = [
        (
            stop.load_t,
            stop.earliest_h,
            stop.latest_h + SLACK,
            stop.pickup_t,
            stop.pallets,
            stop.volume_m3,
            depot_km,
            stop.kind == "pickup",
            stop.kind == "depot",
        )
        for stop, depot_km in zip(problem.stops, problem.km[depots].min(axis=0), strict=True)
    ]
    return np.array(fields, dtype_of(StopFields))


def _vehicle(problem: Problem, vehicle: VehicleType, per_route: float, per_hour: float) -> VehicleFields:
    start, end = shift(problem, vehicle)
    depot = depot_number(problem, vehicle)
    last_start = np.inf if vehicle.returns else problem.stops[depot].latest_h
    return VehicleFields(
        capacity=vehicle.capacity_t + SLACK,
        start=start,
        last_start=last_start if problem.flexible_start else start,
        end=end + SLACK if start <= last_start + SLACK else -1.0,  # it cannot leave a depot that has closed
        per_route=per_route,
        per_hour=per_hour,
        pallets=vehicle.capacity_pallets + SLACK,
        volume=vehicle.capacity_m3 + SLACK,
        range=vehicle.range_km + SLACK,
        longest=vehicle.max_duration_h + SLACK if problem.flexible_start else np.inf,
        break_after=vehicle.break_after_h,
        work_after=vehicle.break_after_work_h,
        break_hours=vehicle.break_h,
        most_driving=vehicle.max_driving_h + SLACK,
        max_trips=vehicle.max_trips,
        depot=depot,
        home=depot,
        returns=vehicle.returns,
        count=0,
    )


def _with_homes(network: Network) -> Network:
    """Add a home for each depot's vehicles that reload, and one for those that do not return."""
    fleet = network.fleet.copy()
    size = len(network.stops)
    homes: dict[tuple[int, bool], int] = {}
    for vehicle in fleet:
        if vehicle["max_trips"] > 1 or not vehicle["returns"]:
            vehicle["home"] = homes.setdefault((vehicle["depot"], vehicle["returns"]), size + len(homes))
    copied = [*range(size), *(depot for depot, _ in homes)]
    open_ends = [home for (_, returns), home in homes.items() if not returns]

    def widened(matrix: Any, into_open_end: float) -> Any:
        if len(matrix) < size:
            return matrix
        matrix = matrix[np.ix_(copied, copied)]
        matrix[:, open_ends] = into_open_end
        return matrix

    km = widened(network.km, 0)
    km.flags.writeable = False  # as a problem's is, or the kernels would be compiled for another type
    stops = network.stops[copied]
    stops["latest"][open_ends] = np.inf
    service = np.ascontiguousarray(network.service[:, copied])
    service[:, size:] = 0
    day = network.day
    assert day is not None
    reloads = (fleet["max_trips"] > 1).any()
    return network._replace(
        km=km,
        toll=widened(network.toll, 0),
        allowed=widened(network.allowed, len(network.pace)),
        stops=stops,
        fleet=fleet,
        service=service,
        day=day._replace(
            road_hours=widened(day.road_hours, 0), serves=np.ascontiguousarray(day.serves[:, copied])
        ),
        whole=WholeDay(network.customers if reloads else 0),
    )


def _has_day_rules(problem: Problem) -> bool:
    """Whether any rule of a driver's day applies. To the methods, `end_h` is only a deadline."""
    limits = ("break_after_h", "max_driving_h", "capacity_pallets", "capacity_m3", "range_km")
    return (
        problem.duration_h is not None
        or bool(whole_day_rules(problem))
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

    service = problem.service_h.astype(float)
    alike: dict[tuple[VehicleFields, tuple[bytes, ...]], list[int]] = {}
    for row, vehicle in enumerate(problem.fleet):
        fields = _vehicle(problem, vehicle, per_route[row], per_hour[row])
        if vehicle.max_trips > 1:
            service[row, fields.depot] = vehicle.reload_h
        arrays = tuple(array[row].tobytes() for array in (per_km, per_tkm, service, serves))
        alike.setdefault((fields, arrays), []).append(row)
    customers = len(problem.customers)
    fleet = [
        fields._replace(count=min(sum(problem.fleet[row].number for row in rows), customers))
        for (fields, _), rows in alike.items()
    ]
    first_rows = [rows[0] for rows in alike.values()]

    allowed, road_hours = _roads(problem)
    network = Network(
        km=problem.km,
        toll=_tolls(problem, objective),
        allowed=allowed,
        stops=_stops(problem),
        fleet=np.array(fleet, dtype_of(VehicleFields)),
        service=np.ascontiguousarray(service[first_rows]),
        pace=1 / rates.speeds_kmh,
        per_km=np.ascontiguousarray(per_km[first_rows]),
        per_tkm=np.ascontiguousarray(per_tkm[first_rows]),
        pickup_only=bool(problem.pickup_only_routes),
        customers=customers,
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
    if len(problem.stops) > customers + 1 or any(each.max_trips > 1 or not each.returns for each in fleet):
        network = _with_homes(network)
    return network, list(alike.values())
