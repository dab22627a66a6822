"""The time to a proof, and the gap to a bound: python -m benchmarks.proofs [example] [reach] [windows]"""

import sys
import tempfile
from statistics import median

import emissions
import routing

from .harness import DATA, header, on_each_core, row
from .problems import regional

PAPER = {8: "2,566 s", 9: "31,095 s", 10: "148,148 s", 13: "gap 30% at 60,000 s", 17: "gap 43% at 60,000 s"}
REGIONAL = DATA.parent / "cases" / "regional-17"
PROOF_SECONDS = 120
BOUND_SECONDS = 30
SIZES = {"reach": (25, 40, 50, 60), "windows": (40, 60)}
SEED = 1
ROUNDS = {"milp": 1, "exact": 3}


def outcome(plans: list[routing.Plan]) -> str:
    """Describe some runs of one problem by their median time, and by the gap if there is no proof."""
    plan = plans[0]
    seconds = median(each.seconds for each in plans)
    if plan.status == "optimal":
        return f"proved in {seconds:.2f} s"
    if plan.status == "feasible":
        return f"gap {1 - (plan.lower_bound_eur or 0) / plan.total_eur:.1%} at {seconds:.0f} s"
    return f"no plan at {seconds:.0f} s"


def prove(name: object, problem: routing.Problem, method: str) -> None:
    routing.plan(regional(2, SEED), method, threads=1)  # this loads the solver
    plans = [
        routing.plan(problem, method, time_limit=PROOF_SECONDS, threads=1) for _ in range(ROUNDS[method])
    ]
    row(method, name, f"{plans[0].total_eur:.2f}", outcome(plans), PAPER.get(name, ""))


def example() -> None:
    header(["method", "stops", "optimum, EUR", "result", "the paper"])
    for method, sizes in (("milp", (8, 10)), ("exact", PAPER)):
        for stops in sizes:
            with tempfile.TemporaryDirectory() as scratch:
                folder = routing.write_example(scratch, stops)
                prove(stops, routing.read_problem(folder, emissions.cost_table(folder)), method)
    if REGIONAL.exists():
        prove(REGIONAL.name, routing.read_problem(REGIONAL, REGIONAL / "table.csv"), "exact")


def bound(case: tuple[int, bool]) -> str:
    stops, windows = case
    routing.plan(regional(2, SEED), "exact", threads=1)  # this loads the solver
    problem = regional(stops, SEED, windows=windows)
    return outcome([routing.plan(problem, "exact", time_limit=BOUND_SECONDS, threads=1)])


def main() -> None:
    parts = sys.argv[1:] or ["example", *SIZES]
    if "example" in parts:
        example()
    cases = [(stops, part == "windows") for part in SIZES if part in parts for stops in SIZES[part]]
    if cases:
        header(["stops", "windows", "result"])
        for (stops, windows), result in zip(cases, on_each_core(bound, cases), strict=True):
            row(stops, "2 h" if windows else "none", result)


if __name__ == "__main__":
    main()
