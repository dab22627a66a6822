"""The largest inputs that are accepted. Each limit is checked before the memory is allocated."""

from .errors import InputError, Note

MEGABYTE = 1_000_000
STOPS = 5_000
ORDER_LINES = 200_000  # before they are merged into stops
SPEED_LEVELS = 200
RATES = 20_000_000
FLEET_ROWS = 10_000
VEHICLES = 100_000
NUMBER = 1e12
FILE_BYTES = 500 * MEGABYTE
SETTINGS_BYTES = MEGABYTE
UNPACKED_WORKBOOK_BYTES = 500 * MEGABYTE
SHEET_CELLS = 50_000_000
LINE_CHARACTERS = MEGABYTE


def check(place: object, amount: int, most: int, what: str, repair: str) -> None:
    """Raise an InputError if `amount` is over `most`. `what` names the things that were counted."""
    if amount > most:
        cause = f"{place}: {amount:,} {what} is over the limit of {most:,}; {repair}"
        raise InputError(Note(cause, "over_limit"))
