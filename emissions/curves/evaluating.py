"""Evaluate curves at given speeds: clamp each speed to its curve's range, and apply the bridges.

A bridge is a straight line that replaces a faulty stretch of a published curve (see `importing`).

The guidebook publishes curves at a few slopes and loads, which are the nodes of a grid. Positions along
each axis are numbered so that 0 is on the first node, 1 is between the first and the second, 2 is on the
second, and so on. A cell of the grid is one slope position, load position, mode and vehicle. The curves at
a cell's corners are the ones to interpolate between.
"""

from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices, Mask

from .edition import MODES, Edition
from .equations import evaluate, reduced

_GAMMA = 2  # positions among the coefficients of Appendix 4
_DELTA = 3
_HTA = 6
_ABOVE_ANY_KMH = 1000.0
_VALUES_AT_A_TIME = 16_384  # few enough to stay in the processor's cache


class Evaluated(NamedTuple):
    values: Floats  # indexed by row, and then by curve
    clamped: Mask  # the rows whose speed is outside the range of one of their curves
    bridged: Indices  # the rows in which a value lies on a bridge


def _bridge(edition: Edition, curves: Indices, speed: Floats) -> tuple[Mask, Floats]:
    """Return which speeds lie on a bridge of their curve, and the bridges' values at those speeds."""
    owners = edition.data["bridge_curve"]
    first_kmh, last_kmh = edition.data["bridge_kmh"].T
    first_value, last_value = edition.data["bridge_value"].T
    ordered = _ABOVE_ANY_KMH * owners + first_kmh  # by curve, then by speed
    bridge = np.searchsorted(ordered, _ABOVE_ANY_KMH * curves + speed, side="right") - 1
    on_bridge = (owners[bridge] == curves) & (speed <= last_kmh[bridge]) & (bridge >= 0)
    bridge = bridge[on_bridge]
    share = (speed[on_bridge] - first_kmh[bridge]) / np.maximum(last_kmh[bridge] - first_kmh[bridge], 1e-12)
    on_line = first_value[bridge] * (1 - share) + last_value[bridge] * share
    return on_bridge, reduced(on_line, edition.reduction[curves[on_bridge]])


def _quadratic(speed: Floats, terms: Floats, sets: Indices) -> Floats:
    values = terms[0].take(sets, axis=0)
    values *= speed
    values += terms[1].take(sets, axis=0)
    values *= speed
    values += terms[2].take(sets, axis=0)
    return values


def _appendix_4(speed: Floats, terms: Floats, sets: Indices) -> Floats:
    """Compute exactly `equations.appendix_4` in half the time, in position and one term at a time."""
    values = _quadratic(speed, terms[:_DELTA], sets)
    values += terms[_DELTA].take(sets, axis=0) / speed
    values /= _quadratic(speed, terms[_DELTA + 1 :], sets)
    return values


class CurveSets:
    """Sets of 1, 2 or 4 curves of one pollutant. Each row of `curves` holds one set's curve numbers.

    A set's coefficients lie side by side in memory, because numpy fetches four neighbouring values as
    quickly as one.
    """

    def __init__(self, edition: Edition, pollutant: str, curves: Indices) -> None:
        self.edition = edition
        self.curves = curves
        self._of_appendix_4 = pollutant in edition.of_appendix_4
        self._is_constant = pollutant in edition.constant
        self._low = edition.low_kmh.take(curves)
        self._high = edition.high_kmh.take(curves)
        self._highest_low = reduce(np.maximum, self._low.T)  # many times quicker than `max(axis=1)`
        self._lowest_high = reduce(np.minimum, self._high.T)
        self._terms = edition.reduced_terms.take(curves, axis=1)
        self._with_bridge = reduce(np.maximum, edition.bridged_to_kmh.take(curves).T) > -np.inf

    def evaluate(self, speed: Floats, sets: Indices | None = None) -> Evaluated:
        """Evaluate each row on the set of curves that `sets` gives it. By default, row n takes set n.

        Each row of `speed` holds that row's speed in km/h, repeated for each curve of the set.
        """
        if sets is None:
            sets = np.arange(len(speed))
        clamped = speed[:, 0] < self._highest_low.take(sets)
        clamped |= speed[:, 0] > self._lowest_high.take(sets)
        if clamped.any():
            speed = self._clamped(speed, sets, np.flatnonzero(clamped))
        values = np.empty(speed.shape)
        step = _VALUES_AT_A_TIME // speed.shape[1]
        with np.errstate(all="ignore"):
            for start in range(0, len(speed), step):
                part = slice(start, start + step)
                values[part] = self._published(speed[part], sets[part])
        return Evaluated(values, clamped, self._bridged(values, speed, sets))

    def _clamped(self, speed: Floats, sets: Indices, rows: Indices) -> Floats:
        """Return a copy of the speeds, with those in `rows` clamped to the range of each curve."""
        sets = sets.take(rows)
        raised = np.maximum(speed.take(rows, axis=0), self._low.take(sets, axis=0))
        inside = speed.copy()
        inside[rows] = np.minimum(raised, self._high.take(sets, axis=0))
        return inside

    def _published(self, speed: Floats, sets: Indices) -> Floats:
        if self._is_constant:
            return (self._terms[_GAMMA] / self._terms[_HTA]).take(sets, axis=0)
        if self._of_appendix_4:
            return _appendix_4(speed, self._terms, sets)
        edition = self.edition
        curves = self.curves.take(sets, axis=0).ravel()
        values = evaluate(edition.form[curves], edition.terms[:, curves], speed.ravel())
        return reduced(values, edition.reduction[curves]).reshape(speed.shape)

    def _bridged(self, values: Floats, speed: Floats, sets: Indices) -> Indices:
        """Replace the values that lie on a bridge, and return their rows."""
        if not self._with_bridge.any():
            return np.zeros(0, np.intp)
        rows = np.flatnonzero(self._with_bridge.take(sets))
        curves = self.curves.take(sets.take(rows), axis=0)
        speed = speed.take(rows, axis=0)
        near = speed <= self.edition.bridged_to_kmh.take(curves)
        row, corner = np.divmod(np.flatnonzero(near), near.shape[1])
        on_bridge, on_line = _bridge(self.edition, curves[row, corner], speed[row, corner])
        bridged = rows[row[on_bridge]]
        values[bridged, corner[on_bridge]] = on_line
        return bridged


