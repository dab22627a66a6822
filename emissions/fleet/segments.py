"""Find a segment from its name, from a gross weight, or from a class of HBEFA, DESNZ or EU law."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from math import inf
from typing import Any, NamedTuple

from coefficient_tables.errors import Note, listing

from ..curves.edition import KEY
from ..curves.layouts import TRUCKS, VANS
from .fuel_names import tank_meant
from .search import FEW_NAMES, NotFound, Search, is_average, needs_a_mix, normalised
from .vehicle import VAN_UP_TO_T, weight_band

RIGID_UP_TO_T = 32
LARGE_VAN_FROM_T = 3.0  # we assume that a van this heavy is of class N1-III; a note reports it
KILOGRAMS_FROM = 1000  # no road vehicle weighs this many tonnes, so such a number must be in kg
_VAN_CLASSES = (
    "N1-I (a reference mass up to 1,305 kg), N1-II (up to 1,760 kg) or N1-III (heavier, as a 3.5 t van is)"
)
_WRITE_WEIGHT = "write the gross weight, with the trailer's if there is one, such as 18 t"
PETROL_TRUCK = "petrol_truck"  # the code of the warning that `>3.5t` gets

# A name that is `normalised` has no spaces, and has ~ for a range's dash. The patterns expect that form.
_BODIES = ("rigid", "articulated")
_BODY = "|".join(_BODIES)
_TRUCK = "trucks?|lorry|lorries|lkw|hgvs?|hdvs?|hdts?|heavy ?(?:duty|goods) ?(?:trucks?|vehicles?)?"
_VAN = "vans?|lcvs?|ldvs?|n1|light ?(?:commercial|duty|goods) ?(?:vehicles?)?"
_TONNES = r"\d+(?:\.\d+)?"
_LEGAL_CATEGORIES = {"n2": (VAN_UP_TO_T, 12), "n3": (12, inf)}  # the tonnes of Regulation (EU) 2018/858
_SPAN = re.compile(
    r"(?:(?:average|all)(?:(?:non)?refrigerated)?(?=.))?"  # the words before DESNZ's average classes
    rf"(?:(?P<legal>n[23])g?$|(?:{_TRUCK})?(?P<body>{_BODY})?(?:{_TRUCK})?)"
    rf"(?:(?:>=?)?(?P<low>{_TONNES})(?:~|(?:to)?<)(?P<high>{_TONNES})"  # 20-26, or 7.5 to <12
    rf"|(?:<|upto|under)(?P<under>{_TONNES})|(?:>=?|over)(?P<over>{_TONNES})|(?P<plus>{_TONNES})\+)?"
    rf"(?P<body_after>{_BODY})?(?:{_TRUCK})?"
)
_VAN_CLASS = re.compile(
    rf"(?P<van>(?:{_VAN})?(?:m\+)?(?:n1)?)(?:class)?(?P<numeral>i{{1,3}})(?P<weights>\(.*1\.(?:305|7[46]).*\))?"
)
_EURO_AT_END = re.compile(r"[\s_,]+(euro[\W_]*[\div].*|[5-8]0ties)$", re.IGNORECASE)
_GROSS = "(?:gvwr?|gvm|gcw|gtw|mam|zgg|zgm|ptac|ptra|mma|dmc)?"  # what registers call the gross weight
_WEIGHT = re.compile(
    rf"(?P<body>{_BODY})?(?:{_TRUCK})?{_GROSS}(?P<number>\d+(?:[.'’]\d+)*)"
    r"(?P<unit>kgs?|t|to|tn|tons?|tonn|tonne[nrs]?|toneladas|tonnellate)?"
    rf"{_GROSS}(?P<body_after>{_BODY})?(?:{_TRUCK})?"
)
_GROUPED = re.compile(r"(?P<whole>[1-9]\d{0,2}(?:[.'’]\d{3}))(?P<decimals>\.\d{1,2})?")


class GrossWeight(NamedTuple):
    tonnes: float
    unit: str  # as it was written
    body: str  # rigid, articulated or blank


class WeightRange(NamedTuple):
    """A range of gross weights in tonnes: above `low`, and up to `high`."""

    low: float
    high: float
    body: str  # rigid, articulated or blank


class SegmentName(NamedTuple):
    """A name such as HBEFA's `LCV diesel N1-III Euro-5`, and its parts. A missing part is blank."""

    whole: str
    size: str
    fuel: str
    euro: str


