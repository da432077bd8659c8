"""What passes between the workflow, its activities and its callers. Histories store these."""

from datetime import datetime
from typing import Any

from common.fields import Model
from common.text import Text
from register.delivery.inbox import WorkflowNote
from states.core.case import AnyCase
from states.core.message_lines import MessageLine
from states.core.parties import Party
from states.core.records import Entry, Event

# The type of a delivery's failure after which a person must phone at once.
PHONE_NOW = "PhoneNow"


class Failure(Model):
    cause: str
    # Another attempt cannot help.
    final: bool = False
    phones: list[str] = []


class Unsent(Model):
    key: str
    party: Party | None
    lines: list[MessageLine]
    phone_after: float
    give_up_after: float
    tag: str | None = None
    phones: list[str] = []
    # An earlier run has already told the case that it fails.
    noted: bool = False
    # Set if its first attempt showed that a person must phone at once.
    failure: Failure | None = None
    # Set if it is held, for a deputy's turn or to go with other reminders: the seconds to wait.
    held_for: float | None = None


class Resume(Model):
    """Why a run has ended early, for the run that starts again from the register."""

    # The last journal entry that the ended run's history has.
    seq: int
    # Its machines came to another state than the register's.
    differed: bool = False


class Loaded(Model):
    kind: str
    state: dict[str, Any]
    rules: dict[str, Any]
    changed_at: datetime
    # The entries that no note will bring, so that a history has them too.
    opening: list[Entry] = []
    # What there is to send, by its key in the outbox. A signal has its text.
    signals: dict[str, Text] = {}
    messages: list[str] = []
    # Deliveries that the case takes to be failing, but that ended while it had no run.
    ended: list[str] = []
    # Several notes wait for it, as after an outage of Temporal.
    has_backlog: bool = False


class Offer(Model):
    """What a workflow has for the register: a delivery's outcome or, with no event, a deadline."""

    id: str
    # The last journal entry that the workflow has.
    seq: int
    event: Event | None = None


class OfferReply(Model):
    # Set if the offer changed the case, and the workflow had every earlier change.
    note: WorkflowNote | None = None
    # The case's last entry in the register, and whether notes are on their way to the workflow.
    seq: int
    notes_wait: bool = False
    # The seconds until the next deadline, by the register's clock.
    due_in: float = 0


class Outcome(Model):
    """A workflow's result: how its case ended."""

    headline: str
    stage: str
    closed_at: datetime | None
    journal_entries: int

    @classmethod
    def of(cls, case: AnyCase) -> "Outcome":
        return cls(
            headline=str(case.headline()),
            stage=case.stage(),
            closed_at=case.state.closed_at,
            journal_entries=case.state.seq,
        )


def outcome_id(what: str, key: str) -> str:
    """The id of the event that tells a case what became of a delivery."""
    return f"{what}-{key}"
