"""The rules of a route. Each broken rule is reported as a note that names it."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import cast

from coefficient_tables.errors import Note, listing

from ..plans import Itinerary, Leg
from ..problem import TOLERANCE, Problem, Stop, VehicleType, shift, time_text
from .driving import level_shares

# For each of the fleet's columns of capacity: the field of a leg that it limits, and the unit.
CAPACITIES = {
    "capacity_t": ("load_t", "t"),
    "capacity_pallets": ("pallets", "pallets"),
    "capacity_m3": ("volume_m3", "m3"),
}


class Excess(Note):
    """A broken limit with its figures: an `amount` is over the `limit`, perhaps at one `stop`."""

    amount: float
    limit: float
    stop: Stop | None


def _excess(text: str, code: str, column: str, amount: float, limit: float, stop: Stop | None = None) -> Note:
    fault = cast(Excess, Excess(text, code, column))
    fault.amount = amount
    fault.limit = limit
    fault.stop = stop
    return fault


def may_serve(vehicle: VehicleType, allowed_ids: Sequence[str]) -> bool:
    """Return whether a stop's list of vehicles allows this vehicle. An empty list allows all."""
    return not allowed_ids or vehicle.id in allowed_ids


def _speed_faults(itinerary: Itinerary, leg: Leg) -> Iterator[Note]:
    arc = f"from {leg.origin.id} to {leg.stop.id}"
    road_kmh = leg.road_speed_kmh
    if isnan(leg.km):
        yield Note(f"there is no road {arc}", "no_road")
    if not level_shares(itinerary, leg):
        levels = listing(f"{kmh:g}" for kmh in itinerary.levels_kmh)
        text = f"{leg.speed_kmh:g} km/h {arc} is not one of the vehicle's speed levels ({levels})"
        if road_kmh < itinerary.levels_kmh[-1]:
            text += f", nor the road's own speed of {road_kmh:.12g} km/h"
        yield Note(text, "no_speed_level", "speeds_kmh")
    if leg.speed_kmh > road_kmh + TOLERANCE:
        text = f"{leg.speed_kmh:g} km/h {arc} is faster than the road's time allows, {road_kmh:g} km/h"
        yield Note(text, "over_road_speed", "duration_h")
    if leg.speed_kmh > leg.limit_kmh + TOLERANCE:
        text = f"{leg.speed_kmh:g} km/h {arc} is over the speed limit of {leg.limit_kmh:g} km/h"
        yield Note(text, "over_speed_limit", "limit_kmh")


def _stop_faults(problem: Problem, itinerary: Itinerary, leg: Leg) -> Iterator[Note]:
    stop = leg.stop
    if leg.begin_h > stop.latest_h + TOLERANCE:
        when = f"at {time_text(problem, leg.begin_h)}, {leg.begin_h - stop.latest_h:.3g} h after"
        if stop.kind == "depot":
            text = f"the vehicle is late at the depot {stop.id}: {when} the depot closes"
        else:
            text = f"the vehicle is late at stop {stop.id}: {when} the time window closes"
        yield _excess(text, "late", "latest_h", leg.begin_h, stop.latest_h, stop)
    if not may_serve(itinerary.vehicle, stop.vehicles):
        text = f"stop {stop.id} may be served only by {listing(stop.vehicles)}"
        yield Note(text, "vehicle_not_allowed", "vehicles")
    most_h = itinerary.vehicle.break_after_work_h
    if leg.end_h - leg.begin_h > most_h + TOLERANCE:
        text = (
            f"its work of {leg.end_h - leg.begin_h:g} h at {stop.id}, which no break may interrupt, "
            f"is over the break_after_work_h of {most_h:g}"
        )
        yield _excess(text, "over_working_time", "break_after_work_h", leg.end_h - leg.begin_h, most_h, stop)


def _load_faults(itinerary: Itinerary) -> Iterator[Note]:
    for column, (amount, unit) in CAPACITIES.items():
        peak = itinerary.peak(amount)
        capacity = getattr(itinerary.vehicle, column)
        if peak > capacity + TOLERANCE:
            text = f"its load of {peak:g} {unit} is over the capacity of {capacity:g} {unit}"
            yield _excess(text, "over_capacity", column, peak, capacity)


