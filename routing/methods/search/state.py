"""A plan as the search holds it: linked visits, with running sums that price an insertion at once.

Visit `n` is stop `n`. Route `t` starts and ends at a visit of its own to the depot, `size + t`.
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..runtime.compiling import pass_whole


def _record(integers: str, floats: str, indices: str = "") -> np.dtype:
    """`indices` are unsigned, which spares numba the test for a negative index in the hottest loops."""
    fields = [(name, "u4") for name in indices.split()]
    fields += [(name, "i8") for name in integers.split()]
    fields += [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


def _joined(first: np.dtype, second: np.dtype) -> np.dtype:
    return np.dtype([(name, part[name]) for part in (first, second) for name in part.names or ()], align=True)


# Of a visit: `load` and `arc_cost` are those of the arc that leaves it; `carry` is the cost of a
# further tonne up to it, or from it on. `ready` is the earliest departure and `due` the latest
# arrival at top speed. At cruising speed it leaves at `cruised`, and an arrival before `opens` or
# after `closes` adds strain.
VISIT = _record(
    "route",
    "load arc_cost ready due carry_before carry_after cruised strain_before opens closes "
    "strain_after absences",
    indices="stop previous next",
)
# Of a route: `linear` is its cost at cruising levels, and `cost` that at its best speeds. `gap` is the
# visit after which a string was last removed. The fields named `old` are what `undo` puts back.
ROUTE = _record(
    "vehicle_type size deliveries touched scanned gap old_type old_first old_size",
    "delivered picked km tkm excess linear strain cost old_cost",
)
# With the rules of a driver's day, each has more. These times are at top speed, and leave out breaks.
# Of a visit: the hours of the arc that leaves it; the most on board up to that arc, and from it on; the
# hours at work up to leaving it, and from reaching it; the last departure from the depot that reaches
# it in time; and the earliest return from it, however early it is reached. `barred` marks a place.
DAY_VISIT = _joined(
    VISIT,
    _record("barred", "top_hours cruise_hours peak_before peak_after busy_before busy_after last_start home"),
)
# Of a route: pallets and volume as it leaves and as it comes back, and its hours in all.
DAY_ROUTE = _joined(
    ROUTE, _record("", "pallets_out pallets_back volume_out volume_back driving cruising service")
)
CLOCK = _record("", "ready hours last_start stint driving")
# By vehicle type and the number of levels allowed. Up to `full`, the line in the load is under every level's cost.
CRUISING = _record("", "per_km per_tkm cruise_pace top_pace per_late_hour per_waiting_hour full")
# Of a chain: `top` is one past the last route ever used; `touched`, `saved`, `removed` and `waiting` are
# the lengths of the rows of `work`; `sound` counts the iterations that ended with no overload.
TALLY = _record(
    "top routes most_routes touched saved removed waiting best_waiting scan timed one_level loads_cost "
    "only_adds insist labels overloaded sound insertion long_routes",
    "cost best_cost no_road per_excess tonnes_per_pallet tonnes_per_m3",
)
UNSERVED = -1  # the route of a stop that is in none
NONE = -1  # no vehicle type, visit or route was found
NO_LIMIT = -1  # the column of `cruising` in which all levels are allowed


class Snapshot(NamedTuple):
    order: Any  # the stops of all routes in turn
    routes: Any  # of TOUR


class State(NamedTuple):
    visits: Any
    routes: Any
    tally: Any  # one TALLY
    cruising: Any  # of CRUISING
    spare: Any  # vehicles by vehicle type
    km_into: Floats  # the transpose of the distances, so that both arcs of an insertion are read along a row
    near: Any  # for each stop, itself and then the nearest
    work: Any  # rows named below
    keys: Floats
    clocks: Any  # two rows of CLOCK, for placing breaks


pass_whole(State)
WORK_ROWS = 6
TOUCHED, SAVED, REMOVED, WAITING, ORDER, SORTED = range(WORK_ROWS)
