"""Proofs and bounds beside the first release: python -m benchmarks.proofs [example] [reach] [windows]"""

import json
import sys
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from .harness import DATA, header, on_each_core, row
from .release.versions import PROJECT, RELEASE, released_tree, started

PAPER = {8: "2,566 s", 9: "31,095 s", 10: "148,148 s", 13: "gap 30% at 60,000 s", 17: "gap 43% at 60,000 s"}
REGIONAL = DATA.parent / "cases" / "regional-17"
PROOF_SECONDS = 120
BOUND_SECONDS = 30
SIZES = {"reach": (25, 40, 50, 60), "windows": (40, 60)}
SEED = 1
ROUNDS = 3


class Job(NamedTuple):
    case: Any  # as `release.proving.problem_of` takes it
    method: str
    seconds: float
    rounds: int = 1


class Result(NamedTuple):
    status: str
    total: float
    bound: float | None
    seconds: float

    @property
    def gap(self) -> float:
        return 1 - (self.bound or 0) / self.total

    def __str__(self) -> str:
        if self.status == "optimal":
            return f"{self.seconds:.2f} s"
        outcome = f"gap {self.gap:.1%}" if self.status == "feasible" else "no plan"
        return f"{outcome} at {self.seconds:.0f} s"


@cache
def _planner(tree: Path) -> Any:
    """Kept until its input closes with this process."""
    return started("proving.py", tree, str(tree))


def _planned(tree: Path, job: Job) -> Result:
    process = _planner(tree)
    print(json.dumps([job.case, job.method, job.seconds]), file=process.stdin, flush=True)
    return Result(*json.loads(process.stdout.readline()))


def both_versions(job: Job) -> tuple[Result, Result]:
    """The release's result and today's, with the median seconds. They take turns on one core."""
    turns = [(_planned(released_tree(), job), _planned(PROJECT, job)) for _ in range(job.rounds)]
    before, now = (
        results[0]._replace(seconds=median(result.seconds for result in results))
        for results in zip(*turns, strict=True)
    )
    for bounded, planned in ((before, now), (now, before)):
        if planned.status in ("optimal", "feasible") and (bounded.bound or 0) > planned.total * (1 + 1e-6):
            raise RuntimeError(f"{job}: one version's bound is above the other's plan: {before!r}, {now!r}")
    return before, now


def _ratio(before: Result, now: Result) -> str:
    """Of the times where both prove, and of the gaps where neither does."""
    if before.status == now.status == "optimal":
        return f"{now.seconds / before.seconds:.2f} of the time"
    if before.status == now.status == "feasible":
        return f"{now.gap / before.gap:.2f} of the gap"
    return ""


def example() -> None:
    jobs = [Job(stops, "milp", PROOF_SECONDS) for stops in (8, 10)]
    jobs += [Job(stops, "exact", PROOF_SECONDS, ROUNDS) for stops in PAPER]
    if REGIONAL.exists():
        jobs.append(Job(str(REGIONAL), "exact", PROOF_SECONDS, ROUNDS))
    header(["method", "stops", "optimum, EUR", RELEASE, "now", "ratio", "the paper"])
    for job, (before, now) in zip(jobs, on_each_core(both_versions, jobs), strict=True):
        name = job.case if job.case in PAPER else REGIONAL.name
        row(job.method, name, f"{now.total:.2f}", before, now, _ratio(before, now), PAPER.get(name, ""))


def bounds(parts: list[str]) -> None:
    cases = [(stops, SEED, part == "windows") for part in parts for stops in SIZES[part]]
    results = on_each_core(both_versions, [Job(case, "exact", BOUND_SECONDS) for case in cases])
    header(["stops", "windows", RELEASE, "now", "ratio"])
    for (stops, _, windows), (before, now) in zip(cases, results, strict=True):
        row(stops, "2 h" if windows else "none", before, now, _ratio(before, now))


def main() -> None:
    parts = sys.argv[1:] or ["example", *SIZES]
    released_tree()  # before two workers could each unpack it
    if "example" in parts:
        example()
    if sized := [part for part in SIZES if part in parts]:
        bounds(sized)


if __name__ == "__main__":
    main()
