"""Split a header into words and units, and judge which column it names. `vocabulary.toml` has the words."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib import resources
from typing import Any, NamedTuple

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
_UNREADABLE = {"ton", "tons", "gal", "ft", "yd", "g", "pct", "kw", "days", "mpg", "nmi", "mmss", "tkm"}
_READABLE = {name for unit in UNITS for name in units_like(unit)} - {"euro"}
_KNOWN_UNITS = _READABLE | _UNREADABLE | CURRENCIES
_LONGEST_UNIT = max(name.count("_") for name in _KNOWN_UNITS) + 1
_DIVISORS = ("100", "day", "week", "month", "year")
# The format of a time or a date, such as `hh:mm:ss`, `Std:Min` or `dd/mm/yyyy`, is not a unit.
_FORMATS = re.compile(
    r"\b(d+[.: ])?(h+|u+|t+|std|hrs?|hours?) ?[:.] ?(m+|mins?|minutes)( ?[:.] ?(s+|sec|sek|seconds))?\b"
    r"|\bhh_?mm(_?ss)?\b|\b[dmyjta]{2,4}([-/.][dmyjta]{2,4}){2}\b",
    re.IGNORECASE,
)


class Wording(NamedTuple):
    """A header, split into its units and its other words."""

    words: tuple[str, ...]
    units: tuple[str, ...]  # spelt as in `UNITS`; a rate that `UNITS` lacks is split, with `per`


def words_of(text: str) -> list[str]:
    """Split text such as `Strecke (km)`, `distanceMeters` or `Durée` into plain words without accents."""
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
    """Return our spelling of a word for a unit. Any other word is returned unchanged."""
    return next((unit for pattern, unit in _UNIT_WORDS.items() if re.fullmatch(pattern, word)), word)


def is_unit(word: str) -> bool:
    return as_unit(word) in _KNOWN_UNITS


def _split_units(words: Sequence[str]) -> Wording:
    """Split plain words into the units among them and the other words."""
    left = [as_unit(word) for word in words]
    others = []
    units = []
    while left:
        phrases = ("_".join(left[:length]) for length in range(_LONGEST_UNIT, 0, -1))
        unit = next((phrase for phrase in phrases if phrase in _KNOWN_UNITS), None)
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
    return _split_units(words_of(header[:200]))


LONGEST_PHRASE = 3
SHORTEST_PART = 3  # letters in a part of a compound
SHORTEST_STEM = 5  # letters that two forms of a word share
_SHORT_PARTS = ("km", "id", "nr", "no")
_JOINING_LETTERS = ("", "s", "e", "n", "en")  # these may stand between the parts of a compound


class Meaning(NamedTuple):
    """The units of a header, and the ideas that each other word may stand for. Unknown words have none."""

    ideas: tuple[frozenset[str], ...]
    units: tuple[str, ...]

    def has(self, *ideas: str) -> bool:
        return any(not word.isdisjoint(ideas) for word in self.ideas)

    def is_only(self, *ideas: str) -> bool:
        """Whether every word stands for one of these ideas, or is a filler such as `of`."""
        return all(not word.isdisjoint((*ideas, "filler")) for word in self.ideas)


class Naming(NamedTuple):
    """How well a header names a column."""

    rank: int  # the position of the pattern in the vocabulary; a lower rank is likelier
    pattern: str
    needs_evidence: bool  # whether the column's values must confirm the meaning
    all_words_known: bool


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


@cache
def _ideas_of_words() -> dict[str, frozenset[str]]:
    ideas = defaultdict(set)
    for idea, words in _vocabulary()["words"].items():
        for word in words.split():
            ideas[word].add(idea)
    return {word: frozenset(found) for word, found in ideas.items()}


def _rule(table: str, name: str) -> dict[str, Any]:
    """Return the vocabulary's entry for a column. An entry for this table comes before the general one."""
    rules = _vocabulary()["columns"]
    return rules.get(f"{table}.{name}") or rules.get(name, {})


