"""Saving the road distances between a folder's stops."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files.writing import PathLike, check_outputs, write_table
from coefficient_tables.problem_folder import open_folder
from coefficient_tables.settings import SettingsSource

from .tables import coordinates, read_stops

if TYPE_CHECKING:
    from .osrm import Roads

OFF_ROAD_KM = 1


def _warn_of_roads(roads: "Roads", ids: np.ndarray, detour_factor: float) -> None:
    if far := ids[roads.off_road_km > OFF_ROAD_KM].tolist():
        text = (
            f"OSRM found no road within {OFF_ROAD_KM} km of {listing(far)}; check lat and lon, "
            "and the server's map."
        )
        warn(Note(text, "off_road"))
    if unjoined := int(np.isnan(roads.km).sum()):
        text = f"OSRM found no route for {unjoined:,} pairs of stops; they are left blank, as having no road."
        warn(Note(text, "no_road"))
    estimate = f"the straight line times {detour_factor:g}, as its route service gave nothing; check them"
    for pairs, replacement, code in (
        (roads.rerouted, "what its route service gave", "negative_distance_rerouted"),
        (roads.estimated, estimate, "negative_distance_estimated"),
    ):
        if pairs:
            named = listing(f"{ids[start]} to {ids[end]}" for start, end in pairs)
            text = f"OSRM's table has negative distances ({named}); the file has {replacement}."
            warn(Note(text, code))


def write_road_distances(
    folder: PathLike,
    osrm: str,
    *,
    out: PathLike | None = None,
    table_limit: int = 100,
    timeout: float = 60.0,
    settings: SettingsSource = None,
    progress: bool = False,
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
        The server's `--max-table-size`: 2 or more. A request asks for at most its square of distances.
    timeout
        In seconds for each request, above zero.
    settings
        A dict or a file, in place of the folder's own.
    progress
        Tell on stderr how far the requests are, and when one is repeated.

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
    from .osrm import ask_roads

    files, chosen = open_folder(folder, settings)
    if out is None and (not files.path.is_dir() or files.find("distances")):
        text = f"{folder} is a workbook, or has its distances already; name a new file with --out"
        raise InputError(Note(text, "would_overwrite"))
    path = Path(out or files.path / "distances.csv")
    check_outputs([path], [*files.inputs(), *chosen.protected_files()])
    intake = chosen.intake()
    stops = read_stops(files.require("stops"), intake, chosen.depot)
    intake.report()
    lat, lon = coordinates(stops, "and OSRM needs it; fill it in")
    roads = ask_roads(
        osrm,
        lat,
        lon,
        table_limit=table_limit,
        timeout=timeout,
        detour_factor=chosen.detour_factor,
        progress=progress,
    )
    ids = np.array(stops.texts("id"), object)
    _warn_of_roads(roads, ids, chosen.detour_factor)
    square = pd.DataFrame(roads.km.round(4), pd.Index(ids), ids)
    write_table(path, square.reset_index(names="id", allow_duplicates=True))
    return path
