"""An inventory of roads: the emissions of their traffic, by link and by class of vehicle."""

import io
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note, counted, listing
from coefficient_tables.files import Source
from coefficient_tables.files.netcdf import write_netcdf
from coefficient_tables.files.writing import TABLE_SUFFIXES, PathLike, check_outputs, check_suffix, write_text
from coefficient_tables.measures import ROUNDING
from coefficient_tables.settings import SettingsSource, read_settings

from ..curves.edition import load_edition
from ..fleet.trucks import Truck
from .assumptions import Assumptions
from .columns import LINK_COLUMNS
from .ledger import Ledger
from .legs import Legs, LegStream
from .links import CLASS, Links, RoadLines, is_collection, read_lines
from .mixes import read_mix
from .pricing import PricedLegs, Pricer
from .results import FORMAT, Totals, summed
from .single_legs import AuditedInput, SingleLegs
from .sums import covered_key, group_names
from .text import co2e_lines, cost_caveats, covered_work, frame_text, label, society_text
from .vehicles import AuditedFleet

if TYPE_CHECKING:
    import xarray as xr

LINK_SUFFIXES = (*TABLE_SUFFIXES, ".nc", ".geojson")
WEAR_PARTICLES = ("wear_pm10", "wear_pm25")
SCOPE = "The figures are hot exhaust and wear, with no cold starts."
_OF_GROUPS = (
    "vehicle_km",
    "co2e_wtw_kg",
    "co2e_wtw_g_per_km",
    "nox_kg",
    "pm_kg",
    "wear_pm10_kg",
    "external_eur",
)
_UNITS = {"km": "km", "kg": "kg", "l": "L", "mj": "MJ", "kwh": "kW h", "eur": "EUR", "count": "1"}


class _TrafficAssumptions(Assumptions):
    """The scope of an inventory, and the number of links whose length was measured on their geometry."""

    rows_noun = "links"
    km_noun = "vehicle-km"
    gas_repair = "For the fuel and the CO2e of a gas truck, give its fuel_kg_per_100km in the mix."

    def __init__(self) -> None:
        self._measured_links = 0

    def add(self, legs: Legs, priced: PricedLegs) -> None:
        self._measured_links += int(np.isnan(legs.table.numbers("distance_km").take(legs.row_indices)).sum())

    def lacking_in_words(self, trucks: Iterable[Truck]) -> str:
        tanks: defaultdict[str, set[str]] = defaultdict(set)
        for truck in trucks:
            tanks[truck.vehicle.category].add(truck.vehicle.tank)
        kinds = [f"{category} ({listing(sorted(tanks[category]))})" for category in sorted(tanks)]
        return f"the other vehicles, which are {listing(kinds)},"

    def notes(self) -> list[Note]:
        text = (
            f"{SCOPE} Evaporation, resuspended dust and refrigerants are left out too. Each distance in "
            "the result is in vehicle-km."
        )
        notes = [Note(text, "inventory_method")]
        if self._measured_links:
            links = counted(self._measured_links, "link")
            text = f"With no distance_km, the length of {links} is measured along the line in the GeoJSON."
            notes.append(Note(text, "distance_from_geometry", "distance_km"))
        return notes


class _SingleLinks(SingleLegs):
    """The figures of single links. Like the total, each is summed over the vehicles that have the figure."""

    def sums(self, priced: PricedLegs, group: Indices, size: int) -> dict[str, Floats]:
        """Return the figures of each of `size` groups of legs, and the km that each partial figure covers."""
        km = priced.columns["distance_km"]
        sums: dict[str, Any] = {"vehicle_km": np.bincount(group, km, size)}
        is_driven = sums["vehicle_km"] > 0
        costs = [f"{item}_eur" for item in self.summary.external]
        coverage: dict[str, Any] = {}
        for name in (*self.summary.emissions, *costs):
            values = priced.columns[name]
            if values is None:
                sums[name] = np.full(size, np.nan)
            elif covered_key(name, "km") in self.summary.totals:
                is_known = ~np.isnan(values)
                known_km = np.bincount(group, km * is_known, size)
                known_sum = np.bincount(group, np.where(is_known, values, 0), size)
                lacks_price = (name in costs) & (known_km < sums["vehicle_km"]) & (known_sum == 0)
                sums[name] = np.where((is_driven & (known_km == 0)) | lacks_price, np.nan, known_sum)
                coverage[covered_key(name, "km")] = known_km
            else:
                sums[name] = np.bincount(group, values, size)
        by_item = pd.DataFrame({name: sums[name] for name in costs}, range(size))
        return sums | {"external_eur": by_item.sum(axis=1, min_count=int(bool(costs))).to_numpy()} | coverage

    def row_figures(self, legs: Legs, priced: PricedLegs) -> dict[str, Any]:
        return self.sums(priced, np.cumsum(legs.is_first_of_row) - 1, len(legs.row_indices))


