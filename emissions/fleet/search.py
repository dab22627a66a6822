"""Narrow an edition's vehicles down by one name at a time, and interpret the names of Euro classes."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from coefficient_tables.errors import InputError, Note, listing

from ..curves.edition import KEY, Edition

FEW_NAMES = 10  # an error message lists all the names if there are no more than this
_AVERAGES = (
    "average",
    "avg",
    "mean",
    "mix",
    "mixed",
    "all",
    "fleet",
    "fleetaverage",
    "averagefleet",
    "fleetmix",
)


class NotFound(InputError):
    """The error for a vehicle that is not found, with the argument or column that caused it."""

    def __init__(self, column: str, cause: str, code: str = "unknown_vehicle") -> None:
        super().__init__(Note(cause, code, column))
        self.column = column


@cache
def normalised(name: str) -> str:
    """Return a name in a form that ignores case, spacing and the kind of decimal mark."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("≤", "<=").replace(",", ".")
    text = re.sub(r"(?<=\d)\s*(?:[-–—−]|to)\s*(?=\d)", "~", text)
    text = re.sub(r"\bartic\b", "articulated", re.sub(r"tonnes?$", "t", text))
    return re.sub(r"[\s_\-–—/]|^gasoline(?=.*\d)", "", text).replace("<=", "<")


def _nearest(asked: str, names: Iterable[str]) -> str:
    spelt = {normalised(name): name or "(blank)" for name in names}
    near = difflib.get_close_matches(normalised(asked), spelt, n=5, cutoff=0.3)
    shown = near if near and len(spelt) > FEW_NAMES else spelt
    return listing((repr(spelt[name]) for name in shown), FEW_NAMES)


def is_average(name: str) -> bool:
    """Tell whether a name asks for the mean of many classes."""
    return normalised(name) in _AVERAGES


def needs_a_mix(column: str, asked: str, repair: str) -> NotFound:
    cause = f"{asked!r} needs a fleet mix, since the guidebook has curves only for single classes"
    return NotFound(column, f"{cause}; {repair}, or look up each class of your mix and weight it by its km")


class Search:
    """The edition's vehicles that still match, and notes on each default and interpreted name so far."""

    def __init__(self, edition: Edition) -> None:
        self.edition = edition
        self.rows = dict(enumerate(edition.vehicles))
        self.notes: list[Note] = []

    def note_reading(self, column: str, text: str) -> None:
        """Record in a note how one of the user's names was interpreted."""
        self.notes.append(Note(text, "name_read_as", column))

    def names(self, column: str) -> list[str]:
        return list(dict.fromkeys(map(itemgetter(KEY.index(column)), self.rows.values())))

    def keep(self, column: str, names: Iterable[str]) -> None:
        kept = set(names)
        position = KEY.index(column)
        self.rows = {n: row for n, row in self.rows.items() if row[position] in kept}

    def matching(self, column: str, asked: str, alike: Callable[[str, str], bool] | None = None) -> list[str]:
        """Return the column's names that are spelt like `asked`, or else the names that `alike` accepts."""
        names = self.names(column)
        found = [name for name in names if normalised(name) == normalised(asked)]
        if found or alike is None:
            return found
        return [name for name in names if alike(asked, name)]

    def lacks(self, column: str, asked: str) -> str:
        """Return the start of an error message, which says that the edition has no such name."""
        cause = f"edition {self.edition.name} has no {column} {asked!r}"
        if column in ("category", "segment"):
            return cause
        return f"{cause} for {self.names('segment')[0]}"

    def not_found(self, column: str, asked: str) -> NotFound:
        if column != "segment" and is_average(asked):
            return needs_a_mix(column, asked, f"write one of {listing(filter(None, self.names(column)))}")
        repair = f"the nearest are {_nearest(asked, self.names(column))} (`emissions vehicles` lists all)"
        return NotFound(column, f"{self.lacks(column, asked)}; {repair}")

    def narrow(self, column: str, asked: str, alike: Callable[[str, str], bool] | None = None) -> None:
        found = self.matching(column, asked, alike)
        if not found:
            raise self.not_found(column, asked)
        self.keep(column, found)

    def settle(self, column: str, usual: Iterable[str]) -> None:
        """If several names remain in a column, keep the first that is in `usual`, and note that default."""
        names = self.names(column)
        if len(names) == 1:
            return
        choice = next((name for name in usual if name in names), None)
        if choice is None:
            segment = self.names("segment")[0]
            wanted = "Euro class" if column == "euro" else column
            cause = f"{segment} needs a {wanted}; give one of {listing(names, 20)}"
            raise NotFound(column, cause, "ambiguous_vehicle")
        others = listing(name or "(blank)" for name in names if name != choice)
        chosen = choice if column == "euro" else f"{column} {choice}"
        self.notes.append(Note(f"{chosen} is the default (there is also {others})", "default_class", column))
        self.keep(column, [choice])


