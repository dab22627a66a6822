"""What trips emitted and cost: in total, by group, by shipment, and under other assumptions.

A reader such as `trips` turns a table into `legs`. A fuel card or a scenario changes those legs.
`pricing` gives each leg its quantities and costs, and the `ledger` sums them.
"""

from .allocation import Allocation, allocate
from .audits import Audit, audit
from .calibration import Calibration, calibrate
from .footprints import Footprint, footprint
from .inventories import Inventory, inventory
from .mixes import mix_factors
from .scenarios import what_if

__all__ = [
    "Allocation",
    "Audit",
    "Calibration",
    "Footprint",
    "Inventory",
    "allocate",
    "audit",
    "calibrate",
    "footprint",
    "inventory",
    "mix_factors",
    "what_if",
]