def _link_names(legs: Legs) -> list[str]:
    """Return each link's name. A link with no name is called after its row."""
    names = np.array(legs.table.texts("link"), object)[legs.row_indices]
    numbers = legs.row_numbers()[legs.is_first_of_row]
    return [name or f"row {number}" for name, number in zip(names, numbers, strict=True)]


def _incomplete(sums: pd.Series) -> set[str]:
    """Return the names of the figures that some of a group's vehicles lack."""
    ending = covered_key("", "km")
    is_short = sums < sums["distance_km"] * (1 - ROUNDING)
    names = {key.removesuffix(ending) for key in sums.index[is_short] if key.endswith(ending)}
    return names | {"external_eur" for name in names if name.endswith("_eur")}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inventory(Totals):
    """The result of `inventory`. The name of each figure ends in its unit, and `distance_km` is vehicle-km.

    A figure that some vehicles lack is summed over the other vehicles, whose km are in `covered_km`.
    `links`, `write_links`, `to_dataset` and `to_html` read the links again, as an `Audit` does.

    Examples
    --------
    >>> import emissions
    >>> mix = {"class": ["artics"], "share": [1], "segment": ["40 t"], "euro": ["VI"]}
    >>> links = {"link": ["A1"], "distance_km": [2], "speed_kmh": [70], "artics": [1000]}
    >>> emissions.inventory(links, mix).to_dataset()["vehicle_km"].sel({"link": "A1"}).item()
    2000.0
    """

    days: float
    """The number of days of traffic that the figures cover."""
    _legs: _SingleLinks
    _classes: tuple[str, ...]
    _lines: RoadLines | None

    def links(self) -> pd.DataFrame:
        """Return the table with each link's `link_km`, `vehicle_km`, quantities and external costs added.

        Returns
        -------
        DataFrame
            A row for each link. `attrs` has the `sources` and the `notes`.
        """
        return self._rows()

    def to_dataset(self) -> "xr.Dataset":
        """Return every quantity and external cost, by `link` and `class`.

        Returns
        -------
        xarray.Dataset
            Each variable has its `units`. NaN is not known, or not priced. A figure that only some
            vehicles have comes with their km, as in `wear_pm10_kg_covered_km`.
        """
        import xarray as xr

        names = []
        blocks = []
        width = len(self._classes)
        for legs in self._legs.blocks():
            assert legs.own_group is not None
            cell = (np.cumsum(legs.is_first_of_row) - 1) * width + legs.own_group.codes
            names += _link_names(legs)
            blocks.append(self._legs.sums(self._legs.pricer.price(legs), cell, len(legs.row_indices) * width))
        variables = {}
        for name in blocks[0]:
            values = np.concatenate([block[name] for block in blocks]).reshape(-1, width)
            described = {"long_name": label(name)[0], "units": _UNITS[name.rpartition("_")[2]]}
            variables[name] = (("link", CLASS), values, described)
        attrs = {
            "content": "road inventory",
            "format": FORMAT,
            "days": self.days,
            "sources": "\n".join(self.sources),
            "notes": "\n".join(self.notes),
        }
        return xr.Dataset(variables, {"link": np.array(names, object), CLASS: list(self._classes)}, attrs)

    def _link_figures(self) -> pd.DataFrame:
        """Return the name and the figures of each link, indexed by its row number."""
        return pd.concat(
            pd.DataFrame({"link": _link_names(legs), **figures}, legs.row_numbers()[legs.is_first_of_row])
            for legs, figures in self._legs.priced_rows()
        )

    def write_links(self, output: PathLike) -> None:
        """Write the figures of each link.

        Parameters
        ----------
        output : str or path
            A `.csv`, `.xlsx` or `.parquet` file takes `links()`, and a `.nc` file takes `to_dataset()`.
            A `.geojson` file takes the GeoJSON that was read, with the figures among the properties.
        """
        check_suffix(output, LINK_SUFFIXES)
        check_outputs([output], self._legs.audited.files)
        suffix = Path(output).suffix.lower()
        if suffix == ".nc":
            write_netcdf(self.to_dataset(), output)
        elif suffix != ".geojson":
            self._write_rows(output)
        elif self._lines is None:
            cause = f"{output}: the links have no geometry; give them as GeoJSON, or write .csv or .nc"
            raise InputError(Note(cause, "no_geometry"))
        else:
            document = self._lines.with_figures(self._link_figures().drop(columns="link"))
            write_text(output, json.dumps(document, allow_nan=False) + "\n")

    def to_html(self) -> str:
        """Return a report with totals by class, the largest links, and a map if the links have geometry.

        Returns
        -------
        str
            One HTML page that needs no network.
        """
        from .report import summed_again, totals_report  # only a report needs the libraries that draw

        links = self._link_figures()
        per_km = links["co2e_wtw_kg"] / links["link_km"].where(links["link_km"] > 0)
        has_map = self._lines is not None and len(self._lines.line) > 0
        by_class = summed_again(self._legs, [CLASS]).groups
        return totals_report(
            "inventory.html",
            self._legs,
            {"link": links.set_index("link").rename(columns={"vehicle_km": "distance_km"})},
            activity=self._activity(),
            caveats=[*self._caveats(), *cost_caveats(self._summary, "vehicles")],
            trend=[],
            classes=by_class.sort_values("co2e_wtw_kg", ascending=False, kind="stable"),
            incomplete={name: _incomplete(row) for name, row in by_class.iterrows()},
            map=self._lines.drawn(per_km) if self._lines and has_map else None,
        )

    def _activity(self) -> str:
        days = f"{self.days:,g} {'day' if self.days == 1 else 'days'}"
        links = counted(int(self.totals["rows"]), "link")
        return f"{links}, {self.totals['distance_km']:,.1f} vehicle-km in {days}."

    def _caveats(self) -> list[str]:
        part = covered_work(self._summary, "co2e_wtw_kg", "km")
        return [SCOPE, *([f"CO₂e is known for only {part}."] if part else [])]

    def _own_json(self) -> dict[str, Any]:
        return {"days": self.days}

    def _text(self) -> str:
        summary = self._summary
        headline = [*co2e_lines(summary), self._activity(), *self._caveats()]
        groups = summary.groups.rename(columns={"distance_km": "vehicle_km"})
        tables = [frame_text(groups, _OF_GROUPS)] if summary.group_names else []
        return society_text(summary, headline, "vehicle", ["km"], tables)


