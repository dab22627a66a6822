"""The reader of road links, which makes a leg for each link and row of the mix, and their GeoJSON lines."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.formats.records import JSON_SUFFIXES
from coefficient_tables.files.formats.text import read_text
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.table import FARTHEST_KM, LONGEST_DETOUR
from coefficient_tables.files.writing import records
from coefficient_tables.measures import great_circle_km

from .columns import LINK_COLUMNS, results_from
from .legs import Legs, Reader
from .mixes import Mix
from .sums import grouped_tables
from .vehicles import AuditedFleet

CLASS = "class"
LEGS_AT_A_TIME = 131_072
LONG_LINK_KM = 100  # a longer link gets a warning. This threshold and the next enter no result.
BUSIEST_ROAD = 500_000  # the most vehicles of one class that a road carries in a day


@dataclass(frozen=True, kw_only=True)
class Links(Reader):
    """The reader of links. `drawn_km` has the length of each feature, where the links are GeoJSON."""

    mix: Mix
    days: float
    drawn_km: Floats | None = None

    def _columns(self) -> list[Column]:
        optional = "distance_km" if self.drawn_km is not None else None
        columns = [replace(each, required=False) if each.name == optional else each for each in LINK_COLUMNS]
        advice = "it is a class of the mix, and needs its vehicles a day on each link"
        return [*columns, *(Column(name, required=True, advice=advice) for name in self.mix.classes)]

    def legs(self, fleet: AuditedFleet, input_tables: InputTables) -> Iterator[Legs]:
        size = max(1, LEGS_AT_A_TIME // len(self.mix.trucks))
        columns = self._columns()
        ours = partial(results_from, "link_km", "vehicle_km")
        for table in grouped_tables("links", self, columns, fleet, input_tables, CLASS, ours):
            self._check(table)
            for start in range(0, len(table.frame) or 1, size):
                yield self._resolved(replace(table, frame=table.frame.iloc[start : start + size]), fleet)

    def link_km(self, table: Table) -> Floats:
        """Return each link's length: its `distance_km`, or else the length of its feature's line."""
        km = table.numbers("distance_km")
        if self.drawn_km is None:
            return km
        return np.where(np.isnan(km), self.drawn_km.take(table.frame.index - 1), km)

    def _check(self, table: Table) -> None:
        faults = table.faults
        given = table.numbers("distance_km")
        cells = pd.Series(given, table.frame.index, name="distance_km")
        repair = "if these are metres, name the column distance_m"
        is_metres = given > FARTHEST_KM
        faults.add(cells, is_metres, Note(f"{{}} km is longer than any link; {repair}", "like_metres"))
        if self.drawn_km is not None:
            drawn = self.drawn_km.take(table.frame.index - 1)
            is_far_longer = (drawn > 0) & (given > LONGEST_DETOUR * drawn) & ~is_metres
            cause = f"{{}} km is over {LONGEST_DETOUR} times the length of the feature's line; {repair}"
            faults.add(cells, is_far_longer, Note(cause, "like_metres"))
            cause = "the feature has no distance_km, and no line to measure; give a distance or a line"
            faults.add(cells, np.isnan(self.link_km(table)) & table.sound(), Note(cause, "blank_cell"))
        cause = f"{{}} km is very long for a link, and is counted in full; {repair}"
        faults.add_warning(cells, (given > LONG_LINK_KM) & table.sound(), cause, "like_metres", weights=given)
        for name in self.mix.classes:
            vehicles = table.numbers(name)
            cause = "{} vehicles are more than a road carries in a day; give one day's count, and use --days"
            faults.add_warning(
                table.frame[name], vehicles > BUSIEST_ROAD, cause, "like_a_year", weights=vehicles
            )

    def _resolved(self, table: Table, fleet: AuditedFleet) -> Legs:
        """Return the legs of a block of links.

        A class that is absent from a link has no leg there. A link with no traffic has one leg of 0 km.
        """
        mix = self.mix
        vehicles = np.column_stack([table.numbers(name) for name in mix.classes])
        weight = vehicles.take(mix.class_of, axis=1) * (self.days * mix.share)
        drives = weight != 0
        is_unused = ~drives.any(axis=1)
        drives[is_unused, 0] = True
        row, truck = np.divmod(np.flatnonzero(drives), len(mix.trucks))
        places = {name: table.frame[name].array.take(row) for name in ("country", "area") if table.has(name)}
        return Legs(
            table,
            fleet,
            row=row,
            truck=truck,
            km=np.where(is_unused, 0, self.link_km(table)).take(row),
            load_t=np.full(len(row), np.nan),
            speed_kmh=table.numbers("speed_kmh").take(row),
            slope=table.numbers("slope", 0).take(row),
            date=np.full(len(row), np.datetime64("NaT", "s")),
            weight=weight[drives],
            load_share=mix.load_share.take(truck),
            own_group=pd.Categorical.from_codes(mix.class_of, mix.classes).take(truck),
            own_group_name=CLASS,
            **places,
        )

    def columns_to_write(self, legs: Legs, figures: dict[str, Any]) -> dict[str, Any]:
        return {"link_km": self.link_km(legs.table).take(legs.row_indices), **figures}


MAP_SIZE = 2000  # the longer side, in the whole units to which the lines are rounded
MAP_COLOURS = ("#e9b949", "#ee8435", "#d8482e", "#9c1c47", "#4a0c4e")  # from the least to the most
NO_FIGURE_COLOUR = "#b4bfc3"
_IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4979)\b")  # WGS 84 and ETRS89


class Stroke(NamedTuple):
    """The links of one colour on the map, and the least and the greatest of their figures."""

    colour: str
    width: float
    path: str
    least: float
    most: float


def is_collection(document: object) -> bool:
    return isinstance(document, Mapping) and document.get("type") == "FeatureCollection"


def _parts(feature: Mapping[str, Any]) -> list[Any]:
    """Return the lists of positions in a feature. A feature that is not made of lines has none."""
    geometry = feature.get("geometry") or {}
    if geometry.get("type") == "LineString":
        return [geometry["coordinates"]]
    return list(geometry["coordinates"]) if geometry.get("type") == "MultiLineString" else []


@dataclass(frozen=True)
class RoadLines:
    """A FeatureCollection, and all the points of its lines in their order."""

    document: Mapping[str, Any]
    lon: Floats
    lat: Floats
    line: Indices  # the line that each point belongs to
    feature: Indices  # the feature that each line belongs to

    def lengths_km(self) -> Floats:
        """Return each feature's length along great circles between its points, or NaN if it is not a line."""
        steps = great_circle_km(self.lat[:-1], self.lon[:-1], self.lat[1:], self.lon[1:])
        joined = np.diff(self.line) == 0
        feature = self.feature[self.line[1:][joined]]
        count = len(self.document["features"])
        has_line = np.bincount(feature, minlength=count) > 0
        return np.where(has_line, np.bincount(feature, steps[joined], count), np.nan)

    def with_figures(self, figures: pd.DataFrame) -> dict[str, Any]:
        """Return the document with the `figures` added to the properties of its features.

        The index of `figures` counts the features from 1. A property that has the name of a figure is kept as
        `given_...`.
        """
        features = list(self.document["features"])
        for number, added in zip(figures.index, records(figures.rename_axis("feature")), strict=True):
            del added["feature"]
            properties = dict(features[number - 1].get("properties") or {})
            for name in added.keys() & properties.keys():
                free_name = name
                while free_name in properties:
                    free_name = f"given_{free_name}"
                properties[free_name] = properties.pop(name)
            features[number - 1] = {**features[number - 1], "properties": properties | added}
        return {**self.document, "features": features}

    def _path(self, x: Indices, y: Indices, features: Iterable[int]) -> str:
        """Return the SVG path of some features, without the points that repeat the previous point."""
        starts = np.diff(self.line, prepend=-1) != 0
        ends = np.r_[starts[1:], True]
        moves = (np.diff(x, prepend=0) != 0) | (np.diff(y, prepend=0) != 0)
        drawn = np.isin(self.feature[self.line], list(features)) & (starts | ends | moves)
        points = zip(np.where(starts, "M", "L")[drawn], x[drawn].tolist(), y[drawn].tolist(), strict=True)
        return "".join(f"{command}{across} {down}" for command, across, down in points)

    def drawn(self, values: pd.Series) -> dict[str, Any]:
        """Return the size and the strokes of a map of the `values`, whose index counts features from 1.

        North is up, and each colour has about as many links as the others.
        """
        east = (self.lon - self.lon.min()) * np.cos(np.radians(self.lat.mean()))
        south = self.lat.max() - self.lat
        scale = MAP_SIZE / (max(east.max(), south.max()) or 1)
        x = np.rint(east * scale).astype(np.intp)
        y = np.rint(south * scale).astype(np.intp)
        count = len(self.document["features"])
        thinnest = float(np.clip(120 / np.sqrt(count), 1.2, 9))

        values = values.reindex(range(1, count + 1)).reset_index(drop=True)
        strokes = []
        if values.hasnans:
            path = self._path(x, y, values.index[values.isna()])
            strokes.append(Stroke(NO_FIGURE_COLOUR, thinnest, path, np.nan, np.nan))
        steps = np.ceil(values.rank(method="max", pct=True) * len(MAP_COLOURS)) - 1
        for step in np.unique(steps.dropna()).astype(int).tolist():
            alike = values[steps == step]
            width = round(thinnest * (1 + step / 3), 1)
            path = self._path(x, y, alike.index)
            strokes.append(Stroke(MAP_COLOURS[step], width, path, alike.min(), alike.max()))
        return {"width": int(x.max()), "height": int(y.max()), "strokes": strokes}


