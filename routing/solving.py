"""Choosing a method, giving it its time, and passing its answer through the evaluator."""

import dataclasses
import os
import time
from collections.abc import Sequence
from functools import cache
from math import inf, isfinite
from typing import NamedTuple

from coefficient_tables.display.console import say
from coefficient_tables.errors import InputError, Note, listing, warn

from .checking import PlanSource, priced, read_routes, route_of, tours_of
from .evaluator import evaluate
from .methods.network import Network, Objective, Tour, network_of
from .methods.runtime.budget import Budget, Outcome, budget_of
from .plans import Plan, Route
from .problem import Problem
from .why_not import blockers, impossible, reason_lines

METHODS = ("auto", "exact", "search", "milp")
PROOF_STOPS = 50  # up to which `auto` tries for a proof
FIRST_PLAN_ITERATIONS = 20  # times the square of the stops, for the plan that a proof starts from
MOST_THREADS = 256


class Options(NamedTuple):
    method: str = "auto"
    time_limit: float | None = None
    seed: int = 0
    iterations: int | None = None
    threads: int | None = None
    progress: bool = False

    def check(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method {self.method!r} is not known; use one of {listing(METHODS)}")
        if self.time_limit is not None and not (
            isinstance(self.time_limit, int | float) and self.time_limit > 0
        ):
            raise InputError(f"the time limit is {self.time_limit!r}; give a number of seconds above zero")
        for name, least, most in (("seed", 0, 2**63), ("iterations", 1, 2**62), ("threads", 1, MOST_THREADS)):
            if (value := getattr(self, name)) is not None and (
                not hasattr(value, "__index__") or not least <= value <= most
            ):
                raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most:,}")

    def seconds(self, stops: int) -> float:
        """The time limit, or the one that suits the size."""
        if self.time_limit is not None or self.iterations:
            return self.time_limit or inf
        searching = min(max(stops / 8, 1.5), 300)
        return {"search": searching, "auto": 30 if stops <= PROOF_STOPS else searching}.get(self.method, 600)


@cache
def _prepare(proofs: bool) -> None:
    """Compile or load the kernels, on a problem of one stop, before any clock runs."""
    from .methods.warm_up import warm_up

    warm_up(proofs)


def _with_a_solver(options: Options) -> tuple[Options, list[Note]]:
    """The options that the solvers on this machine allow, and a warning if they are not all there."""
    from .methods.runtime.solvers import has_cbc, has_highs

    if options.method == "milp" and not has_highs():
        raise InputError(
            "the method milp needs the solver HiGHS, which cannot be loaded; install the packages mip "
            "and highspy again, or use the method search"
        )
    if options.method == "milp" or has_cbc():
        return options, []
    repair = "install the packages mip and cbcbox again, and check PMIP_CBC_LIBRARY if it is set"
    if options.method == "exact":
        raise InputError(
            f"the method exact needs the solver CBC, which cannot be loaded; {repair}, "
            "or use the method search"
        )
    text = (
        "The solver CBC cannot be loaded, so this plan comes from the search alone, with no proof and "
        f"no recombining of routes; {repair}."
    )
    return options._replace(method="search"), [Note(text, "no_solver")]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(network: Network, options: Options, budget: Budget, best: Outcome) -> tuple[Outcome, str]:
    """The outcome, and the method that gave it."""
    from .methods import arc_model, exact
    from .methods.partition import Pool
    from .methods.search import search

    stops, method, pool = len(network.stops) - 1, options.method, Pool()
    brief = options.iterations or FIRST_PLAN_ITERATIONS * max(stops, 5) ** 2

    def searched(
        budget: Budget, iterations: int | None = options.iterations, threads: int | None = options.threads
    ) -> Outcome:
        return search(
            network, budget, best, pool, seed=options.seed, threads=threads or _cores(), iterations=iterations
        )

    def searched_briefly() -> Outcome:
        return (
            searched(budget, brief)
            if stops <= PROOF_STOPS
            else searched(budget.part(1, Options("search").seconds(stops)))
        )

    if best.bound == inf and method != "search":  # only a partial plan is left to find
        return searched_briefly(), "search"
    if method == "search" or (method == "auto" and stops > PROOF_STOPS):
        return searched(budget), "search"
    if method == "milp":
        best = best.better(arc_model.solve(network, budget.part(0.97)))
    else:
        if stops <= exact.MOST_STOPS:
            best = searched(budget.part(0.3), brief, 1)
        most = Options(method).seconds(stops) if budget.left == inf else inf
        best = exact.prove(network, budget.part(0.75 if method == "auto" else 1, most), best, pool)
    if method == "auto" and not best.proved:
        return searched(budget), "search"
    if budget.left and (best.unserved or not best.proved) and (method != "milp" or best.unserved):
        best = searched_briefly()
    return best, "exact" if method == "auto" else method


