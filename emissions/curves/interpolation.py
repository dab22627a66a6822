"""Where rows lie on the guidebook's grid of slopes and loads, and the factor between its curves.

Each curve is evaluated at the speed, held inside its own range, and only then are the values
interpolated: linearly in load, and then in slope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .edition import ANY_MODE, MODES, Edition, Indices, Mask
from .equations import Floats
from .flags import Flag, flagged

MODE_FROM_KMH = (25, 50, 80)  # our rule, for the factors that are published by mode and not by speed


def interpolated(lower: Floats, upper: Floats, weight: Floats) -> Floats:
    """The straight line between the curves of two neighbouring loads, or slopes.

    The guidebook publishes curves at three loads and seven slopes; the line between them is our rule.
    """
    return lower + weight * (upper - lower)


def between(ends: list[Floats], weight: Floats | None) -> Floats:
    """The value of one curve, or the line between two."""
    if weight is None or len(ends) == 1:
        return ends[0]
    return interpolated(ends[0], ends[1], weight)


class Rows(NamedTuple):
    """What is asked, one entry per row."""

    vehicle: Indices  # the place in a list of vehicles
    speed_kmh: Floats
    load_share: Floats
    slope: Floats
    mode: NDArray[np.int8] | None = None  # ANY_MODE or None: by speed

    def part(self, rows: slice | NDArray) -> "Rows":
        mode = None if self.mode is None else self.mode[rows]
        return Rows(self.vehicle[rows], self.speed_kmh[rows], self.load_share[rows], self.slope[rows], mode)


class Axis(NamedTuple):
    """Where rows lie among the published slopes, or loads."""

    lower: Indices
    weight: Floats | None  # of the next node; None where every row is on a node
    outside: Mask

    def step(self, cells: int) -> Indices | None:
        """How far each row's next node is in the index: `cells`, or none for a row that is on a node."""
        return None if self.weight is None else (self.weight > 0) * cells


def _count_reached(nodes: tuple[float, ...] | Floats, values: Floats) -> Indices:
    reached = np.zeros(len(values), np.uint8)
    for node in nodes:  # for so few nodes, several times faster than a binary search
        reached += (values >= node).view(np.uint8)
    return reached.astype(np.intp)


def _axis(nodes: Floats, values: Floats) -> Axis:
    values = values.round(12)  # 2% must be on its node, whichever way it was converted
    inside = np.clip(values, nodes[0], nodes[-1])
    lower = _count_reached(nodes[1:], inside)
    beyond = inside - nodes.take(lower)
    weight = beyond / np.append(np.diff(nodes), 1.0).take(lower) if beyond.any() else None
    return Axis(lower, weight, inside != values)


def _with_next(cell: Indices, step: Indices | None, varies: bool) -> list[Indices]:
    return [cell, cell + step] if varies and step is not None else [cell]


class Grid:
    """Rows placed on an edition's grid. `flags` grows as curves are evaluated."""

    def __init__(self, edition: Edition, numbers: Indices, rows: Rows) -> None:
        self.edition = edition
        self.speed = rows.speed_kmh
        self.slope = _axis(edition.slopes, rows.slope)
        self.load = _axis(edition.loads, rows.load_share)
        self.mode = _count_reached(MODE_FROM_KMH, self.speed)
        if rows.mode is not None:
            self.mode = np.where(rows.mode == ANY_MODE, self.mode, rows.mode)

        cells_per_load = len(MODES)
        cells_per_slope = cells_per_load * len(edition.loads)
        self._cell = (numbers * len(edition.slopes) + self.slope.lower) * cells_per_slope
        self._cell += self.load.lower * cells_per_load + self.mode
        self._slope_step = self.slope.step(cells_per_slope)
        self._load_step = self.load.step(cells_per_load)

        knows_slope = edition.knows_slope.take(numbers)
        knows_load = edition.knows_load.take(numbers)
        self.flags = flagged(self.slope.outside & knows_slope, Flag.SLOPE_CLAMPED)
        self.flags |= flagged(self.load.outside & knows_load, Flag.LOAD_CLAMPED)
        self.flags |= flagged(~knows_slope & (rows.slope != 0), Flag.SLOPE_IGNORED)

    def heed_slope(self, rows: Mask) -> None:
        """In these rows a model other than the curves takes the slope, so it is not ignored."""
        self.flags &= ~flagged(rows, Flag.SLOPE_IGNORED)

    def curves(self, pollutant: str) -> list[list[Indices]]:
        """The curves around each row, by slope and then by load."""
        index = self.edition.index[pollutant].ravel()
        with_slope, with_load = self.edition.varies[pollutant]
        by_slope = []
        for at_slope in _with_next(self._cell, self._slope_step, with_slope):
            cells = _with_next(at_slope, self._load_step, with_load)
            by_slope.append([index.take(cell).astype(np.intp) for cell in cells])
        return by_slope

    def _on_curve(self, pollutant: str, curves: Indices) -> Floats:
        values, clamped, bridged = self.edition.evaluate(pollutant, curves, self.speed)
        self.flags |= flagged(clamped, Flag.SPEED_CLAMPED)
        if len(bridged):
            self.flags[bridged] |= np.uint8(Flag.BRIDGED)
        return values

    def factor(self, pollutant: str) -> Floats:
        by_slope = [
            between([self._on_curve(pollutant, curves) for curves in by_load], self.load.weight)
            for by_load in self.curves(pollutant)
        ]
        return between(by_slope, self.slope.weight)