_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7"}
_NUMBER = r"(\d|vii|vi|iv|v|i{1,3})"
EURO_IN_TEXT = re.compile(rf"\beuro\s*{_NUMBER}\b", re.IGNORECASE)
_WITH_TECHNOLOGY = re.compile(r"(.+?)[\s_,(-]+((?:scr|egr|dpf|lnt)(?:\+(?:scr|dpf))?)\)?", re.IGNORECASE)
_HBEFA_STAGES = {"vi a-c": "a", "vi d-e": "d", "6ab": "a"}  # each group maps to its first stage

# Earlier issues of COPERT name the stages of Euro 6 by their years, which differ for cars and vans.
_STAGE_OF_YEARS = {
    "upto2016": "abc",
    "upto2017": "abc",
    "2017~2019": "dtemp",
    "2018~2020": "dtemp",
    "2020+": "d",
    "2021+": "d",
}
# The letters of a light vehicle's type approval: Annex I, Appendix 6 of Regulations (EC) 692/2008
# and (EU) 2017/1151. The letters are recalled, and were not checked against the regulations.
_APPROVAL_LETTERS = {
    "a": "n o p",
    "b": "q r s t u w x y ba bb bc",
    "c": "za zb zc zd ze zf aa ab ac ad ae af",
    "dtemp": "zg zh zi ag ah ai bg bh bi cg ch ci dg",
    "d": "zj zk zl aj ak al am an ao ap aq ar",
    "e": "ea eb ec",
}
_STAGE_OF_LETTERS = {code: stage for stage, codes in _APPROVAL_LETTERS.items() for code in codes.split()}
_STAGE_WITH_TESTS = re.compile(r"(?:step|stage|stufe)?(dtemp|[a-e])(?:evap|isc|fcm|bis|final)*")


class EuroClass(NamedTuple):
    number: str
    stage: str  # such as `abc` or `dtemp`; blank for the whole class


def _without_prefix(name: str) -> str:
    return re.sub(r"^eu(ro)?[\s_-]*", "", unicodedata.normalize("NFKC", name).strip().casefold())


@cache
def euro_class(name: str) -> EuroClass:
    """Read a Euro class: `Euro VI A/B/C` gives ("6", "abc").

    A name of any other form is returned as the number, with no stage.
    """
    text = _without_prefix(name)
    if normalised(text) in ("0", "preeuro"):
        return EuroClass("conventional", "")
    found = re.fullmatch(rf"{_NUMBER}([\s_-]*[a-e](?:[\s/_-]*(?:[a-e]|temp))*)?", text)
    if not found:
        return EuroClass(normalised(text), "")
    return EuroClass(_ROMAN.get(found[1], found[1]), normalised(found[2] or ""))


def _includes(name: str, asked: EuroClass) -> bool:
    number, stage = euro_class(name)
    one_of_several = len(asked.stage) == 1 and asked.stage in stage and "temp" not in stage
    return asked.number == number and (asked.stage in ("", stage) or one_of_several)


