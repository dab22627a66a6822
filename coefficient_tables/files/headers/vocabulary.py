"""What the words of a header mean, and how well they name a column. `vocabulary.toml` has the words."""

import tomllib
from collections import defaultdict
from functools import cache, lru_cache
from importlib import resources
from typing import Any, NamedTuple

from .words import is_unit, parted, words_of

LONGEST_PHRASE = 3
SHORTEST_PART = 3  # letters in a part of a compound
SHORTEST_STEM = 5  # letters that two forms of a word share
_SHORT_PARTS = ("km", "id", "nr", "no")
_LINKS = ("", "s", "e", "n", "en")  # what may join the parts of a compound


class Meaning(NamedTuple):
    """A header as the ideas that each of its words may stand for. An unknown word has none."""

    ideas: tuple[frozenset[str], ...]
    units: tuple[str, ...]

    def has(self, *ideas: str) -> bool:
        return any(not word.isdisjoint(ideas) for word in self.ideas)

    def is_only(self, *ideas: str) -> bool:
        """Whether every word stands for one of these ideas, or for nothing that matters."""
        return all(not word.isdisjoint((*ideas, "filler")) for word in self.ideas)


class Naming(NamedTuple):
    """How well a header names a column."""

    rank: int  # the place of its pattern in the vocabulary; a lower one is likelier
    pattern: str
    weak: bool  # whether the values must confirm it
    whole: bool  # whether every word of the header is accounted for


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
    rules = _vocabulary()["columns"]
    return rules.get(f"{table}.{name}") or rules.get(name, {})


def usual_range(table: str, name: str) -> tuple[float, float] | None:
    """Where the median of a column usually lies, in our unit."""
    bounds = _rule(table, name).get("usual")
    return (bounds[0], bounds[1]) if bounds else None


def _is_part(word: str) -> bool:
    if len(word) < SHORTEST_PART:
        return word in _SHORT_PARTS
    return is_unit(word) or bool(_ideas_of_words().get(word, frozenset()) - {"filler"})


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """The known words of which a compound is wholly made, or none."""
    if _is_part(word):
        return (word,)
    for cut in range(len(word) - 1, 1, -1):
        if not _is_part(word[:cut]):
            continue
        rest = word[cut:]
        if rest.isdigit():
            return (word[:cut], rest)
        for link in _LINKS:
            if rest.startswith(link) and (others := _parts(rest.removeprefix(link))):
                return (word[:cut], *others)
    return ()


def _is_form_of(word: str, known: str) -> bool:
    """Whether a word is a known one with an ending, cut short, or with few vowels, as `wght` is `weight`."""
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
    """Those of a known word, or those on which all the words that it could be a form of agree."""
    known = _ideas_of_words()
    if word in known:
        return known[word]
    like = [ideas for other, ideas in known.items() if other[0] == word[0] and _is_form_of(word, other)]
    return frozenset.intersection(*like) - {"filler"} if like else frozenset()


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    known = _ideas_of_words()
    split = [part for word in words_of(header[:200]) for part in _parts(word[:40]) or (word,)]
    words, units = parted(split)
    ideas = []
    while words:
        phrases = ("_".join(words[:length]) for length in range(LONGEST_PHRASE, 1, -1))
        phrase = next((phrase for phrase in phrases if phrase in known), words[0])
        ideas.append(_ideas_of(phrase))
        words = words[phrase.count("_") + 1 :]
    return Meaning(tuple(ideas), units)


def _words_left(pattern: str, header: Meaning) -> list[frozenset[str]] | None:
    """The words of a header beside those of the pattern. None if it does not have the pattern."""
    left = list(header.ideas)
    for idea in pattern.split():
        if idea == "unit":
            if not header.units:
                return None
            continue
        # A word such as `de` stands for an idea only where it is not a mere link between two others.
        links = left[1:-1] if len(header.ideas) > 2 else []
        word = next((w for w in left if idea in w and not ("filler" in w and w in links)), None)
        if word is None:
            return None
        left.remove(word)
    return left


def naming(table: str, name: str, header: Meaning) -> Naming | None:
    """The best way in which a header names a column, if any. The caller checks that its unit fits."""
    rule = _rule(table, name)
    clear = rule.get("names", [])
    found = []
    for rank, pattern in enumerate([*clear, *rule.get("perhaps", [])]):
        left = _words_left(pattern, header)
        allowed = {"filler", *rule.get("also", "").split(), *pattern.split()}
        if left is not None and not any(word and word.isdisjoint(allowed) for word in left):
            whole = all(left) and bool(pattern)
            found.append(Naming(rank, pattern, rank >= len(clear), whole))
    return min(found, key=lambda each: (not each.whole, each.rank), default=None)
