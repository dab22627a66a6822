"""The rows of an edition that burn a fuel. Blends and HVO take diesel's, and bio-CNG takes CNG's."""

import difflib

from coefficient_tables.errors import Note

from ..fuel_names import FUEL_OF_WORD, blend_of, fuel_meant, tank_meant, word_of
from ..tanks import engine_for
from ..vehicle import carrier_of
from .search import NotFound, Search, squeezed

_PLAIN_ENGLISH = ("electric", "electricity", "battery", "gasoline")  # which need no note
_LEAVE_OUT = "leave the vehicle out, or import curves of your own for it (`emissions import`)"


def reading_note(asked: str) -> Note | None:
    """What a result should say of the way in which a fuel's name was read."""
    blend = blend_of(asked)
    fuel = f"B{blend.bio_pct}" if blend and blend.fuel == "Diesel" else fuel_meant(asked)
    if squeezed(fuel) == squeezed(asked) or word_of(asked) in _PLAIN_ENGLISH:
        return None
    text = f"fuel {asked!r} was read as {fuel}"
    if blend and blend.bio_pct and fuel == "Petrol":
        text += ", with its ethanol counted as fossil"
    return Note(text, "name_read_as", "fuel")


def _repair(asked: str, fuels: list[str]) -> str:
    word = word_of(asked)
    if "hvo" in word or "xtl" in word:
        return "write HVO for pure HVO; we have no figures for its blends, or for other paraffinic fuels"
    if "biogas" in word or "biomet" in word:
        return "write bio-CNG or bio-LNG"
    if tank_meant(asked) in ("lpg", "CNG", "LNG", "bio-CNG", "bio-LNG"):
        return f"such a gas engine needs curves of its own, so {_LEAVE_OUT}"
    if word not in FUEL_OF_WORD:
        # A slip of the keys, but not a longer name such as `e-diesel`, which is another fuel.
        names = {word_of(name): name for name in fuels if word_of(name) not in word}
        near = difflib.get_close_matches(word, names, n=1, cutoff=0.8)
        if near:
            return f"did you mean {names[near[0]]!r}?"
    return f"check the name (`emissions vehicles` lists all), or else {_LEAVE_OUT}"


def fuels_for(search: Search, asked: str) -> list[str]:
    """The edition's fuels that fit a name. One that the edition itself has is taken as it is."""

    def runs_on(fuel: str, name: str) -> bool:
        return carrier_of(name) == fuel.strip().casefold()

    engine = engine_for(tank_meant(asked) or asked)
    return (
        search.matching("fuel", asked)
        or search.matching("fuel", fuel_meant(asked), runs_on)
        or search.matching("fuel", engine, runs_on)
    )


def note_reading(search: Search, asked: str) -> None:
    note = reading_note(asked)
    if note:
        search.notes.append(note)


def narrow_fuel(search: Search, asked: str) -> None:
    """Keep the rows of a fuel."""
    found = fuels_for(search, asked)
    if not found:
        raise NotFound("fuel", f"{search.lacks('fuel', asked)}; {_repair(asked, search.names('fuel'))}")
    if not search.matching("fuel", asked):
        note_reading(search, asked)
    search.keep("fuel", found)
