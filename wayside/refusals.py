"""Why a request was not carried out. The API and the console each show it their own way."""

from common.text import Text, verbatim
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