def _routes(
    problem: Problem, network: Network, members: list[list[int]], tours: Sequence[Tour]
) -> list[Route]:
    """Each tour with a vehicle of its kind, and with its best speeds."""
    from .methods.speeds import speeds_of

    names = [(problem.fleet[n].id for n in own for _ in range(problem.fleet[n].number)) for own in members]
    return [route_of(problem, next(names[tour.kind]), tour, speeds_of(network, tour)[1]) for tour in tours]


def _starting_point(
    problem: Problem, network: Network, members: list[list[int]], start: PlanSource | None
) -> Outcome:
    from .methods.speeds import speeds_of

    if start is None:
        return Outcome([], len(problem.stops) - 1, inf)
    given = priced(problem, [Route(route.vehicle, route.stops) for route in read_routes(problem, start)])
    if given.broken_rules:
        raise InputError(
            *(
                f"the plan to start from breaks a rule: {rule}; mend it, or leave out the stops"
                for rule in given.broken_rules
            )
        )
    tours = tours_of(problem, members, given.routes)
    return Outcome(tours, len(given.unserved), sum(speeds_of(network, tour)[0] for tour in tours))


def solve(
    problem: Problem, options: Options, objective: Objective | None = None, start: PlanSource | None = None
) -> Plan:
    """The plan is priced by the cost table; its status and bound are those of `objective`."""
    options.check()
    options, no_solver = _with_a_solver(options)
    (network, members), stops = network_of(problem, objective), len(problem.stops) - 1
    _prepare(options.method == "exact" or (options.method == "auto" and stops <= PROOF_STOPS))
    best = _starting_point(problem, network, members, start)
    began = time.monotonic()
    with budget_of(options.seconds(stops), options.progress) as budget:
        reasons, lacks = impossible(problem, network)
        if reasons or lacks:
            best = best._replace(bound=inf)
            if options.progress:
                say(
                    "\n".join(["No plan can serve every stop.", *lacks, *reason_lines(problem, reasons)[:20]])
                )
        method = "exact" if options.method == "auto" else options.method
        if stops and network.kinds["count"].any():
            best, method = _run(network, options, budget, best)
        elif not stops:
            best = Outcome([], 0, 0.0, 0.0)
        tours = sorted(best.tours)
        result = evaluate(problem, _routes(problem, network, members, tours))
    if result.broken_rules:
        raise RuntimeError(f"a fault in greenhaul: --method {method} broke a rule: {result.broken_rules[0]}")
    if budget.interrupted:
        warn("Interrupted: this is the best plan found so far.")
    left = [n for name in result.unserved if (n := problem.stop_numbers[name]) not in reasons]
    reasons |= (
        blockers(problem, network, tours, [route.vehicle for route in result.routes], left) if left else {}
    )
    if result.complete:
        status = "optimal" if best.proved else "feasible"
    else:
        status = "infeasible" if best.proved else "unknown"
    bound = min(best.bound, result.total_eur if result.complete else inf)
    return dataclasses.replace(
        result,
        status=status,
        method=method,
        lower_bound_eur=bound if isfinite(bound) and objective is None else None,
        seconds=time.monotonic() - began,
        reasons=(*lacks, *reason_lines(problem, reasons)),
        notes=(*no_solver, *result.notes),
        cautions=(*no_solver, *result.cautions),
        interrupted=budget.interrupted,
    )


def plan(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    threads: int | None = None,
    start: PlanSource | None = None,
    progress: bool = False,
) -> Plan:
    """The cheapest plan that `method` (`auto`, `exact`, `search` or `milp`) finds in `time_limit` seconds.

    The search runs `threads` chains, by default one per core, of at most `iterations` each. With
    the same `seed`, `iterations` and `threads`, and no time limit, the plan is the same. It is
    never worse than `start`. Ctrl-C returns the best plan so far. `progress` reports on stderr.
    """
    result = solve(problem, Options(method, time_limit, seed, iterations, threads, progress), None, start)
    warn(*result.cautions)
    return result
