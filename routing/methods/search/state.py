"""A plan as the search holds it: linked visits, with running sums that price an insertion at once.

Visit `n` is stop `n`. Route `r` starts and ends at a visit of its own, `len(network.stops) + r`.
The visits after those are reloads, which any route may take. A trip is known by the visit that opens it.
"""

from typing import Any, NamedTuple

from coefficient_tables.arrays import Floats

from ..records import Index, Records
from ..runtime.compiling import pass_whole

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


pass_whole(State)
WORK_ROWS = 6
TOUCHED, SAVED, REMOVED, WAITING, ORDER, SORTED = range(WORK_ROWS)
