"""Three ways to read the curves for an empty, a half-laden and a full truck."""

import numpy as np

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import Note

from ..curves.flags import Flags
from ..curves.interpolation import Rows
from .model import Model, Values
from .pollutants import FROM_ENERGY

PAPER_TERM_KMH = 60.0  # the paper has one per-tonne term and does not say at which speed


def on_load_line(empty: Floats, added: Floats, load_share: Floats) -> Floats:
    """A factor that is linear in load, as in Molina, Eguia and Racero. A full load adds `added`."""
    return empty + load_share * added


def at_load(rows: Rows, load_share: float) -> Rows:
    return rows._replace(load_share=np.full(len(rows.vehicle), load_share))


def paper_term_rows(vehicles: Indices) -> Rows:
    """Where the paper's one per-tonne term is taken: at one speed on the flat."""
    zeros = np.zeros(len(vehicles))
    return Rows(vehicles, np.full(len(vehicles), PAPER_TERM_KMH), load_share=zeros, slope=zeros)


def _added_in_paper(model: Model, rows: Rows) -> Values:
    """A load adds to fuel and to what follows from it, the same at any speed, and to nothing else."""
    each_vehicle = paper_term_rows(np.arange(len(model.vehicles)))
    empty, _ = model.on_curves(at_load(each_vehicle, 0.0))
    full, _ = model.on_curves(at_load(each_vehicle, 1.0))
    added = {}
    for name in model.units:
        if name in FROM_ENERGY:
            added[name] = (full[name] - empty[name])[rows.vehicle]
        else:
            added[name] = np.zeros(len(rows.vehicle))
    return added


def load_line(model: Model, rows: Rows) -> tuple[Values, Values, Flags]:
    """Each factor when empty, and what a full load adds to it."""
    empty, flags = model.on_curves(at_load(rows, 0.0))
    if model.settings.load_model == "paper":
        return empty, _added_in_paper(model, rows), flags
    full, more_flags = model.on_curves(at_load(rows, 1.0))
    return empty, {name: full[name] - empty[name] for name in empty}, flags | more_flags


def by_load_model(model: Model, rows: Rows) -> tuple[Values, Flags]:
    """Each factor at the rows' loads, as the settings' `load_model` has it."""
    if model.settings.load_model == "curves":
        return model.on_curves(rows)
    empty, added, flags = load_line(model, rows)
    return {name: on_load_line(empty[name], added[name], rows.load_share) for name in empty}, flags


def published_rows(model: Model, rows: Rows) -> list[int]:
    """The rows of the edition's own table that `by_load_model` reads."""
    if model.settings.load_model == "curves":
        return model.source_rows(rows)
    used = model.source_rows(at_load(rows, 0.0))
    from_energy = [name for name in model.units if name in FROM_ENERGY]
    if model.settings.load_model == "linear":
        used += model.source_rows(at_load(rows, 1.0))
    elif from_energy:
        of_energy = Model(model.vehicles, from_energy, model.settings)
        for share in (0.0, 1.0):
            used += of_energy.source_rows(at_load(paper_term_rows(np.unique(rows.vehicle)), share))
    return sorted(set(used))


def load_model_notes(model: Model) -> list[Note]:
    """For a look-up, whose reader expects the published curves."""
    if model.settings.load_model == "curves":
        return []
    text = f'The load is taken as load_model = "{model.settings.load_model}" has it, as the settings ask.'
    return [Note(text, "load_model", "load_model")]
