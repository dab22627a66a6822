"""Which rows of the stops are depots, and the depots that only the settings describe."""

from dataclasses import replace

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note, suggestion
from coefficient_tables.files import Column, Table, read_table
from coefficient_tables.files.headers.layout import Layout
from coefficient_tables.files.headers.paste import key
from coefficient_tables.files.matrix import Ids
from coefficient_tables.settings import Settings

NAME_THE_DEPOT = 'name the depot by its id in the first line of the settings: depot = "ID"'


def _describe_it(name: str, settings: Settings) -> str:
    """The repair for an order list that has no row for its depot."""
    text = (
        f"if the list has no row for the depot, add a section [depots.{key(name)}] to the settings, with "
        "its lat and lon (unless the distances have its id), and any earliest_h and latest_h"
    )
    if settings.layout("stops").keep:
        text += '; if [keep.stops] leaves its row out, add its cell there, which is "" for a blank'
    return text


def _kinds_around_depot(table: Table, settings: Settings) -> list[str]:
    """Each row's kind, where the settings name a depot. A kind that the row gives must agree."""
    ids = table.texts("id")
    kinds = np.array(table.texts("kind"), object)
    given = (kinds != "") & ~table.defaulted("kind")
    kinds[~given & np.isin(kinds, ["", "depot"])] = "delivery"
    depot = settings.depot
    if not depot or Ids(list(settings.depots)).find([depot])[0] >= 0:
        return list(kinds)
    named = np.arange(len(ids)) == Ids(ids).find([depot])[0]
    if len(ids) and not named.any():
        cause = (
            f"the settings name the depot {depot!r}, but no row has that id; correct the setting: "
            f"{suggestion(depot, ids)}; {_describe_it(depot, settings)}"
        )
        table.faults.add_whole(Note(cause, "no_depot", "id"))
    elif "kind" in table.frame:
        cause = f"{{}} contradicts the setting depot = {depot!r}; correct one of them"
        contradicts = given & named & (kinds != "depot")
        table.faults.add(table.frame["kind"], contradicts, Note(cause, "contradicting_depot"))
    kinds[named] = "depot"
    return list(kinds)


def _described(name: str, settings: Settings, columns: list[Column]) -> Table:
    """One section of `[depots]`, read as a row of the stops would be."""
    row = pd.DataFrame([{**settings.depots[name], "id": name}], dtype=object)
    row.attrs["place"] = f"{settings.place}, [depots.{key(name)}]"
    table = read_table(row, columns, layout=Layout(date_order=settings.date_order or None))
    table.faults.check()
    return table


def _with_described(table: Table, settings: Settings, columns: list[Column]) -> Table:
    """The depots of the settings come before the rows, under negative row numbers."""
    names = list(settings.depots)
    cause = Note("{} is under [depots] in the settings too; keep the row or the section", "duplicate")
    table.faults.add(table.frame["id"], Ids(names).find(table.texts("id")) >= 0, cause)
    depots = [_described(name, settings, columns) for name in names]
    numbers = range(-len(names), 0)
    table.faults.outside = {n: f"[depots.{key(name)}]" for n, name in zip(numbers, names, strict=True)}
    index = pd.Index([*numbers, *table.frame.index])
    frame = table.frame.reindex(index)
    parts = [*depots, table]
    for column in columns:
        if not any(part.has(column.name) for part in parts):
            continue
        if column.kind == "text":
            frame[column.name] = pd.Categorical([cell for part in parts for cell in part.texts(column.name)])
        else:
            frame[column.name] = np.concatenate([part.numbers(column.name) for part in parts])
    frame["kind"] = pd.Categorical(["depot"] * len(names) + table.texts("kind"))
    kept = table.kept - {name for depot in depots for name in depot.frame}
    return replace(table, frame=frame, clock=any(part.clock for part in parts), kept=kept)


def with_depots(table: Table, settings: Settings, columns: list[Column]) -> Table:
    """The stops with a `kind` in every row, and with the depots of the settings."""
    if settings.depot or settings.depots:
        table.frame["kind"] = pd.Categorical(_kinds_around_depot(table, settings))
    if settings.depots:
        table = _with_described(table, settings, [replace(column, required=False) for column in columns])
    is_depot = (table.frame["kind"] == "depot").to_numpy()
    if len(is_depot) and not is_depot.any() and not settings.depot:
        text = f"no row has the kind depot; add one, or {NAME_THE_DEPOT}; {_describe_it('HUB', settings)}"
        table.faults.add_whole(Note(text, "no_depot", "kind"))
    return table


def in_stop_order(table: Table, settings: Settings) -> Table:
    """The first depot, the customers, and then the other depots. The setting `depot` names the first."""
    is_depot = (table.frame["kind"] == "depot").to_numpy()
    depots = np.flatnonzero(is_depot)
    named = Ids(table.frame["id"].iloc[depots].tolist()).find([settings.depot])[0]
    ranks = np.where(is_depot, 2, 1)
    ranks[depots[max(named, 0)]] = 0
    return replace(table, frame=table.frame.iloc[np.argsort(ranks, kind="stable")])
