"""The routes and speeds that make the sum of a cost table's costs smallest."""

from coefficient_tables import InputError, ResultWarning

from .checking import check
from .inputs.example import write_example
from .inputs.folder import read_problem, write_road_distances
from .inputs.instances import read_instance
from .plans import Plan, Route
from .problem import Problem
from .solving import plan
from .trade_offs import Comparison, Frontier, compare, frontier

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
    "plan",
    "read_instance",
    "read_problem",
    "write_example",
    "write_road_distances",
]
