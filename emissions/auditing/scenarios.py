"""The comparison of the same trips under other fleets or other prices, as a table and as a chart."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, as_note, listing, warn
from coefficient_tables.files import Source
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.price_status import share_in_words
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..fleet.vehicle import has_class
from .ledger import Ledger, Summary
from .legs import Legs, LegStream
from .pricing import Pricer
from .results import unread_parts
from .sums import WORK, covered_key
from .text import BASE, comparison_cell, comparison_name, shortened
from .trips import TOLERANCE_T, Trips, fleet_of
from .vehicles import UNKNOWN, AuditedFleet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NOT_MEASURED = Note(
    "Measured fuel is not used in any column, so that the fleets are compared alike.", "measurements_not_used"
)


@dataclass(frozen=True)
class _DrivenBy:
    """The change that gives the legs to another fleet's vehicles. The freight stays the same."""

    fleet: AuditedFleet
    fuels_not_kept: set[str] = field(default_factory=set)

    def _counterpart(self, driven: AuditedFleet, index: int) -> int:
        """Return the index of the truck with the same id in the other fleet.

        That truck burns the fuel that the legs name, unless the scenario gives it another usual fuel.
        """
        truck = driven.trucks[index]
        if not has_class(truck.vehicle):
            return self.fleet.without_class(truck.vehicle.tank)
        if truck.id in self.fleet.refused:
            raise InputError(*self.fleet.refused[truck.id])
        [other] = self.fleet.find([truck.id]).tolist()
        usual = driven.listed[driven.listed_indices()[index]].vehicle.tank
        if other == UNKNOWN or truck.vehicle.tank == usual:
            return other
        on_fuel = self.fleet.on_fuel(other, truck.vehicle.tank)
        if on_fuel is not None and self.fleet.listed[other].vehicle.tank == usual:
            return on_fuel
        self.fuels_not_kept.add(truck.vehicle.tank)
        return other

    def __call__(self, legs: Legs) -> Legs:
        counterparts = np.full(len(legs.fleet.trucks) + 1, UNKNOWN)
        for index in set(legs.truck.tolist()) - {UNKNOWN}:
            counterparts[index] = self._counterpart(legs.fleet, index)
        truck = counterparts.take(legs.truck)
        faults = legs.table.faults
        ids = legs.cells(legs.fleet.by_truck(lambda each: each.id, "").take(legs.truck), "vehicle")
        is_lacking = (truck == UNKNOWN) & (legs.truck != UNKNOWN)
        faults.add(ids, is_lacking, Note("{} is not in the fleet; add it", "unknown_vehicle"))
        capacity, before = (
            fleet.by_truck(lambda each: each.capacity_t).take(trucks)
            for fleet, trucks in ((self.fleet, truck), (legs.fleet, legs.truck))
        )
        too_heavy = (legs.load_t > capacity + TOLERANCE_T) & (capacity < before) & (legs.km > 0)
        cause = (
            "{} t is over the vehicle's capacity_t, and a scenario carries the same freight; "
            "give it a larger vehicle, or audit the trips that a smaller one would drive"
        )
        faults.add(legs.cells(legs.load_t, "load_t"), too_heavy, Note(cause, "over_capacity"))
        return replace(legs, fleet=self.fleet, truck=truck)

    def notes(self) -> list[Note]:
        if not self.fuels_not_kept:
            return []
        text = (
            f"The legs that were driven on {listing(sorted(self.fuels_not_kept))} use their vehicles' usual "
            "fuel in this fleet."
        )
        return [Note(text, "fuel_not_kept", "fuel")]


def _as_modelled(legs: Legs) -> Legs:
    """Drop the measurements and the rows with no distance, so that all fleets are modelled alike."""
    cause = "the row has no distance, so it is left out where fleets are compared"
    legs.add_warning(legs.km, legs.lacks_distance, cause, "no_distance")
    return replace(legs, measured=None).part(~legs.lacks_distance)


def _unread(inputs_of_scenarios: Sequence[InputTables]) -> dict[str, Any]:
    """Return everything that any of the scenarios left unread."""
    parts = [unread_parts(input_tables, "trips", "fleet") for input_tables in inputs_of_scenarios]
    columns = {
        table: list(dict.fromkeys(header for part in parts for header in part["unread_columns"][table]))
        for table in ("trips", "fleet")
    }
    return {
        "unread_columns": columns,
        "unread_sheets": list(dict.fromkeys(sheet for part in parts for sheet in part["unread_sheets"])),
        "unread_files": list(dict.fromkeys(file for part in parts for file in part["unread_files"])),
    }


