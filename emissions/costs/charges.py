"""Charges times amounts. Cost tables, audits, derivations and plots all multiply here."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Charge(NamedTuple):
    """So many euros of a cost item for each unit of something."""

    item: str
    per: str  # km, tkm, hour, route, or the name of a quantity
    eur: Any  # a number, or an array with one for each leg
    source: str  # where the rate comes from, and how it was brought to the price year
    unverified: Any = False  # whether it rests on a price that nobody has checked; or an array


def cost_of(charge: Charge, amounts: Mapping[str, Any]) -> Any:
    """The charge's rate times the amount that it is per, in EUR. Amounts are numbers or arrays."""
    return charge.eur * amounts[charge.per]


def costs_by_item(charges: Iterable[Charge], amounts: Mapping[str, Any]) -> dict[str, Any]:
    """Each item's cost in EUR. An amount that is lacking is a `KeyError`, and never a zero."""
    costs: dict[str, Any] = {}
    for charge in charges:
        cost = cost_of(charge, amounts)
        if charge.item in costs:
            cost = costs[charge.item] + cost
        costs[charge.item] = cost
    return costs
