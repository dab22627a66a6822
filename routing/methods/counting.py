"""What can be said of any plan without solving: the least that it costs, and how many routes it has."""

from math import ceil, floor, inf

import numpy as np

from .arcs import heaviest_load
from .network import Network


def _least_costs(network: Network) -> tuple[float, float]:
    """Of all the stops, each entered by its cheapest arc; and of each route besides."""
    vehicle_types = network.fleet
    usable = vehicle_types["count"] > 0
    load_saving = np.minimum(network.per_tkm * vehicle_types["capacity"][:, None], 0)
    rates = network.per_km + load_saving + vehicle_types["per_hour"][:, None] * network.pace
    rate = rates[usable].min()
    roads = np.isfinite(network.km) & ~np.eye(len(network.stops), dtype=bool)
    if rate >= 0:
        km_into = network.km.min(axis=0, initial=inf, where=roads)
    else:
        km_into = network.km.max(axis=0, initial=0, where=roads)
    per_route = vehicle_types["per_route"][usable].min() + rate * km_into[0]
    service = (vehicle_types["per_hour"][:, None] * network.service)[usable].min(axis=0).sum()
    return float(rate * km_into[1:].sum() + service), float(per_route)


def most_routes(network: Network, cost: float) -> int:
    """In a plan that costs no more than this."""
    of_stops, per_route = _least_costs(network)
    most = min(int(network.fleet["count"].sum()), len(network.stops) - 1)
    if 0 < per_route < inf and cost < inf:
        return max(floor(min((cost - of_stops) / per_route + 1e-6, most)), 1)
    return most


def simple_bound(network: Network) -> float:
    """Each stop is entered by its cheapest arc, and the fewest vehicles that hold the load are paid for."""
    of_stops, per_route = _least_costs(network)
    vehicle_types = network.fleet
    if per_route < 0:
        return of_stops + per_route * int(vehicle_types["count"].sum())
    largest = vehicle_types["capacity"][vehicle_types["count"] > 0].max()
    return of_stops + per_route * max(ceil(heaviest_load(network.stops) / largest - 1e-9), 1)
