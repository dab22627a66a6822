"""Inequalities against subtours, added where the linear relaxation breaks them.

A vehicle type enters any set of stops at least as often as it visits one of them. The flows of
time and load rule out subtours too, but leave fractions of them, and so a far lower bound.
"""

from collections.abc import Iterator

import numpy as np
from mip import xsum

from coefficient_tables.arrays import Floats

from .layer import Layer

LEAST_SHORTFALL = 0.02


def _broken_sets(driven: Floats) -> Iterator[frozenset[int]]:
    """From each stop a set grows by the stop most tied to it. Of each growth, the set that is most short."""
    visits = driven.sum(axis=0)
    for seed in range(1, len(driven)):
        inside = np.arange(len(driven)) == seed
        worst = LEAST_SHORTFALL
        broken = None
        for _ in range(len(driven) - 2):
            ties = driven[inside].sum(axis=0) + driven[:, inside].sum(axis=1) - visits
            ties[inside | (visits < LEAST_SHORTFALL)] = -np.inf
            inside[1 + ties[1:].argmax()] = True
            shortfall = visits[inside].max() - driven[~inside][:, inside].sum()
            if shortfall > worst:
                worst = shortfall
                broken = frozenset(np.flatnonzero(inside).tolist())
        if broken:
            yield broken


def subtour_cuts(layer: Layer) -> list[object]:
    """Those that the relaxation's solution breaks."""
    driven = np.zeros(layer.network.km.shape)
    for leg in layer.legs:
        driven[leg.origin, leg.end] = leg.used.x
    visits = driven.sum(axis=0)
    cuts = []
    for stops in sorted(map(sorted, set(_broken_sets(driven)))):
        busiest = max(stops, key=visits.__getitem__)
        entries = xsum(leg.used for stop in stops for leg in layer.into[stop] if leg.origin not in stops)
        cuts.append(entries >= xsum(leg.used for leg in layer.into[busiest]))
    return cuts
