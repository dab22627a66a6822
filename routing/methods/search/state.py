"""A plan as the search holds it: linked visits, with running sums that price an insertion at once.

Visit `n` is stop `n`. Route `r` starts and ends at a visit of its own, `len(network.stops) + r`.
The visits after those are reloads, which any route may take. A trip is known by the visit that opens it.
A route is saved before an iteration first changes it, so that the iteration can be undone.
"""

from typing import Any, NamedTuple

from coefficient_tables.arrays import Floats

from ..network import Index, Network, Records
from ..runtime.compiling import entry, inlined

UNSERVED = -1  # the route of a stop, or of a reload, that is in none
NONE = -1  # no vehicle type, visit or route was found
NO_LIMIT = -1  # the column of `cruising` in which all levels are allowed


class Load:
    """What a trip carries: from the depot to its deliveries, and back from its pickups."""

    delivered: float  # tonnes
    picked: float
    pallets_out: float
    pallets_back: float
    volume_out: float
    volume_back: float
    excess: float  # the tonnes too many for the route's vehicle


class Trip(Load):
    size: int  # its stops
    deliveries: int
    pickups: int  # the stops that hand anything over
    carry: float  # the cost of a further tonne on all its arcs
    next: int  # the reload that ends it; NONE if it is the route's last


class Time:
    """When a visit can be made. Rules are judged at top speed, and costs at cruising speed.

    `time_cost` is the pay for waiting, plus a surcharge for the hours by which cruising would be late.
    """

    top_hours: float  # of the arc that leaves it
    cruise_hours: float
    ready: float  # the earliest departure, at top speed
    due: float  # the latest arrival from which the rest is in time
    cruised: float  # the departure at cruising speed
    opens: float  # when cruising, an arrival before this or after `closes` adds to the time cost
    closes: float
    time_cost_before: float
    time_cost_after: float


class Visit(Time):
    stop: Index
    previous: Index
    next: Index
    trip: Index
    route: int
    load: float  # the tonnes on the arc that leaves it
    arc_cost: float  # of that arc
    carry_before: float  # the cost of a further tonne from the start of its trip up to it
    carry_after: float  # and from it to the end of its trip
    absences: float  # the iterations for which its stop has been unserved


class DayVisit(Visit):
    """With the rules of a driver's day. These times are at top speed, and leave out breaks."""

    barred: int  # the insertion that may not follow it
    peak_before: float  # the most tonnes on its trip up to that arc
    peak_after: float  # and from that arc on
    busy_before: float  # the hours at work up to leaving it
    busy_after: float  # and from reaching it
    last_start: float  # the last departure from the depot that reaches it in time
    home: float  # the earliest end of the day, however early it is reached


class LinkedRoute:
    vehicle_type: int
    size: int  # its stops and reloads
    trips: int
    km: float
    tkm: float
    excess: float  # of all its trips
    linear: float  # its cost at cruising levels, which is a lower bound; infinite if it breaks a rule
    time_cost: float
    cost: float  # at its best speeds
    scanned: int  # the last scan that tried it for a stop
    gap: int  # the visit after which a string was last removed
    touched: int  # whether this iteration has changed it; the fields named `old` are then what `undo` needs
    old_type: int
    old_first: int  # where its visits start in the row `SAVED`
    old_size: int
    old_cost: float


class DayRoute(LinkedRoute):
    """With the rules of a driver's day: its hours in all."""

    driving: float  # at top speed
    cruising: float
    service: float  # with reloads


class Cruising:
    """How a vehicle type drives an arc if time does not bind, for one number of allowed levels."""

    per_km: float  # up to a load of `full`, this line in the load is under every level's cost
    per_tkm: float
    full: float
    cruise_pace: float
    top_pace: float
    per_late_hour: float
    per_waiting_hour: float


class Traits:
    """What a chain knows of its problem, and how Python steers it."""

    timed: bool  # whether any time binds or is paid
    one_level: bool  # whether there is no speed to choose
    loads_cost: bool  # whether more load never costs less
    only_adds: bool  # whether an insertion never lowers the cost
    long_routes: bool  # whether routes exchange their tails
    insist: bool  # whether stops that were often left out are served first
    labels: int  # at a stop, when a route gets its speeds
    most_routes: int
    no_road: float  # the cost of an arc that cannot be used
    per_excess: float  # the price of a tonne too many
    tonnes_per_pallet: float  # as which an excess of these is priced
    tonnes_per_m3: float


