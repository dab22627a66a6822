"""Parse the text of VRPLIB and Solomon files into arrays, in the order of the node numbers.

VRPLIB follows TSPLIB 95 (Reinelt). The `vrplib` package drops the node numbers, and knows only two of the
nine layouts of a matrix, so it is not used here. A fault is raised as a ValueError, to which the caller adds
the file's name.
"""

import re
from math import inf
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import listing

ROUNDING_OF_TYPE = {
    "CVRP": "nearest",
    "ACVRP": "nearest",
    "VRPB": "nearest",
    "CVRPTW": "tenths",
    "VRPTW": "tenths",
    "HFVRP": "none",
    "VRPBTW": "none",
    "SDVRPTW": "none",
    "MDVRPTW": "none",
    "MTVRPTW": "tenths",
}
_WEIGHT_TYPES = ("EUC_2D", "EXACT_2D", "EXPLICIT")
_OF_VEHICLES = ("CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_MAX_DURATION")
_ALLOWED = "VEHICLES_ALLOWED_CLIENTS"
_OWN_DEPOT = "VEHICLES_DEPOT"
_RELOAD_DEPOT = "VEHICLES_RELOAD_DEPOT"
_RELOADS = "VEHICLES_MAX_RELOADS"
_KEYWORDS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", _RELOADS, *_OF_VEHICLES),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_SECTIONS = (
    *("EDGE_WEIGHT", "NODE_COORD", "DISPLAY_DATA", "DEMAND", "TIME_WINDOW", "SERVICE_TIME"),
    *("BACKHAUL", "DEPOT", _ALLOWED, _OWN_DEPOT, _RELOAD_DEPOT, _RELOADS, *_OF_VEHICLES),
)
# Each triangle as NumPy walks it, row by row, with its offset from the diagonal. In a symmetric
# matrix, one triangle by columns is the other by rows.
_TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}
HFVRP_SCALE = 100
Lines = list[list[str]]


class NotModelled(ValueError):
    """Raised for a valid file that asks for a rule that we cannot plan with."""


class InstanceVehicle(NamedTuple):
    """One vehicle of a benchmark file, which is a row of `Instance.vehicles`."""

    capacity: float
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    max_duration: float = inf
    depot: float = 0  # the depot's node, counted from 0
    max_trips: float = 1


class Instance(NamedTuple):
    """The contents of a benchmark file. The first nodes are the depots. Distances are not yet rounded."""

    kind: str
    rounding: str  # the rounding of distances that is usual for this kind of file
    distances: Floats
    load: Floats
    pickup: Mask
    windows: Floats
    service: Floats
    vehicles: Floats  # a row for each vehicle, with the fields of `InstanceVehicle`
    serves: Mask | None = None  # by vehicle and node; None if every vehicle may serve every node
    depots: int = 1


def _numbers(words: list[str], place: str) -> Floats:
    try:
        return np.array(words, float)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _by_number(lines: Lines, place: str, count: int, width: int, first: int | None = None) -> Floats:
    """Parse rows of a number and `width` values, and sort them by the number.

    The numbers must run from `first` or, if that is not given, from 0 or 1.
    """
    for words in lines:
        if len(words) != width + 1:
            raise ValueError(f"{place}: the row {' '.join(words)[:60]!r} should have {width + 1} numbers")
    rows = _numbers([word for words in lines for word in words], place).reshape(-1, width + 1)
    if first is None:
        first = 0 if 0 in rows[:, 0] else 1
    expected = np.arange(first, first + count)
    numbers, times = np.unique(rows[:, 0], return_counts=True)
    for wrong, cause in (
        (numbers[times > 1], "has more than one row numbered"),
        (np.setdiff1d(numbers, expected), f"should run from {first} to {first + count - 1}, but has"),
        (np.setdiff1d(expected, numbers), "has no row numbered"),
    ):
        if len(wrong):
            raise ValueError(f"{place} {cause} {listing(f'{number:g}' for number in wrong)}")
    return rows[np.argsort(rows[:, 0]), 1:]


def _straight_lines(places: Floats) -> Floats:
    return np.array([np.hypot(*(places - place).T) for place in places])


