"""A fuel from its name in the main European languages. No fuel stands in for another."""

import difflib
import re
import unicodedata
from typing import NamedTuple

from coefficient_tables.errors import Note

from ..vehicle import BATTERY, carrier_of
from .search import NotFound, Search, squeezed

PUMP_BLEND_UP_TO_PCT = 10  # B7, B10, E5 and E10 are what ordinary pumps sell
_WORDS = {
    "Diesel": "diesel derv heavyoil gasoil gazole go gasoleo gasoleoa gasolio dieselkraftstoff dieselol "
    "dieselolie olejnapedowy on nafta motorovanafta motorina gazolaj dizel dyzelinas en590",
    "Petrol": "petrol gasoline unleaded benzin benzine benzina benzyna bensin bensiini essence gasolina",
    BATTERY: "batteryelectric battery electric electricity bev ev el elektro elektrisch strom elektriciteit "
    "electrique electricite electrico electricidad eletrico elettrico elettrica elektryczny elektrina "
    "elektrisk elektromos sahko",
    "CNG": "cng gnc gnv erdgas aardgas metano naturalgas gaznaturel gasnatural gazziemny",
    "LNG": "lng gnl flussigerdgas",
    "LPG": "lpg gpl glp autogas flussiggas",
}
_FUEL_OF_WORD = {word: fuel for fuel, words in _WORDS.items() for word in words.split()}
_PLAIN_ENGLISH = ("electric", "electricity", "battery", "gasoline")  # which need no note
_BIODIESEL = ("biodiesel", "fame", "rme")
_BLEND = re.compile(r"(?P<base>[a-z]*?)(?P<kind>[be])(?P<pct>\d{1,3})(?P<base_after>[a-z]*)")
_BASE_OF_BLEND = {"b": "Diesel", "e": "Petrol"}
_LEAVE_OUT = "leave the vehicle out, or import curves of your own for it (`emissions import`)"


class Blend(NamedTuple):
    fuel: str
    bio_pct: int


def _word(asked: str) -> str:
    """A name without case, accents, spaces and brackets."""
    letters = unicodedata.normalize("NFKD", asked.casefold())
    return re.sub(r"[\W_]", "", letters)


def _blend(word: str) -> Blend | None:
    """`B7` or `Diesel B7` as ("Diesel", 7)."""
    found = _BLEND.fullmatch(word)
    if not found or int(found["pct"]) > 100:
        return None
    fuel = _BASE_OF_BLEND[found["kind"]]
    base = found["base"] + found["base_after"]
    if base and _FUEL_OF_WORD.get(base) != fuel:
        return None
    return Blend(fuel, int(found["pct"]))


def fuel_meant(asked: str) -> str:
    """The English name of a fuel or of a pump's ordinary blend. Any other name comes back as it is."""
    word = _word(asked)
    blend = _blend(word)
    if blend and blend.bio_pct <= PUMP_BLEND_UP_TO_PCT:
        return blend.fuel
    return _FUEL_OF_WORD.get(word, asked)


def reading_note(asked: str) -> Note | None:
    """What a result should say of the way in which a fuel's name was read."""
    fuel = fuel_meant(asked)
    if squeezed(fuel) == squeezed(asked) or _word(asked) in _PLAIN_ENGLISH:
        return None
    text = f"fuel {asked!r} was read as {fuel}"
    blend = _blend(_word(asked))
    if blend and blend.bio_pct and fuel == "Petrol":
        text += ", with its ethanol counted as fossil"
    elif blend and blend.bio_pct:
        text += (
            ", which is all fossil unless biofuel_share is set "
            f"(this blend holds up to about {blend.bio_pct / 100:g})"
        )
    return Note(text, "name_read_as", "fuel")


def _repair(asked: str, fuels: list[str]) -> str:
    word = _word(asked)
    blend = Blend("Diesel", 100) if word in _BIODIESEL else _blend(word)
    if blend and blend.fuel == "Diesel" and "Diesel" in fuels:
        return (
            f"for a blend, leave the fuel blank and set biofuel_share = {blend.bio_pct / 100:g}, "
            "which then holds for the whole run"
        )
    if re.search(r"hvo|xtl|renewable", word):
        return f"its CO2 is not that of a fossil fuel, and we have no figures for it, so {_LEAVE_OUT}"
    if re.search(r"cng|lng|lpg|biogas|biomet", _word(fuel_meant(asked))):
        return f"a gas engine needs curves of its own, so {_LEAVE_OUT}"
    if word not in _FUEL_OF_WORD:
        # A slip of the keys, but not a longer name such as `e-diesel`, which is another fuel.
        names = {_word(name): name for name in fuels if _word(name) not in word}
        near = difflib.get_close_matches(word, names, n=1, cutoff=0.8)
        if near:
            return f"did you mean {names[near[0]]!r}?"
    return f"check the name (`emissions vehicles` lists all), or else {_LEAVE_OUT}"


def narrow_fuel(search: Search, asked: str) -> None:
    """Keep the rows of a fuel. A name that the edition itself has is taken as it is."""

    def runs_on(fuel: str, name: str) -> bool:
        return carrier_of(name) == fuel.strip().casefold()

    found = search.matching("fuel", asked)
    if not found:
        found = search.matching("fuel", fuel_meant(asked), runs_on)
        note = reading_note(asked)
        if note:
            search.notes.append(note)
    if not found:
        raise NotFound("fuel", f"{search.lacks('fuel', asked)}; {_repair(asked, search.names('fuel'))}")
    search.keep("fuel", found)
