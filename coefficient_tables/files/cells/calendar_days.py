"""The text of one date, in the orders and the languages that European exports use."""

import datetime
import re
import unicodedata
from functools import lru_cache

Day = datetime.date | None

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.] ?)?(\d\d|(?<=\D)\d(?=\D))(?:[-/.] ?)?(\d\d?)\.?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?:\.| r\.)?", re.ASCII)

# English, German, French, Dutch, Spanish, Italian, Portuguese, Polish and Swedish, without accents.
_MONTHS = (
    "january januar janner janvier januari enero gennaio janeiro stycznia",
    "february februar fevrier februari febrero febbraio fevereiro lutego",
    "march marz maerz mrz mars maart mrt marzo marco marca",
    "april avril abril aprile kwietnia",
    "may mai mei mayo maggio maio maja",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout augustus agosto sierpnia augusti",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
)
_JOINING_WORDS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b")
_NEITHER: tuple[Day, Day] = (None, None)


def _date(year: str, month: str | int, day: str) -> Day:
    try:
        return datetime.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _month(word: str) -> int | None:
    """The month that a name, or its first three letters or more, stands for."""
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _with_named_month(text: str) -> Day:
    parts = re.findall(r"[a-z]+|[0-9]+", _JOINING_WORDS.sub(" ", text))
    words = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if part.isdigit()]
    if len(words) != 1 or len(numbers) != 2:
        return None
    month = _month(words[0])
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, month, day) if month and len(year) in (2, 4) else None


def _without_weekday(text: str) -> tuple[Day, Day]:
    if found := _YEAR_FIRST.fullmatch(text):
        return (_date(*found.groups()),) * 2
    if found := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = found.groups()
        if mark == ".":  # no country that writes dots puts the month first
            return (_date(year, second, first),) * 2
        return _date(year, second, first), _date(year, first, second)
    return (_with_named_month(text),) * 2


@lru_cache(maxsize=20_000)
def read_day(text: str) -> tuple[Day, Day]:
    """The text as a date with the day first, and with the month first."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()
    days = _without_weekday(text)
    found = re.fullmatch(r"([a-z]{2,})[., ]+(.+)", text)
    if days == _NEITHER and found and any(f" {found[1]}" in f" {names}" for names in _WEEKDAYS):
        return _without_weekday(found[2])
    return days