class _Vrplib:
    """A file's keywords with their values, and its sections with their lines."""

    def __init__(self, text: str) -> None:
        self.keywords: dict[str, str] = {}
        self.sections: dict[str, Lines] = {}
        section: Lines | None = None
        for number, line in enumerate(map(str.strip, text.splitlines()), 1):
            if not line or line.startswith("#"):
                continue
            if line.split()[0] == "EOF":
                break
            if heading := re.match(r"(\w+)_SECTION\b\s*:?(.*)", line, re.IGNORECASE):
                name = heading[1].upper()
                self._check_new(name, number)
                section = [heading[2].split()] if heading[2].strip() else []
                self.sections[name] = section
            elif ":" in line:
                keyword, value = line.split(":", 1)
                name = keyword.strip().upper()
                self._check_new(name, number)
                self.keywords[name] = value.strip()
                section = None
            elif section is None:
                raise ValueError(f"line {number} is neither `KEYWORD : value` nor in a section")
            else:
                section.append(line.split())

    def _check_new(self, name: str, line: int) -> None:
        if name != "COMMENT" and (name in self.keywords or name in self.sections):
            raise ValueError(f"line {line} gives {name} a second time")

    def keyword(self, name: str) -> str:
        if name not in self.keywords:
            raise ValueError(f"{name} is missing")
        return self.keywords[name].upper()

    def section(self, name: str) -> Lines:
        if name not in self.sections:
            raise ValueError(f"{name}_SECTION is missing")
        return self.sections[name]

    def stream(self, name: str) -> Floats:
        """Return all of a section's numbers in order, ignoring its line breaks."""
        return _numbers([word for words in self.section(name) for word in words], f"{name}_SECTION")

    def rows(self, name: str, count: int, width: int, first: int | None = None) -> Floats:
        return _by_number(self.section(name), f"{name}_SECTION", count, width, first)

    def each(self, name: str, count: int, default: float | None, first: int | None = None) -> Floats:
        """Return a value for each node or vehicle, from a section or from one keyword for them all."""
        if name in self.sections:
            return self.rows(name, count, 1, first)[:, 0]
        if name in self.keywords or default is None:
            return np.full(count, _numbers([self.keyword(name)], name)[0])
        return np.full(count, default, float)


def _check_modelled(file: _Vrplib, kind: str) -> None:
    unknown = [name for name in file.keywords if name not in _KEYWORDS]
    unknown += [f"{name}_SECTION" for name in file.sections if name not in _SECTIONS]
    if kind not in ROUNDING_OF_TYPE:
        unknown.append(f"the TYPE {kind}")
    if unknown:
        verb = "is" if len(unknown) == 1 else "are"
        raise NotModelled(
            f"{listing(unknown)} {verb} not modelled; to plan anyway, leave that out of a copy of the "
            f"file, and give the copy one of the types {listing(ROUNDING_OF_TYPE)}"
        )
    weights = file.keyword("EDGE_WEIGHT_TYPE")
    if weights not in _WEIGHT_TYPES:
        raise NotModelled(f"the EDGE_WEIGHT_TYPE {weights} is not modelled; use {listing(_WEIGHT_TYPES)}")


def _matrix(file: _Vrplib, size: int) -> Floats:
    layout = file.keyword("EDGE_WEIGHT_FORMAT")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise NotModelled(
            f"the EDGE_WEIGHT_FORMAT {layout} is not known; use FULL_MATRIX, {listing(_TRIANGLES)}"
        )
    weights = file.stream("EDGE_WEIGHT")

    def check_count(needed: int) -> None:
        if len(weights) != needed:
            raise ValueError(
                f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, where a {layout} of {size} nodes "
                f"has {needed:,}"
            )

    if layout == "FULL_MATRIX":
        check_count(size * size)
        return weights.reshape(size, size)
    indices, offset = _TRIANGLES[layout]
    rows, columns = indices(size, offset)
    check_count(len(rows))
    matrix = np.zeros((size, size))
    matrix[rows, columns] = weights
    matrix[columns, rows] = weights
    return matrix


