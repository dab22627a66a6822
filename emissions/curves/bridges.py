"""Some published curves have a pole, or go negative, inside their own range of speeds.

Each such stretch is widened on both sides and replaced by the straight line between the curve's
values at its two ends. The margin is 1 km/h or, at a pole, twice the stretch's width if that is
more: a pole beside a zero of the numerator distorts the curve over a few times their distance.
A bridge that reaches an end of the range is level, at the value of its other end.
"""

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats

from .equations import APPENDIX_4, evaluate

MARGIN_KMH = 1.0
POLE_WIDTHS = 2.0
SCAN_POINTS = 401


def _real_roots(polynomials: Floats) -> Floats:
    """Each row's real roots, padded with NaN."""
    distinct, back = np.unique(polynomials, axis=0, return_inverse=True)
    roots = np.full((len(distinct), polynomials.shape[1] - 1), np.nan)
    for row, polynomial in zip(roots, distinct, strict=True):
        found = np.roots(polynomial)
        real = found.real[np.abs(found.imag) < 1e-9]
        row[: len(real)] = real
    return roots[back.ravel()]


def _cuts(form: NDArray[np.integer], terms: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """For each curve, the ordered speeds between which its sign holds, and its poles."""
    if (form == APPENDIX_4).all():
        poles = _real_roots(terms[4:].T)
        inner = np.hstack([_real_roots(terms[:4].T), poles])
    else:
        poles = np.empty((len(form), 0))
        inner = np.linspace(low, high, SCAN_POINTS, axis=1)
    inner = np.clip(np.nan_to_num(inner), low[:, None], high[:, None])
    inside = (poles >= low[:, None]) & (poles <= high[:, None])
    return np.sort(np.column_stack([low, inner, high])), np.where(inside, poles, np.nan)


def _widened(stretches: list[tuple[float, float]], poles: Floats) -> list[list[float]]:
    merged: list[list[float]] = []
    spans = []
    for start, end in stretches:
        margin = MARGIN_KMH
        if start in poles or end in poles:
            margin = max(margin, POLE_WIDTHS * (end - start))
        spans.append((start - margin, end + margin))
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return merged


def _values_at_ends(
    form: int, terms: Floats, bridge: tuple[float, float], valid: tuple[float, float]
) -> Floats:
    """A curve at both ends of a bridge. An end outside the `valid` speeds takes the other's value."""
    speeds = np.array(bridge)
    low, high = valid
    ends = evaluate(np.full(2, form), np.column_stack([terms, terms]), speeds)
    ends = np.where((speeds >= low) & (speeds <= high), ends, np.nan)
    return np.where(np.isnan(ends), ends[::-1], ends)


def find_bridges(form: NDArray[np.integer], terms: Floats, low: Floats, high: Floats) -> Floats:
    """Rows of (curve, first speed, last speed, value at the first, value at the last).

    The values are NaN where no part of the curve is sound.
    """
    bridges = []
    for group in filter(len, (np.flatnonzero(form == APPENDIX_4), np.flatnonzero(form != APPENDIX_4))):
        cuts, poles = _cuts(form[group], terms[:, group], low[group], high[group])
        middles = ((cuts[:, 1:] + cuts[:, :-1]) / 2).T
        if form[group[0]] != APPENDIX_4:  # a scan must reach the ends of the range too
            middles[1] = low[group]
            middles[-2] = high[group]
        values = np.column_stack([evaluate(form[group], terms[:, group], speed) for speed in middles])
        bad = ~((values >= 0) & (values < np.inf)) & (np.diff(cuts) > 0)
        for n in np.flatnonzero(bad.any(axis=1) | ~np.isnan(poles).all(axis=1)):
            curve = group[n]
            stretches = [(cuts[n, k], cuts[n, k + 1]) for k in np.flatnonzero(bad[n])]
            stretches += [(pole, pole) for pole in poles[n] if not np.isnan(pole)]
            for start, end in _widened(stretches, poles[n]):
                ends = _values_at_ends(form[curve], terms[:, curve], (start, end), (low[curve], high[curve]))
                bridges.append([curve, max(start, low[curve]), min(end, high[curve]), *ends])
    return np.array(bridges).reshape(-1, 5)
