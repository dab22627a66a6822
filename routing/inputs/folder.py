"""A problem from a folder of tables, or from one workbook with a sheet per table."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from coefficient_tables.files import Folder, Source
from coefficient_tables.files.formats.sources import Sheet
from coefficient_tables.files.writing import PathLike
from coefficient_tables.problem_folder import fleet_source, open_folder
from coefficient_tables.settings import Settings, SettingsSource

from ..problem import Problem
from .assembly import CostTableSource, assemble

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class _FolderTables:
    """A folder's tables are labelled, so the order of the ids does not matter to them."""

    files: Folder
    settings: Settings

    def stops(self) -> Source:
        return self.files.require("stops")

    def fleet(self) -> Source:
        return fleet_source(self.files, self.settings)

    def matrix(self, name: str, stop_ids: Sequence[str], place_ids: Sequence[str]) -> Source | None:
        return self.files.find(name)

    def service_times(self, stop_ids: Sequence[str], vehicle_ids: Sequence[str]) -> Source | None:
        return self.files.find("service_times")

    def has_one_list_of_roads(self) -> bool:
        places: list[tuple[Path, tuple[str, ...]]] = []
        for name in ("distances", "durations"):
            source = self.files.find(name)
            if isinstance(source, Sheet):
                places.append((source.path, (source.name,)))
            elif source:
                places.append((source, self.settings.layout(name).sheets))
        return len(places) == 2 and places[0] == places[1]


def problem_in(
    files: Folder, settings: Settings, table: CostTableSource, also_read: Sequence[object] = ()
) -> Problem:
    """The problem in an open folder. Paths in `also_read` are in use, and so not named as unread."""
    input_tables = settings.input_tables()
    in_use = [path for path in (table, *settings.files(), *also_read) if isinstance(path, str | os.PathLike)]
    input_tables.folder(files, in_use)
    return assemble(_FolderTables(files, settings), table, settings, input_tables)


def read_problem(
    folder: PathLike, table: "xr.Dataset | Source | None" = None, settings: SettingsSource = None
) -> Problem:
    """Read a problem folder or workbook.

    Every column, sheet and file that is not read is named in one warning, and in a plan's notes.

    Parameters
    ----------
    folder
        A folder of tables, or a workbook with a sheet for each.
    table
        The cost table: a Dataset, a DataFrame of rows, or a file. `emissions.cost_table(folder)` builds one.
    settings
        A dict or a file, in place of the folder's own.

    Returns
    -------
    Problem
        In tonnes, km and hours, with the first depot as stop 0, and any others after the customers.

    Raises
    ------
    InputError
        With every fault that was found, each by file, row and column.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> routing.read_problem(folder, emissions.cost_table(folder))
    Problem(8 stops, 3 vehicles)
    """
    files, chosen = open_folder(folder, settings)
    return problem_in(files, chosen, table, [settings])
