"""From an unknown file to a settings file: the part of `inspect` that both commands share."""

from .draft import Draft, fleet_defaults, shell_word
from .result import Inspection
from .tables import InspectedTable, first_rows, likeliest_table

__all__ = [
    "Draft",
    "InspectedTable",
    "Inspection",
    "first_rows",
    "fleet_defaults",
    "likeliest_table",
    "shell_word",
]