def inventory(
    links: Source | Mapping[str, Any],
    mix: Source,
    settings: SettingsSource = None,
    *,
    days: float = 1,
    by: str | Iterable[str] = (),
    skip_bad_rows: bool = False,
) -> Inventory:
    """Calculate the hot exhaust and the wear of the traffic on roads, and what they cost society.

    Each figure is the sum of days × vehicles × share × km × factor. Cold starts are left out.

    Parameters
    ----------
    links : DataFrame, dict or file
        A row per link, with `distance_km`, `speed_kmh` and, under the name of each class of the mix, its
        vehicles a day. It may have `link`, `slope`, `area` and `country`. GeoJSON lines in WGS 84 serve
        too, and need no `distance_km`.
    mix : DataFrame, dict or file
        A row for each kind of vehicle in a class: `class`, `share` of the class's km, `segment` and `euro`.
        It may have `fuel`, `technology`, `category` and `load_share`. Shares are scaled to 1 in each class.
    settings : dict or file, optional
        Prices, further `pollutants`, and the tables' headers and defaults.
    days : float, default 1
        The number of days of traffic to count, above 0.
    by : str or list of str, optional
        What to group by: `"class"`, or a column of the links or of the mix.
    skip_bad_rows : bool, default False
        Leave out bad links, and count them. A bad row of the mix is always an error.

    Returns
    -------
    Inventory
        Totals and groups, with methods that give the figures of each link.

    Raises
    ------
    InputError
        If a row is bad, or a class has no column among the links. The error lists every such fault.

    References
    ----------
    EMEP/EEA guidebook, chapters 1.A.3.b.i-iv (Tier 3, hot emissions) and 1.A.3.b.vi-vii (Tier 2).

    Examples
    --------
    >>> import emissions
    >>> mix = {"class": ["artics"], "share": [1], "segment": ["40 t"], "euro": ["VI"]}
    >>> links = {"distance_km": [2, 5], "speed_kmh": [70, 70], "artics": [1000, 200]}
    >>> round(emissions.inventory(links, mix).emissions["co2e_wtw_kg"])
    2774
    """
    if isinstance(days, bool) or not isinstance(days, Real) or not 0 < float(days) <= limits.NUMBER:
        raise InputError(
            Note(f"days is {days!r}; give a number above 0, such as 365", "out_of_range", "days")
        )
    settings = read_settings(settings)
    settings = settings.changed(pollutants=list(dict.fromkeys([*WEAR_PARTICLES, *settings.pollutants])))
    audited = AuditedInput(io.StringIO(json.dumps(links)) if is_collection(links) else links, [mix], settings)
    lines = read_lines(links)
    input_tables = settings.input_tables()
    groups = group_names(by, settings, "links", LINK_COLUMNS)
    vehicles = read_mix(mix, settings, input_tables, load_edition(settings.edition, settings.folder), groups)
    fleet = AuditedFleet(
        vehicles.trucks,
        settings,
        vehicles.frame,
        notes=vehicles.notes,
        has_operator=False,
        may_lack_factors=True,
    )
    drawn_km = lines.lengths_km() if lines else None
    reader = Links(audited.as_named, settings, groups, mix=vehicles, days=float(days), drawn_km=drawn_km)
    ledger = Ledger(Pricer(fleet), groups, _TrafficAssumptions())
    fields = summed(ledger, LegStream(reader, fleet), audited, input_tables, ["links", "mix"], skip_bad_rows)
    fields["_legs"] = _SingleLinks(**vars(fields["_legs"]))
    return Inventory(**fields, days=float(days), _classes=tuple(vehicles.classes), _lines=lines)
