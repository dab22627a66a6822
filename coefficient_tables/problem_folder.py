"""What both commands need of a problem folder: its settings, and its fleet."""

import dataclasses
import os

import pandas as pd

from .errors import InputError, Note
from .files import Folder, Source
from .settings import Settings, SettingsSource, read_settings

TOWN_SPEEDS_KMH = (10.0, 20.0)
_FLEET_IN_SETTINGS = """or describe one type of vehicle in the settings, with your own figures for these:

[defaults.fleet]
segment = "18 t"
euro = "VI"
capacity_t = 9
"""


def open_folder(path: str | os.PathLike[str], settings: SettingsSource = None) -> tuple[Folder, Settings]:
    """A folder under the names that its settings give to its tables. `settings` replaces its own.

    Where it has road times, the default speed levels reach down to those of a town.
    """
    chosen = read_settings(Folder(path).find("settings") if settings is None else settings)
    folder = Folder(path, chosen)
    if settings is None:
        folder.find("settings")  # what a folder is asked for counts as read
    if folder.has("durations") and "speeds_kmh" not in chosen.given:
        chosen = dataclasses.replace(chosen, speeds_kmh=tuple(sorted({*TOWN_SPEEDS_KMH, *chosen.speeds_kmh})))
    return folder, chosen


def fleet_source(folder: Folder, settings: Settings) -> Source:
    """The folder's fleet or, where it has none, one row for `[defaults.fleet]` to fill."""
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
