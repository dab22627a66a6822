"""A quick look at every place for every stop in a route, to choose the few that are worth a trial."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..methods.arcs import departure, dropped, in_order, latest_arrival, least_hours, taken
from ..methods.network import Network, NumberedRoute
from ..problem import Floats
from .bounds import least_break_hours
from .needs import DAY_H, LATER_START_WEIGHT, ORDER_WEIGHT


def _gaps(
    network: Network, vehicle_type: int, path: NDArray[np.intp], hours: Floats
) -> tuple[Floats, Floats]:
    """For each arc, with no breaks: the earliest departure, and the latest arrival."""
    stops = network.stops[path]
    service = network.service[vehicle_type, path]
    customers = range(1, len(path) - 1)
    ready = [network.fleet[vehicle_type]["start"]]
    for place in customers:
        ready.append(departure(stops[place], service[place], ready[-1] + hours[place - 1]))
    due = [network.fleet[vehicle_type]["end"]]
    for place in reversed(customers):
        due.append(latest_arrival(stops[place], service[place], hours[place], due[-1]))
    return np.array(ready), np.array(due[::-1])


def _goods(stops: Any, field: str) -> tuple[Floats, Floats]:
    """What rides from the depot, and what rides to it, against one of a vehicle's capacities."""
    if field == "capacity":
        return dropped(stops), taken(stops)
    return stops[field] * ~stops["pickup"], stops[field] * stops["pickup"]


def _fullest(stops: Any, new: Any, field: str) -> Floats:
    """A delivery rides on every arc up to its place, and a pickup on every arc from there on."""
    out, home = _goods(stops, field)
    new_out, new_home = _goods(new, field)
    on_board = out.sum() + np.r_[0.0, np.cumsum(home - out)]
    before = np.maximum.accumulate(on_board)
    after = np.maximum.accumulate(on_board[::-1])[::-1]
    return np.asarray(np.maximum(before + new_out, after + new_home))


def screened(network: Network, numbered: NumberedRoute, left: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """By stop and place: the least that a trial's needs can weigh, and how far off it is.

    The weight is infinite where there is no road.
    """
    vehicle_type = numbered.vehicle_type
    vehicle = network.fleet[vehicle_type]
    path = np.array([0, *numbered.stops, 0])
    origins, ends, added = path[:-1], path[1:], left[:, None]
    new = network.stops[added]
    service = network.service[vehicle_type, added]
    there = least_hours(network, vehicle_type, origins, added)
    onward = least_hours(network, vehicle_type, added, ends)
    joined = np.isfinite(there + onward)
    there, onward = np.where(joined, [there, onward], 0)
    hours = least_hours(network, vehicle_type, origins, ends) if numbered.stops else np.zeros(1)
    km = network.km[origins, ends] if numbered.stops else np.zeros(1)
    driving = hours.sum() - hours + there + onward

    ready, due = _gaps(network, vehicle_type, path, hours)
    arrival = ready + there
    working = (
        driving
        + least_break_hours(vehicle, driving)
        + network.service[vehicle_type, ends[:-1]].sum()
        + service
    )
    late = np.maximum(arrival - new["latest"], departure(new, service, arrival) + onward - due)
    late = np.maximum(late, working - min(vehicle["longest"], vehicle["end"] - vehicle["start"]))
    weight = np.where(late > 0, 1 if network.day and network.day.flexible else LATER_START_WEIGHT, 0.0)
    off = np.maximum(late, -DAY_H) / DAY_H * np.where(late > 0, 1, 1e-6)  # spare time only settles ties

    stops = network.stops[ends[:-1]]
    amounts = {field: _fullest(stops, new, field) for field in ("capacity", "pallets", "volume")}
    detour = np.where(joined, network.km[origins, added] + network.km[added, ends], 0)
    amounts |= {"range": km.sum() - km + detour, "most_driving": driving}
    for field, amount in amounts.items():
        over = amount > vehicle[field]
        weight += over
        off += np.divide(amount - vehicle[field], amount, out=np.zeros(off.shape), where=over)
    weight += ORDER_WEIGHT * ~(in_order(network, origins, added) & in_order(network, added, ends))
    return np.where(joined, weight, np.inf), off
