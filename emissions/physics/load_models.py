"""Three ways to read the curves for an empty, a half-laden and a full truck."""

import numpy as np

from ..curves.interpolation import Rows
from .model import FROM_ENERGY, Flags, Model, Values

PAPER_TERM_KMH = 60.0  # the paper has one per-tonne term and does not say at which speed


def load_line(model: Model, rows: Rows) -> tuple[Values, Values, Flags]:
    """Each factor when empty, and what a full load adds to it."""
    none, full = np.zeros(len(rows.vehicle)), np.ones(len(rows.vehicle))
    empty, flags = model.on_curves(rows._replace(load_share=none))
    if model.settings.load_model != "paper":
        laden, more_flags = model.on_curves(rows._replace(load_share=full))
        return empty, {name: laden[name] - empty[name] for name in empty}, flags | more_flags
    each = np.arange(len(model.vehicles))
    flat = Rows(each, np.full(len(each), PAPER_TERM_KMH), np.zeros(len(each)), np.zeros(len(each)))
    light, heavy = (model.on_curves(flat._replace(load_share=np.full(len(each), s)))[0] for s in (0.0, 1.0))
    added = {n: (heavy[n] - light[n])[rows.vehicle] if n in FROM_ENERGY else none for n in empty}
    return empty, added, flags


def by_load_model(model: Model, rows: Rows) -> tuple[Values, Flags]:
    if model.settings.load_model == "curves":
        return model.on_curves(rows)
    empty, added, flags = load_line(model, rows)
    return {name: empty[name] + rows.load_share * added[name] for name in empty}, flags
