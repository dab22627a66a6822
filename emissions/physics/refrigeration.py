"""What cooling the load adds to a truck's modelled energy."""

from ..fleet.vehicle import Vehicle, is_gas_truck, kind_of
from .constants import CONSTANTS

REFRIGERATION_SOURCE: str = CONSTANTS["refrigeration"]["source"]


def _states_use(vehicle: Vehicle) -> bool:
    return bool(vehicle.kwh_per_km or vehicle.fuel_kg_per_100km) or is_gas_truck(vehicle)


def refrigeration_uplift(vehicle: Vehicle) -> float:
    """Refrigerated over plain energy. A stated use holds the cooling, and only trucks have a figure."""
    if not vehicle.refrigerated or _states_use(vehicle) or kind_of(vehicle) != "truck":
        return 1.0
    return CONSTANTS["refrigeration"]["articulated" if vehicle.segment.startswith("Articulated") else "rigid"]


def refrigeration_remark(vehicle: Vehicle) -> str:
    """What a result says of a refrigerated vehicle."""
    if _states_use(vehicle):
        return "its stated or measured use is taken to include refrigeration"
    if kind_of(vehicle) != "truck":
        return "refrigeration is not counted, since only trucks have a published uplift (give a fuel_factor)"
    return f"refrigeration multiplies its modelled energy by {refrigeration_uplift(vehicle):g}"
