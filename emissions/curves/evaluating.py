"""Curves at speeds: held inside their range, evaluated, and bridged over their faults."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Indices, Mask

from .edition import Edition
from .equations import evaluate, reduced

_GAMMA = 2  # places among the coefficients of Appendix 4
_DELTA = 3
_HTA = 6
_ABOVE_ANY_KMH = 1000.0
_VALUES_AT_A_TIME = 16_384  # so that the work on them stays in the processor's cache


class Evaluated(NamedTuple):
    values: Floats  # by row, and then by curve
    held: Mask  # the rows whose speed is outside the range of one of their curves
    bridged: Indices  # the rows in which a value lies on a bridge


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


def _quadratic(speed: Floats, terms: Floats, sets: Indices) -> Floats:
    values = terms[0].take(sets, axis=0)
    values *= speed
    values += terms[1].take(sets, axis=0)
    values *= speed
    values += terms[2].take(sets, axis=0)
    return values


def _appendix_4(speed: Floats, terms: Floats, sets: Indices) -> Floats:
    """`equations.appendix_4` to the last bit, in half its time: in place, fetching one term at a time."""
    values = _quadratic(speed, terms[:_DELTA], sets)
    values += terms[_DELTA].take(sets, axis=0) / speed
    values /= _quadratic(speed, terms[_DELTA + 1 :], sets)
    return values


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
        self._highest_low = reduce(np.maximum, self._low.T)  # many times quicker than `max(axis=1)`
        self._lowest_high = reduce(np.minimum, self._high.T)
        self._terms = edition.reduced_terms.take(curves, axis=1)
        self._with_bridge = reduce(np.maximum, edition.bridged_to_kmh.take(curves).T) > -np.inf

    def evaluate(self, speed: Floats, sets: Indices | None = None) -> Evaluated:
        """Each row on one of the `sets`; by default there is a set for each row.

        `speed` repeats a row's km/h for each curve of its set.
        """
        if sets is None:
            sets = np.arange(len(speed))
        held = speed[:, 0] < self._highest_low.take(sets)
        held |= speed[:, 0] > self._lowest_high.take(sets)
        if held.any():
            speed = self._inside(speed, sets, np.flatnonzero(held))
        values = np.empty(speed.shape)
        step = _VALUES_AT_A_TIME // speed.shape[1]
        with np.errstate(all="ignore"):
            for start in range(0, len(speed), step):
                part = slice(start, start + step)
                values[part] = self._published(speed[part], sets[part])
        return Evaluated(values, held, self._bridged(values, speed, sets))

    def _inside(self, speed: Floats, sets: Indices, rows: Indices) -> Floats:
        """The speeds, with those of some `rows` held inside the range of each curve."""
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
        on_it, on_line = _bridge(self.edition, curves[row, corner], speed[row, corner])
        bridged = rows[row[on_it]]
        values[bridged, corner[on_it]] = on_line
        return bridged
