"""What the checker says."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from common.text import Text, msg
from review.checker.entries import AnyEntry

Outcome = Literal["met", "breach", "late", "pending", "not_needed", "missed"]

OUTCOMES: dict[Outcome, Text] = {
    "breach": msg("breach of the instruction"),
    "late": msg("our deadline missed"),
    "missed": msg("missed"),
    "pending": msg("still open"),
    "met": msg("complied with"),
    "not_needed": msg("not required"),
}


@dataclass(slots=True)
class Verdict:
    """`breach` is of the instruction; `late` is only ever of a deadline of our own."""

    rule: str
    outcome: Outcome
    clause: str
    text: Text
    # The journal entries that it rests on. They carry the times and the people.
    evidence: tuple[AnyEntry, ...] = ()
    # Only where a deadline applies.
    since: datetime | None = None
    due_at: datetime | None = None
    done_at: datetime | None = None


def breach_text(title: Text, why: Text) -> Text:
    return msg("Not so: “{rule}”, because {why}", rule=title, why=why)


def timeliness(due_at: datetime, done_at: datetime | None, now: datetime) -> Outcome:
    if done_at:
        return "late" if done_at > due_at else "met"
    return "late" if now >= due_at else "pending"
