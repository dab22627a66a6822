"""`routing inspect`: identify the tables in a folder of unknown files, and draft their settings."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from coefficient_tables import limits
from coefficient_tables.errors import InputError
from coefficient_tables.files import Column, Folder
from coefficient_tables.files.columns import TABLES as TABLE_NAMES
from coefficient_tables.files.columns import plain
from coefficient_tables.files.formats.blocks import PARQUET_SUFFIXES, WORKBOOK_SUFFIXES
from coefficient_tables.files.formats.sources import Sheet
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.headers.file_columns import FileColumn
from coefficient_tables.files.headers.paste import amount, quoted
from coefficient_tables.files.headers.vocabulary import meaning
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import check_outputs
from coefficient_tables.fleet_columns import COST_COLUMNS, IDLING_COLUMNS, VEHICLE_COLUMNS
from coefficient_tables.inspection import (
    Draft,
    FirstRows,
    InspectedTable,
    Inspection,
    first_rows,
    likeliest_table,
    shell_word,
)
from coefficient_tables.settings import Settings, read_settings

from .assembly import MATRICES
from .fleet import FLEET_COLUMNS
from .tables import STOP_COLUMNS

_ENDS = (Column("from", "text", required=True), Column("to", "text", required=True))
TABLES: dict[str, Sequence[Column]] = {
    "stops": (
        Column("id", "text", required=True, unique=True),
        Column("kind", "text", choices=("depot", "delivery", "pickup")),
        *STOP_COLUMNS,
    ),
    "fleet": (*FLEET_COLUMNS, *VEHICLE_COLUMNS, *IDLING_COLUMNS, *COST_COLUMNS),
    **{name: (*_ENDS, column) for name, column in MATRICES.items()},
}
_FOUND_BY_COLUMNS = ("stops", "fleet", "distances")  # the tables that a file of any name may be
_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", *WORKBOOK_SUFFIXES, *PARQUET_SUFFIXES)
_MATRIX_UNITS = {"distances": ("km", "m"), "durations": ("hours", "s")}  # the default unit, and another
LEAST_FIT = 1.0  # a file with an unknown name needs this score to be taken as one of our tables

Part = Path | Sheet


def _is_one_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES


def _parts(path: Path) -> list[Part]:
    """List the files or sheets that may be tables. A file that is not a workbook is the only part."""
    if _is_one_table(path):
        return [path]
    folder = Folder(path)
    files = [path / name for name in folder.other_files()]
    tables: list[Part] = [file for file in files if file.suffix.lower() in _SUFFIXES]
    return [*tables, *(Sheet(path, name) for name in folder.other_sheets())]


def _plain_name(part: Part) -> str:
    return plain(part.name).removesuffix("_csv") if isinstance(part, Sheet) else plain(part.stem)


def _named_table(part: Part, settings: Settings) -> str:
    """Return the table that a file or sheet holds, going by the settings or by its name, or else ""."""
    named = [table for table, name in settings.table_files.items() if name == part.name]
    named += [table for table, names in settings.sheets.items() if part.name in names]
    named += [table for table in (*TABLE_NAMES, "settings") if table == _plain_name(part)]
    return named[0] if named else ""


def _is_square(file: FirstRows) -> bool:
    """Whether the file is a square matrix: most of its headers are also cells of its first column."""
    if len(file.columns) < 3:
        return False
    ids = set(map(plain, file.columns[0].texts))
    return 2 * sum(plain(column.header) in ids for column in file.columns[1:]) >= len(file.columns)


def _describe_square(draft: Draft, file: FirstRows, name: str) -> str:
    """Return a sentence about a square matrix, and offer the settings that it may need."""
    text = f"{file.place} is a square matrix of {len(file.columns) - 1} places"
    numbers = [column.values.max() for column in file.columns[1:50] if column.kind == "number"]
    if numbers:
        text += f", with numbers up to about {amount(max(numbers))}"
    if name in _MATRIX_UNITS and not file.columns[0].meaning.units:
        ours, other = _MATRIX_UNITS[name]
        why = f"The {name} are read in {ours}, since the corner cell names no unit. To use another unit:"
        draft.offer("units", why, (name, other))
    if name:
        return f"{text}, and is taken as {name}."
    draft.offer("files", "If this matrix holds the distances, name it:", ("distances", Path(file.place).name))
    return f"{text}, and is not read until the settings say what it holds."


def _offer_depot(draft: Draft, stops: InspectedTable) -> None:
    """Name the depot in the draft if one row clearly is the depot, and otherwise offer the choices."""
    kinds = stops.certain("kind")
    has_depot_row = kinds is not None and any(meaning(cell).has("depot") for cell in kinds.texts.unique())
    if has_depot_row or draft.has("", "depot") or draft.has_any("depots"):
        return
    ids = stops.likeliest("id")
    named = [] if ids is None else [cell for cell in ids.texts.unique() if meaning(cell).has("depot")]
    loads = [source for name in ("load_t", "pallets", "volume_m3") if (source := stops.certain(name))]
    unloaded = []
    if ids is not None and loads and loads[0].kind == "number":
        unloaded = ids.texts[loads[0].values.fillna(0)[ids.texts.index] == 0].tolist()
    if len(named) == 1 and named[0] in unloaded and stops.certain("id"):
        draft.set("", "depot", named[0])
        return
    choices = list(dict.fromkeys([*named, *unloaded]))[:5] or ["its id"]
    draft.offer("", "If a row of the stops is the depot, say which:", *(("depot", cell) for cell in choices))
    why = "If no row is the depot, describe the depot under its id. Replace these examples with your own:"
    examples = {"lat": 50.85, "lon": 4.35, "earliest_h": "6:00", "latest_h": "18:00"}
    draft.offer("depots.HUB", why, *examples.items())


def _place_column(stops: InspectedTable, labels: set[str]) -> FileColumn | None:
    """Find the column of the stops that holds a matrix's labels, if the stops' own ids do not match them."""

    def is_in_matrix(source: FileColumn | None) -> bool:
        return source is not None and source.kind != "empty" and set(map(plain, source.texts)) <= labels

    if is_in_matrix(stops.certain("id")):
        return None
    found = [source for source in stops.file.columns if is_in_matrix(source) and source.texts.nunique() > 1]
    return found[0] if len(found) == 1 and found[0] is not stops.certain("place_id") else None


def _offer_order_settings(draft: Draft, stops: InspectedTable, fleet: InspectedTable | None) -> None:
    """Offer the settings that merge orders, split them, or estimate their weights."""
    for name, noun in (("id", "id"), ("place_id", "place")):
        source = stops.likeliest(name)
        if source is not None and source.texts.duplicated().any():
            why = (
                f"Some rows have the same {noun} under {quoted(source.header)}. To add them up into one stop:"
            )
            draft.offer("", why, ("merge_orders", True))
    for name, line in (("pallets", ("tonnes_per_pallet", 0.5)), ("volume_m3", ("tonnes_per_m3", 0.25))):
        if stops.may_have(name) and not stops.certain("load_t"):
            why = f"If the orders have no weight, it can be estimated from {name}. Give your own figure:"
            draft.offer("", why, line)
    if fleet is None or _has_order_over_capacity(stops, fleet):
        draft.offer(
            "", "To split an order that is too large for any truck into full loads:", ("split_orders", True)
        )


def _has_order_over_capacity(stops: InspectedTable, fleet: InspectedTable) -> bool:
    pairs = (("load_t", "capacity_t"), ("pallets", "capacity_pallets"), ("volume_m3", "capacity_m3"))
    return any(stops.largest(amount) > fleet.largest(capacity) for amount, capacity in pairs)


def _offer_days(draft: Draft, stops: InspectedTable) -> list[FileColumn]:
    """Offer `[keep]` if the orders cover several days or depots. Returns the columns that tell them apart."""
    filters = []
    for source in stops.unused():
        is_day = source.kind == "date" or source.meaning.has("date")
        noun = "day" if is_day else "depot"
        if (is_day or source.meaning.has("depot")) and draft.offer_rows(stops, source, noun):
            filters.append(source)
    return filters


def _existing_settings(path: Path) -> tuple[Settings, dict[str, Any]]:
    """Return the folder's own settings, and their raw values if they are in a TOML file."""
    source = None if _is_one_table(path) else Folder(path).find("settings")
    settings = read_settings(source)
    if isinstance(source, Path) and source.suffix.lower() == ".toml":
        return settings, tomllib.loads(read_text(source, limits.SETTINGS_BYTES))
    return settings, {}


