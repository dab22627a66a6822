"""The search's current plan: linked lists of visits, with running sums that price an insertion quickly.

Routes are held in numbered slots, and a slot with no stops is free. Each route is a ring of visits.
`State.visits` has three parts:
- Visit `n` is the visit to stop `n`.
- Visit `len(network.stops) + slot` is the home visit, at which the route in that slot starts and ends.
- The remaining visits are reloads, which any route may use.

A trip is identified by the visit that starts it, which is a home visit or a reload. A route is touched once
the current iteration has changed it. It is saved before its first change, so that the iteration can be
undone. `estimates` defines the cruising speed and the time cost.
"""

from typing import Any, NamedTuple

from coefficient_tables.arrays import Floats

from ..network import Index, Network, Records
from ..runtime.compiling import entry, inlined

UNSERVED = -1  # the `route` of a visit that is in no route
NONE = -1  # stands for no vehicle type, no visit or no route
NO_LIMIT = -1  # the column of `State.cruising` for an arc that allows all levels


class Load:
    """What a trip carries out from the depot to its deliveries, and back to the depot."""

    delivered: float  # the tonnes on board as the trip starts
    picked: float  # the tonnes on board as the trip ends
    pallets_out: float
    pallets_back: float
    volume_out: float  # cubic metres
    volume_back: float
    excess: float  # the overload in tonnes, with surplus pallets and volume converted to tonnes


class Trip(Load):
    """The part of a route between two visits to the depot."""

    size: int  # the number of its stops
    deliveries: int  # the number of its deliveries
    pickups: int  # the number of its stops that send goods back to the depot
    tonne_cost: float  # the cost of one more tonne on all its arcs
    next: int  # the reload that ends the trip; NONE for the route's last trip


class VisitTimes:
    """The times of a visit. Feasibility is judged at top speed, and costs at cruising speed."""

    top_hours: float  # the hours of the arc that leaves the visit, at top speed
    cruise_hours: float  # the hours of that arc at cruising speed
    ready: float  # the earliest departure from the visit, at top speed
    due: float  # the latest arrival that keeps this window and all later ones, at top speed
    cruise_ready: float  # the departure from the visit at cruising speed
    cruise_earliest: float  # at cruising speed, an earlier arrival adds waiting here or later
    cruise_latest: float  # at cruising speed, a later arrival adds lateness here or later
    time_cost_before: float  # the time cost of the route up to and including the visit
    time_cost_after: float  # the least time cost of the route from the visit on


class Visit(VisitTimes):
    """One node of a route's ring."""

    stop: Index  # the stop's number in the network
    previous: Index  # the visit before this one
    next: Index  # the visit after this one
    trip: Index  # the visit that starts this visit's trip
    route: int  # the route's slot, or UNSERVED
    load: float  # the tonnes on the arc that leaves the visit
    arc_cost: float  # the estimated cost of that arc
    tonne_cost_before: float  # the cost of one more tonne from the start of the trip to the visit
    tonne_cost_after: float  # the cost of one more tonne from the visit to the end of the trip
    absences: float  # the absence counter: 1, plus the iterations that have left the stop unserved


class DayVisit(Visit):
    """A visit under the rules of a driver's day. These times are at top speed, and leave out breaks."""

    barred: int  # while this equals `Tally.insertion`, the stop being inserted may not follow the visit
    peak_before: float  # the most tonnes on the trip, up to and including the arc that leaves the visit
    peak_after: float  # the most tonnes on the trip from that arc on
    busy_before: float  # the hours of driving and service up to the departure from the visit
    busy_after: float  # the hours of driving and service from the arrival at the visit on
    last_start: float  # the latest departure from the depot that keeps the windows up to the visit
    earliest_end: float  # the earliest end of the route that the windows from the visit on allow


