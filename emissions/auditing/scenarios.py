"""The same trips under other fleets or other prices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Source
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.settings import SettingsSource, read_settings

from .pricing import Pricer
from .result import Audit
from .run import run_audit, with_account
from .trips import trips_of

BASE = "as driven"


def _unread(audits: list[Audit]) -> dict[str, Any]:
    """All that any of the audits left unread."""
    columns = {
        table: list(dict.fromkeys(header for one in audits for header in one.unread_columns[table]))
        for table in ("trips", "fleet")
    }
    return {
        "unread_columns": columns,
        "unread_sheets": list(dict.fromkeys(sheet for one in audits for sheet in one.unread_sheets)),
        "unread_files": list(dict.fromkeys(file for one in audits for file in one.unread_files)),
    }


def what_if(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    scenarios: Mapping[str, Mapping[str, Any]],
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """An audit's totals with a column for each scenario, beside `as driven`.

    A scenario is a name and its changes: any settings, and `fleet`, another fleet with the same
    ids. For example `{"high": {"price_level": "high"}, "new": {"fleet": "euro6.csv"}}`. An item
    that a scenario does not have is NaN there. `attrs` has `sources`, `notes`, `skipped_rows`,
    `skipped_km`, `unread_columns`, `unread_sheets` and `unread_files`.
    """
    if BASE in scenarios:
        raise InputError(f"{BASE!r} is the name of the unchanged case; call the scenario something else")
    settings = read_settings(settings)
    trips = normalised(trips)  # an open file can be read only once
    fleet = None if fleet is None else normalised(fleet)
    audits: dict[str, Audit] = {}
    measured = not any("fleet" in changes for changes in scenarios.values())
    for name, changes in {BASE: {}, **scenarios}.items():
        try:
            changed = settings.changed(**{key: value for key, value in changes.items() if key != "fleet"})
            intake = changed.intake()
            checked = trips_of(trips, changes.get("fleet", fleet), changed, intake=intake)
            checked = replace(checked, as_driven="fleet" not in changes, use_measurements=measured)
            result = run_audit(Pricer(checked), intake, skip_bad_rows=skip_bad_rows)
            audits[name] = with_account(result, intake)
        except InputError as error:
            raise InputError(
                *(fault if name == BASE else fault.at(f"scenario {name}") for fault in error.faults)
            ) from None
        if audits[name].totals["rows"] != audits[BASE].totals["rows"]:
            raise InputError(
                f"scenario {name} would leave out other rows than {BASE}; mend the bad rows first"
            )
    order = max((list(one.totals) for one in audits.values()), key=len)
    frame = pd.DataFrame({name: pd.Series(one.totals) for name, one in audits.items()})
    frame = frame.loc[list(dict.fromkeys([*order, *frame.index]))].rename_axis("quantity")
    notes: list[str] = []
    if not measured:
        text = "Measured fuel is not used in any column, so that the fleets are compared alike."
        notes.append(Note(text, "measurements_not_used"))
    for note in dict.fromkeys(note for one in audits.values() for note in one.notes):
        where = [name for name, one in audits.items() if note in one.notes]
        notes.append(note if len(where) == len(audits) else f"[{', '.join(where)}] {note}")
    sources = tuple(dict.fromkeys(line for one in audits.values() for line in one.sources))
    frame.attrs = {
        "sources": sources,
        "notes": tuple(notes),
        "skipped_rows": audits[BASE].skipped_rows,
        "skipped_km": audits[BASE].skipped_km,
        **_unread(list(audits.values())),
    }
    return frame
