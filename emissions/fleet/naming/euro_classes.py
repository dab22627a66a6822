"""A Euro class and its stage, from the guidebook's names and those of registers."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from .search import Search, squeezed

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7"}
_NUMBER = r"(\d|vii|vi|iv|v|i{1,3})"
EURO_IN_TEXT = re.compile(rf"\beuro\s*{_NUMBER}\b", re.IGNORECASE)
_WITH_TECHNOLOGY = re.compile(r"(.+?)[\s_,(-]+((?:scr|egr|dpf|lnt)(?:\+(?:scr|dpf))?)\)?", re.IGNORECASE)
_HBEFA_STAGES = {"vi a-c": "a", "vi d-e": "d", "6ab": "a"}  # each by the first stage that it holds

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
# and (EU) 2017/1151. Recalled, and not checked against them.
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
    """`Euro VI A/B/C` as ("6", "abc"). A name of another form is its own number."""
    text = _without_prefix(name)
    if squeezed(text) in ("0", "preeuro"):
        return EuroClass("conventional", "")
    found = re.fullmatch(rf"{_NUMBER}([\s_-]*[a-e](?:[\s/_-]*(?:[a-e]|temp))*)?", text)
    if not found:
        return EuroClass(squeezed(text), "")
    return EuroClass(_ROMAN.get(found[1], found[1]), squeezed(found[2] or ""))


def _holds(name: str, asked: EuroClass) -> bool:
    number, stage = euro_class(name)
    one_of_several = len(asked.stage) == 1 and asked.stage in stage and "temp" not in stage
    return asked.number == number and (asked.stage in ("", stage) or one_of_several)


def same_euro(asked: str, name: str) -> bool:
    """Whether the guidebook's `name` is the class, or holds the stage, that is asked for."""
    return _holds(name, euro_class(asked))


def _as_registered(asked: str) -> tuple[EuroClass, str] | None:
    """The class that a register's name stands for, and a remark on that reading."""
    text = _without_prefix(asked)
    if re.fullmatch(r"(5|v)?\W*eev\W*(euro)?\W*(5|v)?\W*", text.replace("_", " ")):
        return EuroClass("5", "eev"), ", since EEV has no curves of its own; its limit on PM is lower"
    if re.fullmatch(r"[5-8]0ties", text):  # HBEFA names the trucks before Euro I by their decade
        return EuroClass("conventional", ""), ""
    if text.replace("_", " ") in _HBEFA_STAGES:
        return EuroClass("6", _HBEFA_STAGES[text.replace("_", " ")]), ""
    found = re.fullmatch(rf"{_NUMBER}([\s_-]*)(.+)", text)
    if not found:
        return None
    number = _ROMAN.get(found[1], found[1])
    rest = squeezed(found[3]).strip("()")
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
    """The stages of a class from the first to the latest. 6 d-temp came before 6 d."""

    def age(name: str) -> tuple[str, bool]:
        stage = euro_class(name).stage
        is_final = not stage.endswith("temp")
        return stage.removesuffix("temp"), is_final

    return sorted(names, key=age)


def _nearest_stage(names: list[str], asked: EuroClass) -> list[str]:
    """The guidebook's names for a class whose stages it may not tell apart."""
    if asked.stage == "eev" and "EEV" in names:
        return ["EEV"]
    holding = [name for name in names if _holds(name, asked)]
    if holding:
        return holding
    of_class = _by_age([name for name in names if euro_class(name).number == asked.number])
    if asked.stage in ("dtemp", "e"):
        return of_class[-1:]
    return [name for name in of_class if not euro_class(name).stage]


def _is_part_of(asked: str, technology: str) -> bool:
    return asked.upper() in technology.split("+")


def narrow_euro(search: Search, asked: str) -> None:
    """Keep the rows of a Euro class, with a note where its name is not the guidebook's.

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
            raise search.miss("euro", asked)
        registered, remark = reading
        found = _nearest_stage(search.names("euro"), registered)
        if not found:
            raise search.miss("euro", asked)
        if found == ["EEV"]:
            remark = ""
        search.note_reading("euro", f"{asked!r} was read as {' or '.join(found)}{remark}")
    search.keep("euro", found)


def settle_euro(search: Search) -> None:
    """Of several stages of one class take the latest. Several classes are an error."""
    stages = _by_age(search.names("euro"))
    one_class = len({euro_class(name).number for name in stages}) == 1
    search.settle("euro", reversed(stages) if one_class else ())
