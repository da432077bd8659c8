"""What every kind of case stores: its state, and the rules it was opened under."""

from datetime import datetime
from functools import cached_property

from pydantic import Field

from common.fields import Model
from states.core.deadlines import Deadlines
from states.core.duties import Duty
from states.core.message_lines import MessageLine
from states.core.parties import Party
from states.core.records import Hold, Mutable


class Undelivered(Mutable):
    party: Party | None
    lines: list[MessageLine]
    phoned: bool = False
    # Not worth a call once the duty or hold with this tag has ended.
    tag: str | None = None
    phones: list[str] = Field(default_factory=list)


class Restore(Mutable):
    """The case came out of a backup of the time `to`."""

    to: datetime
    silent: bool = True
    checked: bool = False
    # Tells two restores of one backup apart.
    nonce: str = ""


class CaseState(Mutable):
    format: int = 1
    id: str
    opened_at: datetime
    closed_at: datetime | None = None
    # History from a file: closed for good, and never given to a workflow.
    imported: bool = False
    # The number of the last journal entry. Every change writes one, so it is the version too.
    seq: int = 0
    machines: dict[str, str] = Field(default_factory=dict)
    duties: dict[str, Duty] = Field(default_factory=dict)
    holds: dict[str, Hold] = Field(default_factory=dict)
    # Parties that have news they have not answered. Their consoles sound.
    alerted: dict[str, Party] = Field(default_factory=dict)
    undelivered: dict[str, Undelivered] = Field(default_factory=dict)
    restore: Restore | None = None
    # Whose dispatcher and regional controller keep the case. None means all of them.
    territory: str | None = None
    # The territory that was last asked to take it over, and others that its train may run into.
    offered_to: str | None = None
    also_told: list[str] = Field(default_factory=list)


class Rules(Model):
    """Snapshotted when the case opens, so that an edit never changes a running case."""

    deadlines: Deadlines = Deadlines()
    # Of the sites, lines and network. None in the cases of releases 1 and 2.
    version: str | None = Field(None, exclude_if=lambda version: version is None)

    @cached_property
    def stored(self) -> str:
        """Every case of a site stores the same. Make changed rules anew, not by `model_copy`."""
        return self.model_dump_json()
