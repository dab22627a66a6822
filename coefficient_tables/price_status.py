"""What a cost table says of its prices: the items that have none, and the euros that are unverified.

Both are attributes of the Dataset and comments of the CSV, which a reader of format 1 may pass over.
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
    """Euros of a cost item that rest on an unverified price."""

    item: str
    quantity: str = ""  # another item of the table; blank if all of the cost is meant
    eur: float = 0.0  # for each unit of that quantity
    vehicles: tuple[str, ...] = ()  # with none, all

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
    """`unverified` is None where nothing is known of the prices, and empty where all are verified."""
    attributes = {}
    if names := " ".join(map(quote, not_priced)):
        attributes["not_priced"] = names
    if unverified is not None:
        attributes["unverified"] = "\n".join(map(str, unverified)) or "none"
    return table.assign_attrs(attributes)


def not_priced_items(table: "xr.Dataset") -> tuple[str, ...]:
    """An item to which the user has since given rates is priced."""
    names = map(unquote, str(table.attrs.get("not_priced", "")).split())
    return tuple(name for name in names if name not in table.get_index("item"))


def unverified_parts(table: "xr.Dataset", place: str = "the cost table") -> list[Unverified] | None:
    """None if the table does not say."""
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
    """From 0 to 1. It is rounded, since the two are summed in different orders."""
    if not external_eur > 0:
        return 0.0
    return min(max(round(unverified_eur / external_eur, 12), 0.0), 1.0)


def share_in_words(share: float) -> str:
    """A share that is not all or nothing is never rounded to either."""
    if 0 < share < 0.005:
        return "under 1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}"


def total_caveats(not_priced: Sequence[str], unverified_shares: Iterable[float | None]) -> list[str]:
    """What must stand beside a total, or beside several that rest on the same prices."""
    lines = []
    if not_priced:
        lines.append(f"Not priced, and so not in the total: {listing(map(words, not_priced))}.")
    shares = [share for share in unverified_shares if share is not None]
    if any(shares):
        span = " to ".join(dict.fromkeys(map(share_in_words, (min(shares), max(shares)))))
        lines.append(f"Of society's costs, {span} rest on unverified prices.")
    return lines