def _split_name(name: str) -> SegmentName:
    euro = _EURO_AT_END.search(name)
    words = (name[: euro.start()] if euro else name).replace("_", " ").split()
    # The shortest words for fuels, such as ON and GO, are too easily something else.
    fuels = [word for word in words if len(word) > 2 and tank_meant(word)]
    if len(fuels) != 1:
        fuels = [""]
    size = " ".join(word for word in words if word != fuels[0])
    return SegmentName(name, size, fuels[0].strip("(),"), euro[1] if euro else "")


def _standard_words(name: str) -> str:
    """Return a name in lower case, with the guidebook's word for the body in place of RT or TT/AT."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("_", " ").replace("≥", ">=")
    text = re.sub(r"\b(rt|rigids)(?![a-z])", "rigid ", text)
    return re.sub(r"\b(tt ?[/ ] ?at|artics)(?![a-z])", "articulated ", text)


def _usual_body(tonnes: float) -> str:
    return "rigid" if tonnes <= RIGID_UP_TO_T else "articulated"


def _weight(size: str) -> GrossWeight | None:
    found = _WEIGHT.fullmatch(normalised(_standard_words(size)))
    if not found:
        return None
    number = found["number"]
    unit = found["unit"] or ""
    in_kg = unit.startswith("kg")
    grouped = _GROUPED.fullmatch(number)
    if in_kg and grouped:  # in 18.000 kg the point marks thousands, since no one gives a weight to the gram
        number = re.sub(r"\D", "", grouped["whole"]) + (grouped["decimals"] or "")
    if not re.fullmatch(r"\d+(\.\d+)?", number):
        return None
    tonnes = float(number) / 1000 if in_kg else float(number)
    return GrossWeight(tonnes, unit, found["body"] or found["body_after"] or "")


def _has_vans(search: Search) -> bool:
    return any(row[KEY.index("category")] == VANS for row in search.edition.vehicles)


def _no_vans(search: Search, cause: str) -> NotFound:
    return NotFound("segment", f"{cause}, and edition {search.edition.name} has none; use edition 2019")


def _van_by_weight(search: Search, weight: GrossWeight) -> None:
    is_van = f"{weight.tonnes:g} t is a van"
    if weight.unit.startswith("kg") and weight.tonnes < 0.1:
        raise NotFound("segment", f"no van or truck weighs {weight.tonnes * 1000:g} kg; check the unit")
    if not _has_vans(search):
        raise _no_vans(search, is_van)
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
        raise NotFound(
            "segment", f"a gross weight of {tonnes:g} t can select only a truck; use one of {segments}"
        )
    search.keep("category", [TRUCKS])
    if petrol and "Petrol" in search.names("fuel"):
        search.keep("fuel", ["Petrol"])
    bands = {name: weight_band(name) or (0, 0) for name in search.names("segment")}
    fitting = [name for name, (low, high) in bands.items() if low < tonnes <= high]
    body = weight.body or _usual_body(tonnes)
    found = [name for name in fitting if name.casefold().startswith(body)]
    if not found and len(bands) == 1:
        found = [name for name in fitting if not name.startswith(("Rigid", "Articulated"))]
    if not found:
        raise NotFound(
            "segment", f"no {body} truck has a gross weight of {tonnes:g} t; use one of {listing(bands, 20)}"
        )
    search.note_reading("segment", f"a gross weight of {tonnes:g} t was read as {found[0]}")
    search.keep("segment", found[:1])


def _weight_range(name: str) -> WeightRange | None:
    """Return the range of weights that a name such as `HGV`, `20-26t` or `Rigid (>17 tonnes)` means."""
    text = re.sub(r"(?<=\d)\s*(?:tonnes?|tons?|t)\b", "", _standard_words(name).replace(",", "."))
    found = _SPAN.fullmatch(normalised(re.sub(r"[()]", " ", text)))
    if not found or not found[0]:
        return None
    body = found["body"] or found["body_after"] or ""
    low, high = _LEGAL_CATEGORIES.get(found["legal"], (VAN_UP_TO_T, inf))
    low = float(found["low"] or found["over"] or found["plus"] or low)
    high = float(found["high"] or found["under"] or high)
    return WeightRange(low, high, body)


def _spanned(search: Search, span: WeightRange) -> dict[str, tuple[float, float]]:
    """Return the weight band of each rigid or articulated segment that overlaps a range of weights."""
    bodies = span.body or _BODIES  # the petrol truck names no body, and so is left out
    bands = {
        name: weight_band(name) for name in search.names("segment") if name.casefold().startswith(bodies)
    }
    return {name: band for name, band in bands.items() if band and band[0] < span.high and span.low < band[1]}


def _quoted(segments: Iterable[str]) -> str:
    """List segments in quotes, because the guidebook's names contain commas."""
    return listing(map(repr, segments), 20)


