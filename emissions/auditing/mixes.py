"""A fleet mix: the kinds of vehicle in each class of traffic, their shares, and a class's mean factors."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.measures import ROUNDING
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..curves.edition import Edition, load_edition
from ..curves.flags import FlagCounts
from ..fleet.segments import stated_tonnes
from ..fleet.trucks import Truck, table_vehicles
from ..look_ups.arguments import checked_rows
from ..physics.model import Model, by_load_model, column_name, load_model_notes
from ..physics.pollutants import ALSO_REPORTED
from .columns import LINK_COLUMNS, MIX_COLUMNS
from .legs import DEFAULT_LOAD_SHARE

MOST_ROWS = 10_000


class Mix(NamedTuple):
    """The rows of a mix whose share is above zero, in the order of their classes."""

    classes: list[str]
    class_of: Indices  # each row's index in `classes`
    share: Floats  # each row's share of its class's km
    load_share: Floats
    trucks: list[Truck]
    frame: pd.DataFrame
    notes: list[Note]


def _check_classes(table: Table, class_of: Indices, classes: Sequence[str], sums: Floats) -> None:
    """Check that each class has some vehicles, and a name that no other column of the links has."""
    cells = table.frame["class"]
    taken = {spelling: column.name for column in LINK_COLUMNS for spelling in spellings(column)}
    for index, name in enumerate(classes):
        if plain(name) in taken:
            cause = f"as a column of the links, {{}} cannot be told from {taken[plain(name)]!r}; rename it"
            table.faults.add(cells, class_of == index, Note(cause, "unclear_class"))
        taken[plain(name)] = name
        if sums[index] == 0:
            cause = "every share of the class {} is 0; give its vehicles their shares, or remove the class"
            table.faults.add(cells, class_of == index, Note(cause, "no_shares"))


def _mix_notes(table: Table, classes: Sequence[str], sums: Floats) -> list[Note]:
    notes = []
    totals = zip(classes, sums, strict=True)
    scaled = [f"{name} ({total:,.10g})" for name, total in totals if abs(total - 1) > ROUNDING]
    if scaled:
        text = (
            f"The shares of {listing(scaled, 20)} do not add up to 1, and were scaled to 1. Counts of "
            "vehicles serve as shares only if each vehicle of a class drives as far as the others."
        )
        notes.append(Note(text, "shares_scaled", "share"))
    if np.isnan(table.numbers("load_share")).any():
        text = f"Where the mix gives no load_share, {DEFAULT_LOAD_SHARE} is used."
        notes.append(Note(text, "usual_load_share", "load_share"))
    return notes


def read_mix(
    source: Source, settings: Settings, input_tables: InputTables, edition: Edition, by: Sequence[str] = ()
) -> Mix:
    """Read a mix. The columns named in `by` count as read, and a bad row is never skipped."""
    accepted = [Column(name, "text") for name in by]
    table = input_tables.read("mix", source, MIX_COLUMNS, accepted, most_rows=MOST_ROWS)
    codes, vehicles = table_vehicles(table, edition)
    table.faults.check()
    class_of, names = pd.factorize(np.array(table.texts("class"), object))
    classes = names.tolist()
    given = table.numbers("share")
    sums = np.bincount(class_of, given).astype(float)
    _check_classes(table, class_of, classes, sums)
    table.faults.check()

    rows = np.argsort(class_of, kind="stable")
    rows = rows[given[rows] > 0]
    segments = table.texts("segment")
    trucks = []
    for row in rows:
        vehicle = vehicles[codes[row]]
        trucks.append(Truck(str(vehicle), vehicle, np.nan, 1, {}, gross_t=stated_tonnes(segments[row])))
    frame = table.frame.iloc[rows].assign(
        fuel=[truck.vehicle.tank for truck in trucks], category=[truck.vehicle.category for truck in trucks]
    )
    return Mix(
        classes,
        class_of[rows],
        (given / sums[class_of])[rows],
        table.numbers("load_share", DEFAULT_LOAD_SHARE)[rows],
        trucks,
        frame,
        _mix_notes(table, classes, sums),
    )


def class_factors(
    source: Source,
    speed_kmh: float,
    slope: float,
    pollutants: str | Iterable[str] | None,
    settings: Settings,
    edition: Edition,
) -> pd.DataFrame:
    """Return the table of `mix_factors`, for an edition and settings that have already been read."""
    if np.ndim(speed_kmh) or np.ndim(slope):
        raise InputError(Note("a mix is looked up at one speed and one slope; give numbers", "wrong_type"))
    input_tables = settings.input_tables()
    mix = read_mix(source, settings, input_tables, edition)
    input_notes = input_tables.report()
    model = Model([truck.vehicle for truck in mix.trucks], pollutants, settings, ALSO_REPORTED)
    size = len(mix.trucks)
    rows = checked_rows(np.arange(size), np.full(size, speed_kmh), mix.load_share, np.full(size, slope), None)
    values, flags = by_load_model(model, rows)
    tally = FlagCounts("rows of the mix")
    tally.add(flags, lambda n: mix.trucks[n].id)
    flagged = tally.report(settings.strict)

    means = {
        column_name(name, unit): np.bincount(mix.class_of, mix.share * values[name])
        for name, unit in model.units.items()
    }
    frame = pd.DataFrame(means, pd.Index(mix.classes, name="class"))
    unknown = [
        Note(
            f"Not known for {name}, which does not mean zero: {listing(row.index[row.isna()], 40)}.",
            "not_known",
        )
        for name, row in frame.iterrows()
        if row.hasnans
    ]
    frame.attrs = {
        "edition": edition.name,
        "sources": tuple(model.sources()),
        "notes": (*input_notes, *flagged, *unknown, *mix.notes, *model.notes(), *load_model_notes(model)),
        "unread_columns": input_tables.unread()["unread_columns"],
    }
    return frame


def mix_factors(
    mix: Source,
    speed_kmh: float,
    *,
    slope: float = 0.0,
    pollutants: str | Iterable[str] | None = None,
    settings: SettingsSource = None,
) -> pd.DataFrame:
    """Return each class's mean factors at one speed, weighted by the shares of its vehicles.

    Parameters
    ----------
    mix : DataFrame, dict or file
        A row for each kind of vehicle in a class, as `inventory` takes it.
    speed_kmh : float
        The mean speed in km/h, above 0.
    slope : float, default 0
        The gradient as a fraction: 0.02 is 2% uphill.
    pollutants : str or list of str, optional
        The factors to give, as in `lookup`.
    settings : dict or file, optional
        The edition, the fuels, and `[columns.mix]`.

    Returns
    -------
    DataFrame
        A row for each class, and a column for each factor, such as `nox_g_per_km`. A factor that some
        vehicle of the class lacks is NaN. `attrs` has `edition`, `sources`, `notes` and `unread_columns`.

    Examples
    --------
    >>> import emissions
    >>> mix = {"class": ["artics"], "share": [1], "segment": ["40 t"], "euro": ["VI"]}
    >>> round(float(emissions.mix_factors(mix, 70).at["artics", "co2e_wtw_g_per_km"]), 1)
    924.8
    """
    settings = read_settings(settings)
    edition = load_edition(settings.edition, settings.folder)
    return class_factors(mix, speed_kmh, slope, pollutants, settings, edition)
