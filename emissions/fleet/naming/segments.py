"""A segment from its name, or from a gross weight."""

import re
from typing import Any, NamedTuple

from coefficient_tables.errors import listing

from ...curves import KEY
from ...curves.layouts import TRUCKS, VANS
from ..vehicle import VAN_UP_TO_T, weight_band
from .search import NotFound, Search, squeezed

RIGID_UP_TO_T = 32
LARGE_VAN_FROM_T = 3.0  # our assumption, which results show
KILOGRAMS_FROM = 1000  # no road vehicle weighs as many tonnes
_VAN_CLASSES = "N1-I (a reference mass up to 1,305 kg), N1-II (up to 1,760 kg) or N1-III"
_GROSS = "(?:gvwr?|gvm|gcw|gtw|mam|zgg|zgm|ptac|ptra|mma|dmc)?"  # what registers call the gross weight
_WEIGHT = re.compile(
    rf"(?P<body>rigid|articulated)?(?:truck)?{_GROSS}(?P<number>\d+(?:[.'’]\d+)*)"
    r"(?P<unit>kgs?|t|to|tn|tons?|tonn|tonne[nrs]?|toneladas|tonnellate)?"
    rf"{_GROSS}(?P<body_after>rigid|articulated)?(?:truck)?"
)
_GROUPED = re.compile(r"(?P<whole>[1-9]\d{0,2}(?:[.'’]\d{3}))(?P<decimals>\.\d{1,2})?")


class GrossWeight(NamedTuple):
    tonnes: float
    unit: str  # as it was written
    body: str  # rigid, articulated or blank


def gross_weight(name: str) -> GrossWeight | None:
    """The weight in a name such as `artic 28t` or `18,000 kg`. None for any other name."""
    found = _WEIGHT.fullmatch(squeezed(name))
    if not found:
        return None
    number = found["number"]
    unit = found["unit"] or ""
    in_kg = unit.startswith("kg")
    grouped = _GROUPED.fullmatch(number)
    if in_kg and grouped:  # no vehicle weighs 18.000 kg to the gram
        number = re.sub(r"\D", "", grouped["whole"]) + (grouped["decimals"] or "")
    if not re.fullmatch(r"\d+(\.\d+)?", number):
        return None
    tonnes = float(number) / 1000 if in_kg else float(number)
    return GrossWeight(tonnes, unit, found["body"] or found["body_after"] or "")


def _van_by_weight(search: Search, weight: GrossWeight) -> None:
    is_van = f"{weight.tonnes:g} t is a van"
    if weight.unit.startswith("kg") and weight.tonnes < 0.1:
        raise NotFound("segment", f"no van or truck weighs {weight.tonnes * 1000:g} kg; check the unit")
    if all(row[KEY.index("category")] != VANS for row in search.edition.vehicles):
        raise NotFound("segment", f"{is_van}, and edition {search.edition.name} has none; use edition 2019")
    if weight.tonnes < LARGE_VAN_FROM_T or weight.body or "N1-III" not in search.names("segment"):
        raise NotFound(
            "segment", f"{is_van}, which the guidebook classes by unladen mass; write {_VAN_CLASSES}"
        )
    search.note_reading(
        "segment",
        f"a gross weight of {weight.tonnes:g} t was read as N1-III, "
        "the vans with a reference mass over 1,760 kg",
    )
    search.keep("segment", ["N1-III"])


def _truck_by_weight(search: Search, weight: GrossWeight, petrol: bool) -> None:
    tonnes = weight.tonnes
    if tonnes >= KILOGRAMS_FROM and not weight.unit:
        raise NotFound("segment", f"{tonnes:g} has no unit; if these are kilograms, write {tonnes:g} kg")
    if TRUCKS not in search.names("category"):
        segments = listing(search.names("segment"), 20)
        raise NotFound("segment", f"a gross weight of {tonnes:g} t names only trucks; use one of {segments}")
    search.keep("category", [TRUCKS])
    if petrol and "Petrol" in search.names("fuel"):
        search.keep("fuel", ["Petrol"])
    bands = {name: weight_band(name) or (0, 0) for name in search.names("segment")}
    fitting = [name for name, (low, high) in bands.items() if low < tonnes <= high]
    body = weight.body or ("rigid" if tonnes <= RIGID_UP_TO_T else "articulated")
    found = [name for name in fitting if name.casefold().startswith(body)]
    if not found and len(bands) == 1:
        found = [name for name in fitting if not name.startswith(("Rigid", "Articulated"))]
    if not found:
        raise NotFound(
            "segment", f"no {body} truck has a gross weight of {tonnes:g} t; use one of {listing(bands, 20)}"
        )
    search.note_reading("segment", f"a gross weight of {tonnes:g} t was read as {found[0]}")
    search.keep("segment", found[:1])


def _by_name(search: Search, asked: str) -> None:
    found = search.matching("segment", asked, lambda asked, name: squeezed(name) == squeezed(asked) + "t")
    if found:
        search.keep("segment", found)
    elif squeezed(asked) == "n1":
        raise NotFound("segment", f"N1 is all vans; write {_VAN_CLASSES}")
    elif squeezed(asked) in ("n2", "n3", "n2g", "n3g"):
        repair = "write the gross weight, with the trailer's if there is one, such as 18 t"
        raise NotFound("segment", f"{asked} spans several segments; {repair}")
    else:
        raise search.miss("segment", asked)


def _as_text(segment: Any) -> str:
    if hasattr(segment, "m_as"):
        from ...units import magnitude

        return f"{float(magnitude(segment, 't', 'segment')):.6f} t"
    return str(segment)


def stated_tonnes(segment: Any) -> float | None:
    """The gross weight that was given as a segment. None for a segment's name."""
    weight = gross_weight(_as_text(segment))
    return weight.tonnes if weight else None


def narrow_segment(search: Search, segment: Any, *, petrol: bool) -> None:
    """Keep the rows of a segment. The guidebook has one segment for all `petrol` trucks."""
    name = _as_text(segment)
    weight = gross_weight(name)
    if weight is None:
        _by_name(search, name)
        return
    if weight.unit in ("ton", "tons"):
        search.note_reading("segment", "a ton was taken as 1,000 kg")
    if weight.tonnes <= VAN_UP_TO_T:
        _van_by_weight(search, weight)
    else:
        _truck_by_weight(search, weight, petrol)
