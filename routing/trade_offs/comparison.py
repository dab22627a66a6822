"""Compare a plan with the shortest plan, the operator's cheapest plan, and the user's own plan."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from coefficient_tables.errors import warn
from coefficient_tables.owning import OwnsData

from ..checking import at_top_speed, priced
from ..inputs.routes import PlanSource
from ..methods.network import Objective, costs
from ..plans import Plan
from ..solving import SolveKeywords, SolveOptions, solve, solver_notes


def figures(plan: Plan) -> dict[str, Any]:
    """Return a plan's figures, as one row of a table of plans."""
    return {
        "routes": len(plan.routes),
        "internal_eur": plan.internal_eur,
        "external_eur": plan.external_eur,
        "total_eur": plan.total_eur,
        "distance_km": plan.distance_km,
        **plan.emissions,
        "status": plan.status,
    }


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(OwnsData):
    """Several plans for one problem, side by side, as `compare` returns them.

    Attributes
    ----------
    plans : mapping of str to Plan
        The plans by name, with the best plan first. All are priced by the same cost table.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> list(routing.compare(routing.plan(problem)).plans)
    ['best', 'shortest, at top speed', 'cheapest for the operator']
    """

    plans: Mapping[str, Plan]

    def to_frame(self) -> pd.DataFrame:
        """Return the plans' figures side by side.

        Returns
        -------
        pandas.DataFrame
            A row for each plan, with its euros, km and emissions. `status` refers to each plan's own
            objective, so an `optimal` shortest plan has the fewest km. The shortest plan drives each road
            as fast as is allowed.
        """
        rows = {name: figures(plan) for name, plan in self.plans.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("plan")

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as `--json` writes it.

        Returns
        -------
        dict
            The best plan's JSON form, with the other plans under `comparison`.
        """
        best, *_ = self.plans.values()
        others = {name: plan.to_dict() for name, plan in self.plans.items() if plan is not best}
        return best.to_dict() | {"comparison": others}

    def to_html(self) -> str:
        """Return the best plan's report, with the comparison added.

        Returns
        -------
        str
            One HTML page, which opens without a network connection.
        """
        from ..output.reports import plan_report

        best, *_ = self.plans.values()
        return plan_report(best, self)

    def __repr__(self) -> str:
        from ..output.text import comparison_text

        return comparison_text(self)


def compare(best: Plan, own: PlanSource | None = None, **options: Unpack[SolveKeywords]) -> Comparison:
    """Compare a plan with the shortest plan at top speed, the operator's cheapest plan, and your own plan.

    Parameters
    ----------
    best
        The result of `plan`.
    own
        Your plan, in any form that `check` takes, such as a table of `vehicle` and `stop`.
    **options
        `method`, `time_limit` (seconds), `seed`, `iterations`, `threads` and `progress`, as for `plan`.
        The options apply to each of the two further plans that are solved.

    Returns
    -------
    Comparison
        All the plans, priced by the cost table of `best`.

    Raises
    ------
    InputError
        If `own` cannot be read, or an option is out of range.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> routing.compare(routing.plan(problem)).to_frame()["total_eur"].round(2).to_dict()
    {'best': 294.65, 'shortest, at top speed': 295.26, 'cheapest for the operator': 296.24}
    """
    problem = best.problem
    chosen = SolveOptions(**options)
    # The user's plan is read first, so that its faults are reported before the long solves.
    users_plan = None if own is None else priced(problem, own)
    start = None if best.broken_rules else best
    distance = Objective(weights=np.zeros(len(problem.rates.items)), tolls=0.0, km=1.0)
    shortest = solve(problem, chosen, distance, start)
    shortest_at_top_speed = at_top_speed(problem, shortest.routes)
    cheapest = solve(problem, chosen, costs(problem, external=False), start)
    faults = solver_notes(shortest)
    warn(*dict.fromkeys([*faults, *solver_notes(cheapest)]))
    plans = {
        "best": best,
        "shortest, at top speed": dataclasses.replace(
            shortest_at_top_speed,
            status=shortest_at_top_speed.status if shortest_at_top_speed.broken_rules else shortest.status,
            method=shortest.method,
            notes=(*faults, *shortest_at_top_speed.notes),
            cautions=(*faults, *shortest_at_top_speed.cautions),
        ),
        "cheapest for the operator": cheapest,
    }
    if users_plan is not None:
        plans["your own"] = users_plan
    return Comparison(plans)
