"""The words of someone's header, and the units that they state."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..columns import UNITS, plain, units_like

_LETTERS = str.maketrans({"ł": "l", "Ł": "L", "ø": "o", "Ø": "O", "æ": "ae", "\u0131": "i", "³": "3"})
# Words for units in other languages, and forms that `plain` leaves apart.
_UNIT_WORDS = {
    r"(k|qu)ilomet(re|er|ro|r|ry|ru|ri|row)[sn]?|chilometri|kms": "km",
    r"kilometra[gj]e|quilometragem|chilometraggio": "km",
    r"met(re|er|ro)[sn]?|metri": "m",
    r"miles?|meilen?|millas|milhas": "mi",
    r"millisec(ond)?s?|millis|msec": "ms",
    r"sec(ond)?s?|se[ckg]und(en|os|y)?|second(es|en|i)|sek": "s",
    r"mins|mn|minut(e|es|en|os|i|y|er|ter)?": "min",
    r"hrs?|hours?|stunden?|std|heures?|horas?|uur|uren|godz(in|ina|iny)?|hod(in|iny)?|ore|timm(ar|er)": "h",
    r"lit(re|er|ro)[sn]?|litr(i|y|u|ow|aa)?|ltrs?|lts?|litrage": "l",
    r"millilit(re|er)s?": "ml",
    r"gals|gallons?|galones": "gal",
    r"imperial": "imp",
    r"kilo(gram(me?)?)?s?|kgs": "kg",
    r"tonnes?|tonnen|toneladas|tonnellate": "t",
    r"lbs|pounds": "lb",
    r"euros": "eur",
    r"percent(age)?|prozent": "pct",
    r"pro|par|por": "per",
    r"tag|jour|dag|dia|giorno|dzien": "day",
}
CURRENCIES = frozenset(
    {"eur", "usd", "gbp", "chf", "pln", "czk", "kc", "zl", "dkk", "nok", "huf", "brl", "cad"}
)
# Units that no column of ours can have, or that could mean two things.
_FOREIGN = CURRENCIES | {
    "ton",
    "tons",
    "gal",
    "ft",
    "yd",
    "g",
    "pct",
    "kw",
    "days",
    "mpg",
    "nmi",
    "mmss",
    "tkm",
}
_OURS = {name for unit in UNITS for name in units_like(unit)} - {"euro"}
_LONGEST_UNIT = max(name.count("_") for name in _OURS) + 1
_DIVISORS = ("100", "day", "week", "month", "year")
# How times and dates are written is no unit: `hh:mm:ss`, `Std:Min`, `dd/mm/yyyy`.
_FORMATS = re.compile(
    r"\b(d+[.: ])?(h+|u+|t+|std|hrs?|hours?) ?[:.] ?(m+|mins?|minutes)( ?[:.] ?(s+|sec|sek|seconds))?\b"
    r"|\bhh_?mm(_?ss)?\b|\b[dmyjta]{2,4}([-/.][dmyjta]{2,4}){2}\b",
    re.IGNORECASE,
)


class Wording(NamedTuple):
    """A header, parted into its units and its other words."""

    words: tuple[str, ...]
    units: tuple[str, ...]  # as `UNITS` spells them, where it knows them; with `per` for any other rate


def words_of(text: str) -> list[str]:
    """`Strecke (km)`, `distanceMeters` and `Durée` as plain words."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.translate(_LETTERS)))
    text = _FORMATS.sub(" ", text)
    text = re.sub(r"(?i)\b(mm|min):(ss|sec|s)\b", " mmss ", text)
    text = re.sub(r"(?i)\b[ld]['’]|['’]s\b", " ", text)
    text = re.sub(r"(?i)\bkm/[tu]\b", "km/h", text)
    text = re.sub(r"(?i:kwh)", " kwh ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Za-z]{2}|[a-z]\b(?<!2e))", " ", text)
    text = text.replace("R$", " brl ").replace("$", " usd ").replace("£", " gbp ").replace("#", " no ")
    return [word for word in plain(text).split("_") if word]


@lru_cache(maxsize=4096)
def as_unit(word: str) -> str:
    """Our spelling of a word for a unit. Any other word comes back as it is."""
    return next((unit for pattern, unit in _UNIT_WORDS.items() if re.fullmatch(pattern, word)), word)


def is_unit(word: str) -> bool:
    return as_unit(word) in _OURS or as_unit(word) in _FOREIGN


def parted(words: Sequence[str]) -> Wording:
    """The units among some plain words, and the other words."""
    left = [as_unit(word) for word in words]
    others = []
    units = []
    while left:
        phrases = ("_".join(left[:length]) for length in range(_LONGEST_UNIT, 0, -1))
        unit = next((phrase for phrase in phrases if phrase in _OURS or phrase in _FOREIGN), None)
        if unit:
            units.append(unit)
            del left[: unit.count("_") + 1]
        elif left[0] == "per" and len(left) > 1 and (is_unit(left[1]) or left[1] in _DIVISORS):
            units.append(left.pop(0))
            if left[0] in _DIVISORS:
                units.append(left.pop(0))
        else:
            others.append(left.pop(0))
    return Wording(tuple(others), tuple(dict.fromkeys(units)))


@lru_cache(maxsize=4096)
def wording(header: str) -> Wording:
    return parted(words_of(header[:200]))
