"""What passes between the workflow, its activities and its callers. Histories store these."""

from datetime import datetime
from typing import Any

from rulebook.fields import Model
from rulebook.text import Text
from states.parties import Party
from states.records import Changes, Entry, Event, Verdict

# How many event ids a workflow remembers. The register remembers them all.
RECENT_EVENTS = 200


class Unsent(Model):
    key: str
    party: Party | None
    lines: list[Text]
    phone_after: float
    give_up_after: float
    tag: str | None = None
    phones: list[str] = []


class Loaded(Model):
    kind: str
    state: dict[str, Any]
    rules: dict[str, Any]
    events: list[str]
    unsent: list[Unsent]
    # The entries written before any workflow ran, so that the first history has them too.
    opening: list[Entry] = []


class Submission(Model):
    """Without an event it only asks for what is not recorded yet."""

    event: Event | None = None
    # Its sender gives up waiting then, so it must not take effect later.
    not_after: datetime | None = None


class Answer(Model):
    # None if the submission came too late and was not applied.
    verdict: Verdict | None
    changes: Changes
