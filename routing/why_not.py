"""Why stops cannot be served, each time with the figure that would be enough."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import listing

from .cautions import start_text
from .methods.arcs import least_hours
from .methods.network import Network, Tour
from .problem import TOLERANCE, Floats, Problem, time_text

_ALL = slice(None)


def _up(value: float) -> str:
    """Rounded up, so that the figure is enough."""
    return f"{ceil(value * 1000 - 1e-6) / 1000:.10g}"


def _quickest(network: Network, kind: int, outward: bool) -> Floats:
    """The earliest arrival at each stop, or the least hours from it to the depot (Dijkstra).

    A detour through other stops counts, since distances need not obey the triangle inequality.
    """
    stops, service, pickup = network.stops, network.service[kind], network.stops["pickup"]
    times = least_hours(network, kind, *((0, _ALL) if outward else (_ALL, 0)))
    if outward:
        times = np.where(pickup & (not network.pickup_only), inf, times + network.kinds[kind]["start"])
    pending = np.arange(len(stops)) > 0
    while np.isfinite(times[via := int(np.where(pending, times, inf).argmin())]) and pending[via]:
        pending[via] = False
        if not outward:
            through = np.where(
                pickup & ~pickup[via], inf, least_hours(network, kind, _ALL, via) + service[via] + times[via]
            )
        elif times[via] > stops["latest"][via]:
            continue
        else:
            ready = max(times[via], stops["earliest"][via]) + service[via]
            through = np.where(pickup[via] & ~pickup, inf, ready + least_hours(network, kind, via, _ALL))
        times = np.where(pending, np.minimum(times, through), times)
    return times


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


def _later_start(problem: Problem, network: Network, n: int, back: dict[int, float]) -> str:
    """The reason for a stop that a vehicle could serve if it did not spend its shift waiting."""
    stop = problem.stops[n]
    if stop.kind == "pickup" and not network.pickup_only:
        return ""
    for kind, home in back.items():
        start = network.kinds[kind]["start"]
        shift_h = network.kinds[kind]["end"] - start
        leave = stop.earliest_h - float(least_hours(network, kind, 0, n))
        if leave > start and home - leave <= shift_h and home <= network.stops["latest"][0]:
            return (
                f"a vehicle leaves at {time_text(problem, start)} and waits for its window, and so is not "
                f"back within its shift; a start_h of {start_text(problem, leave)} in the fleet, or a "
                f"max_duration_h of {_up(home - start)}, would be enough"
            )
    return ""


def _reason(
    problem: Problem, network: Network, n: int, able: list[int], reach: dict[int, tuple[Floats, Floats]]
) -> str:
    """For a stop that the kinds in `able` could carry, but none can serve."""
    stop, kinds = problem.stops[n], network.kinds
    arrival = {kind: reach[kind][0][n] for kind in able if np.isfinite(reach[kind][0][n] + reach[kind][1][n])}
    if not arrival:
        inward = all(np.isinf(reach[kind][0][n]) for kind in able)
        arcs = (np.arange(len(problem.stops)) != n, n) if inward else (n, np.arange(len(problem.stops)) != n)
        roads, way = (
            np.isfinite(problem.km[arcs]),
            "to it from the depot" if inward else "from it to the depot",
        )
        if roads.any() and all(np.isinf(least_hours(network, kind, *arcs)).all() for kind in able):
            slowest = 1 / network.pace[np.isfinite(network.per_km[able]).any(axis=0)].max()
            return (
                f"no road {way} allows the lowest speed level; "
                f"a speed limit of {slowest:g} km/h would be enough, or a lower level in speeds_kmh"
            )
        return f"no road leads {way}, directly or through stops that can be served; add a distance"
    if not (in_time := [kind for kind in arrival if arrival[kind] <= network.stops["latest"][n]]):
        quickest = min(arrival, key=lambda kind: arrival[kind])
        first = arrival[quickest]
        enough = time_text(problem, ceil(first * 60 - 1e-6) / 60) if problem.clock_times else _up(first)
        return (
            f"its window closes at {time_text(problem, stop.latest_h)}, out of reach at top speed; "
            f"a latest_h of {enough} would be enough"
        ) + _rounded_limits(problem, network, quickest, [(0, n)])
    back = {k: max(arrival[k], stop.earliest_h) + network.service[k, n] + reach[k][1][n] for k in in_time}
    if reason := _later_start(problem, network, n, back):
        return reason
    kind = min(back, key=lambda k: back[k] - kinds["end"][k])
    needs = []
    if back[kind] > network.stops["latest"][0]:
        needs.append(f"a depot latest_h of {_up(back[kind])}")
    if not needs or kinds["end"][kind] < network.stops["latest"][0]:
        needs.append(f"a max_duration_h of {_up(back[kind] - kinds['start'][kind])}")
    return (
        "even alone and at top speed, no vehicle is back within its shift; "
        f"{' and '.join(needs)} would be enough"
    ) + _rounded_limits(problem, network, kind, [(0, n), (n, 0)])


def impossible(problem: Problem, network: Network) -> tuple[dict[int, str], list[str]]:
    """The stops that no vehicle can serve, and what the fleet lacks. Either proves that no plan exists."""
    stops, kinds = network.stops, network.kinds
    usable = sorted(np.flatnonzero(kinds["count"]).tolist(), key=lambda kind: -kinds["capacity"][kind])
    if not usable:
        return {}, ["The fleet has no vehicle; a count of 1 is needed."] if len(stops) > 1 else []
    doubtful, reach = np.arange(len(stops)) > 0, {}
    for kind in usable:
        if (doubtful & (stops["load"] <= kinds["capacity"][kind])).any():
            reach[kind] = arrival, home = _quickest(network, kind, True), _quickest(network, kind, False)
            back = np.maximum(arrival, stops["earliest"]) + network.service[kind] + home
            fits = (stops["load"] <= kinds["capacity"][kind]) & (arrival <= stops["latest"])
            doubtful &= ~(fits & np.isfinite(back) & (back <= kinds["end"][kind]))
    reasons = {}
    for n in np.flatnonzero(doubtful).tolist():
        load = stops["load"][n]
        if not (able := [kind for kind in usable if load <= kinds["capacity"][kind]]):
            largest = max(vehicle.capacity_t for vehicle in problem.fleet if vehicle.number)
            reasons[n] = (
                f"it is too heavy for the largest capacity, {largest:g} t; "
                f"a capacity_t of {load:g} would be enough"
            )
        elif stops["pickup"][1:].all() and not network.pickup_only:
            reasons[n] = (
                "it is a pickup with no delivery to follow; one delivery, "
                "or pickup_only_routes = true, would be enough"
            )
        else:
            reasons[n] = _reason(problem, network, n, able, reach)
    capacity, lacks = sum(vehicle.capacity_t * vehicle.number for vehicle in problem.fleet), []
    for name, load in (
        ("deliveries", stops["load"][~stops["pickup"]].sum()),
        ("pickups", stops["load"][stops["pickup"]].sum()),
    ):
        if load > capacity + TOLERANCE * kinds["count"].sum():
            lacks.append(
                f"The {name} add up to {load:g} t, over the fleet's capacity of {capacity:g} t; "
                f"at least {load - capacity:g} t more is needed, as a vehicle makes no second trip."
            )
    return reasons, lacks


def _gaps(network: Network, tour: Tour) -> tuple[Floats, Floats]:
    """For each arc of a tour, at top speed: the earliest departure, and the latest arrival."""
    path, kind, stops = np.array([0, *tour.stops, 0]), network.kinds[tour.kind], network.stops
    hours, service = least_hours(network, tour.kind, path[:-1], path[1:]), network.service[tour.kind, path]
    ready, due = [kind["start"]], [kind["end"]]
    for n in range(1, len(hours)):
        ready.append(max(ready[-1] + hours[n - 1], stops["earliest"][path[n]]) + service[n])
        due.append(min(due[-1] - hours[-n] - service[-n - 1], stops["latest"][path[-n - 1]]))
    return np.array(ready), np.array(due[::-1])


class _Fit(NamedTuple):
    """How each of some stops would fit into one tour, at its best place and at top speed."""

    excess_t: Floats
    late_h: Floats  # infinite where there is no room, or no road
    out_of_order: NDArray[np.bool_]  # whether it would fit if deliveries could follow pickups


def _fit(network: Network, tour: Tour, left: NDArray[np.intp]) -> _Fit:
    stops = network.stops
    path = np.array([0, *tour.stops, 0])
    capacity = network.kinds["capacity"][tour.kind]
    pickup = stops["pickup"][path]
    delivered = np.where(pickup, 0, stops["load"][path])
    collected = np.where(pickup, stops["load"][path], 0)
    new = stops[left, None]
    excess = np.where(new["pickup"], collected.sum(), delivered.sum()) + new["load"] - capacity

    ready, due = _gaps(network, tour)
    arrival = ready + least_hours(network, tour.kind, path[:-1], left[:, None])
    onward = np.maximum(arrival, new["earliest"]) + network.service[tour.kind, left, None]
    onward += least_hours(network, tour.kind, left[:, None], path[1:])
    joined = np.isfinite(onward)
    arrival, onward = np.where(joined, [arrival, onward], 0)
    late = np.where(joined, np.maximum(arrival - new["latest"], onward - due), inf)

    after_deliveries = (pickup[1:] | (path[1:] == 0)) & ((path[:-1] > 0) | network.pickup_only)
    in_order = np.where(new["pickup"], after_deliveries, ~pickup[:-1])
    # A delivery rides on every arc up to its place, and a pickup on every arc from there on.
    on_board = (delivered.sum() - delivered.cumsum() + collected.cumsum())[:-1]
    fullest_before = np.maximum.accumulate(on_board)
    fullest_after = np.maximum.accumulate(on_board[::-1])[::-1]
    has_room = np.where(new["pickup"], fullest_after, fullest_before) + new["load"] <= capacity
    return _Fit(
        excess[:, 0],
        np.where(in_order & (excess <= 0), late, inf).min(axis=1),
        (~in_order & has_room & (late <= 0)).any(axis=1),
    )


def blockers(
    problem: Problem, network: Network, tours: Sequence[Tour], names: Sequence[str], left: Sequence[int]
) -> dict[int, str]:
    """What keeps each stop that is `left` out of the tours, whose vehicles are `names`."""
    fits = [_fit(network, tour, np.array(left, int)) for tour in tours]
    routes = [f"route {n} ({name})" for n, name in enumerate(names, 1)]
    spare = network.kinds["count"].sum() > len(tours)

    def blocker(place: int, stop: int) -> tuple[str, str]:
        """The cause, and any advice to end on."""
        if not tours:
            return "no route through it was found", ""
        late = np.array([fit.late_h[place] for fit in fits])
        excess = np.array([fit.excess_t[place] for fit in fits])
        soonest = int(late.argmin())
        if late[soonest] <= 0:
            return f"{routes[soonest]} has room, but the search ended before it was added", ""
        for route, fit in zip(routes, fits, strict=True):
            if fit.out_of_order[place]:
                rule = "the rule that all of a route's deliveries come before its pickups"
                return f"{route} has the room and the time, but it would break {rule}", ""
        if np.isfinite(late[soonest]):
            path = [0, *tours[soonest].stops, 0]
            arcs = [*((other, stop) for other in path), *((stop, other) for other in path), *pairwise(path)]
            return (
                f"{routes[soonest]} has room, but would be {_up(late[soonest])} h late at top speed",
                _rounded_limits(problem, network, tours[soonest].kind, arcs),
            )
        if excess.min() > 0:
            return (
                f"every route is too full; {routes[excess.argmin()]} lacks {_up(excess.min())} t",
                "; a vehicle makes no second trip, so raise its count to stand for one",
            )
        return "no road joins it to a route that has room", ""

    reasons = {}
    for place, stop in enumerate(left):
        if not spare:
            alone = "no vehicle is spare"
        elif network.stops["pickup"][stop] and not network.pickup_only:
            alone = "a pickup cannot have a route of its own"
        else:
            alone = "no spare vehicle can serve it alone"
        cause, advice = blocker(place, stop)
        reasons[stop] = f"{cause}, and {alone}{advice}"
    return reasons


def reason_lines(problem: Problem, reasons: dict[int, str]) -> list[str]:
    """Stops with the same reason share a line."""
    shared: dict[str, list[str]] = {}
    for stop, reason in sorted(reasons.items()):
        shared.setdefault(reason, []).append(problem.stops[stop].id)
    return [f"Stop{'s' * (len(ids) > 1)} {listing(ids, 5000)}: {reason}." for reason, ids in shared.items()]