def _find_tables(
    parts: Sequence[Part], settings: Settings, draft: Draft, remarks: list[str]
) -> list[InspectedTable]:
    """Identify each table in the folder, by its name or else by its columns."""
    labels: set[str] = set()  # the ids in the square matrices
    names = {part: _named_table(part, settings) for part in parts}
    free = [name for name in _FOUND_BY_COLUMNS if name not in names.values()]
    tables = []
    unnamed = []
    for part, name in names.items():
        if name and name not in TABLES:
            continue
        possible = [name] if name else free or ["stops"]
        layouts = [settings.layout(each) for each in possible]
        try:
            file = first_rows(part, {each: TABLES[each] for each in possible}, layouts[0])
        except InputError as error:
            if len(parts) == 1:
                raise
            remarks.append(f"Not inspected: {error}")
            continue
        if _is_square(file):
            remarks.append(_describe_square(draft, file, name))
            labels.update(plain(column.header) for column in file.columns[1:])
        elif name:
            tables.append(likeliest_table(file, TABLES, layouts))
        else:
            is_only_file = len(parts) == 1
            unnamed.append((part, likeliest_table(file, TABLES, layouts[:1] if is_only_file else layouts)))

    for part, table in sorted(unnamed, key=lambda pair: -pair[1].fit()):
        section = "sheets" if isinstance(part, Sheet) else "files"
        if table.name in free and (table.fit() >= LEAST_FIT or len(parts) == 1):
            free.remove(table.name)
            draft.set(section, table.name, part.name)
            tables.append(table)
            continue
        remarks.append(f"{table.file.place} is not used as the stops, the fleet or the distances.")
        if table.fit() > 0:
            draft.offer(section, f"If {part.name} holds the {table.name}, name it:", (table.name, part.name))
    for n, table in enumerate(tables):
        if table.name == "stops" and (places := _place_column(table, labels)):
            layout = replace(table.layout, columns={**table.layout.columns, "place_id": places.header})
            tables[n] = likeliest_table(table.file, TABLES, [layout])
    return sorted(tables, key=lambda table: list(TABLES).index(table.name))