def _day_faults(problem: Problem, itinerary: Itinerary) -> Iterator[Note]:
    vehicle = itinerary.vehicle
    start_h, _ = shift(problem, vehicle)
    delay_h = itinerary.departure_h - start_h
    leaves = f"the vehicle leaves at {time_text(problem, itinerary.departure_h)}"
    if delay_h < -TOLERANCE or (delay_h > TOLERANCE and not problem.flexible_start):
        yield Note(f"{leaves}, not at {time_text(problem, start_h)}", "wrong_departure", "start_h")
    depot = itinerary.legs[0].origin
    if not vehicle.returns and itinerary.departure_h > depot.latest_h + TOLERANCE:
        yield Note(f"{leaves}, after the depot {depot.id} closes", "wrong_departure", "start_h")
    back_h = itinerary.legs[-1].end_h
    if back_h > vehicle.end_h + TOLERANCE:
        ends = "the vehicle is back" if vehicle.returns else "the vehicle's day ends"
        text = f"{ends} at {time_text(problem, back_h)}, {back_h - vehicle.end_h:.3g} h after its end_h"
        yield _excess(text, "after_shift_end", "end_h", back_h, vehicle.end_h)
    totals = (
        ("duration", itinerary.duration_h, "h", "max_duration_h", vehicle.max_duration_h, "over_duration"),
        ("driving", itinerary.driving_h, "h", "max_driving_h", vehicle.max_driving_h, "over_driving_time"),
        ("length", itinerary.distance_km, "km", "range_km", vehicle.range_km, "over_range"),
    )
    for name, total, unit, column, most, code in totals:
        if total > most + TOLERANCE:
            digits = 4 if float(f"{total:.4g}") > most else 9  # enough to show the excess
            text = f"its {name} of {total:.{digits}g} {unit} is over the {column} of {most:g}"
            yield _excess(text, code, column, total, most)


def _order_faults(problem: Problem, itinerary: Itinerary) -> Iterator[Note]:
    for leg in itinerary.legs:
        if leg.origin.kind == "pickup" and leg.stop.kind == "delivery":
            text = f"the delivery to {leg.stop.id} follows the pickup at {leg.origin.id}"
            yield Note(text, "delivery_after_pickup", "kind")
    trips = itinerary.trips
    for number, trip in enumerate(trips, 1):
        if not problem.pickup_only_routes and all(leg.stop.kind != "delivery" for leg in trip):
            subject = "the route" if len(trips) == 1 else f"trip {number}"
            text = f"{subject} has pickups and no delivery, which needs pickup_only_routes = true"
            yield Note(text, "pickups_only", "kind")


def _trip_faults(itinerary: Itinerary) -> Iterator[Note]:
    vehicle = itinerary.vehicle
    trips = itinerary.trips
    if len(trips) > vehicle.max_trips:
        text = f"the vehicle makes {len(trips)} trips, which is over the max_trips of {vehicle.max_trips}"
        yield _excess(text, "over_trips", "max_trips", len(trips), vehicle.max_trips)
    own = trips[0][0].origin
    for other in dict.fromkeys(trip[0].origin.id for trip in trips if trip[0].origin.id != own.id):
        yield Note(f"the vehicle reloads at {other}, but its own depot is {own.id}", "wrong_depot", "depot")
    picked = [leg.stop.id for leg in trips[-1] if leg.stop.kind == "pickup" or leg.stop.pickup_t]
    if picked and not vehicle.returns:
        text = f"the vehicle picks up at {listing(picked)} on its last trip, but does not return to the depot"
        yield Note(text, "pickup_not_returned", "returns")


def route_faults(problem: Problem, itinerary: Itinerary, *, speeds: bool = True) -> Iterator[Note]:
    """Yield a note for each rule that a route breaks.

    Breaks are not checked, because `drive` takes a break whenever one is due. Checking the speeds takes the
    longest, so a caller that chose allowed speeds itself may pass `speeds=False`.
    """
    for leg in itinerary.legs:
        if speeds:
            yield from _speed_faults(itinerary, leg)
        yield from _stop_faults(problem, itinerary, leg)
    yield from _load_faults(itinerary)
    yield from _day_faults(problem, itinerary)
    yield from _order_faults(problem, itinerary)
    yield from _trip_faults(itinerary)