def same_euro(asked: str, name: str) -> bool:
    """Tell whether the guidebook's `name` is the class that is asked for, or includes the stage asked for."""
    return _includes(name, euro_class(asked))


def _as_registered(asked: str) -> tuple[EuroClass, str] | None:
    """Return the class that a vehicle register's name stands for, and a remark for the note."""
    text = _without_prefix(asked)
    if re.fullmatch(r"(5|v)?\W*eev\W*(euro)?\W*(5|v)?\W*", text.replace("_", " ")):
        return EuroClass("5", "eev"), ", since EEV has no curves of its own; EEV's limit on PM is lower"
    if re.fullmatch(r"[5-8]0ties", text):  # HBEFA names the trucks before Euro I by their decade
        return EuroClass("conventional", ""), ""
    if text.replace("_", " ") in _HBEFA_STAGES:
        return EuroClass("6", _HBEFA_STAGES[text.replace("_", " ")]), ""
    found = re.fullmatch(rf"{_NUMBER}([\s_-]*)(.+)", text)
    if not found:
        return None
    number = _ROMAN.get(found[1], found[1])
    rest = normalised(found[3]).strip("()")
    stage = _STAGE_WITH_TESTS.fullmatch(rest)
    if stage:
        return EuroClass(number, stage[1]), ""
    if number == "6" and rest in _STAGE_OF_YEARS:
        return EuroClass(number, _STAGE_OF_YEARS[rest]), ""
    if number == "6" and rest in _STAGE_OF_LETTERS:
        return EuroClass(number, _STAGE_OF_LETTERS[rest]), ", by its letters of type approval (unverified)"
    set_apart = found[1].isdigit() or found[2]
    if number in ("4", "5") and set_apart and re.fullmatch(r"[f-m]|b[12]", rest):
        return EuroClass(number, ""), ""
    return None


def _by_age(names: list[str]) -> list[str]:
    """Sort the stages of a class from the earliest to the latest. 6 d-temp came before 6 d."""

    def age(name: str) -> tuple[str, bool]:
        stage = euro_class(name).stage
        is_final = not stage.endswith("temp")
        return stage.removesuffix("temp"), is_final

    return sorted(names, key=age)


def _nearest_stage(names: list[str], asked: EuroClass) -> list[str]:
    """Return the guidebook's names nearest to a stage, which the guidebook may not list separately."""
    if asked.stage == "eev" and "EEV" in names:
        return ["EEV"]
    holding = [name for name in names if _includes(name, asked)]
    if holding:
        return holding
    of_class = _by_age([name for name in names if euro_class(name).number == asked.number])
    if asked.stage in ("dtemp", "e"):
        return of_class[-1:]
    return [name for name in of_class if not euro_class(name).stage]


def _is_part_of(asked: str, technology: str) -> bool:
    return asked.upper() in technology.split("+")


def narrow_euro(search: Search, asked: str) -> None:
    """Keep the rows of a Euro class, and add a note if `asked` is not the guidebook's name for it.

    The name may end in a technology, as HBEFA's `Euro-V SCR` does.
    """
    found = search.matching("euro", asked, same_euro)
    with_technology = _WITH_TECHNOLOGY.fullmatch(asked.strip())
    if with_technology and not found:
        narrow_euro(search, with_technology[1])
        search.narrow("technology", with_technology[2], _is_part_of)
        return
    if not found:
        reading = _as_registered(asked)
        if reading is None:
            raise search.not_found("euro", asked)
        registered, remark = reading
        found = _nearest_stage(search.names("euro"), registered)
        if not found:
            raise search.not_found("euro", asked)
        if found == ["EEV"]:
            remark = ""
        search.note_reading("euro", f"{asked!r} was read as {' or '.join(found)}{remark}")
    search.keep("euro", found)


def settle_euro(search: Search) -> None:
    """If several stages of one Euro class remain, keep the latest. Several classes are an error."""
    stages = _by_age(search.names("euro"))
    one_class = len({euro_class(name).number for name in stages}) == 1
    search.settle("euro", reversed(stages) if one_class else ())
