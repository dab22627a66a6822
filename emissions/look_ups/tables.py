"""The function `lookup`, which adds factors to each row of a table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.errors import Note, counted, warn
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.text_columns import TEXT
from coefficient_tables.files.writing import PathLike
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..curves.edition import MODES, Edition
from ..curves.flags import LABELS, FlagCounts, Flags
from ..curves.interpolation import Rows
from ..fleet.trucks import table_vehicles
from ..fleet.vehicle import vehicle_of_edition
from ..physics.model import Model, Values, by_load_model, column_name, load_model_notes
from ..physics.pollutants import ALSO_REPORTED, factors_of
from .arguments import Missing, check_missing, look_up_edition, look_up_settings
from .result import NO_FACTOR_REPAIR, with_gaps

if TYPE_CHECKING:
    from pint import Quantity

MOST_ROWS = 50_000_000
USUAL_LOAD_SHARE = 0.5
_SPEED = Column("speed_kmh", required=True, positive=True)
_CONDITIONS = (
    Column("load_share", "fraction", most=1, aliases=("load",)),
    Column("slope", "fraction", least=-1, most=1, aliases=("road_slope",)),
    Column("mode", "text", choices=MODES),
)


class LookUps(NamedTuple):
    rows: pd.DataFrame
    quiet_notes: list[str]  # the notes that were not given as warnings


def _earlier_results(edition: Edition, header: Sequence[str]) -> list[Column]:
    """Return the columns of a header that an earlier look-up added."""
    ours = {column_name(name, factor.unit) for name, factor in factors_of(edition).items()}
    ours |= {"edition", "guidebook_vehicle", "flags"}
    return [Column(name, "text") for name in header if re.sub("^(given_)+", "", name) in ours]


def _skipped_note(table: Table) -> Note:
    heading = f"Skipped {counted(len(table.faults.rows()), 'row')} of {len(table.frame):,}:"
    return Note("\n  ".join([heading, *table.faults.lines()]), "skipped_rows")


def _rows(table: Table, codes: NDArray[np.intp]) -> Rows:
    mode = None
    if table.has("mode"):
        mode = table.frame["mode"].cat.set_categories(MODES).cat.codes.to_numpy()
    load_share = table.numbers("load_share", USUAL_LOAD_SHARE)
    return Rows(codes, table.numbers("speed_kmh"), load_share, table.numbers("slope", 0), mode)


def _evaluate(
    model: Model, table: Table, rows: Rows, missing: Missing
) -> tuple[Values, Flags, list[str], list[Note]]:
    """Return each row's factors and flags, the warnings given, and notes on missing extra factors.

    A row with a blank speed gets NaN.
    """
    given = ~np.isnan(rows.speed_kmh)
    numbers = table.frame.index
    notes: list[str] = []
    if not given.all():
        place = table.faults.where(numbers[~given], 8)
        notes.append(Note(f"{place}: the speed is blank, and so are the factors.", "missing_input"))
        warn(*notes)
        rows = rows.part(given)
        numbers = numbers[given]

    def where(n: int) -> str:
        return table.faults.where([numbers[n]])

    values, flags = by_load_model(model, rows)
    if missing == "error":
        model.check_complete(values, rows, NO_FACTOR_REPAIR, where)
    flag_counts = FlagCounts("rows")
    flag_counts.add(flags, where)
    notes += flag_counts.report(model.settings.strict)
    unknown = model.notes_on_extras(values, rows)
    if not given.all():
        values, flags = with_gaps(values, flags, given)
    return values, flags, notes, unknown


def _other_edition_notes(frame: pd.DataFrame, edition: Edition) -> list[Note]:
    if "edition" not in frame or frame["edition"].astype(TEXT).str.startswith(edition.name).all():
        return []
    text = f"The column edition is not read: every row is of edition {edition.name}, which --edition chooses."
    return [Note(text, "edition_not_read", "edition")]


def _added_columns(model: Model, codes: NDArray[np.intp], values: Values, flags: Flags) -> dict[str, Any]:
    label, labels = pd.factorize(pd.Index([str(vehicle) for vehicle in model.vehicles]))
    added: dict[str, Any] = {column_name(name, unit): values[name] for name, unit in model.units.items()}
    first = np.zeros(len(codes), np.int8)
    added["edition"] = pd.Categorical.from_codes(first, [model.edition.name], validate=False)
    added["guidebook_vehicle"] = pd.Categorical.from_codes(label[codes], labels, validate=False)
    added["flags"] = pd.Categorical.from_codes(flags, LABELS, validate=False)
    return added


def look_up_table(
    source: Source,
    edition: Edition,
    pollutants: str | Iterable[str] | None,
    settings: Settings,
    *,
    missing: Missing,
    skip_bad_rows: bool,
) -> LookUps:
    """Do the work of `lookup`, with the edition and the settings already read."""
    check_missing(missing)
    columns = (*VEHICLE_COLUMNS, replace(_SPEED, blank=missing == "nan"), *_CONDITIONS)
    input_tables = settings.input_tables()
    table = input_tables.read(
        "lookups",
        source,
        columns,
        partial(_earlier_results, edition),
        most_rows=MOST_ROWS,
        empty_ok=isinstance(source, pd.DataFrame | dict),  # a file with no rows was probably cut short
    )
    codes, vehicles = table_vehicles(table, edition)
    input_notes = input_tables.report()  # first, since an unread column is often the cause of a fault
    sound = table.sound()
    table.faults.check(rows_too=not (skip_bad_rows and sound.any()))

    warned: list[str] = [*_other_edition_notes(table.frame, edition)]
    if not sound.all():
        warned.append(_skipped_note(table))
        table = replace(table, frame=table.frame[sound])
        used, codes = np.unique(codes[sound], return_inverse=True)
        vehicles = [vehicles[code] for code in used]
    warn(*warned)

    # A table with no rows still gets its columns, from any vehicle of the edition.
    model = Model(vehicles or [vehicle_of_edition(edition, 0)], pollutants, settings, ALSO_REPORTED)
    values, flags, flagged, unknown = _evaluate(model, table, _rows(table, codes), missing)
    quiet: list[Note] = [*model.notes(), *load_model_notes(model), *unknown] if vehicles else []
    if np.isnan(table.numbers("load_share")).any():
        text = f"Where no load_share is given, {USUAL_LOAD_SHARE} is used."
        quiet.append(Note(text, "usual_load_share", "load_share"))
    result = with_columns(source, table.frame, _added_columns(model, codes, values, flags))
    result.attrs = {
        "edition": edition.name,
        "sources": tuple(model.sources()) if vehicles else (),
        "notes": (*input_notes, *warned, *flagged, *quiet),
        "unread_columns": {"lookups": []} | input_tables.unread()["unread_columns"],
    }
    defaults = [note for note in input_notes if note.code == "default_used"]
    return LookUps(result, [*defaults, *quiet])


def lookup(
    rows: Source,
    *,
    edition: PathLike | int | None = None,
    pollutants: str | Iterable[str] | None = None,
    biofuel_share: float | None = None,
    grid_kg_co2e_per_kwh: "float | Quantity | None" = None,
    ghg_factors: PathLike | None = None,
    strict: bool | None = None,
    missing: Missing = "error",
    skip_bad_rows: bool = False,
    settings: SettingsSource = None,
) -> pd.DataFrame:
    """Return the rows of a table with their emission factors added.

    Parameters
    ----------
    rows : DataFrame or file
        The table needs `segment`, `euro` and `speed_kmh` (above 0), and may have `fuel`, `technology`,
        `category`, `load_share` (0 to 1, by default 0.5), `slope` (0.02 is 2% uphill), `mode`,
        `kwh_per_km`, `axles`, `fuel_factor`, `refrigerated` and `fuel_kg_per_100km`. Other columns are
        copied to the result, and a warning names them until the settings list them under `[ignore]`.
    edition : str, int or path, optional
        2019, 2009, 2007, or the path of an imported edition. The default is the settings' edition, or 2019.
    pollutants : str or list of str, optional
        The factors to add, as in `factors`. The default also has fuel_volume and the three co2e factors.
    biofuel_share : float, optional
        The share of biodiesel in diesel, by mass, from 0 to 1. The settings give the default.
    grid_kg_co2e_per_kwh : float or quantity, optional
        The grid's factor in kg/kWh, from 0. The settings give the default.
    ghg_factors : str or path, optional
        `"desnz-2026"`, or the path of your own CO2e factors. The settings give the default.
    strict : bool, optional
        Whether to refuse a speed or slope outside a curve's range. The settings give the default.
    missing : {"error", "nan"}
        Whether a missing factor or a blank speed raises an error or gives NaN.
    skip_bad_rows : bool
        Whether to leave out the rows that cannot be read, and name them in a warning.
    settings : dict or file, optional
        The settings, which may also give `load_model`, `[columns.lookups]`, `[defaults.lookups]` and
        `[ignore]`.

    Returns
    -------
    DataFrame
        The rows under their own index, with a column per factor such as `co2_g_per_km`, then
        `edition`, `guidebook_vehicle` and `flags`. `attrs` has `edition`, `sources`, `notes` and
        `unread_columns`.

    Raises
    ------
    InputError
        If a cell is bad, a vehicle is not known or a factor is missing. The message gives the row, the
        column and the repair of each fault.

    Examples
    --------
    >>> import pandas as pd
    >>> from emissions import lookup
    >>> rows = pd.DataFrame({"segment": ["18 t"], "euro": ["VI"], "speed_kmh": [60]})
    >>> lookup(rows)["guidebook_vehicle"].tolist()
    ['Rigid 14 - 20 t, Diesel, Euro VI D/E, DPF+SCR']
    """
    checked = look_up_settings(
        read_settings(settings),
        strict=strict,
        biofuel_share=biofuel_share,
        grid_kg_co2e_per_kwh=grid_kg_co2e_per_kwh,
        ghg_factors=ghg_factors,
    )
    curves = look_up_edition(edition, checked)
    return look_up_table(rows, curves, pollutants, checked, missing=missing, skip_bad_rows=skip_bad_rows).rows


def with_columns(source: Source, frame: pd.DataFrame, added: dict[str, Any]) -> pd.DataFrame:
    """Return the user's columns, followed by the `added` columns.

    A user's column that has the name of an added one is renamed `given_...`.
    """
    if isinstance(source, pd.DataFrame):
        frame = source if len(frame) == len(source) else source.iloc[frame.index - 1]
    names = {}
    for name in added:
        names[name] = f"given_{name}"
        while names[name] in frame:
            names[name] = f"given_{names[name]}"
    user_columns = frame.rename(columns=names)
    return pd.concat([user_columns, pd.DataFrame(added, frame.index, copy=False)], axis=1)
