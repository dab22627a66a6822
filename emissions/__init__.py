"""What a truck emits at a speed and a load, and what that costs society."""

from typing import TYPE_CHECKING, Any

from coefficient_tables import InputError, ResultWarning

from .auditing import Allocation, Audit, allocate, audit, what_if
from .batch import lookup
from .example import write_example
from .explaining import explain
from .finding import find_vehicle, vehicles
from .fleet_table import cost_table
from .new_editions import import_edition
from .plotting import plot
from .price_sets import prices
from .unit_aware import Factors, factor_table, factors
from .vehicle import Vehicle

if TYPE_CHECKING:
    from coefficient_tables.units import ureg

__all__ = [
    "Allocation",
    "Audit",
    "Factors",
    "InputError",
    "ResultWarning",
    "Vehicle",
    "allocate",
    "audit",
    "cost_table",
    "explain",
    "factor_table",
    "factors",
    "find_vehicle",
    "import_edition",
    "lookup",
    "plot",
    "prices",
    "ureg",
    "vehicles",
    "what_if",
    "write_example",
]


def __getattr__(name: str) -> Any:
    """pint is loaded when it is first needed, which a look-up from the shell never does."""
    if name == "ureg":
        from coefficient_tables.units import ureg

        return ureg
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
