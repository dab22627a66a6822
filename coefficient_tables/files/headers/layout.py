"""How one table is laid out in its owner's file, as the settings describe it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..columns import plain

TABLES = (
    *("trips", "fleet", "stops", "shipments", "lookups", "fuel_card", "links", "mix"),
    *("distances", "durations", "speed_limits", "tolls", "service_times", "routes"),
)
Cell = str | int | float


@dataclass(frozen=True)
class Layout:
    """A table with no `name` is one that the settings cannot describe, such as a price set."""

    name: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)  # our name, with its unit: their header
    defaults: Mapping[str, Cell] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    encoding: str = ""
    date_order: str | None = None
    decimal_mark: str | None = None
    keep: Mapping[str, tuple[Cell, ...]] = field(default_factory=dict)  # their header: the cells to keep
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # our column: {their word: ours}
    unit: str = ""  # of the numbers in a square matrix
    place: str = "the settings"

    def ignores(self, header: str) -> bool:
        return any(same_header(header, name) for name in self.ignore)

    def section(self, name: str) -> str:
        """Such as `settings.toml, [columns.trips]`."""
        return f"{self.place}, [{name}.{self.name}]"


def same_header(one: str, other: str) -> bool:
    """Whether two headers are alike but for letter case, spaces and punctuation."""
    return (plain(one) or one.strip()) == (plain(other) or other.strip())
