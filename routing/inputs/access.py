"""Who may serve each stop: the words in its `vehicles`, as ids of the fleet."""

import re

from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Table
from coefficient_tables.files.matrix import Ids, loose_id

_SEPARATOR = "[;|]"


class _Names:
    """The words by which a stop can name vehicles."""

    def __init__(self, fleet: Table) -> None:
        self.ids = Ids(fleet.texts("id"))
        self.loose_ids = set(map(loose_id, self.ids.names))
        self.most_parts = max(len(re.split(_SEPARATOR, name)) for name in self.ids.names)
        self.tagged: dict[str, set[int]] = {}
        for row, cell in enumerate(fleet.texts("tags")):
            for tag in filter(None, map(loose_id, re.split(_SEPARATOR, cell))):
                self.tagged.setdefault(tag, set()).add(row)

    def words(self, cell: str) -> list[str]:
        """The cell's words. An id that has a separator in it stays whole."""
        pieces = re.split(f"({_SEPARATOR})", cell)  # the separators are at the odd places
        words = []
        while pieces:
            lengths = range(2 * self.most_parts - 1, 1, -2)
            length = next((n for n in lengths if loose_id("".join(pieces[:n])) in self.loose_ids), 1)
            words.append("".join(pieces[:length]).strip())
            del pieces[: length + 1]
        return [word for word in words if word]

    def rows(self, word: str) -> set[int]:
        """The rows of the fleet that have this id or this tag."""
        row = int(self.ids.find([word])[0])
        if row < 0 and loose_id(word) in self.loose_ids:
            alike = [repr(name) for name in self.ids.names if loose_id(name) == loose_id(word)]
            cause = f"{word!r} could be any of {listing(alike)}; write one exactly"
            raise InputError(Note(cause, "ambiguous_id"))
        rows = ({row} | self.tagged.get(loose_id(word), set())) - {-1}
        if not rows:
            repair = suggestion(word, [*self.ids.names, *self.tagged])
            if re.search("[,/]", "".join([word, *self.tagged])):
                repair = f"put ; or | between names, here and in the fleet's tags, and {repair}"
            cause = f"{word!r} is neither an id nor a tag of the fleet (a blank cell allows all); {repair}"
            raise InputError(Note(cause, "unknown_vehicle"))
        return rows

    def has_two_meanings(self, word: str) -> bool:
        """Whether it is one vehicle's id, and a tag of others."""
        return loose_id(word) in self.loose_ids and len(self.rows(word)) > 1


def allowed_vehicles(stops: Table, fleet: Table) -> list[tuple[str, ...]]:
    """For each stop, the ids that may serve it, in the fleet's order; none where all may."""
    names = _Names(fleet)
    cells = stops.texts("vehicles")
    allowed = {}
    for cell in dict.fromkeys(cells):
        rows: set[int] = set()
        for word in names.words(cell):
            column = stops.frame["vehicles"]
            try:
                rows |= names.rows(word)
            except InputError as error:
                stops.faults.add(column, column == cell, error.faults[0])
                continue
            if names.has_two_meanings(word):
                warning = f"{word!r} is one vehicle's id and a tag of others; all of them may serve the stop"
                stops.faults.add_warning(column, column == cell, warning, "id_and_tag")
        everyone = len(rows) == len(names.ids.names)
        allowed[cell] = () if everyone else tuple(names.ids.names[row] for row in sorted(rows))
    stops.faults.check()
    return [allowed[cell] for cell in cells]
