"""Read and check the settings that both commands share.

Settings come from `settings.toml`, from a workbook's sheet, or from a dict. The `SECTIONS` describe the
user's own tables. `open_folder` and `fleet_source` apply the settings to a problem folder.
"""

import dataclasses
import datetime
import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import limits
from .errors import InputError, Note, gathered, suggestion
from .files import Column, Folder, InputTables, Layout, Source, read_table
from .files.columns import TABLES, Cell
from .files.formats.blocks import WORKBOOK_SUFFIXES
from .files.formats.sources import Sheet
from .files.formats.text import read_text
from .files.headers.paste import toml_line
from .files.on_disk import files_of
from .owning import frozen


def _wrong_type(cause: str) -> InputError:
    return InputError(Note(cause, "wrong_type"))


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise _wrong_type(f"{value!r} is not a name; write one in quotes")
    return str(value).strip()


def _names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_name, value if isinstance(value, list) else [value])))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if not isinstance(value, str | int | float):
        raise _wrong_type(f"{value!r} cannot be the value of a cell; write a number, or text in quotes")
    return value


def _cells(value: Any) -> tuple[Cell, ...]:
    cells = tuple(map(_cell, value if isinstance(value, list) else [value]))
    if not cells:
        raise _wrong_type('the list is empty; name the cells to keep, as in ["Posted"]')
    return cells


def _words(value: Any) -> dict[str, str]:
    """Check a mapping from the user's words to ours. Mapping a word to "" makes its cells blank."""
    if not isinstance(value, Mapping):
        raise _wrong_type(
            f'{value!r} is not a section; write lines such as "Unleaded" = "petrol" under [values.trips.fuel]'
        )
    return {_name(theirs): str(_cell(ours)).strip() for theirs, ours in value.items()}


