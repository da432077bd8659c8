"""A sign that the record is not as it was written."""

from dataclasses import dataclass
from typing import Any

from common.fields import printable
from common.text import Text, msg


@dataclass
class Flaw:
    # A fixed word for programs; docs/reviewer/review.md lists them.
    what: str
    text: Text
    case: str | None = None
    # The journal row at which it was found.
    position: int | None = None

    def document(self) -> dict[str, Any]:
        where = {"alarm": self.case and printable(self.case), "position": self.position}
        return {"what": self.what, **where, "text": printable(str(self.text))}


def row_is_missing(position: int) -> Flaw:
    text = msg("The journal's row {row} is missing.", row=position)
    return Flaw("row_deleted", text, None, position)


def row_was_edited(position: int, case: str | None) -> Flaw:
    text = msg("Row {row} was edited or moved, or the one before it was.", row=position)
    return Flaw("row_edited", text, case, position)
