"""The fuels that vehicles run on, the engines that burn them, and their names in European languages.

A `tank` is our name for the fuel or blend that a vehicle runs on, such as `diesel`, `B7` or `HVO`.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

ELECTRIC = "electric"
NO_FUEL_KNOWN = "not known"  # the tank of a carrier's vehicle, when the carrier states only its CO2e
GAS_OF_TANK = {"CNG": "CNG", "bio-CNG": "CNG", "cng": "CNG", "LNG": "LNG", "bio-LNG": "LNG"}


def biodiesel_by_volume(tank: str) -> float | None:
    """Return a blend's share of biodiesel by volume, such as 0.07 for `B7`. Other fuels give None."""
    found = re.fullmatch(r"B(\d+)", tank)
    return int(found[1]) / 100 if found else None


def is_gas(tank: str) -> bool:
    """Tell whether a fuel is a gas, which is sold by the kg."""
    return tank in GAS_OF_TANK


def engine_for(tank: str) -> str:
    """Return the kind of engine that burns a fuel. Fuels that one engine can burn give the same name."""
    if tank in ("HVO", "biodiesel") or biodiesel_by_volume(tank) is not None:
        return "diesel"
    return GAS_OF_TANK.get(tank, tank)


BATTERY = "Battery electric"
PUMP_PETROL_UP_TO_PCT = 10  # E5 and E10 are what ordinary pumps sell
_WORDS = {
    "Diesel": "diesel derv heavyoil gasoil gazole go gasoleo gasoleoa gasolio dieselkraftstoff dieselol "
    "dieselolie olejnapedowy on nafta motorovanafta motorina gazolaj dizel dyzelinas en590 mineraldiesel",
    "Petrol": "petrol gasoline unleaded benzin benzine benzina benzyna bensin bensiini essence gasolina",
    BATTERY: "batteryelectric battery electric electricity bev ev el elektro elektrisch strom elektriciteit "
    "electrique electricite electrico electricidad eletrico elettrico elettrica elektryczny elektrina "
    "elektrisk elektromos sahko",
    "CNG": "cng gnc gnv erdgas aardgas metano naturalgas gaznaturel gasnatural gazziemny",
    "LNG": "lng gnl flussigerdgas",
    "LPG": "lpg gpl glp autogas flussiggas",
    "HVO": "hvo hvo100 dieselhvo hvodiesel dieselhvo100 hvo100diesel renewablediesel",
    "B100": "biodiesel fame rme",
    "bio-CNG": "biocng biognc biognv cbg compressedbiomethane",
    "bio-LNG": "biolng biognl lbg liquefiedbiomethane",
}
FUEL_OF_WORD = {word: fuel for fuel, words in _WORDS.items() for word in words.split()}
_TANK_OF_FUEL = {"Diesel": "diesel", "Petrol": "petrol", "LPG": "lpg", BATTERY: ELECTRIC}
_BLEND = re.compile(r"(?P<base>[a-z]*?)(?P<kind>[be])(?P<pct>\d{1,3})(?P<base_after>[a-z]*)")
_NO_FUEL = re.compile(r".*(adblue|dieselexhaustfluid).*|def|urea|aus32|arla32|harnstoff|other")
_BASE_OF_BLEND = {"b": "Diesel", "e": "Petrol"}


class Blend(NamedTuple):
    fuel: str
    bio_pct: int


@lru_cache(maxsize=1024)
def word_of(asked: str) -> str:
    """Return a name in lower case, without accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", asked.casefold())
    return re.sub(r"[\W_]", "", letters)


def blend_of(asked: str) -> Blend | None:
    """Read a blend's name: `B7` or `Diesel B7` gives ("Diesel", 7). Any other name gives None."""
    found = _BLEND.fullmatch(word_of(asked))
    if not found or int(found["pct"]) > 100 or re.search(r"\d[.,]\d", asked):  # B7.5 is not B75
        return None
    fuel = _BASE_OF_BLEND[found["kind"]]
    base = found["base"] + found["base_after"]
    if base and FUEL_OF_WORD.get(base) not in (fuel, f"B{found['pct']}"):
        return None
    return Blend(fuel, int(found["pct"]))


def fuel_meant(asked: str) -> str:
    """Return the English name of a fuel, or of a blend's base fuel. An unknown name is left unchanged."""
    blend = blend_of(asked)
    if blend and (blend.fuel == "Diesel" or blend.bio_pct <= PUMP_PETROL_UP_TO_PCT):
        return blend.fuel
    return FUEL_OF_WORD.get(word_of(asked), asked)


def is_no_fuel(asked: str) -> bool:
    """Tell whether a product on a fuel card is AdBlue, or is called `other`."""
    return bool(_NO_FUEL.fullmatch(word_of(asked)))


def tank_meant(asked: str) -> str | None:
    """Return our name for a fuel, such as `B7` for `Diesel (B7)`, or None if the fuel is not known."""
    blend = blend_of(asked)
    if blend and blend.fuel == "Diesel":
        return f"B{blend.bio_pct}"
    fuel = fuel_meant(asked)
    return _TANK_OF_FUEL.get(fuel, fuel) if fuel in _WORDS else None
