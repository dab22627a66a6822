"""The same trips under other fleets or other prices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from coefficient_tables.errors import InputError, Note, as_note
from coefficient_tables.files import Source
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.intake import Intake
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from .figures import BASE, COVERED_KM, COVERED_TKM, Summary
from .pricing.summing import sum_trips
from .trips.reading import trips_of, unread_parts


def _unread(intakes: Sequence[Intake]) -> dict[str, Any]:
    """All that any of the scenarios left unread."""
    parts = [unread_parts(intake, "trips", "fleet") for intake in intakes]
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
    """Each note once, after the names of its scenarios unless it holds for all."""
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
    """All the names, in the longest order. Each of the others follows the name that it follows in its own."""
    merged: list[str] = []
    for order in sorted(orders, key=len, reverse=True):
        place = 0
        for name in order:
            if name not in merged:
                merged.insert(place, name)
            place = merged.index(name) + 1
    return merged


def _side_by_side(audits: Mapping[str, Summary]) -> pd.DataFrame:
    """The totals, in the order of the scenario that has the most."""
    order = _merged(list(audit.totals) for audit in audits.values())
    frame = pd.DataFrame({name: pd.Series(audit.totals) for name, audit in audits.items()})
    for suffix, work in ((COVERED_KM, "distance_km"), (COVERED_TKM, "tonne_km")):
        for name in frame.index[frame.index.str.endswith(suffix)]:
            whole = frame.loc[work].where(frame.loc[name.removesuffix(suffix)].notna())
            frame.loc[name] = frame.loc[name].fillna(whole)  # no leg lacks it in that scenario
    return frame.loc[order].rename_axis("quantity")


def _settings_of(changes: Mapping[str, Any], base: Settings) -> Settings:
    """A scenario that brings a fleet and its own `columns` does not take the first fleet's headers."""
    if "fleet" in changes and "columns" in changes:
        others = {table: columns for table, columns in base.table_columns.items() if table != "fleet"}
        base = replace(base, table_columns=others)
    return base.changed(**{key: value for key, value in changes.items() if key != "fleet"})


def what_if(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    scenarios: Mapping[str, Mapping[str, Any]],
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """An audit's totals with a column for each scenario, beside `as driven`.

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
        As `audit` does, naming the scenario; and if a scenario is called `as driven`.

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
    audits: dict[str, Summary] = {}
    intakes = []
    prices = {}
    measured = not any("fleet" in changes for changes in scenarios.values())
    for name, changes in {BASE: {}, **scenarios}.items():
        try:
            changed = _settings_of(changes, settings)
            intake = changed.intake()
            checked = trips_of(trips, changes.get("fleet", fleet), changed, intake=intake)
            checked = replace(checked, as_driven="fleet" not in changes, use_measurements=measured)
            summary, _ = sum_trips(checked, intake, skip_bad_rows=skip_bad_rows)
            audits[name] = replace(summary, input_notes=tuple(intake.report()))
            intakes.append(intake)
            prices[name] = changed.prices
        except InputError as error:
            if name == BASE:
                raise
            raise InputError(*(fault.at(f"scenario {name}") for fault in error.faults)) from None
        if audits[name].totals["rows"] != audits[BASE].totals["rows"]:
            text = f"scenario {name} would leave out other rows than {BASE}; mend the bad rows first"
            raise InputError(Note(text, "scenario_skips_other_rows"))
    notes = _notes(audits)
    if not measured:
        text = "Measured fuel is not used in any column, so that the fleets are compared alike."
        notes.insert(0, Note(text, "measurements_not_used"))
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
        "prices": prices,
        "items": items,
        "internal": [item for item in _merged(items.values()) if item not in external],
        "external": external,
        **_unread(intakes),
    }
    return frame
