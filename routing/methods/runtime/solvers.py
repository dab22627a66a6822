"""The solvers of python-mip, which are loaded and run only in a helper. Importing `mip` loads none."""

import importlib
import os
import time
from collections.abc import Sequence
from contextlib import chdir, suppress
from functools import cache
from math import inf
from typing import Any, NamedTuple

import mip

from coefficient_tables.errors import InputError, Note

from .budget import GAP, Budget
from .helpers import NO_SOLVER, START_SECONDS, all_busy, failure, in_helper

CBC = "CBC"
HIGHS = "HiGHS"
_PACKAGES = {CBC: "mip and cbcbox", HIGHS: "mip and highspy (on Windows, highsbox too)"}
# On our small, tight models HiGHS would spend most of its time on cuts, restarts and heuristics.
_HIGHS_OPTIONS = {
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_known_to_load: set[str] = set()


class Answer(NamedTuple):
    """The result of an integer model."""

    chosen: list[int] | None  # the indexes of the variables that are 1; None if no solution was found
    bound: float  # a lower bound on the objective; infinite if the model is infeasible


@cache
def _loads(solver: str) -> bool:
    """Return whether a solver loads. The working directory is restored, since a failed load changes it."""
    name = solver.lower()
    with suppress(Exception), chdir(os.curdir):
        return bool(getattr(importlib.import_module(f"mip.{name}"), f"has_{name}", True))
    return False


def new_model(solver: str) -> mip.Model:
    """Return an empty, quiet model that runs on one thread."""
    if not _loads(solver):
        text = (
            f"the solver {solver} cannot be loaded; install the packages {_PACKAGES[solver]} again, "
            f"and check PMIP_{solver.upper()}_LIBRARY if it is set"
        )
        raise InputError(Note(text, NO_SOLVER))
    model = mip.Model(solver_name=solver)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = GAP / 10
    model.max_mip_gap_abs = 1e-9
    if solver == HIGHS:
        for name, value in _HIGHS_OPTIONS.items():
            # Python-mip has no public way to set these options. They only save time, so a failure is ignored.
            with suppress(AttributeError, mip.InterfacingError):
                getattr(model.solver, f"_set_{type(value).__name__}_option_value")(name, value)
    return model


def seconds_until(deadline: float) -> float:
    return max(deadline - time.time(), 0.01)


def solve_integer(model: mip.Model, variables: Sequence[Any], deadline: float, nodes: int = 2**30) -> Answer:
    """Solve a model until the deadline, or for at most `nodes` nodes of branch and bound."""
    status = model.optimize(max_seconds=seconds_until(deadline), max_nodes=nodes)
    known = mip.OptimizationStatus
    if status in (known.INFEASIBLE, known.INT_INFEASIBLE):
        # CBC may report a model as infeasible when it has only run out of time.
        return Answer(None, inf if time.time() < deadline else -inf)
    if status not in (known.OPTIMAL, known.FEASIBLE, known.TRUNCATED) or not model.num_solutions:
        return Answer(None, -inf)
    bound = model.objective_value if status == known.OPTIMAL else model.objective_bound
    return Answer([n for n, variable in enumerate(variables) if variable.x > 0.5], bound)


def _try_loading(solver: str, _deadline: float) -> bool:
    new_model(solver)
    return True


def loading_faults(solver: str) -> list[Note]:
    """Load a solver in a helper before the plan's clock runs, and return what went wrong.

    If every helper is busy, nothing is tried, and the solve itself reports any fault.
    """
    if solver in _known_to_load or all_busy():
        return []
    budget = Budget(START_SECONDS)
    if in_helper(budget, _try_loading, solver):
        _known_to_load.add(solver)
    elif not budget.faults:
        budget.report(failure(f"did not load {solver} within {START_SECONDS} s"))
    return budget.faults
