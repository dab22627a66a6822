"""Why stops cannot be served, each time with the figure that would be enough."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables import limits
from coefficient_tables.errors import Note, listing

from .methods.arcs import departure, fits, in_order, in_time, latest_arrival, least_hours
from .methods.network import Network, Tour
from .problem import TOLERANCE, Floats, Problem, start_text, time_text

_ALL = slice(None)


def _up(value: float) -> str:
    """Rounded up, so that the figure is enough."""
    return f"{ceil(value * 1000 - 1e-6) / 1000:.10g}"


def _next_to_settle(hours: Floats, pending: NDArray[np.bool_]) -> int | None:
    """The step of Dijkstra's method: the pending stop with the least hours, if any is in reach."""
    candidates = np.where(pending, hours, inf)
    stop = int(candidates.argmin())
    return stop if candidates[stop] < inf else None


def _earliest_arrivals(network: Network, kind: int) -> Floats:
    """At each stop. A detour through others counts, as distances need not obey the triangle inequality."""
    numbers = np.arange(len(network.stops))
    direct = network.kinds[kind]["start"] + least_hours(network, kind, 0, _ALL)
    arrivals = np.where(in_order(network, 0, numbers), direct, inf)
    pending = numbers > 0
    while (via := _next_to_settle(arrivals, pending)) is not None:
        pending[via] = False
        if in_time(network.stops[via], arrivals[via]):
            ready = departure(network.stops[via], network.service[kind, via], arrivals[via])
            through = ready + least_hours(network, kind, via, _ALL)
            arrivals = np.where(
                pending & in_order(network, via, numbers), np.minimum(arrivals, through), arrivals
            )
    return arrivals


def _hours_home(network: Network, kind: int) -> Floats:
    """The least from each stop to the depot, with detours too."""
    numbers = np.arange(len(network.stops))
    hours = least_hours(network, kind, _ALL, 0)
    pending = numbers > 0
    while (via := _next_to_settle(hours, pending)) is not None:
        pending[via] = False
        through = least_hours(network, kind, _ALL, via) + network.service[kind, via] + hours[via]
        hours = np.where(pending & in_order(network, _ALL, via), np.minimum(hours, through), hours)
    return hours


class _Reach(NamedTuple):
    """For each stop, how soon one kind of vehicle can serve it."""

    arrival_h: Floats
    back_h: Floats  # at the depot; infinite if no road leads there or back


def _reach(network: Network, kind: int) -> _Reach:
    arrivals = _earliest_arrivals(network, kind)
    return _Reach(
        arrivals, departure(network.stops, network.service[kind], arrivals) + _hours_home(network, kind)
    )


def _rounded_limits(problem: Problem, network: Network, kind: int, arcs: list[tuple[int, int]]) -> str:
    """A clause on the first of some arcs whose limit lies between two speed levels, if there is one."""
    if problem.limit_kmh is None:
        return ""
    levels = 1 / network.pace[np.isfinite(network.per_km[kind])]
    for origin, end in arcs:
        limit = problem.limit_kmh[origin, end]
        allowed = levels[levels <= limit + TOLERANCE]
        km = problem.km[origin, end]
        if len(allowed) and allowed[-1] + TOLERANCE < limit < levels[-1] and 0 < km < inf:
            return (
                f"; the limit of {limit:g} km/h from {problem.stops[origin].id} to {problem.stops[end].id} "
                f"is rounded down to the speed level of {allowed[-1]:g} km/h, so adding {limit:g} to "
                f"speeds_kmh would save {km / allowed[-1] - km / limit:.2g} h"
            )
    return ""


def _later_start(problem: Problem, network: Network, n: int, back: dict[int, float]) -> Note | None:
    """The reason for a stop that a vehicle could serve if it did not spend its shift waiting."""
    stop = problem.stops[n]
    if not in_order(network, 0, n):
        return None
    for kind, home in back.items():
        start = network.kinds[kind]["start"]
        shift_h = network.kinds[kind]["end"] - start
        leave = stop.earliest_h - float(least_hours(network, kind, 0, n))
        if leave > start and home - leave <= shift_h and in_time(network.stops[0], home):
            text = (
                f"a vehicle leaves at {time_text(problem, start)} and waits for its window, and so is not "
                f"back within its shift; a start_h of {start_text(problem, leave)} in the fleet, or a "
                f"max_duration_h of {_up(home - start)}, would be enough"
            )
            return Note(text, "starts_too_early", "start_h")
    return None