def _notes(audits: Mapping[str, Summary]) -> list[str]:
    """Return each note once. A note that holds for only some scenarios starts with their names."""
    notes = []
    for note in dict.fromkeys(note for audit in audits.values() for note in audit.all_notes):
        names = [name for name, audit in audits.items() if note in audit.all_notes]
        if len(names) == len(audits):
            notes.append(note)
        else:
            coded = as_note(note, "scenario")
            notes.append(Note(f"[{', '.join(names)}] {note}", coded.code, coded.column))
    return notes


def _merged(orders: Iterable[list[str]]) -> list[str]:
    """Merge several ordered lists of names into one.

    The longest list sets the order. Each other name is put after the name that it follows in its own list.
    """
    merged: list[str] = []
    for order in sorted(orders, key=len, reverse=True):
        index = 0
        for name in order:
            if name not in merged:
                merged.insert(index, name)
            index = merged.index(name) + 1
    return merged


def _side_by_side(audits: Mapping[str, Summary]) -> pd.DataFrame:
    """Return the scenarios' totals as columns, with rows in the order of the one with the most figures."""
    order = _merged(list(audit.totals) for audit in audits.values())
    frame = pd.DataFrame({name: pd.Series(audit.totals) for name, audit in audits.items()})
    for per, work in WORK.items():
        suffix = covered_key("", per)
        for name in frame.index[frame.index.str.endswith(suffix)]:
            whole = frame.loc[work].where(frame.loc[name.removesuffix(suffix)].notna())
            frame.loc[name] = frame.loc[name].fillna(whole)  # no leg lacks it in that scenario
    return frame.loc[order].rename_axis("quantity")


def _settings_of(changes: Mapping[str, Any], base: Settings) -> Settings:
    """Return a scenario's settings. With its own fleet and `columns`, it drops the first fleet's headers."""
    if "fleet" in changes and "columns" in changes:
        others = {table: columns for table, columns in base.table_columns.items() if table != "fleet"}
        base = replace(base, table_columns=others)
    return base.changed(**{key: value for key, value in changes.items() if key != "fleet"})


@dataclass(frozen=True)
class _Scenario:
    """One column of the comparison."""

    trips: Trips
    fleet: AuditedFleet
    input_tables: InputTables

    def summary(self, base: "_Scenario", compares_fleets: bool, skip_bad_rows: bool) -> Summary:
        """Audit the scenario. The legs are read with the fleet that drove them, and then change fleets."""
        driven_by = _DrivenBy(self.fleet)
        stream = LegStream(self.trips, base.fleet)
        if compares_fleets:
            stream = stream.changed(_as_modelled)
        if self is not base:
            stream = stream.changed(driven_by)
        summary = Ledger(Pricer(self.fleet)).summarise(stream, self.input_tables, skip_bad_rows)
        warn(*driven_by.notes())
        return replace(summary, input_notes=(*self.input_tables.report(), *driven_by.notes()))

    def vehicles(self) -> list[tuple[str, float]]:
        return [(str(truck.vehicle), truck.capacity_t) for truck in self.fleet.listed if truck.id]


@contextmanager
def _named(name: str) -> Iterator[None]:
    """Put the scenario's name before each fault that is raised inside this context."""
    try:
        yield
    except InputError as error:
        if name == BASE:
            raise
        raise InputError(*(fault.at(f"scenario {name}") for fault in error.faults)) from None


def _other_freight(audits: Mapping[str, Summary]) -> list[Note]:
    """Return a note on the scenarios whose tonne-km differ from those as driven.

    That happens only if a scenario changes how the trips are read, such as their default load.
    """
    work = {name: audit.totals["tonne_km"] for name, audit in audits.items()}
    others = [name for name in work if not np.isclose(work[name], work[BASE], equal_nan=True)]
    if not others:
        return []
    text = (
        f"The settings of {listing(others)} change the tonne-km, so the columns do not carry the same "
        "freight."
    )
    return [Note(text, "other_freight")]


