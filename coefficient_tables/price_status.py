"""The status of a cost table's prices: which items have no price, and which prices are unverified.

Both are stored as attributes of the Dataset and as comments in the CSV, which a reader of format 1 may
ignore.
"""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, unquote

from .display.words import words
from .errors import InputError, Note, listing

if TYPE_CHECKING:
    import xarray as xr

_LINE = re.compile(r"(\S+)(?: at (-?\d+\.?\d*(?:e[-+]?\d+)?) EUR per (\S+))?(?: for (.+))?")


class Unverified(NamedTuple):
    """The part of a cost item that rests on an unverified price."""

    item: str
    quantity: str = ""  # the item that is priced, such as nox; blank if the whole cost is unverified
    eur: float = 0.0  # the unverified price of one unit of that quantity
    vehicles: tuple[str, ...] = ()  # empty if the price is unverified for all vehicles

    def __str__(self) -> str:
        text = quote(self.item)
        if self.quantity:
            text += f" at {float(self.eur)!r} EUR per {quote(self.quantity)}"
        if self.vehicles:
            text += f" for {' '.join(map(quote, self.vehicles))}"
        return text


def with_price_status(
    table: "xr.Dataset", not_priced: Iterable[str], unverified: Iterable[Unverified] | None
) -> "xr.Dataset":
    """Return the table with the status of its prices in its attributes.

    `unverified` is None if nothing is known of the prices, and empty if all of them are verified.
    """
    attributes = {}
    if names := " ".join(map(quote, not_priced)):
        attributes["not_priced"] = names
    if unverified is not None:
        attributes["unverified"] = "\n".join(map(str, unverified)) or "none"
    return table.assign_attrs(attributes)


def not_priced_items(table: "xr.Dataset") -> tuple[str, ...]:
    """Return the items that are listed as not priced, except any that the user has since given rates."""
    names = map(unquote, str(table.attrs.get("not_priced", "")).split())
    return tuple(name for name in names if name not in table.get_index("item"))


def unverified_parts(table: "xr.Dataset", place: str = "the cost table") -> list[Unverified] | None:
    """Return the parts of the costs that rest on unverified prices, or None if the table does not say."""
    if "unverified" not in table.attrs:
        return None
    parts = []
    for line in str(table.attrs["unverified"]).splitlines():
        found = _LINE.fullmatch(line.strip())
        if not found:
            cause = (
                f"{place}: 'unverified: {line}' cannot be read; write an item such as noise, "
                "or a part such as air_pollution at 12.6 EUR per nox, or none"
            )
            raise InputError(Note(cause, "bad_comment"))
        item, eur, quantity, vehicles = found.groups("")
        if item != "none":
            names = tuple(map(unquote, vehicles.split()))
            parts.append(Unverified(unquote(item), unquote(quantity), float(eur or 0), names))
    return parts


def share_of(unverified_eur: float, external_eur: float) -> float:
    """Return the unverified share of the external cost, from 0 to 1.

    The share is rounded, because the two amounts are summed in different orders.
    """
    if not external_eur > 0:
        return 0.0
    return min(max(round(unverified_eur / external_eur, 12), 0.0), 1.0)


def share_in_words(share: float) -> str:
    """Write a share as a percentage. A share between 0 and 1 is never rounded to 0% or 100%."""
    if 0 < share < 0.005:
        return "under 1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}"


def total_caveats(not_priced: Sequence[str], unverified_shares: Iterable[float | None]) -> list[str]:
    """Return the caveats to show beside a total, or beside several totals that rest on the same prices."""
    lines = []
    if not_priced:
        lines.append(f"Not priced, and so not in the total: {listing(map(words, not_priced))}.")
    shares = [share for share in unverified_shares if share is not None]
    if any(shares):
        span = " to ".join(dict.fromkeys(map(share_in_words, (min(shares), max(shares)))))
        lines.append(f"Of society's costs, {span} rest on unverified prices.")
    return lines
