"""Plan the routes and speeds of a fleet so that the sum of the costs in a cost table is smallest."""

from coefficient_tables import InputError, ResultWarning

from .checking import check
from .inputs.assembly import read_problem
from .inputs.example import write_example
from .inputs.frames import make_problem
from .inputs.inspection import inspect
from .inputs.instances import read_instance
from .inputs.road_distances import write_road_distances
from .plans import Plan, Route
from .problem import Problem
from .solving import plan
from .trade_offs.comparison import Comparison, compare
from .trade_offs.frontier import Frontier, frontier

__all__ = [
    "Comparison",
    "Frontier",
    "InputError",
    "Plan",
    "Problem",
    "ResultWarning",
    "Route",
    "check",
    "compare",
    "frontier",
    "inspect",
    "make_problem",
    "plan",
    "read_instance",
    "read_problem",
    "write_example",
    "write_road_distances",
]