class Change:
    """The iteration in hand. The first three are the lengths of rows of `State.work`."""

    touched: int
    saved: int
    removed: int
    scan: int  # counts the searches for a place
    insertion: int  # counts the stops put back


class Tally(Traits, Change):
    """With how the plan in hand, and the best plan, stand."""

    routes: int
    top: int  # one past the last route ever used
    waiting: int  # the unserved stops
    overloaded: int  # routes
    sound: int  # the iterations that ended with no overload
    cost: float
    best_waiting: int
    best_cost: float


class Snapshot(NamedTuple):
    order: Any  # the stops and reloads of all routes in turn
    routes: Records[LinkedRoute]


class State(NamedTuple):
    """Without the rules of a driver's day, visits and routes have only the fields of their base classes."""

    visits: Records[DayVisit]
    trips: Records[Trip]  # by the visit that opens each
    routes: Records[DayRoute]
    tally: Records[Tally]  # just one
    cruising: Any  # of Cruising, by vehicle type and the number of levels allowed
    spare: Any  # vehicles by type
    km_into: Floats  # the transpose of the distances, so that both arcs of an insertion are read along a row
    near: Any  # for each stop, itself and then the nearest
    work: Any  # rows named below
    keys: Floats
    clocks: Any  # two rows of clocks, for placing breaks


WORK_ROWS = 6
TOUCHED, SAVED, REMOVED, WAITING, ORDER, SORTED = range(WORK_ROWS)


@inlined
def rise(state: State) -> float:
    """A lower bound on what this iteration has added to the cost."""
    added = 0.0
    for n in range(state.tally[0].touched):
        route = state.routes[state.work[TOUCHED, n]]
        added += route.linear - route.old_cost
    return added


@inlined
def touch(network: Network, state: State, number: int) -> None:
    """Before a route's first change in an iteration, save it for `undo`."""
    route = state.routes[number]
    tally = state.tally[0]
    if route.touched:
        return
    route.touched = 1
    route.old_type = route.vehicle_type
    route.old_cost = route.cost
    route.old_first = tally.saved
    route.old_size = route.size
    state.work[TOUCHED, tally.touched] = number
    tally.touched += 1
    at = len(network.stops) + number
    for _ in range(route.size):
        at = state.visits[at].next
        state.work[SAVED, tally.saved] = at
        tally.saved += 1


@inlined
def _count(state: State, number: int, change: int) -> None:
    """A route with any visit takes a vehicle."""
    route = state.routes[number]
    was_empty = route.size == 0
    route.size += change
    if was_empty or route.size == 0:
        state.spare[route.vehicle_type] -= change
        state.tally[0].routes += change


@inlined
def link(state: State, stop: int, after: int) -> None:
    visit = state.visits[stop]
    before = state.visits[after]
    visit.previous = after
    visit.next = before.next
    visit.route = before.route
    state.visits[before.next].previous = stop
    before.next = stop
    _count(state, visit.route, 1)


@inlined
def unlink(state: State, stop: int) -> None:
    visit = state.visits[stop]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    _count(state, visit.route, -1)
    visit.route = UNSERVED


@inlined
def empty_route(network: Network, state: State) -> int:
    """The depot's visit of the first route that has no stops."""
    number = 0
    while state.routes[number].size:
        number += 1
    state.tally[0].top = max(state.tally[0].top, number + 1)
    return len(network.stops) + number


@inlined
def free_reload(network: Network, state: State) -> int:
    """A visit for a reload that no route has."""
    at = len(network.stops) + len(state.routes)
    while state.visits[at].route != UNSERVED:
        at += 1
    return at


@inlined
def set_type(state: State, number: int, vehicle_type: int) -> None:
    route = state.routes[number]
    if route.size:
        state.spare[route.vehicle_type] += 1
        state.spare[vehicle_type] -= 1
    route.vehicle_type = vehicle_type


@entry
def take_snapshot(network: Network, state: State, snapshot: Snapshot) -> None:
    place = 0
    for number in range(state.tally[0].top):
        route = state.routes[number]
        copy = snapshot.routes[number]
        copy.vehicle_type = route.vehicle_type
        copy.size = route.size
        copy.cost = route.cost
        at = len(network.stops) + number
        for _ in range(route.size):
            at = state.visits[at].next
            snapshot.order[place] = state.visits[at].stop
            place += 1
