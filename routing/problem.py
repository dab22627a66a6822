"""A routing problem: stops, a fleet, the roads between them, and a cost table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from math import floor, inf, nan
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.owning import OwnsData, read_only
from coefficient_tables.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

TOLERANCE = 1e-7  # of comparisons of times and loads
TOLLS = "tolls"
# Regulation (EC) No 561/2006, articles 6 and 7, without its split breaks and longer days.
EU_DRIVER_RULES = MappingProxyType({"break_after_h": 4.5, "break_h": 0.75, "max_driving_h": 9.0})
# Directive 2002/15/EC, article 5, with the full break; and what a daily rest of 11 hours leaves of a day.
EU_WORKING_DAY = MappingProxyType({**EU_DRIVER_RULES, "break_after_work_h": 6.0, "max_duration_h": 13.0})


class Stop(NamedTuple):
    id: str
    kind: str  # depot, delivery or pickup
    load_t: float = 0.0
    earliest_h: float = 0.0
    latest_h: float = inf
    name: str = ""
    lat: float = nan
    lon: float = nan
    pickup_t: float = 0.0  # loaded at a delivery, after unloading
    pallets: float = 0.0  # these two travel with `load_t`
    volume_m3: float = 0.0
    vehicles: tuple[str, ...] = ()  # the ids of those that may serve it; all, if there are none
    orders: tuple[str, ...] = ()  # the user's ids in a stop that was merged or split


class VehicleType(NamedTuple):
    id: str
    number: int
    capacity_t: float
    max_duration_h: float = inf
    start_h: float = 0.0
    end_h: float = inf
    range_km: float = inf
    capacity_pallets: float = inf
    capacity_m3: float = inf
    break_after_h: float = inf  # of driving
    break_h: float = 0.0
    max_driving_h: float = inf
    max_trips: int = 1
    reload_h: float = 0.0  # at the depot, between two trips
    depot: str = ""  # its id; blank is the first depot
    returns: bool = True  # whether the day ends at the depot, or with the last service
    break_after_work_h: float = inf  # of driving, service and reloading


class Rates(NamedTuple):
    """The cost table as plain arrays in the fleet's order, by vehicle, speed and item."""

    items: tuple[str, ...]
    units: tuple[str, ...]
    external: tuple[str, ...]
    speeds_kmh: Floats
    drives: Mask  # whether a speed is one of a vehicle's levels
    held: Mask
    per_km: Floats
    per_tkm: Floats
    per_hour: Floats
    per_route: Floats


def _nothing_unread() -> dict[str, Any]:
    return {"unread_columns": {}, "unread_sheets": [], "unread_files": []}


