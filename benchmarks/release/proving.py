"""Plans one case for each line of JSON on stdin. It runs under either version."""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import emissions
import routing
from benchmarks.problems import regional
from routing.problem import Problem


def problem_of(case: int | str | list[int]) -> Problem:
    """The example of so many stops, a folder, or the stops, seed and windows of a random problem."""
    if isinstance(case, str):
        return routing.read_problem(case, Path(case) / "table.csv")
    if isinstance(case, list):
        stops, seed, windows = case
        return regional(stops, seed, windows=bool(windows))
    with tempfile.TemporaryDirectory() as scratch:
        folder = routing.write_example(scratch, case)
        return routing.read_problem(folder, emissions.cost_table(folder))


if __name__ == "__main__":
    warnings.simplefilter("ignore", routing.ResultWarning)
    for method in ("exact", "milp"):  # so that nothing is still to be loaded
        routing.plan(regional(2, 1), method, threads=1)
    for line in sys.stdin:
        case, method, seconds = json.loads(line)
        plan = routing.plan(problem_of(case), method, time_limit=seconds, threads=1)
        print(json.dumps([plan.status, plan.total_eur, plan.lower_bound_eur, plan.seconds]), flush=True)