def _van_class_needed(search: Search, asked: str) -> NotFound:
    if VANS not in search.names("category"):
        return _unknown(search, asked) if _has_vans(search) else _no_vans(search, f"{asked!r} names a van")
    return NotFound("segment", f"{asked} spans several segments of vans; write {_VAN_CLASSES}")


def _truck_by_span(search: Search, asked: str, span: WeightRange) -> str:
    """Return the one segment that covers a whole range of weights. Raise an error if no segment does."""
    if span.high <= VAN_UP_TO_T:
        raise _van_class_needed(search, asked)
    spanned = _spanned(search, span)
    if not spanned or span.low >= span.high:
        raise _unknown(search, asked)
    holding = [name for name, (low, high) in spanned.items() if low <= span.low and span.high <= high]
    if not span.body:
        same = [name for name in holding if spanned[name] == (span.low, span.high) and span.high < inf]
        usual = [name for name in holding if name.casefold().startswith(_usual_body(span.high))]
        holding = usual or same
    if holding:
        return holding[0]
    if len(spanned) == 1:
        raise NotFound("segment", f"{asked} reaches beyond {_quoted(spanned)}; {_WRITE_WEIGHT}")
    raise NotFound(
        "segment", f"{asked} spans several segments; {_WRITE_WEIGHT}, or one of {_quoted(spanned)}"
    )


def _van_class(name: str) -> str | None:
    """Return `N1-II` for HBEFA's `LCV N1-II`, or for DESNZ's `Class II (1.305 to 1.74 tonnes)`."""
    found = _VAN_CLASS.fullmatch(normalised(name))
    # "Class II" alone is not read as a van, because it is also a class of driving licence for lorries.
    if not found or not (found["van"] or found["weights"]):
        return None
    return f"N1-{found['numeral'].upper()}"


def _unknown(search: Search, asked: str) -> NotFound:
    """Return the error for a segment that is not known.

    The message suggests a car or a bus only if the name looks like a typing error for that segment.
    """
    names = search.names("segment")
    if TRUCKS not in search.names("category") or len(names) <= FEW_NAMES:
        return search.not_found("segment", asked)
    spelt = {normalised(name): name for name in names}
    near = difflib.get_close_matches(normalised(asked), spelt, n=3, cutoff=0.8)
    repair = f"for a truck, {_WRITE_WEIGHT}"
    if VANS in search.names("category"):
        repair += f"; for a van, write {_VAN_CLASSES}"
    if near and not re.search(rf"\b({_TRUCK})\b", _standard_words(asked)):
        repair = f"the nearest are {_quoted(spelt[name] for name in near)}"
    return NotFound("segment", f"{search.lacks('segment', asked)}; {repair} (`emissions vehicles` lists all)")


