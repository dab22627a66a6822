"""Place rows on the guidebook's grid of slopes and loads, and interpolate between its curves.

Each curve is first evaluated at the row's speed, clamped to that curve's own range. The values are then
interpolated linearly, first in load and then in slope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices, Mask

from .edition import ANY_MODE
from .evaluating import Corners, GridPositions
from .flags import Flag, flagged

MODE_FROM_KMH = (25, 50, 80)  # our rule for the driving mode, where factors are published by mode


def interpolated(lower: Floats, upper: Floats, weight: Floats) -> Floats:
    """Interpolate linearly between the curves of two neighbouring loads, or two neighbouring slopes.

    The guidebook publishes curves at three loads and seven slopes. The straight line between them is our
    rule.
    """
    return lower + weight * (upper - lower)


def between(ends: Floats | list[Floats], weight: Floats | None) -> Floats:
    """Return the value of a single curve, or the value interpolated between two curves."""
    if weight is None or len(ends) == 1:
        return ends[0]
    return interpolated(ends[0], ends[1], weight)


class Rows(NamedTuple):
    """The vehicles and conditions to look up. Each array has one entry per row."""

    vehicle: Indices  # the position in a list of vehicles
    speed_kmh: Floats
    load_share: Floats
    slope: Floats
    mode: NDArray[np.int8] | None = None  # with ANY_MODE or None, the speed sets the mode

    def part(self, rows: slice | NDArray) -> "Rows":
        mode = None if self.mode is None else self.mode[rows]
        return Rows(self.vehicle[rows], self.speed_kmh[rows], self.load_share[rows], self.slope[rows], mode)


class Axis(NamedTuple):
    """The position of each row among the published slopes, or among the published loads."""

    position: NDArray[np.int16]  # on a node or between two, as `evaluating` numbers them
    weight: Floats | None  # the weight of the next node; None if every row is on a node
    outside: Mask


def _count_reached(nodes: tuple[float, ...] | Floats, values: Floats) -> NDArray[np.uint8]:
    reached = np.zeros(len(values), np.uint8)
    for node in nodes:  # for so few nodes, several times faster than a binary search
        reached += (values >= node).view(np.uint8)
    return reached


def _axis(nodes: Floats, values: Floats) -> Axis:
    values = values.round(12)  # so that 2% lies exactly on its node, even after a conversion of units
    inside = np.clip(values, nodes[0], nodes[-1])
    reached = _count_reached(nodes[1:], inside)
    lower = reached.astype(np.intp)
    beyond = inside - nodes.take(lower)
    off_node = beyond > 0
    weight = beyond / np.append(np.diff(nodes), 1.0).take(lower) if off_node.any() else None
    return Axis(2 * reached.astype(np.int16) + off_node, weight, inside != values)


class Grid:
    """Rows placed on an edition's grid. Evaluating a pollutant's curves adds to the rows' `flags`."""

    def __init__(self, corners: Corners, rows: Rows) -> None:
        self.edition = corners.edition
        self.speed = rows.speed_kmh
        self.slope = _axis(self.edition.slopes, rows.slope)
        self.load = _axis(self.edition.loads, rows.load_share)
        self.mode: NDArray[np.integer] = _count_reached(MODE_FROM_KMH, self.speed)
        if rows.mode is not None:
            self.mode = np.where(rows.mode == ANY_MODE, self.mode, rows.mode)
        vehicle = corners.vehicle_positions.take(rows.vehicle)
        self._positions = GridPositions(self.slope.position, self.load.position, self.mode, vehicle)
        self._corners = corners
        self._repeated_speed = {1: self.speed[:, np.newaxis]}

        knows_slope = self.edition.knows_slope[corners.numbers].take(vehicle)
        knows_load = self.edition.knows_load[corners.numbers].take(vehicle)
        self.flags = flagged(self.slope.outside & knows_slope, Flag.SLOPE_CLAMPED)
        self.flags |= flagged(self.load.outside & knows_load, Flag.LOAD_CLAMPED)
        self.flags |= flagged(~knows_slope & (rows.slope != 0), Flag.SLOPE_IGNORED)

    def clear_slope_ignored(self, rows: Mask) -> None:
        """Clear the flag `SLOPE_IGNORED` in `rows`, whose slope is used by the battery model."""
        self.flags &= ~flagged(rows, Flag.SLOPE_IGNORED)

    def _ends(self, pollutant: str) -> tuple[int, int]:
        """Return at how many slopes, and at how many loads, each row needs a curve."""
        with_slope, with_load = self.edition.varies[pollutant]
        slopes = 2 if with_slope and self.slope.weight is not None else 1
        loads = 2 if with_load and self.load.weight is not None else 1
        return slopes, loads

    def _speed_for_each(self, curves: int) -> Floats:
        if curves not in self._repeated_speed:
            self._repeated_speed[curves] = np.column_stack([self.speed] * curves)
        return self._repeated_speed[curves]

    def curves(self, pollutant: str) -> Indices:
        """Return the numbers of the curves around each row, indexed by slope, load and row."""
        slopes, loads = self._ends(pollutant)
        sets, of_row = self._corners.around(pollutant, self._positions, slopes, loads)
        return sets.curves.take(of_row, axis=0).T.reshape(slopes, loads, -1)

    def factor(self, pollutant: str) -> Floats:
        slopes, loads = self._ends(pollutant)
        sets, of_row = self._corners.around(pollutant, self._positions, slopes, loads)
        values, clamped, bridged = sets.evaluate(self._speed_for_each(slopes * loads), of_row)
        self.flags |= flagged(clamped, Flag.SPEED_CLAMPED)
        self.flags[bridged] |= np.uint8(Flag.BRIDGED)
        by_slope = [between(by_load, self.load.weight) for by_load in values.T.reshape(slopes, loads, -1)]
        return between(by_slope, self.slope.weight)
