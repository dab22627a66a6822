"""Curves at speeds: held inside their range, evaluated, and bridged over their faults."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .edition import Edition, Indices, Mask
from .equations import Floats, appendix_4, evaluate, reduced

_GAMMA = 2  # places among the coefficients of Appendix 4
_HTA = 6
_ABOVE_ANY_KMH = 1000.0


class Evaluated(NamedTuple):
    values: Floats  # by row, and then by curve
    held: Mask  # the rows whose speed is outside the range of one of their curves
    bridged: Indices  # the rows in which a value lies on a bridge


def of_rows(by_set: NDArray, sets: Indices | None, axis: int = 0) -> NDArray:
    """The figures of each row's set."""
    return by_set if sets is None else by_set.take(sets, axis)


def _any_in_row(marks: Mask) -> Mask:
    """As `marks.any(axis=1)`, which is many times slower. A row's 1, 2 or 4 bytes are read as a number."""
    return marks.view(f"u{marks.shape[1]}")[:, 0] != 0


def _bridge(edition: Edition, curves: Indices, speed: Floats) -> tuple[Mask, Floats]:
    """Which speeds lie on a bridge of their curve, and the values of those."""
    owners = edition.data["bridge_curve"]
    first_kmh, last_kmh = edition.data["bridge_kmh"].T
    first_value, last_value = edition.data["bridge_value"].T
    ordered = _ABOVE_ANY_KMH * owners + first_kmh  # by curve, then by speed
    bridge = np.searchsorted(ordered, _ABOVE_ANY_KMH * curves + speed, side="right") - 1
    on_it = (owners[bridge] == curves) & (speed <= last_kmh[bridge]) & (bridge >= 0)
    bridge = bridge[on_it]
    share = (speed[on_it] - first_kmh[bridge]) / np.maximum(last_kmh[bridge] - first_kmh[bridge], 1e-12)
    on_line = first_value[bridge] * (1 - share) + last_value[bridge] * share
    return on_it, reduced(on_line, edition.reduction[curves[on_it]])


class CurveSets:
    """Sets of 1, 2 or 4 curves of a pollutant. `curves` has a row of their numbers for each set.

    The figures of a set lie side by side, since numpy fetches four neighbours as quickly as one.
    """

    def __init__(self, edition: Edition, pollutant: str, curves: Indices) -> None:
        self.edition = edition
        self.curves = curves
        self._of_appendix_4 = pollutant in edition.of_appendix_4
        self._is_constant = pollutant in edition.constant
        self._low = edition.low_kmh.take(curves)
        self._high = edition.high_kmh.take(curves)
        self._terms = edition.reduced_terms.take(curves, axis=1)
        self._with_bridge = _any_in_row(edition.bridged_to_kmh.take(curves) > -np.inf)

    def evaluate(self, speed: Floats, sets: Indices | None = None) -> Evaluated:
        """Each row on one of the `sets`; by default there is a set for each row.

        `speed` repeats a row's km/h for each curve of its set.
        """
        inside = np.maximum(speed, of_rows(self._low, sets))
        np.minimum(inside, of_rows(self._high, sets), out=inside)
        values = self._published(inside, sets)
        bridged = self._bridged(values, inside, sets)
        return Evaluated(values, _any_in_row(inside != speed), bridged)

    def _published(self, speed: Floats, sets: Indices | None) -> Floats:
        with np.errstate(all="ignore"):
            if self._is_constant:
                return of_rows(self._terms[_GAMMA] / self._terms[_HTA], sets)
            if self._of_appendix_4:
                return appendix_4(speed, *of_rows(self._terms, sets, axis=1))
            edition = self.edition
            curves = of_rows(self.curves, sets).ravel()
            values = evaluate(edition.form[curves], edition.terms[:, curves], speed.ravel())
            return reduced(values, edition.reduction[curves]).reshape(speed.shape)

    def _bridged(self, values: Floats, speed: Floats, sets: Indices | None) -> Indices:
        """Replace the values that lie on a bridge, and return their rows."""
        if not self._with_bridge.any():
            return np.zeros(0, np.intp)
        rows = np.flatnonzero(of_rows(self._with_bridge, sets))
        curves = self.curves.take(rows if sets is None else sets[rows], axis=0)
        speed = speed.take(rows, axis=0)
        near = speed <= self.edition.bridged_to_kmh.take(curves)
        row, corner = np.divmod(np.flatnonzero(near), near.shape[1])
        on_it, on_line = _bridge(self.edition, curves[row, corner], speed[row, corner])
        bridged = rows[row[on_it]]
        values[bridged, corner[on_it]] = on_line
        return bridged
