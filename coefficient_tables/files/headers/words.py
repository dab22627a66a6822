"""The words of someone's header, and the unit that they state."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..columns import UNITS, plain, units_like

_LETTERS = str.maketrans({"ł": "l", "Ł": "L", "ø": "o", "Ø": "O", "æ": "ae", "³": "3"})
# Words for units in other languages, and forms that `plain` leaves apart.
_UNIT_WORDS = {
    r"kilomet(re|er|ro)[sn]?|chilometri|kms": "km",
    r"met(re|er|ro)[sn]?|metri": "m",
    r"miles?|meilen?": "mi",
    r"millisec(ond)?s?|millis|msec": "ms",
    r"sec(ond)?s?|se[ck]und(en|os|y)?|second(es|en|i)|sek": "s",
    r"mins|minut(e|es|en|os|i|y)?": "min",
    r"hrs?|hours?|stunden?|std|heures?|horas?|uur|uren|godz(in|iny)?": "h",
    r"lit(re|er|ro)[sn]?|litri|litry|ltr|lt": "l",
    r"millilit(re|er)s?": "ml",
    r"kilo(gram(me?)?)?s?|kgs": "kg",
    r"tonnes?|tonnen|toneladas|tonnellate": "t",
    r"lbs|pounds": "lb",
    r"euros": "eur",
    r"percent(age)?|prozent": "pct",
    r"pro|par|por": "per",
    r"tag|jour|dag|dia|giorno|dzien": "day",
}
_FOREIGN = frozenset(
    {"ton", "tons", "gal", "gallon", "gallons", "ft", "yd", "m3", "cbm", "g", "pct", "kw", "days"}
    | {"usd", "gbp", "chf", "pln", "czk", "sek", "per", "mpg", "nmi"}
)
_ALL_UNITS = sorted({name for unit in UNITS for name in units_like(unit)} - {"euro"}, key=len, reverse=True)


class Wording(NamedTuple):
    words: tuple[str, ...]  # those that are no unit
    units: tuple[str, ...]  # as `UNITS` spells them, where it knows them


def words_of(text: str) -> list[str]:
    """`Strecke (km)`, `distanceMeters` and `Durée` as plain words."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.translate(_LETTERS)))
    text = re.sub(r"(?i:kwh)", " kwh ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Za-z])", " ", text)
    return [word for word in plain(text.replace("$", " usd ").replace("£", " gbp ")).split("_") if word]


def _as_unit(word: str) -> str:
    return next((unit for pattern, unit in _UNIT_WORDS.items() if re.fullmatch(pattern, word)), word)


@lru_cache(maxsize=4096)
def wording(header: str) -> Wording:
    text = f" {' '.join(map(_as_unit, words_of(header[:200])))} "
    units = []
    for name in _ALL_UNITS:
        phrase = f" {name.replace('_', ' ')} "
        if phrase in text:
            units.append(name)
            text = text.replace(phrase, " ")
    units += [word for word in text.split() if word in _FOREIGN]
    return Wording(tuple(word for word in text.split() if word not in _FOREIGN), tuple(units))
