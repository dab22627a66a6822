"""What trips emitted and cost: in total, by group, by shipment, and under other assumptions.

`trips` reads and checks the legs, `pricing` turns them into the `figures`, and `output` draws those.
`metering` sets fuel cards and measurements beside the model. `run`, `allocation`, `calibration` and
`scenarios` put these together.
"""

from .allocation import Allocation, allocate
from .calibration import Calibration, calibrate
from .result import Audit
from .run import audit
from .scenarios import what_if

__all__ = ["Allocation", "Audit", "Calibration", "allocate", "audit", "calibrate", "what_if"]