def _loads(file: _Vrplib, size: int, first: int) -> tuple[Floats, Mask]:
    """Read the nodes' loads and pickups.

    BACKHAUL_SECTION is either a list of nodes that ends in -1, or a load for each node.
    """
    demand = file.rows("DEMAND", size, 1, first)[:, 0]
    if "BACKHAUL" not in file.sections:
        return demand, np.zeros(size, bool)
    listed = file.stream("BACKHAUL")
    if len(listed) and listed[-1] == -1:
        nodes = np.arange(first, first + size)
        if unknown := np.setdiff1d(listed[:-1], nodes).tolist():
            raise ValueError(f"BACKHAUL_SECTION lists {unknown[0]:g}, which is not a node")
        return demand, np.isin(nodes, listed[:-1])
    backhaul = file.rows("BACKHAUL", size, 1, first)[:, 0]
    if (demand < 0).any() or (backhaul < 0).any():
        raise ValueError("a load is negative")
    if both := np.flatnonzero((demand > 0) & (backhaul > 0)).tolist():
        raise NotModelled(
            f"node {both[0] + first} has both a delivery and a pickup, which is not modelled; "
            "make it two nodes"
        )
    return demand + backhaul, backhaul > 0


def _nodes_by_vehicle(file: _Vrplib, name: str, count: int) -> list[Floats]:
    """Read a section in which each row is a vehicle's number, followed by any number of nodes."""
    place = f"{name}_SECTION"
    lines = file.section(name)
    order = _by_number([[words[0], str(n)] for n, words in enumerate(lines)], place, count, 1)
    return [_numbers(lines[int(n)][1:], place) for n in order[:, 0]]


def _depot_count(file: _Vrplib, size: int, first: int) -> int:
    if "DEPOT" not in file.sections:
        return 1
    depots = sorted(node for node in file.stream("DEPOT") if node != -1)
    if not depots:
        raise ValueError("DEPOT_SECTION is empty")
    if depots != list(range(first, first + size))[: len(depots)]:
        raise NotModelled(
            f"DEPOT_SECTION lists {listing(f'{node:g}' for node in depots)}, but the depots must be the "
            f"first nodes, from node {first} on; renumber the nodes"
        )
    return len(depots)


def _own_depots(file: _Vrplib, count: int, depots: int, first: int) -> Floats:
    """Return each vehicle's depot, as a node number of the file."""
    if depots > 1 and _OWN_DEPOT not in file.sections:
        raise NotModelled(
            f"a free choice among {depots} depots is not modelled; give each vehicle its depot in a "
            f"{_OWN_DEPOT}_SECTION"
        )
    own = file.each(_OWN_DEPOT, count, first)
    if unknown := np.setdiff1d(own, np.arange(first, first + depots)).tolist():
        raise ValueError(f"{_OWN_DEPOT}_SECTION lists {unknown[0]:g}, which is not a depot")
    return own


def _max_trips(file: _Vrplib, own_depots: Floats, customers: int) -> Floats:
    """Return each vehicle's most trips. With no limit on reloads, one trip per customer is enough."""
    count = len(own_depots)
    reloads = file.each(_RELOADS, count, inf)
    if not ((reloads >= 0) & (reloads == np.floor(reloads))).all():
        raise ValueError(f"{_RELOADS} should be a whole number of 0 or more")
    if _RELOAD_DEPOT not in file.sections:
        if np.isfinite(reloads[reloads > 0]).any() or file.keywords.get("TYPE", "").upper() == "MTVRPTW":
            raise ValueError(f"{_RELOAD_DEPOT}_SECTION is missing")
        return np.ones(count)
    listed = _nodes_by_vehicle(file, _RELOAD_DEPOT, count)
    if any((nodes != own).any() for nodes, own in zip(listed, own_depots, strict=True)):
        raise NotModelled(
            f"a reload away from a vehicle's own depot is not modelled; "
            f"list only that depot in {_RELOAD_DEPOT}_SECTION"
        )
    return np.where([len(nodes) > 0 for nodes in listed], np.minimum(reloads + 1, max(customers, 1)), 1)


