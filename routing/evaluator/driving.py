"""The loads and times along a route, and what the route costs and emits."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf, nan

import numpy as np

from coefficient_tables.arrays import Floats

from ..plans import Itinerary, Leg, Route, Timing
from ..problem import TOLERANCE, Problem, Stop, VehicleType, depot_number, shift


def _on_board(path: Sequence[Stop], amount: str) -> list[float]:
    """Return the `amount` on board on each leg: the trip's remaining deliveries, and its pickups so far."""
    starts = [place for place, stop in enumerate(path[:-1]) if stop.kind == "depot"]
    on_board = []
    for first, last in pairwise([*starts, len(path) - 1]):
        trip = path[first : last + 1]
        dropped = [getattr(stop, amount) if stop.kind == "delivery" else 0.0 for stop in trip]
        taken = [getattr(stop, amount) if stop.kind == "pickup" else 0.0 for stop in trip]
        if amount == "load_t":
            taken = [tonnes + stop.pickup_t for tonnes, stop in zip(taken, trip, strict=True)]
        to_deliver = list(accumulate(reversed(dropped[1:])))[::-1]
        on_board += [ahead + picked for ahead, picked in zip(to_deliver, accumulate(taken[:-1]), strict=True)]
    return on_board


@dataclass
class _SinceBreak:
    """The hours of driving, and of all work, since the departure or the last break."""

    vehicle: VehicleType
    driving_h: float = 0.0
    work_h: float = 0.0

    def rest(self) -> None:
        self.driving_h = 0.0
        self.work_h = 0.0

    def _may_drive_h(self) -> float:
        return min(self.vehicle.break_after_h - self.driving_h, self.vehicle.break_after_work_h - self.work_h)

    def drive(self, departure_h: float, driving_h: float) -> tuple[float, ...]:
        """Add a leg's driving to the hours, and return the time at which each break on the road starts."""
        starts = []
        now_h = departure_h
        while driving_h > self._may_drive_h() + TOLERANCE:
            before_break_h = max(self._may_drive_h(), 0.0)
            starts.append(now_h + before_break_h)
            now_h += before_break_h + self.vehicle.break_h
            driving_h -= before_break_h
            self.rest()
        self.driving_h += driving_h
        self.work_h += driving_h
        return tuple(starts)

    def needs_break_before(self, service_h: float) -> bool:
        return self.work_h > 0 and self.work_h + service_h > self.vehicle.break_after_work_h + TOLERANCE


def _cell(matrix: Floats | None, origin: int, end: int, default: float) -> float:
    return default if matrix is None else float(matrix[origin, end])


def drive(problem: Problem, route: Route, timing: Timing | None) -> Itinerary:
    """Work out a route's loads and times. A leg with no road has NaN km, and all later times are NaN."""
    number = problem.vehicle_numbers[route.vehicle]
    vehicle = problem.fleet[number]
    depot = depot_number(problem, vehicle)
    path = [depot, *(problem.stop_numbers[name] for name in route.stops)]
    if vehicle.returns:
        path.append(depot)
    stops = [problem.stops[stop] for stop in path]
    loads_t = _on_board(stops, "load_t")
    pallets = _on_board(stops, "pallets")
    volumes_m3 = _on_board(stops, "volume_m3")
    start_h, end_h = shift(problem, vehicle)
    timing = timing or Timing(start_h)

    legs = []
    departure_h = timing.departure_h
    since_break = _SinceBreak(vehicle)
    for place, ((origin, end), speed_kmh) in enumerate(
        zip(pairwise(path), route.speeds_kmh or (), strict=True)
    ):
        km = float(problem.km[origin, end])
        if km == inf:
            km = nan
        road_h = _cell(problem.duration_h, origin, end, 0.0)
        driving_h = road_h if km == 0 else km / speed_kmh  # A road of no length can still take time.
        road_breaks_h = since_break.drive(departure_h, driving_h)
        arrival_h = departure_h + driving_h + len(road_breaks_h) * vehicle.break_h

        is_reload = problem.stops[end].kind == "depot" and place < len(route.stops)
        service_h = vehicle.reload_h if is_reload else float(problem.service_h[number, end])
        break_at_stop = place in timing.breaks_at or since_break.needs_break_before(service_h)
        free_h = arrival_h
        if break_at_stop:
            free_h += vehicle.break_h
            since_break.rest()
        since_break.work_h += service_h
        begin_h = max(free_h, problem.stops[end].earliest_h)
        leg = Leg(
            origin=problem.stops[origin],
            stop=problem.stops[end],
            km=km,
            speed_kmh=speed_kmh,
            load_t=loads_t[place],
            toll_eur=_cell(problem.toll_eur, origin, end, 0.0),
            departure_h=departure_h,
            arrival_h=arrival_h,
            begin_h=begin_h,
            end_h=begin_h + service_h,
            driving_h=driving_h,
            pallets=pallets[place],
            volume_m3=volumes_m3[place],
            road_breaks_h=road_breaks_h,
            break_at_stop=break_at_stop,
            limit_kmh=_cell(problem.limit_kmh, origin, end, inf),
            road_h=road_h,
        )
        legs.append(leg)
        departure_h = leg.end_h
    shift_end_h = min(end_h, timing.departure_h + vehicle.max_duration_h)
    levels_kmh = problem.rates.speeds_kmh[problem.rates.drives[number]]
    return Itinerary(vehicle, tuple(legs), shift_end_h, tuple(levels_kmh.tolist()))


def level_shares(itinerary: Itinerary, leg: Leg) -> dict[float, float]:
    """Return the share of a leg's km that is priced at each speed level, by the level's km/h.

    A road's own speed lies between two levels, which share the km so that their hours add up to the leg's.
    The result is empty if the leg's speed is neither a level nor the road's own speed.
    """
    levels_kmh = itinerary.levels_kmh
    for level_kmh in levels_kmh:
        if abs(level_kmh - leg.speed_kmh) <= TOLERANCE:
            return {level_kmh: 1.0}
    if abs(leg.road_speed_kmh - leg.speed_kmh) > TOLERANCE or leg.speed_kmh > levels_kmh[-1]:
        return {}
    above = bisect_left(levels_kmh, leg.speed_kmh)
    if above == 0:
        return {levels_kmh[0]: 1.0}
    slow_kmh, fast_kmh = levels_kmh[above - 1 : above + 1]
    slow_share = (1 / leg.speed_kmh - 1 / fast_kmh) / (1 / slow_kmh - 1 / fast_kmh)
    return {slow_kmh: slow_share, fast_kmh: 1 - slow_share}


def route_amounts(problem: Problem, itinerary: Itinerary) -> Floats:
    """Return a route's amount of each item. All are NaN if a leg has no road, or no rates at its speed."""
    rates = problem.rates
    vehicle = problem.vehicle_numbers[itinerary.vehicle.id]
    amounts = rates.per_route[vehicle].copy()
    for leg in itinerary.legs:
        shares = level_shares(itinerary, leg)
        if not shares:
            return np.full(len(rates.items), nan)
        for level_kmh, share in shares.items():
            level = rates.speeds_kmh.searchsorted(level_kmh)
            per_km = rates.per_km[vehicle, level] + rates.per_tkm[vehicle, level] * leg.load_t
            amounts += share * leg.km * per_km
    return amounts + rates.per_hour[vehicle] * itinerary.duration_h