def _by_class(search: Search, label: SegmentName, petrol: bool) -> None:
    """Keep the rows of a range of weights, or of a class that the guidebook calls by another name."""
    asked = label.whole
    size = label.size
    van_class = _van_class(size)
    span = _weight_range(size)
    if van_class in search.names("segment"):
        segment = str(van_class)
    elif not van_class and re.search(r"\bn1-i{1,3}\b", _standard_words(size)):
        repair = "write the van's class alone, such as N1-III, and give its fuel separately"
        raise NotFound("segment", f"{search.lacks('segment', asked)}; {repair}")
    elif van_class or re.search(rf"\b({_VAN})\b", _standard_words(size)):
        raise _van_class_needed(search, asked)
    elif span and span.high > VAN_UP_TO_T and petrol and _petrol_trucks(search):
        segment = _petrol_trucks(search)[0]
    elif span:
        segment = _truck_by_span(search, asked, span)
    elif is_average(size):
        raise needs_a_mix("segment", asked, _WRITE_WEIGHT)
    else:
        raise _unknown(search, asked)
    search.note_reading("segment", f"{asked!r} was read as {segment}")
    search.keep("segment", [segment])


def _named(search: Search, asked: str) -> list[str]:
    """Return the edition's own segments that are called `asked`, with or without the final `t`."""
    return search.matching("segment", asked, lambda asked, name: normalised(name) == normalised(asked) + "t")


def _as_text(segment: Any) -> str:
    if hasattr(segment, "m_as"):
        from ..units import magnitude

        return f"{float(magnitude(segment, 't', 'segment')):.6f} t"
    return str(segment)


def stated_tonnes(segment: Any) -> float | None:
    """Return the gross weight in a segment such as `artic 28t` or `18,000 kg`. A class name gives None."""
    weight = _weight(_split_name(_as_text(segment)).size)
    return weight.tonnes if weight else None


def split_segment(search: Search, segment: Any) -> SegmentName:
    """Split the given segment into size, fuel and Euro class. The edition's own names are kept whole."""
    name = _as_text(segment)
    return SegmentName(name, name, "", "") if _named(search, name) else _split_name(name)


def narrow_segment(search: Search, label: SegmentName, *, petrol: bool) -> None:
    """Keep the rows of a segment. If `petrol`, any truck's weight selects the one petrol segment."""
    found = _named(search, label.size)
    if found:
        search.keep("segment", found)
        return
    weight = _weight(label.size)
    if weight is None:
        _by_class(search, label, petrol)
        return
    if weight.unit in ("ton", "tons"):
        search.note_reading("segment", "a ton was taken as 1,000 kg")
    if weight.tonnes <= VAN_UP_TO_T:
        _van_by_weight(search, weight)
    else:
        _truck_by_weight(search, weight, petrol)


def _petrol_trucks(search: Search) -> list[str]:
    """Return the segments that cover all trucks over 3.5 t and have curves only for petrol."""
    fuels: dict[str, set[str]] = {}
    for row in search.rows.values():
        fuels.setdefault(row[KEY.index("segment")], set()).add(row[KEY.index("fuel")])
    return [name for name in fuels if fuels[name] == {"Petrol"} and weight_band(name) == (VAN_UP_TO_T, inf)]


def means_any_truck(search: Search, label: SegmentName) -> bool:
    """Tell whether a name such as `>3.5t` has selected the petrol truck, though it does not say petrol."""
    return bool(_petrol_trucks(search)) and "gasoline" not in label.whole.casefold()


def any_truck_note(label: SegmentName) -> Note:
    text = (
        f"{label.whole!r} is the guidebook's class of petrol trucks from before Euro I, "
        f"and not any truck over {VAN_UP_TO_T:g} t; {_WRITE_WEIGHT}, "
        "or give the fuel as petrol if that class is meant"
    )
    return Note(text, PETROL_TRUCK, "segment")
