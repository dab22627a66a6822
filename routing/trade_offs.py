"""What it costs to be cleaner. Each plan here comes from the same cost table, weighted otherwise."""

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.display.console import aligned, figure, paragraphs, section
from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files.writing import records

from .checking import PlanSource, priced, route_of, tours_of
from .evaluator import HELD_SPEED, evaluate
from .methods.arcs import top_speeds
from .methods.network import Objective, costs, network_of
from .plans import FORMAT, Plan, framed
from .problem import Problem
from .solving import Options, solve

TIE_BREAK = 1e-4  # the weight of the other aim at each end of the frontier, relative to its range
SAME = 1e-7


def _figures(plan: Plan) -> dict[str, Any]:
    money = {
        name: getattr(plan, name) for name in ("internal_eur", "external_eur", "total_eur", "distance_km")
    }
    return {"routes": len(plan.routes), **money, **plan.emissions}


def cell_text(name: str, value: Any) -> str:
    if isinstance(value, str) or name == "routes":
        return str(value)
    return "-" if np.isnan(value) else f"{value:,.2f}" if "eur" in name else figure(value)


def _text(frame: pd.DataFrame) -> str:
    frame = frame[[name for name in frame if name[-3:] not in ("_kg", "_mj") or name[:3] in ("co2", "nox")]]
    rows = [(label, *map(cell_text, frame, values)) for label, *values in frame.itertuples()]
    return aligned([(frame.index.name, *frame), *rows], "<>")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns: `plans` by name, the best first, all priced by the same table."""

    plans: Mapping[str, Plan]

    def to_frame(self) -> pd.DataFrame:
        """A row per plan. `status` is under the plan's own aim: a shortest plan is optimal in km."""
        rows = {name: _figures(plan) | {"status": plan.status} for name, plan in self.plans.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("plan")

    def to_dict(self) -> dict[str, Any]:
        """The best plan's JSON form, with the others under `comparison`."""
        best, *_ = self.plans.values()
        return best.to_dict() | {
            "comparison": {name: p.to_dict() for name, p in self.plans.items() if p is not best}
        }

    def to_html(self) -> str:
        """The best plan's report, with the comparison."""
        from .output.reports import plan_report

        return plan_report(next(iter(self.plans.values())), self.to_frame())

    def __repr__(self) -> str:
        return "Compared on the same cost table\n" + _text(self.to_frame())


def compare(best: Plan, own: PlanSource | None = None, **options: Any) -> Comparison:
    """Beside a plan: the shortest plan at top speed, the operator's cheapest, and your `own`.

    `options` are `method`, `time_limit`, `seed`, `iterations`, `threads` and `progress`, as for
    `plan`; they hold for each of the two further solves.
    """
    problem, chosen = best.problem, Options(**options)
    given = {} if own is None else {"your own": priced(problem, own)}
    start = None if best.broken_rules else best
    shortest = solve(problem, chosen, Objective(np.zeros(len(problem.rates.items)), 0.0, 1.0), start)
    network, members = network_of(problem)
    pairs = zip(shortest.routes, tours_of(problem, members, shortest.routes), strict=True)
    hurried = evaluate(
        problem, [route_of(problem, r.vehicle, tour, top_speeds(network, tour)) for r, tour in pairs]
    )
    others = {
        "shortest, at top speed": dataclasses.replace(
            hurried, status=shortest.status, method=shortest.method
        ),
        "cheapest for the operator": solve(problem, chosen, costs(problem, external=False), start),
    }
    return Comparison({"best": best} | others | given)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """What `frontier` returns: `plans` from the operator's cheapest to the cleanest."""

    against: str
    """`co2_kg` or `external_eur`."""
    plans: tuple[Plan, ...]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row per plan, with the price at which the step from the plan before it pays."""
        frame = pd.DataFrame([_figures(plan) | {"status": plan.status} for plan in self.plans])
        price = frame["internal_eur"].diff() / -frame[self.against].diff()
        name, scale = ("step_eur_per_t_co2", 1000) if self.against == "co2_kg" else ("step_eur_per_eur", 1)
        frame.insert(frame.shape[1] - 1, name, price * scale)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="point"))

    def to_dict(self) -> dict[str, Any]:
        """As `--json` writes it."""
        points = [
            row | {"plan": plan.to_dict()}
            for row, plan in zip(records(self.to_frame()), self.plans, strict=True)
        ]
        return {
            "format": FORMAT,
            "against": self.against,
            "points": points,
            "notes": list(self.notes),
            "sources": list(self.plans[0].sources),
            **copy.deepcopy(dict(self.plans[0].problem.unread)),
        }

    def to_html(self) -> str:
        """A report that needs no network."""
        from .output.reports import frontier_report

        return frontier_report(self)

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        return paragraphs(
            _text(self.to_frame()), section("Notes", self.notes), section("Sources", self.plans[0].sources)
        )


def _harm(problem: Problem, against: str | None) -> tuple[str, Objective]:
    rates = problem.rates
    co2 = np.array(
        [(item, unit) == ("co2", "kg") for item, unit in zip(rates.items, rates.units, strict=True)]
    )
    known = {"co2": ("co2_kg", Objective(co2.astype(float), 0.0))} if co2.any() else {}
    known |= {"external": ("external_eur", costs(problem, internal=False))} if rates.external else {}
    if not known or against not in (None, *known):
        repair = f"use {listing(known)}" if known else "add co2 rows in kg, or external items such as climate"
        raise InputError(
            f"the cost table has no {against or 'co2 and no external cost'} to trade against; {repair}"
        )
    return known[against or next(iter(known))]


def _convex(points: Mapping[tuple[float, float], Plan]) -> list[tuple[float, float]]:
    """The corners of the lower hull, from cheap to clean. None of them is dominated."""
    hull: list[tuple[float, float]] = []
    for cost, harm in sorted(points):
        if hull and harm >= hull[-1][1] - SAME * abs(harm):
            continue
        while hull and cost <= hull[-1][0] + SAME * abs(cost) / 100:
            hull.pop()
        while len(hull) > 1 and (hull[-1][0] - hull[-2][0]) * (hull[-1][1] - harm) >= (cost - hull[-1][0]) * (
            hull[-2][1] - hull[-1][1]
        ):
            hull.pop()
        hull.append((cost, harm))
    return hull


def _code(note: str) -> str:
    return note.code if isinstance(note, Note) else ""


def _cautions(plans: tuple[Plan, ...]) -> list[Note]:
    """One caution of each kind, in the words of the first plan that has it."""
    of_kind: dict[str, dict[int, str]] = {}
    for point, plan in enumerate(plans, 1):
        for caution in plan.cautions:
            of_kind.setdefault(_code(caution), {})[point] = caution
    notes = []
    for code, at_point in of_kind.items():
        first, *others = at_point
        also = f" (and likewise at {listing(others, 50)})" if others else ""
        notes.append(Note(f"At point {first}{also}: {at_point[first]}", code))
    return notes


def _shared_notes(plans: tuple[Plan, ...]) -> list[str]:
    """The plans' other notes, each once."""
    notes = []
    held = [n for n, plan in enumerate(plans, 1) if HELD_SPEED in map(_code, plan.notes)]
    if held:
        notes.append(f"A speed outside an emission curve's range is driven at points: {listing(held, 50)}.")
    for plan in plans:
        notes += [note for note in plan.notes if _code(note) != HELD_SPEED and note not in plan.cautions]
    return list(dict.fromkeys(notes))


def frontier(problem: Problem, against: str | None = None, *, points: int = 10, **options: Any) -> Frontier:
    """Up to `points` plans that trade the operator's cost against `"co2"` or `"external"` cost.

    Each is the best plan at some price of the harm (the dichotomic search of Aneja and Nair, 1979).
    `options` are those of `compare`, and hold for each solve. If no complete plan is found, the
    frontier has only the best partial one.
    """
    if points < 2:
        raise InputError(f"points is {points}; ask for 2 or more")
    (name, harm), money, chosen = _harm(problem, against), costs(problem, external=False), Options(**options)
    found: dict[tuple[float, float], Plan] = {}

    def add(on_money: float, on_harm: float) -> Plan:
        start = (
            found[min(found, key=lambda point: on_money * point[0] + on_harm * point[1])] if found else None
        )
        plan = solve(
            problem,
            chosen,
            Objective(0 * money.weights, 0.0).plus(money, on_money).plus(harm, on_harm),
            start,
        )
        found.setdefault((plan.internal_eur, _figures(plan)[name]), plan)
        return plan

    last = add(1, 0)
    if not last.complete:
        warn(*last.cautions)
        no_frontier = "No complete plan was found, so there is no frontier."
        return Frontier(name, (last,), (no_frontier, *last.reasons, *last.notes))
    last = last if last.interrupted else add(0, 1)
    cheapest, dirtiest = min(found)
    rate = max(abs(cheapest), 1e-9) / max(abs(dirtiest), 1e-9)
    for weights in ((1, TIE_BREAK * rate), (TIE_BREAK, rate)):
        last = last if last.interrupted else add(*weights)
    tried: set[tuple[tuple[float, float], ...]] = set()
    while len(hull := _convex(found)) < points and len(tried) < 3 * points and not last.interrupted:
        if not (steps := [step for step in pairwise(hull) if step not in tried]):
            break
        first, second = step = max(steps, key=lambda s: (s[1][0] - s[0][0]) * (s[0][1] - s[1][1]))
        tried.add(step)
        last = add(1, (second[0] - first[0]) / (first[1] - second[1]))
    hull[points - 1 : -1] = []
    notes = [
        "A step pays once a unit of the harm is priced above its figure, "
        "which leaves out every other external cost."
    ]
    if len(hull) == 1:
        notes = [f"The operator's cheapest plan is also the cleanest that was found, by {name}."]
    plans = tuple(found[point] for point in hull)
    if any(step not in tried for step in pairwise(hull)):
        notes.append("Further plans may lie between these points; ask for more to see them.")
    if any(plan.status != "optimal" for plan in plans):
        notes.append("Not every plan is proved optimal at its price.")
    cautions = _cautions(plans)
    warn(*cautions)
    return Frontier(name, plans, (*notes, *cautions, *_shared_notes(plans)))
