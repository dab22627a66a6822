"""Read benchmark files: VRPLIB, Solomon's layout, and the PRPLIB of Demir, Bektaş and Laporte (2012)."""

import re
from collections.abc import Callable
from itertools import compress, repeat
from pathlib import Path

import numpy as np
import pandas as pd

from coefficient_tables import cost_table_from_rows, limits
from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.cost_table import ROW_NAMES
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.writing import PathLike

from ..problem import Problem, Stop, VehicleType
from .instance_layouts import (
    HFVRP_SCALE,
    Instance,
    InstanceVehicle,
    NotModelled,
    parse_solomon,
    parse_vrplib,
    solomon_parts,
)

ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "nearest": lambda km: np.floor(km + 0.5),  # TSPLIB rounds a half up
    "tenths": lambda km: np.floor(km * 10 + 1e-9) / 10,
    "none": lambda km: km,
}

# The fuel model of the Pollution-Routing Problem, in litres per metre at v m/s with m kg in all:
# PER_SECOND / v + PER_KG × m + DRAG × v². Fuel costs £1.40 a litre, and the driver £8 an hour.
_LITRES_PER_KJ = 1 / (44 * 737)  # 44 kJ/g, and 737 g/l
_DRIVE_TRAIN = 1 / (1000 * 0.4 * 0.9)  # kJ of fuel per J at the wheels, by drive train and engine
PER_SECOND = _LITRES_PER_KJ * 0.2 * 33 * 5  # the engine's friction, speed and displacement
PER_KG = _LITRES_PER_KJ * _DRIVE_TRAIN * 9.81 * 0.01  # gravity, and rolling resistance
DRAG = _LITRES_PER_KJ * _DRIVE_TRAIN * 0.5 * 0.7 * 1.2041 * 3.912  # drag, air's density, frontal area
FUEL_PRICE = 1.4
WAGE = 8.0


def _stops(pickup: Mask, load: Floats, windows: Floats, depots: int = 1) -> tuple[Stop, ...]:
    """Build the stops in the file's order, which has the depots first."""
    kinds = ["depot"] * depots + np.where(pickup, "pickup", "delivery")[depots:].tolist()
    rows = zip(kinds, load.tolist(), windows.tolist(), strict=True)
    return tuple(Stop(str(n), kind, tonnes, *window) for n, (kind, tonnes, window) in enumerate(rows))


def _restricted(stop: Stop, may_serve: Floats, fleet: tuple[VehicleType, ...]) -> Stop:
    if may_serve.all():
        return stop
    return stop._replace(vehicles=tuple(vehicle.id for vehicle in compress(fleet, may_serve)))


def _check_not_negative(*arrays: Floats) -> None:
    if not all((array >= 0).all() for array in arrays):
        raise ValueError("a distance, load or time is negative or not a number")


def _prplib(lines: list[list[str]]) -> Problem:
    size = int(lines[0][0]) + 1
    kerb_kg, capacity_kg = map(float, lines[1])
    slowest, fastest = map(float, lines[2])
    km = np.array(lines[3 : 3 + size], float).reshape(size, size) / 1000
    nodes = np.array([line[-4:] for line in lines[3 + size :]], float).reshape(size, 4)
    _check_not_negative(
        km, nodes, np.array([kerb_kg, capacity_kg, slowest - 1, limits.SPEED_LEVELS + slowest - fastest])
    )
    rows = [("truck", np.nan, "driver", "hour", WAGE, "EUR")]
    for kmh in np.arange(slowest, fastest + 0.5):
        litres = 1000 * (PER_SECOND / (kmh / 3.6) + PER_KG * kerb_kg + DRAG * (kmh / 3.6) ** 2)
        for per, amount in (("km", litres), ("tkm", 1e6 * PER_KG)):
            rows += [
                ("truck", kmh, "energy", per, FUEL_PRICE * amount, "EUR"),
                ("truck", kmh, "fuel", per, amount, "l"),
            ]
    units = (
        "A PRPLIB instance: money is in pounds, whatever the labels say, and speed levels are 1 km/h apart."
    )
    return Problem(
        _stops(np.zeros(size, bool), nodes[:, 0] / 1000, nodes[:, 1:3] / 3600),
        (VehicleType("truck", size - 1, capacity_kg / 1000),),
        cost_table_from_rows(
            pd.DataFrame(rows, columns=ROW_NAMES),
            sources=["Fuel model and prices of Demir, Bektaş and Laporte (2012)"],
        ),
        km,
        np.r_[0, nodes[1:, 3] / 3600][None],
        notes=(Note(units, "benchmark_units"),),
        benchmark=True,
    )


