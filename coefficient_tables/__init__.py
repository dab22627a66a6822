"""The parts that `emissions` and `routing` share: errors, settings, users' tables and the cost table."""

from .cost_table import cost_table_from_rows, cost_table_rows, read_cost_table, write_cost_table
from .errors import InputError, ResultWarning

__all__ = [
    "InputError",
    "ResultWarning",
    "cost_table_from_rows",
    "cost_table_rows",
    "read_cost_table",
    "write_cost_table",
]
