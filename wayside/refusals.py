"""Why a request was not carried out. The API and the console each show it their own way."""

from pydantic import TypeAdapter, ValidationError

from common.fields import Prose
from common.text import Text, msg, verbatim
from states.core.records import Decision

_STATUS = {"refused": 409, "forbidden": 403, "invalid": 422}


class Refusal(Exception):
    def __init__(self, status: int, *reasons: Text | str, **members: str) -> None:
        """The API adds `members` to its problem document."""
        self.status, self.members = status, members
        self.reasons = [r if isinstance(r, Text) else verbatim(r) for r in reasons]
        super().__init__(" ".join(map(str, self.reasons)))


def refuse_unless_accepted(decision: Decision) -> None:
    if decision.outcome != "accepted":
        raise Refusal(_STATUS[decision.outcome], *decision.reasons)


def checked_prose(words: str, optional: bool = False) -> str:
    """What a person wrote in a note, a comment or a conclusion."""
    if optional and not words.strip():
        return ""
    try:
        return TypeAdapter[str](Prose).validate_python(words.strip().replace("\r\n", "\n"))
    except ValidationError:
        text = msg("Write from 1 to 2000 characters, with no control character.")
        raise Refusal(422, text) from None