def _lines_of(document: Mapping[str, Any], place: str) -> RoadLines:
    lines = []
    features = []
    for number, feature in enumerate(document["features"]):
        try:
            parts = [np.array([point[:2] for point in part], float) for part in _parts(feature) if part]
            is_sound = all(part.shape[1:] == (2,) and np.isfinite(part).all() for part in parts)
        except (AttributeError, KeyError, TypeError, ValueError):
            is_sound = False
        if not is_sound:
            cause = f"{place}, row {number + 1}: the feature's coordinates cannot be read; export it again"
            raise InputError(Note(cause, "bad_geometry"))
        lines += parts
        features += [number] * len(parts)
    lon, lat = np.concatenate([np.empty((0, 2)), *lines]).T
    system = json.dumps(document.get("crs") or "CRS84")
    if not _IN_DEGREES.search(system) or (np.abs(lon) > 180).any() or (np.abs(lat) > 90).any():
        cause = (
            f"{place}: the coordinates are projected, or are not longitude and latitude in WGS 84; "
            "export the layer in WGS 84 (EPSG:4326)"
        )
        raise InputError(Note(cause, "projected_coordinates"))
    line = np.repeat(np.arange(len(lines)), np.array([len(points) for points in lines], np.intp))
    return RoadLines(document, lon, lat, line, np.array(features, np.intp))


def read_lines(source: Source) -> RoadLines | None:
    """Return the lines of a GeoJSON source, or None for any other source.

    A file that is not valid JSON also gives None, because the table's reader reports that fault.
    """
    document: Any = source
    place = "the links"
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in JSON_SUFFIXES:
        place = str(source)
        try:
            document = json.loads(read_text(Path(source), limits.FILE_BYTES), parse_constant=lambda _: None)
        except (ValueError, RecursionError):
            return None
    if not is_collection(document) or not isinstance(document.get("features"), list):
        return None
    return _lines_of(document, place)