def _problem(instance: Instance, layout: str, rounding: str | None) -> Problem:
    rounding = rounding or instance.rounding
    vehicles = instance.vehicles
    if instance.serves is not None:
        vehicles = np.column_stack([vehicles, instance.serves])
    types, firsts, counts = np.unique(vehicles, axis=0, return_index=True, return_counts=True)
    if instance.serves is not None or instance.depots > 1:
        # The types keep the file's order, by which a .sol numbers its routes.
        types = types[np.argsort(firsts)]
        counts = counts[np.argsort(firsts)]
    width = len(InstanceVehicle._fields)
    alike = [InstanceVehicle(*row) for row in types[:, :width].tolist()]
    fleet = tuple(
        VehicleType(
            f"type{n + 1}",
            int(count),
            vehicle.capacity,
            vehicle.max_duration,
            max_trips=int(vehicle.max_trips),
            depot=f"{vehicle.depot:.0f}" if instance.depots > 1 else "",
        )
        for n, (vehicle, count) in enumerate(zip(alike, counts, strict=True))
    )
    stops = _stops(instance.pickup, instance.load, instance.windows, instance.depots)
    if instance.serves is not None:
        stops = tuple(map(_restricted, stops, types[:, width:].T, repeat(fleet)))
    service = np.r_[np.zeros(instance.depots), instance.service[instance.depots :]]
    order = np.r_[0, instance.depots : len(stops), 1 : instance.depots]  # the other depots come last
    km = ROUNDINGS[rounding](instance.distances)
    _check_not_negative(instance.distances, instance.load, instance.windows, types, service)
    rows = []
    for vehicle_type, vehicle in zip(fleet, alike, strict=True):
        rows.append((vehicle_type.id, 1.0, "fixed", "route", vehicle.fixed_cost, "EUR"))
        rows.append((vehicle_type.id, 1.0, "distance", "km", vehicle.distance_cost, "EUR"))
    notes = [
        f"A {layout} instance, in its own units whatever the labels say; rounding of distances: {rounding}."
    ]
    if instance.kind == "HFVRP":
        notes.append(f"Costs are divided by {HFVRP_SCALE}, as is usual for HFVRP files.")
    return Problem(
        tuple(stops[node] for node in order),
        fleet,
        cost_table_from_rows(pd.DataFrame(rows, columns=ROW_NAMES)),
        km[np.ix_(order, order)] if instance.depots > 1 else km,
        np.tile(service[order], (len(types), 1)),
        pickup_only_routes=instance.kind == "VRPBTW",
        notes=tuple(Note(note, "benchmark_units") for note in notes),
        flexible_start=instance.kind in ("SDVRPTW", "MDVRPTW")
        or any(each.max_duration < np.inf for each in alike),
        benchmark=True,
    )


def _check_size(path: PathLike, nodes: int, vehicles: int) -> None:
    limits.check(path, nodes, limits.STOPS + 1, "nodes", "split the problem")
    limits.check(path, vehicles, limits.VEHICLES, "vehicles", "lower the number")


def _read(path: PathLike, text: str, rounding: str | None) -> Problem:
    if sizes := re.findall(r"(?im)^[ \t]*DIMENSION\s*:\s*([+\d_]+)", text):
        fleets = re.findall(r"(?im)^[ \t]*VEHICLES\s*:\s*([+\d_]+)", text)
        _check_size(path, int(sizes[0]), int(fleets[0]) if fleets else 0)
        return _problem(parse_vrplib(text), "VRPLIB", rounding)
    if parts := solomon_parts(text):
        fleet, customers = parts
        _check_size(path, len(customers), int(float(fleet[0])) if fleet else 0)
        return _problem(parse_solomon(fleet, customers), "Solomon", rounding)
    if size := re.match(r"\s*(\d+)\s*\n", text):
        _check_size(path, int(size[1]), 0)
        return _prplib([line.split() for line in text.splitlines() if line.strip()])
    cause = (
        f"{path}: not a VRPLIB or PRPLIB file, nor one in Solomon's layout; name such a file, or a problem "
        "folder or .xlsx workbook"
    )
    raise InputError(Note(cause, "not_an_instance"))


def read_instance(path: PathLike, *, rounding: str | None = None) -> Problem:
    """Read a benchmark file: VRPLIB, Solomon's own layout, or PRPLIB.

    Parameters
    ----------
    path
        The benchmark file.
    rounding
        How to round the distances of a VRPLIB or Solomon file: `nearest` (a half goes up), `tenths`
        (truncated) or `none`. The default is what is usual for the file's type; the plan's notes name it.

    Returns
    -------
    Problem
        The problem, in the file's own units. The stops' ids count the nodes from 0, as in `.sol` files.

    Raises
    ------
    InputError
        If the file cannot be read, or asks for something that is not modelled.

    References
    ----------
    Reinelt, TSPLIB 95; Solomon (1987); Demir, Bektaş and Laporte (2012).

    Examples
    --------
    >>> import pathlib, routing, tempfile
    >>> lines = ["DIMENSION: 2", "CAPACITY: 10", "EDGE_WEIGHT_TYPE: EUC_2D"]
    >>> lines += ["NODE_COORD_SECTION", "1 0 0", "2 3 4", "DEMAND_SECTION", "1 0", "2 7"]
    >>> path = pathlib.Path(tempfile.mkdtemp(), "tiny.vrp")
    >>> _ = path.write_text("\\n".join(lines))
    >>> routing.read_instance(path).km.tolist()
    [[0.0, 5.0], [5.0, 0.0]]
    """
    if rounding not in (None, *ROUNDINGS):
        cause = f"rounding {rounding!r} is not known; use one of {listing(ROUNDINGS)}"
        raise InputError(Note(cause, "bad_option"))
    text = read_text(Path(path), limits.FILE_BYTES)
    try:
        return _read(path, text, rounding)
    except InputError:
        raise
    except NotModelled as error:
        raise InputError(Note(f"{path}: {error}", "not_modelled")) from None
    except (ValueError, IndexError, OverflowError) as error:
        cause = f"{path}: the instance cannot be read, or is cut short ({error}); check the file"
        raise InputError(Note(cause, "bad_instance")) from None
