"""What the spool stores for one message. It is a stored format, so it only gains fields."""

from datetime import datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field

from common.text import Text
from register.delivery.holds import Standing
from register.delivery.outbox import OutboxItem
from register.people.links import Link
from states.alarm.state import AlarmRules
from states.core.parties import Actor
from states.core.records import Delivery, Entry, Event, Mutable


class Outgoing(Mutable):
    """An order or a message on one channel, under the key that the register will give it."""

    key: str
    channel: str
    delivery: Delivery
    arrived_at: datetime | None = None

    def item(self, case_id: str) -> OutboxItem:
        return OutboxItem(self.key, case_id, self.channel, self.delivery)

    @property
    def restriction(self) -> Standing | None:
        """None unless it asks the gateway for a new one."""
        said = self.delivery
        if said.party or "hold" in said.signal:
            return None
        return Standing(key=self.key, name=str(said.tag), signal=said.signal, text=said.lines[0])


class SpooledMessage(Mutable):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    # Format 1 had no `own_id`, `nonce` or `rules`.
    format: Literal[1, 2] = 1
    # The name of its file in the spool, without the suffix.
    name: str
    # Empty if nothing arrived, and it only has the precautions of a case that is filed.
    body: bytes
    sender: Actor
    received_at: datetime
    # The case that it opens or repeats. None if it has no finding, or could not be read.
    case_id: str | None = None
    # The id for its case, if it opens one.
    own_id: str | None = None
    # Ends the keys of what it sends, here and in the transaction that files it.
    nonce: str = ""
    # Those that it was read under. It is filed under them, whatever has become of its site.
    rules: AlarmRules | None = None
    # Of an alarm that is raised by hand: that its train stands already, and the note.
    stop: Event | None = None
    note: Event | None = None
    # When the spool gave its case a precaution.
    precautions_at: list[datetime] = Field(default_factory=list)
    # Set if it came out of a backup of that time. Nothing more is then sent for it.
    restored_to: datetime | None = None
    # The case as it will be once this is filed, for the text of the messages to people.
    state: dict[str, Any] | None = None
    entries: list[Entry] = Field(default_factory=list)
    outgoing: list[Outgoing] = Field(default_factory=list)
    # The hashes of the links in the messages that have arrived.
    links: list[Link] = Field(default_factory=list)
    # For the consoles: the train, the findings and the stop.
    notice: Text | None = None
