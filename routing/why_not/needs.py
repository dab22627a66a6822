"""The limits that a driven route breaks, each with the change that would let it pass."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from coefficient_tables.errors import listing

from ..plans import Itinerary
from ..problem import TOLERANCE, Problem, time_text

# The route whose needs weigh least gives the reason. A limit that has to be raised weighs 1.
LATER_START_WEIGHT = 0.5
ORDER_WEIGHT = 0.75
FURTHER_WINDOW_WEIGHT = 0.25
OWN_ROUTE_WEIGHT = 1.25  # of a pickup
DAY_H = 8  # against which lateness is measured


class Need(NamedTuple):
    code: str
    column: str
    cause: str  # what the vehicle does, such as "lacks 2 t"
    remedy: str  # such as "a capacity_t of 8"; empty if there is none
    excess: float = 0.0  # as a share
    weight: float = 1.0


def rounded_up(value: float) -> str:
    """So that the figure is enough."""
    return f"{ceil(value * 1000 - 1e-6) / 1000:.10g}"


def _deadline(problem: Problem, hours: float) -> str:
    return time_text(problem, ceil(hours * 60 - 1e-6) / 60) if problem.clock_times else rounded_up(hours)


def limit_needs(itinerary: Itinerary) -> Iterator[Need]:
    """Of the limits that do not depend on the clock."""
    legs = itinerary.legs
    amounts = (
        ("over_capacity", "capacity_t", itinerary.peak_load_t, "lacks {} t"),
        ("over_capacity", "capacity_pallets", max(leg.pallets for leg in legs), "lacks room for {} pallets"),
        ("over_capacity", "capacity_m3", max(leg.volume_m3 for leg in legs), "lacks {} m3"),
        ("over_range", "range_km", itinerary.distance_km, "would go {} km past its range"),
        ("over_driving_time", "max_driving_h", itinerary.driving_h, "would drive {} h too long"),
    )
    for code, column, amount, cause in amounts:
        excess = amount - getattr(itinerary.vehicle, column)
        if excess > TOLERANCE:
            remedy = f"a {column} of {rounded_up(amount)}"
            yield Need(code, column, cause.format(rounded_up(excess)), remedy, excess / amount)


def window_needs(problem: Problem, itinerary: Itinerary) -> Iterator[Need]:
    missed = [leg for leg in itinerary.legs[:-1] if leg.begin_h > leg.stop.latest_h + TOLERANCE]
    if missed:
        late_h, name = max((leg.begin_h - leg.stop.latest_h, leg.stop.id) for leg in missed)
        cause = f"would be {rounded_up(late_h)} h late for the window of {name}"
        times = listing(f"{_deadline(problem, leg.begin_h)} at {leg.stop.id}" for leg in missed)
        weight = 1 + FURTHER_WINDOW_WEIGHT * (len(missed) - 1)
        yield Need("late", "latest_h", cause, f"a latest_h of {times}", late_h / DAY_H, weight)


def shift_needs(problem: Problem, itinerary: Itinerary) -> Iterator[Need]:
    """The duration comes last."""
    vehicle = itinerary.vehicle
    back_h = itinerary.legs[-1].begin_h
    back = _deadline(problem, back_h)
    ends = (
        ("latest_h", problem.stops[0].latest_h, "after the depot closes", f"a depot latest_h of {back}"),
        ("end_h", vehicle.end_h, "after its end_h", f"an end_h of {back}"),
        (
            "max_duration_h",
            itinerary.departure_h + vehicle.max_duration_h,
            "after its shift has run out",
            f"a max_duration_h of {rounded_up(itinerary.duration_h)}",
        ),
    )
    for column, end_h, when, remedy in ends:
        if back_h > end_h + TOLERANCE:
            cause = f"would be back {rounded_up(back_h - end_h)} h {when}"
            yield Need("shift_too_short", column, cause, remedy, (back_h - end_h) / DAY_H)


def order_needs(problem: Problem, itinerary: Itinerary) -> Iterator[Need]:
    stops = [leg.stop for leg in itinerary.legs]
    deliveries = [place for place, stop in enumerate(stops) if stop.kind == "delivery"]
    if not deliveries:
        if not problem.pickup_only_routes:
            cause = "would have a pickup with no delivery to follow"
            yield Need("pickups_only", "kind", cause, "pickup_only_routes = true", weight=OWN_ROUTE_WEIGHT)
    elif early := [stop for stop in stops[: deliveries[-1]] if stop.kind == "pickup"]:
        cause = "would break the rule that all of a route's deliveries come before its pickups"
        remedy = f"writing {listing(stop.id for stop in early)} as a delivery of 0 t with a pickup_t"
        if any(stop.pallets or stop.volume_m3 for stop in early):  # a pickup_t has neither
            remedy = ""
        yield Need("delivery_after_pickup", "kind", cause, remedy, weight=ORDER_WEIGHT)