def _no_road(problem: Problem, network: Network, n: int, reach: dict[int, _Reach]) -> Note:
    others = np.flatnonzero(np.arange(len(problem.stops)) != n)
    here = np.full_like(others, n)
    if all(np.isinf(of_kind.arrival_h[n]) for of_kind in reach.values()):
        arcs = (others, here)
        way = "to it from the depot"
    else:
        arcs = (here, others)
        way = "from it to the depot"
    has_roads = np.isfinite(problem.km[arcs]).any()
    if has_roads and all(np.isinf(least_hours(network, kind, *arcs)).all() for kind in reach):
        slowest = 1 / network.pace[np.isfinite(network.per_km[list(reach)]).any(axis=0)].max()
        text = (
            f"no road {way} allows the lowest speed level; "
            f"a speed limit of {slowest:g} km/h would be enough, or a lower level in speeds_kmh"
        )
        return Note(text, "limit_too_low", "limit_kmh")
    text = f"no road leads {way}, directly or through stops that can be served; add a distance"
    return Note(text, "no_road", "distance_km")


def _window_missed(problem: Problem, network: Network, n: int, arrival: dict[int, float]) -> Note:
    quickest = min(arrival, key=lambda kind: arrival[kind])
    first = arrival[quickest]
    enough = time_text(problem, ceil(first * 60 - 1e-6) / 60) if problem.clock_times else _up(first)
    text = (
        f"its window closes at {time_text(problem, problem.stops[n].latest_h)}, out of reach at top speed; "
        f"a latest_h of {enough} would be enough"
    )
    return Note(text + _rounded_limits(problem, network, quickest, [(0, n)]), "window_missed", "latest_h")


def _shift_too_short(problem: Problem, network: Network, n: int, back: dict[int, float]) -> Note:
    kinds = network.kinds
    closing = network.stops["latest"][0]
    nearest = min(back, key=lambda kind: back[kind] - kinds["end"][kind])
    needs = []
    if back[nearest] > closing:
        needs.append(f"a depot latest_h of {_up(back[nearest])}")
    if not needs or kinds["end"][nearest] < closing:
        needs.append(f"a max_duration_h of {_up(back[nearest] - kinds['start'][nearest])}")
    text = (
        "even alone and at top speed, no vehicle is back within its shift; "
        f"{' and '.join(needs)} would be enough"
    )
    return Note(text + _rounded_limits(problem, network, nearest, [(0, n), (n, 0)]), "shift_too_short")


def _reason(problem: Problem, network: Network, n: int, reaches: dict[int, _Reach]) -> Note:
    """For a stop that no kind of vehicle can serve."""
    stop = network.stops[n]
    reach = {kind: reaches[kind] for kind in reaches if fits(network.kinds[kind], stop["load"])}
    if not reach:
        largest = max(vehicle.capacity_t for vehicle in problem.fleet if vehicle.number)
        text = (
            f"it is too heavy for the largest capacity, {largest:g} t; "
            f"a capacity_t of {stop['load']:g} would be enough"
        )
        return Note(text, "too_heavy", "capacity_t")
    if not in_order(network, 0, np.arange(1, len(network.stops))).any():
        text = (
            "it is a pickup with no delivery to follow; one delivery, "
            "or pickup_only_routes = true, would be enough"
        )
        return Note(text, "pickups_only", "kind")
    arrival = {kind: reach[kind].arrival_h[n] for kind in reach if reach[kind].back_h[n] < inf}
    if not arrival:
        return _no_road(problem, network, n, reach)
    back = {kind: reach[kind].back_h[n] for kind in arrival if in_time(stop, arrival[kind])}
    if not back:
        return _window_missed(problem, network, n, arrival)
    return _later_start(problem, network, n, back) or _shift_too_short(problem, network, n, back)


