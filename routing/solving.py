"""`plan`: it chooses a method, shares out the time, and has the evaluator check the answer."""

import dataclasses
import time
from collections.abc import Sequence
from itertools import chain, repeat
from math import inf, isfinite
from numbers import Real
from typing import NamedTuple, TypedDict

from coefficient_tables.display.console import say
from coefficient_tables.errors import InputError, Note, listing, warn

from .checking import numbered_routes, priced, route_of, with_best_timing
from .inputs.routes import PlanSource, read_routes
from .methods.network import Network, NumberedRoute, Objective, network_of
from .methods.runtime.budget import Budget, Outcome, interruptibly
from .methods.runtime.helpers import NO_SOLVER, SOLVER_CODES, SOLVERS_BUSY, cores, start_early
from .plans import Plan, Route
from .problem import TOLLS, Problem, whole_day_rules
from .why_not import blockers, impossible, reason_lines

METHODS = ("auto", "exact", "search", "milp")
PROOF_STOPS = 50  # the most stops for which `auto` tries to prove its plan optimal
# A proof starts from the plan of a short search, which runs for this many iterations times the square of the
# number of stops. A smaller problem counts as having `FEWEST_STOPS_COUNTED`.
FIRST_PLAN_ITERATIONS = 20
FEWEST_STOPS_COUNTED = 5
MOST_THREADS = 256
REASONS_SHOWN_EARLY = 20  # the most reasons for unserved stops that are printed before the search starts

# The default time limits, in seconds.
SEARCH_S_PER_STOP = 1 / 8
SHORTEST_SEARCH_S = 1.5
LONGEST_SEARCH_S = 300
AUTO_PROOF_S = 30
PROOF_S = 600
ENDLESS_S = 1e9  # a limit above this, such as sys.maxsize, means no limit

# The share of the remaining time that each step gets.
FIRST_PLAN_SHARE = 0.3
AUTO_PROOF_SHARE = 0.75
MILP_SHARE = 0.97


class SolveKeywords(TypedDict, total=False):
    """The keywords of `plan` that `compare` and `frontier` pass on."""

    method: str
    time_limit: float | None
    seed: int
    iterations: int | None
    threads: int | None
    progress: bool


class SolveOptions(NamedTuple):
    """The options of `plan`, which documents them."""

    method: str = "auto"
    time_limit: float | None = None
    seed: int = 0
    iterations: int | None = None
    threads: int | None = None
    progress: bool = False

    def check(self) -> None:
        """Raise an InputError for an option that is out of range."""
        if self.method not in METHODS:
            text = f"method {self.method!r} is not known; use one of {listing(METHODS)}"
            raise InputError(Note(text, "bad_option"))
        is_seconds = isinstance(self.time_limit, Real) and self.time_limit > 0
        if self.time_limit is not None and not is_seconds:
            text = f"the time limit is {self.time_limit!r}; give a number of seconds above zero"
            raise InputError(Note(text, "bad_option"))
        _check_whole_number("seed", self.seed, 0, 2**63)
        _check_whole_number("iterations", self.iterations, 1, 2**62)
        _check_whole_number("threads", self.threads, 1, MOST_THREADS)

    def seconds(self, stops: int) -> float:
        """Return the time limit, or the default for the method and the number of stops."""
        if self.time_limit is not None:
            return float(self.time_limit) if self.time_limit < ENDLESS_S else inf
        if self.iterations:
            return inf
        return _default_seconds(self.method, stops)


