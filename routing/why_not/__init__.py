"""Why stops cannot be served, each time with the figure that would be enough.

`proofs` shows that no plan exists, and `left_out` explains the other unserved stops. Advice never comes
from a bound: `trials` hands one real route to the evaluator, and what that route needs is enough.
"""

from coefficient_tables import limits
from coefficient_tables.errors import Note, listing

from ..problem import Problem
from .left_out import blockers
from .proofs import impossible

__all__ = ["blockers", "impossible", "reason_lines"]


def reason_lines(problem: Problem, reasons: dict[int, Note]) -> list[Note]:
    """Stops with the same reason share a line."""
    shared: dict[Note, list[str]] = {}
    for stop, reason in sorted(reasons.items()):
        shared.setdefault(reason, []).append(problem.stops[stop].id)
    lines = []
    for reason, ids in shared.items():
        noun = "Stop" if len(ids) == 1 else "Stops"
        lines.append(Note(f"{noun} {listing(ids, limits.STOPS)}: {reason}.", reason.code, reason.column))
    return lines