def what_if(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    scenarios: Mapping[str, Mapping[str, Any]],
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Audit the same freight under several scenarios, and return their totals beside those `as driven`.

    Parameters
    ----------
    trips : DataFrame, dict or file
        A row per leg, as for `audit`.
    fleet : DataFrame, dict or file, optional
        The vehicles that drove, as for `audit`.
    settings : dict or file, optional
        The settings that the scenarios change.
    scenarios : dict
        Each scenario's name and its changes: any settings, and `fleet`, another fleet with the same
        ids. For example `{"high": {"price_level": "high"}, "new": {"fleet": "euro6.csv"}}`.
        A section keeps the keys that the scenario does not name, and loses those that it sets to None.
    skip_bad_rows : bool, default False
        Leave out bad rows, which must be the same in every scenario.

    Returns
    -------
    DataFrame
        A row for each total, whose name ends in its unit. An item that a scenario does not have, or does
        not price, is NaN there. `attrs` has `sources`, `notes`, `skipped_rows`, `skipped_km`,
        `unread_columns`, `unread_sheets`, `unread_files`, the cost items that are `internal` and
        `external`, and by scenario its `prices`, `items`, `not_priced` and `unverified_share`.

    Raises
    ------
    InputError
        For the same faults as `audit`, with the scenario's name, and if a scenario is called `as driven`.

    Examples
    --------
    >>> import emissions
    >>> trips = {"vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70], "fuel_l": [30]}
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> today = {"fuel_eur_per_l": {"diesel": 1.5}}
    >>> dearer = {"fuel_eur_per_l": {"diesel": 2.0}}
    >>> totals = emissions.what_if(trips, fleet, today, scenarios={"dearer": dearer})
    >>> totals.loc["energy_eur"].round(2).to_dict()
    {'as driven': 45.0, 'dearer': 60.0}
    """
    if BASE in scenarios:
        text = f"{BASE!r} is the name of the unchanged case; call the scenario something else"
        raise InputError(Note(text, "scenario_name"))
    settings = read_settings(settings)
    trips = normalised(trips)  # an open file can be read only once
    fleet = None if fleet is None else normalised(fleet)
    cases = {}
    for name, changes in {BASE: {}, **scenarios}.items():
        with _named(name):
            changed = _settings_of(changes, settings)
            reader = Trips(trips, changed)
            input_tables = changed.input_tables()
            cases[name] = _Scenario(
                reader, fleet_of(reader, changes.get("fleet", fleet), input_tables), input_tables
            )
    base = cases[BASE]
    compares_fleets = any("fleet" in changes for changes in scenarios.values()) or any(
        case.vehicles() != base.vehicles() and case.trips.settings.edition == settings.edition
        for case in cases.values()
    )
    if compares_fleets and all(
        legs.lacks_distance.all() and len(legs) for legs in LegStream(base.trips, base.fleet).blocks()
    ):
        raise InputError(Note("fleets can only be compared on legs with a distance; add them", "no_distance"))
    audits: dict[str, Summary] = {}
    for name, case in cases.items():
        with _named(name):
            audits[name] = case.summary(base, compares_fleets, skip_bad_rows)
        if audits[name].totals["rows"] != audits[BASE].totals["rows"]:
            text = f"scenario {name} would leave out other rows than {BASE}; correct the bad rows first"
            raise InputError(Note(text, "scenario_skips_other_rows"))
    warn(*_other_freight(audits))
    notes = [*([_NOT_MEASURED] if compares_fleets else []), *_other_freight(audits), *_notes(audits)]
    frame = _side_by_side(audits)
    items = {name: [*dict.fromkeys([*audit.costs_eur, *audit.not_priced])] for name, audit in audits.items()}
    external = _merged(list(audit.external) for audit in audits.values())
    frame.attrs = {
        "sources": tuple(dict.fromkeys(line for audit in audits.values() for line in audit.sources)),
        "notes": tuple(notes),
        "skipped_rows": audits[BASE].skipped_rows,
        "skipped_km": audits[BASE].skipped_km,
        "not_priced": {name: list(audit.not_priced) for name, audit in audits.items()},
        "unverified_share": {name: audit.unverified_share for name, audit in audits.items()},
        "prices": {name: case.trips.settings.prices for name, case in cases.items()},
        "items": items,
        "internal": [item for item in _merged(items.values()) if item not in external],
        "external": external,
        **_unread([case.input_tables for case in cases.values()]),
    }
    return frame


LABEL_CHARACTERS = 60


def _items_drawn(scenarios: pd.DataFrame) -> list[str]:
    """Return the items to draw: the operator's items that differ, society's items, and the sums."""
    external = scenarios.attrs["external"]
    differing = [
        item for item in scenarios.attrs["internal"] if scenarios.loc[f"{item}_eur"].nunique(dropna=False) > 1
    ]
    return [*differing, *external, "external", *(["total"] if differing else [])]


def _label(scenarios: pd.DataFrame, name: str) -> str:
    """Return a scenario's name for the chart, shortened and escaped so that it is not read as a formula."""
    return shortened(comparison_name(scenarios, name), LABEL_CHARACTERS).replace("$", r"\$")


def _draw_item(axes: "Axes", scenarios: pd.DataFrame, item: str, external: Collection[str]) -> None:
    for index, name in enumerate(scenarios):
        eur = scenarios.at[f"{item}_eur", name]
        text = comparison_cell(scenarios, f"{item}_eur", name)
        lacking = set(scenarios.attrs["not_priced"][name])
        if pd.notna(eur) and (
            (item == "total" and lacking) or (item == "external" and lacking & set(external))
        ):
            text += ", of what is priced"
        share = scenarios.attrs["unverified_share"][name]
        if item == "external" and share:
            text += f"; {share_in_words(share)} unverified"
        if pd.notna(eur):
            axes.barh(index, eur, color=f"C{index}")
        axes.annotate(
            "left out" if text == "-" else text,
            (0 if pd.isna(eur) else eur, index),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
            fontstyle="italic" if pd.isna(eur) else "normal",
        )
    title = {"external": "society's costs in all", "total": "all costs"}.get(item, words(item))
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    axes.set_yticks(range(scenarios.shape[1]), [_label(scenarios, name) for name in scenarios], size="small")
    axes.set_ylim(scenarios.shape[1] - 0.5, -0.5)
    axes.spines[["top", "right"]].set_visible(False)


def plot_what_if(scenarios: pd.DataFrame) -> "Figure":
    """Draw the table of `what_if`, with a panel for each cost item and a bar for each scenario, in EUR.

    The chart shows society's items, and the operator's items that differ between the scenarios. An item
    that is not priced has a label in place of its bar.

    Parameters
    ----------
    scenarios : DataFrame
        The result of `what_if`, with all its rows and any of its columns.

    Returns
    -------
    matplotlib.figure.Figure
        No window opens; save it with `savefig`.

    Raises
    ------
    InputError
        If the frame is not one that `what_if` returned.

    Examples
    --------
    >>> import emissions
    >>> trips = {"vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70]}
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> sets = {"UBA": {"prices": "uba-4.0"}}
    >>> figure = emissions.plot_what_if(emissions.what_if(trips, fleet, scenarios=sets))
    >>> figure.axes[0].get_title("left")
    'climate'
    """
    from matplotlib.figure import Figure

    attrs = getattr(scenarios, "attrs", {})
    items = [*attrs.get("internal", ()), *attrs.get("external", ()), "external", "total"]
    whole = "external" in attrs and all(f"{item}_eur" in scenarios.index for item in items)
    if not whole or scenarios.empty or not set(scenarios) <= set(attrs["not_priced"]):
        text = (
            "plot_what_if draws the table that what_if returns; give that table with all its rows, and "
            "with its columns' names unchanged"
        )
        raise InputError(Note(text, "not_a_comparison"))
    items = _items_drawn(scenarios)
    figure = Figure((9, 0.6 + len(items) * (0.45 + 0.2 * scenarios.shape[1])), layout="constrained")
    panels = figure.subplots(len(items), sharex=True, squeeze=False)[:, 0]
    for axes, item in zip(panels, items, strict=True):
        _draw_item(axes, scenarios, item, attrs["external"])
    last = panels[-1]
    last.set_xlim(0, 1.45 * last.get_xlim()[1])  # room for the figures
    last.xaxis.set_major_formatter("{x:,.10g}")
    last.set_xlabel("EUR")
    return figure