@dataclass(frozen=True, eq=False, repr=False)
class Problem(OwnsData):
    """What `read_problem`, `make_problem` and `read_instance` return. It cannot be changed.

    It holds copies of what it was made from. Its arrays are read-only. To plan with an edited
    `table`, make a new problem of it: this one then refuses to be planned or checked.

    Attributes
    ----------
    stops : tuple
        The first depot, the customers, and then any other depots.
        Each has `id`, `kind`, `load_t`, `earliest_h`, `latest_h`, `name`, `lat`, `lon`,
        `pickup_t`, `pallets`, `volume_m3`, `vehicles` (the ids that may serve it, or none for all), and
        `orders` (the user's own ids, if it was merged or split).
    fleet : tuple
        Each type of vehicle has `id`, `number`, `capacity_t`, `max_duration_h`, `start_h`, `end_h`,
        `range_km`, `capacity_pallets`, `capacity_m3`, `break_after_h`, `break_h`, `max_driving_h`,
        `max_trips`, `reload_h`, `depot`, `returns` and `break_after_work_h`.
        A limit that is not given is infinite.
    table : xarray.Dataset
        The cost table.
    km : numpy.ndarray
        From row to column, in the order of `stops`; infinite where there is no road.
    service_h : numpy.ndarray
        Hours by vehicle type and stop.
    limit_kmh : numpy.ndarray or None
        Speed limits, laid out as `km`; infinite where a road has none.
    toll_eur : numpy.ndarray or None
        Tolls, laid out as `km`.
    pickup_only_routes : bool
        Whether a route may have pickups and no delivery.
    clock_times : bool
        Whether times were written as 8:30, and so are shown so.
    notes : tuple of str
        What was assumed in reading it.
    area : str
        The setting of that name, by which a plan's speeds are judged.
    benchmark : bool
        Whether it is a benchmark instance, whose hours and speeds are not those of a road.
    unread : mapping
        `unread_columns`, `unread_sheets` and `unread_files`, as in a plan's JSON.
    duration_h : numpy.ndarray or None
        The hours that each road takes at least, laid out as `km`; 0 where that is not given.
    flexible_start : bool
        Whether a vehicle leaves at the best time, and not as soon as it may.
    settings : object
        Those that it was read with, which may also describe a dispatcher's route list.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> problem.stops[1].name, problem.km.shape
    ('Lepe', (9, 9))
    """

    stops: tuple[Stop, ...]
    fleet: tuple[VehicleType, ...]
    table: "xr.Dataset"
    km: Floats
    service_h: Floats
    limit_kmh: Floats | None = None
    toll_eur: Floats | None = None
    pickup_only_routes: bool = False
    clock_times: bool = False
    notes: tuple[str, ...] = ()
    area: str = ""
    benchmark: bool = False
    unread: Mapping[str, Any] = field(default_factory=_nothing_unread)
    duration_h: Floats | None = None
    flexible_start: bool = False
    settings: Settings = field(default_factory=Settings)
    rates: Rates = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("stops", "fleet", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for name in ("km", "service_h", "limit_kmh", "toll_eur", "duration_h"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, read_only(getattr(self, name)))
        object.__setattr__(self, "rates", _rates(self.table, [vehicle.id for vehicle in self.fleet]))

    def __reduce__(self) -> tuple[type["Problem"], tuple[Any, ...]]:
        """A copy or a pickle is made anew, as numpy's own would be writeable."""
        return type(self), tuple(getattr(self, each.name) for each in fields(self) if each.init)

    @cached_property
    def customers(self) -> tuple[Stop, ...]:
        """The stops that are no depot. They are stops 1 to n."""
        return tuple(stop for stop in self.stops if stop.kind != "depot")

    @cached_property
    def stop_numbers(self) -> Mapping[str, int]:
        return MappingProxyType({stop.id: number for number, stop in enumerate(self.stops)})

    @cached_property
    def order_numbers(self) -> Mapping[str, int]:
        """As `stop_numbers`, and also with the id of each order that is all in one stop."""
        uses = Counter(order for stop in self.stops for order in stop.orders)
        whole = {order: n for n, stop in enumerate(self.stops) for order in stop.orders if uses[order] == 1}
        return MappingProxyType({**whole, **self.stop_numbers})

    @cached_property
    def vehicle_numbers(self) -> Mapping[str, int]:
        return MappingProxyType({vehicle.id: number for number, vehicle in enumerate(self.fleet)})

    def __repr__(self) -> str:
        vehicles = sum(vehicle.number for vehicle in self.fleet)
        return f"Problem({len(self.customers)} stops, {vehicles} vehicles)"


def _rates(table: "xr.Dataset", vehicles: list[str]) -> Rates:
    if lacking := [name for name in vehicles if name not in table.get_index("vehicle")]:
        text = (
            f"the cost table has no rows for the fleet's {listing(map(repr, lacking))}, only for "
            f"{listing(map(repr, table.get_index('vehicle')))}; add them, or make the ids match"
        )
        raise InputError(Note(text, "vehicle_not_priced", "vehicle"))
    if "EUR" not in table["unit"]:
        text = "the cost table has no row in EUR, so there is nothing to minimise; add the costs"
        raise InputError(Note(text, "no_costs", "unit"))
    table = table.sel(vehicle=vehicles).transpose("vehicle", "speed_kmh", "item")
    per_km = table["per_km"].to_numpy()
    per_tkm = table["per_tkm"].to_numpy()
    # An item with no row at a rate is not charged at that rate.
    return Rates(
        items=tuple(table["item"].to_numpy().tolist()),
        units=tuple(table["unit"].to_numpy().tolist()),
        external=tuple(table["item"].to_numpy()[table["external"].to_numpy()].tolist()),
        speeds_kmh=read_only(table["speed_kmh"].to_numpy()),
        drives=read_only(~(np.isnan(per_km) & np.isnan(per_tkm)).all(axis=2)),
        held=read_only(table["held"].to_numpy()),
        per_km=read_only(np.nan_to_num(per_km)),
        per_tkm=read_only(np.nan_to_num(per_tkm)),
        per_hour=read_only(np.nan_to_num(table["per_hour"].to_numpy())),
        per_route=read_only(np.nan_to_num(table["per_route"].to_numpy())),
    )


def check_table_unchanged(problem: Problem) -> None:
    """A problem's rates are taken from its table once, so a later edit of the table would have no effect."""
    rates = _rates(problem.table, [vehicle.id for vehicle in problem.fleet])
    if not all(np.array_equal(getattr(rates, name), getattr(problem.rates, name)) for name in Rates._fields):
        text = (
            "the problem's cost table was edited after the problem was made; make a new problem with the "
            "edited table, or edit problem.table.copy(deep=True) to keep this one"
        )
        raise InputError(Note(text, "table_edited"))


def depot_number(problem: Problem, vehicle: VehicleType) -> int:
    """The place of a vehicle's own depot among the stops."""
    return problem.stop_numbers[vehicle.depot] if vehicle.depot else 0


def shift(problem: Problem, vehicle: VehicleType) -> tuple[float, float]:
    """When a vehicle may leave, and by when its day must end whenever it leaves."""
    depot = problem.stops[depot_number(problem, vehicle)]
    start = max(depot.earliest_h, vehicle.start_h)
    end = min(depot.latest_h, vehicle.end_h) if vehicle.returns else vehicle.end_h
    return start, end if problem.flexible_start else min(end, start + vehicle.max_duration_h)


def whole_day_rules(problem: Problem) -> list[str]:
    """The names of the rules of a whole day that the problem has. Only the search knows these."""
    fleet = problem.fleet
    applies = {
        "second trips (max_trips)": any(vehicle.max_trips > 1 for vehicle in fleet),
        "several depots": len(problem.stops) - len(problem.customers) > 1,
        "open routes (returns)": not all(vehicle.returns for vehicle in fleet),
        "working time (break_after_work_h)": any(vehicle.break_after_work_h < inf for vehicle in fleet),
    }
    return [name for name, is_there in applies.items() if is_there]


def time_text(problem: Problem, hours: float) -> str:
    """A time in the form in which the user wrote times."""
    if not np.isfinite(hours):
        return "-"
    if not problem.clock_times:
        return f"{hours:.2f} h"
    hour, minute = divmod(round(hours * 60), 60)
    return f"{hour}:{minute:02}"


def start_text(problem: Problem, hours: float) -> str:
    """A start_h as the user would write it, rounded down so that it is early enough."""
    if problem.clock_times:
        return time_text(problem, floor(hours * 60 + 1e-6) / 60)
    return f"{floor(hours * 100 + 1e-6) / 100:g}"