def _fleet_too_small(problem: Problem, network: Network) -> list[Note]:
    stops = network.stops
    capacity = sum(vehicle.capacity_t * vehicle.number for vehicle in problem.fleet)
    loads = {
        "deliveries": stops["load"][~stops["pickup"]].sum(),
        "pickups": stops["load"][stops["pickup"]].sum(),
    }
    lacks = []
    for name, load in loads.items():
        if load > capacity + TOLERANCE * network.kinds["count"].sum():
            text = (
                f"The {name} add up to {load:g} t, over the fleet's capacity of {capacity:g} t; "
                f"at least {load - capacity:g} t more is needed, as a vehicle makes no second trip."
            )
            lacks.append(Note(text, "fleet_too_small", "capacity_t"))
    return lacks


def impossible(problem: Problem, network: Network) -> tuple[dict[int, Note], list[Note]]:
    """The stops that no vehicle can serve, and what the fleet lacks. Either proves that no plan exists."""
    stops = network.stops
    kinds = network.kinds
    if len(stops) == 1:
        return {}, []
    largest_first = sorted(np.flatnonzero(kinds["count"]).tolist(), key=lambda kind: -kinds["capacity"][kind])
    if not largest_first:
        return {}, [Note("The fleet has no vehicle; a count of 1 is needed.", "fleet_too_small", "count")]
    doubtful = np.arange(len(stops)) > 0
    reaches = {}
    for kind in largest_first:
        light_enough = fits(kinds[kind], stops["load"])
        if (doubtful & light_enough).any():
            reach = _reach(network, kind)
            back_in_time = np.isfinite(reach.back_h) & (reach.back_h <= kinds["end"][kind])
            doubtful &= ~(light_enough & in_time(stops, reach.arrival_h) & back_in_time)
            reaches[kind] = reach
    reasons = {n: _reason(problem, network, n, reaches) for n in np.flatnonzero(doubtful).tolist()}
    return reasons, _fleet_too_small(problem, network)


def _gaps(network: Network, tour: Tour) -> tuple[Floats, Floats]:
    """For each arc of a tour, at top speed: the earliest departure, and the latest arrival."""
    path = np.array([0, *tour.stops, 0])
    stops = network.stops[path]
    service = network.service[tour.kind, path]
    hours = least_hours(network, tour.kind, path[:-1], path[1:])
    customers = range(1, len(path) - 1)
    ready = [network.kinds[tour.kind]["start"]]
    for place in customers:
        ready.append(departure(stops[place], service[place], ready[-1] + hours[place - 1]))
    due = [network.kinds[tour.kind]["end"]]
    for place in reversed(customers):
        due.append(latest_arrival(stops[place], service[place], hours[place], due[-1]))
    return np.array(ready), np.array(due[::-1])


class _Fit(NamedTuple):
    """How each of some stops would fit into one tour, at its best place and at top speed."""

    excess_t: Floats
    late_h: Floats  # infinite where there is no room, or no road
    out_of_order: NDArray[np.bool_]  # whether it would fit if deliveries could follow pickups


def _fit(network: Network, tour: Tour, left: NDArray[np.intp]) -> _Fit:
    stops = network.stops
    path = np.array([0, *tour.stops, 0])
    vehicle = network.kinds[tour.kind]
    pickup = stops["pickup"][path]
    delivered = np.where(pickup, 0, stops["load"][path])
    collected = np.where(pickup, stops["load"][path], 0)
    new = stops[left, None]
    excess = np.where(new["pickup"], collected.sum(), delivered.sum()) + new["load"] - vehicle["capacity"]

    ready, due = _gaps(network, tour)
    arrival = ready + least_hours(network, tour.kind, path[:-1], left[:, None])
    onward = departure(new, network.service[tour.kind, left, None], arrival)
    onward += least_hours(network, tour.kind, left[:, None], path[1:])
    joined = np.isfinite(onward)
    arrival, onward = np.where(joined, [arrival, onward], 0)
    late = np.where(joined, np.maximum(arrival - new["latest"], onward - due), inf)

    keeps_order = in_order(network, path[:-1], left[:, None]) & in_order(network, left[:, None], path[1:])
    # A delivery rides on every arc up to its place, and a pickup on every arc from there on.
    on_board = (delivered.sum() - delivered.cumsum() + collected.cumsum())[:-1]
    fullest_before = np.maximum.accumulate(on_board)
    fullest_after = np.maximum.accumulate(on_board[::-1])[::-1]
    has_room = fits(vehicle, np.where(new["pickup"], fullest_after, fullest_before) + new["load"])
    return _Fit(
        excess[:, 0],
        np.where(keeps_order & (excess <= 0), late, inf).min(axis=1),
        (~keeps_order & has_room & (late <= 0)).any(axis=1),
    )


