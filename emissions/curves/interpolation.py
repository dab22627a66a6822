"""Where rows lie on the guidebook's grid of slopes and loads, and the factor between its curves.

Each curve is evaluated at the speed, held inside its own range, and only then are the values
interpolated: linearly in load, and then in slope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import MODES, Edition
from .edition import Indices
from .equations import Floats
from .flags import Flag

MODE_FROM_KMH = (25, 50, 80)  # our rule, for the factors that are published by mode and not by speed


class Rows(NamedTuple):
    """What is asked, one entry per row."""

    vehicle: Indices  # the place in a list of vehicles
    speed_kmh: Floats
    load_share: Floats
    slope: Floats
    mode: NDArray[np.int8] | None = None  # -1 or None: by speed

    def part(self, rows: slice | NDArray) -> "Rows":
        return Rows(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]


class Axis(NamedTuple):
    lower: Indices
    weight: Floats | None  # of the next node; None where every row is on a node
    outside: NDArray[np.bool_]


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


class Grid:
    """A block of rows placed on an edition's grid. `flags` grows as curves are evaluated."""

    def __init__(self, edition: Edition, numbers: Indices, rows: Rows) -> None:
        self.edition, self.speed = edition, rows.speed_kmh
        self.slope, self.load = _axis(edition.slopes, rows.slope), _axis(edition.loads, rows.load_share)
        self.mode = _count_reached(MODE_FROM_KMH, self.speed)
        if rows.mode is not None:
            self.mode = np.where(rows.mode < 0, self.mode, rows.mode)
        load_step = len(MODES)
        slope_step = load_step * len(edition.loads)
        self._cell = (numbers * len(edition.slopes) + self.slope.lower) * slope_step
        self._cell += self.load.lower * load_step + self.mode
        self._steps = [
            None if axis.weight is None else (axis.weight > 0) * step
            for axis, step in ((self.slope, slope_step), (self.load, load_step))
        ]
        knows_slope, knows_load = edition.knows_slope.take(numbers), edition.knows_load.take(numbers)
        self.flags = (self.slope.outside & knows_slope) * np.uint8(Flag.SLOPE_CLAMPED)
        self.flags |= (self.load.outside & knows_load) * np.uint8(Flag.LOAD_CLAMPED)
        self.flags |= (~knows_slope & (rows.slope != 0)) * np.uint8(Flag.SLOPE_IGNORED)

    def curves(self, pollutant: str) -> list[list[Indices]]:
        """The curves around each row, by slope and then by load."""
        index = self.edition.index[pollutant].ravel()
        slopes, loads = (
            [None, step] if varies and step is not None else [None]
            for step, varies in zip(self._steps, self.edition.varies[pollutant], strict=True)
        )
        cells = [self._cell if up is None else self._cell + up for up in slopes]
        return [
            [index.take(cell if on is None else cell + on).astype(np.intp) for on in loads] for cell in cells
        ]

    def _on_curve(self, pollutant: str, curves: Indices) -> Floats:
        values, clamped, bridged = self.edition.evaluate(pollutant, curves, self.speed)
        self.flags |= clamped.view(np.uint8)  # Flag.SPEED_CLAMPED is 1
        self.flags[bridged] |= np.uint8(Flag.BRIDGED)
        return values

    def factor(self, pollutant: str) -> Floats:
        by_slope = [
            between([self._on_curve(pollutant, curves) for curves in by_load], self.load.weight)
            for by_load in self.curves(pollutant)
        ]
        return between(by_slope, self.slope.weight)


def between(ends: list[Floats], weight: Floats | None) -> Floats:
    """The straight line between one or two values."""
    return ends[0] if weight is None or len(ends) == 1 else ends[0] + weight * (ends[1] - ends[0])
