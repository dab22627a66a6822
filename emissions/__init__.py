"""Work out what a truck emits at a given speed and load, and what those emissions cost society."""

from typing import TYPE_CHECKING, Any

from coefficient_tables import InputError, ResultWarning

from .auditing.allocation import Allocation, allocate
from .auditing.audits import Audit, audit
from .auditing.calibration import Calibration, calibrate
from .auditing.example import write_example
from .auditing.footprints import Footprint, footprint
from .auditing.inventories import Inventory, inventory
from .auditing.mixes import mix_factors
from .auditing.scenarios import plot_what_if, what_if
from .costs.cost_table import cost_table
from .costs.price_sets import prices
from .curves.importing import import_edition
from .fleet.finding import find_vehicle, vehicles
from .fleet.vehicle import Vehicle
from .inspection import inspect
from .look_ups.explaining import explain
from .look_ups.factors import factor_table, factors
from .look_ups.plotting import plot
from .look_ups.result import Factors
from .look_ups.tables import lookup

if TYPE_CHECKING:
    from .units import ureg

__all__ = [
    "Allocation",
    "Audit",
    "Calibration",
    "Factors",
    "Footprint",
    "InputError",
    "Inventory",
    "ResultWarning",
    "Vehicle",
    "allocate",
    "audit",
    "calibrate",
    "cost_table",
    "explain",
    "factor_table",
    "factors",
    "find_vehicle",
    "footprint",
    "import_edition",
    "inspect",
    "inventory",
    "lookup",
    "mix_factors",
    "plot",
    "plot_what_if",
    "prices",
    "ureg",
    "vehicles",
    "what_if",
    "write_example",
]


def __getattr__(name: str) -> Any:
    """Import pint only when `ureg` is first used, so that a look-up from the shell starts quickly."""
    if name == "ureg":
        from .units import ureg

        return ureg
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