def _by_column(check: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    """Return a function that applies `check` to each line of a section that has a line for each column."""

    def checked(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _wrong_type(
                f"{value!r} is not a section; write a line for each column, under the table's section"
            )
        return {_name(column): check(inner) for column, inner in value.items()}

    return checked


SECTIONS: dict[str, Callable[[Any], Any]] = {
    "columns": _by_column(_name),
    "defaults": _by_column(_cell),
    "files": _name,
    "sheets": _names,
    "ignore": _names,
    "keep": _by_column(_cells),
    "values": _by_column(_words),
    "units": _name,
}
_EXAMPLES = {name: f"[{name}.trips]" for name in ("columns", "defaults", "keep")}
_EXAMPLES["values"] = "[values.trips.fuel]"


def checked_section(name: str, section: Any) -> dict[str, Any]:
    """Check one of the `SECTIONS`, and return its values by table name."""
    example = _EXAMPLES.get(name, f"[{name}]")
    if not isinstance(section, Mapping):
        raise _wrong_type(f"{section!r} is not a section; write one such as {example}")
    keys = (*TABLES, "files", "sheets") if name == "ignore" else TABLES
    checked = {}
    for key, value in section.items():
        table = str(key).strip().casefold()
        if table not in keys:
            cause = f"{key!r} is not a table; {suggestion(table, keys)} (as in {example})"
            raise InputError(Note(cause, "unknown_table"))
        try:
            checked[table] = SECTIONS[name](value)
        except InputError as error:
            raise InputError(*(fault.at(table) for fault in error.faults)) from None
    return checked


DEPOT_KEYS = ("lat", "lon", "earliest_h", "latest_h", "name", "place_id")


def checked_depots(section: Any) -> dict[str, dict[str, Cell]]:
    """Check the section `[depots]`. For each depot's id, it holds the cells of a row of the stops."""
    if not isinstance(section, Mapping) or not all(isinstance(each, Mapping) for each in section.values()):
        raise _wrong_type(
            "each depot needs a section under its id, such as [depots.HUB], with its lat and lon"
        )
    for depot, cells in section.items():
        for key in cells:
            if key not in DEPOT_KEYS:
                cause = f"{depot}: {key!r} is not a setting of a depot; {suggestion(str(key), DEPOT_KEYS)}"
                raise InputError(Note(cause, "unknown_setting"))
    return {_name(depot): _by_column(_cell)(cells) for depot, cells in section.items()}


AREAS = ("rural", "suburban", "urban", "metropolitan")
LOAD_MODELS = ("curves", "linear", "paper")
BLENDS = tuple(f"B{pct}" for pct in range(101))
FUELS = ("diesel", "petrol", "biodiesel", "lpg", "cng", "HVO", *BLENDS)
GASES = ("CNG", "LNG", "bio-CNG", "bio-LNG")
DESNZ = "desnz-2026"
CLIMATE_SCOPES = ("co2", "ttw", "wtw")
PRICED_BY_MASS = ("co2", "nox", "nmvoc", "pm", "nh3", "wear_pm10")
EXTERNAL_ITEMS = ("climate", "air_pollution", "noise", "accidents")
AIR_AND_NOISE = "air_pollution_and_noise"  # the item of a price set that has one figure for both
OPTIONAL_ITEMS = ("congestion", "habitat", "well_to_tank", "wear", "ammonia")


def _setting(
    default: Any,
    kind: type,
    *,
    choices: tuple[str, ...] = (),
    most: float = limits.NUMBER,
    allow_zero: bool = True,
) -> Any:
    """Declare a setting, with its default and the values that it may take.

    The kind `tuple` holds words, `list` holds numbers, and `dict` holds a number for each choice.
    """
    metadata = {"kind": kind, "choices": choices, "most": most, "allow_zero": allow_zero}
    if kind is dict:
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def _section(key: str) -> Any:
    """Declare a section that describes the user's tables. `key` is its name in the settings file."""
    return field(default_factory=dict, metadata={"key": key})


@dataclass(frozen=True)
class Settings:
    """Settings that have been checked. `docs/formats.md` describes each setting."""

    description: str = _setting("", str)
    edition: str = _setting("2019", str)
    prices: str = _setting("handbook-2019", str)
    country: str = _setting("", str)
    area: str = _setting("rural", str, choices=AREAS)
    price_year: int = _setting(2025, int)
    price_level: str = _setting("central", str)
    price_index: str = _setting("EA", str, choices=("EA", "EU", "ES"))
    priced_per: str = _setting("km", str, choices=("km", "tkm"))
    include: tuple[str, ...] = _setting((), tuple, choices=OPTIONAL_ITEMS)
    exclude: tuple[str, ...] = _setting((), tuple, choices=EXTERNAL_ITEMS)
    pollutants: tuple[str, ...] = _setting((), tuple)
    load_model: str = _setting("curves", str, choices=LOAD_MODELS)
    strict: bool = _setting(False, bool)
    biofuel_share: float = _setting(0.0, float, most=1.0)
    ghg_factors: str = _setting(DESNZ, str)
    climate_scope: str = _setting("co2", str, choices=CLIMATE_SCOPES)
    toll_scheme: str = _setting("", str)
    toll_share: float = _setting(1.0, float, most=1.0)
    electricity_eur_per_kwh: float | None = _setting(None, float)
    grid_kg_co2e_per_kwh: float | None = _setting(None, float, most=5.0)
    speeds_kmh: tuple[float, ...] = _setting(
        (30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0), list, most=200.0, allow_zero=False
    )
    pickup_only_routes: bool = _setting(False, bool)
    flexible_start: bool = _setting(False, bool)
    driver_rules: str = _setting("none", str, choices=("none", "eu", "eu-working-day"))
    merge_orders: bool = _setting(False, bool)
    split_orders: bool = _setting(False, bool)
    tonnes_per_pallet: float | None = _setting(None, float, most=10.0, allow_zero=False)
    tonnes_per_m3: float | None = _setting(None, float, most=25.0, allow_zero=False)
    detour_factor: float = _setting(1.3, float, most=10.0, allow_zero=False)
    date_order: str = _setting("", str, choices=("dmy", "mdy", "ymd"))
    decimal_mark: str = _setting("", str, choices=(".", ","))
    fuel_eur_per_l: Mapping[str, float] = _setting({}, dict, choices=FUELS)
    fuel_eur_per_kg: Mapping[str, float] = _setting({}, dict, choices=GASES)
    fuel_kg_per_l: Mapping[str, float] = _setting({}, dict, choices=FUELS, most=2.0, allow_zero=False)
    price_eur_per_kg: Mapping[str, float] = _setting({}, dict, choices=PRICED_BY_MASS)
    depot: str = _setting("", str)
    encoding: str = _setting("", str)
    table_columns: Mapping[str, Mapping[str, str]] = _section("columns")
    table_defaults: Mapping[str, Mapping[str, Cell]] = _section("defaults")
    table_files: Mapping[str, str] = _section("files")
    sheets: Mapping[str, tuple[str, ...]] = _section("sheets")
    ignore: Mapping[str, tuple[str, ...]] = _section("ignore")
    table_keep: Mapping[str, Mapping[str, tuple[Cell, ...]]] = _section("keep")
    table_values: Mapping[str, Mapping[str, Mapping[str, str]]] = _section("values")
    table_units: Mapping[str, str] = _section("units")
    depots: Mapping[str, Mapping[str, Cell]] = _section("depots")

    given: frozenset[str] = frozenset()
    place: str = "the settings"
    folder: Path = Path()  # where the files that the settings name are looked for
    file: Path | None = None  # the file that the settings were read from

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, dict):
                object.__setattr__(self, name, frozen(value))

    def defaults(self, *names: str) -> list[str]:
        """Return a line of TOML for each setting in `names` that the user left at its default."""
        return [toml_line(name, getattr(self, name)) for name in names if name not in self.given]

    def files(self) -> list[Path]:
        """Return the files of curves, prices, CO2e factors and tolls that the settings may name."""
        names = (self.edition, self.prices, *self.prices.split("+"), self.ghg_factors)
        return [self.folder / name.strip() for name in (*names, self.toll_scheme) if name]

    def protected_files(self) -> list[Path]:
        """Return the settings file and every file that it names. No output may replace one of these."""
        tables = [self.folder / name for name in self.table_files.values()]
        return [file for path in (self.file, *self.files(), *tables) for file in files_of(path)]

    def layout(self, table: str) -> Layout:
        """Return what the settings say about how to read one of the `TABLES`."""
        return Layout(
            name=table,
            columns=self.table_columns.get(table, {}),
            defaults=self.table_defaults.get(table, {}),
            ignore=self.ignore.get(table, ()),
            sheets=self.sheets.get(table, ()),
            encoding=self.encoding,
            date_order=self.date_order or None,
            decimal_mark=self.decimal_mark or None,
            keep=self.table_keep.get(table, {}),
            values=self.table_values.get(table, {}),
            unit=self.table_units.get(table, ""),
            place=self.place,
        )

    def input_tables(self) -> InputTables:
        """Return a new reader for the tables of one run."""
        return InputTables({table: self.layout(table) for table in TABLES}, self.ignore)

    def changed(self, **values: Any) -> "Settings":
        """Return a copy with `values` changed. A section keeps its other keys, and loses keys set to None."""
        merged = {}
        for key, value in values.items():
            known = _FIELDS.get(key.strip().casefold())
            merged[key] = _merged(getattr(self, known.name), value) if known else value
        checked = _checked(merged, self.place)
        return dataclasses.replace(self, **checked, given=self.given | set(checked))


SettingsSource = Settings | Mapping[str, Any] | str | os.PathLike[str] | Sheet | None
_FIELDS = {f.metadata.get("key", f.name): f for f in dataclasses.fields(Settings) if f.metadata}
_RULES = {key: f.metadata for key, f in _FIELDS.items()}


def _merged(old: Any, new: Any) -> Any:
    """Merge `new` into `old` at every depth. Keys match in any letter case, and None removes a key."""
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return new
    merged = dict(old)
    spelt = {key.casefold(): key for key in old}
    for key, value in new.items():
        same = key if key in old else spelt.get(str(key).strip().casefold())
        if same is None:
            merged[key] = value
        elif value is None:
            merged.pop(same, None)
        else:
            merged[same] = _merged(old[same], value)
    return merged


def _number(name: str, value: Any) -> float:
    most = _RULES[name]["most"]
    allow_zero = _RULES[name]["allow_zero"]
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        raise _wrong_type(f"{value!r} is not a finite number; write one such as 1.5, without quotes")
    if not 0 <= value <= most or (value == 0 and not allow_zero):
        cause = f"{value} is out of range; write a number {'from' if allow_zero else 'above'} 0 to {most:g}"
        raise InputError(Note(cause, "out_of_range"))
    return float(value)


def _word(value: Any, choices: tuple[str, ...]) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
        raise _wrong_type(f"{value!r} is not text; write it in quotes")
    text = str(value).strip()
    spelt = {choice.casefold(): choice for choice in choices}
    if choices and text.casefold() not in spelt:
        repair = suggestion(text, [choice for choice in choices if choice not in BLENDS or choice == "B7"])
        if choices == (".", ","):
            repair = 'write "." or ","'
        if choices == FUELS and text.casefold() in map(str.casefold, GASES):
            repair = "a gas is priced under [fuel_eur_per_kg], and needs no density"
        raise InputError(Note(f"{text!r} is not known; {repair}", "unknown_choice"))
    return spelt.get(text.casefold(), text)


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        cause = f'{name!r} is not a known encoding; write one such as "windows-1250"'
        raise InputError(Note(cause, "unknown_choice")) from None
    return name


def _plain_value(value: Any) -> Any:
    """Convert numpy's numbers and arrays to Python's numbers and lists."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain_value(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain_value(item) for item in value]
    return value


def _check_not_misplaced(name: str, section: Mapping[str, Any]) -> None:
    """Refuse a top-level setting that is written under a section's heading, where it would be lost."""
    keys = [key for key in section if not (name == "ignore" and key in SECTIONS)]
    if name == "depots":  # a depot may have any name
        keys = [key for key in keys if not isinstance(section[key], Mapping)]
    for table, inner in section.items():
        if not isinstance(inner, Mapping) or name == "keep":  # the user's headers may be any word
            continue
        if name == "values":
            keys += [key for words in inner.values() if isinstance(words, Mapping) for key in words]
        else:
            columns = ("area", "country", "description", *(["depot"] if table == "fleet" else []))
            keys += [key for key in inner if key not in columns]
    for key in keys:
        if key in _RULES:
            cause = (
                f"{key} is a general setting, but is written inside this section; move it above the first "
                "[section]"
            )
            raise InputError(Note(cause, "misplaced_setting"))


def _value(name: str, value: Any) -> Any:
    """Check the value of one setting, and return it in the type that `Settings` holds."""
    if name in SECTIONS:
        return checked_section(name, value)
    if name == "depots":
        return checked_depots(value)
    if name == "encoding":
        return _encoding(_word(value, ()))
    kind = _RULES[name]["kind"]
    choices = _RULES[name]["choices"]
    if kind is str:
        return _word(value, choices)
    if kind is float:
        return _number(name, value)
    if kind is dict and isinstance(value, Mapping):
        return {_word(key, choices): _number(name, number) for key, number in value.items()}
    if kind is tuple and isinstance(value, list | tuple):
        return tuple(dict.fromkeys(_word(item, choices) for item in value))
    if kind is list and isinstance(value, list | tuple) and value:
        limits.check("the list", len(value), limits.SPEED_LEVELS, "speed levels", "use fewer")
        return tuple(sorted({_number(name, item) for item in value}))
    if kind in (bool, int) and type(value) is kind:
        return value
    wanted = {bool: "true or false", int: "a whole number", dict: f"a section, [{name}]"}
    raise _wrong_type(
        f"{value!r} is the wrong kind of value; write {wanted.get(kind, 'a list in square brackets')}"
    )


def _checked(values: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Check all the settings, and return them by field name. One InputError reports every fault."""
    checked = {}
    faults: list[str] = []
    for key, value in values.items():
        name = str(key).strip().casefold()
        with gathered(faults, f"{place}, setting {key}", name):
            if name not in _RULES:
                raise InputError(Note(f"not a known setting; {suggestion(name, _RULES)}", "unknown_setting"))
            if isinstance(value, Mapping):
                _check_not_misplaced(name, value)
            checked[_FIELDS[name].name] = _value(name, _plain_value(value))
    if faults:
        raise InputError(*faults)
    return checked


def _from_table(source: Path | Sheet) -> dict[str, Any]:
    """Read rows of `setting` and `value`. A section's key is dotted: `fuel_eur_per_l.diesel`."""
    columns = [Column("setting", "text", required=True, unique=True), Column("value", "text", required=True)]
    table = read_table(source, columns)
    table.faults.check()
    values: dict[str, Any] = {}
    for key, cell in zip(table.texts("setting"), table.texts("value"), strict=True):
        text = cell.replace(",", ".") if re.fullmatch(r"\d+,\d\d?|0,\d+", cell) else cell
        try:
            value = tomllib.loads(f"v = {text.lower() if text.isalpha() else text}")["v"]
        except tomllib.TOMLDecodeError:
            value = text
        *sections, last = key.split(".", 3 if key.startswith("values.") else 2)
        inside = values
        for section in sections:
            inside = inside.setdefault(section, {})
            if not isinstance(inside, dict):
                cause = f"{source}: {section} is given as a value and as a section; keep one"
                raise InputError(Note(cause, "duplicate"))
        is_text = sections[:1] in (["columns"], ["values"]) or key in ("depot", "defaults.fleet.depot")
        is_one_cell = sections[:1] == ["keep"] and not isinstance(value, list)
        inside[last] = cell if is_text or is_one_cell else value
    return values


def read_settings(source: SettingsSource) -> Settings:
    """Read and check settings from a file, a sheet or a dict. None gives the defaults."""
    if isinstance(source, Settings):
        return source
    if source is None or isinstance(source, Mapping):
        return Settings().changed(**{str(key): value for key, value in (source or {}).items()})
    path = source.path if isinstance(source, Sheet) else Path(source)
    if isinstance(source, Sheet) or path.suffix.lower() in (".csv", *WORKBOOK_SUFFIXES):
        values = _from_table(source if isinstance(source, Sheet) else path)
    else:
        try:
            values = tomllib.loads(read_text(path, limits.SETTINGS_BYTES))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            repair = 'write lines such as area = "rural", with a decimal point in numbers'
            raise InputError(Note(f"{path}: not valid TOML: {error}; {repair}", "bad_toml")) from None
    checked = _checked(values, str(source))
    return Settings(**checked, given=frozenset(checked), place=str(source), folder=path.parent, file=path)


TOWN_SPEEDS_KMH = (10.0, 20.0)
_FLEET_IN_SETTINGS = """or describe one type of vehicle in the settings, and put in your own figures:

[defaults.fleet]
segment = "18 t"
euro = "VI"
capacity_t = 9
"""


def open_folder(path: str | os.PathLike[str], settings: SettingsSource = None) -> tuple[Folder, Settings]:
    """Open a problem folder, and return it with its settings, which may name its tables.

    `settings` replaces the folder's own settings. If the folder has road times, town speeds are added to the
    default speed levels.
    """
    chosen = read_settings(Folder(path).find("settings") if settings is None else settings)
    folder = Folder(path, chosen)
    if settings is None:
        folder.find("settings")  # so that the settings file is not reported as unread
    if folder.has("durations") and "speeds_kmh" not in chosen.given:
        chosen = dataclasses.replace(chosen, speeds_kmh=tuple(sorted({*TOWN_SPEEDS_KMH, *chosen.speeds_kmh})))
    return folder, chosen


def fleet_source(folder: Folder, settings: Settings) -> Source:
    """Return the folder's fleet or, if it has none, one blank row for `[defaults.fleet]` to fill."""
    if source := folder.find("fleet"):
        return source
    defaults = settings.layout("fleet").defaults
    if defaults:
        row = pd.DataFrame({"id": [defaults.get("id", "truck")], "count": [None]})
        row.attrs["place"] = "the fleet in the settings"
        return row
    what, section = ("fleet.csv", "files") if folder.path.is_dir() else ("the sheet 'fleet'", "sheets")
    text = (
        f"{folder.path}: {what} is missing; add it (`routing example FOLDER` shows one), or give its name "
        f'as fleet = "NAME" under [{section}], {_FLEET_IN_SETTINGS}'
    )
    raise InputError(Note(text, "missing_table"))
