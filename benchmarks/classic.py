"""The search beside PyVRP on the classic sets: python -m benchmarks.classic [INSTANCE ...]"""

import argparse
import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import routing
from coefficient_tables import cost_table_from_rows
from routing.problem import Problem, Stop, VehicleType

from .harness import DATA, header, on_each_core, require, row

SETS = {  # each with the scale of its figures for PyVRP
    "cvrp": 1,
    "vrptw": 10,
    "vrpb": 1,
    "vrpb-gj": 100,
    "vrpbtw": 10_000,
    "hfvrp": 1_000,
    "sdvrptw": 1_000,
    "mdvrptw": 1_000,
    "mtvrptw": 10,
}
GROUPS = {
    "classic": "X-n200-k36 X101-FSMFD X115-HVRP C101 C201 R101 RC201 G3 I1 BHR102B BHR104B "
    "X-n524-66-k129 X-n1001-k43 C1_10_1",
    "long": "R2_10_1 RC2_10_7 R2_10_3 RC2_10_1",
    "site-dependent": "PR01 PR03 PR05 PR07 PR09 PR11A",
    "depots": "mdvrptw/PR11A mdvrptw/PR12B mdvrptw/PR17B mdvrptw/PR19A",
    "trips": "mtvrptw/C201 mtvrptw/R201 mtvrptw/RC204 mtvrptw/R2_2_01 mtvrptw/RC2_2_03",
}
ROUTE_REWARD = 100_000  # makes a plan use all its vehicles, as the Goetschalckx set demands


def find(name: str) -> Path:
    """A name that several sets have may follow its set's, as in `mtvrptw/C201`."""
    own_set, _, stem = name.rpartition("/")
    folders = [require(DATA / "routing" / folder) for folder in ([own_set] if own_set else SETS)]
    files = (file for folder in folders for file in folder.glob(f"{stem}.*"))
    return next(file for file in files if file.suffix != ".sol")


def best_known(path: Path) -> float:
    """NaN for the set that has no published costs."""
    if path.parent.name == "mtvrptw":
        return np.nan
    if (table := path.with_name("best-known.csv")).exists():
        return float(pd.read_csv(table, index_col="instance").loc[path.stem, "cost"])
    stated = float(re.split("Cost:?", path.with_suffix(".sol").read_text())[1])
    if path.parent.name in ("sdvrptw", "mdvrptw"):
        return stated / 1000
    return stated / 1e5 if path.stem == "X223-HVRP" else stated  # that file has lost its decimal point


def read(path: Path) -> Problem:
    if path.parent.name != "vrpb-gj":
        return routing.read_instance(path)
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    nodes = np.array([line[:4] for line in lines[3:]], float)
    stops = [
        Stop(str(n), "pickup" if back else "delivery", out + back) for n, (*_, out, back) in enumerate(nodes)
    ]
    rates = {"item": ["distance", "reward"], "per": ["km", "route"], "value": [1, -ROUTE_REWARD]}
    return Problem(
        (Stop("0", "depot"), *stops[1:]),
        (VehicleType("truck", int(lines[2][0]), nodes[0, 3]),),
        cost_table_from_rows(pd.DataFrame({"vehicle": "truck", "speed_kmh": 1, **rates, "unit": "EUR"})),
        np.linalg.norm(nodes[:, None, :2] - nodes[:, :2], axis=2),
        np.zeros((1, len(nodes))),
    )


def seconds_for(problem: Problem) -> int:
    return 30 if len(problem.stops) <= 201 else 60 if len(problem.stops) < 1000 else 120


def cost(job: tuple[str, int, str, float | None]) -> float:
    """The cost by our evaluator, for both solvers; NaN if the plan breaks a rule."""
    name, seed, solver, seconds = job
    problem = read(path := find(name))
    seconds = seconds or seconds_for(problem)
    if solver == "greenhaul":
        plan = routing.plan(problem, "search", time_limit=seconds, seed=seed, threads=1)
    else:
        from .peer import peer_routes

        plan = routing.check(problem, peer_routes(problem, seconds, seed, SETS[path.parent.name]))
    sound = plan.complete and ("reward" not in plan.costs_eur or len(plan.routes) == problem.fleet[0].number)
    return plan.total_eur - plan.costs_eur.get("reward", 0) if sound else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=["classic"], help=f"or a group: {', '.join(GROUPS)}")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--seconds", type=float, help="in place of 30, 60 or 120 by size")
    parser.add_argument("--solvers", nargs="+", default=["greenhaul", "PyVRP"])
    options = parser.parse_args()
    names = [name for given in options.instances for name in GROUPS.get(given, given).split()]
    paths = [find(name) for name in names]
    seeds = range(1, options.seeds + 1)
    costs = on_each_core(cost, product(names, seeds, options.solvers, [options.seconds]))
    solvers = (f"{name}, % above it (each seed)" for name in options.solvers)
    header(["set", "instance", "stops", "seconds", "best known", *solvers])
    means = []
    for path in paths:
        problem = read(path)
        found = np.array([[next(costs) for _ in options.solvers] for _ in seeds]).T
        best = best_known(path)
        best_text = f"{best:,.1f}"
        if np.isnan(best):
            best = np.fmin.reduce(found, axis=None)
            best_text = f"{best:,.1f} (of this run)"
        by_solver = (100 * (found / best - 1)).round(4) + 0
        cells = (f"{own.mean():.2f} ({', '.join(f'{one:.2f}' for one in own)})" for own in by_solver)
        seconds = options.seconds or seconds_for(problem)
        row(path.parent.name, path.stem, len(problem.customers), f"{seconds:g}", best_text, *cells)
        means.append(by_solver.mean(axis=1))
    row("mean", "", "", "", "", *(f"{mean:.2f}" for mean in np.mean(means, axis=0)))


if __name__ == "__main__":
    main()