class LinkedRoute:
    """The totals of the route in one slot."""

    vehicle_type: int
    size: int  # the number of its stops and reloads
    trips: int  # the number of its trips
    km: float
    tkm: float  # tonne-km
    excess: float  # the overload of all its trips, in tonnes
    lower_bound: float  # its estimated cost without the time cost; infinite if it breaks a rule
    time_cost: float  # the estimated cost of waiting and hurrying
    cost: float  # its cost at its best speeds, plus the price of any overload
    scanned: int  # the last value of `Tally.scan` in which the route was tried
    cut: int  # the visit after which a string was last removed
    touched: int  # 1 if the current iteration has changed the route
    # The rest describe a touched route as it was before the iteration.
    old_type: int
    old_first: int  # the position at which its visits start in the row SAVED of `State.work`
    old_size: int
    old_cost: float


class DayRoute(LinkedRoute):
    """A route under the rules of a driver's day."""

    driving: float  # the hours of driving at top speed
    cruising: float  # the hours of driving at cruising speed
    service: float  # the hours of service and reloading


class Cruising:
    """The estimated rates of one vehicle type on arcs that allow a given number of levels.

    At any load up to `full`, `per_km + per_tkm × load` is no more than the cost per km of any allowed level,
    including the pay for the time.
    """

    per_km: float
    per_tkm: float
    full: float  # the most tonnes on board
    cruise_pace: float  # hours per km at cruising speed
    top_pace: float  # hours per km at top speed
    per_late_hour: float  # the estimated cost of making up an hour by driving faster
    per_waiting_hour: float  # the cost of an hour of waiting


class Parameters:
    """The facts of the problem and the settings that Python passes to the kernel."""

    time_matters: bool  # whether there is any deadline, pay by the hour or rule of a driver's day
    one_level: bool  # whether each vehicle type has only one speed
    load_adds_cost: bool  # whether more load never costs less
    insertions_add_cost: bool  # whether the search may assume that no insertion lowers the cost
    long_routes: bool  # whether routes are long and have windows, and so exchange their tails
    use_absences: bool  # whether the absence counters decide which stops stay unserved
    labels: int  # the most labels at a stop when a route gets its speeds
    most_routes: int  # the most routes that the plan may have
    no_road_cost: float  # the cost of an arc that cannot be driven, which is above that of any plan
    overload_price: float  # the penalty for a tonne of overload
    tonnes_per_pallet: float  # the tonnes of overload that one pallet too many counts as
    tonnes_per_m3: float  # the tonnes of overload that one cubic metre too many counts as


class Iteration:
    """The counters of the current iteration."""

    touched: int  # the number of items in the row TOUCHED of `State.work`
    saved: int  # the number of items in the row SAVED
    removed: int  # the number of items in the row REMOVED
    scan: int  # a serial number of the current scan of the routes for a stop's best position
    insertion: int  # a serial number of the current insertion


class Tally(Parameters, Iteration):
    """All of a chain's single values, in one record so that kernels can change them in place."""

    routes: int  # the number of routes in the current plan
    slots_used: int  # one more than the highest slot that has ever held a route
    unserved: int  # the number of unserved stops, which are in the row LEFT_OUT
    overloaded: int  # the number of overloaded routes
    feasible_iterations: int  # the iterations of this call that ended with no overload
    cost: float  # the cost of the current plan
    best_unserved: int  # the number of unserved stops in the best plan so far
    best_cost: float  # the cost of that plan


class Snapshot(NamedTuple):
    """A compact copy of a plan."""

    order: Any  # the stops and reloads of all the routes, one route after another
    routes: Records[LinkedRoute]  # by slot; only `vehicle_type`, `size` and `cost` are set


class State(NamedTuple):
    """A chain's current plan, with its look-up tables and its working space.

    Without the rules of a driver's day, the visits are plain `Visit`s and the routes plain `LinkedRoute`s.
    """

    visits: Records[DayVisit]
    trips: Records[Trip]  # by the visit that starts the trip
    routes: Records[DayRoute]  # by slot
    tally: Records[Tally]  # a single record
    cruising: Any  # `Cruising`, by vehicle type and number of allowed levels
    spare: Any  # the number of unused vehicles of each type
    km_into: Floats  # the transposed distances, so that both arcs of an insertion are read along a row
    neighbours: Any  # for each customer, itself and then the other customers from the nearest
    work: Any  # lists of numbers, in the rows that are named below
    keys: Floats  # the keys by which the removed stops are sorted
    clocks: Any  # two rows of `Clock`s, for placing breaks


