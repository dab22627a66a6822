"""An easier problem, in which no plan costs more than it truly does. Its bounds hold for the true one."""

import numpy as np

from ..arcs import most_on_board
from ..network import Network, between_levels


def _with_free_haste(network: Network) -> Network:
    """Each level costs the least of those up to it, so only the top one is worth a label.

    That least is concave in the load, so its chord lies under it. More load never costs less.
    """
    tonnes = np.maximum(most_on_board(network), 1e-6)[:, None]
    drives = np.isfinite(network.per_km)
    full = np.minimum.accumulate(network.per_km + network.per_tkm * tonnes, axis=1)
    empty = np.minimum(np.minimum.accumulate(network.per_km, axis=1), full)
    per_tkm = np.subtract(full, empty, out=np.zeros_like(full), where=drives) / tonnes
    return network._replace(per_km=np.where(drives, empty, np.inf), per_tkm=per_tkm)


def _by_tightest_measure(network: Network) -> Network:
    """Completion bounds know only the load. Pallets or volume take its place if they fill up sooner.

    Each unit then costs as if it weighed what the lightest does.
    """
    stops = network.stops.copy()
    vehicle_types = network.fleet.copy()
    limits = {"load": "capacity", "pallets": "pallets", "volume": "volume"}
    measure = max(limits, key=lambda name: np.mean(stops[name].sum() / vehicle_types[limits[name]]))
    if measure == "load":
        return network
    counted = stops[stops[measure] > 0]
    lightest = (counted["load"] / counted[measure]).min()
    stops["load"], stops[measure] = network.stops[measure], network.stops["load"]
    vehicle_types["capacity"] = np.minimum(network.fleet[measure], stops["load"].sum() + 1)
    vehicle_types[measure] = network.fleet["capacity"]
    return network._replace(stops=stops, fleet=vehicle_types, per_tkm=network.per_tkm * lightest)


def eased(network: Network) -> Network:
    """Breaks, and what deliveries collect, are left out: labels that follow them seldom beat each other."""
    network = _with_free_haste(network)
    if network.day is None:
        return network
    day = network.day
    stops = network.stops.copy()
    stops["collects"] = 0
    vehicle_types = network.fleet.copy()
    vehicle_types["break_after"] = np.inf
    # Nothing is gained by leaving after the last window opens.
    last_start = np.maximum(vehicle_types["start"], stops["earliest"].max())
    vehicle_types["end"] = np.minimum(vehicle_types["end"], last_start + vehicle_types["longest"])
    network = _by_tightest_measure(network._replace(stops=stops, fleet=vehicle_types))
    between = between_levels(network.pace, network.per_km, network.per_tkm)
    return network._replace(day=day._replace(between=between, collects=False))
