"""python-mip's solvers, kept off stdout, to which they write whatever they are told."""

import ctypes
import importlib
import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from functools import cache
from math import inf
from typing import Any, NamedTuple

import mip

from .budget import GAP, Budget


class Answer(NamedTuple):
    chosen: list[int] | None  # the places of the variables at 1; None if no solution was found
    bound: float  # infinite if there is none to find


def _loads(solver: str) -> bool:
    """Where python-mip cannot load a library, it logs that, and may stay in the library's directory."""
    logger = logging.getLogger(f"mip.{solver}")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with chdir(os.curdir):
            return bool(getattr(importlib.import_module(f"mip.{solver}"), f"has_{solver}", True))
    except (ImportError, OSError):
        return False
    finally:
        logger.disabled = was_disabled


@cache
def has_cbc() -> bool:
    return _loads("cbc")


@cache
def has_highs() -> bool:
    return _loads("highs")


def new_model(solver: str) -> mip.Model:
    model = mip.Model(solver_name=solver)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = GAP / 10
    model.max_mip_gap_abs = 1e-9
    return model


@contextmanager
def _silenced() -> Iterator[None]:
    flush = ctypes.CDLL(None).fflush if os.name == "posix" else lambda _: None
    flush(None)
    stdout = os.dup(1)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 1)
        yield
    finally:
        flush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        os.close(nowhere)


def solve_linear(model: mip.Model, budget: Budget) -> bool:
    """Here and not in the worker, so that the next solve starts from this one's basis."""
    with _silenced():
        return bool(
            model.optimize(max_seconds=min(budget.left, 1e8), relax=True) == mip.OptimizationStatus.OPTIMAL
        )


def solve_integer(model: mip.Model, variables: Sequence[Any], deadline: float, nodes: int = 2**30) -> Answer:
    """For the worker to call."""
    status = model.optimize(max_seconds=max(deadline - time.time(), 0.01), max_nodes=nodes)
    known = mip.OptimizationStatus
    if status in (known.INFEASIBLE, known.INT_INFEASIBLE):
        return Answer(None, inf if time.time() < deadline else -inf)  # CBC may call a time-out infeasible
    if status not in (known.OPTIMAL, known.FEASIBLE, known.TRUNCATED) or not model.num_solutions:
        return Answer(None, -inf)
    bound = model.objective_value if status == known.OPTIMAL else model.objective_bound
    return Answer([n for n, variable in enumerate(variables) if variable.x > 0.5], bound)