def _served(file: _Vrplib, count: int, size: int, first: int, depots: int) -> Mask | None:
    if _ALLOWED not in file.sections:
        return None
    place = f"{_ALLOWED}_SECTION"
    nodes = np.arange(first, first + size)
    listed = _nodes_by_vehicle(file, _ALLOWED, count)
    if unknown := np.setdiff1d(np.concatenate(listed), nodes).tolist():
        raise ValueError(f"{place} lists {unknown[0]:g}, which is not a node")
    serves = np.array([np.isin(nodes, of_vehicle) for of_vehicle in listed])
    serves[:, :depots] = True
    if barred := nodes[~serves.any(axis=0)].tolist():
        raise ValueError(f"{place} lets no vehicle serve node {listing(barred)}")
    return serves


def parse_vrplib(text: str) -> Instance:
    """Parse the text of a VRPLIB file."""
    file = _Vrplib(text)
    kind = file.keywords.get("TYPE", "CVRP").upper()
    _check_modelled(file, kind)
    size = int(file.keyword("DIMENSION"))
    first = 0 if any(words[0] == "0" for words in file.section("DEMAND")) else 1
    depots = _depot_count(file, size, first)
    weights = file.keyword("EDGE_WEIGHT_TYPE")
    if weights == "EXPLICIT":
        distances = _matrix(file, size)
    else:
        distances = _straight_lines(file.rows("NODE_COORD", size, 2, first))
    load, pickup = _loads(file, size, first)
    if "TIME_WINDOW" in file.sections:
        windows = file.rows("TIME_WINDOW", size, 2, first)
    else:
        windows = np.tile([0, inf], (size, 1))
    count = int(file.keywords.get("VEHICLES", size - depots))
    scale = HFVRP_SCALE if kind == "HFVRP" else 1
    capacity = file.each("CAPACITY", count, None)
    fixed_cost = file.each("VEHICLES_FIXED_COST", count, 0) / scale
    distance_cost = file.each("VEHICLES_UNIT_DISTANCE_COST", count, scale) / scale
    max_duration = file.each("VEHICLES_MAX_DURATION", count, inf)
    own_depots = _own_depots(file, count, depots, first)
    max_trips = _max_trips(file, own_depots, size - depots)
    return Instance(
        kind=kind,
        rounding=ROUNDING_OF_TYPE[kind] if weights == "EUC_2D" else "none",
        distances=distances,
        load=load,
        pickup=pickup,
        windows=windows,
        service=file.each("SERVICE_TIME", size, 0, first),
        vehicles=np.column_stack(
            [capacity, fixed_cost, distance_cost, max_duration, own_depots - first, max_trips]
        ),
        serves=_served(file, count, size, first, depots),
        depots=depots,
    )


def solomon_parts(text: str) -> tuple[list[str], Lines] | None:
    """Return the numbers under VEHICLE and the rows under CUST NO., or None for another layout."""
    fleet = re.search(r"^[ \t]*VEHICLE\b", text, re.MULTILINE | re.IGNORECASE)
    header = re.search(r"^[ \t]*CUST\.?[ \t]*NO\b.*", text, re.MULTILINE | re.IGNORECASE)
    if not fleet or not header:
        return None
    numbers = re.findall(r"-?\d+(?:\.\d+)?", text[fleet.end() : header.start()])
    rows = [line.split() for line in text[header.end() :].splitlines()]
    return numbers, [words for words in rows if words and words != ["EOF"]]


def parse_solomon(fleet: list[str], customers: Lines) -> Instance:
    """Parse the parts that `solomon_parts` found in a file in the layout of Solomon (1987)."""
    if len(fleet) != 2 or not fleet[0].isdigit():
        raise ValueError("VEHICLE should be followed by a whole NUMBER and a CAPACITY")
    if not customers:
        raise ValueError("CUSTOMER has no rows")
    rows = _by_number(customers, "CUSTOMER", len(customers), 6)
    return Instance(
        kind="VRPTW",
        rounding=ROUNDING_OF_TYPE["VRPTW"],
        distances=_straight_lines(rows[:, :2]),
        load=rows[:, 2],
        pickup=np.zeros(len(rows), bool),
        windows=rows[:, 3:5],
        service=rows[:, 5],
        vehicles=np.tile(InstanceVehicle(float(fleet[1])), (int(fleet[0]), 1)),
    )
