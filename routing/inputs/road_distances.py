"""`routing distances`: fetch the road distances and times between a folder's stops, and save them."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files import Folder
from coefficient_tables.files.writing import PathLike, check_outputs, table_writer, write_table
from coefficient_tables.settings import SettingsSource, open_folder

from .orders import place_names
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
    estimate = (
        f"the straight line times {detour_factor:g}, since its route service gave no answer; check them"
    )
    for pairs, replacement, code in (
        (roads.rerouted, "what its route service gave", "negative_distance_rerouted"),
        (roads.estimated, estimate, "negative_distance_estimated"),
    ):
        if pairs:
            named = listing(f"{ids[start]} to {ids[end]}" for start, end in pairs)
            text = f"OSRM's table has negative distances ({named}); the file has {replacement}."
            warn(Note(text, code))


def _times_file(files: Folder, distances: Path) -> Path | None:
    """Choose the default file for the road times: beside the distances, and never an existing file."""
    name = distances.name.replace("distances", "durations")
    path = distances.with_name(
        name if name != distances.name else f"{distances.stem}_durations{distances.suffix}"
    )
    joins_folder = path.stem == "durations" and path.resolve().parent == files.path.resolve()
    if str(distances) == "-" or (distances.exists() and not distances.is_file()):
        cause = "the distances are not written to a file"
    elif os.path.lexists(path):
        cause = f"{path} exists, and is kept"
    elif joins_folder and files.has("durations"):
        cause = "the folder has durations of its own, which are kept"
    else:
        return path
    text = f"OSRM's road times are not saved, as {cause}; name a new file for them with --durations-out."
    warn(Note(text, "durations_not_saved"))
    return None


def _square(cells: Floats, ids: np.ndarray, corner: str) -> pd.DataFrame:
    return pd.DataFrame(cells, pd.Index(ids), ids).reset_index(names=corner, allow_duplicates=True)


def _write_both(path: PathLike, km: pd.DataFrame, times_path: Path, hours: pd.DataFrame) -> None:
    """Write the distances and the times. Neither file is put in place until both are complete."""
    is_new = not os.path.lexists(times_path)
    try:
        with table_writer(path) as write_km, table_writer(times_path) as write_hours:
            write_km(km)
            write_hours(hours)
    except BaseException:
        if is_new:
            times_path.unlink(missing_ok=True)
        raise


def _times_note(path: Path, duration_factor: float) -> Note:
    scaled = "For a slower truck, remove both files and ask with a --duration-factor such as 1.2."
    if duration_factor != 1:
        scaled = f"They are multiplied by {duration_factor:g}."
    text = (
        f"OSRM's road times are saved too, as {path}. A plan of a folder with this file drives no road in "
        "less than its time; to plan by distances alone, remove the file or give --no-durations. The times "
        f"are those of the server's profile, which is usually a car's. {scaled}"
    )
    return Note(text, "durations_saved")


def _road_classes(exclude: str | Sequence[str]) -> list[str]:
    entries = [exclude] if isinstance(exclude, str) else exclude
    classes = [name.strip() for entry in entries for name in str(entry).split(",") if name.strip()]
    for name in classes:
        if not re.fullmatch(r"[A-Za-z0-9_]+", name):
            text = f"{name!r} is not a class of road to exclude; write one such as ferry, motorway or toll"
            raise InputError(Note(text, "bad_option"))
    return list(dict.fromkeys(classes))


def _routes_note(excluded: Sequence[str]) -> Note:
    text = (
        "OSRM's routes are those of the server's profile, which is usually a car's. They may take roads "
        "whose weight or height limits bar a truck; a server with a truck's profile avoids those."
    )
    if "ferry" not in excluded:
        text += " A ferry's km are saved as road, unless you give --exclude ferry."
    return Note(text, "car_routes")


def write_road_distances(
    folder: PathLike,
    osrm: str,
    *,
    out: PathLike | None = None,
    table_limit: int = 100,
    timeout: float = 60.0,
    settings: SettingsSource = None,
    progress: bool = False,
    durations: bool = True,
    durations_out: PathLike | None = None,
    duration_factor: float = 1.0,
    exclude: str | Sequence[str] = (),
) -> Path:
    """Ask an OSRM server for the distances and road times between a folder's stops, and save them.

    The routes and times are those of the server's profile, which is usually a car's. From then on, plans of
    the folder use these distances and times, and a warning says so.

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
        The seconds to wait for each request, above zero.
    settings
        A dict or a file that replaces the folder's own settings.
    progress
        Whether to report on stderr how many requests are done, and when one is repeated.
    durations
        Whether to save the road times, in hours.
    durations_out
        The file for the road times. By default it is `durations.csv` beside `distances.csv`, or
        `roads_durations.csv` beside `roads.csv`. If that file exists it is kept, with a warning.
    duration_factor
        A factor above zero on the road times, such as 1.2 for a truck that takes a fifth longer.
    exclude
        Classes of road to avoid, such as `"ferry"`, as a list or with commas between. The server's
        profile must allow that combination.

    Returns
    -------
    pathlib.Path
        The file of distances: a square in km, blank where there is no route.

    Raises
    ------
    InputError
        If the stops have faults, the folder has distances already, or the server gives no usable answer.

    References
    ----------
    The table service of OSRM's HTTP API, version 1.

    Examples
    --------
    This example needs a server.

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
    if not 0 < duration_factor < inf:
        raise InputError(
            Note("the duration factor must be above zero, such as 1.2; correct it", "bad_option")
        )
    if not durations and (durations_out or duration_factor != 1):
        text = "with --no-durations, --durations-out and --duration-factor do not apply; leave one out"
        raise InputError(Note(text, "option_does_not_apply"))
    excluded = _road_classes(exclude)
    times_path = Path(durations_out) if durations_out else None
    if durations and not durations_out:
        times_path = _times_file(files, path)
    check_outputs([path, times_path], [*files.inputs(), *chosen.protected_files()])
    input_tables = chosen.input_tables()
    stops = read_stops(files.require("stops"), input_tables, chosen)
    if chosen.merge_orders:  # the matrices need each address once
        by_place = stops.frame.assign(id=place_names(stops))
        stops = replace(stops, frame=by_place.drop_duplicates("id"))
    input_tables.report()
    lat, lon = coordinates(stops, "and OSRM needs it; fill it in")
    roads = ask_roads(
        osrm,
        lat,
        lon,
        table_limit=table_limit,
        timeout=timeout,
        detour_factor=chosen.detour_factor,
        exclude=excluded,
        progress=progress,
    )
    ids = np.array(stops.texts("id"), object)
    _warn_of_roads(roads, ids, chosen.detour_factor)
    km = _square(roads.km.round(4), ids, "id")
    if times_path and np.isnan(roads.hours).all():
        warn(Note("The server gave no road times, so only the distances are saved.", "durations_not_saved"))
        times_path = None
    if times_path:
        _write_both(
            path, km, times_path, _square((duration_factor * roads.hours).round(6), ids, "duration_h")
        )
        warn(_times_note(times_path, duration_factor))
    else:
        write_table(path, km)
    warn(_routes_note(excluded))
    return path