_ROWS_FOR_A_CELL = 8  # with this many rows per cell, gathering curves by cell is quicker than by row


@dataclass
class GridPositions:
    """The position on the grid of each of some rows or cells: its slope, load, mode and vehicle."""

    slope: NDArray[np.integer]
    load: NDArray[np.integer]
    mode: NDArray[np.integer]
    vehicle: NDArray[np.integer]  # an index into `Corners.numbers`

    def __post_init__(self) -> None:
        self._cells: dict[tuple[int, ...], Indices] = {}

    def cells(self, shape: tuple[int, ...]) -> Indices:
        """Return the number of each position's cell on a grid of this shape."""
        if shape not in self._cells:
            cell = np.zeros(len(self.vehicle), np.intp)
            for size, position in zip(shape, (self.slope, self.load, self.mode, self.vehicle), strict=True):
                if size > 1:
                    cell *= size
                    cell += position
            self._cells[shape] = cell
        return self._cells[shape]


def _nodes_around(position: NDArray[np.integer], ends: int) -> Indices:
    """Return the node below each position and, if `ends` is 2, also the node above.

    For a position that is on a node, both are that node.
    """
    return (position + np.arange(ends)[:, np.newaxis]) // 2


class Corners:
    """A finder of the curves at the corners of each row's cell.

    `rows` is the total number of rows, which may be looked up in several blocks. If the rows far outnumber
    the cells, the curves of every cell are gathered once and serve all the blocks.
    """

    def __init__(self, edition: Edition, numbers: Indices, rows: int) -> None:
        self.edition = edition
        self.numbers, self.vehicle_positions = np.unique(numbers, return_inverse=True)
        self._rows = rows
        self._of_all_cells: dict[tuple[str, int, int], CurveSets] = {}

    def _shape(self, pollutant: str) -> tuple[int, ...]:
        """Return the grid's size on each axis. The size is 1 on an axis that the curves ignore."""
        edition = self.edition
        with_slope, with_load = edition.varies[pollutant]
        return (
            2 * len(edition.slopes) - 1 if with_slope else 1,
            2 * len(edition.loads) - 1 if with_load else 1,
            len(MODES) if edition.knows_mode[pollutant].take(self.numbers).any() else 1,
            len(self.numbers),
        )

    def _gathered(self, pollutant: str, positions: GridPositions, slopes: int, loads: int) -> CurveSets:
        index = self.edition.index[pollutant]
        at_first_node = np.ravel_multi_index(
            (self.numbers[positions.vehicle], 0, 0, positions.mode), index.shape
        )
        to_load = _nodes_around(positions.load, loads) * len(MODES)
        to_slope = _nodes_around(positions.slope, slopes) * len(MODES) * len(self.edition.loads)
        corners = [at_first_node + by_slope + by_load for by_slope in to_slope for by_load in to_load]
        return CurveSets(self.edition, pollutant, index.take(np.column_stack(corners)).astype(np.intp))

    def around(
        self, pollutant: str, positions: GridPositions, slopes: int, loads: int
    ) -> tuple[CurveSets, Indices]:
        """Return the sets of curves around the positions, and the number of each row's set.

        `slopes` and `loads` are each 1 or 2, and say how many curves a set has along that axis.
        """
        shape = self._shape(pollutant)
        if self._rows < _ROWS_FOR_A_CELL * prod(shape):
            return self._gathered(pollutant, positions, slopes, loads), np.arange(len(positions.vehicle))
        key = (pollutant, slopes, loads)
        if key not in self._of_all_cells:
            all_cells = GridPositions(*np.indices(shape).reshape(len(shape), -1))
            self._of_all_cells[key] = self._gathered(pollutant, all_cells, slopes, loads)
        return self._of_all_cells[key], positions.cells(shape)