def usual_range(table: str, name: str) -> list[float] | None:
    """Return the bounds between which a column's median usually lies, in our unit, or None."""
    return _rule(table, name).get("usual")


def _is_part(word: str) -> bool:
    """Whether a word can be a part of a compound word."""
    if len(word) < SHORTEST_PART:
        return word in _SHORT_PARTS
    return is_unit(word) or bool(_ideas_of_words().get(word, frozenset()) - {"filler"})


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """Split a compound word into known words. Return an empty tuple if any part is unknown."""
    if _is_part(word):
        return (word,)
    for cut in range(len(word) - 1, 1, -1):
        if not _is_part(word[:cut]):
            continue
        rest = word[cut:]
        if rest.isdigit():
            return (word[:cut], rest)
        for link in _JOINING_LETTERS:
            if rest.startswith(link) and (others := _parts(rest.removeprefix(link))):
                return (word[:cut], *others)
    return ()


def _is_form_of(word: str, known: str) -> bool:
    """Whether `word` is the `known` word with an ending, cut short, or without vowels, such as `wght`."""
    if len(known) >= SHORTEST_STEM and word.startswith(known):
        return len(word) - len(known) <= 2
    if len(word) >= SHORTEST_STEM and known.startswith(word):
        return True
    letters = iter(known)
    is_contracted = len(word) >= 4 and not any(letter in "aeiouy" for letter in word[-3:])
    is_close = len(word) >= 0.6 * len(known) and word[-1] == known[-1]
    return is_contracted and is_close and all(letter in letters for letter in word)


@lru_cache(maxsize=4096)
def _ideas_of(word: str) -> frozenset[str]:
    """Return a word's ideas. An unknown word gets those shared by all the known words that it resembles."""
    known = _ideas_of_words()
    if word in known:
        return known[word]
    like = [ideas for other, ideas in known.items() if other[0] == word[0] and _is_form_of(word, other)]
    return frozenset.intersection(*like) - {"filler"} if like else frozenset()


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    """Return the ideas and the units of a header."""
    known = _ideas_of_words()
    split = [part for word in words_of(header[:200]) for part in _parts(word[:40]) or (word,)]
    words, units = _split_units(split)
    ideas = []
    while words:
        phrases = ("_".join(words[:length]) for length in range(LONGEST_PHRASE, 1, -1))
        phrase = next((phrase for phrase in phrases if phrase in known), words[0])
        ideas.append(_ideas_of(phrase))
        words = words[phrase.count("_") + 1 :]
    return Meaning(tuple(ideas), units)


def _words_left(pattern: str, header: Meaning) -> list[frozenset[str]] | None:
    """Return the words of a header that the pattern does not use, or None if the pattern does not match."""
    left = list(header.ideas)
    for idea in pattern.split():
        if idea == "unit":
            if not header.units:
                return None
            continue
        # A word such as `de` means "from" only at either end of a header. Between two words it is a filler.
        links = left[1:-1] if len(header.ideas) > 2 else []
        word = next((w for w in left if idea in w and not ("filler" in w and w in links)), None)
        if word is None:
            return None
        left.remove(word)
    return left


def naming(table: str, name: str, header: Meaning) -> Naming | None:
    """Return the best pattern by which a header names a column, or None. The caller checks the unit."""
    rule = _rule(table, name)
    clear = rule.get("names", [])
    found = []
    for rank, pattern in enumerate([*clear, *rule.get("perhaps", [])]):
        left = _words_left(pattern, header)
        allowed = {"filler", *rule.get("also", "").split(), *pattern.split()}
        if left is not None and not any(word and word.isdisjoint(allowed) for word in left):
            all_words_known = all(left) and bool(pattern)
            found.append(Naming(rank, pattern, rank >= len(clear), all_words_known))
    return min(found, key=lambda each: (not each.all_words_known, each.rank), default=None)