def _check_whole_number(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not (hasattr(value, "__index__") and least <= value <= most):
        text = f"{name} is {value!r}; give a whole number from {least} to {most:,}"
        raise InputError(Note(text, "bad_option"))


def _default_seconds(method: str, stops: int) -> float:
    if method in ("exact", "milp"):
        return PROOF_S
    if method == "auto" and stops <= PROOF_STOPS:
        return AUTO_PROOF_S
    return min(max(stops * SEARCH_S_PER_STOP, SHORTEST_SEARCH_S), LONGEST_SEARCH_S)


def _method_for(problem: Problem, method: str) -> str:
    """Return the method to run. A problem with the rules of a whole day needs the search."""
    rules = whole_day_rules(problem)
    if rules and method in ("exact", "milp"):
        text = f"the method {method} does not support {listing(rules)}; use the method auto or search"
        raise InputError(Note(text, "rule_not_in_method"))
    return "search" if rules else method


def _require_solver(method: str, faults: Sequence[Note]) -> None:
    """Raise an InputError if the user asked for a method whose solver cannot be loaded."""
    for fault in faults:
        if fault.code == NO_SOLVER and method in ("exact", "milp"):
            text = f"the method {method} cannot run: {fault}, or use the method search"
            raise InputError(Note(text, NO_SOLVER))


def _fault_notes(faults: Sequence[Note]) -> list[Note]:
    """Return the warnings that say what the solvers' faults meant for the plan."""
    notes = []
    for fault in faults:
        if fault.code == SOLVERS_BUSY:
            text = (
                f"This plan may cost more than necessary, because {fault}. Allow more time, or run fewer "
                "plans at once."
            )
        else:
            text = (
                "The search went on alone, without the solver that proves a plan optimal and recombines "
                f"its routes: {fault}."
            )
        notes.append(Note(text, fault.code))
    return notes


def solver_notes(plan: Plan) -> list[Note]:
    """Return the plan's warnings that report a solver's fault."""
    return [note for note in plan.cautions if isinstance(note, Note) and note.code in SOLVER_CODES]


def _load_kernels_and_solver(options: SolveOptions, network: Network) -> tuple[SolveOptions, list[Note]]:
    """Load what the method needs, and return the options with any faults.

    If the solver fails to load, the method in the returned options is `search`.
    """
    start_early()
    from .methods.runtime.solvers import CBC, HIGHS, loading_faults
    from .methods.warm_up import warm_up

    stops = network.customers
    with_day = network.day is not None
    warm_up(False, with_day, network.whole is not None)
    faults = loading_faults(HIGHS if options.method == "milp" else CBC)
    if faults:
        _require_solver(options.method, faults)
        return options._replace(method="search"), faults
    if options.method == "exact" or (options.method == "auto" and stops <= PROOF_STOPS):
        warm_up(True, with_day, False)
    return options, []


def _run(network: Network, options: SolveOptions, budget: Budget, best: Outcome) -> tuple[Outcome, str]:
    """Improve on `best`, and return the outcome with the name of the method that gave it."""
    from .methods import arc_model, exact
    from .methods.partition import Pool
    from .methods.search import search

    stops = network.customers
    method = options.method
    pool = Pool()
    threads = options.threads or cores()
    few_iterations = options.iterations or FIRST_PLAN_ITERATIONS * max(stops, FEWEST_STOPS_COUNTED) ** 2

    def search_from(start: Outcome, within: Budget, iterations: int | None, chains: int = threads) -> Outcome:
        """Run the search from a plan, within a part of the budget."""
        if within.left == inf and not iterations:  # annealing needs a finite time over which to cool
            within = within.part(1, _default_seconds("search", stops))
        return search(network, within, start, pool, seed=options.seed, threads=chains, iterations=iterations)

    def search_briefly(start: Outcome) -> Outcome:
        """Run a search that stops early, even if most of a proof's long time limit is left."""
        if stops <= PROOF_STOPS:
            return search_from(start, budget, few_iterations)
        return search_from(start, budget.part(1, _default_seconds("search", stops)), options.iterations)

    if best.bound == inf and method != "search":  # no complete plan exists, so there is nothing to prove
        return search_briefly(best), "search"
    if method == "search" or (method == "auto" and stops > PROOF_STOPS):
        return search_from(best, budget, options.iterations), "search"
    if method == "milp":
        first = search_from(best, budget.part(FIRST_PLAN_SHARE), few_iterations, chains=1)
        best = arc_model.solve(network, budget.part(MILP_SHARE), first)
        if not best.unserved and (best.proved or best.routes != first.routes):
            return best, "milp"
        return search_briefly(best), "milp" if best.proved else "search"

    # What remains is `exact`, and `auto` on a problem that is small enough for a proof.
    if stops <= exact.MOST_STOPS:
        best = search_from(best, budget.part(FIRST_PLAN_SHARE), few_iterations, chains=1)
    share = AUTO_PROOF_SHARE if method == "auto" else 1
    most_seconds = (
        _default_seconds(method, stops) if options.iterations and options.time_limit is None else inf
    )
    best = exact.prove(network, budget.part(share, most_seconds), best, pool)
    if method == "auto" and not best.proved:
        return search_from(best, budget, options.iterations), "search"
    if budget.left and (best.unserved or not best.proved):
        best = search_briefly(best)
    return best, "search" if budget.faults and not best.proved else "exact"


def _routes(
    problem: Problem, network: Network, members: list[list[int]], found: Sequence[NumberedRoute]
) -> list[Route]:
    """Return the routes that a method found, each with a vehicle's id and its best speeds."""
    from .methods.speeds import speeds_of

    unused_ids = []  # by vehicle type
    for rows in members:
        vehicles = [problem.fleet[row] for row in rows]
        unused_ids.append(chain(*(repeat(vehicle.id, vehicle.number) for vehicle in vehicles)))
    routes = []
    for numbered in found:
        _, levels = speeds_of(network, numbered)
        routes.append(route_of(problem, network, next(unused_ids[numbered.vehicle_type]), numbered, levels))
    return routes


def _starting_point(
    problem: Problem, network: Network, members: list[list[int]], start: PlanSource | None
) -> Outcome:
    """Return the user's plan to start from as an outcome, or an empty plan if there is none."""
    from .methods.speeds import speeds_of

    if start is None:
        return Outcome([], len(problem.customers), inf)
    given = priced(problem, [Route(route.vehicle, route.stops) for route in read_routes(problem, start)])
    if given.broken_rules:
        causes = [
            f"the plan to start from breaks a rule: {rule}; correct that plan, or remove those stops from it"
            for rule in given.broken_rules
        ]
        raise InputError(*(Note(cause, "start_breaks_rule") for cause in causes))
    routes = numbered_routes(problem, members, given.routes)
    return Outcome(routes, len(given.unserved), sum(speeds_of(network, numbered)[0] for numbered in routes))


def _no_time_limit_notes(options: SolveOptions, method: str, stops: int) -> list[Note]:
    """Return a note if a search had no limit of time or iterations, and so ran for its default time."""
    if method != "search" or options.iterations or options.seconds(stops) < inf:
        return []
    text = (
        "The search needs a time limit or a number of iterations. It had neither, so it ran for the default "
        "time for this number of stops."
    )
    return [Note(text, "no_time_limit")]


def _objective_value(result: Plan, objective: Objective | None) -> float:
    """Return the value of the objective, from the evaluator's figures for the plan."""
    if objective is None:
        return result.total_eur
    rates = result.problem.rates
    value = objective.km * result.distance_km + objective.tolls * result.costs_eur.get(TOLLS, 0.0)
    for item, unit, weight in zip(rates.items, rates.units, objective.weights, strict=True):
        if weight and item != TOLLS:
            amount = result.costs_eur[item] if unit == "EUR" else result.emissions[f"{item}_{unit}"]
            value += weight * amount
    return value


def _as_evaluated(best: Outcome, result: Plan, objective: Objective | None) -> Outcome:
    """Return the outcome with the evaluator's cost. A bound above that cost is wrong, and is dropped."""
    evaluated = Outcome(best.routes, len(result.unserved), _objective_value(result, objective))
    return evaluated.better(evaluated._replace(bound=best.bound))


def _status(result: Plan, proved: bool) -> str:
    if result.complete:
        return "optimal" if proved else "feasible"
    return "infeasible" if proved else "unknown"


def solve(
    problem: Problem,
    options: SolveOptions,
    objective: Objective | None = None,
    start: PlanSource | None = None,
) -> Plan:
    """Return the best plan for `objective`, which by default is the total cost.

    The plan's figures are priced by the whole cost table, but its status refers to the objective.
    """
    options.check()
    options = options._replace(method=_method_for(problem, options.method))
    network, members = network_of(problem, objective)
    if options.method == "milp":
        from .methods.arc_model import check_supported

        check_supported(network)
    stops = len(problem.customers)
    options, faults = _load_kernels_and_solver(options, network)
    first = _starting_point(problem, network, members, start)
    began = time.monotonic()
    budget = Budget(options.seconds(stops), options.progress)
    for fault in faults:
        budget.report(fault)
    reasons, fleet_lacks = impossible(problem, network, members)
    if reasons or fleet_lacks:
        first = first._replace(bound=inf)
        if options.progress and objective is None:  # A comparison solves the problem several times.
            first_reasons = reason_lines(problem, reasons)[:REASONS_SHOWN_EARLY]
            say("\n".join(["No plan can serve every stop.", *fleet_lacks, *first_reasons]))

    def find() -> tuple[Outcome, str, Plan]:
        """Run the method, and return its outcome, its name and the evaluated plan."""
        best = first if stops else Outcome([], 0, 0.0, 0.0)
        method = "exact" if options.method == "auto" else options.method
        if stops and network.fleet["count"].any():
            best, method = _run(network, options, budget, best)
        return (
            best,
            method,
            with_best_timing(problem, _routes(problem, network, members, sorted(best.routes))),
        )

    best, method, result = interruptibly(budget, find)
    if not best.proved and method == "search":
        _require_solver(options.method, budget.faults)
    cautions = _fault_notes(budget.faults)
    if result.broken_rules:
        raise RuntimeError(f"a fault in greenhaul: --method {method} broke a rule: {result.broken_rules[0]}")
    if budget.interrupted:
        warn(Note("Interrupted: this is the best plan found so far.", "interrupted"))
    unserved = [problem.stop_numbers[name] for name in result.unserved]
    if unexplained := [stop for stop in unserved if stop not in reasons]:
        vehicles = [route.vehicle for route in result.routes]
        reasons |= blockers(problem, network, sorted(best.routes), vehicles, unexplained, members)
    best = _as_evaluated(best, result, objective)
    bound = min(best.bound, result.total_eur if result.complete else inf)
    return dataclasses.replace(
        result,
        status=_status(result, best.proved),
        method=method,
        lower_bound_eur=bound if isfinite(bound) and objective is None else None,
        seconds=time.monotonic() - began,
        reasons=(*fleet_lacks, *reason_lines(problem, reasons)),
        notes=(*cautions, *_no_time_limit_notes(options, method, stops), *result.notes),
        cautions=(*cautions, *result.cautions),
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
    """Find the cheapest routes and speeds. Ctrl-C returns the best plan so far.

    Parameters
    ----------
    problem
        A problem from `read_problem`, `make_problem` or `read_instance`.
    method
        `auto`, `exact`, `search` or `milp`. `auto` runs the search and, for up to 50 stops, tries to
        prove the plan optimal. Only the search supports second trips, several depots, open routes and
        working time.
    time_limit
        The most seconds to spend, above zero. The default depends on the method and the number of stops,
        and with `iterations` there is no limit by default. With `math.inf`, a proof runs to its end, and
        a search runs for `iterations` or else for its default time.
    seed
        The seed of the search's random numbers, 0 or more. The same `seed`, `iterations` and `threads`
        give the same plan if there is no time limit.
    iterations
        The most iterations of each thread of the search, 1 or more.
    threads
        The number of searches that run side by side, from 1 to 256. The default is one for each core.
    start
        A plan to start from, in any form that `check` takes, such as a table of `vehicle` and `stop`.
        It may leave out stops. The result is never worse than this plan.
    progress
        Whether to print progress on stderr.

    Returns
    -------
    Plan
        The cheapest plan found. If its status is `infeasible` or `unknown`, no complete plan was found,
        and this is the plan that served the most stops.

    Raises
    ------
    InputError
        If an option is out of range, `start` breaks a rule, the method does not support one of the
        problem's rules, or its solver cannot be loaded.

    References
    ----------
    The model is that of Molina, Eguia and Racero; the manual's page Method states it.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> plan = routing.plan(routing.read_problem(folder, emissions.cost_table(folder)))
    >>> plan.status, round(plan.total_eur, 2)
    ('optimal', 294.65)
    """
    options = SolveOptions(method, time_limit, seed, iterations, threads, progress)
    result = solve(problem, options, start=start)
    warn(*result.cautions)
    return result