def blockers(
    problem: Problem, network: Network, tours: Sequence[Tour], names: Sequence[str], left: Sequence[int]
) -> dict[int, Note]:
    """What keeps each stop that is `left` out of the tours, whose vehicles are `names`."""
    insertions = [_fit(network, tour, np.array(left, int)) for tour in tours]
    routes = [f"route {n} ({name})" for n, name in enumerate(names, 1)]
    in_use = np.bincount(np.array([tour.kind for tour in tours], int), minlength=len(network.kinds))
    spare = np.flatnonzero(network.kinds["count"] > in_use).tolist()
    on_its_own = [_fit(network, Tour(kind, ()), np.array(left, int)) for kind in spare]

    def blocker(place: int, stop: int) -> tuple[Note, str]:
        """The cause, and any advice to end on."""
        if not tours:
            return Note("no route through it was found", "not_found"), ""
        late = np.array([fit.late_h[place] for fit in insertions])
        excess = np.array([fit.excess_t[place] for fit in insertions])
        soonest = int(late.argmin())
        if late[soonest] <= 0:
            text = f"{routes[soonest]} has room, but the search ended before it was added"
            return Note(text, "not_found"), ""
        for route, fit in zip(routes, insertions, strict=True):
            if fit.out_of_order[place]:
                rule = "the rule that all of a route's deliveries come before its pickups"
                text = f"{route} has the room and the time, but it would break {rule}"
                return Note(text, "delivery_after_pickup", "kind"), ""
        if np.isfinite(late[soonest]):
            path = [0, *tours[soonest].stops, 0]
            arcs = [*((other, stop) for other in path), *((stop, other) for other in path), *pairwise(path)]
            text = f"{routes[soonest]} has room, but would be {_up(late[soonest])} h late at top speed"
            return Note(text, "late"), _rounded_limits(problem, network, tours[soonest].kind, arcs)
        if excess.min() > 0:
            text = f"every route is too full; {routes[excess.argmin()]} lacks {_up(excess.min())} t"
            advice = "; a vehicle makes no second trip, so raise its count to stand for one"
            return Note(text, "over_capacity", "capacity_t"), advice
        return Note("no road joins it to a route that has room", "no_road", "distance_km"), ""

    reasons = {}
    for place, stop in enumerate(left):
        if any(fit.late_h[place] <= 0 for fit in on_its_own):
            text = "a spare vehicle could serve it, but the search ended before it was added"
            reasons[stop] = Note(text, "not_found")
            continue
        if not spare:
            alone = "no vehicle is spare"
        elif not in_order(network, 0, stop):
            alone = "a pickup cannot have a route of its own"
        else:
            alone = "no spare vehicle can serve it alone"
        cause, advice = blocker(place, stop)
        reasons[stop] = Note(f"{cause}, and {alone}{advice}", cause.code, cause.column)
    return reasons


def reason_lines(problem: Problem, reasons: dict[int, Note]) -> list[Note]:
    """Stops with the same reason share a line."""
    shared: dict[Note, list[str]] = {}
    for stop, reason in sorted(reasons.items()):
        shared.setdefault(reason, []).append(problem.stops[stop].id)
    lines = []
    for reason, ids in shared.items():
        noun = "Stop" if len(ids) == 1 else "Stops"
        lines.append(Note(f"{noun} {listing(ids, limits.STOPS)}: {reason}.", reason.code, reason.column))
    return lines
