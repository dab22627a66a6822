"""What trips emitted and cost: in total, by group, by shipment, and under other assumptions.

`trips` reads and checks the legs, `pricing` turns them into the `figures`, and `output` draws those.
`run`, `allocation` and `scenarios` put the three together.
"""

from .allocation import Allocation, allocate
from .result import Audit
from .run import audit
from .scenarios import what_if

__all__ = ["Allocation", "Audit", "allocate", "audit", "what_if"]
