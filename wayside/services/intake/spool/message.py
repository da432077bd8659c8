"""What the spool stores for one message. It is a stored format, so it only gains fields."""

from datetime import datetime
from typing import Any

from pydantic import ConfigDict

from common.text import Text
from register.delivery.outbox import OutboxItem
from states.core.parties import Actor
from states.core.records import Delivery, Entry, Mutable


class Outgoing(Mutable):
    """An order or a message on one channel, under the key that the register will give it."""

    key: str
    channel: str
    delivery: Delivery
    arrived_at: datetime | None = None

    def item(self, case_id: str) -> OutboxItem:
        return OutboxItem(self.key, case_id, self.channel, self.delivery)


class SpooledMessage(Mutable):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: int = 1
    # Of its file, and unique.
    name: str
    body: bytes
    sender: Actor
    received_at: datetime
    # The case that it opens or repeats. None if it has no finding, or could not be read.
    case_id: str | None = None
    # The case as it will be once this is filed, for the text of the messages to people.
    state: dict[str, Any] | None = None
    entries: list[Entry] = []
    outgoing: list[Outgoing] = []
    # For the consoles: the train, the findings and the stop.
    notice: Text | None = None