def inspect(
    folder: str | os.PathLike[str], *, encoding: str | None = None, out: str | os.PathLike[str] | None = None
) -> Inspection:
    """Say what each column of a folder's files holds, and draft the settings that read them.

    Parameters
    ----------
    folder
        A problem folder or workbook, whose tables may have any names, or one order list. The lines of
        the folder's own settings.toml are kept.
    encoding
        The encoding of the text files that are not in UTF-8, such as ``"windows-1250"``.
    out
        A file to write the settings to. It cannot be one of the folder's tables, or its own settings.

    Returns
    -------
    Inspection
        The columns, the settings as text, and the command to run next.

    Examples
    --------
    >>> import routing
    >>> found = routing.inspect(routing.write_example("inspected"))
    >>> sorted(found.tables.values())
    ['fleet', 'stops']
    """
    path = Path(folder)
    parts = _parts(path)
    settings, given = _existing_settings(path)
    read = [file for part in parts if isinstance(part, Path) for file in files_of(part)]
    check_outputs([out], [path, *read, *settings.protected_files()])

    remarks: list[str] = []
    if settings.given and not given:
        remarks.append(
            f"The lines of {settings.place} are not repeated in the new settings; add those you need."
        )
    if encoding:
        settings = settings.changed(encoding=encoding)
        given["encoding"] = encoding
    draft = Draft(given)
    tables = _find_tables(parts, settings, draft, remarks)
    by_name = {table.name: table for table in tables}
    for table in tables:
        draft.add_table(table)
        filters = []
        if table.name == "stops":
            _offer_depot(draft, table)
            _offer_order_settings(draft, table, by_name.get("fleet"))
            filters = _offer_days(draft, table)
        draft.ignore_labels(table, but=filters)
    if "stops" not in by_name:
        remarks.append(f"{path} has no table that looks like the stops; `routing example FOLDER` shows one.")
    if fleet := by_name.get("fleet"):
        draft.offer_fleet(
            "These lines would apply to all the vehicles. Replace the examples with your figures:",
            fleet,
            count=1,
        )
    else:
        draft.offer_fleet(
            "There is no fleet. Describe one type of vehicle, and replace these examples with your figures:"
        )

    command = f"routing plan {shell_word(path.parent if _is_one_table(path) else path)}"
    text, command = draft.finish(f"Settings for {path}.", command, out)
    return Inspection(tables, text, command, remarks)
