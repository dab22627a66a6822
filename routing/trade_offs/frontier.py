"""The frontier: the plans that lie between the operator's cheapest plan and the cleanest plan.

The harm is the figure that the cleanest plan minimises: CO2, CO2e or the external cost.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files.writing import records
from coefficient_tables.measures import KG_PER_T
from coefficient_tables.owning import own_copy

from ..evaluator import HELD_SPEED
from ..methods.network import Objective, costs
from ..plans import Plan
from ..problem import Problem
from ..solving import SolveKeywords, SolveOptions, solve, solver_notes
from .comparison import figures

TIE_BREAK = 1e-4  # the relative weight of the other objective at each end of the frontier
SAME_HARM = 1e-7  # relative differences under which two plans count as one
SAME_COST = 1e-9
STEPS_TRIED_PER_POINT = 3
OF_ONE_PLAN = (HELD_SPEED, "unverified_share")  # the codes of notes that apply only to a single plan


class Point(NamedTuple):
    cost: float  # the operator's cost, in EUR
    harm: float


class Step(NamedTuple):
    """The step from one plan on the frontier to its cleaner neighbour."""

    cheaper: Point
    cleaner: Point

    @property
    def extra_cost(self) -> float:
        return self.cleaner.cost - self.cheaper.cost

    @property
    def harm_saved(self) -> float:
        return self.cheaper.harm - self.cleaner.harm


def _point(plan: Plan, against: str) -> Point:
    return Point(plan.internal_eur, figures(plan)[against])


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The plans that trade the operator's cost against CO2, CO2e or external cost. `frontier` makes one.

    Attributes
    ----------
    against : str
        The figure that the cleaner plans reduce: `co2_kg`, `co2e_ttw_kg`, `co2e_wtw_kg` or `external_eur`.
    plans : tuple of Plan
        The plans, from the operator's cheapest to the cleanest.
    notes : tuple of str
        Warnings and assumptions.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> routing.frontier(problem, "co2", points=2).against
    'co2_kg'
    """

    against: str
    plans: tuple[Plan, ...]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the plans' figures side by side.

        Returns
        -------
        pandas.DataFrame
            A row for each plan. One column gives the price above which a plan is worth its extra cost over
            the plan before it: `step_eur_per_t_co2`, `step_eur_per_t_co2e`, or `step_eur_per_eur` for
            external cost.
        """
        frame = pd.DataFrame([figures(plan) for plan in self.plans])
        price = frame["internal_eur"].diff() / -frame[self.against].diff()
        before_status = frame.shape[1] - 1
        if self.against == "co2_kg":
            frame.insert(before_status, "step_eur_per_t_co2", price * KG_PER_T)
        elif self.against.startswith("co2e"):
            frame.insert(before_status, "step_eur_per_t_co2e", price * KG_PER_T)
        else:
            frame.insert(before_status, "step_eur_per_eur", price)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="point"))

    def to_dict(self) -> dict[str, Any]:
        """Return the frontier as `--json` writes it.

        Returns
        -------
        dict
            The key `points` holds each row of `to_frame`, with the plan's own JSON form under `plan`.
        """
        points = [
            row | {"plan": plan.to_dict()}
            for row, plan in zip(records(self.to_frame()), self.plans, strict=True)
        ]
        return {
            "format": max(point["plan"]["format"] for point in points),
            "against": self.against,
            "points": points,
            "notes": list(self.notes),
            "sources": list(self.plans[0].sources),
            **own_copy(self.plans[0].problem.unread),
        }

    def to_html(self) -> str:
        """Return a report with the trade-off, and maps of the cheapest and the cleanest plan.

        Returns
        -------
        str
            One HTML page, which opens without a network connection.
        """
        from ..output.reports import frontier_report

        return frontier_report(self)

    def _repr_html_(self) -> str:
        from ..output.reports import framed

        return framed(self.to_html())

    def __repr__(self) -> str:
        from ..output.text import frontier_text

        return frontier_text(self)


def _harm(problem: Problem, against: str | None) -> tuple[str, Objective]:
    """Return the name of the figure that measures the harm, and the objective that minimises it."""
    rates = problem.rates
    harms = {}
    for gas in ("co2", "co2e_wtw", "co2e_ttw"):
        is_gas = (np.array(rates.items) == gas) & (np.array(rates.units) == "kg")
        if is_gas.any() and (gas == "co2" or against is not None):
            harms[gas] = (f"{gas}_kg", Objective(is_gas.astype(float), 0.0))
    if rates.external:
        harms["external"] = ("external_eur", costs(problem, internal=False))
    if not harms or against not in (None, *harms):
        repair = f"use {listing(harms)}" if harms else "add co2 rows in kg, or external items such as climate"
        text = f"the cost table has no {against or 'co2 and no external cost'} to trade against; {repair}"
        raise InputError(Note(text, "no_harm"))
    return harms[against or next(iter(harms))]


def _is_corner(before: Point, point: Point, after: Point) -> bool:
    """Return whether `point` is a corner of the hull: its step saves harm more cheaply than the next."""
    first = Step(before, point)
    second = Step(point, after)
    return first.extra_cost * second.harm_saved < second.extra_cost * first.harm_saved


def _lower_hull(points: Iterable[Point]) -> list[Point]:
    """Return the corners of the points' lower convex hull that are not dominated, from cheap to clean."""
    hull: list[Point] = []
    for point in sorted(points):
        if hull and point.harm >= hull[-1].harm - SAME_HARM * abs(point.harm):
            continue
        while hull and point.cost <= hull[-1].cost + SAME_COST * abs(point.cost):
            hull.pop()
        while len(hull) > 1 and not _is_corner(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


class _DichotomicSearch:
    """A series of solves at different prices of the harm, and the plans found. Ctrl-C ends the series."""

    def __init__(self, problem: Problem, against: str, harm: Objective, options: SolveOptions) -> None:
        self.problem = problem
        self.against = against
        self.harm = harm
        self.options = options
        self.found: dict[Point, Plan] = {}
        self.tried: set[Step] = set()
        self.interrupted = False
        self.solver_notes: list[Note] = []  # from every solve, whether its plan is kept or not

    def solve_at(self, on_cost: float, on_harm: float) -> None:
        if self.interrupted:
            return
        start = None
        if self.found:
            start = self.found[min(self.found, key=lambda point: on_cost * point.cost + on_harm * point.harm)]
        nothing = Objective(np.zeros(len(self.problem.rates.items)), 0.0)
        objective = nothing.plus(costs(self.problem, external=False), on_cost).plus(self.harm, on_harm)
        plan = solve(self.problem, self.options, objective, start)
        self.found.setdefault(_point(plan, self.against), plan)
        self.solver_notes += solver_notes(plan)
        self.interrupted = plan.interrupted

    def find_ends(self) -> None:
        """Solve for the cleanest plan, and then break the ties at each end of the frontier."""
        self.solve_at(on_cost=0, on_harm=1)
        cheapest = min(self.found)
        cost_per_harm = max(abs(cheapest.cost), 1e-9) / max(abs(cheapest.harm), 1e-9)
        self.solve_at(on_cost=1, on_harm=TIE_BREAK * cost_per_harm)
        self.solve_at(on_cost=TIE_BREAK, on_harm=cost_per_harm)

    def untried_steps(self, hull: Sequence[Point]) -> list[Step]:
        steps = [Step(cheaper, cleaner) for cheaper, cleaner in pairwise(hull)]
        return [step for step in steps if step not in self.tried]

    def fill_in(self, points: int) -> list[Point]:
        """Find up to `points` corners. Each solve prices the harm by the largest step not yet tried."""
        hull = _lower_hull(self.found)
        while len(hull) < points and len(self.tried) < STEPS_TRIED_PER_POINT * points:
            steps = self.untried_steps(hull)
            if self.interrupted or not steps:
                break
            largest = max(steps, key=lambda step: step.extra_cost * step.harm_saved)
            self.tried.add(largest)
            self.solve_at(on_cost=1, on_harm=largest.extra_cost / largest.harm_saved)
            hull = _lower_hull(self.found)
        if len(hull) > points:
            return [*hull[: points - 1], hull[-1]]
        return hull


def _code(note: str) -> str:
    return note.code if isinstance(note, Note) else ""


def _cautions(plans: Sequence[Plan]) -> list[Note]:
    """Gather the plans' cautions: one note for each code, worded as in the first plan that has it."""
    by_code: dict[str, dict[int, str]] = {}
    for point, plan in enumerate(plans, 1):
        for caution in plan.cautions:
            by_code.setdefault(_code(caution), {})[point] = caution
    notes = []
    for code, at_point in by_code.items():
        first, *others = at_point
        if len(at_point) == len(plans) and len(set(at_point.values())) == 1:
            notes.append(Note(at_point[first], code))
            continue
        also = f" (and likewise at {listing(others, 50)})" if others else ""
        notes.append(Note(f"At point {first}{also}: {at_point[first]}", code))
    return notes


def _shared_notes(plans: Sequence[Plan]) -> list[str]:
    """Gather the plans' notes other than cautions, without repeats."""
    notes: list[str] = []
    held = [point for point, plan in enumerate(plans, 1) if HELD_SPEED in map(_code, plan.notes)]
    if held:
        text = f"A speed outside an emission curve's range is driven at points: {listing(held, 50)}."
        notes.append(Note(text, HELD_SPEED))
    for plan in plans:
        notes += [note for note in plan.notes if _code(note) not in OF_ONE_PLAN and note not in plan.cautions]
    return list(dict.fromkeys(notes))


def _reading_notes(plans: Sequence[Plan], against: str, more_between: bool) -> list[Note]:
    """Return notes on how to read the frontier, and how far to trust it."""
    if len(plans) == 1:
        text = f"The operator's cheapest plan is also the cleanest that was found, by {against}."
        notes = [Note(text, "one_point")]
    else:
        text = (
            "The price of a step is a plan's extra cost to the operator, divided by what it saves over the "
            "plan before it. The step pays if the saving is valued above that price. No other external "
            "cost is counted."
        )
        notes = [Note(text, "step_price")]
    if against in ("co2_kg", "co2e_ttw_kg") and any(plan.emissions.get("electricity_kwh") for plan in plans):
        text = (
            f"The figure {against} counts only the exhaust, so a battery vehicle has none; "
            "trade against co2e_wtw to count its electricity too."
        )
        notes.append(Note(text, "exhaust_only"))
    if more_between:
        text = "Further plans may lie between these points; ask for more points to see them."
        notes.append(Note(text, "more_points"))
    if any(plan.status != "optimal" for plan in plans):
        notes.append(Note("Not every plan is proved optimal, so better plans may exist.", "not_proved"))
    return notes


def frontier(
    problem: Problem, against: str | None = None, *, points: int = 10, **options: Unpack[SolveKeywords]
) -> Frontier:
    """Find the plans that trade the operator's cost against CO2, CO2e or external cost.

    Parameters
    ----------
    problem
        The problem, from `read_problem` or `make_problem`.
    against
        The figure to reduce: `"co2"`, `"co2e_ttw"`, `"co2e_wtw"`, or the `"external"` cost. The default is
        CO2, if the cost table has it. Each plan is the cheapest at some price of this figure.
    points
        The most plans to return: 2 or more.
    **options
        `method`, `time_limit` (seconds), `seed`, `iterations`, `threads` and `progress`, as for `plan`.
        The options apply to each plan that is solved.

    Returns
    -------
    Frontier
        The plans, from the operator's cheapest to the cleanest. If no complete plan is found, the frontier
        has only the best partial plan.

    Raises
    ------
    InputError
        If the cost table lacks the figure to reduce, or an option is out of range.

    References
    ----------
    The dichotomic search of Aneja and Nair (1979), Bicriteria transportation problem, Management
    Science 25(1).

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> cheapest, cleanest = routing.frontier(problem, "external", points=2).plans
    >>> cleanest.external_eur < cheapest.external_eur
    True
    """
    if points < 2:
        raise InputError(Note(f"points is {points}; ask for 2 or more", "bad_option"))
    name, harm = _harm(problem, against)
    search = _DichotomicSearch(problem, name, harm, SolveOptions(**options))
    search.solve_at(on_cost=1, on_harm=0)
    [cheapest] = search.found.values()
    if not cheapest.complete:
        warn(*cheapest.cautions)
        no_frontier = Note("No complete plan was found, so there is no frontier.", "no_frontier")
        return Frontier(name, (cheapest,), (no_frontier, *cheapest.reasons, *cheapest.notes))
    search.find_ends()
    hull = search.fill_in(points)
    plans = tuple(search.found[point] for point in hull)
    notes = _reading_notes(plans, name, more_between=bool(search.untried_steps(hull)))
    cautions = _cautions(plans)
    told = {caution.code for caution in cautions}
    cautions += [note for note in dict.fromkeys(search.solver_notes) if note.code not in told]
    warn(*cautions)
    return Frontier(name, plans, (*notes, *cautions, *_shared_notes(plans)))
