"""The names of what a tank can hold, and which of them one engine can burn."""

import re

ELECTRIC = "electric"
NO_FUEL_KNOWN = "not known"  # the tank of a carrier's vehicle, of which only the CO2e is stated
GAS_OF_TANK = {"CNG": "CNG", "bio-CNG": "CNG", "cng": "CNG", "LNG": "LNG", "bio-LNG": "LNG"}


def biodiesel_by_volume(tank: str) -> float | None:
    """0.07 for `B7`. None for a fuel that is no such blend."""
    found = re.fullmatch(r"B(\d+)", tank)
    return int(found[1]) / 100 if found else None


def is_gas(tank: str) -> bool:
    """Whether it is sold by the kg."""
    return tank in GAS_OF_TANK


def engine_for(tank: str) -> str:
    """A name that is the same for all the fuels that one vehicle can burn."""
    if tank in ("HVO", "biodiesel") or biodiesel_by_volume(tank) is not None:
        return "diesel"
    return GAS_OF_TANK.get(tank, tank)
