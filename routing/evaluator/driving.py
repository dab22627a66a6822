"""A route as it is driven: its loads, its clock, and the speed levels whose rates apply."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import inf, nan

import numpy as np

from ..plans import Itinerary, Leg, Route, Timing
from ..problem import TOLERANCE, Problem, Stop, VehicleType, shift


def _on_board(
    path: Sequence[Stop], amounts: list[float], collected: list[float] | None = None
) -> list[float]:
    """On each leg: the deliveries still to make, and all that was picked up. Amounts are by stop."""
    dropped = [amount if stop.kind == "delivery" else 0.0 for stop, amount in zip(path, amounts, strict=True)]
    taken = [amount if stop.kind == "pickup" else 0.0 for stop, amount in zip(path, amounts, strict=True)]
    if collected:
        taken = [amount + more for amount, more in zip(taken, collected, strict=True)]
    to_deliver = list(accumulate(reversed(dropped[1:])))[::-1]
    return [ahead + picked for ahead, picked in zip(to_deliver, accumulate(taken[:-1]), strict=True)]


def _road_breaks(
    vehicle: VehicleType, departure_h: float, stint_h: float, driving_h: float
) -> tuple[tuple[float, ...], float]:
    """When a leg's breaks on the road start, and the driving since the last break at its end."""
    starts = []
    now_h = departure_h
    while stint_h + driving_h > vehicle.break_after_h + TOLERANCE:
        before_break_h = max(vehicle.break_after_h - stint_h, 0.0)
        starts.append(now_h + before_break_h)
        now_h += before_break_h + vehicle.break_h
        driving_h -= before_break_h
        stint_h = 0.0
    return tuple(starts), stint_h + driving_h


def drive(problem: Problem, route: Route, timing: Timing | None) -> Itinerary:
    """The route leg by leg. A leg with no road has NaN km, and so are all times after it."""
    number = problem.vehicle_numbers[route.vehicle]
    vehicle = problem.fleet[number]
    path = [0, *(problem.stop_numbers[name] for name in route.stops), 0]
    stops = [problem.stops[stop] for stop in path]
    loads_t = _on_board(stops, [stop.load_t for stop in stops], [stop.pickup_t for stop in stops])
    pallets = _on_board(stops, [stop.pallets for stop in stops])
    volumes_m3 = _on_board(stops, [stop.volume_m3 for stop in stops])
    start_h, end_h = shift(problem, vehicle)
    timing = timing or Timing(start_h)

    legs = []
    departure_h = timing.departure_h
    stint_h = 0.0  # of driving since the last break
    for place, ((origin, end), speed_kmh) in enumerate(
        zip(pairwise(path), route.speeds_kmh or (), strict=True)
    ):
        km = float(problem.km[origin, end])
        if km == inf:
            km = nan
        driving_h = km / speed_kmh
        if km == 0 and problem.duration_h is not None:  # no speed can stand for such a road's time
            driving_h = float(problem.duration_h[origin, end])
        road_breaks_h, stint_h = _road_breaks(vehicle, departure_h, stint_h, driving_h)
        arrival_h = departure_h + driving_h + len(road_breaks_h) * vehicle.break_h
        free_h = arrival_h
        if place in timing.breaks_at:
            free_h += vehicle.break_h
            stint_h = 0.0
        begin_h = max(free_h, problem.stops[end].earliest_h)
        leg = Leg(
            origin=problem.stops[origin],
            stop=problem.stops[end],
            km=km,
            speed_kmh=speed_kmh,
            load_t=loads_t[place],
            toll_eur=0.0 if problem.toll_eur is None else float(problem.toll_eur[origin, end]),
            departure_h=departure_h,
            arrival_h=arrival_h,
            begin_h=begin_h,
            end_h=begin_h + float(problem.service_h[number, end]),
            driving_h=driving_h,
            pallets=pallets[place],
            volume_m3=volumes_m3[place],
            road_breaks_h=road_breaks_h,
            break_at_stop=place in timing.breaks_at,
        )
        legs.append(leg)
        departure_h = leg.end_h
    return Itinerary(vehicle, tuple(legs), min(end_h, timing.departure_h + vehicle.max_duration_h))


def road_speed_kmh(problem: Problem, leg: Leg) -> float:
    """The speed that the road's time allows; infinite if it has none."""
    if problem.duration_h is None or not leg.km > 0:
        return inf
    hours = problem.duration_h[problem.stop_numbers[leg.origin.id], problem.stop_numbers[leg.stop.id]]
    return leg.km / float(hours) if hours else inf


def level_shares(problem: Problem, vehicle: int, leg: Leg) -> dict[int, float]:
    """The share of a leg's km that is priced at each level of the cost table; none if its speed has no rates.

    A road's own speed lies between two levels, which share the km so that their hours add up to the leg's.
    """
    levels = np.flatnonzero(problem.rates.drives[vehicle]).tolist()
    speeds_kmh = problem.rates.speeds_kmh[levels].tolist()
    for level, speed_kmh in zip(levels, speeds_kmh, strict=True):
        if abs(speed_kmh - leg.speed_kmh) <= TOLERANCE:
            return {level: 1.0}
    if abs(road_speed_kmh(problem, leg) - leg.speed_kmh) > TOLERANCE or leg.speed_kmh > speeds_kmh[-1]:
        return {}
    above = int(np.searchsorted(speeds_kmh, leg.speed_kmh))
    if above == 0:
        return {levels[0]: 1.0}
    slow_kmh, fast_kmh = speeds_kmh[above - 1 : above + 1]
    slow_share = (1 / leg.speed_kmh - 1 / fast_kmh) / (1 / slow_kmh - 1 / fast_kmh)
    return {levels[above - 1]: slow_share, levels[above]: 1 - slow_share}
