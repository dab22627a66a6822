"""The reader of JSON: a list of records, an object that holds such a list, JSON Lines, or GeoJSON."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ... import limits
from ...errors import InputError, Note, listing, warn
from ..text_columns import value_text
from .sources import CellBlock, typed_frame

LINES_SUFFIXES = (".jsonl", ".ndjson")
JSON_SUFFIXES = (".json", ".geojson", *LINES_SUFFIXES)
EXACT_DIGITS = 15  # a longer whole number is an id, and stays text so that it loses no digit
_SPACE = re.compile(r"\s*")


def is_json(file: IO[str], suffix: str) -> bool:
    """Tell whether the text starts as JSON does. A bracket is not enough, since `[id]` may start a CSV."""
    start = re.sub(r"(?m)^\s*(//|```).*", "", file.read(4096))  # JSON after a comment is still JSON
    file.seek(0)
    return bool(re.match(r"\s*[\[{]" if suffix in JSON_SUFFIXES else r'\s*(\[\s*[\[\]{]|\{\s*")', start))


def _flat(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Flatten an object, so that `{"fuel": {"l": 5}}` becomes `{"fuel.l": 5}`."""
    items = []
    for key, value in pairs:
        if isinstance(value, dict):
            items += [(f"{key}.{name}", inner) for name, inner in value.items()]
        else:
            items.append((key, value))
    flat = dict(items)
    if len(flat) < len(items):
        [(key, _)] = Counter(key for key, _ in items).most_common(1)
        raise ValueError(f"an object has the key {key!r} twice")
    return flat


def _documents(text: str, place: str) -> Iterator[Any]:
    """Yield the JSON values that follow one another in the text."""
    decoder = json.JSONDecoder(
        object_pairs_hook=_flat,
        parse_int=lambda digits: digits if len(digits) > EXACT_DIGITS else int(digits),
    )
    end = 0
    try:
        while (space := _SPACE.match(text, end)) and space.end() < len(text):
            document, end = decoder.raw_decode(text, space.end())
            yield document
    except (ValueError, RecursionError) as error:
        cause = f"{place}: not readable as JSON, or cut short ({error}); mend it, or export it again"
        raise InputError(Note(cause, "damaged_file")) from None


def _wrapped_records(wrapper: dict[str, Any], place: str) -> list[Any]:
    """Return the list of records in an object, which must hold exactly one such list."""
    lists = [key for key, value in wrapper.items() if isinstance(value, list) and value]
    lists = [key for key in lists if isinstance(wrapper[key][0], dict)]
    if len(lists) != 1:
        found = f"several lists of records, {listing(map(repr, lists))}" if lists else "no list of records"
        cause = f'{place}: the JSON holds {found}; give one list, such as [{{"id": "a"}}, {{"id": "b"}}]'
        raise InputError(Note(cause, "no_table"))
    is_geojson = wrapper.get("type") == "FeatureCollection"
    others = [repr(key) for key in wrapper if key not in lists]
    if others and not is_geojson:
        warn(Note(f"{place}: only the list {lists[0]!r} was read, and not {listing(others)}.", "unread_keys"))
    return list(wrapper[lists[0]])


def _row(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record's cells. The cells of a GeoJSON feature are its properties."""
    if record.get("type") != "Feature" or not any(key.startswith("properties") for key in record):
        return record
    prefix = "properties."
    return {key.removeprefix(prefix): value for key, value in record.items() if key.startswith(prefix)}


def record_block(file: IO[str], suffix: str, place: str) -> CellBlock:
    """Return all the records as one block, numbered from 1, with a column for every key of any record."""
    text = file.read(limits.FILE_BYTES + 1)
    limits.check(place, len(text), limits.FILE_BYTES, "characters of JSON", "save it as CSV or Parquet")
    records = list(_documents(text, place))
    if len(records) == 1 and isinstance(records[0], list):
        records = records[0]
    elif len(records) == 1 and suffix not in LINES_SUFFIXES:
        records = _wrapped_records(records[0], place)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            cause = f'{place}, row {number}: this is not a record; write each row as in {{"id": "a"}}'
            raise InputError(Note(cause, "no_table"))
    rows = [_row(record) for record in records]
    keys = dict.fromkeys(key for row in rows for key in row)
    if not keys:
        raise InputError(Note(f"{place}: the file holds no records; it needs one for each row", "no_table"))
    columns = {}
    for key in keys:
        cells = [row.get(key) for row in rows]
        is_null_object = cells.count(None) == len(cells) and any(
            other.startswith(f"{key}.") for other in keys
        )
        if not is_null_object:
            columns[key] = np.array([value_text(c) if isinstance(c, list) else c for c in cells], object)
    header = [key.encode(errors="replace").decode().strip() for key in columns]
    return CellBlock([], header, "", typed_frame(list(columns.values()), range(1, len(rows) + 1)))