# The rows of `State.work` hold:
# - TOUCHED: the slots of the routes that the iteration has changed
# - SAVED: the visits of those routes as they were before
# - REMOVED: the stops that the iteration is to insert
# - LEFT_OUT: the unserved stops of the current plan
# - ORDER: the indexes that sort REMOVED
# - SORTED: the stops of REMOVED in their order of insertion
WORK_ROWS = 6
TOUCHED, SAVED, REMOVED, LEFT_OUT, ORDER, SORTED = range(WORK_ROWS)


@inlined
def least_increase(state: State) -> float:
    """Return a lower bound on what the current iteration has added to the plan's cost."""
    added = 0.0
    for n in range(state.tally[0].touched):
        route = state.routes[state.work[TOUCHED, n]]
        added += route.lower_bound - route.old_cost
    return added


@inlined
def touch(network: Network, state: State, slot: int) -> None:
    """Mark a route as touched and, if it was not yet, save it so that the iteration can be undone."""
    route = state.routes[slot]
    tally = state.tally[0]
    if route.touched:
        return
    route.touched = 1
    route.old_type = route.vehicle_type
    route.old_cost = route.cost
    route.old_first = tally.saved
    route.old_size = route.size
    state.work[TOUCHED, tally.touched] = slot
    tally.touched += 1
    at = len(network.stops) + slot
    for _ in range(route.size):
        at = state.visits[at].next
        state.work[SAVED, tally.saved] = at
        tally.saved += 1


@inlined
def _change_size(state: State, slot: int, change: int) -> None:
    """Change a route's size by 1 or -1, and take or free a vehicle if it was or becomes empty."""
    route = state.routes[slot]
    was_empty = route.size == 0
    route.size += change
    if was_empty or route.size == 0:
        state.spare[route.vehicle_type] -= change
        state.tally[0].routes += change


@inlined
def link(state: State, stop: int, after: int) -> None:
    """Put the visit `stop` into a route, after the visit `after`. The running sums are not updated."""
    visit = state.visits[stop]
    before = state.visits[after]
    visit.previous = after
    visit.next = before.next
    visit.route = before.route
    state.visits[before.next].previous = stop
    before.next = stop
    _change_size(state, visit.route, 1)


@inlined
def unlink(state: State, stop: int) -> None:
    """Take a visit out of its route. The running sums are not updated."""
    visit = state.visits[stop]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    _change_size(state, visit.route, -1)
    visit.route = UNSERVED


@inlined
def empty_route(network: Network, state: State) -> int:
    """Return the home visit of the first free slot."""
    slot = 0
    while state.routes[slot].size:
        slot += 1
    state.tally[0].slots_used = max(state.tally[0].slots_used, slot + 1)
    return len(network.stops) + slot


@inlined
def free_reload(network: Network, state: State) -> int:
    """Return a reload visit that no route uses."""
    at = len(network.stops) + len(state.routes)
    while state.visits[at].route != UNSERVED:
        at += 1
    return at


@inlined
def set_type(state: State, slot: int, vehicle_type: int) -> None:
    """Give a route a vehicle type, and keep the count of spare vehicles."""
    route = state.routes[slot]
    if route.size:
        state.spare[route.vehicle_type] += 1
        state.spare[vehicle_type] -= 1
    route.vehicle_type = vehicle_type


@entry
def take_snapshot(network: Network, state: State, snapshot: Snapshot) -> None:
    """Copy the current plan into `snapshot`."""
    position = 0
    for slot in range(state.tally[0].slots_used):
        route = state.routes[slot]
        copy = snapshot.routes[slot]
        copy.vehicle_type = route.vehicle_type
        copy.size = route.size
        copy.cost = route.cost
        at = len(network.stops) + slot
        for _ in range(route.size):
            at = state.visits[at].next
            snapshot.order[position] = state.visits[at].stop
            position += 1
