"""The guidebook's grid as cells, each with the curves at its corners.

An axis of slopes or of loads has a place on each node and one between every two: 0 is on the first
node, 1 between it and the second, 2 on the second, and so on. A cell is a place on both axes, a mode
and a vehicle.
"""

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Indices

from .edition import MODES, Edition
from .evaluating import CurveSets

_ROWS_FOR_A_CELL = 8  # from here on, it pays to gather the curves of every cell


@dataclass
class Places:
    """Where rows, or cells, lie."""

    slope: NDArray[np.integer]
    load: NDArray[np.integer]
    mode: NDArray[np.integer]
    vehicle: NDArray[np.integer]  # among `Corners.numbers`

    def __post_init__(self) -> None:
        self._cells: dict[tuple[int, ...], Indices] = {}

    def cells(self, shape: tuple[int, ...]) -> Indices:
        """Their numbers on a grid of this shape."""
        if shape not in self._cells:
            cell = np.zeros(len(self.vehicle), np.intp)
            for size, place in zip(shape, (self.slope, self.load, self.mode, self.vehicle), strict=True):
                if size > 1:
                    cell *= size
                    cell += place
            self._cells[shape] = cell
        return self._cells[shape]


def _nodes_around(place: NDArray[np.integer], ends: int) -> Indices:
    """The node below each place, and with two `ends` the one above. On a node, both are that node."""
    return (place + np.arange(ends)[:, np.newaxis]) // 2


class Corners:
    """Finds the curves around some number of `rows`, which may come in parts.

    Where the rows far outnumber the cells, each cell's curves are gathered once for all the parts.
    """

    def __init__(self, edition: Edition, numbers: Indices, rows: int) -> None:
        self.edition = edition
        self.numbers, self.place_of_vehicle = np.unique(numbers, return_inverse=True)
        self._rows = rows
        self._of_all_cells: dict[tuple[str, int, int], CurveSets] = {}

    def _shape(self, pollutant: str) -> tuple[int, ...]:
        """How many of each of the `Places` there are; 1 where the curves do not tell them apart."""
        edition = self.edition
        with_slope, with_load = edition.varies[pollutant]
        return (
            2 * len(edition.slopes) - 1 if with_slope else 1,
            2 * len(edition.loads) - 1 if with_load else 1,
            len(MODES) if edition.knows_mode[pollutant].take(self.numbers).any() else 1,
            len(self.numbers),
        )

    def _gathered(self, pollutant: str, places: Places, slopes: int, loads: int) -> CurveSets:
        index = self.edition.index[pollutant]
        at_first_node = np.ravel_multi_index((self.numbers[places.vehicle], 0, 0, places.mode), index.shape)
        to_load = _nodes_around(places.load, loads) * len(MODES)
        to_slope = _nodes_around(places.slope, slopes) * len(MODES) * len(self.edition.loads)
        corners = [at_first_node + by_slope + by_load for by_slope in to_slope for by_load in to_load]
        return CurveSets(self.edition, pollutant, index.take(np.column_stack(corners)).astype(np.intp))

    def around(self, pollutant: str, places: Places, slopes: int, loads: int) -> tuple[CurveSets, Indices]:
        """Sets of curves at one or two `slopes` and `loads`, and each row's set."""
        shape = self._shape(pollutant)
        if self._rows < _ROWS_FOR_A_CELL * prod(shape):
            return self._gathered(pollutant, places, slopes, loads), np.arange(len(places.vehicle))
        key = (pollutant, slopes, loads)
        if key not in self._of_all_cells:
            all_cells = Places(*np.indices(shape).reshape(len(shape), -1))
            self._of_all_cells[key] = self._gathered(pollutant, all_cells, slopes, loads)
        return self._of_all_cells[key], places.cells(shape)
