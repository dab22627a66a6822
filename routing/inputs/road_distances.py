"""Saving the road distances between a folder's stops."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files.writing import PathLike, check_outputs, write_table
from coefficient_tables.problem_folder import open_folder
from coefficient_tables.settings import SettingsSource

from .tables import coordinates, read_stops

OFF_ROAD_KM = 1


def write_road_distances(
    folder: PathLike,
    osrm: str,
    *,
    out: PathLike | None = None,
    table_limit: int = 100,
    timeout: float = 60.0,
    settings: SettingsSource = None,
) -> Path:
    """Ask an OSRM server for the distances between a folder's stops, and save them.

    Parameters
    ----------
    folder
        A problem folder or workbook whose stops have `lat` and `lon`.
    osrm
        The address of your server. The stops' coordinates are sent to it.
    out
        The file to write, in place of the folder's `distances.csv`.
    table_limit
        The server's `--max-table-size`: 2 or more.
    timeout
        In seconds for each request, above zero.
    settings
        A dict or a file, in place of the folder's own.

    Returns
    -------
    pathlib.Path
        The file: a square in km, blank where there is no route.

    Raises
    ------
    InputError
        If the stops are at fault, the folder has distances already, or the server gives no sound answer.

    References
    ----------
    The table service of OSRM's HTTP API, version 1.

    Examples
    --------
    This one needs a server.

    >>> import routing
    >>> routing.write_road_distances("huelva", "http://localhost:5000").name  # doctest: +SKIP
    'distances.csv'
    """
    from .osrm import road_km

    files, chosen = open_folder(folder, settings)
    if out is None and (not files.path.is_dir() or files.find("distances")):
        text = f"{folder} is a workbook, or has its distances already; name a new file with --out"
        raise InputError(Note(text, "would_overwrite"))
    path = Path(out or files.path / "distances.csv")
    settings_files = [settings] if isinstance(settings, str | os.PathLike) else []
    check_outputs([path], [*files.inputs(), *chosen.files(), *settings_files])
    intake = chosen.intake()
    stops = read_stops(files.require("stops"), intake, chosen.depot)
    intake.report()
    lat, lon = coordinates(stops, "and OSRM needs it; fill it in")
    km, off_road_km = road_km(osrm, lat, lon, table_limit, timeout)
    ids = np.array(stops.texts("id"), object)
    if far := ids[off_road_km > OFF_ROAD_KM].tolist():
        text = (
            f"OSRM found no road within {OFF_ROAD_KM} km of {listing(far)}; check lat and lon, "
            "and the server's map."
        )
        warn(Note(text, "off_road"))
    if unjoined := int(np.isnan(km).sum()):
        text = f"OSRM found no route for {unjoined:,} pairs of stops; they are left blank, as having no road."
        warn(Note(text, "no_road"))
    square = pd.DataFrame(km.round(4), pd.Index(ids), ids)
    write_table(path, square.reset_index(names="id", allow_duplicates=True))
    return path
