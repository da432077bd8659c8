"""Ways out of the server. The built-in task list needs none: it is the register itself."""

from typing import Protocol

from register.delivery.outbox import OutboxItem
from states.core.records import Delivery


class NotDelivered(Exception):
    """The message is shown in the journal, so it holds no secret."""

    def __init__(self, cause: str, *, final: bool = False, retry_in: float | None = None) -> None:
        super().__init__(cause)
        # Another attempt cannot help.
        self.final = final
        # The seconds for which the receiver does not want another attempt.
        self.retry_in = retry_in
        # A stop order is held up, so a person must phone without waiting for more attempts.
        self.phone_now = False


class Outdated(Exception):
    """The case has moved on, and nothing of the message is left to send."""


class Adapter(Protocol):
    name: str

    def addresses(self, delivery: Delivery) -> list[str]:
        """Where this adapter takes a delivery. Each address is tried and journalled by itself."""

    async def send(self, item: OutboxItem, address: str) -> None:
        """Raises NotDelivered or Outdated. May be called again with the same item."""

    async def close(self) -> None: ...
